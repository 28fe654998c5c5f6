"""Parts of a series, and series that are combined by their times."""

from __future__ import annotations

import math
from calendar import month_name
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime import _indexing
from pyfcstops.runtime._arithmetic import COMPARISONS, colon, elementwise, recycled
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import (
    Dots,
    Named,
    as_function,
    builtin,
    call,
    evaluated,
    generic,
    hook,
    lenient,
    method,
)
from pyfcstops.runtime._series._ts import (
    EPS,
    as_series,
    at_rows,
    calendar,
    check_tolerance,
    columns_of,
    cycle,
    ending,
    like,
    moment,
    rows_of,
    series,
    times_of,
    ts,
    tsp_of,
    with_periods,
)
from pyfcstops.runtime._values import (
    KINDS,
    NULL,
    Vector,
    as_r,
    checked_length,
    coerced,
    is_null,
    method_for,
    numbers,
    texts,
)

generic("window<-", "stats")


def stretch(x: Vector, first: int, n: int, step: int = 1) -> Vector:
    """Every `step`-th of the `n` rows from `first`, which counts from 0. Rows outside are ``NA``."""
    start, _, frequency = tsp_of(x)
    part = at_rows(x, rows := first + np.arange(0, checked_length(n), step))
    ends = [times_of(x)[i] if 0 <= i < rows_of(x) else start + i / frequency for i in rows[[0, -1]]]
    made = ending(series(part, ends[0], frequency / step), ends[1]).with_attrs(names=part.names)
    return with_periods(made, x.attrs.get("msts"))


def _span(x: Vector, start: Any, end: Any, frequency: Any, deltat: Any, extend: bool) -> tuple[int, int, int]:
    """The arguments of `stretch` for a window."""
    if x.kind == "list" or not (x.inherits("ts") or "class" not in x.attrs):
        raise Unsupported("window() takes a series, a vector or a matrix.")
    first, last, rate = tsp_of(x)
    wanted = float(frequency) if not is_null(frequency) else rate if is_null(deltat) else 1 / float(deltat)
    if not is_null(deltat) and abs(wanted * float(deltat) - 1) > EPS:
        raise RError("'frequency' and 'deltat' are inconsistent")
    if wanted <= 0 or abs(rate / wanted - (step := round(rate / wanted))) >= EPS:
        _warn(f"{where()}'frequency' not changed")
        step = 1
    ends = []
    for name, given, own, side in (("start", start, first, -1), ("end", end, last, 1)):
        if not is_null(given) and (len(given) > 2 or given.kind == "character"):
            raise (RError if len(given) > 2 else Unsupported)(f"'{name}' must be one number or two")
        ends.append(own if is_null(given) else moment(given, rate))
        if not extend and side * (ends[-1] - own) > EPS / rate:
            _warn(f"{where()}'{name}' value not changed")
            ends[-1] = own
    lower = math.ceil((ends[0] - first) * rate - EPS)
    upper = rows_of(x) - 1 + math.floor((ends[1] - last) * rate + EPS)
    if lower > upper:
        raise RError("'start' cannot be after 'end'")
    return lower, upper - lower + 1, step


@method("window", "default")
@lenient
def window(
    x: Vector,
    start: Any = None,
    end: Any = None,
    frequency: Any = None,
    deltat: Any = None,
    extend: Any = False,
    ts_eps: Any = EPS,
) -> Vector:
    check_tolerance(ts_eps)
    part = stretch(x, *_span(x, start, end, frequency, deltat, bool(extend)))
    if len(x.dim or ()) == 1 and len(part) > 1 and not extend:
        part = part.with_attrs(names=None, dim=(len(part),), dimnames=part.names and (part.names,))
    return part if x.inherits("ts") else part.with_attrs({"class": None})


@method("window<-", "ts")
def with_window(
    x: Vector, start: Any = None, end: Any = None, frequency: Any = None, deltat: Any = None, *, value: Vector
) -> Vector:
    first, n, step = _span(x, start, end, frequency, deltat, extend=True)
    rows = np.arange(first, first + n, step)
    if not rows_of(value) or len(rows) % rows_of(value):
        raise RError("the number of values does not divide the number of those to be replaced")
    if (before := min(first, 0)) or rows[-1] >= rows_of(x):
        _warn(f"{where()}extending time series when replacing values")
        x = stretch(x, before, max(rows[-1] + 1, rows_of(x)) - before)
    return _indexing.with_subset(x, [as_r(rows - before + 1), *[None] * (len(x) > rows_of(x))], value)


@hook("[", "ts")
def _index(x: Vector, indices: _indexing.Indices, drop: bool = True) -> Vector:
    part = _indexing.subset(x, indices, drop)
    if indices and indices[0] is not None:
        return part
    start, _, frequency = tsp_of(x)
    made = ts(part, as_r(calendar(start, frequency)), frequency=as_r(frequency))
    return with_periods(made, x.attrs.get("msts"))


def aligned(parts: Sequence[Vector], union: bool) -> list[Vector]:
    """On the times that any has, or that all have; none if there are no such. What has no times must fit."""
    spans = np.array([part.attrs["tsp"] for part in parts if "tsp" in part.attrs])
    if not len(spans):
        raise RError("no time series supplied")
    if np.abs(spans[:, 2] - (rate := spans[:, 2].mean())).max() > EPS:
        raise RError("not all series have the same frequency")
    phases = np.exp(2j * np.pi * (spans[:, 0] * spans[:, 2] % 1))
    if np.abs(phases - phases.mean()).max() > EPS:
        raise RError("not all series have the same phase")
    start, end = (spans[:, 0].min(), spans[:, 1].max()) if union else (spans[:, 0].max(), spans[:, 1].min())
    if (n := round(rate * (end - start)) + 1) < 1:
        return []
    result = []
    for part in parts:
        if "tsp" in part.attrs:
            rows = np.arange(checked_length(n)) + round((start - tsp_of(part)[0]) * rate)
        elif rows_of(part := as_series(part)) in (1, n):
            rows = recycled(np.arange(rows_of(part)), n)
        else:
            raise RError("non-time series not of the correct length")
        result.append(series(at_rows(part, rows), start, rate))
    return result


@hook("Ops", "ts")
def _operate(symbol: str, a: Any, b: Any) -> Vector:
    """Two series meet on their common times."""
    if b is None:
        result = elementwise(symbol, a, None)
        return result.with_attrs(a.attrs) if a.kind == "logical" else result
    if any(method_for("Ops", side) not in (None, _operate) for side in (a, b)):
        raise Unsupported(
            f"`{symbol}` cannot combine a series with this class. Use as.numeric on one of them."
        )
    timed = [side for side in (a, b) if isinstance(side, Vector) and side.inherits("ts")]
    if len(timed) == 2:
        if not (timed := aligned(timed, union=False)):
            raise RError("non-intersecting series")
        if any(len(side) > rows_of(side) for side in timed):
            _warn(f"{where()}The names of the columns are not R's, which start with the code of an operand.")
        start, _, rate = tsp_of(timed[0])
        timed = [series(side, moment(as_r(calendar(start, rate)), rate), rate) for side in timed]
        a, b = (coerced(side, max(a.kind, b.kind, key=KINDS.index)) for side in timed)
    elif any(
        "tsp" in getattr(side, "attrs", ()) and not np.allclose(tsp_of(side), tsp_of(timed[0]), 0, EPS)
        for side in (a, b)
    ):
        raise RError("non-conformable time-series")
    result, longest = elementwise(symbol, a, b), max(timed, key=len)
    if len(result) > len(longest):
        raise RError("time-series/vector length mismatch")
    if len(result) and (symbol in (*COMPARISONS, "&", "|") or len(timed) == 2):
        return result.with_attrs({name: longest.attrs.get(name) for name in ("tsp", "class", "msts")})
    return result


def _joined(dots: Dots, deparsed: Any, union: bool, as_frame: bool = False) -> Vector:
    codes = deparsed or [f"Series {i + 1}" for i in range(len(dots))]
    given = [(name or code, x) for (name, x), code in zip(dots, codes, strict=True) if not is_null(x)]
    if len(given) < 2:
        return NULL if not given else call("as_data_frame", given[0][1]) if as_frame else given[0][1]
    if not (parts := aligned([x for _, x in given], union)):
        _warn(f"{where()}non-intersecting series")
        return NULL
    names: list[str] = []
    for (name, _), part in zip(given, parts, strict=True):
        width = len(part) // rows_of(part)
        names += (
            [f"{name}.{label}" for label in columns_of(part) or range(1, width + 1)] if width > 1 else [name]
        )
    if as_frame:
        if any(part.dim for part in parts):
            raise Unsupported("`dframe = TRUE` takes series that are no matrices.")
        return call("data_frame", *map(Named, names, parts))
    kind = max((part.kind for part in parts), key=KINDS.index)
    data = np.concatenate([coerced(part, kind).data for part in parts])
    return like(parts[0], Vector(kind, data, {"dim": (rows_of(parts[0]), len(names))}), columns=names)


@hook("bind", "ts")
def _bind(axis: int, dots: Dots, deparsed: Any) -> Vector:
    return _joined(dots, deparsed, union=True)


@builtin("ts.union", "stats", keeps_names=True)
def ts_union(dots: Dots, dframe: Any = False, deparsed: Any = None) -> Vector:
    return _joined(dots, deparsed, True, bool(dframe))


@builtin("ts.intersect", "stats", keeps_names=True)
def ts_intersect(dots: Dots, dframe: Any = False, deparsed: Any = None) -> Vector:
    return _joined(dots, deparsed, False, bool(dframe))


def _end_of(x: Vector, n: Vector, is_head: bool) -> Vector:
    rows, wanted = rows_of(x), float(n)
    kept = min(wanted, rows) if wanted >= 0 else rows + wanted
    if (count := math.floor(kept) if is_head else math.ceil(kept)) > 0:
        start, end, rate = tsp_of(x)
        span = (start, start + (count - 1) / rate) if is_head else (end - (count - 1) / rate, end)
        return stretch(x, 0 if is_head else rows - count, count).with_attrs(names=None, tsp=(*span, rate))
    if kept >= 0 and wanted > -rows:
        raise RError("cannot assign 'tsp' to zero-length vector")
    return Vector("double", [])


method("head", "ts")(lenient(lambda x, n=6: _end_of(x, n, is_head=True)))
method("tail", "ts")(lenient(lambda x, n=6: _end_of(x, n, is_head=False)))


@method("diff", "ts")
@lenient
def diff(x: Vector, lag: Any = 1, differences: Any = 1) -> Vector:
    if float(lag) < 1 or float(differences) < 1 or abs(float(lag) - (steps := round(float(lag)))) > EPS:
        raise RError("bad value for 'lag' or 'differences'")
    if steps * float(differences) >= rows_of(x):
        return Vector(x.kind, [])
    table = numbers(x).reshape(x.dim or -1, order="F")
    for _ in range(int(differences)):
        table = table[steps:] - table[:-steps]
    shape = {"dim": table.shape if table.ndim == 2 else None}
    values = Vector("double" if x.kind == "double" else "integer", table, shape)
    _, end, frequency = tsp_of(x)
    return ending(series(values, end - (len(table) - 1) / frequency, frequency, columns_of(x)), end)


@builtin("aggregate.ts", "stats")
@method("aggregate", "ts")
def aggregate(x: Vector, nfrequency: Any = None, FUN: Any = "sum", ndeltat: Any = 1, *, dots: Dots) -> Vector:
    """Blocks count from the first value, whatever its season."""
    start, _, frequency = tsp_of(x := as_series(x))
    rate = 1 / float(ndeltat) if nfrequency is None else float(nfrequency)
    if rate == frequency:
        return x
    if abs(frequency / rate - (size := round(frequency / rate))) > EPS or not 0 < size <= rows_of(x):
        raise RError(f"cannot change frequency from {frequency:g} to {rate:g}")
    n, summarise = rows_of(x) // size, as_function(FUN)
    if summarise.name == "mean" and any(name == "by" for name, _ in dots):
        _warn(f"{where()}`by` has no effect on a series, as in R.")
        dots = [each for each in dots if each.name != "by"]
    blocks = x.data.reshape(-1, rows_of(x))[:, : n * size].reshape(-1, size)
    values = call("c", *(summarise(Vector(x.kind, block), *dots) for block in blocks))
    if len(values) != len(blocks):
        raise Unsupported("aggregate() of a series needs a function that gives one value.")
    made = Vector(values.kind, values.data, {"dim": (n, len(values) // n) if len(x.dim or ()) == 2 else None})
    return ts(made.with_attrs(dimnames=x.attrs.get("dimnames")), as_r(start), frequency=as_r(rate))


def _seasons(given: Vector, labels: Sequence[str]) -> list[float]:
    if given.kind != "character":
        return numbers(given).tolist()
    words = [str(word).lower() for word in texts(given)]
    found = [[i for i, label in enumerate(labels, 1) if label.lower().startswith(word)] for word in words]
    return [places[0] for places in found if len(places) == 1]


@method("subset", "ts")
def subset(
    x: Vector,
    subset: Any = None,
    month: Any = None,
    quarter: Any = None,
    season: Any = None,
    start: Any = None,
    end: Any = None,
) -> Vector:
    """forecast's method, whose `start` and `end` are positions."""
    given = (subset, month, quarter, season, start, end)
    subset, month, quarter, season, start, end = (evaluated(each, {}) for each in given)
    first, _, frequency = tsp_of(x)
    columns: _indexing.Indices = [None] * (len(x) > rows_of(x))

    def rows(index: Vector) -> Vector:
        return _indexing.subset(x, [index, *columns], drop=False)

    if not is_null(subset) and not x.inherits("msts"):
        if subset.kind != "logical" or len(subset) != rows_of(x):
            raise RError("subset must be logical, and the same length as x")
        return rows(as_r(subset.data == 1))
    if not (is_null(start) and is_null(end)):
        start, end = as_r(1) if is_null(start) else start, as_r(rows_of(x)) if is_null(end) else end
        made = series(rows(colon(start, end)), first + (float(start) - 1) / frequency, frequency)
        return with_periods(made, x.attrs.get("msts"))
    needed, seasons, labels = (
        (12, month, month_name[1:])
        if not is_null(month)
        else (4, quarter, ["q1", "q2", "q3", "q4"])
        if not is_null(quarter)
        else (frequency, season, [])
    )
    wanted = [] if is_null(seasons) else _seasons(seasons, labels)
    if frequency != needed or frequency <= 1 or not wanted or not all(1 <= each <= needed for each in wanted):
        raise RError("the series does not have these seasons")
    is_kept = np.isin(cycle(x).data, wanted)
    return with_periods(
        series(rows(as_r(is_kept)), times_of(x)[is_kept][0], len(wanted)), x.attrs.get("msts")
    )


def by_column(x: Vector, compute: Callable[[np.ndarray], Any]) -> Vector:
    """The results for each column, as a vector or matrix like `x` without times."""
    columns = [compute(column) for column in numbers(x).reshape(-1, rows_of(x))]
    return as_r(np.column_stack(columns) if len(x.dim or ()) == 2 else columns[0])
