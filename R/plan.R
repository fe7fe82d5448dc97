methods <- c(
  dynamic = "Dynamic regression adjustment",
  baseline = "Baseline adjustment (AIPW)",
  aipw = "One-step AIPW",
  gformula = "G-formula",
  empirical = "Unadjusted means"
)

# Everything that decides how the means are estimated.
make_plan <- function(method, outcome, transition, control) {
  c(
    control[c("preset", "pooled", "history", "draws", "recursion")],
    list(
      method = method,
      outcome = if (method != "empirical") outcome,
      transition = if (method %in% c("dynamic", "gformula")) transition
    )
  )
}

estimate_means <- function(panel, design, plan, key, runtime) {
  check_training_size(design, ncol(panel$y))
  layout <- history_layout(panel, plan)
  problem <- list(
    panel = panel, design = design, plan = plan,
    layout = layout, history = history_matrix(panel, layout)
  )
  means <- score_means(panel$y, design$reach, predict_gammas(problem, key, runtime))
  if (plan$method == "gformula") list(estimate = means$terms[, "plug_in"]) else means
}
