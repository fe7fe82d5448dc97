/* A stage is a point where some units leave a path. One target, a path's mean in one
 * period, passes J of them, and its estimate is
 *
 *   sum over j = 0..J of the mean of (Gamma[j+1] - Gamma[j]), with weights rho[j].
 *
 * Gamma[0] is zero, Gamma[j] predicts Y from what was known before stage j, and
 * Gamma[J+1] is Y. rho[j] is zero for units that have left by stage j.
 * All functions here are safe on any thread. */
#ifndef DYADJ_STAGES_H
#define DYADJ_STAGES_H

#include "estimator/groups.h"
#include "numeric/memory.h"

/* Sums over the units in each row. A row is one unit, or any units that share their
 * stratum and are scored as one group, so rows from different blocks can be added.
 * Each array is rows x (stages + 1), column-major. */
typedef struct {
  size_t rows, stages;
  double *weight;    /* rho, before it is rescaled */
  double *increment; /* that weight times Gamma[j+1] - Gamma[j] */
  double *units;     /* how many have a positive weight */
  Groups strata;     /* by row */
} Sums;

/* Sums whose three arrays lie side by side in `values`. */
Sums sums_on(double *values, size_t rows, size_t stages, Groups strata);

/* Arrays are by unit, and may hold anything for units that do not reach the stage. */
typedef struct {
  const double *weight; /* 0 if it leaves, else proportional to 1 / its chance to stay */
  const double *gamma;  /* NULL stands for zero */
} Stage;

/* Writes `sums` with a row for each unit. included: by unit, its sampling weight, or 0 to
 * leave it out. */
void sum_stages(size_t units, const double *y, const double *included,
                const Stage *stages, const Sums *sums);

/* Adds the sums of some `units` to their `row` of `sums`, which counts from 1. */
void add_to_rows(const Sums *units, const int *row, const Sums *sums);

/* How a stage joins strata; all are by stratum. Those who stay in one of the `cells`
 * stand for all who came to it. Slopes use the variation within `slope_cells`, which also
 * join the strata that are too small to have any. */
typedef struct {
  Groups cells, slope_cells;
  const double *balance; /* a further weight for those who stay, or NULL */
} Pooling;

/* The weights of some rows, and room for working them out. */
typedef struct {
  double *rho;              /* rows x (stages + 1) */
  double *by_stratum;       /* strata x 5 */
  int *cells, *slope_cells; /* by row, for one stage at a time */
} Weights;

static inline Weights lay_out_weights(const Sums *sums, Arena *arena) {
  const size_t labels = sums->strata.count > 1 ? sums->rows : 0;
  Weights weights;
  weights.rho = arena_take(arena, sums->rows * (sums->stages + 1), sizeof(double));
  weights.by_stratum = arena_take(arena, 5 * sums->strata.count, sizeof(double));
  weights.cells = arena_take(arena, labels, sizeof(int));
  weights.slope_cells = arena_take(arena, labels, sizeof(int));
  return weights;
}

/* Writes rho, rescaled so that in `totals`, which covers all the data, its mean is 1 and
 * every stage keeps each cell's total. `totals` may be `sums` itself. pooling: by stage.
 */
void rescale_weights(const Sums *sums, const Sums *totals, const Pooling *pooling,
                     const Weights *weights);

/* Some rows at one stage, with their rho on reaching it and on passing it. */
typedef struct {
  size_t rows;
  Groups cells, slope_cells, independent; /* by row */
  const double *before, *after;
  const double *units; /* by row: how many pass */
} Passage;

/* `stage` counts from 0. The passage is valid until the next one on the same `weights`.
 */
Passage passage_at(const Sums *sums, const Weights *weights, const Pooling *pooling,
                   size_t stage, Groups independent);

/* One step of the backward recursion, for the rows that reach the stage:
 *   value = base + shift + (after / before) * (residual - shift).
 * shift: by cell. `value` may be `residual` itself. */
void step_back(const Passage *passage, const double *base, const double *shift,
               const double *residual, double *value);

#endif
