#include "bridge/entries.h"
#include "numeric/kernels.h"
#include "numeric/random.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* The cast through void (*)(void) tells the compiler that the change of type is meant. */
#define ENTRY(name, arguments)                                                           \
  { #name, (DL_FUNC)(void (*)(void))call_##name, arguments }

static const R_CallMethodDef ENTRIES[] = {
    ENTRY(assign_folds, 3),    ENTRY(fit_models, 3),         ENTRY(predict, 4),
    ENTRY(roll_out, 10),       ENTRY(sum_stages, 3),         ENTRY(calibrate, 3),
    ENTRY(score, 3),           ENTRY(gaussian_draws, 4),     ENTRY(two_point_draws, 5),
    ENTRY(lorenz96, 5),        ENTRY(usable_threads, 1),     ENTRY(hash_rows, 2),
    ENTRY(run_kernel, 2),      ENTRY(use_kernels, 1),        ENTRY(net_gradient, 5),
    ENTRY(sum_chain, 4),       ENTRY(fill_gaps, 3),          ENTRY(regress, 6),
    ENTRY(number_runs, 1),     ENTRY(count_groups, 1),       ENTRY(sum_into_rows, 3),
    ENTRY(score_block, 4),     ENTRY(bind_columns, 4),       ENTRY(cross_products, 2),
    ENTRY(baseline_shapes, 3), ENTRY(sum_seen, 1),           ENTRY(chain_errors, 3),
    ENTRY(combine_columns, 3), ENTRY(number_few, 1),         ENTRY(gather, 2),
    ENTRY(take_columns, 2),    ENTRY(place_rows, 3),         ENTRY(stack_rows, 1),
    ENTRY(sum_hashes, 3),      ENTRY(largest_size, 1),       ENTRY(add_to_rows, 3),
    ENTRY(column_scales, 2),   ENTRY(quadratic_forms, 3),    ENTRY(combined_powers, 5),
    ENTRY(multiplicities, 3),  ENTRY(draw_again, 4),         ENTRY(pseudo_outcomes, 3),
    ENTRY(last_true, 1),       ENTRY(combined_variances, 2), {NULL, NULL, 0}};

attribute_visible void R_init_dyadj(DllInfo *dll);

void R_init_dyadj(DllInfo *dll) {
  R_registerRoutines(dll, NULL, ENTRIES, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  kernels_init();
  random_init();
}
