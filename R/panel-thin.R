# Periods with too few outcomes leave the grid, so that the others are fitted as if they had never
# been there. Their estimates are NA.

# Adds to the grid the `outcome_row` of each cell, and what `all_times` there were if any is left
# out. `seen` and `arm` are by cell, with `arm` as numbers.
without_thin_periods <- function(grid, seen, arm, panel, recipe) {
  grid$outcome_row <- grid$row
  treated <- grid$treated
  plan <- decide(recipe, "thin", find_thin_periods(grid, seen, arm))
  if (!is.null(grid$unscheduled) && !grid$is_staggered) {
    labels <- c(as.character(grid$times), grid$unscheduled)
    grid$all_times <- labels_like(labels, grid$times)
  }
  if (is.null(plan)) {
    return(grid)
  }
  panel[c("times", "is_staggered")] <- grid[c("times", "is_staggered")]
  kept <- which(!plan$is_thin)
  if (recipe$mode != "off") {
    reject_blocks(
      "The sample has too few outcomes at {describe_period(panel, which.max(plan$is_thin))}.",
      i = "Remove that period's rows."
    )
  }
  if (length(kept) == 0) {
    abort(
      "small_path", "No period has two outcomes in each of two arms.",
      i = "If an arm has NA where it could only have 0, as with take-up, give it 0.",
      i = if (!is.null(panel$keys$time)) {
        "If `{panel$keys$time}` holds actual days or times, group them into visits."
      }
    )
  }
  grid$row <- with_earlier_rows(grid, plan, arm, panel)
  columns <- c(grid$baseline, treated[kept])
  for (part in c("row", "outcome_row", "expected")) {
    grid[[part]] <- grid[[part]][, columns, drop = FALSE]
  }
  grid$offsets <- grid$offsets[columns]
  grid$all_times <- grid$all_times %||% grid$times
  grid$late_times <- vec_slice(grid$times, which(plan$is_thin & plan$is_late))
  grid[c("treated", "times")] <- list(treated[seq_along(kept)], vec_slice(grid$times, kept))
  grid
}

# NULL if no treated period `is_thin`. A thin one `has_rows` if many units have a row there.
find_thin_periods <- function(grid, seen, arm) {
  seen <- seen[, grid$treated, drop = FALSE]
  if (all(seen)) {
    return(NULL)
  }
  first <- first_known(arm[, c(grid$treated, rev(grid$baseline)), drop = FALSE])
  arm <- carry_forward(cbind(first, arm[, grid$treated]))
  # By period: the outcomes of each history of arms.
  path <- arm[, 1]
  counts <- lapply(seq_len(ncol(seen)), function(t) {
    pair <- path * (max(arm[, t + 1], 0, na.rm = TRUE) + 1) + arm[, t + 1]
    path <<- match(pair, sort(unique(pair)))
    tabulate(path[seen[, t]], max(path, 1, na.rm = TRUE))
  })
  total <- colSums(seen)
  later <- rev(cummax(rev(total)))
  is_empty <- vapply(counts, function(count) sum(count >= 2) < min(length(count), 2), NA)
  is_stray <- 10 * total <= later & vapply(counts, min, 0) < min_visit_outcomes
  if (any(is_empty | is_stray)) {
    rows <- colSums(!is.na(grid$row[, grid$treated, drop = FALSE]))
    late <- colSums(!grid$expected[, grid$treated, drop = FALSE])
    list(
      is_thin = is_empty | is_stray, has_rows = 2 * rows > rev(cummax(rev(rows))),
      is_late = is_mostly_late(late, colSums(!seen))
    )
  }
}

# Whether outcomes are `lacking` mainly because they are `late`: not yet due.
is_mostly_late <- function(late, lacking) {
  2 * late > lacking
}

# A period may have its arms and covariates, and lack only outcomes. The next period then takes its
# rows for those, since its own covariates come after that period's treatment.
with_earlier_rows <- function(grid, plan, arm, panel) {
  row <- grid$row
  kept <- which(!plan$is_thin)
  for (t in rev(which(plan$is_thin & plan$has_rows & seq_along(plan$is_thin) < max(kept)))) {
    columns <- grid$treated[c(t, kept[kept > t][1])]
    if (any(arm[, columns[1]] != arm[, columns[2]], na.rm = TRUE)) {
      abort(
        "period", "Arms change after {describe_period(panel, t)}, which has too few outcomes.",
        i = "If treatment began later, give `start`. Otherwise add that period's outcomes."
      )
    }
    row[, columns[2]] <- row[, columns[1]]
  }
  row
}

# A unit whose rows all lie outside the grid, as after a left join, still has an arm and covariates.
with_unplaced_units <- function(grid, panel) {
  first <- grid$treated[1]
  if (anyNA(grid$row[, first])) {
    is_placed <- logical(length(panel$unit))
    is_placed[c(grid$row, grid$outcome_row)] <- TRUE
    lacking <- which(is.na(first_known(grid$row[, grid$treated, drop = FALSE])))
    grid$row[lacking, first] <- which(!is_placed)[match(lacking, panel$unit[!is_placed])]
  }
  grid
}

match_labels <- function(times, table) {
  plain <- function(times) if (is.factor(times)) as.character(times) else as.vector(unclass(times))
  match(plain(times), plain(table))
}
