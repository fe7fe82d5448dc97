# Reading data involves choices that depend on all its rows: the periods, the levels, the means that
# fill gaps. A recipe records those made on a sample, so that every block is then treated alike.
#
#   mode      "record" on the sample, "replay" on a block, and "off" for data read whole
#   choices   by name; an environment while it records
new_recipe <- function(mode, choices = if (mode == "record") new_choices() else list()) {
  list(mode = mode, choices = choices)
}

new_choices <- function() {
  new.env(parent = emptyenv())
}

no_recipe <- new_recipe("off")

# `value` is not evaluated in a replay, so checks that belong to a choice go inside it.
decide <- function(recipe, name, value) {
  switch(recipe$mode,
    off = value,
    record = assign(name, value, envir = recipe$choices),
    replay = recipe$choices[[name]]
  )
}

# A recipe of its own for one use of a function that is called many times.
recipe_part <- function(recipe, ...) {
  if (recipe$mode == "off") {
    return(recipe)
  }
  new_recipe(recipe$mode, decide(recipe, paste(...), new_choices()) %||% list())
}

# What was recorded, as plain data that can be replayed.
finish_recipe <- function(recipe) {
  if (recipe$mode != "record") {
    return(recipe)
  }
  plain <- function(choice) {
    if (!is.environment(choice)) {
      return(choice)
    }
    lapply(as.list(choice, all.names = TRUE, sorted = TRUE), plain)
  }
  new_recipe("replay", plain(recipe$choices))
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
