#define _GNU_SOURCE /* NOLINT: the way to ask for POSIX, and for sched_getaffinity */

#include "numeric/threads.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

/* macOS would give a thread only half a megabyte. */
enum { STACK_BYTES = 1 << 23, MAX_THREADS = 256, POLL_NANOSECONDS = 10000000 };

/* Threads live for one run, so none is left to miss in a forked child. */
typedef struct Run {
  Team *team;
  TaskFunction function;
  const void *job;
  size_t next;
  pthread_t caller;
  pthread_mutex_t lock;
  pthread_cond_t has_ended;
  int ended; /* under the lock */
} Run;

typedef struct {
  Run *run;
  int number;
  pthread_t thread;
} Worker;

static long count_processors(void) {
#if defined(_WIN32)
  return pthread_num_processors_np();
#else
#if defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return CPU_COUNT(&allowed);
#endif
  return sysconf(_SC_NPROCESSORS_ONLN);
#endif
}

int usable_threads(int requested) {
  const long processors = count_processors();
  const int limit = processors < MAX_THREADS ? (int)processors : MAX_THREADS;
  if (requested < 1 || limit < 1)
    return 1;
  return requested < limit ? requested : limit;
}

bool team_should_stop(Team *team) {
  const int stopped = __atomic_load_n(&team->stopped, __ATOMIC_RELAXED);
  if (stopped || (team->run && !pthread_equal(pthread_self(), team->run->caller)))
    return stopped;
  const size_t done = __atomic_load_n(&team->done, __ATOMIC_RELAXED);
  if (!team->poll(team->host, team->total ? (double)done / (double)team->total : 0))
    return false;
  __atomic_store_n(&team->stopped, 1, __ATOMIC_RELAXED);
  return true;
}

static void take_tasks(Run *run, int worker) {
  Team *team = run->team;
  while (!team_should_stop(team)) {
    const size_t task = __atomic_fetch_add(&run->next, 1, __ATOMIC_RELAXED);
    if (task >= team->total)
      return;
    run->function(run->job, task, worker, team);
    __atomic_fetch_add(&team->done, 1, __ATOMIC_RELAXED);
  }
}

static void *work(void *data) {
  const Worker *worker = data;
  Run *run = worker->run;
  take_tasks(run, worker->number);
  pthread_mutex_lock(&run->lock);
  run->ended++;
  pthread_cond_signal(&run->has_ended);
  pthread_mutex_unlock(&run->lock);
  return NULL;
}

/* Returns how many started. Under a cap on memory that may be fewer than were wanted. */
static int start_workers(Run *run, Worker *workers, int wanted) {
  pthread_attr_t settings;
  if (pthread_attr_init(&settings) != 0)
    return 0;
  pthread_attr_setstacksize(&settings, STACK_BYTES);
#ifndef _WIN32
  /* R's signal handlers must run on its own thread. Workers inherit this mask. */
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
#endif
  int started = 0;
  for (; started < wanted; started++) {
    Worker *worker = workers + started;
    worker->run = run;
    worker->number = started + 1;
    if (pthread_create(&worker->thread, &settings, work, worker) != 0)
      break;
  }
#ifndef _WIN32
  pthread_sigmask(SIG_SETMASK, &before, NULL);
#endif
  pthread_attr_destroy(&settings);
  return started;
}

/* Waits briefly for the `count` workers, and says whether all have ended. */
static bool have_ended(Run *run, int count) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  until.tv_nsec += POLL_NANOSECONDS;
  until.tv_sec += until.tv_nsec / 1000000000;
  until.tv_nsec %= 1000000000;
  pthread_mutex_lock(&run->lock);
  if (run->ended < count)
    pthread_cond_timedwait(&run->has_ended, &run->lock, &until);
  const bool are_all = run->ended == count;
  pthread_mutex_unlock(&run->lock);
  return are_all;
}

void run_tasks(Team *team, size_t count, TaskFunction function, const void *job) {
  Run run = {.team = team,
             .function = function,
             .job = job,
             .caller = pthread_self(),
             .lock = PTHREAD_MUTEX_INITIALIZER,
             .has_ended = PTHREAD_COND_INITIALIZER};
  team->done = 0;
  team->total = count;
  team->run = &run;
  const int threads = count < (size_t)team->threads ? (int)count : team->threads;
  Worker workers[MAX_THREADS];
  const int started = threads > 1 ? start_workers(&run, workers, threads - 1) : 0;
  take_tasks(&run, 0);
  /* Only this thread hears an interrupt, so it listens until the others finish. */
  while (started > 0 && !have_ended(&run, started))
    team_should_stop(team);
  for (int k = 0; k < started; k++)
    pthread_join(workers[k].thread, NULL);
  pthread_cond_destroy(&run.has_ended);
  pthread_mutex_destroy(&run.lock);
  team->run = NULL;
}
