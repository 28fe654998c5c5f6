import numpy as np
import pytest

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.models import mean_model, random_walk, snaive
from tests.golden import assert_equals_r
from tests.models.samples import BAND, r_arguments, random_series

TRANSFORMS = [{}, {"lambda_": 0}, {"lambda_": 0.4, "biasadj": True}]


def with_gaps(seed):
    y = random_series(seed, 4)
    y[[9, 13, -2]] = np.nan
    return y


@pytest.mark.parametrize("options", TRANSFORMS, ids=str)
def test_the_mean_equals_r(r, options):
    y = with_gaps(1)
    expected = r(f"f = meanf(y, 3{r_arguments(options)}); {BAND}", y=y)
    assert_equals_r(mean_model(y, **options).forecast(3), expected, 1e-10)


@pytest.mark.parametrize("transform", TRANSFORMS, ids=str)
@pytest.mark.parametrize("drift", [False, True])
def test_a_walk_equals_r(r, drift, transform):
    y, options = with_gaps(2), {"drift": drift, **transform}
    model = random_walk(y, **options)
    expected = r(f"f = rwf(y, 9{r_arguments(options)}); c({BAND}, f['residuals'])", y=y)
    assert_equals_r({**model.forecast(9), "residuals": model.residuals}, expected, 1e-10)


@pytest.mark.parametrize("options", TRANSFORMS, ids=str)
def test_the_seasonal_walk_equals_r(r, options):
    y = with_gaps(3)
    expected = r(f"f = snaive(ts(y, frequency = 4), 9{r_arguments(options)}); {BAND}", y=y)
    assert_equals_r(snaive(y, 4, **options).forecast(9), expected, 1e-10)


def test_a_fractional_season_is_rounded():
    assert snaive(np.arange(60), 52.18).forecast(2)["mean"].tolist() == [8, 9]


def test_a_position_that_was_never_observed_is_reported():
    with pytest.warns(PyfcstopsWarning, match="1 of the 2 positions"):
        model = snaive([1, np.nan, 3, np.nan], 2)
    np.testing.assert_array_equal(model.forecast(2)["mean"], [3, np.nan])


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"lag": 0}, InputError, "`lag` must be at least 1"),
        ({"lag": 4}, FitError, "needs 4 values"),
        ({"lag": 3, "drift": True}, FitError, "drift=False"),
    ],
)
def test_an_impossible_walk_is_refused(options, error, text):
    with pytest.raises(error, match=text):
        random_walk([1, 2, 3], **options)
