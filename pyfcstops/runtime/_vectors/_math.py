"""Functions of each element, and running totals."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin, generic, method
from pyfcstops.runtime._indexing import element_attrs
from pyfcstops.runtime._values import Vector, numbers
from pyfcstops.runtime._vectors._common import common_kind, flags, side_by_side
from pyfcstops.runtime._vectors._types import converted

generic("round signif floor ceiling trunc")
_OF_DURATIONS = ("abs", "sign", "floor", "ceiling", "trunc", "round", "signif")
_OF_INTEGERS = ("abs", "cumsum", "cummax", "cummin")


def _special(name: str, *values: np.ndarray) -> np.ndarray:
    from scipy import special

    return getattr(special, name)(*values)


def _gamma(x: np.ndarray) -> np.ndarray:
    return np.where((x <= 0) & (x % 1 == 0), np.nan, _special("gamma", x))


def _round(x: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """The nearer of the two neighbours with that many digits, as doubles; the even one if they are equally near."""
    digits = np.floor(digits + 0.5)
    size, scale = np.abs(x), 10.0 ** digits.clip(-308, 308)
    steps = np.floor(size * scale)
    below, above = steps / scale, np.ceil(size * scale) / scale
    is_below = (size - below < above - size) | ((size - below == above - size) & (steps % 2 == 0))
    is_exact = (digits + (np.frexp(size)[1] - 0.5) * np.log10(2) > 15) | ~np.isfinite(x)
    rounded = np.where(is_exact, x, np.copysign(np.where(is_below, below, above), x))
    return np.where(digits == 0, np.rint(x), rounded)


def _signif(x: np.ndarray, digits: np.ndarray) -> np.ndarray:
    shift = np.maximum(np.floor(digits + 0.5), 1) - 1 - np.floor(np.log10(np.abs(x)))
    scale = 10.0 ** np.abs(shift)
    rounded = np.where(shift > 0, np.rint(x * scale) / scale, np.rint(x / scale) * scale)
    return np.where(np.isfinite(rounded) & (digits <= 22) | np.isnan(digits), rounded, x)


def _log(x: np.ndarray, base: np.ndarray) -> np.ndarray:
    return np.select([base == 10, base == 2], [np.log10(x), np.log2(x)], np.log(x) / np.log(base))


def _choose(n: np.ndarray, k: np.ndarray) -> np.ndarray:
    k = np.rint(k)
    values = np.where(n < 0, (-1) ** k * _special("binom", k - n - 1, k), _special("binom", n, k))
    return np.where(k < 0, 0, np.where(n % 1 == 0, np.rint(values), values))


def _running(combine: np.ufunc) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: combine.accumulate(x.astype(np.longdouble)).astype(float)


def _applied(name: str, compute: Callable[..., np.ndarray], x: Vector, other: Vector | None = None) -> Vector:
    if isinstance(x, Vector) and x.inherits("data.frame"):
        return Vector("list", [_applied(name, compute, column, other) for column in x.data], x.attrs)
    if (is_running := name.startswith("cum")) and x.kind in ("character", "list"):
        x = converted(x, "double").with_attrs(names=x.names)
    values = [numbers(x)]
    is_defined = name in _OF_DURATIONS if x.inherits("difftime") else x.inherits("Date") and name == "round"
    if element_attrs(x) and not is_defined:
        raise Unsupported(f"{name}() of a {x.attrs['class'][0]} has no equivalent.")
    if x.kind == "NULL" and not is_running:
        raise RError("non-numeric argument to mathematical function")
    attrs = {"names": x.names} if is_running else x.attrs
    if other is not None:
        numbers(other)
        values = side_by_side(x, other)
        size = len(values[0])
        attrs = attrs if size == len(x) else other.attrs if size else {}
    result = compute(*values)
    for side in () if is_running else values:
        result = np.where(np.isnan(side), side, result)
    if not is_running and (np.isnan(result) & ~np.isnan(values).any(axis=0)).any():
        _warn(f"{where()}NaNs produced")
    if x.kind in ("logical", "integer") and name in _OF_INTEGERS:
        is_lost = ~(np.abs(result) < 2**31)
        return Vector(
            "integer", flags(result, np.logical_or.accumulate(is_lost) if is_running else is_lost), attrs
        )
    return Vector("double", result, attrs)


_OF_ONE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **{name: getattr(np, name) for name in ("abs", "sign", "sqrt", "exp", "expm1", "log2", "log10", "log1p")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "trunc")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": np.ceil,
    "gamma": _gamma,
    "lgamma": functools.partial(_special, "gammaln"),
    "factorial": lambda x: _gamma(x + 1),
    "lfactorial": lambda x: _special("gammaln", x + 1),
    "cumsum": _running(np.add),
    "cumprod": _running(np.multiply),
    "cummax": np.maximum.accumulate,
    "cummin": np.minimum.accumulate,
}


def _of_one(name: str) -> Callable[[Vector], Vector]:
    return lambda x: _applied(name, _OF_ONE[name], x)


for _name in _OF_ONE:
    (method(_name, "default") if _name in ("floor", "ceiling", "trunc") else builtin(_name))(_of_one(_name))
method("round", "default")(lambda x, digits=0: _applied("round", _round, x, digits))
method("signif", "default")(lambda x, digits=6: _applied("signif", _signif, x, digits))
builtin("log")(lambda x, base=None: _applied("log", np.log if base is None else _log, x, base))
builtin("atan2")(lambda y, x: _applied("atan2", np.arctan2, y, x))
builtin("choose")(lambda n, k: _applied("choose", _choose, n, k))
builtin("xor")(lambda x, y: (x | y) & ~(x & y))


def _parallel(pick: np.ufunc, pick_known: np.ufunc) -> Callable[..., Vector]:
    def apply(dots: Dots, na_rm: Any = False) -> Vector:
        parts = [value for _, value in dots]
        if any(part.kind in ("character", "list") or part.inherits("factor") for part in parts):
            raise Unsupported("Only numbers and dates have an equivalent here.")
        for name in ("tsp", "units"):
            if len({part.attrs[name] for part in parts if name in part.attrs}) > 1:
                raise Unsupported("Series must have the same times here, and durations the same unit.")
        values = functools.reduce(pick_known if na_rm else pick, side_by_side(*parts))
        attrs = parts[0].attrs if len(parts[0]) == len(values) else element_attrs(parts[0])
        return Vector(common_kind(parts, "integer"), values, attrs)

    return apply


builtin("pmin")(_parallel(np.minimum, np.fmin))
builtin("pmax")(_parallel(np.maximum, np.fmax))
