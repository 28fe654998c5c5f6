# Runs a script one statement at a time, and writes down the variables that each changes.
# Rscript record.R SCRIPT OUTPUT VARIABLES, where the last file has a name on each line.
local({
  paths = commandArgs(trailingOnly = TRUE)
  output = file(paths[2], "w", encoding = "UTF-8")
  watched = readLines(paths[3], encoding = "UTF-8")
  clean = function(x) gsub("[[:cntrl:]]", " ", x)
  put = function(...) writeLines(paste(c(...), collapse = "\t"), output)

  leaves = function(x, path, depth = 0) {
    if (inherits(x, "Prediction")) x = list(response = x$response)
    if (inherits(x, "POSIXlt")) x = as.POSIXct(x)
    if (isS4(x) || inherits(x, "gg") || !(is.null(x) || is.atomic(x) || is.list(x)) || depth > 6) {
      return(put("opaque", path))
    }
    if (is.list(x)) {
      x = unclass(x)
      labels = if (is.null(names(x))) rep("", length(x)) else clean(names(x))
      steps = ifelse(labels == "" | duplicated(labels), paste0("[[", seq_along(x), "]]"), paste0("$", labels))
      for (i in seq_along(x)) leaves(x[[i]], paste0(path, steps[i]), depth + 1)
      return()
    }
    if (!is.null(attr(x, "tsp"))) put("numbers", paste0(path, " (its times)"), sprintf("%.17g", attr(x, "tsp")))
    if (is.matrix(x) && min(dim(x)) > 1) put("numbers", paste0(path, " (its dimensions)"), dim(x))
    if (is.character(x) || is.factor(x)) put("texts", path, clean(as.character(x)))
    else put("numbers", path, sprintf("%.17g", as.double(unclass(x))))
  }

  # The script sees these before R's own: nothing is installed or shown, and both runs draw the same numbers.
  quiet = attach(NULL, name = "verification")
  for (name in c("install.packages", "update.packages", "View", "dev.new", "x11", "X11", "windows", "quartz")) {
    assign(name, function(...) invisible(), envir = quiet)
  }
  options(device = function(...) grDevices::pdf(NULL))
  set.seed(1)

  code = parse(paths[1], keep.source = TRUE, encoding = "UTF-8")
  lines = vapply(attr(code, "srcref"), function(place) place[[1]], 1L)
  before = list()
  for (i in seq_along(code)) {
    put("line", lines[i])
    failure = tryCatch({
      eval(code[[i]], globalenv())
      NULL
    }, error = conditionMessage)
    if (!is.null(failure)) {
      put("error", clean(failure))
      break
    }
    now = mget(intersect(watched, ls(globalenv(), all.names = TRUE)), globalenv())
    for (name in names(now)) {
      if (!name %in% names(before) || !identical(now[[name]], before[[name]]) || inherits(now[[name]], "data.table")) {
        put("variable", clean(name))
        leaves(now[[name]], "")
      }
    }
    before = now
  }
  put("end")
  close(output)
})
