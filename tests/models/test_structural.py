import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyfcstops.errors import PyfcstopsError, PyfcstopsWarning
from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError, Regression, structural
from pyfcstops.stats import fourier
from tests.golden import assert_equals_r
from tests.models.state_space_reference import (
    as_statsmodels_params,
    components_of,
    drifting_series,
    generic_smoother,
    unobserved_components,
)

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
MONTHLY = [(12, 3)]
MODEL = components_of(2, MONTHLY)


@pytest.fixture(scope="module")
def monthly():
    return structural(drifting_series(0, 120, MONTHLY), MODEL)


@pytest.mark.parametrize("gaps", [[], [0, 3, 40, 41, 42, 119]])
@pytest.mark.parametrize(("order", "seasons"), [(1, [(4, 2)]), (2, [(12, 6)]), (2, [(3, 1), (7.5, 3)])])
def test_likelihood_components_and_forecasts_equal_statsmodels(order, seasons, gaps):
    y = drifting_series(1, 120, seasons)
    y[gaps] = np.nan
    fit = structural(y, components_of(order, seasons))
    theirs = unobserved_components(y, order, seasons).smooth(
        as_statsmodels_params(fit.variances), cov_type="none"
    )
    assert_allclose(fit.loglik, theirs.llf, rtol=1e-9)
    assert_allclose(fit.fitted[30:], theirs.fittedvalues[30:], rtol=1e-8)
    parts = {"level_trend": theirs.level} | ({"level_trend.trend": theirs.trend} if order == 2 else {})
    parts |= {f"season{i}": part for i, part in enumerate(theirs.freq_seasonal)}
    for kind, table, rows in (
        ("smoothed", fit.smoothed(), slice(None)),
        ("filtered", fit.filtered(), slice(30, None)),
    ):
        for name, part in parts.items():
            assert_allclose(table[name]["mean"][rows], part[kind][rows], atol=1e-6)
    prediction, forecast = theirs.get_forecast(15), fit.forecast(15, level=90)
    assert_allclose(forecast["mean"], prediction.predicted_mean, rtol=1e-8)
    assert_allclose(forecast[["lo90", "hi90"]], prediction.conf_int(alpha=0.1), rtol=1e-8)


def test_bands_equal_statsmodels(monthly):
    theirs = unobserved_components(monthly.y, 2, MONTHLY).smooth(as_statsmodels_params(monthly.variances))
    weights = {
        "level_trend.trend": np.eye(8)[1],
        "season0": [0, 0, 1, 0, 1, 0, 1, 0],
        "signal": MODEL.design[0],
    }
    rows = slice(12, None)  # statsmodels' smoothed variances are inexact while the start is diffuse
    for table, cov in (
        (monthly.smoothed(80), theirs.smoothed_state_cov),
        (monthly.filtered(80), theirs.filtered_state_cov),
    ):
        for name, c in weights.items():
            se = np.sqrt(np.einsum("i,ijt,j", c, cov, c)[rows])
            assert_allclose(table[name]["se"][rows], se, rtol=1e-5)
            assert_allclose((table[name]["hi80"] - table[name]["mean"])[rows], 1.2815516 * se, rtol=1e-5)


def test_smoothing_equals_one_regression_on_the_start_and_all_shocks(monthly):
    n, variances = 40, dict(zip(monthly.variances, [0.2, 0.01, 0.05, 1.0], strict=True))
    shocks = np.eye(8 * n).reshape(n, 8, 8 * n)
    states = [shocks[0]]
    for shock in shocks[1:]:
        states.append(MODEL.transition @ states[-1] + shock)
    X, season = MODEL.design[0] @ states, np.array([0, 0, 1, 0, 1, 0, 1, 0]) @ states
    prior = np.append(np.zeros(8), np.tile(1 / np.array([0.2, 0.01, *[0.05] * 6]), n - 1))
    cov = np.linalg.inv(X.T @ X + np.diag(prior))
    got = structural(monthly.y[:n], MODEL, variances=variances).smoothed()["season0"]
    assert_allclose(got["mean"], season @ cov @ X.T @ monthly.y[:n], atol=1e-8)
    assert_allclose(got["se"] ** 2, np.diag(season @ cov @ season.T), rtol=1e-8)


def test_a_cubic_trend_and_drifting_coefficients_equal_statsmodels():
    x = np.random.default_rng(0).normal(size=(80, 2))
    y = drifting_series(2, 80, []) + x @ [2, -1]
    components = LevelTrend(3, (0, 0, 1)) + Regression(columns=["a", "b"], innovations=True)
    variances = {"sigma2_acceleration": 0.01, "sigma2_a": 0.3, "sigma2_b": 0.1}
    fit = structural(y, components, xreg=pd.DataFrame(x, columns=["a", "b"]), variances=variances)
    design = np.column_stack([np.tile([1, 0, 0], (80, 1)), x]).T[None].copy()
    theirs = generic_smoother(y, components, list(variances.values()), [0.0], design)
    assert_allclose(fit.loglik, theirs.llf, rtol=1e-9)
    assert_allclose(fit.smoothed()["regression.b"]["mean"], theirs.smoothed_state[4], atol=1e-7)
    assert_allclose(fit.coef[["a", "b"]], theirs.filtered_state[3:, -1], rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_is_at_least_as_likely_as_statsmodels(seed):
    y = drifting_series(seed, 100, MONTHLY, season_sd=0.1 * seed, slope_sd=0.1 * (seed % 2))
    theirs = unobserved_components(y, 2, MONTHLY).fit(disp=False, cov_type="none")
    fit = structural(y, MODEL)
    assert fit.loglik >= theirs.llf - 1e-6
    assert_allclose([fit.aic + 2 * fit.loglik], [theirs.aic + 2 * theirs.llf])


@pytest.mark.parametrize("seasons", [MONTHLY, [(7, 3), (52.18, 4)]])
def test_the_filter_equals_kalman_run(r, seasons):
    y = drifting_series(3, 260, seasons)
    y[[100, 101, 200]] = np.nan
    components = components_of(2, seasons)
    fit = structural(y, components)
    *shocks, noise = fit.variances.values()
    want = r(
        """
        vague <- diag(1e7, length(Z))
        run <- KalmanRun(y, list(T = step, Z = Z, h = noise, V = diag(V), a = 0 * Z, P = vague, Pn = vague))
        list(standardised = run$resid, level = run$states[, 1], signal = c(run$states %*% Z))
        """,
        y=y,
        step=components.transition,
        Z=components.design[0],
        noise=noise,
        V=np.repeat(shocks, [1, 1, *[2 * harmonics for _, harmonics in seasons]]),
    )
    filtered, rows = fit.filtered(), slice(60, None)
    assert_allclose(
        (fit.residuals / np.sqrt(fit.fitted_variance))[rows], want["standardised"][rows], atol=1e-5
    )
    assert_allclose(filtered["level_trend"]["mean"][rows], want["level"][rows], atol=1e-5)
    assert_allclose(filtered["signal"]["mean"][rows], want["signal"][rows], atol=1e-5)


def fourier_regression(y, seasons, h):
    """Forecasts from a line and Fourier terms, their variances, and the residual variance."""
    periods, harmonics = zip(*seasons, strict=True)
    n = len(y)
    X = np.column_stack([np.ones(n + h), np.arange(n + h), fourier(n + h, harmonics, periods)])
    coef, (squares,), *_ = np.linalg.lstsq(X[:n], y, rcond=None)
    sigma2 = squares / (n - X.shape[1])
    return X[n:] @ coef, sigma2 * (1 + np.sum((X[n:] @ np.linalg.pinv(X[:n])) ** 2, axis=1)), sigma2


@pytest.mark.parametrize("seasons", [[(12, 6)], [(7, 3), (365.2422, 10)], [(24, 3), (168, 8)]])
def test_without_innovations_it_is_regression_on_fourier_terms(seasons):
    y = drifting_series(4, 800, seasons)
    components = LevelTrend(2, innovations_order=0) + MeasurementError()
    for period, harmonics in seasons:
        components += FrequencySeasonality(period, harmonics, innovations=False)
    fit, (mean, variance, sigma2) = structural(y, components), fourier_regression(y, seasons, 30)
    forecast = fit.forecast(30, level=95)
    # The series crosses zero, where a forecast is a difference of large terms.
    assert_equals_r(forecast, {"mean": mean}, 1e-9, floors={"mean": 1e-9})
    assert_allclose(forecast["hi95"] - mean, 1.959964 * np.sqrt(variance), rtol=1e-6)
    assert_allclose(fit.variances["sigma2_MeasurementError"], sigma2, rtol=1e-6)


def test_it_beats_fourier_terms_on_a_drifting_season():
    errors = []
    for seed in range(10):
        y = drifting_series(seed, 252, MONTHLY, season_sd=0.2, level_sd=0, slope_sd=0)
        forecasts = (
            structural(y[:240], MODEL).forecast(12)["mean"],
            fourier_regression(y[:240], MONTHLY, 12)[0],
        )
        errors.append([np.mean((forecast - y[240:]) ** 2) for forecast in forecasts])
    ours, fixed = np.mean(errors, axis=0)
    assert ours < fixed / 2


def test_regressors_equal_statsmodels_and_are_matched_by_name():
    x = pd.DataFrame({"price": np.random.default_rng(5).normal(size=110), "law": np.arange(110) >= 60})
    y = drifting_series(5, 100, MONTHLY) + x[:100].to_numpy(float) @ [2, -5]
    fit = structural(y, MODEL, xreg=x[:100])
    model = unobserved_components(y, 2, MONTHLY, exog=x[:100].to_numpy(float))
    theirs = model.smooth(as_statsmodels_params(fit.variances), cov_type="none")
    assert_allclose(fit.loglik, theirs.llf, rtol=1e-9)
    assert_allclose(fit.stderr[["price", "law"]] ** 2, theirs.filtered_state_cov[-2:, -2:, -1].diagonal())
    assert_allclose(fit.fitted[20:60], theirs.fittedvalues[20:60])
    assert np.isnan(fit.fitted[60])
    want = theirs.forecast(10, exog=x[100:].to_numpy(float))
    assert_allclose(fit.forecast(10, xreg=x[100:][["law", "price"]])["mean"], want)


def test_a_missing_regressor_counts_as_a_missing_value(monthly):
    x, gap = np.sin(np.arange(120.0) ** 2), np.where(np.arange(120) == 50, np.nan, 1)
    a, b = structural(monthly.y, MODEL, xreg=x * gap), structural(monthly.y * gap, MODEL, xreg=x)
    assert_allclose(a.loglik, b.loglik)
    assert_allclose(a.smoothed()["season0"], b.smoothed()["season0"], atol=1e-3)


def test_update_equals_filtering_everything_with_the_same_variances(monthly):
    fit = structural(monthly.y[:100], MODEL, lambda_=0.5, biasadj=True)
    whole = structural(monthly.y, MODEL, lambda_=0.5, biasadj=True, variances=fit.variances)
    assert fit.update(monthly.y[100:119]).update(monthly.y[119]) is fit
    assert_allclose(fit.fitted, whole.fitted)
    assert_allclose(fit.forecast(13), whole.forecast(13))
    assert_allclose(fit.smoothed(), whole.smoothed(), atol=1e-9)


def test_box_cox_is_a_fit_to_the_transformed_series(monthly):
    want = np.exp(structural(np.log(monthly.y), MODEL).forecast(6))
    assert_allclose(structural(monthly.y, MODEL, lambda_=0).forecast(6), want, rtol=1e-6)


def test_simulation_is_seeded_and_has_the_forecast_distribution(monthly):
    before = copy.deepcopy(monthly)
    assert_array_equal(monthly.simulate(5, 3, seed=1), monthly.simulate(5, 3, seed=1))
    assert not np.array_equal(monthly.simulate(5, seed=1), monthly.simulate(5, seed=2))
    forecast = monthly.forecast(24, level=95)
    se = (forecast["hi95"] - forecast["mean"]) / 1.959964
    for bootstrap in (False, True):
        paths = monthly.simulate(24, 20_000, seed=0, bootstrap=bootstrap)
        assert_allclose((paths.mean(axis=1) - forecast["mean"]) / se, 0, atol=0.03)
        assert_allclose(paths.std(axis=1), se, rtol=0.03)
    assert monthly.forecast(24).equals(before.forecast(24))


def test_some_variances_can_be_fixed(monthly):
    fit = structural(monthly.y, MODEL, variances={"sigma2_trend": 0, "sigma2_level": 0.5})
    model = unobserved_components(monthly.y, 2, MONTHLY)
    theirs = model.fit_constrained({"sigma2.trend": 0, "sigma2.level": 0.5}, disp=False, cov_type="none")
    assert_allclose(as_statsmodels_params(fit.variances), theirs.params, rtol=1e-2)
    assert "sigma2_level" in fit.summary()


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e9, 0), (1, 1e9)])
def test_forecasts_follow_the_scale_of_the_data(monthly, factor, shift):
    forecast = structural(monthly.y * factor + shift, MODEL).forecast(12)
    assert_allclose((forecast - shift) / factor, monthly.forecast(12), atol=1e-3)


@pytest.mark.parametrize(
    "pattern", [np.zeros(32), np.full(32, 7.0), np.arange(32) + np.tile([3.0, 0, 1, 5], 8)]
)
def test_an_exact_pattern_carries_on(pattern):
    fit = structural(pattern[:24], components_of(2, [(4, 2)]))
    assert set(fit.variances.values()) == {0}
    assert_allclose(fit.forecast(8).T, [pattern[24:]] * 5, atol=1e-8)
    assert_allclose(fit.simulate(8, seed=0)[:, 0], pattern[24:], atol=1e-8)


def test_a_random_walk_needs_no_measurement_error():
    y = np.random.default_rng(0).normal(size=50).cumsum()
    fit = structural(y, LevelTrend(1))
    assert_allclose(fit.variances["sigma2_level"], np.mean(np.diff(y) ** 2), rtol=1e-6)
    assert_allclose(fit.fitted, [np.nan, *y[:-1]])


def test_too_few_iterations_warn(monthly):
    with pytest.warns(PyfcstopsWarning, match="Raise `maxiter`"):
        structural(monthly.y, MODEL, maxiter=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: structural(y, "level"), "must be a component"),
        (lambda y: structural(y[:8], MODEL), "at least 9 observations"),
        (lambda y: structural(y, LevelTrend(1, 0)), r"Add MeasurementError\(\)"),
        (lambda y: structural(y, MeasurementError()), "no states"),
        (lambda y: structural(y, FrequencySeasonality(8766)), "fewer harmonics"),
        (lambda y: structural(y[:60], components_of(2, [(365, 10)])), "cover the whole season"),
        (
            lambda y: structural(np.where(np.arange(120) % 4, y, np.nan), components_of(1, [(4, 2)])),
            "determine",
        ),
        (lambda y: structural(y, MODEL, variances={"sigma2_levl": 1}), "Did you mean 'sigma2_level'"),
        (lambda y: structural(y, MODEL, variances={"sigma2_level": -1}), "at least 0"),
        (lambda y: structural(y, MODEL + Regression()), "Pass them as `xreg`"),
        (lambda y: structural(y, MODEL, xreg=np.column_stack([y**2, 2 * y**2])), "'xreg2' repeat"),
        (lambda y: structural(y, MODEL, xreg=np.ones(120)), "'xreg' repeat"),
        (lambda y: structural(y, MODEL + Regression(columns=["x"]), xreg=y), "Unknown regressor 'x'"),
        (lambda y: structural(y, LevelTrend(observed_state_names=["a", "b"])), "`y` is one"),
        (lambda y: structural(y, LevelTrend() + LevelTrend(name="again")), "both have the variance"),
    ],
)
def test_bad_input(monthly, call, message):
    with pytest.raises(PyfcstopsError, match=message):
        call(monthly.y)
