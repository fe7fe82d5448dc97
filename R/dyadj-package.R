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

# marginaleffects takes only the classes that are listed in this option.
.onLoad <- function(libname, pkgname) {
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "dyadj_result"))
}

.onUnload <- function(libpath) {
  library.dynam.unload("dyadj", libpath)
}
