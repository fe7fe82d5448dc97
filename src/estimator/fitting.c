#include "estimator/fitting.h"

#include <stdlib.h>
#include <string.h>

enum { PREDICTION_ROWS = 128 };

typedef struct {
  size_t index, bytes;
} FitTask;

typedef struct {
  const Training *trainings;
  Model *models;
  FitTask *tasks;
  size_t bytes;
  char *scratch;
} FitJob;

/* Long tasks should not come last, and those that need most memory take longest. */
static int largest_first(const void *a, const void *b) {
  const size_t first = ((const FitTask *)a)->bytes, second = ((const FitTask *)b)->bytes;
  return (first < second) - (first > second);
}

static void train_one(const void *data, size_t task, int worker, Team *team) {
  const FitJob *job = data;
  const size_t index = job->tasks[task].index;
  Model *model = job->models + index;
  Arena arena = arena_on(job->scratch + (size_t)worker * job->bytes);
  if (model->kind->train)
    model->kind->train(job->trainings + index, model, &arena, team);
}

static void solve_one(const Training *training, Model *model, Team *team) {
  ensure_fold_moments(training->table, team);
  if (team_should_stop(team))
    return;
  const void *mark = memory_mark();
  const Moments moments = training_moments(training);
  model->kind->solve(training, &moments, model);
  memory_release(mark);
}

void fit_models(const Training *trainings, Model *models, size_t count, Team *team) {
  FitJob job = {trainings, models, allocate(count, sizeof(FitTask)), 0, NULL};
  for (size_t i = 0; i < count; i++) {
    if (models[i].kind->solve)
      solve_one(trainings + i, models + i, team);
    if (team_should_stop(team))
      return;
    Arena counter = counting_arena();
    if (models[i].kind->train)
      models[i].kind->train(trainings + i, models + i, &counter, team);
    job.tasks[i] = (FitTask){i, counter.used};
    job.bytes = larger(job.bytes, counter.used);
  }
  if (job.bytes == 0)
    return;
  job.scratch = allocate((size_t)team->threads, job.bytes);
  qsort(job.tasks, count, sizeof(FitTask), largest_first);
  run_tasks(team, count, train_one, &job);
}

typedef struct {
  const Model *model;
  Block all; /* without input pointers */
  const double *x;
  size_t bytes, model_bytes;
  char *scratch;
} PredictJob;

typedef struct {
  const double **input;
  NoiseRank *noise;
  double *mean, *draw;
  void *model_scratch;
} Workspace;

static Workspace lay_out(const PredictJob *job, Arena *arena) {
  const size_t cells = PREDICTION_ROWS * job->model->outputs;
  Workspace work;
  work.input = arena_take(arena, job->model->inputs, sizeof(double *));
  work.noise = arena_take(arena, cells, sizeof(NoiseRank));
  work.mean = arena_take(arena, cells, sizeof(double));
  work.draw = arena_take(arena, cells, sizeof(double));
  work.model_scratch = arena_take(arena, job->model_bytes, 1);
  return work;
}

static void predict_block(const void *data, size_t task, int worker, Team *team) {
  (void)team;
  const PredictJob *job = data;
  const Block all = job->all;
  Arena arena = arena_on(job->scratch + (size_t)worker * job->bytes);
  const Workspace work = lay_out(job, &arena);
  const size_t start = task * PREDICTION_ROWS, outputs = job->model->outputs;
  const size_t rows = smaller(PREDICTION_ROWS, all.rows - start);
  for (size_t j = 0; j < job->model->inputs; j++)
    work.input[j] = job->x + j * all.rows + start;
  for (size_t k = 0; all.draw && k < outputs; k++)
    memcpy(work.noise + k * rows, all.noise + k * all.rows + start,
           rows * sizeof(NoiseRank));
  const Block block = {.rows = rows,
                       .input = work.input,
                       .noise = work.noise,
                       .mean = work.mean,
                       .draw = all.draw ? work.draw : NULL};
  evaluate_model(job->model, &block, work.model_scratch);
  for (size_t k = 0; k < outputs; k++) {
    memcpy(all.mean + k * all.rows + start, work.mean + k * rows, rows * sizeof(double));
    if (all.draw)
      memcpy(all.draw + k * all.rows + start, work.draw + k * rows,
             rows * sizeof(double));
  }
}

void predict_rows(const Model *model, const double *x, size_t rows,
                  const NoiseRank *noise, double *mean, double *draw, Team *team) {
  PredictJob job = {.model = model,
                    .all = {.rows = rows, .noise = noise, .mean = mean, .draw = draw},
                    .x = x,
                    .model_bytes = evaluation_bytes(model, PREDICTION_ROWS)};
  Arena counter = counting_arena();
  lay_out(&job, &counter);
  job.bytes = counter.used;
  job.scratch = allocate((size_t)team->threads, job.bytes);
  run_tasks(team, round_up(rows, PREDICTION_ROWS) / PREDICTION_ROWS, predict_block, &job);
}
