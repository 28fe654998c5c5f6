"""The classes of docs/extending.md, in panels, in both strategies and with quantiles."""

import ast
from types import SimpleNamespace

import numpy as np
import pytest
import sklearn.linear_model
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import as_learner, as_task_fcst, forecast, lrn, po, ppl, tsk
from tests.test_docs import BLOCK, ROOT

CLASSES = [
    code
    for _, _, code in BLOCK.findall((ROOT / "docs" / "extending.md").read_text(encoding="utf-8"))
    if "\nclass " in code
]
PROBS = [0.1, 0.5, 0.9]
PANEL = tsk("lungdeaths").filter(range(8, 145))  # the series differ in length and start
LM = lrn("regr.lm")


@pytest.fixture(scope="module")
def guide():
    names = {"__name__": "guide"}
    for code in CLASSES:
        exec(code, names)
    return SimpleNamespace(**names)


@pytest.fixture(params=["recursive", "direct"])
def bands(request):
    """The response and quantiles of a graph's forecast, for each strategy."""

    def run(graph, task=PANEL):
        if request.param == "direct":
            learner = pf.direct_forecaster(graph, [1, 12], 3, quantiles=PROBS)
        else:
            learner = pf.recursive_forecaster(graph, [1, 12], quantiles=PROBS)
        return table(forecast(learner.train(task), h=3))

    return run


def table(prediction):
    values = prediction.to_frame()[["q0.1", "q0.5", "q0.9", "response"]].to_numpy()
    assert (np.diff(values[:, :3]) > 0).all()
    return values


@pytest.mark.parametrize("code", CLASSES, ids=lambda code: code.partition("\nclass ")[2].partition("(")[0])
def test_an_example_is_short_and_needs_nothing_else(code):
    assert len(code.splitlines()) <= 30
    imported = {node.module for node in ast.walk(ast.parse(code)) if isinstance(node, ast.ImportFrom)}
    assert imported == {"pyfcstops.extend"}


def test_the_wave_is_the_first_fourier_pair(guide, bands):
    assert_allclose(bands(guide.Wave() >> LM), bands(po("fcst.fourier") >> LM), rtol=1e-9)


def test_momentum_spans_what_a_rolling_mean_does_beside_the_first_lag(guide, bands):
    expected = bands(po("fcst.rolling", window_sizes=4) >> LM)
    assert_allclose(bands(guide.Momentum(size=4) >> LM), expected, rtol=1e-9)


def relative_to_the_mean():
    frame = PANEL.view()
    levels = frame.groupby("sex")["deaths"].mean()
    frame["deaths"] /= frame["sex"].map(levels)
    return as_task_fcst(frame, "deaths", "month", "sex"), levels.to_numpy().repeat(3)[:, None]


def test_the_target_operator_brings_a_models_own_quantiles_back(guide):
    (scaled, levels), local = relative_to_the_mean(), ppl("fcst.local", lrn("fcst.snaive"))
    ours = as_learner(guide.RelativeLog() >> local, quantiles=PROBS).train(PANEL)
    theirs = as_learner(po("fcst.targetboxcox", lambda_=0) >> local, quantiles=PROBS).train(scaled)
    assert_allclose(table(forecast(ours, h=3)), table(forecast(theirs, h=3)) * levels, rtol=1e-9)


def test_the_target_operator_is_box_cox_of_the_scaled_series(guide, bands):
    scaled, levels = relative_to_the_mean()
    ours, theirs = guide.RelativeLog() >> LM, po("fcst.targetboxcox", lambda_=0) >> LM
    assert_allclose(bands(ours)[:, 3], (bands(theirs, scaled) * levels)[:, 3], rtol=1e-9)
    # The backtest behind the bands learns the levels anew. In one series, the intercept takes that up.
    assert_allclose(bands(ours, tsk("usaccdeaths")), bands(theirs, tsk("usaccdeaths")), rtol=1e-9)


def test_drift_is_rwf(guide, r):
    prediction = forecast(as_learner(ppl("fcst.local", guide.Drift()), quantiles=PROBS).train(PANEL), h=3)
    for values, y in zip(np.split(table(prediction), 2), np.split(PANEL.truth(), [65]), strict=True):
        code = "f <- rwf(y, 3, drift = TRUE, level = 80); list(lo = c(f$lower), mean = c(f$mean), hi = c(f$upper))"
        expected = r(code, y=y)
        assert_allclose(values[:, :3].T, [expected["lo"], expected["mean"], expected["hi"]], rtol=1e-9)


def test_drift_in_a_strategy_passes_over_the_lags(guide, bands):
    # The first 12 rows have no lags, and a direct forecaster drops one more for each further step.
    one = tsk("lungdeaths").filter(range(1, 73))
    y = one.truth()
    first_step = y[-1] + np.diff(y[12:]).mean()
    assert bands(guide.Drift(), one)[0, 3] == pytest.approx(first_step)
    assert bands(ppl("fcst.local", guide.Drift()), tsk("lungdeaths"))[0, 3] == pytest.approx(first_step)


def test_ridge_is_scikit_learns(guide, bands):
    assert_allclose(bands(guide.Ridge(penalty=1e5)), bands(sklearn.linear_model.Ridge(1e5)), rtol=1e-8)


def test_the_measure_and_the_resampling(guide):
    result = pf.resample(PANEL, ppl("fcst.local", lrn("fcst.snaive", quantiles=PROBS)), guide.LastSeasons())
    y = PANEL.view().pivot(index="month", columns="sex", values="deaths")
    errors = y.diff(12)[-24:]
    costs = 2 * errors.clip(lower=0) - errors.clip(upper=0)
    assert result.score(guide.StockCost(shortage=2))["StockCost"].tolist() == pytest.approx(
        [costs[:12].to_numpy().mean(), costs[12:].to_numpy().mean()]
    )
    assert_allclose(result.score(guide.StockCost(shortage=2), by="series")["StockCost"], costs.mean())


def test_all_of_them_tune_update_and_save(guide, tmp_path):
    graph = guide.RelativeLog() >> guide.Wave() >> guide.Momentum(size=pf.to_tune(2, 3)) >> guide.Ridge()
    tuned = pf.auto_tuner(
        pf.tnr("grid"), pf.recursive_forecaster(graph), guide.LastSeasons(), guide.StockCost()
    )
    frame = PANEL.view()
    is_new = frame["month"] >= "1979-10-01"
    pf.save(tuned.train(as_task_fcst(frame[~is_new], "deaths", "month", "sex")), tmp_path / "file")
    loaded = pf.load(tmp_path / "file", trusted=True).update(frame[is_new])
    assert_allclose(forecast(loaded).response, forecast(tuned, PANEL).response, rtol=0)
    assert len(loaded.archive) == 2
