/* The net as a model: its linear part, and its evaluation on a block. */
#include "models/net.h"

#include "models/selection.h"
#include "numeric/kernels.h"

/* Selected inputs only: the noise of a useless slope is more than the net can undo. */
static void solve_linear_part(const Training *training, const Moments *moments,
                              Model *model) {
  size_t *chosen = allocate(training->inputs, sizeof(size_t));
  const Linear linear = linear_view(model);
  least_squares(
      moments, chosen,
      select_inputs(training, moments, (size_t)training->settings[SECONDARY], 0, chosen),
      &linear);
  describe_net(training, model);
}

static void fill(float *values, size_t count, float value) {
  for (size_t i = 0; i < count; i++)
    values[i] = value;
}

static Strided transposed(const float *weights, size_t width) {
  return (Strided){weights, 1, width};
}

/* Unlike in training, vectors run along the rows, as the block's columns do. */
static void evaluate_net(const Model *model, const Block *block, Arena *arena) {
  const Net net = net_view(model);
  const NetShape shape = net.shape;
  const size_t stride = round_up(block->rows, PAD_LANES), inputs = model->inputs;
  float *x = arena_take(arena, (inputs + 1) * stride, sizeof(float));
  float *first = arena_take(arena, shape.hidden * stride, sizeof(float));
  float *second = arena_take(arena, shape.hidden * stride, sizeof(float));
  float *head = arena_take(arena, shape.heads * stride, sizeof(float));
  float *power = arena_take(arena, shape.heads * stride, sizeof(float));
  double *spare = arena_take(arena, stride, sizeof(double));
  if (arena->only_counts)
    return;
  for (size_t j = 0; j < inputs; j++) {
    scale_net_input(net.input[j], block->input[j], block->rows, spare, x + j * stride);
    fill(x + j * stride + block->rows, stride - block->rows, 0);
  }
  fill(x + inputs * stride, stride, 1);

  size_t heads = 0;
  for (size_t k = 0; k < model->outputs; k++)
    heads += head_count((Family)net.output[k].family);
  const size_t padded_heads = round_up(heads, PAD_ROWS);
  kernels->multiply(shape.hidden, stride, inputs + 1,
                    transposed(net.weights + shape.first, shape.hidden), x, first, false);
  kernels->silu(shape.hidden * stride, first, NULL);
  fill(first + (shape.hidden - 1) * stride, stride, 1);
  kernels->multiply(shape.hidden, stride, shape.hidden,
                    transposed(net.weights + shape.second, shape.hidden), first, second,
                    false);
  kernels->silu(shape.hidden * stride, second, NULL);
  kernels->multiply(padded_heads, stride, shape.hidden,
                    transposed(net.weights + shape.last, shape.heads), second, head,
                    false);
  kernels->multiply(padded_heads, stride, inputs + 1,
                    transposed(net.weights + shape.skip, shape.heads), x, head, true);
  kernels->exponential(heads * stride, head, power);

  linear_mean(&net.linear, block);
  for (size_t k = 0, at = 0; k < model->outputs; k++) {
    head_results(net.output[k], head + at, power + at, stride, block, k);
    at += stride * head_count((Family)net.output[k].family);
  }
}

const ModelKind net_kind = {
    .name = "net",
    .settings = {"hidden", "steps", "batch", "rate", "sparsity", "patience", "secondary"},
    .samples = true,
    .measure = measure_net,
    .solve = solve_linear_part,
    .train = train_net,
    .evaluate = evaluate_net,
    .is_valid = net_is_valid};
