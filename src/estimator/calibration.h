/* Combines candidate predictions into one Gamma, by regression among the units that stay.
 * In large samples that is no worse than any one candidate, or than none. */
#ifndef DYADJ_CALIBRATION_H
#define DYADJ_CALIBRATION_H

#include "estimator/scores.h"

enum { MAX_CANDIDATES = 6 };

/* Each unit's weight rho on reaching a stage and on passing it. Both sum to `units`. */
typedef struct {
  size_t units;
  const double *before, *after;
} Passage;

/* All arrays are by unit. */
typedef struct {
  double *gamma;
  double *leverage; /* the part due to the slopes */
  double *pull; /* a residual's weight in the estimate, relative to that without slopes */
  double slopes; /* their degrees of freedom */
} Calibration;

/* Skips values of no weight, and is exact for a constant. */
double weighted_mean(size_t units, const double *weight, const double *values);

Calibration new_calibration(size_t units);

void take_first_candidate(const Passage *passage, const Stage *stage, Calibration *fit);

void calibrate(const Passage *passage, const Stage *stage, const double *value,
               Calibration *fit);

#endif
