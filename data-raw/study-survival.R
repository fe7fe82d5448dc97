# Times to an event: bias and coverage in simulated experiments, and then real trials whose arms are
# drawn again, so that there is no effect.
source("data-raw/replicate.R")
source("tests/testthat/helper-validity.R")
source("tests/testthat/helper-survival.R")

runs <- 400
# More folds and repeats would take many times as long, and only lessen the noise.
quick <- dyadj_control(repeats = 1, threads = 1)

# A row for the risk, the restricted mean and the log hazard ratio. What is refused gets NA.
three_effects <- function(fit) {
  attempt <- function(code) tryCatch(suppressWarnings(code), dyadj_error = function(refusal) NULL)
  fit <- attempt(fit)
  columns <- c("estimate", "std.error", "conf.low", "conf.high", "p.value")
  found <- matrix(NA_real_, 3, 5, dimnames = list(c("risk", "rmst", "hazard"), columns))
  if (!is.null(fit)) {
    found[1:2, ] <- as.matrix(tidy(fit)[match(c("risk", "rmst"), fit$outcome$name), columns])
    ratio <- attempt(tidy(dyadj_contrast(fit, scale = "hazard", outcome = "risk")))
    if (!is.null(ratio)) {
      found[3, ] <- unlist(ratio[columns]) / c(1, ratio$estimate, 1, 1, 1)
      found[3, c(1, 3, 4)] <- log(found[3, c(1, 3, 4)])
    }
  }
  data.frame(estimand = rownames(found), found, warned = FALSE)
}

simulated_study <- function(cell, size) {
  set.seed(1)
  truth <- survival_truth(cell)
  truth[["hazard"]] <- log(truth[["hazard"]])
  found <- replicate_saved(paste(c("survival", unlist(cell), size), collapse = " "), runs, \(seed) {
    set.seed(seed)
    rows <- survival_rows(cell, size)
    effects <- function(...) three_effects(survival_fit(cell, rows, control = quick, ...))
    rbind(
      if (seed <= runs / 2) cbind(method = "default", effects(seed = seed, folds = 2)),
      cbind(method = "linear", effects(method = "linear"))
    )
  })
  estimands <- setdiff(names(truth), if (cell$outcome == "competing") "rmst")
  do.call(rbind, lapply(estimands, function(name) {
    own <- judged(found[found$estimand == name, ], truth[[name]])
    data.frame(cell[c(2, 1, 4:6)], units = size, estimand = name, own[names(own) != "warned"])
  }))
}

cells <- .mapply(validity_cell, data.frame(
  outcome = c("censored", "crossing", "rare", "competing", "censored", "plain", "plain", "plain"),
  strata = c("none", "none", "none", "none", "few", "many", "none", "few"),
  clusters = 1:8 == 7, weights = 1:8 == 8, unequal = 1:8 == 8
), NULL)
results <- Map(simulated_study, rep(cells, 2), rep(c(100, 1000), each = length(cells)))
save_results(do.call(rbind, results), "survival")

trials <- list(
  "Colon cancer, deaths" = list(
    subset(survival::colon, etype == 2), Surv(time, status) ~ age + sex + node4 + extent | w, 1825
  ),
  "Biliary cirrhosis" = list(
    subset(survival::pbc, !is.na(trt)),
    Surv(time, status == 2) ~ age + edema + log(bili) + albumin + log(protime) | w, 1825
  ),
  "Lung cancer, veterans" = list(
    survival::veteran, Surv(time, status) ~ karno + celltype + age + diagtime | w, 120
  ),
  "Breast cancer, German" = list(
    survival::gbsg, Surv(rfstime, status) ~ age + size + grade + log(nodes) + log1p(pgr) | w, 1825
  ),
  "Myeloid leukaemia" = list(survival::myeloid, Surv(futime, death) ~ sex | w, 730)
)

real_study <- function(name, trial) {
  rows <- trial[[1]][setdiff(all.vars(trial[[2]]), "w")]
  found <- replicate_saved(paste("survival", name), runs, function(seed) {
    set.seed(seed)
    rows$w <- sample(rep_len(0:1, nrow(rows)))
    effects <- function(...) three_effects(dyadj(trial[[2]], rows, at = trial[[3]], ...))
    rbind(
      cbind(method = "default", effects(seed = seed, folds = 2, control = quick)),
      cbind(method = "linear", effects(method = "linear")),
      cbind(method = "unadjusted", effects(method = "empirical", missing = "mcar"))
    )
  })
  means <- stats::aggregate(
    cbind(rejects = p.value < 0.05, square = estimate^2) ~ estimand + method, found, mean
  )
  means$over_unadjusted <- sqrt(means$square / means$square[means$method == "unadjusted"])
  data.frame(study = name, patients = nrow(rows), replications = runs, means[-4])
}
save_results(do.call(rbind, unname(Map(real_study, names(trials), trials))), "survival-trials")
