#ifndef DYADJ_SELECTION_H
#define DYADJ_SELECTION_H

#include "models/table.h"

/* Forward selection of the inputs, from `first` on, that clearly help to predict the
 * Gaussian outputs. Writes their indices to `chosen` and returns their number. Main
 * thread only. */
size_t select_inputs(const Training *training, const Moments *moments, size_t first,
                     size_t *chosen);

#endif
