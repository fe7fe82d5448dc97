# A gate is a point on a path where units may leave it:
#
#   period   it comes just before this period's treatment
#   weight   by unit: 0 if the unit is not on the path after the gate
#
# Only gates that some unit fails need a Gamma, which is why the paper's sum telescopes.
path_gates <- function(path, design, plan) {
  reach <- design$reach[, path]
  periods <- seq_len(ncol(design$paths))
  branches <- unique(reach[reach < max(periods)]) + 1L
  wanted <- switch(plan$method,
    aipw = periods,
    gformula = ,
    baseline = 1L,
    dynamic = if (plan$recursion == "full") periods
  )
  lapply(sort(union(branches, wanted)), function(period) {
    list(period = period, weight = as.double(reach >= period), is_branch = period %in% branches)
  })
}
