/* Scales a net's training rows, and stores the scales in the net. */
#include "models/net.h"

#include <math.h>
#include <string.h>

/* Nonnegative inputs more skewed than this enter on a log scale. */
static const double MAX_SKEWNESS = 2;

NetData lay_out_net_data(const Training *training, NetShape shape, Arena *arena) {
  const size_t rows = training->rows;
  NetData data;
  data.x = arena_take(arena, rows * shape.inputs, sizeof(float));
  data.target = arena_take(arena, rows * training->outputs, sizeof(float));
  data.head_start = arena_take(arena, shape.heads, sizeof(float));
  data.values = arena_take(arena, rows, sizeof(double));
  data.spare = arena_take(arena, rows, sizeof(double));
  data.scaled = arena_take(arena, rows, sizeof(float));
  return data;
}

typedef struct {
  double mean, sd, skewness;
} Spread;

static Spread spread_of(const double *x, size_t rows) {
  double shift = 0, second = 0, third = 0;
  for (size_t i = 0; i < rows; i++)
    shift += x[i] - x[0];
  const double mean = x[0] + shift / (double)rows;
  for (size_t i = 0; i < rows; i++) {
    const double gap = x[i] - mean;
    second += gap * gap;
    third += gap * gap * gap;
  }
  const double sd = sqrt(second / (double)rows);
  return (Spread){mean, sd, sd > 0 ? third / second / sd : 0};
}

/* A quarter of the positive values' geometric mean, or 0 if a value is negative. */
static double knee_of(const double *x, size_t rows) {
  double logs = 0, positive = 0;
  for (size_t i = 0; i < rows; i++) {
    if (x[i] < 0)
      return 0;
    logs += x[i] > 0 ? log(x[i]) : 0;
    positive += x[i] > 0;
  }
  return exp(logs / positive) / 4;
}

static NetInput choose_scale(const double *x, size_t rows, double *spare) {
  Spread spread = spread_of(x, rows);
  const double knee = spread.skewness > MAX_SKEWNESS ? knee_of(x, rows) : 0;
  if (knee > 0) {
    for (size_t i = 0; i < rows; i++)
      spare[i] = log1p(x[i] / knee);
    spread = spread_of(spare, rows);
  }
  return (NetInput){knee, spread.mean, spread.sd > 0 ? 1 / spread.sd : 0};
}

static void fit_linear_part(const Training *training, const Linear *linear, size_t output,
                            double *fitted) {
  for (size_t i = 0; i < training->rows; i++)
    fitted[i] = linear->intercept[output];
  for (size_t j = 0; j < linear->inputs; j++) {
    const double slope = linear->slope[output * linear->inputs + j];
    const double *x = training->table->values + j * training->table->rows;
    for (size_t i = 0; slope != 0 && i < training->rows; i++)
      fitted[i] += slope * (x[training->row[i]] - linear->centre[j]);
  }
}

void load_net_data(const Training *training, const Net *net, const NetData *data,
                   Team *team) {
  const size_t rows = training->rows, width = net->shape.inputs;
  memset(data->x, 0, rows * width * sizeof(float));
  memset(data->head_start, 0, net->shape.heads * sizeof(float));
  for (size_t i = 0; i < rows; i++)
    data->x[i * width + training->inputs] = 1;
  for (size_t j = 0; j < training->inputs && !team_should_stop(team); j++) {
    copy_input(training, j, data->values);
    net->input[j] = choose_scale(data->values, rows, data->spare);
    scale_net_input(net->input[j], data->values, rows, data->spare, data->scaled);
    for (size_t i = 0; i < rows; i++)
      data->x[i * width + j] = data->scaled[i];
  }
  for (size_t k = 0, head = 0; k < training->outputs && !team_should_stop(team); k++) {
    copy_output(training, k, data->values);
    fit_linear_part(training, &net->linear, k, data->spare);
    data->head_start[head] =
        scale_net_output(net->output + k, data->spare, rows, data->values);
    head += head_count((Family)training->family[k]);
    for (size_t i = 0; i < rows; i++)
      data->target[i * training->outputs + k] = (float)data->values[i];
  }
}
