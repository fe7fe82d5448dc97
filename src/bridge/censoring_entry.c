#include "bridge/entries.h"
#include "bridge/values.h"
#include "estimator/censoring.h"

#include <limits.h>

/* See estimator/censoring.h for the fields of `units` and `grid`. */
SEXP call_pseudo_outcomes(SEXP units, SEXP grid, SEXP places) {
  const Matrix scores = read_matrix(field(units, "scores"), "scores");
  const Matrix hazards = read_matrix(field(grid, "hazards"), "hazards");
  ensure(hazards.columns > 0 && scores.columns == hazards.columns + 1, "scores");
  ensure(hazards.rows <= INT_MAX && hazards.columns < INT_MAX, "hazards");
  const FollowUp follow_up = {
      .units = scores.rows,
      .causes = hazards.columns,
      .time = read_doubles(field(units, "time"), scores.rows, "time"),
      .status = read_ints(field(units, "status"), scores.rows, 0, (int)hazards.columns,
                          "status"),
      .scores = scores.values,
      .censoring = read_doubles(field(units, "censoring"), scores.rows, "censoring")};
  const TimeGrid times = {
      .intervals = hazards.rows,
      .end = read_doubles(field(grid, "end"), hazards.rows, "end"),
      .from = read_doubles(field(grid, "from"), hazards.rows, "from"),
      .censoring = read_doubles(field(grid, "censoring"), hazards.rows, "censoring"),
      .centre = read_doubles(field(grid, "centre"), hazards.rows, "centre"),
      .factor = read_doubles(field(grid, "factor"), hazards.rows, "factor"),
      .hazards = hazards.values,
      .most_weight = read_number(field(grid, "most_weight"), "most_weight")};
  const size_t count = (size_t)Rf_xlength(places);
  const int *wanted = read_ints(places, count, 1, (int)hazards.rows, "places");
  SEXP result = PROTECT(new_matrix(scores.rows, count * scores.columns));
  find_pseudo_outcomes(&follow_up, &times, wanted, count, REAL(result));
  UNPROTECT(1);
  return result;
}
