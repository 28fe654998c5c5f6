import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from pyfcstops import InputError, InputTypeError, PyfcstopsWarning, TaskFcst, as_task_fcst, mlr_tasks, po, tsk
from tests.golden import series
from tests.tasks import panel_frame, panel_task

CLEAN = panel_frame((14, 9), regressor=True).assign(n=np.arange(23))
AWKWARD = {
    "shuffled": lambda f: f.sample(frac=1, random_state=0),
    "interleaved": lambda f: f.sort_values("month"),
    "series reversed": lambda f: f.sort_values("id", ascending=False, kind="stable"),
    "datetime index": lambda f: f.set_index("month"),
    "period index": lambda f: f.set_index("month").to_period("M"),
    "multi-index": lambda f: f.set_index(["id", "month"]),
    "repeated index": lambda f: f.set_axis([7] * len(f)),
    "seconds": lambda f: f.astype({"month": "M8[s]"}),
    "nanoseconds": lambda f: f.astype({"month": "M8[ns]"}),
    "date objects": lambda f: f.assign(month=f["month"].dt.date),
    "date text": lambda f: f.assign(month=f["month"].dt.strftime("%Y-%m")),
    "nullable": lambda f: f.convert_dtypes(),
    "arrow columns": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda f: f.astype(object),
    "arrow table": lambda f: pa.Table.from_pandas(f),
    "polars": lambda f: pl.from_pandas(f),
    "dict": lambda f: f.to_dict("list"),
}


@pytest.mark.parametrize("form", AWKWARD)
def test_awkward_tables_give_the_clean_task(form):
    expected = CLEAN.set_axis(pd.Index(np.arange(1, 24), name="row_ids"))
    assert_frame_equal(panel_task(AWKWARD[form](CLEAN)).view(), expected)


def test_categorical_keys_sort_by_their_levels_as_in_r():
    frame = CLEAN.assign(id=pd.Categorical(CLEAN["id"], ["unused", "s0001", "s0000"]))
    task = panel_task(frame)
    assert task.n_series == 2
    assert task.view()["id"].tolist() == ["s0001"] * 9 + ["s0000"] * 14


def test_a_series_is_a_task():
    values = pd.Series([3.0, 1.0, 2.0], pd.period_range("2020Q1", periods=3, freq="Q"), name="sold")
    task = as_task_fcst(values)
    assert (task.target_names, task.freq, task.truth().tolist()) == (["sold"], "quarter", [3, 1, 2])
    assert as_task_fcst([5, 6, 7], freq=2).period == 2


def test_the_task_and_the_callers_frames_do_not_touch_each_other():
    frame = CLEAN.copy()
    task = panel_task(frame)
    assert_frame_equal(frame, CLEAN)
    for table in (frame, task.view(), task.data()):
        table.iloc[0, list(table).index("y")] = -1.0
    frame.loc[1, "month"] = pd.Timestamp("1999-01-01")
    task.truth()[:] = 0
    assert_frame_equal(task.view().reset_index(drop=True), CLEAN)


def test_changing_a_task_leaves_its_clone_alone():
    task = tsk("seatbelts")
    clone = task.clone()
    assert task.filter([5, 3]).select("law").set_col_roles("month", add_to="feature") is task
    assert (task.row_ids.tolist(), task.feature_names) == ([3, 5], ["law", "month"])
    assert (clone.nrow, clone.feature_names) == (192, ["kms", "petrol_price", "law"])
    assert np.shares_memory(task._columns["drivers"].values, clone._columns["drivers"].values)


def test_the_view_shows_a_key_beside_the_feature_made_from_it():
    task = tsk("lungdeaths").set_col_roles("sex", add_to="feature")
    assert list(task.view()) == ["sex", "month", "deaths"]
    assert po("encode", method="treatment").train(task).view().iloc[-1][["sex", "sex.feature"]].tolist() == [
        "male",
        1,
    ]


def test_roles():
    task = tsk("seatbelts").set_col_roles("kms", roles="target").set_col_roles("law", remove_from="feature")
    assert task.col_roles == {"target": ["kms"], "feature": ["petrol_price"], "order": ["month"], "key": []}
    assert list(task.cbind({"one": np.ones(192)}).head(2)) == ["kms", "petrol_price", "one"]
    with pytest.raises(InputError, match="key and order columns are fixed"):
        task.set_col_roles("law", roles="key")


@pytest.mark.parametrize(
    ("rows", "message"), [([0, 1], "start at 1"), ([1, 500], "no row with id 500"), ([2, 2], "given twice")]
)
def test_bad_row_ids(rows, message):
    with pytest.raises(InputError, match=message):
        tsk("lynx").filter(rows)


def test_rows_that_an_operator_dropped_cannot_come_back():
    with pytest.raises(InputError, match="no row with id 1 "):
        po("fcst.lags").train(tsk("lynx")).filter([1, 2])


def test_a_repeated_date_names_the_series_and_the_date():
    with pytest.raises(InputError, match="2010-07-01 twice in series 's0001'"):
        panel_task(pd.concat([CLEAN, CLEAN.iloc[[15]]]))


def test_a_missing_date_warns_once_and_can_be_filled():
    with pytest.warns(PyfcstopsWarning, match=r"2010-03-01 in series 's0000'.*task.fill_gaps\(\)") as raised:
        task = panel_task(CLEAN.drop([2, 3, 17]))
    assert len(raised) == 1
    assert po("fcst.lags").train(task).data().loc[3, "y_lag_1"] == CLEAN["y"][1]
    expected = CLEAN.astype({"n": float})
    expected.loc[[2, 3, 17], ["y", "x", "n"]] = np.nan
    assert_frame_equal(task.clone().fill_gaps().view().reset_index(drop=True), expected)
    assert task.fill_gaps(0).truth()[[2, 3, 17]].tolist() == [0, 0, 0]


@pytest.mark.parametrize("name", ["lambda", "target", "key", "fold", "my sales", "Größe"])
@pytest.mark.parametrize("role", ["y", "id", "month", "x"])
def test_any_column_name_works(name, role):
    names = {column: name if column == role else column for column in CLEAN}
    task = as_task_fcst(CLEAN.rename(columns=names), names["y"], names["month"], names["id"])
    view = po("fcst.lags").train(task).view()
    assert list(view) == [*names.values(), f"{names['y']}_lag_1"]


def test_a_clash_with_an_output_column_is_named():
    with pytest.raises(InputError, match="'y_lag_1'"):
        po("fcst.lags").train(panel_task(CLEAN.assign(y_lag_1=0)))


@pytest.mark.parametrize(
    ("frame", "error", "message"),
    [
        (CLEAN.iloc[:0], InputError, "empty"),
        (CLEAN.assign(y=["1"] * 22 + ["n/a"]), InputTypeError, "'y' must be numeric.*'n/a'"),
        (CLEAN.assign(y=[1.0] * 22 + [np.inf]), InputError, "infinite at 2011-02-01 in series 's0001'"),
        (CLEAN.rename(columns={"month": "months"}), InputError, "'month'. Did you mean 'months'"),
        (CLEAN.assign(id=[None] + ["a"] * 22), InputError, "'id' is missing in row 1"),
        (CLEAN.assign(month=pd.NaT), InputError, "'month' is missing in row 1"),
        (CLEAN.assign(x=[1, "a"] * 11 + [2]), InputTypeError, "'x' holds mixed"),
        (CLEAN.assign(x=datetime.timedelta(1)), InputTypeError, "'x' has the type timedelta"),
        (CLEAN.rename(columns={"x": "y"}), InputError, "'y' occurs twice"),
        ("sales.csv", InputTypeError, "read_task"),
    ],
)
def test_bad_tables(frame, error, message):
    with pytest.raises(error, match=message):
        TaskFcst(frame, "y", "month", "id")


@pytest.mark.parametrize(
    ("key", "name", "period"),
    [
        ("airpassengers", "AirPassengers", 12),
        ("lynx", "lynx", 1),
        ("usaccdeaths", "USAccDeaths", 12),
        ("wineind", "wineind", 12),
    ],
)
def test_bundled_tasks_hold_rs_data(key, name, period):
    assert tsk(key).truth().tolist() == series(name).tolist()
    assert tsk(key).period == period


def test_taylor_is_rs(r):
    assert tsk("taylor").truth().tolist() == r("taylor")["value"].tolist()


@pytest.mark.parametrize("key", mlr_tasks.keys())
def test_tasks_pickle_and_print(key):
    task = tsk(key).filter(range(3, 60))
    assert_frame_equal(pickle.loads(pickle.dumps(task)).view(), task.view())
    assert f"{key!r}: 57 rows" in repr(task)


def test_html_keeps_names_as_text():
    page = as_task_fcst({"t": [1, 2], "<b>y": [1, 2]}, order="t", id="<i>")._repr_html_()
    assert "<i>" not in page
    assert "<b>y" not in page
