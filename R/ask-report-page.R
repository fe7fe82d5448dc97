# The page of dyadj_report(). All text goes through htmltools, which escapes it.

page_style <- "
  body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: auto;
    padding: 1rem; overflow-wrap: anywhere }
  div { overflow-x: auto } img { max-width: 100%; height: auto }
  table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
  th, td { padding: 0.25rem 0.5rem; text-align: right; border-bottom: 1px solid #ddd;
    overflow-wrap: normal }
  @media (min-width: 601px) { td { white-space: nowrap } }
  th { vertical-align: bottom; border-bottom: 2px solid #888 }
  tr > :first-child { text-align: left; position: sticky; left: 0; background: #fff }"

# `x` is the result in the `table`, and `arguments` are those of tidy().
write_page <- function(file, title, table, x, fit, arguments, data) {
  lapply(c("htmltools", "base64enc"), check_installed, "Writing a report")
  tags <- htmltools::tags
  is_fit <- inherits(fit, "dyadj")
  items <- function(lines) if (length(lines) > 0) tags$ul(lapply(lines, tags$li))
  level <- arguments$conf.level %||% arguments$level %||% x$level
  describe <- if (is_fit) describe_fit else describe_settings
  facts <- c(trimws(withr::with_options(list(width = 1e4), describe(fit))), x[["notes"]])
  sections <- Filter(length, list(
    "What was estimated" = list(tags$p(quantity_of(x, "effect")), items(facts)),
    "What was assumed" = items(assumed_in(fit)),
    "Flow of units" = if (is_fit) html_table(flow_table(fit)),
    Results = results_section(shown_report(table, level, x$time_name)),
    Plots = lapply(plot_calls(x, fit, level, arguments), html_plot),
    Diagnostics = if (is_fit) items(diagnostic_lines(fit, data)),
    "Warnings from the fit" = items(fit[["warnings"]]),
    Methods = tags$p(methods_paragraph(fit, level, arguments))
  ))
  head <- tags$head(
    tags$title(title), tags$style(htmltools::HTML(page_style)),
    tags$meta(name = "viewport", content = "width=device-width, initial-scale=1")
  )
  body <- unname(Map(list, lapply(names(sections), tags$h2), sections))
  htmltools::save_html(htmltools::tagList(head, tags$h1(title), body), file)
}

# The arguments of each plot: the result's own, and for a fit its course over the periods.
plot_calls <- function(x, fit, level, arguments) {
  passed <- c("simultaneous", "method", "planned", "looks", "spending")
  passed <- c(arguments[names(arguments) %in% passed], level = level)
  has_metrics <- length(fit$outcome$name) > max(length(survival_outcomes(fit)), 1)
  course <- if (has_metrics) c(list(fit), passed) else list(fit, "mean", level = level)
  c(list(c(list(x, type = "effect"), passed)), if (length(fit[["times"]]) > 1) list(course))
}

assumed_in <- function(fit) {
  panels <- pluck(fit[["analyses"]], "panel")
  missing <- unique(
    unlist(lapply(fit[["analyses"]], function(one) if (one$counts$absent > 0) one$panel$missing))
  )
  c(
    "Arms were randomized as described, and units or clusters do not affect each other.",
    paste0("Absent outcomes are ", assumptions[missing], ".", recycle0 = TRUE),
    if (any(unlist(pluck(panels, "has_late")))) {
      "Units that entered late will respond as similar early ones did."
    },
    if (length(survival_outcomes(fit)) > 0) {
      "Censoring is independent of the event, given what is stated above."
    }
  )
}

# By arm: those randomized, and then those observed in each period or how their follow-up ended.
flow_table <- function(fit) {
  analysis <- longest_analysis(fit)
  counts <- analysis$counts
  steps <- if (shows_fewer(analysis)) 8 else 1
  shown <- sort(unique(round(seq(length(analysis$panel$times), 1, length.out = steps))))
  rows <- if (is.null(counts$follow_up)) {
    `rownames<-`(
      t(counts$seen[, shown, drop = FALSE]),
      paste("Observed,", describe_time(fit, analysis$panel$times[shown]))
    )
  } else {
    `rownames<-`(
      t(counts$follow_up$ended), c("Censored", paste("Events:", analysis$panel$outcome$causes))
    )
  }
  rows <- rbind(
    Randomized = counts$assigned, rows,
    "Not yet due at the end" = if (analysis$panel$has_late) counts$late[, ncol(counts$late)]
  )
  c(list(Units = rownames(rows)), lapply(asplit(rows, 2), whole))
}

# The table as text, by heading. The results come early, so that a phone shows them.
shown_report <- function(table, level, time_name) {
  labels <- as.list(table[seq_len(min(grep("[.]treated$|^estimate$", names(table))) - 1)])
  labels$time <- time_labels(labels$time)
  names(labels)[1] <- time_name
  # Outcomes of very different sizes get their own decimals.
  scale <- pmin(table$conf.high - table$estimate, table$estimate - table$conf.low) / 2
  scale <- replace(scale, !is.finite(scale), 0)
  size <- scale > 20 * min(scale[scale > 0], Inf)
  number <- function(values) {
    shown <- Map(
      function(x, scale) number_format(x, scale, 2)(x), split(values, size), split(scale, size)
    )
    trimws(unsplit(shown, size))
  }
  limits <- function(low, high) if (!is.null(low)) paste(number(low), "to", number(high))
  both <- function(name, show = whole) {
    columns <- lapply(table[startsWith(names(table), paste0(name, "."))], show)
    if (length(columns) == 2) paste(columns[[1]], "/", columns[[2]])
  }
  shown <- list(
    Estimate = number(table$estimate), interval = limits(table$conf.low, table$conf.high),
    Verdict = table$verdict, p = format_p(table$p.value),
    "Bound crossed" = if (!is.null(table$crossed)) ifelse(table$crossed, "yes", "no"),
    Band = limits(table$band.low, table$band.high),
    Margin = if (!is.null(table$margin)) ifelse(is.na(table$margin), "", table$margin),
    Mean = both("mean", function(x) sub("[.]$", "", formatC(x, 4, format = "fg", flag = "#"))),
    Observed = both("observed"), "At risk" = both("at.risk"), Randomized = both("randomized")
  )
  names(shown)[2] <- paste0(format(100 * level), "% interval")
  c(labels, Filter(length, shown))
}

# Labels and counts that are the same in all rows go above the table.
results_section <- function(shown) {
  is_same <- lengths(lapply(shown, unique)) == 1 & length(shown[[1]]) > 1 &
    (seq_along(shown) < match("Estimate", names(shown)) | names(shown) == "Randomized")
  same <- vapply(shown[is_same], function(values) paste(values[1]), "")
  list(
    htmltools::tags$p(paste(names(same), same, sep = ": ", collapse = "; ")),
    html_table(shown[!is_same]),
    htmltools::tags$p(
      if (!is.null(shown$Mean)) "Pairs are for the treated arm and its control.",
      if (!is.null(shown$Verdict)) "Verdicts rest on the band, which covers all rows at once."
    )
  )
}

html_table <- function(columns) {
  tags <- htmltools::tags
  rows <- lapply(
    seq_along(columns[[1]]), function(i) tags$tr(lapply(unname(columns), function(x) tags$td(x[i])))
  )
  tags$div(tags$table(tags$thead(tags$tr(lapply(names(columns), tags$th))), tags$tbody(rows)))
}

# A plot of some `arguments`, drawn once for a wide screen and once for a narrow one.
html_plot <- function(arguments) {
  picture <- do.call(ggplot2::autoplot, arguments)
  panels <- nlevels(picture$data$panel)
  images <- vapply(c(8, 3.8), function(width) {
    height <- max(
      3.6, min(1.7 * ceiling(panels / (width %/% 1.9)), 14), 1.2 + 0.25 * nlevels(picture$data$row)
    )
    file <- withr::local_tempfile(fileext = ".png")
    withr::with_png(
      file, do.call(plot, arguments), width = width, height = height, units = "in", res = 160
    )
    base64enc::dataURI(file = file, mime = "image/png")
  }, "")
  htmltools::tags$p(htmltools::tags$picture(
    htmltools::tags$source(media = "(max-width: 600px)", srcset = images[2]),
    htmltools::tags$img(src = images[1], width = 800, alt = gsub("\n", " ", picture$labels$title))
  ))
}

# What is flagged, and a count of the rest. The most influential unit is not named.
diagnostic_lines <- function(fit, data) {
  tryCatch(dyadj_error = function(error) paste("Not run.", error$headline), {
    checks <- dyadj_diagnose(fit, data = data)$checks
    checks$message[checks$check == "influence"] <- "A few units have much of the variance."
    names <- unique(diagnostic_titles[checks$check[!checks$flagged]])
    c(
      paste0(
        "Needs attention", if (!is.null(checks[["outcome"]])) paste(",", checks$outcome), ": ",
        checks$message
      )[checks$flagged],
      paste0(
        sum(!checks$flagged), " of ", nrow(checks), " checks found nothing: ",
        tolower(toString(names)), "."
      )
    )
  })
}

methods_paragraph <- function(fit, level, arguments) {
  seed <- fit[["given"]]$values$seed %||% fit[["call"]]$seed %||% "not set"
  estimator <- switch(fit$method,
    linear = "analysis of covariance, or under dropout a mixed model for repeated measures",
    dynamic = "dynamic regression adjustment (Chihara et al., 2026), as described above",
    tolower(methods[[fit$method]])
  )
  paste0(
    "Effects were estimated by ", estimator, ". ",
    if (length(survival_outcomes(fit)) > 0) "Censored times entered as AIPW pseudo-outcomes. ",
    "Standard errors are robust, and follow the design. Confidence intervals are at ",
    format(100 * level), "%, by the ", arguments$method %||% "Wald", " method. ",
    describe_tests(arguments), "This page was made ",
    "by the R package dyadj ", getNamespaceVersion("dyadj"), ". ",
    if (fit$method == "linear") "The method needs no seed.",
    if (fit$method != "linear" && inherits(fit, "dyadj")) paste0("The seed was ", seed, ".")
  )
}

describe_tests <- function(arguments) {
  rule <- list(alternative = arguments$alternative %||% "two.sided", null = arguments$null)
  paste0(c(
    describe_test(rule), describe_looks(arguments$looks, arguments$spending %||% "obrien-fleming"),
    if (!is.null(arguments$planned)) {
      paste0("They hold at any look; ", whole(arguments$planned), " units are planned.")
    },
    if (isTRUE(arguments$simultaneous)) "They cover all rows at once."
  ), " ", collapse = "", recycle0 = TRUE)
}
