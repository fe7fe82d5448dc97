/* Gradient boosting of shallow trees on random halves of the rows, stopped early on a
 * tenth of the units. */
#include "models/tree.h"

#include <math.h>
#include <string.h>

enum { TREES, DEPTH, RATE, MIN_LEAF, PATIENCE };
enum { MAX_DEPTH = 10 };

static size_t tree_depth(const Training *training) {
  return smaller((size_t)training->settings[DEPTH], MAX_DEPTH);
}

static void measure_boost(const Training *training, Model *model) {
  measure_ensemble((size_t)training->settings[TREES] + 1,
                   (size_t)2 << tree_depth(training), model);
}

static float leaf_value(const Node *tree, const float *row) {
  uint32_t at = 0;
  while (node_left(tree[at]) != at)
    at = node_left(tree[at]) + (row[node_column(tree[at])] > tree[at].value);
  return tree[at].value;
}

/* Adds a tree, and takes its fit off the target. Returns the squared error that is left
 * in the rows at positions `first_checked` and up. */
static double add_tree(const Grower *grower, Model *model, size_t nodes, float rate,
                       const int *position, size_t first_checked) {
  const Node *tree = next_tree(model);
  append_tree(model, nodes, rate);
  double loss = 0;
  for (size_t i = 0; i < grower->rows; i++) {
    float *residual = grower->target + position[i];
    *residual -= leaf_value(tree, grower->by_row + (size_t)position[i] * grower->stride);
    loss += i >= first_checked ? (double)*residual * *residual : 0;
  }
  return loss;
}

static void train_boost(const Training *training, Model *model, Arena *arena,
                        Team *team) {
  const Grower grower = lay_out_grower(training, arena);
  int *position = arena_take(arena, training->rows, sizeof(int));
  if (arena->only_counts)
    return;
  const double *settings = training->settings;
  const size_t fitting = split_for_validation(training, position);
  const size_t first_checked = fitting < training->rows ? fitting : 0;
  Stream stream = training->stream;
  load_grower(&grower, training, model, team);
  clear_trees(model);

  double best_loss = INFINITY;
  size_t best_round = 0, best_words = 0;
  for (size_t round = 0; round <= (size_t)settings[TREES] && !team_should_stop(team);
       round++) {
    /* Round 0 fits the mean: one leaf, on all fitting rows, in full. */
    const TreeLimits limits = {fmaxf((float)settings[MIN_LEAF], 1), 2,
                               round == 0 ? 0 : tree_depth(training)};
    memset(grower.weight, 0, training->rows * sizeof(float));
    shuffle(&stream, position, fitting);
    for (size_t i = 0; i < (round == 0 ? fitting : (fitting + 1) / 2); i++)
      grower.weight[position[i]] = 1;
    const size_t nodes = grow_tree(&grower, limits, &stream, next_tree(model), team);
    const float rate = round == 0 ? 1 : (float)settings[RATE];
    const double loss = add_tree(&grower, model, nodes, rate, position, first_checked);
    if (loss < best_loss) {
      best_loss = loss;
      best_round = round;
      best_words = model->word_count;
    } else if ((double)(round - best_round) > settings[PATIENCE]) {
      break;
    }
  }
  model->word_count = best_words;
}

const ModelKind boost_kind = {
    .name = "boost",
    .settings = {"trees", "depth", "rate", "min_leaf", "patience"},
    .single_output = true,
    .measure = measure_boost,
    .train = train_boost,
    .evaluate = evaluate_ensemble,
    .is_valid = ensemble_is_valid};
