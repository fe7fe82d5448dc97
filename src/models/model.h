/* What the estimator knows of a model: a table of functions, and two plain arrays. */
#ifndef DYADJ_MODEL_H
#define DYADJ_MODEL_H

#include "models/table.h"
#include "numeric/memory.h"

typedef struct ModelKind ModelKind;

typedef struct {
  const ModelKind *kind;
  size_t inputs, outputs;
  double *reals;
  void *words; /* 32-bit values: weights or tree nodes */
  size_t real_count, word_count;
  void *host; /* for a model that lives in R */
} Model;

/* A block of rows to evaluate. noise, mean and draw are rows x outputs, column-major. */
typedef struct {
  size_t rows;
  const double *const *input;       /* one pointer per input column */
  const NoiseRank *noise;           /* read when draw is wanted */
  double *mean;                     /* written */
  double *draw;                     /* written, unless NULL */
  size_t first_constant, constants; /* a run of inputs that are the same in all rows */
  size_t siblings; /* rows come in runs of this many draws for one unit, or 0 */
} Block;

struct ModelKind {
  const char *name;
  const char *settings[MAX_SETTINGS + 1]; /* names for Training.settings, up to a NULL */
  bool samples;                           /* it can draw as well as predict */
  bool single_output;
  bool main_thread_only; /* evaluate calls R */

  /* Sets real_count, and a word_count that train may lower. */
  void (*measure)(const Training *training, Model *model);
  /* The part of the fit that needs LAPACK, on the main thread. May be NULL. */
  void (*solve)(const Training *training, const Moments *moments, Model *model);
  /* The rest of the fit, on any thread. May be NULL. With an arena that only counts,
   * train and evaluate lay out their memory and return. */
  void (*train)(const Training *training, Model *model, Arena *arena, Team *team);
  void (*evaluate)(const Model *model, const Block *block, Arena *arena);
  /* Whether evaluate would stay within the arrays. */
  bool (*is_valid)(const Model *model);
};

/* NULL for an unknown name. */
const ModelKind *find_model_kind(const char *name);

/* The scratch memory that evaluate needs for this many rows. */
size_t evaluation_bytes(const Model *model, size_t rows);

void evaluate_model(const Model *model, const Block *block, void *scratch);

#endif
