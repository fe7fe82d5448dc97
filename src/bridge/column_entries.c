#include "bridge/entries.h"
#include "bridge/values.h"
#include "estimator/shapes.h"
#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <limits.h>
#include <math.h>

/* The matrix of some columns, each less its `centre` and over its `spread`. */
SEXP call_bind_columns(SEXP columns, SEXP rows, SEXP centre, SEXP spread) {
  const size_t count = list_length(columns, "columns");
  const size_t units = read_size(rows, 0, INT_MAX, "rows");
  const Column *column = read_columns(columns, units, "columns");
  const double *centres = read_doubles(centre, count, "centre");
  const double *spreads = read_doubles(spread, count, "spread");
  ensure(count <= INT_MAX, "columns");
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)units, (int)count));
  for (size_t j = 0; units > 0 && j < count; j++)
    scale_column(units, column[j], centres[j], spreads[j], REAL(result) + j * units);
  UNPROTECT(1);
  return result;
}

/* The `centre` and the `spread` of each of some columns, whose limits are ignored. */
SEXP call_column_scales(SEXP columns, SEXP rows) {
  const size_t count = list_length(columns, "columns");
  const size_t units = read_size(rows, 1, INT_MAX, "rows");
  const Column *column = read_columns(columns, units, "columns");
  SEXP result = PROTECT(new_matrix(2, count));
  for (size_t j = 0; j < count; j++)
    find_scale(units, column[j].values, REAL(result) + 2 * j, REAL(result) + 2 * j + 1);
  UNPROTECT(1);
  return result;
}

/* By row of x[, columns]: its quadratic form in a symmetric matrix. */
SEXP call_quadratic_forms(SEXP x, SEXP columns, SEXP symmetric) {
  const Matrix given = read_matrix(x, "x"), form = read_matrix(symmetric, "symmetric");
  ensure(form.rows == form.columns, "symmetric");
  const int *used = read_ints(columns, form.rows, 1, (int)given.columns, "columns");
  const double **column = allocate(form.rows, sizeof(double *));
  for (size_t j = 0; j < form.rows; j++)
    column[j] = given.values + (size_t)(used[j] - 1) * given.rows;
  SEXP result = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)given.rows));
  quadratic_forms(given.rows, form.rows, column, form.values, REAL(result));
  UNPROTECT(1);
  return result;
}

/* Combination k of a matrix's columns is x[, rows[, k]] %*% weights[, k]. */
typedef struct {
  const int *rows;
  Matrix weights;
} Combinations;

static Combinations read_combinations(SEXP combinations, Matrix x) {
  const Matrix weights = read_matrix(field(combinations, "weights"), "weights");
  return (Combinations){read_ints(field(combinations, "rows"),
                                  weights.rows * weights.columns, 1, (int)x.columns,
                                  "rows"),
                        weights};
}

/* A column of weight zero is not read, so it may hold NaN. */
static void add_combination(Matrix x, Combinations combinations, size_t k, double *to) {
  const size_t size = combinations.weights.rows;
  for (size_t j = k * size; x.rows > 0 && j < (k + 1) * size; j++)
    if (combinations.weights.values[j] != 0)
      kernels->add_scaled(x.rows, x.values + (size_t)(combinations.rows[j] - 1) * x.rows,
                          0, combinations.weights.values[j], to);
}

/* Groups x combinations: the sum of squares or of cubes, within each group of rows. */
SEXP call_combined_powers(SEXP x, SEXP combinations, SEXP group, SEXP groups,
                          SEXP power) {
  const bool is_cube = read_int(power, 2, 3, "power") == 3;
  const Matrix given = read_matrix(x, "x");
  const Combinations wanted = read_combinations(combinations, given);
  const size_t count = read_size(groups, 1, INT_MAX, "groups");
  const int *label = read_ints(group, given.rows, 1, (int)count, "group");
  double *column = allocate(given.rows, sizeof(double));
  SEXP result = PROTECT(new_matrix(count, wanted.weights.columns));
  double *sums = REAL(result);
  for (size_t k = 0; k < wanted.weights.columns; k++, sums += count) {
    add_combination(given, wanted, k, column);
    for (size_t i = 0; i < given.rows; i++) {
      sums[label[i] - 1] += column[i] * column[i] * (is_cube ? column[i] : 1);
      column[i] = 0;
    }
  }
  UNPROTECT(1);
  return result;
}

/* Each combination's variance, from the columns' covariance. One that is lost in the
 * rounding of its terms is zero. */
SEXP call_combined_variances(SEXP covariance, SEXP combinations) {
  const Matrix given = read_matrix(covariance, "covariance");
  ensure(given.rows == given.columns, "covariance");
  const Combinations wanted = read_combinations(combinations, given);
  const size_t size = wanted.weights.rows;
  SEXP result = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)wanted.weights.columns));
  double *variance = REAL(result);
  for (size_t k = 0; k < wanted.weights.columns; k++) {
    const double *weight = wanted.weights.values + k * size;
    const int *row = wanted.rows + k * size;
    double sum = 0, scale = 0;
    for (size_t a = 0; a < size; a++)
      for (size_t b = 0; weight[a] != 0 && b <= a; b++) {
        const double entry =
            given.values[(size_t)(row[a] - 1) * given.rows + (size_t)row[b] - 1];
        const double term = weight[b] != 0 ? weight[a] * weight[b] * entry : 0;
        sum += b < a ? 2 * term : term;
        scale += fabs(term);
      }
    variance[k] = sum < 1e-14 * scale ? 0 : sum;
  }
  UNPROTECT(1);
  return result;
}

/* `blocks` are the parts of a matrix, one below the other. Returns the `combinations` of
 * its columns. `offsets` is NULL, or list(values, row), which adds values[row, ]. */
SEXP call_combine_columns(SEXP blocks, SEXP combinations, SEXP offsets) {
  const size_t count = read_matrix(field(combinations, "weights"), "weights").columns;
  size_t rows = 0;
  for (size_t b = 0; b < list_length(blocks, "blocks"); b++)
    rows += read_matrix(VECTOR_ELT(blocks, (R_xlen_t)b), "blocks").rows;
  SEXP result = PROTECT(new_matrix(rows, count));
  double *combined = REAL(result);
  if (offsets != R_NilValue) {
    const Matrix given = read_matrix(field(offsets, "values"), "values");
    const int *row = read_ints(field(offsets, "row"), rows, 1, (int)given.rows, "row");
    ensure(given.columns == count, "values");
    for (size_t k = 0; k < count; k++)
      for (size_t i = 0; i < rows; i++)
        combined[k * rows + i] = given.values[k * given.rows + (size_t)row[i] - 1];
  }
  for (size_t b = 0, top = 0; top < rows; b++) {
    const Matrix x = read_matrix(VECTOR_ELT(blocks, (R_xlen_t)b), "blocks");
    const Combinations wanted = read_combinations(combinations, x);
    for (size_t k = 0; k < count; k++)
      add_combination(x, wanted, k, combined + k * rows + top);
    top += x.rows;
  }
  UNPROTECT(1);
  return result;
}

/* crossprod() of some columns, whose limits are ignored. */
SEXP call_cross_products(SEXP columns, SEXP rows) {
  const size_t count = list_length(columns, "columns");
  const size_t units = read_size(rows, 0, INT_MAX, "rows");
  const Column *column = read_columns(columns, units, "columns");
  const double **x = allocate(count, sizeof(double *));
  for (size_t j = 0; j < count; j++)
    x[j] = column[j].values;
  SEXP result = PROTECT(new_matrix(count, count));
  double *total = REAL(result);
  add_cross_products(units, count, x, total);
  for (size_t j = 0; j < count; j++)
    for (size_t i = j + 1; i < count; i++)
      total[i * count + j] = total[j * count + i];
  UNPROTECT(1);
  return result;
}

/* The largest absolute value that is not NA, or 0. */
SEXP call_largest_size(SEXP values) {
  const size_t count = (size_t)Rf_xlength(values);
  return Rf_ScalarReal(largest_size(count, read_doubles(values, count, "values")));
}

/* y: units x baseline periods. recency: by period, the weights of a recent mean. */
SEXP call_baseline_shapes(SEXP y, SEXP least, SEXP recency) {
  const Matrix given = read_matrix(y, "y");
  ensure(given.rows > 0 && given.columns > 0, "y");
  const Baseline baseline = {given.rows, given.columns, given.values,
                             read_number(least, "least"),
                             read_doubles(recency, given.columns, "recency")};
  SEXP result = PROTECT(new_matrix(given.rows, SHAPES));
  find_shapes(&baseline, REAL(result));
  UNPROTECT(1);
  return result;
}
