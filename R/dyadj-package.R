#' @keywords internal
#' @useDynLib dyadj, .registration = TRUE, .fixes = "C_"
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

.onUnload <- function(libpath) {
  library.dynam.unload("dyadj", libpath)
}
