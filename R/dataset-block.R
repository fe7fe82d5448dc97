# A block is some whole units: their `panels` and `designs` by outcome, and any `traits`.
#
# A reader turns any rows into one, as the sample's were. It is plain data: the `roles` of the
# columns, the `request`, the `recipe` of choices, the `key` and the `training_rows`.
read_block <- function(rows, reader, covers, traits = NULL) {
  read <- read_panels(rows, reader$roles, reader$request, reader$recipe, traits)
  panels <- read$panels
  # Outcomes differ in their design only if they differ in their periods or in who was drawn.
  alike <- first_alike(lapply(panels, `[`, c("times", "arm", "arm_known", "is_undrawn")))
  known <- new.env()
  designs <- for_each_outcome(stats::setNames(seq_along(panels), names(panels)), function(k) {
    key <- paste(alike[k])
    design <- once(known, key, make_design(panels[[k]], reader$request, covers, reader$recipe))
    if (alike[k] < k && reader$recipe$mode != "replay") {
      check_path_sizes(panels[[k]], design)
    }
    design
  })
  list(panels = panels, designs = designs, traits = read$traits)
}

# Reads the rows that settle the choices, which are all the data or its sample, and checks that they
# look randomized. Returns that block as `sample`, and the `reader` for others.
read_sample <- function(rows, roles, request, key, covers) {
  recipe <- if (covers == "all") no_recipe else new_recipe("record")
  reader <- list(
    roles = roles, request = request, recipe = recipe, key = key,
    training_rows = request$control$training_rows
  )
  sample <- read_block(rows, reader, covers, traits = TRUE)
  sample$traits <- choose_traits(list(sample$traits))
  check_randomization(sample, request)
  late <- late_variables(sample, roles, request)
  if (length(late) > 0) {
    taken <- c(setdiff(roles$used, all.vars(roles$terms)), late)
    roles$terms <- covariate_terms(roles$parsed, rows[roles$used], taken)
    roles$left_out <- c(roles$left_out, late)
    return(read_sample(rows, roles, request, key, covers))
  }
  roles$parsed$environment <- NULL
  environment(roles$terms) <- NULL
  needed <- c("columns", "timing", "missing", "method", "paths", "folds", "cap", "intercurrent")
  needed <- c(needed, intersect(c("measured", "at"), names(Filter(length, request))))
  reader[c("roles", "request", "recipe")] <- list(roles, request[needed], finish_recipe(recipe))
  list(sample = sample, reader = reader)
}

# All outcomes have the same units and arms.
check_randomization <- function(block, request) {
  panel <- block$panels[[1]]
  design <- block$designs[[1]]
  check_not_cross_sections(panel, request$method)
  if (!request$is_unclustered) {
    check_clusters_named(block)
  }
  if (!is.null(design$prob)) {
    check_probabilities(design, panel)
  }
  check_entry_balance(panel, design)
}

# By row: a number that comes from its ids alone, and so is the same in any block.
hash_ids <- function(ids, key) {
  hash_to_integer(lapply(ids, comparable_id), subkey(key, "label"))
}

# By row: whether it is in a random `share` of the units.
is_drawn <- function(ids, share, key) {
  if (all(share >= 1)) rep(TRUE, nrow(ids)) else hash_ids(ids, key) <= share * .Machine$integer.max
}
