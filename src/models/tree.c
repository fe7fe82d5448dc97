#include "models/tree.h"

#include "numeric/kernels.h"

#include <math.h>
#include <string.h>

/* Nodes up to SMALL_NODE rows use the pairwise kernel, and keep no sorted lists. */
enum { SMALL_NODE = 48, POLL_ROWS = 4096 };

/* Gains this close to the best count as tied with it. */
static const float TIE_SHARE = 0.9999F;

Grower lay_out_grower(const Training *training, Arena *arena) {
  const size_t rows = training->rows, columns = training->inputs;
  Grower grower = {
      .rows = rows, .columns = columns, .stride = round_up(columns, PAD_LANES)};
  grower.target = arena_take(arena, rows, sizeof(float));
  grower.weight = arena_take(arena, rows, sizeof(float));
  grower.by_column = arena_take(arena, rows * columns, sizeof(float));
  grower.by_row = arena_take(arena, rows * grower.stride, sizeof(float));
  grower.sorted = arena_take(arena, rows * larger(columns, 1), sizeof(int));
  grower.member = arena_take(arena, rows * larger(columns, 1), sizeof(int));
  grower.values = arena_take(arena, rows, sizeof(double));
  grower.spare = arena_take(arena, rows, sizeof(int));
  grower.sums = arena_take(arena, rows, sizeof(RowSums));
  grower.goes_right = arena_take(arena, rows, 1);
  grower.gain = arena_take(arena, grower.stride, sizeof(float));
  grower.cut = arena_take(arena, grower.stride, sizeof(float));
  grower.tied = arena_take(arena, columns, sizeof(size_t));
  grower.open = arena_take(arena, rows + 1, sizeof(OpenNode));
  return grower;
}

/* A float's bits, flipped to sort as an integer. */
static uint32_t sort_key(float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits ^ (bits >> 31 ? UINT32_MAX : UINT32_C(1) << 31);
}

/* A stable radix sort, a byte at a time. Four passes leave the rows in `sorted`. */
static void sort_rows(const Grower *grower, const float *x, int *sorted) {
  int *from = sorted, *to = grower->spare;
  for (size_t i = 0; i < grower->rows; i++)
    from[i] = (int)i;
  for (int shift = 0; shift < 32; shift += 8) {
    size_t place[257] = {0};
    for (size_t i = 0; i < grower->rows; i++)
      place[(sort_key(x[i]) >> shift & 255) + 1]++;
    for (size_t byte = 1; byte < 256; byte++)
      place[byte] += place[byte - 1];
    for (size_t i = 0; i < grower->rows; i++)
      to[place[sort_key(x[from[i]]) >> shift & 255]++] = from[i];
    int *done = to;
    to = from;
    from = done;
  }
}

void load_grower(const Grower *grower, const Training *training, Model *model,
                 Team *team) {
  const size_t rows = grower->rows;
  memset(grower->by_row, 0, rows * grower->stride * sizeof(float));
  /* With no columns, the first list still names the rows. */
  for (size_t i = 0; i < rows; i++)
    grower->sorted[i] = (int)i;
  for (size_t j = 0; j < grower->columns && !team_should_stop(team); j++) {
    float *x = grower->by_column + j * rows;
    copy_input(training, j, grower->values);
    scale_for_trees(model, j, grower->values, rows, x);
    sort_rows(grower, x, grower->sorted + j * rows);
    for (size_t i = 0; i < rows; i++)
      grower->by_row[i * grower->stride + j] = x[i];
  }
  copy_output(training, 0, grower->values);
  scale_for_trees(model, grower->columns, grower->values, rows, grower->target);
}

static size_t list_members(const Grower *grower) {
  size_t count = 0;
  for (size_t j = 0; j < larger(grower->columns, 1); j++) {
    const int *sorted = grower->sorted + j * grower->rows;
    int *member = grower->member + j * grower->rows;
    count = 0;
    for (size_t i = 0; i < grower->rows; i++) {
      member[count] = sorted[i];
      count += grower->weight[sorted[i]] > 0;
    }
  }
  return count;
}

typedef struct {
  float weight, mean;
  bool is_pure;
} NodeSummary;

static NodeSummary summarize(const Grower *grower, const int *row, size_t count) {
  double weight = 0, sum = 0;
  bool is_pure = true;
  for (size_t i = 0; i < count; i++) {
    weight += grower->weight[row[i]];
    sum += (double)grower->weight[row[i]] * grower->target[row[i]];
    is_pure &= grower->target[row[i]] == grower->target[row[0]];
  }
  const NodeSummary summary = {(float)weight, (float)(sum / weight), is_pure};
  return summary;
}

static void search_small(const Grower *grower, OpenNode open, NodeSummary summary,
                         float min_leaf) {
  const int *row = grower->member + open.start;
  const size_t count = open.end - open.start;
  float weight[SMALL_NODE], weighted_target[SMALL_NODE];
  for (size_t i = 0; i < count; i++) {
    weight[i] = grower->weight[row[i]];
    weighted_target[i] = weight[i] * (grower->target[row[i]] - summary.mean);
  }
  const NodeRows node = {grower->by_row, grower->stride, row,     weight, weighted_target,
                         count,          summary.weight, min_leaf};
  kernels->best_cuts(&node, grower->gain, grower->cut);
}

static void search_sorted(const Grower *grower, OpenNode open, NodeSummary summary,
                          float min_leaf) {
  for (size_t i = open.start; i < open.end; i++) {
    const int row = grower->member[i];
    grower->sums[row].weight = grower->weight[row];
    grower->sums[row].weighted_target =
        grower->weight[row] * (grower->target[row] - summary.mean);
  }
  /* Only the overall best matters, and a high bar keeps the branch below predictable. */
  float bar = 0;
  for (size_t j = 0; j < grower->columns; j++) {
    const int *row = grower->member + j * grower->rows;
    const float *x = grower->by_column + j * grower->rows;
    float sum = 0, weight = 0, best = bar;
    grower->gain[j] = 0;
    for (size_t i = open.start; i + 1 < open.end; i++) {
      sum += grower->sums[row[i]].weighted_target;
      weight += grower->sums[row[i]].weight;
      const float rest = summary.weight - weight;
      if (sum * sum > best * (weight * rest) && x[row[i]] < x[row[i + 1]] &&
          weight >= min_leaf && rest >= min_leaf) {
        grower->gain[j] = best = sum * sum / (weight * rest);
        grower->cut[j] = x[row[i]];
      }
    }
    if (best * TIE_SHARE > bar)
      bar = best * TIE_SHARE;
  }
}

/* Picks at random among tied columns: in a small node most columns split the rows alike.
 * Returns `columns` when no split helps. */
static size_t best_column(const Grower *grower, Stream *stream) {
  float best = 0;
  for (size_t j = 0; j < grower->columns; j++)
    best = grower->gain[j] > best ? grower->gain[j] : best;
  if (best == 0)
    return grower->columns;
  size_t ties = 0;
  for (size_t j = 0; j < grower->columns; j++) {
    grower->tied[ties] = j;
    ties += grower->gain[j] >= best * TIE_SHARE;
  }
  return grower->tied[random_below(stream, ties)];
}

/* Marks each row's side. Returns a threshold midway between the two sides. */
static float mark_sides(const Grower *grower, OpenNode open, size_t column) {
  const float *x = grower->by_column + column * grower->rows, cut = grower->cut[column];
  float next = INFINITY;
  for (size_t i = open.start; i < open.end; i++) {
    const int row = grower->member[i];
    grower->goes_right[row] = x[row] > cut;
    next = x[row] > cut && x[row] < next ? x[row] : next;
  }
  const float middle = cut + (next - cut) / 2;
  return middle < next ? middle : cut;
}

/* Moves the left rows first, keeping each side's order. Returns where the right starts.
 */
static size_t partition(const Grower *grower, int *row, OpenNode open) {
  size_t left = open.start, right = 0;
  int *spare = grower->spare;
  const unsigned char *goes_right = grower->goes_right;
  for (size_t i = open.start; i < open.end; i++) {
    const int current = row[i];
    const size_t side = goes_right[current];
    row[left] = spare[right] = current;
    left += 1 - side;
    right += side;
  }
  memcpy(row + left, spare, right * sizeof(int));
  return left;
}

size_t grow_tree(const Grower *grower, TreeLimits limits, Stream *stream, Node *tree,
                 Team *team) {
  size_t nodes = 1, waiting = 0;
  grower->open[waiting++] = (OpenNode){0, 0, list_members(grower), 0};
  while (waiting > 0) {
    const OpenNode open = grower->open[--waiting];
    const size_t count = open.end - open.start;
    const NodeSummary summary = summarize(grower, grower->member + open.start, count);
    tree[open.node] = make_node(grower->columns, open.node, summary.mean);
    if (summary.is_pure || count < limits.min_split || open.depth >= limits.max_depth ||
        summary.weight < 2 * limits.min_leaf ||
        (count > POLL_ROWS && team_should_stop(team)))
      continue;
    if (count <= SMALL_NODE)
      search_small(grower, open, summary, limits.min_leaf);
    else
      search_sorted(grower, open, summary, limits.min_leaf);
    const size_t column = best_column(grower, stream);
    if (column == grower->columns)
      continue;
    tree[open.node] = make_node(column, nodes, mark_sides(grower, open, column));
    const size_t middle = partition(grower, grower->member, open);
    if (larger(middle - open.start, open.end - middle) > SMALL_NODE)
      for (size_t j = 1; j < grower->columns; j++)
        partition(grower, grower->member + j * grower->rows, open);
    grower->open[waiting++] = (OpenNode){nodes++, open.start, middle, open.depth + 1};
    grower->open[waiting++] = (OpenNode){nodes++, middle, open.end, open.depth + 1};
  }
  return nodes;
}
