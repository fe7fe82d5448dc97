max_subgroups <- 50

# Scores each subgroup on its own, with the fit's predictions and a linear fit of its own. Returns a
# result with the means of the `outcomes`. Warnings keep to the `times` and `arms` asked for.
subgroup_result <- function(fit, by, outcomes, times, arms, data) {
  split <- split_dataset(fit, by, outcomes, data)
  dataset <- split$dataset
  found <- analyse_again(dataset, fit$analyses[outcomes])
  means <- for_each_outcome(stats::setNames(nm = outcomes), function(outcome) {
    means <- found$means[[outcome]]
    nonzero <- split$nonzero[[outcome]]
    means$is_void <- (nonzero[cbind(means$labels$subgroup, means$ends, path_of(means))] == 0) + 0
    means <- within_follow_up(means, dataset, outcome, split$variables)
    means$labels$subgroup <- split$subgroups$subgroup[means$labels$subgroup]
    is_asked <- !is.na(match_labels(means$labels$time, times)) & means$labels$arm %in% arms
    report_analysis(found$analyses[[outcome]], take_means(means, which(is_asked)))
    means
  })
  fit$subgroups <- split$subgroups
  result <- new_result(
    fit, list(mean = bind_means(unname(means), fit$times)), list(mean = quantity_of(fit, "mean")),
    outcome = some_outcomes(fit, outcomes)
  )
  is_small <- length(result$estimates$mean$estimate) <= max_viewed_estimates
  replace(result, "planning", list(if (is_small) planning_view(result, fit$analyses)))
}

# The fit's `dataset` in subgroups, the `variables` behind those, and a row for each in `subgroups`.
# Also, for each of the `outcomes`, those that are `nonzero`.
split_dataset <- function(fit, by, outcomes, data) {
  if (!inherits(fit, "dyadj")) {
    abort(
      "argument", "`by` needs the fit itself, and not a result made from it.",
      i = "For totals, ask for the subgroups first and then `aggregate()` them."
    )
  }
  check_has_errors(fit)
  by <- parse_by(by)
  dataset <- open_dataset(with_data(fit, data), "`by`")
  traits <- gather_traits(dataset, all.vars(by$expression))
  subgroups <- read_subgroups(by, traits, dataset$traits, nobs(fit))
  dataset <- with_subgroups(dataset, as.integer(subgroups))
  check_subgroup_sizes(dataset, outcomes[1], levels(subgroups))
  counts <- make_pass(dataset, c(
    list(new_task(outcomes[1], count_subgroups, nlevels(subgroups))),
    lapply(unname(outcomes), new_task, count_nonzero, nlevels(subgroups))
  ))$sums
  list(
    dataset = dataset, variables = intersect(all.vars(by$expression), names(traits)),
    subgroups = subgroup_table(levels(subgroups), deparse1(by$expression), counts[[1]]),
    nonzero = stats::setNames(counts[-1], outcomes)
  )
}

subgroup_table <- function(subgroup, characteristic, units) {
  as_frame(
    list(subgroup = subgroup, characteristic = rep(characteristic, nrow(units)), units = units)
  )
}

# Subgroups x paths, for so many subgroups.
count_subgroups <- function(panel, design, count, runtime) {
  apply(design$reach == ncol(panel$y), 2, function(is_on) tabulate(design$subgroup[is_on], count))
}

# Subgroups x periods x paths: the outcomes that are not zero.
count_nonzero <- function(panel, design, count, runtime) {
  is_counted <- panel$seen & panel$y != 0 & sampling_weights(design) > 0
  cell <- design$subgroup + count * (col(is_counted) - 1L)
  vapply(seq_len(ncol(design$reach)), function(path) {
    tabulate(cell[is_counted & design$reach[, path] >= col(cell)], count * ncol(cell))
  }, matrix(0L, count, ncol(cell)))
}

# `ask(by)` for all units and for each characteristic in turn, as one result.
subgroups_in_turn <- function(fit, by, ask) {
  lapply(if (length(by) > 0) by else list(by), parse_by)
  parts <- lapply(c(list(NULL), by), ask)
  everyone <- rbind(check_fit(fit)$analyses[[1]]$counts$assigned)
  tables <- Map(function(part, name) {
    replace(
      part$subgroups, "characteristic", if (nzchar(name)) name else part$subgroups["characteristic"]
    )
  }, parts[-1], names(by) %||% character(length(by)))
  fit$subgroups <- bind_rows(c(list(subgroup_table("Overall", "Overall", everyone)), tables))
  if (anyDuplicated(fit$subgroups$subgroup)) {
    abort("argument", "`by` has a characteristic twice.", i = "Name each once.")
  }
  estimates <- lapply(stats::setNames(nm = types_of(parts[[1]])), function(type) {
    means <- pluck(pluck(parts, "estimates"), type)
    means[[1]]$labels <- as_frame(append(
      means[[1]]$labels, list(subgroup = rep("Overall", nrow(means[[1]]$labels))),
      ncol(means[[1]]$labels) - 1
    ))
    bind_means(side_by_side(means))
  })
  result <- new_result(
    replace(fit, "needs_view", needs_view(parts[[1]])), estimates, parts[[1]]$quantity,
    outcome = parts[[1]]$outcome
  )
  replace(result, "notes", list(unique(unlist(pluck(parts, "notes")))))
}

# Blocks keep no row for each unit, so the errors of separate passes cannot be matched. They are
# then set apart, which keeps bands valid. Subgroups that overlap cannot be drawn again together.
side_by_side <- function(means) {
  rows <- vapply(means, function(one) nrow(one$errors$root), 0L)
  Map(function(one, before) {
    one$errors["assignment"] <- list(NULL)
    if (!one$errors$has_groups) {
      root <- matrix(0, sum(rows), ncol(one$errors$root))
      root[before + seq_len(nrow(one$errors$root)), ] <- one$errors$root
      one$errors <- new_errors(root, has_groups = FALSE)
    }
    one
  }, means, cumsum(rows) - rows)
}

# Blocks have only the fit's models of censoring, so those must know of the subgroups.
within_follow_up <- function(means, dataset, outcome, variables) {
  panel <- dataset$sample$panels[[outcome]]
  if (!is.null(panel$follow_up) && dataset$is_whole) {
    group <- paste(panel$arms[panel$arm[, 1]], dataset$subgroup)
    arm <- panel$arms[whole_design(dataset, outcome)$paths[path_of(means), 1]]
    ends <- follow_up_ends(panel$follow_up, group)[paste(arm, means$labels$subgroup)]
    return(without_means(means, !(means$labels$time <= ends) %in% TRUE, "too thin"))
  }
  if (!is.null(panel$follow_up) && !all(variables %in% dataset$reader$roles$used)) {
    reject_blocks("Censoring may differ between subgroups, so `by` must be among the covariates.")
  }
  means
}

check_subgroup_sizes <- function(dataset, outcome, labels) {
  scores <- first_arm_scores(dataset, outcome, subgroup_indicators, labels = labels, origin = 0)
  culprit <- strongest_predictor(scores)
  if (!is.null(culprit)) {
    signal <- if (is.null(strongest_predictor(scores, false_covariate_rate))) warn else abort
    signal(
      "balance", "The subgroup {quoted(culprit)} differs in size between the arms beyond chance.",
      i = "Subgroups must be defined by what was known before treatment."
    )
  }
}

subgroup_indicators <- function(panel, design, given) {
  kind <- group_index(Filter(length, list(
    design$subgroup, panel$arm[, 1], design$stratum, design$prob[, 1], design$weights,
    if (design$has_clusters) design$cluster
  )))
  units <- first_members(kind)
  x <- outer(design$subgroup[units], stats::setNames(seq_along(given$labels), given$labels), `==`)
  structure(x + 0, units = units, count = tabulate(kind))
}

parse_by <- function(by, argument = "by") {
  if (inherits(by, "formula") && length(by) == 2) {
    return(list(expression = by[[2]], scope = environment(by)))
  }
  if (!is_string(by)) {
    reject_argument(argument, by, "a column's name, or a formula such as `~ sex + (age > 60)`")
  }
  list(expression = as.name(by), scope = emptyenv())
}

# A factor by unit, with levels such as "sex = F". Units with no value form their own subgroup.
read_subgroups <- function(by, traits, offered, units) {
  expression <- by$expression
  scope <- by$scope
  check_traits(by, traits, offered, units, "by")
  parts <- lapply(crossed_terms(expression), function(term) {
    name <- deparse1(term)
    values <- plain_column(in_formula(term, eval(term, traits, scope), "by"))
    levels <- c(levels_of(check_one_per_row(values, name, units)), NA)
    code <- by_distinct(values, function(values) match(as_label(values), levels))
    prefix <- paste0(name, if (is.name(term)) " = " else ": ")
    list(code = code, labels = paste0(prefix, levels))
  })
  code <- group_index(pluck(parts, "code"))
  if (!max(code) %in% 2:max_subgroups) {
    abort(
      "argument", "`by` must give 2 to {max_subgroups} subgroups, but gives {max(code)}.",
      i = if (max(code) > 1) "Group a number with a formula such as `~ cut(age, 3)`.",
      i = if (max(code) == 1) "Check the values that it names. A labelled column holds its codes."
    )
  }
  labels <- lapply(parts, function(part) part$labels[part$code[first_members(code)]])
  factor(code, labels = do.call(paste, c(labels, sep = ", ")))
}

check_traits <- function(by, traits, offered, units, argument) {
  unknown <- Filter(function(name) {
    value <- get0(name, by$scope)
    is.null(value) || is.function(value) || NROW(value) >= units
  }, setdiff(all.vars(by$expression), names(traits)))
  if (length(unknown) > 0) {
    abort(
      "column", "`{argument}` uses {quoted(unknown)}, which is not known to precede treatment.",
      i = "Use a covariate, or a column that is constant within units:
           {quoted(setdiff(offered, unknown), 20)}."
    )
  }
}
