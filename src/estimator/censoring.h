/* Doubly robust pseudo-outcomes of censored times to an event; see vignette("method").
 *
 * A unit's own event counts with one over its chance of being uncensored. As that weight
 * grows, the unit gives up the difference; when it is censored, it gives up all that it
 * has. What is given up follows the event model's forecast from then on. That forecast
 * changes only at the times of a grid, while the weights are exact. So with no covariates
 * the mean is Kaplan and Meier's, or Aalen and Johansen's, on any grid. */
#ifndef DYADJ_CENSORING_H
#define DYADJ_CENSORING_H

#include <stddef.h>

typedef struct {
  size_t units, causes;
  const double *time;
  const int *status;    /* 0 if censored, or the cause from 1 */
  const double *scores; /* units x (1 + causes): relative hazards, of censoring first */
  const double
      *censoring; /* the baseline cumulative hazard of censoring, just before `time` */
} FollowUp;

/* Interval k ends at end[k], and includes it. */
typedef struct {
  size_t intervals;
  const double *end;
  const double *from;      /* censoring from here on gets the forecast made at `end` */
  const double *censoring; /* as for a unit, just before `from` */
  const double *factor;    /* for all weights from `from` on */
  const double *centre;    /* the mean time of the interval's events */
  const double *hazards; /* intervals x causes: the baseline hazard that accrues in it */
  double most_weight;    /* relative to a unit with a score of 1 */
} TimeGrid;

/* Writes units x count x (1 + causes): the time lost before the end of each interval in
 * `places`, and each cause's incidence by then. `places` count from 1 and increase. Main
 * thread only. */
void find_pseudo_outcomes(const FollowUp *follow_up, const TimeGrid *grid,
                          const int *places, size_t count, double *values);

#endif
