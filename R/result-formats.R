# The one door for stored objects: fits, results, diagnostics, studies and their progress. Every
# function that takes one from the user calls upgrade() first, and other code sees only the current
# layout. The steps are in the `upgrade-` files.
format_version <- 5L

upgrade <- function(x) {
  stored <- x$format_version
  if (!isTRUE(stored <= format_version)) {
    abort("format", "This result was saved by a newer dyadj.", i = "Update the package to read it.")
  }
  if (stored == format_version) {
    return(x)
  }
  # Studies and diagnostics have kept their layout.
  replace(if (inherits(x, "dyadj_result")) take_steps(x) else x, "format_version", format_version)
}
