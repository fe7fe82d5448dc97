#include "models/selection.h"

#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <math.h>
#include <string.h>

static const double NEGLIGIBLE_SHARE = 1e-9;

static bool has_variance_left(const Moments *moments, const double *left, size_t column) {
  const size_t diagonal = column * (moments->size + 1);
  return left[diagonal] > NEGLIGIBLE_SHARE * moments->products[diagonal];
}

/* The likelihood-ratio statistic for adding an input, less its upper tail when the input
 * is useless (a chi-squared bound over all the inputs). */
static double evidence(const Training *training, const Moments *moments,
                       const double *left, size_t input, double freedom) {
  const size_t size = moments->size;
  double statistic = 0, outputs = 0;
  for (size_t column = training->inputs; column < size; column++) {
    if (training->family[column - training->inputs] != GAUSSIAN ||
        !has_variance_left(moments, left, column))
      continue;
    const double product = left[input * size + column];
    const double share =
        product / left[input * (size + 1)] * product / left[column * (size + 1)];
    statistic -= freedom * log(fmax(1 - share, NEGLIGIBLE_SHARE));
    outputs++;
  }
  const double search = log((double)training->inputs + 1);
  return statistic - (outputs + 2 * sqrt(outputs * search) + search);
}

static void partial_out(size_t size, double *left, size_t input, double *pivot) {
  memcpy(pivot, left + input * size, size * sizeof(double));
  for (size_t j = 0; j < size; j++)
    kernels->add_scaled(size, pivot, 0, -pivot[j] / pivot[input], left + j * size);
}

size_t select_inputs(const Training *training, const Moments *moments, size_t first,
                     size_t forced, size_t *chosen) {
  const size_t size = moments->size;
  double *left = allocate(size * size, sizeof(double));
  double *pivot = allocate(size, sizeof(double));
  memcpy(left, moments->products, size * size * sizeof(double));
  size_t count = 0;
  for (size_t input = first; input < first + forced; input++)
    if (has_variance_left(moments, left, input)) {
      chosen[count++] = input;
      partial_out(size, left, input, pivot);
    }
  while (count < training->inputs && 2 * (count + 2) <= moments->rows) {
    double strongest = 0;
    for (size_t input = first; input < training->inputs; input++) {
      if (!has_variance_left(moments, left, input))
        continue;
      const double strength =
          evidence(training, moments, left, input, (double)(moments->rows - count - 2));
      /* The margin makes the first of two equivalent inputs win, whatever the rounding.
       */
      if (strength > strongest * (1 + 1e-6)) {
        strongest = strength;
        chosen[count] = input;
      }
    }
    if (strongest == 0)
      break;
    partial_out(size, left, chosen[count++], pivot);
  }
  return count;
}
