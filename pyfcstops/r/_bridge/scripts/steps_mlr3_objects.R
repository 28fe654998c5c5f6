# What kind of step an mlr3 object makes, and what Python must know of it.

rstep_mlr3 = function(x, verb) {
  loadNamespace(if (verb == "po") "mlr3pipelines" else "mlr3")
  if (is.character(x)) {
    for (package in c("mlr3learners", "mlr3extralearners")) is_installed(package)
    if (startsWith(x, "fcst.")) loadNamespace("mlr3forecast")
    x = withCallingHandlers(if (verb == "po") mlr3pipelines::po(x) else mlr3::lrn(x), error = function(e) {
      if (grepl("is missing", conditionMessage(e))) stop(conditionMessage(e), ". Make it in R, and pass the object.")
    })
  }
  takes = c(if (verb == "po") "PipeOp" else "Learner", "Graph")
  if (!inherits(x, takes)) stop("It must be a key, or an mlr3 ", takes[1], " or Graph, not a ", class(x)[1], ".")
  x = rstep_as_step(x$clone(deep = TRUE), verb)
  x$state = NULL
  x$param_set$values = rstep_self_contained(x$param_set$values)
  set = x$param_set
  parameters = lapply(set$ids(), function(id) {
    type = if (length(set$special_vals[[id]])) "ParamUty" else set$class[[id]]
    list(name = as_utf8(id), type = type, bounds = c(set$lower[[id]], set$upper[[id]]), levels = set$levels[[id]])
  })
  settings = if (inherits(x, "Learner") && x$predict_type == "quantiles") {
    list(quantiles = x$quantiles, quantile_response = x$quantile_response)
  }
  properties = c(
    x$properties, x$predict_types, if (rstep_needs_series(x)) "series", if (rstep_reads_past(x)) "fcst_iterative"
  )
  list(
    kept = x, id = as_utf8(x$id), kind = rstep_kind(x), parameters = parameters, settings = settings,
    properties = as.character(properties)
  )
}

# What makes a prediction becomes a learner, and any other graph one operator.
rstep_as_step = function(x, verb) {
  if (inherits(x, "Learner")) return(x)
  if (inherits(x, "PipeOpLearner")) return(x$learner)
  predicts = identical(startsWith(x$output$predict, "Prediction"), TRUE) && !any(grepl("NULL", x$input$train))
  if (predicts || verb == "lrn") return(mlr3::as_learner(mlr3pipelines::as_graph(x)))
  if (inherits(x, "Graph")) rstep_graph_operator(x) else x
}

rstep_graph_operator = function(graph) {
  channels = function(name, n) {
    data.table::data.table(name = paste0(name, seq_len(n)), train = "Task", predict = "Task")
  }
  R6::R6Class("PipeOpGraph",
    inherit = mlr3pipelines::PipeOp, parent_env = baseenv(),
    public = list(initialize = function(graph, input, output) {
      private$.graph = graph
      id = paste(graph$ids(sorted = TRUE), collapse = ".")
      super$initialize(id, alist(private$.graph$param_set), input = input, output = output)
    }),
    active = list(graph = function() private$.graph),
    private = list(
      .graph = NULL,
      .train = function(inputs) {
        on.exit(self$state <- private$.graph$state)
        private$.graph$train(inputs[[1]])
      },
      .predict = function(inputs) {
        private$.graph$state = self$state
        private$.graph$predict(inputs[[1]])
      }
    )
  )$new(graph, channels("input", 1), channels("output", nrow(graph$output)))
}

# `x`, and the operators and learners inside it.
rstep_parts = function(x) {
  inner = if (inherits(x, c("GraphLearner", "PipeOpGraph"))) {
    x$graph$pipeops
  } else if (inherits(x, c("AutoTuner", "PipeOpLearner"))) {
    list(x$learner)
  }
  c(list(x), unlist(lapply(inner, rstep_parts), use.names = FALSE))
}

rstep_reads_past = function(x) "fcst_iterative" %in% unlist(lapply(rstep_parts(x), `[[`, "properties"))

# Whether it needs the time and the keys.
rstep_needs_series = function(x) {
  is_for_series = function(part) {
    "mlr3forecast" %in% part$packages || "fcst" %in% c(part$tags, part$task_type) ||
      "fcst_iterative" %in% part$properties || "TaskFcst" %in% part$input$train
  }
  any(vapply(rstep_parts(x), is_for_series, NA))
}

rstep_kind = function(x) {
  if (inherits(x, "AutoTuner")) return(rstep_kind(x$learner))
  if (inherits(x, "LearnerFcstProphet")) return("dated")
  if (inherits(x, "LearnerFcst")) return("forecaster")
  if (inherits(x, "Learner")) {
    if (!x$task_type %in% c("regr", "fcst")) return("classification")
    if (rstep_reads_past(x)) return("one_step")
    return(if (rstep_needs_series(x)) "strategy" else "regression")
  }
  if (inherits(x, "PipeOpTargetTrafo")) return("target")
  if (any(grepl("Classif", c(x$input$train, x$output$predict)))) return("classification")
  is_plain = identical(grepl("^(Task|\\*)", c(x$input$predict, x$output$predict)), c(TRUE, TRUE))
  if (is_plain) "features" else "wiring"
}

rstep_selector = function(names) list(kept = mlr3pipelines::selector_name(as.character(unlist(names))))

rstep_configured = function(template, values) {
  x = template$clone(deep = TRUE)
  if (length(values)) x$param_set$set_values(.values = values)
  x
}
