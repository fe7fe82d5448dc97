# The vector kernels against the core's peak, and what wider vectors and a second thread gain.
#   Rscript kernels.R [results.csv]
# The peak is measured: a loop of multiply-adds that never leaves the registers.
source(system.file("benchmarks", "measure.R", package = "dyadj"))
internal <- asNamespace("dyadj")

gigaflops <- function(sizes, repeats) {
  operations <- .Call(internal$C_run_kernel, sizes, repeats)
  operations / 1e9 / fastest(.Call(internal$C_run_kernel, sizes, repeats))
}

# Multiply-adds count twice. The backward pass needs no gradient in the inputs.
training_gigaflops <- function(rows = 5600, inputs = 47, outputs = 10, steps = 8000, batch = 64) {
  set.seed(1)
  values <- matrix(stats::rnorm(rows * (inputs + outputs)), rows)
  table <- list(values = values, unit = seq_len(rows), fold = rep(1L, rows), folds = 2L)
  settings <- list(steps = steps, batch = batch, patience = 1, secondary = 0)
  request <- list(
    kind = "net", table = 1L, held_out = 2L, inputs = inputs, first_output = inputs + 1,
    family = integer(outputs), key = 1L,
    settings = utils::modifyList(internal$net_settings(rows), settings)
  )
  per_row <- 2 * (inputs + 1) * (32 + 2 * outputs) + 3 * 32 * (32 + 2 * outputs)
  seconds <- fastest(.Call(internal$C_fit_models, list(table), list(request), list(threads = 1)))
  2 * per_row * steps * batch / 1e9 / seconds
}

panel <- sim_lorenz96(1000, seed = 1)
default_fit <- function(threads) {
  fastest(dyadj(y ~ . | w, panel, seed = 1, control = dyadj_control(threads = threads)))
}
paper_fit <- function(threads) {
  control <- dyadj_control("paper", threads = threads)
  fastest(dyadj(y ~ . | w, panel, outcome = "forest", transition = "mlp", control = control), 2)
}

is_available <- function(path) .Call(internal$C_use_kernels, path) == path
paths <- Filter(is_available, c("baseline", "avx2", "avx512"))
results <- do.call(rbind, lapply(paths, function(path) {
  .Call(internal$C_use_kernels, path)
  data.frame(
    path,
    peak = gigaflops(NULL, 5e7), product = gigaflops(c(64L, 32L, 48L), 5e4),
    training = training_gigaflops(), default_1 = default_fit(1), default_2 = default_fit(2),
    paper_1 = if (path == paths[length(paths)]) paper_fit(1) else NA, paper_2 = paper_fit(2)
  )
}))
report(results)
