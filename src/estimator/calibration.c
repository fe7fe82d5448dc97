/* Slopes are nonnegative: a nearly constant out-of-fold prediction is negatively related
 * to Y through its fold means, and a free slope would exploit that. They also have a weak
 * prior on the scale of a prediction, whose right slope is at most about one. */
#include "estimator/calibration.h"

#include "numeric/memory.h"

#include <math.h>
#include <string.h>

static const double PRIOR_VARIANCE = 0.5;

typedef double Square[MAX_CANDIDATES][MAX_CANDIDATES];

/* Weighted means and covariances among those who stay. */
typedef struct {
  size_t count;
  const double *mean[MAX_CANDIDATES], *value_mean; /* by slope cell */
  double with_value[MAX_CANDIDATES];
  Square covariance;
  double value_variance, effective_size;
} Summary;

/* The fit on a subset of candidates; rows and columns of the others are zero. */
typedef struct {
  double slope[MAX_CANDIDATES], explained;
  Square inverse;
} Solution;

Calibration new_calibration(size_t units, Groups independent) {
  return (Calibration){.gamma = allocate(units, sizeof(double)),
                       .pull = allocate(units, sizeof(double)),
                       .leverage = allocate(independent.count, sizeof(double))};
}

void take_first_candidate(const Passage *passage, Calibration *fit) {
  const Stage *stage = passage->stage;
  for (size_t i = 0; i < passage->units; i++) {
    fit->gamma[i] = stage->count > 0 ? stage->candidates[i] : 0;
    fit->pull[i] = 1;
  }
  memset(fit->leverage, 0, passage->independent.count * sizeof(double));
  fit->slopes = 0;
  fit->coefficient[1] = 1;
}

static void centre_row(const Summary *summary, const Passage *passage, size_t unit,
                       double *row) {
  const Stage *stage = passage->stage;
  for (size_t a = 0; a < summary->count; a++)
    row[a] = stage->candidates[a * passage->units + unit] -
             summary->mean[a][group_of(stage->slope_cells, unit)];
}

static Summary summarize(const Passage *passage, const double *value) {
  const Stage *stage = passage->stage;
  const Groups cells = stage->slope_cells;
  const size_t n = passage->units, count = smaller(stage->count, MAX_CANDIDATES);
  Summary summary = {.count = count,
                     .value_mean = group_means(cells, n, passage->after, value)};
  for (size_t a = 0; a < count; a++)
    summary.mean[a] = group_means(cells, n, passage->after, stage->candidates + a * n);
  double row[MAX_CANDIDATES] = {0}, squares = 0;
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    const double share = passage->after[i] / (double)n;
    const double gap = value[i] - summary.value_mean[group_of(cells, i)];
    centre_row(&summary, passage, i, row);
    squares += share * share;
    summary.value_variance += share * gap * gap;
    for (size_t a = 0; a < count; a++) {
      summary.with_value[a] += share * row[a] * gap;
      for (size_t b = 0; b < count; b++)
        summary.covariance[a][b] += share * row[a] * row[b];
    }
  }
  summary.effective_size = 1 / squares;
  return summary;
}

/* Gauss-Jordan in place, for a positive definite matrix, on the rows in `subset`. */
static void invert(Square matrix, size_t count, unsigned subset) {
  for (size_t k = 0; k < count; k++) {
    if (!(subset >> k & 1U))
      continue;
    const double pivot = matrix[k][k];
    matrix[k][k] = 1;
    for (size_t b = 0; b < count; b++)
      matrix[k][b] /= pivot;
    for (size_t a = 0; a < count; a++) {
      if (a == k)
        continue;
      const double factor = matrix[a][k];
      matrix[a][k] = 0;
      for (size_t b = 0; b < count; b++)
        matrix[a][b] -= factor * matrix[k][b];
    }
  }
}

/* A solution with a negative slope explains nothing. */
static Solution solve_subset(const Summary *summary, double penalty, unsigned subset) {
  Solution solution;
  memset(&solution, 0, sizeof solution);
  const size_t count = summary->count;
  for (size_t a = 0; a < count; a++)
    for (size_t b = 0; b < count; b++)
      if (subset >> a & subset >> b & 1U)
        solution.inverse[a][b] = summary->covariance[a][b] + (a == b ? penalty : 0);
  invert(solution.inverse, count, subset);
  for (size_t a = 0; a < count; a++) {
    for (size_t b = 0; b < count; b++)
      solution.slope[a] += solution.inverse[a][b] * summary->with_value[b];
    solution.explained +=
        solution.slope[a] >= 0 ? solution.slope[a] * summary->with_value[a] : -INFINITY;
  }
  return solution;
}

static Solution best_subset(const Summary *summary, double noise_variance) {
  const double floor = 1e-9 * summary->value_variance;
  const double penalty =
      fmax(noise_variance / summary->effective_size / PRIOR_VARIANCE, floor);
  Solution best = solve_subset(summary, penalty, 0);
  for (unsigned subset = 1; penalty > 0 && subset < 1U << summary->count; subset++) {
    const Solution solution = solve_subset(summary, penalty, subset);
    if (solution.explained > best.explained)
      best = solution;
  }
  return best;
}

static double quadratic_form(const Solution *solution, size_t count, const double *left,
                             const double *right) {
  double sum = 0;
  for (size_t a = 0; a < count; a++)
    for (size_t b = 0; b < count; b++)
      sum += left[a] * solution->inverse[a][b] * right[b];
  return sum;
}

static void find_leverage(const Passage *passage, const Summary *summary,
                          const Solution *solution, Calibration *fit) {
  const size_t n = passage->units, count = summary->count;
  const double *weight = group_sums(passage->independent, n, passage->after);
  double *sums = allocate(passage->independent.count * count, sizeof(double));
  double row[MAX_CANDIDATES] = {0};
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    centre_row(summary, passage, i, row);
    for (size_t a = 0; a < count; a++)
      sums[group_of(passage->independent, i) * count + a] += passage->after[i] * row[a];
  }
  fit->slopes = 0;
  for (size_t g = 0; g < passage->independent.count; g++) {
    const double form =
        quadratic_form(solution, count, sums + g * count, sums + g * count);
    fit->leverage[g] = weight[g] > 0 ? form / weight[g] / (double)n : 0;
    fit->slopes += fit->leverage[g];
  }
}

void calibrate(const Passage *passage, const double *value, Calibration *fit) {
  const Stage *stage = passage->stage;
  const size_t n = passage->units;
  const Summary summary = summarize(passage, value);
  /* The prior's weight depends on the noise, which a first fit reveals. */
  Solution solution = best_subset(&summary, summary.value_variance);
  solution = best_subset(&summary, summary.value_variance - solution.explained);

  double imbalance[MAX_CANDIDATES] = {0}, row[MAX_CANDIDATES] = {0};
  for (size_t a = 0; a < summary.count; a++)
    imbalance[a] = weighted_mean(n, passage->before, stage->candidates + a * n) -
                   weighted_mean(n, passage->after, stage->candidates + a * n);
  for (size_t i = 0; i < n; i++) {
    if (!(passage->before[i] > 0))
      continue;
    centre_row(&summary, passage, i, row);
    fit->gamma[i] = summary.value_mean[group_of(stage->slope_cells, i)];
    for (size_t a = 0; a < summary.count; a++)
      fit->gamma[i] += solution.slope[a] * row[a];
    fit->pull[i] = 1 + quadratic_form(&solution, summary.count, imbalance, row);
  }
  fit->coefficient[0] = summary.value_mean[0];
  for (size_t a = 0; a < summary.count; a++) {
    fit->coefficient[0] -= solution.slope[a] * summary.mean[a][0];
    fit->coefficient[a + 1] = solution.slope[a];
  }
  find_leverage(passage, &summary, &solution, fit);
}
