# Draws the README's plot, and prints the output shown beside it.
library(dyadj)
fit <- dyadj(y ~ . | w, sim_lorenz96(1000, rotation = "paper", seed = 1), seed = 1)
print(fit)
grDevices::png("man/figures/effects.png", width = 760, height = 400, res = 105)
plot(fit)
invisible(grDevices::dev.off())
