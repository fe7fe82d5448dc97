#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/bootstrap.h"
#include "estimator/largest.h"
#include "estimator/randomization.h"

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

/* `limits` has the fields of its struct, with `tails` for the sides, and the `draws`. */
SEXP call_multiplicities(SEXP correlation, SEXP limits, SEXP runtime) {
  const Matrix given = read_matrix(correlation, "correlation");
  ensure(given.rows == given.columns && given.rows > 0, "correlation");
  ensure_finite(given.values, given.rows * given.rows, "correlation");
  const Matrix beyond = read_matrix(field(limits, "beyond"), "beyond");
  const size_t cells = beyond.rows * beyond.columns;
  ensure(cells > 0, "beyond");
  const Limits wanted = {
      .count = beyond.columns,
      .quantiles = beyond.rows,
      .limit = read_doubles(field(limits, "limit"), beyond.columns, "limit"),
      .beyond = beyond.values,
      .spread = read_doubles(field(limits, "spread"), cells, "spread"),
      .inverse_chi = read_doubles(field(limits, "inverse_chi"), cells, "inverse_chi"),
      .is_two_sided = read_int(field(limits, "tails"), 1, 2, "tails") == 2};
  const size_t draws = read_size(field(limits, "draws"), 1, INT_MAX, "draws");
  SEXP result = PROTECT(new_matrix(wanted.count, 1));
  Team *team = open_team(runtime);
  find_multiplicities(given.values, given.rows, &wanted, draws, REAL(result), team);
  close_team(team);
  UNPROTECT(1);
  return result;
}

static Clusters read_clusters(SEXP given) {
  const Matrix totals = read_matrix(field(given, "totals"), "totals");
  const size_t count = totals.rows;
  ensure(count > 0 && count <= INT_MAX, "totals");
  const int *stratum = read_ints(field(given, "stratum"), count, 1, INT_MAX, "stratum");
  const int *is_treated =
      read_ints(field(given, "is_treated"), count, 0, 1, "is_treated");
  for (size_t first = 0, end = 0; first < count; first = end) {
    bool has_both = false;
    for (; end < count && stratum[end] == stratum[first]; end++)
      has_both |= is_treated[end] != is_treated[first];
    ensure(has_both, "stratum");
  }
  return (Clusters){count,
                    totals.columns,
                    totals.values,
                    read_doubles(field(given, "size"), count, "size"),
                    read_doubles(field(given, "weight"), count, "weight"),
                    stratum,
                    is_treated};
}

/* Returns the fields of Draws. With a NULL `key`, they are enumerated. */
SEXP call_draw_again(SEXP clusters, SEXP count, SEXP key, SEXP runtime) {
  const Clusters given = read_clusters(clusters);
  const size_t rows = read_size(count, 1, INT_MAX, "count");
  Stream stream = key == R_NilValue ? (Stream){0} : read_key(key);
  const char *names[] = {"difference", "variance",     "covariance",
                         "of_arm",     "arm_variance", ""};
  SEXP result = PROTECT(new_list(names));
  Draws draws = {.count = rows};
  draws.difference = new_part(result, 0, rows, given.outcomes);
  draws.variance = new_part(result, 1, rows, given.outcomes);
  draws.covariance = new_part(result, 2, rows, given.outcomes);
  draws.of_arm = new_part(result, 3, rows, 1);
  draws.arm_variance = new_part(result, 4, rows, 1);
  Team *team = open_team(runtime);
  draw_again(&given, key == R_NilValue ? NULL : &stream, &draws, team);
  close_team(team);
  UNPROTECT(1);
  return result;
}
