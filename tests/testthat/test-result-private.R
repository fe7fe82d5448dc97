holds <- function(x, text) {
  length(grepRaw(text, serialize(x, NULL), fixed = TRUE)) > 0
}

saved_again <- function(x) {
  unserialize(serialize(x, NULL))
}

# The texts are put together here, so that no source reference holds them.
secret <- paste0("SEC", "RET")

private_trial <- function(units = 200) {
  data <- level_trial(units, periods = 2)
  cbind(data, email = paste0(secret, data$id))
}

test_that("a saved fit holds no other column, and subgroups by one need the same data", {
  for (units in c(200, 1500)) {
    data <- private_trial(units)
    for (route in by_every_route(data)) {
      fit <- local(classical(route, control = in_blocks()))
      gc()
      expected <- tidy(dyadj_contrast(fit, by = "group"))
      expect_equal(expected$estimate[1], lm_effects(~ w + x, data[data$group == "a", ])[1])
      expect_false(holds(fit, secret) || holds(fit, basename(tempdir())))
      saved <- saved_again(fit)
      expect_refusal(dyadj_contrast(saved, by = "group"), "units", "as `data`")
      expect_equal(tidy(dyadj_contrast(saved, by = "group", data = route)), expected)
    }
    saved <- saved_again(classical(data, control = in_blocks()))
    by_group <- function(data) tidy(dyadj_contrast(saved, by = "group", data = data))
    expect_equal(by_group(data[rev(seq_len(nrow(data))), ]), by_group(data))
    expect_refusal(by_group(within(data, y[1] <- 0)), "changed")
    expect_equal(nrow(tidy(dyadj_contrast(saved, by = ~ x > 0))), 4)
  }
})

test_that("without an id, the rows must come in the same order", {
  data <- private_trial()[1:200 * 2, -(1:2)]
  saved <- saved_again(classical(data))
  expect_refusal(dyadj_contrast(saved, by = "group", data = data[200:1, ]), "changed")
})

test_that("the call and the events leave nothing behind, and update() still finds them", {
  data <- private_trial()
  events <- data.frame(id = 1:9, time = 2, strategy = "hypothetical", reason = secret)
  read <- function(password) data
  fits <- list(
    eval(bquote(dyadj(y ~ x | w, read(.(secret)), method = "linear", missing = "mar"))),
    dyadj(y ~ x | w, data, method = "linear", missing = "mar", intercurrent = events),
    do.call(dyadj, list(y ~ x | w, data, method = "linear", missing = "mar", intercurrent = events))
  )
  for (fit in fits) {
    again <- update(fit, level = 0.9)
    expect_equal(coef(again), coef(fit))
    expect_false(holds(fit, secret) || holds(again, secret) || holds(aggregate(fit), secret))
  }
  expect_equal(coef(update(saved_again(fits[[3]]), data = data)), coef(fits[[3]]))
})

test_that("files below the working directory are found again by their relative paths", {
  withr::local_dir(withr::local_tempdir())
  saveRDS(private_trial(1500), "trial.rds")
  fit <- classical(dyadj_files("trial.rds"), control = in_blocks())
  expect_false(holds(fit, basename(getwd())))
  expect_equal(dyadj_diagnose(saved_again(fit))$checks, dyadj_diagnose(fit)$checks)
})

test_that("what a fit holds goes when the fit does", {
  gc()
  before <- length(references)
  fit <- classical(private_trial())
  rm(fit)
  gc()
  expect_lte(length(references), before)
})

test_that("fits of earlier formats can be stripped, and keep their results", {
  for (version in 2:4) {
    for (name in c("memory", "blocks", "files")) {
      old <- readRDS(test_path("fixtures", sprintf("%s-format-%d.rds", name, version)))$fit
      stripped <- saved_again(update(old, refit = FALSE))
      expect_equal(tidy(stripped), tidy(old))
      kept <- c(names(stripped$dataset$sample$traits), names(stripped$dataset$store$data))
      expect_false(any(kept %in% c("school", "site", "size", "x3")))
      expect_false(holds(stripped, "/Rtmp"))
      if (name != "files") {
        by_x <- function(fit) tidy(dyadj_contrast(fit, by = ~ x1 > 4))
        expect_equal(by_x(stripped), by_x(old))
      }
    }
  }
})

test_that("a fit holds neither its script, nor other settings, nor the names of rows", {
  data <- private_trial(1500)
  row.names(data) <- paste0(secret, seq_len(nrow(data)))
  script <- withr::local_tempfile(lines = c(
    paste0("settings <- list(power = 2, password = '", secret, "')"),
    "dyadj(y ~ I(x^settings$power) + sapply(x, function(v) v) | w, route, method = 'linear',",
    "      level = if (TRUE) {0.9}, control = in_blocks())"
  ))
  for (route in c(list(data), by_every_route(data))) {
    fit <- source(script, local = TRUE, keep.source = TRUE)$value
    expect_false(holds(fit, secret))
    expect_equal(coef(fit), coef(classical(data, formula = y ~ I(x^2) + x | w)))
  }
  expect_refusal(dyadj_diagnose(classical(data), data = datasets::cars), "changed")
})
