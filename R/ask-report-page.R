# The page of dyadj_report(). All text goes through htmltools, which escapes it.

page_style <- "
  body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: auto;
    padding: 1rem; overflow-wrap: anywhere }
  div { overflow-x: auto } img { max-width: 100%; height: auto }
  table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
  th, td { padding: 0.25rem 0.6rem; text-align: right; border-bottom: 1px solid #ddd;
    overflow-wrap: normal }
  td { white-space: nowrap } th { vertical-align: bottom; border-bottom: 2px solid #888 }
  tr > :first-child { text-align: left; position: sticky; left: 0; background: #fff }"

# `x` is the result in the `table`, and `arguments` are those of tidy().
write_page <- function(file, title, table, x, fit, arguments, data) {
  lapply(c("htmltools", "base64enc"), check_installed, "Writing a report")
  tags <- htmltools::tags
  is_fit <- inherits(fit, "dyadj")
  section <- function(heading, ...) if (length(c(...)) > 0) list(tags$h2(heading), ...)
  items <- function(lines) if (length(lines) > 0) tags$ul(lapply(lines, tags$li))
  level <- arguments$conf.level %||% arguments$level %||% x$level
  drawn <- arguments[names(arguments) %in% c("level", "simultaneous", "method", "planned", "looks", "spending")]
  plots <- c(
    if (!identical(x, fit) || length(survival_outcomes(fit)) == 0) list(c(list(x), drawn)),
    if (is_fit && length(fit$times) > 1) list(if (is.null(table$verdict)) list(fit, "mean", level = level) else c(list(fit), drawn))
  )
  facts <- withr::with_options(list(width = 1e4), if (is_fit) describe_fit(fit) else describe_settings(fit))
  page <- htmltools::tagList(
    tags$head(
      tags$title(title), tags$meta(name = "viewport", content = "width=device-width, initial-scale=1"),
      tags$style(htmltools::HTML(page_style))
    ),
    tags$h1(title),
    section("What was estimated", tags$p(paste0(quantity_of(x, "effect"), ", by randomized arm.")), items(c(trimws(facts), x[["notes"]]))),
    section("What was assumed", items(assumed_in(fit))),
    if (is_fit) section("Flow of units", html_table(flow_table(fit))),
    section("Results", html_table(shown_report(table, level, x$time_name)), if (!is.null(table$verdict)) {
      tags$p("Verdicts rest on the band, which covers all rows at once.")
    }),
    section("Plots", lapply(plots, html_plot)),
    if (is_fit) section("Diagnostics", items(diagnostic_lines(fit, data))),
    if (is_fit) section("Warnings from the fit", items(c(fit$warnings, "None were recorded.")[seq_len(max(length(fit$warnings), 1))])),
    section("Methods", tags$p(methods_paragraph(fit, level, arguments)))
  )
  htmltools::save_html(page, file)
}

assumed_in <- function(fit) {
  panels <- pluck(fit[["analyses"]], "panel")
  missing <- unique(unlist(lapply(fit[["analyses"]], function(one) if (one$counts$absent > 0) one$panel$missing)))
  c(
    "Arms were randomized as described, and units or clusters do not affect each other.",
    paste0("Absent outcomes are ", assumptions[missing], ".", recycle0 = TRUE),
    if (any(unlist(pluck(panels, "has_late")))) "Units that entered late will respond as similar early ones did.",
    if (length(survival_outcomes(fit)) > 0) "Censoring is independent of the event, given what is stated above."
  )
}

# By arm: those randomized, and then those observed in each period or how their follow-up ended.
flow_table <- function(fit) {
  analysis <- longest_analysis(fit)
  counts <- analysis$counts
  shown <- unique(round(seq(1, length(analysis$panel$times), length.out = 8)))
  rows <- if (is.null(counts$follow_up)) {
    `rownames<-`(t(counts$seen[, shown]), paste("Observed,", describe_time(fit, analysis$panel$times[shown])))
  } else {
    `rownames<-`(t(counts$follow_up$ended), c("Censored", paste("Events:", analysis$panel$outcome$causes)))
  }
  rows <- rbind(Randomized = counts$assigned, rows, "Not yet due at the end" = if (analysis$panel$has_late) counts$late[, ncol(counts$late)])
  c(list(Units = rownames(rows)), lapply(asplit(rows, 2), whole))
}

# The table as text, by heading. Labels that are the same in all rows are in the text above it.
shown_report <- function(table, level, time_name) {
  labels <- table[seq_len(min(grep("[.]treated$|^estimate$", names(table))) - 1)]
  labels$time <- time_labels(labels$time)
  is_shown <- vapply(labels, function(values) length(unique(values)) > 1, NA)
  names(labels)[1] <- time_name
  scale <- (table$conf.high - table$conf.low) / 4
  number <- function(values, scale) {
    if (is.null(table[["outcome"]])) {
      return(trimws(number_format(values, replace(scale, !is.finite(scale), 0), 2)(values)))
    }
    unlist(Map(function(x, scale) number_format(x, replace(scale, !is.finite(scale), 0), 2)(x), values, scale))
  }
  both <- function(name, show) {
    columns <- table[startsWith(names(table), paste0(name, "."))]
    if (length(columns) == 2) paste(show(columns[[1]]), "/", show(columns[[2]]))
  }
  limits <- function(low, high) if (!is.null(low)) paste(number(low, scale), "to", number(high, scale))
  shown <- list(
    "Randomized (treated / control)" = both("randomized", whole), Observed = both("observed", whole),
    "At risk" = both("at.risk", whole), Mean = both("mean", function(x) trimws(formatC(x, 4, format = "fg"))),
    Estimate = number(table$estimate, scale), interval = limits(table$conf.low, table$conf.high),
    p = format_p(table$p.value), Band = limits(table$band.low, table$band.high),
    Margin = if (!is.null(table$margin)) ifelse(is.na(table$margin), "", table$margin),
    "Bound crossed" = if (!is.null(table$crossed)) ifelse(table$crossed, "yes", "no"), Verdict = table$verdict
  )
  names(shown)[names(shown) == "interval"] <- paste0(format(100 * level), "% interval")
  c(labels[c(which(is_shown), which(!is_shown))], Filter(length, shown))
}

html_table <- function(columns) {
  tags <- htmltools::tags
  rows <- lapply(seq_along(columns[[1]]), function(i) tags$tr(lapply(unname(columns), function(x) tags$td(x[i]))))
  tags$div(tags$table(tags$thead(tags$tr(lapply(names(columns), tags$th))), tags$tbody(rows)))
}

# A plot of some `arguments`, drawn once for a wide screen and once for a narrow one.
html_plot <- function(arguments) {
  picture <- do.call(ggplot2::autoplot, arguments)
  panels <- nlevels(picture$data$panel)
  images <- vapply(c(8, 3.8), function(width) {
    height <- max(3.6, min(1.7 * ceiling(panels / (width %/% 1.9)), 14), 1.2 + 0.25 * nlevels(picture$data$row))
    file <- withr::local_tempfile(fileext = ".png")
    withr::with_png(file, do.call(plot, arguments), width = width, height = height, units = "in", res = 160)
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
      paste0("Needs attention", if (!is.null(checks[["outcome"]])) paste(",", checks$outcome), ": ", checks$message)[checks$flagged],
      paste0(sum(!checks$flagged), " of ", nrow(checks), " checks found nothing: ", tolower(toString(names)), ".")
    )
  })
}

methods_paragraph <- function(fit, level, arguments) {
  seed <- fit$given$values$seed %||% fit[["call"]]$seed
  estimator <- switch(fit$method,
    linear = "analysis of covariance, or under dropout a mixed model for repeated measures",
    dynamic = "dynamic regression adjustment (Chihara et al., 2026), blended with a linear model as stated above",
    tolower(methods[[fit$method]])
  )
  paste0(
    "Means were estimated by ", estimator, ". ",
    if (length(survival_outcomes(fit)) > 0) "Censored times entered as doubly robust pseudo-outcomes. ",
    "Standard errors are robust, and follow the design. Confidence intervals are at ", format(100 * level),
    "%, by the method \"", arguments$method %||% "wald", "\" of tidy(). This page was made by the R package dyadj ",
    getNamespaceVersion("dyadj"), ". ", if (inherits(fit, "dyadj")) {
      if (fit$method == "linear") "This method needs no seed." else if (is.null(seed)) "No seed was given." else paste0("The seed was ", seed, ".")
    }
  )
}
