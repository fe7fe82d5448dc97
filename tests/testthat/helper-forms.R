# One clean panel, and the ways in which people and programs write it.

# The value, or the first warning or error.
first_condition <- function(code) {
  tryCatch(suppressMessages(code), warning = identity, error = identity)
}

quick_fit <- function(data, ..., formula = y ~ x + sex | w) {
  dyadj(formula, data, method = "linear", ...)
}

clean_panel <- function(units = 40, periods = 3) {
  data <- expand.grid(time = seq_len(periods), id = seq_len(units))[2:1]
  data$w <- data$id %% 2
  data$sex <- c("F", "M")[(data$id > units / 2) + 1]
  data$x <- round(stats::rnorm(nrow(data)), 4)
  data$y <- round(1000 + 300 * (data$x + data$w * data$time + stats::rnorm(nrow(data))), 2)
  data
}

period_labels <- function(periods) {
  weeks <- c(2, 4, 12, 24, 100)[seq_len(periods)]
  days <- as.Date("2023-12-28") + 9 * seq_len(periods)
  months <- seq(as.Date("2023-09-01"), by = "month", length.out = periods)
  number <- as.integer(format(months, "%m"))
  year <- format(months, "%Y")
  list(
    weeks / 10, days, as.POSIXct(format(days), "America/New_York"),
    as.difftime(weeks, units = "weeks"),
    paste("Week", weeks), paste0("V", weeks), paste(weeks, "weeks"), format(days),
    format(days, "%d.%m.%Y"), format(days, "%m/%d/%Y"), paste(format(days), "08:00:00+01:00"),
    paste(month.abb[number], year), paste0(year, "_", number), paste0(year, "m", number),
    paste0(number, "/", year),
    paste0("Q", c(3, 4, 1, 2, 3), " ", c(2023, 2023, 2024, 2024, 2024))[seq_len(periods)],
    paste("Cycle", c(1, 1, 2, 10, 10), "Day", c(8, 15, 1, 1, 8))[seq_len(periods)],
    c("Day 3", "Week 1", "Week 10", "Month 6", "Year 1")[seq_len(periods)]
  )
}

one_of <- function(choices) {
  choices[[sample.int(length(choices), 1)]]
}

frame_forms <- list(
  periods = function(data) {
    labels <- one_of(period_labels(max(data$time)))
    as_is <- if (is.character(labels)) one_of(list(identity, factor, ordered)) else identity
    replace(data, "time", list(as_is(labels[data$time])))
  },
  ids = function(data) {
    replace(data, "id", list(sprintf(one_of(c("%03d", "u%d", "90071992547410%05d")), data$id)))
  },
  arms = function(data) replace(data, "w", list(c("Placebo", "Drug \u00e9")[data$w + 1])),
  arm_once = function(data) replace(data, "w", list(replace(data$w, duplicated(data$id), NA))),
  notes = function(data) {
    cbind(data, note = sample(c("ok", "5\" needle", "a, b; c", "", "na\u00efve"), nrow(data), TRUE))
  },
  order = function(data) data[sample.int(nrow(data)), ]
)

# Writes some rows as a spreadsheet or a script might, in the given `style`.
write_part <- function(data, style) {
  path <- tempfile(fileext = paste0(".csv", style$compression))
  data$y <- formatC(
    data$y,
    format = "f", digits = 2, big.mark = style$group, decimal.mark = style$dec
  )
  if (inherits(data$time, c("difftime", "POSIXct"))) data$time <- format(data$time, trim = TRUE)
  lines <- utils::capture.output(utils::write.table(
    data,
    sep = style$sep, dec = style$dec, quote = style$quote, qmethod = "double", na = "",
    row.names = style$has_row_names, col.names = if (style$has_row_names) NA else TRUE
  ))
  text <- paste0(c(style$title, lines, style$footer), style$end, collapse = "")
  text <- paste0(if (style$has_mark && style$encoding != "CP1252") "\ufeff", enc2utf8(text))
  connection <- if (style$compression == "") file(path, "wb") else gzfile(path, "wb")
  writeBin(iconv(text, "UTF-8", style$encoding, toRaw = TRUE)[[1]], connection)
  close(connection)
  path
}

plain_style <- list(
  sep = ",", dec = ".", group = "", quote = TRUE, has_row_names = FALSE, title = NULL,
  footer = NULL, end = "\n", has_mark = FALSE, encoding = "UTF-8", compression = ""
)

random_style <- function() {
  marks <- one_of(list(c(",", ".", ","), c(";", ",", "."), c("\t", ".", " "), c("\t", ",", " ")))
  list(
    sep = marks[1], dec = marks[2], group = one_of(list("", "", marks[3])),
    quote = stats::runif(1) < 0.7, has_row_names = stats::runif(1) < 0.2,
    title = one_of(list(NULL, NULL, c("Trial export", ""), paste0("Export", strrep(marks[1], 5)))),
    footer = one_of(c(rep(list(NULL), 6), list("", strrep(marks[1], 5), "End of report"))),
    end = one_of(c("\n", "\r\n", "\r")), has_mark = stats::runif(1) < 0.4,
    encoding = one_of(c("UTF-8", "UTF-8", "CP1252", "UTF-16LE", "UTF-16BE")),
    compression = one_of(c("", "", ".gz"))
  )
}

# The class of any condition that was `found`. Else "same" or "wrong", by the `comparison`.
verdict_on <- function(found, comparison) {
  if (inherits(found, "condition")) {
    return(structure(class(found)[1], message = conditionMessage(found)))
  }
  if (isTRUE(comparison)) "same" else "wrong"
}

# Whether a random panel in a random form gives the clean one's result.
try_random_form <- function(seed) {
  set.seed(seed)
  data <- clean_panel(sample(30:50, 1), sample(2:5, 1))
  data <- data[data$time == 1 | stats::runif(nrow(data)) > one_of(c(0, 0.1)), ]
  expected <- suppressWarnings(numbers(quick_fit(data, missing = "mar")))
  for (form in frame_forms[stats::runif(length(frame_forms)) < 0.5]) {
    data <- form(data)
  }
  source <- one_of(c("frame", "text", "text", "text", "table"))
  parts <- split(data, data$sex)
  if (source == "text") {
    style <- random_style()
    encoding <- if (style$encoding != "UTF-8") style$encoding
    data <- dyadj_files(vapply(parts, write_part, "", style), encoding = encoding)
    on.exit(unlink(data$paths))
  } else if (source == "table" && requireNamespace("RSQLite", quietly = TRUE)) {
    data <- dyadj_table(as_database(data), "panel", 50)
  }
  found <- first_condition(quick_fit(data, missing = "mar"))
  verdict_on(found, all.equal(numbers(found), expected, tolerance = 1e-6))
}

# Changes to both tables of a log, or to one.
log_forms <- list(
  ids = function(log) {
    spell <- function(pattern) function(x) replace(x, "user", list(sprintf(pattern, x$user)))
    lapply(log, spell(one_of(c("%03d", "u%03d", "90071992547410%05d"))))
  },
  factors = function(log) within(log, events$user <- factor(events$user)),
  starts = function(log) within(log, units$exposed <- one_of(date_forms)(units$exposed)),
  dates = function(log) {
    within(log, events$date <- one_of(c(date_forms, time_forms))(events$date))
  },
  amounts = function(log) within(log, events$revenue <- as.character(events$revenue)),
  left_join = function(log) within(log, events <- merge(units["user"], events, all.x = TRUE)),
  exposed_twice = function(log) within(log, units <- rbind(units, units[1:5, ])),
  order = function(log) lapply(log, function(x) x[sample.int(nrow(x)), ])
)

date_forms <- list(
  identity, format, function(x) as.integer(format(x, "%Y%m%d")), function(x) format(x, "%Y%m%d"),
  function(x) as.POSIXct(format(x), "UTC"), function(x) format(x, "%d %b %Y")
)

at_dusk <- function(days) as.POSIXct(paste(days, "19:30"), "America/New_York")

time_forms <- list(
  at_dusk, function(x) format(at_dusk(x), "%F %T UTC"), function(x) format(at_dusk(x), "%FT%TZ"),
  function(x) as.numeric(format(at_dusk(x), "%Y%m%d%H%M%S")),
  function(x) format(at_dusk(x), "%F %T America/New_York"),
  function(x) format(at_dusk(x), "%FT%T%z")
)

# As try_random_form(), for a simulated log whose weekly sums are also made in plain R.
try_random_log <- function(seed) {
  set.seed(seed)
  first <- as.Date("2025-12-01") + sample.int(120, 1)
  units <- data.frame(user = 1:40, arm = 0:1, exposed = first + sample(7:10, 40, TRUE))
  events <- data.frame(user = sample.int(36, 600, TRUE), date = first + c(0:27, 0:571 %% 28))
  events$revenue <- round(stats::rexp(600), 2)
  week <- as.integer(events$date - units$exposed[events$user]) %/% 7 + 1
  cells <- list(factor(week, 0:2), factor(events$user, 1:40))
  expected <- c(tapply(events$revenue, cells, sum, default = 0))
  log <- list(events = events, units = units)
  for (form in log_forms[stats::runif(length(log_forms)) < 0.5]) {
    log <- form(log)
  }
  found <- first_condition(dyadj_panel(
    log$events, log$units,
    every = one_of(list("week", 7, "7 days")), start = "exposed", before = 1, after = 2
  ))
  verdict_on(found, all.equal(found$revenue, expected))
}
