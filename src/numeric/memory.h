/* All memory belongs to R, so an error or an interrupt leaks nothing. */
#ifndef DYADJ_MEMORY_H
#define DYADJ_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed, 64-byte aligned, and freed when the .Call returns. Main thread only. */
void *allocate(size_t count, size_t size);

/* Frees what was allocated since the mark. Main thread only. */
void *memory_mark(void);
void memory_release(const void *mark);

/* Carves one block into arrays. An arena may instead only count, so the code that lays
 * out a workspace also measures it. Safe on any thread. */
typedef struct {
  char *base;
  size_t used;
  bool only_counts;
} Arena;

static inline Arena arena_on(void *base) {
  return (Arena){base, 0, false};
}

static inline Arena counting_arena(void) {
  return (Arena){NULL, 0, true};
}

static inline size_t round_up(size_t value, size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

static inline size_t smaller(size_t a, size_t b) {
  return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b) {
  return a > b ? a : b;
}

static inline void *arena_take(Arena *arena, size_t count, size_t size) {
  const size_t start = arena->used;
  arena->used += round_up(count * size, 64);
  return arena->only_counts ? NULL : arena->base + start;
}

#endif
