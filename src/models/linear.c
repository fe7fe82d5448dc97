#include "models/linear.h"

#include "numeric/kernels.h"
#include "numeric/lapack.h"

#include <math.h>
#include <string.h>

size_t linear_size(size_t inputs, size_t outputs) {
  return inputs + outputs * (1 + inputs + outputs);
}

Linear linear_view(const Model *model) {
  const size_t p = model->inputs, k = model->outputs;
  double *reals = model->reals;
  const Linear linear = {p, k, reals, reals + p, reals + p + k, reals + p + k + p * k};
  return linear;
}

void least_squares(const Moments *moments, const size_t *chosen, size_t count,
                   const Linear *linear) {
  const size_t p = linear->inputs, k = linear->outputs;
  double *gram = allocate(count * count, sizeof(double));
  double *right = allocate(count * k, sizeof(double));
  for (size_t j = 0; j < count; j++) {
    const double *products = moments->products + chosen[j] * moments->size;
    for (size_t i = 0; i < count; i++)
      gram[j * count + i] = products[chosen[i]];
    for (size_t output = 0; output < k; output++)
      right[output * count + j] = products[p + output];
  }
  const int rank = solve_semidefinite((int)count, gram, (int)k, right);
  for (size_t output = 0; output < k; output++)
    for (size_t j = 0; j < count; j++)
      linear->slope[output * p + chosen[j]] = right[output * count + j];
  complete_linear(moments, rank, linear);
}

void complete_linear(const Moments *moments, double used, const Linear *linear) {
  const size_t p = linear->inputs, k = linear->outputs, size = moments->size;
  memcpy(linear->centre, moments->mean, p * sizeof(double));
  memcpy(linear->intercept, moments->mean + p, k * sizeof(double));
  const double freedom = fmax((double)moments->rows - used - 1, 1);
  double *covariance = allocate(k * k, sizeof(double));
  double *with_residual = allocate(size, sizeof(double));
  for (size_t a = 0; a < k; a++) {
    memcpy(with_residual, moments->products + (p + a) * size, size * sizeof(double));
    for (size_t j = 0; j < p; j++)
      kernels->add_scaled(size, moments->products + j * size, 0,
                          -linear->slope[a * p + j], with_residual);
    for (size_t b = a; b < k; b++) {
      double product = with_residual[p + b];
      for (size_t j = 0; j < p; j++)
        product -= linear->slope[b * p + j] * with_residual[j];
      covariance[a * k + b] = covariance[b * k + a] = product / freedom;
    }
    /* An exact fit leaves only rounding error, whose correlations mean nothing. */
    if (covariance[a * k + a] * freedom < 1e-12 * moments->products[(p + a) * (size + 1)])
      covariance[a * k + a] = 0;
  }
  covariance_root((int)k, covariance, linear->root);
}

void linear_mean(const Linear *linear, const Block *block) {
  for (size_t output = 0; output < linear->outputs; output++) {
    double *mean = block->mean + output * block->rows;
    const double *slope = linear->slope + output * linear->inputs;
    for (size_t i = 0; i < block->rows; i++)
      mean[i] = linear->intercept[output];
    for (size_t j = 0; j < linear->inputs; j++)
      if (slope[j] != 0)
        kernels->add_scaled(block->rows, block->input[j], linear->centre[j], slope[j],
                            mean);
  }
}

void measure_linear(const Training *training, Model *model) {
  model->real_count = linear_size(training->inputs, training->outputs);
}

void evaluate_linear(const Model *model, const Block *block, Arena *arena) {
  const size_t rows = block->rows, k = model->outputs;
  double *normal = arena_take(arena, rows, sizeof(double));
  if (arena->only_counts)
    return;
  const Linear linear = linear_view(model);
  linear_mean(&linear, block);
  if (!block->draw)
    return;
  memcpy(block->draw, block->mean, rows * k * sizeof(double));
  for (size_t source = 0; source < k; source++) {
    for (size_t i = 0; i < rows; i++)
      normal[i] = noise_normal[block->noise[source * rows + i]];
    for (size_t output = 0; output < k; output++)
      if (linear.root[source * k + output] != 0)
        kernels->add_scaled(rows, normal, 0, linear.root[source * k + output],
                            block->draw + output * rows);
  }
}

bool linear_is_valid(const Model *model) {
  return model->real_count == linear_size(model->inputs, model->outputs);
}

static void solve_ols(const Training *training, const Moments *moments, Model *model) {
  size_t *all = allocate(training->inputs, sizeof(size_t));
  for (size_t j = 0; j < training->inputs; j++)
    all[j] = j;
  const Linear linear = linear_view(model);
  least_squares(moments, all, training->inputs, &linear);
}

const ModelKind ols_kind = {.name = "ols",
                            .samples = true,
                            .measure = measure_linear,
                            .solve = solve_ols,
                            .evaluate = evaluate_linear,
                            .is_valid = linear_is_valid};
