# Real trials. Each has `y` (patients x visits, NA if missed) and `patients`: the arm `w`, with the
# control as its first level, and the covariates.

by_visit <- function(value, patient, visit, visits) {
  tabulated(value, factor(patient, unique(patient)), visit, visits, mean, NA)
}

# The first of the `visits` is the baseline, which becomes a covariate.
with_baseline <- function(value, patient, visit, visits, patients) {
  y <- by_visit(value, patient, visit, visits)
  patients <- cbind(patients[!duplicated(patient), , drop = FALSE], base = y[, 1])
  list(y = y[!is.na(y[, 1]), -1], patients = droplevels(patients[!is.na(y[, 1]), ]))
}

antidepressant <- function(columns) {
  visits <- public_data("rbmi", "antidepressant_data")
  first <- visits[!duplicated(visits$PATIENT), ]
  patients <- data.frame(
    w = stats::relevel(first$THERAPY, "PLACEBO"), base = first$BASVAL, site = factor(first$POOLINV)
  )
  y <- by_visit(visits$CHANGE, visits$PATIENT, visits$VISIT, levels(visits$VISIT))
  list(y = y, patients = patients[c("w", columns)])
}

development_trials <- list(
  "Antidepressant (rbmi)" = function() antidepressant("base"),
  "The same, with 17 sites" = function() antidepressant(c("base", "site")),
  "Schizophrenia, PANSS (joineR)" = function() {
    wide <- public_data("joineR", "mental")
    list(
      y = as.matrix(wide[sprintf("Y.t%d", c(1, 2, 4, 6, 8))]),
      patients = data.frame(w = factor(wide$treat), base = wide$Y.t0)
    )
  },
  "Beat the Blues (HSAUR3)" = function() {
    wide <- public_data("HSAUR3", "BtheB")
    list(
      y = as.matrix(wide[sprintf("bdi.%dm", c(2, 3, 5, 8))]),
      patients = data.frame(w = wide$treatment, base = wide$bdi.pre, wide[c("drug", "length")])
    )
  },
  "Macular degeneration (nlmeU)" = function() {
    with(public_data("nlmeU", "armd0"), {
      with_baseline(visual, subject, time, c(0, 4, 12, 24, 52), data.frame(w = treat.f))
    })
  }
)

# No choice in the method was made with these in view.
held_out_trials <- list(
  "HIV, few reach the end (JM)" = function() {
    with(public_data("JM", "aids"), {
      with_baseline(CD4, patient, obstime, c(0, 2, 6, 12, 18), data.frame(w = drug, prevOI))
    })
  },
  "Schizophrenia, 1:3 (vcrpart)" = function() {
    with(public_data("vcrpart", "schizo"), {
      with_baseline(imps79, id, week, c(0, 1, 3, 6), data.frame(w = factor(tx)))
    })
  },
  "Alzheimer's, 17 sites (safetyData)" = function() {
    records <- public_data("safetyData", "adam_adqsadas")
    is_seen <- with(records, PARAMCD == "ACTOT" & DTYPE == "" & ANL01FL == "Y")
    with(records[is_seen, ], {
      patients <- data.frame(w = factor(TRTPN), site = factor(SITEID))
      with_baseline(AVAL, USUBJID, AVISITN, c(0, 8, 16, 24), patients)
    })
  },
  "Vision, 36 small sites (Surrogate)" = function() {
    wide <- public_data("Surrogate", "ARMD")
    list(
      y = as.matrix(wide[c("Diff24", "Diff52")]),
      patients = data.frame(w = factor(wide$Treat), site = factor(wide$Center))
    )
  }
)
