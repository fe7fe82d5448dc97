/* Counter-based random streams. A stream depends on its key and labels alone, never on
 * the thread or the order of work. */
#ifndef DYADJ_RANDOM_H
#define DYADJ_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
  uint64_t counter;
} Stream;

/* The SplitMix64 generator of Steele, Lea and Flood (2014). */
static inline uint64_t random_bits(Stream *stream) {
  stream->counter += UINT64_C(0x9e3779b97f4a7c15);
  uint64_t z = stream->counter;
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return z ^ (z >> 31);
}

/* Hashes twice, so that neighbouring keys and labels give unrelated streams. */
static inline Stream substream(Stream parent, uint64_t label) {
  Stream mixed = {random_bits(&parent) ^ label};
  const Stream child = {random_bits(&mixed)};
  return child;
}

/* Strictly between 0 and 1. */
static inline double random_uniform(Stream *stream) {
  return ((double)(random_bits(stream) >> 12) + 0.5) * 0x1p-52;
}

/* From 0 to bound - 1, for a bound under 2^32. */
static inline size_t random_below(Stream *stream, size_t bound) {
  return (size_t)(((random_bits(stream) >> 32) * (uint64_t)bound) >> 32);
}

/* Main thread only. */
double random_normal(Stream *stream);

void shuffle(Stream *stream, int *values, size_t count);

/* Rollout noise is a rank among equally likely quantiles. One hash yields several ranks,
 * and the antithetic partner of a rank is its mirror image. */
enum { NOISE_BITS = 12, NOISE_RANKS = 1 << NOISE_BITS };
typedef uint16_t NoiseRank;
extern double noise_normal[NOISE_RANKS];

static inline double noise_uniform(NoiseRank rank) {
  return (rank + 0.5) / NOISE_RANKS;
}

/* Fills noise_normal. Called once, at load. */
void random_init(void);

#endif
