/* Trains a net by Adam on a cosine schedule, with a group penalty that drops useless
 * inputs, and stops early on a tenth of the units. */
#include "models/net.h"

#include "numeric/kernels.h"

#include <math.h>
#include <string.h>

/* A full run computes the validation loss CHECKS times. The penalty is applied in one go
 * for several steps. */
enum { CHECKS = 40, PENALTY_STEPS = 4, POLL_STEPS = 32, ROWS_AHEAD = 16 };

/* Shares of the run. */
static const double PENALTY_RAMP = 0.2, SECONDARY_START = 0.4;

typedef struct {
  const Training *training;
  Net net;
  NetData data;
  NetBatch batch;
  size_t batch_rows, fitting_rows, next_row;
  int *position; /* fitting rows, then validation rows */
  float *gradient, *first_moment, *second_moment, *best;
  Stream stream;
} Trainer;

static Trainer lay_out_trainer(const Training *training, const Model *model,
                               Arena *arena) {
  Trainer trainer = {
      .training = training, .net = net_view(model), .stream = training->stream};
  const NetShape shape = trainer.net.shape;
  trainer.batch_rows = larger((size_t)training->settings[BATCH], 1);
  trainer.data = lay_out_net_data(training, shape, arena);
  trainer.batch = lay_out_batch(shape, training->outputs, trainer.batch_rows, arena);
  trainer.position = arena_take(arena, training->rows, sizeof(int));
  trainer.gradient = arena_take(arena, shape.count, sizeof(float));
  trainer.first_moment = arena_take(arena, shape.count, sizeof(float));
  trainer.second_moment = arena_take(arena, shape.count, sizeof(float));
  trainer.best = arena_take(arena, shape.count, sizeof(float));
  return trainer;
}

static void fill_uniform(Stream *stream, float *weights, size_t count, double sd) {
  for (size_t i = 0; i < count; i++)
    weights[i] = (float)(sd * sqrt(12) * (random_uniform(stream) - 0.5));
}

/* The last layer starts at zero, so the untrained net is exactly its linear part. */
static void start_weights(Trainer *trainer) {
  const NetShape shape = trainer->net.shape;
  const size_t inputs = trainer->training->inputs, bytes = shape.count * sizeof(float);
  float *weights = trainer->net.weights;
  memset(weights, 0, bytes);
  memset(trainer->first_moment, 0, bytes);
  memset(trainer->second_moment, 0, bytes);
  fill_uniform(&trainer->stream, weights + shape.first, inputs * shape.hidden,
               1 / sqrt((double)inputs + 1));
  fill_uniform(&trainer->stream, weights + shape.first + inputs * shape.hidden,
               shape.hidden, 0.5);
  fill_uniform(&trainer->stream, weights + shape.second, shape.hidden * shape.hidden,
               1 / sqrt((double)shape.hidden));
  memcpy(weights + shape.skip + inputs * shape.heads, trainer->data.head_start,
         shape.heads * sizeof(float));
}

static void load_batch(Trainer *trainer, size_t start, size_t end) {
  const size_t width = trainer->net.shape.inputs, outputs = trainer->training->outputs;
  trainer->batch.rows = smaller(trainer->batch_rows, end - start);
  for (size_t i = 0; i < trainer->batch.rows; i++) {
    const size_t row = (size_t)trainer->position[start + i];
    /* The rows are shuffled, so nearly every one would miss the cache. */
    const size_t ahead =
        (size_t)trainer->position[smaller(start + i + ROWS_AHEAD, end - 1)];
    for (size_t j = 0; j < width; j += PAD_LANES)
      __builtin_prefetch(trainer->data.x + ahead * width + j);
    __builtin_prefetch(trainer->data.target + ahead * outputs);
    /* Copies of a fixed size are inlined. */
    for (size_t j = 0; j < width; j += PAD_ROWS)
      memcpy(trainer->batch.x + i * width + j, trainer->data.x + row * width + j,
             PAD_ROWS * sizeof(float));
    for (size_t k = 0; k < outputs; k++)
      trainer->batch.target[i * outputs + k] = trainer->data.target[row * outputs + k];
  }
}

/* Falls back on the fitting rows when there are too few units to spare any. */
static double validation_loss(Trainer *trainer, Team *team) {
  const size_t end = trainer->training->rows;
  double loss = 0;
  size_t start = trainer->fitting_rows < end ? trainer->fitting_rows : 0;
  for (size_t count = 1; start < end; start += trainer->batch_rows, count++) {
    if (count % POLL_STEPS == 0 && team_should_stop(team))
      break;
    load_batch(trainer, start, end);
    loss += batch_loss(&trainer->net, &trainer->batch);
  }
  return loss;
}

static bool is_in_linear_part(const Linear *linear, size_t input) {
  for (size_t k = 0; k < linear->outputs; k++)
    if (linear->slope[k * linear->inputs + input] != 0)
      return true;
  return false;
}

/* The penalty starts from zero, since an input that only interacts with others shows no
 * use at first. Secondary inputs wait until the others have explained what they can: they
 * are near copies of those, and would otherwise share their work and add noise. */
static double penalty_strength(const Training *training, size_t input, double progress) {
  if (input < (size_t)training->settings[SECONDARY])
    return progress < SECONDARY_START ? 1e9 : 2;
  return fmin(progress / PENALTY_RAMP, 1);
}

/* Adam's step for a useless input is about sqrt(batch / rows) of the rate in each weight,
 * whatever the loss's scale, and the penalty is a multiple of that. It eases off for
 * inputs with long weights, and more so late, when selection is done and it only biases.
 */
static void drop_useless_inputs(const Trainer *trainer, double rate, double progress) {
  const Training *training = trainer->training;
  const NetShape shape = trainer->net.shape;
  const double noise = sqrt((double)trainer->batch.rows / (double)trainer->fitting_rows);
  const float relief = progress < 0.5 ? 1.0F : 0.2F;
  for (size_t j = 0; j < training->inputs; j++) {
    const double amount = rate * noise * training->settings[SPARSITY] *
                          penalty_strength(training, j, progress);
    kernels->shrink_row(shape.hidden,
                        trainer->net.weights + shape.first + j * shape.hidden,
                        (float)(amount * sqrt((double)shape.hidden)), relief);
    /* The skip must be free to correct a slope that least squares got wrong. */
    if (!is_in_linear_part(&trainer->net.linear, j))
      kernels->shrink_row(
          shape.heads, trainer->net.weights + shape.skip + j * shape.heads,
          (float)(amount * sqrt(2.0 * (double)training->outputs)), relief);
  }
}

static void take_step(Trainer *trainer, size_t step, size_t steps) {
  if (trainer->next_row + trainer->batch_rows > trainer->fitting_rows) {
    shuffle(&trainer->stream, trainer->position, trainer->fitting_rows);
    trainer->next_row = 0;
  }
  load_batch(trainer, trainer->next_row, trainer->fitting_rows);
  trainer->next_row += trainer->batch_rows;
  batch_gradient(&trainer->net, &trainer->batch, trainer->gradient);

  const double *settings = trainer->training->settings;
  const double progress = (double)step / (double)steps;
  const double rate = settings[RATE] * (1 + cos(acos(-1) * progress)) / 2;
  const AdamStep adam = {(float)(rate / (1 - pow(0.9, (double)step))),
                         (float)(1 / (1 - pow(0.99, (double)step)))};
  kernels->adam(trainer->net.shape.count, trainer->net.weights, trainer->gradient,
                trainer->first_moment, trainer->second_moment, adam);
  if (step % PENALTY_STEPS == 0)
    drop_useless_inputs(trainer, rate * PENALTY_STEPS, progress);
}

void train_net(const Training *training, Model *model, Arena *arena, Team *team) {
  Trainer trainer = lay_out_trainer(training, model, arena);
  if (arena->only_counts)
    return;
  load_net_data(training, &trainer.net, &trainer.data, team);
  trainer.next_row = trainer.fitting_rows =
      split_for_validation(training, trainer.position);
  start_weights(&trainer);

  const size_t steps = (size_t)training->settings[STEPS], interval = steps / CHECKS + 1;
  const size_t bytes = trainer.net.shape.count * sizeof(float);
  double best_loss = validation_loss(&trainer, team);
  size_t best_step = 0;
  memcpy(trainer.best, trainer.net.weights, bytes);
  for (size_t step = 1; step <= steps; step++) {
    if (step % POLL_STEPS == 1 && team_should_stop(team))
      break;
    take_step(&trainer, step, steps);
    if ((steps - step) % interval != 0)
      continue;
    const double loss = validation_loss(&trainer, team);
    if (loss < best_loss) {
      best_loss = loss;
      best_step = step;
      memcpy(trainer.best, trainer.net.weights, bytes);
    } else if ((double)(step - best_step) >
               training->settings[PATIENCE] * (double)steps) {
      break;
    }
  }
  memcpy(trainer.net.weights, trainer.best, bytes);
}
