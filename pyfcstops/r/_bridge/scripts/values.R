# Values on their way between Python and R. Users' names travel as text, and are never parsed.

`%or%` = function(x, otherwise) if (is.null(x)) otherwise else x

# Calls `f` without output, and leaves the session's random numbers as they were.
guarded = function(f, arguments) {
  seed = globalenv()$.Random.seed
  on.exit(if (!is.null(seed)) assign(".Random.seed", seed, globalenv()))
  tryCatch(
    list(character(), suppressMessages(suppressWarnings(do.call(f, arguments, quote = TRUE)))),
    error = function(e) list(as_utf8(conditionMessage(e)), NULL)
  )
}

# In the C locale R takes unmarked UTF-8 for bytes, which enc2utf8 would spell out as <c3><a9>.
as_utf8 = function(x) {
  x = as.character(x)
  if (length(x) && !l10n_info()$`Latin-1`) Encoding(x)[Encoding(x) == "unknown" & validUTF8(x)] = "UTF-8"
  enc2utf8(x)
}

is_installed = function(packages) all(vapply(packages, requireNamespace, NA, quietly = TRUE))

mlr3_packages = c("mlr3", "mlr3pipelines", "mlr3learners", "mlr3forecast")

versions = function(wants_mlr3) {
  present = Filter(is_installed, c("forecast", if (wants_mlr3) mlr3_packages))
  c(list(R = format(getRversion())), sapply(present, function(p) unname(getNamespaceVersion(p)), simplify = FALSE))
}

# A vector or list with the attributes that say what it is.
exported = function(x) {
  if (inherits(x, "POSIXlt")) x = as.POSIXct(x)
  if (inherits(x, "POSIXct") && !nzchar(c(attr(x, "tzone"), "")[1])) {
    zone = c(Sys.getenv("TZ"), if (!nzchar(Sys.getenv("TZ"))) Sys.timezone(), "UTC")
    attr(x, "tzone") = zone[!is.na(zone) & nzchar(zone)][1]
  }
  if (inherits(x, "factor") && anyNA(levels(x))) x = factor(x, exclude = NA)
  kinds = c(logical = "LGL", integer = "INT", double = "REAL", character = "STR", list = "VEC")
  kind = unname(kinds[typeof(x)])
  if (is.na(kind)) return(list(kind = typeof(x), values = NULL, attributes = NULL))
  telling = c("names", "class", "levels", "tzone", "tsp", "dim", if (inherits(x, "tbl_ts")) c("index", "key"))
  described = attributes(x)[intersect(names(attributes(x)), telling)]
  attributes(x) = NULL
  list(
    kind = kind,
    values = switch(kind, STR = as_utf8(x), VEC = lapply(x, exported), as.double(x)),
    attributes = if (length(described)) lapply(described, exported)
  )
}

imported_column = function(column) {
  x = column$values
  x[is.nan(x)] = NA
  levels = as.character(unlist(column$levels))
  switch(column$kind,
    numeric = x,
    integer = as.integer(x),
    logical = as.logical(x),
    character = levels[x],
    factor = structure(as.integer(x), levels = levels, class = "factor"),
    ordered = structure(as.integer(x), levels = levels, class = c("ordered", "factor")),
    Date = structure(x, class = "Date"),
    POSIXct = .POSIXct(x, column$zone)
  )
}

as_frame = function(columns, row_names = seq_along(columns[[1]])) {
  structure(columns, class = "data.frame", row.names = row_names)
}

weight_roles = c("weights_learner", "weights_measure")

imported_task = function(columns, ids, roles, wants_mlr3) {
  frame = as_frame(lapply(columns, imported_column), as.integer(ids))
  if (!wants_mlr3) return(structure(frame, pyfcstops = roles))
  task = mlr3_task(
    frame, ids, roles$id, roles$target, roles$order, unlist(roles$key), unlist(roles$features), roles$r_freq
  )
  for (role in weight_roles) task$col_roles[[role]] = as.character(unlist(roles[[role]]))
  if (!is.null(roles$use)) task$filter(as.integer(roles$use))
  backend = task$backend
  attr(backend, "pyfcstops") = roles
  task
}

mlr3_task = function(frame, ids, id, target, order, key, features, freq) {
  table = data.table::as.data.table(c(as.list(frame), list(..row_id = as.integer(ids))))
  backend = mlr3::as_data_backend(table, primary_key = "..row_id")
  task = mlr3forecast::as_task_fcst(
    backend, target = target, order = order, key = as.character(key), freq = freq, id = id
  )
  task$col_roles$feature = as.character(features)
  task
}
