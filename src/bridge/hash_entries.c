#include "bridge/entries.h"
#include "bridge/team.h"
#include "bridge/values.h"
#include "numeric/hash.h"
#include "numeric/memory.h"

#include <math.h>

/* Rows are hashed in batches that stay in the cache. */
enum { BATCH = 512, TASK_ROWS = 128 * BATCH };

/* One of the pointers is set. */
typedef struct {
  const SEXP *texts;
  const int *ints;
  const double *doubles;
} Key;

typedef struct {
  const Key *keys;
  size_t count, rows;
  Stream start;
  bool has_text;
  double *totals; /* by worker */
} Hashing;

static Hashing read_hashing(SEXP columns, SEXP key) {
  const size_t count = list_length(columns, "columns");
  ensure(count > 0, "columns");
  Key *keys = allocate(count, sizeof(Key));
  Hashing hashing = {.keys = keys,
                     .count = count,
                     .start = read_key(key),
                     .rows = (size_t)Rf_xlength(VECTOR_ELT(columns, 0))};
  for (size_t j = 0; j < count; j++) {
    SEXP column = VECTOR_ELT(columns, (R_xlen_t)j);
    ensure(Rf_isVectorAtomic(column) && (size_t)XLENGTH(column) == hashing.rows,
           "columns");
    if (TYPEOF(column) == STRSXP)
      keys[j].texts = STRING_PTR_RO(column);
    else if (TYPEOF(column) == INTSXP || TYPEOF(column) == LGLSXP)
      keys[j].ints = TYPEOF(column) == INTSXP ? INTEGER_RO(column) : LOGICAL_RO(column);
    else
      keys[j].doubles = read_doubles(column, hashing.rows, "columns");
    hashing.has_text |= TYPEOF(column) == STRSXP;
  }
  return hashing;
}

/* An integer hashes as the equal double, since files and databases may return either. */
static void add_column(Key key, size_t first, size_t rows, Stream *hash) {
  const int absent = NA_INTEGER;
  for (size_t i = 0; key.texts && i < rows; i++)
    hash[i] = hash_text(hash[i], CHAR(key.texts[first + i]));
  for (size_t i = 0; key.ints && i < rows; i++) {
    const int value = key.ints[first + i];
    hash[i] = hash_number(hash[i], value == absent ? NAN : (double)value);
  }
  for (size_t i = 0; key.doubles && i < rows; i++)
    hash[i] = hash_number(hash[i], key.doubles[first + i]);
}

/* Writes a number for each row of the batch that begins at `first`. Returns how many. */
static size_t hash_batch(const Hashing *hashing, size_t first, double *uniform) {
  const size_t size = smaller(BATCH, hashing->rows - first);
  Stream hash[BATCH];
  for (size_t i = 0; i < size; i++)
    hash[i] = hashing->start;
  for (size_t j = 0; j < hashing->count; j++)
    add_column(hashing->keys[j], first, size, hash);
  for (size_t i = 0; i < size; i++)
    uniform[i] = random_uniform(hash + i);
  return size;
}

/* For each row of some columns, a number between 0 and 1 that is fixed by its values. */
SEXP call_hash_rows(SEXP columns, SEXP key) {
  const Hashing hashing = read_hashing(columns, key);
  SEXP result = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)hashing.rows));
  for (size_t first = 0; first < hashing.rows; first += BATCH)
    hash_batch(&hashing, first, REAL(result) + first);
  UNPROTECT(1);
  return result;
}

static void add_hashes(const void *data, size_t task, int worker, Team *team) {
  (void)team;
  const Hashing *hashing = data;
  const size_t end = smaller((task + 1) * TASK_ROWS, hashing->rows);
  double uniform[BATCH], total = 0;
  for (size_t first = task * TASK_ROWS; first < end; first += BATCH)
    for (size_t i = 0, size = hash_batch(hashing, first, uniform); i < size; i++)
      total += ceil(uniform[i] * (1 << 22));
  hashing->totals[worker] += total;
}

/* The sum of those numbers as whole ones of 22 bits, which is exact in any order. */
SEXP call_sum_hashes(SEXP columns, SEXP key, SEXP runtime) {
  Hashing hashing = read_hashing(columns, key);
  Team *team = open_team(runtime);
  /* Only the main thread may read R's strings. */
  if (hashing.has_text)
    team->threads = 1;
  hashing.totals = allocate((size_t)team->threads, sizeof(double));
  run_tasks(team, round_up(hashing.rows, TASK_ROWS) / TASK_ROWS, add_hashes, &hashing);
  close_team(team);
  double total = 0;
  for (int worker = 0; worker < team->threads; worker++)
    total += hashing.totals[worker];
  return Rf_ScalarReal(total);
}
