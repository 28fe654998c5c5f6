"""compare_with_r: what it reports, and that it catches wrong steps."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import (
    InputError,
    InputTypeError,
    MissingExtraError,
    PipeOpFcstFourier,
    PipeOpFcstLags,
    PipeOpFcstTargetScale,
    PipeOpScale,
    PipeOpTaskPreproc,
    RecursiveForecaster,
    as_learner,
    as_task_fcst,
    direct_forecaster,
    lrn,
    po,
    ppl,
    recursive_forecaster,
    tsk,
)
from pyfcstops.learners._regression import LearnerRegrLM
from pyfcstops.r import _compare
from pyfcstops.r._compare import compare_with_r

pytestmark = pytest.mark.usefixtures("r")
AIR, LUNG, BELTS = tsk("airpassengers"), tsk("lungdeaths"), tsk("seatbelts")


class LateFourier(PipeOpFcstFourier):
    def _waves(self, t):
        return super()._waves(t + 1)


class Doubled(PipeOpTaskPreproc):
    def _transform(self, task):
        return task.cbind({"twice": 2 * task.data()["kms"]}).select(["twice", "petrol_price"])


def with_status(report, status):
    frame = report.to_frame()
    return frame[frame["status"] == status]


def test_the_report_has_every_step_phase_and_column():
    graph = po("fcst.lags", lags=[1, 12]) >> po("fcst.fourier")
    report = compare_with_r(graph, LUNG, h=5)
    frame = report.to_frame().set_index(["step", "phase", "column"])
    assert len(frame) == 2 * 3 + 2 * 5
    assert frame.loc[("fcst.lags", "train", "deaths_lag_12"), "rows"] == 2 * (72 - 5 - 12)
    assert frame.loc[("fcst.fourier", "predict", "S1_12"), "rows"] == 10
    assert (report.ok, bool(report), report.first_divergence, report.unchecked) == (True, True, None, [])
    assert {"pyfcstops", "rpy2", "R", "forecast"} <= report.versions.keys()
    assert f"forecast {report.versions['forecast']}" in " ".join(str(report).split())
    assert str(report).endswith("OK: all 2 step(s) agree with R.")
    assert not graph.is_trained
    assert LUNG.nrow == 144


def test_a_wrong_subclass_is_the_first_divergence():
    report = compare_with_r(po("fcst.lags") >> LateFourier() >> po("scale"), AIR)
    assert (report.ok, report.first_divergence) == (False, "fcst.fourier")
    wrong = with_status(report, "differs")
    assert set(wrong["column"]) == {"S1_12", "C1_12"}
    assert wrong["max_abs_diff"].iloc[0] == pytest.approx(0.5)
    assert "at row id" in str(report)
    with pytest.raises(AssertionError, match=r"first at step 'fcst\.fourier'"):
        report.assert_ok(allow_unchecked=True)


def test_a_patched_method_that_is_off_by_a_millionth(monkeypatch):
    def skewed(self, name, values, state):
        return {name: (values - state["center"]) / state["scale"] * (1 + 1e-6)}

    monkeypatch.setattr(PipeOpScale, "_transform_column", skewed)
    report = compare_with_r(po("scale"), BELTS)
    assert report.first_divergence == "scale"
    assert with_status(report, "differs")["max_rel_diff"].max() == pytest.approx(1e-6, rel=1e-3)
    assert compare_with_r(po("scale"), BELTS, tolerance=1e-5).ok


def test_a_fault_in_prediction_alone(monkeypatch):
    monkeypatch.setattr(LateFourier, "_waves", lambda self, t: PipeOpFcstFourier._waves(self, t - t[0] + 1))
    assert set(with_status(compare_with_r(LateFourier(), AIR, h=5), "differs")["phase"]) == {"predict"}


def test_a_fault_in_the_public_method(monkeypatch):
    honest = PipeOpFcstLags.train
    monkeypatch.setattr(PipeOpFcstLags, "train", lambda self, tasks: [honest(self, tasks)[0].select([])])
    assert with_status(compare_with_r(po("fcst.lags"), AIR), "differs")["note"].tolist() == [
        "only R has this column"
    ]


def test_rows_that_should_have_been_kept(monkeypatch):
    monkeypatch.setattr(PipeOpFcstLags, "_warmup", lambda self: 2)
    wrong = with_status(compare_with_r(po("fcst.lags"), AIR), "differs")
    assert wrong[["column", "note"]].to_numpy().tolist() == [["(rows)", "only R has row id 2"]]


def test_a_missing_value_where_r_has_a_number(monkeypatch):
    monkeypatch.setattr(
        PipeOpScale, "_transform_column", lambda self, name, values, state: {name: values * np.nan}
    )
    assert np.isinf(with_status(compare_with_r(po("scale"), BELTS), "differs")["max_abs_diff"]).sum() == 6


def test_a_wrong_learner(monkeypatch):
    honest = LearnerRegrLM._apply
    monkeypatch.setattr(LearnerRegrLM, "_apply", lambda self, X: honest(self, X) + 0.01)
    report = compare_with_r(as_learner(ppl("fcst.local", recursive_forecaster(lrn("regr.lm"), 1))), LUNG, h=2)
    assert report.first_divergence == "fcst.lags.regr.lm/regr.lm"


def test_a_wrong_inverse(monkeypatch):
    honest = PipeOpFcstTargetScale._backward

    def shifted(self, prediction, task):
        return honest(self, replace(prediction, response=prediction.response + 0.001), task)

    monkeypatch.setattr(PipeOpFcstTargetScale, "_backward", shifted)
    assert compare_with_r(po("fcst.targetscale") >> lrn("fcst.mean"), AIR).first_divergence == "(result)"


def test_a_recursion_that_sees_the_held_out_targets(monkeypatch):
    monkeypatch.setattr(RecursiveForecaster, "_hides_targets", False)
    report = compare_with_r(recursive_forecaster(lrn("regr.lm"), lags=1), AIR, h=3)
    assert report.first_divergence == "(result)"


def test_a_step_without_a_reference_is_never_passed():
    learner = recursive_forecaster(Doubled() >> po("fcst.lags") >> lrn("regr.lm"))
    report = compare_with_r(learner, BELTS, h=3)
    assert (report.ok, report.unchecked, report.first_divergence) == (False, ["Doubled"], None)
    assert set(with_status(report, "ok")["step"]) == {"fcst.lags", "regr.lm", "(result)"}
    assert "Doubled is not checked: R has no counterpart" in str(report)
    with pytest.raises(AssertionError, match="INCOMPLETE"):
        report.assert_ok()
    report.assert_ok(allow_unchecked=True)
    assert compare_with_r(learner, BELTS, h=3, allow_unchecked=True).ok


def test_a_fault_after_an_unchecked_step_is_found():
    assert compare_with_r(Doubled() >> LateFourier(), BELTS).first_divergence == "fcst.fourier"


def test_nothing_checked_is_not_ok():
    report = compare_with_r(Doubled(), BELTS, allow_unchecked=True)
    assert not report.ok
    assert "NOT CHECKED" in str(report)


@pytest.mark.parametrize(
    ("learner", "unchecked", "why"),
    [
        (recursive_forecaster(lrn(Ridge()), lags=1, id="f"), 2, "Python library"),
        (
            recursive_forecaster(po("colapply", applicator=lambda x: x.clip(0, 300)) >> lrn("regr.lm"), 1),
            2,
            "arithmetic",
        ),
        (recursive_forecaster(lrn("regr.lm"), lags=1, quantiles=[0.2, 0.8]), 1, "backtest"),
        (lrn("fcst.random_walk", simulate=True, npaths=20, quantiles=[0.2, 0.8]), 1, "simulated"),
        (
            as_learner(po("fcst.targetdiff") >> lrn("fcst.mean"), quantiles=[0.2, 0.8]),
            1,
            "through fcst.targetdiff",
        ),
        (lrn("fcst.auto_arima", ic="hqic", seasonal=False, max_p=1, max_q=0), 1, "R gives no answer"),
    ],
)
def test_what_r_cannot_compute_is_named(learner, unchecked, why):
    report = compare_with_r(learner, AIR, h=2)
    assert (report.ok, report.first_divergence, len(report.unchecked)) == (False, None, unchecked)
    assert why in with_status(report, "not checked")["note"].iloc[0]


def test_the_daily_season_is_a_known_difference():
    days = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=60), "y": AIR.truth()[:60]})
    report = compare_with_r(lrn("fcst.tslm"), as_task_fcst(days, "y", "day"))
    assert not report.ok
    assert "period=365.25" in report.differences["daily_season"]


def test_odd_names_stay_names(r):
    names = ['a`); assign("hit", 1, globalenv()); (`', 'größe "€"', "<b>x</b>\\", "y ~ ."]
    frame = BELTS.view().set_axis(["if", *names], axis=1)
    graph = po("scale", affect_columns=names[1:3], id='"); hit = 1; ("') >> po("mean_lag", cols=names[2])
    report = compare_with_r(
        recursive_forecaster(graph >> lrn("regr.lm"), 1), as_task_fcst(frame, names[0], "if"), 2
    )
    assert report.ok
    assert {*names, f"{names[0]}_lag_1"} <= set(report.to_frame()["column"])
    assert "<b>x" not in report._repr_html_()
    assert "<table" in report._repr_html_()
    assert r('exists("hit")')["value"][0] == 0


def test_the_users_session_neither_matters_nor_changes(r):
    state = (
        "list(seed = sum(as.double(.Random.seed)), search = length(search()), log = length(ls(globalenv())))"
    )
    r('set.seed(1); assign("lm", function(...) stop("masked"), globalenv()); 0')
    try:
        before = r(state)
        assert compare_with_r(lrn("regr.lm"), BELTS, engine="forecast").ok
        assert compare_with_r(lrn("fcst.random_walk", simulate=True, npaths=5), AIR).ok
        assert r(state) == before
    finally:
        r('rm("lm", envir = globalenv()); 0')


def test_two_threads():
    jobs = [po("fcst.fourier", K=k) if k % 2 else LateFourier(K=k) for k in range(1, 7)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda op: compare_with_r(op, AIR).ok, jobs)) == [True, False] * 3


def test_the_default_horizon():
    short, direct = AIR.clone().filter(range(1, 21)), direct_forecaster(lrn("regr.lm"), 1, 2)
    cases = [(po("nop"), AIR), (po("nop"), short), (direct, AIR)]
    assert [compare_with_r(obj, task).h for obj, task in cases] == [12, 4, 2]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"obj": "fcst.lags"}, InputTypeError, "operator, graph or learner"),
        ({"task": AIR.view()}, InputTypeError, "as_task_fcst"),
        ({"h": 0}, InputError, "`h` must be a whole number of at least 1"),
        ({"h": 72}, InputError, "only 72 in series 'female'"),
        ({"engine": "mlr3forcast"}, InputError, "Did you mean 'mlr3forecast'"),
        ({"tolerance": -1}, InputError, "`tolerance`"),
        ({"allow_unchecked": "no"}, InputTypeError, "True or False"),
        ({"obj": direct_forecaster(lrn("regr.lm"), 1, 3), "h": 4}, InputError, "horizons, 1 to 3"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        compare_with_r(**{"obj": po("nop"), "task": LUNG} | arguments)


@pytest.mark.parametrize(
    ("present", "message"), [(["R"], "r-cran-forecast"), (["R", "forecast"], "install_github")]
)
def test_an_absent_r_package_is_named(monkeypatch, present, message):
    monkeypatch.setattr(_compare, "call", lambda *arguments: {name: ["1"] for name in present})
    with pytest.raises(MissingExtraError, match=message):
        compare_with_r(po("nop"), AIR, engine="mlr3forecast")


def test_mlr3forecast_gives_the_result_and_our_scripts_the_steps(mlr3):
    learner = as_learner(
        ppl("targettrafo", recursive_forecaster(lrn("regr.lm"), [1, 12]), po("fcst.targetdiff"))
    )
    report = compare_with_r(learner, LUNG, h=2)
    by = report.to_frame().groupby("step")["reference"].unique().map(list)
    assert (report.ok, report.engine, "mlr3forecast" in report.versions) == (True, "mlr3forecast", True)
    assert (by["(result)"], by["fcst.targetdiff"]) == (["mlr3forecast"], ["forecast and base R"])
    without = compare_with_r(learner, LUNG, h=2, engine="forecast")
    assert (without.engine, set(without.to_frame()["reference"])) == ("forecast", {"forecast and base R"})


def test_a_large_series_gives_a_small_one_no_room():
    class DoublesSmallSeries(pf.mlr_learners.factory("fcst.ets")):
        def _fit(self, y, period, xreg):
            return super()._fit(y * 2 if y.max() < 1000 else y, period, xreg)

    y = AIR.truth()[:48]
    rows = {
        "size": np.repeat(["large", "small"], 48),
        "t": np.tile(np.arange(48), 2),
        "y": np.r_[y * 1000, y],
    }
    task = pf.as_task_fcst(rows, "y", "t", "size", 12)
    compare_with_r(pf.ppl("fcst.local", lrn("fcst.ets", damped=True)), task).assert_ok()
    assert not compare_with_r(pf.ppl("fcst.local", DoublesSmallSeries(damped=True)), task).ok


def test_a_large_value_gives_a_small_one_no_room():
    class FlipsSmallValues(pf.PipeOpScale):
        def _transform_column(self, name, values, state):
            scaled = super()._transform_column(name, values, state)[name]
            return {name: np.where(scaled < 1e-10, -scaled, scaled)}

    task = AIR.clone().cbind({"x": 1.3 ** np.arange(144)})
    compare_with_r(po("scale", center=False), task).assert_ok()
    assert not compare_with_r(FlipsSmallValues(center=False), task).ok
