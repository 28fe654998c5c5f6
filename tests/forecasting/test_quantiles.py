import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from pyfcstops import (
    InputError,
    PyfcstopsWarning,
    as_learner,
    as_task_fcst,
    direct_forecaster,
    forecast,
    lrn,
    models,
    po,
    recursive_forecaster,
    tsk,
)
from tests.tasks import series_task

PROBS = [0.025, 0.1, 0.9, 0.975]
LM = lrn("regr.lm")


def coverage(quantiles, truth):
    """Percent of the truth inside the 80% and the 95% band; the last axis of `quantiles` is `PROBS`."""
    return [100 * np.mean((quantiles[..., i] <= truth) & (truth <= quantiles[..., 3 - i])) for i in (1, 0)]


@pytest.mark.parametrize("phi", [0.6, 1.0])
@pytest.mark.parametrize(
    "make", [recursive_forecaster, lambda *a, **k: direct_forecaster(*a, **k, horizons=6)]
)
def test_conformal_bands_cover_a_panel_at_every_horizon(make, phi):
    generator, n, h = np.random.default_rng(0), 2000, 6
    y = lfilter([1], [1, -phi], generator.standard_t(5, (n, 60 + h))) * generator.uniform(1, 30, (n, 1))
    frame = {"id": np.repeat(np.arange(n), 60), "t": np.tile(np.arange(60), n), "y": y[:, :60].ravel()}
    learner = make(LM, lags=1, quantiles=PROBS).train(as_task_fcst(frame, "y", "t", "id"))
    quantiles = forecast(learner, h=h).quantiles.to_numpy().reshape(n, h, 4)
    for step in range(h):
        assert_allclose(coverage(quantiles[:, step], y[:, 60 + step]), [80, 95], atol=3)


@pytest.mark.parametrize("phi", [0.6, 1.0])
def test_conformal_bands_cover_single_series(phi):
    generator, h, covered = np.random.default_rng(1), 6, []
    for _ in range(60):
        y = lfilter([1], [1, -phi], generator.normal(size=100))
        futures = lfilter([1], [1, -phi], generator.normal(size=(500, h))) + y[-1] * phi ** np.arange(
            1, h + 1
        )
        learner = recursive_forecaster(LM, lags=1, quantiles=PROBS).train(series_task(y))
        covered.append(coverage(forecast(learner, h=h).quantiles.to_numpy(), futures))
    assert_allclose(np.mean(covered, axis=0), [80, 95], atol=3)


def test_a_random_walks_band_grows_as_the_root_of_the_horizon_through_differences():
    for inner in (lrn("fcst.mean"), lrn("regr.featureless")):
        table = forecast(
            as_learner(po("fcst.targetdiff") >> inner, quantiles=0.9).train(tsk("lynx")), h=9
        ).to_frame()
        width = (table["q0.9"] - table["response"]).to_numpy()
        assert_allclose(width / width[0], np.sqrt(np.arange(1, 10)))


def test_an_arma_on_differences_has_the_bands_of_the_arima():
    task, fixed = tsk("usaccdeaths"), {"ar1": 0.5}
    graph = (
        po("fcst.targetdiff", lag=12)
        >> po("fcst.targetdiff", id="again")
        >> lrn("fcst.arima", order=[1, 0, 0], fixed=fixed, include_mean=False)
    )
    table = forecast(as_learner(graph, quantiles=0.9).train(task), h=30).to_frame()
    expected = models.arima(task.truth(), (1, 1, 0), (0, 1, 0), period=12, fixed=fixed).forecast(30, level=80)
    assert_allclose(table[["response", "q0.9"]], expected[["mean", "hi80"]], rtol=1e-4)


def test_bias_adjustment_equals_rs(r):
    task = tsk("lynx")
    learner = as_learner(po("fcst.targetboxcox", lambda_=0.2, biasadj=True) >> lrn("fcst.random_walk")).train(
        task
    )
    expected = r("rwf(lynx, 5, lambda = 0.2, biasadj = TRUE)$mean")["value"]
    assert_allclose(forecast(learner, h=5).response, expected)


def test_bias_adjustment_of_a_recursion_recovers_the_mean():
    y = np.exp(lfilter([1], [1, -0.5], np.random.default_rng(2).normal(0, 0.5, 3000)))
    graph = po("fcst.targetboxcox", lambda_=0, biasadj=True) >> LM
    learner = recursive_forecaster(graph, lags=1).train(series_task(y))
    a, b = learner.native_model.coef
    assert forecast(learner, h=12).response[-1] / np.exp(a / (1 - b)) == pytest.approx(
        1 + 0.5**2 / 0.75 / 2, abs=0.025
    )


def test_simulated_quantiles_follow_the_seed_and_leave_the_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    a, b, c = (
        forecast(lrn("fcst.ets", bootstrap=True, seed=s, quantiles=0.9).train(tsk("lynx"))).quantiles
        for s in (1, 1, 2)
    )
    assert a.equals(b)
    assert not a.equals(c)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_decreasing_inverse_keeps_the_quantiles_in_order():
    flipped = po("targetmutate", trafo=np.negative, inverter=np.negative) >> lrn("fcst.mean")
    tables = [
        forecast(as_learner(x, quantiles=PROBS).train(tsk("lynx"))).to_frame()
        for x in (flipped, lrn("fcst.mean"))
    ]
    pd.testing.assert_frame_equal(*tables)


def test_quantiles_can_be_asked_for_after_training_only_of_a_model_that_has_them():
    own, conformal = lrn("fcst.mean").train(tsk("lynx")), recursive_forecaster(LM, lags=1).train(tsk("lynx"))
    own.predict_type = conformal.predict_type = "quantiles"
    assert forecast(own).probs == (0.025, 0.1, 0.5, 0.9, 0.975)
    with pytest.raises(InputError, match="then train"):
        forecast(conformal)


def test_a_horizon_beyond_the_backtest_warns():
    learner = recursive_forecaster(LM, lags=1, quantiles=0.9).train(tsk("lynx"), range(1, 21))
    with pytest.warns(PyfcstopsWarning, match="square root"):
        assert forecast(learner, h=30).quantiles.notna().all(axis=None)
