"""The calendar and the time zones. A clock reading is in seconds since 1970 began on that clock."""

from __future__ import annotations

import datetime
import time
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._values import MISSING_NUMBER, Vector

DAY = 86400
MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
)  # fmt: skip
WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")


def with_gaps(values: Any) -> np.ndarray:
    return np.where(np.isnan(values), MISSING_NUMBER, values)


def dates(days: Any, names: Any = None) -> Vector:
    return Vector("double", with_gaps(days), {"class": ("Date",), "names": names})


def times(seconds: Any, zone: str, names: Any = None) -> Vector:
    return Vector(
        "double", with_gaps(seconds), {"class": ("POSIXct", "POSIXt"), "tzone": zone, "names": names}
    )


def zone_of(x: Vector) -> str:
    """Empty for the computer's own."""
    zone = x.attrs.get("tzone", "") if x.inherits("POSIXct") else "UTC"
    return zone.data[0] if isinstance(zone, Vector) else zone


def zone_at(seconds: float, zone: str) -> tuple[float, str]:
    """How far its clocks are ahead of UTC at that time, and its abbreviation."""
    if zone in ("UTC", "GMT") or not np.isfinite(seconds):
        return 0, zone
    if not zone:
        local = time.localtime(seconds)
        return local.tm_gmtoff, local.tm_zone
    try:
        moment = datetime.datetime.fromtimestamp(seconds, zoneinfo.ZoneInfo(zone))
    except zoneinfo.ZoneInfoNotFoundError:
        raise Unsupported(f"The time zone {zone!r} is not known.") from None
    return (moment.utcoffset() or datetime.timedelta()).total_seconds(), moment.tzname() or ""


def _offsets(seconds: np.ndarray, zone: str) -> np.ndarray:
    if zone in ("UTC", "GMT"):
        return np.zeros(len(seconds))
    return np.array([zone_at(each, zone)[0] for each in np.floor(seconds).tolist()], float)


def clock(x: Vector, zone: str | None = None) -> np.ndarray:
    """What the clocks of its zone read at a time, or at the start of a date."""
    if x.inherits("Date"):
        return np.floor(x.data) * DAY
    return x.data + _offsets(x.data, zone_of(x) if zone is None else zone)


def instants(readings: np.ndarray, zone: str) -> np.ndarray:
    """When the clocks of a zone read so."""
    before, after = (readings - _offsets(readings + shift, zone) for shift in (-DAY, DAY))
    near = np.flatnonzero(np.abs(before - after) > 0)
    fits = [np.abs(t[near] + _offsets(t[near], zone) - readings[near]) < 1 for t in (before, after)]
    if len(unclear := near[fits[0] == fits[1]]):  # R leaves these to the operating system
        reading = np.datetime64(int(readings[unclear[0]]), "s")
        raise Unsupported(f'The clocks of this zone skip or repeat {reading}. Use tz = "UTC".')
    after[near[fits[0]]] = before[near[fits[0]]]
    return after


def at_clock(x: Vector, readings: np.ndarray) -> Vector:
    """Dates or times like `x`."""
    names = x.names if len(x) == len(readings) else None
    if x.inherits("Date"):
        return dates(readings // DAY, names)
    return times(instants(readings, zone_of(x)), zone_of(x), names)


def _converted(counts: Any, unit: str, to: str) -> np.ndarray:
    is_known = np.abs(counts) < 1e14
    whole = np.where(is_known, counts, 0).astype(np.int64)
    return np.where(is_known, whole.astype(f"M8[{unit}]").astype(f"M8[{to}]").astype(np.int64), np.nan)


def month_count(readings: np.ndarray) -> np.ndarray:
    """Months since January of the year 0."""
    return _converted(readings // DAY, "D", "M") + 1970 * 12


def month_start(count: Any) -> np.ndarray:
    return _converted(count - 1970 * 12, "M", "D") * DAY


def month_length(count: Any) -> np.ndarray:
    return (month_start(count + 1) - month_start(count)) / DAY


def reading_of(year: Any, month: Any, day: Any, seconds: Any = 0) -> np.ndarray:
    """NaN where there is no such day."""
    count = year * 12 + month - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= month_length(count))
    return np.where(exists, month_start(count) + (day - 1) * DAY + seconds, np.nan)


def months_later(readings: np.ndarray, n: Any, missing_day: str) -> np.ndarray:
    """A day that the month lacks may "overflow" into the next, "roll" back to the last, or be "NA"."""
    count = month_count(readings)
    into = readings - month_start(count)
    excess = np.maximum(into // DAY + 1 - month_length(count + n), 0)
    back = {"overflow": 0, "roll": excess * DAY, "NA": np.where(excess > 0, np.nan, 0)}[missing_day]
    return month_start(count + n) + into - back


def _thursday(readings: np.ndarray) -> np.ndarray:
    return readings + (4 - PARTS["isoday"](readings)) * DAY


#: Of clock readings. "wday" counts from 1 for Sunday, and "isoday" from 1 for Monday.
PARTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "year": lambda t: month_count(t) // 12,
    "quarter": lambda t: month_count(t) % 12 // 3 + 1,
    "month": lambda t: month_count(t) % 12 + 1,
    "mday": lambda t: (t - month_start(month_count(t))) // DAY + 1,
    "yday": lambda t: (t - month_start(month_count(t) // 12 * 12)) // DAY + 1,
    "week": lambda t: (PARTS["yday"](t) - 1) // 7 + 1,
    "wday": lambda t: (t // DAY + 4) % 7 + 1,
    "isoday": lambda t: (t // DAY + 3) % 7 + 1,
    "isoweek": lambda t: PARTS["week"](_thursday(t)),
    "isoyear": lambda t: PARTS["year"](_thursday(t)),
    "hour": lambda t: t % DAY // 3600,
    "minute": lambda t: t % 3600 // 60,
    "second": lambda t: t % 60,
}
