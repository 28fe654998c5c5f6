import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import InputError
from pyfcstops.stats import decompose
from tests.stats.random_series import random_series


@pytest.mark.parametrize("type_", ["additive", "multiplicative"])
@pytest.mark.parametrize("period", [2, 5, 12, 7.5, 52.18])
def test_equals_r(r, period, type_):
    y = random_series(3, period)
    code = 'lapply(decompose(ts(y, frequency = p), type)[c("seasonal", "trend", "random")], as.numeric)'
    for name, want in r(code, y=y, p=period, type=type_).items():
        # R's figure can run out before the end of a series with a fractional period.
        rows = ~np.isnan(want) if period % 1 else slice(None)
        assert_allclose(decompose(y, period, type_)[name].to_numpy()[rows], want[rows], atol=1e-11)


def test_a_gap_leaves_an_exact_season_unchanged():
    y = np.arange(40) + np.tile([3.0, 0, -1, -2], 10)
    y[17] = np.nan
    assert_allclose(decompose(y, 4)["seasonal"][:4], [3, 0, -1, -2], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(23), 12), "two full seasons"),
        ((np.ones(30), 1), "`period` must be at least 2"),
        ((np.ones(30), 4, "additiv"), "Did you mean 'additive'"),
        ((np.tile([1, 2, np.nan], 9), 3), "na_interp"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        decompose(*arguments)
