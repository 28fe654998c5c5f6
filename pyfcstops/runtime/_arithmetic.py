"""R's operators: recycling, missing values, and the attributes of the result."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, running, where
from pyfcstops.runtime._functions import OPERATORS, Function, builtin, hook
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NA,
    NUMBERS,
    Kind,
    Vector,
    as_r,
    checked_length,
    classes_of,
    coerced,
    collation_key,
    gaps_of,
    method_for,
    numbers,
    texts,
)

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


def _power(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    result = np.where(y == 2, x * x, np.power(x + 0.0, y))
    has_no_limit = (x < 0) & (np.isinf(y) | (np.isinf(x) & (y != np.floor(y)) & ~np.isnan(y)))
    return np.where(has_no_limit, np.nan, result)


def _quotient(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(x / y), np.floor_divide(x, y), x / y)


_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": _power, "%%": np.mod, "%/%": _quotient,
}  # fmt: skip


@hook("operate", "default")
def operate(symbol: str, a: Any, b: Any) -> Any:
    """The operator by the "Ops" hook of either operand's class. `b` is None for a sign or a negation."""
    if symbol == "%*%":
        return _matrix_product(a, b)
    own = method_for("Ops", a) or (None if b is None else method_for("Ops", b))
    with np.errstate(all="ignore"):
        return (own or elementwise)(symbol, a, b)


def elementwise(symbol: str, a: Vector, b: Vector | None) -> Vector:
    """The operator on the elements, whatever the classes."""
    for operand in (a, b):
        if not isinstance(operand, Vector | None):
            raise RError(f"`{symbol}` cannot take a {classes_of(operand)[0]}")
    if b is None:
        if symbol == "!":
            values = coerced(Vector("double", numbers(a)), "logical").data
            return Vector("logical", 1 - values, _shape(a))
        kind: Kind = "double" if a.kind == "double" else "integer"
        return Vector(
            kind,
            (-numbers(a) if symbol == "-" else numbers(a)) + (0.0 if kind == "integer" else -0.0),
            a.attrs,
        )
    n = max(len(a), len(b)) if len(a) and len(b) else 0
    if n and (n % len(a) or n % len(b)):
        _warn(f"{where()}longer object length is not a multiple of shorter object length")
    attrs = _attributes(a, b, n, is_arithmetic=symbol in _ARITHMETIC)
    if symbol in COMPARISONS:
        return Vector("logical", _compared(symbol, a, b, n), attrs)
    if not all(side.kind in (*NUMBERS, "NULL") for side in (a, b)):
        raise RError("non-numeric argument to binary operator")
    x, y = (recycled(numbers(side), n) for side in (a, b))
    if symbol in "&|":
        decisive = float(symbol == "|")
        is_decided = ((x != 0) == decisive) & ~np.isnan(x) | ((y != 0) == decisive) & ~np.isnan(y)
        undecided = np.where(np.isnan(x) | np.isnan(y), MISSING_NUMBER, 1 - decisive)
        return Vector("logical", np.where(is_decided, decisive, undecided), attrs)
    result = _ARITHMETIC[symbol](x, y)
    if "double" in (a.kind, b.kind) or symbol in "/^":
        return Vector("double", result, attrs)
    if (np.isfinite(result) & (np.abs(result) >= 2**31)).any():
        _warn(f"{where()}NAs produced by integer overflow")
    return Vector("integer", np.where(np.abs(result) < 2**31, result + 0.0, MISSING_NUMBER), attrs)


def recycled(values: np.ndarray, n: int) -> np.ndarray:
    return values if len(values) == n else values[np.arange(n) % len(values)] if n else values[:0]


def _shape(x: Vector) -> dict[str, Any]:
    return {name: x.attrs[name] for name in ("names", "dim", "dimnames") if name in x.attrs}


def _attributes(a: Vector, b: Vector, n: int, is_arithmetic: bool) -> dict[str, Any]:
    """Of the operands that are as long as the result, the first before the second."""
    if a.dim and b.dim and a.dim != b.dim:
        raise RError("non-conformable arrays")
    if any(side.dim and 1 < len(side) < n for side in (a, b)):
        raise RError("dims do not match the length of the object")
    attrs: dict[str, Any] = {}
    for side in (b, a):
        if len(side) == n:
            attrs |= side.attrs if is_arithmetic else _shape(side)
    return attrs | ({"names": None} if "dim" in attrs else {})


def _compared(symbol: str, a: Vector, b: Vector, n: int) -> np.ndarray:
    if "list" in (a.kind, b.kind):
        raise Unsupported("Lists cannot be compared. Use unlist first.")
    gaps = recycled(gaps_of(a), n) | recycled(gaps_of(b), n)
    if "character" not in (a.kind, b.kind):
        x, y = (recycled(np.asarray(side.data, float), n) for side in (a, b))
    else:
        x, y = (recycled(coerced(side, "character").data, n) for side in (a, b))
        if symbol not in ("==", "!="):
            ranks = {word: i for i, word in enumerate(sorted({*x, *y} - {None}, key=collation_key))}
            x, y = (np.array([ranks.get(word, 0) for word in side]) for side in (x, y))
    return np.where(gaps, MISSING_NUMBER, COMPARISONS[symbol](x, y))


@hook("Ops", "factor")
def _of_factors(symbol: str, a: Vector, b: Vector | None) -> Vector:
    if b is not None and symbol in ("==", "!="):
        if a.inherits("factor") and b.inherits("factor") and {*a.attrs["levels"]} != {*b.attrs["levels"]}:
            raise RError("level sets of factors are different")
        return elementwise(symbol, *(Vector("character", texts(side)) for side in (a, b)))
    if b is not None and symbol in COMPARISONS and (a.inherits("ordered") or b.inherits("ordered")):
        codes = {level: i for i, level in enumerate((a if a.inherits("ordered") else b).attrs["levels"])}
        sides = (Vector("integer", [codes.get(word, MISSING_NUMBER) for word in texts(x)]) for x in (a, b))
        return elementwise(symbol, *sides)
    _warn(f"{where()}`{symbol}` is not meaningful for factors")
    return Vector("logical", np.full(max(len(a), 0 if b is None else len(b)), MISSING_NUMBER))


def _matrix_product(a: Vector, b: Vector) -> Vector:
    x, y = (numbers(side).reshape(side.dim or -1, order="F") for side in (a, b))
    if x.ndim == 1:
        is_row = len(x) == (len(y) if y.ndim == 2 or len(y) > 1 else len(x)) or (y.ndim == 1 and len(x) == 1)
        x = x[None] if is_row and not (y.ndim == 1 and len(y) == 1) else x[:, None]
    if y.ndim == 1:
        y = y[:, None] if len(y) == x.shape[1] else y[None]
    if x.shape[1] != y.shape[0]:
        raise RError("non-conformable arguments")
    rows, columns = (
        side.attrs.get("dimnames", (None, None))[i] if len(side.dim or ()) == 2 else None
        for i, side in enumerate((a, b))
    )
    attrs = {"dim": (len(x), y.shape[1]), "dimnames": (rows, columns) if rows or columns else None}
    return Vector("double", x @ y, attrs)


@builtin("colon")
def colon(from_: Vector, to: Vector) -> Vector:
    """R's ``from:to``."""
    if not len(from_) or not len(to):
        raise RError("argument of length 0")
    if from_.inherits("factor") and to.inherits("factor"):
        raise Unsupported("`:` of two factors has no equivalent.")
    first, last = (float(coerced(end, "double").data[0]) for end in (from_, to))
    if np.isnan(first) or np.isnan(last):
        raise RError("NA/NaN argument")
    steps = np.arange(checked_length(abs(last - first) + 1 + np.finfo(np.float32).eps.item()))
    values = first + steps if first <= last else first - steps
    return Vector(
        "integer" if first.is_integer() and max(abs(first), abs(last)) < 2**31 else "double", values
    )


def _scalar_logic(decisive: bool, x: Any, later: Callable[[], Any]) -> Vector:
    def flag(value: Vector) -> Vector:
        if len(value) > 1 or value.kind not in NUMBERS:
            raise RError("an operand of `&&` or `||` must be one logical value")
        return Vector("logical", coerced(value, "logical").data) if len(value) else NA

    first = flag(x)
    return first if first.data[0] == decisive else elementwise("|" if decisive else "&", first, flag(later()))


@builtin("both")
def both(x: Vector, y: Function) -> Vector:
    """R's ``x && y()``."""
    return _scalar_logic(False, x, y)


@builtin("either")
def either(x: Vector, y: Function) -> Vector:
    """R's ``x || y()``."""
    return _scalar_logic(True, x, y)


def _as_function(symbol: str) -> Function:
    def apply(e1: Any, e2: Any = None) -> Any:
        with running(f"`{symbol}`"):
            return operate(symbol, as_r(e1), e2)

    return Function(apply, symbol)


OPERATORS.update(
    {symbol: _as_function(symbol) for symbol in (*_ARITHMETIC, *COMPARISONS, "&", "|", "!", "%*%")}
)
