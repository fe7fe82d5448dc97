# Evaluates `code` under a seed and R's default generator, and leaves the caller's as it was.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  seed <- check_count(seed, min = -.Machine$integer.max)
  withr::with_preserve_seed({
    set.seed(seed, "default", "default", "default")
    code
  })
}

draw_key <- function() {
  sample.int(.Machine$integer.max, 2, replace = TRUE)
}

# The C code hashes a key into a random stream. Labels make it the key of one task.
subkey <- function(key, purpose, ...) {
  c(key, utf8ToInt(purpose), as.integer(c(...)))
}

# For each row of some columns, a number between 0 and 1 that depends on its values alone.
hash_rows <- function(columns, key) {
  .Call(C_hash_rows, unname(as.list(columns)), key)
}

# From 1 to `count`, with equal chances.
hash_to_integer <- function(columns, key, count = .Machine$integer.max) {
  as.integer(ceiling(hash_rows(columns, key) * count))
}

# A seed for code that uses R's generator, so that it gives the same results on any worker.
seed_of <- function(key, purpose, ...) {
  hash_to_integer(list(0), subkey(key, purpose, ...))
}
