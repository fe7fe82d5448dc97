#include "numeric/hash.h"

#include <math.h>
#include <string.h>

Stream hash_number(Stream hash, double value) {
  uint64_t bits = isnan(value) ? UINT64_MAX : 0;
  if (!isnan(value) && value != 0)
    memcpy(&bits, &value, sizeof bits);
  return substream(hash, bits);
}

Stream hash_text(Stream hash, const char *text) {
  for (; *text; text++)
    hash = substream(hash, (unsigned char)*text);
  return substream(hash, 0);
}
