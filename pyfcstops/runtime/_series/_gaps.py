"""Missing values of a series: passing, leaving out and filling them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, lenient, method
from pyfcstops.runtime._series._arguments import values_of, zoo_times
from pyfcstops.runtime._series._ts import as_series, at_rows, rows_of, series, times_of
from pyfcstops.runtime._series._windows import stretch
from pyfcstops.runtime._values import NUMBERS, Vector, as_r, gaps_of

builtin("na.pass", "stats")(lambda object: object)


@builtin("na.fail", "stats")
def na_fail(object: Any) -> Vector:
    if any(gaps_of(part).any() for part in (object.data if object.kind == "list" else [object])):
        raise RError("missing values in object")
    return object


def _complete_rows(x: Vector) -> np.ndarray:
    if not (is_complete := ~gaps_of(x).reshape(-1, rows_of(x)).any(axis=0)).any():
        raise RError("all times contain an NA")
    return np.asarray(is_complete)


@method("na.omit", "ts")
@lenient
def na_omit(object: Vector) -> Vector:
    rows = np.flatnonzero(_complete_rows(object)).tolist()
    if rows[-1] - rows[0] >= len(rows):
        raise RError("time series contains internal NAs")
    return object if len(rows) == rows_of(object) else stretch(object, rows[0], len(rows))


@builtin("na.contiguous", "stats")
def na_contiguous(object: Vector) -> Vector:
    """The longest stretch without gaps. R counts the gap before a stretch as a part of it."""
    is_complete = _complete_rows(x := as_series(object))
    if is_complete.all():
        return object
    runs = np.cumsum(~is_complete)
    rows = np.flatnonzero((runs == np.bincount(runs).argmax()) & is_complete).tolist()
    part = stretch(x, rows[0], len(rows))
    return part if object.inherits("ts") else part.with_attrs({"class": None})


def _single(x: Vector) -> Vector:
    if x.kind == "list" or x.dim or (x.names and not x.inherits("ts")):
        raise Unsupported("A series, or a vector without names or dimensions, is needed here.")
    return x


@builtin("na.remove", "tseries")
def na_remove(object: Vector) -> Vector:
    """What is left is spread evenly between its first and its last time."""
    rows = np.flatnonzero(~np.isnan(values_of(_single(object))))
    if len(rows) == len(object):
        return object
    if not object.inherits("ts"):
        return at_rows(object, rows)
    first, last = times_of(object)[rows[[0, -1]]]
    if first == last:
        raise Unsupported("na.remove() needs two values or more.")
    return series(at_rows(object, rows), first, (len(rows) - 1) / (last - first))


def _refilled(x: Vector, filled: Vector, rows: np.ndarray | None = None) -> Vector:
    """These rows of the values that stand for those of `x`, with its times."""
    rows = np.arange(len(filled)) if rows is None else rows
    part, (start, frequency) = Vector(filled.kind, filled.data[rows], filled.attrs), zoo_times(x)
    return series(part, start + rows[0] / frequency, frequency) if x.inherits("ts") else part


def _trimmed(x: Vector, filled: Vector, na_rm: Any) -> Vector:
    return _refilled(x, filled, np.flatnonzero(~pd.isna(filled.data)) if na_rm else None)


@builtin("na.approx", "zoo")
def na_approx(object: Vector, dots: Dots, na_rm: Any = True, rule: Any = 1) -> Vector:
    known = np.flatnonzero(~np.isnan(values := values_of(_single(object))))
    if dots or len(known) < 2:
        raise Unsupported("na.approx() takes two values or more, and the options `na.rm` and `rule`.")
    outside = {1: np.nan, 2: None}[int(rule)]
    filled = np.interp(np.arange(len(values)), known, values[known], outside, outside)
    return _trimmed(object, as_r(filled), na_rm)


@builtin("na.locf", "zoo")
def na_locf(object: Vector, na_rm: Any = True, fromLast: Any = False) -> Vector:
    places = pd.Series(np.arange(len(_single(object)))).mask(pd.isna(object.data))
    sources = (places.bfill() if fromLast else places.ffill()).fillna(places.index.to_series()).to_numpy(int)
    attrs = {} if object.inherits("ts") else object.attrs
    return _trimmed(object, Vector(object.kind, object.data[sources], attrs), na_rm)


@builtin("na.trim", "zoo")
def na_trim(object: Vector) -> Vector:
    known = np.flatnonzero(~np.isnan(values := values_of(_single(object))))
    return _refilled(object, Vector(object.kind, values), np.arange(known[0], known[-1] + 1))


def _with_constant(x: Vector, choose: Callable[[np.ndarray], Vector]) -> Vector:
    gaps = np.isnan(values := values_of(_single(x)))
    if len(value := choose(values[~gaps])) != 1 or value.kind not in NUMBERS or x.kind == "logical":
        raise Unsupported("Gaps among numbers can be filled with one number.")
    return _refilled(x, as_r(np.where(gaps, float(value), values)))


@builtin("na.fill", "zoo")
def na_fill(object: Vector, fill: Vector) -> Vector:
    if object.kind == "integer" and fill.kind == "double" and (fill.data % 1).any():
        raise Unsupported("na.fill() cannot put a fraction among integers.")
    return _with_constant(object, lambda _: fill)


@builtin("na.aggregate", "zoo")
def na_aggregate(object: Vector, dots: Dots, FUN: Any = "mean") -> Vector:
    if dots:
        raise Unsupported("na.aggregate() takes only the option `FUN`.")
    filled = _with_constant(object, lambda known: as_function(FUN)(known))
    return filled.with_attrs(tsp=object.attrs.get("tsp"))
