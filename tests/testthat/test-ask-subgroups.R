test_that("each subgroup's errors are those of its own units, and zero in the others", {
  data <- with_dropout(level_trial(360, periods = 3))
  data$part <- data$id %/% 2 %% 3
  data$site <- data$id %/% 6 %% 2
  for (strata in list(NULL, "site")) {
    result <- dyadj_contrast(classical(data, strata = strata), by = "part")
    values <- influence(result)
    expect_equal(crossprod(values) / 360^2, vcov(result))
    expect_equal(unname(sqrt(diag(vcov(result)))), tidy(result)$std.error)
    for (part in 0:2) {
      alone <- classical(data[data$part == part, ], strata = strata)
      own <- tidy(result)$subgroup == paste("part =", part)
      is_member <- seq_len(360) %/% 2 %% 3 == part
      expect_equal(unname(vcov(result)[own, own]), unname(vcov(alone)), tolerance = 1e-4)
      expect_equal(
        unname(values[is_member, own]), 3 * unname(influence(alone)), tolerance = 1e-4
      )
      expect_true(all(values[!is_member, own] == 0))
    }
  }
})

test_that("layers give what the whole root does, for any loadings", {
  set.seed(1)
  units <- split(1:30, sample(rep(1:3, 10)))
  layers <- lapply(unname(units), function(own) list(root = matrix(rnorm(40), 10), units = own))
  root <- matrix(0, 30, 12)
  for (k in 1:3) {
    root[units[[k]], 4 * (k - 1) + 1:4] <- layers[[k]]$root
  }
  reach <- cbind(sample(0:1, 30, TRUE))
  errors <- new_errors(root[, 0], TRUE, reach, layers = layers)
  loadings <- new_loadings(matrix(sample(12, 21, TRUE), 3), rnorm(21) * rbinom(21, 1, 0.7))
  combined <- sapply(1:7, function(k) root[, loadings$rows[, k]] %*% loadings$weights[, k])
  expect_equal(combine_root(errors, loadings), combined)
  expect_equal(covariance_of(list(errors = errors, loadings = loadings), 1:7), crossprod(combined))
  for (power in 2:3) {
    expected <- unname(rowsum(combined^power, errors$class))
    expect_equal(moment_parts(errors, loadings, power), expected)
  }
})

test_that("units that are alike give the balance of subgroups that they give one by one", {
  data <- within(level_trial(300, periods = 2), {
    site <- id %/% 2 %% 4
    weight <- 1 + id %% 3
    pair <- 2 * (id %/% 4) + w
  })
  for (given in list(list(), list(strata = "site", weights = "weight"), list(cluster = "pair"))) {
    fit <- do.call(classical, c(list(data), given))
    dataset <- with_subgroups(open_dataset(fit, "This"), sample(3, 300, TRUE))
    x <- outer(dataset$subgroup, c(a = 1, b = 2, c = 3), `==`) + 0
    expect_equal(
      first_arm_scores(dataset, "y", subgroup_indicators, labels = colnames(x), origin = 0),
      first_arm_association(x, dataset$sample$panels$y, dataset$sample$designs$y)
    )
  }
})

test_that("a subgroup's arm of one zero has no ratio, and one of many zeros has a ratio of 0", {
  data <- within(level_trial(120, periods = 1), part <- id <= 41)
  data$y <- ifelse(data$part & data$w == 1, 0, abs(data$y))
  ratio <- function(data) {
    fit <- classical(data, time = NA)
    coef(suppressWarnings(dyadj_contrast(fit, by = "part", scale = "ratio")))[[2]]
  }
  expect_equal(ratio(data), 0)
  expect_equal(ratio(data[!duplicated(data$y), ]), NA_real_)
})
