"""A column together with the earlier values that its rows look back on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyfcstops.data._column import Values
from pyfcstops.data._history import interleaver
from pyfcstops.data._rows import Rows, offsets_of, ranges
from pyfcstops.data._task import TaskFcst


class Window(NamedTuple):
    values: Values
    rows: Rows  #: the rows that look back
    origin: np.ndarray  #: per run of `rows`, where in `values` its series starts
    begin: np.ndarray  #: and where the run does


def training_window(task: TaskFcst, name: str, part: TaskFcst) -> Window:
    """The past of `part` of the task's rows among those rows: training sees nothing that was filtered out."""
    rows = part._rows
    origin = task._rows.series_offsets[np.searchsorted(task._rows.hull.series, rows.series)]
    return Window(task._read(name), rows, origin, rows.index_in(task._rows))


def prediction_window(task: TaskFcst, name: str, lookback: float, history: TaskFcst) -> Window:
    """The `lookback` values before the task's rows: those behind it, or from `history` if it starts too late."""
    rows, column = task._rows, task._columns[name]
    hull, offsets = rows.hull, task._grid.offsets
    start, origin = hull.begin - int(min(lookback, task._grid.size + 1)), offsets[hull.series]
    short = start < origin
    if column.rows is None and hull is rows and not short.any():
        return Window(column.values, rows, origin, rows.begin)
    begin = end = np.zeros(len(short), np.int64)
    if short.any():
        begin, end = _preceding_history(history, task, hull.series)
    borrowed = (end - begin) * short
    if column.rows is None and not borrowed.any():
        return Window(column.values, rows, offsets[rows.series], rows.begin)
    context = Rows(hull.series, np.maximum(start, origin), hull.end)
    earlier = history._read(name)[ranges(begin, borrowed)]
    values = interleaver(borrowed, context.sizes)(earlier, column.read(context), name)
    run = np.searchsorted(hull.series, rows.series)
    origin = offsets_of(borrowed + context.sizes)[run]
    return Window(values, rows, origin, origin + borrowed[run] + rows.begin - context.begin[run])


def _preceding_history(
    history: TaskFcst, task: TaskFcst, series: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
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
