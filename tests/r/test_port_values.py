"""Ported scripts give what R gives."""

import numpy as np
import pytest

from tests.golden import as_columns, assert_equals_r
from tests.r.port_support import value_of

pytest.importorskip("lark")


def assert_same(ours, theirs, tol=1e-9):
    if not hasattr(ours, "items") and not hasattr(ours, "response") and not hasattr(ours, "feature_names"):
        ours = np.array(ours if np.ndim(ours) == 0 else list(ours))
    assert_equals_r(as_columns(ours), {name: list(values) for name, values in theirs.items()}, tol)


X = "x <- c(5, 3, 8, 1, 9, 2)\n"
LANGUAGE = [
    "c(-2^2, 2^-1, 2^3^2, (2^3)^2, -7 %% 3, -7 %/% 2, 7 - 2 - 1, 8 / 4 / 2, 2 ** 3, 1e3, 0x1F, 5L, .5)",
    "c(-1:3, 1:3 * 12, 1:3 + 1, 3:1, -(1:2), 2 * 1:2, 1:2^2, 1.5:4, 1:3.7, 5:2.5)",
    "n = 3; m = length(1:5)\nc(1:n, n:1, 1:n - 1, 1:(n - 1), m:1, 1:m, (m - 1):m, m:(m - 2), 1:(m / 2))",
    "c(seq(2, 11, by = 3), seq(0, 1, 0.25), seq(0, 1, len = 3), seq_len(2), seq(5, 1, -2), seq(3), seq(4, 6))",
    "c(rep(1:2, 2), rep(1:2, each = 2), rep(1:2, times = 2, each = 2), rep(c(4, 5), c(1, 3)), numeric(2))",
    X
    + "c(x[2], x[-1], x[-2], x[-(1:2)], x[-c(1, 4)], x[2:4], x[c(6, 1)], x[length(x)], x[-length(x)], x[0])",
    X
    + "i = length(x) - 4\nc(x[x > 4], x[i], x[-i], x[[i]], x[3:1], x[c(TRUE, FALSE)], x[x > 2 & !(x == 9)])",
    X
    + "c(head(x, 2), tail(x, 2), head(x, -4), tail(x, -4), tail(x, 0), rev(x), sort(x), diff(x), cumsum(x))",
    X
    + "c(mean(x), sd(x), var(x), median(x), sum(x), max(x, 10), min(x), which.max(x), which(x < 3), prod(x))",
    X + "y = x\ny[2] = 0.5\ny[y > 7] <- 7\nc(x, y)",
    X
    + "c(log(x, 2), log1p(x), round(x / 3, 1), pmax(x, 4), ifelse(x > 4, x, 0), sqrt(x), (x > 2) + (x > 4))",
    "c(round(2.5), floor(-1.5), ceiling(1.2), mean(c(1, NA, 3), na.rm = TRUE), as.integer(2.7), pi)",
    "c(setdiff(5:1, c(2, 4)), intersect(5:1, 2:3), union(3:1, 2:5), unique(c(2, 2, 1)))",
    "1 -> a; b = c <- 2\n3 |> log(base = 2) |> exp() -> d\nc(a, b, c, d, 2 |> log(x = 8, base = _))",
    "f = function(value, factor = 2, add) value * factor + add\nc(f(1, add = 1), f(fa = 3, 1:2, 0), f(a = 1, v = 2))",
    "f <- function(x) {\n  if (x > 1) return(1)\n"
    "  else if (x > 0) y <- 2\n  else y <- 3\n  y * 2\n}\nc(f(2), f(1), f(0))",
    "k = 2\nf = function(x) x * k\nk = 3\nf(1:2)",
    "s = 0\nfor (i in 1:6) {\n  if (i == 2) next\n  if (i > 4) break\n  s = s + i / 2\n}\nc(s, 1:s)",
    "n = 1\nwhile (n < 5) n = n * 2\nrepeat { n = n - 1; if (n < 7) break }\nn:8",
    "a = if (2 > 1) { b = 2; b + 1 } else 0\nc(a, if (a > 5) 1 else 2)",
    "c(sapply(1:3, function(k) k^2), sapply(c(1, 4), sqrt), lapply(1:2, \\(k) { j = k + 1; j * 2 })[[2]])",
    'p = list(alpha = 1, beta = c(2, 3))\nq = p\nq$alpha = 5\nc(p$al, p[["beta"]][2], q$alpha, p[[2]], length(p))',
    'r = list()\nfor (k in c("a", "b")) r[[k]] = 2\nc(r$a, r[["b"]], length(r))',
    "lambda = 1; my.x = 2; my_x = 3; `my x` = 4; np = 5; range = 6; None = 7\n"
    "c(lambda, my.x, my_x, `my x`, log(np), 1:range, None)",
    'c(paste0("lag_", 1:2), paste("a", 1.5, TRUE, sep = "-"), sprintf("%d of %.2f", 3, 0.5), r"(a\\b"c)")',
    'z = c(\'a\\\'b\', "\\x41\\101\\t", "\\u{41}", "# no comment", \'two\nlines\')\nz',
]
TABLE = 'd = data.frame(t = 1:5, v = c(4, 2, NA, 8, 6), g = c("a", "b", "a", "b", "a"))\n'
TABLES = [
    TABLE
    + 'e = d\ne$w = e$v * 2\nc(ncol(d), ncol(e), e$w[1:2], e[["w"]][4], d[2, "v"], d[-1, 1], nrow(na.omit(d)))',
    TABLE + 'c(d[d$g == "a", ]$t, subset(d, t > 3)$v, d[order(d$g, -d$t), "t"], d[[1]], tail(d, 2)$v)',
    TABLE + "library(data.table)\nk = 2; t = 100\nsetDT(d)\nd[, w := t * k]\nsetorder(d, -t)\n"
    'setnames(d, "w", "z")\nc(d[t > 2, z], d[.N, t], d[, .(t, z)][[2]], d[, .(s = sum(z))]$s, d[2:3]$t)',
]
TRAIN = "y = window(AirPassengers, end = c(1955, 6))\n"
SERIES = [
    "c(window(AirPassengers, start = c(1958, 3), end = 1958 + 5 / 12), window(lynx, 1930), frequency(USAccDeaths))",
    "y = window(diff(log(AirPassengers), 12), end = c(1950, 4))\nc(y, frequency(y))",
    "y = ts(as.numeric(USAccDeaths), start = c(2000, 2), freq = 4)\nc(window(y, 2001, c(2002, 1)), frequency(y))",
    "c(head(mdeaths, 3), head(fdeaths, 3), head(ldeaths, 3), head(UKDriverDeaths, 3), head(wineind, 3))",
    TRAIN
    + "l = BoxCox.lambda(y, lower = 0)\nz = BoxCox(y, l)\nc(l, z, InvBoxCox(z, l), ndiffs(z), nsdiffs(z))",
    TRAIN + "c(ndiffs(y, test = 'pp'), nsdiffs(as.numeric(y), m = 12), nsdiffs(y * 2), BoxCox(y, 'auto'))",
    "c(fourier(USAccDeaths, 2, h = 3)[, 3], fourier(taylor, c(1, 2), 4)[, 4])",
    TRAIN + "c(snaive(y)$mean, naive(y)$mean, rwf(y, 3, TRUE)$upper[, 2], meanf(y, h = 2)$lower[, '80%'])",
    TRAIN
    + "c(thetaf(y, h = 4)$mean, forecast(tslm(y ~ trend + season))$mean, forecast(tslm(y ~ trend), h = 2)$mean)",
    TRAIN + "fit = Arima(y, c(0, 1, 1), seasonal = list(order = c(0, 1, 1), period = 12), lambda = 0)\n"
    "c(forecast(fit)$mean, forecast(fit, 3, 90)$upper[, 1], fit$aic, arimaorder(fit), fitted(fit)[20], coef(fit))",
    TRAIN
    + "fit = y |> auto.arima(seasonal = FALSE, xreg = fourier(y, 2), max.p = 1, max.q = 0, stepw = FALSE)\n"
    "forecast(fit, xreg = fourier(y, 2, h = 5))$mean",
    TRAIN + "c(forecast(ets(y, 'ANN'))$mean, ses(y)$mean, holt(lynx, h = 2)$mean, stlf(y, 3)$mean)",
    TRAIN + "c(stl(y, 'periodic')$time.series[, 'trend'], decompose(y)$seasonal, mstl(y)[, 'Trend'])",
    "y = AirPassengers\ny[5] = NA\nc(na.interp(y)[5], Box.test(diff(lynx), 3, 'Ljung')$statistic)",
]


@pytest.mark.parametrize("source", LANGUAGE + TABLES)
def test_the_language(r, source):
    assert_same(value_of(source), r(source))


@pytest.mark.parametrize("source", SERIES)
def test_series_carry_their_period_and_start(r, source):
    assert_same(value_of(source), r(source), tol=1e-4)


TASK = 'task = tsk("airpassengers")\n'
PREDICT = "\nl$train(task, 1:132)$predict(task, 133:138)$response"
WORKFLOWS = [
    'op = PipeOpFcstLags$new("l", list(lags = 1:2))\nop$param_set$values$lags = c(1, 12)\nop$train(list(task))$output',
    'po("fcst.targetdiff", param_vals = list(lag = 12L))$train(list(task))[[2]]',
    'g = po("fcst.lags") %>>% mlr_pipeops$get("scale")\ng$pipeops$scale$param_set$values$center = FALSE\n'
    "g$param_set$set_values(fcst.lags.lags = 1:2 * 6)\ng$train(task)$scale.output",
    'v = list(K = 2, period = 6)\ntask$set_col_roles("month", add = "feature")\n'
    'g = po("fcst.fourier", param_vals = v) %>>% po("select", selector = selector_grep("^S[[:digit:]]"))\n'
    "g$train(task)[[1]]",
    'undo = function(p) list(response = expm1(p$response))\nl = as_learner(ppl("targettrafo", lrn("fcst.mean"),\n'
    "  targetmutate.trafo = log1p, targetmutate.inverter = undo, fcst.mean.lambda = 0.5))" + PREDICT,
    'l = as_learner(po("fcst.targetboxcox") %>>% gunion(list(po("nop"), lrn("fcst.mean"))) %>>% po("targetinvert"))'
    + PREDICT,
    'inner = ppl("targettrafo", lrn("regr.lm"), po("fcst.targetboxcox", lambda = 0))\n'
    "l = DirectForecaster$new(inner, lags = 1:3, hor = 6)" + PREDICT,
    'l = lrn("fcst.random_walk")\nl$predict_type = "quantiles"\nl$quantiles = c(0.1, 0.5)\nl$quantile_response = 0.1'
    + PREDICT,
    'l = recursive_forecaster(lrn("regr.lm", predict_type = "se"), lags = 1:2)\n'
    "c(l$lags, l$train(task, 1:132)$predict(task, 133:144)$se, task$order$row_id)",
    'l = lrn("fcst.tslm", formula = passengers ~ season)' + PREDICT,
    'l = as_learner(ppl("branch", list(lrn("fcst.mean"), lrn("fcst.random_walk")), branch.selection = 2))'
    + PREDICT,
    's = partition(task, 0.9)\nl = recursive_forecaster(lrn("regr.lm"), 1:2, param_vals = list(fcst.lags.lags = 12))\n'
    'p = l$train(task, s$train)$predict(task, row_ids = s$test)\nc(p$score(msr("regr.mae"))[[1]], p$response)',
    'b = benchmark(benchmark_grid(task, lrns(c("fcst.mean", "fcst.random_walk")), rsmp("fcst.cv", folds = 2)))\n'
    'b$aggregate(msr("regr.rmse"))[, .(learner_id, regr.rmse)]$regr.rmse',
    "y = as.ts(task)\ntask = NULL\nforecast::snaive(y, h = 3)$mean",
]


@pytest.mark.parametrize("source", WORKFLOWS)
def test_workflows(mlr3, source):
    assert_same(value_of(TASK + source), mlr3(TASK + source), tol=1e-6)


@pytest.mark.parametrize(
    "reading",
    [
        'd <- read.csv("FILE.csv")\nd$month <- as.Date(d$month)',
        'library(data.table)\nd <- fread("FILE.csv")\nd[, month := as.Date(month)]',
        'd <- readRDS("FILE.rds")',
    ],
)
def test_files_become_tasks(mlr3, tmp_path, reading):
    pytest.importorskip("rdata")
    stem = (tmp_path / "sales").as_posix()
    mlr3(
        'd = data.frame(month = seq(as.Date("2020-01-01"), by = "month", length.out = 30), sales = sqrt(1:30))\n'
        f'write.csv(d, "{stem}.csv", row.names = FALSE); saveRDS(d, "{stem}.rds"); 1'
    )
    source = reading.replace("FILE", stem) + (
        '\ntask <- as_task_fcst(d, target = "sales", order = "month", freq = "month")\n'
        'forecast(lrn("fcst.random_walk", drift = TRUE)$train(task), task, 3)$response'
    )
    assert_same(value_of(source), mlr3(source))


def test_a_series_becomes_a_task_on_its_calendar():
    task = value_of("as_task_fcst(window(AirPassengers, start = c(1950, 3)))")
    assert (task.freq, task.nrow) == ("month", 130)
    assert str(task.view()["time"].iloc[0].date()) == "1950-03-01"


def test_a_tuned_forecaster_runs():
    pytest.importorskip("optuna")
    chosen = value_of(
        TASK + 'l = lrn("fcst.random_walk", lag = to_tune(c(1, 12)), drift = to_tune(p_lgl()))\n'
        'at = auto_tuner(tnr("grid_search"), l, rsmp("fcst.holdout", n = -12), msr("regr.mae"),\n'
        '  terminator = trm("evals", n_evals = 4))\nat$train(task)\nc(at$tuning_result$lag, nrow(at$archive))'
    )
    assert list(chosen) == [12, 4]
