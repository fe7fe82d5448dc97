#include "estimator/groups.h"

void group_sums(Groups groups, size_t units, const double *values, double *sum) {
  memset(sum, 0, groups.count * sizeof(double));
  for (size_t i = 0; i < units; i++)
    sum[group_of(groups, i)] += values[i];
}

double *group_means(Groups groups, size_t units, const double *weight,
                    const double *values, double *mean) {
  double *total = mean + groups.count;
  memset(mean, 0, 2 * groups.count * sizeof(double));
  size_t start = 0;
  while (start + 1 < units && !(weight[start] > 0))
    start++;
  for (size_t i = start; i < units; i++) {
    const bool counts = weight[i] > 0;
    mean[group_of(groups, i)] += only_if(counts, weight[i] * (values[i] - values[start]));
    total[group_of(groups, i)] += only_if(counts, weight[i]);
  }
  for (size_t g = 0; g < groups.count; g++)
    mean[g] = values[start] + (total[g] > 0 ? mean[g] / total[g] : 0);
  return mean;
}

double weighted_mean(size_t units, const double *weight, const double *values) {
  double mean[2];
  return *group_means((Groups){NULL, 1}, units, weight, values, mean);
}
