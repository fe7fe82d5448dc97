# Reading data involves choices that depend on all its rows: the periods, the levels, the means that
# fill gaps. A recipe records those made on a sample, so that every block is then read alike.
#
# It is an environment while it records, a list when it is replayed, and NULL when not needed.
new_recipe <- function() {
  new.env(parent = emptyenv())
}

is_replay <- function(recipe) {
  is.list(recipe)
}

# `value` is not evaluated in a replay, so checks that belong to a choice go inside it.
decide <- function(recipe, name, value) {
  if (is_replay(recipe)) {
    return(recipe[[name]])
  }
  if (!is.null(recipe)) {
    recipe[[name]] <- value
  }
  value
}

# A recipe of its own for one use of a function that is called many times.
recipe_part <- function(recipe, ...) {
  if (!is.null(recipe)) decide(recipe, paste(...), new_recipe()) %||% list()
}

finish_recipe <- function(recipe) {
  lapply(as.list(recipe, sorted = TRUE), function(part) {
    if (is.environment(part)) finish_recipe(part) else part
  })
}

# For what only the whole data can settle. A data frame is then read whole instead.
reject_blocks <- function(..., envir = parent.frame()) {
  remedy <- "Or raise `training_rows` in `dyadj_control()`. With `Inf`, all rows are read at once."
  abort("blocks", ..., i = remedy, envir = envir)
}

# match(), for values that the sample should have shown.
match_sampled <- function(values, known, name) {
  found <- match(values, known)
  if (anyNA(found) && any(is.na(found) & !is.na(values))) {
    reject_blocks(
      "`{name}` has a value too rare to be in the sample that models are fitted on.",
      x = "It is {quoted(values[is.na(found) & !is.na(values)][1])}.",
      i = "Correct or remove those rows."
    )
  }
  found
}
