/* The net as a model: its linear part, and its evaluation on a block. */
#include "models/net.h"

#include "models/selection.h"
#include "numeric/kernels.h"

#include <math.h>
#include <string.h>

/* On inputs of unit variance. The penalty leaves dropped inputs with weights below this.
 */
static const float NEGLIGIBLE_WEIGHT = 1e-6F;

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

/* The weights that a block needs: a row for each input that varies and has an effect,
 * then one for the bias, which takes in the constant inputs. */
typedef struct {
  float *x, *first, *skip;
  size_t count;
} LiveInputs;

static bool has_effect(const float *weights, size_t width) {
  for (size_t i = 0; i < width; i++)
    if (fabsf(weights[i]) > NEGLIGIBLE_WEIGHT)
      return true;
  return false;
}

static void add_row(float *sum, const float *row, size_t width, float factor) {
  for (size_t i = 0; i < width; i++)
    sum[i] += factor * row[i];
}

static void gather_inputs(const Net *net, const Block *block, size_t stride,
                          double *spare, LiveInputs *live) {
  const NetShape shape = net->shape;
  const size_t inputs = net->linear.inputs;
  const float *first = net->weights + shape.first, *skip = net->weights + shape.skip;
  for (size_t j = 0; j <= inputs; j++) {
    const float *to_hidden = first + j * shape.hidden, *to_heads = skip + j * shape.heads;
    float *x = live->x + live->count * stride;
    if (j == inputs) {
      fill(x, stride, 1);
    } else if (j - block->first_constant >= block->constants &&
               (has_effect(to_hidden, shape.hidden) ||
                has_effect(to_heads, shape.heads))) {
      scale_net_input(net->input[j], block->input[j], block->rows, spare, x);
      fill(x + block->rows, stride - block->rows, 0);
    } else {
      continue;
    }
    memcpy(live->first + live->count * shape.hidden, to_hidden,
           shape.hidden * sizeof(float));
    memcpy(live->skip + live->count++ * shape.heads, to_heads,
           shape.heads * sizeof(float));
  }
  for (size_t j = block->first_constant; j < block->first_constant + block->constants;
       j++) {
    float value;
    scale_net_input(net->input[j], block->input[j], 1, spare, &value);
    add_row(live->first + (live->count - 1) * shape.hidden, first + j * shape.hidden,
            shape.hidden, value);
    add_row(live->skip + (live->count - 1) * shape.heads, skip + j * shape.heads,
            shape.heads, value);
  }
}

/* Unlike in training, vectors run along the rows, as the block's columns do. */
static void evaluate_net(const Model *model, const Block *block, Arena *arena) {
  const Net net = net_view(model);
  const NetShape shape = net.shape;
  const size_t stride = round_up(block->rows, PAD_LANES);
  LiveInputs live = {0};
  live.x = arena_take(arena, shape.inputs * stride, sizeof(float));
  live.first = arena_take(arena, shape.inputs * shape.hidden, sizeof(float));
  live.skip = arena_take(arena, shape.inputs * shape.heads, sizeof(float));
  float *first = arena_take(arena, shape.hidden * stride, sizeof(float));
  float *second = arena_take(arena, shape.hidden * stride, sizeof(float));
  float *head = arena_take(arena, shape.heads * stride, sizeof(float));
  float *power = arena_take(arena, shape.heads * stride, sizeof(float));
  double *spare = arena_take(arena, stride, sizeof(double));
  if (arena->only_counts)
    return;
  gather_inputs(&net, block, stride, spare, &live);

  const size_t heads = shape.used_heads, padded_heads = round_up(heads, PAD_ROWS);
  kernels->multiply(shape.hidden, stride, live.count,
                    transposed(live.first, shape.hidden), live.x, first, false);
  kernels->silu(shape.hidden * stride, first, NULL);
  fill(first + (shape.hidden - 1) * stride, stride, 1);
  kernels->multiply(shape.hidden, stride, shape.hidden,
                    transposed(net.weights + shape.second, shape.hidden), first, second,
                    false);
  kernels->silu(shape.hidden * stride, second, NULL);
  kernels->multiply(padded_heads, stride, shape.hidden,
                    transposed(net.weights + shape.last, shape.heads), second, head,
                    false);
  kernels->multiply(padded_heads, stride, live.count, transposed(live.skip, shape.heads),
                    live.x, head, true);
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
