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

void inflate_residuals(const Passage *passage, const Passage *overall, Leverage leverage,
                       const double *shift, bool is_first, double *residual) {
  const size_t n = passage->rows;
  const Groups independent = passage->independent;
  const double *cell_weight = group_sums(overall->cells, overall->rows, overall->before);
  const double *came = group_sums(independent, n, passage->before);
  const double *stayed = group_sums(independent, n, passage->after);
  const double *of_slopes =
      leverage.share ? group_sums(independent, n, leverage.share) : NULL;
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    const size_t cell = group_of(passage->cells, i), g = group_of(independent, i);
    const double factor =
        variance_factor(came[g] / cell_weight[cell], stayed[g] / cell_weight[cell],
                        of_slopes ? of_slopes[g] : 0, is_first);
    const double pull = leverage.pull ? leverage.pull[i] : 1;
    residual[i] = shift[cell] + (residual[i] - shift[cell]) * pull * sqrt(factor);
  }
}

void inflate_influence(size_t rows, const double *weight, double total,
                       Groups independent, double *influence) {
  const double *size = group_sums(independent, rows, weight);
  for (size_t i = 0; i < rows; i++)
    influence[i] /= sqrt(1 - fmin(size[group_of(independent, i)] / total, WHOLE));
}

Freedom count_freedom(const Passage *passage, const Passage *overall, Leverage leverage) {
  const double *stayed = group_sums(passage->independent, passage->rows, passage->after);
  const double *in_cell = group_sums(overall->slope_cells, overall->rows, overall->after);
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
