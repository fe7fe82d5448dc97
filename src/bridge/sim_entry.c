#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "sim/lorenz96.h"

#include <limits.h>

SEXP call_lorenz96(SEXP state, SEXP forcing, SEXP steps, SEXP step, SEXP runtime) {
  const Matrix start = read_matrix(state, "state");
  ensure(start.rows > 0, "state");
  const double *force = read_doubles(forcing, start.columns, "forcing");
  const size_t count = read_size(steps, 0, INT_MAX, "steps");
  const double length = read_number(step, "step");
  SEXP end = PROTECT(Rf_duplicate(state));
  Team *team = open_team(runtime);
  integrate_lorenz96(REAL(end), force, start.rows, start.columns, count, length, team);
  close_team(team);
  UNPROTECT(1);
  return end;
}
