#include "bridge/entries.h"
#include "bridge/values.h"
#include "numeric/hash.h"
#include "numeric/memory.h"

#include <math.h>

/* An integer hashes as the equal double, since files and databases may return either. */
static void add_column(SEXP column, size_t rows, Stream *hash) {
  ensure(Rf_isVectorAtomic(column) && (size_t)XLENGTH(column) == rows, "columns");
  if (TYPEOF(column) == STRSXP) {
    for (size_t i = 0; i < rows; i++)
      hash[i] = hash_text(hash[i], CHAR(STRING_ELT(column, (R_xlen_t)i)));
  } else if (TYPEOF(column) == INTSXP || TYPEOF(column) == LGLSXP) {
    const int *values = TYPEOF(column) == INTSXP ? INTEGER(column) : LOGICAL(column);
    for (size_t i = 0; i < rows; i++)
      hash[i] = hash_number(hash[i], values[i] == NA_INTEGER ? NAN : (double)values[i]);
  } else {
    const double *values = read_doubles(column, rows, "columns");
    for (size_t i = 0; i < rows; i++)
      hash[i] = hash_number(hash[i], values[i]);
  }
}

/* For each row of some columns, a number between 0 and 1 that is fixed by its values. */
SEXP call_hash_rows(SEXP columns, SEXP key) {
  const size_t count = list_length(columns, "columns");
  ensure(count > 0, "columns");
  const size_t rows = (size_t)Rf_xlength(VECTOR_ELT(columns, 0));
  const Stream start = read_key(key);
  Stream *hash = allocate(rows, sizeof(Stream));
  for (size_t i = 0; i < rows; i++)
    hash[i] = start;
  for (size_t j = 0; j < count; j++)
    add_column(VECTOR_ELT(columns, (R_xlen_t)j), rows, hash);
  SEXP result = Rf_allocVector(REALSXP, (R_xlen_t)rows);
  double *uniform = REAL(result);
  for (size_t i = 0; i < rows; i++)
    uniform[i] = random_uniform(hash + i);
  return result;
}
