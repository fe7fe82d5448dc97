max_subgroups <- 50

# Scores each subgroup on its own, with the fit's predictions and a linear fit of its own. Returns a
# result with the means of the `outcomes`. Warnings keep to the `times` and `arms` asked for.
subgroup_result <- function(fit, by, outcomes, times, arms, data) {
  split <- split_dataset(fit, by, outcomes[1], data)
  dataset <- split$dataset
  found <- analyse_again(dataset, fit$analyses[outcomes])
  means <- for_each_outcome(stats::setNames(nm = outcomes), function(outcome) {
    means <- within_follow_up(found$means[[outcome]], dataset, outcome, split$variables)
    means$labels$subgroup <- split$labels[means$labels$subgroup]
    is_asked <- !is.na(match_labels(means$labels$time, times)) & means$labels$arm %in% arms
    report_analysis(found$analyses[[outcome]], take_means(means, which(is_asked)))
    means
  })
  fit$by <- split$prefixes
  result <- new_result(
    fit, list(mean = bind_means(unname(means), fit$times)), list(mean = quantity_of(fit, "mean")),
    outcome = some_outcomes(fit, outcomes)
  )
  replace(result, "planning", list(planning_view(result, fit$analyses)))
}

# The fit's `dataset` in subgroups, with their `labels`, `prefixes` and `variables`.
split_dataset <- function(fit, by, outcome, data) {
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
  check_subgroup_sizes(dataset, outcome, levels(subgroups))
  list(
    dataset = dataset, labels = levels(subgroups), prefixes = attr(subgroups, "prefixes"),
    variables = intersect(all.vars(by$expression), names(traits))
  )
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
  outer(design$subgroup, stats::setNames(seq_along(given$labels), given$labels), `==`) + 0
}

parse_by <- function(by) {
  if (inherits(by, "formula") && length(by) == 2) {
    return(list(expression = by[[2]], scope = environment(by)))
  }
  if (!is_string(by)) {
    reject_argument("by", by, "a column's name, or a formula such as `~ sex + (age > 60)`")
  }
  list(expression = as.name(by), scope = emptyenv())
}

# A factor by unit, with levels such as "sex = F", and their `prefixes` such as "sex = ". Units with
# no value form their own subgroup.
read_subgroups <- function(by, traits, offered, units) {
  expression <- by$expression
  scope <- by$scope
  unknown <- Filter(function(name) {
    value <- get0(name, scope)
    is.null(value) || is.function(value) || NROW(value) >= units
  }, setdiff(all.vars(expression), names(traits)))
  if (length(unknown) > 0) {
    abort(
      "column", "`by` uses {quoted(unknown)}, which is not known to precede treatment.",
      i = "Use a covariate, or a column that is constant within units:
           {quoted(setdiff(offered, unknown), 20)}."
    )
  }
  parts <- lapply(crossed_terms(expression), function(term) {
    name <- deparse1(term)
    values <- plain_column(in_formula(term, eval(term, traits, scope), "by"))
    levels <- c(levels_of(check_one_per_row(values, name, units)), NA)
    code <- match(as_label(values), levels)
    prefix <- paste0(name, if (is.name(term)) " = " else ": ")
    list(code = code, prefix = prefix, label = paste0(prefix, levels)[code])
  })
  code <- group_index(pluck(parts, "code"))
  if (!max(code) %in% 2:max_subgroups) {
    abort(
      "argument", "`by` must give 2 to {max_subgroups} subgroups, but gives {max(code)}.",
      i = if (max(code) > 1) "Group a number with a formula such as `~ cut(age, 3)`.",
      i = if (max(code) == 1) "Check the values that it names. A labelled column holds its codes."
    )
  }
  labels <- do.call(paste, c(pluck(parts, "label"), sep = ", "))
  subgroups <- factor(code, labels = labels[first_members(code)])
  structure(subgroups, prefixes = unlist(pluck(parts, "prefix")))
}
