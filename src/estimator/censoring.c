#include "estimator/censoring.h"

#include "numeric/memory.h"

#include <math.h>

static double inverse_chance(double hazard, double score, double most) {
  return fmin(exp(score * hazard), most * exp(hazard));
}

static double event_weight(const FollowUp *follow_up, const TimeGrid *grid, size_t unit) {
  double factor = 1;
  for (size_t k = 0; k < grid->intervals && grid->from[k] <= follow_up->time[unit]; k++) {
    factor = grid->factor[k];
  }
  return factor * inverse_chance(follow_up->censoring[unit], follow_up->scores[unit],
                                 grid->most_weight);
}

/* Takes from `mass` its events in interval k, and adds them to each cause's `incidence`.
 */
static double forecast_events(const FollowUp *follow_up, const TimeGrid *grid,
                              size_t unit, size_t k, double mass, double *incidence) {
  const double *scores = follow_up->scores + unit + follow_up->units;
  double hazard = 0;
  for (size_t j = 0; j < follow_up->causes; j++) {
    hazard += scores[j * follow_up->units] * grid->hazards[k + j * grid->intervals];
  }
  if (mass == 0 || hazard <= 0) {
    return 0;
  }
  const double events = -mass * expm1(-hazard);
  for (size_t j = 0; j < follow_up->causes; j++) {
    const double own =
        scores[j * follow_up->units] * grid->hazards[k + j * grid->intervals];
    incidence[j] += events * own / hazard;
  }
  return events;
}

static void follow_unit(const FollowUp *follow_up, const TimeGrid *grid, size_t unit,
                        const int *places, size_t count, double *incidence,
                        double *values) {
  const double time = follow_up->time[unit];
  const double score = follow_up->scores[unit];
  const size_t cause = (size_t)follow_up->status[unit];
  const double own = cause == 0 ? 0 : event_weight(follow_up, grid, unit);
  double weight = 1;
  double mass = 0;
  double events = 0;
  double times = 0;
  size_t place = 0;
  for (size_t k = 0; k < grid->intervals && place < count; k++) {
    const double next = grid->from[k] > time
                            ? own
                            : grid->factor[k] * inverse_chance(grid->censoring[k], score,
                                                               grid->most_weight);
    mass += weight - next;
    weight = next;
    const double added = forecast_events(follow_up, grid, unit, k, mass, incidence);
    mass -= added;
    events += added;
    times += added * grid->centre[k];
    if ((size_t)places[place] == k + 1) {
      const double end = grid->end[k];
      const double seen = time <= end ? own : 0;
      double *cell = values + unit + place * follow_up->units;
      cell[0] = events * end - times + seen * (end - time);
      for (size_t j = 1; j <= follow_up->causes; j++) {
        cell[j * count * follow_up->units] = incidence[j - 1] + (cause == j ? seen : 0);
      }
      place++;
    }
  }
}

void find_pseudo_outcomes(const FollowUp *follow_up, const TimeGrid *grid,
                          const int *places, size_t count, double *values) {
  double *incidence = allocate(follow_up->causes, sizeof(double));
  for (size_t unit = 0; unit < follow_up->units; unit++) {
    for (size_t j = 0; j < follow_up->causes; j++) {
      incidence[j] = 0;
    }
    follow_unit(follow_up, grid, unit, places, count, incidence, values);
  }
}
