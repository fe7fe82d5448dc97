#include "bridge/entries.h"
#include "bridge/stored_model.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "estimator/rollout.h"

#include <limits.h>

enum { MAX_SIZE = 1 << 16 };

static Layout read_layout(SEXP layout) {
  return (Layout){read_size(field(layout, "carried"), 0, MAX_SIZE, "carried"),
                  read_size(field(layout, "evolving"), 0, MAX_SIZE / 16, "evolving"),
                  read_size(field(layout, "periods"), 1, MAX_SIZE, "periods"),
                  read_flag(field(layout, "summaries"), "summaries")};
}

static Model read_step_model(SEXP step, const char *role, size_t inputs, size_t outputs) {
  const Model model = read_model(field(step, role));
  ensure(model.inputs == inputs && model.outputs == outputs, role);
  return model;
}

static Step read_step(SEXP given, Layout layout, size_t period, bool draws_last_y) {
  Step step = {.columns = (size_t)Rf_xlength(field(given, "columns")),
               .constants = (size_t)Rf_xlength(field(given, "constants"))};
  step.column = read_ints(field(given, "columns"), step.columns, 1,
                          (int)y_column(layout, period), "columns");
  step.constant = read_doubles(field(given, "constants"), step.constants, "constants");
  const size_t inputs = step.columns + step.constants;
  step.outcome = read_step_model(given, "outcome", inputs, 1);
  const bool is_last = period + 1 == layout.periods;
  if (is_last && !draws_last_y)
    return step;
  if (field(given, "y_sampler") != R_NilValue)
    step.y_sampler = read_step_model(given, "y_sampler", inputs, 1);
  ensure((step.y_sampler.kind ? step.y_sampler : step.outcome).kind->samples,
         "y_sampler");
  if (layout.evolving > 0 && !is_last) {
    step.x_sampler = read_step_model(given, "x_sampler", inputs + 1, layout.evolving);
    ensure(step.x_sampler.kind->samples, "x_sampler");
  }
  return step;
}

/* `steps` are those of the last periods, so their number says where the rollout starts.
 */
SEXP call_roll_out(SEXP history, SEXP rows, SEXP unit, SEXP layout, SEXP steps,
                   SEXP knows_y, SEXP draws, SEXP thresholds, SEXP key, SEXP runtime) {
  const Matrix known = read_matrix(history, "history");
  const size_t count = list_length(steps, "steps"), units = (size_t)Rf_xlength(rows);
  Rollout rollout = {.layout = read_layout(layout),
                     .history = known.values,
                     .row = read_ints(rows, units, 1, (int)known.rows, "rows"),
                     .unit = read_ints(unit, units, 1, INT_MAX, "unit"),
                     .rows = known.rows,
                     .units = units,
                     .knows_y = read_flag(knows_y, "knows_y"),
                     .draws = read_size(draws, 0, INT_MAX, "draws"),
                     .stream = read_key(key)};
  ensure(count >= 1 && count <= rollout.layout.periods, "steps");
  rollout.from = rollout.layout.periods - count;
  ensure(known.columns > y_column(rollout.layout, rollout.from), "history");
  if (thresholds != R_NilValue) {
    const Matrix given = read_matrix(thresholds, "thresholds");
    ensure(given.columns == count && given.rows > 0, "thresholds");
    rollout.thresholds = given.values;
    rollout.threshold_count = given.rows;
  }
  Step *step = allocate(count, sizeof(Step));
  for (size_t i = 0; i < count; i++)
    step[i] = read_step(VECTOR_ELT(steps, (R_xlen_t)i), rollout.layout, rollout.from + i,
                        rollout.threshold_count > 0);
  rollout.steps = step;

  SEXP gamma = PROTECT(new_matrix(units, count * larger(rollout.threshold_count, 1)));
  Team *team = open_team(runtime);
  roll_out(&rollout, REAL(gamma), team);
  close_team(team);
  UNPROTECT(1);
  return gamma;
}
