import numpy as np
import pytest

from pyfcstops import models
from pyfcstops.errors import FitError, InputError, InputTypeError
from tests.golden import assert_equals_r, series
from tests.models.samples import random_series

LYNX = series("lynx")
FITS = {
    "Arima(y, c(1, 1, 1))": lambda y, period: models.arima(y, (1, 1, 1), period=period),
    "ets(y, 'MAN')": lambda y, period: models.ets(y, period, model="MAN"),
    "snaive(y, h = 6)": models.snaive,
    "rwf(y, h = 6, drift = TRUE, lambda = 0)": lambda y, period: models.random_walk(
        y, period, drift=True, lambda_=0
    ),
    "tslm(y ~ trend)": lambda y, period: models.tslm(y, period, season=False),
}


@pytest.mark.parametrize("period", [1, 4])
@pytest.mark.parametrize("code", FITS)
def test_accuracy_equals_r(r, code, period):
    y = random_series(len(code), period)
    table = models.accuracy(FITS[code](y[:-6], period), y[-6:])
    split = f"all = ts(y, frequency = {period}); y = head(all, -6)"
    expected = r(f"{split}; accuracy(forecast({code}, h = 6), tail(all, 6))", y=y)
    assert list(table) == list(expected)
    assert_equals_r(table, expected, 1e-4, {"ME": 1e-9})


def test_accuracy_of_plain_forecasts_and_other_scales(r):
    y = random_series(1, 4)
    assert_equals_r(models.accuracy(y[:6], y[-6:]), r("accuracy(ts(y[1:6]), ts(tail(y, 6)))", y=y), 1e-9)
    expected = r("accuracy(naive(ts(y, frequency = 4)), d = 1, D = 1)", y=y)
    assert_equals_r(models.accuracy(models.naive(y, 4), d=1, D=1), expected, 1e-9)


@pytest.mark.parametrize("options", [{}, {"window": 9}, {"initial": 12}, {"window": 9, "initial": 4}])
def test_ts_cv_equals_r(r, options):
    y, given = random_series(0, n=30), "".join(f", {name} = {value}" for name, value in options.items())
    expected = r(f"tsCV(ts(y), rwf, h = 3, drift = TRUE{given})", y=y)
    assert_equals_r(models.ts_cv(y, models.random_walk, 3, drift=True, **options), expected, 1e-9)


def test_ts_cv_passes_on_the_regressors(r):
    y, x = random_series(0, n=30), np.sin(np.arange(30.0))
    fit = "function(y, h, xreg, newxreg) forecast(Arima(y, c(0, 0, 0), xreg = xreg), xreg = newxreg)"
    expected = r(f"tsCV(ts(y), {fit}, h = 2, xreg = cbind(x), initial = 8)", y=y, x=x)
    assert_equals_r(models.ts_cv(y, models.arima, 2, xreg=x, initial=8), expected, 1e-5)


def test_ts_cv_does_not_hide_a_function_that_always_fails():
    with pytest.raises(InputError, match="`lambda_`"):
        models.ts_cv(LYNX, models.naive, lambda_="log")
    with pytest.raises(ZeroDivisionError):
        models.ts_cv(LYNX, lambda y: 1 / 0)


@pytest.mark.parametrize("period", [1, 4])
@pytest.mark.parametrize("code", ["Arima(y, c(1, 1, 1))", "snaive(y, h = 6)", "tslm(y ~ trend)"])
def test_checkresiduals_equals_r(r, code, period):
    """Other models are among the recordings, since forecast 8.20 still takes off degrees of freedom for them."""
    result = models.checkresiduals(FITS[code](y := random_series(len(code), period), period))
    test = f"y = ts(y, frequency = {period}); capture.output(t <- checkresiduals({code}, plot = FALSE))"
    expected = r(f"{test}; list(statistic = t$statistic, p_value = t$p.value, df = t$parameter)", y=y)
    assert_equals_r(vars(result), expected, 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_cv_equals_r(r, seed):
    y = random_series(seed, 4)
    x = np.cos(np.arange(len(y)) / 3)
    expected = r("y = ts(y, frequency = 4); as.list(CV(tslm(y ~ trend + season + x)))", y=y, x=x)
    assert_equals_r(models.cv(models.tslm(y, 4, xreg=x), x).to_dict(), expected, 1e-9)


def test_the_summary_has_the_training_errors_as_r_prints_them(r):
    model = models.arima(y := series("USAccDeaths"), (0, 1, 1), (0, 1, 1), period=12)
    printed = r("capture.output(summary(Arima(ts(y, frequency = 12), c(0, 1, 1), c(0, 1, 1))))", y=y)["value"]
    lines = model.summary().splitlines()
    assert {line for line in printed if line.startswith(("sigma", "AIC"))} <= set(lines)
    assert lines[-2].split() == ["ME", "RMSE", "MAE", "MPE", "MAPE", "MASE", "ACF1"]
    ours = lines[-1].split()[2:]
    theirs = [
        word
        for line in printed
        if line.startswith("Training set ") and "error" not in line
        for word in line.split()[2:]
    ]
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: models.accuracy(LYNX), InputError, "needs `actual`"),
        (lambda: models.accuracy(LYNX[:2], LYNX[:3]), InputError, "2 forecasts for 3"),
        (lambda: models.ts_cv(LYNX, models.naive, initial=113), InputError, "No origin"),
        (lambda: models.cv(models.naive(LYNX)), InputTypeError, "from tslm"),
        (lambda: models.cv(models.tslm(LYNX[:4])), FitError, "need 3"),
        (lambda: models.checkresiduals(models.tslm(LYNX), lag=112), InputError, "Lower `lag`"),
    ],
)
def test_a_bad_request_is_named(call, error, text):
    with pytest.raises(error, match=text):
        call()
