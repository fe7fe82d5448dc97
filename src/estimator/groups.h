/* Sums and means within groups of units. Safe on any thread. */
#ifndef DYADJ_GROUPS_H
#define DYADJ_GROUPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* `label` is by unit, from 1 to `count`. A NULL label puts all units in one group. */
typedef struct {
  const int *label;
  size_t count;
} Groups;

static inline size_t group_of(Groups groups, size_t unit) {
  return groups.label ? (size_t)groups.label[unit] - 1 : 0;
}

/* The value, or else zero, even for NaN. Arms are random, so a branch on who follows a
 * path would be mispredicted for half the units. */
static inline double only_if(bool condition, double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  bits &= -(uint64_t)condition;
  memcpy(&value, &bits, sizeof value);
  return value;
}

/* Writes `sum`, by group. */
void group_sums(Groups groups, size_t units, const double *values, double *sum);

/* Skips values of no weight, and is exact for a constant. An empty group gets the first
 * value of any weight. `mean` has room for twice the groups, and is returned. */
double *group_means(Groups groups, size_t units, const double *weight,
                    const double *values, double *mean);

double weighted_mean(size_t units, const double *weight, const double *values);

#endif
