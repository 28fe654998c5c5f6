# Helpers that every case can use, and the conversion of a case's result to named columns.

is_installed = function(package) suppressMessages(requireNamespace(package, quietly = TRUE))

nan_to_na = function(x) replace(x, is.nan(x), NA)

versions = function(packages) {
  c(list(R = as.character(getRversion())), sapply(packages, \(p) format(packageVersion(p)), simplify = FALSE))
}

as_columns = function(x) {
  if (inherits(x, "Task")) {
    x = c(list(row_ids = x$row_ids), x$data())
  } else if (inherits(x, "Prediction")) {
    x = data.table::as.data.table(x)
  } else if (is.matrix(x)) {
    x = as.data.frame(unclass(x))
  } else if (!is.list(x)) {
    x = list(value = x)
  }
  lapply(as.list(x), function(column) {
    if (inherits(column, c("Date", "POSIXct"))) {
      format(column, "%Y-%m-%dT%H:%M:%S")
    } else if (is.factor(column) || is.character(column)) {
      as.character(column)
    } else {
      as.numeric(column)
    }
  })
}

run_case = function(code, packages, variables) {
  for (package in packages) suppressMessages(library(package, character.only = TRUE))
  if ("mlr3" %in% loadedNamespaces()) lgr::get_logger("mlr3")$set_threshold("warn")
  scope = list2env(as.list(variables), parent = globalenv())
  as_columns(suppressWarnings(eval(parse(text = code), scope)))
}
