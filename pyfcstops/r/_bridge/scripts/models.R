# References for the learners, in forecast and base R.
#
# Each takes the learner's plan and the training task, and gives a list of `fitted`, the values for the
# training rows, and predict(task, probs). A prediction has `ids`, `response` and a list of `quantiles`.

from_backtest = "the quantiles come from a backtest, which R does not have"
from_simulation = "the quantiles are simulated, and R draws other random numbers"

without_quantiles = function(prediction, why) {
  if (length(prediction$quantiles)) prediction$why_no_quantiles = why
  prediction$quantiles = list()
  prediction
}

# The features under names of our own, so that no user's name gets into a formula.
design_frame = function(task, features, rows) {
  columns = lapply(features, function(name) column_of(task, name)[rows])
  as_frame(setNames(columns, sprintf("x%d", seq_along(features))), seq_len(sum(rows)))
}

# A function that gives the regressors of some rows as a matrix, with factors coded as in training.
regressors = function(task) {
  features = task$features
  levels = lapply(design_frame(task, features, task$use), function(x) if (is.factor(x)) levels(droplevels(x)))
  function(task, rows) {
    code = function(x, levels) if (is.null(levels)) as.double(x) else outer(as.character(x), levels[-1], "==") + 0
    x = do.call(cbind, unname(Map(code, design_frame(task, features, rows), levels)))
    if (length(x)) `colnames<-`(x, sprintf("x%d", seq_len(ncol(x))))
  }
}

linear_model = function(node, task) {
  matrix_of = regressors(task)
  frame = function(task) {
    as.data.frame(cbind(y = as.double(column_of(task, task$target))[task$use], matrix_of(task, task$use)))
  }
  case_weights = if (!is.null(task$weights)) column_of(task, task$weights)[task$use]
  fit = lm(y ~ ., frame(task), weights = case_weights, na.action = na.omit)
  list(fitted = unname(predict(fit, frame(task))), predict = function(task, probs) {
    list(response = unname(predict(fit, frame(task))), why_no_quantiles = if (length(probs)) from_backtest)
  })
}

# Where half the weight ends exactly between two values, their weighted mean.
weighted_median = function(y, weights) {
  at = order(y)
  reached = cumsum(weights[at])
  half = reached[length(y)] / 2
  middle = at[which.max(reached >= half):which.max(reached > half)]
  weighted.mean(y[middle], weights[middle])
}

featureless_model = function(node, task) {
  y = as.double(column_of(task, task$target))[task$use]
  weights = if (is.null(task$weights)) rep(1, length(y)) else column_of(task, task$weights)[task$use]
  weights = weights[!is.na(y)]
  y = y[!is.na(y)]
  if (node$p$robust) {
    centre = weighted_median(y, weights)
    spread = 1.4826 * weighted_median(abs(y - centre), weights)
  } else {
    centre = weighted.mean(y, weights)
    spread = sqrt(drop(cov.wt(cbind(y), weights)$cov))
  }
  list(fitted = rep(centre, sum(task$use)), predict = function(task, probs) {
    n = sum(task$use)
    list(response = rep(centre, n), quantiles = lapply(unname(quantile(y, probs)), rep, n), se = rep(spread, n))
  })
}

forecast_version = function() utils::packageVersion("forecast")$major
has_forecast_9 = function() forecast_version() >= 9

# Calls a function of forecast on the series, which goes by name to keep it out of the stored call.
on_series = function(f, y, arguments) do.call(f, c(list(quote(y)), arguments))

fitted_model = function(fit, argument = "xreg") {
  function(h, level, xreg) {
    do.call(forecast::forecast, c(list(fit, h = h, level = level), if (!is.null(xreg)) named(argument, xreg)))
  }
}

# A forecaster takes the learner's plan, the series, the arguments under R's names and the regressors. It gives
# function(h, level, xreg), which returns a forecast object, with `t_df` if its intervals are Student's.

# Calls the first function in the learner's record, which may fit a model or forecast at once.
plain_forecaster = function(node, y, a, xreg) {
  f = get(node$forecast_function, asNamespace("forecast"), mode = "function")
  if (!"h" %in% names(formals(f))) return(fitted_model(on_series(f, y, c(a, if (!is.null(xreg)) list(xreg = xreg)))))
  if (!is.null(xreg)) stop(node$forecast_function, " cannot be given the future regressors")
  function(h, level, xreg) on_series(f, y, c(a, list(h = h), if ("level" %in% names(formals(f))) list(level = level)))
}

# An autoregression finds its series again by name.
ar_forecaster = function(node, y, a, xreg) fitted_model(replace(on_series(stats::ar, y, a), "x", list(y)))

# R's `fitted` is the spline itself.
spline_forecaster = function(node, y, a, xreg) {
  function(h, level, xreg) {
    f = plain_forecaster(node, y, a, xreg)(h, level, xreg)
    replace(f, "fitted", list(f$onestepf))
  }
}

mean_forecaster = function(node, y, a, xreg) {
  function(h, level, xreg) {
    replace(on_series(forecast::meanf, y, c(a, list(h = h, level = level))), "t_df", length(y) - 1)
  }
}

walk_forecaster = function(node, y, a, xreg) {
  fit = on_series(if (has_forecast_9()) forecast::rw_model else forecast:::lagwalk, y, a)
  function(h, level, xreg) {
    forecast::forecast(fit, h = h, level = level, lambda = fit$lambda, biasadj = isTRUE(a$biasadj))
  }
}

snaive_forecaster = function(node, y, a, xreg) walk_forecaster(node, y, c(a, list(lag = frequency(y))), xreg)

arima_forecaster = function(node, y, a, xreg) {
  control = if (node$p$maxiter != 100) list(optim.control = list(maxit = node$p$maxiter))
  plain_forecaster(node, y, c(a, control), xreg)
}

stlm_forecaster = function(node, y, a, xreg) {
  if (!is.null(a$t.window) && !has_forecast_9()) stop("t.window needs forecast 9")
  fitted_model(on_series(forecast::stlm, y, c(a, list(xreg = xreg))), "newxreg")
}

tslm_forecaster = function(node, y, a, xreg) {
  terms = c("1", if (node$p$trend) "trend", if (node$p$season %or% (frequency(y) > 1)) "season", colnames(xreg))
  data = ts(cbind(y = as.double(y), xreg), frequency = frequency(y))
  fit = do.call(forecast::tslm, c(list(reformulate(terms, "y"), data = data), a))
  function(h, level, xreg) {
    f = fitted_model(fit, "newdata")(h, level, if (!is.null(xreg)) as.data.frame(xreg))
    replace(f, "t_df", f$model$df.residual)
  }
}

theta_forecaster = function(node, y, a, xreg) {
  if (has_forecast_9()) {
    fit = on_series(forecast::theta_model, y, a)
    return(function(h, level, xreg) forecast::forecast(fit, h = h, level = level, biasadj = node$p$biasadj))
  }
  z = if (is.null(a$lambda)) y else forecast::BoxCox(y, a$lambda)
  lambda = attr(z, "lambda")
  # Before forecast 9, a season that is rejected for an index near 0 was put back in all the same.
  has_cycles = frequency(z) >= 2 && length(z) > 2 * frequency(z)
  if (has_cycles && isTRUE(any(abs(decompose(z, "multiplicative")$figure) < 1e-4))) z = ts(as.double(z))
  if (is.null(lambda)) return(function(h, level, xreg) forecast::thetaf(z, h, level))
  back = function(z, ...) forecast::InvBoxCox(z, lambda, ...)
  function(h, level, xreg) {
    f = forecast::thetaf(z, h, level)
    list(
      mean = back(f$mean, node$p$biasadj, f), lower = back(f$lower), upper = back(f$upper), level = level,
      fitted = if (!node$p$biasadj) back(f$fitted)
    )
  }
}

croston_forecaster = function(node, y, a, xreg) {
  if (has_forecast_9()) {
    fit = on_series(forecast::croston_model, y, a)
    return(function(h, level, xreg) forecast::forecast(fit, h = h))
  }
  # Since forecast 9 the forecast is the last fitted value, which leaves out a demand in the last period.
  known = if (sum(y > 0) > 1) head(as.double(y), -1) else as.double(y)
  p = node$p
  correction = switch(p$type, croston = 1, sba = 1 - p$alpha / 2, sbj = 1 - p$alpha / (2 - p$alpha))
  demands = which(known > 0)
  level_of = function(x) if (length(x) > 1) forecast::ses(x, 1, alpha = p$alpha, initial = "simple")$mean[1] else x
  rate = if (length(demands)) correction * level_of(known[demands]) / level_of(diff(c(0, demands))) else 0
  function(h, level, xreg) list(mean = rep(rate, h))
}

simulates = function(node, model) {
  form = if (inherits(model, "ets")) model$components
  no_formula = !is.null(form) && (form[2] == "M" || (form[1] == "A" && form[3] == "M"))
  isTRUE(node$p$simulate) || isTRUE(node$p$bootstrap) || no_formula
}

has_fitted_values = function(node) {
  forecast_version() >= node$adjusts_fitted_since || !isTRUE(node$p$biasadj) || is.null(node$p$lambda)
}

series_model = function(node, task, stand_in) {
  p = node$p
  y = as.double(column_of(task, task$target))[task$use]
  if (anyNA(y) && forecast_version() < node$takes_missing_since) {
    stop("missing values in ", node$key, " need forecast ", node$takes_missing_since)
  }
  season = p$period %or% task$season
  y = if (length(season) > 1) forecast::msts(y, season) else ts(y, frequency = season)
  matrix_of = if (node$takes_regressors) regressors(task) else function(task, rows) NULL
  arguments = node$r_values[setdiff(names(node$r_values), c("simulate", "bootstrap", "npaths", "trace"))]
  xreg = matrix_of(task, task$use)
  forecaster = stand_in(node, y, arguments, xreg)
  list(
    fitted = if (has_fitted_values(node)) forecaster(1, 95, if (!is.null(xreg)) tail(xreg, 1))$fitted,
    predict = function(task, probs) {
      steps = task$ahead[task$use]
      levels = round(100 * abs(1 - 2 * probs), 9)
      # forecast takes levels for fractions if all are below 1, and bias adjustment reads the widest.
      level = sort(unique(c(levels[levels > 0], if (!any(levels >= 1)) 95)))
      f = forecaster(max(steps), level, matrix_of(task, task$ahead > 0 & task$ahead <= max(steps)))
      result = list(response = as.double(f$mean)[steps])
      if (is.null(f$upper)) return(c(result, list(why_no_quantiles = if (length(probs)) from_backtest)))
      limit = function(side, at) matrix(f[[side]], ncol = length(level))[steps, match(at, level)]
      result$quantiles = Map(function(prob, at) {
        if (prob == 0.5) result$response else limit(if (prob < 0.5) "lower" else "upper", at)
      }, probs, levels)
      if (simulates(node, f$model)) {
        if (isTRUE(p$biasadj) && !is.null(p$lambda) && inherits(f$model, "ets")) stop(from_simulation)
        return(without_quantiles(result, from_simulation))
      }
      df = f[["t_df"]] %or% Inf
      if (is.null(p$lambda)) result$se = (limit("upper", max(level)) - result$response) / qt(0.5 + max(level) / 200, df)
      result
    }
  )
}

# The stand-in of a learner without a function of forecast takes the task, and that of the others is a forecaster.
reference_model = function(node, task) {
  stand_in = get(node$stand_in, mode = "function")
  if (is.null(node$forecast_function)) stand_in(node, task) else series_model(node, task, stand_in)
}
