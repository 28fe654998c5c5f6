"""Rolling statistics of zoo and TTR, for series, vectors and matrices."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, call
from pyfcstops.runtime._series._arguments import computed, values_of, zoo_times
from pyfcstops.runtime._series._ts import at_rows, columns_of, rows_of, series, times_of, tsp_of
from pyfcstops.runtime._values import NA, NUMBERS, Vector, as_r, choice, is_null, numbers

#: From a column and the first rows of its windows, which may lie outside it, to one number for each window.
Reducer = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _width(x: Vector, k: Vector) -> int:
    is_plain = x.inherits("ts") or ("class" not in x.attrs and not x.attrs.get("dimnames", (None,))[0])
    if x.kind not in NUMBERS or not is_plain or len(x.dim or (0, 0)) != 2:
        raise Unsupported("A rolling window takes a series, a vector, or a matrix without row names.")
    if k.kind == "list" or not 0 < int(k) == float(k) <= rows_of(x):
        raise Unsupported(
            "The width of a rolling window must be a whole number, up to the length of the data."
        )
    return int(k)


def _rolled(
    x: Vector, size: int, reduce: Reducer, fill: Any, align: str, by: int = 1, partial: bool = False
) -> tuple[Vector, np.ndarray]:
    """The result, and the rows of `x` for which it stands."""
    n, before = rows_of(x), {"center": (size - 1) // 2, "left": 0, "right": size - 1}[align]
    rows = np.arange(0, n, by) if partial else np.arange(before, n - size + before + 1, by)
    if not is_null(fill) and (len(fill) != 1 or fill.kind not in NUMBERS):
        raise Unsupported("`fill` must be one number, or NA.")
    if np.isinf(x.data).any() or (x.kind != "double" and not is_null(fill) and float(fill) % 1 > 0):
        raise Unsupported("A rolling window takes no infinite values, and no fractional `fill` for integers.")
    if by > 1 and (x.inherits("ts") if is_null(fill) else not np.isnan(float(fill))):
        raise Unsupported("`by` takes a vector, or `fill = NA`.")
    table = np.full((n, len(x) // n), float(NA if is_null(fill) else fill))
    table[rows] = np.column_stack([reduce(column, rows - before) for column in x.data.reshape(-1, n)])
    rows = rows if is_null(fill) else np.arange(n)
    shape = {"dim": (len(rows), table.shape[1]), "dimnames": columns_of(x) and (None, columns_of(x))}
    made, (start, frequency) = Vector("double", table[rows], shape if x.dim else None), zoo_times(x)
    return series(made, start + rows[0] / frequency, frequency) if x.inherits("ts") else made, rows


def _register(suffix: str, sides: tuple[str, ...]) -> None:
    def reducing(name: str, reduce: Any) -> None:
        @builtin(f"roll{name}{suffix}", "zoo")
        def roll(
            x: Vector, k: Vector, fill: Any = None, na_pad: Any = False, align: Any = None, *, dots: Dots
        ) -> Vector:
            size, has_gaps = _width(x, k), np.isnan(x.data).any()
            if any(each.name != "na_rm" for each in dots) or (name == "median" and (dots or size % 2 == 0)):
                raise Unsupported(f"roll{name}() has no equivalent for these arguments.")
            if has_gaps and name in ("max", "median"):
                raise Unsupported(f"roll{name}() takes no missing values. Use rollapply().")
            if has_gaps:
                return rollapply(x, k, as_r(name), dots, fill=fill, na_pad=na_pad, align=align)
            made, rows = _rolled(
                x,
                size,
                lambda column, firsts: reduce(sliding_window_view(column, size), axis=1),
                NA if fill is None and na_pad else fill,
                choice(align, sides),
            )
            return (
                made
                if x.inherits("ts")
                else made.with_attrs(names=x.names and tuple(x.names[i] for i in rows))
            )

    for name in ("mean", "sum", "max", "median"):
        reducing(name, getattr(np, name))

    @builtin(f"rollapply{suffix}", "zoo")
    def rollapply(
        data: Vector,
        width: Vector,
        FUN: Any,
        dots: Dots,
        by: Any = 1,
        by_column: Any = True,
        fill: Any = None,
        na_pad: Any = False,
        partial: Any = False,
        align: Any = None,
    ) -> Vector:
        size, summarise = _width(data, width), as_function(FUN)
        if (data.dim and not by_column) or as_r(partial).kind != "logical" or "coredata" in dict(dots):
            raise Unsupported("rollapply() works by column, with TRUE or FALSE for `partial`.")
        if data.names and not data.inherits("ts") and summarise.name in ("mean", "median", "max"):
            raise Unsupported("Whether rollapply() keeps names depends on R's code. Use unname().")

        def reduce(column: np.ndarray, firsts: np.ndarray) -> np.ndarray:
            results = [summarise(Vector(data.kind, column[max(i, 0) : i + size]), *dots) for i in firsts]
            if any(len(each) != 1 or each.kind not in ("double", "integer") for each in results):
                raise Unsupported("rollapply() needs a function that gives one number.")
            return numbers(call("c", *results))

        gap = NA if fill is None and na_pad else fill
        return _rolled(data, size, reduce, gap, choice(align, sides), int(by), bool(partial))[0]


_register("", ("center", "left", "right"))
_register("r", ("right", "center", "left"))


def _trailing(x: Vector, n: Vector, compute: Callable[[np.ndarray, int], np.ndarray]) -> Vector:
    """TTR's way: leading gaps are skipped, and the results stand at the ends of their windows."""
    gaps = np.isnan(values := values_of(x))
    if gaps[gaps.argmin() :].any() or not 1 <= float(n) <= np.count_nonzero(~gaps):
        raise RError("the series has non-leading NAs, or fewer than `n` values")
    if float(n) % 1:
        raise Unsupported("`n` must be a whole number.")
    found = compute(values[~gaps], int(n))
    result, (start, _, frequency) = np.append(np.full(len(x) - len(found), np.nan), found), tsp_of(x)
    # TTR goes through dates, which it finds only for years, quarters and months.
    return series(result, start, frequency) if x.inherits("ts") and frequency in (1, 4, 12) else as_r(result)


def _running(names: str, reduce: Any) -> None:
    @builtin(names, "TTR")
    def run(x: Vector, n: Any = 10) -> Vector:
        return _trailing(x, n, lambda values, size: reduce(sliding_window_view(values, size), axis=1))


_running("SMA runMean", np.mean)
_running("runSum", np.sum)
_running("runSD", functools.partial(np.std, ddof=1))


@builtin("WMA", "TTR")
def WMA(x: Vector, n: Any = 10, wts: Any = None) -> Vector:
    if len(weights := np.arange(1, int(n) + 1) if wts is None else numbers(wts)) != int(n) or x.dim:
        raise Unsupported("WMA() takes a series or a vector, and `n` weights.")
    return _trailing(x, n, lambda values, size: sliding_window_view(values, size) @ weights / weights.sum())


@builtin("EMA", "TTR")
def EMA(x: Vector, n: Any = None, wilder: Any = False, ratio: Any = None) -> Vector:
    """It starts from the mean of the first `n` values."""
    if n is None and not is_null(ratio):
        raise Unsupported("EMA() needs `n` beside `ratio`.")

    def smoothed(values: np.ndarray, size: int) -> np.ndarray:
        share = float(ratio) if not is_null(ratio) else 1 / size if wilder else 2 / (size + 1)
        inputs = np.append(values[:size].mean(), share * values[size:])
        return computed(stats.filter, inputs, [1 - share], method="recursive")

    return _trailing(x, as_r(10) if n is None else n, smoothed)


@builtin("coredata", "zoo")
def coredata(x: Vector) -> Vector:
    tsp_of(x)
    return at_rows(x, np.arange(rows_of(x))) if x.inherits("ts") else x


@builtin("index", "zoo")
def index(x: Vector) -> Any:
    return times_of(x) if x.inherits("ts") else range(1, int(tsp_of(x)[1] - tsp_of(x)[0]) + 2)
