import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import pyfcstops as pf
from pyfcstops import (
    InputError,
    PyfcstopsWarning,
    as_learner,
    forecast,
    lrn,
    models,
    po,
    ppl,
    recursive_forecaster,
    tsk,
)
from tests.tasks import panel_frame, panel_task, series_task, split_frame

FEW = {
    "regr.ranger": {"num_trees": 10},
    "regr.xgboost": {"nrounds": 10},
    "regr.lightgbm": {"num_iterations": 10},
    "fcst.auto_adam": {"model": "ANA", "distribution": "dnorm", "orders": {"ar": [1], "i": [0], "ma": [0]}},
    "fcst.bagged": {"num": 5},
}
NATIVE = [key for key in pf.mlr_learners if key.startswith("fcst.")]


@pytest.mark.parametrize("key", pf.mlr_learners.keys())
def test_every_learner_forecasts_with_quantiles_updates_and_pickles(key):
    task, learner = tsk("usaccdeaths"), lrn(key, **FEW.get(key, {}))
    learner = learner if key in NATIVE else recursive_forecaster(learner, lags=[1, 12])
    learner.quantiles = [0.1, 0.9]
    learner = pickle.loads(pickle.dumps(learner.train(task, range(1, 61)))).update(task.view().iloc[60:66])
    table = learner.predict(task, range(67, 70)).to_frame()
    assert list(table) == ["month", "row_ids", "truth", "q0.1", "q0.9", "response"]
    assert (table["q0.1"] < table["response"]).all()
    assert (table["response"] < table["q0.9"]).all()
    assert_allclose(table["response"], table["truth"], rtol=0.25)


@pytest.mark.parametrize(
    "key", [k for k in NATIVE if hasattr(lrn(k), "_function") and k != "fcst.structural"]
)
def test_a_learner_has_the_defaults_of_its_function(key):
    import inspect

    learner = lrn(key)
    signature = inspect.signature(getattr(models, learner._function)).parameters
    if key == "fcst.arfima":  # which passes these on
        signature = {**inspect.signature(models.auto_arima).parameters, **signature}
    given = learner._model_arguments(period=1)
    assert {name: signature[name].default for name in given if name != "period"} == {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in given.items()
        if name != "period"
    }


CHANGES = {
    "regr.rpart": {"cp": 0.3, "minsplit": 60, "minbucket": 1, "maxdepth": 1},
    "regr.ranger": {
        "num_trees": 3,
        "mtry": 3,
        "mtry_ratio": 1,
        "min_node_size": 50,
        "min_bucket": 20,
        "max_depth": 1,
        "sample_fraction": 0.3,
        "splitrule": "extratrees",
        "seed": 1,
    },
    "regr.glmnet": {"alpha": 0.2, "s": 50, "lambda_": 50, "standardize": False, "intercept": False},
    "regr.lightgbm": {
        "num_iterations": 3,
        "learning_rate": 0.5,
        "num_leaves": 2,
        "max_depth": 1,
        "min_data_in_leaf": 3,
        "feature_fraction": 0.4,
        "bagging_fraction": 0.5,
        "lambda_l1": 1e3,
        "lambda_l2": 50,
        "objective": "mae",
    },
    "regr.xgboost": {
        "nrounds": 3,
        "eta": 0.9,
        "max_depth": 1,
        "min_child_weight": 30,
        "subsample": 0.5,
        "colsample_bytree": 0.4,
        "gamma": 1e5,
        "alpha": 1e3,
        "lambda_": 50,
        "objective": "reg:absoluteerror",
    },
}


@pytest.mark.parametrize("key", CHANGES)
def test_rs_parameters_reach_the_python_library(key):
    def fitted(**params):
        return (
            lrn(key, **FEW.get(key, {}) | params).train(tsk("seatbelts")).predict(tsk("seatbelts")).response
        )

    usual = fitted()
    assert_array_equal(fitted(), usual)
    assert [
        name for name, value in CHANGES[key].items() if np.array_equal(fitted(**{name: value}), usual)
    ] == []


def test_any_scikit_learn_regressor_works():
    task, ridge = tsk("seatbelts"), Ridge(alpha=3)
    X, y = task.data(cols=task.feature_names), task.truth()
    assert_allclose(
        lrn(ridge, alpha=7).train(task).predict(task).response, Ridge(alpha=7).fit(X, y).predict(X)
    )
    assert (ridge.alpha, hasattr(ridge, "coef_")) == (3, False)
    by_name = make_pipeline(
        make_column_transformer((OneHotEncoder(), ["law"]), ("passthrough", ["kms"])), Ridge()
    )
    assert_allclose(lrn(by_name).train(task).predict(task).response, by_name.fit(X, y).predict(X))
    with pytest.raises(pf.InputTypeError, match="classifier"):
        lrn(LogisticRegression())


def test_lm_equals_r_on_factors_collinear_columns_and_missing_values(r):
    generator = np.random.default_rng(1)
    a, b, y = generator.normal(size=(3, 40))
    kind, y[3] = generator.choice(["u", "v", "w"], 40), np.nan
    expected = r(
        "d = data.frame(y, a, b, c = a - b, kind); m = lm(y ~ ., d); list(coef = coef(m), p = predict(m, d))",
        y=y,
        a=a,
        b=b,
        kind=kind,
    )
    task = series_task(y, a=a, b=b, c=a - b, kind=kind)
    with pytest.warns(PyfcstopsWarning) as raised:
        learner = lrn("regr.lm").train(task)
    assert ["1 of 40 rows" in str(raised[0].message), "'c' are left out" in str(raised[1].message)] == [
        True,
        True,
    ]
    assert list(learner.model.coef.index) == ["(Intercept)", "a", "b", "c", "kindv", "kindw"]
    assert_allclose(learner.model.coef, expected["coef"])
    assert_allclose(learner.predict(task).response, expected["p"])


def test_a_plain_trend_fits():
    t = np.arange(1.0, 31)
    learner = lrn("regr.lm").train(series_task(2 + 3 * t, trend=t + 1e6))
    assert forecast(learner, h=1, newdata={"t": [31], "trend": [31 + 1e6]}).response == pytest.approx(95)


@pytest.mark.parametrize(
    "learner", [lrn("fcst.tslm"), recursive_forecaster(lrn("regr.lm"), lags=1)], ids=["tslm", "lm"]
)
def test_future_regressors_are_matched_by_name_and_time(learner):
    task = tsk("seatbelts")
    future = task.view().iloc[186:].drop(columns="drivers")
    learner = learner.clone().train(task, range(1, 187))
    shuffled = future.iloc[[3, 0, 5, 1, 4, 2], ::-1]
    assert_array_equal(
        forecast(learner, h=6, newdata=shuffled).response, learner.predict(task, range(187, 193)).response
    )
    with pytest.raises(InputError, match=r"lacks the column.*'kms'"):
        forecast(learner, h=6, newdata=future.drop(columns="kms"))
    with pytest.raises(InputError, match="no row for 1984-09-01"):
        forecast(learner, h=6, newdata=future.drop(189))
    with pytest.raises(InputError, match="no row for 1984-09-01"):
        learner.predict_newdata(future.drop(189))
    with pytest.raises(InputError, match="future values of 'kms', 'petrol_price', 'law'"):
        forecast(learner, h=6)


def test_forecast_refuses_a_task_that_the_training_data_does_not_lead_into():
    learner = lrn("fcst.mean").train(tsk("airpassengers"))
    with pytest.raises(InputError, match="trained on 'passengers', not on 'count'"):
        forecast(learner, tsk("lynx"))
    with pytest.raises(InputError, match="trained up to 1960-12-01"):
        forecast(learner, tsk("airpassengers").filter(range(1, 100)))


def test_a_model_without_regressors_needs_none_to_forecast():
    learner = as_learner(ppl("fcst.local", po("fcst.targetscale") >> lrn("fcst.mean"))).train(
        panel_task(regressor=True)
    )
    assert_allclose(forecast(learner, h=1).response, panel_frame().groupby("id")["y"].mean())


@pytest.mark.parametrize("key", ["fcst.auto_arima", "fcst.ets"])
@pytest.mark.parametrize(
    ("y", "expected"), [([7] * 20, [7] * 3), ([0] * 20, [0] * 3), (range(1, 11), [11, 12, 13])]
)
def test_degenerate_series(key, y, expected):
    assert_allclose(forecast(lrn(key).train(series_task(list(y))), h=3).response, expected, atol=1e-3)


def test_daily_data_has_a_weekly_season_unless_told_otherwise():
    task = pf.as_task_fcst({"day": pd.date_range("2024", periods=20), "y": np.arange(20.0)})
    assert [
        forecast(lrn("fcst.snaive", period=period).train(task), h=1).response[0] for period in (None, 10)
    ] == [13, 10]


def test_a_model_of_one_series_points_to_the_local_pipeline():
    with pytest.raises(InputError, match=r'ppl\("fcst.local", lrn\("fcst.ets"\)\)'):
        lrn("fcst.ets").train(tsk("lungdeaths"))


def test_training_fixes_the_parameters_and_a_failure_leaves_no_model():
    learner = lrn("fcst.random_walk").train(tsk("lynx"))
    learner.lag = 500
    assert forecast(learner, h=1).response == [3396]
    with pytest.raises(InputError, match=r"fcst.random_walk"):
        learner.train(tsk("lynx"))
    assert learner.model is None
    with pytest.raises(pf.NotTrainedError):
        forecast(learner)


def test_one_bad_series_among_a_thousand():
    frame = panel_frame([8] * 1000)
    good = forecast(
        as_learner(ppl("fcst.local", lrn("fcst.mean", lambda_=0))).train(panel_task(frame)), h=1
    ).response
    frame.loc[8 * 617, "y"] = -5.0
    graph = po("fcst.targetboxcox", lambda_=0) >> lrn("fcst.mean")
    with pytest.raises(InputError, match="Series 's0617'"):
        as_learner(ppl("fcst.local", graph)).train(panel_task(frame))
    with pytest.warns(PyfcstopsWarning, match="fallback took over for 's0617'"):
        learner = as_learner(ppl("fcst.local", graph, fallback=lrn("fcst.random_walk"))).train(
            panel_task(frame)
        )
    good[617] = frame.loc[8 * 617 + 7, "y"]
    assert_allclose(forecast(learner, h=1).response, good)
    assert learner.failures[["series", "stage"]].to_numpy().tolist() == [["s0617", "train"]]


def test_a_fallback_takes_over_in_prediction_too():
    task = tsk("seatbelts")
    learner = lrn("fcst.tslm").encapsulate("evaluate", lrn("fcst.random_walk")).train(task, range(1, 192))
    with pytest.warns(PyfcstopsWarning, match="'kms' is missing at 1984-12-01"):
        prediction = learner.predict_newdata(task.view().iloc[191:].assign(kms=np.nan))
    assert prediction.response == task.truth()[190]


def test_a_fallback_takes_over_a_missing_forecast_and_a_failed_update():
    frame = panel_frame()
    frame.loc[59, "y"] = np.nan
    walk = (
        po("fcst.targetboxcox", lambda_=0) >> po("fcst.targetdiff") >> lrn("fcst.arima", include_mean=False)
    )
    learner = as_learner(ppl("fcst.local", walk, fallback=lrn("fcst.mean"))).train(panel_task(frame))
    with pytest.warns(PyfcstopsWarning, match="took over for 's0000'"):
        assert_allclose(
            forecast(learner, h=1).response, [frame["y"][:59].mean(), frame["y"][107], frame["y"][161]]
        )
    with pytest.warns(PyfcstopsWarning, match="took over for 's0002'"):
        learner.update(pf.generate_newdata(panel_task(frame)).assign(y=[1, 1, -1]))


def test_the_response_can_be_a_quantile():
    prediction = forecast(lrn("fcst.random_walk", quantile_response=0.8).train(tsk("lynx")))
    assert_array_equal(prediction.response, prediction.quantiles["q0.8"])


def test_a_forecast_that_is_missing_is_not_silent():
    early, late = split_frame(panel_frame(regressor=True), 2)
    learner = recursive_forecaster(Ridge(), lags=1).train(panel_task(early))
    with pytest.warns(PyfcstopsWarning, match="missing for series 's0002'"):
        forecast(learner, h=2, newdata=late.assign(x=[1, 1, 1, 1, np.nan, 1]))


def test_a_key_named_like_a_predictions_column_is_a_named_clash():
    task = pf.as_task_fcst(panel_frame().rename(columns={"id": "truth"}), "y", "month", "truth")
    with pytest.raises(InputError, match="'truth' clashes"):
        lrn("regr.featureless").train(task).predict(task).to_frame()


def test_a_prediction_can_be_filtered_and_pickled():
    task = tsk("lungdeaths")
    prediction = lrn("regr.featureless", quantiles=0.3).train(task).predict(task)
    part = pickle.loads(pickle.dumps(prediction.clone().filter([80, 3])))
    pd.testing.assert_frame_equal(part.to_frame(), prediction.to_frame().iloc[[2, 79]].reset_index(drop=True))


def test_keyed_series_share_a_structural_season():
    parts = (
        models.LevelTrend(order=1)
        + models.FrequencySeasonality(12, 2, share_states=True)
        + models.MeasurementError()
    )
    frame = tsk("lungdeaths").view().iloc[9:]
    early, late = frame[frame["month"] < "1979-07"], frame[frame["month"] >= "1979-07"]
    wide = frame.pivot(index="month", columns="sex", values="deaths")
    joint = models.structural(wide.iloc[:66], parts)
    learner = lrn("fcst.structural", components=parts, quantiles=0.9).train(pf.as_task_fcst(early, key="sex"))
    for rows in (None, late):
        if rows is not None:
            learner.update(rows), joint.update(wide.iloc[66:])
        table, expected = forecast(learner, h=3).to_frame(), joint.forecast(3, level=80)
        assert_allclose(
            table[["response", "q0.9"]], pd.concat([expected["female"], expected["male"]])[["mean", "hi80"]]
        )


def test_the_seasonal_feature_beats_fourier_terms_on_a_drifting_season():
    t, noise = np.arange(400), np.random.default_rng(0).normal(0, 0.2, 400)
    task = series_task(10 + 3 * np.sin(2 * np.pi * t / 12 + t / 100) + noise, freq=12)
    errors = [
        recursive_forecaster(op >> lrn("regr.lm"), lags=7)
        .train(task, range(1, 389))
        .predict(task, range(389, 401))
        .score()
        .iloc[0]
        for op in (po("fcst.freq_seasonality", n=1), po("fcst.fourier"))
    ]
    assert errors[0] < errors[1]


def test_a_parameter_of_an_inner_object_is_an_attribute_too():
    ridge, step, direct = (
        lrn(Ridge()),
        pf.po(lrn("fcst.random_walk")),
        pf.direct_forecaster(lrn("regr.lm"), 1, 2),
    )
    ridge.alpha, step.lag, direct.lags = 1000.0, 12, [1, 2]
    assert ridge.train(tsk("seatbelts")).native_model.alpha == ridge.alpha == 1000
    assert (step.learner.lag, direct.lookback) == (12, 2)
    with pytest.raises(pf.InputError, match="`lag` must be"):
        step.lag = 0
    with pytest.raises(AttributeError, match="alhpa"):
        _ = ridge.alhpa


def test_series_whose_labels_coincide_keep_their_own_models():
    rows = {
        "a": ["x:y"] * 3 + ["x"] * 6,
        "b": ["z"] * 3 + ["y:z"] * 3 + ["z"] * 3,
        "t": [1, 2, 3] * 3,
        "y": range(9),
    }
    learner = pf.as_learner(pf.ppl("fcst.local", lrn("fcst.mean"))).train(
        pf.as_task_fcst(rows, "y", "t", ["a", "b"])
    )
    means = {label: model.y.mean() for label, model in learner.native_model.items()}
    assert means == {"'x':'y:z'": 4, "x:z": 7, "'x:y':'z'": 1}
