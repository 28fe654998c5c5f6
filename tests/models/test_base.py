"""What every fitted model offers."""

import copy
import functools
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from pyfcstops import models
from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsWarning
from tests.golden import series

AIR = series("AirPassengers")
STOCHASTIC = {
    "mean": models.mean_model,
    "drift": functools.partial(models.random_walk, drift=True),
    "snaive": models.snaive,
    "tslm": models.tslm,
    "ets": functools.partial(models.ets, model="AAA", damped=True),
    "theta": models.theta,
    "stlm": functools.partial(models.stlm, etsmodel="AAN"),
}
ALL = STOCHASTIC | {
    "croston": models.croston,
    "ar": models.ar,
    "arfima": models.arfima,
    "bagged": functools.partial(models.bagged, num=2),
    "bats": functools.partial(models.bats, use_box_cox=False, use_trend=False),
    "tbats": functools.partial(models.tbats, use_box_cox=False, use_trend=False),
    "holt_winters": models.holt_winters,
    "nnetar": functools.partial(models.nnetar, repeats=2),
    "spline": models.spline,
    "struct_ts": models.struct_ts,
}
every_model = pytest.mark.parametrize("name", ALL)
stochastic_models = pytest.mark.parametrize("name", STOCHASTIC)


@functools.cache
def _fit(name):
    return ALL[name](AIR[:120], 12)


def fitted(name):
    return copy.deepcopy(_fit(name))


@pytest.mark.parametrize(
    ("level", "columns"),
    [
        (None, []),
        ([], []),
        (90, ["lo90", "hi90"]),
        (0.9, ["lo90", "hi90"]),
        ([97.5, 50, 50], ["lo50", "hi50", "lo97.5", "hi97.5"]),
    ],
)
def test_levels_name_the_columns(level, columns):
    assert fitted("drift").forecast(2, level).columns.tolist() == ["mean", *columns]


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"h": 0}, InputError, "`h` must be at least 1"),
        ({"h": 1.5}, InputError, "whole number"),
        ({"h": 1, "level": 100}, InputError, "between 0 and 100"),
        ({"h": 1, "level": "80"}, InputTypeError, "`level`"),
        ({"h": 1, "simulate": True, "npaths": 0}, InputError, "`npaths`"),
        ({"h": 1, "simulate": True, "seed": -1}, InputError, "`seed`"),
        ({"h": 1, "xreg": [1.0]}, InputError, "0 regressor"),
    ],
)
def test_a_bad_request_is_named(arguments, error, text):
    with pytest.raises(error, match=text):
        fitted("drift").forecast(**arguments)


@every_model
@pytest.mark.parametrize(
    ("y", "error", "text"),
    [
        ([], InputError, "empty"),
        ([np.nan] * 30, InputError, "no observed|missing"),
        ([1, np.inf] * 15, InputError, "infinite value at index 1"),
        (["a"] * 30, InputTypeError, "text"),
        (np.ones((30, 2)), InputError, "one series"),
    ],
)
def test_a_bad_series_is_named(name, y, error, text):
    with pytest.raises(error, match=text):
        ALL[name](y, 4)


@stochastic_models
@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"lambda_": 0}, InputError, "undefined for the value 0 at index 0"),
        ({"lambda_": "guerrero"}, InputError, '"auto"'),
        ({"biasadj": "no"}, InputTypeError, "True or False"),
    ],
)
def test_a_bad_transformation_is_named(name, options, error, text):
    with pytest.raises(error, match=text):
        STOCHASTIC[name](np.arange(30), 4, **options)


@every_model
@pytest.mark.parametrize("value", [7, 0])
def test_a_constant_carries_on_or_is_refused_as_in_r(name, value):
    if name in ("ar", "arfima", "struct_ts"):
        with pytest.raises(FitError, match=r"constant|the same"):
            ALL[name]([value] * 20, 4)
    else:
        floor = 1e-2 if name == "nnetar" else 1e-9  # as in R, training ends at a squared error of 1e-4
        np.testing.assert_allclose(ALL[name]([value] * 20, 4).forecast(5)["mean"], value, atol=floor)


@pytest.mark.parametrize("name", ["drift", "tslm"])
def test_a_line_carries_on(name):
    np.testing.assert_allclose(ALL[name](range(1, 11)).forecast(3)["mean"], [11, 12, 13])


@pytest.mark.parametrize("name", ["mean", "drift", "snaive", "tslm", "theta", "croston"])
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_forecasts_scale_with_the_data(name, scale):
    scaled = ALL[name](AIR[:120] * scale, 12).forecast(6) / scale
    # The simplex search of theta takes steps that depend on the scale, as in R.
    np.testing.assert_allclose(scaled, fitted(name).forecast(6), rtol=0.05 if name == "theta" else 1e-10)


@every_model
def test_the_callers_series_is_not_shared(name):
    y = pd.Series(AIR[:120].copy(), dtype="Float64")
    model = ALL[name](y, 12)
    y[:] = 0
    np.testing.assert_array_equal(model.y, AIR[:120])
    pd.testing.assert_frame_equal(model.forecast(3), fitted(name).forecast(3))


@stochastic_models
@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_seed_decides_the_paths_and_leaves_the_global_state(name, bootstrap):
    model = fitted(name)
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    first, again, other = (model.simulate(4, 3, bootstrap=bootstrap, seed=seed) for seed in (1, 1, 2))
    bands = [model.forecast(4, simulate=True, bootstrap=bootstrap, npaths=50) for _ in range(2)]
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002
    assert first.shape == (4, 3)
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    pd.testing.assert_frame_equal(*bands)


@pytest.mark.parametrize("name", ["mean", "drift", "snaive", "ets", "theta", "stlm"])
def test_simulated_intervals_approach_the_formula(name):
    model = fitted(name)
    exact, drawn = model.forecast(26, 80), model.forecast(26, 80, simulate=True, npaths=20_000)
    assert ((drawn - exact).abs().div(exact["hi80"] - exact["lo80"], axis=0) < 0.03).all(axis=None)


def test_a_bootstrap_draws_centred_residuals():
    paths = models.mean_model([1, 2, 9]).simulate(5, 40, bootstrap=True, seed=0)
    assert set(paths.ravel()) == {1, 2, 9}


@stochastic_models
def test_the_impulse_response_is_the_effect_of_one_shock(name):
    model, none = fitted(name), np.empty((30, 0))
    paths = model._paths(np.eye(30, 2, k=1), none)
    np.testing.assert_allclose(model._impulse_response(30), paths[:, 1] - paths[:, 0], atol=1e-9)
    np.testing.assert_allclose(paths[:, 0], model.forecast(30)["mean"])


@every_model
def test_update_keeps_the_coefficients_whatever_the_batches(name):
    new = np.where(np.arange(7) == 3, np.nan, AIR[120:127])
    at_once, stepwise = fitted(name), fitted(name)
    assert at_once.update(new) is at_once
    for value in new:
        stepwise.update(value)
    kept = slice(3 if name == "holt_winters" else None)  # as in R, its last states follow
    pd.testing.assert_series_equal(at_once.coef[kept], fitted(name).coef[kept])
    assert len(at_once.y) == len(at_once.fitted) == len(at_once.residuals) == 127
    np.testing.assert_allclose(at_once.fitted, stepwise.fitted)
    np.testing.assert_allclose(at_once.forecast(14), stepwise.forecast(14))


@pytest.mark.parametrize("name", ["mean", "drift", "snaive", "tslm", "ets", "stlm"])
def test_observing_the_forecast_changes_no_later_forecast(name):
    model = STOCHASTIC[name](AIR[:120], 12, lambda_=0)
    path = model.forecast(21)["mean"].to_numpy()
    np.testing.assert_allclose(model.update(path[:7]).forecast(14)["mean"], path[7:])
    np.testing.assert_allclose(model.fitted[-7:], path[:7])
    assert model.lambda_ == 0


def test_a_failed_update_changes_nothing():
    model = models.random_walk(AIR, lambda_=0)
    with pytest.raises(InputError, match="undefined for the value -1"):
        model.update([5, -1])
    assert len(model.y) == 144
    assert model.forecast(1)["mean"][0] == pytest.approx(AIR[-1])


def test_the_bias_adjustment_of_a_simulated_model_uses_the_widest_interval():
    model = models.ets(AIR, 12, model="AAM", restrict=False, lambda_=0, biasadj=True)
    band = model.forecast(12, [50, 90])
    model.biasadj = False
    variance = (np.log(band["hi90"] / band["lo90"]) / (2 * norm.ppf(0.95))) ** 2
    np.testing.assert_allclose(band["mean"], model.forecast(12, None)["mean"] * (1 + variance / 2))


@pytest.mark.parametrize("fit", [models.mean_model, models.random_walk])
def test_one_value_gives_a_forecast_without_limits(fit):
    with pytest.warns(PyfcstopsWarning, match="too few observations"):
        band = fit([112]).forecast(1, 80)
    np.testing.assert_array_equal(band, [[112, np.nan, np.nan]])


@every_model
def test_a_model_survives_pickling(name):
    data = pickle.dumps(fitted(name))
    assert len(data) < 20_000
    pd.testing.assert_frame_equal(pickle.loads(data).forecast(5), fitted(name).forecast(5))


@every_model
def test_the_summary_names_the_model_and_its_coefficients(name):
    model = fitted(name)
    text = model.summary()
    assert text.startswith(model.method)
    assert all(f"{value:.4f}" in text for value in model.coef)
    assert f" {np.sqrt(np.nanmean((model.y - model.fitted) ** 2)):.7g} " in text
    assert "nan" not in text
    assert repr(model) == f"<{model.method} fitted to 120 values>"
