import numpy as np
import pytest

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.models import stlm
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

AIR = series("AirPassengers")


@pytest.mark.parametrize(
    ("period", "options"),
    [
        (4, {}),
        (52, {}),
        (7, {"s_window": 7, "robust": True}),
        (12, {"s_window": "periodic", "etsmodel": "AAN"}),
        (12, {"lambda_": 0.5}),
        ((4, 14), {}),
        ((4, 14), {"s_window": (7, 21)}),
    ],
    ids=str,
)
def test_equals_r(r, period, options):
    y = random_series(5, np.max(period))
    data = f"msts(y, c{period})" if isinstance(period, tuple) else f"ts(y, frequency = {period})"
    expected = r(f"m = stlm({data}{r_arguments(options)}); f = forecast(m, 20); c({BAND}, m['fitted'])", y=y)
    model = stlm(y, period, **options)
    assert_equals_r({**model.forecast(20), "fitted": model.fitted}, expected, 1e-6)


def test_a_multiplicative_trend_equals_r(r):
    t = np.arange(60)
    y = 1.06**t * (100 + np.cos(t**2)) + np.resize([3, -1, -2], 60)
    code = """
    m = stlm(ts(y, frequency = 3), allow.multiplicative.trend = TRUE)
    list(method = m$model$method, fitted = m$fitted)
    """
    model = stlm(y, 3, allow_multiplicative_trend=True)
    assert model.model.form.trend == "M"
    assert_equals_r({"method": model.model.method, "fitted": model.fitted}, r(code, y=y), 1e-6)


def test_box_cox_keeps_every_season():
    y = np.exp(np.resize([0.3, -0.1, -0.2], 150) + np.resize([0.1, 0.4, 0, -0.2, -0.3], 150))
    np.testing.assert_allclose(stlm(y[:135], [3, 5], lambda_=0).forecast(15)["mean"], y[135:], rtol=0.01)


def test_a_season_in_the_ets_model_is_ignored_with_a_warning():
    with pytest.warns(PyfcstopsWarning, match="last letter"):
        assert stlm(AIR, 12, etsmodel="ANA").method == "STL + ETS(A,N,N)"


def test_a_season_that_is_too_long_is_dropped_with_a_warning():
    with pytest.warns(PyfcstopsWarning, match="100"):
        model = stlm(AIR, [12, 100])
    np.testing.assert_allclose(model.forecast(5), stlm(AIR, 12).forecast(5))


@pytest.mark.parametrize(
    ("period", "options", "error", "text"),
    [
        (1, {}, InputError, "above 1"),
        (72, {}, FitError, "more than two seasons"),
        (12, {"xreg": AIR}, InputError, 'method="arima"'),
        (12, {"method": "arma"}, InputError, "Did you mean 'arima'"),
        (12, {"method": "arima", "etsmodel": "ANN"}, InputError, 'method="ets"'),
        (12, {"etsmodel": "AA"}, InputError, "`etsmodel`"),
    ],
)
def test_a_bad_request_is_named(period, options, error, text):
    with pytest.raises(error, match=text):
        stlm(AIR, period, **options)
