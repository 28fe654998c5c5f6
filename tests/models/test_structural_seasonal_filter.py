import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyfcstops.errors import InputError
from pyfcstops.models import LevelTrend
from pyfcstops.models._structural._seasonal_filter import estimate_variances, predict_seasonal
from tests.models.state_space_reference import components_of, drifting_series, unobserved_components

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
SEASONS = [(12, 6)]
MODEL = components_of(1, SEASONS)
VARIANCES = np.array([0.1, 0.01, 1.0])


def flat(*series):
    return np.concatenate(series), np.cumsum([0, *map(len, series)])


@pytest.mark.parametrize(("order", "seasons", "diffuse"), [(1, SEASONS, 12), (2, [(7.5, 3)], 8)])
def test_effects_equal_statsmodels_predicted_states(order, seasons, diffuse):
    components, series = components_of(order, seasons), [drifting_series(n, n, seasons) for n in (60, 5, 200)]
    series[2][[50, 51, 199]] = np.nan
    variances = np.random.default_rng(0).uniform(0.01, 2, (3, order + 2))
    y, offsets = flat(*series)
    effects = np.split(predict_seasonal(components, variances, y, offsets), offsets[1:-1])
    for got, values, own in zip(effects, series, variances, strict=True):
        states = unobserved_components(values, order, seasons).filter(np.roll(own, 1), return_ssm=True)
        want = states.predicted_state[order::2, :-1].sum(axis=0)
        assert np.isnan(got[:diffuse]).all()
        assert_allclose(got[diffuse:], want[diffuse:], atol=1e-8)


def test_an_effect_ahead_equals_that_after_missing_values():
    y = drifting_series(0, 50, SEASONS)
    ahead = predict_seasonal(MODEL, VARIANCES, *flat(y), ahead=3)
    blind = predict_seasonal(MODEL, VARIANCES, *flat(np.append(y[:40], [np.nan] * 4)))
    assert_allclose(ahead[40], blind[43], atol=1e-9)


def test_an_effect_uses_only_earlier_values():
    y = drifting_series(0, 60, SEASONS)
    before, after = (
        predict_seasonal(MODEL, VARIANCES, *flat(x)) for x in (y, y + 100 * (np.arange(60) >= 40))
    )
    assert_array_equal(before[:41], after[:41])
    assert before[41] != after[41]


def test_a_long_season_is_missing_until_it_is_known_usefully():
    seasons = [(365.25, 3)]
    y = 50 + 5 * np.sin(2 * np.pi * np.arange(800) / 365.25) + np.random.default_rng(0).normal(size=800)
    effects = predict_seasonal(components_of(1, seasons), np.array([1e-4, 1e-5, 1]), *flat(y), vague=10)
    assert 100 < np.isnan(effects).sum() < 365
    assert np.nanmax(np.abs(effects)) < 15


def test_estimates_are_near_statsmodels_maximum():
    series = [drifting_series(seed, 90 + seed, SEASONS) * 10.0**seed for seed in range(3)]
    for seed, found in enumerate(estimate_variances(MODEL, *flat(*series))):
        model = unobserved_components(series[seed] / 10**seed, 1, SEASONS, exact=False)
        assert (
            model.loglike(np.roll(found, 1) / 100**seed) > model.fit(disp=False, cov_type="none").llf - 0.01
        )


def test_short_empty_and_exact_series_get_usable_variances():
    pattern = np.tile(np.arange(12) - 5.5, 4)
    y, offsets = flat(
        np.arange(3.0), np.empty(0), np.full(30, np.nan), pattern[:12], pattern + 7, np.empty(0)
    )
    variances = estimate_variances(MODEL, y, offsets)
    assert (variances >= 0).all()
    assert np.isfinite(variances).all()
    assert_allclose(predict_seasonal(MODEL, variances, y, offsets)[-36:], pattern[:36], atol=1e-9)


def test_bad_input():
    with pytest.raises(InputError, match="needs a FrequencySeasonality"):
        estimate_variances(LevelTrend(), *flat(np.ones(3)))
