#include "estimator/batch.h"

typedef struct {
  const Batch *batch;
  size_t bytes;
  char *scratch;
} Job;

static double count_followers(const Sums *sums, Groups clusters, double *by_cluster) {
  group_sums(clusters, sums->rows, sums->units + sums->stages * sums->rows, by_cluster);
  if (!clusters.label)
    return by_cluster[0];
  double count = 0;
  for (size_t g = 0; g < clusters.count; g++)
    count += by_cluster[g] > 0;
  return count;
}

/* Returns the bytes used. An arena that only counts does no more than that. */
static size_t score_in(const Batch *batch, const BatchTarget *given, Arena arena) {
  Sums sums = given->sums;
  const size_t size = given->y ? 3 * sums.rows * (sums.stages + 1) : 0;
  double *values = arena_take(&arena, size, sizeof(double));
  double *by_cluster = arena_take(&arena, batch->clusters.count, sizeof(double));
  if (given->y && !arena.only_counts) {
    sums = sums_on(values, sums.rows, sums.stages, sums.strata);
    sum_stages(sums.rows, given->y, given->included, given->stages, &sums);
  }
  const Target target = {.sums = &sums,
                         .totals = given->totals.rows > 0 ? &given->totals : &sums,
                         .independent = batch->independent,
                         .pooling = given->pooling,
                         .leverage = given->leverage,
                         .small_sample = batch->small_sample,
                         .has_clusters = batch->clusters.label != NULL};
  score_target(&target, &given->score, &arena);
  if (!arena.only_counts) {
    *given->followers = count_followers(&sums, batch->clusters, by_cluster);
    *given->units = count_followers(&sums, (Groups){NULL, 1}, by_cluster);
  }
  return arena.used;
}

static void score_one(const void *data, size_t task, int worker, Team *team) {
  (void)team;
  const Job *job = data;
  score_in(job->batch, job->batch->targets + task,
           arena_on(job->scratch + (size_t)worker * job->bytes));
}

void score_batch(const Batch *batch, Team *team) {
  Job job = {.batch = batch};
  for (size_t k = 0; k < batch->count; k++)
    job.bytes = larger(job.bytes, score_in(batch, batch->targets + k, counting_arena()));
  job.scratch = allocate((size_t)team->threads, job.bytes);
  run_tasks(team, batch->count, score_one, &job);
}
