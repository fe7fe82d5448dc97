#include "numeric/random.h"

#include <Rmath.h>

double noise_normal[NOISE_RANKS];

void random_init(void) {
  for (int rank = 0; rank < NOISE_RANKS; rank++)
    noise_normal[rank] = qnorm(noise_uniform((NoiseRank)rank), 0, 1, 1, 0);
}

double random_normal(Stream *stream) {
  return qnorm(random_uniform(stream), 0, 1, 1, 0);
}

void shuffle(Stream *stream, int *values, size_t count) {
  for (size_t left = count; left > 1; left--) {
    const size_t pick = random_below(stream, left);
    const int kept = values[left - 1];
    values[left - 1] = values[pick];
    values[pick] = kept;
  }
}
