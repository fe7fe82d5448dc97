/* The Gamma recursion: the mean of m_t over futures rolled forward under one path. */
#ifndef DYADJ_ROLLOUT_H
#define DYADJ_ROLLOUT_H

#include "models/model.h"

/* A unit's history is its carried columns, then for each period: the means of the
 * earlier periods' X and Y (with `summaries`), X, and Y. Periods count from 0. */
typedef struct {
  size_t carried, evolving, periods;
  bool summaries;
} Layout;

static inline size_t period_width(Layout layout) {
  return (layout.evolving + 1) * (layout.summaries ? 2 : 1);
}

static inline size_t y_column(Layout layout, size_t period) {
  return layout.carried + (period + 1) * period_width(layout) - 1;
}

static inline size_t x_column(Layout layout, size_t period) {
  return y_column(layout, period) - layout.evolving;
}

/* The models of one period. Their inputs are some history columns, then constants; the
 * model for the next X gets this period's Y as well. */
typedef struct {
  const int *column; /* from 1 */
  const double *constant;
  size_t columns, constants;
  Model outcome;
  Model y_sampler; /* a NULL kind means that `outcome` draws Y */
  Model x_sampler; /* a NULL kind when there is nothing to draw */
} Step;

typedef struct {
  Layout layout;
  const double *history; /* rows x columns through period `from`, column-major */
  const int *row;        /* by unit: its row of the history, from 1 */
  const int *unit;       /* labels that pick each unit's random stream */
  size_t rows, units, from;
  bool knows_y;      /* start after the first period's Y, and leave its gamma at zero */
  const Step *steps; /* for periods `from` to the last */
  size_t draws;      /* 0 follows the means, which is exact for linear models */
  Stream stream;
  /* With thresholds (threshold_count x steps), Gamma is the chance that Y is at most
   * each. */
  const double *thresholds;
  size_t threshold_count;
} Rollout;

/* gamma: units x thresholds (or 1) x steps, column-major, zero on entry. A unit's draws
 * depend on its label and `from` only, so all paths share them. Call from the main
 * thread. */
void roll_out(const Rollout *rollout, double *gamma, Team *team);

#endif
