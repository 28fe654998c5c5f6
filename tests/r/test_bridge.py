"""Data on its way to R and back."""

import os
import subprocess
import sys
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from pyfcstops import InputError, InputTypeError, PyfcstopsWarning, as_task_fcst, po, tsk
from pyfcstops.r._bridge import session
from pyfcstops.r._from_r import from_r, task_to_r

ODD = 'a`); assign("hit", 1, globalenv()); "größe" (`'


@pytest.fixture
def live(r):
    """Evaluates R code, with `x` bound, and leaves the result in R."""
    from rpy2 import robjects

    return lambda code, x=robjects.NULL: robjects.r(f"function(x) {{ {code} }}")(x)


@pytest.fixture(params=["frame", "mlr3"])
def send(request, r):
    if request.param == "mlr3":
        request.getfixturevalue("mlr3")
    return lambda task: task_to_r(task, as_frame=request.param == "frame")


def mixed_task(times):
    frame = pd.DataFrame(
        {
            "shop": ["Zürich"] * 3 + ["東京"] * 3,
            "aisle": 7,
            "when": times.append(times),
            "y": [1.5, np.nan, 1 / 3, 4, 5, 1e-300],
            "count": pd.array([1, None, 3, 4, 5, -6], "Int64"),
            "big": np.arange(6) + 2**40,
            "small": np.arange(6, dtype=np.float32) / 3,
            "open": [True, False] * 3,
            "size": pd.Categorical(["ß", None, "NA"] * 2, ["unused", "ß", "NA"], ordered=True),
            "grade": pd.Categorical([3, 1, 2] * 2),
            "since": pd.to_datetime(["1969-12-31", None, "2024-02-29"] * 2),
            "at": pd.to_datetime(["2024-10-27 02:30:00.000001", None, "1950-01-01 12:00:00.0"] * 2),
            ODD: ["é", "'\"\\", None] * 2,
        }
    )
    return as_task_fcst(frame, "y", "when", ["shop", "aisle"], id="läden")


def assert_same(back, task):
    assert (back.id, back.freq, back.period, back.col_roles) == (
        task.id,
        task.freq,
        task.period,
        task.col_roles,
    )
    pd.testing.assert_frame_equal(back.view(), task.view(), check_exact=True)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-31", periods=3, freq="ME"),
        pd.date_range("2024-01-04", periods=3, freq="B"),
        pd.date_range("2024-03-31 01:00", periods=3, freq="h"),
        pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin"),
        pd.date_range("2024-01-01", periods=3, freq="D", tz="Asia/Kolkata"),
        pd.date_range("2024-01-01", periods=3, freq="30min", tz="UTC"),
        pd.date_range("2024-01-01", periods=3, freq="h", tz=timezone(-timedelta(hours=3, minutes=30))),
        pd.Index([10, 20, 30]),
        pd.Index([0.5, 1.0, 1.5]),
    ],
    ids=lambda times: str(times[0]),
)
def test_a_task_comes_back_unchanged(send, times):
    task = mixed_task(times)
    assert_same(from_r(send(task)), task)


def test_r_sees_its_own_types(live):
    task = mixed_task(pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Berlin"))
    frame = task_to_r(task, as_frame=True)
    assert list(live("sapply(x, function(column) class(column)[1])", frame)) == [
        *("character", "integer", "POSIXct", "numeric", "integer", "numeric", "numeric", "logical"),
        *("ordered", "factor", "Date", "POSIXct", "factor"),
    ]
    assert list(live('format(x$when[1:3], "%H:%M %Z")', frame)) == ["01:00 CEST", "02:00 CEST", "02:00 CET"]
    assert list(live("c(nchar(x$shop[c(1, 4)]), which(is.na(x$size)), sum(is.nan(x$y)))", frame)) == [
        6,
        2,
        2,
        5,
        0,
    ]
    assert list(live('c(names(x)[13], attr(x, "pyfcstops")$target, exists("hit"))', frame)) == [
        ODD,
        "y",
        "FALSE",
    ]


def test_roles_and_filtered_rows_come_back(send):
    task = tsk("seatbelts").select(["law"]).set_col_roles("month", add_to="feature").filter(range(13, 100))
    back = from_r(send(task))
    assert_same(back, task)
    assert back.view([1], "kms").equals(task.view([1], "kms"))


def test_weights_come_back(send):
    task = tsk("seatbelts").set_col_roles("kms", roles="weights_learner")
    task.set_col_roles("petrol_price", add_to="weights_measure")
    assert from_r(send(task)).col_roles == task.col_roles


def test_an_operators_output_comes_back(send):
    task = po("fcst.lags", lags=2).train(tsk("lungdeaths"))
    assert_same(from_r(send(task)), task)


def test_a_frame_that_r_changed(live):
    task = from_r(live("x$z = 1; x[50:11, ]", task_to_r(tsk("lynx"), as_frame=True)))
    pd.testing.assert_frame_equal(task.view(), tsk("lynx").view(range(11, 51)).assign(z=1.0))


def test_a_plain_data_frame(live):
    frame = live(
        'data.frame(d = as.Date("2024-01-01") + 0:2, n = c(1L, NA, 3L), b = c(NA, TRUE, FALSE), '
        'f = addNA(factor(c("b", NA, "a"))), s = c(iconv("\\u00e9", "UTF-8", "latin1"), NA, "NA"))'
    )
    table = from_r(frame)
    assert table["n"].equals(pd.Series([1, None, 3], dtype="Int64"))
    assert table["b"].equals(pd.Series([None, True, False], dtype="boolean"))
    assert table["f"].cat.codes.tolist() == [1, -1, 0]
    assert table["s"].fillna("-").tolist() == ["é", "-", "NA"]
    task = from_r(frame, target="n", order="d", freq=7, id="mine")
    assert (task.id, task.period, task.feature_names) == ("mine", 7, ["b", "f", "s"])


def test_time_series(live):
    air, both = from_r(live("AirPassengers")), from_r(live("cbind(male = mdeaths, female = fdeaths)"))
    assert (air.view().to_numpy() == tsk("airpassengers").view().to_numpy()).all()
    assert (both.view().to_numpy() == tsk("lungdeaths").view().to_numpy()).all()
    assert (air.freq, from_r(live("ts(1:20, frequency = 7)")).period) == ("month", 7)


def test_an_mlr3_task(mlr3, live):
    task = from_r(
        live(
            'data = data.frame(k = rep(c("b", "a"), each = 4), t = as.Date("2024-01-01") + 0:3, y = 1:8 / 2, x = 8:1)\n'
            'mlr3forecast::as_task_fcst(data, "y", "t", "k", freq = "day", id = "r")$filter(2:6)'
        )
    )
    assert (task.id, task.freq, task.col_roles["key"], task.feature_names) == ("r", "day", ["k"], ["x"])
    assert task.data()["y"].to_dict() == {2: 3, 3: 3.5, 4: 4, 5: 0.5, 6: 1}
    assert list(live("c(class(x)[1], x$freq, x$nrow)", task_to_r(task))) == ["TaskFcst", "day", "5"]


def test_a_task_that_mlr3_refuses_becomes_a_frame(mlr3):
    task = as_task_fcst({"k": [0.5, 0.5], "t": [1, 2], "y": [3, 4]}, "y", "t", "k")
    with pytest.warns(PyfcstopsWarning, match="R gets a data frame"):
        assert_same(from_r(task_to_r(task)), task)


@pytest.mark.parametrize(
    ("column", "message"),
    [([2**60, 1], "too large"), (["a\0b", "c"], "null"), (pd.to_datetime([1, 2], unit="ns"), "nanoseconds")],
)
def test_what_r_cannot_hold_is_refused(r, column, message):
    with pytest.raises(InputError, match=message):
        task_to_r(as_task_fcst({"t": [1, 2], "y": [3, 4], "x": column}, "y", "t"), as_frame=True)


def test_other_things_are_refused(live):
    with pytest.raises(InputTypeError, match="live R object, not a str"):
        from_r("AirPassengers")
    with pytest.raises(InputError, match="not a lm"):
        from_r(live("lm(dist ~ speed, cars)"))
    with pytest.raises(InputError, match="Column 'a'"):
        from_r(live("data.frame(a = I(list(1, 2)))"))


def test_rpy2s_converters_are_neither_used_nor_changed(r):
    from rpy2 import robjects
    from rpy2.robjects import pandas2ri

    def state():
        converter = robjects.conversion.get_conversion()
        return converter, dict(converter.py2rpy.registry), dict(converter.rpy2py.registry)

    for converter in (robjects.default_converter, robjects.default_converter + pandas2ri.converter):
        with robjects.conversion.localconverter(converter):
            before = state()
            assert_same(from_r(task_to_r(tsk("lynx"))), tsk("lynx"))
            assert state() == before


FROM_THREADS = """
from concurrent.futures import ThreadPoolExecutor
from tests.r.test_bridge import *

def there_and_back(zone):
    task = mixed_task(pd.date_range("2024-03-31 01:00", periods=3, freq="h", tz=zone))
    assert_same(from_r(task_to_r(task, as_frame=True)), task)

with ThreadPoolExecutor(2) as pool:
    list(pool.map(there_and_back, [None, "Europe/Berlin"] * 4))
from rpy2.robjects import r
print(from_r(r('data.frame(t = as.POSIXct("2024-01-01 08:00"))'))["t"][0])
"""


def test_r_is_started_from_a_thread_under_another_zone_and_locale(r, pytestconfig):
    done = subprocess.run(
        [sys.executable, "-c", FROM_THREADS],
        cwd=pytestconfig.rootpath,
        env=os.environ | {"TZ": "Pacific/Auckland", "LC_ALL": "C"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == "2024-01-01 08:00:00+13:00", done.stderr


def test_starting_r_leaves_the_library_path_of_later_workers_alone(r):
    code = """
import os, pyfcstops.r
before = os.environ.get("LD_LIBRARY_PATH")
pyfcstops.r.task_to_r(pyfcstops.tsk("lynx"), as_frame=True)
assert os.environ.get("LD_LIBRARY_PATH") == before
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_reading_numbers_from_r_loses_no_reference_to_none(r):
    """rpy2's `memoryview()` does, and Python 3.11 aborts once none is left."""
    session.call("needed", [np.ones(2)] * 5)
    before = sys.getrefcount(None)
    session.call("needed", [np.ones(2)] * 5000)
    assert sys.getrefcount(None) > before - 2500
