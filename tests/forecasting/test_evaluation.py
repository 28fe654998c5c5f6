import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import (
    InputError,
    PyfcstopsWarning,
    auto_tuner,
    lrn,
    msr,
    po,
    ppl,
    recursive_forecaster,
    resample,
    rsmp,
    tnr,
    to_tune,
    tsk,
)
from tests.tasks import panel_frame, panel_task, series_task

CV = rsmp("fcst.cv", folds=3, horizon=4, step_size=2)
WALKS = pf.as_learner(ppl("fcst.local", lrn("fcst.random_walk")))


def test_scores_by_fold_and_by_series():
    frame = panel_frame().rename(columns={"id": "fold"})
    result = resample(pf.as_task_fcst(frame, "y", "month", "fold"), WALKS, CV)
    series = [part["y"].to_numpy() for _, part in frame.groupby("fold")]
    errors = np.array([[np.abs(y[cut:][:4] - y[cut - 1]).mean() for y in series] for cut in (-8, -6, -4)])
    assert_allclose(result.score("regr.mae")["regr.mae"], errors.mean(axis=1))
    by_series = result.score("regr.mae", by="series")
    assert by_series["fold"].tolist() == ["s0000", "s0001", "s0002"]
    assert_allclose(by_series["regr.mae"], errors.mean(axis=0))
    assert result.prediction().score("regr.mae").iloc[0] == pytest.approx(errors.mean())
    assert result.to_frame()["iteration"].tolist() == [1] * 12 + [2] * 12 + [3] * 12
    assert not CV.is_instantiated
    assert not WALKS.is_trained


def test_a_multi_step_backtest_of_a_plain_graph_warns():
    graph = po("fcst.lags") >> lrn("regr.lm")
    with pytest.warns(PyfcstopsWarning, match="sees the test targets"):
        resample(tsk("lynx"), graph, CV)
    assert resample(tsk("lynx"), graph, rsmp("fcst.cv")).iters == 5


def test_workers_change_no_result_and_their_warnings_arrive():
    task, learner = panel_task(lengths=(40, 40, 22)), recursive_forecaster(Ridge(), lags=15)
    learner = pf.as_learner(ppl("fcst.local", learner, fallback=lrn("fcst.mean"), n_jobs=2))
    results = []
    for n_jobs in (1, 2):
        with pytest.warns(PyfcstopsWarning, match="fallback took over for 's0002'"):
            results.append(resample(task, learner, CV, n_jobs=n_jobs))
    pd.testing.assert_frame_equal(*(result.to_frame() for result in results))
    assert results[1].failures[["series", "iteration"]].to_numpy().tolist() == [["s0002", 1]]


def test_search_limits_follow_the_work_into_other_processes():
    from pyfcstops.models import StepwiseContext

    with StepwiseContext(max_steps=2), pytest.warns(PyfcstopsWarning, match="max_steps"):
        pf.as_learner(ppl("fcst.local", lrn("fcst.auto_arima"), n_jobs=2)).train(tsk("lungdeaths"))


def test_the_progress_bar(capsys):
    resample(tsk("lynx"), lrn("fcst.mean"), CV)
    assert not capsys.readouterr().err
    resample(tsk("lynx"), lrn("fcst.mean"), CV, progress=True)
    assert "3/3" in capsys.readouterr().err


def test_a_benchmark_is_its_backtests():
    tasks, learners = [tsk("lynx"), tsk("usaccdeaths")], pf.lrns(["fcst.mean", "fcst.snaive"])
    result = pf.benchmark(pf.benchmark_grid(tasks, learners, CV), store_models=True)
    table = result.aggregate(["fcst.mase"])
    assert table["fcst.mase"].tolist() == [
        resample(t, x, CV).aggregate("fcst.mase").iloc[0] for t in tasks for x in learners
    ]
    assert table["task_id"].tolist() == ["lynx", "lynx", "usaccdeaths", "usaccdeaths"]
    assert len(result.score()) == 12
    assert len(result.resample_result(1).learners[0].model.y) == 106


def test_measures_equal_forecasts_accuracy(r):
    task = tsk("usaccdeaths")
    prediction = lrn("fcst.mean").train(task, range(1, 61)).predict(task, range(61, 73))
    code = "as.list(accuracy(meanf(window(USAccDeaths, end = c(1977, 12)), 12), USAccDeaths)[2, ])"
    ours = prediction.score(
        ["regr.rmse", "regr.mae", "fcst.mpe", "regr.mape", "fcst.mase", "fcst.acf1"], task
    ) * [1, 1, 1, 100, 1, 1]
    assert_allclose(ours, [r(code)[name][0] for name in ("RMSE", "MAE", "MPE", "MAPE", "MASE", "ACF1")])


def test_the_scale_of_daily_data_is_weekly():
    task = pf.as_task_fcst({"day": pd.date_range("2024", periods=30), "y": np.arange(30.0)})
    prediction = lrn("fcst.random_walk").train(task, range(1, 30)).predict(task, [30])
    assert_allclose(
        prediction.score(["fcst.mase", msr("fcst.mase", period=2, id="two")], task), [1 / 7, 1 / 2]
    )


def test_a_score_that_passes_over_missing_predictions_warns():
    task = tsk("lynx")
    with pytest.warns(PyfcstopsWarning, match="1 of 114 predictions are missing"):
        lrn("fcst.random_walk").train(task).predict(task).score("fcst.wape")


def test_missing_and_zero_truths():
    task = series_task([1, 3, np.nan, 0, 5])
    prediction = lrn("fcst.mean").train(task, [1, 2]).predict(task, [3, 4, 5])
    assert prediction.score("regr.mae").iloc[0] == 2.5
    with pytest.warns(PyfcstopsWarning, match="undefined"):
        assert np.isnan(prediction.score("regr.mape").iloc[0])


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: CV.clone().instantiate(tsk("lynx")).test_set(0), "numbered from 1"),
        (lambda: CV.test_set(1), "not instantiated"),
        (lambda: CV.clone().instantiate(panel_task(lengths=(30, 9))), "there are 9 in series 's0001'"),
        (lambda: rsmp("fcst.holdout").instantiate(tsk("lynx")), "either `ratio` or `n`"),
        (lambda: pf.partition(tsk("lynx"), [0.5, 0.5]), "less than 1"),
        (
            lambda: resample(tsk("wineind"), lrn("fcst.mean"), CV.clone().instantiate(tsk("lynx"))),
            "other rows",
        ),
        (
            lambda: resample(tsk("lynx"), lrn("fcst.mean"), CV).aggregate("fcst.winkler"),
            'predict_type="quantiles"',
        ),
        (
            lambda: resample(tsk("lynx"), lrn("fcst.mean", quantiles=0.5), CV).aggregate("fcst.msis"),
            "0.025 and 0.975",
        ),
        (
            lambda: resample(tsk("lynx"), lrn("fcst.mean"), CV).predictions()[0].score("fcst.mase"),
            "Pass `task=`",
        ),
        (lambda: resample(tsk("lynx"), lrn("fcst.random_walk", lag=200), CV), "Split 1 of task 'lynx'"),
        (lambda: pf.forecast(lrn("fcst.mean").train(tsk("lynx"))).score(), "no true values"),
        (lambda: po("fcst.fourier", K=to_tune(0, 3)), "`K` must be"),
        (lambda: po("fcst.fourier", K=to_tune(1, 3)).train(tsk("wineind")), "auto_tuner"),
        (lambda: auto_tuner(tnr("tpe"), lrn("fcst.mean"), CV), "nothing to tune"),
        (
            lambda: auto_tuner(tnr("tpe"), lrn("fcst.mean", biasadj=to_tune()), CV).train(tsk("lynx")),
            "never ends",
        ),
    ],
)
def test_mistakes_are_explained(act, message):
    with pytest.raises(InputError, match=message):
        act()


def third_harmonic():
    t = np.arange(1, 97)
    return series_task(5 * np.sin(np.pi * t / 2) + np.random.default_rng(0).normal(0, 0.1, 96), freq=12)


@pytest.mark.parametrize("tuner", ["grid_search", "random_search", "tpe"])
def test_tuning_finds_operator_and_learner_parameters(tuner):
    task, graph = (
        third_harmonic(),
        po("fcst.fourier", K=to_tune(1, 3)) >> lrn(Ridge(), alpha=to_tune([0.001, 1000])),
    )
    tuned = auto_tuner(tnr(tuner), graph, CV, msr("regr.rmse"), term_evals=20).train(task)
    best = po("fcst.fourier", K=3) >> lrn(Ridge(alpha=0.001))
    score = resample(task, best, CV).aggregate("regr.rmse").iloc[0]
    assert tuned.tuning_result == {"fcst.fourier.K": 3, "ridge.alpha": 0.001, "regr.rmse": score}
    assert len(tuned.archive) == (6 if tuner == "grid_search" else 20)
    assert_allclose(pf.forecast(tuned).response, pf.forecast(pf.as_learner(best).train(task)).response)


def test_a_setting_that_fails_is_recorded_and_a_measure_can_be_maximised():
    graph = po("fcst.fourier", K=to_tune([1, 3, 9])) >> lrn("regr.lm")
    with pytest.warns(PyfcstopsWarning, match="1 of 3 settings failed"):
        tuned = auto_tuner(tnr("grid"), graph, CV, "fcst.mdv").train(third_harmonic())
    assert tuned.archive["error"].notna().tolist() == [False, False, True]
    assert tuned.tuning_result["fcst.fourier.K"] == 3


def test_a_tuned_forecaster_gives_quantiles_inside_a_backtest():
    learner = recursive_forecaster(
        lrn("regr.glmnet", s=to_tune(0.01, 10, logscale=True)), lags=to_tune([[1], [1, 2]])
    )
    tuned = auto_tuner(tnr("grid_search", resolution=2), learner, CV, predict_type="quantiles")
    result = resample(tsk("lynx"), tuned, rsmp("fcst.holdout", n=-3), store_models=True)
    assert result.aggregate("fcst.coverage").iloc[0] == 1
    assert_allclose(sorted(set(result.learners[0].archive["regr.glmnet.s"])), [0.01, 10])


def test_whole_bounds_do_not_make_a_real_parameter_whole():
    learner = lrn("fcst.mean", lambda_=pf.to_tune(0, 1))
    tuned = pf.auto_tuner(pf.tnr("grid_search", resolution=5), learner, pf.rsmp("fcst.holdout", n=-12))
    assert tuned.train(tsk("airpassengers")).archive["lambda_"].tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_a_tuner_that_fell_back_says_why_it_has_no_archive():
    learner = lrn("fcst.random_walk", lag=pf.to_tune([500, 600]))
    tuned = pf.auto_tuner(pf.tnr("grid"), learner, pf.rsmp("fcst.holdout", n=-12), fallback=lrn("fcst.mean"))
    with pytest.warns(pf.PyfcstopsWarning, match="fallback"):
        tuned.train(tsk("lynx"))
    for name in ("archive", "tuning_result"):
        with pytest.raises(pf.InputError, match="fallback took over"):
            getattr(tuned, name)


def test_filtering_a_pooled_prediction_keeps_every_fold_of_a_row():
    task = tsk("lungdeaths")
    pooled = pf.resample(
        task, pf.ppl("fcst.local", lrn("fcst.random_walk")), pf.rsmp("fcst.cv", folds=3, horizon=3)
    )
    kept = pooled.prediction().filter([70, 144])
    assert kept.row_ids.tolist() == [70, 70, 70, 144]
    assert kept.response.tolist() == task.truth([67, 68, 69, 141]).tolist()


def splitting(bounds):
    return type("Own", (pf.Resampling,), {"_bounds": lambda self, task, sizes: bounds(sizes)})()


def test_every_split_of_a_resampling_of_ones_own_is_run_and_may_have_a_gap():
    own, task = splitting(lambda n: [(0, n - 2, n - 1), (0, n - 5, n - 1, n)]), tsk("lynx")
    pooled = pf.resample(task, lrn("fcst.random_walk"), own).prediction()
    assert pooled.row_ids.tolist() == [113, 114]
    assert pooled.response.tolist() == task.truth([109, 112])[::-1].tolist()


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (lambda n: [(0, n * 0.8, n)], "whole number"),
        (lambda n: [(0, n)], "three or four"),
        (lambda n: [(-24, n - 3, n)], "negative"),
        (lambda n: [(0, n - 1, n - 3, n)], "tests rows that it trains on"),
    ],
)
def test_wrong_bounds_are_refused(bounds, message):
    with pytest.raises(pf.InputError, match=message):
        splitting(bounds).instantiate(tsk("lynx"))


def test_a_series_that_a_split_does_not_test_is_named():
    with pytest.warns(pf.PyfcstopsWarning, match="no rows to test in series 'female'"):
        pf.rsmp("fcst.holdout", n=60).instantiate(tsk("lungdeaths").filter(range(20, 145)))


@pytest.mark.parametrize(
    ("key", "effect"), [("regr.rmse", "is missing too"), ("fcst.wape", "does not cover them")]
)
def test_the_warning_of_missing_predictions_says_what_became_of_the_score(key, effect):
    fitted = lrn("fcst.snaive").train(tsk("airpassengers")).predict(tsk("airpassengers"))
    with pytest.warns(pf.PyfcstopsWarning, match=f"12 of 144 predictions are missing, so the score {effect}"):
        assert np.isnan(fitted.score(key).iloc[0]) == (key == "regr.rmse")
