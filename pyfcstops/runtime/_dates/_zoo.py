"""zoo's months and quarters."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._dates._calendar import (
    PARTS,
    clock,
    month_count,
    with_gaps,
    zone_of,
)
from pyfcstops.runtime._dates._conversions import PER_YEAR, is_text, to_date
from pyfcstops.runtime._dates._formats import read, written
from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._functions import builtin, hook, method
from pyfcstops.runtime._values import (
    Vector,
    gaps_of,
    text,
    texts,
)


def as_period(cls: str, x: Vector, format: Any = None) -> Vector:
    """zoo's ``as.yearmon`` or ``as.yearqtr``."""
    per_year, years = PER_YEAR[cls], x.data
    if is_text(x):
        words, usual = texts(x), ["%Y-%m", "%b %Y"] if cls == "yearmon" else ["%Y Q%q", "%Y-%q"]
        for form in usual if format is None else [text(format)]:
            if "%d" in form:
                readings = read(words, [form], "UTC")
            else:
                readings = read([w and f"1;{w}" for w in words], [f"%d;{form.replace('%q', '%m')}"], "UTC")
            if format is not None or (np.isnan(readings) == gaps_of(x)).all():
                break
        else:
            raise Unsupported(f"as.{cls}() needs a format for these texts.")
        year, place = np.divmod(month_count(readings), 12)
        if "%q" in form and ((place > 3).any() or (format is None and any(len(w or "") > 7 for w in words))):
            raise Unsupported("as.yearqtr() needs a format for these texts.")
        years = year + place / (4 if "%q" in form else 12)
    elif x.inherits("Date", "POSIXct"):
        years = month_count(clock(x, "GMT" if x.inherits("POSIXct") and not zone_of(x) else None)) / 12
    values = with_gaps(np.floor(years * per_year + (1e-4 if cls == "yearmon" else 1e-3)) / per_year)
    return Vector("double", values, {"class": (cls,), ".elementwise": True})


builtin("as.yearmon", "zoo")(lambda x, format=None: as_period("yearmon", x, format))
builtin("as.yearqtr", "zoo")(lambda x, format=None: as_period("yearqtr", x, format))


@method("format", "yearmon yearqtr")
def _format_period(x: Vector, format: Any = None) -> Vector:
    form = text(format) if format is not None else "%b %Y" if x.inherits("yearmon") else "%Y Q%q"
    starts = to_date(x)
    words = written(starts, form.replace("%q", "\0"))
    quarter = PARTS["quarter"](clock(starts))
    return Vector(
        "character", [w and w.replace("\0", f"{q:.0f}") for w, q in zip(words, quarter, strict=True)]
    )


hook("texts", "yearmon yearqtr")(lambda x: _format_period(x).data.tolist())
hook("show", "yearmon yearqtr")(lambda x: repr(_format_period(x)))
hook("as_element", "yearmon yearqtr")(lambda x, value: as_period(x.attrs["class"][0], value))
