#include "estimator/largest.h"

#include "numeric/kernels.h"
#include "numeric/lapack.h"
#include "numeric/memory.h"
#include "numeric/random.h"

#include <math.h>
#include <string.h>

enum { POLL_DRAWS = 256 };

/* The symmetric root, which unlike a pivoted one moves little with the correlations. */
static const double *symmetric_root(const double *correlation, size_t size) {
  double *vectors = allocate(size * size, sizeof(double));
  double *values = allocate(size, sizeof(double));
  double *root = allocate(size * size, sizeof(double));
  memcpy(vectors, correlation, size * size * sizeof(double));
  symmetric_eigen((int)size, vectors, values);
  for (size_t j = 0; j < size; j++)
    for (size_t k = 0; k < size; k++)
      if (values[k] > 1e-12)
        kernels->add_scaled(size, vectors + k * size, 0,
                            sqrt(values[k]) * vectors[k * size + j], root + j * size);
  return root;
}

/* Normal values with these correlations, less their regression on the `chosen` one. */
static void draw_others(const double *root, const double *with_chosen, size_t size,
                        size_t chosen, Stream *stream, double *others) {
  memset(others, 0, size * sizeof(double));
  for (size_t j = 0; j < size; j++)
    kernels->add_scaled(size, root + j * size, 0, random_normal(stream), others);
  kernels->add_scaled(size, with_chosen, 0, -others[chosen], others);
}

static size_t count_beyond(const double *with_chosen, const double *others, size_t size,
                           const Limits *limits, size_t node, size_t tail, size_t chi) {
  const size_t first = node * limits->quantiles;
  const double chosen = limits->beyond[first + tail], limit = limits->limit[node];
  const double scale = limits->spread[first + tail] * limits->inverse_chi[first + chi];
  const double lower = limits->is_two_sided ? -limit : -INFINITY;
  size_t count = 0;
  for (size_t k = 0; k < size; k++) {
    const double statistic = with_chosen[k] * chosen + scale * others[k];
    count += (size_t)(statistic > limit) + (size_t)(statistic < lower);
  }
  return larger(count, 1);
}

void find_multiplicities(const double *correlation, size_t size, const Limits *limits,
                         size_t draws, double *multiplicity, Team *team) {
  const double *root = symmetric_root(correlation, size);
  double *others = allocate(size, sizeof(double));
  const size_t total = round_up(draws, size);
  Stream stream = {1};
  for (size_t b = 0; b < total && (b % POLL_DRAWS || !team_should_stop(team)); b++) {
    const double *with_chosen = correlation + b % size * size;
    draw_others(root, with_chosen, size, b % size, &stream, others);
    const size_t tail = b * limits->quantiles / total;
    const size_t chi = random_below(&stream, limits->quantiles);
    for (size_t node = 0; node < limits->count; node++)
      multiplicity[node] +=
          1 / (double)count_beyond(with_chosen, others, size, limits, node, tail, chi);
  }
  for (size_t node = 0; node < limits->count; node++)
    multiplicity[node] *= (double)size / (double)total;
}
