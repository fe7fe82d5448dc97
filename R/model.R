# A model is a label, and either the name of an engine in C or a function in R.
#
#   settings(rows)   the engine's settings for that many training rows
#   family(values)   the law of one output, from its training values
#   is_linear        its mean is linear in its inputs, so that rollouts need no draws
#   fit(x, y, task)  fits in R, and returns a model as the C code reads it; see fit_in_r()
new_model <- function(label, kind = NULL, settings = function(rows) list(),
                      family = function(values) "gaussian", is_linear = FALSE, fit = NULL) {
  model <- list(
    label = label, kind = kind, settings = settings, family = family,
    is_linear = is_linear, fit = fit
  )
  structure(model, class = "dyadj_model")
}

# In the order of the enum Family in C.
families <- c("gaussian", "binary", "zero-inflated", "count")

family_from_type <- function(values) {
  limits <- c(min(values), max(values))
  are_limits <- function(values) all(values == limits[1] | values == limits[2])
  if (limits[1] < limits[2] && are_limits(utils::head(values, 32)) && are_limits(values)) {
    return("binary")
  }
  if (limits[1] != 0 || mean(values == 0) < 0.1) {
    return("gaussian")
  }
  if (all(values == round(values))) "count" else "zero-inflated"
}

family_ziln <- function(values) {
  if (min(values) >= 0) "zero-inflated" else "gaussian"
}

net_settings <- function(rows) {
  list(
    hidden = 32, steps = min(round(80 * sqrt(rows)), 8000), batch = if (rows < 20000) 64 else 128,
    rate = 0.01, sparsity = 1.25, patience = 0.7
  )
}

builtin_models <- list(
  linear = new_model("least squares", "ols", is_linear = TRUE),
  ridge = new_model("ridge regression", "ridge", is_linear = TRUE),
  lasso = new_model("lasso", is_linear = TRUE, fit = function(x, y, task) fit_lasso(x, y, task)),
  forest = new_model("random forest", "forest", function(rows) list(trees = 100, min_split = 2)),
  light_forest = new_model("forest", "forest", function(rows) list(trees = 50, min_split = 5)),
  boost = new_model("boosted trees", "boost", function(rows) {
    list(trees = 600, depth = 4, rate = 0.05, min_leaf = 5, patience = 40)
  }),
  mlp = new_model("Gaussian MLP", "net", net_settings),
  ziln = new_model("zero-inflated log-normal MLP", "net", net_settings, family_ziln),
  typed_mlp = new_model("MLP", "net", net_settings, family_from_type)
)

# The names that users give, and the models behind them. When the outcome and transition
# models are the same one, a single fit both predicts and draws Y.
model_names <- list(
  outcome = c(ols = "linear", lasso = "lasso", forest = "forest", boost = "boost", mlp = "mlp"),
  transition = c(var = "linear", mlp = "mlp", ziln = "ziln")
)

# Returns NULL for "auto", which is settled once the data are known.
find_model <- function(model, role) {
  maker <- c(outcome = "dyadj_learner", transition = "dyadj_sampler")[[role]]
  if (inherits(model, maker)) {
    return(model)
  }
  known <- model_names[[role]]
  if (!is_string(model) || !model %in% c("auto", names(known))) {
    choices <- quoted(c("auto", names(known)))
    reject_argument(role, model, sprintf("one of %s, or made by `%s()`", choices, maker))
  }
  if (model == "lasso") {
    check_installed("glmnet", "The lasso")
  }
  if (model != "auto") builtin_models[[known[[model]]]]
}

predict_model <- function(fitted, x, runtime) {
  if (is.null(fitted$use)) .Call(C_predict, fitted, x, NULL, runtime) else use_in_r(fitted, x)
}
