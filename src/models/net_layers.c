/* The forward and backward pass over a training batch. */
#include "models/net.h"

#include "numeric/kernels.h"

#include <string.h>

NetBatch lay_out_batch(NetShape shape, size_t outputs, size_t capacity, Arena *arena) {
  const size_t rows = round_up(capacity, PAD_ROWS);
  NetBatch batch = {0};
  batch.x = arena_take(arena, rows * shape.inputs, sizeof(float));
  batch.target = arena_take(arena, rows * outputs, sizeof(float));
  float **hidden[] = {&batch.first,        &batch.first_slope, &batch.first_error,
                      &batch.second_slope, &batch.second,      &batch.second_error};
  for (size_t i = 0; i < sizeof hidden / sizeof *hidden; i++)
    *hidden[i] = arena_take(arena, rows * shape.hidden, sizeof(float));
  batch.head = arena_take(arena, rows * shape.heads, sizeof(float));
  batch.power = arena_take(arena, rows * shape.heads, sizeof(float));
  batch.head_error = arena_take(arena, rows * shape.heads, sizeof(float));
  batch.transposed =
      arena_take(arena, shape.hidden * larger(shape.hidden, shape.heads), sizeof(float));
  return batch;
}

static Strided by_rows(const float *values, size_t width) {
  return (Strided){values, width, 1};
}

static Strided by_columns(const float *values, size_t width) {
  return (Strided){values, 1, width};
}

static void forward(const Net *net, const NetBatch *batch) {
  const NetShape shape = net->shape;
  const size_t rows = round_up(batch->rows, PAD_ROWS), hidden = shape.hidden;
  const size_t inputs = net->linear.inputs + 1;
  memset(batch->x + batch->rows * shape.inputs, 0,
         (rows - batch->rows) * shape.inputs * sizeof(float));
  kernels->multiply(rows, hidden, inputs, by_rows(batch->x, shape.inputs),
                    net->weights + shape.first, batch->first, false);
  kernels->silu(rows * hidden, batch->first, batch->first_slope);
  for (size_t constant = hidden - 1; constant < rows * hidden; constant += hidden) {
    batch->first[constant] = 1;
    batch->first_slope[constant] = 0;
  }
  kernels->multiply(rows, hidden, hidden, by_rows(batch->first, hidden),
                    net->weights + shape.second, batch->second, false);
  kernels->silu(rows * hidden, batch->second, batch->second_slope);
  kernels->multiply(rows, shape.heads, hidden, by_rows(batch->second, hidden),
                    net->weights + shape.last, batch->head, false);
  kernels->multiply(rows, shape.heads, inputs, by_rows(batch->x, shape.inputs),
                    net->weights + shape.skip, batch->head, true);
  kernels->exponential(rows * shape.heads, batch->head, batch->power);
}

double batch_loss(const Net *net, const NetBatch *batch) {
  const size_t heads = net->shape.heads, outputs = net->linear.outputs;
  forward(net, batch);
  double loss = 0;
  for (size_t i = 0; i < batch->rows; i++)
    loss += head_loss(net->output, outputs, batch->head + i * heads,
                      batch->power + i * heads, batch->target + i * outputs);
  return loss;
}

/* below = (error * weights') times the slope, for weights of hidden x width. The error is
 * zero past its first `used` columns. */
static void pass_back(const NetBatch *batch, size_t hidden, size_t width, size_t used,
                      const float *weights, const float *error, const float *slope,
                      float *below) {
  const size_t rows = round_up(batch->rows, PAD_ROWS);
  kernels->transpose(hidden, width, weights, batch->transposed);
  kernels->multiply(rows, hidden, used, by_rows(error, width), batch->transposed, below,
                    false);
  kernels->scale_by(rows * hidden, below, slope);
}

void batch_gradient(const Net *net, const NetBatch *batch, float *gradient) {
  const NetShape shape = net->shape;
  const size_t rows = batch->rows, hidden = shape.hidden, heads = shape.heads;
  const size_t outputs = net->linear.outputs;
  forward(net, batch);
  memset(batch->head_error, 0, round_up(rows, PAD_ROWS) * heads * sizeof(float));
  for (size_t i = 0; i < rows; i++)
    head_gradient(net->output, outputs, batch->head + i * heads, batch->power + i * heads,
                  batch->target + i * outputs, batch->head_error + i * heads);
  pass_back(batch, hidden, heads, shape.used_heads, net->weights + shape.last,
            batch->head_error, batch->second_slope, batch->second_error);
  pass_back(batch, hidden, hidden, hidden, net->weights + shape.second,
            batch->second_error, batch->first_slope, batch->first_error);
  kernels->multiply(shape.inputs, heads, rows, by_columns(batch->x, shape.inputs),
                    batch->head_error, gradient + shape.skip, false);
  kernels->multiply(hidden, heads, rows, by_columns(batch->second, hidden),
                    batch->head_error, gradient + shape.last, false);
  kernels->multiply(hidden, hidden, rows, by_columns(batch->first, hidden),
                    batch->second_error, gradient + shape.second, false);
  kernels->multiply(shape.inputs, hidden, rows, by_columns(batch->x, shape.inputs),
                    batch->first_error, gradient + shape.first, false);
}
