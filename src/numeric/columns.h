/* Work on tall matrices, which have a row for each unit. Safe on any thread, except
 * as noted. */
#ifndef DYADJ_COLUMNS_H
#define DYADJ_COLUMNS_H

#include <stddef.h>

/* Some values by unit, which are to be held within limits. */
typedef struct {
  const double *values;
  double low, high;
} Column;

/* NaN stays as it is. */
static inline double column_value(Column column, size_t unit) {
  const double value = column.values[unit];
  const double raised = column.low > value ? column.low : value;
  return column.high < raised ? column.high : raised;
}

/* result = (column - centre) / spread. */
void scale_column(size_t units, Column column, double centre, double spread,
                  double *result);

/* result = intercept + the sum of slopes[k] * columns[k], for some units from `first` on.
 * A column whose slope is zero is not read. */
void combine_columns(size_t first, size_t units, size_t count, const Column *columns,
                     double intercept, const double *slopes, double *result);

/* The mean and the standard deviation of one or more values. A constant gets exactly its
 * value, and a spread of 1. */
void find_scale(size_t units, const double *values, double *centre, double *spread);

/* By unit: x' A x, where x[j] is column j and A (count x count) is symmetric. */
void quadratic_forms(size_t units, size_t count, const double *const *x,
                     const double *symmetric, double *result);

/* The largest absolute value, or 0. It passes over NaN. */
double largest_size(size_t count, const double *values);

/* Adds x' x to the lower triangle of `total` (count x count), where x[j] is column j. The
 * reference BLAS, which many users have, takes about ten times as long for this. */
void add_cross_products(size_t units, size_t count, const double *const *x,
                        double *total);

/* The columns of a matrix, as an array from allocate(). Main thread only. */
const double *const *columns_in(const double *matrix, size_t rows, size_t count);

#endif
