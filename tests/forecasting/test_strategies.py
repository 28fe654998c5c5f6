import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import (
    InputError,
    PyfcstopsWarning,
    as_learner,
    direct_forecaster,
    forecast,
    gunion,
    lrn,
    po,
    ppl,
    recursive_forecaster,
    tsk,
)
from pyfcstops.learners import LearnerRegr
from tests.tasks import panel_frame, panel_task, series_task, split_frame

LM = lrn("regr.lm")


class Spy(LearnerRegr):
    """Predicts a bounded function of its features, and notes every matrix that it is asked about."""

    seen = ()

    def _fit(self, X, y, names):
        return {"level": y.mean(), "spread": y.std() / 4}

    def _apply(self, X):
        Spy.seen += (X.copy(),)
        return self.model["level"] + self.model["spread"] * np.sin(X.sum(axis=1))


def every_kind_of_operator(k):
    """By key, graphs in which the operator meets the recursion. `k` varies their parameters."""
    lags, funs = po("fcst.lags", lags=[1, k + 1]), ["mean", "median", "sd", "min", "max", "sum"]
    return {
        "boxcox": lags >> po("boxcox"),
        "branch": po("branch", selection=2) >> gunion([po("fcst.rolling"), lags]) >> po("unbranch"),
        "colapply": lags >> po("colapply", applicator=np.sqrt),
        "copy": po("copy", 2) >> gunion([lags, po("fcst.fourier")]) >> po("featureunion"),
        "datefeatures": lags >> po("datefeatures", cyclic=True),
        "encode": lags >> po("encode"),
        "fcst.catch22": lags >> po("fcst.catch22") >> po("imputeconstant", constant=0),
        "fcst.feasts": lags >> po("fcst.feasts", features="feat_acf") >> po("imputeconstant", constant=0),
        "fcst.tsfeats": lags >> po("fcst.tsfeats", features="flat_spots"),
        "fcst.fourier": lags
        >> po("fcst.fourier", period=[12, 7.3], K=k % 3 + 1)
        >> po("fcst.fourier", id="b", period=5, phase="time"),
        "fcst.freq_seasonality": po("fcst.freq_seasonality", n=k),
        "fcst.lags": lags,
        "fcst.rolling": po("fcst.rolling", funs=funs, window_sizes=[k + 1, float("inf")], lag=k),
        "fcst.targetboxcox": po("fcst.targetboxcox", lower=0) >> lags,
        "fcst.targetdiff": po("fcst.targetdiff", lag=k) >> po("fcst.rolling", window_sizes=[2, float("inf")]),
        "fcst.targetscale": lags >> po("fcst.targetscale") >> po("fcst.rolling"),
        "fixfactors": lags >> po("fixfactors"),
        "imputeconstant": lags >> po("imputeconstant", constant=0),
        "imputemean": lags >> po("imputemean"),
        "imputemedian": lags >> po("imputemedian"),
        "imputeoor": lags >> po("imputeoor"),
        "mean_lag": lags >> po("scale") >> po("mean_lag", lag=[k, 7], n_lags=2, cols=["y", "x", "y_lag_1"]),
        "missind": lags >> po("missind", which="all", type="numeric", affect_columns="x"),
        "mutate": lags >> po("mutate", mutation={"a": "~ x * y_lag_1"}) >> po("mean_lag", lag=k, cols="a"),
        "nop": po("nop") >> lags,
        "pca": lags >> po("pca", rank=2),
        "scalerange": lags >> po("scalerange"),
        "yeojohnson": lags >> po("yeojohnson"),
        "removeconstants": lags >> po("removeconstants"),
        "select": lags >> po("select", selector=pf.selector_fcst_lags()),
        "targetmutate": po("targetmutate", trafo=np.log, inverter=np.exp) >> lags,
    }


def test_the_stepping_property_covers_every_operator_on_tasks():
    covered = {
        op.key for graph in every_kind_of_operator(1).values() for op in pf.as_graph(graph).pipeops.values()
    }
    on_predictions = {"fcst.avg", "fcst.splitkey", "fcst.unitekey", "learner", "regravg", "targetinvert"}
    assert covered | on_predictions == {pf.mlr_pipeops.factory(key).key for key in pf.mlr_pipeops}


@pytest.mark.parametrize("key", every_kind_of_operator(1))
@settings(max_examples=4)
@given(seed=st.integers(0, 999), k=st.integers(1, 4), h=st.integers(2, 9))
def test_each_steps_features_equal_the_batch_features_of_the_extended_series(key, seed, k, h):
    graph, frame = pf.as_graph(every_kind_of_operator(k)[key]), panel_frame(seed=seed, regressor=True)
    early, late = split_frame(frame, h)
    extra = {"datefeatures": "month", "encode": "id"}.get(key, [])
    train = panel_task(early).set_col_roles(extra, add_to="feature")
    Spy.seen = ()
    frame.loc[late.index, "y"] = forecast(
        recursive_forecaster(graph >> Spy()).train(train), h=h, newdata=late
    ).response
    graph.train(train)
    batch = graph.predict(panel_task(frame).set_col_roles(extra, add_to="feature").filter(late.index + 1))
    assert len(Spy.seen) == h  # one call a step, for all series
    assert_allclose(
        np.stack(Spy.seen, axis=1).reshape(3 * h, -1),
        batch.data().iloc[:, 1:].astype(float),
        rtol=1e-8,
        atol=1e-9,
    )


@pytest.mark.parametrize(
    "make", [recursive_forecaster, lambda *a, **k: direct_forecaster(*a, **k, horizons=10)]
)
def test_a_repeating_pattern_carries_on_exactly(make):
    with pytest.warns(PyfcstopsWarning, match="rank-deficient"):
        learner = make(LM, lags=range(1, 8)).train(series_task(np.tile(np.arange(1, 8), 8)))
    assert_allclose(forecast(learner, h=10).response, [1, 2, 3, 4, 5, 6, 7, 1, 2, 3], atol=1e-9)


def everything():
    features = gunion(
        [
            po("fcst.lags", lags=[1, 2]),
            po("mean_lag", lag=6, n_lags=2),
            po("fcst.rolling", funs="sd"),
            po("fcst.freq_seasonality", n=1),
        ]
    )
    return (
        po("fcst.targetboxcox")
        >> po("fcst.targetdiff")
        >> features
        >> po("featureunion")
        >> po("fcst.fourier")
        >> LM
    )


FORECASTERS = {
    "recursive": lambda: recursive_forecaster(everything()),
    "direct": lambda: direct_forecaster(everything(), horizons=8),
    "diff after the lags": lambda: direct_forecaster(
        po("fcst.lags") >> po("fcst.targetdiff") >> LM, horizons=8
    ),
    "around": lambda: as_learner(
        ppl("targettrafo", recursive_forecaster(LM, lags=[1, 3]), po("fcst.targetdiff", lag=2))
    ),
    "local": lambda: as_learner(ppl("fcst.local", recursive_forecaster(LM, lags=[1, 12]))),
    "recursive over local": lambda: recursive_forecaster(ppl("fcst.local", po("fcst.lags") >> LM)),
    "mixed": lambda: recursive_forecaster(
        gunion([po("fcst.lags") >> LM, ppl("fcst.local", lrn("fcst.tslm"))]) >> po("fcst.avg")
    ),
    "arima with lags": lambda: recursive_forecaster(
        ppl("fcst.local", po("mean_lag", lag=2) >> po("fcst.fourier") >> lrn("fcst.arima", order=[1, 0, 0]))
    ),
}


@pytest.mark.parametrize("name", FORECASTERS)
def test_test_targets_are_never_seen(name):
    frame = panel_frame(regressor=True)
    early, late = split_frame(frame, 8)
    learner = FORECASTERS[name]().train(panel_task(frame), early.index + 1)
    expected = forecast(learner, h=8, newdata=late.drop(columns="y")).response
    assert np.abs(expected / late["y"] - 1).median() < 0.35
    frame.loc[late.index, "y"] = 1e6
    task = panel_task(frame)
    assert_array_equal(learner.predict(task, late.index + 1).response, expected)
    assert_array_equal(learner.predict(task, late.index[5::8] + 1).response, expected[5::8])
    assert_array_equal(learner.predict_newdata(late.iloc[::-1]).response, expected)


@pytest.mark.parametrize("name", [name for name in FORECASTERS if name != "around"])
def test_update_equals_one_step_prediction_from_the_same_values(name):
    frame = panel_frame(regressor=True)
    known, last = split_frame(frame, 1)
    early, new = split_frame(known, 7)
    learner = FORECASTERS[name]().train(panel_task(early))
    caught_up = forecast(learner, panel_task(known), h=1, newdata=last).to_frame()
    learner.update(new[new["id"] == "s0001"]).update(new[new["id"] != "s0001"])
    updated = forecast(learner, panel_task(early), h=1, newdata=last).to_frame()
    pd.testing.assert_frame_equal(updated, caught_up)
    assert updated["month"].tolist() == last["month"].tolist()
    if hasattr(learner, "horizons") or name in ("recursive", "recursive over local"):
        one_step = (
            as_learner(learner.graph).train(panel_task(early)).predict(panel_task(frame), last.index + 1)
        )
        assert_allclose(updated["response"], one_step.response, rtol=1e-9)


def test_update_keeps_what_was_learned_and_moves_the_origin():
    frame = tsk("airpassengers").view()
    graph = po("fcst.targetboxcox") >> po("fcst.lags", lags=[1, 12]) >> po("fcst.fourier") >> LM
    learner = recursive_forecaster(graph).train(pf.as_task_fcst(frame.iloc[:120]))
    coef, power = learner.native_model.coef, learner.model["fcst.targetboxcox"]["lambda"]
    ahead = forecast(learner.update(frame.iloc[120:127]), h=1).to_frame().iloc[0]
    assert learner.native_model.coef.equals(coef)
    assert learner.model["fcst.targetboxcox"]["lambda"] == power
    z, angle = (frame["passengers"].to_numpy() ** power - 1) / power, 2 * np.pi * 128 / 12
    by_hand = coef.to_numpy() @ [1, z[126], z[115], np.sin(angle), np.cos(angle)]
    assert (ahead["month"], ahead["response"]) == (
        pd.Timestamp("1959-08"),
        pytest.approx((by_hand * power + 1) ** (1 / power)),
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([119, 120], "up to 1958-12-01 already"),
        ([121], "1959-01-01 is absent"),
        ([120, 122], "no row for 1959-02-01"),
    ],
)
def test_update_takes_only_what_follows(rows, message):
    task = tsk("airpassengers")
    with pytest.raises(InputError, match=message):
        lrn("fcst.mean").train(task, range(1, 121)).update(task.view().iloc[rows])


def test_a_plain_graph_learner_uses_observed_values_and_else_its_own_forecasts():
    y = tsk("lynx").truth()
    y[[105, 106]] = np.nan
    task = series_task(y)
    learner = as_learner(po("fcst.lags") >> LM).train(task, range(1, 101))
    a, b = learner.native_model.coef
    expected = a + b * y[99:-1]
    expected[6] = a + b * expected[5]
    expected[7] = a + b * expected[6]
    assert_allclose(learner.predict(task, range(101, 115)).response, expected)


def test_one_step_prediction_through_differences_builds_on_the_observed_value():
    task = tsk("lynx")
    learner = as_learner(po("fcst.targetdiff") >> po("fcst.lags") >> LM).train(task, range(1, 101))
    (a, b), y = learner.native_model.coef, task.truth()
    assert_allclose(learner.predict(task).response[2:], y[1:-1] + a + b * np.diff(y)[:-1])


def test_fitted_values_come_back_on_the_original_scale():
    task = tsk("airpassengers")
    learner = as_learner(
        po("fcst.targetboxcox") >> po("fcst.targetdiff") >> lrn("fcst.arima", include_mean=False)
    )
    prediction = learner.train(task).predict(task)
    assert_allclose(prediction.response, np.append(np.nan, task.truth()[:-1]))
    assert_array_equal(prediction.truth, task.truth())


def test_a_direct_forecaster_shifts_its_windows_by_the_horizon():
    task = tsk("lynx")
    y = pd.Series(task.truth())
    means = y.rolling(3).mean()
    slope, intercept = np.polyfit(means.shift(4).dropna(), y[6:], 1)
    learner = direct_forecaster(po("fcst.rolling") >> LM, horizons=4).train(task)
    assert forecast(learner, h=4).response[3] == pytest.approx(intercept + slope * means.iloc[-1])
    with pytest.raises(InputError, match="5 step"):
        forecast(learner, h=5)


def test_a_direct_forecaster_may_skip_horizons():
    task = tsk("lynx")
    some, every = (direct_forecaster(LM, 1, horizons).train(task, range(1, 101)) for horizons in ([2, 5], 5))
    assert_array_equal(some.predict(task, [102, 105]).response, every.predict(task, [102, 105]).response)


def test_lags_inside_a_local_graph_never_mix_series():
    frame = panel_frame()
    local = recursive_forecaster(ppl("fcst.local", po("fcst.lags", lags=[1, 12]) >> LM)).train(
        panel_task(frame)
    )
    alone = [
        forecast(recursive_forecaster(LM, [1, 12]).train(panel_task(part)), h=4)
        for _, part in frame.groupby("id")
    ]
    assert_allclose(
        forecast(local, h=4).response, np.concatenate([prediction.response for prediction in alone])
    )


def test_only_the_series_of_the_task_are_forecast():
    task = panel_task()
    learner = recursive_forecaster(Ridge(), lags=[1, 2]).train(task)
    one = forecast(learner, task.clone().filter(range(61, 109)), h=3).to_frame()
    assert one["id"].tolist() == ["s0001"] * 3
    assert_allclose(one["response"], forecast(learner, h=3).response[3:6])


def test_branches_with_their_own_target_operators_are_averaged_on_the_original_scale():
    task, logged = tsk("lynx"), po("fcst.targetboxcox", lambda_=0) >> lrn("fcst.mean", id="geometric")
    learner = as_learner(gunion([logged, lrn("fcst.mean")]) >> po("fcstavg")).train(task)
    y = task.truth()
    assert forecast(learner, h=1).response == pytest.approx((np.exp(np.log(y).mean()) + y.mean()) / 2)


def test_a_forecaster_without_lags_warns():
    with pytest.warns(PyfcstopsWarning, match="Pass `lags=`"):
        recursive_forecaster(po("fcst.fourier") >> LM)


@pytest.mark.parametrize("key", ["fcst.targetscale", "fcst.targetdiff", "fcst.targetboxcox"])
@pytest.mark.parametrize(
    "make", [as_learner, recursive_forecaster, lambda g: direct_forecaster(g, horizons=4)]
)
def test_an_explicit_inverse_inside_a_strategy_acts_once(key, make):
    inner, task = po("fcst.lags", lags=[1, 2]) >> LM, tsk("airpassengers")
    implicit, explicit = (
        forecast(make(g).train(task), h=4) for g in (po(key) >> inner, ppl("targettrafo", inner, po(key)))
    )
    assert_array_equal(explicit.response, implicit.response)


@pytest.mark.filterwarnings("ignore:.*fallback took over")
@pytest.mark.parametrize(
    "learner",
    [
        recursive_forecaster(LM, lags=200, fallback=as_learner(po("fcst.lags") >> LM)),
        as_learner(
            ppl("fcst.local", lrn("fcst.random_walk", lag=200), fallback=as_learner(po("fcst.lags") >> LM))
        ),
        recursive_forecaster(
            ppl("fcst.local", po("fcst.lags", lags=200) >> LM, fallback=as_learner(po("fcst.lags") >> LM))
        ),
    ],
)
def test_a_fallback_sees_no_more_targets_than_its_learner(learner):
    task, train, test = tsk("lynx"), range(1, 101), range(101, 115)
    expected = recursive_forecaster(LM, lags=1).train(task, train).predict(task, test).response
    assert_allclose(learner.clone().train(task, train).predict(task, test).response, expected)


def test_each_series_restarts_inside_the_training_data_by_itself():
    task = tsk("lungdeaths")
    learner = recursive_forecaster(LM, lags=1, quantiles=0.9).train(task)
    alone = learner.predict(task, range(67, 73))
    assert_array_equal(learner.predict(task, [*range(67, 73), 100]).response[:6], alone.response)
    width = alone.quantiles["q0.9"] - alone.response
    assert width.iloc[3] > 1.2 * width.iloc[0]


@pytest.mark.parametrize(
    "dates", [["1961-01-01", "1961-01-02"], ["1961-01-01", "1961-04-01"], ["1961-01-01", "1961-02-15"]]
)
def test_new_rows_must_keep_the_trained_step(dates):
    learner, rows = (
        lrn("fcst.snaive").train(tsk("airpassengers")),
        {"month": pd.to_datetime(dates), "passengers": [1, 2]},
    )
    for act in (
        learner.predict,
        learner.predict_newdata,
        learner.update,
        lambda task: forecast(learner, task),
    ):
        with pytest.raises(InputError, match=r"contradict the step|no row for 1961-02-01"):
            act(pf.as_task_fcst(rows))


def test_calendar_features_keep_the_zone_of_the_training_data():
    times = pd.date_range("2024-01-01", periods=52, freq="h", tz="Europe/Berlin")
    task = pf.as_task_fcst({"t": times[:48], "y": times.hour[:48]}).set_col_roles("t", add_to="feature")
    learner = as_learner(po("datefeatures") >> po("select", selector="t.hour") >> LM).train(task)
    assert_allclose(
        learner.predict_newdata({"t": times[48:].tz_convert("UTC")}).response, range(4), atol=1e-9
    )
