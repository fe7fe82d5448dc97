# The default against the MMRM on real outcomes, for which no model is exactly right. Each trial
# draws 400 units from a complete panel. Arms and dropout are simulated, so the truth is known.
source("data-raw/replicate.R")
source("data-raw/public-data.R")

units <- 400
runs <- 150

# The first of the `periods` is the baseline.
complete_panel <- function(value, unit, period, periods) {
  y <- tabulated(value, unit, period, periods, mean, NA)
  y[stats::complete.cases(y), ]
}

# No choice in the method was made with these in view.
panels <- list(
  "Log wages (wooldridge)" = function() {
    with(public_data("wooldridge", "wagepan"), complete_panel(lwage, nr, year, 1983:1987))
  },
  "Union membership (wooldridge)" = function() {
    with(public_data("wooldridge", "wagepan"), complete_panel(union, nr, year, 1983:1987))
  },
  "Visits to a doctor (COUNT)" = function() {
    with(public_data("COUNT", "rwm5yr"), complete_panel(docvis, id, year, 1984:1988))
  },
  "Pass rates by district (wooldridge)" = function() {
    with(public_data("wooldridge", "mathpnl"), complete_panel(math4, distid, year, 1994:1998))
  },
  "Hours worked (Ecdat)" = function() {
    with(public_data("Ecdat", "LaborSupply"), complete_panel(exp(lnhr), id, year, 1984:1988))
  }
)

# Units x visits: what treatment adds for a unit that responds, as half do. A 1 becomes 0. Any other
# outcome grows by a share that rises evenly, to one and a half standard deviations at the end.
responses <- function(y) {
  shares <- vapply(seq_len(ncol(y)), function(visit) {
    if (all(y %in% 0:1)) -1 else 1.5 * visit / ncol(y) * stats::sd(y[, visit]) / mean(y[, visit])
  }, 0)
  y %*% diag(shares)
}

# About two in five leave, more after a low outcome. With no effect, that holds for controls alone.
leave <- function(y, w, has_effect) {
  standard_rank <- function(values) (rank(values) - mean(rank(values))) / stats::sd(rank(values))
  log_odds <- 1.75 + (has_effect | w == 0) * apply(y[, -ncol(y)], 2, standard_rank)
  stays <- stats::runif(length(log_odds)) < stats::plogis(log_odds)
  last_visit <- 1 + rowSums(t(apply(stays, 1, cumprod)))
  replace(y, col(y) > last_visit, NA)
}

dropout_study <- function(name, has_effect) {
  panel <- panels[[name]]()
  added <- has_effect * responses(panel[, -1])
  truth <- mean(added[, ncol(added)]) / 2
  found <- replicate_saved(paste("dropout", name, has_effect), runs, function(seed) {
    set.seed(seed)
    drawn <- sample.int(nrow(panel), units, replace = TRUE)
    w <- rep_len(0:1, units)
    y <- panel[drawn, -1] + w * (stats::runif(units) < 0.5) * added[drawn, ]
    rows <- long_rows(leave(y, w, has_effect), data.frame(w, base = unname(panel[drawn, 1])))
    # Repeats would take several times as long, and only lessen the noise.
    fit <- summary(quiet_fit(rows, seed = seed, control = dyadj_control(repeats = 1)))
    cbind(fit$effects, mmrm = fit$linear$estimate)[ncol(y), ]
  })
  bias <- function(estimate) mean(estimate - truth) / stats::sd(estimate)
  data.frame(
    study = name, has_effect, replications = runs, mmrm_bias = bias(found$mmrm),
    bias = bias(found$estimate),
    over_mmrm = sqrt(sum((found$estimate - truth)^2) / sum((found$mmrm - truth)^2)),
    coverage = mean(found$conf.low <= truth & truth <= found$conf.high)
  )
}

results <- Map(dropout_study, rep(names(panels), 2), rep(c(TRUE, FALSE), each = length(panels)))
save_results(do.call(rbind, unname(results)), "dropout")
