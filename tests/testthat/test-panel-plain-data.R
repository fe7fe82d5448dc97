test_that("every kind of data frame gives the same result, and stays unchanged", {
  data <- small_panel()
  run <- function(data) numbers(fit_ols_var(data, formula = y ~ x1 + x2 + x3 | w))
  expected <- run(data)
  as_class <- function(class, ...) structure(data, class = c(class, "data.frame"), ...)
  index <- data.frame(id = factor(data$id), time = factor(data$time))
  extra <- data
  extra[c("weights", ".period", "fold", "(x)")] <- list(NA, "a", 1, Inf)
  extra$notes <- as.list(data$id)
  versions <- list(
    as_class(c("tbl_df", "tbl")), as_class("data.table"),
    as_class(c("grouped_df", "tbl_df", "tbl"), groups = data.frame(w = 0:1)),
    structure(data[-(1:2)], class = c("pdata.frame", "data.frame"), index = index),
    extra, rbind(data[1:5, ], NA, data[-(1:5), ], NA)
  )
  for (version in versions) {
    before <- serialize(version, NULL, version = 2)
    expect_identical(run(version), expected)
    expect_identical(serialize(version, NULL, version = 2), before)
  }
})

test_that("every kind of column gives the same result", {
  data <- within(small_panel(), x3 <- round(10 * x3))
  expected <- numbers(fit_ols_var(data))
  labelled <- function(values, ...) structure(values, ..., class = "haven_labelled")
  changes <- list(
    list(id = sprintf("unit %03d", data$id)), list(id = factor(data$id)),
    list(x3 = as.integer(data$x3)), list(x1 = scale(data$x1)), list(y = I(data$y)),
    list(w = labelled(2 - data$w, labels = c(Drug = 1, Placebo = 2)), x3 = labelled(data$x3))
  )
  for (change in changes) {
    version <- data
    version[names(change)] <- change
    expect_equal(numbers(fit_ols_var(version)), expected)
  }
  coded <- rbind(data, NA)
  coded$w <- labelled(c("B", "A")[coded$w + 1], labels = c(Drug = "A", Placebo = "B"))
  expect_equal(names(coef(fit_ols_var(coded)))[1], "Drug vs Placebo @ 1")
  expect_equal(names(coef(fit_ols_var(coded, reference = "A")))[1], "Placebo vs Drug @ 1")
  coded <- data
  coded$y <- labelled(replace(data$y, 3, -99), na_values = -99)
  expect_refusal(fit_ols_var(coded, missing = "fail"), "incomplete", "id 1 at time 3")

  skip_if_not_installed("bit64")
  data$id <- bit64::as.integer64("9007199254740992") + data$id
  data$x3 <- bit64::as.integer64(data$x3)
  expect_equal(numbers(fit_ols_var(data)), expected)
})

test_that("a file read with the wrong settings gives the same result or names the cause", {
  data <- within(small_panel(), time <- as.Date("2026-03-30") + time)
  expected <- numbers(fit_ols_var(data))
  file <- tempfile()
  on.exit(unlink(file))
  read <- function(...) fit_ols_var(read.csv(file, ...), formula = y ~ x1 + x2 + x3 | w)

  write.table(data, file, sep = ";", row.names = FALSE)
  expect_refusal(read(), "column", "semicolons")
  write.csv2(data, file, row.names = FALSE)
  expect_refusal(read(sep = ";"), "value", "numbers as text")
  expect_equal(numbers(read(sep = ";", dec = ",")), expected)
  write.csv(within(data, time <- format(time, "%d/%m/%Y")), file, row.names = FALSE)
  expect_equal(numbers(read()), expected)
  expect_equal(numbers(read(stringsAsFactors = TRUE)), expected)
  write.csv(within(data, time <- format(time, "%Y/%m/%d")), file, row.names = FALSE)
  cat(",,,,,,\n", file = file, append = TRUE)
  expect_equal(numbers(read(stringsAsFactors = TRUE)), expected)
  names(data)[1] <- "X.U.FEFF.id"
  expect_refusal(fit_ols_var(data), "column", "byte-order mark")
})

test_that("labels stay text in messages, printouts and paths", {
  data <- within(small_panel(200, rerandomize = 2, periods = 2), w <- c("{a}>%s", "\"b\"")[w + 1])
  expect_output(print(fit_ols_var(data)), "{a}>%s>\"b\"", fixed = TRUE)
  paths <- list(`{x}` = "{y}", b = "b")
  expect_refusal(fit_ols_var(data, paths = paths), "path", "[{]x[}].*[{]y[}]")
  # Both sequences would be spelled "a>a>a".
  data$w <- ifelse(data$w == "\"b\"", "a", "a>a")
  expect_equal(nrow(fit_ols_var(data)$paths), 4)
})

test_that("wide data become long with reshape()", {
  data <- small_panel()[c("id", "time", "w", "y")]
  spread <- reshape(data, direction = "wide", v.names = "y", sep = "_")
  long <- reshape(spread, direction = "long", varying = c("y_1", "y_2", "y_3"), sep = "_")
  expect_equal(numbers(fit_ols_var(long)), numbers(fit_ols_var(data)))
})
