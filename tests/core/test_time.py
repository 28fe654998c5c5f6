import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfcstops import InputError, PyfcstopsWarning, as_task_fcst, generate_newdata


def task_of(times, freq=None):
    return as_task_fcst({"time": times, "y": np.arange(len(times), dtype=float)}, "y", "time", freq=freq)


def following(times, n, freq=None):
    return generate_newdata(task_of(times, freq), n)["time"].tolist()


@pytest.mark.parametrize(
    ("step", "spellings", "freq", "period"),
    [
        ("MS", ["month", "1 month", "MS", "monthly", pd.offsets.MonthBegin()], "month", 12),
        ("ME", ["months", "ME", "M"], "month", 12),
        ("QS", ["quarter", "QS", "QS-OCT"], "quarter", 4),
        ("YE", ["year", "YE-DEC"], "year", 1),
        ("6MS", ["2 quarters"], "2 quarters", 2),
        ("30min", ["30 mins", "30min", "30T"], "30 mins", 48),
        ("h", ["hour", "h", "H"], "hour", 24),
        ("15s", ["15 secs"], "15 secs", 4),
        ("D", ["day", "D", "DSTday"], "day", 365.25),
        ("W-MON", ["week", "W-MON", "W"], "week", 52.18),
        ("B", ["B", "business day"], "business day", 5),
        ("BME", ["BME"], "BME", 12),
    ],
)
def test_freq_is_understood_or_inferred(step, spellings, freq, period):
    times = pd.date_range("2021-01-01", periods=25, freq=step)
    for given_as in (None, *spellings):
        task = task_of(times[:20], given_as)
        assert (task.freq, task.period) == (freq, period)
        assert generate_newdata(task, 5)["time"].tolist() == times[20:].tolist()


def test_a_number_is_the_season_and_the_step_is_inferred():
    times = pd.date_range("2021-01-01", periods=5)
    assert task_of(times, 7).period == 7
    assert following(times, 1, 7) == [pd.Timestamp("2021-01-06")]
    assert following([10, 12, 14], 2) == [16, 18]
    assert following(1949 + np.arange(12) / 12, 1) == [pytest.approx(1950)]


@pytest.mark.parametrize(
    ("step", "freq"),
    [
        ("D", "month"),
        ("MS", "day"),
        ("MS", "week"),
        ("D", "B"),
        ("W-TUE", "W-MON"),
        ("ME", "MS"),
        ("QS", "month"),
        ("h", "30 mins"),
    ],
)
def test_a_freq_that_contradicts_the_dates_is_an_error(step, freq):
    with pytest.raises(InputError, match="contradicts the dates"):
        task_of(pd.date_range("2021-01-01", periods=9, freq=step), freq)


def test_bad_freq():
    with pytest.raises(InputError, match="Did you mean 'month'"):
        task_of(pd.date_range("2021", periods=3, freq="MS"), "mnth")
    with pytest.raises(InputError, match="needs dates"):
        task_of([1, 2, 3], "month")
    with pytest.raises(InputError, match="positive"):
        task_of([1, 2, 3], 0)


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (["2023-11-30", "2023-12-31", "2024-01-31"], ["2024-02-29", "2024-03-31"]),
        (["2024-02-29", "2024-03-31", "2024-04-30"], ["2024-05-31", "2024-06-30"]),
        (["2024-01-30", "2024-02-29"], ["2024-03-30", "2024-04-30"]),
        (["2024-01-15", "2024-02-15"], ["2024-03-15", "2024-04-15"]),
        (["2024-01-01", "2024-01-08"], ["2024-01-15", "2024-01-22"]),
        (
            ["2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10", "2024-01-11"],
            ["2024-01-12", "2024-01-15"],
        ),
    ],
)
def test_next_dates(dates, expected):
    assert following(pd.to_datetime(dates), 2) == pd.to_datetime(expected).tolist()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Kolkata"])
@pytest.mark.parametrize("change", ["2024-03-31 02:00", "2024-10-27 02:00"])
@pytest.mark.parametrize(("step", "before"), [("D", "98h"), ("h", "4h")])
@pytest.mark.parametrize("known", [3, 8])
def test_clock_changes(zone, change, step, before, known):
    times = pd.date_range(pd.Timestamp(change) - pd.Timedelta(before), periods=12, freq=step, tz=zone)
    ahead = generate_newdata(task_of(times[:known]), 12 - known)["time"]
    assert ahead.tolist() == times[known:].tolist()
    assert str(ahead.dt.tz) == zone


def test_a_day_that_starts_at_one_is_no_gap():
    days = pd.date_range("2018-11-02", periods=5).tz_localize(
        "America/Sao_Paulo", nonexistent="shift_forward"
    )
    assert task_of(days).freq == "day"
    assert following(days[:3], 2) == days[3:].tolist()


def test_irregular_times_warn_and_cannot_be_extended():
    with pytest.warns(PyfcstopsWarning, match="no regular step"):
        task = task_of(pd.to_datetime(["2024-01-01", "2024-01-03", "2024-01-08"]))
    with pytest.raises(InputError, match="no regular step"):
        generate_newdata(task)


@pytest.mark.parametrize("n", [0, 2.5, 10**7])
def test_bad_horizon(n):
    with pytest.raises(InputError, match="whole number from 1 to 1,000,000"):
        following([1, 2, 3], n)


@given(
    st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2100").date()),
    st.sampled_from(["D", "3D", "B", "W-THU", "MS", "ME", "2ME", "QE", "QS-FEB", "YS", "5min", "6h"]),
    st.integers(8, 30),
)
def test_the_next_times_are_those_of_pandas(start, step, n):
    times = pd.date_range(start, periods=n + 4, freq=step)
    assert following(times[:n], 4) == following(times[:n], 4, step) == times[n:].tolist()
