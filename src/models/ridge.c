/* Ridge regression on standardized inputs, with each output's penalty chosen by
 * generalized cross-validation. */
#include "models/linear.h"
#include "numeric/lapack.h"

#include <math.h>

/* Penalties run from 1e-7 to 1e3 times an input's own variance. */
enum { PENALTIES = 41 };

/* Plain GCV often undersmooths in small samples; overcounting the parameters cures it. */
static const double PARAMETER_COST = 1.2;

typedef struct {
  size_t size;
  double *scale, *vectors, *values;
} Spectrum;

static Spectrum spectrum_of_inputs(const Moments *moments, size_t p) {
  const Spectrum spectrum = {p, allocate(p, sizeof(double)),
                             allocate(p * p, sizeof(double)),
                             allocate(p, sizeof(double))};
  for (size_t j = 0; j < p; j++) {
    const double squares = moments->products[j * (moments->size + 1)];
    spectrum.scale[j] = squares > 0 ? 1 / sqrt(squares) : 0;
  }
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < p; i++)
      spectrum.vectors[j * p + i] = moments->products[j * moments->size + i] *
                                    spectrum.scale[i] * spectrum.scale[j];
  symmetric_eigen((int)p, spectrum.vectors, spectrum.values);
  return spectrum;
}

typedef struct {
  double penalty, parameters;
} Choice;

/* `along` is the output's product with each principal direction. An infinite penalty
 * leaves the mean alone. */
static Choice choose_penalty(const Spectrum *spectrum, const double *along,
                             double squares, double rows) {
  Choice best = {INFINITY, 0};
  double best_score = squares / ((rows - 1) * (rows - 1));
  for (int step = 0; step < PENALTIES; step++) {
    const double penalty = pow(10, 3 - step / 4.0);
    double parameters = 0, left = squares;
    for (size_t j = 0; j < spectrum->size; j++) {
      const double value = fmax(spectrum->values[j], 0), damped = value + penalty;
      parameters += value / damped;
      left -= along[j] * along[j] * (value + 2 * penalty) / (damped * damped);
    }
    const double freedom = rows - 1 - PARAMETER_COST * parameters;
    if (freedom < 1)
      break;
    if (left / (freedom * freedom) < best_score) {
      best_score = left / (freedom * freedom);
      best = (Choice){penalty, parameters};
    }
  }
  return best;
}

static void solve_ridge(const Training *training, const Moments *moments, Model *model) {
  const size_t p = training->inputs;
  const Linear linear = linear_view(model);
  const Spectrum spectrum = spectrum_of_inputs(moments, p);
  double *along = allocate(p, sizeof(double)), parameters = 0;
  for (size_t output = 0; output < training->outputs; output++) {
    const double *products = moments->products + (p + output) * moments->size;
    for (size_t j = 0; j < p; j++) {
      along[j] = 0;
      for (size_t i = 0; i < p; i++)
        along[j] += spectrum.vectors[j * p + i] * spectrum.scale[i] * products[i];
    }
    const Choice choice =
        choose_penalty(&spectrum, along, products[p + output], (double)moments->rows);
    parameters += choice.parameters / (double)training->outputs;
    for (size_t j = 0; j < p; j++) {
      const double weight = along[j] / (fmax(spectrum.values[j], 0) + choice.penalty);
      for (size_t i = 0; i < p; i++)
        linear.slope[output * p + i] +=
            weight * spectrum.vectors[j * p + i] * spectrum.scale[i];
    }
  }
  complete_linear(moments, parameters, &linear);
}

const ModelKind ridge_kind = {.name = "ridge",
                              .samples = true,
                              .measure = measure_linear,
                              .solve = solve_ridge,
                              .evaluate = evaluate_linear,
                              .is_valid = linear_is_valid};
