import numpy as np
import pandas as pd
import pytest

from pyfcstops.errors import InputError, PyfcstopsWarning
from pyfcstops.models import croston


@pytest.mark.parametrize("seed", range(4))
def test_equals_r(r, seed):
    rng = np.random.default_rng(seed)
    # Versions of forecast differ on a demand in the last period, so there is none.
    y, alpha = np.append(rng.poisson(0.7, 25), 0), rng.uniform(0.05, 0.9)
    expected = r("croston(y, 2, alpha = alpha)['mean']", y=y, alpha=alpha)
    np.testing.assert_allclose(croston(y, alpha=alpha).forecast(2)["mean"], expected["mean"])


@pytest.mark.parametrize(("y", "rate"), [([0, 0, 0], 0), ([0, 0, 6, 0], 2), ([0, 0, 6], 2), ([5], 5)])
def test_fewer_than_two_demands_give_their_plain_rate(y, rate):
    assert croston(y).forecast(1)["mean"][0] == rate


def test_a_missing_period_is_neither_demand_nor_time():
    y = [0, 3, 0, 0, 5, 0, 2, 0]
    pd.testing.assert_frame_equal(croston([*y[:3], np.nan, *y[3:]]).forecast(1), croston(y).forecast(1))


def test_there_is_no_distribution():
    model = croston([0, 3, 0, 0, 5, 0])
    with pytest.warns(PyfcstopsWarning, match="no forecast distribution"):
        assert model.forecast(2, level=80)[["lo80", "hi80"]].isna().all(axis=None)
    with pytest.raises(InputError, match="no forecast distribution"):
        model.simulate(2)


@pytest.mark.parametrize(
    ("y", "options", "text"),
    [
        ([1, -2], {}, "index 1 has -2"),
        ([1, 2], {"alpha": 1.1}, "at most 1"),
        ([1, 2], {"type": "sb"}, "'sb[aj]'"),
    ],
)
def test_bad_input_is_named(y, options, text):
    with pytest.raises(InputError, match=text):
        croston(y, **options)
