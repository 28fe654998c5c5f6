"""Holt-Winters, StructTS, autoregressions, splines and ARFIMA."""

import numpy as np
import pytest

from pyfcstops import models
from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

pytestmark = pytest.mark.filterwarnings("ignore:.*(converge|stopped):pyfcstops.PyfcstopsWarning")
AIR = series("AirPassengers")
GAPS = np.where(np.isin(np.arange(144), [30, 31, 100]), np.nan, AIR)


def in_r(r, function, y, period, options, more="fitted = c(f$fitted)"):
    fit = f"m = {function}(y{r_arguments(options)}); m$x = y"
    return r(f"y = ts(y, frequency = {period}); {fit}; f = forecast(m, 15); c({BAND}, list({more}))", y=y)


@pytest.mark.parametrize(
    ("seed", "period", "options"),
    [
        (0, 4, {}),
        (1, 12, {}),
        (2, 7, {"seasonal": "multiplicative"}),
        (3, 12, {"beta": False}),
        (4, 1, {"gamma": False}),
        (5, 1, {"gamma": False, "beta": False}),
        (6, 4, {"alpha": 0.4, "gamma": 0.2}),
        (7, 4, {"start_periods": 3, "l_start": 90}),
        (8, 4, {"l_start": 90, "b_start": 0.5, "s_start": (1, -2, 3, -2)}),
    ],
)
def test_holt_winters_equals_r(r, seed, period, options):
    model = models.holt_winters(y := random_series(seed, period), period, **options)
    expected = in_r(r, "HoltWinters", y, period, options, "fitted = c(f$fitted), alpha = m$alpha")
    assert_equals_r({**model.forecast(15), **model.coef, "fitted": model.fitted}, expected, 1e-5)


@pytest.mark.parametrize(
    ("seed", "period", "options"),
    [
        (0, 1, {}),
        (1, 4, {}),
        (2, 7, {}),
        (3, 12, {"type": "level"}),
        (4, 4, {"type": "trend"}),
        (5, 1, {"type": "level", "init": (2, 1)}),
    ],
)
def test_struct_ts_equals_r(r, seed, period, options):
    y = random_series(seed, period)
    y[[5, 9][: seed % 3]] = np.nan
    expected = in_r(r, "StructTS", y, period, options, "")
    assert_equals_r(models.struct_ts(y, period, **options).forecast(15), expected, 1e-3)


def test_struct_ts_keeps_fixed_variances(r):
    model = models.struct_ts(y := random_series(3), type="trend", fixed=[None, 0, None])
    expected = r(
        f"m = StructTS(y, 'trend', fixed = c(NA, 0, NA)); f = forecast(m, 15); c({BAND}, m['coef'])", y=y
    )
    assert_equals_r({**model.forecast(15), "coef": model.coef}, expected, 1e-4)


@pytest.mark.parametrize("method", ["yule-walker", "burg", "ols"])
@pytest.mark.parametrize(
    ("seed", "options"), [(0, {}), (1, {"aic": False, "order_max": 3}), (2, {"demean": False})]
)
def test_ar_equals_r(r, method, seed, options):
    model = models.ar(y := random_series(seed, 4, 70), method=method, **options)
    expected = in_r(r, "ar", y, 1, options | {"method": method}, "order = m$order, residuals = c(m$resid)")
    ours = {**model.forecast(15), "order": model.order, "residuals": model.residuals}
    assert_equals_r(ours, expected, 1e-6, {"residuals": 1e-7})


@pytest.mark.parametrize(("seed", "options"), list(enumerate([{}, {}, {"method": "mle"}, {"lambda_": 0.5}])))
def test_spline_equals_r(r, seed, options):
    model = models.spline(y := random_series(seed, n=40), **options)
    expected = r(f"f = splinef(ts(y), 15{r_arguments(options)}); c({BAND}, list(smooth = f$fitted))", y=y)
    assert_equals_r({**model.forecast(15), "smooth": model.smooth}, expected, 1e-4)


def long_memory(seed, n=120):
    rng, steps = np.random.default_rng(seed), np.arange(1, n)
    weights = np.cumprod(np.append(1, (steps - 1 + rng.uniform(0.1, 0.45)) / steps))
    return 50 + np.convolve(np.convolve(rng.normal(size=n), [1, rng.uniform(0, 0.7)]), weights)[:n]


@pytest.mark.parametrize(
    ("seed", "options"),
    list(enumerate([{}, {}, {"estim": "ls"}, {"lambda_": 0}, {"drange": (0, 0.2), "max_q": 0}])),
)
def test_arfima_equals_r(r, seed, options):
    model = models.arfima(y := long_memory(seed), **options)
    expected = in_r(r, "arfima", y, 1, options)
    assert_equals_r({**model.forecast(15), "fitted": model.fitted}, expected, 1e-5)


@pytest.mark.parametrize(
    ("fit", "error", "text"),
    [
        (lambda: models.holt_winters(AIR[:20], 12), FitError, "2 seasons of 12"),
        (lambda: models.holt_winters(GAPS, 12), InputError, "missing"),
        (lambda: models.holt_winters(AIR), InputError, "gamma=False"),
        (lambda: models.holt_winters(AIR * 0, 12, seasonal="multiplicative"), InputError, "0"),
        (lambda: models.struct_ts(AIR, type="BSM"), InputError, "period"),
        (lambda: models.struct_ts([np.nan, *AIR]), InputError, "first"),
        (lambda: models.struct_ts([5] * 30), FitError, "constant"),
        (lambda: models.ar([5] * 30), FitError, "constant"),
        (lambda: models.ar(GAPS), InputError, "missing"),
        (lambda: models.spline(AIR[:3]), FitError, "4"),
        (lambda: models.spline(GAPS), InputError, "missing"),
        (lambda: models.arfima(GAPS), InputError, "missing"),
        (lambda: models.arfima([5] * 30), FitError, "all be the same"),
    ],
)
def test_a_series_that_cannot_be_fitted_is_told_why(fit, error, text):
    with pytest.raises(error, match=text):
        fit()


def test_holt_winters_says_that_it_rounds_a_period():
    with pytest.warns(PyfcstopsWarning, match="12"):
        model = models.holt_winters(AIR, 12.2)
    np.testing.assert_array_equal(model.forecast(3), models.holt_winters(AIR, 12).forecast(3))
