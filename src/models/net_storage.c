/* Where the parts of a net lie in a model's arrays. */
#include "models/net.h"

#include "numeric/kernels.h"

#include <math.h>

enum { MAX_HIDDEN = 1024, INPUT_REALS = 3, OUTPUT_REALS = 5 };

/* In standard deviations: keeps a wild value or a stray rollout from swamping the net. */
static const float INPUT_LIMIT = 6;

NetShape net_shape(size_t inputs, size_t hidden, size_t heads) {
  NetShape shape = {.inputs = round_up(inputs + 1, PAD_ROWS),
                    .hidden = round_up(hidden, PAD_LANES),
                    .heads = round_up(heads, PAD_LANES),
                    .used_heads = heads};
  shape.second = shape.first + shape.inputs * shape.hidden;
  shape.last = shape.second + shape.hidden * shape.hidden;
  shape.skip = shape.last + shape.hidden * shape.heads;
  shape.count = shape.skip + shape.inputs * shape.heads;
  return shape;
}

static size_t real_count(const Model *model) {
  return linear_size(model->inputs, model->outputs) + 1 + INPUT_REALS * model->inputs +
         OUTPUT_REALS * model->outputs;
}

static double *hidden_width(const Model *model) {
  return model->reals + linear_size(model->inputs, model->outputs);
}

static NetOutput *outputs_of(const Model *model) {
  return (NetOutput *)(hidden_width(model) + 1 + INPUT_REALS * model->inputs);
}

Net net_view(const Model *model) {
  size_t heads = 0;
  for (size_t k = 0; k < model->outputs; k++)
    heads += head_count((Family)outputs_of(model)[k].family);
  const Net net = {
      linear_view(model), (NetInput *)(hidden_width(model) + 1), outputs_of(model),
      net_shape(model->inputs, (size_t)*hidden_width(model), heads), model->words};
  return net;
}

static size_t requested_width(const Training *training) {
  return (size_t)fmin(fmax(training->settings[HIDDEN], 1), MAX_HIDDEN);
}

void measure_net(const Training *training, Model *model) {
  size_t heads = 0;
  for (size_t k = 0; k < training->outputs; k++)
    heads += head_count((Family)training->family[k]);
  model->real_count = real_count(model);
  model->word_count = net_shape(training->inputs, requested_width(training), heads).count;
}

void describe_net(const Training *training, Model *model) {
  *hidden_width(model) = (double)requested_width(training);
  for (size_t k = 0; k < training->outputs; k++)
    outputs_of(model)[k].family = training->family[k];
}

bool net_is_valid(const Model *model) {
  if (model->real_count != real_count(model) ||
      !(*hidden_width(model) >= 1 && *hidden_width(model) <= MAX_HIDDEN))
    return false;
  for (size_t k = 0; k < model->outputs; k++) {
    const double family = outputs_of(model)[k].family;
    if (!(family >= 0 && family < FAMILIES && family == floor(family)))
      return false;
  }
  return model->word_count == net_view(model).shape.count;
}

void scale_net_input(NetInput input, const double *x, size_t rows, double *spare,
                     float *scaled) {
  if (input.knee > 0) {
    for (size_t i = 0; i < rows; i++)
      spare[i] = x[i] > 0 ? logf((float)(1 + x[i] / input.knee)) : 0;
    x = spare;
  }
  kernels->standardize(rows, x, input.centre, input.factor, INPUT_LIMIT, scaled);
}
