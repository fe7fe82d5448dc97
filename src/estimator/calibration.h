/* Combines candidate predictions into one Gamma, by regression among the units that stay.
 * In large samples that is no worse than any one candidate, or than none. */
#ifndef DYADJ_CALIBRATION_H
#define DYADJ_CALIBRATION_H

#include "estimator/scores.h"

/* Each unit's weight rho on reaching a stage and on passing it. Both sum to `units`. */
typedef struct {
  const Stage *stage;
  Groups independent;
  size_t units;
  const double *before, *after;
} Passage;

typedef struct {
  double *gamma; /* by unit */
  double *pull;  /* by unit: a residual's weight in the estimate, relative to no slopes */
  double *leverage; /* by independent group: that of the slopes on its summed residual */
  double slopes;    /* their degrees of freedom */
  double coefficient[MAX_CANDIDATES + 1]; /* the first cell's intercept, then slopes */
} Calibration;

Calibration new_calibration(size_t units, Groups independent);

void take_first_candidate(const Passage *passage, Calibration *fit);

void calibrate(const Passage *passage, const double *value, Calibration *fit);

#endif
