# References for the operators from task to task, in forecast and base R.
#
# A task is a list. `data` has its columns for all rows, sorted by series and time, and `use` marks the rows
# in use. In prediction it also holds the training rows, as history. A reference is a list of
# learn(p, task), apply(p, state, task) and, for a target operator, invert(p, state, task, prediction).

row_fields = c("ids", "series", "position", "time", "use", "ahead")

task_rows = function(task, rows) {
  task$data = lapply(task$data, function(x) x[rows])
  task[row_fields] = lapply(task[row_fields], function(x) x[rows])
  task
}

column_of = function(task, name) task$data[[match(name, names(task$data))]]

with_features = function(task, columns, replacing = character()) {
  task$data[names(columns)] = columns
  task$features = union(setdiff(task$features, setdiff(replacing, names(columns))), names(columns))
  task
}

per_series = function(task, f) {
  y = as.double(column_of(task, task$target))
  lapply(split(y[task$use], task$series[task$use]), f)
}

of_series = function(values, task) unname(unlist(values)[as.character(task$series)])

type_of = function(x) {
  if (inherits(x, c("Date", "POSIXct"))) "POSIXct" else class(x)[1]
}

# The rows that an operator may look back on.
visible = function(task) if (task$training) task$use else task$position >= of_series(task$first, task)

earlier = function(task, x, k) {
  rows = which(visible(task))
  source = rep(NA_integer_, length(x))
  from = seq_along(rows) - k
  from[from < 1] = NA
  same = which(task$series[rows[from]] == task$series[rows])
  source[rows[same]] = rows[from[same]]
  x[source]
}

without_warmup = function(task, n) {
  if (task$training) task$use = task$use & ave(as.numeric(task$use), task$series, FUN = cumsum) > n
  task
}

with_past = function(task, columns, warmup) {
  task$depends_on_forecasts = task$targets_hidden
  without_warmup(with_features(task, columns), warmup)
}

whole = function(n) sprintf("%.0f", n)

chosen = function(selector, task) {
  features = task$features
  if (is.null(selector)) return(features)
  a = selector$arguments
  inner = function(i) chosen(a[[i]], task)
  where = function(test) features[vapply(features, function(name) test(column_of(task, name)[task$use]), NA)]
  made = function(infix, rest) {
    prefix = paste0(task$target, infix)
    features[startsWith(features, prefix) & grepl(rest, substring(features, nchar(prefix) + 1))]
  }
  intersect(features, switch(selector$kind,
    all = features,
    none = character(),
    name = unlist(a[[1]]),
    grep = grep(a[[1]], features, ignore.case = length(a) > 1, perl = TRUE, value = TRUE),
    type = where(function(x) type_of(x) %in% sub("Date", "POSIXct", sub("character", "factor", a[[1]]))),
    invert = setdiff(features, inner(1)),
    union = union(inner(1), inner(2)),
    intersect = intersect(inner(1), inner(2)),
    setdiff = setdiff(inner(1), inner(2)),
    missing = where(anyNA),
    cardinality_greater_than = where(function(x) is.factor(x) && nlevels(droplevels(x)) > a[[1]]),
    fcst_lags = made("_lag_", "^[0-9]+$"),
    fcst_rolling = made("_roll_", "^[a-z]+_([0-9]+|expanding)$"),
    stop("R has no selector_", selector$kind)
  ))
}

columnwise = function(types, learn, apply) {
  list(
    learn = function(p, task) {
      applies = function(name) is.null(types) || type_of(column_of(task, name)) %in% types
      names = Filter(applies, chosen(p$affect_columns, task))
      list(names = names, states = lapply(names, function(name) learn(p, column_of(task, name)[task$use])))
    },
    apply = function(p, state, task) {
      made = Map(function(name, s) apply(p, s, column_of(task, name), name), state$names, state$states)
      with_features(task, do.call(c, c(list(list()), unname(made))), replacing = state$names)
    }
  )
}

named = function(name, x) setNames(list(x), name)

centre_and_scale = function(p, x) {
  x = as.double(x[!is.na(x)])
  centre = if (!p$center || !length(x)) 0 else if (p$robust) median(x) else mean(x)
  spread = if (!p$scale) 1 else if (p$robust) mad(x, centre) else attr(scale(x, centre), "scaled:scale")
  c(centre, if (isTRUE(spread > 0)) spread else 1)
}

steps_since_1970 = function(task) {
  if (task$unit == "index") return(floor(task$time / task$step + 1e-6))
  clock = as.POSIXlt(task$time)
  months = c(month = 1, quarter = 3, year = 12)[task$unit]
  days = c(day = 1, week = 7)[task$unit]
  seconds = c(sec = 1, min = 60, hour = 3600)[task$unit]
  elapsed = if (!is.na(months)) {
    (12 * (clock$year - 70) + clock$mon) / months
  } else if (!is.na(days)) {
    as.numeric(as.Date(clock)) / days
  } else if (!is.na(seconds)) {
    (as.numeric(as.POSIXct(clock)) - as.numeric(as.POSIXct("1970-01-01", tz = attr(clock, "tzone")[1]))) / seconds
  } else {
    stop("R has no calendar of business days")
  }
  floor(elapsed / task$step) + 1
}

date_parts = function(p, x) {
  t = as.POSIXlt(x)
  year = t$year + 1900L
  day_in = function(year, month, day) as.Date(sprintf("%d-%d-%d", year, month, day), "%Y-%m-%d")
  parts = list(
    year = year, quarter = t$mon %/% 3L + 1L, month = t$mon + 1L, week_of_year = as.integer(format(t, "%V")),
    day_of_year = t$yday + 1L, day_of_month = t$mday, day_of_week = t$wday + 1L
  )
  if (!inherits(x, "Date")) {
    is_day = t$hour >= 6 & t$hour <= 20
    parts = c(parts, list(hour = t$hour, minute = t$min, second = as.integer(t$sec), is_day = is_day))
  }
  parts = parts[unlist(p[names(parts)])]
  if (!p$cyclic) return(parts)
  year_end = day_in(year, 12L, 31L)
  month_end = day_in(year + (t$mon == 11L), (t$mon + 1L) %% 12L + 1L, 1L) - 1
  turns = list(
    month = t$mon / 12, week_of_year = (as.integer(format(t, "%V")) - 1) / as.integer(format(year_end, "%U")),
    day_of_year = t$yday / as.integer(format(year_end, "%j")), day_of_month = (t$mday - 1) / as.POSIXlt(month_end)$mday,
    day_of_week = (t$wday + 1) / 7, hour = t$hour / 24, minute = t$min / 60, second = floor(t$sec) / 60
  )
  for (name in intersect(names(turns), names(parts))) {
    parts[paste0(name, c("_sin", "_cos"))] = list(sinpi(2 * turns[[name]]), cospi(2 * turns[[name]]))
  }
  parts
}

with_target = function(task, values, suffix) {
  task$target = paste0(task$target, suffix)
  task$data[task$target] = list(as.double(values))
  task
}

boxcox_by_row = function(f, x, lambdas, ...) {
  for (lambda in unique(lambdas[!is.na(lambdas)])) {
    rows = which(lambdas == lambda)
    x[rows] = do.call(f, c(list(x[rows], lambda), lapply(list(...), function(a) if (length(a) > 1) a[rows] else a)))
  }
  replace(x, is.na(lambdas), NA)
}

# Applies `f` to the point forecasts and to each quantile.
mapped = function(prediction, f) {
  prediction$response = f(prediction$response)
  prediction$quantiles = lapply(prediction$quantiles, f)
  prediction$se = NULL
  prediction
}

numbers = c("integer", "numeric")
factors = c("factor", "ordered")

# `fill(p, x)` gives the value for the gaps of a column, or NULL to leave them.
imputation = function(types, fill) {
  columnwise(types, fill, function(p, value, x, name) {
    if (is.null(value)) return(named(name, x))
    if (is.factor(x)) levels(x) = union(levels(x), value)
    named(name, replace(x, is.na(x), if (is.integer(x)) as.integer(round(value)) else value))
  })
}

# A number as a value of the column `x`, which may hold dates.
like = function(x, number) `mostattributes<-`(as.double(number), attributes(x[1]))

formula_functions = c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "%in%", "c", "==", "!=", "<", "<=", ">", ">=", "!", "&", "|", "pi",
  "log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign", "floor", "ceiling", "trunc", "round",
  outer(c("", "a"), c("sin", "cos", "tan", "sinh", "cosh", "tanh"), paste0),
  "pmin", "pmax", "ifelse", "is.na", "as.numeric", "as.integer"
)

# A formula from its text. It can reach its columns and the functions above, and nothing else.
confined_formula = function(text) {
  scope = list2env(mget(formula_functions, baseenv()), parent = emptyenv())
  parsed = parse(text = paste0("(", text, ")"), keep.source = FALSE, encoding = "UTF-8")[[1]][[2]]
  structure(parsed, class = "formula", .Environment = scope)
}

yeo_johnson = function(x, lambda, eps) {
  power = ifelse(x < 0, 2 - lambda, lambda)
  sign(x) * ifelse(abs(power) < eps | power == 0, log(abs(x) + 1), ((abs(x) + 1)^power - 1) / power)
}

feature_matrix = function(task, names) do.call(cbind, lapply(names, function(name) as.double(column_of(task, name))))

operators = list(
  fcst.lags = list(apply = function(p, state, task) {
    y = as.double(column_of(task, task$target))
    columns = lapply(p$lags + task$delay, earlier, task = task, x = y)
    with_past(task, setNames(columns, paste0(task$target, "_lag_", whole(p$lags))), max(p$lags) + task$delay)
  }),

  mean_lag = list(apply = function(p, state, task) {
    columns = list()
    sources = p$cols %or% task$target
    for (name in sources) {
      for (k in p$lag) {
        back = k * seq_len(p$n_lags) + task$delay * (name == task$target)
        lagged = lapply(back, earlier, task = task, x = column_of(task, name))
        mean = if (p$n_lags == 1) lagged[[1]] else rowMeans(do.call(cbind, lagged))
        columns[paste0(name, "_mean_lag_", whole(k))] = list(mean)
      }
    }
    with_past(task, columns, max(p$lag) * p$n_lags + task$delay * (task$target %in% sources))
  }),

  fcst.rolling = list(apply = function(p, state, task) {
    y = as.double(column_of(task, task$target))
    rows = which(visible(task))
    start = match(task$series[rows], task$series[rows])
    wanted = which((task$training | task$keeps_history | task$ahead > 0)[rows])
    columns = list()
    for (fun in p$funs) {
      statistic = list(mean = mean, median = median, sd = sd, min = min, max = max, sum = sum)[[fun]]
      for (size in p$window_sizes) {
        values = rep(NA_real_, length(y))
        values[rows[wanted]] = vapply(wanted, function(i) {
          last = i - p$lag - task$delay
          first = if (is.finite(size)) last - size + 1 else start[i]
          if (first < start[i] || last < first) NA_real_ else statistic(y[rows[first:last]])
        }, 0)
        label = if (is.finite(size)) whole(size) else "expanding"
        columns[paste(task$target, "roll", fun, label, sep = "_")] = list(values)
      }
    }
    needed = replace(p$window_sizes, is.infinite(p$window_sizes), 1 + ("sd" %in% p$funs))
    with_past(task, columns, max(needed) + p$lag + task$delay - 1)
  }),

  fcst.fourier = list(apply = function(p, state, task) {
    period = p$period %or% task$period
    t = if (p$phase == "time") steps_since_1970(task) else task$position
    # forecast::fourier counts from 1, so the waves are taken from the function behind it.
    seasons = structure(ts(0), class = c("msts", "ts"), msts = period)
    waves = forecast:::...fourier(seasons, rep_len(p$K, length(period)), t)
    with_features(task, setNames(lapply(seq_len(ncol(waves)), function(j) waves[, j]), sub("-", "_", colnames(waves))))
  }),

  select = list(
    learn = function(p, task) chosen(p$selector, task),
    apply = function(p, state, task) replace(task, "features", list(state))
  ),

  scale = columnwise(numbers, centre_and_scale, function(p, s, x, name) named(name, (x - s[1]) / s[2])),

  imputemean = columnwise(
    c(numbers, "POSIXct"),
    function(p, x) if (all(is.na(x)) && is.numeric(x)) 0 else mean(x, na.rm = TRUE),
    function(p, s, x, name) named(name, replace(x, is.na(x), if (is.integer(x)) as.integer(round(s)) else s))
  ),

  imputemedian = imputation(c(numbers, "POSIXct"), function(p, x) {
    like(x, if (all(is.na(x))) 0 else median(as.double(x), na.rm = TRUE))
  }),

  imputeconstant = imputation(NULL, function(p, x) p$constant),

  imputeoor = imputation(c(numbers, factors, "POSIXct"), function(p, x) {
    if (is.factor(x)) return(if (p$create_empty_level || anyNA(x)) ".MISSING")
    if (all(is.na(x))) return(like(x, 0))
    ends = range(as.double(x), na.rm = TRUE)
    outside = ends + c(-1, 1) * (p$offset + p$multiplier * diff(ends))
    like(x, outside[if (p$min) 1 else 2])
  }),

  missind = local({
    reference = columnwise(NULL, function(p, x) p$which == "all" || anyNA(x), function(p, s, x, name) {
      gap = is.na(x)
      indicator = if (p$type == "factor") factor(gap, c(TRUE, FALSE), c("missing", "present")) else as.vector(gap, p$type)
      if (s) named(paste0("missing_", name), indicator) else list()
    })
    list(apply = reference$apply, learn = function(p, task) {
      if (is.null(p$affect_columns)) task$features = Filter(function(n) !is.factor(column_of(task, n)), task$features)
      reference$learn(p, task)
    })
  }),

  fixfactors = columnwise(
    factors,
    function(p, x) levels(if (p$droplevels) droplevels(x) else x),
    function(p, levels, x, name) named(name, factor(x, levels))
  ),

  scalerange = columnwise(
    numbers,
    function(p, x) range(as.double(x), na.rm = TRUE),
    function(p, s, x, name) {
      named(name, p$lower + (p$upper - p$lower) * (x - s[1]) / if (s[1] < s[2]) s[2] - s[1] else NA)
    }
  ),

  yeojohnson = columnwise(
    numbers,
    function(p, x) {
      known = as.double(x[!is.na(x)])
      # bestNormalize counts the missing values in the size of the sample.
      likelihood = function(lambda) {
        (lambda - 1) * sum(sign(known) * log1p(abs(known))) - length(x) * log(sd(yeo_johnson(known, lambda, p$eps)))
      }
      lambda = optimize(likelihood, c(p$lower, p$upper), maximum = TRUE, tol = 1e-4)$maximum
      z = yeo_johnson(known, lambda, p$eps)
      list(lambda = lambda, centre = if (p$standardize) mean(z) else 0, spread = if (p$standardize) sd(z) else 1)
    },
    function(p, s, x, name) named(name, (yeo_johnson(as.double(x), s$lambda, p$eps) - s$centre) / s$spread)
  ),

  pca = list(
    learn = function(p, task) {
      names = Filter(function(name) type_of(column_of(task, name)) %in% numbers, chosen(p$affect_columns, task))
      names = sort(as.character(names), method = "radix")
      x = feature_matrix(task_rows(task, task$use), names)
      list(names = names, fit = if (length(names)) prcomp(x, center = p$center, scale. = p$scale, rank. = p$rank))
    },
    apply = function(p, state, task) {
      if (is.null(state$fit)) return(task)
      with_features(task, as.list(as.data.frame(predict(state$fit, feature_matrix(task, state$names)))), state$names)
    }
  ),

  mutate = list(
    learn = function(p, task) chosen(p$affect_columns, task),
    apply = function(p, originals, task) {
      made = list()
      for (name in names(p$mutation)) {
        formula = confined_formula(p$mutation[[name]])
        columns = c(task$data[originals], made[setdiff(names(made), originals)])
        made[[name]] = rep(eval(formula[[2]], columns, environment(formula)), length.out = length(task$ids))
      }
      with_features(task, made, replacing = if (p$delete_originals) originals)
    }
  ),

  boxcox = columnwise(
    numbers,
    function(p, x) {
      x = x[!is.na(x)]
      likelihood = function(lambda) {
        z = forecast::BoxCox(x, if (abs(lambda) <= p$eps) 0 else lambda)
        length(x) * ((lambda - 1) * mean(log(x)) - log(mean((z - mean(z))^2)) / 2)
      }
      lambda = optimize(likelihood, c(p$lower, p$upper), maximum = TRUE, tol = 1e-4)$maximum
      lambda = if (abs(lambda) < 1e-3) 0 else lambda
      z = forecast::BoxCox(x, lambda)
      list(lambda = lambda, centre = if (p$standardize) mean(z) else 0, spread = if (p$standardize) sd(z) else 1)
    },
    function(p, s, x, name) named(name, as.double(forecast::BoxCox(x, s$lambda) - s$centre) / s$spread)
  ),

  colapply = columnwise(
    NULL, function(p, x) NULL,
    function(p, s, x, name) named(name, tree_value(p$applicator %or% "x", x))
  ),

  removeconstants = columnwise(
    NULL,
    function(p, x) {
      if (p$na_ignore) x = x[!is.na(x)]
      allowed = floor(length(x) * p$ratio)
      if (!length(x) || max(tabulate(match(x, x))) >= length(x) - allowed) return(TRUE)
      if (!is.numeric(x)) return(FALSE)
      sorted = sort(as.double(x[is.finite(x)]))
      low = head(sorted, max(length(sorted) - (length(x) - allowed) + 1, 0))
      high = tail(sorted, length(low))
      any(high - low <= p$abs_tol | high - low <= p$rel_tol * (abs(low) + abs(high)) / 2)
    },
    function(p, s, x, name) if (s) list() else named(name, x)
  ),

  encode = columnwise(
    c("factor", "ordered"),
    function(p, x) levels(x),
    function(p, levels, x, name) {
      if (length(levels) < 2 && p$method != "one-hot") return(list())
      coding = switch(p$method,
        `one-hot` = diag(length(levels)), treatment = contr.treatment(levels), helmert = contr.helmert(levels),
        poly = contr.poly(levels), sum = contr.sum(levels)
      )
      labels = switch(p$method, `one-hot` = levels, treatment = levels[-1], seq_len(ncol(coding)))
      columns = lapply(seq_along(labels), function(j) unname(coding[match(x, levels), j]))
      # mlr3pipelines gives a lone column the name of its factor.
      setNames(columns, make.names(if (length(labels) == 1) name else paste(name, labels, sep = "."), unique = TRUE))
    }
  ),

  datefeatures = columnwise("POSIXct", function(p, x) NULL, function(p, s, x, name) {
    parts = date_parts(p, x)
    c(if (p$keep_date_var || !length(parts)) named(name, x), setNames(parts, sprintf("%s.%s", name, names(parts))))
  }),

  fcst.targetboxcox = list(
    learn = function(p, task) {
      per_series(task, function(y) {
        p$lambda %or% forecast::BoxCox.lambda(ts(y, frequency = task$period), p$method, p$lower, p$upper)
      })
    },
    apply = function(p, state, task) {
      y = as.double(column_of(task, task$target))
      task$needs_se = task$needs_se || p$biasadj
      with_target(task, boxcox_by_row(forecast::BoxCox, y, of_series(state, task)), ".bc")
    },
    invert = function(p, state, task, prediction) {
      lambdas = of_series(state, task)[match(prediction$ids, task$ids)]
      result = mapped(prediction, function(z) boxcox_by_row(forecast::InvBoxCox, z, lambdas))
      if (!p$biasadj) return(result)
      if (is.null(prediction$se)) stop("R has no forecast variance for biasadj with this learner")
      result$response = boxcox_by_row(forecast::InvBoxCox, prediction$response, lambdas, TRUE, prediction$se^2)
      result
    }
  ),

  fcst.targetscale = list(
    learn = function(p, task) {
      both = per_series(task, function(y) centre_and_scale(p, y))
      list(centre = lapply(both, `[`, 1), spread = lapply(both, `[`, 2))
    },
    apply = function(p, state, task) {
      y = column_of(task, task$target)
      with_target(task, (y - of_series(state$centre, task)) / of_series(state$spread, task), ".scaled")
    },
    invert = function(p, state, task, prediction) {
      rows = match(prediction$ids, task$ids)
      mapped(prediction, function(z) z * of_series(state$spread, task)[rows] + of_series(state$centre, task)[rows])
    }
  ),

  targetmutate = list(
    apply = function(p, state, task) with_target(task, tree_value(p$trafo %or% "x", column_of(task, task$target)), ""),
    invert = function(p, state, task, prediction) {
      result = mapped(prediction, function(z) tree_value(p$inverter %or% "x", z))
      q = result$quantiles
      if (length(q) && any(q[[1]] > q[[length(q)]], na.rm = TRUE)) result$quantiles[] = rev(q)
      result
    }
  ),

  fcst.targetdiff = list(
    apply = function(p, state, task) {
      y = as.double(column_of(task, task$target))
      result = without_warmup(with_target(task, y - earlier(task, y, p$lag), ".diff"), p$lag)
      result$first = task$first + p$lag
      result
    },
    invert = function(p, state, task, prediction) {
      y = as.double(column_of(task, task$target))
      if (!task$observed) y[task$ahead > 0] = NA
      before = earlier(task, seq_along(y), p$lag)
      rows = match(prediction$ids, task$ids)
      for (i in seq_along(rows)) {
        prediction$response[i] = prediction$response[i] + y[before[rows[i]]]
        if (is.na(y[rows[i]])) y[rows[i]] = prediction$response[i]
      }
      prediction$se = NULL
      without_quantiles(prediction, "R does not take quantiles through fcst.targetdiff")
    }
  )
)

united_features = function(p, tasks) {
  result = replace(tasks[[1]], "features", list(character()))
  prefixes = if (is.character(p$innum)) ifelse(nzchar(p$innum), paste0(p$innum, "."), "") else rep("", length(tasks))
  for (i in seq_along(tasks)) {
    task = tasks[[i]]
    columns = lapply(task$features, column_of, task = task)
    result = with_features(result, setNames(columns, sprintf("%s%s", prefixes[i], task$features)))
    result$use = result$use & task$use
    result$depends_on_forecasts = result$depends_on_forecasts || task$depends_on_forecasts
  }
  result
}
