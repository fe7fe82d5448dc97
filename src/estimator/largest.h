/* The tail of the largest of some t statistics, by importance sampling (Owen, Maximov and
 * Chertkov, 2019). Each draw puts one statistic beyond the limit, and the others follow
 * from their law given that one. If S are then beyond it, the chance that any is equals
 * the sum of their own chances times the mean of 1 / S. */
#ifndef DYADJ_LARGEST_H
#define DYADJ_LARGEST_H

#include "numeric/threads.h"

#include <stdbool.h>

/* Several limits, each for its own degrees of freedom. The matrices are quantiles x
 * count, and list equally likely values. */
typedef struct {
  size_t count, quantiles;
  const double *limit;
  const double *beyond;      /* a statistic t, given that it is above the limit */
  const double *spread;      /* sqrt(df + t^2) for each of those */
  const double *inverse_chi; /* on df + 1 degrees of freedom */
  bool is_two_sided;
} Limits;

/* Writes, by limit, the chance that any statistic is beyond it over the chance that one
 * is. The draws are the same in every call. Main thread only. */
void find_multiplicities(const double *correlation, size_t size, const Limits *limits,
                         size_t draws, double *multiplicity, Team *team);

#endif
