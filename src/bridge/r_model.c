/* A model written in R: model->host is a function from a matrix of inputs to a matrix of
 * means or draws. An error in it jumps out, which is safe on one thread. */
#include "bridge/stored_model.h"
#include "bridge/values.h"

#include <string.h>

static void evaluate_in_r(const Model *model, const Block *block, Arena *arena) {
  if (arena->only_counts)
    return;
  SEXP x = PROTECT(new_matrix(block->rows, model->inputs));
  for (size_t j = 0; j < model->inputs; j++)
    memcpy(REAL(x) + j * block->rows, block->input[j], block->rows * sizeof(double));
  SEXP result = PROTECT(Rf_eval(PROTECT(Rf_lang2(model->host, x)), R_BaseEnv));
  const size_t cells = block->rows * model->outputs;
  memcpy(block->draw ? block->draw : block->mean,
         read_doubles(result, cells, "prediction"), cells * sizeof(double));
  UNPROTECT(3);
}

const ModelKind r_kind = {
    .name = "R", .samples = true, .main_thread_only = true, .evaluate = evaluate_in_r};
