# Coverage in small trials: simulated, and real ones whose arms are reassigned at random, so that
# the true effect is zero.
source("data-raw/replicate.R")

# Repeats would take eight times as long, and only lessen the noise.
once <- dyadj_control(repeats = 1)

reassigned <- function(name, formula, data, id) {
  unit <- as.integer(factor(data[[id]]))
  runs <- replicate_saved(name, 500, function(seed) {
    set.seed(seed)
    data$arm <- sample(rep_len(0:1, max(unit)))[unit]
    tidy(dyadj(formula, data, id = id, seed = seed, control = once))
  })
  performance(name, runs, numeric(nrow(runs) / 500))
}

# The first 25 units of each arm.
balanced_panel <- function(seed) {
  panel <- sim_lorenz96(150, seed = seed)
  panel[stats::ave(panel$id, panel$w, panel$time, FUN = seq_along) <= 25, ]
}
small <- replicate_saved("25 per arm", 500, function(seed) {
  tidy(dyadj(y ~ . | w, balanced_panel(seed), seed = seed, control = once))
})

chicks <- as.data.frame(ChickWeight)
chicks$hatched <- stats::ave(chicks$weight, chicks$Chick, FUN = function(weight) weight[1])
chicks <- chicks[chicks$Time > 0 & stats::ave(chicks$Time, chicks$Chick, FUN = length) == 12, ]

save_results(rbind(
  performance("Lorenz-96, 25 per arm", small, true_effects(sim_lorenz96(50))$effect),
  reassigned("MASS::epil", y ~ base + age | arm, MASS::epil, "subject"),
  reassigned("ChickWeight", weight ~ hatched + Diet | arm, chicks, "Chick")
), "small")
