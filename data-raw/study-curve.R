# dyadj_curve(): its error on real logs with simulated effects, and the timing of simulated courses.
source("data-raw/replicate.R")
source("data-raw/public-data.R")

# The effect as a share of its largest value, as u runs up to 1.
shapes <- list(
  none = function(u) 0 * u, flat = function(u) 1 + 0 * u, ramp = function(u) 1 - exp(-4 * u),
  decay = function(u) exp(-3 * u), step = function(u) 1 * (u > 0.45),
  pulse = function(u) 1 * (u > 0.3 & u < 0.5), "rise and fall" = function(u) exp(-25 * (u - 0.45)^2)
)

last_of <- function(periods, count) utils::tail(sort(unique(periods)), count)

# No choice in the method was made with these in view.
logs <- list(
  "Car parts (expsmooth)" = function() {
    y <- t(unclass(public_data("expsmooth", "carparts")))
    list(y = y[stats::complete.cases(y), 16:51], before = 12)
  },
  "Online retail (onlineretail)" = function() {
    lines <- public_data("onlineretail", "onlineretail")
    week <- as.numeric(as.Date(lines$InvoiceDate) - as.Date("2011-01-10")) %/% 7
    y <- with(lines, tabulated(InvoiceNo, CustomerID, week, 0:35, function(x) length(unique(x))))
    list(y = y[rowSums(y[, 1:16]) > 0, ], before = 16)
  },
  "Prescriptions (tsibbledata)" = function() {
    months <- public_data("tsibbledata", "PBS")
    month <- as.numeric(unclass(months$Month))
    series <- paste(months$Concession, months$Type, months$ATC2)
    list(y = tabulated(months$Scripts, series, month, last_of(month, 30)), before = 12)
  },
  "Hospital visits (expsmooth)" = function() {
    list(y = t(unclass(public_data("expsmooth", "hospital")))[, 55:84], before = 12)
  }
)

linear_fit <- function(y, w, ...) quiet_fit(long_rows(y, data.frame(w)), method = "linear", ...)

# The treated outcomes are raised by a share, which at most is worth 2.5 standard errors.
curve_study <- function(name, runs = 40) {
  log <- logs[[name]]()
  later <- log$y[, -seq_len(log$before)]
  fit_with <- function(lift, seed) {
    set.seed(seed)
    w <- sample(rep_len(0:1, nrow(later)))
    y <- cbind(log$y[, seq_len(log$before)], later * (1 + w %o% lift))
    linear_fit(y, w, start = log$before + 1)
  }
  u <- seq_len(ncol(later)) / ncol(later)
  size <- 2.5 * mean(tidy(fit_with(0 * u, 0))$std.error) / mean(later)
  do.call(rbind, lapply(names(shapes)[1:6], function(shape) {
    lift <- size * shapes[[shape]](u)
    truth <- lift * colMeans(later)
    found <- colMeans(replicate_saved(paste("curve", name, shape), runs, function(seed) {
      fit <- fit_with(lift, seed)
      curve <- tidy(dyadj_curve(fit))
      data.frame(
        curve = (curve$estimate - truth)^2, by_period = (coef(fit) - truth)^2,
        covers = curve$conf.low <= truth & truth <= curve$conf.high
      )
    }))
    data.frame(
      study = name, shape, replications = runs, coverage = found[["covers"]],
      ratio = sqrt(found[["curve"]] / found[["by_period"]])
    )
  }))
}

# 400 units in 12 periods, so that an estimate has a standard error of 0.1. Signs alternate by run,
# and so do correlations of 0 and 0.6 between periods. `size` is in standard errors.
timing_study <- function(shape, size, runs) {
  course <- shapes[[shape]](1:12 / 12)
  peaks <- which(course == max(course))
  is_high <- course >= max(course) / 2
  truth <- c(which(is_high)[1], NA, c(which(!is_high & 1:12 > peaks[1]), Inf)[1])
  found <- replicate_saved(paste("timing", shape, size), runs, function(seed) {
    set.seed(seed)
    shared <- 0.6 * (seed %/% 2 %% 2)
    w <- rep(0:1, 200)
    noise <- sqrt(shared) * stats::rnorm(400) + sqrt(1 - shared) * matrix(stats::rnorm(4800), 400)
    effects <- (-1)^seed * size / 10 * course / max(course, 1e-9)
    timing <- dyadj_curve(linear_fit(noise + w %o% effects, w))$timing
    covers <- timing$conf.low <= truth & truth <= timing$conf.high
    covers[2] <- any(timing$conf.low[2] <= peaks & peaks <= timing$conf.high[2])
    width <- ifelse(timing$conf.high == Inf, Inf, timing$conf.high - timing$conf.low)
    data.frame(timing[c("term", "estimate")], covers, width)
  })
  given <- found[!is.na(found$estimate), ]
  data.frame(
    shape, size, replications = runs, given = nrow(given) / nrow(found),
    ended = mean(is.finite(found$estimate[found$term == "end"])),
    coverage = if (shape != "none") min(tapply(given$covers, given$term, mean)) else NA,
    width = stats::median(given$width)
  )
}

cells <- expand.grid(shape = names(shapes)[-1], size = c(2, 4, 10), stringsAsFactors = FALSE)
timings <- Map(timing_study, c("none", cells$shape), c(0, cells$size), c(1000, rep(100, 18)))
save_results(do.call(rbind, unname(timings)), "timing")
save_results(do.call(rbind, lapply(names(logs), curve_study)), "curve")
