/* Works backwards from Y. A row's residual at a stage is its mean of V - Gamma, where V
 * is Y at the last stage, and one stage earlier becomes
 *   Gamma + shift + (rho_after / rho_before) * (V - Gamma - shift).
 * That unrolls to the paper's formula. The shift is the cell's mean residual among those
 * who stay, so the first V less its mean is the centred influence function. */
#include "estimator/scores.h"

#include <string.h>

/* The recursion on one set of rows. */
typedef struct {
  const Sums *sums;
  Weights weights;
  double *increment; /* rows x (stages + 1): the means */
  double *residual;  /* by row */
  double *shift;     /* by cell, with room for as many more */
} Recursion;

static Recursion lay_out_recursion(const Sums *sums, Arena *arena) {
  Recursion recursion = {.sums = sums, .weights = lay_out_weights(sums, arena)};
  recursion.increment =
      arena_take(arena, sums->rows * (sums->stages + 1), sizeof(double));
  recursion.residual = arena_take(arena, sums->rows, sizeof(double));
  recursion.shift = arena_take(arena, 2 * sums->strata.count, sizeof(double));
  return recursion;
}

static void start_recursion(const Recursion *recursion, const Target *target) {
  const Sums *sums = recursion->sums;
  const size_t n = sums->rows, size = n * (sums->stages + 1);
  for (size_t i = 0; i < size; i++)
    recursion->increment[i] =
        only_if(sums->weight[i] > 0, sums->increment[i] / sums->weight[i]);
  memcpy(recursion->residual, recursion->increment + size - n, n * sizeof(double));
  rescale_weights(sums, target->totals, target->pooling, &recursion->weights);
}

static const double *cell_shifts(const Passage *passage, const Recursion *recursion) {
  return group_means(passage->cells, passage->rows, passage->after, recursion->residual,
                     recursion->shift);
}

static void go_back(const Recursion *recursion, const Passage *passage, size_t stage,
                    const double *shift) {
  step_back(passage, recursion->increment + stage * passage->rows, shift,
            recursion->residual, recursion->residual);
}

static void pass_stage(const Target *target, const Recursion *own, const Recursion *all,
                       size_t j, Freedom *freedom, double *spare) {
  const Passage here =
      passage_at(own->sums, &own->weights, target->pooling, j, target->independent);
  const Passage overall = all == own ? here
                                     : passage_at(all->sums, &all->weights,
                                                  target->pooling, j, (Groups){NULL, 1});
  const double *shift = cell_shifts(&overall, all);
  if (target->small_sample) {
    inflate_residuals(&here, &overall, target->leverage[j], shift, j == 0, own->residual,
                      spare);
    *freedom = count_freedom(&here, &overall, target->leverage[j], spare);
  }
  go_back(own, &here, j, shift);
  if (all != own)
    go_back(all, &overall, j, shift);
}

/* Inflation moves the errors' sum from zero. Centring them by weight would undo it for a
 * dominant unit, so each unit takes an equal part. */
static void centre(size_t rows, const double *weight, double *errors) {
  double sum = 0, count = 0;
  for (size_t i = 0; i < rows; i++) {
    sum += errors[i];
    count += weight[i] > 0;
  }
  for (size_t i = 0; i < rows; i++)
    errors[i] -= only_if(weight[i] > 0, sum / count);
}

void score_target(const Target *target, const Score *score, Arena *arena) {
  const size_t rows = target->sums->rows, stages = target->sums->stages;
  const bool is_whole = target->totals == target->sums;
  const Recursion own = lay_out_recursion(target->sums, arena);
  const Recursion totals = is_whole ? own : lay_out_recursion(target->totals, arena);
  const size_t spares = 4 * target->independent.count + 2 * target->sums->strata.count;
  double *spare = arena_take(arena, target->small_sample ? spares : 0, sizeof(double));
  if (arena->only_counts)
    return;
  start_recursion(&own, target);
  if (!is_whole)
    start_recursion(&totals, target);
  const Recursion *all = is_whole ? &own : &totals;
  const size_t n = all->sums->rows;
  double estimate = 0;
  for (size_t j = 0; j <= stages; j++) {
    score->terms[j] = weighted_mean(n, all->weights.rho + j * n, all->increment + j * n);
    estimate += score->terms[j];
  }
  for (size_t j = stages; j-- > 0;)
    pass_stage(target, &own, all, j, score->freedom + j, spare);
  const double *rho = own.weights.rho;
  for (size_t i = 0; i < rows; i++)
    own.residual[i] = only_if(rho[i] > 0, own.residual[i] - estimate);
  if (target->small_sample)
    inflate_influence(rows, rho, (double)n, target->independent, own.residual, spare);
  for (size_t i = 0; i < rows; i++)
    score->errors[i] = rho[i] * own.residual[i] / (double)n;
  if (is_whole && !target->has_clusters)
    centre(rows, rho, score->errors);
}
