#' @keywords internal
#' @aliases NULL dyadj-package
#' @useDynLib dyadj, .registration = TRUE, .fixes = "C_"
#' @importFrom rlang %||% is_string
#' @importFrom vctrs vec_slice
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

.onUnload <- function(libpath) {
  library.dynam.unload("dyadj", libpath)
}
