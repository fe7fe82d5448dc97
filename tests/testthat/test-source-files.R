unsampled <- function(units) {
  which.max(unit_priorities(list(seq_len(units)), with_seed(1, draw_key())))
}

test_that("files give the results of the data frame, however they are split", {
  skip_on_cran()
  data <- large_panel()
  fit <- function(data, rows) {
    dyadj(y ~ . | w, data, seed = 1, control = dyadj_control(training_rows = rows))
  }
  expected <- fit(data, 2000)
  expect_same_fit(fit(as_files(data), 2000), expected)
  expect_same_fit(fit(as_files(data, data$w), 2000), expected)
  expect_same_fit(fit(as_files(data, data$id > 1), 2000), expected)
  small <- data[data$id <= 200, ]
  expect_same_fit(fit(as_files(small), 2000), fit(small, 2000))
})

test_that("that holds in every design that blocks can score", {
  skip_on_cran()
  set.seed(1)
  plain <- large_panel(periods = 4)
  messy <- within(with_dropout(plain), {
    x1[runif(length(id)) < 0.05] <- NA
    x2[id == 7] <- NA
    region <- c("north", "south", "east", "rare")[ifelse(id == 11, 4, id %% 3 + 1)]
    w <- c("control", "new")[w + 1]
    time <- paste("Week", time + 7)
    id <- paste0("u", id)
  })
  skewed <- within(plain[runif(8000) > 0.15, ], {
    y <- replace(exp(2 * y), 5, 1e6)
    x1 <- replace(exp(2 * x1), runif(length(y)) < 0.005, NA)
  })
  cases <- list(
    list(messy), list(messy, missing = "mcar"), list(messy, method = "empirical"),
    list(messy, formula = I(y > 2) ~ poly(x1, 2) * region + scale(x3) | w),
    list(plain[plain$y > 1.3, ], missing = "zero"), list(plain, timing = "after", start = 2),
    list(within(plain, entry <- 1 + id %% 2), start = "entry", timing = "before"),
    list(within(plain, chance <- 0.5), prob = "chance"), list(with_folds(plain), folds = "fold"),
    list(large_panel(3000, rerandomize = 3), control = in_blocks(recursion = "full")),
    list(plain, method = "aipw"), list(plain, method = "gformula"),
    list(plain, method = "baseline"),
    list(plain, outcome = "boost", control = in_blocks(repeats = 2)), list(plain[-17, ]),
    list(skewed), list(plain[plain$id != unsampled(2000) | plain$time != 2, ])
  )
  for (case in cases) {
    fit <- function(data) {
      suppressWarnings(do.call(fit_blocks, c(list(data), case[-1])), "dyadj_warning_weights")
    }
    expected <- fit(case[[1]])
    expect_true(is_in_blocks(expected))
    # The first few units have a file each.
    file <- pmin(match(case[[1]]$id, unique(case[[1]]$id)), 4)
    expect_same_fit(fit(as_files(case[[1]], file)), expected)
  }
})

test_that("text files, empty files and columns of NA are read", {
  data <- large_panel()
  data[4:7] <- round(data[4:7], 3)
  data$x3[data$id %% 3 == 0] <- NA
  write <- function(part, path) write.csv(part, path, row.names = FALSE)
  empty <- tempfile(fileext = ".csv")
  write(data[0, ], empty)
  source <- dyadj_files(c(empty, as_files(data, write = write, extension = ".csv")$paths))
  expect_output(print(source), "4 files")
  expect_same_fit(fit_blocks(source), fit_blocks(data))
})

test_that("intervals, bands, aggregates, contrasts and power come from the sums", {
  data <- large_panel(3000, rerandomize = 3)
  expected <- fit_blocks(data)
  fit <- fit_blocks(as_files(data))
  questions <- list(
    function(fit) confint(fit, simultaneous = TRUE),
    function(fit) confint(fit, method = "bootstrap"),
    function(fit) tidy(aggregate(fit, "cumulative")), function(fit) summary(fit)$tests,
    function(fit) tidy(aggregate(dyadj_contrast(fit))), function(fit) dyadj_power(fit),
    function(fit) tidy(dyadj_contrast(fit, scale = "lift")), glance
  )
  for (ask in questions) {
    expect_equal(ask(fit), ask(expected), tolerance = 1e-8)
  }
  expect_identical(tidy(fit)$std.error[1], 0)
  expect_null(fit$estimates$mean$errors$influence)
  expect_true(all(rapply(unclass(fit), typeof) != "closure"))
  expect_refusal(influence(fit), "units")
  expect_refusal(influence(aggregate(fit)), "units")
  expect_refusal(confint(fit, method = "bootstrap", multiplier = "mammen"), "units")
})

test_that("a unit in two partitions is an error", {
  data <- large_panel()
  by <- ifelse(data$id == 1500, data$time, data$id %% 3)
  expect_refusal(fit_blocks(as_files(data, by)), "partition", "id 1500 is in")
  expect_refusal(fit_blocks(as_files(data, data$time)), "partition", "1999 more")
})

test_that("faults in any partition are reported, and name it", {
  data <- large_panel()
  outside <- which(data$id == unsampled(2000))
  broken <- function(column, value, rows = outside[2]) {
    data[[column]][rows] <- value
    fit_blocks(as_files(data))
  }
  expect_refusal(broken("y", Inf), "value", "time 2\\)(.|\n)*This is in .*part")
  expect_refusal(broken("time", 1), "repeated")
  expect_refusal(broken("time", 9), "blocks", "`time` has a value too rare")
  expect_refusal(broken("w", 2, outside), "blocks", "`w` has a value too rare")
  expect_refusal(broken("w", 1 - data$w[outside[2]]), "blocks", "The arm changes for id")
  expect_refusal(broken("w", 2, 1:150), "blocks", "too small")
  source <- as_files(data)
  saveRDS(within(readRDS(source$paths[2]), x1 <- as.character(x1)), source$paths[2])
  expect_refusal(fit_blocks(source), "value", "`x1` holds numbers as text")
  saveRDS(data[data$id %% 3 == 1, -5], source$paths[2])
  expect_refusal(fit_blocks(source), "column", "x1")
  writeLines("not a file of R", source$paths[2])
  expect_refusal(fit_blocks(source), "partition", "cannot be read")
})

test_that("a file that changes between the passes is an error", {
  reads <- 0
  drifting <- function(path) within(readRDS(path), y <- y + ((reads <<- reads + 1) > 6))
  source <- dyadj_files(as_files(large_panel())$paths, drifting)
  expect_refusal(fit_blocks(source), "partition", "changed while")
})

test_that("small files are read once, until they hold as many rows as the sample", {
  data <- large_panel()
  reads <- character()
  counting <- function(path) {
    reads <<- c(reads, path)
    readRDS(path)
  }
  paths <- as_files(data, data$id %% 40)$paths
  fit <- fit_blocks(dyadj_files(paths, counting))
  expect_equal(coef(fit), coef(fit_blocks(data)))
  # The first also shows the columns.
  expect_equal(sum(table(reads) == 1), 2000 %/% 150 - 1)
})

test_that("what blocks cannot do is refused, with a remedy", {
  source <- as_files(within(large_panel(), site <- id %% 4))
  formulas <- c(
    y ~ I(x1 - mean(x1)) | w, scale(y) ~ x1 | w, I(y > median(y)) ~ x1 | w,
    ifelse(is.na(y), mean(y, na.rm = TRUE), y) ~ x1 | w
  )
  for (formula in formulas) {
    expect_refusal(fit_blocks(source, formula = formula), "blocks", "depends on other rows")
  }
  whole <- fit_blocks(source, strata = "site", control = in_blocks(training_rows = Inf))
  expect_output(print(whole), "4 strata")
  expect_refusal(dyadj_files("absent.csv"), "partition", "no file")
  expect_refusal(dyadj_files(source$paths[c(1, 1)]), "partition", "twice")
  expect_refusal(dyadj(y ~ . | w, source$paths), "argument", "dyadj_files")
})

test_that("levels and dates keep their meaning when partitions store them differently", {
  data <- large_panel()
  data$y <- factor(data$y > 1.5, c(FALSE, TRUE), c("unchanged", "better"))
  data$w <- factor(data$w, 0:1, c("old", "new"))
  data$time <- .Date(19730 + data$time)
  write <- function(part, path) {
    storage.mode(part$time) <- if (nrow(part) > 3) "integer" else "double"
    saveRDS(droplevels(part), path)
  }
  expect_same_fit(fit_blocks(as_files(data, data$id > 1, write)), fit_blocks(data))
  by_arm <- fit_blocks(as_files(data, data$w, write), reference = "old")
  expect_equal(coef(by_arm), coef(fit_blocks(data)))
  expect_refusal(fit_blocks(as_files(within(data, id <- id * 2^53))), "value", "more digits")
})

test_that("folders give their names as columns, and their files to a reader", {
  data <- within(level_trial(80, periods = 2), {
    group <- paste(group, "side")
    joined <- as.Date("2026-01-01") + id %% 9
  })
  root <- tempfile()
  for (part in split(data, data[c("w", "group")])) {
    folder <- file.path(root, paste0("w=", part$w[1]), paste0("group=", URLencode(part$group[1])))
    dir.create(folder, recursive = TRUE)
    kept <- part[!names(part) %in% c("w", "group")]
    utils::write.csv(kept, file.path(folder, "part-0.csv"), row.names = FALSE)
  }
  fit <- function(data, formula = y ~ group + joined | w) tidy(classical(data, formula = formula))
  expect_equal(fit(dyadj_files(root)), fit(data))
  expect_equal(fit(dyadj_files(root, utils::read.csv), y ~ group | w), fit(data, y ~ group | w))
  expect_equal(fit(dyadj_files(root, function(folder) data)), fit(data))
  dir.create(file.path(root, "_delta_log"))
  expect_refusal(dyadj_files(root), "partition", "Delta")
})

test_that("Parquet's long whole numbers keep their digits", {
  skip_if_not_installed("nanoparquet", "0.5.0")
  skip_if_not_installed("bit64")
  data <- level_trial(60, periods = 2, arms = 3)
  data$w <- bit64::as.integer64("1234567890123456789") + data$w
  files <- as_files(data, write = nanoparquet::write_parquet, extension = ".parquet")
  expect_equal(coef(classical(files)), coef(classical(data)))
})

test_that("odd names of files and folders are read, and no part of a Delta table is", {
  skip_if_not(l10n_info()[["UTF-8"]])
  data <- within(level_trial(60, periods = 2), w <- c("5% off", "10%25")[w + 1])
  root <- withr::local_tempdir()
  for (part in split(data, data$w)) {
    folder <- file.path(root, paste0("_the%20arm=", sub("%25", "%2525", part$w[1])))
    dir.create(folder)
    utils::write.csv(part[names(part) != "w"], file.path(folder, "M\u00e4rz.csv"))
  }
  found <- classical(dyadj_files(root), formula = y ~ x | `_the arm`)
  expect_equal(coef(found), coef(classical(data)))
  dir.create(file.path(root, "_delta_log"))
  expect_refusal(dyadj_files(folder), "partition", "Delta")
  expect_refusal(dyadj_files(list.files(folder, full.names = TRUE)), "partition", "Delta")
})

test_that("Parquet's unsigned numbers and lost zones give no wrong result", {
  skip_if_not_installed("nanoparquet", "0.5.0")
  data <- level_trial(60, periods = 3)
  path <- tempfile(fileext = ".parquet")
  large <- within(data, x <- round(2^31 + 1e6 * x))
  nanoparquet::write_parquet(large, path, schema = nanoparquet::parquet_schema(x = "UINT_32"))
  expect_equal(coef(classical(dyadj_files(path))), coef(classical(large)))
  days <- as.POSIXct("2026-03-01", "Asia/Tokyo") + 86400 * 1:3
  nanoparquet::write_parquet(within(data, time <- days[time]), path)
  expect_refusal(classical(dyadj_files(path), start = "2026-03-03"), "start", "time zone")
  found <- classical(dyadj_files(path), start = days[2])
  expect_equal(numbers(found), numbers(classical(data, start = 2)))
})

test_that("many small files share blocks, and give the results of a data frame", {
  data <- large_panel()
  data$group <- ifelse(data$id > 700, "late", "early")
  fits <- lapply(list(data, as_files(data, data$id %% 40)), fit_blocks)
  expect_equal(numbers(fits[[2]]), numbers(fits[[1]]))
  subgroups <- lapply(fits, dyadj_contrast, by = "group")
  expect_equal(numbers(subgroups[[2]]), numbers(subgroups[[1]]))
})
