/* Checked reading of R values. A wrong type, size or range is an R error. */
#ifndef DYADJ_VALUES_H
#define DYADJ_VALUES_H

#include "numeric/columns.h"
#include "numeric/random.h"

#include <Rinternals.h>
#include <stdbool.h>

void ensure(bool condition, const char *what);
void ensure_finite(const double *values, size_t count, const char *what);

/* A list's element by name, or R_NilValue. */
SEXP field(SEXP list, const char *name);

size_t list_length(SEXP list, const char *what);
const char *read_string(SEXP value, const char *what);
bool read_flag(SEXP value, const char *what);
double read_number(SEXP value, const char *what);
int read_int(SEXP value, int low, int high, const char *what);
size_t read_size(SEXP value, size_t low, size_t high, const char *what);
const double *read_doubles(SEXP value, size_t length, const char *what);
const int *read_ints(SEXP value, size_t length, int low, int high, const char *what);

typedef struct {
  const double *values;
  size_t rows, columns;
} Matrix;

Matrix read_matrix(SEXP value, const char *what);

/* A vector, or list(x, j, limits) for column j of a matrix; see R/utils-columns.R. */
Column read_column(SEXP column, size_t rows, const char *what);

/* A list of those, as an array from allocate(). */
const Column *read_columns(SEXP columns, size_t rows, const char *what);

/* Hashes an integer vector into a stream. */
Stream read_key(SEXP key);

/* These return unprotected objects. The matrix is zeroed. */
SEXP new_matrix(size_t rows, size_t columns);
SEXP new_list(const char **names);

/* Allocates a matrix of zeros as an element of a protected list. */
double *new_part(SEXP list, R_xlen_t place, size_t rows, size_t columns);

#endif
