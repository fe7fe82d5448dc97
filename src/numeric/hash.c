#include "numeric/hash.h"

Stream hash_text(Stream hash, const char *text) {
  for (; *text; text++)
    hash = substream(hash, (unsigned char)*text);
  return substream(hash, 0);
}
