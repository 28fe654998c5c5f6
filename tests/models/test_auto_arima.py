import re
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsWarning
from pyfcstops.models import StepwiseContext, arima, auto_arima
from pyfcstops.models._arima._stepwise import active_limits
from tests.golden import assert_equals_r, series
from tests.models.samples import BAND, r_arguments, random_series

AIR = series("AirPassengers")
USAGE = series("WWWusage")

OPTIONS = [
    {},
    {"ic": "aic"},
    {"ic": "bic", "test": "adf"},
    {"d": 0, "D": 1},
    {"d": 2, "D": 0},
    {"max_d": 0, "max_D": 0, "max_p": 1, "max_P": 0},
    {"stationary": True, "allowmean": False, "max_p": 0, "max_P": 0},
    {"seasonal": False},
    {"allowdrift": False},
    {"max_p": 0, "max_Q": 0},
    {"start_p": 0, "start_q": 3, "start_P": 0, "start_Q": 2},
    {"nmodels": 7},
    {"approximation": True},
    {"approximation": True, "truncate": 30, "allowdrift": False},
    {"method": "CSS"},
    {"method": "ML"},
    {"stepwise": False, "max_order": 2},
    {"stepwise": False, "max_order": 2, "approximation": True},
    {"lambda_": 0.2, "biasadj": True},
]


def assert_same_choice(r, y, period, options, xreg=None):
    past, future = (None, None) if xreg is None else (xreg[: len(y)], xreg[len(y) :])
    want = r(
        f"m = auto.arima(ts(y, frequency = period){'' if xreg is None else ', xreg = X'}{r_arguments(options)})\n"
        f"f = forecast(m, h = 6, xreg = new); c({BAND}, list(method = f$method, aicc = m$aicc))",
        y=y,
        period=period,
        X=past,
        new=future,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        model = auto_arima(y, period, xreg=past, **options)
    assert model.method == want["method"][0]
    assert_equals_r(
        {"method": model.method, "aicc": model.aicc, **model.forecast(6, xreg=future)}, want, 1e-3
    )


@pytest.mark.parametrize("period", [1, 4])
@pytest.mark.parametrize("case", range(len(OPTIONS)), ids=lambda case: str(OPTIONS[case]))
def test_options_give_the_model_of_r(r, case, period):
    assert_same_choice(r, random_series(case, period, 48), period, OPTIONS[case])


@pytest.mark.parametrize("seed", range(8))
def test_regressors_and_gaps_give_the_model_of_r(r, seed):
    rng = np.random.default_rng(seed)
    n = 160 if seed % 4 == 0 else 50
    y, X = random_series(seed, 4, n), rng.normal(size=(n + 6, 2))
    y += y.std() * X[:n, 0]
    y[rng.integers(n // 2, n, 2 * (seed % 2))] = np.nan
    assert_same_choice(r, y, 4, {}, X)


@pytest.mark.parametrize("n", [4, 6, 9, 10, 24, 25])
def test_short_series_give_the_model_of_r(r, n):
    assert_same_choice(r, AIR[:n], 12, {})


def test_a_fractional_period_gives_the_model_of_r(r):
    assert_same_choice(r, random_series(1, 13, 80), 13.04, {"max_P": 1, "max_Q": 1})


def test_a_plain_trend_fits_as_in_r(r):
    assert_same_choice(r, USAGE, 1, {}, np.arange(1.0, 107)[:, None])


@pytest.mark.parametrize("approximation", [False, True])
def test_trace_lists_the_candidates_of_r(r, capsys, approximation):
    def rows(lines):
        found = (re.fullmatch(r"\s*(ARIMA.*?)\s*: (\S+)\s*", line) for line in lines)
        return [(" ".join(row[1].split()), float(row[2])) for row in found if row]

    code = "capture.output(m <- auto.arima(y, trace = TRUE, approximation = rough))"
    want = rows(r(code, y=USAGE, rough=approximation)["value"])
    auto_arima(USAGE, trace=True, approximation=approximation)
    got = rows(capsys.readouterr().out.splitlines())
    assert len(want) > 10
    assert got == [(name, pytest.approx(score, abs=1e-3)) for name, score in want]


def test_hqic_chooses_by_the_formula_of_hannan_and_quinn(r):
    want = r(
        "g = expand.grid(p = 0:3, q = 0:1)\n"
        "s = mapply(\\(p, q) -2 * Arima(y, c(p, 1, q))$loglik + 2 * (p + q + 1) * log(log(99)), g$p, g$q)\n"
        "list(order = c(g$p[which.min(s)], 1, g$q[which.min(s)]), hqic = min(s))",
        y=USAGE,
    )
    model = auto_arima(USAGE, ic="hqic", stepwise=False, max_p=3, max_q=1, allowdrift=False)
    assert_equals_r({"order": model.order, "hqic": model.hqic}, want, 1e-7)


@pytest.mark.parametrize(
    ("y", "want"),
    [
        ([7] * 20, [7, 7, 7]),
        ([0] * 20, [0, 0, 0]),
        ([np.nan, 7, 7, np.nan, 7], [7, 7, 7]),
        (range(1, 11), [11, 12, 13]),
        ([1, 2, 3, np.nan, 5, 6, 7, 8, 9, 10], [11, 12, 13]),
        (np.tile(np.arange(1, 13), 4), [1, 2, 3]),
        (AIR[:1], [112]),
        (AIR[:2], [115]),
        (AIR[:3], [120.6667]),
        (AIR[:5], [122.4]),
        (AIR[:13], [114.4202, 124.5645]),
    ],
)
def test_trivial_and_tiny_series(y, want):
    assert_allclose(auto_arima(y, 12).forecast(len(want))["mean"], want, atol=5e-5)


def test_missing_values_at_both_ends_and_inside():
    y = AIR.copy()
    y[[0, 49, 143]] = np.nan
    model = auto_arima(y, 12)
    assert model.method == "ARIMA(2,1,1)(0,1,0)[12]"
    # R's own forecasts move by 2e-5 of their size when this series is scaled by 1 + 1e-13.
    assert_allclose(model.forecast(3)["mean"], [450.6893, 425.4063, 453.4213], rtol=5e-5)
    assert np.flatnonzero(np.isnan(model.fitted)).tolist() == [0, 49, 143]


def test_a_negative_lambda_leaves_the_fitted_gaps_of_r_without_a_warning(r):
    y = series("wineind")[:150]
    model = auto_arima(y, 12, lambda_="auto")
    code = "fitted(Arima(ts(y, frequency = 12), order, seasonal, lambda = power))"
    want = r(code, y=y, order=model.order, seasonal=model.seasonal_order, power=model.lambda_)
    assert np.isnan(want["value"]).any()
    assert_equals_r(model.fitted, want, 1e-4)


def test_leading_gaps_do_not_shift_a_drift():
    y = series("austres")[:30]
    model = auto_arima(np.append([np.nan] * 5, y), d=1)
    assert model.include_drift
    assert model.forecast(3).equals(auto_arima(y, d=1).forecast(3))


def test_a_deterministic_series_keeps_its_transformation():
    assert_allclose(auto_arima(2.0 ** np.arange(10), lambda_=0).forecast(2)["mean"], [1024, 2048])


def test_an_exact_regression_and_a_constant_series_accept_regressors():
    x = np.sin(np.arange(22.0))
    assert_allclose(auto_arima(3 + 2 * x[:20], xreg=x[:20]).forecast(2, xreg=x[20:])["mean"], 3 + 2 * x[20:])
    assert_allclose(auto_arima([7] * 20, xreg=x[:20]).forecast(2, xreg=x[20:]), 7)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize(("name", "period"), [("AirPassengers", 12), ("lynx", 1), ("Nile", 1)])
def test_forecasts_scale_with_the_data(name, period, scale):
    y = series(name)
    want = auto_arima(y, period).forecast(6).to_numpy()
    assert_allclose(auto_arima(y * scale, period).forecast(6) / scale, want, rtol=1e-3)


def test_a_failed_candidate_does_not_end_the_search():
    y = 1.1 ** np.arange(40) + series("LakeHuron")[:40]
    with pytest.raises(FitError):
        arima(y, (1, 0, 0))
    assert np.isfinite(auto_arima(y, d=0, start_p=1, start_q=0).aicc)


def test_threads_do_not_change_the_choice(capsys):
    traces = []
    for n_jobs in (1, 3, -1):
        auto_arima(USAGE, stepwise=False, n_jobs=n_jobs, trace=True)
        traces.append(capsys.readouterr().out)
    assert traces[0].count("\n") == 43
    assert traces[0] == traces[1] == traces[2]


def test_the_optimiser_and_its_limit_reach_every_fit():
    assert not auto_arima(USAGE, maxiter=2).converged
    model = auto_arima(USAGE, optim_method="L-BFGS-B")
    assert model.coef.equals(arima(USAGE, model.order, optim_method="L-BFGS-B").coef)
    assert not model.coef.equals(arima(USAGE, model.order).coef)


@pytest.mark.parametrize(
    ("options", "order", "tried"),
    [
        ({"max_steps": 3}, (2, 1, 2), 3),
        ({"max_dur": 0}, (2, 1, 2), 1),
        ({"max_steps": 3, "stepwise": False, "n_jobs": 2}, (0, 1, 1), 3),
    ],
)
def test_limits_return_the_best_model_so_far(capsys, options, order, tried):
    with pytest.warns(PyfcstopsWarning, match=f"stopped at {next(iter(options))}"):
        assert auto_arima(USAGE, trace=True, **options).order == order
    assert capsys.readouterr().out.count("\n") == tried + 1


def test_contexts_nest_and_arguments_override_them():
    with StepwiseContext(max_steps=2, max_dur=500):
        with StepwiseContext(max_steps=3):
            assert active_limits() == {"max_steps": 3, "max_dur": 500}
        with pytest.warns(PyfcstopsWarning, match="max_steps=2"):
            auto_arima(USAGE)
        assert auto_arima(USAGE, max_steps=99).order == (1, 1, 1)
    assert active_limits() == {}


def test_each_thread_has_its_own_limits():
    shared, barrier, seen = StepwiseContext(max_dur=9), threading.Barrier(2, timeout=60), {}

    def work(steps):
        with shared, StepwiseContext(max_steps=steps):
            barrier.wait()
            seen[steps] = active_limits()
            barrier.wait()

    thread = threading.Thread(target=work, args=(1,))
    thread.start()
    work(2)
    thread.join()
    assert seen == {steps: {"max_steps": steps, "max_dur": 9} for steps in (1, 2)}
    assert active_limits() == {}


@pytest.mark.parametrize(
    ("options", "text"),
    [({"period": 365}, "Fourier"), ({"n_jobs": 2}, "stepwise=False"), ({"d": 3}, "3 differences")],
)
def test_doubtful_requests_warn(options, text):
    with pytest.warns(PyfcstopsWarning, match=text):
        auto_arima(USAGE, **options)


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"ic": "aiccc"}, InputError, "Did you mean 'aicc'"),
        ({"max_p": -1}, InputError, "max_p"),
        ({"max_steps": 0}, InputError, "max_steps"),
        ({"max_dur": "long"}, InputTypeError, "max_dur"),
        ({"n_jobs": 0}, InputError, "n_jobs"),
        ({"seasonal": (0, 1, 1)}, InputTypeError, "True or False"),
        ({"test_args": {"alpa": 0.1}}, InputError, "Did you mean 'alpha'"),
        ({"test_args": 0.1}, InputTypeError, "dict"),
        ({"xreg": np.ones(5)}, InputError, "100 rows"),
        ({"xreg": pd.DataFrame({"a": USAGE**2, "b": 1 - USAGE**2})}, FitError, "rank deficient: 'b'"),
        ({"xreg": pd.DataFrame({"flat": np.ones(100)}), "d": 1}, FitError, "'flat'"),
        ({"period": 100, "D": 1}, FitError, "Nothing is left"),
    ],
)
def test_bad_input_is_named(options, error, text):
    with pytest.raises(error, match=text):
        auto_arima(USAGE, **options)
