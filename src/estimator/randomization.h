/* Draws two arms again within strata, keeping their sizes. Each draw gives the stratified
 * difference between the arms' means and its variance. That is Welch's within each
 * stratum that has two clusters in each arm, plus the variance between the strata.
 *
 * An effect d is taken from the outcomes u by subtracting d times w, the arm that was
 * observed. So the statistic for any d follows from the parts for u and for w:
 *
 *   (difference - d of_arm) / sqrt(variance - 2 d covariance + d^2 arm_variance). */
#ifndef DYADJ_RANDOMIZATION_H
#define DYADJ_RANDOMIZATION_H

#include "numeric/random.h"
#include "numeric/threads.h"

/* In order of stratum. Each stratum has both arms. */
typedef struct {
  size_t count, outcomes;
  const double *totals; /* count x outcomes, column-major */
  const double *size;   /* the weight of its units */
  const double *weight; /* of its stratum, in the difference */
  const int *stratum, *is_treated;
} Clusters;

typedef struct {
  size_t count;
  double *difference, *variance, *covariance; /* count x outcomes, column-major */
  double *of_arm, *arm_variance;
} Draws;

/* The first draw is the observed one. The others are random, or with a NULL `stream` go
 * through all that are possible. Main thread only. */
void draw_again(const Clusters *clusters, Stream *stream, const Draws *draws, Team *team);

#endif
