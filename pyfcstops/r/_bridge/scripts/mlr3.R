# The whole object in mlr3forecast, as its user would run it.

# Evaluates `expression` with mlr3's log silenced, and with the task class on the search path, where target
# operators look for it.
with_mlr3 = function(expression) {
  logger = lgr::get_logger("mlr3")
  threshold = logger$threshold
  logger$set_threshold("off")
  attach(list(TaskFcst = mlr3forecast::TaskFcst), name = "pyfcstops", warn.conflicts = FALSE)
  on.exit({
    detach("pyfcstops")
    logger$set_threshold(threshold)
  })
  expression
}

# The object that `code`, as `to_r` writes it, makes with the packages attached.
mlr3_object = function(code) {
  scope = baseenv()
  for (package in c("stats", "paradox", mlr3_packages, Filter(is_installed, "mlr3tuning"))) {
    exports = getNamespaceExports(package)
    scope = list2env(mget(exports, asNamespace(package), inherits = TRUE), parent = scope)
  }
  eval(parse(text = code, encoding = "UTF-8"), scope)
}

# The task that as_task_fcst makes of the table, and our id for each of its rows.
users_task = function(data) {
  table = data.table::as.data.table(lapply(data$columns, imported_column))
  key = as.character(unlist(data$key))
  features = as.character(unlist(data$features))
  task = mlr3forecast::as_task_fcst(table, data$target, data$order, key, data$freq, id = "task")
  for (name in intersect(features, c(key, data$order))) task$set_col_roles(name, add_to = "feature")
  for (role in names(data$roles)) task$set_col_roles(data$roles[[role]], add_to = role)
  task$select(features)
  sorting = do.call(order, c(unname(as.list(table)[c(key, data$order)]), method = "radix"))
  list(task = task, ids = data$ids[sorting])
}

prediction_columns = function(prediction) {
  quantiles = prediction$data$quantiles
  probs = attr(quantiles, "probs")
  columns = setNames(lapply(seq_along(probs), function(j) as.double(quantiles[, j])), sprintf("q%.10g", probs))
  columns$response = as.double(prediction$response)
  columns$se = prediction$data$se
  columns
}

# One entry for each task or prediction in `value`, as `record` in graphs.R makes them.
mlr3_records = function(value, step, phase, ids) {
  if (inherits(value, "Multiplicity")) return(do.call(c, lapply(unname(unclass(value)), mlr3_records, step, phase, ids)))
  if (inherits(value, "Task")) {
    columns = as.list(value$data())
  } else if (inherits(value, "Prediction")) {
    columns = prediction_columns(value)
  } else {
    return(list())
  }
  columns = setNames(lapply(columns, exported), as_utf8(names(columns)))
  list(list(step = step, phase = phase, ids = ids[value$row_ids], columns = columns))
}

mlr3_outputs = function(code, data, steps) {
  given = users_task(data)
  rows = function(ids) given$task$clone()$filter(which(given$ids %in% ids))
  made = mlr3_object(code)
  if (inherits(made, "Learner")) {
    return(mlr3_records(made$train(rows(data$train))$predict(rows(data$test)), steps, "predict", given$ids))
  }
  graph = mlr3pipelines::as_graph(made)
  outputs = list(train = graph$train(rows(data$train)), predict = graph$predict(rows(data$test)))
  kept = graph$output$channel.name != "fun"
  records = lapply(names(outputs), function(phase) {
    do.call(c, unname(Map(mlr3_records, outputs[[phase]][kept], steps, phase, list(given$ids))))
  })
  do.call(c, records)
}

# What the object's outputs, named `steps`, hold; or the message of a refusal, or of a package that is absent.
whole_run = function(code, data, steps) {
  tryCatch(list(records = with_mlr3(mlr3_outputs(code, data, steps))), error = function(e) {
    message = as_utf8(gsub("\\s+", " ", trimws(conditionMessage(e))))
    is_absent = inherits(e, "packageNotFoundError") || grepl("from 'namespace:|could not be loaded", message)
    named(if (is_absent) "absent" else "refusal", message)
  })
}
