#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/batch.h"
#include "estimator/block.h"
#include "estimator/calibration.h"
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
    pooling[j].balance = optional_doubles(field(stage, "balance"), strata, "balance");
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

/* stages: each with its `weight`, and perhaps `gamma`. Both are columns. */
static const Stage *read_stages(SEXP stages, size_t units) {
  const size_t count = list_length(stages, "stages");
  Stage *stage = allocate(count, sizeof(Stage));
  for (size_t j = 0; j < count; j++) {
    SEXP given = VECTOR_ELT(stages, (R_xlen_t)j), gamma = field(given, "gamma");
    stage[j].weight = read_column(field(given, "weight"), units, "weight").values;
    if (gamma != R_NilValue)
      stage[j].gamma = read_column(gamma, units, "gamma").values;
  }
  return stage;
}

/* Returns the arrays of a Sums side by side, with a row for each unit. */
SEXP call_sum_stages(SEXP y, SEXP included, SEXP stages) {
  const size_t units = read_unit_count(y), count = list_length(stages, "stages");
  const Stage *stage = read_stages(stages, units);
  SEXP result = PROTECT(new_matrix(units, 3 * (count + 1)));
  Sums sums = sums_on(REAL(result), units, count, (Groups){NULL, 1});
  sum_stages(units, read_doubles(y, units, "y"),
             read_doubles(included, units, "included"), stage, &sums);
  UNPROTECT(1);
  return result;
}

/* rows: list(sums, stratum, independent), by unit, and `has_offset`. stages: each with
 * its `candidates`, and perhaps the fields of a Pooling. Returns a list by stage. */
SEXP call_calibrate(SEXP y, SEXP rows, SEXP stages) {
  const size_t count = list_length(stages, "stages"), strata = count_strata(stages);
  const Sums sums = read_sums(rows, count, strata);
  const bool has_offset = read_flag(field(rows, "has_offset"), "has_offset");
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
                            .has_offset = has_offset,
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

/* Writes the `squares`, `groups` and `parameters` by stage, from a place in a list on. */
static void put_freedom(SEXP list, R_xlen_t place, size_t count, const Freedom *freedom) {
  double *squares = new_element(list, place, count);
  double *groups = new_element(list, place + 1, count);
  double *parameters = new_element(list, place + 2, count);
  for (size_t j = 0; j < count; j++) {
    squares[j] = freedom[j].squares;
    groups[j] = freedom[j].groups;
    parameters[j] = freedom[j].parameters;
  }
}

static const Leverage *read_leverage(SEXP stages, size_t rows) {
  const size_t count = list_length(stages, "stages");
  Leverage *leverage = allocate(count, sizeof(Leverage));
  for (size_t j = 0; j < count; j++) {
    SEXP stage = VECTOR_ELT(stages, (R_xlen_t)j);
    leverage[j] =
        (Leverage){optional_doubles(field(stage, "pull"), rows, "pull"),
                   optional_doubles(field(stage, "leverage"), rows, "leverage")};
  }
  return leverage;
}

static BatchTarget read_batch_target(SEXP given, SEXP stratum, size_t rows) {
  SEXP stages = field(given, "stages"), totals = field(given, "totals");
  const size_t count = list_length(stages, "stages"), strata = count_strata(stages);
  const Groups by_row = read_groups(stratum, rows, strata, "stratum");
  BatchTarget target = {.sums = {.rows = rows, .stages = count, .strata = by_row},
                        .pooling = read_pooling(stages, strata),
                        .leverage = read_leverage(stages, rows)};
  if (field(given, "sums") == R_NilValue) {
    target.y = read_column(field(given, "y"), rows, "y").values;
    target.included = read_column(field(given, "included"), rows, "included").values;
    target.stages = read_stages(stages, rows);
  } else {
    target.sums = read_sums(given, count, strata);
    ensure(target.sums.rows == rows, "sums");
    target.sums.strata = by_row;
  }
  if (totals != R_NilValue)
    target.totals = read_sums(totals, count, strata);
  return target;
}

/* targets: each has `stages`, perhaps with `cells`, `slope_cells`, `pull` and `leverage`.
 * It has either `sums`, or `y` and `included` by unit. Its `totals` are list(sums,
 * stratum), or NULL if the rows are all the data. rows: list(independent, stratum,
 * cluster, small_sample). Returns the `errors` (rows x targets), and `scores` by target.
 */
SEXP call_score(SEXP targets, SEXP rows, SEXP runtime) {
  const size_t count = list_length(targets, "targets");
  const size_t n = read_unit_count(field(rows, "independent"));
  BatchTarget *target = allocate(count, sizeof(BatchTarget));
  const Batch batch = {count, target, read_independent(rows, n),
                       read_groups(field(rows, "cluster"), n, n, "cluster"),
                       read_flag(field(rows, "small_sample"), "small_sample")};
  const char *names[] = {"scores", "errors", ""};
  const char *parts[] = {"terms",  "followers",  "units", "squares",
                         "groups", "parameters", ""};
  SEXP result = PROTECT(new_list(names));
  SEXP scores = SET_VECTOR_ELT(result, 0, Rf_allocVector(VECSXP, (R_xlen_t)count));
  double *errors = new_part(result, 1, n, count);
  for (size_t k = 0; k < count; k++) {
    target[k] =
        read_batch_target(VECTOR_ELT(targets, (R_xlen_t)k), field(rows, "stratum"), n);
    const size_t stages = target[k].sums.stages;
    SEXP score = SET_VECTOR_ELT(scores, (R_xlen_t)k, new_list(parts));
    target[k].score = (Score){new_element(score, 0, stages + 1), errors + k * n,
                              allocate(stages, sizeof(Freedom))};
    target[k].followers = new_element(score, 1, 1);
    target[k].units = new_element(score, 2, 1);
  }
  Team *team = open_team(runtime);
  score_batch(&batch, team);
  close_team(team);
  for (size_t k = 0; k < count; k++)
    put_freedom(VECTOR_ELT(scores, (R_xlen_t)k), 3, target[k].sums.stages,
                target[k].score.freedom);
  UNPROTECT(1);
  return result;
}

static const FixedStage *read_fixed_stages(SEXP stages, size_t units) {
  const size_t count = list_length(stages, "stages");
  FixedStage *stage = allocate(count, sizeof(FixedStage));
  for (size_t j = 0; j < count; j++) {
    SEXP given = VECTOR_ELT(stages, (R_xlen_t)j), candidates = field(given, "candidates");
    stage[j].weight = read_column(field(given, "weight"), units, "weight").values;
    SEXP coefficients = field(given, "coefficients");
    if (field(given, "gamma") != R_NilValue)
      stage[j].gamma = read_column(field(given, "gamma"), units, "gamma").values;
    if (coefficients == R_NilValue)
      continue;
    stage[j].count = (size_t)Rf_xlength(candidates);
    if (stage[j].count > 0)
      stage[j].candidates = read_columns(candidates, units, "candidates");
    /* A constant outcome leaves its slopes without candidates. */
    const size_t length = (size_t)Rf_xlength(coefficients);
    ensure(length > 0 && (stage[j].count == 0 || length == stage[j].count + 1),
           "coefficients");
    stage[j].coefficients = read_doubles(coefficients, length, "coefficients");
  }
  return stage;
}

static void read_totals(SEXP totals, SEXP stratum, size_t units, BlockTarget *target) {
  const size_t count = target->by_row.stages;
  SEXP stages = field(totals, "stages");
  ensure(list_length(stages, "stages") == count, "totals");
  const size_t strata = count_strata(stages);
  target->totals = read_sums(totals, count, strata);
  target->strata = read_groups(stratum, units, strata, "stratum");
  target->pooling = read_pooling(stages, strata);
  target->score.terms = allocate(count + 1, sizeof(double));
  target->score.freedom = allocate(count, sizeof(Freedom));
}

/* targets: each with `y`, `included` and `stages`, which may have a `gamma`, or
 * `candidates` and their `coefficients`. units: list(row, stratum, small_sample). totals:
 * NULL, or by target: list(sums, stratum, stages). Returns the `sums` by row for each
 * target; and with `totals`, the units' `errors` and each target's `freedom`. */
SEXP call_score_block(SEXP targets, SEXP units, SEXP totals, SEXP runtime) {
  const size_t count = list_length(targets, "targets");
  const size_t n = read_unit_count(field(units, "row"));
  const bool has_errors = totals != R_NilValue;
  ensure(!has_errors || list_length(totals, "totals") == count, "totals");
  BlockTarget *target = allocate(count, sizeof(BlockTarget));
  const BlockOfUnits block = {n, count, target,
                              read_ints(field(units, "row"), n, 1, (int)n, "row"),
                              read_flag(field(units, "small_sample"), "small_sample")};
  size_t rows = 1;
  for (size_t i = 0; i < n; i++)
    rows = larger(rows, (size_t)block.row[i]);
  const char *names[] = {"sums", "freedom", "errors", ""};
  SEXP result = PROTECT(new_list(names));
  SEXP sums = SET_VECTOR_ELT(result, 0, Rf_allocVector(VECSXP, (R_xlen_t)count));
  SEXP freedom = SET_VECTOR_ELT(result, 1, Rf_allocVector(VECSXP, (R_xlen_t)count));
  double *errors = has_errors ? new_part(result, 2, n, count) : NULL;
  for (size_t k = 0; k < count; k++) {
    SEXP given = VECTOR_ELT(targets, (R_xlen_t)k), stages = field(given, "stages");
    const size_t passed = list_length(stages, "stages");
    target[k].y = read_column(field(given, "y"), n, "y").values;
    target[k].included = read_column(field(given, "included"), n, "included").values;
    target[k].stages = read_fixed_stages(stages, n);
    target[k].by_row = sums_on(new_part(sums, (R_xlen_t)k, rows, 3 * (passed + 1)), rows,
                               passed, (Groups){NULL, 1});
    if (has_errors) {
      read_totals(VECTOR_ELT(totals, (R_xlen_t)k), field(units, "stratum"), n,
                  target + k);
      target[k].score.errors = errors + k * n;
    }
  }
  Team *team = open_team(runtime);
  score_block(&block, team);
  close_team(team);
  const char *parts[] = {"squares", "groups", "parameters", ""};
  for (size_t k = 0; has_errors && k < count; k++)
    put_freedom(SET_VECTOR_ELT(freedom, (R_xlen_t)k, new_list(parts)), 0,
                target[k].by_row.stages, target[k].score.freedom);
  UNPROTECT(1);
  return result;
}
