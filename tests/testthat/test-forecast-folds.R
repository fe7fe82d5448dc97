test_that("folds are balanced within every path and every shared prefix", {
  for (seed in 1:5) {
    data <- small_panel(150 + seed, rerandomize = 3, seed = seed)
    fold <- learnt_of(fit_ols_var(data, seed = seed))$state$fold
    w <- wide(data, "w")
    for (group in list(rep(1, nrow(w)), w[, 1], paste(w[, 1], w[, 3]))) {
      expect_lte(max(apply(table(group, fold), 1, function(counts) diff(range(counts)))), 1)
    }
  }
  expect_false(identical(fold, learnt_of(fit_ols_var(data, seed = 6))$state$fold))
})

test_that("a fold column may hold any labels, but one for each unit", {
  data <- with_folds(small_panel())
  expected <- numbers(fit_ols_var(data, folds = "fold"))
  data$fold <- letters[data$fold]
  expect_equal(numbers(fit_ols_var(data, folds = "fold")), expected)
  data$fold[2] <- "z"
  expect_refusal(fit_ols_var(data, folds = "fold"), "value", "varies for id 1")
  data$fold <- 1
  expect_refusal(fit_ols_var(data, folds = "fold"), "value", "one value")
  expect_refusal(fit_ols_var(data, folds = "part"), "column", "part")
})

test_that("a held-out outcome never reaches its own prediction", {
  data <- with_folds(small_panel())
  changed <- data
  changed$y[changed$fold == 1] <- changed$y[changed$fold == 1] + 100
  other_arm <- wide(data, "fold")[, 1] == 1 & wide(data, "w")[, 1] == 1
  # For the other arm's units, influence is the prediction less a constant.
  predictions <- function(data) {
    fit <- dyadj(
      y ~ . | w, data,
      outcome = "forest", transition = "mlp", folds = "fold", seed = 1,
      control = dyadj_control("paper", draws = 4)
    )
    diff(influence(fit, "mean")[other_arm, 5])
  }
  expect_equal(predictions(changed), predictions(data))
})
