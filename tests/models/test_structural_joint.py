import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyfcstops.errors import InputError
from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError, structural
from tests.models.state_space_reference import components_of, drifting_series, generic_smoother

SHARED = (
    LevelTrend(1)
    + FrequencySeasonality(7, 2, "week", observed_state_names=["a", "b"], share_states=True)
    + MeasurementError()
)


@pytest.fixture(scope="module")
def ragged():
    rng = np.random.default_rng(0)
    season = drifting_series(0, 100, [(7, 2)], level_sd=0, slope_sd=0, noise_sd=0)
    y = season[:, None] + rng.normal(0, 0.3, (100, 2)).cumsum(axis=0) + rng.normal(0, [1, 2], (100, 2))
    y[:30, 1] = y[95:, 0] = y[60] = np.nan
    return pd.DataFrame(y, columns=["a", "b"])


def in_statsmodels(y, variances, h=0):
    level_a, level_b, week, *noise = variances
    padded = np.vstack([y, np.full((h, 2), np.nan)])
    return generic_smoother(np.ascontiguousarray(padded), SHARED, [level_a, level_b, *[week] * 4], noise)


def test_a_shared_season_equals_statsmodels(ragged):
    fit = structural(ragged, SHARED)
    assert list(fit.variances)[1:4] == [
        "sigma2_level[b]",
        "sigma2_week[shared]",
        "sigma2_MeasurementError[a]",
    ]
    theirs = in_statsmodels(ragged, fit.variances.values(), h=6)
    assert_allclose(fit.loglik, theirs.llf, rtol=1e-9)
    assert_allclose(fit.fitted[35:], theirs.forecasts.T[35:100])
    for i, name in enumerate(fit.series):
        assert_allclose(fit.smoothed()[name]["level_trend"]["mean"], theirs.smoothed_state[i, :100])
        assert_allclose(fit.filtered()[name]["level_trend"]["mean"][35:], theirs.filtered_state[i, 35:100])
        forecast = fit.forecast(6, level=95)[name]
        assert_allclose(forecast["mean"], theirs.forecasts[i, 100:])
        se = np.sqrt(theirs.forecasts_error_cov[i, i, 100:])
        assert_allclose(forecast["hi95"] - forecast["mean"], 1.959964 * se, rtol=1e-6)


def test_the_estimate_is_a_peak_of_statsmodels_likelihood(ragged):
    fit = structural(ragged, SHARED)
    best = np.array(list(fit.variances.values()))
    for change in np.vstack([np.eye(5), -np.eye(5)]):
        assert in_statsmodels(ragged, best * (1 + 0.02 * change)).llf < fit.loglik


def test_series_that_share_nothing_get_their_own_fits(ragged):
    y, components = ragged * [1, 1e4], components_of(1, [(7, 2)])
    joint, singles = structural(y, components), [structural(y[name], components) for name in y]
    assert_allclose(joint.loglik, sum(fit.loglik for fit in singles), atol=1e-5)
    for name, fit in zip(y, singles, strict=True):
        assert_allclose(joint.forecast(5)[name], fit.forecast(5), rtol=1e-4)


def test_a_shared_level_may_stand_beside_own_ones(ragged):
    components = SHARED + LevelTrend(1, name="common", share_states=True)
    variances = structural(ragged, SHARED).variances | {"sigma2_level[common_shared]": 0}
    want = structural(ragged, SHARED).forecast(3)
    assert_allclose(structural(ragged, components, variances=variances).forecast(3), want)


def test_an_array_is_named_by_the_components(ragged):
    assert structural(ragged.to_numpy(), SHARED).forecast(3).equals(structural(ragged, SHARED).forecast(3))
    assert structural(ragged.to_numpy(), LevelTrend(1)).series == ("y1", "y2")


def test_update_matches_columns_by_name(ragged):
    x = np.sin(np.arange(104.0) ** 2)
    fit = structural(ragged[:80], SHARED, xreg=x[:80]).update(ragged[80:][["b", "a"]], xreg=x[80:100])
    whole = structural(ragged, SHARED, xreg=x[:100], variances=fit.variances)
    assert_allclose(fit.forecast(4, xreg=x[100:]), whole.forecast(4, xreg=x[100:]))
    assert_allclose(fit.residuals, whole.residuals)
    assert "xreg[b]" in fit.summary()


def test_simulation_has_the_joint_distribution(ragged):
    fit = structural(ragged, SHARED)
    paths = fit.simulate(10, 40_000, seed=0)
    assert_array_equal(paths["b"], fit.simulate(10, 40_000, seed=0)["b"])
    theirs, last = in_statsmodels(ragged, fit.variances.values(), h=10), [paths["a"][-1], paths["b"][-1]]
    assert_allclose(np.mean(last, axis=1), theirs.forecasts[:, -1], atol=0.05)
    cov = SHARED.design @ theirs.predicted_state_cov[..., 109] @ SHARED.design.T + theirs.obs_cov[..., 0]
    assert_allclose(np.cov(last), cov, atol=0.15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: structural(y.rename(columns={"b": "c"}), SHARED), "Unknown series 'b'"),
        (lambda y: structural(np.ones((30, 3)), SHARED), "3 columns"),
        (lambda y: structural(y.assign(b=np.nan), SHARED), "Series 'b' has no observed"),
        (lambda y: structural(y.assign(b=np.inf), SHARED), "Series 'b' has an infinite"),
        (lambda y: structural(y, SHARED, lambda_=0), "for one series"),
        (lambda y: structural(y, SHARED).update(y[["a"]]), "lacks the series 'b'"),
    ],
)
def test_bad_input(ragged, call, message):
    with pytest.raises(InputError, match=message):
        call(ragged)
