#include "estimator/block.h"

/* Units are taken in runs that stay in the cache. A power of two would crowd its sets. */
enum { RUN_UNITS = 1000 };

typedef struct {
  const BlockOfUnits *block;
  const int *from_one;         /* by unit: 1, 2, 3 and so on */
  const Leverage *no_leverage; /* by stage */
  size_t bytes;
  char *scratch;
} Job;

/* Some of a target's units, with room to work on them. */
typedef struct {
  const BlockTarget *target;
  size_t first, units;
  Stage *stages;
  double *gammas, *sums;
  Freedom *freedom;
} Run;

/* Each run goes through the totals again, so it must not be much shorter than they are.
 */
static Run lay_out_run(const Job *job, const BlockTarget *target, Arena *arena) {
  const size_t stages = target->by_row.stages;
  const size_t units = smaller(larger(RUN_UNITS, target->totals.rows), job->block->units);
  Run run = {.target = target, .units = units};
  run.stages = arena_take(arena, stages, sizeof(Stage));
  run.gammas = arena_take(arena, stages * units, sizeof(double));
  run.sums = arena_take(arena, 3 * (stages + 1) * units, sizeof(double));
  run.freedom = arena_take(arena, stages, sizeof(Freedom));
  return run;
}

static void find_gammas(const Run *run) {
  for (size_t j = 0; j < run->target->by_row.stages; j++) {
    const FixedStage *stage = run->target->stages + j;
    const double *gamma = stage->gamma ? stage->gamma + run->first : NULL;
    if (stage->coefficients) {
      double *combined = run->gammas + j * run->units;
      combine_columns(run->first, run->units, stage->count, stage->candidates,
                      stage->coefficients[0], stage->coefficients + 1, combined);
      gamma = combined;
    }
    run->stages[j] = (Stage){stage->weight + run->first, gamma};
  }
}

/* Room for the sums by unit. An arena that only counts gives it none. */
static Sums unit_sums(const Run *run) {
  const size_t stages = run->target->by_row.stages;
  Groups strata = run->target->strata;
  strata.label = strata.label ? strata.label + run->first : NULL;
  return run->sums ? sums_on(run->sums, run->units, stages, strata)
                   : (Sums){.rows = run->units, .stages = stages, .strata = strata};
}

/* The arena is a copy, so that every run uses the same memory. */
static size_t score_alone(const Job *job, const Run *run, Arena arena) {
  const BlockTarget *given = run->target;
  const Sums sums = unit_sums(run);
  const Target target = {.sums = &sums,
                         .totals = &given->totals,
                         .independent = {job->from_one, run->units},
                         .pooling = given->pooling,
                         .leverage = job->no_leverage,
                         .small_sample = job->block->small_sample};
  const Score score = {given->score.terms, given->score.errors + run->first,
                       run->freedom};
  score_target(&target, &score, &arena);
  return arena.used;
}

static void add_freedom(const Run *run) {
  for (size_t j = 0; j < run->target->by_row.stages; j++) {
    Freedom *total = run->target->score.freedom + j;
    total->squares += run->freedom[j].squares;
    total->groups += run->freedom[j].groups;
  }
}

static void score_one(const void *data, size_t task, int worker, Team *team) {
  (void)team;
  const Job *job = data;
  const BlockOfUnits *block = job->block;
  const BlockTarget *target = block->targets + task;
  Arena arena = arena_on(job->scratch + (size_t)worker * job->bytes);
  for (Run run = lay_out_run(job, target, &arena); run.first < block->units;
       run.first += run.units) {
    run.units = smaller(run.units, block->units - run.first);
    find_gammas(&run);
    const Sums sums = unit_sums(&run);
    sum_stages(run.units, target->y + run.first, target->included + run.first, run.stages,
               &sums);
    add_to_rows(&sums, block->row + run.first, &target->by_row);
    if (target->score.errors)
      score_alone(job, &run, arena);
    if (target->score.errors && block->small_sample)
      add_freedom(&run);
  }
}

void score_block(const BlockOfUnits *block, Team *team) {
  int *from_one = allocate(block->units, sizeof(int));
  for (size_t i = 0; i < block->units; i++)
    from_one[i] = (int)i + 1;
  Job job = {.block = block, .from_one = from_one};
  size_t most_stages = 0;
  for (size_t k = 0; k < block->count; k++) {
    const BlockTarget *target = block->targets + k;
    Arena counter = counting_arena();
    const Run run = lay_out_run(&job, target, &counter);
    const size_t bytes =
        target->score.errors ? score_alone(&job, &run, counter) : counter.used;
    job.bytes = larger(job.bytes, bytes);
    most_stages = larger(most_stages, target->by_row.stages);
  }
  job.no_leverage = allocate(most_stages, sizeof(Leverage));
  job.scratch = allocate((size_t)team->threads, job.bytes);
  run_tasks(team, block->count, score_one, &job);
}
