# Simulated. A unit's `level` drives both outcomes, so each one's past predicts the other.
shop_panel <- function(n = 400, periods = 4, seed = 1) {
  set.seed(seed)
  data <- expand.grid(time = seq_len(periods), id = seq_len(n))
  level <- stats::rgamma(n, 2)[data$id]
  data$w <- data$id %% 2
  data$group <- data$id %/% 2 %% 2
  data$school <- data$id %% 40
  data$orders <- stats::rpois(nrow(data), level * (1 + 0.2 * data$w * (data$time > 1)))
  data$revenue <- data$orders * stats::rlnorm(nrow(data))
  data
}

both <- cbind(revenue, orders) ~ 1 | w

of_outcome <- function(result, name, ...) {
  table <- tidy(result, ...)
  `row.names<-`(table[table$outcome == name, c("estimate", "std.error")], NULL)
}

test_that("unadjusted outcomes are those of separate fits, with their joint covariance", {
  data <- shop_panel()
  fit <- dyadj(cbind(spent = revenue, orders) ~ 1 | w, data, method = "empirical")
  expect_equal(
    of_outcome(fit, "spent"), numbers(dyadj(revenue ~ 1 | w, data, method = "empirical"))
  )
  expect_equal(names(tidy(fit))[1:4], c("time", "contrast", "outcome", "estimate"))
  values <- cbind(wide(data, "revenue"), wide(data, "orders"))
  arms <- lapply(split.data.frame(values, 1:400 %% 2), stats::cov)
  expect_equal(unname(vcov(fit)), (arms[[1]] + arms[[2]]) / 200)
  expect_true(all(summary(fit)$effects$p.adjusted >= tidy(fit)$p.value))
  expect_output(print(fit), "Effect of 1 vs 0, spent")
  expect_refusal(dyadj(cbind(orders, orders) ~ 1 | w, data), "formula", "once")
  expect_refusal(
    dyadj(cbind(revenue, orders) ~ orders | w, data), "formula", "among the covariates"
  )
})

test_that("in the default, each outcome's baseline is a covariate of the others", {
  data <- shop_panel()
  data$before <- data$orders[data$time == 1][data$id]
  fit <- function(formula) {
    fit_ols_var(data, formula = formula, start = 2, control = dyadj_control(repeats = 1))
  }
  found <- of_outcome(fit(both), "revenue")
  expect_equal(found, numbers(fit(revenue ~ before | w)), tolerance = 0.02)
  expect_true(all(found$std.error < numbers(fit(revenue ~ 1 | w))$std.error))
  expect_equal(
    numbers(dyadj_contrast(fit(both), by = ~ orders_before > 1, outcome = "revenue")),
    numbers(dyadj_contrast(fit(revenue ~ before | w), by = ~ before > 1)), tolerance = 0.02
  )
})

test_that("a ratio metric is the delta method on paper, by period and over a window", {
  data <- shop_panel()
  fit <- dyadj(both, data, method = "empirical")
  on_paper <- function(periods) {
    units <- rowsum(
      data[data$time %in% periods, c("revenue", "orders")], data$id[data$time %in% periods]
    )
    vapply(split(units, 1:400 %% 2), function(arm) {
      ratio <- sum(arm$revenue) / sum(arm$orders)
      c(ratio, stats::var(arm$revenue - ratio * arm$orders) / mean(arm$orders)^2 / nrow(arm))
    }, numeric(2))
  }
  per_order <- function(...) dyadj_contrast(fit, outcome = "revenue", per = "orders", ...)
  arms <- on_paper(3)
  expect_equal(
    unlist(numbers(per_order())[3, ]), c(diff(arms[1, ]), sqrt(sum(arms[2, ]))), ignore_attr = TRUE
  )
  expect_equal(unname(coef(per_order(), "mean")[5:6]), unname(arms[1, ]))
  arms <- on_paper(2:4)
  lift <- per_order(periods = list(2:4), scale = "lift")
  ratio <- arms[1, 2] / arms[1, 1]
  expected <- 100 * c(ratio - 1, ratio * sqrt(sum(arms[2, ] / arms[1, ]^2)))
  expect_equal(unlist(numbers(lift)), expected, ignore_attr = TRUE)
  expect_equal(numbers(aggregate(per_order(scale = "lift"), periods = 2:4)), numbers(lift))
  expect_equal(
    numbers(aggregate(per_order(), periods = 2:4)), numbers(per_order(periods = list(2:4)))
  )
  expect_output(print(lift), "Percent lift in revenue per orders")
  expect_refusal(dyadj_contrast(fit, per = "clicks"), "argument", "orders")
  expect_refusal(dyadj_contrast(classical(level_trial()), per = "y"), "argument", "cbind")
})

test_that("outcomes may be missing in different rows, and in whole periods", {
  data <- shop_panel()
  data$revenue[data$time == 2 | (data$time == 4 & data$id %% 5 == 0)] <- NA
  data$orders[data$time == 3 & data$id %% 7 == 0] <- NA
  raw <- function(formula) dyadj(formula, data, method = "empirical", missing = "mcar")
  expect_warning(fit <- raw(both), "time 2.*outcome `revenue`")
  expect_equal(of_outcome(fit, "revenue"), suppressWarnings(numbers(raw(revenue ~ 1 | w))))
  expect_equal(of_outcome(fit, "orders"), numbers(raw(orders ~ 1 | w)))
  expect_equal(
    unname(is.na(coef(expect_silent(dyadj_contrast(fit, per = "orders", scale = "lift"))))),
    1:4 == 2
  )
  fit <- suppressWarnings(classical(data, formula = both))
  shifted <- dyadj_sensitivity(fit, delta = 1)
  expect_equal(tidy(shifted)$time, c(1, 3, 4, 1:4))
  expect_equal(
    unname(coef(shifted) - stats::na.omit(coef(fit)))[c(3, 6)], c(0.2, 0.145), tolerance = 0.01
  )
  expect_equal(nrow(tidy(dyadj_contrast(fit, by = "group"))), 16)
})

test_that("every method and question takes several outcomes", {
  data <- with_dropout(within(shop_panel(200), y <- orders))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (method in rev(names(methods))) {
    fit <- fit_ols_var(
      data, formula = both, start = 2, method = method, missing = "mar", control = dyadj_control()
    )
    expect_equal(plot(fit, "mean")$value, unname(coef(fit, "mean")))
  }
  expect_equal(crossprod(influence(fit)) / 200^2, vcov(fit))
  expect_equal(learnt_of(fit, "orders")$state$fold, learnt_of(fit, "revenue")$state$fold)
  shares <- dyadj_distribution(fit, thresholds = 0)
  expect_equal(
    of_outcome(shares, "orders"), numbers(dyadj_distribution(fit, 0, outcome = "orders"))
  )
  checks <- dyadj_diagnose(fit)
  expect_equal(unique(checks$checks$outcome), c("revenue", "orders"))
  expect_silent(plot(checks))
  expect_equal(nrow(dyadj_power(aggregate(fit))), 4)
  expect_equal(unserialize(serialize(fit, NULL)), fit)
  skip_if_not_installed("emmeans")
  means <- summary(emmeans::emmeans(fit, ~ w | time * outcome))
  expect_equal(means$emmean, unname(coef(fit, "mean")))
})

test_that("blocks and files give the joint covariance that memory does", {
  data <- shop_panel(1500, 3)
  for (cluster in list(NULL, "school")) {
    fit <- function(data, ...) classical(data, formula = both, start = 2, cluster = cluster, ...)
    whole <- fit(data)
    files <- fit(as_files(data), control = in_blocks())
    expect_equal(coef(files), coef(whole))
    expect_equal(vcov(files), vcov(whole), tolerance = 0.02)
    ask <- function(fit) numbers(dyadj_contrast(fit, per = "orders", by = ~ orders_before > 1))
    expect_equal(ask(files), ask(whole), tolerance = 0.02)
  }
  default <- dyadj(both, data, start = 2, seed = 1, control = in_blocks(training_rows = 3600))
  expect_equal(crossprod(influence(default)) / 1500^2, vcov(default))
  shares <- dyadj_distribution(default, thresholds = 1, draws = 4)
  alone <- dyadj_distribution(default, thresholds = 1, draws = 4, outcome = "orders")
  expect_equal(of_outcome(shares, "orders"), numbers(alone))
  expect_equal(crossprod(influence(shares)) / 1500^2, vcov(shares))
})

test_that("a cap lowers all arms alike, and says so", {
  data <- shop_panel()
  limit <- stats::quantile(data$revenue[data$time > 1 & data$revenue > 0], 0.95, names = FALSE)
  fit <- classical(data, formula = both, start = 2, cap = list(revenue = "95%"))
  by_hand <- classical(within(data, revenue <- pmin(revenue, limit)), formula = both, start = 2)
  expect_equal(numbers(fit), numbers(by_hand))
  treated <- data$revenue[data$time > 1]
  lowered <- c(sum(treated > limit), signif(100 * sum(pmax(treated - limit, 0)) / sum(treated), 2))
  said <- paste(capture.output(print(fit)), collapse = " ")
  expect_match(gsub(" +", " ", said), sprintf("lowers %d values, by %s%%", lowered[1], lowered[2]))
  expect_output(print(aggregate(dyadj_contrast(fit, per = "revenue"))), "revenue is capped")
  one <- function(data, ...) classical(data, formula = revenue ~ 1 | w, missing = "zero", ...)
  logged <- data[data$orders > 0 | data$time == 1, ]
  expect_equal(
    numbers(one(logged, cap = "90%")),
    numbers(one(data, cap = quantile(data$revenue[data$revenue > 0], 0.9, names = FALSE)))
  )
  expect_refusal(one(data, cap = 0), "argument", "constant")
  expect_refusal(one(data, cap = "high"), "argument", "99%")
  expect_refusal(one(data, cap = c(clicks = 3)), "argument", "revenue")
})

test_that("the diagnostics suggest a cap, and find effects before treatment", {
  data <- shop_panel(1000)
  data$revenue[which(data$time == 4)[1:8]] <- 150
  check <- function(data, name, ...) {
    found <- dyadj_diagnose(
      suppressWarnings(classical(data, formula = revenue ~ 1 | w, start = 3, ...))
    )
    c(found$checks[found$checks$check == name, ], list(table = found$details[[name]]))
  }
  expect_match(check(data, "influence")$message, "a `cap`")
  expect_false(check(data, "influence", cap = "98%")$flagged)
  before <- numbers(dyadj(revenue ~ 1 | w, data[data$time < 3, ], method = "empirical"))
  placebo <- check(data, "placebo")
  expect_equal(placebo$table[names(before)], before)
  expect_false(placebo$flagged)
  cancelling <- within(data, revenue <- revenue + w * (2 * (time == 1) - (time == 2)))
  expect_true(check(cancelling, "placebo")$flagged)
  expect_equal(check(data, "placebo", control = in_blocks())$table$estimate, before$estimate)
})

test_that("power for a total is that of the total's standard error", {
  fit <- classical(level_trial(200))
  total <- aggregate(fit)
  power <- dyadj_power(total, n = 800)
  raw <- aggregate(update(fit, data = level_trial(200), method = "empirical"))
  expect_equal(power$std.error, c(tidy(total)$std.error, tidy(raw)$std.error) / 2)
  ratio <- dyadj_contrast(
    classical(within(level_trial(200), y <- y + 9)), periods = 1, scale = "ratio"
  )
  expect_equal(dyadj_power(ratio, effect = 1, n = 200)$power, 0.05)
})
