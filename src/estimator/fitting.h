/* Fits many models, and predicts from one, on all threads. Call from the main thread. */
#ifndef DYADJ_FITTING_H
#define DYADJ_FITTING_H

#include "models/model.h"

/* Each model comes with its kind and its arrays, as measured by that kind. The reals are
 * zero. The words are not, since trees use only part of theirs. */
void fit_models(const Training *trainings, Model *models, size_t count, Team *team);

/* x: rows x inputs. mean: rows x outputs, written. With noise (rows x outputs), draws are
 * written too; otherwise both are NULL. All are column-major. */
void predict_rows(const Model *model, const double *x, size_t rows,
                  const NoiseRank *noise, double *mean, double *draw, Team *team);

#endif
