#include "bridge/entries.h"
#include "bridge/values.h"
#include "estimator/calibration.h"
#include "estimator/scores.h"
#include "numeric/memory.h"

#include <limits.h>

/* Labels from 1 to `count`, or NULL for one group. */
static Groups read_groups(SEXP labels, size_t length, size_t count, const char *what) {
  if (labels == R_NilValue)
    return (Groups){NULL, count};
  return (Groups){read_ints(labels, length, 1, (int)count, what), count};
}

static const double *optional_doubles(SEXP value, size_t length, const char *what) {
  return value == R_NilValue ? NULL : read_doubles(value, length, what);
}

static size_t read_unit_count(SEXP y) {
  const size_t units = (size_t)Rf_xlength(y);
  ensure(units > 0 && units <= INT_MAX, "y");
  return units;
}

/* `rows` is list(sums, stratum), with the matrix from call_sum_stages(). */
static Sums read_sums(SEXP rows, size_t stages, size_t strata) {
  SEXP sums = field(rows, "sums");
  const Matrix given = read_matrix(sums, "sums");
  ensure(given.rows > 0 && given.columns == 3 * (stages + 1), "sums");
  return sums_on(REAL(sums), given.rows, stages,
                 read_groups(field(rows, "stratum"), given.rows, strata, "stratum"));
}

static Groups read_independent(SEXP rows, size_t count) {
  return read_groups(field(rows, "independent"), count, count, "independent");
}

/* One, unless some stage has cells. */
static size_t count_strata(SEXP stages) {
  size_t strata = 1;
  for (size_t j = 0; j < list_length(stages, "stages"); j++) {
    SEXP cells = field(VECTOR_ELT(stages, (R_xlen_t)j), "cells");
    strata = larger(strata, (size_t)Rf_xlength(cells));
  }
  ensure(strata <= INT_MAX, "cells");
  return strata;
}

static const Pooling *read_pooling(SEXP stages, size_t strata) {
  const size_t count = list_length(stages, "stages");
  Pooling *pooling = allocate(count, sizeof(Pooling));
  for (size_t j = 0; j < count; j++) {
    SEXP stage = VECTOR_ELT(stages, (R_xlen_t)j);
    pooling[j].cells = read_groups(field(stage, "cells"), strata, strata, "cells");
    pooling[j].slope_cells =
        read_groups(field(stage, "slope_cells"), strata, strata, "slope_cells");
  }
  return pooling;
}

/* Allocates a vector of zeros as an element of a protected list. */
static double *new_element(SEXP list, R_xlen_t place, size_t length) {
  SET_VECTOR_ELT(list, place, Rf_allocVector(REALSXP, (R_xlen_t)length));
  double *values = REAL(VECTOR_ELT(list, place));
  for (size_t i = 0; i < length; i++)
    values[i] = 0;
  return values;
}

/* stages: each with its `weight`, and perhaps `gamma`. row: NULL, or by unit. Returns the
 * arrays of a Sums side by side. */
SEXP call_sum_stages(SEXP y, SEXP included, SEXP stages, SEXP row) {
  const size_t units = read_unit_count(y), count = list_length(stages, "stages");
  Stage *stage = allocate(count, sizeof(Stage));
  for (size_t j = 0; j < count; j++) {
    SEXP given = VECTOR_ELT(stages, (R_xlen_t)j);
    stage[j] = (Stage){read_doubles(field(given, "weight"), units, "weight"),
                       optional_doubles(field(given, "gamma"), units, "gamma")};
  }
  const int *label = read_groups(row, units, units, "row").label;
  size_t rows = label ? 1 : units;
  for (size_t i = 0; label && i < units; i++)
    rows = larger(rows, (size_t)label[i]);
  SEXP result = PROTECT(new_matrix(rows, 3 * (count + 1)));
  Sums sums = sums_on(REAL(result), rows, count, (Groups){NULL, 1});
  sum_stages(units, read_doubles(y, units, "y"),
             read_doubles(included, units, "included"), stage, label, &sums);
  UNPROTECT(1);
  return result;
}

/* rows: list(sums, stratum, independent), by unit. stages: each with its `candidates`,
 * and perhaps `cells` and `slope_cells`. Returns a list by stage. */
SEXP call_calibrate(SEXP y, SEXP rows, SEXP stages) {
  const size_t count = list_length(stages, "stages"), strata = count_strata(stages);
  const Sums sums = read_sums(rows, count, strata);
  const char *names[] = {"gamma", "pull", "leverage", "coefficients", ""};
  SEXP result = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)count));
  Calibration *fits = allocate(count, sizeof(Calibration));
  for (size_t j = 0; j < count; j++) {
    SEXP given = field(VECTOR_ELT(stages, (R_xlen_t)j), "candidates");
    const Matrix x = given == R_NilValue ? (Matrix){NULL, sums.rows, 0}
                                         : read_matrix(given, "candidates");
    ensure(x.rows == sums.rows && x.columns <= MAX_CANDIDATES, "candidates");
    SET_VECTOR_ELT(result, (R_xlen_t)j, new_list(names));
    SEXP fit = VECTOR_ELT(result, (R_xlen_t)j);
    fits[j] = (Calibration){.candidates = x.values,
                            .count = x.columns,
                            .gamma = new_element(fit, 0, x.rows),
                            .pull = new_element(fit, 1, x.rows),
                            .leverage = new_element(fit, 2, x.rows),
                            .coefficients = new_element(fit, 3, x.columns + 1)};
  }
  calibrate_stages(read_doubles(y, sums.rows, "y"), &sums, read_pooling(stages, strata),
                   read_independent(rows, sums.rows), fits);
  UNPROTECT(1);
  return result;
}

/* rows: list(sums, stratum, independent). totals: list(sums, stratum), or NULL if `rows`
 * are all the data. stages: each perhaps with `cells`, `slope_cells`, `pull` and
 * `leverage`. */
SEXP call_score(SEXP rows, SEXP totals, SEXP stages, SEXP small_sample) {
  const size_t count = list_length(stages, "stages"), strata = count_strata(stages);
  const Sums sums = read_sums(rows, count, strata);
  const Sums all = totals == R_NilValue ? sums : read_sums(totals, count, strata);
  Leverage *leverage = allocate(count, sizeof(Leverage));
  for (size_t j = 0; j < count; j++) {
    SEXP stage = VECTOR_ELT(stages, (R_xlen_t)j);
    leverage[j] =
        (Leverage){optional_doubles(field(stage, "pull"), sums.rows, "pull"),
                   optional_doubles(field(stage, "leverage"), sums.rows, "leverage")};
  }
  const Target target = {.sums = &sums,
                         .totals = totals == R_NilValue ? &sums : &all,
                         .independent = read_independent(rows, sums.rows),
                         .pooling = read_pooling(stages, strata),
                         .leverage = leverage,
                         .small_sample = read_flag(small_sample, "small_sample")};
  const char *names[] = {"terms", "errors", "squares", "groups", "parameters", ""};
  SEXP result = PROTECT(new_list(names));
  const Score score = {new_element(result, 0, count + 1),
                       new_element(result, 1, sums.rows),
                       allocate(count, sizeof(Freedom))};
  score_target(&target, &score);
  double *squares = new_element(result, 2, count),
         *groups = new_element(result, 3, count);
  double *parameters = new_element(result, 4, count);
  for (size_t j = 0; j < count; j++) {
    squares[j] = score.freedom[j].squares;
    groups[j] = score.freedom[j].groups;
    parameters[j] = score.freedom[j].parameters;
  }
  UNPROTECT(1);
  return result;
}
