#include "bridge/entries.h"
#include "bridge/values.h"
#include "estimator/shapes.h"
#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <limits.h>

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

/* Adds x[, rows] %*% weights to `to`. */
static void add_combination(Matrix x, SEXP combination, double *to) {
  SEXP rows = field(combination, "rows");
  const size_t size = (size_t)Rf_xlength(rows);
  const int *used = read_ints(rows, size, 1, (int)x.columns, "rows");
  const double *weights = read_doubles(field(combination, "weights"), size, "weights");
  for (size_t j = 0; j < size; j++)
    kernels->add_scaled(x.rows, x.values + (size_t)(used[j] - 1) * x.rows, 0, weights[j],
                        to);
}

/* `blocks` are the parts of a matrix x, one below the other. Returns a column for each of
 * the `combinations`: list(rows, weights), for x[, rows] %*% weights. `offsets` is NULL,
 * or list(values, row), which adds values[row, ] to the result. */
SEXP call_combine_columns(SEXP blocks, SEXP combinations, SEXP offsets) {
  const size_t count = list_length(combinations, "combinations");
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
    for (size_t k = 0; x.rows > 0 && k < count; k++)
      add_combination(x, VECTOR_ELT(combinations, (R_xlen_t)k),
                      combined + k * rows + top);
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
