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
  const double *candidates;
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

static void centre_row(const Summary *summary, const Passage *passage, size_t unit,
                       double *row) {
  for (size_t a = 0; a < summary->count; a++)
    row[a] = summary->candidates[a * passage->rows + unit] -
             summary->mean[a][group_of(passage->slope_cells, unit)];
}

static const double *new_means(Groups groups, size_t units, const double *weight,
                               const double *values) {
  return group_means(groups, units, weight, values,
                     allocate(2 * groups.count, sizeof(double)));
}

static Summary summarize(const Passage *passage, const Calibration *fit,
                         const double *value) {
  const Groups cells = passage->slope_cells;
  const size_t n = passage->rows, count = smaller(fit->count, MAX_CANDIDATES);
  Summary summary = {.count = count,
                     .candidates = fit->candidates,
                     .value_mean = new_means(cells, n, passage->after, value)};
  for (size_t a = 0; a < count; a++)
    summary.mean[a] = new_means(cells, n, passage->after, fit->candidates + a * n);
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

/* A group's leverage is x' (X'WX)^-1 x times its weight, at its weighted mean row x. Its
 * units share that by weight. */
static void find_leverage(const Passage *passage, const Summary *summary,
                          const Solution *solution, double *leverage) {
  const size_t n = passage->rows, count = summary->count;
  double *weight = allocate(passage->independent.count, sizeof(double));
  group_sums(passage->independent, n, passage->after, weight);
  double *means = allocate(passage->independent.count * count, sizeof(double));
  double row[MAX_CANDIDATES] = {0};
  for (size_t i = 0; i < n; i++) {
    if (!(passage->after[i] > 0))
      continue;
    const size_t g = group_of(passage->independent, i);
    centre_row(summary, passage, i, row);
    for (size_t a = 0; a < count; a++)
      means[g * count + a] += passage->after[i] / weight[g] * row[a];
  }
  for (size_t i = 0; i < n; i++) {
    const double *mean = means + group_of(passage->independent, i) * count;
    leverage[i] =
        passage->after[i] / (double)n * quadratic_form(solution, count, mean, mean);
  }
}

static void calibrate(const Passage *passage, const double *value,
                      const Calibration *fit) {
  const size_t n = passage->rows;
  const Summary summary = summarize(passage, fit, value);
  /* The prior's weight depends on the noise, which a first fit reveals. */
  Solution solution = best_subset(&summary, summary.value_variance);
  solution = best_subset(&summary, summary.value_variance - solution.explained);

  double imbalance[MAX_CANDIDATES] = {0}, row[MAX_CANDIDATES] = {0};
  fit->coefficients[0] = weighted_mean(n, passage->after, value);
  for (size_t a = 0; a < summary.count; a++) {
    const double stayed = weighted_mean(n, passage->after, fit->candidates + a * n);
    imbalance[a] = weighted_mean(n, passage->before, fit->candidates + a * n) - stayed;
    fit->coefficients[0] -= solution.slope[a] * stayed;
    fit->coefficients[a + 1] = solution.slope[a];
  }
  for (size_t i = 0; i < n; i++) {
    if (!(passage->before[i] > 0))
      continue;
    centre_row(&summary, passage, i, row);
    fit->gamma[i] = summary.value_mean[group_of(passage->slope_cells, i)];
    for (size_t a = 0; a < summary.count; a++)
      fit->gamma[i] += solution.slope[a] * row[a];
    fit->pull[i] = 1 + quadratic_form(&solution, summary.count, imbalance, row);
  }
  find_leverage(passage, &summary, &solution, fit->leverage);
}

/* Fits the other candidates to what the first leaves. */
static void calibrate_beyond_offset(const Passage *passage, const double *value,
                                    const Calibration *fit) {
  const size_t n = passage->rows;
  double *left = allocate(n, sizeof(double));
  for (size_t i = 0; i < n; i++)
    left[i] = value[i] - fit->candidates[i];
  Calibration others = *fit;
  others.candidates += n;
  others.count--;
  others.coefficients++;
  calibrate(passage, left, &others);
  fit->coefficients[0] = others.coefficients[0];
  fit->coefficients[1] = 1;
  for (size_t i = 0; i < n; i++)
    fit->gamma[i] += only_if(passage->before[i] > 0, fit->candidates[i]);
}

/* The last stage is fitted to Y. Each earlier one is fitted to the score from the stages
 * after it, which has the same mean as Y and is known for all who pass. */
void calibrate_stages(const double *y, const Sums *sums, const Pooling *pooling,
                      Groups independent, const Calibration *fits) {
  const size_t n = sums->rows;
  Arena counter = counting_arena();
  lay_out_weights(sums, &counter);
  Arena arena = arena_on(allocate(counter.used, 1));
  const Weights weights = lay_out_weights(sums, &arena);
  rescale_weights(sums, sums, pooling, &weights);
  double *value = allocate(n, sizeof(double));
  memcpy(value, y, n * sizeof(double));
  for (size_t j = sums->stages; j-- > 0;) {
    const void *mark = memory_mark();
    const Passage passage = passage_at(sums, &weights, pooling, j, independent);
    if (fits[j].has_offset && fits[j].count > 0)
      calibrate_beyond_offset(&passage, value, fits + j);
    else
      calibrate(&passage, value, fits + j);
    for (size_t i = 0; i < n; i++)
      value[i] -= fits[j].gamma[i];
    const double *shift = new_means(passage.cells, n, passage.after, value);
    step_back(&passage, fits[j].gamma, shift, value, value);
    memory_release(mark);
  }
}
