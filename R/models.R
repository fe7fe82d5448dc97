# A model is a label, the name of its engine in C, and functions of the training data.
#
#   settings(rows)   the engine's settings for that many training rows
#   family(values)   the law of one output
#   is_linear        its mean is linear in its inputs, so that rollouts need no draws
new_model <- function(label, kind, settings = function(rows) list(),
                      family = function(values) "gaussian", is_linear = FALSE) {
  list(label = label, kind = kind, settings = settings, family = family, is_linear = is_linear)
}

# In the order of the enum Family in C.
families <- c("gaussian", "binary", "zero-inflated", "count")

net_settings <- function(rows) {
  list(
    hidden = 32, steps = 1500, batch = 64, rate = 0.01,
    sparsity = 1, decay = 0.1, relief = 1, patience = 0.5
  )
}

builtin_models <- list(
  linear = new_model("least squares", "ols", is_linear = TRUE),
  forest = new_model("random forest", "forest", function(rows) list(trees = 100, min_split = 2)),
  mlp = new_model("Gaussian MLP", "net", net_settings)
)

# The names that users give, and the models behind them. When the outcome and transition
# models are the same one, a single fit both predicts and draws Y.
model_names <- list(
  outcome = c(auto = "linear", ols = "linear", forest = "forest", mlp = "mlp"),
  transition = c(auto = "linear", var = "linear", mlp = "mlp")
)

find_model <- function(model, role) {
  known <- model_names[[role]]
  builtin_models[[known[[check_choice(model, names(known), role)]]]]
}

predict_model <- function(fitted, x, runtime) {
  .Call(C_predict, fitted, x, NULL, runtime)
}
