import numpy as np
import pytest

from pyfcstops.errors import InputError, PyfcstopsWarning
from pyfcstops.models import bats, tbats
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

DEATHS = series("USAccDeaths")
PLAIN = {"use_box_cox": False, "use_damped_trend": False, "use_arma_errors": False}


@pytest.mark.parametrize(
    ("fit", "seed", "period", "options"),
    [
        (tbats, 0, 4, {}),
        (tbats, 1, 1, {}),
        (tbats, 2, 6.5, PLAIN),
        (tbats, 3, 7, PLAIN | {"use_box_cox": True, "use_trend": True, "biasadj": True}),
        (tbats, 4, 1, PLAIN | {"seasonal_periods": (3, 7), "use_trend": False}),
        (bats, 5, 4, {"use_trend": False}),
        (bats, 6, 1, PLAIN | {"seasonal_periods": (3, 4)}),
    ],
)
def test_equals_r(r, fit, seed, period, options):
    model = fit(y := random_series(seed, int(period) if period > 1 else 3, 48), period, **options)
    code = f"m = {fit.__name__}(ts(y, frequency = {period}){r_arguments(options)}); f = forecast(m, 15)"
    expected = r(f"{code}; c({BAND}, list(method = f$method, aic = m$AIC, fitted = fitted(m)))", y=y)
    ours = {**model.forecast(15), "method": model.method, "aic": model.aic, "fitted": model.fitted}
    assert_equals_r(ours, expected, 1e-4)


def test_components_equal_r(r):
    options = PLAIN | {"use_trend": True}
    parts = tbats(y := random_series(2, 4, 40), 4, **options).components()
    expected = r(f"tbats.components(tbats(ts(y, frequency = 4){r_arguments(options)}))", y=y)
    assert_equals_r(parts, expected, 1e-4)


@pytest.mark.parametrize("fit", [bats, tbats])
def test_threads_change_nothing(fit):
    alone, shared = (fit(DEATHS[:40], 4, use_parallel=flag) for flag in (False, True))
    np.testing.assert_array_equal(alone.forecast(3), shared.forecast(3))


def test_a_forecast_starts_at_the_end_whichever_stretch_was_fitted():
    y = np.where(np.arange(72) == 65, np.nan, DEATHS)
    with pytest.warns(PyfcstopsWarning, match="longest stretch without any is fitted: 65"):
        model = tbats(y, 12, **PLAIN)
    np.testing.assert_allclose(model.forecast(5), tbats(y[:65], 12, **PLAIN).update(y[65:]).forecast(5))


def test_what_cannot_be_used_is_named():
    with pytest.warns(PyfcstopsWarning, match="Box-Cox is left out"):
        assert tbats(DEATHS - 8000, use_box_cox=True).lambda_ is None
    with pytest.raises(InputError, match="must be below `bc_upper`"):
        tbats(DEATHS, bc_lower=1)
    with pytest.raises(InputError, match="Use `tbats` for long seasons"):
        bats(np.resize(DEATHS, 25_000), 12_000)
