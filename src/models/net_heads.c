/* The laws that a net's heads describe.
 *   Gaussian:       mean, log sd
 *   binary:         log odds of the higher value
 *   zero-inflated:  log odds of a positive value, then mean and log sd of its log
 *   count:          the same, with draws rounded */
#include "models/net.h"

#include <math.h>

/* Keeps the likelihood bounded when some rows can be fitted exactly. */
static const float SD_FLOOR = 0.02F;

/* The training target that stands for a zero, whose log does not exist. */
static const float ZERO_TARGET = -1e30F;

size_t head_count(Family family) {
  if (family == GAUSSIAN)
    return 2;
  return family == BINARY ? 1 : 3;
}

static float log_odds(size_t count, size_t rows) {
  return logf(((float)count + 0.5F) / ((float)(rows - count) + 0.5F));
}

static void scale_gaussian(NetOutput *output, const double *linear, size_t rows,
                           double *values) {
  const double range = output->high - output->low;
  double squares = 0;
  for (size_t i = 0; i < rows; i++) {
    values[i] = range > 0 ? (values[i] - linear[i]) / range : 0;
    squares += values[i] * values[i] / (double)rows;
  }
  /* A scale of zero marks an output that the linear part fits exactly. */
  const double share = squares > 1e-16 ? sqrt(squares) : 0;
  for (size_t i = 0; i < rows; i++)
    values[i] = share > 0 ? values[i] / share : 0;
  output->scale = share * range;
  output->low -= range / 2;
  output->high += range / 2;
}

static float scale_binary(const NetOutput *output, size_t rows, double *values) {
  size_t high = 0;
  for (size_t i = 0; i < rows; i++) {
    values[i] = values[i] > output->low;
    high += values[i] > 0;
  }
  return log_odds(high, rows);
}

static float scale_zero_inflated(NetOutput *output, size_t rows, double *values) {
  size_t positive = 0;
  double mean = 0, squares = 0;
  for (size_t i = 0; i < rows; i++) {
    if (values[i] <= 0) {
      values[i] = ZERO_TARGET;
      continue;
    }
    values[i] = log(values[i]);
    const double gap = values[i] - mean;
    mean += gap / (double)++positive;
    squares += gap * (values[i] - mean);
  }
  output->centre = mean;
  output->scale = squares > 0 ? sqrt(squares / (double)positive) : 1e-3;
  for (size_t i = 0; i < rows; i++)
    if (values[i] != ZERO_TARGET)
      values[i] = (values[i] - mean) / output->scale;
  return log_odds(positive, rows);
}

float scale_net_output(NetOutput *output, const double *linear, size_t rows,
                       double *values) {
  output->low = output->high = values[0];
  for (size_t i = 1; i < rows; i++) {
    output->low = fmin(output->low, values[i]);
    output->high = fmax(output->high, values[i]);
  }
  if (output->family == GAUSSIAN) {
    scale_gaussian(output, linear, rows, values);
    return 0;
  }
  return output->family == BINARY ? scale_binary(output, rows, values)
                                  : scale_zero_inflated(output, rows, values);
}

static float normal_loss(const float *head, const float *power, float target) {
  const float sd = power[1] + SD_FLOOR, error = (head[0] - target) / sd;
  return logf(sd) + error * error / 2;
}

/* The likelihood's gradient times the variance, as in Seitzer et al. (2022). Otherwise a
 * row that is fitted badly gets a large variance, and then no more attention. */
static void normal_gradient(const float *head, const float *power, float target,
                            float *gradient) {
  const float sd = power[1] + SD_FLOOR, error = head[0] - target;
  gradient[0] = error;
  gradient[1] = (sd - error * error / sd) * power[1];
}

static float event_loss(float odds, bool happened) {
  return logf(1 + (happened ? 1 / odds : odds));
}

static float probability(float odds) {
  return odds / (1 + odds);
}

float head_loss(const NetOutput *output, size_t outputs, const float *head,
                const float *power, const float *target) {
  float loss = 0;
  for (size_t k = 0, at = 0; k < outputs; at += head_count((Family)output[k++].family)) {
    if (output[k].family == GAUSSIAN)
      loss += output[k].scale > 0 ? normal_loss(head + at, power + at, target[k]) : 0;
    else if (output[k].family == BINARY)
      loss += event_loss(power[at], target[k] > 0);
    else if (target[k] == ZERO_TARGET)
      loss += event_loss(power[at], false);
    else
      loss += event_loss(power[at], true) +
              normal_loss(head + at + 1, power + at + 1, target[k]);
  }
  return loss;
}

void head_gradient(const NetOutput *output, size_t outputs, const float *head,
                   const float *power, const float *target, float *gradient) {
  for (size_t k = 0, at = 0; k < outputs; at += head_count((Family)output[k++].family)) {
    if (output[k].family == GAUSSIAN) {
      if (output[k].scale > 0)
        normal_gradient(head + at, power + at, target[k], gradient + at);
    } else if (output[k].family == BINARY) {
      gradient[at] = probability(power[at]) - target[k];
    } else if (target[k] == ZERO_TARGET) {
      gradient[at] = probability(power[at]);
    } else {
      gradient[at] = probability(power[at]) - 1;
      normal_gradient(head + at + 1, power + at + 1, target[k], gradient + at + 1);
    }
  }
}

/* One output's share of a block. */
typedef struct {
  size_t rows, stride;
  const float *head, *power;
  const NoiseRank *noise;
  double *mean, *draw;
} Results;

static double within_range(NetOutput output, double value) {
  value = value < output.high ? value : output.high;
  return value > output.low ? value : output.low;
}

static void gaussian_results(NetOutput output, Results r) {
  for (size_t i = 0; i < r.rows; i++)
    r.mean[i] = within_range(output, r.mean[i] + output.scale * r.head[i]);
  for (size_t i = 0; r.draw && i < r.rows; i++) {
    const double sd = output.scale * (r.power[r.stride + i] + SD_FLOOR);
    r.draw[i] = within_range(output, r.mean[i] + sd * noise_normal[r.noise[i]]);
  }
}

static void binary_results(NetOutput output, Results r) {
  for (size_t i = 0; i < r.rows; i++) {
    const double chance = probability(r.power[i]);
    r.mean[i] = output.low + chance * (output.high - output.low);
    if (r.draw)
      r.draw[i] = noise_uniform(r.noise[i]) > 1 - chance ? output.high : output.low;
  }
}

/* A draw is the quantile of one uniform, so that antithetic pairs offset each other. */
static void zero_inflated_results(NetOutput output, Results r) {
  const double typical = exp(output.centre);
  for (size_t i = 0; i < r.rows; i++) {
    const double chance = probability(r.power[i]);
    const double location = output.scale * r.head[r.stride + i];
    const double sd = output.scale * (r.power[2 * r.stride + i] + SD_FLOOR);
    r.mean[i] =
        chance * within_range(output, typical * expf((float)(location + sd * sd / 2)));
    if (!r.draw)
      continue;
    const double among_positive = 1 - (1 - noise_uniform(r.noise[i])) / chance;
    r.draw[i] = 0;
    if (!(among_positive > 0))
      continue;
    const double normal = noise_normal[(size_t)(among_positive * NOISE_RANKS)];
    const double amount =
        within_range(output, typical * expf((float)(location + sd * normal)));
    r.draw[i] = output.family == COUNT ? fmax(floor(amount + 0.5), 1) : amount;
  }
}

void head_results(NetOutput output, const float *head, const float *power, size_t stride,
                  const Block *block, size_t index) {
  const size_t offset = index * block->rows;
  Results results = {block->rows, stride, head, power, NULL, block->mean + offset, NULL};
  if (block->draw) {
    results.noise = block->noise + offset;
    results.draw = block->draw + offset;
  }
  if (output.family == GAUSSIAN)
    gaussian_results(output, results);
  else if (output.family == BINARY)
    binary_results(output, results);
  else
    zero_inflated_results(output, results);
}
