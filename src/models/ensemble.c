#include "models/ensemble.h"

#include "numeric/kernels.h"

#include <math.h>

enum { WORDS_PER_NODE = 2, MEDIAN_SAMPLE = 31 };

void measure_ensemble(size_t trees, size_t nodes_per_tree, Model *model) {
  model->real_count = 2 * (model->inputs + 1);
  model->word_count = WORDS_PER_NODE * trees * (1 + nodes_per_tree);
}

/* Unlike the mean, this stays among the data when one value is wild, so that the others
 * remain distinct as floats. */
static double rough_median(const double *values, size_t rows) {
  double sorted[MEDIAN_SAMPLE] = {0};
  const size_t count = smaller(rows, MEDIAN_SAMPLE);
  for (size_t i = 0; i < count; i++) {
    const double value = values[i * rows / count];
    size_t place = i;
    for (; place > 0 && sorted[place - 1] > value; place--)
      sorted[place] = sorted[place - 1];
    sorted[place] = value;
  }
  return sorted[count / 2];
}

void scale_for_trees(Model *model, size_t column, const double *values, size_t rows,
                     float *scaled) {
  const double centre = rough_median(values, rows);
  double spread = 0;
  for (size_t i = 0; i < rows; i++)
    spread += fabs(values[i] - centre) / (double)rows;
  const double scale = spread > 0 ? spread : 1;
  model->reals[2 * column] = centre;
  model->reals[2 * column + 1] = scale;
  kernels->standardize(rows, values, centre, 1 / scale, FLOAT_LIMIT, scaled);
}

Node *end_of_trees(const Model *model) {
  return (Node *)model->words + model->word_count / WORDS_PER_NODE;
}

void clear_trees(Model *model) {
  model->word_count = 0;
}

Node *next_tree(const Model *model) {
  return end_of_trees(model) + 1;
}

void append_tree(Model *model, size_t nodes, float leaf_factor) {
  Node *tree = next_tree(model);
  for (size_t i = 0; i < nodes; i++)
    if (node_left(tree[i]) == i)
      tree[i].value *= leaf_factor;
  tree[-1].link = (uint32_t)nodes;
  tree[-1].value = 0;
  model->word_count += WORDS_PER_NODE * (1 + nodes);
}

static bool tree_is_valid(const Node *tree, size_t nodes, size_t inputs) {
  for (size_t i = 0; i < nodes; i++) {
    const size_t left = node_left(tree[i]), column = node_column(tree[i]);
    const bool is_leaf = left == i && column == inputs;
    if (!is_leaf && !(left > i && left + 1 < nodes && column < inputs))
      return false;
  }
  return true;
}

bool ensemble_is_valid(const Model *model) {
  if (model->outputs != 1 || model->real_count != 2 * (model->inputs + 1))
    return false;
  const Node *end = end_of_trees(model);
  for (const Node *header = model->words; header < end; header += 1 + header->link)
    if (header->link == 0 || header->link >= (size_t)(end - header) ||
        !tree_is_valid(header + 1, header->link, model->inputs))
      return false;
  return true;
}
