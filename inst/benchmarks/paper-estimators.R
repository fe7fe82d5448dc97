published <- function(outcome, transition, ...) {
  list(method = "paper", outcome = outcome, transition = transition, control = dyadj_control(...))
}
rival <- function(method, ...) list(method = method, control = dyadj_control("paper"), ...)
estimators <- list(
  "Empirical" = rival("empirical"),
  "OLS-VAR" = published("ols", "var"),
  "OLS-MLP" = published("ols", "mlp"),
  "RF-VAR" = published("forest", "var"),
  "RF-MLP" = published("forest", "mlp"),
  "Default" = list(),
  "G-formula" = rival("gformula", outcome = "forest", transition = "mlp"),
  "AIPW" = rival("aipw", outcome = "forest"),
  "Baseline AIPW" = rival("baseline", outcome = "forest"),
  "16 draws" = published("forest", "mlp", draws = 16),
  "64 draws" = published("forest", "mlp", draws = 64),
  "256 draws" = published("forest", "mlp", draws = 256)
)
