/* A sum of regression trees: the stored form of a forest or of boosted trees.
 * reals: a centre and a scale for each input, then for the output.
 * words: tree after tree, each a header node that holds its size, then its nodes. */
#ifndef DYADJ_ENSEMBLE_H
#define DYADJ_ENSEMBLE_H

#include "models/model.h"

/* A row goes to node `left`, or to the next one if its column exceeds `value`. A leaf is
 * its own left child, and reads a column of minus infinity past the last input. */
typedef struct {
  uint32_t link; /* column << 16 | left */
  float value;
} Node;

enum { MAX_TREE_NODES = 1 << 16, MAX_TREE_INPUTS = (1 << 16) - 1 };

static inline uint32_t node_column(Node node) {
  return node.link >> 16;
}

static inline uint32_t node_left(Node node) {
  return node.link & 0xffff;
}

static inline Node make_node(size_t column, size_t left, float value) {
  const Node node = {(uint32_t)(column << 16 | left), value};
  return node;
}

void measure_ensemble(size_t trees, size_t nodes_per_tree, Model *model);

/* Stores a centre and scale for a column (the output is column `inputs`), and writes its
 * values on that scale. */
void scale_for_trees(Model *model, size_t column, const double *values, size_t rows,
                     float *scaled);

/* Scaled values are held within this, so that they are finite as floats. */
#define FLOAT_LIMIT 1e30F

Node *end_of_trees(const Model *model);

/* Building: clear, then grow each tree at next_tree() and keep it with append_tree(). */
void clear_trees(Model *model);
Node *next_tree(const Model *model);
void append_tree(Model *model, size_t nodes, float leaf_factor);

void evaluate_ensemble(const Model *model, const Block *block, Arena *arena);
bool ensemble_is_valid(const Model *model);

#endif
