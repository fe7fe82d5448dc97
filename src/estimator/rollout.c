#include "estimator/rollout.h"

#include "numeric/kernels.h"

#include <string.h>

/* Compiled models work on blocks that fit in cache. Models written in R pay for each
 * call, so they get as many rows as fit in R_BLOCK_CELLS. */
enum { BLOCK_ROWS = 256, R_BLOCK_CELLS = 1 << 22 };

typedef struct {
  const Rollout *rollout;
  double *gamma;
  size_t draws, draws_per_block, units_per_block;
  size_t max_columns, max_constants, model_bytes, bytes;
  char *scratch;
} Job;

/* Row r of a block is draw first_draw + r % draws of unit first_unit + r / draws. */
typedef struct {
  size_t first_unit, units, first_draw, draws, rows;
  const Step *step; /* the one that `input` points at */
  double *state, *constant, *mean;
  const double **input;
  NoiseRank *noise;
  void *model_scratch;
} Workspace;

static size_t history_width(Layout layout) {
  return y_column(layout, layout.periods - 1) + 1;
}

static Workspace lay_out(const Job *job, Arena *arena) {
  const Layout layout = job->rollout->layout;
  const size_t rows = job->units_per_block * job->draws_per_block;
  Workspace work = {0};
  work.state = arena_take(arena, rows * history_width(layout), sizeof(double));
  work.constant = arena_take(arena, rows * job->max_constants, sizeof(double));
  work.mean = arena_take(arena, rows * (layout.evolving + 1), sizeof(double));
  work.input =
      arena_take(arena, job->max_columns + job->max_constants + 1, sizeof(double *));
  work.noise = arena_take(arena, rows * (layout.evolving + 1), sizeof(NoiseRank));
  work.model_scratch = arena_take(arena, job->model_bytes, 1);
  return work;
}

static double *state_column(const Workspace *work, size_t column) {
  return work->state + column * work->rows;
}

static void fill(double *values, size_t count, double value) {
  const double four[4] = {value, value, value, value};
  size_t i = 0;
  for (; i + 4 <= count; i += 4)
    memcpy(values + i, four, sizeof four);
  for (; i < count; i++)
    values[i] = value;
}

static void copy_known_history(const Rollout *rollout, const Workspace *work) {
  const int *row = rollout->row + work->first_unit;
  for (size_t j = 0; j < y_column(rollout->layout, rollout->from) + rollout->knows_y;
       j++) {
    const double *known = rollout->history + j * rollout->rows;
    double *column = state_column(work, j);
    for (size_t unit = 0; unit < work->units; unit++)
      fill(column + unit * work->draws, work->draws, known[row[unit] - 1]);
  }
}

/* Fills the noise for Y and then each X. An odd draw mirrors the one before it. */
static void draw_noise(const Rollout *rollout, const Workspace *work, size_t period) {
  const size_t columns = rollout->layout.evolving + 1;
  const Stream step = substream(substream(rollout->stream, rollout->from), period);
  for (size_t unit = 0; unit < work->units; unit++) {
    const Stream own = substream(step, (uint64_t)rollout->unit[work->first_unit + unit]);
    Stream stream = substream(own, work->first_draw);
    for (size_t draw = 0; draw < work->draws; draw += 2) {
      NoiseRank *noise = work->noise + unit * work->draws + draw;
      uint64_t bits = 0;
      for (size_t k = 0; k < columns; k++, bits >>= NOISE_BITS) {
        if (k % (64 / NOISE_BITS) == 0)
          bits = random_bits(&stream);
        noise[k * work->rows] = (NoiseRank)(bits % NOISE_RANKS);
        if (draw + 1 < work->draws)
          noise[k * work->rows + 1] = (NoiseRank)(~bits % NOISE_RANKS);
      }
    }
  }
}

static void point_at_inputs(const Step *step, Workspace *work, const double *y) {
  work->step = step;
  for (size_t j = 0; j < step->columns; j++)
    work->input[j] = state_column(work, (size_t)step->column[j] - 1);
  for (size_t j = 0; j < step->constants; j++) {
    double *column = work->constant + j * work->rows;
    fill(column, work->rows, step->constant[j]);
    work->input[step->columns + j] = column;
  }
  work->input[step->columns + step->constants] = y;
}

/* Leaves the means in work->mean. With noise, it also draws. */
static void evaluate(const Model *model, const Workspace *work, const NoiseRank *noise,
                     double *draw) {
  const Block block = {
      work->rows,          work->input,           noise,      work->mean, draw,
      work->step->columns, work->step->constants, work->draws};
  evaluate_model(model, &block, work->model_scratch);
}

/* Writes draws to `next`, or means when the rollout has no noise. Either way, the means
 * are left in work->mean. */
static void sample(const Job *job, const Model *model, const Workspace *work,
                   const NoiseRank *noise, double *next) {
  if (job->rollout->draws == 0) {
    evaluate(model, work, NULL, NULL);
    memcpy(next, work->mean, work->rows * model->outputs * sizeof(double));
    return;
  }
  evaluate(model, work, noise, next);
}

static void add_to_gamma(const Job *job, const Workspace *work, size_t column) {
  const Rollout *rollout = job->rollout;
  double *gamma = job->gamma + column * rollout->units + work->first_unit;
  for (size_t unit = 0; unit < work->units; unit++) {
    double sum = 0;
    for (size_t draw = 0; draw < work->draws; draw++)
      sum += work->mean[unit * work->draws + draw];
    gamma[unit] += sum / (double)job->draws;
  }
}

static void count_below(const Job *job, const Workspace *work, size_t period,
                        const double *y) {
  const Rollout *rollout = job->rollout;
  const size_t first = (period - rollout->from) * rollout->threshold_count;
  for (size_t k = first; k < first + rollout->threshold_count; k++) {
    for (size_t i = 0; i < work->rows; i++)
      work->mean[i] = y[i] <= rollout->thresholds[k];
    add_to_gamma(job, work, k);
  }
}

static void update_summaries(Layout layout, const Workspace *work, size_t period) {
  const size_t cells = (layout.evolving + 1) * work->rows;
  const double *latest = state_column(work, x_column(layout, period));
  const double *earlier = latest - cells, share = 1 / (double)(period + 1);
  double *updated = state_column(work, y_column(layout, period) + 1);
  kernels->move_towards(cells, earlier, latest, share, updated);
}

/* Adds m_t to gamma and, unless the period is the last, draws its Y. */
static void take_outcome(const Job *job, const Workspace *work, size_t period,
                         double *y) {
  const Step *step = job->rollout->steps + (period - job->rollout->from);
  const bool is_last = period + 1 == job->rollout->layout.periods;
  if (job->rollout->threshold_count > 0) {
    sample(job, step->y_sampler.kind ? &step->y_sampler : &step->outcome, work,
           work->noise, y);
    count_below(job, work, period, y);
    return;
  }
  if (is_last || step->y_sampler.kind)
    evaluate(&step->outcome, work, NULL, NULL);
  else
    sample(job, &step->outcome, work, work->noise, y);
  add_to_gamma(job, work, period - job->rollout->from);
  if (!is_last && step->y_sampler.kind)
    sample(job, &step->y_sampler, work, work->noise, y);
}

static void advance(const Job *job, Workspace *work, size_t period) {
  const Rollout *rollout = job->rollout;
  const Layout layout = rollout->layout;
  const Step *step = rollout->steps + (period - rollout->from);
  const bool is_last = period + 1 == layout.periods;
  double *y = state_column(work, y_column(layout, period));
  point_at_inputs(step, work, y);
  if (rollout->draws > 0 && (!is_last || rollout->threshold_count > 0))
    draw_noise(rollout, work, period);
  if (period > rollout->from || !rollout->knows_y)
    take_outcome(job, work, period, y);
  if (step->x_sampler.kind)
    sample(job, &step->x_sampler, work, work->noise + work->rows,
           state_column(work, x_column(layout, period + 1)));
  if (!is_last && layout.summaries)
    update_summaries(layout, work, period);
}

static void roll_units(const void *data, size_t task, int worker, Team *team) {
  const Job *job = data;
  const Rollout *rollout = job->rollout;
  Arena arena = arena_on(job->scratch + (size_t)worker * job->bytes);
  Workspace work = lay_out(job, &arena);
  work.first_unit = task * job->units_per_block;
  work.units = smaller(job->units_per_block, rollout->units - work.first_unit);
  for (; work.first_draw < job->draws; work.first_draw += job->draws_per_block) {
    work.draws = smaller(job->draws_per_block, job->draws - work.first_draw);
    work.rows = work.units * work.draws;
    copy_known_history(rollout, &work);
    for (size_t period = rollout->from; period < rollout->layout.periods; period++) {
      if (team_should_stop(team))
        return;
      advance(job, &work, period);
    }
  }
}

static bool calls_r(const Model *model) {
  return model->kind && model->kind->main_thread_only;
}

static size_t scratch_bytes(const Model *model, size_t rows) {
  return model->kind ? evaluation_bytes(model, rows) : 0;
}

void roll_out(const Rollout *rollout, double *gamma, Team *team) {
  const size_t steps = rollout->layout.periods - rollout->from;
  Job job = {.rollout = rollout, .gamma = gamma};
  size_t rows = BLOCK_ROWS;
  for (const Step *step = rollout->steps; step < rollout->steps + steps; step++) {
    job.max_columns = larger(job.max_columns, step->columns);
    job.max_constants = larger(job.max_constants, step->constants);
    if (calls_r(&step->outcome) || calls_r(&step->y_sampler) ||
        calls_r(&step->x_sampler)) {
      team->threads = 1;
      rows = larger(BLOCK_ROWS, R_BLOCK_CELLS / history_width(rollout->layout) / 2 * 2);
    }
  }
  const bool is_random =
      rollout->draws > 0 && (steps > 1 || rollout->threshold_count > 0);
  job.draws = is_random ? rollout->draws : 1;
  job.draws_per_block = smaller(job.draws, rows);
  job.units_per_block = larger(smaller(rows / job.draws_per_block, rollout->units), 1);
  rows = job.units_per_block * job.draws_per_block;
  for (const Step *step = rollout->steps; step < rollout->steps + steps; step++) {
    job.model_bytes = larger(job.model_bytes, scratch_bytes(&step->outcome, rows));
    job.model_bytes = larger(job.model_bytes, scratch_bytes(&step->y_sampler, rows));
    job.model_bytes = larger(job.model_bytes, scratch_bytes(&step->x_sampler, rows));
  }
  Arena counter = counting_arena();
  lay_out(&job, &counter);
  job.bytes = counter.used;
  job.scratch = allocate((size_t)team->threads, job.bytes);
  run_tasks(team, round_up(rollout->units, job.units_per_block) / job.units_per_block,
            roll_units, &job);
}
