/* A fitted model in R is list(kind, inputs, outputs, reals, words). One that is
 * written in R has a function `evaluate` in place of the two arrays. */
#ifndef DYADJ_STORED_MODEL_H
#define DYADJ_STORED_MODEL_H

#include "models/model.h"

#include <Rinternals.h>

extern const ModelKind r_kind;

const ModelKind *read_model_kind(SEXP name);

/* Checks a stored model, and returns a view of it. */
Model read_model(SEXP stored);

/* Allocates a measured model in R, and points its arrays there. Unprotected. */
SEXP new_stored_model(Model *model);

/* Cuts off the words that training did not use. */
void trim_stored_model(SEXP stored, const Model *model);

#endif
