# Installs whatever a task lacks: Rscript tools/dependencies.R <task>, with a task from `needs`.
# As root on Debian it takes the built packages; otherwise R packages come from CRAN.

entries <- function(fields) {
  trimws(unlist(strsplit(read.dcf("DESCRIPTION", fields), ",")))
}

listed <- function(field) {
  trimws(sub("[(].*", "", entries(field)))
}

bounded <- grep(">=", entries(c("Imports", "Suggests")), value = TRUE)
least_versions <- stats::setNames(gsub(".*>= *|[)]", "", bounded), sub(" *[(].*", "", bounded))

needs <- list(
  run = list(packages = listed("Imports")),
  demo = list(packages = "MASS"),
  test = list(packages = setdiff(listed("Suggests"), c("knitr", "rmarkdown"))),
  lint = list(
    packages = listed("Config/Needs/lint"), programs = c("clang", "clang-format", "clang-tidy")
  ),
  cross = list(programs = "wine", debian_files = c(
    "qemu-user" = "/usr/bin/qemu-aarch64", wine64 = "/usr/lib/wine/wine64",
    "gcc-aarch64-linux-gnu" = "/usr/bin/aarch64-linux-gnu-gcc",
    "libc6-dev-arm64-cross" = "/usr/aarch64-linux-gnu/include/stdio.h",
    "gcc-mingw-w64-x86-64-posix" = "/usr/bin/x86_64-w64-mingw32-gcc-posix"
  )),
  check = list(packages = listed("Suggests"), programs = c("pandoc", "qpdf")),
  site = list(packages = c(listed("Suggests"), "pkgdown"), programs = "pandoc"),
  torture = list(programs = "valgrind"),
  postgres = list(
    packages = c("DBI", "dbplyr", "future", "RPostgreSQL"),
    debian_files = c(postgresql = "/usr/lib/postgresql/*/bin/initdb")
  ),
  duckdb = list(packages = c("dbplyr", "dplyr", "duckdb", "nanoparquet")),
  release = list(packages = c(listed("Suggests"), "covr", "remotes"), programs = "pandoc"),
  benchmark = list(
    packages = c(
      "estimatr", "fixest", "future", "HSAUR3", "mmrm", "ranger", "rbmi", "RobinCar2", "safetyData"
    ),
    optional = c("DoubleML", "grf", "lmtp")
  )
)[[commandArgs(TRUE)[1]]]

# A package that is too old counts as absent, so CRAN's replaces Debian's.
absent_packages <- function(packages = needs$packages) {
  Filter(function(name) {
    !nzchar(system.file(package = name)) ||
      (name %in% names(least_versions) && utils::packageVersion(name) < least_versions[[name]])
  }, packages)
}

absent_programs <- function() {
  Filter(function(name) !nzchar(Sys.which(name)), needs$programs)
}

install_from_debian <- function(names) {
  system2("apt-get", c("update", "-qq"))
  is_offered <- function(name) {
    system2("apt-cache", c("show", name), stdout = FALSE, stderr = FALSE) == 0
  }
  system2(
    "apt-get", c("install", "-y", "-qq", "--no-install-recommends", Filter(is_offered, names)),
    env = "DEBIAN_FRONTEND=noninteractive", stdout = FALSE
  )
}

install_from_cran <- function(packages) {
  if (any(getOption("repos") == "@CRAN@") || length(getOption("repos")) == 0) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  writable <- Filter(function(path) file.access(path, 2) == 0, .libPaths())
  if (length(writable) == 0) {
    writable <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]]
    dir.create(writable[1], recursive = TRUE)
    .libPaths(c(writable[1], .libPaths()))
  }
  utils::install.packages(packages, lib = writable[1], Ncpus = 2)
}

debian_names <- c(
  sprintf("r-cran-%s", tolower(absent_packages())), absent_programs(),
  names(Filter(function(pattern) length(Sys.glob(pattern)) == 0, needs$debian_files))
)
is_debian_root <- Sys.info()[["effective_user"]] == "root" && file.exists("/etc/debian_version")
if (length(debian_names) > 0 && is_debian_root && startsWith(R.home(), "/usr/lib/R")) {
  message("Installing ", toString(debian_names))
  install_from_debian(debian_names)
}
wanted <- absent_packages(c(needs$packages, needs$optional))
if (length(wanted) > 0) {
  install_from_cran(wanted)
}
absent <- c(absent_packages(), absent_programs())
if (length(absent) > 0) {
  stop("Could not install ", toString(absent), ". Please install by hand.", call. = FALSE)
}
