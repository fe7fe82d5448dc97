# Bias and coverage in the last period, in simulated experiments that cross all kinds of design.
# Large samples test the bias, and small ones the coverage. Half the large ones are in blocks.
source("data-raw/replicate.R")
source("tests/testthat/helper-validity.R")

sizes <- c(small = 360, large = 6000)
runs <- c(small = 200, large = 40)

# An eighth of all combinations, in which every two factors meet at all their levels. Four more
# cells have dropout under which the MMRM is right, and six a 10% holdout with no effect.
crossed_cells <- function() {
  bits <- expand.grid(a = 0:1, b = 0:1, c = 0:1, d = 0:1, e = 0:1)
  is_odd <- function(...) rowSums(bits[c(...)]) %% 2 == 1
  strata <- c("none", "few", "many", "tiny")
  rbind(
    data.frame(
      strata = strata[1 + bits$a + 2 * bits$b],
      outcome = c("curved", "binary", "count", "skewed")[1 + bits$c + 2 * bits$d],
      dropout = bits$e == 1, clusters = is_odd("a", "c", "e"), weights = is_odd("b", "d", "e"),
      unequal = is_odd("a", "b", "d"), in_blocks = is_odd("b", "c", "d"), holdout = FALSE
    ),
    data.frame(
      strata, outcome = "additive", dropout = TRUE, clusters = c(TRUE, FALSE, FALSE, FALSE),
      weights = c(TRUE, TRUE, FALSE, FALSE), unequal = c(FALSE, TRUE, TRUE, FALSE),
      in_blocks = c(FALSE, FALSE, TRUE, FALSE), holdout = FALSE
    ),
    data.frame(
      strata = c("none", "none", "few", "many", "none", "few"),
      outcome = c("skewed", "count", "skewed", "skewed", "skewed", "binary"),
      dropout = 1:6 %in% c(2, 3), clusters = 1:6 == 5, weights = 1:6 == 6, unequal = FALSE,
      in_blocks = 1:6 %in% c(1, 3), holdout = TRUE
    )
  )
}

# A refusal gives a row of NA. Any other error stops the study.
last_effect <- function(fit) {
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  run <- dyadj:::noting_problems(tryCatch(
    tidy(fit)[3, columns], dyadj_error = function(refusal) sapply(columns, \(column) NA_real_)
  ))
  stopifnot(!"error" %in% names(run$problems))
  data.frame(as.list(run$value), warned = length(run$problems) > 0)
}

# More folds and repeats would take many times as long, and only lessen the noise.
validity_study <- function(cell, size) {
  cell$in_blocks <- cell$in_blocks && size == "large"
  rows <- if (cell$in_blocks) 3000 * (1 + cell$holdout) else Inf
  control <- dyadj_control(repeats = 1, threads = 1, training_rows = rows)
  name <- paste(c(unlist(cell), size), collapse = " ")
  found <- replicate_saved(name, runs[[size]], function(seed) {
    set.seed(seed)
    data <- validity_data(cell, sizes[[size]])
    last <- function(...) last_effect(validity_fit(cell, data, control = control, ...))
    rbind(
      cbind(method = "default", last(seed = seed, folds = 2)),
      cbind(method = "linear", last(method = "linear"))
    )
  })
  set.seed(1)
  data.frame(cell, units = sizes[[size]], judged(found, validity_truth(cell)))
}

cells <- .mapply(list, crossed_cells(), NULL)
results <- Map(validity_study, rep(cells, 2), rep(names(sizes), each = length(cells)))
save_results(do.call(rbind, results), "validity")

# Each strategy for intercurrent events. Policy events are followed by jump to reference.
event_study <- function(strategy, units, strata, clusters) {
  cell <- validity_cell(strata, "additive", clusters = clusters)
  control <- dyadj_control(repeats = 1, threads = 1)
  found <- replicate_saved(paste(strategy, units, strata, clusters), 300, function(seed) {
    set.seed(seed)
    trial <- event_trial(cell, units, strategy)
    last <- function(...) last_effect(event_effects(cell, trial, control = control, ...))
    rbind(
      cbind(method = "default", last(seed = seed, folds = 2)),
      cbind(method = "linear", last(method = "linear"))
    )
  })
  set.seed(1)
  cbind(strategy, strata, clusters, units, judged(found, event_truth(cell, strategy)))
}

event_cells <- merge(
  data.frame(units = c(100, 500, 500), strata = c("few", "none", "few"), clusters = 1:3 == 3),
  data.frame(strategy = c("policy", "hypothetical", "composite"))
)
save_results(do.call(rbind, .mapply(event_study, event_cells, NULL)), "events")
