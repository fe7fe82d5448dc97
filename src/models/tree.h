/* Grows one regression tree by exact search over all columns. Safe on any thread. */
#ifndef DYADJ_TREE_H
#define DYADJ_TREE_H

#include "models/ensemble.h"

typedef struct {
  float min_leaf;   /* in units of row weight */
  size_t min_split; /* in distinct rows */
  size_t max_depth;
} TreeLimits;

typedef struct {
  float weight, weighted_target;
} RowSums;

/* A node that waits to be split or made a leaf. It owns places start to end - 1. */
typedef struct {
  size_t node, start, end, depth;
} OpenNode;

typedef struct {
  size_t rows, columns, stride;
  float *target, *weight; /* by row; the caller may change both between trees */
  float *by_column;       /* rows x columns, column-major */
  float *by_row;          /* the same, row-major with the stride */
  int *sorted;            /* all rows in order of each column */
  int *member;            /* the same for rows with weight, grouped by node */
  /* Scratch. */
  double *values;
  int *spare;
  RowSums *sums;
  unsigned char *goes_right;
  float *gain, *cut;
  size_t *tied;
  OpenNode *open;
} Grower;

Grower lay_out_grower(const Training *training, Arena *arena);

/* Scales and sorts the training data, and stores the scales in the model. */
void load_grower(const Grower *grower, const Training *training, Model *model,
                 Team *team);

/* Fits the target on the rows with weight. Returns the number of nodes written. */
size_t grow_tree(const Grower *grower, TreeLimits limits, Stream *stream, Node *tree,
                 Team *team);

#endif
