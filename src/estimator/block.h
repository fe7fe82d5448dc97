/* Scores many targets on one block of units, with Gammas that were calibrated on others.
 */
#ifndef DYADJ_BLOCK_H
#define DYADJ_BLOCK_H

#include "estimator/scores.h"
#include "numeric/columns.h"
#include "numeric/threads.h"

/* With coefficients, Gamma is the first of them, plus each candidate times the next. */
typedef struct {
  const double *weight, *gamma; /* as in a Stage */
  const double *coefficients;   /* or NULL */
  const Column *candidates;
  size_t count;
} FixedStage;

typedef struct {
  const double *y, *included; /* by unit */
  const FixedStage *stages;
  Sums by_row; /* zeros, which gain the units' sums */
  /* With `score.errors`, each unit is also scored as a group of its own, against the
   * `totals` of all the data. `strata` is by unit. */
  Sums totals;
  Groups strata;
  const Pooling *pooling;
  Score score; /* its `freedom` starts at zero, and gets no `parameters` */
} BlockTarget;

typedef struct {
  size_t units, count;
  const BlockTarget *targets;
  const int *row; /* by unit, from 1 */
  bool small_sample;
} BlockOfUnits;

/* Each target is a task, so results do not depend on the threads. Main thread only. */
void score_block(const BlockOfUnits *block, Team *team);

#endif
