/* The estimate of one path's mean in one period, and its centred influence function. */
#ifndef DYADJ_SCORES_H
#define DYADJ_SCORES_H

#include "estimator/groups.h"

#include <stdbool.h>

enum { MAX_CANDIDATES = 6 };

/* A point where some units leave the path. Arrays are read only for units that reach it.
 */
typedef struct {
  /* By unit: 0 if it leaves, else proportional to one over its chance of staying. Weights
   * are rescaled so that those who stay stand for all who came to their cell. */
  const double *weight;
  /* Strata, each of which must keep a unit. Calibration uses variation within
   * `slope_cells`, which joins the strata that are too small to have any. */
  Groups cells, slope_cells;
  /* Predictions of Y from what was known before: units x count, column-major. Without
   * calibration the first is Gamma. With none, Gamma is a constant. */
  const double *candidates;
  size_t count;
} Stage;

typedef struct {
  size_t units;
  const double *y;
  const double *included; /* by unit: 1, or 0 to leave it out of the sample */
  Groups independent;     /* clusters, or a group for each unit */
  const Stage *stages;
  size_t stage_count;
  bool calibrate, small_sample;
} Target;

typedef struct {
  /* stage_count + 1 values that sum to the estimate: the mean of the first Gamma, then
   * the weighted mean of each step to the next Gamma, and last to Y. */
  double *terms;
  double *coefficients; /* by stage, MAX_CANDIDATES + 1 of them: see Calibration */
  double *influence;    /* by unit */
  double freedom;       /* residual degrees of freedom; infinite without `small_sample` */
} Score;

/* Fills the score's arrays. Main thread only. */
void score_target(const Target *target, Score *score);

#endif
