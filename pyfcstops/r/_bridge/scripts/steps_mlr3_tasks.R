# The tasks that steps in R get, and the check that a forecast's other sets of rows change no result.

rstep_frame = function(columns) if (length(columns)) as_frame(lapply(columns, imported_column))

# A task of the rows of `frame`, numbered from 1, whose first column is the target.
#
# `fit$like` has the columns of training. With `fit$series`, the keys and the time have their roles, and the backend
# also holds the rows `behind`, and then those that training knew.
rstep_task = function(frame, fit, behind = NULL) {
  like = fit$like
  frame = rstep_all_conformed(frame, like)
  if (is.null(series <- fit$series)) {
    task = mlr3::as_task_regr(frame, target = names(frame)[1], id = "task")
    task$col_roles$feature = names(frame)[-1]
  } else {
    rows = rstep_joined(fit, frame, behind, fit$known)
    features = setdiff(names(frame)[-1], c(series$key, series$order))
    task = mlr3_task(rows, seq_len(nrow(rows)), "task", names(frame)[1], series$order, series$key, features, series$freq)
    task$filter(seq_len(nrow(frame)))
  }
  # The lags of a whole-numbered target have fractions once they hold forecasts, which mlr3 would refuse.
  for (name in names(Filter(is.integer, like))) {
    data.table::set(task$col_info, match(name, task$col_info$id), "type", "integer")
  }
  task
}

# The rows of several tables. The first to have a key and time gives its row.
rstep_joined = function(fit, ...) {
  tables = lapply(Filter(length, list(...)), rstep_all_conformed, fit$like)
  rows = data.table::rbindlist(tables, use.names = TRUE, fill = TRUE)
  as.data.frame(rows)[data.table::rowidv(rows, c(fit$series$key, fit$series$order)) == 1, , drop = FALSE]
}

# The start of what a step keeps of its training: the columns' types and, for a series, the roles and the rows `...`.
rstep_fit = function(frame, series, ...) {
  if (is.null(series)) return(list(like = frame[0, , drop = FALSE]))
  fit = list(like = frame[0, , drop = FALSE], series = lapply(series, unlist))
  c(fit, list(known = rstep_joined(fit, ...)))
}

rstep_all_conformed = function(frame, like) {
  for (name in intersect(names(like), names(frame))) frame[[name]] = rstep_conformed(frame[[name]], like[[name]])
  frame
}

rstep_conformed = function(x, like) {
  if (is.factor(like)) {
    x = as.character(x)
    return(factor(x, union(levels(like), x[!is.na(x)]), ordered = is.ordered(like)))
  }
  if (inherits(like, "POSIXct") && inherits(x, "Date")) return(.POSIXct(unclass(x) * 86400, attr(like, "tzone")))
  if (is.object(like) || is.object(x)) return(x)
  converted = suppressWarnings(as.vector(x, typeof(like)))
  if (identical(as.double(converted), as.double(x))) converted else x
}

# Whether each row gets the same `result` in another order, alone and, as in a forecast, without its target.
#
# A step that `reads_past` gets the rows before a lone one with their targets, and none after it.
rstep_is_by_row = function(result, frame, fit, hides_target, reads_past = FALSE) {
  plain = function(x) if (is.factor(x)) as.character(x) else as.vector(x)
  known = fit$known
  fit$known = NULL
  columns = function(frame, rows, behind) {
    lapply(suppressWarnings(result(fit, frame[rows, , drop = FALSE], behind)), plain)
  }
  expected = columns(frame, seq_len(nrow(frame)), known)
  hidden = if (hides_target) replace(frame, 1, NA_real_) else frame
  agrees = function(frame, rows, behind) {
    isTRUE(all.equal(columns(frame, rows, behind), lapply(expected, `[`, rows), tolerance = 1e-9))
  }
  agrees_alone = function(row) {
    time = fit$series$order
    agrees(hidden, row, if (length(time)) known[known[[time]] <= frame[[time]][row], , drop = FALSE])
  }
  n = nrow(frame)
  tryCatch(
    agrees(if (reads_past) frame else hidden, sample.int(n), known) && agrees_alone(n) && agrees_alone(ceiling(n / 2)),
    error = function(e) FALSE
  )
}
