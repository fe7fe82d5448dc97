#include "bridge/values.h"

#include "numeric/memory.h"

#include <limits.h>
#include <math.h>
#include <string.h>

void ensure(bool condition, const char *what) {
  if (!condition)
    Rf_error("dyadj's compiled code got an invalid `%s`", what);
}

size_t list_length(SEXP list, const char *what) {
  ensure(TYPEOF(list) == VECSXP, what);
  return (size_t)XLENGTH(list);
}

SEXP field(SEXP list, const char *name) {
  const size_t length = list_length(list, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (size_t i = 0; names != R_NilValue && i < length; i++)
    if (strcmp(CHAR(STRING_ELT(names, (R_xlen_t)i)), name) == 0)
      return VECTOR_ELT(list, (R_xlen_t)i);
  return R_NilValue;
}

const char *read_string(SEXP value, const char *what) {
  ensure(TYPEOF(value) == STRSXP && XLENGTH(value) == 1, what);
  return CHAR(STRING_ELT(value, 0));
}

bool read_flag(SEXP value, const char *what) {
  ensure(TYPEOF(value) == LGLSXP && XLENGTH(value) == 1 &&
             LOGICAL(value)[0] != NA_LOGICAL,
         what);
  return LOGICAL(value)[0];
}

double read_number(SEXP value, const char *what) {
  ensure((TYPEOF(value) == REALSXP || TYPEOF(value) == INTSXP) && XLENGTH(value) == 1,
         what);
  const double number = Rf_asReal(value);
  ensure(isfinite(number), what);
  return number;
}

int read_int(SEXP value, int low, int high, const char *what) {
  const double number = read_number(value, what);
  ensure(number >= low && number <= high && number == floor(number), what);
  return (int)number;
}

size_t read_size(SEXP value, size_t low, size_t high, const char *what) {
  return (size_t)read_int(value, (int)low, high < INT_MAX ? (int)high : INT_MAX, what);
}

const double *read_doubles(SEXP value, size_t length, const char *what) {
  ensure(TYPEOF(value) == REALSXP && (size_t)XLENGTH(value) == length, what);
  return REAL(value);
}

const int *read_ints(SEXP value, size_t length, int low, int high, const char *what) {
  ensure(TYPEOF(value) == INTSXP && (size_t)XLENGTH(value) == length, what);
  const int *values = INTEGER(value);
  bool in_range = true;
  for (size_t i = 0; i < length; i++)
    in_range &= values[i] >= low && values[i] <= high;
  ensure(in_range, what);
  return values;
}

Matrix read_matrix(SEXP value, const char *what) {
  ensure(TYPEOF(value) == REALSXP && Rf_isMatrix(value), what);
  return (Matrix){REAL(value), (size_t)Rf_nrows(value), (size_t)Rf_ncols(value)};
}

Column read_column(SEXP column, size_t rows, const char *what) {
  if (TYPEOF(column) != VECSXP)
    return (Column){read_doubles(column, rows, what), -INFINITY, INFINITY};
  const Matrix x = read_matrix(field(column, "x"), what);
  ensure(x.rows == rows, what);
  const double *values =
      x.values + (read_size(field(column, "j"), 1, x.columns, what) - 1) * rows;
  SEXP limits = field(column, "limits");
  if (limits == R_NilValue)
    return (Column){values, -INFINITY, INFINITY};
  const double *limit = read_doubles(limits, 2, what);
  return (Column){values, limit[0], limit[1]};
}

const Column *read_columns(SEXP columns, size_t rows, const char *what) {
  const size_t count = list_length(columns, what);
  Column *read = allocate(count, sizeof(Column));
  for (size_t j = 0; j < count; j++)
    read[j] = read_column(VECTOR_ELT(columns, (R_xlen_t)j), rows, what);
  return read;
}

void ensure_finite(const double *values, size_t count, const char *what) {
  bool is_finite = true;
  for (size_t i = 0; i < count; i++)
    is_finite &= isfinite(values[i]) != 0;
  ensure(is_finite, what);
}

Stream read_key(SEXP key) {
  const size_t length = (size_t)Rf_xlength(key);
  const int *label = read_ints(key, length, 0, INT_MAX, "key");
  Stream stream = {0};
  for (size_t i = 0; i < length; i++)
    stream = substream(stream, (uint64_t)label[i]);
  return stream;
}

SEXP new_matrix(size_t rows, size_t columns) {
  ensure(rows <= INT_MAX && columns <= INT_MAX, "size");
  SEXP matrix = Rf_allocMatrix(REALSXP, (int)rows, (int)columns);
  if (rows * columns > 0)
    memset(REAL(matrix), 0, rows * columns * sizeof(double));
  return matrix;
}

SEXP new_list(const char **names) {
  return Rf_mkNamed(VECSXP, names);
}

double *new_part(SEXP list, R_xlen_t place, size_t rows, size_t columns) {
  SET_VECTOR_ELT(list, place, new_matrix(rows, columns));
  return REAL(VECTOR_ELT(list, place));
}
