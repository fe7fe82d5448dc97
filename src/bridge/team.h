/* Connects a team of threads to R's interrupts and progress bar. */
#ifndef DYADJ_TEAM_H
#define DYADJ_TEAM_H

#include "numeric/threads.h"

#include <Rinternals.h>

/* `runtime` is list(threads, tick), where tick is NULL or a function of the share done.
 * Protects one object, which close_team() unprotects. */
Team *open_team(SEXP runtime);

/* Resumes the interrupt or error that stopped the team, if any. */
void close_team(const Team *team);

#endif
