from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from pyfcstops import InputError, as_task_fcst, po, stats, tsk
from tests.tasks import panel_task, series_task


@pytest.mark.parametrize(("period", "K", "columns"), [(12, 6, 11), ([24, 168], [2, 7], 16)])
def test_redundant_columns_are_left_out(period, K, columns):
    assert len(po("fcst.fourier", period=period, K=K).train(tsk("lynx")).feature_names) == columns


@pytest.mark.parametrize("period", ["52.18", "365.2422", "12"])
def test_no_phase_drift_at_row_ten_million(period):
    terms = stats.fourier(9_999_999, K=3, period=float(period), h=1).iloc[0]
    turns = [float(k * 10_000_000 / Fraction(period) % 1) for k in (1, 2, 3)]
    expected = [wave(2 * np.pi * turn) for turn in turns for wave in (np.sin, np.cos)]
    assert terms.dtype == np.float64
    np.testing.assert_allclose(terms, expected, rtol=0, atol=1e-14)


def test_zeros_are_exact_where_rs_are(r):
    for period in (12, 52.18, 365.25):
        ours = stats.fourier(6000, K=4, period=period)
        theirs = r("fourier(ts(1:6000, frequency = period), K = 4)", period=period)
        zeros = {name.replace("-", "_"): values == 0 for name, values in theirs.items()}
        assert sum(mask.sum() for mask in zeros.values()) > 0
        assert all((ours[name][mask] == 0).all() for name, mask in zeros.items())


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"period": 7, "K": 4}, "period 7: the largest K is 3"),
        ({"period": [52.1, 52.4]}, "52.1 and 52.4 clash.*'S1_52'"),
        ({"period": [7, 12], "K": [1, 2, 3]}, "one for each of the 2"),
        ({}, "give a `period`"),
    ],
)
def test_impossible_terms(params, message):
    with pytest.raises(InputError, match=message):
        po("fcst.fourier", **params).train(tsk("lynx"))


@pytest.mark.parametrize("first", [50, 53, 40])
def test_t_carries_on_in_a_task_of_new_rows(first):
    frame, op = tsk("usaccdeaths").view(), po("fcst.fourier", period=7, K=1)
    op.train(as_task_fcst(frame.iloc[:50]))
    sines = op.predict(as_task_fcst(frame.iloc[first:])).data()["S1_7"]
    np.testing.assert_allclose(sines, np.sin(2 * np.pi * np.arange(first + 1, 73) / 7), atol=1e-12)


def test_the_time_phase_is_shared_by_series_that_start_apart():
    view = po("fcst.fourier", phase="time").train(panel_task()).view()
    np.testing.assert_allclose(view["S1_12"], np.sin(np.pi * view["month"].dt.month / 6), atol=1e-12)


@pytest.mark.parametrize(("step", "period"), [("h", 24), ("W-SUN", 4), ("B", 5), ("QE-FEB", 4), ("D", 7)])
def test_the_time_phase_advances_one_step_a_row(step, period):
    times = pd.date_range("1969-12-01 00:30", periods=30, freq=step, tz="Asia/Kolkata")
    terms = (
        po("fcst.fourier", period=period, phase="time")
        .train(as_task_fcst({"t": times, "y": np.ones(30)}))
        .data()
    )
    turn = terms[f"C1_{period}"].to_numpy() + 1j * terms[f"S1_{period}"].to_numpy()
    np.testing.assert_allclose(turn[1:] / turn[:-1], np.exp(2j * np.pi / period))


def test_a_numeric_freq_is_the_default_period():
    assert po("fcst.fourier").train(series_task(np.ones(9), freq=5)).feature_names == ["S1_5", "C1_5"]
