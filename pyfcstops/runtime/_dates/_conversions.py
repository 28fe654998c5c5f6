"""Making dates and times, and writing them."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from pyfcstops.runtime._dates._calendar import (
    DAY,
    PARTS,
    clock,
    dates,
    instants,
    month_start,
    reading_of,
    times,
    with_gaps,
    zone_of,
)
from pyfcstops.runtime._dates._formats import read, written
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, hook, method
from pyfcstops.runtime._text._layout import in_lines
from pyfcstops.runtime._values import (
    Vector,
    as_r,
    classes_of,
    gaps_of,
    is_null,
    numbers,
    text,
    texts,
)
from pyfcstops.runtime._vectors._common import side_by_side

_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d")
_TIME_FORMATS = [day + hour for hour in (" %H:%M:%OS", " %H:%M", "") for day in _DATE_FORMATS]
_AMBIGUOUS = "character string is not in a standard unambiguous format"
#: zoo's months and quarters are years with a fraction, of which a year has so many.
PER_YEAR = {"yearmon": 12, "yearqtr": 4}


def is_text(x: Vector) -> bool:
    return x.kind == "character" or x.inherits("factor")


def _bare_numbers(x: Vector, target: str) -> np.ndarray:
    if "class" in x.attrs or x.kind == "list" or (x.kind == "logical" and not gaps_of(x).all()):
        raise RError(f"do not know how to convert a {classes_of(x)[0]} to class {target}")
    return numbers(x)


def _period_starts(years: np.ndarray, names: Any = None) -> Vector:
    return dates(month_start(np.floor(years * 12 + 1e-4)) / DAY, names)


@builtin("as.Date")
def as_date(
    x: Vector,
    format: Any = None,
    *,
    tryFormats: Any = _DATE_FORMATS,
    optional: Any = False,
    origin: Any = None,
    tz: Any = None,
) -> Vector:
    """The second argument is also the origin of numbers, and the zone of times."""
    if x.inherits("Date"):
        return x.with_attrs({"class": ("Date",)})
    if x.inherits("POSIXlt"):
        return dates(clock(x) // DAY, x.names)
    if x.inherits("POSIXct"):
        if tz is None and format is not None and "%" not in text(format):
            tz = format
        return dates(clock(x, "UTC" if tz is None else text(tz)) // DAY, x.names)
    if x.inherits(*PER_YEAR):
        return _period_starts(x.data, x.names)
    if x.inherits("ts") and origin is None and format is None and x.attrs["tsp"][2] in (1, 4, 12):  # zoo's
        return _period_starts(x.attrs["tsp"][0] + np.arange((x.dim or (len(x),))[0]) / x.attrs["tsp"][2])
    if is_text(x):
        words = texts(x)
        if format is not None:
            return dates(read(words, texts(format), "UTC") // DAY, x.names)
        first = [word for word in words if word][:1]
        fitting = [form for form in texts(tryFormats) if not np.isnan(read(first, [form], "UTC")).any()]
        if not fitting and not optional:
            raise RError(_AMBIGUOUS)
        return dates(read(words, fitting[:1] or [None], "UTC") // DAY, x.names)
    days = _bare_numbers(x, "Date")
    if origin is None and format is not None and x.kind != "logical":
        if "%" in text(format):
            raise Unsupported("A format does not apply to numbers. Use as.character first.")
        origin, format = format, None
    start = dates([0.0]) if origin is None else as_date(origin, format, tryFormats=as_r(_DATE_FORMATS))
    return start + Vector("double", days, {"names": x.names, "dim": x.dim})


def to_date(x: Vector, format: Any = None) -> Vector:
    return as_date(x, format, tryFormats=as_r(_DATE_FORMATS))


@builtin("as.POSIXct")
def to_time(x: Vector, tz: Any = None, format: Any = None, *, origin: Any = None) -> Vector:
    zone = "" if tz is None else text(tz)
    if x.inherits("POSIXlt") and zone:
        return times(instants(clock(x), zone), zone, x.names)
    if x.inherits("POSIXct"):
        return times(x.data, zone_of(x), x.names)
    if x.inherits("Date", *PER_YEAR):
        return times(to_date(x).data * DAY, "", x.names)
    if not is_text(x):
        start = 0 if origin is None else float(to_time(origin, as_r("UTC"), format))
        if origin is None and format is not None and x.kind != "logical":
            raise Unsupported("A format does not apply to numbers. Use as.character first.")
        return times(_bare_numbers(x, "POSIXct") + start, zone, x.names)
    if format is not None:
        return times(read(texts(x), texts(format), zone), zone, x.names)
    for form in _TIME_FORMATS:
        if (np.isnan(seconds := read(texts(x), [form], zone)) == gaps_of(x)).all():
            return times(seconds, zone, x.names)
    raise RError(_AMBIGUOUS)


@builtin("as.POSIXlt")
def as_posixlt(x: Vector, tz: Any = None, format: Any = None, *, origin: Any = None) -> Vector:
    """A POSIXct that, like R's list of fields, keeps its clock reading when it becomes a date or changes zone."""
    if x.inherits("POSIXlt"):
        return x
    moment = to_time(x, tz, format, origin=origin)
    zone = "UTC" if x.inherits("Date") else zone_of(moment) if tz is None else text(tz)
    return moment.with_attrs({"class": ("POSIXlt", "POSIXct", "POSIXt"), "tzone": zone})


@builtin("strptime")
def strptime(x: Vector, format: Vector, tz: Any = "") -> Vector:
    return as_posixlt(Vector("character", texts(x), {"names": x.names}), tz, format)


#: The fields of a POSIXlt: the part of a date, and the number that it counts from.
_FIELDS = {
    "sec": ("second", 0), "min": ("minute", 0), "hour": ("hour", 0), "mday": ("mday", 0), "mon": ("month", 1),
    "year": ("year", 1900), "wday": ("wday", 1), "yday": ("yday", 1),
}  # fmt: skip


@hook("$", "POSIXlt")
def _field(x: Vector, name: str) -> Vector:
    if name not in _FIELDS:
        raise Unsupported(f"`${name}` of a POSIXlt has no equivalent.")
    part, first = _FIELDS[name]
    values = with_gaps(PARTS[part](clock(x)) - first)
    return Vector(
        "double" if name == "sec" else "integer", values, {"names": x.names if name == "year" else None}
    )


def on_calendar(x: Vector) -> Vector:
    """A date or a time, also of what R would make one of to find its year or its month."""
    if x.inherits("Date", "POSIXct"):
        return x
    if x.inherits(*PER_YEAR) or (x.kind == "logical" and gaps_of(x).all()):
        return to_date(x)
    if not is_text(x):
        raise Unsupported(f"A date is needed here, not a {classes_of(x)[0]}.")
    return to_time(x, as_r("UTC"))


hook("texts", "Date POSIXct")(written)
hook("as_element", "Date")(lambda x, value: _element(value, "Date", to_date))
hook("as_element", "POSIXct")(lambda x, value: _element(value, "POSIXct", to_time))


def _element(value: Vector, cls: str, convert: Any) -> Vector:
    if not (is_text(value) or value.inherits(cls, "Date", "POSIXct") or gaps_of(value).all()):
        raise Unsupported(f"A number cannot stand for a {cls} in every version of R. Convert it first.")
    return convert(value)


@method("format as.character", "Date POSIXct")
@builtin("format.Date format.POSIXct")
def format_(x: Vector, format: Any = "", tz: Any = None, usetz: Any = False) -> Vector:
    if not x.inherits("Date", "POSIXct"):
        return format_(to_date(x), format, tz, usetz)
    zone = None if tz is None or x.inherits("Date", "POSIXlt") else text(tz)
    words = written(x, "" if is_null(format) else text(format), zone)
    if usetz:
        words = [word and f"{word} {name}" for word, name in zip(words, written(x, "%Z", zone), strict=True)]
    return Vector("character", words, {"names": x.names})


@builtin("strftime")
def strftime(x: Vector, format: Any = "", tz: Any = None, usetz: Any = False) -> Vector:
    """Unlike ``format``, it writes a time as the computer's clock reads it."""
    return format_(as_posixlt(x, as_r("") if tz is None else tz), format, None, usetz)


@hook("show", "Date POSIXct")
def _show(x: Vector) -> str:
    words = format_(x, None, None, x.inherits("POSIXct")).data
    if not len(words):
        return f"{x.attrs['class'][0]} of length 0"
    return in_lines(["NA" if word is None else f'"{word}"' for word in words], x.names, left=True)


def _dated(x: Vector) -> Vector:
    if not x.inherits("Date", "POSIXct"):
        raise RError(f"no applicable method for an object of class {classes_of(x)[0]}")
    return x


@builtin("weekdays")
def weekdays(x: Vector, abbreviate: Any = False) -> Vector:
    return format_(_dated(x), as_r("%a" if abbreviate else "%A"))


@builtin("quarters")
def quarters(x: Vector) -> Vector:
    return Vector("character", [f"Q{n:.0f}".replace("nan", "NA") for n in PARTS["quarter"](clock(_dated(x)))])


@builtin("ISOdatetime")
def iso_datetime(
    year: Vector, month: Vector, day: Vector, hour: Vector, min: Vector, sec: Vector, tz: Any = ""
) -> Vector:
    columns = [texts(part) for part in (year, month, day, hour, min, sec)]
    n = max(map(len, columns)) if all(columns) else 0
    words = ["-".join(column[i % len(column)] or "NA" for column in columns) for i in range(n)]
    return times(read(words, ["%Y-%m-%d-%H-%M-%OS"], text(tz)), text(tz))


@builtin("ISOdate")
def iso_date(
    year: Vector, month: Vector, day: Vector, hour: Any = 12, min: Any = 0, sec: Any = 0, tz: Any = "GMT"
) -> Vector:
    return iso_datetime(year, month, day, hour, min, sec, tz)


@builtin("make_date", "lubridate")
def make_date(year: Any = 1970, month: Any = 1, day: Any = 1) -> Vector:
    return dates(reading_of(*map(np.trunc, side_by_side(year, month, day))) / DAY)


@builtin("make_datetime", "lubridate")
def make_datetime(
    year: Any = 1970, month: Any = 1, day: Any = 1, hour: Any = 0, min: Any = 0, sec: Any = 0, tz: Any = "UTC"
) -> Vector:
    *whole, seconds = side_by_side(year, month, day, hour, min, sec)
    y, m, d, hours, minutes = map(np.trunc, whole)
    return times(instants(reading_of(y, m, d, hours * 3600 + minutes * 60 + seconds), text(tz)), text(tz))


@builtin("Sys.time")
@builtin("now", "lubridate")
def now() -> Vector:
    return times([time.time()], "")


@builtin("Sys.Date")
@builtin("today", "lubridate")
def today() -> Vector:
    return dates(clock(now()) // DAY)


@builtin("as.IDate", "data.table")
def as_idate(x: Vector, format: Any = None) -> Vector:
    day = dates(clock(x) // DAY) if x.inherits("POSIXct") else to_date(x, format)
    return Vector("integer", np.trunc(day.data), {"class": ("IDate", "Date")})
