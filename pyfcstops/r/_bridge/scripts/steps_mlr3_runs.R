# Training and prediction of the steps that are mlr3 objects.

# mlr3's learners ---------------------------------------------------------------------------------------------

rstep_fit_learner = function(template, values, columns, weights, probs, se, series = NULL, behind = NULL) {
  frame = rstep_frame(columns)
  fit = rstep_fit(frame, series, frame, rstep_frame(behind))
  learner = rstep_configured(template, values)
  if (length(probs) && length(learner$quantiles)) {
    learner$quantiles = sort(union(unlist(probs), learner$quantile_response))
  } else if (se || (!length(probs) && length(learner$quantiles))) {
    learner$predict_type = if (se) "se" else "response"
  }
  task = rstep_task(frame, fit)
  if (!is.null(weights)) task$cbind(data.frame(..weights = weights))$set_col_roles("..weights", "weights_learner")
  fit$learner = learner$train(task)
  result = function(fit, frame, behind) list(learner$predict(rstep_task(frame, fit))$response)
  has_graph = any(vapply(rstep_parts(learner), inherits, NA, "GraphLearner"))
  if (is.null(series) && has_graph && !rstep_is_by_row(result, frame, fit, hides_target = TRUE)) {
    stop("Its graph's result for a row depends on other rows or on chance. Build the graph in Python, from r_po.")
  }
  trial = if (is.null(series)) learner$predict(rstep_task(frame[nrow(frame), , drop = FALSE], fit))
  list(kept = fit, has_quantiles = learner$predict_type == "quantiles" || length(trial$data$quantiles) > 0)
}

# The response, and whichever of `se` and the quantiles the learner gives.
rstep_predict_learner = function(fit, columns, se, series = NULL, behind = NULL) {
  learner = fit$learner
  if (se && learner$predict_type != "se") {
    learner = learner$clone(deep = TRUE)
    learner$predict_type = "se"
  }
  task = rstep_task(rstep_frame(columns), fit, rstep_frame(behind))
  predicted = learner$predict(task)
  lapply(prediction_columns(predicted), `[`, match(task$row_ids, predicted$row_ids))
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

rstep_predicted = function(fit, frame, behind) {
  output = rstep_output(fit$op$predict(list(rstep_task(frame, fit, behind))))
  if (!identical(as.integer(output$row_ids), seq_len(nrow(frame)))) stop("It drops or moves rows in prediction.")
  output
}

# The features of `task` that are not those of `frame` as they were.
rstep_changes = function(task, frame) {
  features = as.list(task$data(cols = task$feature_names))
  is_same = vapply(names(features), function(name) identical(features[[name]], frame[[name]][task$row_ids]), NA)
  list(ids = task$row_ids, features = as_utf8(task$feature_names), made = lapply(features[!is_same], exported))
}

rstep_fit_operator = function(template, values, columns, changes_target, series = NULL, behind = NULL) {
  frame = rstep_frame(columns)
  reads_past = rstep_reads_past(template)
  behind = rstep_frame(behind)
  # As in R's recursive forecaster, the past that is read later starts with the training rows.
  fit = rstep_fit(frame, series, if (reads_past) frame else behind)
  fit$op = rstep_configured(template, values)
  output = rstep_output(fit$op$train(list(rstep_task(frame, fit, behind))))
  if (!inherits(output, "Task")) stop("It must give a task, not a ", class(output)[1], ".")
  if (anyDuplicated(output$row_ids) || !all(output$row_ids %in% seq_len(nrow(frame)))) {
    stop("It adds or repeats rows, but a series has one row for each time. Wrap it and its learner with r_lrn.")
  }
  if (length(roles <- setdiff(names(Filter(length, output$col_roles)), c("target", "feature", "key", "order")))) {
    stop("It gives a column the role '", roles[1], "', which stays in R. Wrap it and its learner with r_lrn.")
  }
  if (!changes_target && !identical(output$truth(), frame[[1]][output$row_ids])) {
    stop("It replaces the target, but is no PipeOpTargetTrafo, so its forecasts could not be transformed back.")
  }
  result = function(fit, frame, behind) {
    predicted = rstep_predicted(fit, frame, behind)
    predicted$data(cols = if (changes_target) predicted$target_names else predicted$feature_names)
  }
  draws = inherits(fit$op, c("PipeOpImputeSample", "PipeOpImputeHist", "PipeOpImputeMode"))
  is_by_row = draws || rstep_is_by_row(result, frame, fit, !changes_target, reads_past)
  report = list(kept = fit, is_by_row = is_by_row, target = as_utf8(output$target_names))
  c(report, if (!changes_target) rstep_changes(output, frame))
}

rstep_transform_features = function(fit, columns, series = NULL, behind = NULL) {
  frame = rstep_frame(columns)
  rstep_changes(rstep_predicted(fit, frame, rstep_frame(behind)), frame)
}

rstep_transform_target = function(fit, columns, series = NULL, behind = NULL) {
  list(target = rstep_predicted(fit, rstep_frame(columns), rstep_frame(behind))$truth())
}

rstep_invert_target = function(fit, columns, response, series = NULL, behind = NULL) {
  outputs = fit$op$predict(list(rstep_task(rstep_frame(columns), fit, rstep_frame(behind))))
  prediction = mlr3::PredictionRegr$new(outputs$output, response = response, check = FALSE)
  list(response = outputs$fun(list(prediction))[[1]]$response)
}
