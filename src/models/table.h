/* Training data. Many fits share one table, and with it the cross-products of each fold.
 */
#ifndef DYADJ_TABLE_H
#define DYADJ_TABLE_H

#include "numeric/random.h"
#include "numeric/threads.h"

/* Means and centred cross-products (size x size) of some rows. */
typedef struct {
  size_t rows, size;
  double *mean, *products;
} Moments;

typedef struct {
  const double *values; /* rows x columns, column-major */
  size_t rows, columns;
  const int *unit, *fold; /* by row; folds count from 1 */
  int folds;
  Moments *by_fold;   /* filled on first use */
  int **rows_outside; /* by fold; filled on first use */
  size_t *count_outside;
} Table;

/* The law of one output, for models that tell them apart. */
typedef enum { GAUSSIAN, BINARY, ZERO_INFLATED, COUNT, FAMILIES } Family;

enum { MAX_SETTINGS = 12 };

/* One fit: the first `inputs` columns predict `outputs` columns from `first_output` on,
 * in the rows outside one fold. */
typedef struct {
  Table *table;
  int held_out;
  size_t inputs, first_output, outputs;
  const int *family; /* by output */
  double settings[MAX_SETTINGS];
  Stream stream;
  const int *row; /* the table's rows that this fit may use */
  size_t rows;
} Training;

/* Sets training->row and training->rows. Main thread only. */
void select_training_rows(Training *training);

/* Computes each fold's moments unless they exist. Main thread only. */
void ensure_fold_moments(Table *table, Team *team);

/* Moments of the inputs, then the outputs, from those of the folds. Main thread only. */
Moments training_moments(const Training *training);

/* Copies the training rows of an input or an output. */
void copy_input(const Training *training, size_t input, double *values);
void copy_output(const Training *training, size_t output, double *values);

/* Orders positions 0 to rows - 1 so that a tenth of the units, each with all its rows,
 * comes last. Returns the number of positions before them. */
size_t split_for_validation(const Training *training, int *position);

#endif
