# The effect's slope on `x` in the last period, in simulated designs of 360 units.
source("data-raw/replicate.R")
source("tests/testthat/helper-validity.R")

slope_study <- function(cell) {
  # The projection of the units' effects on `x`, in a large population.
  set.seed(1)
  units <- validity_units(cell, 1.2e6, is_assigned = FALSE)
  outcomes <- vapply(0:1, function(w) {
    set.seed(2)
    validity_outcomes(cell, units, w, stats::runif(nrow(units)) < take_up(cell, w))[, 3]
  }, units$x)
  truth <- stats::cov(outcomes[, 2] - outcomes[, 1], units$x) / stats::var(units$x)
  found <- replicate_saved(paste(c("slopes", unlist(cell)), collapse = " "), 500, function(seed) {
    set.seed(seed)
    fit <- suppressWarnings(validity_fit(cell, validity_data(cell, 360), method = "linear"))
    cbind(tidy(dyadj_contrast(fit, periods = 3, along = ~x)), method = "slope", warned = FALSE)
  })
  data.frame(
    cell[c("outcome", "strata", "dropout", "clusters", "weights", "unequal")],
    judged(found, truth)[c(2, 4, 6, 7)]
  )
}

cells <- .mapply(validity_cell, data.frame(
  outcome = c("curved", "curved", "binary", "curved", "count", "curved", "curved"),
  strata = c("none", "few", "many", "none", "few", "tiny", "none"), dropout = 1:7 != 6,
  clusters = 1:7 %in% 4:5, weights = 1:7 == 7, unequal = 1:7 %in% c(2, 7)
), NULL)
save_results(do.call(rbind, lapply(cells, slope_study)), "slopes")
