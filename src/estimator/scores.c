#include "estimator/scores.h"

#include <string.h>

static double difference(const double *later, const double *earlier, size_t unit) {
  return earlier ? later[unit] - earlier[unit] : later[unit];
}

/* Adds rho * (D - mean of D) among the followers through a period, and returns that mean.
 * Sums relative to the first follower, so that a constant has exactly no influence. */
static double add_term(const Target *target, int through, const double *later,
                       const double *earlier, double *influence) {
  double first = 0, sum = 0, followers = 0;
  for (size_t i = 0; i < target->units; i++) {
    if (target->reach[i] < through)
      continue;
    if (followers++ == 0)
      first = difference(later, earlier, i);
    sum += difference(later, earlier, i) - first;
  }
  const double shift = sum / followers, rho = (double)target->units / followers;
  for (size_t i = 0; i < target->units; i++)
    if (target->reach[i] >= through)
      influence[i] += rho * (difference(later, earlier, i) - first - shift);
  return first + shift;
}

void score_target(const Target *target, double *terms, double *influence) {
  memset(influence, 0, target->units * sizeof(double));
  const double *earlier = NULL;
  for (size_t j = 0; j < target->stage_count; j++) {
    const Stage stage = target->stages[j];
    terms[j] = add_term(target, stage.period - 1, stage.gamma, earlier, influence);
    earlier = stage.gamma;
  }
  terms[target->stage_count] =
      add_term(target, target->period, target->y, earlier, influence);
}
