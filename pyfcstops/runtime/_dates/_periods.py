"""The period of the calendar that holds a date or a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._dates._calendar import DAY, at_clock, clock, dates, month_count, month_start
from pyfcstops.runtime._dates._conversions import as_posixlt
from pyfcstops.runtime._dates._durations import MONTHS_IN, step_of
from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._functions import call, method
from pyfcstops.runtime._values import Vector, choice, is_null, text, texts
from pyfcstops.runtime._vectors._common import SECONDS


def _counted(x: Vector, unit: str, first_weekday: int = 1) -> tuple[np.ndarray, Any]:
    """The number of each element's period, and the function that gives the clock reading at which one starts."""
    if unit in MONTHS_IN:
        return month_count(clock(x)) // MONTHS_IN[unit], lambda n: month_start(n * MONTHS_IN[unit])
    shift = (first_weekday - 4) * DAY if unit == "weeks" else 0  # 1970 began on a Thursday
    return (clock(x) - shift) // SECONDS[unit], lambda n: n * SECONDS[unit] + shift


@method("trunc", "POSIXct")
def _start(x: Vector, units: Any = None) -> Vector:
    periods, start_of = _counted(x, choice(units, ("secs", "mins", "hours", "days", "months", "years")))
    return as_posixlt(at_clock(x, start_of(periods)))


@method("trunc", "Date")
def _first_day(x: Vector, units: Any = "days") -> Vector:
    return dates(clock(_start(x, units)) // DAY, x.names)


@method("round", "POSIXct")
def _nearest(x: Vector, units: Any = None) -> Vector:
    if is_null(units) or units.kind != "character" or text(units).startswith(("mo", "y")):
        raise Unsupported('Times can be rounded to "secs", "mins", "hours" or "days".')
    return _start(x + SECONDS[choice(units, list(SECONDS)[:4])] / 2, units)


@method("cut", "Date POSIXct")
def _cut(x: Vector, breaks: Vector, labels: Any = None, start_on_monday: Any = True) -> Vector:
    """Each period is named by its start."""
    if breaks.kind != "character" or len(breaks) != 1:
        raise Unsupported('Dates and times can be cut only by a period, such as "month" or "2 weeks".')
    step, unit = step_of(text(breaks), [*list(SECONDS)[3 if x.inherits("Date") else 1 :], *MONTHS_IN])
    if step < 1 or (len(set(np.rint(clock(x) - x.data)[~np.isnan(x.data)])) > 1 and x.inherits("POSIXct")):
        raise Unsupported("Times can be cut only forwards, and not across a change of the clocks.")
    periods, start_of = _counted(x, unit, int(bool(start_on_monday)))
    codes = (periods - (first := np.nanmin(periods))) // step
    every = np.arange(np.nanmax(codes) + 1)
    if not is_null(labels) and labels.kind == "logical" and not labels:
        return call("as_integer", codes + 1)
    starts = texts(at_clock(x.with_attrs(names=None), start_of(first + every * step)))
    return call("factor", codes, every, starts if is_null(labels) else labels)
