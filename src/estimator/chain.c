#include "estimator/chain.h"

#include "numeric/columns.h"
#include "numeric/lapack.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

/* Rows whose products are added at once. A power of two would crowd the cache's sets. */
enum { BATCH = 248 };

/* The law of one unit's gaps, given all that it shows. */
typedef struct {
  size_t count;
  size_t *column;
  double *loading;    /* count x variables: how each gap enters each residual */
  double *covariance; /* count x count */
  double *pull;       /* by gap */
} Gaps;

static Gaps new_gaps(const ChainRows *rows) {
  const size_t most = rows->is_gap ? rows->variables : 0;
  return (Gaps){0, allocate(most, sizeof(size_t)), allocate(most * most, sizeof(double)),
                allocate(most * most, sizeof(double)), allocate(most, sizeof(double))};
}

/* The gaps' expected values minimize the sum of the squared, standardized residuals. */
static void expect_gaps(const ChainRows *rows, const ChainLaw *law, size_t reach,
                        Gaps *gaps, double *row) {
  const size_t m = gaps->count, fixed = rows->columns - rows->variables;
  memset(gaps->covariance, 0, m * m * sizeof(double));
  memset(gaps->pull, 0, m * sizeof(double));
  for (size_t k = 0; k < reach; k++) {
    const double *weights = law->weights + k * rows->columns;
    double residual = 0, *loading = gaps->loading + k * m;
    for (size_t a = 0; a < m; a++)
      loading[a] = weights[gaps->column[a]];
    for (size_t j = 0; fixed + k >= gaps->column[0] && j <= fixed + k; j++)
      residual += weights[j] * row[j];
    for (size_t a = 0; a < m && gaps->column[a] <= fixed + k; a++) {
      const double scaled = loading[a] / law->variance[k];
      gaps->pull[a] -= scaled * residual;
      for (size_t b = 0; b <= a; b++)
        gaps->covariance[b * m + a] += scaled * loading[b];
    }
  }
  invert_in_order((int)m, gaps->covariance, 0);
  for (size_t a = 0; a < m; a++)
    for (size_t b = 0; b < m; b++)
      row[gaps->column[a]] += gaps->covariance[a * m + b] * gaps->pull[b];
}

/* Copies a unit's row, with its gaps filled and zeros past its reach. */
static void read_row(const ChainRows *rows, const ChainLaw *law, size_t unit, Gaps *gaps,
                     double *row) {
  const size_t fixed = rows->columns - rows->variables, reach = (size_t)rows->reach[unit];
  for (size_t j = 0; j < rows->columns; j++)
    row[j] = j < fixed + reach ? rows->values[j * rows->units + unit] : 0;
  gaps->count = 0;
  for (size_t k = 0; rows->is_gap && k < reach; k++)
    if (rows->is_gap[k * rows->units + unit])
      gaps->column[gaps->count++] = fixed + k;
  if (gaps->count > 0)
    expect_gaps(rows, law, reach, gaps, row);
}

/* Adds the units whose reach is at least `from` and below `to`. */
static void add_units(const ChainRows *rows, const ChainLaw *law, const double *weight,
                      size_t from, size_t to, double *total) {
  const void *mark = memory_mark();
  const size_t size = rows->columns;
  double *batch = allocate(BATCH * size, sizeof(double));
  double *row = allocate(size, sizeof(double));
  const double *const *columns = columns_in(batch, BATCH, size);
  Gaps gaps = new_gaps(rows);
  size_t held = 0;
  for (size_t i = 0; i < rows->units; i++) {
    if (!(weight[i] > 0) || (size_t)rows->reach[i] < from || (size_t)rows->reach[i] >= to)
      continue;
    read_row(rows, law, i, &gaps, row);
    const double root = sqrt(weight[i]);
    for (size_t j = 0; j < size; j++)
      batch[j * BATCH + held] = row[j] * root;
    for (size_t a = 0; a < gaps.count; a++)
      for (size_t b = a; b < gaps.count; b++)
        total[gaps.column[a] * size + gaps.column[b]] +=
            weight[i] * gaps.covariance[a * gaps.count + b];
    if (++held == BATCH) {
      add_cross_products(BATCH, size, columns, total);
      held = 0;
    }
  }
  add_cross_products(held, size, columns, total);
  memory_release(mark);
}

/* Each step has the units of the next and some more, so one running total serves all. */
void sum_chain(const ChainRows *rows, const ChainLaw *law, const double *weight,
               const ChainStep *steps, size_t count) {
  const size_t size = rows->columns;
  double *total = allocate(size * size, sizeof(double));
  size_t added = rows->variables + 1;
  for (size_t s = count; s-- > 0;) {
    const ChainStep *step = steps + s;
    add_units(rows, law, weight, step->reach, added, total);
    added = step->reach;
    for (size_t j = 0; j < step->size; j++)
      for (size_t i = 0; i < step->size; i++) {
        const size_t a = (size_t)step->columns[i] - 1, b = (size_t)step->columns[j] - 1;
        step->products[j * step->size + i] = total[smaller(a, b) * size + larger(a, b)];
      }
  }
}

/* Kahan's sum, whose error does not grow with the number of terms. */
typedef struct {
  double total, lost;
} CarefulSum;

static void add_carefully(CarefulSum *sum, double value) {
  const double term = value - sum->lost, total = sum->total + term;
  sum->lost = (total - sum->total) - term;
  sum->total = total;
}

void sum_seen(const ChainRows *rows, const double *weight, const double *lifted,
              double *moments) {
  const size_t n = rows->units, fixed = rows->columns - rows->variables;
  for (size_t k = 0; k < rows->variables; k++) {
    const double *values = rows->values + (fixed + k) * n;
    /* A variance of exactly zero must show, however many the units. */
    CarefulSum sum = {0, 0}, squares = {0, 0};
    size_t seen = 0, gaps = 0;
    for (size_t i = 0; i < n; i++) {
      const bool is_gap = rows->is_gap[k * n + i], is_counted = weight[i] > 0;
      gaps += is_counted && is_gap;
      if (!is_counted || is_gap || (size_t)rows->reach[i] <= k)
        continue;
      const double value = values[i] + (lifted ? lifted[k * n + i] : 0);
      seen++;
      add_carefully(&sum, value);
      add_carefully(&squares, value * value);
    }
    const double found[MOMENTS] = {(double)seen, sum.total, squares.total, (double)gaps};
    memcpy(moments + k * MOMENTS, found, sizeof found);
  }
}

static void add_lost(const Gaps *gaps, const ChainLaw *law, size_t reach, double weight,
                     size_t variables, double *lost) {
  const size_t m = gaps->count;
  double *moved = gaps->pull;
  for (size_t l = 0; l < reach; l++) {
    for (size_t a = 0; a < m; a++) {
      moved[a] = 0;
      for (size_t b = 0; b < m; b++)
        moved[a] += gaps->covariance[a * m + b] * gaps->loading[l * m + b];
      moved[a] *= weight / law->variance[l];
    }
    for (size_t k = 0; k < reach; k++)
      for (size_t a = 0; a < m; a++)
        lost[l * variables + k] += gaps->loading[k * m + a] * moved[a];
  }
}

void fill_gaps(const ChainRows *rows, const ChainLaw *law, const double *weight,
               Groups groups, double *filled, double *lost) {
  const size_t variables = rows->variables;
  double *row = allocate(rows->columns, sizeof(double));
  Gaps gaps = new_gaps(rows);
  for (size_t i = 0; i < rows->units; i++) {
    read_row(rows, law, i, &gaps, row);
    for (size_t a = 0; a < gaps.count; a++)
      filled[gaps.column[a] * rows->units + i] = row[gaps.column[a]];
    if (lost && gaps.count > 0)
      add_lost(&gaps, law, (size_t)rows->reach[i], weight[i], variables,
               lost + group_of(groups, i) * variables * variables);
  }
}
