"""What the golden suite `preprocessing` leaves open: refusals, forecasts, saved files and R's own data."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, InputTypeError, PyfcstopsWarning, forecast, gunion, lrn, po
from tests.tasks import panel_frame, panel_task, series_task, split_frame

SMALL = series_task(
    [5.0, 6, 7, 8],
    x=[1.0, None, 4, 2],
    n=[1, 2, 3, 6],
    shop=["a", None, "b", "a"],
    sold=pd.to_datetime(["2020-01-01", None, "2020-01-05", "2020-01-02"]),
)


def only(values):
    return series_task(np.ones(len(values)), x=values)


def mutate(**mutation):
    return po("mutate", mutation=mutation)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(x)", "start with ~"),
        ("y ~ x", "start with ~"),
        ("~", "ends too early"),
        ("~ (x", "ends too early"),
        ("~ x %in%", "from `%in%` on"),
        ("~ x %in% c(n)", "%in% must be followed"),
        ("~ x - mean(x)", r"mean\(\) is not offered. A formula works row by row"),
        ("~ get('y')", r"get\(\) is not offered"),
        ("~ base::log(x)", "from `::log"),
        ("~ x<-1", "from `<-1` on"),
        ("~ x; n", "from `; n` on"),
        ("~ x[1]", r"from `\[1\]` on"),
        ("~ x # half", "from `# half` on"),
        ("~ x && n", "from `&& n` on"),
        ("~ shop == 'a\\'", "cannot be read"),
        ("~ 1 < x < 3", "chained"),
        ("~ log(x, basis = 2)", r"the form log\(x, base\)"),
        ("~ x:n", "cannot compute with `x:n`"),
        ("~ sqrt(x, 2)", r"the form sqrt\(x\)"),
        pytest.param("~ " + "(" * 5000, "more than 300 parts", id="long"),
    ],
)
def test_a_formula_outside_the_whitelist_is_refused_when_it_is_set(formula, message):
    with pytest.raises(InputError, match=message):
        mutate(a=formula)


@pytest.mark.parametrize("rule", ["~ y + 1", "~ `y`", lambda d: d["y"], lambda d: d.y])
def test_a_mutation_cannot_read_the_target(rule):
    with pytest.raises(InputError, match="mutation 'a': 'y' is the target"):
        mutate(a=rule).train(SMALL)


@pytest.mark.parametrize("rule", ["~ y", lambda d: d["y"]])
def test_nor_the_original_of_a_transformed_target(rule):
    with pytest.raises(InputError, match="'y'"):
        (po("fcst.targetboxcox", lambda_=0) >> mutate(a=rule)).train(SMALL)


def test_a_mutation_gets_data_of_its_own_and_keeps_to_its_rows():
    def overwrites(features):
        features["n"] *= 0
        return 1

    mutation = {"one": overwrites, "same": lambda d: d["n"].sort_values(ascending=False)}
    op = po("mutate", mutation=mutation)
    mutation.clear()
    result = op.train(SMALL).data()
    assert result["same"].tolist() == result["n"].tolist() == [1, 2, 3, 6]
    assert result["one"].tolist() == [1] * 4


def test_a_formula_takes_arguments_by_name():
    task = series_task([1.0, 2], x=[2.0, 8])
    assert mutate(a="~ log(base = 2, x)").train(task).data()["a"].tolist() == pytest.approx([1, 3])


def test_a_formula_takes_any_name_in_backticks():
    task = series_task([1.0, 2], **{"unit price": [2.0, 3], "pi": [1.0, 0]})
    assert mutate(a="~ `unit price` * pi").train(task).data()["a"].tolist() == [2, 0]


@pytest.mark.parametrize(
    ("op", "task", "message"),
    [
        (mutate(a="~ shops"), SMALL, "Did you mean 'shop'"),
        (mutate(a="~ shop + 1"), SMALL, "needs numbers, but got factor"),
        (mutate(a="~ sold == 1"), SMALL, "needs numbers, but got POSIXct"),
        (mutate(a=lambda d: [1, 2]), SMALL, "2 values for 4 rows"),
        (mutate(a=lambda d: None), SMALL, "returned None"),
        (mutate(y="~ x"), SMALL, "already has a column 'y'"),
        (po("imputeconstant"), SMALL, "Set `constant`"),
        (po("imputeconstant", constant=0.5), SMALL, "'n' is integer, so `constant` must be a whole number"),
        (po("imputeconstant", constant=0), SMALL, "'shop' is factor, so `constant` must be a text"),
        (po("imputeconstant", constant="c", affect_columns="shop"), SMALL, "check_levels=False"),
        (po("imputeconstant", constant=pd.Timestamp(0, tz="UTC"), affect_columns="sold"), SMALL, "time zone"),
        (po("imputeoor"), only([1, np.inf]), "'x' has infinite values"),
        (po("scalerange"), only([1, np.inf]), "'x' has infinite values"),
        (po("yeojohnson"), only([2, 2]), "'x' must be finite and not constant"),
        (po("yeojohnson", lower=5), SMALL, "must be below `upper`"),
        (po("yeojohnson", upper=-4), only([1e9, 2e9]), "overflow or become equal"),
        (po("pca"), SMALL, "missing or infinite values in 'x'"),
        (po("pca", scale=True), only([0.1] * 3), "constant 'x' cannot be scaled"),
    ],
)
def test_training_names_the_cause(op, task, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        op.train(task)


@pytest.mark.parametrize(
    ("key", "params"),
    [
        ("mutate", {"mutation": "~ x"}),
        ("mutate", {"mutation": {"a": 1}}),
        ("imputeconstant", {"constant": [1, 2]}),
        ("imputeconstant", {"constant": np.nan}),
    ],
)
def test_a_parameter_of_the_wrong_kind_is_refused(key, params):
    with pytest.raises(InputTypeError, match="must be a"):
        po(key, **params)


@pytest.mark.parametrize("key", ["imputeoor", "pca", "scalerange"])
def test_a_feature_that_changed_its_type_is_named(key):
    op = po(key)
    op.train(only([1.0, 2]))
    with pytest.raises(InputTypeError, match=r"'x' is .* now, but was"):
        op.predict(only(["a", None]))


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("imputemedian", [np.nan, np.nan], "filled with 0"),
        ("imputeoor", pd.to_datetime([None, None]), "filled with 1970-01-01"),
        ("scalerange", [3, 3], "does not vary"),
        ("yeojohnson", [1000, 1100, 1200, 900, 800, 1150, None], "rounding leaves few digits"),
    ],
)
def test_a_doubtful_result_gets_a_warning(key, values, message):
    with pytest.warns(PyfcstopsWarning, match=message):
        po(key).train(only(values))


@pytest.mark.parametrize(("key", "params"), [("imputemedian", {}), ("imputeoor", {"multiplier": 0.3})])
def test_an_integer_feature_is_filled_with_rs_whole_number(mlr3, key, params):
    op = po(key, **params)
    op.train(only([1, 2, 3, 6]))
    result = op.predict(only([7, None]))
    code = f"""made = function(x) as_task_regr(data.frame(x = x, y = 1), "y")
    op = {pf.r.to_r(op)}
    op$train(list(made(c(1L, 2L, 3L, 6L))))
    op$predict(list(made(c(7L, NA))))[[1]]$data()$x"""
    assert result.feature_types == {"x": "integer"}
    assert result.data()["x"].tolist() == mlr3(code)["value"].tolist()


@pytest.mark.parametrize(("constant", "levels"), [("2", [1, 2]), ("none", ["1", "2", "none"])])
def test_a_factor_of_numbers_takes_its_constant_as_text(constant, levels):
    op = po("imputeconstant", constant=constant, check_levels=False)
    filled = op.train(only(pd.Categorical([1, 2, None]))).data()["x"]
    assert filled.cat.categories.tolist() == levels
    assert filled.iloc[2] == levels[-1]


def test_a_date_is_filled_in_the_zone_of_its_feature():
    times = pd.to_datetime(["2020-06-01 12:00", None]).tz_localize("Europe/Berlin")
    filled = po("imputeconstant", constant=datetime.date(2020, 1, 2)).train(only(times)).data()["x"]
    assert filled.iloc[1] == pd.Timestamp("2020-01-02", tz="Europe/Berlin")


@pytest.mark.parametrize("op", [po("imputemedian"), po("imputeoor", multiplier=0.3)], ids=lambda op: op.id)
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_dates_and_times_are_filled_as_in_base_r(r, op, zone):
    times = pd.to_datetime(["2020-03-01", None, "2020-04-01", None]).tz_localize(zone)
    pf.r.compare_with_r(op, only(times), h=1, engine="forecast").assert_ok()


def test_pca_without_numeric_features_changes_nothing():
    assert po("pca").train(only(["a", "b"])).feature_names == ["x"]


def everything():
    filled = gunion(
        [
            po("imputemedian", affect_columns="x")
            >> po("imputeconstant", constant=0, affect_columns="rebate"),
            po("missind", affect_columns="x") >> po("select", selector="missing_x"),
        ]
    )
    return (
        mutate(growth="~ log(y_lag_3 / y_lag_4)", rebate="~ ifelse(x > 3, x, NA)")
        >> po("fixfactors")
        >> po("imputeoor", affect_columns="shop")
        >> filled
        >> po("featureunion")
        >> po("scalerange")
        >> po("yeojohnson")
        >> po("pca", scale=True, rank=4)
        >> gunion([lrn("regr.lm"), lrn("regr.featureless")])
        >> po("regravg", weights=[3, 1])
    )


@pytest.mark.parametrize("strategy", [pf.recursive_forecaster, pf.direct_forecaster])
def test_all_forecast_a_panel_and_load_without_trust(strategy, tmp_path):
    frame = panel_frame(regressor=True)
    frame["shop"] = np.resize(np.array(["a", "b", "a", None, "b"]), len(frame))
    frame.loc[frame.index % 7 == 3, "x"] = np.nan
    early, late = split_frame(frame, 3)
    late = late.assign(shop=late["shop"].replace("b", "new"))
    horizons = {"horizons": 3} if strategy is pf.direct_forecaster else {}
    learner = strategy(everything(), lags=[3, 4], **horizons).train(panel_task(early))
    response = forecast(learner, h=3, newdata=late).response
    assert np.isfinite(response).all()
    pf.save(learner, tmp_path / "all.fcst")
    assert_allclose(
        forecast(pf.load(tmp_path / "all.fcst"), h=3, newdata=late).response, response, rtol=1e-12
    )


def test_a_date_as_the_constant_loads_without_trust(tmp_path):
    op = po("imputeconstant", constant=datetime.date(2020, 1, 2), affect_columns="sold")
    filled = op.train(SMALL).data()
    pf.save(op, tmp_path / "op.fcst")
    assert pf.load(tmp_path / "op.fcst").predict(SMALL).data().equals(filled)


def averaged(key, **params):
    return gunion([lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po(key, **params)


def lynx_forecast(graph, **settings):
    return forecast(pf.as_learner(graph, **settings).train(pf.tsk("lynx")), h=2)


def test_regravg_keeps_the_quantiles_of_fcst_avg():
    ours, other = (lynx_forecast(averaged(key), quantiles=[0.1, 0.9]) for key in ("regravg", "fcst.avg"))
    assert ours.to_frame().equals(other.to_frame())


def test_a_bias_adjustment_reads_the_aggregated_se():
    log = po("fcst.targetboxcox", lambda_=0, biasadj=True)
    within, mixture = (lynx_forecast(log >> averaged("regravg", se_aggr=x)) for x in ("within", "predictive"))
    assert (mixture.response > within.response).all()
    with pytest.raises(InputError, match="variance"):
        lynx_forecast(log >> averaged("regravg"))


@pytest.mark.parametrize(
    ("params", "message"),
    [({"se_aggr": "within"}, "standard error of every input"), ({"se_aggr_rho": 0.5}, "only with")],
)
def test_regravg_names_what_it_lacks(params, message):
    with pytest.raises(InputError, match=message):
        lynx_forecast(gunion([lrn("fcst.croston"), lrn("fcst.mean")]) >> po("regravg", **params))


@pytest.mark.parametrize("name", ["longley", "USJudgeRatings", "swiss", "mtcars[1:6, ]"])
def test_pca_has_rs_signs_on_rs_data(r, name):
    frame = r(name)
    want = r(f"x = {name}; prcomp(x[sort(names(x), method = 'radix')], scale. = TRUE, rank. = 4)$x")
    size = len(want["PC1"])
    got = po("pca", **{"scale.": True, "rank.": 4}).train(series_task(np.ones(size), **frame)).data()
    assert_allclose(got.iloc[:, 1:], pd.DataFrame(want), rtol=1e-9)
