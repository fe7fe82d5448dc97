#include "estimator/bootstrap.h"

#include "numeric/kernels.h"
#include "numeric/lapack.h"
#include "numeric/memory.h"

enum { GROUP = 64, POLL_UNITS = 4096 };

void gaussian_draws(const double *covariance, size_t size, size_t replicates,
                    Stream stream, double *draws, Team *team) {
  double *root = allocate(size * size, sizeof(double));
  covariance_root((int)size, covariance, root);
  for (size_t b = 0; b < replicates && (b % GROUP || !team_should_stop(team)); b++) {
    Stream own = substream(stream, b);
    for (size_t j = 0; j < size; j++)
      kernels->add_scaled(size, root + j * size, 0, random_normal(&own),
                          draws + b * size);
  }
}

typedef struct {
  const double *influence;
  size_t units, size, replicates;
  TwoPoint law;
  Stream stream;
  double *draws, *sums; /* sums: GROUP x size for each thread */
} Job;

/* Makes GROUP replicates in one pass over the units. */
static void draw_group(const void *data, size_t task, int worker, Team *team) {
  const Job *job = data;
  double *sums = job->sums + (size_t)worker * GROUP * job->size, multiplier[GROUP];
  const double value[2] = {job->law.high, job->law.low};
  Stream stream = substream(job->stream, task);
  for (size_t i = 0; i < GROUP * job->size; i++)
    sums[i] = 0;
  for (size_t i = 0; i < job->units && (i % POLL_UNITS || !team_should_stop(team)); i++) {
    for (size_t b = 0; b < GROUP; b++)
      multiplier[b] = value[random_uniform(&stream) < job->law.low_chance];
    for (size_t j = 0; j < job->size; j++)
      kernels->add_scaled(GROUP, multiplier, 0, job->influence[j * job->units + i],
                          sums + j * GROUP);
  }
  for (size_t b = 0; b < smaller(GROUP, job->replicates - task * GROUP); b++)
    for (size_t j = 0; j < job->size; j++)
      job->draws[(task * GROUP + b) * job->size + j] =
          sums[j * GROUP + b] / (double)job->units;
}

void two_point_draws(const double *influence, size_t units, size_t size,
                     size_t replicates, TwoPoint law, Stream stream, double *draws,
                     Team *team) {
  double *sums = allocate((size_t)team->threads * GROUP * size, sizeof(double));
  const Job job = {influence, units, size, replicates, law, stream, draws, sums};
  run_tasks(team, round_up(replicates, GROUP) / GROUP, draw_group, &job);
}
