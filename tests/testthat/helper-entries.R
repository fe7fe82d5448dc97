# A valid call of every entry point: its name, then its arguments.
entry_calls <- function() {
  set.seed(1)
  runtime <- list(threads = 2L, tick = function(share) NULL)
  x <- matrix(stats::rnorm(240), 60)
  y <- pmax(x[, 1] + stats::rnorm(60), 0)
  table <- list(values = cbind(x, y, y > 0), unit = 1:60, fold = rep(1:2, 30), folds = 2L)
  settings <- list(
    trees = 3, min_split = 2, depth = 2, rate = 0.05, min_leaf = 2, patience = 1, hidden = 8,
    steps = 10, batch = 16, sparsity = 1, secondary = 1, forced = 1, prior_variance = 1
  )
  fit_call <- function(kind, inputs = 4L, family = 0L) {
    request <- list(
      kind = kind, table = 1L, held_out = 2L, inputs = inputs, family = family, key = 1L,
      first_output = if (kind == "logistic") 6L else 5L, settings = settings
    )
    list("fit_models", list(table), list(request), runtime)
  }
  fitted <- function(...) call_entry(fit_call(...))[[1]]
  kinds <- stats::setNames(nm = c("ols", "ridge", "logistic", "forest", "boost", "net"))
  step <- function(outcome, constants = 1) {
    list(
      columns = 1:3, constants = constants, outcome = outcome, y_sampler = fitted("net", 4L, 2L),
      x_sampler = list(kind = "ols", inputs = 5L, outputs = 1L, reals = 1:12 / 9, words = integer())
    )
  }
  in_r <- list(inputs = 4L, outputs = 1L, evaluate = function(x) x[, 1])
  layout <- list(carried = 1L, evolving = 1L, periods = 2L, summaries = TRUE)
  rollout <- function(outcome, thresholds = NULL) {
    history <- cbind(x, y)[1:5, ]
    steps <- list(step(outcome), step(outcome))
    list("roll_out", history, 5:1, 1:5, layout, steps, FALSE, 32L, thresholds, 1L, runtime)
  }
  stage <- list(
    weight = rep(0:1 + 0, 30), candidates = x, gamma = x[, 1], cells = 1:2, slope_cells = c(1L, 1L),
    pull = rep(1, 60), leverage = rep(0.01, 60)
  )
  sum_call <- list("sum_stages", y, rep(1, 60), list(stage))
  stratum <- rep(1:2, each = 30)
  rows <- list(sums = call_entry(sum_call), stratum = stratum, independent = 0:59 %/% 3L + 1L)
  totals <- list(sums = rowsum(rows$sums, stratum), stratum = 1:2)
  columns <- list(y, list(x = x, j = 2L, limits = c(-1, 1)))
  fixed <- list(weight = stage$weight, candidates = columns, coefficients = c(1, 0.5, 0.5))
  target <- list(y = list(x = x, j = 1L), included = rep(1, 60), stages = list(fixed))
  block <- list(row = stratum, stratum = stratum, small_sample = TRUE)
  whole <- c(totals, list(stages = list(stage[c("cells", "slope_cells")])))
  piece <- list(list(x = x, rows = 3:1, columns = 1:2), list(x = x, rows = 1:3, columns = 4L))
  difference <- list(rows = cbind(c(1L, 3L)), weights = cbind(c(1, -1)))
  scored <- c(rows[-1], list(cluster = rows$independent, small_sample = TRUE))
  by_unit <- list(y = y, included = rep(1, 60), stages = list(stage))
  summed <- list(sums = rows$sums, totals = totals, stages = list(stage))
  offsets <- list(values = cbind(y), row = c(1:60, 60:1))
  chain <- list(values = cbind(1, x), reach = rep(0:3, 15), is_gap = x[, 1:3] > 0.5)
  law <- list(weights = rbind(x[1:2, 1:3], diag(3)), variance = 1:3 + 0)
  links <- list(list(columns = 1:3, reach = 1L), list(columns = c(1L, 4L, 5L), reach = 3L))
  fitted_chain <- list(
    values = chain$values, weights = law$weights, centre = 1:5 / 9, scale = x[, 1:2],
    link = c(1L, 2L, 2L), periods = 2L
  )
  path <- list(directions = x[1:10], carry = x[1:6], slopes = x[1:10], in_own = y, in_shared = y)
  path$pull <- x[, 1:2]
  c(
    fit = lapply(kinds, fit_call),
    predict = lapply(kinds, function(kind) list("predict", fitted(kind), x, NULL, runtime)),
    list(
      draw = list("predict", fitted("net", 4L, 2:1), x, sample.int(4096, 120) - 1L, runtime),
      rollout = rollout(fitted("forest")), rollout_in_r = rollout(in_r),
      shares = rollout(fitted("net"), matrix(0:3 + 0, 2)),
      sums = sum_call, calibrate = list("calibrate", y, c(rows, has_offset = FALSE), list(stage)),
      offset = list("calibrate", y, c(rows, has_offset = TRUE), list(stage)),
      score = list("score", list(by_unit, summed), scored, runtime),
      last = list("last_true", x > 0.5),
      variances = list("combined_variances", crossprod(x), difference),
      scales = list("column_scales", columns, 60L),
      forms = list("quadratic_forms", x, c(4L, 1L), crossprod(x[, 1:2])),
      cubes = list("combined_powers", x, difference, stratum, 2L, 3L),
      block = list("score_block", list(target, target), block, list(whole, whole), runtime),
      block_sums = list("score_block", list(target), block, NULL, runtime),
      bound = list("bind_columns", columns, 60L, c(0, 1), c(1, 2)),
      products = list("cross_products", columns, 60L),
      combined = list("combine_columns", list(x, x), difference, offsets),
      added = list("add_to_rows", list(matrix(0, 3, 4)), 3:2, list(x[1:2, ])),
      shapes = list("baseline_shapes", x, 0, rep(0.25, 4)), largest = list("largest_size", y),
      gathered = list("gather", y, c(3L, NA, 60L)), taken = list("take_columns", x, c(4L, 1L)),
      placed = list("place_rows", c(1L, 2L, 2L), c(2L, NA, 1L), c(2L, 2L)),
      stacked = list("stack_rows", list(piece, piece)), few = list("number_few", c("b", "a", "b")),
      seen = list("sum_seen", c(chain, list(sampling = y, lifted = x[, 1:3]))),
      errors = list("chain_errors", fitted_chain, list(path), runtime),
      chain = list("sum_chain", chain, law, y, links),
      gaps = list("fill_gaps", chain, law, list(label = stratum, count = 2L, weight = y)),
      regress = list("regress", crossprod(x) / 60, 0:2, c(0.1, 0.1), 60, TRUE, 0),
      folds = list("assign_folds", rep(1:2, 5), 3L, 1L),
      gaussian = list("gaussian_draws", crossprod(x), 5L, 1L, runtime),
      largest = list("multiplicities", cor(x), list(
        limit = 2, tails = 2L, beyond = cbind(c(2.2, 3)), spread = c(4, 5), draws = 30L,
        inverse_chi = c(0.2, 0.3)
      ), runtime),
      drawn = list("draw_again", list(
        totals = x, size = y^0, weight = y^0, stratum = sort(stratum), is_treated = 1:60 %% 2L
      ), 5L, 1L, runtime),
      pseudo = list("pseudo_outcomes", list(
        time = y, status = 1:60 %% 3L, scores = exp(x[, 1:3]), censoring = y / 2
      ), list(
        end = 1:3 / 2, from = 1:3 / 2 - 0.25, censoring = 1:3 / 4, centre = 1:3 / 2 - 0.2,
        hazards = abs(x[1:3, 1:2]), most_weight = 20, factor = c(1, 1.1, 0.9)
      ), 2:3),
      two_point = list("two_point_draws", x, 70L, c(-1, 1, 0.5), 1L, runtime),
      lorenz = list("lorenz96", t(x), y, 2L, 0.01, runtime),
      hash = list("hash_rows", list(1:3, c("a", "", NA), c(0.5, NA, 2), c(TRUE, NA, FALSE)), 1L),
      hashes = list("sum_hashes", list(1:3, c(0.5, NA, 2)), 1L, runtime),
      by_row = list("sum_into_rows", c(1, NA, 3), c(2L, 1L, NA), 2L),
      runs = list("number_runs", c("a", "a", "b")), sizes = list("count_groups", c(2L, 1L, 1L)),
      threads = list("usable_threads", 2L), kernels = list("use_kernels", "none"),
      product = list("run_kernel", c(8L, 16L, 3L), 2L), peak = list("run_kernel", NULL, 2L),
      gradient = list("net_gradient", x, cbind(y), 0L, 8L, stats::rnorm(768, sd = 0.1))
    )
  )
}

call_entry <- function(call) {
  do.call(.Call, c(list(get(paste0("C_", call[[1]]))), call[-1]))
}

each_kernel <- function(run) {
  original <- .Call(C_use_kernels, "")
  on.exit(.Call(C_use_kernels, original))
  lapply(c("baseline", "avx2", "avx512"), function(name) {
    .Call(C_use_kernels, name)
    run()
  })
}
