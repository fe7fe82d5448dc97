#define _POSIX_C_SOURCE 200809L /* NOLINT: the standard way to ask for nanosleep */

#include "numeric/threads.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#ifdef _OPENMP
#include <omp.h>
#define OMP(directive) _Pragma(#directive)
#else
#define OMP(directive)
#endif

enum { STACK_BYTES = 1 << 24 };

static long process_at_load;

void threads_init(void) {
  process_at_load = (long)getpid();
}

int usable_threads(int requested) {
  int limit = 1;
#ifdef _OPENMP
  limit = omp_get_num_procs();
  if (omp_get_thread_limit() < limit)
    limit = omp_get_thread_limit();
#endif
  /* A forked child inherits the OpenMP pool without its threads, and would hang. */
  if (requested < 1 || (long)getpid() != process_at_load)
    return 1;
  return requested < limit ? requested : limit;
}

static int this_worker(void) {
#ifdef _OPENMP
  return omp_get_thread_num();
#else
  return 0;
#endif
}

static size_t tasks_done(const Team *team) {
  size_t done;
  OMP(omp atomic read)
  done = team->done;
  return done;
}

bool team_should_stop(Team *team) {
  int stopped;
  OMP(omp atomic read)
  stopped = team->stopped;
  if (stopped || this_worker() != 0)
    return stopped;
  if (!team->poll(team->host,
                  team->total ? (double)tasks_done(team) / (double)team->total : 0))
    return false;
  OMP(omp atomic write)
  team->stopped = 1;
  return true;
}

static void take_tasks(Team *team, size_t *next, TaskFunction function, const void *job) {
  while (!team_should_stop(team)) {
    size_t task;
    OMP(omp atomic capture)
    task = (*next)++;
    if (task >= team->total)
      return;
    function(job, task, this_worker(), team);
    OMP(omp atomic update)
    team->done++;
  }
}

/* Only the main thread hears an interrupt, so it listens until the others finish. */
static void listen_until_done(Team *team) {
#ifdef _OPENMP
  const struct timespec pause = {0, 50000};
  while (tasks_done(team) < team->total && !team_should_stop(team))
    nanosleep(&pause, NULL);
#else
  /* There are no others, and MinGW may lack nanosleep(). */
  (void)tasks_done(team);
#endif
}

/* OpenMP ends the process if it cannot start a thread, as under a cap on memory. */
static bool has_room_for_stacks(int threads) {
  static int started = 1;
  if (threads <= started)
    return true;
  void *volatile room = malloc((size_t)threads * STACK_BYTES);
  if (!room)
    return false;
  free(room);
  started = threads;
  return true;
}

void run_tasks(Team *team, size_t count, TaskFunction function, const void *job) {
  size_t next = 0;
  team->done = 0;
  team->total = count;
  if (team->threads == 1 || count < 2 || !has_room_for_stacks(team->threads)) {
    take_tasks(team, &next, function, job);
    return;
  }
  OMP(omp parallel num_threads(team->threads)) {
    take_tasks(team, &next, function, job);
    if (this_worker() == 0)
      listen_until_done(team);
  }
}
