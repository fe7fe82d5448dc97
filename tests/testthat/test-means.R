# Two arms in `periods`, with independent groups that follow one arm each.
random_means <- function(periods = 3, groups = 40) {
  count <- 2 * periods
  root <- normal_matrix(groups, count)
  reach <- periods * cbind(seq_len(groups) %% 2, 1 - seq_len(groups) %% 2)
  errors <- new_errors(root, TRUE, reach, influence = root * groups)
  labels <- cbind(path_labels(seq_len(periods), c("a", "b"), "mean"), outcome = "y")
  arm_means(
    labels, stats::rnorm(count), rep("estimated", count), errors, new_loadings(seq_len(count)),
    freedom = rep(groups / 2 - 1, count), ends = labels$time
  )
}

random_map <- function(means, count) {
  size <- length(means$estimate)
  rows <- replicate(count, sample.int(size, 2))
  loadings <- new_loadings(rows, stats::rnorm(2 * count))
  matrix <- replace(matrix(0, size, count), cbind(c(rows), c(col(rows))), loadings$weights)
  labels <- data.frame(time = 1, arm = "a", k = seq_len(count), outcome = "y")
  list(means = combine_means(means, loadings, labels, df = rep(9, count)), matrix = matrix)
}

test_that("maps compose as matrices do, for few estimates or very many", {
  set.seed(1)
  for (counts in list(c(4, 3), c(200, 5), c(3, 200))) {
    means <- random_means()
    first <- random_map(means, counts[1])
    second <- random_map(first$means, counts[2])
    both <- first$matrix %*% second$matrix
    root <- means$errors$root %*% both
    for (found in list(second$means, compact_means(second$means))) {
      expect_equal(found$estimate, c(means$estimate %*% both))
      expect_equal(found$std_error, sqrt(colSums(root^2)))
      expect_equal(covariance_of(found), crossprod(root))
      expect_equal(combine_influence(found$errors, found$loadings), 40 * root)
    }
  }
})

test_that("means with errors of their own bind into one covariance, and come apart again", {
  set.seed(2)
  parts <- list(random_means(), random_map(random_means(), 4)$means)
  parts[[2]]$labels$k <- NULL
  both <- bind_means(parts[c(1, 2, 1)])
  expect_equal(covariance_of(both), crossprod(do.call(cbind, lapply(parts[c(1, 2, 1)], root_of))))
  expect_equal(ncol(both$errors$root), 12)
  expect_equal(root_of(take_means(both, 7:10)), root_of(parts[[2]]))
})

test_that("errors that cancel but for rounding are zero", {
  means <- random_means(1, 2)
  means$errors$root <- cbind(c(0.1, 0.2) + 0.2, c(0.3, 0.4))
  expect_identical(effects_of(means)$std_error, 0)
})

test_that("a status says why an estimate is lacking, and passes through maps", {
  data <- level_trial(90, periods = 3, arms = 3)
  is_lost <- data$w == 2 & data$time == 3 & data$id > 3
  status <- function(fit) c(fit$estimates$effect$status[6], aggregate(fit)$estimates$effect$status)
  expect_warning(thin <- classical(data[!is_lost, ]), "Too few units have an outcome")
  expect_equal(status(thin), c("too thin", "estimated", "too thin"))
  data$.reached <- ifelse(data$w == 2 & data$id > 3, 2, 3)
  expect_warning(late <- classical(data[!is_lost, ]), "not yet due")
  expect_equal(status(late), c("not due", "estimated", "not due"))
  power <- dyadj_power(late, effect = 1, n = 90)
  expect_equal(is.na(power$power), power$time == 3 & power$contrast == "2 vs 0")
})
