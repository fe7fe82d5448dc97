# Simulated times to an event, on the units of validity_units(). A cell's `outcome` is one of:
#
#   plain       proportional hazards given `x`, the stratum and the cluster; independent censoring
#   censored    the treated with a high `x`, whose events come sooner, are censored sooner too
#   crossing    the treated have more early events and fewer late ones
#   rare        about a tenth have an event
#   competing   as "censored", with a second cause that the arm does not affect
survival_rows <- function(cell, size, is_assigned = TRUE, is_ignorable = FALSE) {
  units <- validity_units(cell, size, is_assigned)
  n <- nrow(units)
  # Those with a high `z` are oversampled three times.
  z <- cell$weights * (stats::runif(n) < 0.5)
  units$weight <- ifelse(z == 1, 1 / 3, 1)
  units$x <- if (cell$clusters) stats::rnorm(n) else units$x
  is_crossing <- cell$outcome == "crossing"
  risk <- 0.7 * units$x + 0.4 * units$level + 0.6 * units$own + 0.5 * z -
    0.4 * units$w * !is_crossing - 2 * (cell$outcome == "rare")
  event <- (stats::rexp(n) / 0.6 / exp(risk))^if (is_crossing) 0.6 + units$w else 1
  other <- if (cell$outcome == "competing") stats::rexp(n, 0.3 * exp(-0.3 * units$x)) else Inf
  is_linked <- cell$outcome %in% c("censored", "competing") && !is_ignorable
  lost <- stats::rexp(n, 0.35 * exp(0.8 * is_linked * units$w * units$x + units$shock))
  end <- pmin(lost, stats::runif(n, 1, 2))
  cbind(units, id = seq_len(n), time = pmin(event, other, end), event, other, status = {
    (event <= pmin(other, end)) + 2 * (other < pmin(event, end))
  })
}

survival_fit <- function(cell, data, ...) {
  data$status <- if (cell$outcome == "competing") {
    factor(data$status, 0:2, c("censored", "risk", "other"))
  } else {
    data$status
  }
  dyadj(
    Surv(time, status) ~ x | w, data[!names(data) %in% c("event", "other")], at = 1, ...,
    cluster = if (cell$clusters) "cluster", strata = if (cell$strata != "none") "stratum",
    weights = if (cell$weights) "weight", prob = if (cell$unequal && cell$strata == "none") "prob"
  )
}

# The effects on the risk and the restricted mean at time 1, from a large population's uncensored
# times. The hazard ratio is Cox's, under censoring that ignores `x`.
survival_truth <- function(cell, size = 1.2e6) {
  rows <- survival_rows(cell, size, is_assigned = FALSE)
  weight <- rows$weight / rows$prob
  effect <- function(y) unname(diff(rowsum(weight * y, rows$w) / rowsum(weight, rows$w))[1])
  trial <- survival_rows(cell, size / 2, is_ignorable = TRUE)
  cox <- survival::coxph.fit(
    cbind(trial$w), cbind(trial$time, trial$status == 1), trial$stratum, NULL, NULL,
    survival::coxph.control(), trial$weight / if (cell$strata == "none") trial$prob else 1, "efron",
    NULL, resid = FALSE
  )
  c(
    risk = effect(rows$event <= pmin(rows$other, 1)), rmst = effect(pmin(rows$event, 1)),
    hazard = exp(cox$coefficients[[1]])
  )
}
