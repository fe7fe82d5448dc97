# dyadj_sensitivity() on a linear fit against rbmi's conditional means and jackknife, at the last
# visit. The trials are rbmi's antidepressant data, and the CDISC pilot's ADAS-Cog from safetyData,
# which has three arms and gaps. dyadj's time includes the fit.
#   Rscript rbmi.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

antidepressant <- with(rbmi::antidepressant_data, data.frame(
  id = PATIENT, visit = VISIT, arm = stats::relevel(THERAPY, "PLACEBO"), base = BASVAL, y = CHANGE
))
adas <- subset(
  safetyData::adam_adqsadas, PARAMCD == "ACTOT" & DTYPE == "" & ANL01FL == "Y" & AVISITN > 0
)
adas <- with(adas, data.frame(
  id = factor(USUBJID), visit = factor(AVISITN), arm = factor(TRTPN), base = BASE, y = CHG
))

by_rbmi <- function(trial, assume, delta) {
  full <- rbmi::expand_locf(
    trial,
    id = levels(trial$id), visit = levels(trial$visit), vars = c("arm", "base"), group = "id",
    order = c("id", "visit")
  )
  full[c("arm", "base")] <- trial[match(full$id, trial$id), c("arm", "base")]
  last <- tapply(as.integer(trial$visit), trial$id, max)
  left <- which(last < nlevels(trial$visit))
  events <- data.frame(
    id = names(left), visit = levels(trial$visit)[last[left] + 1],
    strategy = sub("J2R", "JR", assume)
  )
  vars <- rbmi::set_vars(
    subjid = "id", visit = "visit", outcome = "y", group = "arm",
    covariates = c("base*visit", "arm*visit")
  )
  method <- rbmi::method_condmean(type = "jackknife")
  drawn <- rbmi::draws(full, events, vars, method, quiet = TRUE)
  arms <- levels(trial$arm)
  imputed <- rbmi::impute(drawn, stats::setNames(rep(arms[1], length(arms)), arms))
  shifts <- rbmi::delta_template(imputed)
  shifts$delta <- delta * (shifts$is_missing & shifts$arm != arms[1])
  ancova <- function(data) {
    slopes <- stats::coef(
      stats::lm(y ~ base + arm, data[data$visit == levels(trial$visit)[nlevels(trial$visit)], ])
    )
    lapply(as.list(slopes[-(1:2)]), function(slope) list(est = slope))
  }
  as.data.frame(rbmi::pool(rbmi::analyse(imputed, ancova, shifts)))
}

compare <- function(name, trial, assume, delta) {
  rival_seconds <- elapsed(rival <- by_rbmi(trial, assume, delta))
  seconds <- fastest(found <- tidy(dyadj_sensitivity(
    dyadj(y ~ base | arm, trial, method = "linear", missing = "mar"), assume, delta
  )))
  found <- utils::tail(found, nrow(rival))
  data.frame(
    trial = name, assume, delta, found[c("contrast", "estimate")], rbmi_estimate = rival$est,
    std.error = found$std.error, rbmi_std.error = rival$se, seconds, rbmi_seconds = rival_seconds
  )
}

trials <- list(Antidepressant = antidepressant, "ADAS-Cog" = adas)
report(do.call(rbind, Map(
  compare, rep(names(trials), each = 5), rep(trials, each = 5), c("MAR", "J2R", "CR", "CIR", "MAR"),
  c(0, 0, 0, 0, 3)
)))
