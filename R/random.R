# Evaluates `code` under a seed, and leaves the caller's generator as it was.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  seed <- check_count(seed, min = -.Machine$integer.max)
  global <- globalenv()
  saved <- global$.Random.seed
  on.exit(
    if (is.null(saved)) rm(".Random.seed", envir = global) else global$.Random.seed <- saved
  )
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

draw_key <- function() {
  sample.int(.Machine$integer.max, 2, replace = TRUE)
}

# The C code hashes a key into a random stream. Labels make it the key of one task.
subkey <- function(key, purpose, ...) {
  c(key, utf8ToInt(purpose), as.integer(c(...)))
}
