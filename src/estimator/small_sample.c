#include "estimator/small_sample.h"

#include "numeric/memory.h"

#include <math.h>

/* A cap on the slopes' leverage, so that one group cannot blow up a variance. */
static const double MAX_LEVERAGE = 0.75;
static const double WHOLE = 1 - 1e-9;

/* A group that holds the share `stayed` of a cell loses that share of its residual's
 * variance to the cell's mean. The part `came` returns through Gamma, which holds that
 * mean. The same goes for the slopes, but the first stage takes no credit for it: effects
 * compare Gammas whose noise the arms partly share. */
static double variance_factor(double came, double stayed, double leverage,
                              bool is_first) {
  if (stayed > WHOLE)
    return 1;
  const double for_slopes = 1 / (1 - fmin(leverage / (1 - stayed), MAX_LEVERAGE));
  const double exposed = is_first ? 1 : fmax(1 - came / stayed, 0);
  return fmax(1 - came, 0) / (1 - stayed) * (1 + (for_slopes - 1) * exposed);
}

void inflate_residuals(const Passage *passage, const Calibration *fit, bool is_first,
                       double *residual) {
  const size_t n = passage->units;
  const Groups cells = passage->stage->cells, independent = passage->independent;
  const double *cell_weight = group_sums(cells, n, passage->before);
  const double *shift = group_means(cells, n, passage->after, residual);
  const double *came = group_sums(independent, n, passage->before);
  const double *stayed = group_sums(independent, n, passage->after);
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    const size_t cell = group_of(cells, i), g = group_of(independent, i);
    const double factor =
        variance_factor(came[g] / cell_weight[cell], stayed[g] / cell_weight[cell],
                        fit->leverage[g], is_first);
    residual[i] = shift[cell] + (residual[i] - shift[cell]) * fit->pull[i] * sqrt(factor);
  }
}

void inflate_influence(size_t units, const double *weight, Groups independent,
                       double *influence) {
  const double *size = group_sums(independent, units, weight);
  for (size_t i = 0; i < units; i++)
    influence[i] /= sqrt(1 - fmin(size[group_of(independent, i)] / (double)units, WHOLE));
}

double residual_freedom(const Passage *passage, const Calibration *fit) {
  const size_t n = passage->units;
  const Groups cells = passage->stage->slope_cells, independent = passage->independent;
  const double *stayed = group_sums(independent, n, passage->after);
  const double *in_cell = group_sums(cells, n, passage->after);
  double squares = 0, groups = 0, parameters = fit->slopes;
  for (size_t g = 0; g < independent.count; g++) {
    squares += stayed[g] * stayed[g];
    groups += stayed[g] > 0;
  }
  for (size_t cell = 0; cell < cells.count; cell++)
    parameters += in_cell[cell] > 0;
  return (double)n * (double)n / squares * (1 - parameters / groups);
}
