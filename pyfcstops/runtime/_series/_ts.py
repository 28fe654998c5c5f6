"""Making a series, and reading its times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime import _indexing
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, builtin, call, generic, hook, lenient, method
from pyfcstops.runtime._values import (
    NULL,
    NUMBERS,
    Vector,
    as_r,
    checked_length,
    coerced,
    is_null,
    numbers,
    plain_column,
    texts,
)

EPS = 1e-5  #: R's ``ts.eps``: times that are closer are the same

generic("window time cycle start end frequency deltat lag as.ts", "stats")


def rows_of(x: Vector) -> int:
    return x.dim[0] if x.dim else len(x)


def columns_of(x: Vector) -> tuple[str, ...] | None:
    return x.attrs.get("dimnames", (None, None))[1] if len(x.dim or ()) == 2 else None


def series(values: Any, start: float, frequency: float, columns: Sequence[str] | None = None) -> Vector:
    """A series of a vector or matrix, Python's or R's. A matrix of R keeps its column names unless given others."""
    x = as_r(values)
    if not (n := rows_of(x)):
        raise RError("'ts' object must have one or more observations")
    if len(x.dim or ()) > 2 or x.kind == "list":
        raise Unsupported("A series is made of a vector or a matrix, not of a list or an array.")
    attrs: dict[str, Any] = {
        "tsp": (float(start), float(start + (n - 1) / frequency), float(frequency)),
        "class": ("ts",),
    }
    if x.dim and len(x.dim) == 2:
        names = columns_of(x) if columns is None else tuple(columns)
        attrs |= {"dim": x.dim, "dimnames": names and (None, names)}
        attrs |= {"class": ("mts", "ts", "matrix")} if x.dim[1] > 1 else {}
    elif x.dim:
        attrs |= {"dim": x.dim, "dimnames": x.attrs.get("dimnames")}
    return Vector(x.kind, x.data, attrs)


def with_periods(x: Vector, periods: Sequence[float] | None) -> Vector:
    if not periods:
        return x
    return x.with_attrs({"msts": tuple(periods), "class": ("msts", "ts")})


def like(x: Vector, values: Any, offset: float = 0, columns: Sequence[str] | None = None) -> Vector:
    """The values as a series with the seasons of `x`, which starts `offset` steps after it."""
    start, end, frequency = tsp_of(x)
    made = series(values, start + offset / frequency, frequency, columns)
    made = ending(made, end) if offset + rows_of(made) == rows_of(x) else made
    return with_periods(made, x.attrs.get("msts"))


def ending(x: Vector, end: float) -> Vector:
    """With R's own rounding of the last time, on which ``floor(time(x))`` and ``time(x) == 1960`` depend."""
    return x.with_attrs(tsp=(x.attrs["tsp"][0], float(end), x.attrs["tsp"][2]))


def tsp_of(x: Any) -> tuple[float, float, float]:
    """Start, end and frequency. What has no times counts its rows from 1."""
    if not isinstance(x, Vector) or x.inherits("zoo", "xts", "tbl_ts") or ".absent" in x.attrs:
        raise Unsupported("Only a series, a vector or a matrix has times here.")
    n = len(x.attrs["row.names"]) if x.inherits("data.frame") else rows_of(x)
    return x.attrs.get("tsp") or (1.0, float(n), 1.0)


def times_of(x: Vector) -> np.ndarray:
    """R spaces them evenly between the ends, which decides the last digit."""
    start, end, _ = tsp_of(x)
    return np.linspace(start, end, rows_of(x))


def periods_of(x: Vector) -> Any:
    """The periods of an ``msts`` as a list, or else the frequency."""
    return list(x.attrs["msts"]) if len(x.attrs.get("msts", ())) > 1 else tsp_of(x)[2]


def _data_matrix(frame: Any) -> Vector:
    if any(column.dim or column.kind == "list" for column in frame.data):
        raise Unsupported("A column that is a matrix or a list cannot go into a series.")
    columns = [call("factor", column) if column.kind == "character" else column for column in frame.data]
    kind: Any = "double" if any(column.kind == "double" for column in columns) else "integer"
    shape = {"dim": (len(frame.attrs["row.names"]), len(frame)), "dimnames": (None, frame.names)}
    return Vector(kind, np.concatenate([column.data for column in columns]), shape)


def as_series(x: Any) -> Vector:
    """R's ``as.ts``. A data frame or a matrix of one column stays a matrix."""
    x = as_r(x)
    if isinstance(x, Vector) and x.inherits("ts"):
        return x
    start, _, frequency = tsp_of(x)
    return ts(x, as_r(start), frequency=as_r(frequency))


method("as.ts", "default")(lenient(as_series))


def moment(when: Vector, frequency: float) -> float:
    """A time, which is one number or a year and a season."""
    values = numbers(coerced(when, "double") if when.kind == "character" else when)
    if not len(values) or np.isnan(values[:2]).any():
        raise RError("a time must be one number or two")
    return float(values[0] + (values[1] - 1) / frequency if len(values) > 1 else values[0])


@builtin("ts", "stats")
def ts(
    data: Any = None,
    start: Any = None,
    end: Any = None,
    frequency: Any = None,
    deltat: Any = None,
    ts_eps: Any = EPS,
    class_: Any = None,
    names: Any = None,
) -> Vector:
    """A series. If both ends are given, the data are cut or repeated to fit."""
    data = Vector("logical", as_r(math.nan).data) if data is None else data
    if class_ is not None or data.inherits("zoo", "xts"):
        raise Unsupported("ts() has no equivalent for a `class`, or for zoo's series.")
    data = _data_matrix(data) if data.inherits("data.frame") else data
    rate = float(frequency) if frequency is not None else 1 / float(1 if deltat is None else deltat)
    if not 0 < rate < math.inf:
        raise RError("invalid time series parameters specified")
    rate = round(rate) if rate > 1 and abs(rate - round(rate)) < float(ts_eps) else rate
    n, columns = rows_of(data), None
    if len(data.dim or ()) == 2:
        default = columns_of(data) or [f"Series {i + 1}" for i in range(data.dim[1])]
        columns = default if names is None else [str(name) for name in texts(names)]
        if len(columns) not in (0, data.dim[1]):
            raise RError("length of 'dimnames' [2] not equal to array extent")
    first = 1.0 if start is None else moment(start, rate)
    if end is not None and start is None:
        first = moment(end, rate) - (n - 1) / rate
    elif end is not None and n:
        steps = (moment(end, rate) - first) * rate
        if steps < 0:
            raise RError("'start' cannot be after 'end'")
        if abs(steps - round(steps)) > float(ts_eps) * max(steps, 1):
            raise RError("'end' must be a whole number of cycles after 'start'")
        if abs(steps + 1 - (wanted := checked_length(steps + 1.01))) > EPS * rate:
            raise RError("invalid time series parameters specified")
        if wanted != n:
            data = at_rows(data, recycled(np.arange(n), wanted))
    made = series(data, first, rate, columns or None)
    made = made if end is None else ending(made, moment(end, rate))
    made = made.with_attrs(dimnames=None) if columns == [] else made
    return made if data.dim else made.with_attrs(names=data.names, levels=data.attrs.get("levels"))


def at_rows(x: Vector, rows: np.ndarray) -> Vector:
    """These rows from 0, without times. Those outside are ``NA``."""
    n, gap = rows_of(x), as_r(math.nan).data[0] if x.kind in NUMBERS else None
    is_inside = (rows >= 0) & (rows < n)
    table = x.data.reshape(n, -1, order="F")[np.where(is_inside, rows, 0)]
    table[~is_inside] = gap
    if len(x.dim or ()) == 2:
        return Vector(
            x.kind, table, {"dim": table.shape, "dimnames": columns_of(x) and (None, columns_of(x))}
        )
    names = x.names and tuple(x.names[i] for i in rows) if is_inside.all() else None
    return Vector(x.kind, table, {"names": names})


@builtin("msts", "forecast")
def msts(data: Vector, seasonal_periods: Vector, ts_frequency: Any = None, *, dots: Dots) -> Vector:
    periods = sorted(numbers(seasonal_periods).tolist())
    rate = math.floor(periods[-1]) if ts_frequency is None else float(ts_frequency)
    if data.inherits("ts") and tsp_of(data)[2] == rate and not dots:
        made = data
    else:
        made = call("ts", data, *dots, frequency=rate)
    return with_periods(made, periods) if len(periods) > 1 else made


@builtin("is.ts", "stats")
def is_ts(x: Any) -> bool:
    return isinstance(x, Vector) and x.inherits("ts") and len(x) > 0


@builtin("is.mts", "stats")
def is_mts(x: Any) -> bool:
    return isinstance(x, Vector) and x.inherits("mts")


@builtin("tsp", "stats")
def tsp(x: Vector) -> Any:
    return x.attrs.get("tsp", NULL)


@builtin("tsp<-", "stats")
def with_tsp(x: Vector, value: Vector) -> Vector:
    if is_null(value):
        classes = tuple(name for name in x.attrs.get("class", ()) if name not in ("ts", "mts", "matrix"))
        return x.with_attrs({"tsp": None, "class": classes or None})
    start, end, frequency = numbers(value).tolist()
    if not frequency > 0 or abs(end - start - (rows_of(x) - 1) / frequency) > EPS:
        raise RError("invalid time series parameters specified")
    return x.with_attrs(tsp=(start, end, frequency))


@method("frequency", "default")
@lenient
def frequency(x: Any) -> float:
    return tsp_of(x)[2]


@method("deltat", "default")
@lenient
def deltat(x: Any) -> float:
    return 1 / tsp_of(x)[2]


def check_tolerance(ts_eps: Any) -> None:
    if float(ts_eps) != EPS:
        raise Unsupported("`ts.eps` has an equivalent only for its default.")


def calendar(time: float, frequency: float) -> list[float]:
    """A time as its year and season, if it falls on one."""
    if any(abs(value - round(value)) >= EPS for value in (frequency, time * frequency)):
        return [time]
    year = math.floor(time + EPS)
    return [year, math.floor(frequency * (time - year) + 1.001)]


@method("start", "default")
@lenient
def start(x: Any, ts_eps: Any = EPS) -> list[float]:
    check_tolerance(ts_eps)
    return calendar(tsp_of(x)[0], tsp_of(x)[2])


@method("end", "default")
@lenient
def end(x: Any, ts_eps: Any = EPS) -> list[float]:
    check_tolerance(ts_eps)
    return calendar(tsp_of(x)[1], tsp_of(x)[2])


def _on_times(x: Vector, values: np.ndarray) -> Vector:
    return Vector("double", values, {"tsp": tsp_of(x), "class": ("ts",) if x.inherits("ts") else None})


@method("time", "default")
@lenient
def time(x: Vector, offset: Any = 0) -> Vector:
    return _on_times(x, times_of(as_series(x)) + float(offset) / tsp_of(x)[2])


@method("cycle", "default")
@lenient
def cycle(x: Vector) -> Vector:
    first, _, rate = tsp_of(x)
    return _on_times(x, (np.arange(rows_of(as_series(x))) + round(first % 1 * rate)) % rate + 1)


@method("lag", "default")
@lenient
def lag(x: Vector, k: Any = 1) -> Vector:
    """The same values, `k` steps earlier."""
    if x.kind == "list":
        raise Unsupported("stats::lag() takes a series, a vector or a matrix.")
    first, last, rate = tsp_of(x)
    shift = round(float(k)) / rate
    return x.with_attrs(tsp=(first - shift, last - shift, rate))


@hook("[<-", "ts")
def _replace(x: Vector, indices: _indexing.Indices, value: Vector) -> Vector:
    if rows_of(result := _indexing.with_subset(x, indices, value)) != rows_of(x):
        raise RError("only replacement of elements is allowed")
    return result


@hook("to_frame", "ts")
def _to_frame(x: Vector) -> pd.DataFrame:
    table = np.asarray(plain_column(x)).reshape(rows_of(x), -1, order="F")
    names = columns_of(x) or (["value"] if table.shape[1] == 1 else None)
    return pd.DataFrame(table, pd.Index(times_of(x), name="time"), names)
