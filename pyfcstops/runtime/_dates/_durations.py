"""Arithmetic on dates and times: differences, lubridate's periods, and sequences."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import COMPARISONS, elementwise, operate
from pyfcstops.runtime._dates._calendar import (
    DAY,
    at_clock,
    clock,
    month_count,
    months_later,
    times,
    zone_of,
)
from pyfcstops.runtime._dates._conversions import PER_YEAR, format_, to_date, to_time
from pyfcstops.runtime._dates._zoo import as_period
from pyfcstops.runtime._errors import RError, Unsupported, running
from pyfcstops.runtime._functions import builtin, call, hook, method
from pyfcstops.runtime._text._layout import number_cells, shown
from pyfcstops.runtime._values import METHODS, Vector, as_r, choice, classes_of, is_null, numbers, text
from pyfcstops.runtime._vectors._common import SECONDS, side_by_side


def _bare(x: Vector, factor: float = 1) -> Vector:
    shape = {name: x.attrs.get(name) for name in ("names", "dim", "dimnames")}
    return Vector(x.kind, x.data, shape) if factor == 1 else Vector("double", x.data * factor, shape)


def _duration(x: Vector, units: str) -> Vector:
    return Vector("double", x.data, _bare(x).attrs | {"class": ("difftime",), "units": units})


def _in_units(x: Vector, units: str) -> Vector:
    """A duration as a bare number. A bare number stays as it is."""
    return _bare(x, SECONDS[x.attrs.get("units", units)] / SECONDS[units])


@builtin("difftime")
def difftime(time1: Vector, time2: Vector, tz: Any = None, units: Any = None) -> Vector:
    ends = (to_time(x, None if x.inherits("Date", "POSIXct") else tz) for x in (time1, time2))
    gap = elementwise("-", *map(_bare, ends))
    if (unit := choice(units, ["auto", *SECONDS])) == "auto":
        least = np.abs(gap.data[np.isfinite(gap.data)])
        fitting = [name for name in ("mins", "hours", "days") if len(least) and least.min() >= SECONDS[name]]
        unit = fitting[-1] if fitting else "secs"
    return _duration(gap / SECONDS[unit], unit)


@builtin("as.difftime")
def as_difftime(tim: Vector, *, units: Vector) -> Vector:
    numbers(tim)
    return tim if tim.inherits("difftime") else _duration(tim, choice(units, list(SECONDS)))


@builtin("units")
def units(x: Vector) -> str:
    return x.attrs["units"]


@builtin("units<-")
def with_units(x: Vector, value: Vector) -> Vector:
    return _duration(_bare(x, SECONDS[units(x)] / SECONDS[text(value)]), text(value))


@method("as.numeric as.double", "difftime")
def _as_number(x: Vector, units: Any = "auto") -> Vector:
    return Vector("double", (x if text(units) == "auto" else with_units(x, units)).data)


hook("as_element", "difftime")(lambda x, value: _in_units(value, units(x)))


@hook("show", "difftime")
def _show_duration(x: Vector) -> str:
    if len(x) == 1:
        return f"Time difference of {number_cells(x.data)[0]} {units(x)}"
    return f"Time differences in {units(x)}\n{shown(_bare(x))}"


def _class_of(x: Any) -> str:
    """Which of the classes here it is, or "" for a bare vector."""
    known = [cls for cls in classes_of(x) if cls in ("Date", "POSIXct", "difftime", "Span", *PER_YEAR)]
    if not known and (not isinstance(x, Vector) or {*x.attrs.get("class", ())} - {"AsIs"}):
        raise Unsupported(f"A date or a duration cannot be combined with a {classes_of(x)[0]}.")
    return known[0] if known else ""


@hook("Ops", "Date POSIXct difftime Span yearmon yearqtr")
def _operate(symbol: str, a: Any, b: Any) -> Any:
    if b is None:
        if symbol == "!" or _class_of(a) != "difftime":
            raise RError(f"unary {symbol} is not defined for dates")
        return elementwise(symbol, a, None)
    if "data.frame" in classes_of(b):
        return METHODS["Ops", "data.frame"](symbol, a, b)
    first, second = _class_of(a), _class_of(b)
    if symbol in "+*" and first in ("", "difftime", "Span") and second and second != first:
        a, b, first, second = b, a, second, first
    if "Span" in (first, second):
        return _with_span(symbol, a, b)
    if {first, second} <= {"", "difftime"}:
        return _of_durations(symbol, a, b)
    cls = first or second
    if second not in ("", cls, "difftime") or (
        second == "difftime" and (cls in PER_YEAR or symbol not in "+-")
    ):
        raise Unsupported(f"`{symbol}` of a {first} and a {second} has no equivalent. Convert one of them.")
    convert: Any = {"Date": to_date, "POSIXct": to_time}.get(cls, functools.partial(as_period, cls))
    if symbol in COMPARISONS:
        sides = (convert(x) if x.kind == "character" or cls in PER_YEAR else x for x in (a, b))
        return elementwise(symbol, *map(_bare, sides))
    if symbol == "-" and first == second:
        gap = elementwise("-", _bare(a), _bare(b))
        return difftime(a, b) if cls == "POSIXct" else _duration(gap, "days") if cls == "Date" else gap
    if symbol not in "+-" or not first or first == second:
        raise RError(f"this `{symbol}` is not defined for {cls} objects")
    step = _in_units(b, "days" if cls == "Date" else "secs") if second else b
    step = Vector("double", np.round(step.data), step.attrs) if second and cls == "Date" else step
    moved = elementwise(symbol, _bare(a), step)
    if cls == "POSIXct":
        return times(moved.data, zone_of(a), moved.names)
    return moved.with_attrs({"class": a.attrs["class"]}) if cls == "Date" else convert(moved)


def _of_durations(symbol: str, a: Vector, b: Vector) -> Vector:
    own = [units(x) for x in (a, b) if x.inherits("difftime")]
    unit = own[0] if own[0] == own[-1] and not (len(own) == 2 and symbol in COMPARISONS) else "secs"
    result = elementwise(symbol, _in_units(a, unit), _in_units(b, unit))
    if symbol in COMPARISONS or (symbol == "/" and len(own) == 2):
        return result
    if symbol in "+-" or (symbol == "*" and len(own) == 1) or (symbol == "/" and a.inherits("difftime")):
        return _duration(result, unit)
    raise RError(f"this `{symbol}` is not defined for difftime objects")


@dataclass(frozen=True, eq=False)
class Span:
    """lubridate's period. It is no `Vector`, so that no function can take it for a number."""

    months: Vector
    seconds: Vector  #: on the clock
    __array_priority__ = 10_000

    def _apply(self, symbol: str, other: Any) -> Any:
        with running(f"`{symbol}`"):
            return operate(symbol, self, as_r(other))

    __add__ = __radd__ = functools.partialmethod(_apply, "+")
    __mul__ = __rmul__ = functools.partialmethod(_apply, "*")
    __sub__ = functools.partialmethod(_apply, "-")
    __eq__ = functools.partialmethod(_apply, "==")

    def __neg__(self) -> Span:
        return Span(-self.months, -self.seconds)


def _whole(x: Vector) -> Vector:
    if (numbers(x) % 1 > 0).any():
        raise RError("periods must have integer values")
    return Vector("double", x.data)


def _with_span(symbol: str, a: Any, b: Any, missing_day: str = "NA") -> Any:
    if isinstance(a, Span) and isinstance(b, Span) and symbol in "+-":
        return Span(operate(symbol, a.months, b.months), operate(symbol, a.seconds, b.seconds))
    if isinstance(a, Span) and symbol == "*" and not _class_of(b):
        return Span(a.months * _whole(b), a.seconds * _whole(b))
    if symbol not in "+-" or _class_of(a) not in ("Date", "POSIXct"):
        raise Unsupported("A period can only be added to a date or a time, or taken from it.")
    span = b if symbol == "+" else -b
    readings, count, seconds = side_by_side(Vector("double", clock(a)), span.months, span.seconds)
    like = times([], "UTC") if a.inherits("Date") and (seconds % DAY > 0).any() else a
    return at_clock(like, months_later(readings, count, missing_day) + seconds)


def _span(count: int, seconds: int) -> Any:
    return lambda x=1: Span(_whole(x) * count, _whole(x) * seconds)


for _name, _size in zip(("seconds", "minutes", "hours", "days", "weeks"), SECONDS.values(), strict=True):
    builtin(_name, "lubridate")(_span(0, _size))
builtin("years", "lubridate")(_span(12, 0))


@builtin("months")
def months(x: Vector, abbreviate: Any = False) -> Any:
    """The names of the months of dates, or lubridate's period of so many months."""
    return format_(x, as_r("%b" if abbreviate else "%B")) if x.inherits("Date", "POSIXct") else _span(1, 0)(x)


@builtin("add_with_rollback", "lubridate")
def add_with_rollback(e1: Any, e2: Any) -> Vector:
    date, span = (e2, e1) if isinstance(e1, Span) else (e1, e2)
    return _with_span("+", date, span, "roll")


def step_of(words: str, options: list[str]) -> tuple[int, str]:
    """Of "3 months" or "week"."""
    if not (found := re.fullmatch(r"(?:([+-]?\d+) )?([A-Za-z]+)", words)):
        raise Unsupported(f"The step {words!r} has no equivalent.")
    return int(found[1] or 1), choice(as_r(found[2]), options)


MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}


@method("seq", "Date POSIXct")
@builtin("seq.Date seq.POSIXt")
def seq(
    from_: Vector, to: Any = None, by: Any = None, length_out: Any = None, along_with: Any = None
) -> Vector:
    is_date = from_.inherits("Date")
    if any(
        x is not None and (len(x) != 1 or not x.inherits("Date" if is_date else "POSIXct"))
        for x in (from_, to)
    ):
        raise RError("'from' and 'to' must be one date each, or one time each")
    size = as_r(len(along_with)) if along_with is not None else None if is_null(length_out) else length_out
    if sum(x is not None for x in (to, by, size)) != 2:
        raise Unsupported("A sequence of dates takes two of `to`, `by` and `length.out`.")
    base = "days" if is_date else "secs"
    if by is not None and by.kind == "character":
        count, unit = step_of(text(by), [*list(SECONDS)[3 * is_date :], *MONTHS_IN, "DSTdays"])
        if unit not in SECONDS:
            return _by_calendar(from_, to, size, count * MONTHS_IN.get(unit, 1), unit == "DSTdays")
        by = _duration(as_r(count), unit)
    given = {"to": to, "by": None if by is None else _in_units(by, base), "length_out": size}
    values = call("seq", float(from_), **{name: float(x) for name, x in given.items() if x is not None}).data
    return Vector("double", values, {"class": ("Date",)}) if is_date else times(values, zone_of(from_))


def _by_calendar(start: Vector, end: Any, size: Any, step: int, in_days: bool) -> Vector:
    first = clock(start)
    if end is None:
        steps = call("seq", 0, by=step, length_out=size).data
    else:
        last = clock(end, zone_of(start))
        reach = last // DAY - first // DAY if in_days else month_count(last) - month_count(first)
        steps = call("seq", 0, reach[0], by=step).data
    result = at_clock(start, first + steps * DAY if in_days else months_later(first, steps, "overflow"))
    kept = slice(None) if end is None else np.sign(step) * (result.data - end.data) <= 0
    return Vector("double", result.data[kept], result.attrs | {"names": None})
