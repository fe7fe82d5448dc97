# A fit is plain data. Only a function that the user wrote, such as a model, brings one into it.
# `found` is the result of analyse(). The fit's periods are those that any outcome has.
new_fit <- function(call, formula, found, level, key) {
  dataset <- found$dataset
  analyses <- Map(function(analysis, panel, counts, means) {
    analysis$extremes <- kept_extremes(means)
    c(analysis, list(panel = describe_panel(panel), counts = counts))
  }, found$analyses, dataset$sample$panels, dataset$counts, found$means)
  panels <- pluck(analyses, "panel")
  longest <- which.max(lengths(pluck(panels, "times")))
  panel <- panels[[longest]]
  design <- whole_design(dataset, longest)
  times <- panel$times
  if (length(panels) > 1 && !is.null(panel$all_times)) {
    fitted <- unlist(lapply(pluck(panels, "times"), match_labels, panel$all_times))
    times <- vec_slice(panel$all_times, sort(unique(fitted)))
  }
  joined <- function(means) {
    if (length(means[[1]]) > 0) bind_means(lapply(unname(means), on_periods, times))
  }
  means <- joined(found$means)
  # do.call() puts the function and the formula themselves in the call, with their environments.
  call[[1]] <- if (is.function(call[[1]])) quote(dyadj::dyadj) else call[[1]]
  attributes(formula) <- NULL
  call$formula <- if (inherits(call$formula, "formula")) formula else call$formula
  fit <- list(
    format_version = format_version, call = call, formula = formula,
    method = analyses[[1]]$plan$method, level = level, key = key, keys = panel$keys,
    ids = dataset$ids, units = as_count(analyses[[1]]$counts$units), times = times,
    all_times = panel$all_times, outcome = describe_outcomes(analyses, dataset, formula),
    time_name = if (panel$is_staggered) "period since start" else panel$keys$time %||% "period",
    paths = array(panel$arms[design$paths], dim(design$paths), dimnames(design$paths)),
    design = unclass(design)[c("columns", "tally", "share")],
    estimates = list(effect = without_errors(effects_of(means)), mean = compact_means(means)),
    unadjusted = for_comparison(joined(found$unadjusted)),
    linear = for_comparison(joined(found$linear)), analyses = analyses,
    dataset = dataset
  )
  structure(fit, class = c("dyadj", "dyadj_result"))
}

# What is saved of a fit holds only the columns that its call named, and no credentials or paths.
# The rest is held for as long as this process lasts.
without_private <- function(fit, data) {
  dataset <- stored_dataset(fit$dataset)
  dataset$store$held <- hold(list(data = data, call = fit$call, given = fit$given))
  dataset$store$source <- relative_files(data)
  named <- c(unlist(fit$keys), "strategy", "value", paste0("value_", fit$outcome$name))
  events <- dataset$reader$request$intercurrent
  if (!is.null(events)) {
    events <- events[intersect(names(events), named)]
    dataset$reader$request$intercurrent <- fit$given$values$intercurrent <- events
  }
  # Text in an expression may be a path or a password.
  is_harmless <- function(part) is.language(part) || is_number(part) || rlang::is_bool(part)
  for (name in intersect(c("data", "intercurrent"), names(fit$call))) {
    if (!all(vapply(parts_of(fit$call[[name]], as.list), is_harmless, NA))) {
      fit$call[[name]] <- as.name(paste0(".", name, "_not_saved"))
    }
  }
  rapply(replace(fit, "dataset", list(dataset)), without_script, how = "replace")
}

# Code that was parsed with its source refers to the whole script, also in the attributes of terms.
without_script <- function(x) {
  if (is.function(x) && !is.null(attr(x, "srcref"))) {
    return(utils::removeSource(x))
  }
  if (!is.call(x) || !any(c("function", "{") %in% all.names(x))) {
    return(x)
  }
  bare <- rlang::zap_srcref(x)
  attributes(bare) <- lapply(attributes(bare), without_script)
  bare
}

# The fit, with any `data` that a later question was given.
with_data <- function(fit, data) {
  if (is.null(data)) fit else replace(fit, "dataset", list(with_data_again(fit$dataset, data)))
}

# An outcome's means, with those of the `times` that it lacks as too thin.
on_periods <- function(means, times) {
  if (identical(unique(means$labels$time), times)) {
    return(means)
  }
  laid_out <- over_all_periods(means$labels, times)
  replace(take_means(means, laid_out$rows), "labels", laid_out["labels"])
}

for_comparison <- function(means) {
  if (!is.null(means)) lapply(list(effect = effects_of(means), mean = means), without_errors)
}

# By outcome: its `name`, whether it `is_share` (from 0 to 1), and whether it `is_signed` (may be
# negative), and whether it `is_recoded` (has two values, but not 0 and 1) with its `low` one and
# their `range`; and see log_factors().
# `cap` has any caps, and `lowered` says what they did, by name.
describe_outcomes <- function(analyses, dataset, formula) {
  by_outcome <- function(use) unlist(lapply(unname(analyses), use))
  pairs <- vapply(unname(dataset$sample$panels), function(panel) {
    (if (is.null(panel$follow_up)) two_values(panel)) %||% c(0, 1)
  }, numeric(2))
  list(
    name = names(analyses), is_share = by_outcome(function(one) one$counts$not_shares == 0),
    is_signed = by_outcome(function(one) one$counts$negative > 0),
    is_recoded = colSums(pairs != 0:1) > 0, low = pairs[1, ], range = pairs[2, ] - pairs[1, ],
    cap = by_outcome(function(one) one$panel$outcome$cap),
    lowered = Filter(length, pluck(pluck(analyses, "counts"), "lowered")),
    log_factor = unname(log_factors(formula)[names(analyses)])
  )
}

# By outcome: NA, or if it is a logarithm, the factor that makes it a natural one.
log_factors <- function(formula) {
  vapply(split_outcomes(formula[[2]]), log_factor, 0)
}

log_factor <- function(term) {
  term <- without_brackets(term, c("(", "I"))
  bases <- c(log = exp(1), log1p = exp(1), log2 = 2, log10 = 10)
  parts <- if (is.call(term)) as.list(term)[-1]
  is_constant <- vapply(parts, is_number, NA)
  if (is_call_to(term, names(bases))) {
    base <- c(parts[-1], bases[[sub(".*:", "", deparse(term[[1]]))]])[[1]]
    return(if (is_number(base)) log(base) else NA_real_)
  }
  if (is_call_to(term, "*") && sum(is_constant) == 1) {
    return(log_factor(parts[!is_constant][[1]]) / parts[is_constant][[1]])
  }
  factors <- if (is_call_to(term, "-") && length(parts) == 2) unique(vapply(parts, log_factor, 0))
  if (length(factors) == 1) factors else NA_real_
}

as_count <- function(count) {
  if (max(count) <= .Machine$integer.max) as.integer(count) else count
}

# The fit's dataset, ready for passes. `what` names the question, for errors.
open_dataset <- function(fit, what) {
  models <- flatten(lapply(pluck(fit$analyses, "learnt"), function(learnt) {
    learnt$state$models %||% learnt$forecaster$rounds[[1]]$models
  }))
  dataset <- reopen_dataset(fit$dataset, what, model_runtime(fit$analyses[[1]]$plan, models))
  lapply(dataset$sample$panels, check_not_censored, dataset$reader$request)
  dataset
}

# One outcome's means, in the periods that it has.
outcome_means_of <- function(fit, outcome) {
  means <- replace(fit$estimates$mean, "times", list(NULL))
  times <- fit$analyses[[outcome]]$panel$times
  means$ends <- match_labels(means$labels$time, times)
  means$labels$time <- vec_slice(times, means$ends)
  take_means(means, which(means$labels$outcome == outcome & !is.na(means$ends)))
}

# Returns it in the current format.
check_fit <- function(fit) {
  if (!inherits(fit, "dyadj")) {
    reject_argument("fit", fit, "a fit from `dyadj()`")
  }
  upgrade(fit)
}

check_has_errors <- function(fit) {
  if (fit$method == "gformula") {
    abort(
      "method", "The g-formula has no valid influence function.",
      i = "Use `method = \"dynamic\"` for standard errors and intervals."
    )
  }
}

check_all_estimated <- function(fit, outcome, what) {
  if (any(outcome_means_of(fit, outcome)$status != "estimated")) {
    abort(
      "small_path", "{what} needs an estimate for every arm in each period that was fitted.",
      i = "Fit again without the period that has too few outcomes, or choose `paths`."
    )
  }
}
