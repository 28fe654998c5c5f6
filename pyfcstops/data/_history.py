"""Keeping the end of each training series, and joining it to the rows that follow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyfcstops.data._column import Column, Values, concatenate
from pyfcstops.data._grid import Grid
from pyfcstops.data._rows import Rows, offsets_of, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing


def tail(task: TaskFcst, n: float, names: Sequence[str] | None = None) -> TaskFcst:
    """A task of its own with the last `n` rows of each series, and the columns with a role or `names`."""
    sizes = np.diff(task._rows.series_offsets)
    rows = task._rows.slice(sizes - int(min(n, task.nrow)), sizes)
    names = task._with_roles if names is None else names
    values = {name: task._read(name, rows, copy=len(rows) < task._grid.size) for name in names}
    return task._like(task._grid.take(rows), values)


def interleaver(first_sizes: np.ndarray, second_sizes: np.ndarray) -> Callable[[Values, Values, str], Values]:
    """A function that joins two columns series by series, given how many rows each series has in them."""
    is_first = np.tile([True, False], len(first_sizes)).repeat(
        np.column_stack([first_sizes, second_sizes]).ravel()
    )

    def interleave(first: Values, second: Values, name: str) -> Values:
        if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
            order = interleave(np.arange(len(first)), len(first) + np.arange(len(second)), name)
            return concatenate(first, second, name)[order]
        joined = np.empty(len(is_first), np.result_type(first, second))
        joined[is_first], joined[~is_first] = first, second
        return joined

    return interleave


def with_history(history: TaskFcst, task: TaskFcst) -> TaskFcst:
    """A task of its own: the rows of `task`, one run a series, with `history` behind them."""
    if absent := [name for name in history._columns if name not in (task._target, *task._features)]:
        raise InputError(f"Task {task.id!r} lacks {_listing(absent)}, which training used.")
    past, grid, rows = history._grid, task._grid, task._rows
    known = past.keys.require(grid.keys, rows.series)
    earlier = np.diff(past.offsets)[known]
    same_series = len(known) == len(past.keys) and (np.diff(known) > 0).all()
    take = slice(None) if same_series else ranges(past.offsets[known], earlier)
    interleave = interleaver(earlier, rows.sizes)
    joined = replace(
        past,
        keys=past.keys if same_series else grid.keys.take(rows.series),
        time=interleave(past.time[take], Column(grid.time).read(rows), past.order),
        offsets=offsets_of(earlier + rows.sizes),
        days=None if past.days is None else past.days[known],
        ids=None,
    )
    values = {
        name: interleave(column.values[take], task._read(name, rows), name)
        for name, column in history._columns.items()
    }
    future = Rows(np.arange(len(known)), joined.offsets[:-1] + earlier, joined.offsets[1:])
    return history._like(joined, values)._with(rows=future)


def origins(history: TaskFcst, task: TaskFcst, strict: bool = True) -> np.ndarray:
    """For each series in use, the position of the task's first row after the end of `history`.

    A series that `history` lacks, or whose later rows do not directly follow it, is an error; or unless
    `strict`, has no such row.
    """
    past, grid, hull = history._grid, task._grid, task._rows.hull
    past.check_comparable(grid)
    if past.calendar.unit and grid.calendar.unit and grid.calendar != past.calendar:
        # Its own step was inferred from few rows, or it has another one.
        days = None if past.days is None else past.days[past.keys.find(grid.keys)]
        replace(grid, calendar=past.calendar, days=days).require_unbroken()
    known = past.keys.require(grid.keys, hull.series) if strict else past.keys.find(grid.keys)[hull.series]
    last = past.offsets[1:][known] - 1
    after = grid.first_after(hull.series, past.time[last])
    # A task that holds the last known row itself shows what follows it, whatever the calendar says.
    joins = (after > grid.offsets[hull.series]) & past.calendar.same(grid.time[after - 1], past.time[last])
    joins |= after >= hull.end
    if (unsure := np.flatnonzero(~joins)).size and (strict or past.calendar.unit):
        expected = past.advance(last[unsure], 1)
        joins[unsure] = past.calendar.same(expected, grid.time[after[unsure]])
        if strict and not joins.all():
            i = joins[unsure].argmin()
            raise InputError(
                f"The rows must carry on where the known data ends, but {past.calendar.show(expected[i])} is "
                f"absent{grid.keys.where(hull.series[unsure[i]])}. Add it, or pass what was observed "
                "in between to learner.update."
            )
    return np.where(joins & (known >= 0), after, hull.end)


def split_at_origin(history: TaskFcst, task: TaskFcst, strict: bool = True) -> tuple[TaskFcst, TaskFcst]:
    """The task at its rows up to the end of `history`, and at every row from there to its last."""
    hull, after = task._rows.hull, origins(history, task, strict)
    past = task._rows & Rows.between(hull.series, hull.begin, after)
    return task._with(rows=past), task._with(rows=Rows.between(hull.series, after, hull.end))


def steps_ahead(history: TaskFcst, task: TaskFcst, sees_targets: bool) -> np.ndarray:
    """How far each row lies beyond the last target that its prediction could use."""
    ahead = split_at_origin(history, task, strict=False)[1]._rows
    positions, known = ahead.positions(), ahead.per_row(ahead.begin) - 1
    if sees_targets:
        observed = np.where(np.isnan(task._floats(task._target, ahead)), -1, positions)
        known = np.maximum(known, np.maximum.accumulate(np.append(-1, observed))[:-1])
    steps = np.ones(task._grid.size, np.int64)
    steps[positions] = positions - known
    return steps[task._rows.positions()]


def overlaps_end(history: TaskFcst, task: TaskFcst) -> np.ndarray:
    """Per series in use, whether its rows span the end of `history` and have earlier ones behind them."""
    hull, grid, known = task._rows.hull, task._grid, history._grid
    known.check_comparable(grid)
    end = known.time[known.offsets[1:] - 1][known.keys.find(grid.keys)[hull.series]]
    spans_end = (grid.time[hull.begin] <= end) & (grid.time[hull.end - 1] >= end)
    return spans_end & (hull.begin > grid.offsets[hull.series])


def history_of(history: TaskFcst, task: TaskFcst) -> TaskFcst:
    """`history` at the series that the task uses, which it must have."""
    series = np.sort(history._grid.keys.require(task._grid.keys, task._rows.hull.series))
    return history._with(rows=history._rows.where(series))


def last_rows(task: TaskFcst) -> Grid:
    """The key and the time of each series' last row."""
    return task._grid.last_of(task._rows.hull)


def require_reaches(task: TaskFcst, ends: Grid, trained: str) -> None:
    """An error if a series of the task stops before `ends`, the `last_rows` that `trained` learned from."""
    hull, grid = task._rows.hull, task._grid
    ends.check_comparable(grid)
    times = ends.time[ends.keys.require(grid.keys, hull.series)]
    if (early := grid.time[hull.end - 1] < times).any():
        raise InputError(
            f"{trained} was trained up to {ends.calendar.show(times[early.argmax()])}, which is after the end of "
            f"the task{grid.keys.where(hull.series[early.argmax()])}. Train it on this task, or leave `task` out."
        )


def stored_times(task: TaskFcst) -> np.ndarray:
    """The times of the rows in use as plain numbers or datetime64, in UTC if they have a zone."""
    return task._grid.time[task._rows.positions()]


def append_to_history(history: TaskFcst, task: TaskFcst, n: float) -> TaskFcst:
    """The last `n` rows of each series of `history`, once the task's rows, which follow it, are added."""
    past = history._grid
    known = past.keys.require(task._grid.keys, task._rows.series)
    sizes, starts = np.zeros(len(past.keys), np.int64), np.zeros(len(past.keys), np.int64)
    sizes[known], starts[known] = task._rows.sizes, task._rows.offsets[:-1]
    take, interleave = ranges(starts, sizes), interleaver(np.diff(past.offsets), sizes)
    time = interleave(past.time, task._grid.time[task._rows.positions()][take], past.order)
    grid = replace(past, time=time, offsets=past.offsets + offsets_of(sizes), ids=None)
    values = {n: interleave(c.values, task._read(n)[take], n) for n, c in history._columns.items()}
    return tail(history._like(grid, values), n, list(values))


def without_targets(task: TaskFcst) -> TaskFcst:
    """The task with the targets of its rows in use missing, and those behind them kept."""
    values = np.array(task._floats(task._target, task._grid.rows))
    values[task._rows.positions()] = np.nan
    return task._with(columns=task._columns | {task._target: Column(values)})


def without_targets_after(history: TaskFcst, task: TaskFcst) -> TaskFcst:
    """The task with every target that follows `history` missing, in use or not."""
    series = task._rows.hull.series
    later = Rows.between(series, origins(history, task, strict=False), task._grid.offsets[1:][series])
    return without_targets(task._with(rows=later))._with(rows=task._rows)
