# One more stratum, row or outcome moves a result only a little, and an argument that says nothing
# does not move it at all.

cliff_methods <- c("linear", "empirical", "dynamic")

cliff_case <- function(seed) {
  set.seed(seed)
  cell <- validity_cell(
    c("none", "few", "many", "tiny")[1 + seed %% 4], sample(c("additive", "count"), 1),
    dropout = seed %% 3 > 0, clusters = stats::runif(1) < 0.4, weights = stats::runif(1) < 0.3
  )
  data <- validity_data(cell, 600)
  data[c("one", "fold")] <- list(1, data$cluster %/% 2 %% 2)
  list(cell = cell, data = data, label = paste(unlist(cell), collapse = " "))
}

cliff_table <- function(case, method, data = case$data, ...) {
  cell <- case$cell
  design <- utils::modifyList(list(...), Filter(length, list(
    cluster = if (cell$clusters) "cluster", strata = if (cell$strata != "none") "stratum",
    weights = if (cell$weights) "weight"
  )))
  fit <- suppressWarnings(do.call(dyadj, c(design, list(
    y ~ x | w, data, method = method, missing = "mar", outcome = "ols", transition = "var",
    folds = "fold", seed = 1, control = dyadj_control(repeats = 1)
  ))))
  as.matrix(tidy(fit)[c("estimate", "std.error", "conf.low", "conf.high")])
}

# In standard errors.
largest_move <- function(found, expected) {
  max(abs(found - expected) / expected[, "std.error"])
}

test_that("weights of one, a single stratum and other labels move nothing", {
  skip_on_cran()
  for (case in lapply(1:12, cliff_case)) {
    relabelled <- within(case$data, {
      id <- (7 * id) %% 1009
      stratum <- paste("site", (5 * stratum) %% 307)
    })
    for (method in cliff_methods) {
      expected <- cliff_table(case, method)
      label <- paste(case$label, method)
      idle <- cliff_table(case, method, weights = "one", strata = "one")
      expect_lt(largest_move(idle, expected), 1e-6, label = label)
      moved <- largest_move(cliff_table(case, method, relabelled), expected)
      expect_lt(moved, if (method == "dynamic") 0.1 else 1e-5, label = label)
    }
  }
})

test_that("one outcome fewer, or one stratum, moves a result only a little", {
  skip_on_cran()
  for (case in lapply(1:12, cliff_case)) {
    data <- case$data
    # The dropout of a typical unit, so that its own weight in the result is small.
    last <- which(data$time == 3 & !is.na(data$y))
    typical <- last[which.min(abs(data$y[last] - mean(data$y[last])))]
    fewer <- list(within(data, y[typical] <- NA))
    if (case$cell$strata == "tiny") {
      fewer <- c(fewer, list(data[data$stratum != stats::median(unique(data$stratum)) %/% 1, ]))
    }
    for (method in cliff_methods) {
      expected <- cliff_table(case, method)
      for (rows in fewer) {
        moved <- largest_move(cliff_table(case, method, rows), expected)
        expect_lt(moved, 0.5, label = paste(case$label, method))
      }
    }
  }
})

test_that("the standard error falls smoothly with the number of strata", {
  set.seed(1)
  data <- data.frame(site = rep(1:70, each = 10), w = 0:1)
  level <- stats::rnorm(70)[data$site]
  data$x <- level + stats::rnorm(700)
  data$y <- data$x + 3 * level + stats::rnorm(700)
  errors <- vapply(20:70, function(count) {
    tidy(classical(data[data$site <= count, ], strata = "site"))$std.error
  }, 0)
  expect_lt(max(abs(diff(log(errors)))), 0.06)
})
