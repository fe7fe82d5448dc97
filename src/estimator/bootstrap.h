/* The multiplier bootstrap. draws: size x replicates, column-major, zero on entry. Each
 * column is one draw of the estimates' error. Call from the main thread. */
#ifndef DYADJ_BOOTSTRAP_H
#define DYADJ_BOOTSTRAP_H

#include "numeric/random.h"
#include "numeric/threads.h"

/* With Gaussian multipliers the draws are exactly normal, so units are never visited. */
void gaussian_draws(const double *covariance, size_t size, size_t replicates,
                    Stream stream, double *draws, Team *team);

/* A multiplier takes the value `low` with probability `low_chance`, and otherwise `high`.
 */
typedef struct {
  double low, high, low_chance;
} TwoPoint;

/* influence: units x size, column-major. A unit has one multiplier for all estimates. */
void two_point_draws(const double *influence, size_t units, size_t size,
                     size_t replicates, TwoPoint law, Stream stream, double *draws,
                     Team *team);

#endif
