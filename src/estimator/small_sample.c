#include "estimator/small_sample.h"

#include <math.h>

/* A cap on the slopes' leverage, so that one group cannot blow up a variance. */
static const double MAX_LEVERAGE = 0.75;
static const double WHOLE = 1 - 1e-9;

/* Unlike fmin() and fmax(), these need no call to the library. */
static inline double at_most(double value, double limit) {
  return value < limit ? value : limit;
}

static inline double at_least_zero(double value) {
  return value > 0 ? value : 0;
}

/* A group that holds the share `stayed` of a cell loses part of its residual's variance
 * to the cell's mean, and the rest is `shown`. The part `came` returns through Gamma,
 * which holds that mean. The same goes for the slopes, but the first stage takes no
 * credit for it: effects compare Gammas whose noise the arms partly share. */
static double variance_factor(double came, double stayed, double shown, double leverage,
                              bool is_first) {
  if (stayed > WHOLE)
    return 1;
  if (leverage == 0)
    return at_least_zero(1 - came) / shown;
  const double for_slopes = 1 / (1 - at_most(leverage / (1 - stayed), MAX_LEVERAGE));
  const double exposed = is_first ? 1 : at_least_zero(1 - came / stayed);
  return at_least_zero(1 - came) / shown * (1 + (for_slopes - 1) * exposed);
}

/* Writes, by cell, the sum of its units' squared weights. A group's units count as equal
 * in weight. `weight` and `units` are by group. */
static void sum_squared_weights(const Passage *passage, Groups groups,
                                const double *weight, const double *units, double *sums) {
  memset(sums, 0, passage->cells.count * sizeof(double));
  for (size_t i = 0; i < passage->rows; i++) {
    const size_t g = groups.label ? group_of(groups, i) : i;
    sums[group_of(passage->cells, i)] +=
        only_if(units[g] > 0, passage->after[i] * weight[g] / units[g]);
  }
}

void inflate_residuals(const Passage *passage, const Passage *overall, Leverage leverage,
                       const double *shift, bool is_first, double *residual,
                       double *spare) {
  const size_t n = passage->rows;
  const Groups independent = passage->independent;
  double *came = spare, *stayed = came + independent.count;
  double *units = stayed + independent.count, *of_slopes = units + independent.count;
  double *cell_weight = of_slopes + independent.count;
  double *cell_squares = cell_weight + overall->cells.count;
  group_sums(overall->cells, overall->rows, overall->before, cell_weight);
  group_sums(independent, n, passage->before, came);
  group_sums(independent, n, passage->after, stayed);
  group_sums(independent, n, passage->units, units);
  if (passage->after == overall->after)
    sum_squared_weights(passage, independent, stayed, units, cell_squares);
  else
    sum_squared_weights(overall, (Groups){NULL, 1}, overall->after, overall->units,
                        cell_squares);
  if (leverage.share)
    group_sums(independent, n, leverage.share, of_slopes);
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    const size_t cell = group_of(passage->cells, i), g = group_of(independent, i);
    const double total = cell_weight[cell], share = stayed[g] / total;
    /* With equal weights this is 1 - share. A dominant weight leaves only its square. */
    const double of_others =
        units[g] * cell_squares[cell] / total / total - share * share;
    const double shown = (1 - share) * (1 - share) + at_least_zero(of_others);
    const double factor = variance_factor(came[g] / total, share, shown,
                                          leverage.share ? of_slopes[g] : 0, is_first);
    const double pull = leverage.pull ? leverage.pull[i] : 1;
    residual[i] = shift[cell] + (residual[i] - shift[cell]) * pull * sqrt(factor);
  }
}

void inflate_influence(size_t rows, const double *weight, double total,
                       Groups independent, double *influence, double *spare) {
  double *size = spare;
  group_sums(independent, rows, weight, size);
  for (size_t i = 0; i < rows; i++)
    influence[i] /= sqrt(1 - at_most(size[group_of(independent, i)] / total, WHOLE));
}

Freedom count_freedom(const Passage *passage, const Passage *overall, Leverage leverage,
                      double *spare) {
  double *stayed = spare, *in_cell = spare + passage->independent.count;
  group_sums(passage->independent, passage->rows, passage->after, stayed);
  group_sums(overall->slope_cells, overall->rows, overall->after, in_cell);
  Freedom freedom = {0, 0, 0};
  for (size_t g = 0; g < passage->independent.count; g++) {
    const double share = stayed[g] / (double)overall->rows;
    freedom.squares += share * share;
    freedom.groups += stayed[g] > 0;
  }
  for (size_t i = 0; leverage.share && i < passage->rows; i++)
    freedom.parameters += leverage.share[i];
  for (size_t cell = 0; cell < overall->slope_cells.count; cell++)
    freedom.parameters += in_cell[cell] > 0;
  return freedom;
}
