test_that("values are taken as `[` takes them, whatever the kind of place", {
  columns <- list(c(1.5, NA, 3), 3:1, c(TRUE, NA, FALSE), letters[1:3], factor(3:1), .Date(1:3))
  places <- list(c(3L, NA, 1L), integer(), -1L, c(0L, 2L), 4L, c(2, 2), c(TRUE, FALSE, TRUE))
  for (values in columns) {
    for (place in places) {
      expect_identical(gather(values, place), as.vector(unclass(values))[place])
    }
  }
  for (x in list(matrix(1:6, 2), matrix(1:6 / 2, 2), matrix(1:6 > 2, 2))) {
    for (place in list(1:3, 3:1, c(2, 2), integer())) {
      expect_identical(take_columns(x, place), x[, place, drop = FALSE])
    }
  }
})

test_that("values are numbered as match() and unique() would", {
  set.seed(1)
  accented <- c("caf\u00e9", iconv("caf\u00e9", "UTF-8", "latin1"), "tea", NA)
  pools <- list(c(0, -0, NA, NaN, 2), accented, c(TRUE, NA), c(NA, 1:4094), 1:9000, 1:3 * 1i)
  for (pool in pools) {
    values <- sample(c(pool, sample(pool, 600, TRUE)))
    expected <- list(index = match(values, unique(values)), first = which(!duplicated(values)))
    expect_identical(number_values(values), expected)
  }
})

test_that("a fingerprint is the sum of the rows' hashes, on any number of threads", {
  set.seed(2)
  data <- data.frame(id = 1:150000, y = sample(c(0, -0, NA, NaN, 1.5), 150000, TRUE))
  for (columns in list(data, cbind(data, text = c("a", "b")))) {
    expected <- sum(ceiling(hash_rows(columns, 1L) * 2^22))
    expect_identical(fingerprint(columns, new_runtime(2)), expected)
    expect_identical(fingerprint(columns[150000:1, ]), expected)
  }
})

test_that("groups are counted as tabulate() counts them", {
  set.seed(1)
  for (index in list(integer(), sample(20L), sort(sample(9L, 50, TRUE)), sample(9L, 50, TRUE))) {
    expected <- list(sizes = tabulate(index, max(index, 0)), is_sorted = !is.unsorted(index))
    expect_identical(.Call(C_count_groups, index), expected)
  }
})
