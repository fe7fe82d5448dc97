#define USE_FC_LEN_T
#include "numeric/lapack.h"

#include "numeric/memory.h"

#include <R_ext/BLAS.h>
#include <R_ext/Error.h>
#include <R_ext/Lapack.h>
#include <math.h>
#include <string.h>

/* A column is redundant when the others leave less than this share of its variance. */
static const double REDUNDANT_SHARE = 1e-11;

/* The pivoted Cholesky factor of a matrix scaled to a unit diagonal, so that the rank
 * does not depend on units of measurement. */
typedef struct {
  double *lower, *scale;
  int *pivot; /* from 0 */
  int rank;
} Factor;

static Factor factorize(int size, const double *matrix) {
  const size_t n = (size_t)size;
  Factor factor = {allocate(n * n, sizeof(double)), allocate(n, sizeof(double)),
                   allocate(n, sizeof(int)), 0};
  for (size_t j = 0; j < n; j++)
    factor.scale[j] = matrix[j * n + j] > 0 ? sqrt(matrix[j * n + j]) : 0;
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++)
      if (factor.scale[i] > 0 && factor.scale[j] > 0)
        factor.lower[j * n + i] =
            i == j ? 1 : matrix[j * n + i] / factor.scale[i] / factor.scale[j];
  if (size == 0)
    return factor;
  double tolerance = REDUNDANT_SHARE, *work = allocate(2 * n, sizeof(double));
  int info = 0;
  F77_CALL(dpstrf)
  ("L", &size, factor.lower, &size, factor.pivot, &factor.rank, &tolerance, work,
   &info FCONE);
  for (size_t j = 0; j < n; j++)
    factor.pivot[j]--;
  return factor;
}

int solve_semidefinite(int size, const double *gram, int count, double *right) {
  const size_t n = (size_t)size, columns = (size_t)count;
  const Factor factor = factorize(size, gram);
  const size_t rank = (size_t)factor.rank;
  double *kept = allocate(rank * columns, sizeof(double));
  for (size_t j = 0; j < columns; j++)
    for (size_t i = 0; i < rank; i++)
      kept[j * rank + i] = right[j * n + factor.pivot[i]] / factor.scale[factor.pivot[i]];
  int info = 0;
  if (rank > 0) {
    F77_CALL(dpotrs)
    ("L", &factor.rank, &count, factor.lower, &size, kept, &factor.rank, &info FCONE);
  }
  memset(right, 0, n * columns * sizeof(double));
  for (size_t j = 0; j < columns; j++)
    for (size_t i = 0; i < rank; i++)
      right[j * n + factor.pivot[i]] = kept[j * rank + i] / factor.scale[factor.pivot[i]];
  return factor.rank;
}

/* Cholesky's method without pivoting. A redundant row and column become those of the
 * identity, and their `is_kept` false. */
static void factorize_in_order(size_t n, double *matrix, double redundant,
                               bool *is_kept) {
  for (size_t j = 0; j < n; j++) {
    double *column = matrix + j * n;
    const double whole = column[j];
    for (size_t k = 0; k < j; k++) {
      const double *earlier = matrix + k * n, factor = earlier[j];
      for (size_t i = j; factor != 0 && i < n; i++)
        column[i] -= factor * earlier[i];
    }
    is_kept[j] = whole > 0 && column[j] > redundant * whole;
    const double scale = is_kept[j] ? 1 / sqrt(column[j]) : 0;
    for (size_t i = j; i < n; i++)
      column[i] *= scale;
    for (size_t k = 0; !is_kept[j] && k <= j; k++)
      matrix[k * n + j] = k == j;
  }
}

void invert_in_order(int size, double *matrix, double redundant) {
  const size_t n = (size_t)size;
  const void *mark = memory_mark();
  bool *is_kept = allocate(n, sizeof(bool));
  factorize_in_order(n, matrix, fmax(redundant, REDUNDANT_SHARE), is_kept);
  int info = 0;
  F77_CALL(dpotri)("L", &size, matrix, &size, &info FCONE);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++)
      matrix[i * n + j] = matrix[j * n + i] = is_kept[j] ? matrix[j * n + i] : 0;
  memory_release(mark);
}

void covariance_root(int size, const double *covariance, double *root) {
  const size_t n = (size_t)size;
  const Factor factor = factorize(size, covariance);
  memset(root, 0, n * n * sizeof(double));
  for (size_t j = 0; j < (size_t)factor.rank; j++)
    for (size_t i = j; i < n; i++)
      root[j * n + factor.pivot[i]] =
          factor.lower[j * n + i] * factor.scale[factor.pivot[i]];
}

void symmetric_eigen(int size, double *matrix, double *values) {
  if (size == 0)
    return;
  const int length = 66 * size;
  double *work = allocate((size_t)length, sizeof(double));
  int info = 0;
  F77_CALL(dsyev)
  ("V", "L", &size, matrix, &size, values, work, &length, &info FCONE FCONE);
  if (info != 0)
    Rf_error("LAPACK found no eigenvalues; are the covariates too large to square?");
}
