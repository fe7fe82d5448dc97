/* Summaries of a unit's baseline outcomes that no linear combination of them shows. */
#ifndef DYADJ_SHAPES_H
#define DYADJ_SHAPES_H

#include <stddef.h>

typedef struct {
  size_t units, periods;
  const double *y;       /* units x periods, column-major */
  double least;          /* values count from this, and a period above it is active */
  const double *recency; /* by period: its weight in the recent mean */
} Baseline;

enum { SHAPES = 8 };

/* Writes units x SHAPES: the roots of the mean, the last value and the recent mean; the
 * mean root; the median; the share of active periods; that times the recent mean; and one
 * more than the last active period. Main thread only. */
void find_shapes(const Baseline *baseline, double *shapes);

#endif
