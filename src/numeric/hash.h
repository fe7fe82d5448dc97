/* Hashes of values, the same on every platform. A hash is a random stream. */
#ifndef DYADJ_HASH_H
#define DYADJ_HASH_H

#include "numeric/random.h"

#include <math.h>
#include <string.h>

/* All NaNs hash alike, and so do both zeros. */
static inline Stream hash_number(Stream hash, double value) {
  uint64_t bits = isnan(value) ? UINT64_MAX : 0;
  if (!isnan(value) && value != 0)
    memcpy(&bits, &value, sizeof bits);
  return substream(hash, bits);
}

Stream hash_text(Stream hash, const char *text);

#endif
