# Runs the plan of a graph or learner, and records what each step gives.
#
# A node is one step of the plan. A fit is an environment with what that node learned. `run` is an
# environment with the records. Where R cannot go on, a value of class "unavailable" flows on.

no_op = structure(list(), class = "no_op")
unavailable = function(why) structure(list(why = why), class = "unavailable")

record = function(run, node, phase, value) {
  if (!run$recording || inherits(value, "no_op") || is.null(value)) return()
  entry = list(step = node$step, phase = phase)
  if (inherits(value, "unavailable")) {
    entry$why = as_utf8(value$why)
  } else if (!is.null(value$response)) {
    entry$ids = value$ids
    entry$columns = lapply(c(value$quantiles, list(response = value$response)), function(x) exported(as.double(x)))
    entry$why_no_quantiles = value$why_no_quantiles
  } else {
    names = c(value$target, value$features)
    entry$ids = value$ids[value$use]
    entry$columns = setNames(lapply(names, function(name) exported(column_of(value, name)[value$use])), as_utf8(names))
  }
  entry$is_random = any(grepl(from_simulation, c(entry[["why"]], entry$why_no_quantiles), fixed = TRUE))
  run$records[[length(run$records) + 1]] = entry
}

unrecorded = function(run, expression) {
  was = run$recording
  run$recording = FALSE
  on.exit(assign("recording", was, run))
  expression
}

phase_of = function(training) if (training) "train" else "predict"

inverted = function(prediction, depth) {
  while (length(prediction$inverses) > depth) {
    undo = prediction$inverses[[length(prediction$inverses)]]
    prediction$inverses[[length(prediction$inverses)]] = NULL
    prediction = undo$f(prediction)
  }
  prediction
}

with_inverse = function(task, node, f) {
  task$inverses = c(task$inverses, list(list(step = node$step, f = f)))
  task
}

# mlr3 puts the features that an operator rewrites after the others, and last those that it may not affect, unless
# it imputes. A model's result can depend on that order.
in_mlr3_order = function(result, task, affect_columns) {
  is_rewritten = function(name) !identical(result$data[[name]], task$data[[name]])
  is_unaffected = result$features %in% setdiff(task$features, chosen(affect_columns, task))
  result$features[order(is_unaffected, vapply(result$features, is_rewritten, NA))]
}

run_operator = function(run, node, fit, task) {
  reference = operators[[node$key]]
  if (task$training && !is.null(reference$learn)) fit$state = reference$learn(node$p, task)
  result = reference$apply(node$p, fit$state, task)
  result$features = in_mlr3_order(result, task, if (!startsWith(node$key, "impute")) node$p$affect_columns)
  record(run, node, phase_of(task$training), result)
  if (is.null(reference$invert)) return(list(result))
  undo = function(prediction) reference$invert(node$p, fit$state, task, prediction)
  list(length(task$inverses), with_inverse(result, node, undo))
}

# A step without a reference: R goes on from what Python made of it, so that later steps can be checked.
run_stand_in = function(node, task) {
  made = node$made[[phase_of(task$training)]]
  stale = task$depends_on_forecasts || (task$targets_hidden && node$reads_past)
  if (is.null(made) || stale) stop_at(node)
  at = match(task$ids, made$ids)
  if (task$targets_hidden) made$columns[task$target] = NULL
  result = task
  result$data[names(made$columns)] = lapply(made$columns, function(column) imported_column(column)[at])
  result[c("target", "features")] = list(made$target, as.character(unlist(made$features)))
  result$use = task$use & task$ids %in% made$use
  if (node$outputs == 1) return(list(result))
  list(length(task$inverses), with_inverse(result, node, function(prediction) stop_at(node)))
}

stop_at = function(node) {
  stop(errorCondition(paste0("depends on ", node$step, ", which is not checked"), class = "no_reference"))
}

attempted = function(node, expression) {
  tryCatch(expression,
    no_reference = function(e) unavailable(conditionMessage(e)),
    error = function(e) unavailable(paste0("R gives no answer for ", node$step, ": ", conditionMessage(e)))
  )
}

needed = function(value) {
  if (inherits(value, "unavailable")) stop(errorCondition(value$why, class = "no_reference"))
  value
}

train_model = function(run, node, fit, task) {
  if (!is.null(node$why)) stop_at(node)
  if (!is.null(node$graph)) return(train_graph_learner(run, node, fit, task))
  fit$model = reference_model(node, task)
  fitted = as.double(fit$model$fitted)
  if (length(fitted)) record(run, node, "train", list(ids = task$ids[task$use], response = fitted))
}

train_learner = function(run, node, fit, task) {
  if (is.null(node$fallback) || !is.null(node$why)) return(train_model(run, node, fit, task))
  tryCatch(train_model(run, node, fit, task), error = function(e) {
    fit$fallback = new.env()
    unrecorded(run, train_learner(run, node$fallback, fit$fallback, task))
  })
}

learner_prediction = function(run, node, fit, task, probs) {
  if (!is.null(fit$fallback)) return(unrecorded(run, learner_prediction(run, node$fallback, fit$fallback, task, probs)))
  if (!is.null(node$graph)) return(predict_graph_learner(run, node, fit, task, probs))
  prediction = c(list(ids = task$ids[task$use]), fit$model$predict(task, probs))
  if (length(prediction$quantiles)) names(prediction$quantiles) = sprintf("q%.10g", probs)
  prediction
}

run_learner = function(run, node, fit, task) {
  if (task$training) {
    fit$outcome = attempted(node, train_learner(run, node, fit, task))
    needed(fit$outcome)
    return(list(NULL))
  }
  needed(fit$outcome)
  prediction = learner_prediction(run, node, fit, task, task$probs %or% as.double(node$probs))
  if (is.null(task$probs) && !is.null(node$quantile_response)) {
    chosen = prediction$quantiles[[sprintf("q%.10g", node$quantile_response)]]
    prediction$response = chosen %or% stop(prediction$why_no_quantiles)
  }
  prediction$inverses = task$inverses
  record(run, node, "predict", prediction)
  list(prediction)
}

on_its_own = function(task, delay, probs) {
  task[c("inverses", "delay", "probs", "observed")] = list(list(), task$delay + delay, probs, FALSE)
  task
}

train_graph_learner = function(run, node, fit, task) {
  fit$first = tapply(task$position[task$use], task$series[task$use], min)
  fit$graphs = lapply(node$delays, function(delay) new.env())
  for (i in seq_along(node$delays)) {
    train = function() run_graph(run, node$graph, fit$graphs[[i]], on_its_own(task, node$delays[i], numeric()))
    if (i == 1) train() else unrecorded(run, train())
  }
}

predict_graph_learner = function(run, node, fit, task, probs) {
  if (run$recording) run_graph(run, node$graph, fit$graphs[[1]], on_its_own(task, node$delays[1], numeric()))
  task$first[names(fit$first)] = fit$first
  graph_prediction = function(i, task, probs, observed) {
    task = replace(on_its_own(task, node$delays[i], probs), "observed", observed)
    needed(unrecorded(run, run_graph(run, node$graph, fit$graphs[[i]], task))[[1]])
  }
  y = as.double(column_of(task, task$target))
  if (node$strategy != "as_learner" || !node$steps) y[task$ahead > 0] = NA
  task = with_target(task, y, "")
  task$targets_hidden = task$targets_hidden || anyNA(y[task$ahead > 0])
  if (!node$steps) return(graph_prediction(1, task, probs, FALSE))
  if (task$targets_hidden) {
    response = rep(NA_real_, length(y))
    for (step in seq_len(max(task$ahead[task$use]))) {
      i = if (node$strategy == "direct_forecaster") match(step - 1, node$delays) else 1
      if (is.na(i)) next
      now = with_target(task, y, "")
      now$use = task$ahead > 0 & task$ahead <= step & task$series %in% task$series[task$use]
      predicted = graph_prediction(i, now, numeric(), TRUE)
      rows = which(task$ahead == step)
      response[rows] = predicted$response[match(task$ids[rows], predicted$ids)]
      y[rows] = ifelse(is.na(y[rows]), response[rows], y[rows])
    }
  } else {
    response = replace(y, task$use, graph_prediction(1, task, numeric(), TRUE)$response)
  }
  list(ids = task$ids[task$use], response = response[task$use], why_no_quantiles = if (length(probs)) from_backtest)
}

averaged = function(p, predictions) {
  paths = lapply(predictions, function(x) vapply(x$inverses, `[[`, "", "step"))
  shared = 0
  while (all(lengths(paths) > shared) && length(unique(lapply(paths, `[`, shared + 1))) == 1) shared = shared + 1
  predictions = lapply(predictions, inverted, shared)
  weights = rep_len(p$weights, length(predictions))
  mean_of = function(get) apply(do.call(cbind, lapply(predictions, get)), 1, weighted.mean, weights)
  result = predictions[[1]]
  result$response = mean_of(function(x) x$response)
  result$se = NULL
  why = unlist(lapply(predictions, function(x) x$why_no_quantiles))
  if (length(why)) return(replace(result, c("quantiles", "why_no_quantiles"), list(list(), why[1])))
  for (name in names(result$quantiles)) result$quantiles[[name]] = mean_of(function(x) x$quantiles[[name]])
  result
}

split_by_series = function(task) {
  series = unique(task$series[task$use])
  parts = lapply(series, function(s) {
    replace(task_rows(task, task$series == s), "inverses", list(list()))
  })
  structure(setNames(parts, series), class = "per_series", inverses = task$inverses)
}

united_series = function(split) {
  parts = lapply(unname(unclass(split)), function(part) inverted(needed(part), 0))
  joined = function(get) unlist(lapply(parts, get))
  result = list(ids = joined(function(x) x$ids), response = joined(function(x) x$response))
  result$inverses = attr(split, "inverses")
  if (length(joined(function(x) x$se)) == length(result$ids)) result$se = joined(function(x) x$se)
  result$why_no_quantiles = joined(function(x) x$why_no_quantiles)[1]
  if (is.null(result$why_no_quantiles)) {
    quantile = function(name) joined(function(x) x$quantiles[[name]])
    result$quantiles = sapply(names(parts[[1]]$quantiles), quantile, simplify = FALSE)
  }
  result
}

node_outputs = function(run, node, fit, inputs, training) {
  lapply(inputs, needed)
  first = inputs[[1]]
  if (node$is_learner) return(run_learner(run, node, fit, first))
  if (!is.null(node$why)) return(if (is.null(node$made)) stop_at(node) else run_stand_in(node, first))
  if (node$key %in% names(operators)) return(run_operator(run, node, fit, first))
  taken = function(i) i == node$taken
  outputs = switch(node$key,
    nop = , unbranch = , copy = rep(list(first), node$outputs),
    branch = lapply(seq_len(node$outputs), function(i) if (taken(i)) first else no_op),
    featureunion = list(united_features(node$p, inputs)),
    fcst.splitkey = list(split_by_series(first)),
    fcst.unitekey = list(if (!training) united_series(first)),
    fcst.avg = , regravg = list(if (!training) averaged(node$p, inputs)),
    targetinvert = list(if (!training) inverted(inputs[[2]], first %or% max(length(inputs[[2]]$inverses) - 1, 0)))
  )
  for (value in if (node$key == "fcst.splitkey") outputs[[1]] else outputs) {
    record(run, node, phase_of(training), value)
  }
  outputs
}

run_node = function(run, node, fit, inputs, training) {
  off = vapply(inputs, inherits, NA, "no_op")
  if (any(off) && (node$key != "unbranch" || all(off))) return(rep(list(no_op), node$outputs))
  inputs = inputs[!off]
  split = Find(function(x) inherits(x, "per_series"), inputs)
  if (!is.null(split) && node$key != "fcst.unitekey") {
    results = lapply(names(split), function(s) {
      fit[[s]] = fit[[s]] %or% new.env()
      run_node(run, node, fit[[s]], lapply(inputs, function(x) if (inherits(x, "per_series")) x[[s]] else x), training)
    })
    return(lapply(seq_len(node$outputs), function(i) `attributes<-`(lapply(results, `[[`, i), attributes(split))))
  }
  outputs = attempted(node, node_outputs(run, node, fit, inputs, training))
  if (!inherits(outputs, "unavailable")) return(outputs)
  record(run, node, phase_of(training), outputs)
  rep(list(outputs), node$outputs)
}

# A source is the number of a node and of its output, 0 for the task, or NULL for an input left open.
run_graph = function(run, graph, fits, task) {
  results = list()
  value = function(source) {
    if (is.null(source)) NULL else if (source[1] == 0) task else results[[source[1]]][[source[2]]]
  }
  for (i in seq_along(graph$nodes)) {
    name = as.character(i)
    fits[[name]] = fits[[name]] %or% new.env()
    results[[i]] = run_node(run, graph$nodes[[i]], fits[[name]], lapply(graph$nodes[[i]]$sources, value), task$training)
  }
  finished = function(x) if (is.list(x) && !is.null(x[["response"]])) inverted(x, length(task$inverses)) else x
  lapply(graph$ends, function(source) attempted(list(step = "the inversion"), finished(value(source))))
}

period_of = function(freq) {
  if (!is.character(freq)) return(freq %or% 1)
  words = strsplit(freq, " ")[[1]]
  periods = c(sec = 60, min = 1440, hour = 24, day = 365.25, week = 52.18, month = 12, quarter = 4, year = 1)
  periods[[sub("s$", "", words[length(words)])]] / if (length(words) > 1) as.numeric(words[1]) else 1
}

held_out_task = function(data, h, test_ids) {
  series = rep(seq_along(data$sizes), data$sizes)
  position = sequence(data$sizes)
  features = as.character(unlist(data$features))
  list(
    data = lapply(data$columns, imported_column), ids = as.integer(data$ids), series = series, position = position,
    time = imported_column(data$time), use = data$ids %in% test_ids, ahead = pmax(position - data$sizes[series] + h, 0),
    target = data$target, features = features[order(features %in% data$structure, features, method = "radix")],
    period = period_of(data$freq), season = if (identical(data$freq, "day")) 7 else max(period_of(data$freq), 1),
    weights = data$weights, unit = data$unit, step = data$step,
    first = setNames(rep(1, length(data$sizes)), seq_along(data$sizes)),
    keeps_history = data$keeps_history, training = FALSE, delay = 0, observed = FALSE, needs_se = FALSE,
    targets_hidden = FALSE, depends_on_forecasts = FALSE, inverses = list()
  )
}

records_of = function(graph, data, h, test_ids) {
  task = held_out_task(data, h, test_ids)
  training = task_rows(task, task$ahead == 0)
  training[c("use", "training")] = list(training$ahead == 0, TRUE)
  run = list2env(list(recording = TRUE, records = list()))
  fits = new.env()
  run_graph(run, graph, fits, training)
  outputs = run_graph(run, graph, fits, task)
  for (i in seq_along(graph$results)) {
    if (nzchar(graph$results[[i]])) record(run, list(step = graph$results[[i]]), "predict", outputs[[i]])
  }
  run$records
}
