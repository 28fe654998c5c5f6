import numpy as np
import pytest

from pyfcstops.errors import PyfcstopsWarning
from pyfcstops.models import theta
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, random_series

AIR = series("AirPassengers")


@pytest.mark.parametrize("seed", range(12))
def test_equals_r(r, seed):
    period = (1, 4, 7, 12)[seed % 4]
    y = random_series(seed, period)
    model = theta(y, period)
    expected = r(f"f = thetaf(ts(y, frequency = {period}), 15); c({BAND}, f['fitted'])", y=y)
    assert_equals_r({**model.forecast(15), "fitted": model.fitted}, expected, 1e-7)


def test_two_seasons_are_too_few_to_adjust():
    np.testing.assert_array_equal(theta(AIR[:24], 12).forecast(5), theta(AIR[:24]).forecast(5))


def test_a_few_gaps_keep_the_season():
    y = np.where(np.isin(np.arange(144), [0, 49, 100]), np.nan, AIR)
    np.testing.assert_allclose(
        theta(y, 12).forecast(12)["mean"], theta(AIR, 12).forecast(12)["mean"], rtol=0.02
    )


def test_an_index_of_zero_drops_the_season():
    y = np.tile([0, 5, 9, 4], 10) * np.linspace(1, 2, 40)
    with pytest.warns(PyfcstopsWarning, match="close to 0"):
        model = theta(y, 4)
    np.testing.assert_array_equal(model.forecast(4), theta(y).forecast(4))


def test_update_keeps_the_phase_of_the_season():
    y = np.tile([10.0, 20, 40, 30], 10)
    np.testing.assert_allclose(theta(y[:33], 4).update(y[33:35]).forecast(4)["mean"], y[35:39])
