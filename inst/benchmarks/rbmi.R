# dyadj_sensitivity() on a linear fit against rbmi's conditional means and jackknife, at the last
# visit. The trials are rbmi's antidepressant data, and the CDISC pilot's ADAS-Cog from safetyData,
# which has three arms and gaps. dyadj's time includes the fit.
#
# For retrieved dropouts, a fifth of the patients are said to stop treatment at the second visit,
# and a fifth at the third. Those events are simulated.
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

# A row for each patient who stops or leaves: the `visit`, and whether it `is_listed` as an event.
departures <- function(trial, assume, has_retrieved) {
  number <- seq_len(nlevels(trial$id))
  stops <- if (has_retrieved) c(2, 3, NA, NA, NA)[1 + number %% 5] else NA * number
  from <- ifelse(is.na(stops), tapply(as.integer(trial$visit), trial$id, max) + 1, stops)
  assume <- if (assume == "By patient") c("MAR", "J2R", "CR", "CIR")[1 + number %% 4] else assume
  found <- data.frame(id = levels(trial$id), visit = levels(trial$visit)[from], assume)
  cbind(found, is_listed = !is.na(stops))[!is.na(found$visit), ]
}

by_rbmi <- function(trial, leavers, delta) {
  full <- rbmi::expand_locf(
    trial,
    id = levels(trial$id), visit = levels(trial$visit), vars = c("arm", "base"), group = "id",
    order = c("id", "visit")
  )
  full[c("arm", "base")] <- trial[match(full$id, trial$id), c("arm", "base")]
  events <- data.frame(leavers[c("id", "visit")], strategy = sub("J2R", "JR", leavers$assume))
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

compare <- function(assume, delta, has_retrieved, name) {
  trial <- trials[[name]]
  leavers <- departures(trial, assume, has_retrieved)
  stopped <- if (has_retrieved) cbind(leavers[leavers$is_listed, 1:2], strategy = "policy")
  rival_seconds <- elapsed(rival <- by_rbmi(trial, leavers, delta))
  seconds <- fastest(found <- tidy(dyadj_sensitivity(
    dyadj(y ~ base | arm, trial, method = "linear", missing = "mar", intercurrent = stopped),
    if (assume == "By patient") leavers[c("id", "assume")] else assume, delta
  )))
  found <- utils::tail(found, nrow(rival))
  data.frame(
    trial = name, assume, delta, has_retrieved, found[c("contrast", "estimate")],
    rbmi_estimate = rival$est, std.error = found$std.error, rbmi_std.error = rival$se, seconds,
    rbmi_seconds = rival_seconds
  )
}

trials <- list(Antidepressant = antidepressant, "ADAS-Cog" = adas)
cases <- data.frame(
  assume = c("MAR", "MAR", "J2R", "CR", "CIR", "J2R", "By patient"), delta = c(0, 3, 0, 0, 0, 0, 0),
  has_retrieved = rep(c(FALSE, TRUE), c(5, 2))
)
report(do.call(rbind, .mapply(compare, merge(cases, data.frame(name = names(trials))), NULL)))
