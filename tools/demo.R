# Analyses a real trial and a simulated one, and writes their plots to the given folder.
library(dyadj)
folder <- commandArgs(TRUE)[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

report <- function(fit, name) {
  print(fit)
  cat("\n")
  for (type in c("effect", "mean", "se")) {
    file <- file.path(folder, paste0(name, "-", type, ".png"))
    grDevices::png(file, width = 1050, height = 660, res = 150)
    plot(fit, type = type)
    grDevices::dev.off()
    cat("Wrote", file, "\n")
  }
  cat("\n")
}

report(dyadj(y ~ base + age | trt, MASS::epil, seed = 1), "epil")
report(dyadj(y ~ . | w, sim_lorenz96(1000, seed = 1), seed = 1), "lorenz96")
