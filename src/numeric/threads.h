/* Runs independent tasks on several threads, and lets the user stop them. */
#ifndef DYADJ_THREADS_H
#define DYADJ_THREADS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  int threads;
  /* Called on the main thread with the share of tasks done; true means stop. It must
   * return, since nothing may jump away while threads run. */
  bool (*poll)(void *host, double share_done);
  void *host;
  int stopped;
  size_t done, total;
  const struct Run *run; /* NULL between runs */
} Team;

/* `worker` is below team->threads, and picks the scratch memory to use. */
typedef void (*TaskFunction)(const void *job, size_t task, int worker, Team *team);

/* Runs tasks 0 to count - 1 in any order. */
void run_tasks(Team *team, size_t count, TaskFunction function, const void *job);

/* Long tasks ask this every few milliseconds. Safe on any thread. */
bool team_should_stop(Team *team);

/* The threads that may be used: at most one for each processor. */
int usable_threads(int requested);

#endif
