/* Sends rows down the trees of an ensemble. */
#include "models/ensemble.h"

#include "numeric/kernels.h"

#include <math.h>
#include <string.h>

enum { GROUP = 8, MIN_SIBLINGS = 32, MAX_SIBLINGS = 256, MAX_PARTINGS = 48 };

static inline uint32_t descend(const Node *tree, uint32_t at, const float *row,
                               size_t stride) {
  const Node node = tree[at];
  return node_left(node) + (row[node_column(node) * stride] > node.value);
}

/* Walks GROUP rows at once without branching on their data, so their loads overlap. */
static void add_leaves(const Node *tree, const float *x, size_t stride, float *sum) {
  uint32_t a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0, depth = 0, before;
  do {
    before = depth;
    a = descend(tree, a, x, stride);
    b = descend(tree, b, x + 1, stride);
    c = descend(tree, c, x + 2, stride);
    d = descend(tree, d, x + 3, stride);
    e = descend(tree, e, x + 4, stride);
    f = descend(tree, f, x + 5, stride);
    g = descend(tree, g, x + 6, stride);
    h = descend(tree, h, x + 7, stride);
    depth = a + b + c + d + e + f + g + h;
  } while (depth != before);
  const uint32_t leaf[GROUP] = {a, b, c, d, e, f, g, h};
  for (size_t i = 0; i < GROUP; i++)
    sum[i] += tree[leaf[i]].value;
}

/* A unit's draws are alike, so at most nodes they all go the same way. */
typedef struct {
  const float *x;
  size_t stride, rows;
  float *low, *high; /* by column */
  float *shares;     /* a row of ones, then a stack of rows: 1 at a node, else 0 */
  float *leaves;     /* by row */
} Siblings;

static void find_ranges(const Siblings *siblings, size_t columns) {
  for (size_t j = 0; j < columns; j++) {
    const float *x = siblings->x + j * siblings->stride;
    float low = x[0], high = x[0];
    for (size_t i = 1; i < siblings->rows; i++) {
      low = x[i] < low ? x[i] : low;
      high = x[i] > high ? x[i] : high;
    }
    siblings->low[j] = low;
    siblings->high[j] = high;
  }
}

/* Gives up, with `sum` unchanged, if the rows part so often that walking each is faster.
 */
static bool add_leaves_together(const Node *tree, const Siblings *siblings, float *sum) {
  const size_t rows = siblings->rows;
  uint32_t waiting[MAX_PARTINGS], at = 0;
  size_t depth = 0, partings = 0;
  memset(siblings->leaves, 0, rows * sizeof(float));
  memcpy(siblings->shares + rows, siblings->shares, rows * sizeof(float));
  for (;;) {
    const Node node = tree[at];
    const size_t column = node_column(node);
    float *shares = siblings->shares + (depth + 1) * rows;
    if (node_left(node) == at) {
      kernels->add_shares(rows, shares, node.value, siblings->leaves);
      if (depth == 0)
        break;
      at = waiting[--depth];
      continue;
    }
    at = node_left(node) + (siblings->high[column] > node.value);
    if (siblings->high[column] > node.value && !(siblings->low[column] > node.value)) {
      if (++partings == MAX_PARTINGS)
        return false;
      kernels->split_shares(rows, siblings->x + column * siblings->stride, node.value,
                            shares, shares + rows);
      waiting[depth++] = node_left(node);
    }
  }
  kernels->add_shares(rows, siblings->leaves, 1, sum);
  return true;
}

/* Returns the first tree that is left to be walked row by row. */
static const Node *add_trees_together(const Model *model, const Siblings *siblings,
                                      float *sum) {
  const Node *header = model->words, *end = end_of_trees(model);
  find_ranges(siblings, model->inputs);
  for (size_t i = 0; i < siblings->rows; i++)
    siblings->shares[i] = 1;
  while (header < end && add_leaves_together(header + 1, siblings, sum))
    header += 1 + header->link;
  return header;
}

void evaluate_ensemble(const Model *model, const Block *block, Arena *arena) {
  const size_t p = model->inputs, stride = round_up(block->rows, GROUP);
  float *x = arena_take(arena, (p + 1) * stride, sizeof(float));
  float *sum = arena_take(arena, stride, sizeof(float));
  Siblings siblings = {.stride = stride, .rows = block->siblings};
  siblings.low = arena_take(arena, p, sizeof(float));
  siblings.high = arena_take(arena, p, sizeof(float));
  siblings.shares =
      arena_take(arena, (size_t)(MAX_PARTINGS + 1) * MAX_SIBLINGS, sizeof(float));
  siblings.leaves = arena_take(arena, MAX_SIBLINGS, sizeof(float));
  if (arena->only_counts)
    return;
  for (size_t j = 0; j < p; j++) {
    kernels->standardize(block->rows, block->input[j], model->reals[2 * j],
                         1 / model->reals[2 * j + 1], FLOAT_LIMIT, x + j * stride);
    for (size_t i = block->rows; i < stride; i++)
      x[j * stride + i] = 0;
  }
  for (size_t i = 0; i < stride; i++) {
    x[p * stride + i] = -INFINITY;
    sum[i] = 0;
  }
  const bool is_together = siblings.rows >= MIN_SIBLINGS &&
                           siblings.rows <= MAX_SIBLINGS &&
                           siblings.rows % PAD_LANES == 0;
  const size_t run = is_together ? siblings.rows : stride;
  for (size_t start = 0; start < stride; start += run) {
    siblings.x = x + start;
    const Node *header =
        is_together ? add_trees_together(model, &siblings, sum + start) : model->words;
    for (; header < end_of_trees(model); header += 1 + header->link)
      for (size_t i = start; i < start + run; i += GROUP)
        add_leaves(header + 1, x + i, stride, sum + i);
  }
  for (size_t i = 0; i < block->rows; i++)
    block->mean[i] = model->reals[2 * p] + model->reals[2 * p + 1] * sum[i];
}
