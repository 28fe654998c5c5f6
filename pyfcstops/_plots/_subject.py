"""One series as a plot needs it, whether it comes from a task, an array, a model or a learner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._grid import Grid
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.learners import Learner
from pyfcstops.models import FittedModel, JointStructuralModel
from pyfcstops.stats._checks import Floats, as_number, as_series


@dataclass(frozen=True)
class Subject:
    values: Floats
    period: float
    title: str = ""
    model: Any = None
    known_times: np.ndarray | None = None
    later_times: Callable[[int], np.ndarray] | None = None

    @property
    def time(self) -> np.ndarray:
        """What the local clock shows, the task's numbers, or else the row numbers."""
        return np.arange(1, len(self.values) + 1) if self.known_times is None else self.known_times

    def past_and_future(self, h: int) -> tuple[np.ndarray, np.ndarray]:
        """`time` and the next `h` times; row numbers for both where there is no regular step."""
        if self.later_times is not None:
            return self.time, self.later_times(h)
        rows = np.arange(1, len(self.values) + h + 1)
        return rows[:-h], rows[-h:]

    def residuals(self) -> Subject:
        """A model's residuals, or else the series itself."""
        if self.model is None:
            return self
        return replace(self, values=self.model.residuals, title=f"Residuals of {self.title}")


def subject(obj: Any, period: float | None = None) -> Subject:
    found = _of(obj)
    return found if period is None else replace(found, period=as_number(period, "period", 1))


def _of(obj: Any) -> Subject:
    if isinstance(obj, Learner):
        return _dated(_of(obj.native_model), obj.base_learner())
    if isinstance(obj, FittedModel):
        return Subject(obj.y, obj.period, obj.method, obj)
    if isinstance(obj, JointStructuralModel):  # only its components are drawn
        return Subject(obj.y.to_numpy(), 1, model=obj)
    if isinstance(obj, TaskFcst):
        if obj.n_series > 1:
            raise InputError(f"This plot is for one series, but the task has {obj.n_series}. Filter it.")
        return Subject(obj.panel.y, obj.panel.season, obj.id, known_times=on_the_clock(obj.panel.time))
    name = getattr(obj, "name", None)
    return Subject(as_series(obj, "obj"), 1, "" if name is None else str(name), known_times=dates_of(obj))


def _dated(fit: Subject, learner: Learner) -> Subject:
    grid: Grid = learner._require_trained()._history._grid
    calendar, last = grid.calendar, np.argmax(grid.time, keepdims=True)

    def after_last(steps: np.ndarray) -> np.ndarray:
        return calendar.wall(grid.advance(last.repeat(len(steps)), steps))

    times = learner.state.get("times")  # a joint model has none: its rows are consecutive steps
    return replace(
        fit,
        known_times=after_last(np.arange(1 - len(fit.values), 1)) if times is None else calendar.wall(times),
        later_times=(lambda h: after_last(np.arange(1, h + 1))) if calendar.unit else None,
    )


def dates_of(obj: Any) -> np.ndarray | None:
    """The index of a Series or DataFrame, if it holds dates or periods."""
    index = getattr(obj, "index", None)
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return on_the_clock(index) if isinstance(index, pd.DatetimeIndex) else None


def on_the_clock(time: Any) -> np.ndarray:
    return np.asarray(time.tz_localize(None) if time.dtype.kind == "M" else time)
