import itertools

import numpy as np
import pytest

from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsWarning
from pyfcstops.models import ets
from pyfcstops.models._ets._kernels import Region, allowed
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

AIR = series("AirPassengers")


def assert_fits_as_r(r, y, period, **options):
    model = ets(y, period, **options)
    # Other forms have simulated intervals, which no two generators share.
    simulated = model._moments(1, None).variance is None
    code = f"""
    m = ets(ts(y, frequency = {period}){r_arguments(options)})
    f = forecast(m, 15, PI = {str(not simulated).upper()})
    c({"f['mean']" if simulated else BAND}, m[c("method", "aicc", "sigma2", "fitted", "residuals")])
    """
    ours = dict(model.forecast(15, None if simulated else (80, 95)).items())
    want = r(code, y=y)
    # A residual is a difference of large values, so one near zero is no more exact than the others.
    assert_equals_r(ours | vars(model), want, 1e-6, floors={"residuals": 1e-7 * want["residuals"].std()})


@pytest.mark.parametrize("seed", range(12))
def test_the_automatic_choice_equals_r(r, seed):
    period = (1, 4, 7, 12)[seed % 4]
    assert_fits_as_r(r, random_series(seed, period), period)


@pytest.mark.parametrize("model", ["".join(letters) for letters in itertools.product("AM", "NAM", "NAM")])
def test_every_form_equals_r(r, model):
    for damped in (False,) if model[1] == "N" else (False, True):
        assert_fits_as_r(r, random_series(20, 7), 7, model=model, damped=damped, restrict=False)


@pytest.mark.parametrize(
    "options",
    [
        {"opt_crit": "mse"},
        {"opt_crit": "amse", "nmse": 5, "damped": True},
        {"opt_crit": "sigma"},
        {"opt_crit": "mae"},
        {"bounds": "usual"},
        {"bounds": "admissible"},
        {"ic": "aic"},
        {"ic": "bic"},
        {"alpha": 0.3},
        {"beta": 0.1},
        {"gamma": 0.4, "phi": 0.85},
        {"lower": (0.2, 0.05, 0.1, 0.7), "upper": (0.6, 0.3, 0.3, 0.9)},
        {"additive_only": True},
        {"model": "MZZ", "allow_multiplicative_trend": True},
        {"lambda_": 0.3},
    ],
    ids=str,
)
def test_each_option_equals_r(r, options):
    assert_fits_as_r(r, random_series(21, 5), 5, **options)


def test_negative_data_equal_r(r):
    y = random_series(22, 6)
    assert_fits_as_r(r, y - y.mean(), 6)


@pytest.mark.parametrize("n", range(2, 9))
def test_short_series_equal_r(r, n):
    y = random_series(n, n=n)
    assert_equals_r(ets(y).forecast(4), r(f"f = forecast(ets(y), 4); {BAND}", y=y), 1e-4)


@pytest.mark.parametrize("m", [2, 4, 7, 12, 24])
@pytest.mark.parametrize("trend", [True, False])
def test_admissible_means_that_old_values_are_forgotten(m, trend):
    """The discount matrix may have only the one unit eigenvalue that the sum of the seasons brings."""
    rng, region, verdicts = np.random.default_rng(m), Region(np.zeros(4), np.ones(4), False, True), set()
    for _ in range(150):
        alpha, gamma = rng.uniform(0, 1.3, 2)
        beta, phi = (rng.uniform(0, 2 / m), min(rng.uniform(0.8, 1.1), 1)) if trend else (0, 1)
        step, gain, read = np.zeros((m + 2, m + 2)), np.zeros(m + 2), np.zeros(m + 2)
        step[:2, :2], step[2:, 2:] = [[1, trend], [0, phi * trend]], np.roll(np.eye(m), 1, axis=0)
        gain[:3], read[[0, 1, -1]] = (alpha, beta, gamma), (1, trend, 1)
        stable = np.abs(np.linalg.eigvals(step - np.outer(gain, read))).max() < 1 + 1e-8
        smoothing = np.array([alpha, beta, gamma, phi], dtype=float)
        assert allowed(smoothing, np.arange(4), region, m, np.empty(m + 2)) == stable
        verdicts.add(bool(stable))
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("y", "expected"),
    [([7] * 20, [7] * 3), ([0] * 20, [0] * 3), (range(1, 11), [11, 12, 13]), ([112], [112] * 3)],
)
@pytest.mark.parametrize("model", ["ZZZ", "ZZN"])
def test_plain_patterns_carry_on(y, expected, model):
    np.testing.assert_allclose(ets(y, model=model).forecast(3)["mean"], expected, atol=1e-9)


@pytest.mark.parametrize("model", ["MAN", "MNM", "MAM"])
def test_the_variance_of_multiplicative_forms_is_that_of_their_paths(model):
    fit = ets(AIR, 12, model=model, damped=False)
    paths = fit.simulate(26, 20_000, seed=0)
    np.testing.assert_allclose(paths.std(axis=1), fit._outlook(26, []).se, rtol=0.03)
    assert fit._impulse_response(3) is None


def test_update_equals_a_run_from_the_same_initial_states(r):
    code = """
    m = ets(ts(y[1:120], frequency = 12))
    m = ets(ts(y, frequency = 12), model = m, use.initial.values = TRUE)
    list(mean = forecast(m, 14)$mean, fitted = m$fitted)
    """
    model = ets(AIR[:120], 12).update(AIR[120:127])
    expected = r(code, y=AIR[:127])
    # The mean of a multiplicative season depends slightly on sigma2, which R estimates again.
    assert_equals_r({"fitted": model.fitted}, {"fitted": expected["fitted"]}, 1e-9)
    assert_equals_r(model.forecast(14), {"mean": expected["mean"]}, 1e-5)


@pytest.mark.parametrize("opt_crit", ["lik", "mae", "sigma"])
def test_a_level_can_start_in_a_gap(opt_crit):
    y = np.concatenate([np.full(12, np.nan), np.tile([9.0, 11.0], 15)])
    assert ets(y, model="ANN", opt_crit=opt_crit).forecast(1)["mean"][0] == pytest.approx(10, abs=1)


@pytest.mark.parametrize(
    ("y", "options", "text", "form"),
    [
        (AIR, {"period": 52}, "`stlm` can forecast it", ",N)"),
        (AIR, {"period": 12.5}, "whole periods", ",N)"),
        (AIR[:12], {"period": 12, "model": "ANA"}, "more than 12 values", "ETS(A,N,N)"),
        (AIR[:15], {"period": 12, "model": "AAA"}, "seasonal component", "ETS(A,A,N)"),
        (AIR[:6], {"model": "AAN", "damped": True}, "damping", "ETS(A,A,N)"),
        (AIR[:1], {"model": "AAN"}, "trend could not", "ETS(A,N,N)"),
    ],
)
def test_a_component_that_is_left_out_is_reported(y, options, text, form):
    with pytest.warns(PyfcstopsWarning, match=text):
        model = ets(y, **options)
    assert model.method.endswith(form)
    assert np.isfinite(model.forecast(3)).all(axis=None)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"model": "AAdN"}, InputError, "`damped`"),
        ({"model": "NNN"}, InputError, "three letters"),
        ({"model": 3}, InputTypeError, "three letters"),
        ({"model": "AAM", "period": 12}, InputError, "restrict=False"),
        ({"model": "MNN", "lambda_": 0}, InputError, "`lambda_` rules it out"),
        ({"model": "ANN", "damped": True}, InputError, "needs a trend"),
        ({"model": "ANA"}, InputError, "Set `period`"),
        ({"model": "ANA", "period": 52}, InputError, "from 2 to 24"),
        ({"alpha": 0.1, "beta": 0.5}, FitError, "alpha = 0.1, beta = 0.5 are out of range"),
        ({"alpha": 1.5}, FitError, "out of range"),
        ({"lower": (0.5, 0, 0, 0.99)}, InputError, "above `upper` for phi"),
        ({"upper": (1, 1)}, InputError, "four finite numbers"),
        ({"opt_crit": "like"}, InputError, "Did you mean 'lik'"),
        ({"nmse": 31}, InputError, "at most 30"),
        ({"use_initial_values": True}, InputError, "fitted EtsModel"),
    ],
)
def test_a_bad_request_is_named(options, error, text):
    with pytest.raises(error, match=text):
        ets(AIR, **options)


def test_a_multiplicative_error_needs_positive_data():
    with pytest.raises(InputError, match="positive data"):
        ets(AIR - 104, model="MNN")


def test_a_fitted_model_fixes_its_period_and_parameters():
    model = ets(AIR, 12, model="ANA")
    with pytest.raises(InputError, match="season of 12"):
        ets(AIR, 4, model=model, use_initial_values=True)
    with pytest.raises(InputError, match="Leave them out"):
        ets(AIR, 12, model=model, alpha=0.5)
