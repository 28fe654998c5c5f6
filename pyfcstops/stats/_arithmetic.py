"""The value of an R expression, row by row, with R's types and missing values."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.stats._expression import COMPARISONS, Node

_COMPARE = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_NUMBER_TYPES = ("logical", "integer", "numeric")  # each holds those before it


class Vector(NamedTuple):
    """Values and their R type. Logical and integer values are floats too, so that they can be missing."""

    values: Any
    type: str


class _Function(NamedTuple):
    compute: Callable[..., Any]
    formals: str = "x"  #: see `Node.arguments`
    type: str | None = "numeric"  #: of the result; None if whole numbers stay whole


def _and(x: Any, y: Any) -> Any:
    return np.where((x == 0) | (y == 0), 0, np.where(np.isnan(x) | np.isnan(y), np.nan, 1))


def _not(x: Any) -> Any:
    return np.where(np.isnan(x), np.nan, x == 0)


def _comparison(compare: np.ufunc) -> _Function:
    return _Function(lambda x, y: np.where(pd.isna(x) | pd.isna(y), np.nan, compare(x, y)), type="logical")


_AS_IN_NUMPY = ("log2", "log10", "log1p", "exp", "expm1", "sqrt", "floor", "trunc", "sign")
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
FUNCTIONS = {
    **{name: _Function(getattr(np, name)) for name in _AS_IN_NUMPY + _TRIGONOMETRIC},
    **{f"a{name}": _Function(getattr(np, f"arc{name}")) for name in _TRIGONOMETRIC},
    "log": _Function(lambda x, base=math.e: np.log(x) / np.log(base), "x base?"),
    "I": _Function(lambda x: x),
    "ceiling": _Function(np.ceil),
    "round": _Function(np.rint),
    "abs": _Function(np.abs, type=None),
    "pmin": _Function(lambda *xs: reduce(np.minimum, xs), "x y ...", None),
    "pmax": _Function(lambda *xs: reduce(np.maximum, xs), "x y ...", None),
    "ifelse": _Function(
        lambda x, yes, no: np.where(np.isnan(x), np.nan, np.where(x, yes, no)), "test yes no", None
    ),
    "is.na": _Function(pd.isna, type="logical"),
    "as.numeric": _Function(np.positive),
    "as.integer": _Function(np.trunc, type="integer"),
}
_OPERATORS = {
    **{symbol: _comparison(compare) for symbol, compare in zip(COMPARISONS, _COMPARE, strict=True)},
    "+": _Function(lambda x, y=0: x + y, type=None),
    "-": _Function(lambda x, y=None: -x if y is None else x - y, type=None),
    "*": _Function(np.multiply, type=None),
    "/": _Function(np.divide),
    "^": _Function(np.power),
    "%%": _Function(np.remainder, type=None),
    "%/%": _Function(np.floor_divide, type=None),
    "%in%": _Function(lambda x, *items: reduce(np.logical_or, (x == item for item in items)), type="logical"),
    "!": _Function(_not, type="logical"),
    "&": _Function(_and, type="logical"),
    "|": _Function(lambda x, y: _not(_and(_not(x), _not(y))), type="logical"),
}
CONSTANTS = {
    "TRUE": Vector(1.0, "logical"),
    "FALSE": Vector(0.0, "logical"),
    "NA": Vector(math.nan, "logical"),
    "NaN": Vector(math.nan, "numeric"),
    "Inf": Vector(math.inf, "numeric"),
}


def operands_of(node: Node) -> tuple[Node, ...]:
    """What a call or an operator computes with, in order; an error if it is not offered in this form."""
    if node.kind == "call":
        if node.value not in FUNCTIONS:
            offered = _listing(sorted(FUNCTIONS), 50)
            raise InputError(f"{node.value}() is not offered. A formula works row by row, with {offered}.")
        return tuple(node.arguments(FUNCTIONS[node.value].formals.split()).values())
    if node.kind == "operator" and node.value == ":":
        raise InputError(f"A formula works row by row, so it cannot compute with `{node}`.")
    if node.kind == "operator" and node.value == "%in%":
        left, right = node.operands
        if right.kind != "call" or not right.operands or not all(map(_is_literal, right.operands)):
            raise InputError('%in% must be followed by numbers or texts, as in c(1, 2) or c("a", "b").')
        return (left, *right.operands)
    return node.operands


def _is_literal(node: Node) -> bool:
    while node.kind == "operator" and len(node.operands) == 1 and node.value in ("-", "("):
        node = node.operands[0]
    if node.kind == "constant":
        return not math.isnan(CONSTANTS[node.value].values)
    return node.kind in ("number", "text")


def evaluate(node: Node, lookup: Callable[[str], Vector]) -> Vector:
    """The value of a tree. `lookup` gives that of a name."""
    if node.kind == "name":
        return lookup(node.value)
    if node.kind == "constant":
        return CONSTANTS[node.value]
    if node.kind == "text":
        return Vector(node.value, "text")
    if node.kind == "number":
        return Vector(float(node.value), "integer" if isinstance(node.value, int) else "numeric")
    name, operands = node.value, [evaluate(operand, lookup) for operand in operands_of(node)]
    if name in ("(", "I"):
        return operands[0]
    function = FUNCTIONS.get(name) or _OPERATORS[name]
    types = [operand.type for operand in operands]
    if name == "is.na":
        values = [operands[0].values]
    elif set(types) <= set(_NUMBER_TYPES):
        values = [np.asarray(operand.values, dtype=np.float64) for operand in operands]
    elif name in ("==", "!=", "%in%") and "POSIXct" not in types:
        values = [_labels(operand) for operand in operands]
    else:
        other = next(type_ for type_ in types if type_ not in _NUMBER_TYPES)
        raise InputTypeError(f"`{name}` needs numbers, but got {other} values.")
    with np.errstate(all="ignore"):
        result = np.asarray(function.compute(*values), dtype=np.float64)
    widest = types[1:] if name == "ifelse" else [*types, "integer"]
    type_ = function.type or max(widest, key=_NUMBER_TYPES.index)
    return Vector(np.where(np.isinf(result), np.nan, result) if type_ == "integer" else result, type_)


def _labels(operand: Vector) -> np.ndarray:
    """The values as text, which is how R compares a factor with anything."""
    if isinstance(operand.values, pd.Categorical):
        return np.array([*map(str, operand.values.categories), None], dtype=object)[operand.values.codes]
    if operand.type == "text":
        return np.array(operand.values, dtype=object)
    spell = (lambda x: str(bool(x))) if operand.type == "logical" else "{:.15g}".format
    return np.vectorize(lambda x: None if pd.isna(x) else spell(x), otypes=[object])(operand.values)
