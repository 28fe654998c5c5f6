# Describes live R objects as plain lists, from which Python builds its own.

described = function(x) {
  if (inherits(x, "Task")) return(described_task(x))
  if (is.data.frame(x) || is.ts(x)) return(described_table(x))
  if (inherits(x, "Graph")) return(described_graph(x))
  if (inherits(x, c("PipeOp", "Learner"))) return(described_step(x))
  stop(
    "from_r takes an mlr3 Task, PipeOp, Graph or Learner, a ts or a data frame, not a ", class(x)[1],
    ". Convert it in R first."
  )
}

described_table = function(x) {
  ids = attr(x, "row.names")
  list(
    kind = if (is.ts(x)) "ts" else "frame", data = exported(x), series = as_utf8(colnames(x)),
    ids = if (is.integer(ids)) ids, roles = attr(x, "pyfcstops")
  )
}

described_task = function(task) {
  if (!inherits(task, "TaskRegr")) stop("A ", class(task)[1], " has no numeric target to forecast.")
  backend = task$backend
  roles = task$col_roles
  carried = attr(backend, "pyfcstops")
  ids = sort(backend$rownames)
  columns = setdiff(task$col_info$id, backend$primary_key)
  columns = union(c(roles$key, roles$order, roles$target, roles$feature), columns)
  data = as.data.frame(backend$data(ids, columns))
  # Operators leave rows behind in the backend that belong to no series.
  placed = !Reduce(`|`, lapply(data[c(roles$key, roles$order)], is.na), logical(length(ids)))
  freq = if (inherits(task, "TaskFcst")) task$freq
  undated = !any(vapply(data[roles$order], inherits, NA, c("Date", "POSIXct")))
  if (!is.null(carried)) {
    freq = carried$freq
  } else if (is.null(freq) && inherits(task, "TaskFcst") && !undated) {
    freq = 1  # without a freq, mlr3forecast sees no season
  }
  others = roles[setdiff(names(roles), c("target", "feature", "order", "key"))]
  list(
    kind = "frame", data = exported(data[placed, , drop = FALSE]), ids = ids[placed],
    lost_roles = names(Filter(length, others)),
    roles = list(
      id = as_utf8(task$id), target = as_utf8(roles$target), order = as_utf8(roles$order),
      key = as_utf8(roles$key), features = as_utf8(roles$feature), freq = freq, use = task$row_ids,
      types = carried$types
    )
  )
}

described_graph = function(graph) {
  list(
    kind = "graph", steps = unname(lapply(graph$pipeops, described_step)),
    edges = lapply(as.list(graph$edges), as_utf8)
  )
}

described_step = function(x) {
  inner = x$.__enclos_env__$private
  step = list(kind = if (inherits(x, "Learner")) "learner" else "operator", class = class(x)[1], id = as_utf8(x$id))
  if (inherits(x, "Learner")) {
    step$predict_type = x$predict_type
    step$quantiles = inner$.quantiles
    step$quantile_response = inner$.quantile_response
    if (!is.null(x$fallback)) step$fallback = described_step(x$fallback)
  } else {
    step$input = as_utf8(x$input$name)
    step$output = as_utf8(x$output$name)
    step$prefixes = if (inherits(x, "PipeOpFeatureUnion")) as_utf8(x$inprefix)
  }
  if (step$class == "PipeOpLearner") return(c(step, list(learner = described_step(x$learner))))
  if (step$class == "GraphLearner") return(c(step, list(graph = described_graph(x$graph))))
  if (step$class == "RecursiveForecaster") return(c(step, list(graph = described_graph(inner$.learner$graph))))
  if (step$class == "DirectForecaster") {
    return(c(step, list(graph = described_graph(inner$.learner$graph), lags = x$lags, horizons = x$horizons)))
  }
  values = x$param_set$values
  initial = tryCatch(get(step$class, topenv(x$.__enclos_env__))$new()$param_set$values, error = function(e) NULL)
  usual = c(initial, x$param_set$default)
  untouched = vapply(names(values), function(name) isTRUE(all.equal(values[[name]], usual[[name]])), NA)
  c(step, list(values = if (length(values)) lapply(values, described_value), untouched = names(values)[untouched]))
}

described_value = function(x) {
  refused = function(what) list(kind = "refused", what = as_utf8(what))
  if (is.null(x)) return(list(kind = "null"))
  if (inherits(x, "Selector")) return(described_selector(x))
  if (is.function(x)) {
    tree = tryCatch(function_tree(x), error = function(e) NULL)
    if (is.null(tree)) return(refused("a function that is more than arithmetic on its argument"))
    return(list(kind = "function", tree = tree))
  }
  if (inherits(x, "RangeTuneToken")) {
    return(list(kind = "tune", arguments = lapply(x$content[c("lower", "upper", "logscale")], described_value)))
  }
  if (inherits(x, "FullTuneToken")) {
    return(list(kind = "tune", arguments = list(logscale = described_value(isTRUE(x$content$logscale)))))
  }
  if (inherits(x, "ObjectTuneToken") && inherits(x$content, "ParamFct")) {
    levels = x$content$.trafo[[1]] %or% identity
    return(list(kind = "levels", values = lapply(x$content$levels[[1]], function(l) described_value(levels(l)))))
  }
  if (is.list(x) && length(x) && all(vapply(x, inherits, NA, "formula"))) return(described_formulas(x))
  if (is.object(x) || !(is.atomic(x) || is.list(x))) return(refused(paste("a", class(x)[1])))
  if (is.list(x)) return(list(kind = "list", values = lapply(x, described_value)))
  list(kind = typeof(x), values = if (is.character(x)) as_utf8(x) else as.double(x))
}

described_formulas = function(formulas) {
  control = c("keepInteger", "digits17")
  text = function(f) as_utf8(paste("~", paste(deparse(f[[2]], 500, TRUE, control), collapse = " ")))
  list(kind = "formulas", values = lapply(formulas, text))
}

described_selector = function(selector) {
  name = sub("(?s)[(].*", "", attr(selector, "repr"), perl = TRUE)
  made = environment(selector)
  package = if (startsWith(name, "selector_fcst_")) "mlr3forecast" else "mlr3pipelines"
  arguments = names(formals(getExportedValue(package, name)))
  values = if (length(arguments)) lapply(mget(arguments, made), described_value)
  list(kind = "selector", name = name, arguments = values)
}

# A function of one argument as nested lists: an operation and its operands, a number, or "x".
function_tree = function(f) {
  for (name in c("identity", arithmetic)) {
    if (identical(f, get(name, baseenv()))) return(if (name == "identity") "x" else list(name, "x"))
  }
  stopifnot(length(formals(f)) == 1)
  argument = as.name(names(formals(f)))
  walk = function(e) {
    if (identical(e, argument) || identical(e, call("$", argument, quote(response)))) return("x")
    if (is.name(e)) e = get(as.character(e), environment(f))
    if (is.numeric(e) && length(e) == 1) return(as.double(e))
    name = as.character(e[[1]])
    operands = as.list(e)[-1]
    stopifnot(is.call(e), length(name) == 1)
    stopifnot(identical(get(name, environment(f), mode = "function"), get(name, baseenv())))
    wraps = name %in% c("(", "{", "return", "identity") || (name == "list" && identical(names(operands), "response"))
    if (wraps && length(operands) == 1) return(walk(operands[[1]]))
    if (name == "log" && length(operands) == 2 && !identical(names(operands)[1], "base")) {
      return(list("/", list("log", walk(operands[[1]])), list("log", walk(operands[[2]]))))
    }
    stopifnot(name %in% arithmetic, length(operands) == 1 || name %in% arithmetic[1:5])
    if (name == "+" && length(operands) == 1) walk(operands[[1]]) else c(list(name), unname(lapply(operands, walk)))
  }
  walk(body(f))
}

arithmetic = c(
  "+", "-", "*", "/", "^", "log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign",
  "sin", "cos", "sinh", "asinh", "tanh", "atanh", "floor", "ceiling"
)

tree_value = function(tree, x) {
  if (is.numeric(tree)) return(tree)
  if (identical(tree, "x")) return(x)
  do.call(get(match.arg(tree[[1]], arithmetic), baseenv()), lapply(tree[-1], tree_value, x))
}
