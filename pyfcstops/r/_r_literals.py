"""Numbers, texts and short functions as R code."""

from __future__ import annotations

import inspect
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pyfcstops.errors import InputError

#: numpy's name for each R function that works on every element alike.
ELEMENTWISE = {
    **{name: name for name in ("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "floor", "trunc")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "abs": "absolute",
    "ceiling": "ceil",
    "pmax": "maximum",
    "pmin": "minimum",
}
_R_FUNCTIONS = {ours: theirs for theirs, ours in ELEMENTWISE.items()}
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^"}
_OPERATORS |= {"remainder": "%%", "floor_divide": "%/%"}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%%": 3, "%/%": 3, "^": 5}
_NEGATION, _ATOM = 4, 6
_SHORTHANDS: dict[str, Callable[[Any], Any]] = {
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "negative": lambda x: -x,
    "positive": lambda x: x,
    "exp2": lambda x: 2**x,
    "fabs": abs,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / 3),
}
_NUMPY_NAMES = {*_R_FUNCTIONS, *_OPERATORS, *_SHORTHANDS, "abs", "pi", "e"}
_RESERVED = re.compile(r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def text(value: str) -> str:
    """An R string, in ASCII so that it reads the same in every locale."""
    if re.search("[\0\ud800-\udfff]", value):
        raise InputError(f"R cannot hold the text {value!r:.80}. Remove its null or surrogate character.")
    parts = (_ESCAPES.get(c) or (c if " " <= c <= "~" else f"\\U{{{ord(c):x}}}") for c in value)
    return f'"{"".join(parts)}"'


def scalar(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, str):
        return text(value)
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if math.isfinite(value):
        return repr(float(value))
    return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | numbers.Real | np.bool_)


def vector(values: Sequence[Any]) -> str:
    """An R vector, in which None is a missing value."""
    whole = len(values) > 2 and all(type(value) is int for value in values)
    if whole and list(values) == list(range(values[0], values[0] + len(values))):
        return f"{values[0]}:{values[-1]}"
    items = ["NA" if value is None else scalar(value) for value in values]
    return items[0] if len(items) == 1 else call("c", items) if items else "character()"


def call(function: str, positional: Iterable[str] = (), named: Mapping[str, str] | None = None) -> str:
    arguments = list(positional)
    for name, code in (named or {}).items():
        bare = re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]*", name) and not _RESERVED.fullmatch(name)
        arguments.append(f"{name if bare else text(name)} = {code}")
    return f"{function}({', '.join(arguments)})"


class _Formula:
    """Stands in for a function's argument, and writes down the arithmetic done to it."""

    def __init__(self, code: str, binding: int = _ATOM) -> None:
        self.code, self.binding = code, binding

    @classmethod
    def of(cls, value: Any) -> _Formula:
        if isinstance(value, _Formula):
            return value
        if not isinstance(value, numbers.Real):
            raise TypeError("not a number")
        return cls(scalar(value), _NEGATION if value < 0 else _ATOM)

    def within(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, operands = ufunc.__name__, [self.of(value) for value in inputs]
        if method != "__call__" or options:
            return NotImplemented
        if name in _SHORTHANDS:
            return _SHORTHANDS[name](self)
        if name in _OPERATORS:
            symbol, (left, right) = _OPERATORS[name], operands
            binding, is_power = _BINDING[symbol], symbol == "^"
            code = f"{left.within(binding + is_power)} {symbol} {right.within(binding + 1)}"
            return _Formula(code, binding)
        if name in _R_FUNCTIONS:
            return _Formula(call(_R_FUNCTIONS[name], [operand.code for operand in operands]))
        return NotImplemented

    def __neg__(self) -> _Formula:
        return _Formula(f"-{self.within(_NEGATION + 1)}", _NEGATION)

    def __abs__(self) -> Any:
        return np.absolute(self)

    def _refuse(self, *others: Any) -> bool:
        raise TypeError("the result depends on a condition")

    __bool__ = __eq__ = __ne__ = _refuse


for _method, _ufunc in {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "pow": np.power,
    "mod": np.remainder,
    "floordiv": np.floor_divide,
}.items():
    setattr(_Formula, f"__{_method}__", lambda self, other, ufunc=_ufunc: ufunc(self, other))
    setattr(_Formula, f"__r{_method}__", lambda self, other, ufunc=_ufunc: ufunc(other, self))


def _is_arithmetic(function: Any) -> bool:
    """Whether the function refers to nothing but numbers and numpy's element-wise functions."""
    if not inspect.isfunction(function):
        return isinstance(function, np.ufunc)
    code = function.__code__
    if any(inspect.iscode(constant) or isinstance(constant, str) for constant in code.co_consts[1:]):
        return False
    used = [function.__globals__[name] for name in code.co_names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    return all(name in function.__globals__ or name in _NUMPY_NAMES for name in code.co_names) and all(
        value is np or isinstance(value, numbers.Real | np.ufunc) for value in used
    )


def formula(function: Any, argument: str) -> str:
    """The R expression for what a function does to `argument`."""
    try:
        if _is_arithmetic(function) and isinstance(result := function(_Formula(argument)), _Formula):
            return result.code
    except (TypeError, ValueError, AttributeError, ArithmeticError):
        pass
    raise InputError(
        f"R has no equivalent of the Python function {getattr(function, '__name__', repr(function))}. "
        "Use a numpy function such as np.log, or a lambda of arithmetic and such functions."
    )
