import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from pyfcstops import InputError, InputTypeError, NotTrainedError, PyfcstopsWarning, as_task_fcst, po
from pyfcstops.sklearn import MeanLagTransformer

RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "time": pd.date_range("2020-01-01", periods=48, freq="MS", unit="us"),
        "sold": RNG.integers(0, 100, 48, dtype=np.int32),
        "price": RNG.normal(size=48),
    }
)
SETTINGS = [(1, 1), ([3, 1], 1), (3, 2), ([2, 5], 4)]


@pytest.fixture(scope="module")
def pl():
    return pytest.importorskip("polars")


@pytest.fixture(scope="module")
def yohou():
    return pytest.importorskip("yohou.preprocessing").MeanLagTransformer


def calls(transformer, table):
    yield transformer.fit_transform(table[:30])
    yield transformer.transform(table[5:])
    yield transformer.transform(table[: transformer.observation_horizon])
    yield transformer.observe_transform(table[30:33])
    yield transformer.observe(table[33:40]).observe_transform(table[40:41])
    yield transformer.rewind_transform(table[:25])
    yield transformer.observe_transform(table[25:28])
    yield transformer.rewind(table[:35]).observe_transform(table[35:])


@pytest.mark.parametrize(("lag", "n_lags"), SETTINGS)
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_every_call_matches_yohou(pl, yohou, lag, n_lags, library):
    ours, theirs, table = MeanLagTransformer(lag, n_lags), yohou(lag, n_lags), pl.from_pandas(X)
    results = calls(ours, X if library == "pandas" else table)
    for result, expected in zip(results, calls(theirs, table), strict=True):
        assert type(result).__module__.startswith(library)
        frame = result.reset_index(drop=True) if library == "pandas" else result.to_pandas()
        assert_frame_equal(frame, expected.to_pandas(), atol=1e-13, rtol=0)
        assert ours.observed_time_ == theirs.observed_time_
    for name in ("lags_", "observation_horizon", "feature_names_in_", "n_features_in_"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.get_feature_names_out() == theirs.get_feature_names_out()


@pytest.mark.parametrize(("lag", "n_lags"), SETTINGS)
def test_the_operator_matches_yohou(pl, yohou, lag, n_lags):
    expected = yohou(lag, n_lags).fit_transform(pl.from_pandas(X)).to_pandas()
    task = po("mean_lag", lag=lag, n_lags=n_lags, cols=["sold", "price"]).train(as_task_fcst(X, "sold"))
    result = task.view().drop(columns=["sold", "price"]).reset_index(drop=True)
    assert_frame_equal(result, expected, atol=1e-13, rtol=0)


def test_a_missing_input_gives_a_missing_mean_where_yohou_skips_it(pl, yohou):
    table = pl.DataFrame({"time": X["time"][:5].to_numpy(), "x": [1, None, 3, 5, 7]})
    assert yohou(1, 2).fit_transform(table)["x_mean_lag_1"].to_list() == [1, 3, 4]
    assert MeanLagTransformer(1, 2).fit_transform(table)["x_mean_lag_1"].to_list() == [None, None, 4]


def test_one_lag_keeps_any_type_and_the_index():
    table = X.assign(sold=X["sold"].astype("Int16").mask(X.index == 4), kind=pd.Categorical(["u", "v"] * 24))
    table.index = [f"row {i}" for i in range(48)]
    expected = table[["time"]].join(table[["sold", "kind"]].shift(2).add_suffix("_mean_lag_2"))[2:]
    shuffled = table.drop(columns="price").sample(frac=1, random_state=0)
    assert_frame_equal(MeanLagTransformer(2).fit_transform(shuffled), expected)


def test_set_output_converts_and_survives_clone(pl):
    expected = X[["time"]].assign(sold_mean_lag_1=(X["sold"].shift(1) + X["sold"].shift(2)) / 2)[2:]
    table, transformer = X[["time", "sold"]], MeanLagTransformer(1, 2)
    as_polars = clone(transformer.set_output(transform="polars")).fit_transform(table)
    assert as_polars.equals(pl.from_pandas(expected))
    as_pandas = clone(transformer.set_output(transform="pandas")).fit_transform(pl.from_pandas(table))
    assert_frame_equal(as_pandas, expected.reset_index(drop=True))


def test_grid_search_finds_the_season():
    def score(pipeline, table, y=None):
        means = pipeline.transform(table).iloc[:, 1]
        return -(means - table["x"]).abs().mean()

    table = X[["time"]].assign(x=np.tile([1.0, 9, 4], 16))
    pipeline, cv = Pipeline([("means", MeanLagTransformer(n_lags=2))]), TimeSeriesSplit(2, test_size=12)
    search = GridSearchCV(pipeline, {"means__lag": [2, 3, 4]}, scoring=score, cv=cv).fit(table)
    assert (search.best_params_, search.best_score_) == ({"means__lag": 3}, 0)


def test_a_parameter_set_after_fit_waits_for_the_next():
    fitted = MeanLagTransformer(2).fit(X).set_params(lag=5, n_lags=3)
    np.testing.assert_array_equal(fitted.transform(X)["sold_mean_lag_2"], X["sold"][:-2])


def test_a_missing_date_warns():
    with pytest.warns(PyfcstopsWarning, match="the first is 2020-04-01"):
        MeanLagTransformer().fit(X.drop(index=3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MeanLagTransformer([1, 0]).fit(X), "`lag` must be"),
        (lambda: MeanLagTransformer(1, 0).fit(X), "`n_lags` must be"),
        (lambda: MeanLagTransformer(25, 2).fit(X), "48 rows, but the lags reach 50"),
        (lambda: MeanLagTransformer().fit(X.set_index("time")), "needs a column 'time'"),
        (lambda: MeanLagTransformer().fit(X[["time"]]), "no column but 'time'"),
        (lambda: MeanLagTransformer().fit(X.to_numpy()), "pandas or polars"),
        (lambda: MeanLagTransformer().fit(X.iloc[[0, 1, 1]]), "twice"),
        (lambda: MeanLagTransformer(1, 2).fit(X.assign(kind="u")), "`kind` must be numeric.*n_lags=1"),
        (lambda: MeanLagTransformer().fit(X).transform(X[["time", "sold"]]), "lacks the column.*'price'"),
        (lambda: MeanLagTransformer().fit(X[:9]).observe(X[10:]), "2020-10-01 is due"),
        (lambda: MeanLagTransformer().fit(X[:9]).observe_transform(X[8:]), "2020-10-01 is due"),
        (lambda: MeanLagTransformer().fit(X).get_feature_names_out(["a"]), "input_features"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        call()


@pytest.mark.parametrize("method", ["transform", "observe", "rewind", "observe_transform"])
def test_use_before_fit(method):
    with pytest.raises(NotTrainedError, match="Call fit first"):
        getattr(MeanLagTransformer(), method)(X)


def test_routed_metadata_is_taken_but_a_misplaced_parameter_is_not():
    fitted = MeanLagTransformer(2).fit(X, time_weight=np.ones(48))
    assert_frame_equal(fitted.transform(X, groups=None), MeanLagTransformer(2).fit_transform(X))
    with pytest.raises(InputError, match="'n_lags' would have no effect"):
        fitted.fit(X, n_lags=3)
