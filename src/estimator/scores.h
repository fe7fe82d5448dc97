/* The estimate of one path's mean in one period, and its centred influence function. */
#ifndef DYADJ_SCORES_H
#define DYADJ_SCORES_H

#include <stddef.h>

/* Gamma_s, known for the units that follow the path through period s - 1. */
typedef struct {
  int period; /* s, from 1 */
  const double *gamma;
} Stage;

typedef struct {
  size_t units;
  const double *y;
  const int *reach; /* by unit: the last period through which it follows the path */
  int period;
  const Stage *stages; /* in order of period */
  size_t stage_count;
} Target;

/* The estimate is the sum of `terms` (stage_count + 1, written): the mean of the first
 * Gamma, then the mean of each difference from one stage to the next, and last to Y,
 * among the units for which both are known. influence: by unit, written. */
void score_target(const Target *target, double *terms, double *influence);

#endif
