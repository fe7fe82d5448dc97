# Analyses of real trials that dyadj and another package can both make. In each case, `theirs` and
# `ours` give an estimate and its standard error. agreement.R stores theirs.

blues <- subset(HSAUR3::BtheB, !is.na(bdi.2m))
blues <- data.frame(
  id = factor(seq_len(nrow(blues))), visit = factor(rep(c(2, 3, 5, 8), each = nrow(blues))),
  arm = blues$treatment, base = blues$bdi.pre, y = unlist(blues[5:8], use.names = FALSE)
)
anorexia <- droplevels(subset(MASS::anorexia, Treat != "FT"))
anorexia$Treat <- stats::relevel(anorexia$Treat, "Cont")
pups <- with(subset(nlme::RatPupWeight, Treatment != "Low"), data.frame(
  weight, sex, litter = as.character(Litter), dosed = as.integer(Treatment == "High")
))
colon <- droplevels(subset(survival::colon, etype == 2 & rx != "Lev"))

last_row <- function(result) unlist(utils::tail(tidy(result), 1)[c("estimate", "std.error")])
linear <- function(...) dyadj(..., method = "linear")
mmrm_fit <- function() linear(y ~ base | arm, blues, missing = "mar")
by_day_1825 <- function(formula) linear(formula, colon[names(colon) != "id"], at = 1825)

log_hazard_ratio <- function(formula) {
  ratio <- last_row(dyadj_contrast(by_day_1825(formula), scale = "hazard"))
  c(log(ratio[1]), ratio[2] / ratio[1])
}

by_rbmi <- function(strategy) {
  events <- blues[is.na(blues$y), c("id", "visit")]
  vars <- rbmi::set_vars(
    subjid = "id", visit = "visit", outcome = "y", group = "arm",
    covariates = c("base*visit", "arm*visit")
  )
  drawn <- rbmi::draws(
    blues, cbind(events[!duplicated(events$id), ], strategy), vars,
    rbmi::method_condmean(type = "jackknife"), quiet = TRUE
  )
  vars$covariates <- "base"
  imputed <- rbmi::impute(drawn, c(TAU = "TAU", BtheB = "TAU"))
  pooled <- as.data.frame(rbmi::pool(rbmi::analyse(imputed, vars = vars)))
  unlist(pooled[pooled$parameter == "trt_8", c("est", "se")])
}

kaplan_meier <- function() survival::survfit(survival::Surv(time, status) ~ rx, colon)
difference <- function(values, errors) c(diff(values), sqrt(sum(errors^2)))
second_row <- function(model) stats::coef(summary(model))[2, 1:2]

case <- function(package, data, analysis, theirs, ours) {
  labels <- data.frame(package, data, analysis)
  list(labels = labels, theirs = substitute(theirs), ours = substitute(ours))
}

cases <- list(
  case(
    "mmrm", "HSAUR3::BtheB", "MMRM, month 8",
    stats::coef(summary(mmrm::mmrm(
      y ~ 0 + visit + (base + arm):visit + us(visit | id), blues, vcov = "Empirical-Bias-Reduced"
    )))["visit8:armBtheB", 1:2],
    last_row(mmrm_fit())
  ),
  case(
    "rbmi", "HSAUR3::BtheB", "Jump to reference",
    by_rbmi("JR"), last_row(dyadj_sensitivity(mmrm_fit(), "J2R"))
  ),
  case(
    "rbmi", "HSAUR3::BtheB", "Copy reference",
    by_rbmi("CR"), last_row(dyadj_sensitivity(mmrm_fit(), "CR"))
  ),
  case(
    "rbmi", "HSAUR3::BtheB", "Copy increments",
    by_rbmi("CIR"), last_row(dyadj_sensitivity(mmrm_fit(), "CIR"))
  ),
  case(
    "estimatr", "MASS::anorexia", "ANCOVA, HC2",
    second_row(estimatr::lm_robust(Postwt ~ Treat + Prewt, anorexia)),
    last_row(linear(Postwt ~ Prewt | Treat, anorexia))
  ),
  case(
    "estimatr", "nlme::RatPupWeight", "Clusters, CR2",
    second_row(estimatr::lm_robust(weight ~ dosed + sex, pups, clusters = litter)),
    last_row(linear(weight ~ sex | dosed, pups, cluster = "litter"))
  ),
  case(
    "survival", "survival::colon", "Risk by day 1825",
    with(summary(kaplan_meier(), times = 1825), difference(1 - surv, std.err)),
    last_row(dyadj_contrast(by_day_1825(Surv(time, status) ~ 1 | rx), outcome = "risk"))
  ),
  case(
    "survival", "survival::colon", "Restricted mean",
    with(
      as.data.frame(summary(kaplan_meier(), rmean = 1825)$table), difference(rmean, `se(rmean)`)
    ),
    last_row(dyadj_contrast(by_day_1825(Surv(time, status) ~ 1 | rx), outcome = "rmst"))
  ),
  case(
    "survival", "survival::colon", "Log hazard ratio",
    with(
      survival::coxph(survival::Surv(time, status) ~ rx, colon, robust = TRUE),
      c(coefficients, sqrt(var))
    ),
    log_hazard_ratio(Surv(time, status) ~ 1 | rx)
  ),
  case(
    "RobinCar2", "survival::colon", "Adjusted log hazard ratio",
    RobinCar2::robin_surv(
      survival::Surv(time, status) ~ age + sex + node4 + extent, colon, rx ~ sr(1)
    )$log_hr_coef_mat[1, 1:2],
    log_hazard_ratio(Surv(time, status) ~ age + sex + node4 + extent | rx)
  )
)

# Cases x 2, for the `side` "theirs" or "ours".
outputs <- function(side) {
  t(vapply(cases, function(case) unname(eval(case[[side]], environment(linear))), numeric(2)))
}
