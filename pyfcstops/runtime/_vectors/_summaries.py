"""Totals, extremes, means and quantiles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, Named, builtin, generic, method
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NA,
    NULL,
    NUMBERS,
    NA_real_,
    Vector,
    as_r,
    coerced,
    gaps_of,
    is_true_nan,
    numbers,
)
from pyfcstops.runtime._vectors._combining import combined, unlist
from pyfcstops.runtime._vectors._common import atomic, flags, numeric_matrix, whole
from pyfcstops.runtime._vectors._ordering import sort_keys
from pyfcstops.runtime._vectors._types import converted

generic("mean range")
generic("median quantile", "stats")


def total(values: np.ndarray) -> Any:
    """In long double and from the left, as R adds."""
    return np.cumsum(values, dtype=np.longdouble)[-1] if len(values) else np.longdouble(0)


def average(values: np.ndarray) -> float:
    rough = total(values) / len(values)
    return float(rough + total(values - rough) / len(values) if np.isfinite(rough) else rough)


def _known(x: Vector, na_rm: Any) -> Vector:
    """The elements without names, and without the gaps if they are to be removed."""
    return Vector(x.kind, x.data[~gaps_of(x)] if na_rm else x.data, element_attrs(x))


def _pooled(dots: Dots, na_rm: Any, classes: tuple[str, ...] = ()) -> Vector:
    """All arguments as one vector. A class of elements must be one of these."""
    parts = [numeric_matrix(x) if whole(x).inherits("data.frame") else x for _, x in dots]
    for part in parts:
        if part.kind == "list" and len(part):
            raise RError("invalid 'type' (list) of argument")
        if element_attrs(part) and not part.inherits(*classes) and ".elementwise" not in part.attrs:
            raise RError(f"not defined for the class {part.attrs['class'][0]}")
    bare = [Vector(part.kind, part.data, element_attrs(part)) for part in parts if part.kind != "list"]
    return _known(bare[0] if len(bare) == 1 else combined(*bare), na_rm)


@builtin("sum")
def sum_(dots: Dots, na_rm: Any = False) -> Vector:
    x = _pooled(dots, na_rm, ("difftime",))
    value = float(total(numbers(x)))
    return Vector("double" if x.kind == "double" or abs(value) >= 2**31 else "integer", [value], x.attrs)


@builtin("prod")
def prod(dots: Dots, na_rm: Any = False) -> Vector:
    return Vector("double", [np.prod(numbers(_pooled(dots, na_rm)), dtype=np.longdouble)])


def _extreme(sign: int) -> Callable[..., Vector]:
    def find(dots: Dots, na_rm: Any = False) -> Vector:
        x = _pooled(dots, na_rm, ("Date", "POSIXct", "difftime", "ordered"))
        if not len(x):
            if x.kind == "character" or x.inherits("factor"):
                raise RError("zero-length inputs have no extreme")
            _warn(f"{where()}no non-missing arguments; returning {'-' * (sign > 0)}Inf")
            return Vector("double", [-sign * np.inf], x.attrs)
        is_absent = gaps_of(x) & ~is_true_nan(x.data) if x.kind == "double" else gaps_of(x)
        found = taken(x, np.array([np.argmax(is_absent if is_absent.any() else sign * sort_keys(x))]))
        return coerced(found, "integer") if x.kind == "logical" else found

    return find


smallest, largest = builtin("min")(_extreme(-1)), builtin("max")(_extreme(1))


@method("range", "default")
def range_(dots: Dots, na_rm: Any = False, finite: Any = False) -> Vector:
    parts = [Named(None, x if whole(x).inherits("data.frame") else unlist(x)) for _, x in dots]
    x = _pooled(parts, na_rm or finite, ("Date", "POSIXct", "difftime", "ordered"))
    x = taken(x, np.flatnonzero(np.isfinite(x.data))) if finite else x
    return combined(smallest([Named(None, x)]), largest([Named(None, x)]))


def _quantifier(decisive: bool) -> Callable[..., Vector]:
    def decide(dots: Dots, na_rm: Any = False) -> Vector:
        values = coerced(Vector("double", numbers(_pooled(dots, na_rm))), "logical").data
        if (values == decisive).any():
            return as_r(decisive)
        return NA if np.isnan(values).any() else as_r(not decisive)

    return decide


builtin("any")(_quantifier(True))
builtin("all")(_quantifier(False))
builtin("isTRUE")(lambda x: isinstance(x, Vector) and x.kind == "logical" and x.data.tolist() == [1])
builtin("isFALSE")(lambda x: isinstance(x, Vector) and x.kind == "logical" and x.data.tolist() == [0])


@method("mean", "default")
def mean(x: Vector, trim: Any = 0, na_rm: Any = False) -> Vector:
    if whole(x).kind not in NUMBERS or x.inherits("factor"):
        _warn(f"{where()}argument is not numeric or logical: returning NA")
        return NA_real_
    if trim.kind not in ("integer", "double") or len(trim) != 1:
        raise RError("'trim' must be numeric of length one")
    values = _known(x, na_rm).data
    if float(trim) > 0 and len(values) and not np.isnan(values).any():
        cut = min(int(len(values) * float(trim)), (len(values) - 1) // 2)
        values = np.sort(values)[cut : len(values) - cut]
    return Vector("double", [average(values)], element_attrs(x))


@method("median", "default")
def median(x: Vector, na_rm: Any = False) -> Vector:
    if whole(x).inherits("factor", "data.frame"):
        raise RError("need numeric data")
    if atomic(x).kind == "character":
        raise Unsupported("The median of texts has no equivalent. Use as.numeric first.")
    if x.kind == "NULL":
        return NULL
    values = np.sort(_known(x, na_rm).data)
    if not len(values) or np.isnan(values[-1]):
        return Vector(x.kind, [MISSING_NUMBER], element_attrs(x))
    middle = values[(len(values) - 1) // 2 : len(values) // 2 + 1]
    return Vector(x.kind if len(middle) == 1 else "double", [average(middle)], element_attrs(x))


@builtin("weighted.mean", "stats")
def weighted_mean(x: Vector, w: Vector | None = None, na_rm: Any = False) -> Vector:
    values, weights = numbers(atomic(x)), np.ones(len(x)) if w is None else numbers(w)
    if len(weights) != len(values):
        raise RError("'x' and 'w' must have the same length")
    if w is not None and len({side.attrs["tsp"] for side in (x, w) if "tsp" in side.attrs}) > 1:
        raise Unsupported("The series and its weights must have the same times.")
    values, weights = (side[~np.isnan(values)] if na_rm else side for side in (values, weights))
    weighted = np.float64(total((values * weights)[weights != 0]))
    return Vector("double", [weighted / np.float64(total(weights))], element_attrs(x))


#: Hyndman and Fan's continuous types: the kth of n values is the quantile at (k - a) / (n + 1 - a - b).
_PLOTTING = {4: (0, 1), 5: (0.5, 0.5), 6: (0, 0), 7: (1, 1), 8: (1 / 3, 1 / 3), 9: (3 / 8, 3 / 8)}


def _quantiles(ordered: np.ndarray, probs: np.ndarray, kind: int) -> np.ndarray:
    n, fuzz = len(ordered), 0 if kind in (1, 2, 3, 7) else 4 * 2**-52
    a, b = _PLOTTING[kind] if kind > 3 else (0, 1)
    place = a + probs * (n + 1 - a - b) - 0.5 * (kind == 3)
    rank = np.floor(place + fuzz)
    share = np.where(np.abs(place - rank) < fuzz, 0, place - rank)
    if kind <= 3:
        share = np.where(share > 0, 1, {1: 0, 2: 0.5, 3: rank % 2}[kind])
    low, high = (ordered[np.nan_to_num(rank + i).clip(1, n).astype(int) - 1] for i in (0, 1))
    return np.select(
        [(share == 0) | (low == high), share == 1], [low, high], (1 - share) * low + share * high
    )


@method("quantile", "default")
def quantile(
    x: Vector, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: Any = False, names: Any = True, type_: Any = 7
) -> Vector:
    if atomic(x).inherits("factor", "Date"):
        raise Unsupported(f"The quantiles of a {x.attrs['class'][0]} have no equivalent.")
    values, shares = np.sort(numbers(_known(x, na_rm))), numbers(probs)
    if np.isnan(values).any():
        raise RError("missing values and NaN's not allowed if 'na.rm' is FALSE")
    if (np.abs(shares - 0.5) > 0.5 + 100 * 2**-52).any():
        raise RError("'probs' outside [0,1]")
    shares = shares.clip(0, 1)
    found = _quantiles(values, shares, int(type_)) if len(values) else np.full(len(shares), MISSING_NUMBER)
    percents = [np.format_float_positional(100 * p, 7, fractional=False, trim="-") for p in shares]
    if len(shares) >= 100:  # so many are written with equally many decimals
        decimals = max(len(word.partition(".")[2]) for word in percents)
        percents = [f"{100 * p:.{decimals}f}" for p in shares]
    labels = tuple("" if word == "nan" else f"{word}%" for word in percents) if names and percents else None
    return Vector("double", flags(found, np.isnan(shares)), {"names": labels, **element_attrs(x)})


@builtin("IQR", "stats")
def iqr(x: Vector, na_rm: Any = False, type_: Any = 7) -> Vector:
    quartiles = quantile(converted(x, "double"), as_r([0.25, 0.75]), na_rm, False, type_)
    return Vector("double", np.diff(quartiles.data))


@builtin("mad", "stats")
def mad(x: Vector, center: Vector | None = None, constant: Any = 1.4826, na_rm: Any = False) -> Vector:
    x = _known(atomic(x), na_rm)
    return constant * median(abs(x - (median(x) if center is None else center)))


@builtin("fivenum", "stats")
def fivenum(x: Vector, na_rm: Any = True) -> Vector:
    if element_attrs(x):
        raise Unsupported("fivenum() takes only numbers.")
    places = np.argsort(numbers(x), kind="stable")[: (n := int((~gaps_of(x)).sum()))]
    if not n or (n < len(x) and not na_rm):
        return Vector("logical", [MISSING_NUMBER] * 5)
    hinge = (n + 3) // 2 / 2
    depths = np.array([1, hinge, (n + 1) / 2, n + 1 - hinge, n]) - 1
    return 0.5 * (
        taken(x, places[np.floor(depths).astype(int)]) + taken(x, places[np.ceil(depths).astype(int)])
    )
