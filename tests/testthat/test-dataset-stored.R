follow_ups <- list(
  sex = function(fit) summary(dyadj_contrast(fit, by = "sex"))[c("effects", "tests")],
  thirds = function(fit) tidy(dyadj_contrast(fit, periods = 2, by = ~ cut(x, 3) + region)),
  shares = function(fit) tidy(dyadj_distribution(fit, thresholds = c(1, 3), draws = 4), "mean"),
  quantiles = function(fit) tidy(dyadj_distribution(fit, quantiles = c(0.3, 0.9), draws = 4))
)

# Files name a cluster by its own id, and a data frame by a unit in it.
checks_of <- function(fit) {
  details <- dyadj_diagnose(fit)$details
  details$influence$unit <- NULL
  details
}

test_that("without models, questions put to files have the answers of data read whole", {
  skip_on_cran()
  data <- designed_panel()
  data$y[data$id %% 9 == 0 & data$time == 2] <- NA
  data$x <- pmin(pmax(data$x, -1.5), 1.5)
  files <- as_files(data)
  for (design in c(block_designs[c("clusters", "strata", "everything")], list(list()))) {
    fit <- function(data, rows) {
      control <- in_blocks(training_rows = rows)
      fit_design(data, design, method = "empirical", missing = "mcar", control = control)
    }
    found <- fit(files, 2000)
    whole <- fit(data, Inf)
    # Without groups, the degrees of freedom are a lower bound.
    tolerance <- if (has_groups(found)) 1e-8 else 0.01
    for (ask in c(follow_ups[-1], checks_of)) {
      answers <- lapply(list(found, whole), ask)
      answers <- lapply(answers, function(answer) answer[names(answer) != "df" | has_groups(found)])
      expect_equal(answers[[1]], answers[[2]], tolerance = tolerance)
    }
  }
})

test_that("with models, files, a table and a data frame give the same answers", {
  skip_on_cran()
  skip_if_not_installed("RSQLite")
  data <- with_dropout(designed_panel(3))
  sources <- list(as_files(data), dyadj_table(as_database(data), "panel", 2500))
  for (k in 1:2) {
    design <- block_designs[[c("everything", "mixed")[k]]]
    found <- fit_design(sources[[k]], design)
    expected <- fit_design(data, design)
    for (ask in c(follow_ups[-2], checks_of)) {
      expect_equal(ask(found), ask(expected), tolerance = 1e-8)
    }
  }
})

test_that("adjustment narrows subgroups and distributions in blocks as it does in memory", {
  data <- within(designed_panel(), y <- y + 3 * x)
  errors <- function(data, ...) {
    fit <- fit_design(data, list(), ...)
    shares <- tidy(dyadj_distribution(fit, thresholds = c(-4, 2, 9, 99), draws = 4))
    c(follow_ups$sex(fit)$effects$std.error, follow_ups$quantiles(fit)$std.error, shares$std.error)
  }
  found <- errors(as_files(data))
  expected <- errors(data, control = dyadj_control())
  expect_identical(found == 0, expected == 0)
  expect_lt(max(abs(found / expected - 1), na.rm = TRUE), 0.15)
})

test_that("files that are read whole still have subgroups by columns outside the formula", {
  data <- designed_panel()
  data <- within(data[data$id <= 200, ], later <- time)
  files <- as_files(data)
  fit <- fit_design(files, list())
  expect_false(is_in_blocks(fit))
  ask <- function(fit) tidy(dyadj_contrast(fit, by = ~ sex + (x > 0)))
  expect_equal(ask(fit), ask(fit_design(data, list())))
  expect_refusal(dyadj_contrast(fit, by = "later"), "column", "precede treatment")
  saveRDS(within(readRDS(files$paths[1]), y <- y + 1), files$paths[1])
  expect_refusal(follow_ups$sex(fit), "changed")
})

test_that("the diagnostics see every unit in the files, and name it", {
  data <- designed_panel()
  last <- which.max(unit_priorities(list(1:3000), with_seed(1, draw_key())))
  data$y[data$id == last] <- 300
  message <- function(design) {
    checks <- dyadj_diagnose(fit_design(as_files(data), design))$checks
    checks$message[checks$flagged]
  }
  expect_match(message(list()), paste0("most influential is id ", last, ","))
  expect_match(message(block_designs$clusters), data$school[data$id == last][1], all = FALSE)
})

test_that("a subgroup must precede treatment in every file, and have outcomes to be estimated", {
  data <- within(designed_panel(), {
    later <- id > 2990 & time == 2
    rare <- id <= 2
  })
  fit <- fit_design(as_files(data, data$id > 2900), list())
  expect_refusal(dyadj_contrast(fit, by = "later"), "column", "precede treatment")
  expect_refusal(dyadj_contrast(fit, by = "age"), "column", "age(.|\n)*sex")
  expect_warning(result <- dyadj_contrast(fit, by = "rare"), "for rare = TRUE")
  expect_equal(is.na(tidy(result)$estimate), tidy(result)$subgroup == "rare = TRUE")
})

test_that("a saved fit reads its files again, with the terms that it was fitted with", {
  data <- designed_panel()
  files <- as_files(data)
  fit <- local({
    limit <- 2
    fit_blocks(files, formula = I(y > limit) ~ poly(x, 2) | w)
  })
  expect_true(all(rapply(unclass(fit), typeof) != "closure"))
  limit <- 0
  expected <- fit_blocks(data, formula = I(y > 2) ~ poly(x, 2) | w)
  by_sex <- function(fit, ...) tidy(dyadj_contrast(fit, by = "sex", ...))
  expect_equal(by_sex(unserialize(serialize(fit, NULL)), data = files), by_sex(expected))

  above <- function(y) y > limit
  drifting <- fit_blocks(files, formula = above(y) ~ x | w)
  limit <- 1
  expect_refusal(follow_ups$sex(drifting), "formula", "no longer")
  saveRDS(readRDS(files$paths[2])[-1, ], files$paths[2])
  expect_refusal(dyadj_diagnose(fit), "changed")
  unlink(files$paths[2])
  expect_refusal(dyadj_distribution(fit), "partition", "no file")
  expect_output(print(summary(fit)), "3000 units")
})

test_that("a fit holds no connection, and says when its own is gone", {
  skip_if_not_installed("RSQLite")
  data <- designed_panel()
  connection <- as_database(data)()
  fit <- fit_design(dyadj_table(connection, DBI::Id(table = "panel")), list())
  expect_false(any(rapply(unclass(fit), typeof) %in% c("S4", "closure", "externalptr")))
  expect_equal(follow_ups$sex(fit), follow_ups$sex(fit_design(data, list())))
  DBI::dbDisconnect(connection)
  expect_refusal(follow_ups$sex(fit), "partition", "cannot be read")
  expect_refusal(follow_ups$sex(unserialize(serialize(fit, NULL))), "units", "as `data`")
})

test_that("distributions do not depend on whether a file has any leavers", {
  set.seed(1)
  data <- within(linear_trial(rep(0:1, 1500), periods = 2), {
    x <- x + (time == 2) * exp(rnorm(6000))
    y <- y + 2 * x
    leaves <- id %% 3 == 0
  })
  data <- data[!(data$leaves & data$time == 2), ]
  fit <- function(data) fit_design(data, list())
  expect_equal(follow_ups$shares(fit(as_files(data, data$leaves))), follow_ups$shares(fit(data)))
})

test_that("a subgroup whose outcome does not vary has no error and no p-value", {
  data <- within(designed_panel(), y[sex == "m"] <- 0.7)
  for (design in block_designs[c("weights", "clusters")]) {
    table <- follow_ups$sex(fit_design(as_files(data), design))$effects
    men <- table[table$subgroup == "sex = m", ]
    expect_identical(c(men$estimate, men$std.error, men$p.value), rep(c(0, NA), c(4, 2)))
    expect_true(all(table$std.error[table$subgroup == "sex = f"] > 0.01))
  }
})

test_that("a subgroup's column must be usable in every file", {
  files <- as_files(designed_panel())
  fit <- fit_design(files, list(), method = "empirical")
  part <- readRDS(files$paths[2])
  saveRDS(within(part, sex <- as.list(sex)), files$paths[2])
  expect_refusal(follow_ups$sex(fit), "column", "`by` uses")
  saveRDS(part[names(part) != "sex"], files$paths[2])
  expect_refusal(follow_ups$sex(fit), "column", "needs the column \"sex\"(.|\n)*part2")
})

test_that("a column that small files were not read for skips padding, as the fit did", {
  data <- level_trial(80, 3)
  data[data$id <= 20 & data$time == 1, c("y", "w", "x", "group")] <- NA
  by_group <- function(data) numbers(dyadj_contrast(classical(data), by = "group"))
  expect_equal(by_group(as_files(data)), by_group(data))
})

test_that("small subgroups in blocks are corrected for their own slopes and gaps", {
  skip_on_cran()
  set.seed(1)
  data <- expand.grid(time = 1:2, id = 1:3200)
  data[paste0("x", 1:6)] <- normal_matrix(3200, 6)[data$id, ]
  data$school <- (data$id - 1) %/% 4
  data$x1 <- stats::rnorm(800)[data$school + 1]
  data$w <- data$school %% 2
  data$y <- data$x1 + stats::rnorm(3200)[data$id] + stats::rnorm(6400)
  data$size <- cut(data$id, c(0, 64, 400, Inf), c("small", "middling", "large"))
  gapped <- data[data$time == 2 | data$id > 400 | data$id %% 5 > 0, ]
  by_size <- function(data, rows, ...) {
    control <- dyadj_control(training_rows = rows)
    formula <- y ~ x1 + x2 + x3 + x4 + x5 + x6 | w
    fit <- dyadj(formula, data, ..., missing = "mar", method = "linear", control = control)
    tidy(dyadj_contrast(fit, by = "size"))$std.error
  }
  for (panel in list(data, gapped)) {
    for (cluster in list(NA, "school")) {
      found <- by_size(as_files(panel), 2000, cluster = cluster)
      # In memory, clusters get CR2's whole matrix, and in blocks one factor each.
      limit <- if (is.na(cluster)) 0.01 else 0.02
      expect_lt(max(abs(found / by_size(panel, Inf, cluster = cluster) - 1)), limit)
      expect_equal(by_size(panel, 2000, cluster = cluster), found, tolerance = 1e-6)
    }
  }
})

test_that("a linear fit in blocks allows for many slopes, as HC2 does", {
  set.seed(1)
  data <- data.frame(id = 1:1500, time = 1, w = 0:1, normal_matrix(1500, 100))
  data$y <- data$X1 + stats::rnorm(1500)
  fit <- dyadj(y ~ . | w, data, method = "linear", control = dyadj_control(training_rows = 1000))
  model <- stats::lm(y ~ ., data[-(1:2)])
  x <- stats::model.matrix(model)
  errors <- solve(crossprod(x), t(x))["w", ] * model$residuals / sqrt(1 - stats::hatvalues(model))
  expect_equal(tidy(fit)$std.error, sqrt(sum(errors^2)), tolerance = 0.003)
})
