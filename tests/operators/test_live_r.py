"""Layer 2: the operators against forecast and base R, on seeded random series and parameters."""

import numpy as np
import pandas as pd
import pytest

from pyfcstops import as_task_fcst, po, stats
from tests.golden import assert_equals_r
from tests.tasks import series_task

pytestmark = pytest.mark.parametrize("seed", range(8))


def draw(seed):
    generator = np.random.default_rng(seed)
    period, n = generator.choice([1, 4, 7, 12, 52.18]), generator.integers(110, 200)
    level = np.exp(generator.normal(0.01, 0.03, n).cumsum()) * 10.0 ** generator.integers(-2, 7)
    return (
        generator,
        level * (2 + np.sin(2 * np.pi * np.arange(n) / period) + generator.random(n)),
        float(period),
    )


def test_fourier(r, seed):
    generator, y, _ = draw(seed)
    periods = np.sort(generator.choice([4, 7, 12, 24, 30.4375, 52.18, 168], 2, replace=False))
    K, h = [generator.integers(1, period // 2 + 1) for period in periods], [None, 9][seed % 2]
    expected = r("fourier(msts(y, periods), K, h)", y=y, periods=periods, K=K, h=h)
    expected = {name.replace("-", "_"): values for name, values in expected.items()}
    ours = (
        stats.fourier(y, K, periods, h)
        if h
        else po("fcst.fourier", period=periods, K=K).train(series_task(y)).data()
    )
    assert set(ours) - {"y"} == set(expected)
    assert_equals_r(ours, expected, 1e-9)


@pytest.mark.parametrize("method", ["guerrero", "loglik"])
def test_target_boxcox(r, seed, method):
    generator, y, period = draw(seed)
    lower, upper = -generator.integers(0, 3) / 2, generator.integers(1, 5) / 2
    y[generator.choice(len(y), seed % 3)] = np.nan
    if method == "guerrero" and seed > 5:
        y[7] = 0
    code = "l = BoxCox.lambda(ts(y, frequency = period), method, lower, upper); list(l = l, z = BoxCox(y, l))"
    expected = r(code, y=y, period=period, method=method, lower=lower, upper=upper)
    op = po("fcst.targetboxcox", method=method, lower=lower, upper=upper)
    assert_equals_r(
        {"z": op.train(series_task(y, freq=period)).truth(), "l": op.state["lambda"]}, expected, 1e-6
    )


def test_inverse_boxcox(r, seed):
    generator, power = np.random.default_rng(seed), [-0.4, 0, 0.3, 1.5][seed % 4]
    z, variance = generator.uniform(-0.5, 2, 20), generator.random(20)
    expected = r("list(a = InvBoxCox(z, l), b = InvBoxCox(z, l, TRUE, v))", z=z, l=power, v=variance)
    assert_equals_r(
        {"a": stats.inv_boxcox(z, power), "b": stats.inv_boxcox(z, power, True, variance)}, expected, 1e-12
    )


def test_differences(r, seed):
    generator, y, _ = draw(seed)
    lag, d = generator.integers(1, 13), generator.integers(1, 4)
    code = "list(one = diff(y, lag), diff = diff(y, lag, d), inverse = diffinv(y, lag, d, y[1:(lag * d)]))"
    ours = {
        "one": po("fcst.targetdiff", lag=lag).train(series_task(y)).truth(),
        "diff": stats.diff(y, lag, d),
        "inverse": stats.diffinv(y, lag, d, y[: lag * d]),
    }
    assert_equals_r(ours, r(code, y=y, lag=lag, d=d), 1e-12)


def test_lags_and_windows(r, seed):
    generator, y, _ = draw(seed)
    k, n, size, lag = generator.integers(2, 7, 4)
    y[generator.integers(len(y))] = np.nan
    funs = ["mean", "median", "sd", "min", "max", "sum"]
    code = """
    past = embed(y, 41)[, -1]
    rolled = lapply(funs, function(f) apply(past[, lag:(lag + size - 1)], 1, f))
    names(rolled) = sprintf("y_roll_%s_%d", funs, size)
    c(rolled, setNames(list(past[, k], rowMeans(past[, k * 1:n])), paste0(c("y_lag_", "y_mean_lag_"), k)))
    """
    expected = r(code, y=y, k=k, n=n, size=size, lag=lag, funs=funs)
    ops = (
        po("fcst.lags", lags=k),
        po("mean_lag", lag=k, n_lags=n),
        po("fcst.rolling", funs=funs, window_sizes=size, lag=lag),
    )
    ours = pd.concat([op.train(series_task(y)).data().loc[41:].iloc[:, 1:] for op in ops], axis=1)
    assert_equals_r(ours, expected, 1e-12)


def test_scale_and_contrasts(r, seed):
    generator, y, _ = draw(seed)
    kind, center = generator.integers(1, 4 + seed, len(y)), bool(seed % 2)
    method = ["helmert", "poly", "sum"][seed % 3]
    code = """
    coded = match.fun(paste0("contr.", method))(max(kind))[kind, , drop = FALSE]
    c(list(x = c(scale(y, center))), setNames(asplit(coded, 2), paste0("kind.", seq_len(ncol(coded)))))
    """
    graph = po("scale", center=center) >> po("encode", method=method)
    ours = graph.train(series_task(y, x=y, kind=pd.Categorical(kind))).data()
    assert_equals_r(ours, r(code, y=y, kind=kind, center=center, method=method), 1e-10)


def test_date_features(r, seed):
    times = pd.date_range(
        f"{1995 + 4 * seed}-11-01", periods=200, freq=f"{9000 + seed}min", tz="Europe/Berlin"
    )
    code = """
    t = as.POSIXlt(seconds, tz = "Europe/Berlin", origin = "1970-01-01")
    week = as.integer(format(t, "%V"))
    weeks = as.integer(format(as.Date(ISOdate(t$year + 1900, 12, 31)), "%U"))
    list(t.year = t$year + 1900, t.week_of_year = week, t.day_of_year = t$yday + 1, t.day_of_week = t$wday + 1,
         t.hour = t$hour, t.minute = t$min, t.week_of_year_sin = sin(2 * pi * (week - 1) / weeks))
    """
    task = as_task_fcst({"t": times, "y": np.ones(200)}).set_col_roles("t", add_to="feature")
    expected = r(code, seconds=[time.timestamp() for time in times])
    assert_equals_r(po("datefeatures", cyclic=True).train(task).data(), expected, 1e-12)
