"""lubridate's readers, parts and rounding of dates, and data.table's parts."""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._dates._calendar import (
    DAY,
    MONTHS,
    PARTS,
    WEEKDAYS,
    at_clock,
    clock,
    dates,
    instants,
    month_count,
    month_length,
    month_start,
    reading_of,
    times,
    with_gaps,
    zone_of,
)
from pyfcstops.runtime._dates._conversions import is_text, on_calendar, to_date, to_time
from pyfcstops.runtime._dates._durations import MONTHS_IN, step_of
from pyfcstops.runtime._dates._formats import MONTH_NUMBERS, full_year, in_zone, offset_of
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._values import Vector, as_r, classes_of, gaps_of, is_null, numbers, text, texts

_APART = {
    "y": r"(?P<y>\d{4}|\d\d)",
    "m": rf"(?P<m>\d\d?|{'|'.join(MONTH_NUMBERS)})",
    "d": r"(?P<d>\d\d?)(?:st|nd|rd|th)?",
    "q": r"q?(?P<q>[1-4])",
}
_TOGETHER = {"y": r"(?P<y>\d{4}|\d\d)", "m": r"(?P<m>\d\d)", "d": r"(?P<d>\d\d)", "q": "(?P<q>[1-4])"}
_GAP = r"(?:[-/.,:_ ]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_CLOCK = (r"[ t_]+(?P<H>\d\d?)", r"[-:.](?P<M>\d\d?)", r"[-:.](?P<S>\d\d?(?:\.\d+)?)")


@functools.lru_cache
def _shapes(order: str) -> list[re.Pattern[str]]:
    day, _, hour = order.partition("_")
    tail = "".join(_CLOCK[: len(hour)]) + r" *(?P<p>[ap]m)? *(?:utc|(?P<z>z|[+-]\d\d(?::?\d\d)?))?" * bool(
        hour
    )
    return [
        re.compile(gap.join(parts[c] for c in day) + tail) for gap, parts in ((_GAP, _APART), ("", _TOGETHER))
    ]


def _fields(word: str | None, order: str) -> tuple[float, ...]:
    """lubridate guesses formats from the whole vector, so only texts that leave no doubt are read."""
    if word is None or not re.search(r"\d", word):
        return (np.nan,) * 5
    found = next(filter(None, (shape.fullmatch(word.strip().lower()) for shape in _shapes(order))), None)
    if found is None:
        raise Unsupported(f"{word!r} is not plainly in the order {order}. Use as.Date with a format.")
    parts = {code: value for code, value in found.groupdict().items() if value}
    n = {code: float(MONTH_NUMBERS.get(value, value)) for code, value in parts.items() if code not in "pz"}
    hour = n["H"] % 12 + 12 * (parts["p"] == "pm") if "p" in parts else n.get("H", 0)
    if hour > 23 or n.get("M", 0) > 59 or n.get("S", 0) >= 60 or ("p" in parts and n["H"] > 12):
        raise Unsupported(f"{word!r} has no plain time of day.")
    return (
        n["y"] if len(parts["y"]) == 4 else full_year(n["y"]),
        n["q"] * 3 - 2 if "q" in n else n["m"],
        n.get("d", 1),
        hour * 3600 + n.get("M", 0) * 60 + n.get("S", 0),
        offset_of(parts["z"]) if "z" in parts else np.nan,
    )


def _read(order: str, x: Vector, tz: Any = None, quiet: Any = False) -> Vector:
    if x.kind == "list":
        raise Unsupported("Dates are read from a vector. Take a column.")
    words = texts(x)
    if x.kind in ("integer", "double") and "class" not in x.attrs and "q" not in order:
        words = [word and word.zfill(len(word) + len(word) % 2) for word in words]
    *parts, offset = np.array([_fields(word, order) for word in words], float).reshape(-1, 5).T
    readings = reading_of(*parts)
    if (failed := (np.isnan(readings) & ~gaps_of(x)).sum()) and not quiet:
        _warn(f"{where()}{failed} failed to parse.")
    if is_null(tz) and "_" not in order:
        return dates(readings // DAY)
    zone = "UTC" if is_null(tz) else text(tz)
    return times(in_zone(readings, offset, zone), zone)


def _reader(order: str) -> Any:
    return lambda x, *, quiet=False, tz=None: _read(order, x, tz, quiet)


for _order in ("ydm", "myd", "ym", "my", "yq"):
    builtin(_order, "lubridate")(_reader(_order))
for _order in (day + hour for day in ("ymd", "mdy", "dmy") for hour in ("", "_h", "_hm", "_hms")):
    builtin(_order, "lubridate")(_reader(_order))


def _read_iso(x: Vector, tz: Any = None) -> Vector:
    colons = max((word.count(":") for word in texts(x) if word), default=0)
    return _read("ymd_hms" if colons else "ymd", x, tz)


@builtin("as_date", "lubridate")
def as_date(x: Vector, *, format: Any = None, origin: Any = None) -> Vector:
    if is_text(x):
        x = _read_iso(x) if format is None else to_date(x, format)
    if x.inherits("ts"):
        raise Unsupported("as_date() of a series has no equivalent.")
    return dates(clock(x) // DAY, x.names) if x.inherits("POSIXct") else to_date(x, origin)


@builtin("as_datetime", "lubridate")
def as_datetime(x: Vector, *, tz: Any = None, format: Any = None) -> Vector:
    zone = as_r("UTC") if tz is None else tz
    if x.inherits("Date"):
        return force_tz(times(clock(x), "UTC"), zone)
    if x.inherits("POSIXct"):
        return times(x.data, zone_of(x) if tz is None else text(tz), x.names)
    return _read_iso(x, zone) if is_text(x) and format is None else to_time(x, zone, format)


def _timed(x: Vector) -> Vector:
    if not x.inherits("POSIXct"):
        raise Unsupported("Only a POSIXct can change its zone.")
    return x


@builtin("force_tz", "lubridate")
def force_tz(time: Vector, tzone: Any = "") -> Vector:
    return times(instants(clock(_timed(time)), text(tzone)), text(tzone), time.names)


builtin("with_tz", "lubridate")(lambda time, tzone="": times(_timed(time).data, text(tzone), time.names))
builtin("date", "lubridate")(lambda x: dates(clock(on_calendar(x)) // DAY))
builtin("is.Date", "lubridate")(lambda x: isinstance(x, Vector) and x.inherits("Date"))


def _part(name: str, x: Vector) -> Vector:
    return Vector("double" if name == "second" else "integer", with_gaps(PARTS[name](clock(on_calendar(x)))))


for _name in ("year", "quarter", "mday", "yday", "week", "isoweek", "isoyear", "hour", "minute", "second"):
    builtin(_name, "lubridate")(functools.partial(_part, _name))
for _name in ("year", "quarter", "month", "mday", "yday", "wday", "hour"):
    builtin(_name, "data.table")(functools.partial(_part, _name))
builtin("day", "lubridate")(functools.partial(_part, "mday"))


def _labelled(codes: Vector, names: tuple[str, ...], label: Any, abbr: Any) -> Vector:
    levels = tuple(name[:3] if abbr else name for name in names)
    return codes.with_attrs({"levels": levels, "class": ("ordered", "factor")}) if label else codes


@builtin("month", "lubridate")
def month(x: Vector, label: Any = False, abbr: Any = True) -> Vector:
    is_number = x.kind in ("integer", "double") and "class" not in x.attrs
    if is_number and not np.isin(x.data[~gaps_of(x)], range(1, 13)).all():
        raise RError("Values are not in 1:12")
    return _labelled(Vector("integer", x.data) if is_number else _part("month", x), MONTHS, label, abbr)


@builtin("wday", "lubridate")
def wday(x: Vector, label: Any = False, abbr: Any = True, week_start: Any = 7) -> Vector:
    first = int(week_start) % 7
    codes = Vector("integer", (_part("wday", x).data - 1 - first) % 7 + 1)
    return _labelled(codes, WEEKDAYS[first:] + WEEKDAYS[:first], label, abbr)


@builtin("days_in_month", "lubridate")
def days_in_month(x: Vector) -> Vector:
    count = month_count(clock(on_calendar(x)))
    names = tuple(None if np.isnan(n) else MONTHS[int(n % 12)][:3] for n in count)
    return Vector("integer", with_gaps(month_length(count)), {"names": names})


def _year_bounds(year: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    start, end = (instants(month_start((year + i) * 12), zone) for i in (0, 1))
    return start, end - start


@builtin("leap_year", "lubridate")
def leap_year(date: Vector) -> Vector:
    year = _part("year", date).data if "class" in date.attrs or is_text(date) else numbers(date)
    return Vector("logical", with_gaps(month_length(year * 12 + 1) - 28))


@builtin("decimal_date", "lubridate")
def decimal_date(date: Vector) -> Vector:
    if not date.inherits("Date", "POSIXct"):
        raise RError("date(s) not in POSIXt or Date format")
    year = _part("year", date).data
    start, length = _year_bounds(year, zone_of(date))
    return Vector("double", with_gaps(year + (to_time(date).data - start) / length))


@builtin("date_decimal", "lubridate")
def date_decimal(decimal: Vector, tz: Any = "UTC") -> Vector:
    year = np.trunc(numbers(decimal))
    start, length = _year_bounds(year, text(tz))
    return times(start + length * (decimal.data - year), text(tz))


_LENGTHS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}


def _bounds(x: Vector, unit: Vector, week_start: Any) -> tuple[np.ndarray, np.ndarray]:
    """The clock readings at which the unit that holds each element starts, and at which the next does."""
    count, name = step_of(text(unit).replace("mins", "min").replace("secs", "sec"), [*_LENGTHS, *MONTHS_IN])
    size = count * (_LENGTHS | MONTHS_IN)[name]
    whole = {"seconds": 60, "minutes": 3600, "hours": DAY, "months": 12}.get(name, size // count)
    if (
        not x.inherits("Date", "POSIXct")
        or whole % size
        or (x.inherits("Date") and _LENGTHS.get(name, DAY) < DAY)
    ):
        raise Unsupported(f"A {classes_of(x)[0]} cannot be rounded to {text(unit)!r}.")
    if name in MONTHS_IN:
        first = month_count(clock(x)) // size * size
        return month_start(first), month_start(first + size)
    shift = (int(week_start) - 4) * DAY if name == "weeks" else 0  # 1970 began on a Thursday
    start = (clock(x) - shift) // size * size + shift
    return start, start + size


@builtin("floor_date", "lubridate")
def floor_date(x: Vector, unit: Any = "seconds", week_start: Any = 7) -> Vector:
    return at_clock(x, _bounds(x, unit, week_start)[0])


@builtin("ceiling_date", "lubridate")
def ceiling_date(
    x: Vector, unit: Any = "seconds", change_on_boundary: Any = None, week_start: Any = 7
) -> Vector:
    start, end = _bounds(x, unit, week_start)
    moves = x.inherits("Date") if is_null(change_on_boundary) else bool(change_on_boundary)
    return at_clock(x, end if moves else np.where(clock(x) == start, start, end))
