"""Tasks that use other rows of the same data, or only some of its series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst


def series_sizes(task: TaskFcst) -> np.ndarray:
    return np.diff(task._rows.series_offsets)


def series_labels(task: TaskFcst, chosen: np.ndarray | slice = slice(None)) -> list[str]:
    """The names of the series in use, or of the `chosen` among them; none if the task has no keys."""
    keys = task._grid.keys
    return [keys.label(series) for series in task._rows.hull.series[chosen]] if keys.columns else []


def skips_rows(task: TaskFcst) -> bool:
    """Whether rows in the middle of a series are filtered out."""
    return task._rows.hull is not task._rows


def by_rank(task: TaskFcst, start: np.ndarray | int, stop: np.ndarray | int) -> TaskFcst:
    """Of each series, the rows in use from the `start`-th to before the `stop`-th, counting from 0."""
    return task._with(rows=task._rows.slice(start, stop))


def only_series(task: TaskFcst, chosen: np.ndarray) -> TaskFcst:
    """The rows of the series in use for which `chosen` is true."""
    rows = task._rows
    return task._with(rows=rows.where(np.isin(rows.series, rows.hull.series[chosen])))


def all_rows(task: TaskFcst) -> TaskFcst:
    """The rows in use and those behind them."""
    return task._with(rows=task._grid.rows)


def common_rows(task: TaskFcst, other: TaskFcst) -> TaskFcst:
    """The rows that `other`, a task of the same data, uses too."""
    return task._with(rows=task._rows & other._rows)


def rows_before(task: TaskFcst) -> TaskFcst:
    """Of each series in use, the rows behind the task that come before its first."""
    hull = task._rows.hull
    return task._with(rows=Rows.between(hull.series, task._grid.offsets[hull.series], hull.begin))


def up_to_last_row(task: TaskFcst) -> TaskFcst:
    """Of each series in use, every row up to the last in use."""
    hull = task._rows.hull
    return task._with(rows=Rows.between(hull.series, task._grid.offsets[hull.series], hull.end))


def split_series(task: TaskFcst) -> list[TaskFcst]:
    """One task per series in use. Each has only its own rows behind it, so it is cheap to send to a worker."""
    grid, rows, series = task._grid, task._rows, task._rows.hull.series
    whole = grid.rows.where(series)
    columns = {name: task._read(name, whole) for name in task._with_roles}
    runs = np.append(np.searchsorted(rows.series, series), len(rows.series))
    context, parts = replace(task._context, inverses=()), []
    for i in range(len(series)):
        own, start = slice(runs[i], runs[i + 1]), whole.begin[i]
        values = {name: column[whole.offsets[i] : whole.offsets[i + 1]] for name, column in columns.items()}
        part = task._like(grid.take(whole.where(np.array([i]))), values)
        in_use = Rows(np.zeros_like(rows.series[own]), rows.begin[own] - start, rows.end[own] - start)
        parts.append(part._with(rows=in_use, context=context))
    return parts
