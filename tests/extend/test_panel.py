import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyfcstops as pf
from pyfcstops import InputError, as_task_fcst, forecast, lrn, tsk
from pyfcstops.extend import PipeOpPast, check_pipeop

FRAME = pd.DataFrame(
    {
        "shop": ["b"] * 3 + ["a"] * 4,
        "item": [1] * 7,
        "day": pd.to_datetime([f"2024-03-{day}" for day in (29, 30, 31, 27, 28, 29, 30)]).tz_localize(
            "Europe/Rome"
        ),
        "y": [1, 2, 3, 10, 20, 30, 40],
        "kind": list("uvuvuvu"),
    }
)


def task(frame=FRAME, key=("shop", "item")):
    return as_task_fcst(frame, "y", "day", key, "day")


def test_it_shows_the_rows_in_use():
    panel, frame = (part := task().filter([2, 3, 7])).panel, part.view()
    assert (panel.target, panel.season, panel.offsets.tolist()) == ("y", 7, [0, 2, 3])
    assert panel.y.tolist() == frame["y"].tolist()
    assert panel.time.tolist() == frame["day"].tolist()
    assert list(panel.column("kind")) == frame["kind"].tolist()
    assert panel.keys.tolist() == [("a", 1), ("b", 1)]
    assert panel.describe(2) == "2024-03-31 00:00:00+01:00 in series 'b:1'"
    assert tsk("lynx").panel.keys is None


def test_nothing_can_be_changed_through_it():
    given = tsk("seatbelts").cbind({"kind": ["u", "v"] * 96})
    before, panel = given.view(), given.panel
    for values in (panel.y, panel.offsets, panel.column("kms")):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
    panel.column("kind")[0] = "v"
    assert given.view().equals(before)
    given.filter([1])
    assert len(panel.y) == 192


def test_learned_numbers_are_looked_up_by_key():
    learned = task().panel.by_key([0.5, 2.0])
    assert task(FRAME[:3], ["item", "shop"]).panel.per_row(learned).tolist() == [2.0] * 3
    with pytest.raises(InputError, match="'c:1' did not occur in training"):
        task(FRAME[:3].assign(shop="c")).panel.per_row(learned)
    with pytest.raises(InputError, match="key columns"):
        task().panel.per_row(tsk("lynx").panel.by_key([1.0]))
    with pytest.raises(InputError, match="2 series"):
        task().panel.by_key([1, 2, 3])


def test_steps_carry_on_after_training():
    later = task(FRAME.assign(day=FRAME["day"] + pd.DateOffset(days=10)))
    assert later.panel.steps_after(task().panel.origin()).tolist() == [11, 12, 13, 14, 11, 12, 13]
    days = (later.view()["day"].dt.tz_localize(None) - pd.Timestamp("1970-01-01")).dt.days.to_numpy()
    assert_array_equal(later.panel.steps_after(task().panel.origin(shared=True)), days + 1)
    assert_array_equal(later.panel.steps_after("1970-01-01"), days)
    with pytest.raises(pf.InputTypeError, match="must be a date"):
        later.panel.steps_after(3)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("rows", [range(1, 145), [1, 72, 73], [5, 6, 80, 81]])
def test_map_steps_is_the_function_of_the_steps(shared, rows):
    origin, part = tsk("lungdeaths").panel.origin(shared), tsk("lungdeaths").filter(rows)
    part.cbind(part.panel.map_steps(origin, lambda t: {"square": t**2}))
    assert_array_equal(part.data()["square"], part.panel.steps_after(origin) ** 2)


class Smoothed(PipeOpPast):
    @property
    def lookback(self):
        return float("inf")

    def _learn(self, task):
        return {"alpha": 0.3}

    def _features(self, name, past):
        def smooth(x, offsets):
            parts = np.split(x, offsets[1:-1])
            return np.concatenate(
                [pd.Series(part).ewm(alpha=self.state["alpha"], min_periods=3).mean() for part in parts]
            )

        return {"smoothed": past.running(smooth)}


def test_a_filter_over_the_whole_past():
    frame = tsk("lungdeaths").view()
    expected = frame.groupby("sex")["deaths"].transform(
        lambda y: y.ewm(alpha=0.3, min_periods=3).mean().shift()
    )
    assert Smoothed().train(tsk("lungdeaths")).data()["smoothed"].equals(expected.dropna())
    check_pipeop(Smoothed())
    direct = pf.direct_forecaster(Smoothed() >> lrn("regr.lm"), horizons=2).train(tsk("lynx"))
    y = pd.Series(tsk("lynx").truth())
    smoothed = y.ewm(alpha=0.3, min_periods=3).mean()
    lines = [np.polyfit(smoothed.shift(h)[2 + h :], y[2 + h :], 1) for h in (1, 2)]
    assert_allclose(forecast(direct, h=2).response, [np.polyval(line, smoothed.iloc[-1]) for line in lines])
