/* Residuals are smaller than the errors behind them, because Gamma was fitted to them.
 * These undo that by independent group, as HC2 and CR2 standard errors do. `overall` is
 * the same stage for all the data. `spare` has room for twice the strata and four times
 * the independent groups. Safe on any thread. */
#ifndef DYADJ_SMALL_SAMPLE_H
#define DYADJ_SMALL_SAMPLE_H

#include "estimator/stages.h"

#include <stdbool.h>

/* What fitting a stage's slopes did, by row. Both are NULL if none were fitted. */
typedef struct {
  const double *pull;  /* a residual's weight in the estimate, relative to no slopes */
  const double *share; /* adds up to the slopes' leverage on a group's summed residual */
} Leverage;

/* Inflates each residual about its cell's `shift`. */
void inflate_residuals(const Passage *passage, const Passage *overall, Leverage leverage,
                       const double *shift, bool is_first, double *residual,
                       double *spare);

/* Undoes the shrinkage from centring at the overall mean. `total` is the weight of all
 * the data. */
void inflate_influence(size_t rows, const double *weight, double total,
                       Groups independent, double *influence, double *spare);

/* A stage has (1 - parameters / groups) / squares residual degrees of freedom: its
 * effective number of groups, less what was fitted. The first two add across blocks. */
typedef struct {
  double squares, groups, parameters;
} Freedom;

Freedom count_freedom(const Passage *passage, const Passage *overall, Leverage leverage,
                      double *spare);

#endif
