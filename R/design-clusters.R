# The usual errors would be far too small if groups were randomized, and the call does not say so.
# Such groups fix the arm beyond chance, and their members have similar outcomes. A likeness too
# slight to show can still matter, so a column's name may stand for it.
check_clusters_named <- function(block) {
  panel <- block$panels[[1]]
  cluster <- block$designs[[1]]$cluster
  leaders <- first_members(cluster)
  arm <- panel$arm[leaders, 1]
  columns <- c(panel$ids, block$traits[!grepl("_before(_mean)?$", names(block$traits))])
  groups <- Filter(length, lapply(Filter(could_be_groups, columns), function(values) {
    by_unit <- vctrs::vec_group_id(values)
    if (max(by_unit) < length(arm) && all(by_unit == by_unit[leaders][cluster])) by_unit[leaders]
  }))
  for (name in names(Filter(function(group) fixes_arm(group, arm), groups))) {
    group <- groups[[name]]
    # A label such as "drug at site 3" has the likeness of its site, which holds every arm.
    sites <- Filter(function(site) !varies_within(site, group) && varies_within(arm, site), groups)
    site <- c(sites[which.max(vapply(sites, max, 0))], list(rep(1, length(arm))))[[1]]
    chances <- vapply(block$panels, chance_of_likeness, 0, cluster, data.frame(group, site, arm))
    if (any(chances < 0.01 / length(chances), grepl("cluster", tolower(name)), na.rm = TRUE)) {
      abort(
        "cluster", "Units with the same `{name}` share their arm, and look like clusters.",
        i = "If those groups were randomized, give `cluster = {quoted(name)}`.",
        i = "If each is one unit, give `id` and `time`. If neither, give `cluster = NA`."
      )
    }
  }
}

could_be_groups <- function(values) {
  !anyNA(values) && !(is.double(values) && any(unclass(values) %% 1 != 0))
}

# Whether each arm has three or more groups of its own, beyond chance.
fixes_arm <- function(group, arm) {
  chance <- sum(proportions(tabulate(arm))^2)^(length(arm) - max(group))
  chance < false_refusal_rate && !varies_within(arm, group) &&
    min(rowsum(1 - duplicated(group), arm)) >= 3
}

# The p-value of an analysis of variance between groups, on the ranks of mean outcomes. It is the
# lesser of those without and with the covariates that vary within groups. `by` is by cluster.
chance_of_likeness <- function(panel, cluster, by) {
  counts <- rowSums(panel$seen)
  sums <- rowsum(cbind(counts, rowSums(panel$y * panel$seen), counts * panel$carried), cluster)
  by <- by[sums[, 1] > 0, ]
  means <- signif(sums[, -1, drop = FALSE] / sums[, 1], 10)[sums[, 1] > 0, , drop = FALSE]
  varying <- setdiff(which(apply(means, 2, varies_within, by$group)), 1)
  x <- means[, utils::head(varying, min(nrow(by) %/% 10, 50)), drop = FALSE]
  sizes <- lengths(lapply(by, unique))
  df <- c(sizes[["group"]] - sizes[["site"]] - sizes[["arm"]] + 1, nrow(by) - sizes[["group"]])
  within <- function(x, group) apply(cbind(x), 2, function(x) x - stats::ave(x, group))
  arms <- within(outer(by$arm, unique(by$arm), `==`), by$site)
  chance <- function(y) {
    y <- rank(signif(y, 8))
    ratio <- sum(stats::.lm.fit(arms, within(y, by$site))$residuals^2) / sum(within(y, by$group)^2)
    stats::pf((ratio - 1) * df[2] / df[1], df[1], df[2], lower.tail = FALSE)
  }
  adjusted <- stats::.lm.fit(cbind(1, by$arm, x), means[, 1])$residuals
  # Between the arms of a few sites, an effect that varies is the likelier cause.
  is_crossing <- sizes[["site"]] <= 5 && sizes[["group"]] <= sizes[["site"]] * sizes[["arm"]]
  if (all(df > 0) && !is_crossing) min(chance(means[, 1]), chance(adjusted)) else NA
}
