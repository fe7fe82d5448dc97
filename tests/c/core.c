/* Checks the kernels and the threads without R, so that it can run under an emulator.
 * Prints each kernel's speed, and fails with the name of what was wrong. */
#include "numeric/kernels.h"
#include "numeric/threads.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ROWS = 64, COLUMNS = 48, DEPTH = 32, CELLS = ROWS * COLUMNS, TASKS = 2000 };

static void expect(bool is_true, const char *what) {
  if (!is_true) {
    printf("wrong: %s\n", what);
    exit(1); /* NOLINT: a test program may end at once */
  }
}

static float a[ROWS * DEPTH], b[DEPTH * COLUMNS];

static void check_product(const Kernels *version, float *c) {
  version->multiply(ROWS, COLUMNS, DEPTH, (Strided){a, DEPTH, 1}, b, c, false);
  for (size_t i = 0; i < CELLS; i++) {
    double sum = 0;
    for (size_t k = 0; k < DEPTH; k++)
      sum += a[i / COLUMNS * DEPTH + k] * b[k * COLUMNS + i % COLUMNS];
    expect(fabs(c[i] - sum) < 1e-4, "multiply");
  }
}

static void check_curves(const Kernels *version, float *z) {
  float before[CELLS], grown[CELLS];
  for (size_t i = 0; i < CELLS; i++)
    before[i] = z[i];
  version->exponential(CELLS, z, grown);
  version->silu(CELLS, z, NULL);
  for (size_t i = 0; i < CELLS; i++) {
    expect(fabs(grown[i] / expf(before[i]) - 1.0) < 1e-4, "exponential");
    expect(fabsf(z[i] - before[i] / (1 + expf(-before[i]))) < 1e-4, "silu");
  }
}

/* These keep enough vectors to spill some to the stack. */
static void check_sums(const Kernels *version) {
  double x[ROWS + 3], dots[DOT_LEFT * DOT_RIGHT], squares = 0;
  float standard[ROWS + 3];
  for (size_t i = 0; i < ROWS + 3; i++) {
    x[i] = b[i];
    squares += x[i] * x[i];
  }
  const double *columns[DOT_LEFT] = {x, x, x, x};
  version->dot_products(ROWS + 3, columns, columns, dots);
  version->standardize(ROWS + 3, x, 1, 2, 9, standard);
  expect(fabs(dots[DOT_LEFT] - squares) < 1e-9, "dot_products");
  expect(fabs(standard[ROWS + 2] - 2 * (x[ROWS + 2] - 1)) < 1e-5, "standardize");
}

static int times_run[TASKS];

/* Each thread's stack, and each size of `padding`, aligns the kernels' own differently.
 */
static void run_kernels(const void *job, size_t task, int worker, Team *team) {
  volatile char padding[1 + task % 64];
  float c[CELLS];
  padding[0] = (char)worker;
  expect(padding[0] < team->threads, "worker");
  if (task < 64) {
    check_product(job, c);
    check_curves(job, c);
    check_sums(job);
  }
  times_run[task]++;
}

static bool stops_at(void *limit, double share_done) {
  return share_done > *(const double *)limit;
}

static void check_threads(const Kernels *version) {
  double limit = 1;
  Team team = {.threads = 3, .poll = stops_at, .host = &limit};
  run_tasks(&team, TASKS, run_kernels, version);
  for (size_t task = 0; task < TASKS; task++) {
    expect(times_run[task] == 1, "each task runs once");
    times_run[task] = 0;
  }
  limit = -1;
  run_tasks(&team, TASKS, run_kernels, version);
  expect(team.stopped, "an interrupt stops the team");
  for (size_t task = 0; task < TASKS; task++)
    times_run[task] = 0;
}

static double best_gigaflops(const Kernels *version) {
  float c[CELLS];
  double best = 0;
  for (int attempt = 0; attempt < 20; attempt++) {
    const clock_t start = clock();
    long rounds = 0;
    for (; clock() - start < CLOCKS_PER_SEC / 40; rounds += 50)
      for (int k = 0; k < 50; k++)
        version->multiply(ROWS, COLUMNS, DEPTH, (Strided){a, DEPTH, 1}, b, c, false);
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    best = fmax(best, 2e-9 * CELLS * DEPTH * (double)rounds / seconds);
  }
  return best;
}

int main(void) {
  for (size_t i = 0; i < sizeof a / sizeof *a; i++)
    a[i] = sinf((float)i) / 2;
  for (size_t i = 0; i < sizeof b / sizeof *b; i++)
    b[i] = cosf((float)(3 * i));
  expect(usable_threads(1000) >= 1 && usable_threads(1) == 1, "usable_threads");
  for (int index = 0; available_kernels(index); index++) {
    const Kernels *version = available_kernels(index);
    check_threads(version);
    printf("%s: right, %.1f GFLOP/s\n", version->name, best_gigaflops(version));
  }
  return 0;
}
