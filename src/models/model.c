#include "models/model.h"

#include <string.h>

extern const ModelKind ols_kind, ridge_kind, logistic_kind, forest_kind, boost_kind,
    net_kind;

static const ModelKind *const KINDS[] = {
    &ols_kind, &ridge_kind, &logistic_kind, &forest_kind, &boost_kind, &net_kind, NULL};

const ModelKind *find_model_kind(const char *name) {
  for (size_t i = 0; KINDS[i]; i++)
    if (strcmp(KINDS[i]->name, name) == 0)
      return KINDS[i];
  return NULL;
}

size_t evaluation_bytes(const Model *model, size_t rows) {
  Arena counter = counting_arena();
  const Block block = {.rows = rows};
  model->kind->evaluate(model, &block, &counter);
  return round_up(counter.used + 1, 64);
}

void evaluate_model(const Model *model, const Block *block, void *scratch) {
  Arena arena = arena_on(scratch);
  model->kind->evaluate(model, block, &arena);
}
