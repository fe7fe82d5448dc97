in_order <- function(times) {
  as.character(order_times(unique(times), "visit", times))
}

test_that("labels with one possible order get it, as text or as any factor", {
  sets <- c(Filter(is.character, period_labels(5)), list(
    c("Screening", "Week -1", "Baseline", "Week 2", "Week 10", "End of study"),
    c("Pre", "Mid", "Post", "Follow-up 2", "Follow-up 10"), c("2024.9", "2024.10", "2025.1"),
    c("2023-W52", "2024-W01", "2024-W10"), c("28DEC2023", "05JAN2024", "01FEB2024"),
    c("Dec 31, 2023", "Jan 2nd, 2024"), c("T-2", "T-1", "T0", "T1"), c(".25 h", ".5 h", "1 h"),
    c("28-Dec-23", "5-Jan-24"), c("Week 4", "Week 12", "Follow-up"), c("12/30/23", "1/13/24"),
    c("2024-01-01 11:00 PM", "2024-01-02 9:00 AM", "2024-01-02 12:30 PM", "2024-01-02 1:00 PM"),
    c("30m", "1h", "2h"), c("Aug 2024", "Sept 2024", "Oct 2024"), c("FY23 Q4", "FY24 Q1"),
    c("Week 1-4", "Week 5-8", "Week 9-12"), c("2024-01-01 18:00", "2024-01-01 24:00"),
    c("28.12.23", "05.01.24"), c("2024-10-27T02:30:00+02:00", "2024-10-27T02:10:00+01:00")
  ))
  for (labels in sets) {
    for (form in list(rev, factor, ordered, function(x) stats::relevel(factor(x, x), max(x)))) {
      expect_identical(expect_silent(in_order(form(labels))), labels)
    }
  }
})

test_that("a chosen order stands where the labels allow it", {
  sets <- list(
    paste("week", c(51, 52, 1, 2)), c("T-3", "T-2", "T-1"), c("Nov", "Dec", "Jan"),
    c("Week 4", "End of treatment", "Week 24"), c("start", "middle", "end"),
    c("Q4 23", "Q1 24"), c("Week 4", "Week 8", "2 weeks post"), c("Day 7", "Final dose", "Day 60"),
    c("Baseline", "Follow-up", "Endline"), c("Follow-up 1", "End of treatment", "Follow-up 2")
  )
  for (labels in sets) {
    expect_identical(expect_silent(in_order(factor(labels, labels))), labels)
  }
})

test_that("a factor in the order of the alphabet stands unless something contradicts it", {
  sets <- list(
    c("Bas", "W1", "W2"), c("First", "Second", "Third"), c("V1_baseline", "V2_w4", "V3_w8"),
    c("baseline_arm_1", "week_4_arm_1", "week_8_arm_1"), c("Phase 1 wk 8", "Phase 2 wk 2")
  )
  for (labels in sets) {
    expect_identical(in_order(factor(labels)), labels)
  }
  visits <- factor(rep(c("Intake", "Discharge", "Review"), 20))
  expect_refusal(order_times(unique(visits), "visit", visits), "period")
})

test_that("labels that could have another order get the right one, or are refused", {
  sets <- list(
    c("Nov", "Dec", "Jan"), c("2 weeks before", "1 week before", "1 week after"),
    c("0,5", "2", "10"), c("H2 2023", "H1 2024"), c("Q3 FY24", "Q1 FY25"),
    c("Term 3 Year 1", "Term 1 Year 2"), c("Day 15 of cycle 1", "Day 1 of cycle 2"),
    c("2 h pre-dose", "1 h pre-dose", "3 h post-dose"), c("Visit 2 (day 1)", "Visit 10 (end)")
  )
  for (labels in sets) {
    for (times in list(rev(labels), factor(labels))) {
      found <- tryCatch(in_order(times), dyadj_error_period = function(error) labels)
      expect_identical(found, labels)
    }
  }
  unknown <- list(
    c("03/04/2026", "01/05/2026"), ordered(c("03/04/2026", "01/05/2026")), c("Jan-24", "Dec-23"),
    ordered(c("Week 2", "Week 12", "Wrap-up")), c("Week 1", "week 1"), c(2024.9, 2024.1, 2024.11),
    c("3/4/26 10:00", "1/5/26 10:00"), c("Q4 23", "Q1 24"), c("12 pm", "3 pm"),
    factor(1:3, labels = c("Q3", "Q4", "Q1")), c("24.01.15", "24.02.08", "24.03.01"),
    c("Follow-up", "Endline"), ordered(1:3, labels = c("Week 36", "Day 1", "Day 7"))
  )
  for (times in unknown) {
    expect_refusal(in_order(times), "period", if (is.factor(times)) "as.integer")
  }
})
