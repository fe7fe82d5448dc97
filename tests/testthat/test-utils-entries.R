damages <- list(
  function(x) NULL, function(x) x[0], function(x) x[-1], function(x) c(x, x), function(x) "text",
  function(x) list(x), function(x) sum, function(x) as.raw(1:3), function(x) unname(c(x)),
  function(x) if (is.integer(x)) x + 0 else as.integer(x), function(x) t(x), function(x) rev(x),
  function(x) replace(x, sample.int(length(x), 1), NA),
  function(x) replace(x, sample.int(length(x), 1), sample(c(-1L, 0L, 1L, 3L, 257L), 1)),
  function(x) replace(x, sample.int(length(x), 1), sample(c(-Inf, Inf, 0.5, -1e300, 1e300), 1)),
  function(x) if (length(x) > 9) replace(x, sample.int(length(x), 3), sample.int(2e9, 3)) else x
)

damage <- function(value) {
  if (is.list(value) && length(value) > 0 && runif(1) < 0.9) {
    part <- sample.int(length(value), 1)
    return(replace(value, part, list(damage(value[[part]]))))
  }
  tryCatch(suppressWarnings(sample(damages, 1)[[1]](value)), error = function(error) NULL)
}

test_that("the calls here reach every entry point", {
  registered <- names(getDLLRegisteredRoutines("dyadj")$.Call)
  expect_setequal(vapply(entry_calls(), `[[`, "", 1), registered)
})

test_that("a damaged argument gives an R error or a result, and harms no later call", {
  calls <- entry_calls()
  expected <- lapply(calls, call_entry)
  messages <- unlist(lapply(rep(calls, 150), function(call) {
    part <- 1 + sample.int(length(call) - 1, 1)
    call[part] <- list(damage(call[[part]]))
    may_decline <- call[[1]] %in% c("gather", "place_rows", "number_few")
    tryCatch(if (is.null(call_entry(call)) && !may_decline) "no result", error = conditionMessage)
  }))
  expect_gt(length(messages), 1500)
  expect_match(messages, "got an invalid|LAPACK|allocate")
  expect_identical(lapply(calls, call_entry), expected)
})

test_that("a fit whose models were edited by hand is refused", {
  fit <- dyadj(y ~ . | w, small_panel(150), seed = 1)
  edits <- expression(reals <- reals[-1], words <- words[-1], inputs <- 2L, reals[1] <- NA)
  for (edit in edits) {
    edited <- fit
    model <- learnt_of(fit)$state$models[[1]][[1]]
    edited$analyses$y$learnt$state$models[[1]][[1]] <- eval(bquote(within(model, .(edit))))
    expect_error(dyadj_distribution(edited, thresholds = 1), "got an invalid `model`")
  }
})

test_that("an allocation that fails is an R error", {
  call <- entry_calls()$fit.net
  call[[3]][[1]]$settings$batch <- 1e7
  saved <- mem.maxVSize()
  on.exit(mem.maxVSize(saved))
  mem.maxVSize(gc()[2, 4] + 1000)
  expect_error(call_entry(call), "memory|allocate")
})
