import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline

from pyfcstops import (
    InputError,
    InputTypeError,
    NotTrainedError,
    PipeOpTaskPreproc,
    PyfcstopsWarning,
    gunion,
    lrn,
    po,
)
from pyfcstops.sklearn import GraphTransformer

MONTHS = pd.date_range("2015-01-31", periods=60, freq="ME", name="month")
RNG = np.random.default_rng(0)
X = pd.DataFrame({"price": RNG.normal(size=60)}, index=MONTHS)
Y = pd.Series(50 + np.tile(RNG.normal(0, 9, 12), 5) + RNG.normal(size=60), MONTHS, name="sold")


def lags(*steps, **settings):
    return GraphTransformer(po("fcst.lags", lags=list(steps)), **settings)


def by_pandas(known, *steps):
    t = np.arange(1, 61)
    frame = X.assign(**{f"sold_lag_{k}": known.reindex(MONTHS).shift(k) for k in steps})
    return frame.assign(S1_12=np.sin(2 * np.pi * t / 12), C1_12=np.cos(2 * np.pi * t / 12))


def seasonal(*steps, **settings):
    return GraphTransformer(po("fcst.lags", lags=list(steps)) >> po("fcst.fourier"), **settings)


def test_training_rows_are_all_kept_in_the_callers_order():
    order = RNG.permutation(60)
    result = seasonal(1, 12).fit_transform(X.iloc[order], Y.iloc[order])
    assert_frame_equal(result, by_pandas(Y, 1, 12).iloc[order], atol=1e-12, rtol=0)


@pytest.mark.parametrize("rows", [range(40, 60), range(43, 50), range(35, 45), [55, 3, 41, 47], [40]])
def test_later_rows_read_training_targets_only(rows):
    fitted = pickle.loads(pickle.dumps(seasonal(1, 12).fit(X[:40], Y[:40])))
    offered = X.assign(sold=Y).iloc[list(rows)]
    assert_frame_equal(
        fitted.transform(offered), by_pandas(Y[:40], 1, 12).iloc[list(rows)], atol=1e-12, rtol=0
    )


def test_a_target_column_gives_observed_lags_and_is_not_returned():
    table = X.assign(sold=Y)
    fitted = seasonal(1, 12, target="sold").fit(table[:40])
    assert_frame_equal(fitted.transform(table[40:]), by_pandas(Y, 1, 12)[40:], atol=1e-12, rtol=0)
    assert_frame_equal(fitted.transform(X[40:]), by_pandas(Y[:40], 1, 12)[40:], atol=1e-12, rtol=0)


@pytest.mark.parametrize("gap", [0, 3])
def test_grid_search_scores_equal_those_of_features_made_by_pandas(gap):
    cv, candidates = TimeSeriesSplit(3, test_size=6, gap=gap), [[1], [12], [2, 12]]
    model = make_pipeline(SimpleImputer(), LinearRegression())
    pipeline = Pipeline([("features", seasonal(5)), ("model", model)])
    search = GridSearchCV(pipeline, {"features__graph__fcst.lags.lags": candidates}, cv=cv).fit(X, Y)
    for fold, (train, test) in enumerate(cv.split(X)):
        for steps, score in zip(candidates, search.cv_results_[f"split{fold}_test_score"], strict=True):
            features = by_pandas(Y.iloc[train], *steps)
            fitted = clone(model).fit(features.iloc[train], Y.iloc[train])
            assert score == pytest.approx(fitted.score(features.iloc[test], Y.iloc[test]), abs=1e-9)


def test_interleaved_series_with_one_that_is_new_and_one_that_is_absent():
    days = pd.date_range("2024-03-27", periods=9, tz="Europe/Berlin")
    panel = pd.DataFrame({"day": days.repeat(3), "shop": ["b", "c", "a"] * 9, "y": RNG.normal(size=27)})
    early = panel["day"] < days[4]
    panel = panel[~(early & (panel["shop"] == "a")) & ~(~early & (panel["shop"] == "b"))]
    train, test = panel[panel["day"] < days[4]], panel[panel["day"] >= days[4]]
    expected = panel.groupby("shop")["y"].shift(2).rename("y_lag_2").to_frame().loc[test.index]
    assert_frame_equal(lags(2, key="shop", target="y").fit(train).transform(test), expected)
    hidden = lags(2, key="shop").fit(train.set_index(["shop", "day"])[[]], train["y"])
    known = panel["y"].where(panel["day"] < days[4]).groupby(panel["shop"]).shift(2)
    np.testing.assert_array_equal(hidden.transform(test)["y_lag_2"], known[test.index])
    assert hidden.transform(test[test["shop"] == "a"])["y_lag_2"].isna().all()


@pytest.mark.parametrize(
    ("table", "order"),
    [
        (X.reset_index(), None),
        (X.reset_index(drop=True), None),
        (X.to_period(), None),
        (X.rename_axis(None), None),
        (X.assign(year=np.arange(60) / 12 + 2015).reset_index(drop=True), "year"),
        (np.column_stack([X["price"], np.arange(60)]), "x1"),
    ],
)
def test_the_time_may_come_in_any_form(table, order):
    result = lags(4, order=order).fit(table[:40], Y.to_numpy()[:40]).transform(table[42:])
    np.testing.assert_array_equal(result, by_pandas(Y[:40], 4).iloc[42:, :2])


def test_irregular_times_count_rows():
    table = pd.DataFrame(index=pd.to_datetime("2024-01-01") + pd.to_timedelta([0, 2, 5, 9, 16, 19], "D"))
    with pytest.warns(PyfcstopsWarning, match="no regular step"):
        fitted = lags(2).fit(table[:3], [1, 2, 3])
    np.testing.assert_array_equal(fitted.transform(table[2:])["y_lag_2"], [1, 2, 3, np.nan])


def test_branches_windows_and_regressor_lags():
    branches = [po("fcst.rolling", window_sizes=3, lag=6), po("mean_lag", lag=2, n_lags=2, cols="price")]
    result = GraphTransformer(gunion(branches) >> po("featureunion")).fit(X[:40], Y[:40]).transform(X[40:])
    expected = X.assign(
        sold_roll_mean_3=Y[:40].reindex(MONTHS).shift(6).rolling(3).mean(),
        price_mean_lag_2=(X["price"].shift(2) + X["price"].shift(4)) / 2,
    )
    assert_frame_equal(result, expected[40:], atol=1e-12, rtol=0)


def test_what_is_learned_comes_from_the_training_rows():
    result = GraphTransformer(po("scale")).fit(X[:40]).transform(X[40:])
    assert_frame_equal(result, (X[40:] - X[:40].mean()) / X[:40].std(), atol=1e-12, rtol=0)


def test_types_survive_skipped_times():
    table = X.assign(count=np.arange(60), open=True, kind=pd.Categorical(["u", "v"] * 30))
    assert_frame_equal(GraphTransformer(po("nop")).fit(table[:40]).transform(table[45:]), table[45:])


def test_target_operators_change_the_lags():
    graph = po("fcst.targetboxcox", lambda_=0) >> po("fcst.targetdiff") >> po("fcst.lags", lags=3)
    result = GraphTransformer(graph).fit(X[:40], Y[:40]).transform(X)
    expected = np.log(Y[:40]).reindex(MONTHS).diff().shift(3)
    np.testing.assert_allclose(result.iloc[:, 1], expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize("first", [0, 30, 40])
def test_an_expanding_window_after_a_difference(first):
    table, graph = Y.to_frame(), po("fcst.targetdiff") >> po("fcst.rolling", window_sizes=float("inf"))
    result = GraphTransformer(graph, target="sold").fit(table[:40]).transform(table[first:])
    np.testing.assert_allclose(
        result.iloc[:, 0], Y.diff().expanding().mean().shift()[first:], atol=1e-12, rtol=0
    )


def test_a_target_operator_that_feeds_no_feature_warns():
    with pytest.warns(PyfcstopsWarning, match="fcst.targetdiff has no effect.*TransformedTargetRegressor"):
        result = GraphTransformer(po("fcst.lags") >> po("fcst.targetdiff")).fit_transform(X, Y)
    assert_frame_equal(result, by_pandas(Y, 1).iloc[:, :2])


def test_time_and_keys_as_features():
    dated = GraphTransformer(po("datefeatures")).fit(X[:40]).transform(X[45:])
    np.testing.assert_array_equal(dated["month.quarter"], MONTHS.quarter[45:])
    panel = pd.DataFrame({"t": [1, 1, 2, 2], "shop": ["a", "b"] * 2})
    encode = GraphTransformer(po("encode"), order="t", key="shop", as_features="shop").fit(panel[:2])
    np.testing.assert_array_equal(encode.transform(panel[3:]), [[0, 1]])


def test_rows_that_an_operator_leaves_out_are_missing():
    class Positive(PipeOpTaskPreproc):
        def _transform(self, task):
            return task.filter(task.row_ids[task.data()["price"] > 0])

    assert_frame_equal(GraphTransformer(Positive()).fit_transform(X), X.where(X > 0))


def test_nested_parameters_leave_the_callers_operator_and_the_fit_alone():
    op = po("fcst.lags", lags=2)
    fitted = GraphTransformer(op).fit(X, Y).set_params(graph__lags=[3, 4])
    assert (op.lags, op.is_trained) == (2, False)
    assert list(fitted.transform(X)) == ["price", "sold_lag_2"]
    copy = clone(fitted).set_params(**fitted.get_params())
    assert copy.get_params()["graph__lags"] == [3, 4]
    assert list(copy.fit(X, Y).get_feature_names_out()) == ["price", "sold_lag_3", "sold_lag_4"]
    swapped = copy.set_params(graph=po("fcst.fourier"), graph__K=2)
    assert swapped.graph.K == 2
    with pytest.raises(InputError, match="Did you mean 'period'"):
        copy.set_params(graph__periodd=1)
    with pytest.raises(InputError, match="Did you mean 'order'"):
        copy.set_params(ordre="t")


def test_pandas_output_through_other_transformers():
    columns = ColumnTransformer([("past", lags(1), ["price"])], verbose_feature_names_out=False)
    pipeline = make_pipeline(columns, SimpleImputer(strategy="constant")).set_output(transform="pandas")
    assert_frame_equal(pipeline.fit_transform(X, Y), by_pandas(Y, 1).iloc[:, :2].fillna(0))
    assert list(pipeline.get_feature_names_out()) == ["price", "sold_lag_1"]


def test_polars_in_and_out():
    pl = pytest.importorskip("polars")
    table = pl.from_pandas(X.reset_index())
    fitted = clone(lags(12).set_output(transform="polars")).fit(table[:40], pl.Series("sold", Y[:40]))
    result = fitted.transform(table[40:50])
    assert isinstance(result, pl.DataFrame)
    assert result.to_dict(as_series=False) == by_pandas(Y, 12).iloc[40:50, :2].to_dict("list")


@pytest.mark.parametrize(
    ("transformer", "table", "y", "message"),
    [
        (lags(1), X, None, "fcst.lags reads the target"),
        (GraphTransformer(po("fcst.targetboxcox")), X, None, "fcst.targetboxcox reads the target"),
        (lags(1), X, Y[:5], "5 values for the 60 rows"),
        (lags(1), X.assign(sold=Y), Y, "could read the answer"),
        (lags(1), X.to_numpy(), Y, "order="),
        (lags(1), X["price"], Y, "to_frame"),
        (lags(1, target="prize"), X, None, "Did you mean 'price'"),
        (lags(1, as_features="price"), X, Y, "as_features"),
        (lags(1, freq="week"), X, Y, "contradicts"),
        (GraphTransformer("fcst.lags"), X, Y, "must be an operator or graph"),
        (GraphTransformer(po("fcst.lags") >> lrn("regr.lm")), X, Y, "next step of the Pipeline"),
        (GraphTransformer(gunion([po("nop"), po("scale")])), X, Y, "featureunion"),
        (GraphTransformer(po("fcst.splitkey")), X, Y, "Remove fcst.splitkey"),
    ],
)
def test_a_refused_fit_says_why_and_leaves_no_state(transformer, table, y, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        transformer.fit(table, y)
    with pytest.raises(NotFittedError) as caught:
        transformer.transform(table)
    assert isinstance(caught.value, NotTrainedError)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X[:5], "2015-01-31 is neither a training row nor later"),
        (X[40:].shift(3, freq="D"), "off the step"),
        (X[40:][[]], "lacks the column.*'price'"),
        (X[40:].assign(price="high"), "'price' is factor now"),
        (X.iloc[[40, 40]], "twice"),
        (X[40:].tz_localize("UTC"), "zoned"),
    ],
)
def test_rows_that_cannot_be_placed(table, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        lags(1).fit(X[10:40], Y[10:40]).transform(table)


def test_a_row_index_must_carry_on():
    fitted = lags(1).fit(X[:40].reset_index(drop=True), Y[:40])
    with pytest.raises(InputError, match="Let the index of new rows carry on"):
        fitted.transform(X[40:].reset_index(drop=True))
    with pytest.raises(InputError, match="Check its times"):
        fitted.transform(pd.DataFrame({"price": [1.0]}, index=[10**12]))
