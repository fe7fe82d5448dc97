/* Hashes of values, the same on every platform. A hash is a random stream. */
#ifndef DYADJ_HASH_H
#define DYADJ_HASH_H

#include "numeric/random.h"

#include <math.h>
#include <string.h>

/* All NaNs hash alike, and so do both zeros. */
static inline Stream hash_number(Stream hash, double value) {
  /* Adding zero turns -0 into 0. A branch would be mispredicted in a log's many zeros. */
  const double unsigned_zero = value + 0.0;
  uint64_t bits = 0;
  memcpy(&bits, &unsigned_zero, sizeof bits);
  bits |= -(uint64_t)(isnan(value) != 0);
  return substream(hash, bits);
}

Stream hash_text(Stream hash, const char *text);

#endif
