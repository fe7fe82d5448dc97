/* Works backwards from Y. At each stage, a unit's value V becomes
 *   Gamma + (rho_after / rho_before) * (V - Gamma),
 * which unrolls to the paper's formula. Gamma includes an intercept that centres V -
 * Gamma among those who stay, so the last V less its mean is the centred influence. */
#include "estimator/scores.h"

#include "estimator/calibration.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

/* Leverage is capped so that one unit cannot blow up a variance without bound. */
static const double MAX_LEVERAGE = 0.75;

/* rho for each stage boundary: (stage_count + 1) x units. */
static double *cumulative_weights(const Target *target) {
  const size_t n = target->units;
  double *rho = allocate((target->stage_count + 1) * n, sizeof(double));
  for (size_t i = 0; i < n; i++)
    rho[i] = 1;
  for (size_t j = 0; j < target->stage_count; j++) {
    const double *before = rho + j * n;
    double *after = rho + (j + 1) * n, came = 0, stayed = 0;
    for (size_t i = 0; i < n; i++) {
      after[i] = before[i] > 0 ? before[i] * target->stages[j].weight[i] : 0;
      came += before[i];
      stayed += after[i];
    }
    for (size_t i = 0; i < n; i++)
      after[i] *= came / stayed;
  }
  return rho;
}

/* The factor that undoes a residual's shrinkage by the fit, as in HC2 errors. After
 * the first stage it applies only to the variance that leaving adds, since the rest
 * passes through the fit unchanged and would be inflated again at every stage. */
static double inflation(const Passage *passage, const Calibration *fit, size_t unit,
                        bool is_first) {
  const double share = passage->after[unit] / (double)passage->units;
  const double leverage = fmin(share + fit->leverage[unit], MAX_LEVERAGE);
  const double factor = 1 / sqrt(1 - leverage);
  const double ratio = fmax(passage->after[unit] / passage->before[unit], 1);
  return fit->pull[unit] *
         (is_first ? factor : sqrt((1 + (ratio - 1) * factor * factor) / ratio));
}

/* `residual` is V - Gamma for those who stay. Turns `value` into V one stage earlier. */
static void step_back(const Passage *passage, const double *gamma, const double *residual,
                      double *value) {
  const double shift = weighted_mean(passage->units, passage->after, residual);
  for (size_t i = 0; i < passage->units; i++) {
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

static double effective_size(size_t units, const double *weight) {
  double squares = 0;
  for (size_t i = 0; i < units; i++)
    squares += weight[i] * weight[i];
  return (double)units * (double)units / squares;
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
  Calibration fit = new_calibration(n);
  for (size_t j = target->stage_count; j-- > 0;) {
    const Passage passage = {n, rho + j * n, rho + (j + 1) * n};
    if (target->calibrate)
      calibrate(&passage, target->stages + j, value, &fit);
    else
      take_first_candidate(&passage, target->stages + j, &fit);
    if (j + 1 == target->stage_count)
      score->freedom = effective_size(n, passage.after) - 1 - fit.slopes;

    subtract(n, later, fit.gamma, residual);
    score->terms[j + 1] = weighted_mean(n, passage.after, residual);
    memcpy(later, fit.gamma, bytes);
    subtract(n, value, fit.gamma, residual);
    step_back(&passage, fit.gamma, residual, value);

    subtract(n, score->influence, fit.gamma, residual);
    if (target->small_sample) {
      const double shift = weighted_mean(n, passage.after, residual);
      for (size_t i = 0; i < n; i++)
        if (passage.after[i] > 0)
          residual[i] =
              shift + (residual[i] - shift) * inflation(&passage, &fit, i, j == 0);
    }
    step_back(&passage, fit.gamma, residual, score->influence);
  }
  score->terms[0] = weighted_mean(n, rho, later);
  const double centre = weighted_mean(n, rho, score->influence);
  for (size_t i = 0; i < n; i++)
    score->influence[i] -= centre;
}
