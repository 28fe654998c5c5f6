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
