test_that("sums add up to those of all rows, however the rows are cut into blocks", {
  set.seed(1)
  for (run in 1:20) {
    keys <- list2DF(list(site = sample(letters, 200, TRUE), ward = sample.int(run, 200, TRUE)))
    values <- normal_matrix(200, 2)
    sums_of <- function(rows) {
      list(
        count = length(rows), rows = stacked(rows),
        by_key = sum_by(take_rows(keys, rows), values[rows, , drop = FALSE])
      )
    }
    blocks <- unname(split(1:200, sort(sample.int(run, 200, TRUE))))
    total <- Reduce(add_sums, lapply(blocks, sums_of), NULL)
    table <- keyed_table(total$by_key)
    expected <- rowsum(values, paste(keys$site, keys$ward))
    expect_equal(unname(table$values), unname(expected[paste(table$keys$site, table$keys$ward), ]))
    expect_equal(nrow(table$values), nrow(expected))
    expect_equal(c(total$count, unlist(total$rows)), c(200, 1:200))
  }
})

test_that("sums by row add up in any grouping, and leave their pieces as they were", {
  set.seed(1)
  for (count in c(1, 3, 10, 200)) {
    rows <- replicate(12, sort(unique(sample.int(count, 4, TRUE))), simplify = FALSE)
    values <- lapply(rows, function(rows) lapply(1:2, normal_matrix, rows = length(rows)))
    before <- serialize(values, NULL)
    add_all <- function(sums) Reduce(add_sums, sums, NULL)
    partitions <- split(Map(by_row, values, rows, count), sample.int(4, 12, TRUE))
    totals <- row_totals(add_all(lapply(partitions, add_all)))
    is_in_row <- outer(seq_len(count), unlist(rows), `==`)
    expect_equal(totals, lapply(1:2, function(k) {
      is_in_row %*% do.call(rbind, lapply(values, `[[`, k))
    }))
    expect_identical(serialize(values, NULL), before)
  }
})

test_that("sorted and shuffled keys get the same numbers", {
  set.seed(1)
  texts <- c("B", "a", "\u00e9", "z", "10", "9")
  for (values in list(1:6, c(-Inf, -1.5, 0, 0.25, 9, Inf), texts, as.Date("2026-01-01") + 1:6)) {
    keys <- sort(sample(values, 40, TRUE), method = "radix")
    shuffled <- sample.int(40)
    expect_identical(group_index(list(keys))[shuffled], group_index(list(keys[shuffled])))
  }
})
