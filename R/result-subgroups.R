max_subgroups <- 50

# Scores each subgroup on its own, with the fit's predictions. Returns a named list of means.
subgroup_means <- function(fit, by) {
  check_has_errors(fit)
  state <- fit$state
  subgroups <- read_subgroups(by, state$panel$traits, nobs(fit))
  members <- outer(as.integer(subgroups), seq_len(nlevels(subgroups)), `==`)
  colnames(members) <- levels(subgroups)
  culprit <- strongest_predictor(first_arm_association(members + 0, state$panel, state$design))
  if (!is.null(culprit)) {
    warn(
      "balance", "The subgroup {quoted(culprit)} differs in size between the arms beyond chance.",
      i = "If treatment can change who is in it, its effect is biased."
    )
  }
  lapply(stats::setNames(nm = colnames(members)), function(label) {
    check_subgroup_size(members[, label], label, state)
    score_means(state, members[, label])
  })
}

# A factor by unit, with levels such as "sex = F". Units with no value form their own subgroup.
read_subgroups <- function(by, traits, units) {
  is_formula <- inherits(by, "formula") && length(by) == 2
  if (!is_string(by) && !is_formula) {
    reject_argument("by", by, "a column's name, or a formula such as `~ age > 60`")
  }
  expression <- if (is_formula) by[[2]] else as.name(by)
  scope <- if (is_formula) environment(by) else emptyenv()
  unknown <- Filter(function(name) {
    value <- get0(name, scope)
    is.null(value) || is.function(value) || NROW(value) >= units
  }, setdiff(all.vars(expression), names(traits)))
  if (length(unknown) > 0) {
    abort(
      "column", "`by` uses {quoted(unknown)}, which is not known to precede treatment.",
      i = "Use a covariate, or a column that is constant within units: {quoted(names(traits), 20)}."
    )
  }
  parts <- lapply(crossed_terms(expression), function(term) {
    name <- deparse1(term)
    values <- plain_column(in_formula(term, eval(term, traits, scope), "by"))
    levels <- c(levels_of(check_one_per_row(values, name, units)), NA)
    code <- match(as.character(values), levels)
    list(code = code, label = paste0(name, if (is.name(term)) " = " else ": ", levels)[code])
  })
  code <- group_index(lapply(parts, `[[`, "code"))
  if (!max(code) %in% 2:max_subgroups) {
    abort(
      "argument", "`by` must give 2 to {max_subgroups} subgroups, but gives {max(code)}.",
      i = "Group a number with a formula such as `~ age > 60` or `~ cut(age, 3)`."
    )
  }
  labels <- do.call(paste, c(lapply(parts, `[[`, "label"), sep = ", "))
  factor(code, labels = labels[match(seq_len(max(code)), code)])
}

check_subgroup_size <- function(members, label, state) {
  panel <- state$panel
  panel$seen <- panel$seen & members
  tryCatch(
    check_followers(state$design$reach, panel, state$design$cluster),
    dyadj_error_small_path = function(error) {
      abort(
        "small_path", "The subgroup {quoted(label)} has under 2 outcomes in an arm and period.",
        i = "Merge it with another."
      )
    }
  )
}
