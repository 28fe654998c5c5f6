"""What an operator, a learner or a measure sees of the series in a task."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column, Values, as_result
from pyfcstops.data._grid import Grid
from pyfcstops.data._keys import Keys
from pyfcstops.data._rows import Rows, ranges
from pyfcstops.errors import InputError, InputTypeError

if TYPE_CHECKING:
    from pyfcstops.data._task import TaskFcst


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the count of steps starts in each series; made by `Panel.origin`."""

    last_rows: Grid  #: the last row of each series, from which later rows count on
    last_steps: np.ndarray  #: and its count
    shared: bool

    def runs(self, grid: Grid, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The counts of these rows, as the first count and the length of each stretch of consecutive ones."""
        last = self.last_rows
        last.check_comparable(grid)
        if self.shared:
            return last.calendar.count(grid.time[rows.positions()]), np.ones(len(rows), np.int64)
        known, start = last.keys.find(grid.keys)[rows.series], grid.offsets[rows.series]
        end_time, end_step = last.time[known], self.last_steps[known]
        found = grid.first_after(rows.series, end_time) - 1
        holds_end = (found >= start) & last.calendar.same(grid.time[found], end_time)
        skipped = np.where(holds_end & (known >= 0), end_step - (found - start + 1), 0)
        if (apart := ~holds_end & (known >= 0)).any():
            between = last.calendar.steps(end_time[apart], grid.time[start[apart]])
            skipped[apart] = end_step[apart] + between - 1
        return skipped + rows.begin - start + 1, rows.sizes


class Panel:
    """A read-only view of the rows in use, sorted by series and time; ``task.panel`` or ``prediction.panel``.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> panel = tsk("lungdeaths").panel
    >>> panel.offsets, list(panel.keys)
    (array([  0,  72, 144]), ['female', 'male'])
    >>> peaks = panel.by_key(np.maximum.reduceat(panel.y, panel.offsets[:-1]))
    >>> tsk("lungdeaths").filter([73, 74]).panel.per_row(peaks)
    array([2750., 2750.])
    """

    def __init__(self, task: TaskFcst) -> None:
        self._task, self._grid, self._rows = task.clone(), task._grid, task._rows

    @property
    def target(self) -> str:
        """The name of the target."""
        return self._task._target

    @property
    def y(self) -> np.ndarray:
        """The target as floats, missing where it is unknown. Of a prediction, the truth."""
        return _read_only(self._task._floats(self.target))

    def column(self, name: str) -> Values:
        """A feature, a key or the time: an array, a Categorical or a DatetimeArray."""
        values = self._task._read(name)
        return _read_only(values) if isinstance(values, np.ndarray) else values.copy()

    @property
    def offsets(self) -> np.ndarray:
        """Series `i` has the rows ``offsets[i]:offsets[i + 1]``."""
        return _read_only(self._rows.series_offsets)

    @property
    def keys(self) -> pd.Index | None:
        """One entry per series, a MultiIndex if there are several key columns; None if there is none."""
        keys = self._grid.keys
        return keys.take(self._rows.hull.series).index.copy() if keys.columns else None

    @property
    def time(self) -> pd.Index:
        """The time of each row."""
        return self._grid.calendar.to_pandas(Column(self._grid.time).read(self._rows, copy=True))

    @property
    def season(self) -> float:
        """The period for models and scaled measures: the task's, but 7 for daily data and at least 1."""
        return 7 if self._task.freq == "day" else max(self._task.period, 1)

    def by_key(self, values: Any) -> pd.Series | float:
        """One number per series, in a form to keep in the state: a Series by key, or a float without keys."""
        values, keys = self.per_series(np.asarray(values)), self.keys
        return float(values[0]) if keys is None else pd.Series(values, keys)

    def per_series(self, values: Any) -> np.ndarray:
        """One value for each series here: looked up in a result of `by_key`, or an array as it is."""
        series, keys = self._rows.hull.series, self._grid.keys
        if isinstance(values, numbers.Real):
            return np.full(1, values)[Keys({}).require(keys, series)]
        if isinstance(values, pd.Series):
            same = values.index.names == list(keys.columns) and values.index.equals(keys.index)
            return values.to_numpy()[series if same else Keys.of(values.index).require(keys, series)]
        if np.shape(values)[:1] != series.shape:
            raise InputError(f"There are {len(series)} series, but values of the shape {np.shape(values)}.")
        return np.asarray(values)

    def per_row(self, values: Any) -> np.ndarray:
        """The same as `per_series`, repeated for each row of the series."""
        return self._rows.per_row(self.per_series(values))

    def origin(self, shared: bool = False) -> Origin:
        """Where `steps_after` counts from, to keep in the state.

        The first row of each series is step 1. If `shared`, that is the step in which 1970-01-01 falls, or the
        index 1, so that all series have the same count at the same time.
        """
        hull = self._rows.hull
        return Origin(self._grid.last_of(hull), hull.end - self._grid.offsets[hull.series], shared)

    def steps_after(self, origin: Any) -> np.ndarray:
        """The count of each row, from a result of `origin` or from a time.

        Unlike row ids, which start again in a forecast, the count carries on after the training data.
        """
        if isinstance(origin, Origin):
            return np.array(ranges(*origin.runs(self._grid, self._rows)))
        times = self._grid.time[self._rows.positions()]
        return self._grid.calendar.steps(np.full(len(times), self._as_stored(origin)), times)

    def _as_stored(self, time: Any) -> Any:
        has_dates, zone = self._grid.time.dtype.kind == "M", self._grid.calendar.tz
        if isinstance(time, numbers.Real) == has_dates:
            raise InputTypeError(f"The origin must be a {'date' if has_dates else 'number'}, not {time!r}.")
        if not has_dates:
            return time
        stamp = pd.Timestamp(time)
        if stamp.tz is not None and zone is None:
            raise InputError(f"The origin {stamp} has a time zone, but {self._grid.order!r} has none.")
        if zone is not None:
            stamp = (stamp if stamp.tz else stamp.tz_localize(zone)).tz_convert(None)
        return stamp.to_datetime64()

    def map_steps(
        self, origin: Origin, function: Callable[[np.ndarray], Mapping[str, Any]]
    ) -> dict[str, Any]:
        """The columns ``function(steps_after(origin))``, for `TaskFcst.cbind`, at less cost in a large panel.

        `function` gets each count once, in ascending order, and the series share the values that it returns.
        """
        first, sizes = origin.runs(self._grid, self._rows)
        low, high = int(first.min()), int((first + sizes).max())
        if high - low > 2 * len(self._rows):
            steps, index = np.unique(ranges(first, sizes), return_inverse=True)
        else:
            steps, index = np.arange(low, high), first - low
        columns = {}
        for name, values in function(steps).items():
            if len(values := as_result(values, name)) != len(steps):
                raise InputError(f"Column {name!r} has {len(values)} values for {len(steps)} steps.")
            by_run = len(index) == len(self._rows.begin)
            columns[name] = (
                Column(values, self._rows, index) if by_run else self._task._as_column(values[index])
            )
        return columns

    def describe(self, row: int) -> str:
        """For messages, the time and series of the row at this position: "1974-01-01 in series 'male'"."""
        position = self._rows.positions()[row]
        time = self._grid.calendar.show(self._grid.time[position])
        return time + self._grid.keys.where(self._grid.series_of(position))

    def where(self, series: int) -> str:
        """For messages, the series at this position: " in series 'male'", or nothing without keys."""
        return self._grid.keys.where(self._rows.hull.series[series])

    def __repr__(self) -> str:
        return f"<Panel of {len(self._rows)} rows in {len(self._rows.hull.series)} series>"


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view
