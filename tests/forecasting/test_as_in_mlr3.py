"""Everyday calls of mlr3. The numbers come from mlr3forecast, in the versions of r_reference/README.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pyfcstops as pf
from pyfcstops import as_learner, direct_forecaster, forecast, gunion, lrn, po, ppl, recursive_forecaster, tsk
from pyfcstops.r import to_r

AIR, BELTS, LM = tsk("airpassengers"), tsk("seatbelts"), lrn("regr.lm")


def ahead(learner, task, n, h):
    return learner.train(task, range(1, n + 1)).predict(task, range(n + 1, n + h + 1))


def indexed(**columns):
    return pf.as_task_fcst(pd.DataFrame(columns).assign(t=lambda frame: frame.index + 1), "y", "t")


def test_fixed_coefficients_follow_the_order_of_rs_regressors():
    learner = lrn("fcst.arima", order=[1, 0, 0], fixed=[np.nan, np.nan, np.nan, 0, np.nan])
    assert_allclose(
        ahead(learner, BELTS, 180, 3).response, [1531.270828, 1555.995954, 1525.747203], rtol=1e-4
    )
    assert BELTS.feature_names == ["kms", "petrol_price", "law"]


def test_lm_drops_the_collinear_regressor_that_r_drops():
    promo = [0, 1] * 4
    task = indexed(y=[10, 15, 11, 16, 9, 14, 10, 15, 12, 11], promo=[*promo, 1, 0], holiday=[*promo, 0, 1])
    with pytest.warns(pf.PyfcstopsWarning, match="'promo' are left out"):
        assert_allclose(ahead(LM.clone(), task, 8, 2).response, [10, 15])


ORDERS = {
    "B a e f z": [
        po("nop"),
        po("scale", affect_columns=pf.selector_name("B")),
        po("removeconstants"),
        po("fixfactors"),
        po("imputemean", affect_columns=pf.selector_name("z")),
    ],
    "e f B a z": [po("scale")],
    "B e f z a": [po("imputemean")],
    "e f B a y_lag_1 y_lag_3 z": [po("fcst.lags", lags=[3, 1]) >> po("scale")],
    "B a z S1_4 C1_4 e f": [po("fcst.fourier") >> po("encode", method="treatment")],
    "z B a e f": [
        po(key, affect_columns=pf.selector_name("z")) for key in ("scale", "removeconstants", "encode")
    ],
    "PC1 B a e f": [po("pca", affect_columns=pf.selector_name("z"))],
    "a e f z n B": [po("mutate", mutation={"n": "~ z^2", "B": "~ 2 * B"})],
    "z n B a e f": [po("mutate", mutation={"n": "~ z^2"}, affect_columns=pf.selector_name("z"))],
    "B a e f z S1_4 C1_4": [gunion([po("fcst.fourier"), po("nop")]) >> po("featureunion")],
}


def unsorted_frame():
    values = np.random.default_rng(0).uniform(size=(4, 30))
    values[3, 0] = np.nan
    columns = {
        "t": range(30),
        "y": values[0],
        "z": values[1],
        "f": list("uuv" * 10),
        "B": values[2],
        "a": values[3],
    }
    return pd.DataFrame(columns | {"e": list("uv" * 15)})


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize(("order", "graph"), [(order, graph) for order in ORDERS for graph in ORDERS[order]])
def test_regressors_reach_a_model_in_rs_order(order, graph):
    frame = unsorted_frame()
    one, keyed = (
        pf.as_task_fcst(frame, "y", "t", freq=4),
        pf.as_task_fcst(frame.assign(id="a"), "y", "t", "id", 4),
    )
    local = as_learner(graph >> ppl("fcst.local", LM)).train(keyed).native_model["a"]
    for model in (as_learner(graph >> LM).train(one).native_model, local):
        assert [name.removesuffix("v") for name in model.coef.index[1:]] == order.split()


@pytest.mark.parametrize("order", ORDERS)
def test_those_orders_are_rs(order, mlr3):
    columns = {name: values.to_numpy() for name, values in unsorted_frame().select_dtypes("number").items()}
    frame = "data.frame(t, y, z, f = gl(2, 1, 30), B, a, e = gl(2, 15))"
    task = f'as_task_fcst({frame}, target = "y", order = "t", freq = 4)'
    for graph in ORDERS[order]:
        found = mlr3(f"as_graph({to_r(graph)})$train({task})[[1]]$feature_names", **columns)["value"]
        assert found.tolist() == order.split()


def test_only_the_selected_branch_says_what_is_predicted():
    other = lrn("fcst.theta", quantiles=[0.2, 0.8], quantile_response=0.8)
    learner = as_learner(ppl("branch", {"a": lrn("fcst.mean"), "b": other}))
    assert_allclose(ahead(learner, AIR, 132, 2).response, 262.4924242)
    learner.param_set.set_values({"branch.selection": "b"})
    assert learner.predict(AIR, [133]).quantiles is None  # the selection waits for the next training
    assert ahead(learner, AIR, 132, 2).to_frame().equals(ahead(other, AIR, 132, 2).to_frame())


def test_learners_that_disagree_on_the_response_get_a_warning():
    low, high = lrn("fcst.mean", quantile_response=0.1), lrn("fcst.theta", quantile_response=0.9)
    with pytest.warns(pf.PyfcstopsWarning, match="differ in `quantile_response`"):
        as_learner(gunion([low, high]) >> po("fcst.avg")).train(AIR)


def test_a_recursive_path_inside_a_differenced_target_is_summed_up():
    inner = recursive_forecaster(LM, lags=[1, 2])
    path = (
        as_learner(ppl("targettrafo", inner, po("fcst.targetdiff"))).train(AIR).predict(AIR, [142, 143, 144])
    )
    assert_allclose(np.diff(path.response), np.diff([400.3242827, 413.2070913, 427.5304074]), rtol=1e-7)
    # R starts the sum from the last training value, 432, and not from the one before these rows.
    assert path.response[0] == pytest.approx(400.3242827 - 432 + AIR.truth([141])[0])


def test_a_direct_forecaster_predicts_new_rows_at_its_horizons_alone():
    task = AIR.clone().filter(range(1, 139))
    learner = direct_forecaster(LM, lags=[1, 2, 3], horizons=[2, 4]).train(task)
    prediction = learner.predict_newdata(pf.generate_newdata(task, 4).iloc[[1, 3]], task)
    assert_allclose(prediction.response, [536.3752982, 492.70547], rtol=1e-8)
    with pytest.raises(pf.InputError, match="No model was trained for 3 step"):
        learner.predict_newdata(pf.generate_newdata(task, 4).iloc[[2]])


def test_it_does_so_in_a_panel_with_regressors():
    frame = tsk("lungdeaths").view().assign(x=np.cos(np.arange(144)))
    task = pf.as_task_fcst(frame, "deaths", "month", "sex")
    learner = direct_forecaster(LM, 1, [2, 4]).train(task, [*range(1, 61), *range(73, 135)])
    rows = [62, 64, 138]
    assert_allclose(learner.predict_newdata(frame.loc[rows]).response, learner.predict(task, rows).response)


def test_a_direct_forecaster_shows_and_names_its_settings():
    learner = direct_forecaster(LM, lags=[1, 2], horizons=7)
    assert "horizons=7" in repr(learner)
    assert "graph=" not in repr(learner)
    learner.param_set.set_values({"fcst.lags.lags": [1, 12]})
    assert (
        learner.param_set.values["fcst.lags.lags"]
        == learner.param_set.values["lags"]
        == learner.lags
        == [1, 12]
    )


def test_lags_add_to_those_of_the_graph():
    learner = recursive_forecaster(po("fcst.lags", lags=[1, 2]) >> LM, lags=12)
    assert_allclose(ahead(learner, AIR, 132, 2).response, [402.9370737, 382.8730982])


def test_encapsulate_takes_every_method_of_r():
    assert lrn("fcst.random_walk").encapsulate("callr", lrn("fcst.mean")).fallback.key == "fcst.mean"


def test_ppl_sets_the_parameters_of_its_operators():
    graph = ppl(
        "targettrafo", lrn("fcst.mean"), **{"targetmutate.trafo": np.log, "targetmutate.inverter": np.exp}
    )
    assert_allclose(ahead(as_learner(graph), AIR, 132, 1).response, 241.41949)


@pytest.mark.parametrize(
    "model",
    [
        lrn("regr.rpart"),
        lrn("regr.ranger", num_trees=20, mtry=2),
        lrn("regr.lightgbm"),
        lrn("regr.xgboost", nrounds=9),
    ],
    ids=lambda model: model.id,
)
def test_importance(model):
    task = AIR.clone().cbind({"kind": list("uvw") * 48})
    importance = recursive_forecaster(model, lags=[5, 12]).train(task).importance()
    assert importance.index[0] == "passengers_lag_12"
    assert set(importance.index) == {"kind", "passengers_lag_5", "passengers_lag_12"}
    assert importance.sum() == pytest.approx(1)


def test_the_learners_inside():
    learner = as_learner(po("fcst.fourier") >> ppl("branch", [LM, lrn("fcst.mean")]))
    assert (learner.base_learner().id, learner.base_learner().is_trained) == ("regr.lm", False)
    assert learner.train(AIR).base_learner().model is learner.native_model
    with pytest.raises(pf.InputError, match="gives no importance"):
        learner.importance()
    with pytest.raises(pf.InputError, match="one learner for each series"):
        as_learner(ppl("fcst.local", lrn("fcst.mean"))).train(tsk("lungdeaths")).base_learner()


def test_a_direct_forecaster_has_a_model_for_each_horizon():
    learner, y = direct_forecaster(LM, 1, [1, 3]).train(AIR), AIR.truth()
    assert learner.native_model is learner.native_models[1]
    assert_allclose(learner.native_models[3].coef[::-1], np.polyfit(y[:-3], y[3:], 1))
    assert list(direct_forecaster(lrn("regr.rpart"), 1, 2).train(AIR).importance()) == ["h1", "h2"]
    assert len(forecast(learner, h=1)) == 1


def weighted(task, role="weights_learner"):
    return task.clone().cbind({"w": task.row_ids % 3}).set_col_roles("w", roles=role)


@pytest.mark.parametrize(
    "model", [LM, lrn(make_pipeline(StandardScaler(), Ridge(50))), lrn("regr.glmnet", s=30)], ids=repr
)
def test_a_weight_counts_as_so_many_copies_of_its_row(model):
    frame = BELTS.view()
    repeated = frame.loc[frame.index.repeat(frame.index % 3)].assign(month=range(192))
    expected = model.clone().train(pf.as_task_fcst(repeated, "drivers", "month")).native_model
    found = model.clone().train(weighted(BELTS)).native_model
    coefficients = [fit.coef if model is LM else fit[-1].coef_ for fit in (found, expected)]
    assert_allclose(*coefficients, rtol=1e-6)


def test_weights_reach_local_models_and_backtests_but_are_not_needed_later():
    task, graph = weighted(tsk("lungdeaths")), po("fcst.lags") >> LM
    local = recursive_forecaster(po("fcst.lags") >> ppl("fcst.local", LM), quantiles=0.9).train(task)
    alone = recursive_forecaster(graph).train(task, range(1, 73))
    assert_allclose(forecast(local, h=2).response[:2], forecast(alone, h=2).response)
    alone.update(pf.generate_newdata(task, 1)[:1].assign(deaths=500))


@pytest.mark.parametrize(
    "model", [lrn("fcst.ets"), lrn(KNeighborsRegressor()), as_learner(po("nop") >> lrn("fcst.mean"))]
)
def test_weights_that_cannot_be_used_are_refused(model):
    with pytest.raises(pf.InputError, match="cannot use weights"):
        model.train(weighted(BELTS))


def test_a_measure_that_cannot_use_weights_says_so():
    prediction = ahead(lrn("fcst.mean"), weighted(AIR, "weights_measure"), 132, 12)
    assert prediction.to_frame()["weights"].tolist() == [1, 2, 0] * 4
    with pytest.raises(pf.InputError, match="cannot use weights"):
        prediction.score("fcst.wape")
    plain = ahead(lrn("fcst.mean"), AIR, 132, 12).score("fcst.wape")
    assert prediction.score(pf.msr("fcst.wape", use_weights="ignore")).equals(plain)


@pytest.mark.parametrize("values", [-1.0, np.nan, "heavy"])
def test_weights_must_be_numbers_from_0(values):
    with pytest.raises(pf.InputError, match="finite numbers from 0"):
        AIR.clone().cbind({"w": [values] * 144}).set_col_roles("w", roles="weights_learner")


def test_a_scaled_measure_has_no_micro_average():
    result = pf.resample(AIR, lrn("fcst.mean"), pf.rsmp("fcst.cv", folds=2))
    with pytest.raises(pf.InputError, match='use average="macro"'):
        result.aggregate(pf.msr("fcst.mase", average="micro"))


def test_standard_errors_are_given_or_refused():
    walk = forecast(lrn("fcst.random_walk", predict_type="se").train(AIR), h=4).to_frame()
    assert_allclose(walk["se"], np.sqrt(np.mean(np.diff(AIR.truth()) ** 2) * np.arange(1, 5)))
    assert "se" not in forecast(lrn("fcst.random_walk").train(AIR)).to_frame()
    for learner in (lrn("regr.rpart"), as_learner(po("fcst.targetboxcox") >> LM)):
        learner.predict_type = "se"
        with pytest.raises(pf.InputError, match="gives no standard errors"):
            ahead(learner, BELTS, 180, 2)


def test_properties_and_predict_types():
    assert lrn("fcst.arima").properties == ["exogenous", "featureless", "missings"]
    assert lrn("regr.rpart").properties == ["importance", "missings", "weights"]
    assert recursive_forecaster(LM, 1).predict_types == ["response", "se", "quantiles"]
    assert lrn("regr.rpart").predict_types == lrn("fcst.croston").predict_types == ["response", "quantiles"]


def test_a_prediction_from_numbers_alone():
    prediction = pf.PredictionFcst(row_ids=[5, 2], truth=[10, 30], response=[12, 24], weights=[3, 1])
    assert prediction.to_frame().to_dict("list") == {
        "row_ids": [2, 5], "truth": [30, 10], "response": [24, 12], "weights": [1, 3],
    }  # fmt: skip
    assert (prediction.order, prediction.key, prediction.score("regr.mae").item()) == (None, None, 3)
    assert pf.PredictionFcst.concat([prediction, prediction]).filter([5]).response.tolist() == [12, 12]
    with pytest.raises(pf.InputError, match="`truth` has the shape"):
        pf.PredictionFcst(truth=[1], response=[1, 2])


def test_forecasts_of_different_series_join():
    parts = [tsk("lungdeaths").filter(rows) for rows in (range(73, 145), range(1, 73))]
    male, female = (forecast(lrn("fcst.snaive").train(part), h=2) for part in parts)
    joined = pf.PredictionFcst.concat([male, female]).to_frame()
    pd.testing.assert_frame_equal(joined, pd.concat([female.to_frame(), male.to_frame()], ignore_index=True))
    with pytest.raises(pf.InputError, match="different key or order"):
        pf.PredictionFcst.concat([male, forecast(lrn("fcst.mean").train(AIR))])


@pytest.mark.parametrize(
    ("freq", "cycle", "rows"),
    [("MS", "year", 12), ("W", "year", 52.18), ("D", "year", 365.25), ("h", "week", 168), ("B", "week", 5)],
)
def test_a_period_may_be_named(freq, cycle, rows):
    task = pf.as_task_fcst(pd.Series(np.arange(30.0), pd.date_range("2020", periods=30, freq=freq)))
    assert task.period_of(cycle) == lrn("fcst.mean", period=cycle).train(task).model.period == rows
    with pytest.raises(pf.InputError, match="shorter than the task's step"):
        task.period_of("minute")


def test_the_key_of_a_local_pipeline_must_be_the_tasks():
    with pytest.raises(pf.InputError, match="`key` cannot be 'id'"):
        as_learner(ppl("fcst.local", lrn("fcst.mean"), key="id")).train(tsk("lungdeaths"))
