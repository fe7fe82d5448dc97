#include "bridge/entries.h"
#include "bridge/stored_model.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/fitting.h"
#include "estimator/folds.h"

#include <limits.h>

SEXP call_assign_folds(SEXP group, SEXP folds, SEXP key) {
  const int units = Rf_length(group);
  SEXP fold = PROTECT(Rf_allocVector(INTSXP, units));
  assign_folds(read_ints(group, (size_t)units, 1, units, "group"), (size_t)units, units,
               read_int(folds, 1, INT_MAX, "folds"), read_key(key), INTEGER(fold));
  UNPROTECT(1);
  return fold;
}

static Table read_table(SEXP table) {
  const Matrix matrix = read_matrix(field(table, "values"), "values");
  ensure_finite(matrix.values, matrix.rows * matrix.columns, "values");
  const int folds = read_int(field(table, "folds"), 1, INT_MAX, "folds");
  return (Table){.values = matrix.values,
                 .rows = matrix.rows,
                 .columns = matrix.columns,
                 .unit = read_ints(field(table, "unit"), matrix.rows, 1, INT_MAX, "unit"),
                 .fold = read_ints(field(table, "fold"), matrix.rows, 1, folds, "fold"),
                 .folds = folds};
}

static Training read_training(SEXP request, const ModelKind *kind, Table *tables,
                              size_t table_count) {
  Table *table = tables + read_size(field(request, "table"), 1, table_count, "table") - 1;
  Training training = {.table = table, .stream = read_key(field(request, "key"))};
  training.held_out = read_int(field(request, "held_out"), 1, table->folds, "held_out");
  training.inputs = read_size(field(request, "inputs"), 0, table->columns, "inputs");
  training.first_output = read_size(field(request, "first_output"), training.inputs + 1,
                                    table->columns, "first_output") -
                          1;
  training.outputs = (size_t)Rf_xlength(field(request, "family"));
  training.family =
      read_ints(field(request, "family"), training.outputs, 0, FAMILIES - 1, "family");
  ensure(training.outputs >= 1 &&
             training.first_output + training.outputs <= table->columns &&
             (training.outputs == 1 || !kind->single_output),
         "number of outputs");
  for (size_t i = 0; kind->settings[i]; i++) {
    const char *name = kind->settings[i];
    training.settings[i] = read_number(field(field(request, "settings"), name), name);
    ensure(training.settings[i] >= 0 && training.settings[i] <= 1e7, name);
  }
  select_training_rows(&training);
  ensure(training.rows > 0, "held_out");
  return training;
}

SEXP call_fit_models(SEXP tables, SEXP requests, SEXP runtime) {
  const size_t table_count = list_length(tables, "tables");
  const size_t count = list_length(requests, "requests");
  Table *table = allocate(table_count, sizeof(Table));
  for (size_t i = 0; i < table_count; i++)
    table[i] = read_table(VECTOR_ELT(tables, (R_xlen_t)i));

  Training *training = allocate(count, sizeof(Training));
  Model *model = allocate(count, sizeof(Model));
  SEXP fitted = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)count));
  for (size_t i = 0; i < count; i++) {
    SEXP request = VECTOR_ELT(requests, (R_xlen_t)i);
    const ModelKind *kind = read_model_kind(field(request, "kind"));
    training[i] = read_training(request, kind, table, table_count);
    model[i] = (Model){
        .kind = kind, .inputs = training[i].inputs, .outputs = training[i].outputs};
    kind->measure(training + i, model + i);
    SET_VECTOR_ELT(fitted, (R_xlen_t)i, new_stored_model(model + i));
  }
  Team *team = open_team(runtime);
  fit_models(training, model, count, team);
  close_team(team);
  for (size_t i = 0; i < count; i++)
    trim_stored_model(VECTOR_ELT(fitted, (R_xlen_t)i), model + i);
  UNPROTECT(1);
  return fitted;
}

static const NoiseRank *read_noise(SEXP noise, size_t count) {
  const int *given = read_ints(noise, count, 0, NOISE_RANKS - 1, "noise");
  NoiseRank *rank = allocate(count, sizeof(NoiseRank));
  for (size_t i = 0; i < count; i++)
    rank[i] = (NoiseRank)given[i];
  return rank;
}

/* Returns the means or, given noise ranks, the draws. */
SEXP call_predict(SEXP model, SEXP x, SEXP noise, SEXP runtime) {
  const Model fitted = read_model(model);
  const Matrix input = read_matrix(x, "x");
  const bool draws = noise != R_NilValue;
  ensure(input.columns == fitted.inputs, "x");
  ensure(!fitted.kind->main_thread_only && (!draws || fitted.kind->samples), "model");
  const NoiseRank *rank = draws ? read_noise(noise, input.rows * fitted.outputs) : NULL;
  SEXP result = PROTECT(new_matrix(input.rows, fitted.outputs));
  double *mean =
      draws ? allocate(input.rows * fitted.outputs, sizeof(double)) : REAL(result);
  Team *team = open_team(runtime);
  predict_rows(&fitted, input.values, input.rows, rank, mean, draws ? REAL(result) : NULL,
               team);
  close_team(team);
  UNPROTECT(1);
  return result;
}
