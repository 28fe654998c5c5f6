"""R formulas of element-wise arithmetic, such as ``~ log(x) + y^2``. They are interpreted, and never run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, InputTypeError, _listing

_MAX_TOKENS = 300
_TOKEN = re.compile(
    r"""[ \t\r\n]*(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    |(?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\\]+`)
    |(?P<text>"[^"\\]*"|'[^'\\]*')
    |(?P<symbol>%%|%/%|%in%|\*\*|<-|[<>=!]=|&&|\|\||\S))""",
    re.VERBOSE,
)
_COMPARISONS = {
    "==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
}  # fmt: skip
#: How tightly R's operators bind.
_INFIX = {"|": 1, "&": 2, **dict.fromkeys(_COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_INFIX |= {"%%": 7, "%/%": 7, "%in%": 7, "^": 9}
_PREFIX = {"!": 3, "+": 8, "-": 8}
_NUMBER_TYPES = ("logical", "integer", "numeric")  # each holds those before it


class Vector(NamedTuple):
    """Values and their R type. Logical and integer values are floats too, so that they can be missing."""

    values: Any
    type: str


class Name(NamedTuple):
    name: str


class Call(NamedTuple):
    function: str
    arguments: tuple[Any, ...]


Node = Vector | Name | Call


class _Function(NamedTuple):
    compute: Callable[..., Any]
    arity: tuple[int, int] = (1, 1)
    type: str | None = "numeric"  #: of the result; None if whole numbers stay whole


def _and(x: Any, y: Any) -> Any:
    return np.where((x == 0) | (y == 0), 0, np.where(np.isnan(x) | np.isnan(y), np.nan, 1))


def _not(x: Any) -> Any:
    return np.where(np.isnan(x), np.nan, x == 0)


def _comparison(compare: np.ufunc) -> _Function:
    return _Function(lambda x, y: np.where(pd.isna(x) | pd.isna(y), np.nan, compare(x, y)), (2, 2), "logical")


_AS_IN_NUMPY = ("log2", "log10", "log1p", "exp", "expm1", "sqrt", "floor", "trunc", "sign")
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{name: _Function(getattr(np, name)) for name in _AS_IN_NUMPY + _TRIGONOMETRIC},
    **{f"a{name}": _Function(getattr(np, f"arc{name}")) for name in _TRIGONOMETRIC},
    "log": _Function(lambda x, base=math.e: np.log(x) / np.log(base), (1, 2)),
    "ceiling": _Function(np.ceil),
    "round": _Function(np.rint),
    "abs": _Function(np.abs, type=None),
    "pmin": _Function(lambda *xs: reduce(np.minimum, xs), (2, _MAX_TOKENS), None),
    "pmax": _Function(lambda *xs: reduce(np.maximum, xs), (2, _MAX_TOKENS), None),
    "ifelse": _Function(lambda x, yes, no: np.where(np.isnan(x), np.nan, np.where(x, yes, no)), (3, 3), None),
    "is.na": _Function(pd.isna, type="logical"),
    "as.numeric": _Function(np.positive),
    "as.integer": _Function(np.trunc, type="integer"),
}
_OPERATORS = {
    **{symbol: _comparison(compare) for symbol, compare in _COMPARISONS.items()},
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
_CONSTANTS = {
    "TRUE": Vector(1.0, "logical"),
    "FALSE": Vector(0.0, "logical"),
    "NA": Vector(math.nan, "logical"),
    "NaN": Vector(math.nan, "numeric"),
    "Inf": Vector(math.inf, "numeric"),
}


class _Parser:
    def __init__(self, text: str) -> None:
        found = [(str(m.lastgroup), m[m.lastindex or 0]) for m in _TOKEN.finditer(text.rstrip())]
        if len(found) > _MAX_TOKENS:
            raise InputError(f"it has more than {_MAX_TOKENS} parts. Split it into several columns")
        self.tokens = [("end", ""), *((kind, "^" if word == "**" else word) for kind, word in found[::-1])]

    def accepts(self, symbol: str) -> bool:
        if found := self.tokens[-1] == ("symbol", symbol):
            self.tokens.pop()
        return found

    def unexpected(self) -> InputError:
        kind, word = self.tokens[-1]
        hint = ". Give arguments by position, and compare with ==" if word == "=" else ""
        return InputError("it ends too early" if kind == "end" else f"{word!r} cannot stand there{hint}")

    def expect(self, symbol: str) -> None:
        if not self.accepts(symbol):
            raise self.unexpected()

    def expression(self, binding: int = 0) -> Node:
        left = self.operand()
        while _INFIX.get(symbol := self.tokens[-1][1], 0) > binding:
            self.tokens.pop()
            if symbol == "%in%":
                left = Call(symbol, (left, *self.members()))
            else:
                left = Call(symbol, (left, self.expression(_INFIX[symbol] - (symbol == "^"))))
            if symbol in _COMPARISONS and self.tokens[-1][1] in _COMPARISONS:
                raise InputError("comparisons cannot be chained. Join them with &")
        return left

    def operand(self) -> Node:
        if self.accepts("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.tokens[-1][0] in ("symbol", "end") and self.tokens[-1][1] not in _PREFIX:
            raise self.unexpected()
        kind, word = self.tokens.pop()
        if kind == "symbol":
            return Call(word, (self.expression(_PREFIX[word]),))
        if kind == "number":
            number = float(word.removesuffix("L"))
            return Vector(number, "integer" if word.endswith("L") and number.is_integer() else "numeric")
        if kind == "text":
            return Vector(word[1:-1], "text")
        return self.call(word) if self.accepts("(") else _CONSTANTS.get(word, Name(word.strip("`")))

    def arguments(self) -> tuple[Node, ...]:
        found = [self.expression()]
        while self.accepts(","):
            found.append(self.expression())
        self.expect(")")
        return tuple(found)

    def call(self, name: str) -> Call:
        if name not in _FUNCTIONS:
            raise InputError(
                f"{name}() is not offered. A formula works row by row, with {_listing(sorted(_FUNCTIONS), 50)}"
            )
        arguments, (least, most) = self.arguments(), _FUNCTIONS[name].arity
        if not least <= len(arguments) <= most:
            raise InputError(f"{name}() cannot take {len(arguments)} argument(s)")
        return Call(name, arguments)

    def members(self) -> tuple[Node, ...]:
        items = self.arguments() if self.tokens.pop() == ("name", "c") and self.accepts("(") else ()
        bare = [
            x.arguments[-1] if isinstance(x, Call) and x[0] == "-" and len(x[1]) == 1 else x for x in items
        ]
        if not items or not all(isinstance(item, Vector) and not pd.isna(item.values) for item in bare):
            raise InputError('%in% must be followed by numbers or texts, as in c(1, 2) or c("a", "b")')
        return items


@lru_cache(maxsize=256)
def parse(formula: str) -> Node:
    """The tree of a formula, or an error that says what is not allowed in it."""
    try:
        parser = _Parser(formula)
        if not parser.accepts("~"):
            raise InputError("it must start with ~")
        tree = parser.expression()
        if len(parser.tokens) > 1:
            raise parser.unexpected()
    except InputError as error:
        raise InputError(f"cannot read the formula {formula!r:.80}: {error}.") from None
    return tree


def evaluate(node: Node, lookup: Callable[[str], Vector]) -> Vector:
    """The value of a tree. `lookup` gives that of a name."""
    if isinstance(node, Name):
        return lookup(node.name)
    if isinstance(node, Vector):
        return node
    name, operands = node.function, [evaluate(argument, lookup) for argument in node.arguments]
    function = _FUNCTIONS.get(name) or _OPERATORS[name]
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
