import math
import pickle
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsWarning
from pyfcstops.models import arima
from pyfcstops.stats import fourier
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

AIR = series("AirPassengers")
LAKE = series("LakeHuron")
AIRLINE = {"order": (0, 1, 1), "seasonal": (0, 1, 1)}


def arma_series(seed, n, d=0, period=1):
    """An ARMA(1,1) process with a seasonal AR term, summed d times."""
    rng = np.random.default_rng(seed)
    ar, ma, shocks = rng.uniform(0.3, 0.7), rng.uniform(0.1, 0.5), rng.normal(size=n)
    y = np.zeros(n)
    for t in range(1, n):
        y[t] = ar * y[t - 1] + shocks[t] + ma * shocks[t - 1] + 0.2 * y[t - period] * (1 < period <= t)
    for _ in range(d):
        y = y.cumsum()
    return y + 100


@pytest.mark.parametrize("seed", range(36))
def test_random_models_equal_r(r, seed):
    rng = np.random.default_rng(seed)
    period, d, n = int(rng.choice([1, 4, 7])), int(rng.integers(3)), int(rng.integers(50, 110))
    options = {
        "order": (int(rng.integers(1, 3)), d, int(rng.integers(2))),
        "seasonal": tuple(rng.permutation([1, 0, 0]).tolist()) if period > 1 else (0, 0, 0),
        "method": ("CSS-ML", "ML", "CSS")[seed % 3],
        "include_drift": d == 0 and seed % 2 == 0,
    }
    X = rng.normal(3, 2, (n + 6, 2))
    y = (arma_series(seed, n, d, period) + X[:n] @ [1, -2]) * 10.0 ** rng.integers(-2, 4)
    if seed % 4 == 0:
        y[[n // 2, n - 4]] = X[n - 9, 0] = np.nan
    want = r(
        f"m = Arima(ts(y, frequency = period), xreg = X{r_arguments(options)}); f = forecast(m, xreg = new)\n"
        f"c({BAND}, list(coef = coef(m), loglik = m$loglik, aicc = m$aicc, fitted = fitted(m)))",
        y=y,
        period=period,
        X=X[:n],
        new=X[n:],
    )
    model = arima(y, period=period, xreg=X[:n], **options)
    got = {name: getattr(model, name) for name in ("coef", "loglik", "aicc", "fitted")}
    assert_equals_r(got | dict(model.forecast(6, xreg=X[n:])), want, 1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (2, 0, 1)},
        {"order": (2, 0, 1), "transform_pars": False},
        {"order": (1, 1, 1), "include_drift": True},
        {"order": (1, 0, 0), "seasonal": (1, 0, 1), "include_drift": True},
        {"order": (2, 0, 0), "method": "CSS"},
        {"order": (1, 0, 1), "init": (0.5, 0.1, 99)},
    ],
    ids=str,
)
def test_standard_errors_and_residuals_equal_r(r, options):
    y = arma_series(1, 120, options["order"][1], 4)
    want = r(
        f"m = Arima(ts(y, frequency = 4){r_arguments(options)})\n"
        "list(se = sqrt(diag(m$var.coef)), e = residuals(m))",
        y=y,
    )
    model = arima(y, period=4, **options)
    assert_allclose(model.stderr, want["se"], rtol=1e-4)
    assert_allclose(model.residuals, want["e"], atol=1e-5)


def test_fourier_terms_over_a_broken_season_give_the_coefficients_of_r(r):
    """Their singular values are distinct, so rounding does not pick the directions of the search."""
    y, X = AIR[:137], fourier(137, 3, 12).to_numpy()
    want = r("coef(Arima(y, c(2, 1, 2), xreg = X, include.drift = TRUE))", y=y, X=X)
    assert_equals_r(arima(y, (2, 1, 2), xreg=X, include_drift=True).coef, want, 1e-6)


@pytest.mark.parametrize("level", [0, 1e5, 1e8])
@pytest.mark.parametrize(("d", "D"), [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1)])
@pytest.mark.parametrize("ar", [0.6, 0.99999])
def test_likelihood_keeps_the_finite_prior_of_r(r, level, d, D, ar):
    """Far from 0 it differs from that of the differences, and near a unit root it leaves values out."""
    y, fixed = arma_series(2, 60, 1, 4) + level, (ar, 0.3, -0.2, 0.4)
    options = {"order": (1, d, 1), "seasonal": (1, D, 1), "include_mean": False, "fixed": fixed}
    want = r(f"Arima(ts(y, frequency = 4){r_arguments(options)})$loglik", y=y)["value"]
    assert_allclose(arima(y, period=4, **options).loglik, want, rtol=1e-7)


def loglik_to_60_digits(y, ar, ma, lags):
    """Of an ARMA(1,1) summed at each of `lags`, by elimination in the covariance matrix of the values."""
    n, lost, ar, ma = len(y), sum(lags), Decimal(ar), Decimal(ma)
    weights = np.array([1], dtype=object)
    for lag in lags:
        weights = np.convolve(weights, np.array([1] + [0] * (lag - 1) + [-1], dtype=object))
    loadings = np.eye(lost + n, dtype=int).astype(object)
    for t in range(lost, lost + n):
        loadings[t] -= weights[:0:-1] @ loadings[t - lost : t]
    with localcontext(prec=60):
        gamma = [1 + 2 * ar * ma + ma**2] + [(1 + ar * ma) * (ar + ma) * ar**k for k in range(n)]
        sources = np.eye(lost + n, dtype=int).astype(object) * 10**6
        sources[lost:, lost:] = [[gamma[abs(s - t)] / (1 - ar**2) for s in range(n)] for t in range(n)]
        covariance, errors = loadings[lost:] @ sources @ loadings[lost:].T, np.array([*map(Decimal, y)])
        for t in range(n):
            gain = covariance[t + 1 :, t] / covariance[t, t]
            errors[t + 1 :] -= gain * errors[t]
            covariance[t + 1 :] -= np.outer(gain, covariance[t])
    errors, variances = errors.astype(float), covariance.diagonal().astype(float)
    kept = variances < 1e4
    per_value = math.log(np.mean((errors**2 / variances)[kept])) + np.log(variances[kept]).mean()
    return -(n - lost) * (per_value + 1 + math.log(2 * math.pi)) / 2


@pytest.mark.parametrize(
    ("d", "D", "ar"), [(2, 1, 0.6), (2, 1, 0.999), (2, 1, 0.99999), (4, 0, 0.6), (5, 0, 0.6)]
)
def test_likelihood_is_accurate_where_r_loses_digits(d, D, ar):
    y = arma_series(2, 40, 1, 4) + 1e5
    model = arima(y, (1, d, 1), (0, D, 0), period=4, fixed=(ar, 0.3))
    assert_allclose(model.loglik, loglik_to_60_digits(y, ar, 0.3, [1] * d + [4] * D), rtol=1e-7)


@pytest.mark.parametrize("maxiter", [0, 1, 2, 3, 7])
def test_the_optimiser_takes_the_steps_of_r(r, maxiter):
    want = r('coef(Arima(y, c(2, 0, 1), method = "ML", optim.control = list(maxit = k)))', y=LAKE, k=maxiter)
    model = arima(LAKE, (2, 0, 1), method="ML", maxiter=maxiter)
    assert_allclose(model.coef, want["value"], atol=1e-7)
    assert model.converged == (maxiter == 0)


@pytest.mark.parametrize("method", ["L-BFGS-B", "CG", "Nelder-Mead"])
def test_other_optimisers_reach_the_optimum_of_r(r, method):
    want = r("m = Arima(y, c(2, 0, 0)); list(loglik = m$loglik, coef = coef(m))", y=LAKE)
    model = arima(LAKE, (2, 0, 0), optim_method=method)
    # A search that stops when the likelihood gains 1e-8 leaves the coefficients open by the root of that.
    assert_equals_r({"loglik": model.loglik, "coef": model.coef}, want, 1e-5, floors={"coef": 1e-4})
    assert not model.coef.equals(arima(LAKE, (2, 0, 0)).coef)


@pytest.mark.parametrize("period", [4.6, 52.18])
def test_a_fractional_period_is_cut_as_in_r(r, period):
    y = arma_series(3, 170, 0, int(period))
    want = r(f"f = forecast(Arima(ts(y, frequency = m), c(1, 0, 0), c(0, 1, 0)), 5); {BAND}", y=y, m=period)
    model = arima(y, (1, 0, 0), (0, 1, 0), period=period)
    assert model.method == f"ARIMA(1,0,0)(0,1,0)[{int(period)}]"
    assert_equals_r(model.forecast(5), want, 1e-6)


def test_update_equals_the_refit_of_r_with_the_old_coefficients(r):
    y = random_series(4, 12, 127)
    y[123] = np.nan
    want = r(
        "m = Arima(ts(y[1:120], frequency = 12), c(1, 0, 0), c(0, 1, 1), include.drift = TRUE, lambda = 0.3)\n"
        f"f = forecast(Arima(ts(y, frequency = 12), model = m), 9); c({BAND}, list(fitted = f$fitted))",
        y=y,
    )
    model = arima(y[:120], (1, 0, 0), (0, 1, 1), period=12, include_drift=True, lambda_=0.3)
    before = model.coef
    model.update(y[120:123]).update(y[123:])
    assert model.coef.equals(before)
    assert_equals_r({"fitted": model.fitted, **model.forecast(9)}, want, 1e-5)


def test_impulse_response_equals_r(r):
    model = arima(AIR, (1, 1, 0), (0, 0, 1), period=4, fixed=[0.5, 0.3])
    want = r("c(1, ARMAtoMA(c(1.5, -0.5), c(0, 0, 0, 0.3), 9))")["value"]
    assert_allclose(model._impulse_response(10), want)


def test_simulated_paths_have_the_forecast_distribution():
    model = arima(AIR, period=12, lambda_=0, **AIRLINE)
    assert_allclose(model.forecast(18, simulate=True, npaths=20_000), model.forecast(18), rtol=0.01)
    assert_allclose(model.simulate(5, 3, seed=1), model.simulate(5, 3, seed=1), rtol=0)


def test_a_large_model_of_150_months_pickles_small():
    model = arima(series("wineind")[:150], (2, 1, 2), (2, 1, 2), period=12)
    saved = pickle.dumps(model)
    assert len(saved) < 50_000
    assert pickle.loads(saved).forecast(6).equals(model.forecast(6))


def test_regressors_keep_their_names_and_are_matched_by_them():
    X = pd.DataFrame({"drift": np.sin(np.arange(100)), "rain fall": np.cos(np.arange(100) ** 2)})
    model = arima(LAKE, (1, 0, 0), xreg=X[:98], include_drift=True, fixed=pd.Series({"rain fall": 0.25}))
    assert model.coef.index.tolist() == ["ar1", "intercept", "drift", "drift.1", "rain fall"]
    assert model.coef["rain fall"] == 0.25
    assert model.stderr.isna().tolist() == [False] * 4 + [True]
    assert model.forecast(2, xreg=X[98:].iloc[:, ::-1]).equals(model.forecast(2, xreg=X[98:]))


def test_a_trend_regressor_is_a_drift():
    trend = arima(LAKE, (1, 1, 0), xreg=np.arange(1, 99)).forecast(2, xreg=[99, 100])
    assert_allclose(trend, arima(LAKE, (1, 1, 0), include_drift=True).forecast(2))


def test_an_exact_fit_gives_the_line():
    model = arima(5 + 2 * np.arange(12), (1, 1, 1), include_drift=True)
    assert_allclose(model.forecast(2)["mean"], [29, 31])


def test_data_in_the_billions_give_the_scaled_fit():
    small, large = arima(LAKE, (2, 0, 0)), arima(LAKE * 1e9, (2, 0, 0))
    assert_allclose(large.forecast(3), small.forecast(3) * 1e9, rtol=1e-5)
    assert_allclose(large.stderr, small.stderr * [1, 1, 1e9], rtol=0.01)


def test_all_inputs_share_one_compilation():
    from pyfcstops.models._arima._filters import kalman
    from pyfcstops.models._arima._objective import values

    X = np.random.default_rng(0).normal(size=(98, 3))
    for xreg in (None, X[:, 0], np.asfortranarray(X), pd.DataFrame(X)):
        for fixed in (None, {"intercept": 579}, {"ar1": 0.5, "intercept": 579}):
            arima(LAKE, (1, 0, 0), xreg=xreg, fixed=fixed).update(LAKE, xreg)
    assert len(values.signatures) == len(kalman.signatures) == 1


def test_terms_that_cannot_apply_are_dropped_with_a_warning():
    with pytest.warns(PyfcstopsWarning, match="`seasonal` is ignored"):
        assert arima(LAKE, **AIRLINE).method == "ARIMA(0,1,1)"
    with pytest.warns(PyfcstopsWarning, match="No drift"):
        assert arima(LAKE, (0, 2, 0), include_drift=True).method == "ARIMA(0,2,0)"


@pytest.mark.parametrize(
    ("y", "options", "error", "text"),
    [
        (LAKE, {"order": (1, 1)}, InputError, "three numbers"),
        (LAKE, {"order": (1, -1, 0)}, InputError, r"order\[1\]"),
        (LAKE, {"method": "ml"}, InputError, "Did you mean 'ML'"),
        (LAKE, {"optim_method": "SANN"}, InputError, "optim_method"),
        (LAKE, {"include_mean": "no"}, InputTypeError, "include_mean"),
        (LAKE, {"order": (1, 0, 0), "fixed": [0.5]}, InputError, "'ar1', 'intercept'"),
        (LAKE, {"order": (1, 0, 0), "fixed": {"ar2": 0}}, InputError, "Did you mean 'ar1'"),
        (LAKE, {"fixed": [np.inf]}, InputError, "infinite for 'intercept'"),
        (LAKE, {"order": (1, 0, 0), "init": {"ar1": 1.2}, "method": "ML"}, InputError, "not stationary"),
        (LAKE, {"seasonal": (1, 0, 0), "period": 8760}, InputError, "Fourier"),
        (LAKE, {"xreg": pd.DataFrame({"a": LAKE**2, "b": 2 * LAKE**2})}, FitError, "rank deficient: 'b'"),
        (LAKE, {"order": (0, 1, 0), "xreg": np.ones(98)}, FitError, "after differencing: 'xreg'"),
        (AIR[:13], {"period": 12, **AIRLINE}, FitError, "uses up 13"),
        (AIR[:9], {"period": 12, "seasonal": (1, 0, 0)}, FitError, "starts after 12"),
        (AIR[:2], {"include_drift": True}, FitError, "too few"),
        (1.1 ** np.arange(40) + LAKE[:40], {"order": (1, 0, 0)}, FitError, "non-stationary"),
    ],
)
def test_bad_input_is_named(y, options, error, text):
    with pytest.raises(error, match=text):
        arima(y, **options)
