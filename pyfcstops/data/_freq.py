"""Reading `freq`, inferring it, and checking it against the times."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyfcstops.data._calendar import MONTHS, SECONDS
from pyfcstops.data._grid import Grid
from pyfcstops.errors import InputError, InputTypeError, _unknown, _warn

_SPELLINGS = {
    "sec": "s sec second secondly",
    "min": "t min minute minutely",
    "hour": "h hour hourly",
    "day": "d day daily dstday",
    "business day": "b businessday weekday",
    "week": "w week weekly",
    "month": "m ms me month monthly",
    "quarter": "q qs qe quarter quarterly",
    "year": "y ys ye a as year yearly annual",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FREQ = re.compile(
    rf"([0-9]{{1,7}}(?:\.[0-9]+)?)? ?([A-Za-z ]+?)(?:-({'|'.join(_WEEKDAYS + _MONTH_NAMES)}))?"
)


def on_calendar(grid: Grid, freq: Any) -> Grid:
    """The grid with the calendar that `freq` names or that its times imply. Warns of missing dates."""
    freq = getattr(freq, "freqstr", freq)
    if isinstance(freq, str):
        grid = _with_named(grid, freq)
    elif freq is None:
        grid = _with_inferred(grid)
    elif isinstance(freq, bool) or not isinstance(freq, numbers.Real):
        raise InputTypeError(f'`freq` must be a text such as "month", a number or None, not {freq!r}.')
    elif not 0 < float(freq) < math.inf:
        raise InputError(f"A numeric `freq` is the length of the season, and must be positive, not {freq}.")
    else:
        grid = _with_inferred(grid)
        season = int(float(freq)) if float(freq).is_integer() else float(freq)
        grid = replace(grid, calendar=replace(grid.calendar, season=season))
    return grid


def warn_of_gaps(grid: Grid) -> None:
    if grid.calendar.unit is None:
        if grid.size > len(grid.keys):
            _warn(
                f"The times in {grid.order!r} have no regular step. Lags count rows, and future times "
                "cannot be generated. If there is a step, pass it as `freq=`."
            )
        return
    before, steps = grid.gaps
    if before.size:
        first = grid.calendar.show(grid.advance(before[:1], 1)[0])
        _warn(
            f"{int((steps - 1).sum())} time(s) are missing from {grid.order!r}; the first is {first}"
            f"{grid.keys.where(grid.series_of(before[0]))}. Lags count rows, so they reach across a gap. "
            "task.fill_gaps() adds the missing rows."
        )


def stepping(grid: Grid, unit: str | None, n: float = 1, roll: str | None = None) -> Grid:
    calendar = replace(grid.calendar, unit=unit, n=n, roll=roll)
    return replace(grid, calendar=calendar, days=calendar.month_days(grid.time, grid.offsets))


def parse_freq(freq: str) -> tuple[str, float, str | None, str, str | None]:
    """The unit, its count and roll; then the word and the anchor as written, such as "W" and "MON"."""
    parts = _FREQ.fullmatch(freq.strip()[:60])
    word = parts[2].replace(" ", "") if parts else ""
    roll = None
    if business := re.fullmatch("B([MQY])([SE]?)", word):
        word, roll = business[1], "forward" if business[2] == "S" else "backward"
    unit = "sec" if word == "ms" else _UNITS.get(word.lower()) or _UNITS.get(word.lower().removesuffix("s"))
    if not parts or not unit:
        raise _unknown("`freq`", freq, [*_SPELLINGS, "30 mins", "MS", "W-MON", "B"])
    n = float(parts[1] or 1) / (1000 if word == "ms" else 1)
    if n <= 0 or (unit != "sec" and not n.is_integer()):
        raise InputError(f"`freq` must count in whole, positive steps, not {freq!r}.")
    return unit, n, roll, word, parts[3]


def _with_named(grid: Grid, freq: str) -> Grid:
    unit, n, roll, word, anchor = parse_freq(freq)
    if grid.time.dtype.kind != "M":
        raise InputError(
            f"freq={freq!r} needs dates, but {grid.order!r} holds numbers. Convert them to dates, or give "
            "the length of the season as a number."
        )
    named = stepping(grid, unit, n, roll)
    problem = _off_anchor(named, word, anchor) or named.misfit()
    pairs = grid.size - len(grid.keys)
    if not problem and len(named.gaps[0]) == pairs > 1 and not len(_with_inferred(grid).gaps[0]):
        problem = "no two are one step apart" if _with_inferred(grid).calendar.unit else None
    if problem:
        found = _with_inferred(grid).calendar.text
        hint = f"They look like freq={found!r}." if found else "Correct the dates, or leave `freq` out."
        raise InputError(f"freq={freq!r} contradicts the dates in {grid.order!r}: {problem}. {hint}")
    return named


def _off_anchor(grid: Grid, word: str, anchor: str | None) -> str | None:
    """What is wrong, if a pandas alias such as "MS" or "W-MON" does not describe the dates."""
    unit, calendar = grid.calendar.unit, grid.calendar
    rows = np.arange(grid.size) if unit == "business day" else grid.offsets[:-1]
    date = calendar.wall(grid.time[rows]).astype("M8[D]")
    month = date.astype("M8[M]")
    rules = {}
    if unit == "business day":
        rules["is on a weekend"] = np.is_busday(date)
    if anchor in _WEEKDAYS and unit == "week":
        rules[f"is not a {anchor.title()}"] = (date.view(np.int64) + 3) % 7 == _WEEKDAYS.index(anchor)
    elif anchor in _MONTH_NAMES and unit in MONTHS:
        rules["is in another month"] = (month.view(np.int64) - _MONTH_NAMES.index(anchor)) % MONTHS[unit] == 0
    elif anchor:
        raise InputError(f"`freq` cannot anchor a {unit} on {anchor}.")
    if word in ("MS", "QS", "YS", "AS"):
        rules["is not the first of a month"] = date == month
    if word in ("ME", "QE", "YE"):
        rules["is not the end of a month"] = (date + 1).astype("M8[M]") != month
    for complaint, holds in rules.items():
        if not holds.all():
            return f"{date[holds.argmin()]} {complaint}"
    return None


def _with_inferred(grid: Grid) -> Grid:
    if grid.size > len(grid.keys):
        for unit, n, roll in _candidates(grid):
            if (candidate := stepping(grid, unit, n, roll)).misfit() is None:
                return candidate
    return stepping(grid, None if grid.time.dtype.kind == "M" or grid.size > len(grid.keys) else "index")


def _candidates(grid: Grid) -> Iterator[tuple[str, float, str | None]]:
    """Steps that the shortest distance between two rows could be, the likeliest first."""
    distances = np.diff(grid.time)
    distances[grid.offsets[1:-1] - 1] = np.abs(distances).max() * 2
    row = int(distances.argmin())
    if grid.time.dtype.kind != "M":
        yield "index", float(f"{distances[row]:.12g}"), None
        return
    pair = grid.calendar.wall(grid.time[row : row + 2])
    days = int(np.rint((pair[1] - pair[0]) / np.timedelta64(1, "D")))
    if days >= 26 and (months := round(days / 30.44)):
        unit = next(unit for unit in ("year", "quarter", "month") if months % MONTHS[unit] == 0)
        for roll in (None, "backward", "forward"):
            yield unit, months // MONTHS[unit], roll
    if days == 1 and (distances >= np.timedelta64(60, "h")).sum() >= len(grid.keys):
        if np.is_busday(grid.calendar.wall(grid.time).astype("M8[D]")).all():
            yield "business day", 1, None
    if days:
        yield ("week", days // 7, None) if days % 7 == 0 else ("day", days, None)
    seconds = float(distances[row] / np.timedelta64(1, "s"))
    if seconds >= 1e-6:
        unit = next((unit for unit in ("hour", "min") if seconds % SECONDS[unit] == 0), "sec")
        yield unit, seconds / SECONDS[unit], None
