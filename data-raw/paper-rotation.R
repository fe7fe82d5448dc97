# Writes the rotation of sim_lorenz96(rotation = "paper"), and its true effects. The authors' code
# (C-Naoki/dynamic-adjustment, at 109462a) draws it from NumPy's legacy generator with the seed 19.
library(dyadj)

# R has the same Mersenne Twister as NumPy, but fills its state from a seed in another way.
seed_as_numpy <- function(seed) {
  state <- numeric(624)
  state[1] <- seed
  for (i in 1:623) {
    mixed <- state[i] - state[i] %% 4 + bitwXor(state[i] %% 4, state[i] %/% 2^30)
    # In halves, since a double cannot hold the whole product.
    product <- (1812433253 * (mixed %/% 2^16)) %% 2^16 * 2^16 + 1812433253 * (mixed %% 2^16)
    state[i + 1] <- (product + i) %% 2^32
  }
  set.seed(1, kind = "Mersenne-Twister")
  words <- as.integer(state - 2^32 * (state >= 2^31))
  assign(".Random.seed", c(globalenv()$.Random.seed[1], 624L, words), globalenv())
}

# NumPy makes each uniform from 53 bits of two words.
numpy_uniform <- function() {
  words <- round(stats::runif(2) * 2^32)
  (words[1] %/% 2^5 * 2^26 + words[2] %/% 2^6) / 2^53
}

# Marsaglia's polar method. NumPy returns the second of each pair first.
numpy_normals <- function(count) {
  normals <- numeric()
  while (length(normals) < count) {
    point <- 2 * c(numpy_uniform(), numpy_uniform()) - 1
    square <- sum(point^2)
    if (square < 1) {
      normals <- c(normals, rev(point) * sqrt(-2 * log(square) / square))
    }
  }
  normals
}

seed_as_numpy(19)
factors <- qr(matrix(numpy_normals(100), 10, byrow = TRUE))
rotation <- t(qr.Q(factors)) * sign(diag(qr.R(factors)))
utils::write.table(
  rotation, "inst/extdata/rotation-paper.csv",
  sep = ",", row.names = FALSE, col.names = FALSE
)

truth <- true_effects(sim_lorenz96(1000, rotation = rotation, seed = 1), units = 2e6)
is_decimal <- vapply(truth, is.double, NA)
truth[is_decimal] <- lapply(truth[is_decimal], signif, 5)
source("inst/results/stored.R")
store(truth, "inst/results/paper-truth.csv")
