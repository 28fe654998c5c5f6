import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import InputError
from pyfcstops.stats import na_interp
from tests.stats.random_series import random_series


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("period", [1, 4, 12, 52.18, [7, 28]])
def test_equals_r(r, period, seed):
    y, power = random_series(seed, np.max(period), gaps=1 + 2 * seed), 0 if seed % 2 else None
    code = "c(na.interp(if (length(p) > 1) msts(y, p) else ts(y, frequency = p), power))"
    assert_allclose(na_interp(y, period, power), r(code, y=y, p=period, power=power)["value"], rtol=1e-8)


def test_a_season_that_is_never_observed_equals_r(r):
    y = random_series(1, 4)
    y[2::4] = np.nan
    assert_allclose(na_interp(y, 4), r("c(na.interp(ts(y, frequency = 4)))", y=y)["value"], rtol=1e-8)


def test_linear_ignores_the_season_and_short_series_are_linear():
    y = np.tile([5.0, 1], 6)
    y[5] = np.nan
    assert_allclose([na_interp(y, 2)[5], na_interp(y, 2, linear=True)[5], na_interp(y, 6)[5]], [1, 5, 5])


def test_observed_values_and_the_input_stay_as_they_are():
    y = random_series(0, gaps=4)
    filled = na_interp(y, 12, lambda_=0.3)
    assert np.isnan(y).sum() == 4
    assert (filled == y).sum() == len(y) - 4


def test_nothing_observed():
    with pytest.raises(InputError, match="no observed"):
        na_interp([np.nan, np.nan])
