#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/bootstrap.h"
#include "estimator/scores.h"
#include "numeric/memory.h"

#include <limits.h>

SEXP call_score(SEXP y, SEXP reach, SEXP period, SEXP stages) {
  const size_t units = (size_t)Rf_xlength(y), count = list_length(stages, "stages");
  Stage *stage = allocate(count, sizeof(Stage));
  const Target target = {.units = units,
                         .y = read_doubles(y, units, "y"),
                         .reach = read_ints(reach, units, 0, INT_MAX, "reach"),
                         .period = read_int(period, 1, INT_MAX - 1, "period"),
                         .stages = stage,
                         .stage_count = count};
  for (size_t j = 0; j < count; j++) {
    SEXP given = VECTOR_ELT(stages, (R_xlen_t)j);
    const int earliest = j > 0 ? stage[j - 1].period + 1 : 1;
    stage[j].period = read_int(field(given, "period"), earliest, target.period, "stage");
    stage[j].gamma = read_doubles(field(given, "gamma"), units, "gamma");
  }
  const char *names[] = {"terms", "influence", ""};
  SEXP result = PROTECT(new_list(names));
  SET_VECTOR_ELT(result, 0, Rf_allocVector(REALSXP, (R_xlen_t)count + 1));
  SET_VECTOR_ELT(result, 1, Rf_allocVector(REALSXP, (R_xlen_t)units));
  score_target(&target, REAL(VECTOR_ELT(result, 0)), REAL(VECTOR_ELT(result, 1)));
  UNPROTECT(1);
  return result;
}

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
