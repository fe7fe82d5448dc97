/* R's BLAS and LAPACK. Main thread only: a threaded BLAS may deadlock in a parallel
 * region. Matrices are column-major. */
#ifndef DYADJ_LAPACK_H
#define DYADJ_LAPACK_H

/* Solves gram * solution = right for a positive semidefinite gram (size x size, lower
 * triangle). Columns that others explain to rounding error get zero. right: size x count,
 * overwritten with the solution. Returns the rank. */
int solve_semidefinite(int size, const double *gram, int count, double *right);

/* Overwrites a positive semidefinite matrix (lower triangle) with its whole inverse. A
 * column is left out, as lm() does, and gets zeros, if earlier ones explain it to
 * rounding error or leave less than the share `redundant` of it. */
void invert_in_order(int size, double *matrix, double redundant);

/* Writes a root (size x size) with root * root' = covariance, which may be singular. */
void covariance_root(int size, const double *covariance, double *root);

/* Overwrites a symmetric matrix with its eigenvectors, and writes the eigenvalues. */
void symmetric_eigen(int size, double *matrix, double *values);

#endif
