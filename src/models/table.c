#include "models/table.h"

#include "numeric/columns.h"
#include "numeric/memory.h"

enum { BLOCK_ROWS = 248 };
static const double VALIDATION_SHARE = 0.1;

void select_training_rows(Training *training) {
  Table *table = training->table;
  if (!table->rows_outside) {
    table->rows_outside = allocate((size_t)table->folds, sizeof(int *));
    table->count_outside = allocate((size_t)table->folds, sizeof(size_t));
  }
  const int fold = training->held_out - 1;
  if (!table->rows_outside[fold]) {
    table->rows_outside[fold] = allocate(table->rows, sizeof(int));
    for (size_t i = 0; i < table->rows; i++)
      if (table->fold[i] != training->held_out)
        table->rows_outside[fold][table->count_outside[fold]++] = (int)i;
  }
  training->row = table->rows_outside[fold];
  training->rows = table->count_outside[fold];
}

static Moments new_moments(size_t size) {
  const Moments moments = {0, size, allocate(size, sizeof(double)),
                           allocate(size * size, sizeof(double))};
  return moments;
}

/* Sums differences from the first row, so that a constant column has exactly no spread.
 */
static void fold_means(const Table *table, const int *row, Moments *moments) {
  for (size_t j = 0; j < table->columns; j++) {
    const double *column = table->values + j * table->rows;
    double sum = 0;
    for (size_t i = 0; i < moments->rows; i++)
      sum += column[row[i]] - column[row[0]];
    moments->mean[j] = column[row[0]] + sum / (double)moments->rows;
  }
}

static void fold_products(const Table *table, const int *row, double *block,
                          Moments *moments, Team *team) {
  const size_t size = table->columns;
  const double *const *columns = columns_in(block, BLOCK_ROWS, size);
  for (size_t start = 0; start < moments->rows && !team_should_stop(team);
       start += BLOCK_ROWS) {
    const size_t count = smaller(BLOCK_ROWS, moments->rows - start);
    for (size_t j = 0; j < size; j++)
      for (size_t i = 0; i < count; i++)
        block[j * BLOCK_ROWS + i] =
            table->values[j * table->rows + row[start + i]] - moments->mean[j];
    add_cross_products(count, size, columns, moments->products);
  }
}

void ensure_fold_moments(Table *table, Team *team) {
  if (table->by_fold)
    return;
  table->by_fold = allocate((size_t)table->folds, sizeof(Moments));
  int *row = allocate(table->rows, sizeof(int));
  double *block = allocate(BLOCK_ROWS * table->columns, sizeof(double));
  for (int fold = 0; fold < table->folds; fold++) {
    size_t count = 0;
    for (size_t i = 0; i < table->rows; i++)
      if (table->fold[i] == fold + 1)
        row[count++] = (int)i;
    if (count == 0)
      continue;
    Moments *moments = table->by_fold + fold;
    *moments = new_moments(table->columns);
    moments->rows = count;
    fold_means(table, row, moments);
    fold_products(table, row, block, moments, team);
  }
}

static size_t table_column(const Training *training, size_t index) {
  return index < training->inputs ? index
                                  : training->first_output + index - training->inputs;
}

/* Merges the other folds rather than subtracting one from the total, which would let an
 * outlier in the held-out fold destroy the digits of the rest. */
Moments training_moments(const Training *training) {
  const Table *table = training->table;
  const size_t size = training->inputs + training->outputs;
  Moments total = new_moments(size);
  double *gap = allocate(size, sizeof(double));
  for (int fold = 0; fold < table->folds; fold++) {
    const Moments *part = table->by_fold + fold;
    if (fold + 1 == training->held_out || part->rows == 0)
      continue;
    const double share = (double)part->rows / (double)(total.rows + part->rows);
    const double gap_weight = share * (double)total.rows;
    for (size_t j = 0; j < size; j++) {
      gap[j] = part->mean[table_column(training, j)] - total.mean[j];
      total.mean[j] += share * gap[j];
    }
    for (size_t j = 0; j < size; j++) {
      const double *products = part->products + table_column(training, j) * part->size;
      for (size_t i = j; i < size; i++)
        total.products[j * size + i] +=
            products[table_column(training, i)] + gap_weight * gap[i] * gap[j];
    }
    total.rows += part->rows;
  }
  for (size_t j = 0; j < size; j++)
    for (size_t i = j + 1; i < size; i++)
      total.products[i * size + j] = total.products[j * size + i];
  return total;
}

void copy_input(const Training *training, size_t input, double *values) {
  const double *column = training->table->values + input * training->table->rows;
  for (size_t i = 0; i < training->rows; i++)
    values[i] = column[training->row[i]];
}

void copy_output(const Training *training, size_t output, double *values) {
  copy_input(training, training->first_output + output, values);
}

size_t split_for_validation(const Training *training, int *position) {
  const Stream split = substream(training->stream, UINT64_MAX);
  size_t front = 0, back = training->rows;
  for (size_t i = 0; i < training->rows; i++) {
    Stream unit = substream(split, (uint64_t)training->table->unit[training->row[i]]);
    position[random_uniform(&unit) < VALIDATION_SHARE ? --back : front++] = (int)i;
  }
  return front > 0 ? front : training->rows;
}
