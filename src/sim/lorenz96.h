#ifndef DYADJ_LORENZ96_H
#define DYADJ_LORENZ96_H

#include "numeric/threads.h"

/* Advances dS_j/dt = (S_(j+1) - S_(j-2)) S_(j-1) - S_j + forcing by `steps` Runge-Kutta
 * steps of length `step`. state: size x units, column-major, overwritten. forcing: by
 * unit. Call from the main thread. */
void integrate_lorenz96(double *state, const double *forcing, size_t size, size_t units,
                        size_t steps, double step, Team *team);

#endif
