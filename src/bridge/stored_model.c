#include "bridge/stored_model.h"

#include "bridge/values.h"

#include <string.h>

enum { KIND, INPUTS, OUTPUTS, REALS, WORDS };
enum { MAX_COLUMNS = (1 << 16) - 1 };

const ModelKind *read_model_kind(SEXP name) {
  const ModelKind *kind = find_model_kind(read_string(name, "kind"));
  ensure(kind != NULL, "kind");
  return kind;
}

Model read_model(SEXP stored) {
  Model model = {.inputs = read_size(field(stored, "inputs"), 0, MAX_COLUMNS, "inputs"),
                 .outputs =
                     read_size(field(stored, "outputs"), 1, MAX_COLUMNS, "outputs")};
  if (Rf_isFunction(field(stored, "evaluate"))) {
    model.kind = &r_kind;
    model.host = field(stored, "evaluate");
    return model;
  }
  model.kind = read_model_kind(field(stored, "kind"));
  SEXP reals = field(stored, "reals"), words = field(stored, "words");
  ensure(TYPEOF(reals) == REALSXP && TYPEOF(words) == INTSXP, "model");
  model.reals = REAL(reals);
  model.real_count = (size_t)XLENGTH(reals);
  model.words = INTEGER(words);
  model.word_count = (size_t)XLENGTH(words);
  ensure_finite(model.reals, model.real_count, "model");
  ensure(model.kind->is_valid(&model), "model");
  return model;
}

SEXP new_stored_model(Model *model) {
  ensure(model->inputs <= MAX_COLUMNS && model->outputs <= MAX_COLUMNS,
         "number of columns");
  const char *names[] = {"kind", "inputs", "outputs", "reals", "words", ""};
  SEXP stored = PROTECT(new_list(names));
  SET_VECTOR_ELT(stored, KIND, Rf_mkString(model->kind->name));
  SET_VECTOR_ELT(stored, INPUTS, Rf_ScalarInteger((int)model->inputs));
  SET_VECTOR_ELT(stored, OUTPUTS, Rf_ScalarInteger((int)model->outputs));
  SET_VECTOR_ELT(stored, REALS, Rf_allocVector(REALSXP, (R_xlen_t)model->real_count));
  SET_VECTOR_ELT(stored, WORDS, Rf_allocVector(INTSXP, (R_xlen_t)model->word_count));
  model->reals = REAL(VECTOR_ELT(stored, REALS));
  model->words = INTEGER(VECTOR_ELT(stored, WORDS));
  memset(model->reals, 0, model->real_count * sizeof(double));
  UNPROTECT(1);
  return stored;
}

void trim_stored_model(SEXP stored, const Model *model) {
  SEXP words = VECTOR_ELT(stored, WORDS);
  if ((size_t)XLENGTH(words) > model->word_count)
    SET_VECTOR_ELT(stored, WORDS, Rf_xlengthgets(words, (R_xlen_t)model->word_count));
}
