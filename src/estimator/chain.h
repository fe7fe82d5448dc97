/* A chain of regressions: each variable on the fixed columns and on earlier variables.
 * With normal errors it is a multivariate normal law, and fitting each regression to the
 * units that reach it is maximum likelihood under dropout. Gaps need EM, and these
 * functions are its expectation step. Main thread only. */
#ifndef DYADJ_CHAIN_H
#define DYADJ_CHAIN_H

#include "estimator/groups.h"

typedef struct {
  size_t units, columns, variables; /* the variables are the last columns */
  const double *values;             /* units x columns, column-major */
  const int *reach;                 /* by unit: it has the variables up to this, from 1 */
  const int *is_gap;                /* units x variables; NULL takes all as seen */
} ChainRows;

/* Variable k has the residual row . weights[, k], with this variance. */
typedef struct {
  const double *weights; /* columns x variables */
  const double *variance;
} ChainLaw;

typedef struct {
  const int *columns; /* from 1 */
  size_t size, reach;
  double *products; /* size x size, written */
} ChainStep;

/* For each step, the expected weighted cross-products of its columns, over the units that
 * have its `reach`. Steps are in order of that. weight: by unit. */
void sum_chain(const ChainRows *rows, const ChainLaw *law, const double *weight,
               const ChainStep *steps, size_t count);

enum { MOMENTS = 4 };

/* Writes MOMENTS x variables, over the units of positive weight: how many show it, their
 * sum and sum of squares, and how many have a gap there. `lifted` (units x variables) is
 * added to the values, unless it is NULL. Needs `is_gap`. */
void sum_seen(const ChainRows *rows, const double *weight, const double *lifted,
              double *moments);

/* Replaces each gap in `filled` (units x columns) by its expected value.
 *
 * A filled value follows the law, so part of any error in the law's intercepts is missing
 * from a unit's residuals. Unless it is NULL, `lost` (variables x variables x groups)
 * gains the weighted sum of those parts: [k, l] is that of intercept l in residual k. */
void fill_gaps(const ChainRows *rows, const ChainLaw *law, const double *weight,
               Groups groups, double *filled, double *lost);

#endif
