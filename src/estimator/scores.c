/* Works backwards from Y. At each stage, a unit's value V becomes
 *   Gamma + (rho_after / rho_before) * (V - Gamma),
 * which unrolls to the paper's formula. Gamma includes intercepts that centre V - Gamma
 * among those who stay, so the last V less its mean is the centred influence. */
#include "estimator/scores.h"

#include "estimator/small_sample.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

/* after = before * weight, rescaled to keep each cell's total. */
static void pass_weights(size_t units, Groups cells, const double *before,
                         const double *weight, double *after) {
  for (size_t i = 0; i < units; i++)
    after[i] = before[i] > 0 ? before[i] * weight[i] : 0;
  const double *came = group_sums(cells, units, before);
  const double *stayed = group_sums(cells, units, after);
  for (size_t i = 0; i < units; i++)
    if (after[i] > 0)
      after[i] *= came[group_of(cells, i)] / stayed[group_of(cells, i)];
}

/* rho for each stage boundary: units x (stage_count + 1). */
static const double *cumulative_weights(const Target *target) {
  const size_t n = target->units;
  double *everyone = allocate((target->stage_count + 2) * n, sizeof(double));
  double *rho = everyone + n;
  for (size_t i = 0; i < n; i++)
    everyone[i] = 1;
  pass_weights(n, (Groups){NULL, 1}, everyone, target->included, rho);
  for (size_t j = 0; j < target->stage_count; j++)
    pass_weights(n, target->stages[j].cells, rho + j * n, target->stages[j].weight,
                 rho + (j + 1) * n);
  return rho;
}

/* `residual` is V - Gamma for those who stay. Turns `value` into V one stage earlier. */
static void step_back(const Passage *passage, const double *gamma, const double *residual,
                      double *value) {
  const Groups cells = passage->stage->cells;
  const double *shifts = group_means(cells, passage->units, passage->after, residual);
  for (size_t i = 0; i < passage->units; i++) {
    const double shift = shifts[group_of(cells, i)];
    if (passage->before[i] > 0)
      value[i] = gamma[i] + shift;
    if (passage->after[i] > 0)
      value[i] += passage->after[i] / passage->before[i] * (residual[i] - shift);
  }
}

static void subtract(size_t units, const double *a, const double *b, double *result) {
  for (size_t i = 0; i < units; i++)
    result[i] = a[i] - b[i];
}

static void centre(size_t units, const double *weight, double *values) {
  const double mean = weighted_mean(units, weight, values);
  for (size_t i = 0; i < units; i++)
    values[i] = weight[i] > 0 ? values[i] - mean : 0;
}

void score_target(const Target *target, Score *score) {
  const size_t n = target->units, bytes = n * sizeof(double);
  const double *rho = cumulative_weights(target);
  double *value = allocate(n, sizeof(double)), *later = allocate(n, sizeof(double));
  double *residual = allocate(n, sizeof(double));
  /* `value` serves the estimate. score->influence is the same with inflated residuals. */
  memcpy(value, target->y, bytes);
  memcpy(later, target->y, bytes);
  memcpy(score->influence, target->y, bytes);
  Calibration fit = new_calibration(n, target->independent);
  score->freedom = INFINITY;
  for (size_t j = target->stage_count; j-- > 0;) {
    const void *mark = memory_mark();
    const Passage passage = {target->stages + j, target->independent, n, rho + j * n,
                             rho + (j + 1) * n};
    if (target->calibrate)
      calibrate(&passage, value, &fit);
    else
      take_first_candidate(&passage, &fit);
    memcpy(score->coefficients + j * (MAX_CANDIDATES + 1), fit.coefficient,
           sizeof fit.coefficient);

    subtract(n, later, fit.gamma, residual);
    score->terms[j + 1] = weighted_mean(n, passage.after, residual);
    memcpy(later, fit.gamma, bytes);
    subtract(n, value, fit.gamma, residual);
    step_back(&passage, fit.gamma, residual, value);

    subtract(n, score->influence, fit.gamma, residual);
    if (target->small_sample) {
      inflate_residuals(&passage, &fit, j == 0, residual);
      score->freedom = fmin(score->freedom, residual_freedom(&passage, &fit));
    }
    step_back(&passage, fit.gamma, residual, score->influence);
    memory_release(mark);
  }
  score->terms[0] = weighted_mean(n, rho, later);
  centre(n, rho, score->influence);
  if (target->small_sample) {
    inflate_influence(n, rho, target->independent, score->influence);
    centre(n, rho, score->influence);
  }
  for (size_t i = 0; i < n; i++)
    score->influence[i] *= rho[i];
}
