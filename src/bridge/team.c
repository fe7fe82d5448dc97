#include "bridge/team.h"

#include "bridge/values.h"
#include "numeric/memory.h"

#include <R_ext/Utils.h>
#include <limits.h>
#include <setjmp.h>

typedef struct {
  SEXP tick, pending_jump;
  double share_done, share_shown;
  jmp_buf escape;
} Host;

static SEXP check_in(void *data) {
  Host *host = data;
  R_CheckUserInterrupt();
  if (host->tick != R_NilValue && host->share_done >= host->share_shown + 0.01) {
    host->share_shown = host->share_done;
    SEXP share = PROTECT(Rf_ScalarReal(host->share_done));
    Rf_eval(PROTECT(Rf_lang2(host->tick, share)), R_BaseEnv);
    UNPROTECT(2);
  }
  return R_NilValue;
}

static void hold_jump(void *data, Rboolean is_jumping) {
  if (is_jumping)
    longjmp(((Host *)data)->escape, 1);
}

/* An interrupt jumps, which must not happen while other threads run. So the jump is held
 * here, and resumed once the threads have stopped. */
static bool poll_r(void *data, double share_done) {
  Host *host = data;
  host->share_done = share_done;
  if (setjmp(host->escape))
    return true;
  R_UnwindProtect(check_in, host, hold_jump, host, host->pending_jump);
  return false;
}

Team *open_team(SEXP runtime) {
  Team *team = allocate(1, sizeof(Team));
  Host *host = allocate(1, sizeof(Host));
  team->threads =
      usable_threads(read_int(field(runtime, "threads"), 1, INT_MAX, "threads"));
  team->poll = poll_r;
  team->host = host;
  host->tick = field(runtime, "tick");
  ensure(host->tick == R_NilValue || Rf_isFunction(host->tick), "tick");
  host->pending_jump = PROTECT(R_MakeUnwindCont());
  return team;
}

void close_team(const Team *team) {
  if (team->stopped)
    R_ContinueUnwind(((const Host *)team->host)->pending_jump);
  UNPROTECT(1);
}
