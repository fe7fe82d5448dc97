test_that("an arm or a cluster may be given once, and padding counts as absent", {
  set.seed(1)
  data <- within(clean_panel(), site <- (id + 1) %/% 4 * 2 + w)
  fit <- function(data) numbers(quick_fit(data, missing = "mar", cluster = "site"))
  gone <- c(1, 6, 8)
  padded <- data
  padded[gone, -(1:2)] <- NA
  expect_equal(fit(padded), fit(data[-gone, ]))
  once <- data
  once[once$time > 1, c("w", "site")] <- NA
  expect_equal(fit(once), fit(data))
  expect_equal(numbers(quick_fit(once, start = 2)), numbers(quick_fit(data, start = 2)))
  once$w[1] <- NA
  expect_refusal(fit(once), "value", "`w` has missing")
})

test_that("a user with no events counts, after a left join", {
  set.seed(1)
  data <- within(clean_panel(200), y <- stats::rpois(600, 0.4))
  events <- data[data$y > 0, c("id", "time", "y")]
  joined <- merge(unique(data[c("id", "w", "sex")]), events, all.x = TRUE)
  fit <- function(data) numbers(quick_fit(data, formula = y ~ sex | w, missing = "zero"))
  expect_equal(fit(joined), fit(data))
  expect_equal(fit(as_files(joined)), fit(data))
  joined$y[is.na(joined$y)] <- 1
  expect_refusal(fit(joined), "value", "`time` has missing")
})

test_that("keys that differ only in case or spaces do not pass in silence", {
  set.seed(1)
  data <- within(clean_panel(), id <- paste0("u", id))
  split_in_two <- within(data, id[2] <- toupper(id[2]))
  expect_refusal(quick_fit(split_in_two, missing = "mar"), "case", "U1")
  expect_silent(quick_fit(within(data, id[id == "u2"] <- "U1")))
  data$site <- ifelse(data$id == "u1", "North", c(F = "north", M = "south")[data$sex])
  expect_refusal(quick_fit(data, strata = "site"), "case")
  data$site <- sub("North", "north ", data$site)
  expect_equal(coef(quick_fit(data, strata = "site")), coef(quick_fit(data, strata = "sex")))
})

test_that("the unit may be its own cluster, and other slips in the keys are named", {
  set.seed(1)
  data <- clean_panel()
  expect_equal(coef(quick_fit(data, cluster = "id")), coef(quick_fit(data)))
  twice <- rbind(cbind(data, PARAMCD = "A"), cbind(data, PARAMCD = "B"))
  expect_refusal(quick_fit(twice), "repeated", "`PARAMCD` tells them apart")
  counted <- data.frame(id = 1:120, pid = data$id, data[-(1:2)])
  counted$y <- counted$y + 600 * sin(counted$pid)
  expect_refusal(quick_fit(counted), "cluster", "`pid`")
})

test_that("a unit of measurement is not the id", {
  data <- level_trial(60, periods = 1)[c("w", "x", "y")]
  expect_equal(coef(classical(cbind(data, unit = "mg"))), coef(classical(data)))
})
