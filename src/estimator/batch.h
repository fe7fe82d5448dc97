/* Scores many targets on the same rows, which hold whole independent groups. */
#ifndef DYADJ_BATCH_H
#define DYADJ_BATCH_H

#include "estimator/scores.h"
#include "numeric/threads.h"

typedef struct {
  /* If `y` is NULL the `sums` are given. Otherwise each row is a unit, and they are made
   * from these three; see sum_stages(). */
  const double *y, *included;
  const Stage *stages;
  Sums sums;
  Sums totals; /* of all the data; it has no rows if these rows are all the data */
  const Pooling *pooling;
  const Leverage *leverage;
  Score score;
  double *followers; /* written: the clusters, or else the units, that pass every stage */
  double *units;     /* written: the units that do */
} BatchTarget;

typedef struct {
  size_t count;
  const BatchTarget *targets;
  Groups independent;
  Groups clusters; /* with no labels, each unit counts on its own */
  bool small_sample;
} Batch;

/* Each target is a task, so results do not depend on the threads. Main thread only. */
void score_batch(const Batch *batch, Team *team);

#endif
