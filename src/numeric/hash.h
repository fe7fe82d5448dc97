/* Hashes of values, the same on every platform. A hash is a random stream. */
#ifndef DYADJ_HASH_H
#define DYADJ_HASH_H

#include "numeric/random.h"

/* All NaNs hash alike, and so do both zeros. */
Stream hash_number(Stream hash, double value);

Stream hash_text(Stream hash, const char *text);

#endif
