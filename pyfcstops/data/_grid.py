"""Which series and time each row has. Tasks share one grid and differ in rows and columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._calendar import Calendar
from pyfcstops.data._column import Column
from pyfcstops.data._keys import Keys
from pyfcstops.data._rows import Rows, offsets_of, ranges
from pyfcstops.errors import InputError, InputTypeError, _listing


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows sorted by series and time; series `i` is ``offsets[i]:offsets[i + 1]``."""

    keys: Keys
    order: str
    time: np.ndarray
    offsets: np.ndarray
    calendar: Calendar
    days: np.ndarray | None = None  #: per series, see `Calendar.month_days`
    ids: np.ndarray | None = None  #: ascending row ids, where they are not 1, 2, 3 ...

    @property
    def size(self) -> int:
        return len(self.time)

    @cached_property
    def rows(self) -> Rows:
        return Rows.between(np.arange(len(self.offsets) - 1), self.offsets[:-1], self.offsets[1:])

    def series_of(self, positions: Any) -> Any:
        return np.searchsorted(self.offsets, positions, side="right") - 1

    def advance(self, positions: np.ndarray, steps: np.ndarray | int) -> np.ndarray:
        """The times that many steps after these rows."""
        days = None if self.days is None else self.days[self.series_of(positions)]
        return self.calendar.advance(self.time[positions], steps, days)

    @cached_property
    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows whose successor is not one step later, and how many steps later it is."""
        if self.calendar.unit is None:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        days = None if self.days is None else np.repeat(self.days, np.diff(self.offsets))[:-1]
        follows = self.calendar.same(self.calendar.advance(self.time[:-1], 1, days), self.time[1:])
        follows[self.offsets[1:-1] - 1] = True
        before = np.flatnonzero(~follows)
        return before, self.calendar.steps(self.time[before], self.time[before + 1])

    def misfit(self) -> str | None:
        """The first two neighbouring times that are not a whole number of steps apart, in words."""
        before, steps = self.gaps
        if self.days is not None:  # a series must start on its day of the month too
            first = self.offsets[:-1][np.diff(self.offsets) > 1]
            first = first[self.advance(first, 0) != self.time[first]]
            before, steps = np.append(first, before), np.append(np.zeros_like(first), steps)
        if not before.size:
            return None
        fits = self.calendar.same(self.advance(before, steps), self.time[before + 1]) & (steps > 0)
        if fits.all():
            return None
        row = before[fits.argmin()]
        earlier, later = (self.calendar.show(time) for time in self.time[row : row + 2])
        return f"{earlier} is followed by {later}{self.keys.where(self.series_of(row))}"

    def require_unbroken(self) -> None:
        """An error unless, as new rows must, each row follows the one before by one step."""
        if problem := self.misfit():
            raise InputError(f"The new rows contradict the step of the training data: {problem}.")
        if (before := self.gaps[0][:1]).size:
            absent = self.calendar.show(self.advance(before, 1)[0])
            raise InputError(
                f"The new data has no row for {absent}{self.keys.where(self.series_of(before[0]))}."
            )

    def first_after(self, series: np.ndarray, times: np.ndarray) -> np.ndarray:
        """In each of the series, the position of the first row later than its time."""
        if "f" in (times.dtype.kind, self.time.dtype.kind):
            times = times + 1e-6 * self.calendar.n
        if len(series) == 1:
            start, stop = self.offsets[series[0] : series[0] + 2]
            return start + np.searchsorted(self.time[start:stop], times, side="right")
        low, high = self.offsets[series], self.offsets[series + 1]
        while (searching := low < high).any():
            middle = (low + high) // 2
            later = self.time.take(middle, mode="clip") > times
            low, high = np.where(searching & ~later, middle + 1, low), np.where(later, middle, high)
        return low

    def check_comparable(self, other: Grid) -> None:
        """Times in `other` can be set against those here."""
        ours, theirs = (
            "numbers"
            if g.time.dtype.kind != "M"
            else "zoned times"
            if g.calendar.tz
            else "dates without a zone"
            for g in (self, other)
        )
        if ours != theirs:
            raise InputError(f"{other.order!r} holds {theirs}, but the training data had {ours}.")

    def same_as(self, other: Grid) -> bool:
        """Whether `other` has these series and times."""
        if other is self:
            return True
        same_rows = np.array_equal(other.offsets, self.offsets) and np.array_equal(other.time, self.time)
        return same_rows and bool((self.keys.find(other.keys) == self.rows.series).all())

    def row_ids(self, rows: Rows) -> np.ndarray:
        return ranges(rows.begin + 1, rows.sizes) if self.ids is None else self.ids[rows.positions()]

    def rows_with_ids(self, row_ids: Any, among: Rows) -> Rows:
        """The rows with these ids, which must all be `among` the given ones."""
        ids = as_row_ids(row_ids)
        positions = ids - 1 if self.ids is None else np.searchsorted(self.ids, ids)
        rows = Rows.at(positions, self.offsets)
        if len(rows & among) < len(ids) or (self.ids is not None and (self.ids[positions] != ids).any()):
            absent = np.setdiff1d(ids, self.row_ids(among)).tolist()
            raise InputError(
                f"There is no row with id {_listing(absent)} among the {len(among)} rows available."
            )
        return rows

    def take(self, rows: Rows) -> Grid:
        """A grid of these rows alone; they keep their ids."""
        if len(rows) == self.size:
            return self
        series = rows.hull.series
        return replace(
            self,
            keys=self.keys.take(series),
            time=self.time[rows.positions()],
            offsets=rows.series_offsets,
            days=None if self.days is None else self.days[series],
            ids=self.row_ids(rows),
        )

    def last_of(self, runs: Rows) -> Grid:
        """A grid of the last row of each run."""
        return self.take(Rows(runs.series, runs.end - 1, runs.end))

    def future(self, steps: np.ndarray | int) -> Grid:
        """The grid of the `steps` times after the end of each series."""
        sizes = np.broadcast_to(steps, len(self.keys))
        days = None if self.days is None else np.repeat(self.days, sizes)
        last = np.repeat(self.time[self.offsets[1:] - 1], sizes)
        time = self.calendar.advance(last, ranges(np.ones(len(sizes), np.int64), sizes), days)
        return replace(self, time=time, offsets=offsets_of(sizes), ids=None)

    def column(self, name: str, rows: Rows) -> Any:
        """A key or the time, for these rows."""
        if name == self.order:
            values = self.calendar.to_pandas(Column(self.time).read(rows, copy=True))
            return values.array if values.dtype.kind == "M" else np.array(values)
        keys = self.keys.columns[name].take(rows.series)
        # A bare array, since pandas would search its own wrapper of one for missing values.
        return (keys.to_numpy() if isinstance(keys.dtype, np.dtype) else keys.array).repeat(rows.sizes)

    def frame(self, rows: Rows, index: pd.Index | None = None) -> dict[str, Any]:
        """The keys and the time, as Series whose type pandas need not work out again."""
        columns = {name: self.column(name, rows) for name in (*self.keys.columns, self.order)}
        return {name: pd.Series(values, index, values.dtype, copy=False) for name, values in columns.items()}

    def order_table(self, rows: Rows) -> pd.DataFrame:
        return pd.DataFrame({"row_id": self.row_ids(rows), "order": self.column(self.order, rows)})

    def key_table(self, rows: Rows) -> pd.DataFrame | None:
        names = list(self.keys.columns)
        keys = {"key" if len(names) == 1 else name: self.column(name, rows) for name in names}
        return pd.DataFrame({"row_id": self.row_ids(rows), **keys}) if keys else None


def as_row_ids(row_ids: Any) -> np.ndarray:
    """Distinct ids from 1, in ascending order."""
    if isinstance(row_ids, range):
        row_ids = np.arange(row_ids.start, row_ids.stop, row_ids.step)
    ids = np.atleast_1d(np.asarray(list(row_ids) if isinstance(row_ids, set | frozenset) else row_ids))
    if ids.ndim > 1 or ids.dtype.kind not in "iuf" or (ids.dtype.kind == "f" and (ids % 1 != 0).any()):
        raise InputTypeError("Row ids must be whole numbers. For a mask, pass task.row_ids[mask].")
    ids = ids.astype(np.int64)
    if (np.diff(ids) <= 0).any():
        ids = np.sort(ids)
        if (repeated := np.diff(ids) == 0).any():
            raise InputError(f"Row id {ids[repeated.argmax()]} is given twice.")
    if ids.size and ids[0] < 1:
        raise InputError(f"Row ids start at 1, as in R, so there is no row {ids[0]}. Add 1 to positions.")
    return ids
