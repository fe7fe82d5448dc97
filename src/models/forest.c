/* A random forest: trees on bootstrap samples that try every column at each split. */
#include "models/tree.h"

#include <string.h>

enum { TREES, MIN_SPLIT };

/* Past this many rows the leaves grow instead of the trees, which bounds the memory. */
enum { MAX_LEAVES = 2048 };

static void measure_forest(const Training *training, Model *model) {
  measure_ensemble((size_t)training->settings[TREES],
                   2 * smaller(training->rows, MAX_LEAVES), model);
}

static void train_forest(const Training *training, Model *model, Arena *arena,
                         Team *team) {
  const Grower grower = lay_out_grower(training, arena);
  if (arena->only_counts)
    return;
  const size_t rows = training->rows, trees = (size_t)training->settings[TREES];
  const size_t min_leaf = round_up(rows, MAX_LEAVES) / MAX_LEAVES;
  const TreeLimits limits = {(float)min_leaf, (size_t)training->settings[MIN_SPLIT],
                             SIZE_MAX};
  Stream stream = training->stream;
  load_grower(&grower, training, model, team);
  clear_trees(model);
  for (size_t tree = 0; tree < trees && !team_should_stop(team); tree++) {
    memset(grower.weight, 0, rows * sizeof(float));
    for (size_t i = 0; i < rows; i++)
      grower.weight[random_below(&stream, rows)]++;
    const size_t nodes = grow_tree(&grower, limits, &stream, next_tree(model), team);
    append_tree(model, nodes, 1 / (float)trees);
  }
}

const ModelKind forest_kind = {.name = "forest",
                               .settings = {"trees", "min_split"},
                               .single_output = true,
                               .measure = measure_forest,
                               .train = train_forest,
                               .evaluate = evaluate_ensemble,
                               .is_valid = ensemble_is_valid};
