/* Linear models with Gaussian noise of full covariance: regression, the VAR, and the
 * linear part of a net. */
#ifndef DYADJ_LINEAR_H
#define DYADJ_LINEAR_H

#include "models/model.h"

/* A view of the start of model->reals. */
typedef struct {
  size_t inputs, outputs;
  double *centre;    /* inputs */
  double *intercept; /* outputs: the mean at the centre */
  double *slope;     /* inputs x outputs */
  double *root;      /* outputs x outputs: root * root' is the noise covariance */
} Linear;

size_t linear_size(size_t inputs, size_t outputs);
Linear linear_view(const Model *model);

/* Least squares on the inputs listed in `chosen`; the other slopes stay zero. */
void least_squares(const Moments *moments, const size_t *chosen, size_t count,
                   const Linear *linear);

/* Given the slopes, sets the rest. `used` is the degrees of freedom of the slopes. */
void complete_linear(const Moments *moments, double used, const Linear *linear);

/* Writes block->mean. */
void linear_mean(const Linear *linear, const Block *block);

/* The ModelKind entries that all linear models share. */
void measure_linear(const Training *training, Model *model);
void evaluate_linear(const Model *model, const Block *block, Arena *arena);
bool linear_is_valid(const Model *model);

#endif
