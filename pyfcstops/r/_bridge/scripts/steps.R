# Operators, learners and functions that run in R as steps of a Python graph.
#
# Each function that Python runs gives a list. Its item `kept` stays in R, and the others go to Python.

# Objects that Python holds -----------------------------------------------------------------------------------

rstep_box = function(value) structure(list2env(list(value = value), parent = emptyenv()), class = "pyfcstops_box")

rstep_unboxed = function(x) {
  if (inherits(x, "pyfcstops_box")) return(x$value)
  if (is.list(x) && !is.object(x)) lapply(x, rstep_unboxed) else x
}

# The bytes travel as 16-bit numbers.
rstep_serialized = function(box) {
  value = box$value
  marshals = is.list(value) && inherits(value[["learner"]], "Learner") && "marshal" %in% value$learner$properties
  if (marshals) value$learner = value$learner$clone(deep = TRUE)$marshal()  # its model holds a pointer
  bytes = c(serialize(list(value = value, marshals = marshals), NULL), as.raw(0))
  readBin(bytes, "integer", length(bytes) %/% 2, size = 2, endian = "little")
}

rstep_unserialized = function(words) {
  stored = unserialize(writeBin(as.integer(words), raw(), size = 2, endian = "little"))
  if (stored$marshals) stored$value$learner$unmarshal()
  rstep_box(stored$value)
}

rstep_native = function(box) {
  learner = box$value[["learner"]]
  if (is.null(learner)) box$value$model else learner$native_model %or% learner$model
}

# Runs one of the functions below from a seed, and collects its warnings and its error.
rstep_run = function(name, seed, arguments) {
  if (is.null(globalenv()$.Random.seed)) on.exit(rm(".Random.seed", envir = globalenv()))
  if (isNamespaceLoaded("mlr3")) {
    logger = lgr::get_logger("mlr3")
    threshold = logger$threshold
    on.exit(logger$set_threshold(threshold), add = TRUE)
    logger$set_threshold("warn")
  }
  set.seed(seed, "default", "default", "default")
  warnings = character()
  noted = function(w) {
    warnings <<- union(warnings, as_utf8(conditionMessage(w)))
    tryInvokeRestart("muffleWarning")
  }
  result = tryCatch(
    withCallingHandlers(do.call(get(name), rstep_unboxed(arguments), quote = TRUE), warning = noted),
    error = function(e) list(error = as_utf8(conditionMessage(e)), lacks_package = inherits(e, "packageNotFoundError"))
  )
  box = rstep_box(result[["kept"]])
  box$report = c(result[names(result) != "kept"], list(warnings = warnings))
  box
}

rstep_report = function(box) {
  on.exit(rm("report", envir = box))
  box$report
}

rstep_keep = function(value) list(kept = rstep_self_contained(value))

# A copy of a function or formula with what it takes from the workspace and attached packages, which a worker lacks.
rstep_self_contained = function(x, copies = new.env()) {
  if (is.list(x) && !is.object(x)) return(replace(x, seq_along(x), lapply(x, rstep_self_contained, copies)))
  is_code = typeof(x) == "closure" || inherits(x, "formula")
  if (!is_code || is.null(home <- environment(x)) || isNamespace(topenv(home))) return(x)
  for (pair in copies$pairs) if (identical(pair$original, x)) return(pair$copy)
  # R looks past a variable for a function of the same name, so each kind has its own environment.
  scopes = list(`function` = new.env(parent = globalenv()))
  scopes$any = new.env(parent = scopes$`function`)
  copy = x
  environment(copy) = scopes$any
  copies$pairs = c(copies$pairs, list(list(original = x, copy = copy)))
  arguments = if (is.function(x)) formals(x)
  used = all.names(as.call(c(quote(list), if (is.function(x)) body(x) else x, arguments)))
  for (name in setdiff(used, names(arguments))) {
    for (mode in names(scopes)) {
      found = tryCatch(list(get(name, home, mode = mode)), error = function(e) NULL)
      in_base = length(found) && exists(name, baseenv()) && identical(found[[1]], baseenv()[[name]])
      if (length(found) && !in_base) assign(name, rstep_self_contained(found[[1]], copies), scopes[[mode]])
    }
  }
  copy
}

# Functions of a series ---------------------------------------------------------------------------------------

rstep_function = function(f, package, given) {
  if (is.character(f)) {
    in_workspace = if (is.null(package)) get0(f, globalenv(), "function")
    f = in_workspace %or% getExportedValue(package %or% "forecast", f)
  }
  if (typeof(f) != "closure" || !length(formals(f))) stop("It must be a function whose first argument is the series.")
  arguments = names(formals(f))
  is_required = vapply(formals(f), function(default) identical(default, quote(expr = )), NA)
  unexplained = setdiff(arguments[-1][is_required[-1]], c("...", "level", "xreg", "newxreg"))
  unexplained = unexplained[!chartr(".", "_", unexplained) %in% unlist(given)]
  is_own = !isNamespace(topenv(environment(f)))
  horizon = if ("h" %in% arguments) "h" else if (is_own && arguments[2] %in% unexplained) arguments[2]
  list(
    kept = list(f = rstep_self_contained(f), horizon = horizon),
    arguments = as_utf8(arguments), horizon = as_utf8(horizon)
  )
}

rstep_matrix = function(columns) if (length(columns)) as.matrix(rstep_frame(columns))

# A function with a horizon runs for each forecast. Any other gives a model, which goes to forecast::forecast.
rstep_fit_function = function(template, values, y, period, xreg) {
  y[is.nan(y)] = NA
  regressors = rstep_matrix(xreg)
  fit = c(template, list(arguments = c(list(ts(y, frequency = period)), values)))
  fit$arguments$xreg = regressors
  if (is.null(template$horizon)) {
    fit$model = do.call(template$f, fit$arguments)
    if (is.atomic(fit$model) || !is.object(fit$model)) {
      stop("The function has no argument `h`, so it must return a model, not a ", class(fit$model)[1], ".")
    }
  }
  trial = rstep_function_result(fit, 2, NULL, regressors[rep(length(y), 2), , drop = FALSE])
  fit$model = fit$model %or% trial
  fit$fitted = if (is.list(trial)) trial[["fitted"]]
  list(kept = fit, has_quantiles = length(rstep_forecast_parts(trial, 2)$probs) > 0)
}

rstep_function_result = function(fit, h, level, regressors) {
  if (is.null(fit$horizon)) {
    arguments = Filter(length, list(h = h, level = level, xreg = regressors))
    return(do.call(forecast::forecast, c(list(fit$model), arguments)))
  }
  arguments = fit$arguments
  arguments[[fit$horizon]] = h
  arguments$newxreg = regressors
  if ("level" %in% names(formals(fit$f))) arguments$level = level %or% c(80, 95)
  if ("..." %in% names(formals(fit$f)) && length(level)) arguments$level = level
  do.call(fit$f, arguments)
}

rstep_forecast_parts = function(result, h) {
  mean = if (is.list(result)) result[["mean"]] else result
  if (!is.numeric(mean)) stop("The function must return a forecast object or numbers, not a ", class(result)[1], ".")
  if (length(mean) != h) stop("The function gave ", length(mean), " value(s) for a horizon of ", h, ".")
  if (!is.list(result) || !length(result[["level"]]) || all(is.na(result[["lower"]]))) {
    return(list(mean = mean, probs = numeric(), quantiles = numeric()))
  }
  list(mean = mean, probs = 0.5 + c(-result$level, result$level) / 200, quantiles = c(result$lower, result$upper))
}

rstep_forecast_function = function(fit, h, probs, xreg) {
  level = sort(setdiff(round(abs(200 * unlist(probs) - 100), 8), 0))
  rstep_forecast_parts(rstep_function_result(fit, h, if (length(level)) level, rstep_matrix(xreg)), h)
}

rstep_fitted_function = function(fit) list(fitted = as.numeric(fit[["fitted"]]))

# mlr3's objects ----------------------------------------------------------------------------------------------

rstep_mlr3 = function(x, verb) {
  loadNamespace(if (verb == "po") "mlr3pipelines" else "mlr3")
  if (is.character(x)) {
    for (package in c("mlr3learners", "mlr3extralearners")) is_installed(package)
    if (startsWith(x, "fcst.")) loadNamespace("mlr3forecast")
    x = if (verb == "po") mlr3pipelines::po(x) else mlr3::lrn(x)
  }
  if (!inherits(x, if (verb == "po") "PipeOp" else "Learner")) {
    stop("It must be a key or an mlr3 ", if (verb == "po") "PipeOp" else "Learner", ", not a ", class(x)[1], ".")
  }
  x = x$clone(deep = TRUE)
  x$state = NULL
  x$param_set$values = rstep_self_contained(x$param_set$values)
  set = x$param_set
  parameters = lapply(set$ids(), function(id) {
    type = if (length(set$special_vals[[id]])) "ParamUty" else set$class[[id]]
    list(name = as_utf8(id), type = type, bounds = c(set$lower[[id]], set$upper[[id]]), levels = set$levels[[id]])
  })
  settings = if (verb == "lrn" && x$predict_type == "quantiles") {
    list(quantiles = x$quantiles, quantile_response = x$quantile_response)
  }
  list(
    kept = x, id = as_utf8(x$id), kind = rstep_kind(x), parameters = parameters, settings = settings,
    properties = as.character(c(x$properties, if (verb == "lrn") x$predict_types))
  )
}

rstep_kind = function(x) {
  if (inherits(x, "AutoTuner")) return(rstep_kind(x$learner))
  if (inherits(x, "LearnerFcstProphet")) return("dated")
  if (inherits(x, "LearnerFcst")) return("forecaster")
  if (inherits(x, "Learner")) {
    parts = if (inherits(x, "GraphLearner")) vapply(x$graph$pipeops, rstep_kind, "")
    if (x$task_type == "fcst" || any(parts %in% c("series", "forecaster", "dated", "strategy"))) return("strategy")
    return(if (x$task_type == "regr") "regression" else "classification")
  }
  if (inherits(x, "PipeOpLearner") && rstep_kind(x$learner) != "regression") return(rstep_kind(x$learner))
  if ("mlr3forecast" %in% x$packages || "fcst" %in% x$tags) return("series")
  if (inherits(x, "PipeOpTargetTrafo")) return("target")
  is_plain = identical(startsWith(c(x$input$predict, x$output$predict), "Task"), c(TRUE, TRUE))
  if (!is_plain || x$input$name == "...") return("wiring")
  if (x$input$train == "TaskClassif") "classification" else "features"
}

rstep_selector = function(names) list(kept = mlr3pipelines::selector_name(as.character(unlist(names))))

rstep_configured = function(template, values) {
  x = template$clone(deep = TRUE)
  if (length(values)) x$param_set$set_values(.values = values)
  x
}

rstep_frame = function(columns) as_frame(lapply(columns, imported_column))

# A task without time or keys, whose first column is the target. `like` has the columns of training.
rstep_task = function(frame, like = NULL) {
  for (name in names(like)) frame[[name]] = rstep_conformed(frame[[name]], like[[name]])
  task = mlr3::as_task_regr(frame, target = names(frame)[1], id = "task")
  task$col_roles$feature = names(frame)[-1]
  # The lags of a whole-numbered target have fractions once they hold forecasts, which mlr3 would refuse.
  for (name in names(Filter(is.integer, like))) {
    data.table::set(task$col_info, match(name, task$col_info$id), "type", "integer")
  }
  task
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
rstep_is_by_row = function(result, frame, hides_target) {
  plain = function(x) if (is.factor(x)) as.character(x) else as.vector(x)
  columns = function(rows) lapply(suppressWarnings(result(frame[rows, , drop = FALSE])), plain)
  expected = columns(seq_len(nrow(frame)))
  if (hides_target) frame[[1]] = NA_real_
  agrees = function(rows) isTRUE(all.equal(columns(rows), lapply(expected, `[`, rows), tolerance = 1e-9))
  tryCatch(agrees(sample.int(nrow(frame))) && agrees(nrow(frame)), error = function(e) FALSE)
}

# mlr3's learners ---------------------------------------------------------------------------------------------

rstep_fit_regression = function(template, values, columns) {
  frame = rstep_frame(columns)
  learner = rstep_configured(template, values)
  learner$predict_type = "response"
  fit = list(learner = learner$train(rstep_task(frame)), like = frame[0, , drop = FALSE])
  result = function(frame) list(learner$predict(rstep_task(frame, fit$like))$response)
  has_graph = inherits(if (inherits(learner, "AutoTuner")) learner$learner else learner, "GraphLearner")
  if (has_graph && !rstep_is_by_row(result, frame, hides_target = TRUE)) {
    stop("Its graph's result for a row depends on other rows or on chance. Build the graph in Python, from r_po.")
  }
  list(kept = fit)
}

rstep_predict_regression = function(fit, columns) {
  list(response = fit$learner$predict(rstep_task(rstep_frame(columns), fit$like))$response)
}

# Without `time` it is ordered by position, so that every calendar of ours will do. It follows the task `before`.
rstep_series_task = function(columns, freq, time, before = NULL) {
  frame = rstep_frame(columns)
  ids = (before$nrow %or% 0) + seq_len(nrow(frame))
  frame$..time = if (is.null(time)) ids else imported_column(time)
  if (!is.null(before)) frame$..time = rstep_conformed(frame$..time, before$data(cols = "..time")[[1]])
  mlr3_task(frame, ids, "task", names(columns)[1], "..time", NULL, names(columns)[-1], freq)
}

rstep_fit_forecaster = function(template, values, columns, freq, time = NULL) {
  task = rstep_series_task(columns, freq, time)
  learner = rstep_configured(template, values)
  learner$predict_type = "response"
  list(kept = list(learner = learner$train(task), task = task))
}

rstep_forecast_forecaster = function(fit, columns, probs, time = NULL) {
  task = rstep_series_task(columns, fit$task$freq, time, fit$task)
  learner = fit$learner
  if (!length(probs)) return(list(mean = learner$predict(task)$response, probs = numeric(), quantiles = numeric()))
  learner = learner$clone(deep = TRUE)
  learner$predict_type = "quantiles"
  learner$quantiles = sort(union(unlist(probs), 0.5))
  learner$quantile_response = 0.5
  prediction = learner$predict(task)
  list(mean = prediction$response, probs = learner$quantiles, quantiles = c(prediction$quantiles))
}

rstep_fitted_forecaster = function(fit) list(fitted = fit$learner$predict(fit$task)$response)

# mlr3's operators --------------------------------------------------------------------------------------------

rstep_output = function(outputs) outputs[[length(outputs)]]

rstep_predicted = function(fit, frame) {
  output = rstep_output(fit$op$predict(list(rstep_task(frame, fit$like))))
  if (!identical(as.integer(output$row_ids), seq_len(nrow(frame)))) stop("It drops or moves rows in prediction.")
  output
}

# The features of `task` that are not those of `frame` as they were.
rstep_changes = function(task, frame) {
  features = as.list(task$data(cols = task$feature_names))
  is_same = vapply(names(features), function(name) identical(features[[name]], frame[[name]][task$row_ids]), NA)
  list(ids = task$row_ids, features = as_utf8(task$feature_names), made = lapply(features[!is_same], exported))
}

rstep_fit_operator = function(template, values, columns, changes_target) {
  frame = rstep_frame(columns)
  fit = list(op = rstep_configured(template, values), like = frame[0, , drop = FALSE])
  output = rstep_output(fit$op$train(list(rstep_task(frame))))
  if (anyDuplicated(output$row_ids) || !all(output$row_ids %in% seq_len(nrow(frame)))) {
    stop("It adds or repeats rows, but a series has one row for each time.")
  }
  if (length(roles <- setdiff(names(Filter(length, output$col_roles)), c("target", "feature")))) {
    stop("It gives a column the role '", roles[1], "', which pyfcstops lacks.")
  }
  if (!changes_target && !identical(output$truth(), frame[[1]][output$row_ids])) {
    stop("It replaces the target, but is no PipeOpTargetTrafo, so its forecasts could not be transformed back.")
  }
  result = function(frame) {
    predicted = rstep_predicted(fit, frame)
    predicted$data(cols = if (changes_target) predicted$target_names else predicted$feature_names)
  }
  draws = inherits(fit$op, c("PipeOpImputeSample", "PipeOpImputeHist", "PipeOpImputeMode"))
  is_by_row = draws || rstep_is_by_row(result, frame, hides_target = !changes_target)
  report = list(kept = fit, is_by_row = is_by_row, target = as_utf8(output$target_names))
  c(report, if (!changes_target) rstep_changes(output, frame))
}

rstep_transform_features = function(fit, columns) {
  frame = rstep_frame(columns)
  rstep_changes(rstep_predicted(fit, frame), frame)
}

rstep_transform_target = function(fit, columns) list(target = rstep_predicted(fit, rstep_frame(columns))$truth())

rstep_invert_target = function(fit, columns, response) {
  outputs = fit$op$predict(list(rstep_task(rstep_frame(columns), fit$like)))
  prediction = mlr3::PredictionRegr$new(outputs$output, response = response, check = FALSE)
  list(response = outputs$fun(list(prediction))[[1]]$response)
}
