/* The one scorer: from a target's sums to its estimate, and each row's share of the
 * estimate's error. */
#ifndef DYADJ_SCORES_H
#define DYADJ_SCORES_H

#include "estimator/small_sample.h"

#include <stdbool.h>

typedef struct {
  /* The rows to score, which hold whole `independent` groups; and rows that cover all the
   * data. For data in memory, and for clusters, they are the same object. */
  const Sums *sums, *totals;
  Groups independent;
  const Pooling *pooling;   /* by stage */
  const Leverage *leverage; /* by stage */
  bool small_sample;
  bool has_clusters; /* their errors are not centred, since CR2's are not */
} Target;

typedef struct {
  double *terms;    /* the stages + 1 mean increments, which sum to the estimate */
  double *errors;   /* by row: its influence values' sum, over the number of units */
  Freedom *freedom; /* by stage; written only with `small_sample` */
} Score;

/* Fills the score's arrays. An arena that only counts measures the memory that this
 * needs. Safe on any thread. */
void score_target(const Target *target, const Score *score, Arena *arena);

#endif
