#include "sim/lorenz96.h"

#include "numeric/memory.h"

enum { BLOCK_UNITS = 512, POLL_STEPS = 4096 };

typedef struct {
  double *state;
  const double *forcing;
  size_t size, units, steps;
  double step;
  double *scratch;
} Job;

static size_t scratch_size(size_t size) {
  return round_up(3 * size, 16);
}

static void velocity(const double *s, size_t size, double forcing, double *result) {
  size_t previous = size - 1, before = size > 1 ? size - 2 : 0;
  for (size_t j = 0; j < size; before = previous, previous = j++) {
    const size_t next = j + 1 < size ? j + 1 : 0;
    result[j] = (s[next] - s[before]) * s[previous] - s[j] + forcing;
  }
}

static void runge_kutta(double *s, size_t size, double forcing, double step,
                        double *scratch) {
  static const double WEIGHT[] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
  static const double NEXT_PROBE[] = {0.5, 0.5, 1, 0};
  double *start = scratch, *probe = scratch + size, *slope = scratch + 2 * size;
  for (size_t j = 0; j < size; j++)
    start[j] = probe[j] = s[j];
  for (int stage = 0; stage < 4; stage++) {
    velocity(probe, size, forcing, slope);
    for (size_t j = 0; j < size; j++) {
      s[j] += step * WEIGHT[stage] * slope[j];
      probe[j] = start[j] + step * NEXT_PROBE[stage] * slope[j];
    }
  }
}

static void integrate_block(const void *data, size_t task, int worker, Team *team) {
  const Job *job = data;
  double *scratch = job->scratch + (size_t)worker * scratch_size(job->size);
  const size_t end = smaller((task + 1) * BLOCK_UNITS, job->units);
  size_t taken = 0;
  for (size_t unit = task * BLOCK_UNITS; unit < end; unit++)
    for (size_t i = 0; i < job->steps; i++) {
      if (++taken % POLL_STEPS == 0 && team_should_stop(team))
        return;
      runge_kutta(job->state + unit * job->size, job->size, job->forcing[unit], job->step,
                  scratch);
    }
}

void integrate_lorenz96(double *state, const double *forcing, size_t size, size_t units,
                        size_t steps, double step, Team *team) {
  double *scratch = allocate((size_t)team->threads * scratch_size(size), sizeof(double));
  const Job job = {state, forcing, size, units, steps, step, scratch};
  run_tasks(team, round_up(units, BLOCK_UNITS) / BLOCK_UNITS, integrate_block, &job);
}
