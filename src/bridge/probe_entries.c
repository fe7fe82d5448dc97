/* Entry points that let tests and benchmarks look inside. */
#include "bridge/entries.h"
#include "bridge/values.h"
#include "models/net.h"
#include "numeric/kernels.h"

#include <limits.h>
#include <math.h>
#include <string.h>

SEXP call_usable_threads(SEXP requested) {
  return Rf_ScalarInteger(usable_threads(read_int(requested, 1, INT_MAX, "threads")));
}

/* Switches to the named kernels if this processor has them. Returns those now in use. */
SEXP call_use_kernels(SEXP name) {
  for (int i = 0; available_kernels(i); i++)
    if (strcmp(available_kernels(i)->name, read_string(name, "name")) == 0)
      kernels = available_kernels(i);
  return Rf_mkString(kernels->name);
}

static void to_row_major(Matrix matrix, size_t width, float *result) {
  for (size_t i = 0; i < matrix.rows; i++)
    for (size_t j = 0; j < matrix.columns; j++)
      result[i * width + j] = (float)matrix.values[j * matrix.rows + i];
}

/* The loss of a net, then its gradient. x and target are already scaled. */
SEXP call_net_gradient(SEXP x, SEXP target, SEXP family, SEXP hidden, SEXP weights) {
  const Matrix input = read_matrix(x, "x"), output = read_matrix(target, "target");
  const int *law = read_ints(family, output.columns, 0, FAMILIES - 1, "family");
  ensure(input.rows == output.rows && output.columns > 0, "target");
  Net net = {.linear = {.inputs = input.columns, .outputs = output.columns},
             .output = allocate(output.columns, sizeof(NetOutput))};
  size_t heads = 0;
  for (size_t k = 0; k < output.columns; k++) {
    net.output[k] = (NetOutput){.family = law[k], .scale = 1};
    heads += head_count((Family)law[k]);
  }
  net.shape = net_shape(input.columns, read_size(hidden, 1, 1024, "hidden"), heads);
  const size_t count = net.shape.count;
  net.weights = allocate(count, sizeof(float));
  to_row_major((Matrix){read_doubles(weights, count, "weights"), count, 1}, 1,
               net.weights);

  Arena counter = counting_arena();
  lay_out_batch(net.shape, output.columns, input.rows, &counter);
  Arena arena = arena_on(allocate(counter.used, 1));
  NetBatch batch = lay_out_batch(net.shape, output.columns, input.rows, &arena);
  batch.rows = input.rows;
  to_row_major(input, net.shape.inputs, batch.x);
  to_row_major(output, output.columns, batch.target);
  for (size_t i = 0; i < input.rows; i++)
    batch.x[i * net.shape.inputs + input.columns] = 1;

  float *gradient = allocate(count, sizeof(float));
  batch_gradient(&net, &batch, gradient);
  SEXP result = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)count + 1));
  REAL(result)[0] = batch_loss(&net, &batch);
  for (size_t i = 0; i < count; i++)
    REAL(result)[i + 1] = gradient[i];
  UNPROTECT(1);
  return result;
}

/* Repeats a product of sizes (m, n, k), or with no sizes a loop at the core's peak rate.
 * Returns the number of floating-point operations. */
SEXP call_run_kernel(SEXP sizes, SEXP repeats) {
  const size_t count = read_size(repeats, 1, INT_MAX, "repeats");
  if (sizes == R_NilValue) {
    const bool is_finite = isfinite(kernels->multiply_add_only(count, 0.5F));
    return Rf_ScalarReal(2.0 * is_finite * PEAK_SUMS * (double)(kernels->lanes * count));
  }
  const int *size = read_ints(sizes, 3, 1, 4096, "sizes");
  const size_t m = (size_t)size[0], n = (size_t)size[1], k = (size_t)size[2];
  ensure(m % PAD_ROWS == 0 && n % PAD_LANES == 0, "sizes");
  const Strided a = {allocate(m * k, sizeof(float)), k, 1};
  const float *b = allocate(k * n, sizeof(float));
  float *c = allocate(m * n, sizeof(float));
  for (size_t i = 0; i < count; i++)
    kernels->multiply(m, n, k, a, b, c, false);
  return Rf_ScalarReal(2.0 * (double)(m * n * k) * (double)count);
}
