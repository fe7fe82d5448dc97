/* Combines candidate predictions into one Gamma for each stage, by regression among the
 * units that stay. In large samples that is no worse than any one candidate, or than
 * none. */
#ifndef DYADJ_CALIBRATION_H
#define DYADJ_CALIBRATION_H

#include "estimator/stages.h"

#include <stdbool.h>

/* Every subset of them is tried. */
enum { MAX_CANDIDATES = 10 };

typedef struct {
  const double *candidates; /* units x count, column-major */
  size_t count;
  bool has_offset; /* whether the first candidate keeps a slope of one */
  /* Written, and zero on entry. By unit: Gamma, and the two arrays of a Leverage. */
  double *gamma, *pull, *leverage;
  double *coefficients; /* an intercept for all cells, then `count` slopes */
} Calibration;

/* sums: a row for each unit. pooling, fits: by stage. Main thread only. */
void calibrate_stages(const double *y, const Sums *sums, const Pooling *pooling,
                      Groups independent, const Calibration *fits);

#endif
