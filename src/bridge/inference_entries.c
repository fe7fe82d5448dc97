#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/bootstrap.h"

#include <limits.h>

SEXP call_gaussian_draws(SEXP covariance, SEXP replicates, SEXP key, SEXP runtime) {
  const Matrix given = read_matrix(covariance, "covariance");
  const size_t count = read_size(replicates, 1, INT_MAX, "replicates");
  ensure(given.rows == given.columns && given.rows > 0, "covariance");
  const Stream stream = read_key(key);
  SEXP draws = PROTECT(new_matrix(given.rows, count));
  Team *team = open_team(runtime);
  gaussian_draws(given.values, given.rows, count, stream, REAL(draws), team);
  close_team(team);
  UNPROTECT(1);
  return draws;
}

SEXP call_two_point_draws(SEXP influence, SEXP replicates, SEXP law, SEXP key,
                          SEXP runtime) {
  const Matrix given = read_matrix(influence, "influence");
  const size_t count = read_size(replicates, 1, INT_MAX, "replicates");
  const double *point = read_doubles(law, 3, "law");
  const Stream stream = read_key(key);
  SEXP draws = PROTECT(new_matrix(given.columns, count));
  Team *team = open_team(runtime);
  two_point_draws(given.values, given.rows, given.columns, count,
                  (TwoPoint){point[0], point[1], point[2]}, stream, REAL(draws), team);
  close_team(team);
  UNPROTECT(1);
  return draws;
}
