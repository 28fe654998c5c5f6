"""ses, holt, hw, naive and stlf, and models that are applied to another series."""

import pytest

from pyfcstops import models
from pyfcstops.errors import InputError
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

SIMPLE = {"initial": "simple"}
CALLS = [
    ("ses", 1, {}),
    ("ses", 4, SIMPLE),
    ("ses", 1, SIMPLE | {"alpha": 0.3}),
    ("ses", 1, {"lambda_": 0.5, "biasadj": True}),
    ("holt", 1, {}),
    ("holt", 1, {"damped": True, "phi": 0.9}),
    ("holt", 1, SIMPLE),
    ("holt", 1, SIMPLE | {"alpha": 0.8, "beta": 0.2}),
    ("hw", 4, {}),
    ("hw", 12, {"seasonal": "multiplicative", "damped": True}),
    ("hw", 4, SIMPLE),
    ("hw", 4, SIMPLE | {"alpha": 0.3, "beta": 0.1, "gamma": 0.2}),
    ("naive", 4, {}),
    ("naive", 1, {"lambda_": 0}),
    *[("stlf", 4, {"method": method}) for method in ("ets", "arima", "naive", "rwdrift")],
    ("stlf", 12, {"method": "rwdrift", "lambda_": 0, "robust": True}),
]


@pytest.mark.parametrize(("seed", "call"), list(enumerate(CALLS)), ids=str)
def test_equals_r(r, seed, call):
    name, period, options = call
    model = getattr(models, name)(y := random_series(seed, period), period, **options)
    code = f"f = {name}(ts(y, frequency = {period}), h = 15{r_arguments(options)})"
    expected = r(f"{code}; c({BAND}, list(fitted = f$fitted, method = gsub(' +', ' ', f$method)))", y=y)
    assert_equals_r({**model.forecast(15), "fitted": model.fitted, "method": model.method}, expected, 1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("holt", {"exponential": True, "damped": True}),
        ("holt", SIMPLE | {"exponential": True}),
        ("hw", SIMPLE | {"seasonal": "multiplicative"}),
    ],
)
def test_point_forecasts_equal_r_where_it_simulates_its_intervals(r, name, options):
    model = getattr(models, name)(y := random_series(2, 4), 4, **options)
    expected = r(f"{name}(ts(y, frequency = 4), h = 15{r_arguments(options)})[c('mean', 'fitted')]", y=y)
    assert_equals_r({**model.forecast(15), "fitted": model.fitted}, expected, 1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("arima", {"order": (1, 1, 1), "seasonal": (0, 1, 1), "lambda_": 0}),
        ("arima", {"order": (2, 0, 0)}),
        ("arima", {"order": (1, 1, 0), "include_drift": True}),
        ("ets", {"model": "AAA"}),
    ],
)
def test_a_model_is_applied_to_another_series(r, name, options):
    fit, y = getattr(models, name), random_series(1, 4, 70)
    model = fit(y[10:], period=4, model=fit(y[:50], period=4, **options))
    f = name.replace("arima", "Arima")
    code = (
        f"m = {f}(ts(y[11:70], frequency = 4), model = {f}(ts(y[1:50], frequency = 4){r_arguments(options)}))"
    )
    expected = r(f"{code}; f = forecast(m, 15); c({BAND}, f['fitted'])", y=y)
    assert_equals_r({**model.forecast(15), "fitted": model.fitted}, expected, 1e-4)


def test_what_an_applied_model_would_ignore_is_refused():
    model = models.arima(y := series("lynx"), (1, 0, 0))
    for options in ({"order": (2, 0, 0)}, {"lambda_": 0}, {"xreg": y}):
        with pytest.raises(InputError):
            models.arima(y, model=model, **options)
