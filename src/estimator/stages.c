#include "estimator/stages.h"

Sums sums_on(double *values, size_t rows, size_t stages, Groups strata) {
  const size_t size = rows * (stages + 1);
  return (Sums){rows, stages, values, values + size, values + 2 * size, strata};
}

void sum_stages(size_t units, const double *y, const double *included,
                const Stage *stages, const Sums *sums) {
  for (size_t j = 0; j <= sums->stages; j++) {
    const double *came = j > 0 ? sums->weight + (j - 1) * units : included;
    const double *stays = j > 0 ? stages[j - 1].weight : NULL;
    const double *earlier = j > 0 ? stages[j - 1].gamma : NULL;
    const double *later = j < sums->stages ? stages[j].gamma : y;
    double *weight = sums->weight + j * units, *increment = sums->increment + j * units;
    double *count = sums->units + j * units;
    for (size_t i = 0; i < units; i++) {
      const double product = stays ? came[i] * stays[i] : came[i];
      const double step = (later ? later[i] : 0) - (earlier ? earlier[i] : 0);
      const bool is_in = product > 0;
      weight[i] = only_if(is_in, product);
      increment[i] = only_if(is_in, product * step);
      count[i] = only_if(is_in, 1);
    }
  }
}

void add_to_rows(const Sums *units, const int *row, const Sums *sums) {
  const size_t n = units->rows;
  /* Units often share a row, and a unit's stages do not wait for each other. */
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j <= sums->stages; j++) {
      const size_t place = j * sums->rows + (size_t)row[i] - 1;
      sums->weight[place] += units->weight[j * n + i];
      sums->increment[place] += units->increment[j * n + i];
      sums->units[place] += units->units[j * n + i];
    }
}

/* Multiplies each stratum's scale, the first column of `by_stratum`, so that the stage
 * keeps its cell's total. */
static void rescale(const Sums *totals, size_t stage, const Pooling *pooling,
                    double *by_stratum) {
  const Groups cells = pooling->cells;
  const size_t n = totals->rows, strata = totals->strata.count;
  double *scale = by_stratum, *before = scale + strata, *after = before + strata;
  double *came = after + strata, *stayed = came + strata;
  group_sums(totals->strata, n, totals->weight + stage * n, before);
  group_sums(totals->strata, n, totals->weight + (stage + 1) * n, after);
  memset(came, 0, 2 * strata * sizeof(double));
  for (size_t s = 0; s < totals->strata.count; s++) {
    came[group_of(cells, s)] += scale[s] * before[s];
    scale[s] *= pooling->balance ? pooling->balance[s] : 1;
    stayed[group_of(cells, s)] += scale[s] * after[s];
  }
  for (size_t s = 0; s < totals->strata.count; s++) {
    const size_t cell = group_of(cells, s);
    scale[s] = stayed[cell] > 0 ? scale[s] * (came[cell] / stayed[cell]) : 0;
  }
}

void rescale_weights(const Sums *sums, const Sums *totals, const Pooling *pooling,
                     const Weights *weights) {
  const size_t n = sums->rows;
  double *rho = weights->rho, *scale = weights->by_stratum, total = 0;
  group_sums((Groups){NULL, 1}, totals->rows, totals->weight, &total);
  for (size_t s = 0; s < totals->strata.count; s++)
    scale[s] = total > 0 ? (double)totals->rows / total : 0;
  for (size_t j = 0; j <= sums->stages; j++) {
    if (j > 0)
      rescale(totals, j - 1, pooling + j - 1, scale);
    for (size_t i = 0; i < n; i++)
      rho[j * n + i] = sums->weight[j * n + i] * scale[group_of(sums->strata, i)];
  }
}

static Groups by_row(Groups by_stratum, const Sums *sums, int *label) {
  if (!by_stratum.label || by_stratum.count == 1)
    return (Groups){NULL, by_stratum.count};
  for (size_t i = 0; i < sums->rows; i++)
    label[i] = by_stratum.label[group_of(sums->strata, i)];
  return (Groups){label, by_stratum.count};
}

Passage passage_at(const Sums *sums, const Weights *weights, const Pooling *pooling,
                   size_t stage, Groups independent) {
  return (Passage){.rows = sums->rows,
                   .cells = by_row(pooling[stage].cells, sums, weights->cells),
                   .slope_cells =
                       by_row(pooling[stage].slope_cells, sums, weights->slope_cells),
                   .independent = independent,
                   .before = weights->rho + stage * sums->rows,
                   .after = weights->rho + (stage + 1) * sums->rows,
                   .units = sums->units + (stage + 1) * sums->rows};
}

void step_back(const Passage *passage, const double *base, const double *shift,
               const double *residual, double *value) {
  for (size_t i = 0; i < passage->rows; i++) {
    const bool arrives = passage->before[i] > 0;
    const double mean = shift[group_of(passage->cells, i)];
    const double ratio = passage->after[i] / passage->before[i];
    const double stepped =
        base[i] + mean + only_if(ratio > 0, ratio * (residual[i] - mean));
    value[i] = only_if(arrives, stepped) + only_if(!arrives, value[i]);
  }
}
