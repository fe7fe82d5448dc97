#include "bridge/entries.h"
#include "bridge/values.h"
#include "numeric/hash.h"
#include "numeric/memory.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* Rows are hashed in batches that stay in the cache. */
enum { BATCH = 512 };

/* An integer hashes as the equal double, since files and databases may return either. */
static void add_column(SEXP column, size_t first, size_t rows, Stream *hash) {
  if (TYPEOF(column) == STRSXP) {
    for (size_t i = 0; i < rows; i++)
      hash[i] = hash_text(hash[i], CHAR(STRING_ELT(column, (R_xlen_t)(first + i))));
  } else if (TYPEOF(column) == INTSXP || TYPEOF(column) == LGLSXP) {
    const int *values = TYPEOF(column) == INTSXP ? INTEGER(column) : LOGICAL(column);
    for (size_t i = 0; i < rows; i++) {
      const int value = values[first + i];
      hash[i] = hash_number(hash[i], value == NA_INTEGER ? NAN : (double)value);
    }
  } else {
    const double *values = read_doubles(column, (size_t)XLENGTH(column), "columns");
    for (size_t i = 0; i < rows; i++)
      hash[i] = hash_number(hash[i], values[first + i]);
  }
}

/* For each row of some columns, a number between 0 and 1 that is fixed by its values. */
SEXP call_hash_rows(SEXP columns, SEXP key) {
  const size_t count = list_length(columns, "columns");
  ensure(count > 0, "columns");
  const size_t rows = (size_t)Rf_xlength(VECTOR_ELT(columns, 0));
  for (size_t j = 0; j < count; j++) {
    SEXP column = VECTOR_ELT(columns, (R_xlen_t)j);
    ensure(Rf_isVectorAtomic(column) && (size_t)XLENGTH(column) == rows, "columns");
  }
  const Stream start = read_key(key);
  SEXP result = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)rows));
  double *uniform = REAL(result);
  Stream hash[BATCH];
  for (size_t first = 0; first < rows; first += BATCH) {
    const size_t size = smaller(BATCH, rows - first);
    for (size_t i = 0; i < size; i++)
      hash[i] = start;
    for (size_t j = 0; j < count; j++)
      add_column(VECTOR_ELT(columns, (R_xlen_t)j), first, size, hash);
    for (size_t i = 0; i < size; i++)
      uniform[first + i] = random_uniform(hash + i);
  }
  UNPROTECT(1);
  return result;
}

/* These number the runs of equal values from 1. They return false at a value that is NA,
 * or below the one before. */
static bool number_integers(size_t rows, const int *values, int *run) {
  for (size_t i = 1; i < rows; i++) {
    if (values[i] < values[i - 1])
      return false;
    run[i] = run[i - 1] + (values[i] > values[i - 1]);
  }
  return values[0] != NA_INTEGER;
}

static bool number_doubles(size_t rows, const double *values, int *run) {
  for (size_t i = 1; i < rows; i++) {
    if (!(values[i] >= values[i - 1]))
      return false;
    run[i] = run[i - 1] + (values[i] > values[i - 1]);
  }
  return !isnan(values[0]);
}

/* Text is in the order of its bytes, as in R's radix sort. */
static bool number_texts(size_t rows, SEXP column, int *run) {
  SEXP last = STRING_ELT(column, 0);
  for (size_t i = 1; i < rows; i++) {
    SEXP text = STRING_ELT(column, (R_xlen_t)i);
    if (text == NA_STRING || (text != last && strcmp(CHAR(text), CHAR(last)) <= 0))
      return false;
    run[i] = run[i - 1] + (text != last);
    last = text;
  }
  return STRING_ELT(column, 0) != NA_STRING;
}

/* Each value's rank among the distinct ones, or none unless the column is sorted. */
SEXP call_number_runs(SEXP column) {
  const size_t rows = (size_t)Rf_xlength(column);
  ensure(Rf_isVectorAtomic(column) && rows > 0 && rows <= INT_MAX, "column");
  SEXP result = PROTECT(Rf_allocVector(INTSXP, (R_xlen_t)rows));
  int *run = INTEGER(result);
  run[0] = 1;
  const bool is_sorted =
      (TYPEOF(column) == INTSXP && number_integers(rows, INTEGER_RO(column), run)) ||
      (TYPEOF(column) == REALSXP && number_doubles(rows, REAL_RO(column), run)) ||
      (TYPEOF(column) == STRSXP && number_texts(rows, column, run));
  UNPROTECT(1);
  return is_sorted ? result : Rf_allocVector(INTSXP, 0);
}

/* The sums of `values` by `row`, from 1 to `rows`. An NA in either is passed over. */
SEXP call_sum_into_rows(SEXP values, SEXP row, SEXP rows) {
  const size_t count = (size_t)Rf_xlength(values);
  const int size = read_int(rows, 1, INT_MAX, "rows");
  const double *value = read_doubles(values, count, "values");
  const int *place = read_ints(row, count, NA_INTEGER, size, "row");
  SEXP result = PROTECT(Rf_allocVector(REALSXP, size));
  double *sum = REAL(result);
  memset(sum, 0, (size_t)size * sizeof(double));
  for (size_t i = 0; i < count; i++)
    if (place[i] > 0 && !isnan(value[i]))
      sum[place[i] - 1] += value[i];
  UNPROTECT(1);
  return result;
}
