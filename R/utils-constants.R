# Every constant that can move an estimate or its interval, with its reason. "Checked by" names the
# scripts in data-raw/ that measure bias and coverage with these values; they try no others.
# The built-in models' own settings are in R/model.R, and the limits that only refuse or warn are
# in R/utils-limits.R.

# ---- Periods
min_visit_outcomes <- 10 # with fewer in an arm, a visit far thinner than a later one is a stray
min_return_ratio <- 1 / 3 # rows of covariates alone are padding if their units return less often

# ---- Strata. Checked by study-validity.R
min_expected_in_arm <- 5 # a smaller stratum may lose an arm by chance in a subgroup
min_pooled_strata <- 20 # as independent groups, so many lose few degrees of freedom
min_strata_per_cluster <- 4 # with fewer, a ratio's bias is a small part of a standard error
min_indicated_stratum <- c(units = 40, share = 0.02) # see stratum_indicators()

# ---- The linear fit. Checked by study-trials.R and study-small.R
max_chain_variables <- 150 # for time: outcomes and changing covariates, over all periods
max_lags <- 60 # for time: the earlier values that one regression sees
max_linear_leverage <- 0.95 # so that no one residual can decide a variance
max_tuning_allowance <- 0.25 # Stein's formula is first order, and runs away with few rows
min_chain_variance <- 1e-8 # left to a variable that others determine, so that gaps can be filled
penalty_passes <- 3 # penalties follow EM this far, and are then fixed so that it converges
# How many standard errors EM may stop short, and its most passes. "exact" matches other software.
chain_limits <- list(
  exact = list(tolerance = 1e-6, passes = 5000), near = list(tolerance = 0.005, passes = 500),
  blocks = list(tolerance = 0.005, passes = 50)
)

# ---- The shrunken fit's summaries. Checked by study-logs.R
recency_decay <- 0.7 # a half-life of two periods, between the last value and the mean
min_idle_share <- 0.02 # with this share of baseline values at the least one, activity is summarized

# ---- The blend. Checked by study-trials.R, study-dropout.R, study-validity.R and study-harm.R
robustness_cost <- 0.08 # the share of variance that is paid unasked: 4% of a standard error
robustness_units <- 500 # seen; then a bias of 2.5% of the outcome's spread would cost as much
blend_threshold <- 2 # standard errors, for a gain, a bias or a lift to count

# ---- The learned models. Checked by study-default.R, study-small.R and study-harm.R
min_training_clusters <- 4 # fewer leave nothing to validate a model on
min_net_size <- c(units = 100, rows = 300) # with fewer, a net learns too little to repay its noise
min_forest_units <- 40 # the same for a forest
max_period_indicators <- 15 # for time: later periods of a long panel share them
min_lost_to_renew <- 0.03 # of the units, before a learned forecast is made again; for time
# Repeats take about a second in all. A round takes as long as its own rows and the overhead would.
repeat_budget <- list(rows = 16000, overhead = 1000, most = 8)
# They are trained if tests at this `level`, on at most so many `rows`, find a `gain` of this share
# of the residual variance. Each input gets so many `waves`, and so many `inputs` enter products of
# two and of three.
screen <- list(level = 0.25, rows = 6000, gain = 0.01, waves = 10, inputs = c(12, 5))

# ---- Weights for retention. Checked by study-dropout.R and study-validity.R
max_retention_weight <- 20 # times a typical one; a warning says when that matters
min_retention_units <- 10 # fewer at risk get their arm's share
min_selection_events <- 10 # leavers before optional inputs are tried: the usual ten for a slope
min_unusual_units <- 20 # away from an optional input's commonest value, so that a few cannot set it
max_retention_input <- 5 # standard deviations, for the same reason
retention_prior <- c(events = 20, slope = 2, intercept = 25) # see slope_prior_variance()

# ---- Times to an event. Checked by study-survival.R
survival_grid <- 64 # for time: how often forecasts are renewed. Kaplan-Meier is exact on any grid
censoring_levels <- c(0.01, 0.1) # of the tests on censoring and on events; see panel-cox.R
max_censoring_spread <- 2.5 # of its log hazard; beyond this, weights have too few units to stand on

# ---- Blocks. Checked by study-large.R and study-validity.R
max_rows_per_unit <- 100 # a unit counts for no more in the sample, so that enough units train
min_mean_leverage <- 0.01 # less would add under 0.5% to a standard error, and is ignored
max_subgroup_sample <- 2500 # units behind a subgroup's corrections, for memory
max_loss <- c(draws = 0.01, forests = 0.005) # of a variance, for cheaper forecasts
max_newton_decrement <- 0.25 # the last step is under half a standard error in each slope

# ---- The curve. Checked by study-curve.R
least_curve_size <- 0.6 # standard errors; a prior for flatter curves misses steps and pulses
curve_draws <- 4000 # a limit's chance is then good to a quarter of a percentage point

# ---- Later questions. Checked by study-questions.R, study-sensitivity.R and study-looks.R
quantile_grid_size <- 31 # the coarse pass need only land within reach of one Newton step
max_gathered_outcomes <- 2e7 # for memory: beyond it, a random part places the grid and finds ties
chance_range <- c(0.02, 0.98) # a linear forecast may lie beyond 0 or 1; see shift_log_odds()
sequential_tuning <- 8.2 # minimizes the width of a two-sided 95% interval at the planned size
