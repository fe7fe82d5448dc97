/* Works backwards from Y. A row's residual at a stage is its mean of V - Gamma, where V
 * is Y at the last stage, and one stage earlier becomes
 *   Gamma + shift + (rho_after / rho_before) * (V - Gamma - shift).
 * That unrolls to the paper's formula. The shift is the cell's mean residual among those
 * who stay, so the first V less its mean is the centred influence function. */
#include "estimator/scores.h"

#include "numeric/memory.h"

#include <string.h>

/* The recursion on one set of rows. */
typedef struct {
  const Sums *sums;
  const double *rho, *increment; /* rows x (stages + 1); increments are means */
  double *residual;              /* by row */
} Recursion;

static Recursion start_recursion(const Sums *sums, const Target *target) {
  const size_t n = sums->rows, size = n * (sums->stages + 1);
  double *increment = allocate(size + n, sizeof(double)), *residual = increment + size;
  for (size_t i = 0; i < size; i++)
    increment[i] = only_if(sums->weight[i] > 0, sums->increment[i] / sums->weight[i]);
  memcpy(residual, increment + size - n, n * sizeof(double));
  const double *rho = rescaled_weights(sums, target->totals, target->pooling);
  return (Recursion){sums, rho, increment, residual};
}

static const double *cell_shifts(const Passage *passage, const Recursion *recursion) {
  return group_means(passage->cells, passage->rows, passage->after, recursion->residual);
}

static void go_back(const Recursion *recursion, const Passage *passage, size_t stage,
                    const double *shift) {
  step_back(passage, recursion->increment + stage * passage->rows, shift,
            recursion->residual, recursion->residual);
}

static void pass_stage(const Target *target, const Recursion *own, const Recursion *all,
                       size_t j, Freedom *freedom) {
  const Passage here =
      passage_at(own->sums, own->rho, target->pooling, j, target->independent);
  const Passage overall =
      all == own ? here
                 : passage_at(all->sums, all->rho, target->pooling, j, (Groups){NULL, 1});
  const double *shift = cell_shifts(&overall, all);
  if (target->small_sample) {
    inflate_residuals(&here, &overall, target->leverage[j], shift, j == 0, own->residual);
    *freedom = count_freedom(&here, &overall, target->leverage[j]);
    /* Where the rows are all the data, inflating them has moved the cells' means. */
    shift = cell_shifts(&overall, all);
  }
  go_back(own, &here, j, shift);
  if (all != own)
    go_back(all, &overall, j, shift);
}

static void subtract_mean(const Recursion *recursion, double mean) {
  for (size_t i = 0; i < recursion->sums->rows; i++)
    recursion->residual[i] =
        only_if(recursion->rho[i] > 0, recursion->residual[i] - mean);
}

static void centre(const Recursion *own, const Recursion *all) {
  const double mean = weighted_mean(all->sums->rows, all->rho, all->residual);
  subtract_mean(own, mean);
  if (all != own)
    subtract_mean(all, mean);
}

void score_target(const Target *target, const Score *score) {
  const size_t rows = target->sums->rows, stages = target->sums->stages;
  const bool is_whole = target->totals == target->sums;
  const Recursion own = start_recursion(target->sums, target);
  const Recursion totals = is_whole ? own : start_recursion(target->totals, target);
  const Recursion *all = is_whole ? &own : &totals;
  const size_t n = all->sums->rows;
  for (size_t j = 0; j <= stages; j++)
    score->terms[j] = weighted_mean(n, all->rho + j * n, all->increment + j * n);
  for (size_t j = stages; j-- > 0;) {
    const void *mark = memory_mark();
    pass_stage(target, &own, all, j, score->freedom + j);
    memory_release(mark);
  }
  centre(&own, all);
  if (target->small_sample) {
    inflate_influence(rows, own.rho, (double)n, target->independent, own.residual);
    centre(&own, all);
  }
  for (size_t i = 0; i < rows; i++)
    score->errors[i] = own.rho[i] * own.residual[i] / (double)n;
}
