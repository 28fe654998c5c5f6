"""What scripts take from zoo and TTR for series and vectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, call
from pyfcstops.runtime._series._arguments import values_of
from pyfcstops.runtime._series._ts import at_rows, rows_of, series, times_of, tsp_of
from pyfcstops.runtime._values import NA, NUMBERS, Vector, as_r, choice, is_null, numbers


def _plain_values(x: Vector) -> np.ndarray:
    values = values_of(x)
    if x.dim or x.names:
        raise Unsupported("A series or vector without names or dimensions is needed here.")
    return values


def _timed(x: Vector, values: Any, offset: int = 0) -> Vector:
    """A series if `x` is one."""
    start, _, frequency = tsp_of(x)
    return series(values, start + offset / frequency, frequency) if x.inherits("ts") else as_r(values)


def _rolled(x: Vector, k: Vector, reduce: Callable[[np.ndarray], Any], fill: Any, align: str) -> Vector:
    values, size = _plain_values(x), int(k)
    if not 0 < size == float(k) <= len(values):
        raise Unsupported(
            "The width of a rolling window must be a whole number, up to the length of the data."
        )
    result = reduce(sliding_window_view(values, size))
    before = {"center": (size - 1) // 2, "left": 0, "right": size - 1}[align]
    if is_null(fill):
        return _timed(x, result, before)
    if len(fill) != 1 or fill.kind not in NUMBERS:
        raise Unsupported("`fill` must be one number, or NA.")
    return _timed(x, np.pad(result, (before, size - 1 - before), constant_values=float(fill)))


def _register(suffix: str, sides: tuple[str, ...]) -> None:
    def reducing(name: str, reduce: Any) -> None:
        @builtin(name + suffix, "zoo")
        def roll(x: Vector, k: Vector, fill: Any = None, na_pad: Any = False, align: Any = None) -> Vector:
            gap = NA if fill is None and na_pad else fill
            return _rolled(x, k, lambda windows: reduce(windows, axis=1), gap, choice(align, sides))

    reducing("rollmean", np.mean)
    reducing("rollsum", np.sum)

    @builtin(f"rollapply{suffix}", "zoo")
    def rollapply(
        data: Vector, width: Vector, FUN: Any, dots: Dots, fill: Any = None, align: Any = None
    ) -> Vector:
        if own := {name for name, _ in dots} & {"by", "by_column", "na_pad", "partial", "coredata"}:
            raise Unsupported(f"the argument `{own.pop()}` of rollapply() has no equivalent.")

        def reduce(windows: np.ndarray) -> np.ndarray:
            results = [as_function(FUN)(Vector(data.kind, window), *dots) for window in windows]
            if any(len(each) != 1 or each.kind not in ("double", "integer") for each in results):
                raise Unsupported("rollapply() needs a function that gives one number.")
            return numbers(call("c", *results))

        return _rolled(data, width, reduce, fill, choice(align, sides))


_register("", ("center", "left", "right"))
_register("r", ("right", "center", "left"))


@builtin("SMA", "TTR")
def SMA(x: Vector, n: Any = 10) -> Vector:
    gaps = np.isnan(values := values_of(x))
    if gaps[gaps.argmin() :].any() or not 1 <= float(n) <= np.count_nonzero(~gaps):
        raise RError("the series has non-leading NAs, or fewer than `n` values")
    return _timed(x, _rolled(as_r(values), n, lambda windows: windows.mean(axis=1), NA, "right"))


def _trimmed(x: Vector, filled: Vector, na_rm: Vector) -> Vector:
    rows = np.flatnonzero(~pd.isna(filled.data)) if na_rm else np.arange(len(filled))
    part = Vector(filled.kind, filled.data[rows], filled.attrs)
    return _timed(x, part, rows[0]) if x.inherits("ts") else part


@builtin("na.approx", "zoo")
def na_approx(object: Vector, dots: Dots, na_rm: Any = True, rule: Any = 1) -> Vector:
    known = np.flatnonzero(~np.isnan(values := _plain_values(object)))
    if dots or len(known) < 2:
        raise Unsupported("na.approx() takes two values or more, and the options `na.rm` and `rule`.")
    outside = {1: np.nan, 2: None}[int(rule)]
    filled = np.interp(np.arange(len(values)), known, values[known], outside, outside)
    return _trimmed(object, as_r(filled), na_rm)


@builtin("na.locf", "zoo")
def na_locf(object: Vector, na_rm: Any = True, fromLast: Any = False) -> Vector:
    if object.kind == "list" or object.dim or object.names:
        raise Unsupported("na.locf() takes a series or vector without names or dimensions.")
    places = pd.Series(np.arange(len(object))).mask(pd.isna(object.data))
    sources = (places.bfill() if fromLast else places.ffill()).fillna(places.index.to_series()).to_numpy(int)
    attrs = {} if object.inherits("ts") else object.attrs
    return _trimmed(object, Vector(object.kind, object.data[sources], attrs), na_rm)


@builtin("coredata", "zoo")
def coredata(x: Vector) -> Vector:
    tsp_of(x)
    return at_rows(x, np.arange(rows_of(x))) if x.inherits("ts") else x


@builtin("index", "zoo")
def index(x: Vector) -> Any:
    return times_of(x) if x.inherits("ts") else range(1, int(tsp_of(x)[1] - tsp_of(x)[0]) + 2)
