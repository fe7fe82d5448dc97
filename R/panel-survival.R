# A time to an event is declared by `Surv()`. It is first read like any outcome, for its units'
# covariates and arms. Its panel then becomes complete ones, whose periods are the times in `at`.

is_survival <- function(expression) {
  is_call_to(expression, "Surv")
}

# Any form of it as `Surv(time, status)`. That call is never evaluated, since it would guess the
# coding of the status in each block.
as_survival <- function(outcome, data) {
  column <- if (is.name(outcome)) data[[as.character(outcome)]]
  if ("status" %in% colnames(column)) {
    status <- bquote(.(outcome)[, "status"])
    causes <- c("censored", attr(column, "states"))
    status <- if (length(causes) == 1) status else call("factor", status, seq(causes) - 1, causes)
    type <- sub("^m", "", attr(column, "type"))
    outcome <- call("Surv", bquote(.(outcome)[, 1]), status, type = type)
  }
  if (!is_survival(outcome)) {
    return(outcome)
  }
  parts <- as.list(in_formula(outcome, match.call(survival::Surv, outcome)))[-1]
  rest <- parts[!names(parts) %in% c("time", "type")]
  if (length(rest) > 1 || !is.null(rest$origin) || (parts$type %||% "right") != "right") {
    abort(
      "formula", "`Surv()` takes a time and a status here, and no start-stop or interval data.",
      i = "Give the time from randomization to the first event or to censoring.",
      i = "For competing risks, make the status a factor with censoring as its first level."
    )
  }
  call("Surv", parts[["time"]], c(rest, bquote(!is.na(.(parts[["time"]]))))[[1]])
}

# By row: 0 if censored, or else the number of the cause.
read_status <- function(expression, data, environment, recipe) {
  values <- read_variable(expression, data, environment)
  codes <- decide(recipe, "codes", levels(values) %||% (0:1 + any(values == 2, na.rm = TRUE)))
  status <- match(values, codes) - 1L
  flags <- data[grep("cnsr|censored", all.vars(expression), ignore.case = TRUE, value = TRUE)]
  is_backwards <- vapply(Filter(Negate(is_text), flags), function(x) any(status * x > 0), NA)
  for (flag in names(which(is_backwards))) {
    abort(
      "value", "`{flag}` marks the units with no event.", i = "Write `{flag} == 0` in `Surv()`."
    )
  }
  no_event <- "^(no?t?|none|false)\\b|censor|alive|retained|surviv|free$"
  is_unknown <- is.character(values) | is.na(status) > is.na(values)
  if (any(is_unknown, grepl(no_event, tolower(codes[-1])))) {
    abort(
      "value", "The status `{deparse1(expression)}` must be 0/1, 1/2, logical, or a factor with
                censoring as its first level.", x = "It has {quoted(levels_of(values))}.",
      i = "Say which value is the event, with `==`. For competing risks, give a factor's levels."
    )
  }
  structure(status, causes = if (is.character(codes)) codes[-1])
}

# By unit: its `time` and `status`. Of several rows, the first with an event counts, or else the
# last.
read_follow_up <- function(call, shared, missing, recipe) {
  data <- shared$draft$data
  time <- read_variable(call[[2]], data, shared$parsed$environment)
  time <- if (inherits(time, "difftime")) as.numeric(time) else time
  status <- read_status(call[[3]], data, shared$parsed$environment, recipe)
  row <- take_columns(shared$grid$row, shared$grid$treated)
  is_needed <- ncol(row) == 1 || all(is.na(time)) || all(is.na(status))
  is_bad <- if (is.numeric(time)) time < 0 | time == Inf | is.na(time + status) & is_needed
  reject_rows(
    (is_bad %||% rep(TRUE, nrow(data)))[row],
    "times that are negative or no numbers, or NA in either part",
    "Give the time since randomization. Censor a unit when its status was last known, or at 0.",
    deparse1(call), row_labels(data)[row]
  )
  is_shifted <- any(time[take_columns(shared$grid$row, shared$grid$baseline)] > 0, na.rm = TRUE)
  time <- replace(by_cell(signif(time, 12), row), is.na(by_cell(status, row)), NA)
  found <- replace(by_cell(status, row), is.na(time), NA)
  if (recipe$mode != "replay" && varies_within(c(time), c(row(time)))) {
    check_rows_follow_up(call, found, is_shifted || shared$grid$is_staggered, missing)
  }
  order <- ifelse(found > 0, 3 * max(time, 1, na.rm = TRUE) - time, time)
  cell <- cbind(seq_len(nrow(row)), max.col(replace(order, is.na(order), -1), "first"))
  found <- data.frame(time = time[cell], status = found[cell])
  structure(replace(found, is.na(found), 0L), causes = attr(status, "causes"))
}

check_rows_follow_up <- function(call, status, is_shifted, missing) {
  is_flag <- any(rowSums(status > 0, na.rm = TRUE) > 1) && !varies_within(c(status), c(row(status)))
  if (is_flag || is_shifted || (missing == "zero" && anyNA(status))) {
    abort(
      "value", "The rows do not show each unit's time in `{deparse1(call)}`.",
      x = "That needs times that count from one `start`, a row for each period, and a status of 0
           before the event.",
      i = "Give each unit one time and one status. For a log, see `first` in `dyadj_panel()`."
    )
  }
}

# By group: the time beyond which nothing is known. There is none if the last to leave had events.
follow_up_ends <- function(follow_up, group) {
  vapply(split(follow_up, group), function(own) {
    if (all(own$status[own$time == max(own$time, 0)] > 0)) Inf else max(own$time)
  }, 0)
}

read_at <- function(at, outcomes, request) {
  names <- names(Filter(is_survival, outcomes))
  if (length(names) > 0 && any(names %in% names(request$cap), !is.null(request$intercurrent))) {
    abort(
      "argument", "A time to an event takes no `cap` or `intercurrent`.",
      i = "For an intercurrent event, censor the time there, or make it an event or a cause."
    )
  }
  if (is.null(at) || (identical(at, NA) && length(names) == 0)) {
    return(NULL)
  }
  if (!are_numbers(at) || any(length(names) == 0, length(at) == 0, at <= 0)) {
    reject_argument("at", at, "positive times, for an outcome such as `Surv(time, status)`")
  }
  sort(unique(signif(at, 12)))
}

# Round times, at which each arm has a tenth of its units at risk and at least ten, or else half.
round_times <- function(time, arm) {
  last <- min(vapply(split(time, arm), function(own) {
    -sort(-own)[ceiling(min(max(length(own) / 10, 10), length(own) / 2))]
  }, 0))
  at <- signif(pretty(c(0, last), 4), 12)
  is_kept <- at >= min(time) & at > 0 & at <= last & (at %% 1 == 0 | any(time %% 1 != 0))
  union(at[is_kept], if (!any(is_kept) || mean(time == last) > 0.1) last)
}

# Beside other outcomes, the times must be their periods.
choose_times <- function(at, panel, is_alone, paths) {
  periods <- if (!is_alone && !is.null(panel$keys$time)) panel$times
  arm <- factor(panel$arm[, 1], unique(match_arms(unlist(paths) %||% panel$arms, panel)))
  arm <- factor(replace(arm, panel$assignment$weights == 0, NA))
  rounded <- round_times(panel$follow_up$time, arm)
  at <- at %||% periods %||% if (is_alone) rounded else max(rounded)
  if (!is_alone && !(is.numeric(at) && identical(at + 0, as.double(periods %||% at[1])))) {
    abort(
      "argument",
      "Beside other outcomes, `at` must be their periods, or one time if there are none.",
      i = "Number the periods on the scale of the times. Or fit the time to the event alone."
    )
  }
  ends <- follow_up_ends(panel$follow_up, arm)
  if (max(at) > min(ends)) {
    abort(
      "follow_up", "Follow-up in arm {panel$arms[as.integer(names(which.min(ends)))]} ends at
                    {min(ends)}, so nothing is known at {max(at)}.",
      i = "Give `at` earlier times, in the same units."
    )
  }
  periods %||% at
}

# The `panels` of read_panels(), with each time to an event as its risk and restricted mean, or as
# its causes' cumulative incidences.
with_survival_panels <- function(panels, shared, request) {
  calls <- Filter(is_survival, shared$parsed$outcomes)
  is_alone <- length(calls) == length(panels)
  at <- read_at(request[["at"]], shared$parsed$outcomes, request)
  if (length(calls) == 0) {
    return(panels)
  }
  panels <- lapply(panels, list)
  for (name in names(calls)) {
    panel <- panels[[name]][[1]]
    if (length(panel$stretches) > 1) {
      abort("arm", "A time to an event needs arms that do not change.", i = "Fit each stage alone.")
    }
    recipe <- recipe_part(shared$recipes[[name]], "survival")
    panel$follow_up <- read_follow_up(calls[[name]], shared, request$missing, recipe)
    at <- decide(recipe, "at", choose_times(at, panel, is_alone, request$paths))
    panel$keys$time <- (if (!is_alone) panel$keys$time) %||% deparse1(calls[[1]][[2]])
    causes <- attr(panel$follow_up, "causes") %||% "risk"
    kinds <- c(stats::setNames(seq_along(causes), causes), if (length(causes) == 1) c(rmst = 0L))
    names(kinds) <- paste0(if (length(calls) > 1) paste0(name, "_"), names(kinds))
    panel <- complete_panel(panel, at, is_alone)
    panels[[name]] <- with_pseudo_outcomes(Map(function(own, cause) {
      replace(
        panel, "outcome", list(list(name = own, source = name, cause = cause, causes = causes))
      )
    }, names(kinds), kinds), recipe)
  }
  panels <- flatten(panels)
  if (length(at) == 1) {
    panels <- lapply(panels, replace, c("times", "keys"), list(at, panel$keys))
  }
  names(panels) <- make.unique(vapply(pluck(panels, "outcome"), `[[`, "", "name"))
  if (any(names(panels) != unlist(pluck(pluck(panels, "outcome"), "name")))) {
    abort("formula", "Two outcomes would have one name.", i = "Name them in `cbind()`.")
  }
  panels
}

# A panel in which every unit is seen at all `times`, with its first arm and its first covariates.
complete_panel <- function(panel, times, is_alone = TRUE) {
  size <- c(nrow(panel$ids), length(times))
  seen <- all_flags(TRUE, size)
  first <- lapply(panel$evolving, function(x) x[, 1])
  carried <- do.call(
    cbind, c(list(panel$carried[, panel$origin == "formula", drop = FALSE]), first)
  )
  given <- panel$assignment
  given$prob <- if (!is.null(given$prob)) cbind(given$prob[, 1], array(1, size - 0:1))
  kept <- c("keys", "timing", "missing", "outcome", "treatment", "arms", "arm_values", "arm_order")
  kept <- c(kept, "baseline_periods", "notes", "variables", "ids", "follow_up")
  do.call(new_panel, c(unclass(panel)[c(kept, if (!is_alone) "all_times")], list(
    times = times, is_staggered = !is_alone && panel$is_staggered, has_late = FALSE, absent = 0,
    stretches = list(seq_along(times)), y = array(0, size), seen = seen, is_due = seen,
    active = seen, x_seen = seen, arm_known = seen, last_active = rep(size[2], size[1]),
    carried = carried, origin = rep("formula", ncol(carried)), by_period = matrix(0, size[2], 0),
    evolving = list(), is_late = logical(size[2]), arm = array(panel$arm[, 1], size),
    assignment = given
  )))
}
