#' Data in partition files
#'
#' Describes a panel that is split by unit over files, for the `data` of [dyadj()]; see
#' `vignette("large-data")`. Text is read by [data.table::fread()], may be compressed, and may have
#' titles above the header.
#'
#' @param paths Character vector: the files, or folders that hold them. All the rows of a unit must
#'   be in one file. A folder's name such as `country=US` gives its files a column.
#' @param read Function from a path to a data frame. By default, `.rds`, `.csv`, `.tsv`, `.txt` and
#'   `.parquet` files can be read. Parquet needs the nanoparquet package.
#' @param encoding String: that of text files, if it is not UTF-8. Excel on Windows writes
#'   `"CP1252"` in western languages, and `"UTF-16"` as "Unicode text".
#' @param dec String: the decimal mark of text files, `"."` or `","`. It is needed only where
#'   numbers such as 1,234 could be read two ways.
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
dyadj_files <- function(paths, read = NULL, encoding = NULL, dec = NULL) {
  if (any(!is.character(paths), length(paths) == 0) || anyNA(paths)) {
    reject_argument("paths", paths, "the paths of one or more files")
  }
  if (!is.null(read) && !is.function(read)) {
    reject_argument("read", read, "a function from a path to a data frame")
  }
  if (is.null(read) || !reads_folders(read, paths)) {
    paths <- unlist(lapply(paths, files_in))
    check_not_in_lakehouse(paths)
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
      format = text_format(encoding, dec),
      label = paste(length(paths), if (length(paths) == 1) "file" else "files")
    ),
    class = c("dyadj_files", "dyadj_source")
  )
}

# A reader of the user's own may take a whole folder, which only a trial can show.
reads_folders <- function(read, paths) {
  folder <- Find(dir.exists, paths)
  !is.null(folder) && is.data.frame(suppressWarnings(try(read(folder), silent = TRUE)))
}

# Names that start with a dot or an underscore mark what is not data, such as Spark's _SUCCESS.
files_in <- function(path) {
  if (!dir.exists(path)) {
    return(path)
  }
  names <- list.files(path, recursive = TRUE)
  names <- names[order(enc2utf8(names), method = "radix")]
  names <- names[!grepl("(^|/)(_[^/=]*(/|$)|README)", names)]
  if (length(names) == 0) {
    abort("partition", "The folder {quoted(path)} has no files.", i = "Check its path.")
  }
  file.path(path, names)
}

# Such a table keeps the files that it has replaced, in any of its folders.
check_not_in_lakehouse <- function(paths) {
  folders <- unique(dirname(normalizePath(paths[file.exists(paths)], "/")))
  while (!all(dirname(folders) %in% folders)) {
    folders <- union(folders, dirname(folders))
  }
  for (folder in folders) {
    is_iceberg <- length(list.files(file.path(folder, "metadata"), "[.]metadata[.]json$")) > 0
    if (is_iceberg || any(dir.exists(file.path(folder, c("_delta_log", ".hoodie"))))) {
      abort(
        "partition", "{quoted(folder)} is a Delta, Hudi or Iceberg table, with deleted rows too.",
        i = "Export its current rows, or query it through `dyadj_table()`."
      )
    }
  }
}

check_readable <- function(paths) {
  is_absent <- !file.exists(paths)
  if (any(is_absent)) {
    abort(
      "partition", "`paths` has {quoted(paths[is_absent], 3)}, where there is no file.",
      i = "Give the paths of files, or of their folder."
    )
  }
  lapply(paths, file_kind)
}

file_kind <- function(path) {
  switch(sub(".*[.]", "", sub("[.](gz|bz2|xz)$", "", tolower(basename(path)))),
    rds = "rds",
    csv = ,
    tsv = ,
    txt = "text",
    parquet = {
      check_installed("nanoparquet", "Reading Parquet", "0.5.0")
      "parquet"
    },
    abort(
      "partition", "{quoted(basename(path))} is not an .rds, .csv, .tsv, .txt or .parquet file.",
      i = "Leave it out, or give a function that reads it as `read`."
    )
  )
}

read_file <- function(partition) {
  path <- partition$path
  if (is.null(partition$reader)) {
    check_readable(path)
  }
  keys <- c(unlist(partition$keys), partition$groups, partition$spare)
  wanted <- c(partition$columns, partition$wanted)
  rows <- switch(if (is.null(partition$reader)) file_kind(path) else "own",
    own = partition$reader(path), rds = readRDS(path), parquet = read_parquet_file(path, wanted),
    text = read_text(path, wanted, partition$as_text, keys, partition$format)
  )
  for (name in if (is.data.frame(rows)) setdiff(names(partition$in_path), names(rows))) {
    rows[[name]] <- rep(partition$in_path[[name]], nrow(rows))
  }
  rows
}

# As doubles, long whole numbers would merge. Unsigned ones come back with a sign, and 2^31 as NA.
read_parquet_file <- function(path, wanted) {
  withr::local_options(nanoparquet.read_int64_type = if (rlang::is_installed("bit64")) "integer64")
  remedy <- " Give `read = arrow::read_parquet`, or write the file with only plain columns."
  rows <- tryCatch(nanoparquet::read_parquet(path), error = function(error) {
    stop(conditionMessage(error), remedy, call. = FALSE)
  })
  schema <- nanoparquet::read_parquet_schema(path)
  for (name in intersect(schema$name[schema$converted_type %in% "UINT_32"], names(rows))) {
    rows[[name]] <- rows[[name]] %% 2^32
    if (name %in% wanted && anyNA(rows[[name]]) && any(rows[[name]] > 2^30, na.rm = TRUE)) {
      stop("`", name, "` has unsigned numbers that are too large.", remedy, call. = FALSE)
    }
  }
  rows
}

# By name and file: the columns that are held in folders' names, as in "country=US/part-0.csv".
columns_in_paths <- function(paths) {
  pairs <- regmatches(paths, gregexpr("(?<=/)[^/=]+=[^/]*(?=/)", paths, perl = TRUE))
  # A % that escapes nothing stands for itself.
  unescaped <- function(text) {
    text <- utils::URLdecode(gsub("%(?![0-9A-Fa-f]{2})", "%25", text, perl = TRUE))
    plain_text(`Encoding<-`(as.character(text), "UTF-8"))
  }
  keys <- lapply(pairs, function(pairs) unescaped(sub("=.*", "", pairs)))
  lapply(stats::setNames(nm = Reduce(intersect, keys)), function(name) {
    text <- mapply(function(pairs, keys) pairs[match(name, keys)], pairs, keys)
    text <- unescaped(sub("^[^=]*=(__HIVE_DEFAULT_PARTITION__)?", "", text))
    spelt_numbers(".", text, is_code = TRUE) %||% text
  })
}

file_partitions <- function(source, roles, columns) {
  in_paths <- columns_in_paths(source$paths)
  lapply(seq_along(source$paths), function(k) {
    path <- source$paths[k]
    list(
      label = quoted(path), read = read_file, path = path, reader = source$read,
      format = source$format, in_path = lapply(in_paths, `[`, k)
    )
  })
}

file_head <- function(source, runtime, wanted) {
  for (partition in file_partitions(source)) {
    partition$wanted <- wanted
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

# What a saved fit may keep of a source: no function, and nothing of where the user's files lie.
relative_files <- function(source) {
  here <- sub("/?$", "/", normalizePath(".", "/"))
  paths <- if (inherits(source, "dyadj_files") && is.null(source$read)) source$paths
  if (length(paths) > 0 && all(startsWith(paths, here)) && nchar(here) > 3) {
    replace(source, "paths", list(paste0("./", substring(paths, nchar(here) + 1))))
  }
}
