# Under dropout, the default's doubly robust estimator takes the linear fit's forecasts, and moves
# them by regression towards the learned ones and, within each arm, by the last outcome.
#
# Its retention and learned models come from a fitted `dynamic` estimator, and its chain from a
# `linear` one.
with_linear_forecasts <- function(dynamic, linear, dataset) {
  model <- linear$own$model
  learnt <- c(dynamic$own$learnt, list(forecaster = dynamic$models))
  settings <- dynamic_settings(
    learnt$plan, read_chain_forecasts, has_offset = TRUE, chain = model$chain,
    numbered = numbered_design(dataset, dynamic$outcome), fits = lapply(model$fits, function(fit) {
      list(
        law = fit$law["weights"], inflation = overfit_allowance(fit, model$chain),
        levels = stratum_levels(fit, model$chain)
      )
    })
  )
  estimator <- dynamic_estimator(dataset, dynamic$outcome, learnt, settings = settings)
  estimator$own$numbered <- NULL
  estimator
}

# By period: a factor for the residuals. Slopes with the mean leverage h hide that share of their
# variance, and their own errors add as much. The scorer allows for the arms and the strata.
overfit_allowance <- function(fit, chain) {
  leverage <- unlist(Map(function(link, fitted) {
    min(sum(fitted$freedom[link$group > 0]) / max(fitted$rows, 1), 0.5)
  }, chain$links, fit$links))[outcome_links(chain)]
  1 / (1 - cumsum(leverage) / seq_along(leverage))
}

read_chain_forecasts <- function(state, own, runtime) {
  # The chain numbers the strata as all the data do.
  rows <- chain_rows(state$panel, own$numbered %||% state$design, own$chain)
  known <- new.env()
  function(target, recipe) {
    included <- sampling_weights(state$design, target$subgroup)
    input <- target_input(state, target, FALSE, recipe, included)
    limits <- decide(recipe, "limits", range(values_of(input$y)))
    subgroup <- target$subgroup %||% 1
    fit <- own$fits[[subgroup]]
    candidates <- function() {
      # A pass that only adds up the weights runs no models.
      if (is.null(input$gates[[1]]$predictions)) {
        return(vector("list", length(input$gates)))
      }
      news <- once(known, paste(subgroup), chain_news(rows, fit$law))
      # A block's own rows may suggest that more is known at a gate than the sample's did.
      before <- vapply(input$gates, function(gate) {
        decide(recipe, paste("known at", gate$position), variables_before(gate, own$chain)) %||% 0L
      }, 0L)
      forecasts <- chain_forecasts(own$chain, fit$law, rows, news, target, cummax(before))
      learned <- lapply(input$gates, function(gate) {
        is_used <- function(found) found$is_forecast && !isTRUE(state$plan$is_linear_only)
        gate$predictions <- Filter(is_used, gate$predictions)
        lapply(predictions_for(gate, target$period, limits), values_of)
      })
      # Where the learned forecasts are not renewed, the last ones still hold.
      latest <- pmax(cummax(seq_along(learned) * (lengths(learned) > 0)), 1)
      Map(function(forecast, gate, learned) {
        departures <- lapply(learned, `-`, forecast)
        c(list(forecast), departures, last_outcome(gate, state$panel, fit, rows))
      }, forecasts, input$gates, learned[latest])
    }
    added <- list(candidates = candidates, inflation = fit$inflation[target$period])
    with_composite_values(replace(input, names(added), added), state$panel, target$period)
  }
}

# By gate: the forecast of a target's outcome from the variables `known` there. It leaves out the
# offsets of absorbed strata, which rest on the outcome itself. They cancel between the arms.
chain_forecasts <- function(chain, law, rows, news, target, known) {
  reduced <- reduced_form(law)
  fixed <- fixed_positions(chain)
  variable <- outcome_variables(chain)[target$period]
  slopes <- reduced$slopes[fixed, , drop = FALSE] + lifted_slopes(chain, target$path)
  first <- c(rows$values[, fixed, drop = FALSE] %*% slopes[, variable]) +
    sum(reduced$slopes[chain$cells[target$path, ], variable])
  steps <- Map(function(from, to) {
    added <- from + seq_len(to - from)
    c(news[, added, drop = FALSE] %*% reduced$carry[added, variable])
  }, c(0, known)[seq_along(known)], known)
  forecasts <- Reduce(`+`, c(list(first), steps), accumulate = TRUE)[-1]
  lapply(forecasts, function(forecast) forecast * chain$spread[variable] + chain$centre[variable])
}

# Units x variables: what each adds to the earlier ones. A variable that was not seen adds nothing,
# since filling it from later ones would let a forecast see the future.
chain_news <- function(rows, law) {
  values <- rows$values
  news <- array(0, dim(rows$is_gap))
  for (k in seq_len(ncol(news))) {
    residual <- c(weighted_sums(values, law$weights[, k, drop = FALSE]))
    news[, k] <- residual * (rows$reach >= k & !rows$is_gap[, k])
    column <- ncol(values) - ncol(news) + k
    values[, column] <- values[, column] - residual + news[, k]
  }
  news
}

# How many of a chain's variables are known at a gate.
variables_before <- function(gate, chain) {
  variables <- chain$variables
  is_known_now <- if (gate$period == 1) gate$kind == "retention" else gate$knows_x
  is_now <- variables$period == gate$period & variables$covariate != 0
  sum(variables$period < gate$period | (is_now & is_known_now))
}

# Candidates at a gate. With the last outcome's level in any stratum, the slope on it is the one
# within strata. Slopes cannot be negative, so each column enters with both signs.
last_outcome <- function(gate, panel, fit, rows) {
  last <- gate$period - 1
  columns <- if (gate$kind == "retention" && last == 0) {
    list(panel$y_before)
  } else if (gate$kind == "retention") {
    list(panel$y[, last], fit$levels[[last]][rows$stratum])
  }
  columns <- Filter(length, columns)
  c(columns, lapply(columns, `-`))
}
