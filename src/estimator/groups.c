#include "estimator/groups.h"

void group_sums(Groups groups, size_t units, const double *values, double *sum) {
  memset(sum, 0, groups.count * sizeof(double));
  if (groups.label) {
    for (size_t i = 0; i < units; i++)
      sum[group_of(groups, i)] += values[i];
    return;
  }
  /* A running sum in a register is several times as fast as one in memory. */
  double total = 0;
  for (size_t i = 0; i < units; i++)
    total += values[i];
  sum[0] = total;
}

double *group_means(Groups groups, size_t units, const double *weight,
                    const double *values, double *mean) {
  double *total = mean + groups.count;
  memset(mean, 0, 2 * groups.count * sizeof(double));
  size_t start = 0;
  while (start + 1 < units && !(weight[start] > 0))
    start++;
  double one_sum = 0, one_total = 0;
  for (size_t i = start; i < units; i++) {
    const double counted = only_if(weight[i] > 0, weight[i]);
    const double term = only_if(weight[i] > 0, weight[i] * (values[i] - values[start]));
    if (groups.label) {
      mean[group_of(groups, i)] += term;
      total[group_of(groups, i)] += counted;
    } else {
      one_sum += term;
      one_total += counted;
    }
  }
  mean[0] += one_sum;
  total[0] += one_total;
  for (size_t g = 0; g < groups.count; g++)
    mean[g] = values[start] + (total[g] > 0 ? mean[g] / total[g] : 0);
  return mean;
}

double weighted_mean(size_t units, const double *weight, const double *values) {
  double mean[2];
  return *group_means((Groups){NULL, 1}, units, weight, values, mean);
}
