"""Rows after the end of a task."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._column import as_values, take_or_missing
from pyfcstops.data._from_frame import checked_target, sorted_grid, table_columns
from pyfcstops.data._grid import Grid
from pyfcstops.data._history import last_rows, origins
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing

_MAX_HORIZON = 1_000_000
_MAX_FUTURE_ROWS = 1_000_000_000


def generate_newdata(task: TaskFcst, n: int = 1) -> pd.DataFrame:
    """The keys and the next `n` times of each series, with a missing target. Add regressors to it.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> generate_newdata(tsk("airpassengers"), 2)
           month  passengers
    0 1961-01-01         NaN
    1 1961-02-01         NaN
    """
    grid = future_grid(last_rows(check_task(task, "generate_newdata")), n, "n")
    return pd.DataFrame({**grid.frame(grid.rows), task._target: np.nan})


def future_grid(past: Grid, h: Any, name: str = "h") -> Grid:
    if isinstance(h, bool) or not isinstance(h, numbers.Real):
        raise InputTypeError(f"`{name}` must be a whole number of steps, not {h!r}.")
    most = min(_MAX_HORIZON, _MAX_FUTURE_ROWS // len(past.keys))
    if not 1 <= float(h) <= most or not float(h).is_integer():
        raise InputError(f"`{name}` must be a whole number from 1 to {most:,}, not {h}.")
    return past.future(int(float(h)))


def _as_rows_of(template: TaskFcst, data: Any, needed: list[str]) -> TaskFcst:
    """A table of new rows as a task with the roles and calendar of `template`, matched by name.

    A feature that is neither given nor `needed` is left out.
    """
    past = template._grid
    if isinstance(data, TaskFcst):
        data = data.view()
    elif isinstance(data, pd.Series):
        data = data.to_frame(template._target if data.name is None else data.name)
    columns, _ = table_columns(data, past.order, list(past.keys.columns))
    if absent := [name for name in needed if name not in columns]:
        raise InputError(f"The new data lacks the column(s) {_listing(absent)}, which training used.")
    grid, sorting = sorted_grid(columns, past.order, list(past.keys.columns))
    past.check_comparable(grid)
    known = past.keys.require(grid.keys, np.arange(len(grid.keys)))
    grid = replace(grid, calendar=past.calendar, days=None if past.days is None else past.days[known])
    columns.setdefault(template._target, pd.Series(np.full(grid.size, np.nan)))
    names = [name for name in (template._target, *template._features) if name in columns]
    values = {name: as_values(columns[name], name) for name in names}
    values = {name: column if sorting is None else column[sorting] for name, column in values.items()}
    values[template._target] = checked_target(values[template._target], template._target, grid)
    return TaskFcst._of(grid, values, template._target, template.id)


def rows_to_predict(
    history: TaskFcst, newdata: Any, needs_features: bool, may_skip: bool = False
) -> TaskFcst:
    """A table of rows that carry on from `history`, as a task. If they `may_skip` steps, those stay behind it."""
    task = _as_rows_of(history, newdata, history.feature_names if needs_features else [])
    if may_skip and history._grid.calendar.unit:
        task = _with_skipped_steps(history, task)
    task._grid.require_unbroken()
    if history._grid.calendar.unit:
        origins(history, task)
    return task


def _with_skipped_steps(history: TaskFcst, task: TaskFcst) -> TaskFcst:
    """The task on a grid of every step from the end of `history`; as it is, unless all its rows are such steps."""
    grid, ends = task._grid, last_rows(history)
    known = ends.keys.require(grid.keys, grid.rows.series)
    last = grid.rows.per_row(known)
    steps = ends.calendar.steps(ends.time[last], grid.time)
    sizes = steps[grid.offsets[1:] - 1]
    is_on_steps = steps.min() > 0 and ends.calendar.same(ends.advance(last, steps), grid.time).all()
    if not is_on_steps or not grid.size < sizes.sum() <= _MAX_HORIZON * len(known):
        return task
    whole = replace(grid, time=ends.time[known], offsets=np.arange(len(known) + 1)).future(sizes)
    source, positions = np.full(whole.size, -1), grid.rows.per_row(whole.offsets[:-1]) + steps - 1
    source[positions] = np.arange(grid.size)
    values = {name: take_or_missing(task._read(name), source) for name in task._columns}
    return task._like(whole, values)._with(rows=Rows.at(positions, whole.offsets))


def rows_to_append(history: TaskFcst, new_rows: Any, needs_features: bool) -> TaskFcst:
    """A table of observations that directly follow `history`, as a task."""
    task = _as_rows_of(history, new_rows, [*(history._features if needs_features else ()), history._target])
    grid = task._grid
    if (early := (after := origins(history, task)) > grid.offsets[:-1]).any():
        series = int(early.argmax())
        raise InputError(
            f"The learner knows the data up to {grid.calendar.show(grid.time[after[series] - 1])}"
            f"{grid.keys.where(series)} already. Pass only the rows after that, or train again."
        )
    grid.require_unbroken()
    return task


def future_task(history: TaskFcst, h: int, newdata: Any, needs_features: bool) -> TaskFcst:
    """The `h` rows after `history`, with their regressors looked up in `newdata` by key and time."""
    grid = future_grid(last_rows(history), h)
    # Keys and time that serve as features are known in advance.
    values = {
        n: as_values(grid.column(n, grid.rows), n) for n in history._features if n in history._structure
    }
    values[history._target] = np.full(grid.size, np.nan)
    regressors = [name for name in history._features if name not in values]
    if newdata is None and regressors and needs_features:
        raise InputError(
            f"The forecast needs future values of {_listing(regressors)}. Add them to "
            "generate_newdata(task, h) and pass it as `newdata`."
        )
    if newdata is not None:
        given = _as_rows_of(history, newdata, history.feature_names if needs_features else [])
        series = np.repeat(given._grid.keys.find(grid.keys), np.diff(grid.offsets))
        row = given._grid.first_after(np.maximum(series, 0), grid.time) - 1
        found = (series >= 0) & (row >= given._grid.offsets[series])
        if not (found := found & grid.calendar.same(given._grid.time[row], grid.time)).all():
            at = found.argmin()
            absent = f"{grid.calendar.show(grid.time[at])}{grid.keys.where(grid.series_of(at))}"
            raise InputError(f"`newdata` has no row for {absent}.")
        names = [name for name in regressors if name in given._features]
        values |= {name: given._read(name)[row] for name in (*names, history._target)}
    features = tuple(name for name in history._features if name in values)
    return TaskFcst._of(grid, values, history._target, history.id)._with(features=features)
