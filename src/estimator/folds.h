#ifndef DYADJ_FOLDS_H
#define DYADJ_FOLDS_H

#include "numeric/random.h"

/* Shuffles the units within groups 1 to `groups`, then deals them out in group order, so
 * that every group and every run of neighbouring groups is spread evenly.
 * fold: by unit, from 1, written. Main thread only. */
void assign_folds(const int *group, size_t units, int groups, int folds, Stream stream,
                  int *fold);

#endif
