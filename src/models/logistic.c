/* Logistic regression with a normal prior, on the first few inputs and on those of
 * the rest that forward selection finds useful. The output is 0 or 1. */
#include "models/linear.h"
#include "models/selection.h"
#include "numeric/columns.h"
#include "numeric/lapack.h"

#include <math.h>
#include <string.h>

enum { FORCED, PRIOR_VARIANCE };
enum { MAX_ITERATIONS = 50 };

/* The prior variance of the intercept. That of the slopes is a setting, for inputs with a
 * standard deviation of one. */
static const double INTERCEPT_PRIOR = 25;

static double logistic(double log_odds) {
  return 1 / (1 + exp(-log_odds));
}

/* size x rows: a constant, then the chosen inputs, standardized. */
static const double *design_matrix(const Training *training, const Moments *moments,
                                   const size_t *chosen, const double *sd, size_t size) {
  double *x = allocate(size * training->rows, sizeof(double));
  double *values = allocate(training->rows, sizeof(double));
  for (size_t i = 0; i < training->rows; i++)
    x[i * size] = 1;
  for (size_t j = 0; j + 1 < size; j++) {
    copy_input(training, chosen[j], values);
    for (size_t i = 0; i < training->rows; i++)
      x[i * size + j + 1] = (values[i] - moments->mean[chosen[j]]) / sd[j];
  }
  return x;
}

/* Takes one Newton step, shortened if it is long. Returns its largest entry. */
static double newton_step(const double *x, const double *y, size_t rows, size_t size,
                          double slope_prior, double *coefficient) {
  const void *mark = memory_mark();
  double *step = allocate(size, sizeof(double)),
         *hessian = allocate(size * size, sizeof(double));
  double *weighted = allocate(size * rows, sizeof(double));
  for (size_t j = 0; j < size; j++) {
    hessian[j * (size + 1)] = 1 / (j == 0 ? INTERCEPT_PRIOR : slope_prior);
    step[j] = -coefficient[j] * hessian[j * (size + 1)];
  }
  for (size_t i = 0; i < rows; i++) {
    double log_odds = 0;
    for (size_t j = 0; j < size; j++)
      log_odds += coefficient[j] * x[i * size + j];
    const double chance = logistic(log_odds), root_weight = sqrt(chance * (1 - chance));
    for (size_t j = 0; j < size; j++) {
      step[j] += (y[i] - chance) * x[i * size + j];
      weighted[j * rows + i] = root_weight * x[i * size + j];
    }
  }
  add_cross_products(rows, size, columns_in(weighted, rows, size), hessian);
  solve_semidefinite((int)size, hessian, 1, step);
  double largest = 0;
  for (size_t j = 0; j < size; j++)
    largest = fmax(largest, fabs(step[j]));
  for (size_t j = 0; j < size; j++)
    coefficient[j] += step[j] / fmax(largest, 1);
  memory_release(mark);
  return largest;
}

static void solve_logistic(const Training *training, const Moments *moments,
                           Model *model) {
  const size_t forced = smaller((size_t)training->settings[FORCED], training->inputs);
  size_t *chosen = allocate(training->inputs, sizeof(size_t));
  const size_t count = select_inputs(training, moments, 0, forced, chosen);
  double *sd = allocate(count, sizeof(double)),
         *y = allocate(training->rows, sizeof(double));
  for (size_t j = 0; j < count; j++)
    sd[j] =
        sqrt(moments->products[chosen[j] * (moments->size + 1)] / (double)moments->rows);
  const double *x = design_matrix(training, moments, chosen, sd, count + 1);
  copy_output(training, 0, y);

  double *coefficient = allocate(count + 1, sizeof(double));
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++)
    if (newton_step(x, y, training->rows, count + 1, training->settings[PRIOR_VARIANCE],
                    coefficient) < 1e-6)
      break;
  const Linear linear = linear_view(model);
  memcpy(linear.centre, moments->mean, training->inputs * sizeof(double));
  linear.intercept[0] = coefficient[0];
  for (size_t j = 0; j < count; j++)
    linear.slope[chosen[j]] = coefficient[j + 1] / sd[j];
}

static void evaluate_logistic(const Model *model, const Block *block, Arena *arena) {
  if (arena->only_counts)
    return;
  const Linear linear = linear_view(model);
  linear_mean(&linear, block);
  for (size_t i = 0; i < block->rows; i++)
    block->mean[i] = logistic(block->mean[i]);
}

const ModelKind logistic_kind = {.name = "logistic",
                                 .settings = {"forced", "prior_variance"},
                                 .single_output = true,
                                 .measure = measure_linear,
                                 .solve = solve_logistic,
                                 .evaluate = evaluate_logistic,
                                 .is_valid = linear_is_valid};
