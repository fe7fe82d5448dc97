# The default's standard error against the best of three rivals, on unlike simulated designs.
source("data-raw/replicate.R")
source("data-raw/designs.R")
source("inst/benchmarks/yardstick.R")

# Lin's regression with HC2 errors. These treat the covariates as fixed, so the variance of the
# fitted effect across units, less its noise, is added to make it an error of the population effect.
lin_error <- function(y, w, x) {
  fit <- estimatr::lm_robust(y ~ w * x)
  slopes <- ncol(x) + 2 + seq_len(ncol(x))
  spread <- stats::var(c(x %*% fit$coefficients[slopes]))
  noise <- sum(stats::cov(x) * fit$vcov[slopes, slopes])
  sqrt(fit$std.error[[2]]^2 + max(spread - noise, 0) / nrow(x))
}

rivals <- function(panel) {
  baseline <- panel[panel$time == 1, ]
  x <- scale(as.matrix(baseline[grep("^x", names(panel))]), scale = FALSE)
  data.frame(
    lin = vapply(split(panel$y, panel$time), lin_error, 0, baseline$w, x),
    ranger = ranger_aipw(panel, threads = 1)$std.error,
    ranger_defaults = ranger_aipw(panel, floor(sqrt(ncol(x))), 5, threads = 1)$std.error
  )
}

results <- lapply(names(designs), function(name) {
  ours <- replicate_saved(name, 8, function(seed) {
    effects <- summary(dyadj(y ~ . | w, designs[[name]](1000, seed), seed = seed))$effects
    with(effects, data.frame(time, default = std.error, unadjusted = unadjusted.std.error))
  })
  theirs <- replicate_saved(name, 8, function(seed) {
    set.seed(seed)
    rivals(designs[[name]](1000, seed))
  }, version = paste0("rivals-", substr(tools::md5sum("data-raw/designs.R"), 1, 8)))
  means <- stats::aggregate(cbind(ours[-1], theirs), ours[1], mean)
  cbind(design = name, means, ratio = means$default / do.call(pmin, means[-(1:2)]))
})
save_results(do.call(rbind, results), "harm")
