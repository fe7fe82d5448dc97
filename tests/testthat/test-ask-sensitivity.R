leaving_trial <- function(n = 150, arms = 2, seed = 1, effect = 1.5) {
  data <- level_trial(n, 3, seed, arms)
  data$y <- data$y + (effect - 1) * (data$w > 0)
  with_dropout(data, seed)
}

# Conditional mean imputation from a normal law with common slopes, then ANCOVA at the last visit.
imputed_effects <- function(data, assume, delta = 0) {
  units <- data[data$time == 1, ]
  y <- matrix(NA_real_, nrow(units), 3)
  y[cbind(match(data$id, units$id), data$time)] <- data$y
  design <- stats::model.matrix(~ x + factor(w), units)
  own <- reference <- 0 * replace(y, TRUE, 0)
  as_control <- cbind(design[, 1:2], 0 * design[, -(1:2)])
  slopes <- lapply(1:3, function(t) {
    earlier <- seq_len(t - 1)
    seen <- !is.na(y[, t])
    found <- stats::lm.fit(cbind(design, y[, earlier])[seen, ], y[seen, t])$coefficients
    own[, t] <<- cbind(design, own[, earlier]) %*% found
    reference[, t] <<- cbind(as_control, reference[, earlier]) %*% found
    utils::tail(found, t - 1)
  })
  last <- rowSums(!is.na(y))
  at_last <- (own - reference)[cbind(seq_along(last), last)]
  assumed <- switch(assume,
    MAR = own, CR = reference, J2R = ifelse(is.na(y), reference, own),
    CIR = ifelse(is.na(y), reference + at_last, own)
  )
  assumed[last == 3, ] <- own[last == 3, ]
  residual <- y - assumed
  for (t in 2:3) {
    carried <- residual[, seq_len(t - 1), drop = FALSE] %*% slopes[[t]]
    residual[, t] <- ifelse(is.na(y[, t]), carried, residual[, t])
  }
  completed <- (assumed + residual)[, 3] + delta * (last < 3 & units$w > 0)
  unname(stats::lm.fit(design, completed)$coefficients[-(1:2)])
}

at_end <- function(result) {
  table <- tidy(result)
  table[table$time == 3, ]
}

test_that("each assumption is conditional mean imputation and ANCOVA, with three arms", {
  data <- leaving_trial(arms = 3)
  fit <- classical(data)
  for (assume in c("MAR", "J2R", "CR", "CIR")) {
    found <- at_end(dyadj_sensitivity(fit, assume, delta = -2))
    expect_equal(found$estimate, imputed_effects(data, assume, -2), tolerance = 1e-8)
  }
  expect_equal(tidy(dyadj_sensitivity(fit)), tidy(fit))
})

test_that("frequentist errors are those of the jackknife, even when the effect is large", {
  data <- leaving_trial(240, effect = 6)
  fit <- classical(data)
  for (assume in c("J2R", "CR", "CIR")) {
    left_out <- vapply(1:240, function(i) imputed_effects(data[data$id != i, ], assume), 0)
    jackknife <- sqrt(239 * mean((left_out - mean(left_out))^2))
    expect_equal(at_end(dyadj_sensitivity(fit, assume))$std.error, jackknife, tolerance = 0.03)
  }
})

test_that("the anchored error is that of the same shift as a known delta", {
  fit <- classical(leaving_trial())
  anchored <- at_end(dyadj_sensitivity(fit, "J2R", variance = "anchored"))
  as_delta <- at_end(dyadj_sensitivity(fit, delta = -at_end(fit)$estimate))
  expect_equal(anchored, as_delta)
  expect_lt(at_end(dyadj_sensitivity(fit, "J2R"))$std.error, anchored$std.error)
})

test_that("a grid holds each scenario's own result, and finds the tipping point", {
  fit <- classical(leaving_trial())
  grid <- dyadj_sensitivity(fit, c("MAR", "CR"), delta = -(0:24) / 4)
  table <- at_end(grid)
  alone <- at_end(dyadj_sensitivity(fit, "CR", -3))
  expect_equal(table[table$assume == "CR" & table$delta == -3, names(alone)[1:8]], alone[1:8],
    ignore_attr = TRUE
  )
  tipping <- grid$tipping[grid$tipping$time == 3, ]
  expect_equal(
    at_end(dyadj_sensitivity(fit, "CR", tipping$delta[2]))$p.value, 0.05, tolerance = 0.02
  )
  expect_true(is.na(grid$tipping$delta[1]))
  expect_output(print(grid), "Tipping points")

  map <- dyadj_sensitivity(fit, delta = list(`1` = -(0:14), `0` = 0:14))
  named <- at_end(dyadj_sensitivity(fit, delta = c(`0` = 2, `1` = -1)))
  table <- at_end(map)
  expect_equal(table$std.error[table$delta_1 == -1 & table$delta_0 == 2], named$std.error)
  expect_equal(unname(sqrt(diag(vcov(map)))), tidy(map)$std.error)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (result in list(grid, map, dyadj_sensitivity(fit, c("MAR", "J2R")))) {
    expect_equal(sort(plot(result)$value), sort(at_end(result)$estimate))
    expect_silent(print(ggplot2::autoplot(result)))
  }
})

test_that("a binary outcome's delta is on the log odds, and -Inf counts leavers as failures", {
  data <- within(leaving_trial(400), y <- y > 0.7)
  fit <- classical(data)
  full <- merge(expand.grid(id = 1:400, time = 1:3), data[data$time == 1, c("id", "w", "x")])
  full <- merge(full, data, all.x = TRUE)
  failures <- at_end(classical(within(full, y[is.na(y)] <- FALSE)))
  worst <- at_end(dyadj_sensitivity(fit, delta = c(`0` = -Inf, `1` = -Inf)))
  expect_equal(worst$estimate, failures$estimate, tolerance = 1e-3)
  expect_equal(worst$std.error, failures$std.error, tolerance = 0.02)
  expect_equal(shift_log_odds(0.5, log(3))$by, 0.25)
  ratio <- dyadj_contrast(dyadj_sensitivity(fit, delta = c(0, -1)), periods = 3, scale = "ratio")
  expect_equal(coef(ratio)[[1]], coef(dyadj_contrast(fit, periods = 3, scale = "ratio"))[[1]])
})

test_that("clusters of copies change nothing, and strata and default fits work", {
  data <- leaving_trial()
  copies <- rbind(cbind(data, pair = data$id), transform(data, pair = id, id = id + 1000))
  for (assume in c("J2R", "CR")) {
    paired <- dyadj_sensitivity(classical(copies, cluster = "pair"), assume)
    expect_equal(
      numbers(paired), numbers(dyadj_sensitivity(classical(data), assume)), tolerance = 0.01
    )
  }
  default <- dyadj(
    y ~ x | w, data,
    strata = "group", missing = "mar", outcome = "ols", transition = "var", seed = 1
  )
  linear <- dyadj_sensitivity(classical(data, strata = "group"), "CR")
  expect_equal(numbers(dyadj_sensitivity(default, "CR")), numbers(linear), tolerance = 0.05)
})

test_that("covariates that change are carried on under copy reference", {
  data <- with_dropout(small_panel(300, d = 3))
  fit <- classical(within(data, y <- y + w), formula = y ~ . | w)
  result <- dyadj_sensitivity(fit, c("J2R", "CR", "MAR"))
  expect_true(all(diff(at_end(result)$std.error) > 0))
  expect_equal(crossprod(influence(result)) / 300^2, vcov(result))
})

test_that("what a fit cannot support is refused by name", {
  fit <- classical(leaving_trial())
  expect_refusal(dyadj_sensitivity(classical(level_trial())), "assumption", "has none")
  zeros <- classical(leaving_trial(), missing = "zero")
  expect_refusal(dyadj_sensitivity(zeros), "assumption", "count as seen")
  redrawn <- classical(with_dropout(small_panel(200, rerandomize = 2)), formula = y ~ 1 | w)
  expect_refusal(dyadj_sensitivity(redrawn), "assumption", "stay the same")
  expect_refusal(dyadj_sensitivity(fit, "LOCF"), "argument", "J2R")
  expect_refusal(dyadj_sensitivity(fit, delta = c(drug = 1)), "argument", "distinct arms")
  expect_refusal(dyadj_sensitivity(fit, delta = Inf), "argument", "finite")
})

test_that("a result made from a sensitivity analysis keeps its freedom, and says what it is", {
  fit <- classical(leaving_trial())
  jump <- dyadj_sensitivity(fit, "J2R")
  expect_equal(tidy(dyadj_contrast(jump)), tidy(jump))
  expect_output(print(dyadj_contrast(jump)), "under J2R")
  expect_warning(aggregate(dyadj_sensitivity(fit, null = 1)), class = "dyadj_warning_margin")
  completers <- dyadj(y ~ 1 | w, leaving_trial(), method = "empirical", missing = "mcar")
  expect_refusal(dyadj_sensitivity(completers), "assumption", "missing at random")
})

test_that("data in blocks give the sensitivity analyses of data in memory, in every design", {
  skip_on_cran()
  data <- with_dropout(designed_panel(periods = 3))
  data$good <- data$y > 2
  files <- as_files(data)
  for (design in c(list(list()), block_designs[c("everything", "mixed", "weights")])) {
    formula <- stats::reformulate(paste("x |", design$treatment %||% "w"), quote(cbind(y, good)))
    ask <- function(data, rows) {
      given <- list(data, formula = formula, control = in_blocks(training_rows = rows))
      fit <- suppressWarnings(do.call(classical, c(given, design[names(design) != "treatment"])))
      dyadj_sensitivity(fit, c("J2R", "CR"), delta = c(0, -1))
    }
    whole <- ask(data, Inf)
    found <- ask(files, 3000)
    expect_lt(max(abs(coef(found) - coef(whole)) / tidy(whole)$std.error), 0.02)
    expect_lt(max(abs(tidy(found)$std.error / tidy(whole)$std.error - 1)), 0.02)
    expect_lt(max(abs(cov2cor(vcov(found)) - cov2cor(vcov(whole)))), 0.02)
  }
})

test_that("in blocks, the default's scenario with no shift is the fit itself", {
  fit <- fit_blocks(with_dropout(large_panel()))
  result <- dyadj_sensitivity(fit, c("MAR", "CIR"))
  table <- tidy(result)
  expect_equal(table$estimate[table$assume == "MAR"], numbers(fit)$estimate)
  expect_equal(table$std.error[table$assume == "MAR"], numbers(fit)$std.error, tolerance = 1e-3)
  expect_equal(crossprod(influence(result)) / nobs(fit)^2, vcov(result))
})

test_that("a point of a large grid is what that delta gives alone", {
  fit <- classical(leaving_trial())
  grid <- tidy(dyadj_sensitivity(fit, "CR", delta = list(`1` = -20:19 / 10, `0` = 0:39 / 10)))
  alone <- tidy(dyadj_sensitivity(fit, "CR", delta = c(`1` = -1.3, `0` = 0.7)))
  columns <- c("estimate", "std.error", "p.value", "df")
  point <- grid[grid$delta_1 == -1.3 & grid$delta_0 == 0.7, columns]
  expect_equal(point, alone[columns], ignore_attr = TRUE, tolerance = 1e-10)
})

test_that("a verdict that only an infinite delta changes tips at infinity", {
  data <- data.frame(w = 0:1, y = c(rep(c(0, 1), 45), rep(c(1, 0), 15), rep(NA, 240)))
  fit <- dyadj(y ~ 1 | w, data, method = "linear", missing = "mar")
  worst <- dyadj_sensitivity(fit, delta = c(-Inf, 0))
  expect_equal(tidy(worst)$conf.low > 0, c(FALSE, TRUE))
  expect_equal(worst$tipping$delta, -Inf)
  expect_refusal(plot(worst), "argument", "finite values")
})

test_that("later results keep their settings and their labels, and a margin is not no effect", {
  data <- within(with_dropout(level_trial(200, periods = 3)), w <- c("Placebo", "%s 5% {x}")[w + 1])
  fit <- classical(data, cap = "95%", level = 0.9)
  plain <- dyadj_sensitivity(fit, delta = c("%s 5% {x}" = 1), variance = "anchored")
  margin <- dyadj_sensitivity(fit, delta = c("%s 5% {x}" = 1), variance = "anchored", null = 1)
  expect_equal(summary(margin)$tests, summary(plain)$tests)
  expect_equal(glance(margin), glance(plain))
  expect_output(print(summary(margin)), "Tests are against 1")
  for (result in list(plain, summary(aggregate(plain)), dyadj_contrast(plain, periods = 3))) {
    said <- gsub(" +", " ", paste(capture.output(print(result)), collapse = " "))
    for (text in c("delta_%s 5% {x} = 1", "capped", "anchored", "90% interval")) {
      expect_match(said, text, fixed = TRUE)
    }
  }
})
