#include "numeric/columns.h"

#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

/* Rows whose products are added at once, so that their columns stay in the cache. */
enum { RUN_ROWS = 512 };

void scale_column(size_t units, Column column, double centre, double spread,
                  double *result) {
  for (size_t i = 0; i < units; i++)
    result[i] = (column_value(column, i) - centre) / spread;
}

void combine_columns(size_t first, size_t units, size_t count, const Column *columns,
                     double intercept, const double *slopes, double *result) {
  for (size_t i = 0; i < units; i++)
    result[i] = intercept;
  for (size_t k = 0; k < count; k++) {
    const Column column = columns[k];
    const double slope = slopes[k];
    for (size_t i = 0; slope != 0 && i < units; i++)
      result[i] += slope * column_value(column, first + i);
  }
}

/* A sum that also keeps what rounding has lost, by Knuth's two-sum. */
typedef struct {
  double sum, lost;
} Exact;

static Exact add_exactly(Exact total, double value) {
  const double sum = total.sum + value, added = sum - total.sum;
  return (Exact){sum, total.lost + ((total.sum - (sum - added)) + (value - added))};
}

void find_scale(size_t units, const double *values, double *centre, double *spread) {
  const double count = (double)units;
  Exact total = {0, 0}, squares = {0, 0};
  for (size_t i = 0; i < units; i++)
    total = add_exactly(total, values[i]);
  const double rough = total.sum / count;
  const double mean = rough + (fma(-rough, count, total.sum) + total.lost) / count;
  double largest = 0;
  for (size_t i = 0; i < units; i++)
    largest = fabs(values[i] - mean) > largest ? fabs(values[i] - mean) : largest;
  for (size_t i = 0; largest > 0 && i < units; i++) {
    const double scaled = (values[i] - mean) / largest;
    squares = add_exactly(squares, scaled * scaled);
  }
  *centre = mean;
  *spread = largest > 0 ? largest * sqrt((squares.sum + squares.lost) / count) : 1;
}

void quadratic_forms(size_t units, size_t count, const double *const *x,
                     const double *symmetric, double *result) {
  double before[RUN_ROWS];
  memset(result, 0, units * sizeof(double));
  for (size_t first = 0; first < units; first += RUN_ROWS) {
    const size_t rows = smaller(RUN_ROWS, units - first);
    for (size_t j = 0; j < count; j++) {
      memset(before, 0, rows * sizeof(double));
      for (size_t k = 0; k <= j; k++)
        kernels->add_scaled(rows, x[k] + first, 0,
                            (k < j ? 2 : 1) * symmetric[j * count + k], before);
      for (size_t i = 0; i < rows; i++)
        result[first + i] += before[i] * x[j][first + i];
    }
  }
}

double largest_size(size_t count, const double *values) {
  double largest = 0;
  for (size_t i = 0; i < count; i++)
    largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
  return largest;
}

/* Adds the tile whose corner is [i, j]. Past the edge, the last column stands in. */
static void add_tile(size_t first, size_t rows, size_t count, const double *const *x,
                     size_t i, size_t j, double *total) {
  const double *left[DOT_LEFT], *right[DOT_RIGHT];
  double dots[DOT_LEFT * DOT_RIGHT];
  for (size_t a = 0; a < DOT_LEFT; a++)
    left[a] = x[smaller(i + a, count - 1)] + first;
  for (size_t b = 0; b < DOT_RIGHT; b++)
    right[b] = x[smaller(j + b, count - 1)] + first;
  kernels->dot_products(rows, left, right, dots);
  for (size_t b = 0; b < DOT_RIGHT; b++)
    for (size_t a = 0; a < DOT_LEFT; a++)
      if (i + a < count && i + a >= j + b)
        total[(j + b) * count + i + a] += dots[b * DOT_LEFT + a];
}

void add_cross_products(size_t units, size_t count, const double *const *x,
                        double *total) {
  for (size_t first = 0; first < units; first += RUN_ROWS)
    for (size_t j = 0; j < count; j += DOT_RIGHT)
      for (size_t i = j; i < count; i += DOT_LEFT)
        add_tile(first, smaller(RUN_ROWS, units - first), count, x, i, j, total);
}

const double *const *columns_in(const double *matrix, size_t rows, size_t count) {
  const double **columns = allocate(count, sizeof(double *));
  for (size_t j = 0; j < count; j++)
    columns[j] = matrix + j * rows;
  return columns;
}
