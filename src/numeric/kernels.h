/* The vector loops of the nets, trees and linear models. kernels_body.h holds their one
 * source, compiled for each instruction set. All are safe on any thread. */
#ifndef DYADJ_KERNELS_H
#define DYADJ_KERNELS_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __x86_64__
#define HAS_WIDE_KERNELS 1
#endif

/* Arrays are padded to these multiples, so that the float kernels have no tails. */
enum { PAD_ROWS = 8, PAD_LANES = 16 };

enum { PEAK_SUMS = 12, DOT_LEFT = 4, DOT_RIGHT = 2 };

/* A matrix whose entry (i, k) is values[i * row_step + k * column_step]. */
typedef struct {
  const float *values;
  size_t row_step, column_step;
} Strided;

typedef struct {
  float rate;   /* with the bias correction of the first moment */
  float unbias; /* the bias correction of the second moment */
} AdamStep;

/* The rows of one tree node. x is rows x stride, row-major. */
typedef struct {
  const float *x;
  size_t stride;
  const int *row;
  const float *weight, *weighted_target; /* by position; the target sums to zero */
  size_t count;
  float total_weight, min_leaf;
} NodeRows;

typedef struct {
  const char *name;
  size_t lanes; /* floats in a vector */
  /* c (m x n) = a (m x k) * b (k x n), or += with `add`. b and c are row-major.
   * m is a multiple of PAD_ROWS and n of PAD_LANES. */
  void (*multiply)(size_t m, size_t n, size_t k, Strided a, const float *b, float *c,
                   bool add);
  /* In the next seven, count and width are multiples of PAD_LANES. */
  /* z becomes z / (1 + exp(-z)); slope, unless NULL, gets the derivative. */
  void (*silu)(size_t count, float *z, float *slope);
  void (*scale_by)(size_t count, float *values, const float *factors);
  /* exp(z), with z held between -20 and 20. */
  void (*exponential)(size_t count, const float *z, float *result);
  void (*adam)(size_t count, float *weights, const float *gradient, float *first,
               float *second, AdamStep step);
  /* Shortens a row by amount / (1 + length / relief), but not past zero. */
  void (*shrink_row)(size_t width, float *row, float amount, float relief);
  /* Where x exceeds the threshold, moves `left` to `right`; elsewhere `right` is zero. */
  void (*split_shares)(size_t count, const float *x, float threshold, float *left,
                       float *right);
  void (*add_shares)(size_t count, const float *shares, float value, float *sum);
  /* For each column, the best split "x <= cut" of a small node and its gain (0: none).
   * Compares all pairs of rows, which beats sorting when there are few. */
  void (*best_cuts)(const NodeRows *node, float *gain, float *cut);
  /* result = (x - centre) * factor, held between -limit and limit. Any count. */
  void (*standardize)(size_t count, const double *x, double centre, double factor,
                      float limit, float *result);
  /* result += (x - centre) * factor. Any count. */
  void (*add_scaled)(size_t count, const double *x, double centre, double factor,
                     double *result);
  /* result = from + share * (to - from). Any count. */
  void (*move_towards)(size_t count, const double *from, const double *to, double share,
                       double *result);
  /* dots (DOT_LEFT x DOT_RIGHT) gets each left column times each right one. Any count. */
  void (*dot_products)(size_t count, const double *const *left,
                       const double *const *right, double *dots);
  /* from is rows x columns, row-major; both are multiples of 4. */
  void (*transpose)(size_t rows, size_t columns, const float *from, float *to);
  /* Each round is PEAK_SUMS multiply-adds of vectors in registers: the core's peak. */
  float (*multiply_add_only)(size_t rounds, float factor);
} Kernels;

extern const Kernels *kernels;

/* The versions that this processor can run, narrowest first; NULL past the last. */
const Kernels *available_kernels(int index);

/* Picks the widest version. Called once, at load. */
void kernels_init(void);

#endif
