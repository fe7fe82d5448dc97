/* The .Call entry points. */
#ifndef DYADJ_ENTRIES_H
#define DYADJ_ENTRIES_H

#include <Rinternals.h>

/* fit_entries.c */
SEXP call_assign_folds(SEXP group, SEXP folds, SEXP key);
SEXP call_fit_models(SEXP tables, SEXP requests, SEXP runtime);
SEXP call_predict(SEXP model, SEXP x, SEXP noise, SEXP runtime);

/* rollout_entry.c */
SEXP call_roll_out(SEXP history, SEXP rows, SEXP unit, SEXP layout, SEXP steps,
                   SEXP knows_y, SEXP draws, SEXP thresholds, SEXP key, SEXP runtime);

/* score_entries.c */
SEXP call_sum_stages(SEXP y, SEXP included, SEXP stages);
SEXP call_calibrate(SEXP y, SEXP rows, SEXP stages);
SEXP call_score(SEXP targets, SEXP rows, SEXP runtime);
SEXP call_score_block(SEXP targets, SEXP units, SEXP totals, SEXP runtime);

/* column_entries.c */
SEXP call_bind_columns(SEXP columns, SEXP rows, SEXP centre, SEXP spread);
SEXP call_combine_columns(SEXP blocks, SEXP combinations, SEXP offsets);
SEXP call_combined_powers(SEXP x, SEXP combinations, SEXP group, SEXP groups, SEXP power);
SEXP call_combined_variances(SEXP covariance, SEXP combinations);
SEXP call_column_scales(SEXP columns, SEXP rows);
SEXP call_quadratic_forms(SEXP x, SEXP columns, SEXP symmetric);
SEXP call_cross_products(SEXP columns, SEXP rows);
SEXP call_largest_size(SEXP values);
SEXP call_baseline_shapes(SEXP y, SEXP least, SEXP recency);

/* chain_entries.c */
SEXP call_sum_chain(SEXP rows, SEXP law, SEXP weight, SEXP steps);
SEXP call_sum_seen(SEXP rows);
SEXP call_chain_errors(SEXP fitted, SEXP paths, SEXP runtime);
SEXP call_fill_gaps(SEXP rows, SEXP law, SEXP groups);
SEXP call_regress(SEXP products, SEXP group, SEXP penalty, SEXP rows, SEXP chooses,
                  SEXP redundant);

/* inference_entries.c */
SEXP call_multiplicities(SEXP correlation, SEXP limits, SEXP runtime);
SEXP call_draw_again(SEXP clusters, SEXP count, SEXP key, SEXP runtime);
SEXP call_pseudo_outcomes(SEXP units, SEXP grid, SEXP places);
SEXP call_gaussian_draws(SEXP covariance, SEXP replicates, SEXP key, SEXP runtime);
SEXP call_two_point_draws(SEXP influence, SEXP replicates, SEXP law, SEXP key,
                          SEXP runtime);

/* hash_entries.c */
SEXP call_hash_rows(SEXP columns, SEXP key);
SEXP call_sum_hashes(SEXP columns, SEXP key, SEXP runtime);

/* key_entries.c */
SEXP call_number_runs(SEXP column);
SEXP call_count_groups(SEXP index);
SEXP call_number_few(SEXP column);
SEXP call_sum_into_rows(SEXP values, SEXP row, SEXP rows);

/* row_entries.c */
SEXP call_gather(SEXP values, SEXP places);
SEXP call_last_true(SEXP x);
SEXP call_take_columns(SEXP x, SEXP columns);
SEXP call_place_rows(SEXP unit, SEXP column, SEXP size);
SEXP call_stack_rows(SEXP pieces);
SEXP call_add_to_rows(SEXP totals, SEXP rows, SEXP values);

/* sim_entry.c */
SEXP call_lorenz96(SEXP state, SEXP forcing, SEXP steps, SEXP step, SEXP runtime);

/* probe_entries.c */
SEXP call_usable_threads(SEXP requested);
SEXP call_use_kernels(SEXP name);
SEXP call_run_kernel(SEXP sizes, SEXP repeats);
SEXP call_net_gradient(SEXP x, SEXP target, SEXP family, SEXP hidden, SEXP weights);

#endif
