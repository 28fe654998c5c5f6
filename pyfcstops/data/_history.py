"""Keeping the end of each training series, and joining it to the rows that follow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyfcstops.data._column import Column, Values, concatenate
from pyfcstops.data._rows import Rows, offsets_of, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing


def tail(task: TaskFcst, n: float, names: Sequence[str] | None = None) -> TaskFcst:
    """A task of its own with the last `n` rows of each series, and the target and features or `names`."""
    sizes = np.diff(task._rows.series_offsets)
    rows = task._rows.slice(sizes - int(min(n, task.nrow)), sizes)
    names = [task._target, *task._features] if names is None else names
    values = {name: task._read(name, rows, copy=len(rows) < task._grid.size) for name in names}
    return TaskFcst._of(task._grid.take(rows), values, task._target, task.id)


def _weaver(first_sizes: np.ndarray, second_sizes: np.ndarray) -> Callable[[Values, Values, str], Values]:
    """A function that joins two columns series by series, given how many rows each series has in them."""
    is_first = np.tile([True, False], len(first_sizes)).repeat(
        np.column_stack([first_sizes, second_sizes]).ravel()
    )

    def weave(first: Values, second: Values, name: str) -> Values:
        if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
            order = weave(np.arange(len(first)), len(first) + np.arange(len(second)), name)
            return concatenate(first, second, name)[order]
        joined = np.empty(len(is_first), np.result_type(first, second))
        joined[is_first], joined[~is_first] = first, second
        return joined

    return weave


def lead_in(history: TaskFcst, task: TaskFcst, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For these series of `task`, the rows of `history` that run up to their very first row, as begin and end."""
    past, grid = history._grid, task._grid
    past.check_comparable(grid)
    known = past.keys.find(grid.keys)[series]
    first = grid.time[grid.offsets[series]]
    begin, end = past.offsets[known], past.first_after(np.maximum(known, 0), first)
    overlaps = past.calendar.same(past.time[end - 1], first)
    follows = past.calendar.unit is not None and past.calendar.same(
        past.advance(np.maximum(end - 1, 0), 1), first
    )
    usable = (known >= 0) & (end > begin) & (overlaps | follows)
    return np.where(usable, begin, 0), np.where(usable, end - overlaps, 0)


def window(
    task: TaskFcst, name: str, lookback: float, history: TaskFcst
) -> tuple[Values, np.ndarray, np.ndarray]:
    """A column with the `lookback` values before the task's rows.

    They come from the rows behind the task, and from `history` where the task starts too late.

    Returns
    -------
    values
    origin, begin : ndarray
        For each run of the task's rows, where in `values` its series starts, and where the run does.
    """
    rows, column = task._rows, task._columns[name]
    hull, offsets = rows.hull, task._grid.offsets
    start, origin = hull.begin - int(min(lookback, task._grid.size + 1)), offsets[hull.series]
    short = start < origin
    if column.rows is None and hull is rows and not short.any():
        return column.values, origin, rows.begin
    begin = end = np.zeros(len(short), np.int64)
    if short.any():
        begin, end = lead_in(history, task, hull.series)
    borrowed = (end - begin) * short
    if column.rows is None and not borrowed.any():
        return column.values, offsets[rows.series], rows.begin
    context = Rows(hull.series, np.maximum(start, origin), hull.end)
    earlier = history._read(name)[ranges(begin, borrowed)]
    values = _weaver(borrowed, context.sizes)(earlier, column.read(context), name)
    run = np.searchsorted(hull.series, rows.series)
    origin = offsets_of(borrowed + context.sizes)[run]
    return values, origin, origin + borrowed[run] + rows.begin - context.begin[run]


def continued(history: TaskFcst, task: TaskFcst, rows: Rows) -> TaskFcst:
    """A task of its own: `history` followed by `rows` of `task`, one run a series, which are the rows in use."""
    if absent := [name for name in history._columns if name not in (task._target, *task._features)]:
        raise InputError(f"Task {task.id!r} lacks {_listing(absent)}, which training used.")
    past, grid = history._grid, task._grid
    known = past.keys.require(grid.keys, rows.series)
    earlier = np.diff(past.offsets)[known]
    same_series = len(known) == len(past.keys) and (np.diff(known) > 0).all()
    take = slice(None) if same_series else ranges(past.offsets[known], earlier)
    weave = _weaver(earlier, rows.sizes)
    joined = replace(
        past,
        keys=past.keys if same_series else grid.keys.take(rows.series),
        time=weave(past.time[take], Column(grid.time).read(rows), past.order),
        offsets=offsets_of(earlier + rows.sizes),
        days=None if past.days is None else past.days[known],
        ids=None,
    )
    values = {
        name: weave(column.values[take], task._read(name, rows), name)
        for name, column in history._columns.items()
    }
    future = Rows(np.arange(len(known)), joined.offsets[:-1] + earlier, joined.offsets[1:])
    return TaskFcst._of(joined, values, history._target, task.id)._with(rows=future)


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


def split_at_origin(history: TaskFcst, task: TaskFcst, strict: bool = True) -> tuple[Rows, Rows]:
    """The task's rows up to the end of `history`, and every row from there to the task's last."""
    hull, after = task._rows.hull, origins(history, task, strict)
    return task._rows & Rows.between(hull.series, hull.begin, after), Rows.between(
        hull.series, after, hull.end
    )


def advanced(history: TaskFcst, task: TaskFcst, n: float) -> TaskFcst:
    """The last `n` rows of each series of `history`, once the task's rows, which follow it, are added."""
    past = history._grid
    known = past.keys.require(task._grid.keys, task._rows.series)
    sizes, starts = np.zeros(len(past.keys), np.int64), np.zeros(len(past.keys), np.int64)
    sizes[known], starts[known] = task._rows.sizes, task._rows.offsets[:-1]
    take, weave = ranges(starts, sizes), _weaver(np.diff(past.offsets), sizes)
    time = weave(past.time, task._grid.time[task._rows.positions()][take], past.order)
    grid = replace(past, time=time, offsets=past.offsets + offsets_of(sizes), ids=None)
    values = {n: weave(c.values, task._read(n)[take], n) for n, c in history._columns.items()}
    return tail(TaskFcst._of(grid, values, history._target, history.id), n, list(values))


def without_targets(task: TaskFcst) -> TaskFcst:
    """The task with the targets of its rows in use missing, and those behind them kept."""
    values = np.array(task._floats(task._target, task._grid.rows))
    values[task._rows.positions()] = np.nan
    return task._with(columns=task._columns | {task._target: Column(values)})
