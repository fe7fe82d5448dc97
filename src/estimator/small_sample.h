/* Residuals are smaller than the errors behind them, because Gamma was fitted to them.
 * These undo that by independent group, as HC2 and CR2 standard errors do. */
#ifndef DYADJ_SMALL_SAMPLE_H
#define DYADJ_SMALL_SAMPLE_H

#include "estimator/calibration.h"

/* Inflates each residual about its cell's mean. */
void inflate_residuals(const Passage *passage, const Calibration *fit, bool is_first,
                       double *residual);

/* Undoes the shrinkage from centring at the overall mean. */
void inflate_influence(size_t units, const double *weight, Groups independent,
                       double *influence);

/* The effective number of groups that pass a stage, less the parameters fitted there. */
double residual_freedom(const Passage *passage, const Calibration *fit);

#endif
