# The same steps by mlr3forecast's own operators and learners.
#
# Its tasks are ordered by the position in the series and given the period as a number, so that month ends,
# gaps and business days, which mlr3forecast steps through differently or refuses, make no difference.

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

has_plain_names = function(task) all(grepl("^[A-Za-z][A-Za-z0-9._]*$", c(task$target, task$features), perl = TRUE))

as_mlr3 = function(task, rows = task$use, period = task$period, keyed = length(unique(task$series)) > 1) {
  if (!has_plain_names(task)) stop("it puts column names into formulas, so they must be plain")
  columns = task$data[c(task$target, task$features)]
  columns[c("pyfcstops_series", "pyfcstops_position")] = list(task$series, task$position)
  key = if (keyed) "pyfcstops_series"
  result = mlr3_task(columns, task$ids, "task", task$target, "pyfcstops_position", key, task$features, period)
  result$filter(task$ids[rows])
}

mlr3_selector = function(selector) {
  a = lapply(unname(selector$arguments), function(x) if (is.list(x) && length(x)) mlr3_selector(x) else x)
  a = switch(selector$kind,
    grep = list(a[[1]], ignore.case = length(a) > 1, perl = TRUE),
    name = list(as.character(a[[1]])),
    type = list(c(a[[1]], if ("POSIXct" %in% a[[1]]) "Date")),
    a
  )
  package = if (startsWith(selector$kind, "fcst_")) "mlr3forecast" else "mlr3pipelines"
  do.call(getExportedValue(package, paste0("selector_", selector$kind)), a)
}

mlr3_operator = function(node, task) {
  values = as.list(node$r_values)
  for (name in intersect(names(values), c("selector", "affect_columns"))) values[[name]] = mlr3_selector(values[[name]])
  for (name in intersect(names(values), c("applicator", "trafo"))) {
    values[[name]] = function(x) tree_value(node$p[["applicator"]] %or% node$p$trafo, x)
  }
  for (name in intersect(names(values), c("lags", "K"))) values[[name]] = as.integer(values[[name]])
  values$inverter = NULL
  if (!is.null(values$mutation)) values$mutation = lapply(values$mutation, confined_formula)
  # For plain dates, `cyclic` would add clock columns without any value.
  if (node$key == "datefeatures" && !any(vapply(task$data[task$features], inherits, NA, "POSIXct"))) {
    values[c("hour", "minute", "second")] = FALSE
  }
  op = mlr3pipelines::po(node$key)
  op$param_set$set_values(.values = values)
  op
}

# Runs an mlr3 operator, and puts its columns and rows in the place of those of the base reference.
through_mlr3 = function(op, task, reference) {
  rows = if (task$training) task$use else visible(task) & task$series %in% task$series[task$use]
  # An expanding window would take in the rows that a difference left without a value.
  backend = if (inherits(op, "PipeOpFcstRolling")) visible(task) else TRUE
  input = list(as_mlr3(task_rows(task, backend), rows[backend], keyed = task$keyed))
  output = if (task$training) op$train(input)$output else op$predict(input)$output
  at = match(task$ids, output$row_ids)
  reference$data[names(output$data())] = lapply(output$data(), function(x) x[at])
  reference$target = output$target_names
  reference$features = union(intersect(reference$features, output$feature_names), output$feature_names)
  if (task$training) reference$use = !is.na(at)
  reference
}

mlr3_model = function(node, task) {
  if (isFALSE(node$takes_regressors)) task$features = character()
  features = task$features
  season = node$p$period %or% task$season
  converted = function(task, rows) as_mlr3(replace(task, "features", list(features)), rows, season)
  learner = mlr3::lrn(node$key)
  learner$param_set$set_values(.values = as.list(node$r_values[setdiff(names(node$r_values), "trace")]))
  learner$train(converted(task, task$use))
  is_series_model = startsWith(node$key, "fcst.")
  fitted = if (has_fitted_values(node)) learner$predict(converted(task, task$use))$response
  list(fitted = fitted, predict = function(task, probs) {
    rows = if (is_series_model) task$ahead > 0 & task$ahead <= max(task$ahead[task$use]) else task$use
    wanted = task$use[rows]
    native = learner$model$model
    drawn = is_series_model && simulates(node, if (inherits(native, "stlm")) native$model else native)
    if (drawn && isTRUE(node$p$biasadj)) stop(from_simulation)
    why = if (!"quantiles" %in% learner$predict_types) from_backtest else if (drawn) from_simulation
    learner$predict_type = "response"
    result = list(response = learner$predict(converted(task, rows))$response[wanted])
    if (!length(probs)) return(result)
    if (!is.null(why)) return(c(result, list(why_no_quantiles = why)))
    learner$predict_type = "quantiles"
    learner$quantiles = sort(union(probs, c(0.5, if (all(abs(probs - 0.5) < 0.005)) 0.975)))
    learner$quantile_response = 0.5
    predicted = learner$predict(converted(task, rows))
    if (is_series_model) result$response = predicted$response[wanted]
    result$quantiles = lapply(match(probs, learner$quantiles), function(j) predicted$quantiles[wanted, j])
    result
  })
}

# Trains and predicts the whole graph or learner, as `to_r` writes it.
mlr3_result = function(whole, task) {
  scope = baseenv()
  for (package in c("paradox", mlr3_packages)) {
    exports = getNamespaceExports(package)
    scope = list2env(mget(exports, asNamespace(package), inherits = TRUE), parent = scope)
  }
  made = eval(parse(text = whole$code, encoding = "UTF-8"), scope)
  training = as_mlr3(task, task$ahead == 0, task[[whole$period]], task$keyed || whole$splits)
  test = as_mlr3(task, task$use, task[[whole$period]], task$keyed || whole$splits)
  if (inherits(made, "PipeOp")) made = mlr3pipelines::as_graph(made)
  made$train(training)
  prediction = if (inherits(made, "Learner")) made$predict(test) else made$predict(test)[[1]]
  if (anyNA(prediction$response)) stop("it gives missing predictions")
  rows = order(prediction$row_ids)
  list(ids = prediction$row_ids[rows], response = prediction$response[rows])
}
