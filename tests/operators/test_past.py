import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pyfcstops import InputError, PyfcstopsWarning, gunion, po
from tests.tasks import panel_frame, panel_task, series_task, split_frame

REFERENCE = {
    "mean": np.mean,
    "median": np.median,
    "sd": lambda w: np.std(w, ddof=1),
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
}
FUNS = list(REFERENCE)


@given(st.integers(0, 999), st.integers(2, 9) | st.just(np.inf), st.integers(1, 4), st.booleans())
def test_windows_equal_numpy_on_any_rows(seed, size, lag, gaps):
    generator = np.random.default_rng(seed)
    frame = panel_frame((30, 14, 21), seed)
    frame["y"] = np.where(generator.random(65) < 0.06 * gaps, np.nan, frame["y"].round(-1))
    frame.loc[[0, 30, 44], "y"] = 1.0
    task, op = panel_task(frame), po("fcst.rolling", funs=FUNS, window_sizes=size, lag=lag)
    trained = op.train(task).data()
    predicted = op.predict(task.clone().filter(generator.choice(task.row_ids, 25, replace=False))).data()
    rank = frame.groupby("id").cumcount().to_numpy()
    for table in (trained, predicted):
        for fun, statistic in REFERENCE.items():
            expected = []
            for row in table.index - 1:
                known = rank[row] - lag + 1
                width = known if size == np.inf else size
                complete = known >= width >= (2 if fun == "sd" else 1)
                expected.append(
                    statistic(frame["y"].to_numpy()[row - lag + 1 - width : row - lag + 1])
                    if complete
                    else np.nan
                )
            np.testing.assert_allclose(table.filter(like=f"_{fun}_").iloc[:, 0], expected, atol=1e-10)


def test_a_constant_window_has_an_sd_of_exactly_zero_also_after_a_spike():
    task = series_task([1e9, 3.3, *[0.1] * 12])
    sd = po("fcst.rolling", funs="sd", window_sizes=5).train(task).data()["y_roll_sd_5"]
    assert sd.tolist()[2:] == [0.0] * 7


@pytest.mark.parametrize("size", [5, float("inf")])
def test_values_near_a_billion_lose_no_precision(size):
    small = np.random.default_rng(0).integers(0, 1024, 500) / 1024
    near, far = (
        po("fcst.rolling", funs="sd", window_sizes=size).train(series_task(small + shift))
        for shift in (0, 1e9)
    )
    np.testing.assert_allclose(far.data().iloc[:, 1], near.data().iloc[:, 1], rtol=1e-12)


def test_mean_lag_keeps_the_type_of_a_single_lag():
    task = series_task(np.arange(8, dtype=np.int32), x=np.arange(8, dtype=np.float32))
    single = po("mean_lag", lag=2, cols=["y", "x"]).train(task).data()
    assert single.dtypes.tolist() == [np.int32, np.float32, np.int32, np.float32]
    averaged = po("fcst.mean_lag", lag=[1, 3], n_lags=2).train(task).data()
    assert averaged.iloc[0, 2:].to_dict() == {"y_mean_lag_1": 4.5, "y_mean_lag_3": 1.5}
    assert averaged.dtypes.tolist()[2:] == [np.float64] * 2


def test_a_missing_input_gives_a_missing_mean():
    means = po("mean_lag", lag=2, n_lags=2).train(series_task([1, np.nan, 3, 4, 5, 6, 7, 8])).data()
    np.testing.assert_array_equal(means["y_mean_lag_2"], [2, np.nan, 4, 5])


def test_a_short_series_is_dropped_with_one_warning():
    with pytest.warns(PyfcstopsWarning, match="dropped 1 series.*'s0001'") as raised:
        result = po("fcst.lags", lags=12).train(panel_task(lengths=(20, 12, 13)))
    assert (len(raised), result.nrow, result.n_series) == (1, 9, 2)
    with pytest.raises(InputError, match="too short"):
        po("fcst.lags", lags=20).train(panel_task(lengths=(20, 12)))


def test_a_union_keeps_the_rows_common_to_all():
    frame = panel_frame()
    graph = gunion([po("fcst.lags", lags=2), po("mean_lag", lag=7), po("nop")]) >> po("featureunion")
    by_series = frame.groupby("id")["y"]
    expected = frame.assign(y_lag_2=by_series.shift(2), y_mean_lag_7=by_series.shift(7)).dropna()
    assert_frame_equal(
        graph.train(panel_task(frame)).view().reset_index(drop=True), expected.reset_index(drop=True)
    )


def test_a_union_refuses_what_it_cannot_join():
    task = panel_task(regressor=True)
    with pytest.raises(InputError, match="both called 'x'"):
        (gunion([po("scale"), po("nop")]) >> po("featureunion")).train(task)
    with pytest.raises(InputError, match="different targets"):
        (gunion([po("targetmutate", trafo=np.log), po("nop")]) >> po("featureunion")).train(task)


@pytest.mark.parametrize("fresh", [False, True])
def test_prediction_finds_the_history_of_derived_columns(fresh):
    frame = panel_frame(regressor=True)
    early, late = split_frame(frame, 5)
    graph = po("targetmutate", trafo=np.log) >> po("fcst.targetdiff") >> po("colapply", applicator=np.sqrt)
    graph = graph >> po("fcst.lags", lags=2) >> po("mean_lag", lag=3, cols=["x", "y.diff_lag_2"])
    graph.train(panel_task(early))
    result = graph.predict(panel_task(late) if fresh else panel_task(frame).filter(late.index + 1)).data()
    changes = np.log(frame["y"]).groupby(frame["id"]).diff()
    expected = pd.DataFrame(
        {"y.diff_lag_2_mean_lag_3": changes.shift(5), "x_mean_lag_3": np.sqrt(frame["x"]).shift(3)}
    )
    np.testing.assert_allclose(result[list(expected)], expected.loc[late.index])


def test_history_is_not_borrowed_across_a_gap():
    early, late = split_frame(panel_frame((20,)), 5)
    op = po("fcst.lags")
    op.train(panel_task(early))
    assert op.predict(panel_task(late.iloc[1:])).data()["y_lag_1"].isna().tolist() == [
        True,
        False,
        False,
        False,
    ]
