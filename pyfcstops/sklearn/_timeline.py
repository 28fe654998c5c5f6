"""Placing the rows to transform among and after the training rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyfcstops.data._column import Column, Values, concatenate
from pyfcstops.data._grid import Grid
from pyfcstops.data._rows import Rows, offsets_of, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError

_MAX_SKIPPED_ROWS = 100_000_000


def placed(training: TaskFcst, given: Grid, values: dict[str, Values]) -> tuple[TaskFcst, np.ndarray]:
    """A task whose rows in use are the given ones, with the training rows behind them.

    Each series runs on step by step from its last training row, so that lags and phases stay right where
    the given rows skip some times. A value that is neither given nor known from training is missing.

    Returns
    -------
    task
    trained_at : ndarray
        For each given row, its position in `training`; -1 for a new row.
    """
    past = training._grid
    past.check_comparable(given)
    known = past.keys.find(given.keys)
    given = replace(given, calendar=past.calendar, days=past.calendar.month_days(given.time, given.offsets))
    if past.days is not None and given.days is not None:
        given = replace(given, days=np.where(known < 0, given.days, past.days[known]))
    sizes = np.where(known < 0, 0, np.diff(past.offsets)[known])
    trained_at = _among_training_rows(past, given, known)
    # Steps count from a series' last training row, or from the first row of a new series.
    anchor = np.where(known < 0, given.time[given.offsets[:-1]], past.time[past.offsets[1:][known] - 1])
    anchor_rank = np.maximum(sizes - 1, 0)
    series = given.rows.per_row(np.arange(len(known)))
    rank = np.where(
        trained_at < 0,
        anchor_rank[series] + _steps(given, anchor, trained_at < 0, known < 0),
        trained_at - past.offsets[known][series],
    )
    lengths = np.maximum(sizes, rank[given.offsets[1:] - 1] + 1)
    if lengths.sum() - sizes.sum() - given.size > _MAX_SKIPPED_ROWS:
        raise InputError(
            f"`X` lies {rank.max():,} steps from the start of the training data. Check its times."
        )

    offsets = offsets_of(lengths)
    old, source, new = ranges(offsets[:-1], sizes), ranges(past.offsets[known], sizes), offsets[series] + rank
    time = np.repeat(anchor, lengths)
    if past.calendar.unit is not None:
        days = None if given.days is None else np.repeat(given.days, lengths)
        time = past.calendar.advance(time, ranges(-anchor_rank, lengths), days).copy()
    time[old], time[new] = past.time[source], given.time
    grid = replace(given, time=time, offsets=offsets)

    def column(name: str) -> Column:
        pool, origin = training._read(name)[source], np.full(grid.size, -1)
        origin[old] = np.arange(len(old))
        if name in values:
            pool = concatenate(pool, values[name], name)
            origin[new] = len(old) + np.arange(len(new))
        filled = np.flatnonzero(origin >= 0)
        if not len(filled):
            return Column(np.full(grid.size, np.nan))
        return Column(pool[origin[filled]], None if len(filled) == grid.size else Rows.at(filled, offsets))

    columns = {name: column(name) for name in training._columns}
    return training._with(grid=grid, rows=Rows.at(new, offsets), columns=columns), trained_at


def _among_training_rows(past: Grid, given: Grid, known: np.ndarray) -> np.ndarray:
    """The position of each given row in `past`; -1 if it comes later, or its series is new."""
    series = given.rows.per_row(known)
    row = past.first_after(np.maximum(series, 0), given.time) - 1
    found = (series >= 0) & (row >= past.offsets[series]) & past.calendar.same(past.time[row], given.time)
    if (stray := (series >= 0) & ~found & (row < past.offsets[1:][series] - 1)).any():
        raise InputError(
            f"{_named(given, int(stray.argmax()))} is neither a training row nor later than them. Fit on the "
            "earlier rows: in cross-validation, use TimeSeriesSplit on rows sorted by time."
        )
    return np.where(found, row, -1)


def _steps(given: Grid, anchor: np.ndarray, later: np.ndarray, new_series: np.ndarray) -> np.ndarray:
    """How many steps each `later` row lies after the anchor of its series; rows, where there is no step."""
    rows, calendar = given.rows, given.calendar
    if calendar.unit is None:
        earlier = np.add.reduceat(~later, given.offsets[:-1], dtype=np.int64)
        return rows.rank() + rows.per_row(1 - earlier - new_series)
    start = rows.per_row(anchor)
    steps = calendar.steps(start, given.time)
    due = calendar.advance(start, steps, None if given.days is None else rows.per_row(given.days))
    if (off := later & ~calendar.same(due, given.time)).any():
        raise InputError(
            f"{_named(given, int(off.argmax()))} is off the step of the training data, where the nearest time "
            f"is {calendar.show(due[off.argmax()])}. Correct it, or give the step as `freq=`."
        )
    return steps


def _named(grid: Grid, row: int) -> str:
    return f"The row at {grid.calendar.show(grid.time[row])}{grid.keys.where(grid.series_of(row))}"
