/* One regression from its mean cross-products: least squares, or ridge with a penalty for
 * each group of inputs. */
#ifndef DYADJ_REGRESSION_H
#define DYADJ_REGRESSION_H

#include <stddef.h>

typedef struct {
  size_t inputs, outputs, groups;
  const double *products; /* square, with the inputs first; on a scale of about one */
  const int *group;       /* by input, from 1; 0 is never shrunk */
  double rows;            /* how many outcomes were seen */
  double redundant;       /* see invert_in_order() */
} Regression;

/* Matrices are column-major. An input that earlier ones explain has zeros in all. */
typedef struct {
  double *penalty;  /* by group */
  double *slopes;   /* inputs x outputs */
  double *inverse;  /* inputs x inputs: of the products plus the penalties */
  double *freedom;  /* by input: its share of a parameter */
  double *variance; /* by output: the mean squared residual */
} Coefficients;

/* Fills all but `penalty`, which it reads. Main thread only, as are the others. */
void solve_regression(const Regression *regression, const Coefficients *fit);

/* Also chooses the penalties, by restricted maximum likelihood from their given values.
 */
void shrink_regression(const Regression *regression, const Coefficients *fit);

#endif
