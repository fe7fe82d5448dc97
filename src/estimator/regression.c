#include "estimator/regression.h"

#include "numeric/lapack.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

enum { MAX_UPDATES = 20, MAX_DOUBLINGS = 40 };

static const double MIN_PENALTY = 1e-9, MAX_PENALTY = 1e4;
static const double MIN_VARIANCE = 1e-14;

/* The search ends when the groups gain or lose less than this many parameters. */
static const double SETTLED_FREEDOM = 0.02;

static double dot(size_t size, const double *left, const double *right) {
  double sum = 0;
  for (size_t i = 0; i < size; i++)
    sum += left[i] * right[i];
  return sum;
}

static double penalty_of(const Regression *regression, const Coefficients *fit,
                         size_t input) {
  return regression->group[input] > 0 ? fit->penalty[regression->group[input] - 1] : 0;
}

void solve_regression(const Regression *regression, const Coefficients *fit) {
  const size_t p = regression->inputs, size = p + regression->outputs;
  const double *products = regression->products;
  for (size_t j = 0; j < p; j++) {
    memcpy(fit->inverse + j * p, products + j * size, p * sizeof(double));
    fit->inverse[j * (p + 1)] += penalty_of(regression, fit, j);
  }
  invert_in_order((int)p, fit->inverse, regression->redundant);
  for (size_t j = 0; j < p; j++)
    fit->freedom[j] = dot(p, fit->inverse + j * p, products + j * size);
  for (size_t k = 0; k < regression->outputs; k++) {
    const double *with_output = products + (p + k) * size;
    double *slopes = fit->slopes + k * p, left = with_output[p + k];
    for (size_t j = 0; j < p; j++)
      slopes[j] = dot(p, fit->inverse + j * p, with_output);
    for (size_t j = 0; j < p; j++)
      left += slopes[j] * (dot(p, products + j * size, slopes) - 2 * with_output[j]);
    fit->variance[k] = fmax(left, 0);
  }
}

/* Writes the parameters of each group, with the unshrunk first. Returns their total. */
static double count_parameters(const Regression *regression, const Coefficients *fit,
                               double *by_group) {
  memset(by_group, 0, (regression->groups + 1) * sizeof(double));
  double total = 0;
  for (size_t j = 0; j < regression->inputs; j++) {
    by_group[regression->group[j]] += fit->freedom[j];
    total += fit->freedom[j];
  }
  return total;
}

/* Solves, and raises the penalties until the slopes take at most half of the degrees of
 * freedom. The likelihood alone may choose to fit a few rows exactly. */
static double solve_within_means(const Regression *regression, const Coefficients *fit,
                                 double *by_group) {
  for (int doubling = 0;; doubling++) {
    solve_regression(regression, fit);
    const double total = count_parameters(regression, fit, by_group);
    const double allowed = fmax(regression->rows - by_group[0], 0.1) / 2;
    if (total - by_group[0] <= allowed || doubling == MAX_DOUBLINGS)
      return total;
    for (size_t g = 0; g < regression->groups; g++)
      fit->penalty[g] = fmax(2 * fit->penalty[g], 1e-3);
  }
}

/* The fixed point of Fellner and Schall: a group's slopes have a prior variance equal to
 * their sum of squares over their parameters. Outputs share it, relative to their noise.
 */
static void update_penalties(const Regression *regression, const Coefficients *fit,
                             const double *by_group, double residual_freedom) {
  const size_t p = regression->inputs;
  double *squares = allocate(regression->groups + 1, sizeof(double)), outputs = 0;
  for (size_t k = 0; k < regression->outputs; k++) {
    const double *slopes = fit->slopes + k * p;
    if (!(regression->products[(p + k) * (p + regression->outputs + 1)] > 0))
      continue;
    const double noise = fmax(fit->variance[k], MIN_VARIANCE) / residual_freedom;
    for (size_t j = 0; j < p; j++)
      squares[regression->group[j]] += slopes[j] * slopes[j] / noise;
    outputs++;
  }
  for (size_t g = 1; g <= regression->groups; g++) {
    const double penalty = squares[g] > 0 ? outputs * by_group[g] / squares[g] : INFINITY;
    fit->penalty[g - 1] = fmin(fmax(penalty, MIN_PENALTY), MAX_PENALTY);
  }
}

void shrink_regression(const Regression *regression, const Coefficients *fit) {
  const size_t count = regression->groups + 1;
  double *by_group = allocate(2 * count, sizeof(double)), *before = by_group + count;
  double total = solve_within_means(regression, fit, by_group);
  for (int update = 0; update < MAX_UPDATES; update++) {
    memcpy(before, by_group, count * sizeof(double));
    update_penalties(regression, fit, by_group, fmax(regression->rows - total, 0.5));
    total = solve_within_means(regression, fit, by_group);
    double change = 0;
    for (size_t g = 0; g < count; g++)
      change += fabs(by_group[g] - before[g]);
    if (change < SETTLED_FREEDOM)
      break;
  }
}
