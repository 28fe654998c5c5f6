"""The step from one time to the next: by the clock, by the calendar, or along a numeric index."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError

SECONDS = {"sec": 1, "min": 60, "hour": 3600, "day": 86_400, "week": 604_800}
MONTHS = {"month": 1, "quarter": 3, "year": 12}
MONTH_END = 31
#: The cycles that a period may name, in seconds.
CYCLES = {
    "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800,
    "month": 2_629_800, "quarter": 7_889_400, "year": 31_557_600,
}  # fmt: skip
#: The season of each unit, as in mlr3forecast. R has no business days.
_PERIODS = {
    "sec": 60, "min": 1440, "hour": 24, "day": 365.25, "business day": 5,
    "week": 52.18, "month": 12, "quarter": 4, "year": 1,
}  # fmt: skip


@dataclass(frozen=True)
class Calendar:
    """How time advances in a task.

    Times are numbers, or datetime64 in UTC if there is a zone. Steps below a day are elapsed time;
    longer ones follow the local clock. `days` is the day of the month that a monthly series keeps to.
    """

    unit: str | None  #: a key of `_PERIODS`, "index" for numbers, or None where there is no regular step
    n: float = 1
    tz: tzinfo | None = None
    season: float | None = None  #: a period given as a number
    roll: str | None = None  #: "forward" or "backward" for the first or last business day of the month

    @property
    def freq(self) -> str | float | None:
        return self.season if self.season is not None else self.text

    @property
    def text(self) -> str | None:
        if self.unit in (None, "index"):
            return None
        if self.roll and self.unit:
            code = f"B{self.unit[0].upper()}{'S' if self.roll == 'forward' else 'E'}"
            return code if self.n == 1 else f"{self.n:g}{code}"
        return self.unit if self.n == 1 else f"{self.n:.10g} {self.unit}s"

    @property
    def period(self) -> float:
        period = self.season if self.season is not None else _PERIODS.get(self.unit or "", self.n) / self.n
        return int(period) if float(period).is_integer() else period

    def rows_per(self, cycle: str) -> float:
        """How many steps make one of the `CYCLES`."""
        if self.unit is None or self.unit == "index":
            raise InputError(
                f"The period {cycle!r} needs dates with a regular step. Give it as a number of rows."
            )
        if (self.unit, cycle) == ("week", "year"):
            rows = _PERIODS["week"] / self.n  # as R rounds it
        elif self.unit == "business day":
            rows = CYCLES[cycle] / CYCLES["week"] * 5 / self.n
        else:
            rows = CYCLES[cycle] / (CYCLES | SECONDS)[self.unit] / self.n
        if rows < 1:
            raise InputError(f"The period {cycle!r} is shorter than the task's step, {self.text}.")
        return int(rows) if float(rows).is_integer() else rows

    def to_pandas(self, times: np.ndarray) -> pd.Index:
        index = pd.Index(times, copy=False)
        return index if self.tz is None else pd.DatetimeIndex(index).tz_localize("UTC").tz_convert(self.tz)

    def show(self, time: np.generic) -> str:
        return str(self.to_pandas(np.array([time]))[0]).removesuffix(" 00:00:00")

    def wall(self, times: np.ndarray) -> np.ndarray:
        """What the local clock shows."""
        return (
            times if self.tz is None else pd.DatetimeIndex(self.to_pandas(times)).tz_localize(None).to_numpy()
        )

    def _nominal(self, times: np.ndarray) -> np.ndarray:
        """`wall`, but midnight for the first moment of a day that starts late because the clocks skip it."""
        wall = self.wall(times)
        if self.tz is None or not (late := wall != (date := wall.astype("M8[D]"))).any():
            return wall
        return np.where(late & (self.wall(times - np.timedelta64(1, "us")) < date), date, wall)

    def _from_wall(self, wall: np.ndarray) -> np.ndarray:
        if self.tz is None:
            return wall
        summer = np.ones(len(wall), dtype=bool)
        local = pd.DatetimeIndex(wall).tz_localize(self.tz, ambiguous=summer, nonexistent="shift_forward")
        return local.tz_convert(None).to_numpy()

    def _regular_unit(self) -> str:
        if self.unit is None:
            raise InputError(
                "The times have no regular step, so the next ones are unknown. Pass `freq=` to "
                "as_task_fcst, or order the rows by a counter."
            )
        return self.unit

    def _span(self, unit: str) -> np.timedelta64:
        return np.timedelta64(round(self.n * SECONDS[unit] * 1e6), "us")

    def advance(self, times: np.ndarray, steps: np.ndarray | int, days: np.ndarray | None) -> np.ndarray:
        """The times that many steps later."""
        unit = self._regular_unit()
        if unit == "index":
            return times + steps * (int(self.n) if times.dtype.kind == "i" else self.n)
        if unit in ("sec", "min", "hour"):
            return times + steps * self._span(unit)
        wall = self._nominal(times)
        if unit in SECONDS:
            return self._from_wall(wall + steps * self._span(unit))
        date = wall.astype("M8[D]")
        if unit == "business day":
            later = np.busday_offset(date, steps * int(self.n), roll="backward")
        else:
            assert days is not None
            month = date.astype("M8[M]") + steps * int(self.n) * MONTHS[unit]
            later = np.minimum(month.astype("M8[D]") + (days - 1), (month + 1).astype("M8[D]") - 1)
            if self.roll:
                later = np.busday_offset(later, 0, roll="forward" if self.roll == "forward" else "backward")
        return self._from_wall(later + (wall - date))

    def steps(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """The nearest whole number of steps from `start` to `stop`."""
        unit = self._regular_unit()
        if unit == "index":
            distance = (stop - start) / self.n
        elif unit in ("sec", "min", "hour"):
            distance = (stop - start) / self._span(unit)
        elif unit in SECONDS:
            distance = (self.wall(stop) - self.wall(start)) / self._span(unit)
        elif unit == "business day":
            distance = (
                np.busday_count(self.wall(start).astype("M8[D]"), self.wall(stop).astype("M8[D]")) / self.n
            )
        else:
            first, last = (self.wall(t).astype("M8[M]").view(np.int64) for t in (start, stop))
            distance = (last - first) / (self.n * MONTHS[unit])
        return np.rint(distance).astype(np.int64)

    def count(self, times: np.ndarray) -> np.ndarray:
        """The number of the step that each time falls in. The first starts on 1970-01-01, or at index 1."""
        if self._regular_unit() == "index":
            return np.floor(times / self.n + 1e-6).astype(np.int64)
        codes, distinct = pd.factorize(times)
        epoch = self._from_wall(np.zeros(len(distinct), "M8[us]"))
        steps = self.steps(epoch, distinct)
        plain = replace(self, roll=None)
        return (steps + (plain.advance(epoch, steps, np.ones_like(steps)) <= distinct))[codes]

    def same(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Equal times; on a fractional index, equal but for rounding."""
        return np.abs(a - b) <= 1e-6 * self.n if "f" in (a.dtype.kind, b.dtype.kind) else a == b

    def month_days(self, times: np.ndarray, offsets: np.ndarray) -> np.ndarray | None:
        """Per series, the day of the month that it keeps to; None unless the unit counts in months."""
        if self.unit not in MONTHS:
            return None
        if self.roll:
            return np.full(len(offsets) - 1, 1 if self.roll == "forward" else MONTH_END)
        date = self.wall(times).astype("M8[D]")
        month = date.astype("M8[M]")
        ends = np.logical_and.reduceat((date + 1).astype("M8[M]") != month, offsets[:-1])
        return np.where(ends, MONTH_END, np.maximum.reduceat((date - month).view(np.int64) + 1, offsets[:-1]))
