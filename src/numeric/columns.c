#include "numeric/columns.h"

#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <math.h>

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
