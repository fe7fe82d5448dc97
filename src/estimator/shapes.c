#include "estimator/shapes.h"

#include "numeric/memory.h"

#include <R_ext/Utils.h>
#include <math.h>

/* Up to this many, a sort with no branches beats selection. */
enum { FEW = 32 };

/* Reorders the values. */
static double median_of(size_t count, double *values) {
  const size_t lower = (count - 1) / 2, upper = count / 2;
  for (size_t end = 1; count <= FEW && end < count; end++)
    for (size_t k = end; k > 0; k--) {
      const double a = values[k - 1], b = values[k];
      values[k - 1] = a < b ? a : b;
      values[k] = b < a ? a : b;
    }
  if (count > FEW) {
    rPsort(values, (int)count, (int)upper);
    rPsort(values, (int)lower + 1, (int)lower);
  }
  return (values[lower] + values[upper]) / 2;
}

void find_shapes(const Baseline *baseline, double *shapes) {
  const size_t units = baseline->units, periods = baseline->periods;
  double *values = allocate(periods, sizeof(double));
  for (size_t i = 0; i < units; i++) {
    double sum = 0, roots = 0, recent = 0;
    size_t active = 0, last_active = 0;
    for (size_t t = 0; t < periods; t++) {
      const double above = baseline->y[t * units + i] - baseline->least;
      const size_t is_active = above > 0;
      values[t] = above > 0 ? above : 0;
      sum += values[t];
      roots += sqrt(values[t]);
      recent += baseline->recency[t] * values[t];
      active += is_active;
      last_active = larger(last_active, is_active * (t + 1));
    }
    const double last = values[periods - 1], share = (double)active / (double)periods;
    const double found[SHAPES] = {
        sqrt(sum / (double)periods), sqrt(last), sqrt(recent),   roots / (double)periods,
        median_of(periods, values),  share,      share * recent, (double)last_active + 1};
    for (size_t k = 0; k < SHAPES; k++)
      shapes[k * units + i] = found[k];
  }
}
