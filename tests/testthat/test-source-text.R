text_file <- function(lines, extension = ".csv") {
  path <- tempfile(fileext = extension)
  writeLines(lines, path, useBytes = TRUE)
  path
}

test_that("each change of style alone gives the data frame's result", {
  set.seed(1)
  data <- frame_forms$arms(clean_panel())
  expected <- numbers(quick_fit(data))
  changes <- list(
    list(sep = ";", dec = ",", group = "."), list(sep = "\t"), list(sep = "|"), list(group = ","),
    list(has_row_names = TRUE), list(title = c("sep=,", "Export,,,,,", "")), list(end = "\r"),
    list(footer = c("  ", ",,,,,", ",,", "")), list(has_mark = TRUE), list(encoding = "CP1252"),
    list(encoding = "UTF-16LE", has_mark = TRUE), list(encoding = "UTF-16BE"),
    list(compression = ".gz"), list(title = c("Effect of w on y", "Outcome,y,,,,"))
  )
  for (change in changes) {
    path <- write_part(data, utils::modifyList(plain_style, change))
    files <- dyadj_files(path, encoding = change$encoding)
    expect_equal(numbers(quick_fit(files, formula = y ~ . | w)), expected, label = names(change)[1])
  }
  for (encoding in c("CP1252", "UTF-16LE")) {
    path <- write_part(data, replace(plain_style, "encoding", encoding))
    expect_refusal(quick_fit(dyadj_files(path)), "partition", "`encoding`")
  }
})

test_that("fields keep their meaning", {
  rows <- read_text(text_file(c(
    "id,pain score,sex,note,x,code", "007,\"1,200.5\",F,5\" needle,n/a,9007199254740993",
    "010,3,F,\"two\nlines\",2.5,1"
  )), c("id", "pain.score"), keys = "id")
  expect_equal(rows, data.frame(
    id = c("007", "010"), pain.score = c(1200.5, 3), sex = "F", note = c("5\" needle", "two lines"),
    x = c(NA, 2.5), code = c("9007199254740993", "1")
  ))
})

test_that("a mark that could group thousands is settled by other columns or by `dec`", {
  y <- function(lines, ...) read_text(text_file(lines), "y", format = list(...))$y
  expect_type(y(c("id;y", "1;1.200", "2;950")), "character")
  expect_type(y(c("id\ty", "1\t1,200", "2\t950")), "character")
  expect_equal(y(c("x;y", "0,5;1.200", "2;950")), c(1200, 950))
  expect_equal(y(c("x\ty", "0.5\t1,200", "2\t950")), c(1200, 950))
  expect_error(y(c("x\ty", "0,5\t1.200", "2\t950")), "`dec`")
  expect_error(y(c("id\ty", "1\t1.234", "2\t950")), "`dec`")
  expect_error(y(c("id;y", "1;1,234", "2;950")), "`dec`")
  expect_equal(y(c("id,y", "1,4.2", "2,95")), c(4.2, 95))
  expect_equal(y(c("id;y", "1;71,205", "2;95", "3;NA")), c(71.205, 95, NA))
  expect_type(y(c("version;y", "2.1;1.200", "2.1;950")), "character")
  expect_equal(y(c("y,\"note; free\"", "1.5,a", "2,b")), c(1.5, 2))
  expect_equal(y(c("x\ty", "0,5\t1.200", "2\t950"), dec = ","), c(1200, 950))
  expect_equal(y(c("id;y", "1;1.200", "2;950"), dec = "."), c(1.2, 950))
})

test_that("no row is lost in silence", {
  set.seed(1)
  data <- cbind(clean_panel(), note = "ok")
  lines <- capture.output(utils::write.csv(data, row.names = FALSE, quote = FALSE))
  edit <- function(at, text) replace(lines, at, text)
  broken <- list(
    edit(c(30, 60), sub("ok", c("\"a"), lines[c(30, 60)])), edit(2, paste0(lines[2], ",extra")),
    edit(c(30, 60), c(sub("ok", "\"a", lines[30]), sub("ok", "b\"", lines[60]))),
    edit(110, "37,1"), edit(121, "40,3,0"), c(lines, "End of report"), character()
  )
  for (text in broken) {
    path <- text_file(text)
    found <- first_condition(quick_fit(dyadj_files(path)))
    if (inherits(found, "dyadj")) {
      expect_equal(sum(found$analyses[[1]]$counts$seen), 120)
    } else {
      expect_match(conditionMessage(found), basename(path), fixed = TRUE)
    }
  }
  for (compress in c("gz", "bz2", "xz")) {
    path <- tempfile(fileext = paste0(".csv.", compress))
    connection <- list(gz = gzfile, bz2 = bzfile, xz = xzfile)[[compress]](path, "w")
    writeLines(lines, connection)
    close(connection)
    expect_equal(nobs(quick_fit(dyadj_files(path))), 40)
    writeBin(readBin(path, "raw", 0.8 * file.size(path)), path)
    expect_refusal(quick_fit(dyadj_files(path)), "partition", "cut short")
  }
})

test_that("a column has one type and one unit in all parts, and a folder stands for its files", {
  set.seed(1)
  data <- clean_panel()
  expected <- numbers(quick_fit(data))
  folder <- tempfile()
  dir.create(folder)
  file.create(file.path(folder, "_SUCCESS"))
  coded <- within(data, id <- sprintf("%03d", id + 79))
  Map(utils::write.csv, split(coded, data$sex), file.path(folder, c("a.csv", "b.csv")))
  expect_equal(numbers(quick_fit(dyadj_files(folder))), expected)

  parts <- split(data, data$sex)
  parts$F$y <- as.difftime(parts$F$y, units = "mins")
  parts$M$y <- structure(parts$M$y * 60, units = "secs", class = c("hms", "difftime"))
  paths <- tempfile(c("f", "m"), fileext = ".rds")
  Map(saveRDS, parts, paths)
  expect_equal(numbers(quick_fit(dyadj_files(paths))), expected)

  skip_if_not_installed("nanoparquet")
  files <- as_files(data, write = nanoparquet::write_parquet, extension = ".parquet")
  expect_equal(numbers(quick_fit(files)), expected)
})

test_that("marks within the rows do not upset the layout", {
  expected <- data.frame(id = c("#1", "#2"), tags = "a|b;c", count = c(7, 12), y = c(0.5, 2))
  rows <- c("#1,a|b;c,07,0.5", "#2,a|b;c,12,2")
  header <- "id,tags,count,y"
  forms <- list(
    c("# exported", header, rows), c("Study,ABC,Date", header, rows), paste0(c(header, rows), ","),
    chartr(",", " ", c(header, sub("|b;c", "", rows, fixed = TRUE)))
  )
  for (lines in forms) {
    found <- read_text(text_file(lines), c("id", "y"))
    expect_equal(found[c(1, 3, 4)], expected[-2])
  }
  path <- text_file(c("id,time,y", "1.1,2024.9,1", "1.10,2024.10,2"))
  found <- read_text(path, "y", keys = c("id", "time"))
  expect_equal(found[1:2], data.frame(id = c("1.1", "1.10"), time = c("2024.9", "2024.10")))
})
