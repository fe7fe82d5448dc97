#include "estimator/folds.h"

#include "numeric/memory.h"

void assign_folds(const int *group, size_t units, int groups, int folds, Stream stream,
                  int *fold) {
  int *order = allocate(units, sizeof(int));
  size_t *next_place = allocate((size_t)groups + 1, sizeof(size_t));
  for (size_t i = 0; i < units; i++) {
    order[i] = (int)i;
    next_place[group[i]]++;
  }
  for (int g = 1; g <= groups; g++)
    next_place[g] += next_place[g - 1];
  shuffle(&stream, order, units);
  for (size_t i = 0; i < units; i++)
    fold[order[i]] = (int)(next_place[group[order[i]] - 1]++ % (size_t)folds) + 1;
}
