#ifndef DYADJ_SELECTION_H
#define DYADJ_SELECTION_H

#include "models/table.h"

/* Forward selection of the inputs that clearly help to predict the Gaussian outputs.
 * Those before `first` are never taken, and the next `forced` always, unless redundant.
 * Writes the indices to `chosen` and returns their number. Main thread only. */
size_t select_inputs(const Training *training, const Moments *moments, size_t first,
                     size_t forced, size_t *chosen);

#endif
