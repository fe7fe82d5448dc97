#' Data in partition files
#'
#' Describes a panel that is split by unit over several files, for the `data` of [dyadj()]. Models
#' are fitted on a sample of the units. Each file is then scored where it is read, so only one at a
#' time must fit in a process's memory. Under a [future::plan()], the workers read the files.
#'
#' With the same seed, the results equal those for the same data in a data frame. See
#' `vignette("large-data")` for the exceptions. The fit notes the files' paths, and reads them again
#' for subgroups, distributions and diagnostics.
#'
#' @param paths Character vector: the files. All the rows of a unit must be in one of them.
#' @param read Function from a path to a data frame, such as `data.table::fread`. By default,
#'   `.rds` files are read by [readRDS()], `.csv` by [read.csv()] and `.tsv` by [read.delim()].
#'   Text files may be compressed.
#'
#' @return An object of class `dyadj_source`. Nothing is read until [dyadj()] is called.
#' @seealso [dyadj_table()] for a database.
#' @examples
#' panel <- sim_lorenz96(2000, periods = 3, d = 3, seed = 1)
#' paths <- tempfile(paste0("part", 1:4), fileext = ".rds")
#' invisible(Map(saveRDS, split(panel, panel$id %% 4), paths))
#'
#' dyadj(y ~ . | w, dyadj_files(paths), seed = 1, control = dyadj_control(training_rows = 1500))
#' unlink(paths)
#' @export
dyadj_files <- function(paths, read = NULL) {
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths)) {
    reject_argument("paths", paths, "the paths of one or more files")
  }
  if (!is.null(read) && !is.function(read)) {
    reject_argument("read", read, "a function from a path to a data frame")
  }
  if (is.null(read)) {
    check_readable(paths)
  }
  # Workers may have another working directory.
  paths <- unname(ifelse(file.exists(paths), normalizePath(paths, "/", FALSE), paths))
  if (anyDuplicated(paths)) {
    abort("partition", "`paths` has {quoted(paths[anyDuplicated(paths)])} twice.")
  }
  structure(
    list(
      paths = paths, read = read, user_functions = c(read),
      label = paste(length(paths), if (length(paths) == 1) "file" else "files")
    ),
    class = c("dyadj_files", "dyadj_source")
  )
}

check_readable <- function(paths) {
  is_absent <- !file.exists(paths) | dir.exists(paths)
  if (any(is_absent)) {
    abort(
      "partition", "`paths` has {quoted(paths[is_absent], 3)}, where there is no file.",
      i = "For the files in a folder, use `list.files(folder, full.names = TRUE)`."
    )
  }
  lapply(paths, default_reader)
}

default_reader <- function(path) {
  switch(sub(".*[.]", "", sub("[.](gz|bz2|xz)$", "", tolower(basename(path)))),
    rds = readRDS,
    csv = utils::read.csv,
    tsv = utils::read.delim,
    abort(
      "partition", "{quoted(basename(path))} is not an .rds, .csv or .tsv file.",
      i = "Give a function that reads it as `read`."
    )
  )
}

read_file <- function(partition) {
  (partition$reader %||% default_reader(partition$path))(partition$path)
}

file_partitions <- function(source, roles) {
  lapply(source$paths, function(path) {
    list(
      label = quoted(path), read = read_file, path = path, reader = source$read,
      columns = roles$used, keys = roles$keys
    )
  })
}

file_head <- function(source, runtime) {
  for (partition in file_partitions(source, NULL)) {
    head <- spread(1, function(i) partition, first_rows, runtime)[[1]]
    if (!is.null(head)) {
      return(head)
    }
  }
  abort("value", "`data` has no rows with values.")
}

head_rows <- 1009

first_rows <- function(partition, runtime) {
  in_partition(partition, function(rows) take_rows(rows, seq_len(min(nrow(rows), head_rows))))
}

unpack_files <- function(source, what) {
  # A reader of the user's own may take paths that are not files.
  is_gone <- is.null(source$read) & !file.exists(source$paths)
  if (any(is_gone)) {
    abort(
      "partition", "{what} reads the data again, but {quoted(source$paths[is_gone], 3)}
                    cannot be found.",
      i = "Put the files back, or fit them again where they now are."
    )
  }
  source
}
