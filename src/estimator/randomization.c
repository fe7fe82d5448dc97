#include "estimator/randomization.h"

#include "numeric/kernels.h"
#include "numeric/memory.h"

#include <string.h>

/* A cluster's row has its size m and m^2. Then come PARTS runs, each with a value for the
 * observed arm and then one for each outcome: the total U, m U, U^2, and m U if treated.
 */
enum { HEAD = 2, PARTS = 4 };

/* A stratum's clusters begin at `first`. Those of its smaller arm are `chosen`. */
typedef struct {
  size_t first, count, chosen;
  double weight;
  int chosen_arm;
  const double *total; /* of the rows */
} Stratum;

/* By value: what the strata add up to. For the variance between them, they also give
 * their differences times their squared weights. A matched one, which has an arm of one
 * cluster, counts there as one group, and any other as its clusters. */
typedef struct {
  double *difference, *variance, *covariance, *between;
  double between_weight;
} Tally;

typedef struct {
  size_t values, width, count;
  double *rows, *chosen, *others;
  Stratum *strata;
  int *members; /* by cluster: a place in its stratum; the chosen ones come first */
} Experiment;

static void write_row(const Clusters *clusters, size_t i, size_t values, double *row) {
  const double size = clusters->size[i], treated = size * clusters->is_treated[i];
  row[0] = size;
  row[1] = size * size;
  for (size_t j = 0; j < values; j++) {
    const double total =
        j > 0 ? clusters->totals[(j - 1) * clusters->count + i] : treated;
    row[HEAD + j] = total;
    row[HEAD + values + j] = size * total;
    row[HEAD + 2 * values + j] = total * total;
    row[HEAD + 3 * values + j] = treated * total;
  }
}

/* The stratum that begins at `first`, with the observed draw among its `members`. */
static Stratum read_stratum(const Clusters *clusters, size_t first,
                            const Experiment *experiment) {
  const size_t width = experiment->width;
  double *total = allocate(width, sizeof(double));
  size_t end = first, treated = 0;
  for (; end < clusters->count && clusters->stratum[end] == clusters->stratum[first];
       end++) {
    write_row(clusters, end, experiment->values, experiment->rows + end * width);
    kernels->add_scaled(width, experiment->rows + end * width, 0, 1, total);
    treated += (size_t)clusters->is_treated[end];
  }
  const size_t count = end - first, chosen = smaller(treated, count - treated);
  const int arm = chosen == treated;
  size_t next[2] = {first, first + chosen};
  for (size_t i = first; i < end; i++)
    experiment->members[next[clusters->is_treated[i] != arm]++] = (int)(i - first);
  return (Stratum){first, count, chosen, clusters->weight[first], arm, total};
}

static Experiment read_experiment(const Clusters *clusters) {
  Experiment experiment = {.values = clusters->outcomes + 1};
  experiment.width = round_up(HEAD + PARTS * experiment.values, 8);
  experiment.rows = allocate(clusters->count * experiment.width, sizeof(double));
  experiment.chosen = allocate(experiment.width, sizeof(double));
  experiment.others = allocate(experiment.width, sizeof(double));
  experiment.members = allocate(clusters->count, sizeof(int));
  experiment.strata = allocate(clusters->count, sizeof(Stratum));
  double weight = 0;
  for (size_t first = 0; first < clusters->count; experiment.count++) {
    experiment.strata[experiment.count] = read_stratum(clusters, first, &experiment);
    weight += experiment.strata[experiment.count].weight;
    first += experiment.strata[experiment.count].count;
  }
  for (size_t s = 0; s < experiment.count; s++)
    experiment.strata[s].weight /= weight;
  return experiment;
}

/* Adds the variance of one arm's mean, from its `sums` over `count` clusters. */
static void add_arm(const double *sums, size_t values, size_t count, double weight,
                    const Tally *tally) {
  const double *total = sums + HEAD, *by_size = total + values;
  const double *squares = by_size + values, *with_arm = squares + values;
  const double inverse = 1 / sums[0], arm_mean = total[0] * inverse;
  const double factor =
      weight * weight * inverse * inverse * (double)count / (double)(count - 1);
  for (size_t j = 0; j < values; j++) {
    const double mean = total[j] * inverse, left = mean * sums[1] - by_size[j];
    tally->variance[j] += factor * (squares[j] + mean * (left - by_size[j]));
    tally->covariance[j] += factor * (with_arm[j] - mean * by_size[0] + arm_mean * left);
  }
}

static void add_stratum(const Experiment *experiment, const Stratum *stratum,
                        Tally *tally) {
  const bool is_matched = stratum->chosen < 2;
  const size_t values = experiment->values, width = experiment->width;
  const double *rows = experiment->rows + stratum->first * width;
  const int *members = experiment->members + stratum->first;
  const double *chosen = rows + (size_t)members[0] * width, *total = stratum->total;
  if (!is_matched) {
    chosen = memcpy(experiment->chosen, chosen, width * sizeof(double));
    for (size_t k = 1; k < stratum->chosen; k++)
      kernels->add_scaled(width, rows + (size_t)members[k] * width, 0, 1,
                          experiment->chosen);
    memcpy(experiment->others, total, width * sizeof(double));
    kernels->add_scaled(width, chosen, 0, -1, experiment->others);
    add_arm(chosen, values, stratum->chosen, stratum->weight, tally);
    add_arm(experiment->others, values, stratum->count - stratum->chosen, stratum->weight,
            tally);
  }
  const double weight = stratum->chosen_arm ? stratum->weight : -stratum->weight;
  const double between = is_matched ? 1 : total[1] / total[0] / total[0];
  const double of_total = weight / (total[0] - chosen[0]);
  const double of_chosen = weight / chosen[0] + of_total;
  const double of_arm = of_chosen * chosen[HEAD] - of_total * total[HEAD];
  for (size_t j = 0; j < values; j++) {
    const double part = of_chosen * chosen[HEAD + j] - of_total * total[HEAD + j];
    tally->difference[j] += part;
    tally->variance[j] += between * part * part;
    tally->covariance[j] += between * part * of_arm;
    tally->between[j] += between * part * stratum->weight;
  }
  tally->between_weight += between * weight * weight;
}

/* The strata's differences are centred at the overall one. */
static void write_draw(const Tally *tally, size_t values, size_t b, const Draws *draws) {
  const double of_arm = tally->difference[0];
  for (size_t j = 0; j < values; j++) {
    const double mean = tally->difference[j], between = tally->between[j];
    const double left = mean * tally->between_weight - between;
    const double variance = tally->variance[j] + mean * (left - between);
    if (j == 0) {
      draws->of_arm[b] = of_arm;
      draws->arm_variance[b] = variance;
      continue;
    }
    const size_t place = (j - 1) * draws->count + b;
    draws->difference[place] = mean;
    draws->variance[place] = variance;
    draws->covariance[place] =
        tally->covariance[j] - mean * tally->between[0] + of_arm * left;
  }
}

static void draw_at_random(const Stratum *stratum, Stream *stream, int *members) {
  for (size_t k = 0; k < stratum->chosen; k++) {
    const size_t other = k + random_below(stream, stratum->count - k);
    const int member = members[other];
    members[other] = members[k];
    members[k] = member;
  }
}

/* Moves the sorted `members` on to the next subset. False if it has gone back to the
 * first. */
static bool next_subset(const Stratum *stratum, int *members) {
  size_t k = stratum->chosen;
  while (k > 0 && (size_t)members[k - 1] == stratum->count - stratum->chosen + k - 1)
    k--;
  const bool moves_on = k > 0;
  if (moves_on)
    members[k - 1]++;
  for (; k < stratum->chosen; k++)
    members[k] = k > 0 ? members[k - 1] + 1 : 0;
  return moves_on;
}

static void next_draw(const Experiment *experiment, Stream *stream) {
  for (size_t s = 0; s < experiment->count; s++) {
    const Stratum *stratum = experiment->strata + s;
    int *members = experiment->members + stratum->first;
    if (stream)
      draw_at_random(stratum, stream, members);
    else if (next_subset(stratum, members))
      return;
  }
}

void draw_again(const Clusters *clusters, Stream *stream, const Draws *draws,
                Team *team) {
  const Experiment experiment = read_experiment(clusters);
  const size_t values = experiment.values;
  double *sums = allocate(4 * values, sizeof(double));
  for (size_t b = 0; b < draws->count && (b % 16 || !team_should_stop(team)); b++) {
    memset(sums, 0, 4 * values * sizeof(double));
    Tally tally = {sums, sums + values, sums + 2 * values, sums + 3 * values, 0};
    for (size_t s = 0; s < experiment.count; s++)
      add_stratum(&experiment, experiment.strata + s, &tally);
    write_draw(&tally, values, b, draws);
    next_draw(&experiment, stream);
  }
}
