#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/bootstrap.h"
#include "estimator/calibration.h"
#include "numeric/memory.h"

#include <limits.h>

static Groups read_groups(SEXP labels, size_t units) {
  Groups groups = {NULL, 1};
  if (labels != R_NilValue)
    groups.label = read_ints(labels, units, 1, (int)units, "groups");
  for (size_t i = 0; groups.label && i < units; i++)
    groups.count = larger(groups.count, (size_t)groups.label[i]);
  return groups;
}

static Stage read_stage(SEXP stage, size_t units) {
  const Matrix candidates = read_matrix(field(stage, "candidates"), "candidates");
  ensure(candidates.rows == units && candidates.columns <= MAX_CANDIDATES, "candidates");
  return (Stage){.weight = read_doubles(field(stage, "weight"), units, "weight"),
                 .cells = read_groups(field(stage, "cells"), units),
                 .slope_cells = read_groups(field(stage, "slope_cells"), units),
                 .candidates = candidates.values,
                 .count = candidates.columns};
}

SEXP call_score(SEXP y, SEXP included, SEXP independent, SEXP stages, SEXP calibrate,
                SEXP small_sample) {
  const size_t units = (size_t)Rf_xlength(y), count = list_length(stages, "stages");
  ensure(units > 0 && units <= INT_MAX, "y");
  Stage *stage = allocate(count, sizeof(Stage));
  for (size_t j = 0; j < count; j++)
    stage[j] = read_stage(VECTOR_ELT(stages, (R_xlen_t)j), units);
  const Target target = {.units = units,
                         .y = read_doubles(y, units, "y"),
                         .included = read_doubles(included, units, "included"),
                         .independent = read_groups(independent, units),
                         .stages = stage,
                         .stage_count = count,
                         .calibrate = read_flag(calibrate, "calibrate"),
                         .small_sample = read_flag(small_sample, "small_sample")};
  const char *names[] = {"terms", "influence", "freedom", "coefficients", ""};
  SEXP result = PROTECT(new_list(names));
  SET_VECTOR_ELT(result, 0, Rf_allocVector(REALSXP, (R_xlen_t)count + 1));
  SET_VECTOR_ELT(result, 1, Rf_allocVector(REALSXP, (R_xlen_t)units));
  SET_VECTOR_ELT(result, 3, new_matrix(MAX_CANDIDATES + 1, count));
  Score score = {.terms = REAL(VECTOR_ELT(result, 0)),
                 .influence = REAL(VECTOR_ELT(result, 1)),
                 .coefficients = REAL(VECTOR_ELT(result, 3))};
  score_target(&target, &score);
  SET_VECTOR_ELT(result, 2, Rf_ScalarReal(score.freedom));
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
