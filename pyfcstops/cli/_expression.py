"""Reading an expression from the command line. It is parsed and interpreted, and never run as Python."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

import pyfcstops
from pyfcstops.errors import InputError, MissingExtraError, PyfcstopsError, _unknown

MAX_CHARACTERS = 100_000
MAX_NESTING = 100
_MAX_RANGE = 1_000_000
_VERBS = (
    "as_graph as_learner auto_tuner direct_forecaster gunion lrn lrns msr msrs p_dbl p_fct p_int p_lgl po pos ppl "
    "ps recursive_forecaster rsmp tnr to_tune trm trms"
)
_COMPONENTS = ("FrequencySeasonality", "LevelTrend", "MeasurementError", "Regression")
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: np.float_power, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip


class _NotPython(InputError):
    """The text is not in the Python spelling; it may be in R's."""


def parse(text: str) -> Any:
    """The object that a Python or R expression of pyfcstops' verbs describes."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The expression is longer than the limit of {MAX_CHARACTERS:,} characters.")
    try:
        return _interpret(text)
    except _NotPython as not_python:
        from pyfcstops.r._port import port_expression

        try:
            return _interpret(port_expression(text))
        except MissingExtraError as error:
            raise InputError(f"{not_python} {error}") from None
        except InputError as not_r:
            raise InputError(f"{not_python} Read as R: {not_r}") from None


def _interpret(text: str) -> Any:
    try:
        tree = ast.parse(f"({text}\n)", mode="eval")
    except (SyntaxError, ValueError) as error:
        raise _NotPython(f"Cannot read the expression: {getattr(error, 'msg', error)}.") from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    try:
        return _value(tree.body, 0, {})
    except PyfcstopsError:
        raise
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"Cannot make sense of the expression: {error}.") from None


def _too_deep() -> InputError:
    return InputError(f"The expression is nested deeper than the limit of {MAX_NESTING} levels.")


def _value(node: ast.expr, depth: int, bound: dict[str, Any]) -> Any:
    if depth > MAX_NESTING:
        raise _too_deep()

    def inner(child: ast.expr) -> Any:
        return _value(child, depth + 1, bound)

    match node:
        case ast.Constant(value=str() | int() | float() | None as value):
            return value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [
                x
                for item in items
                for x in (inner(item.value) if isinstance(item, ast.Starred) else [inner(item)])
            ]
        case ast.Dict(keys=keys, values=values) if None not in keys:
            return {inner(key): inner(value) for key, value in zip(keys, values, strict=True) if key}
        case ast.Name(id=name) if name in bound:
            return bound[name]
        case ast.Name(id="inf"):
            return np.inf
        case ast.Attribute(value=ast.Name(id="np"), attr=name):
            if name in ("inf", "nan", "pi") or isinstance(vars(np).get(name), np.ufunc):
                return vars(np)[name]
            raise InputError(f"np.{name} is not allowed here; element-wise functions such as np.log are.")
        case ast.BinOp(op=ast.RShift(), left=left, right=right):
            return pyfcstops.as_graph(inner(left)) >> inner(right)
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _ARITHMETIC:
            return _calculate(op, inner(left), inner(right))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _ARITHMETIC:
            return _calculate(op, inner(operand))
        case ast.Lambda(args=ast.arguments(args=[ast.arg(arg=name)], defaults=[], kwonlyargs=[]), body=body):
            return lambda x: _value(body, depth + 1, bound | {name: x})
        case ast.Call(func=function, args=arguments, keywords=keywords):
            call = _function(function.id) if isinstance(function, ast.Name) else inner(function)
            named: dict[str, Any] = {}
            for keyword in keywords:
                given = {keyword.arg: inner(keyword.value)} if keyword.arg else dict(inner(keyword.value))
                for name in given.keys() & named.keys():
                    raise InputError(f"`{name}` is given twice.")
                named |= given
            if not isinstance(function, ast.Name) and (
                not isinstance(call, np.ufunc) or named or len(arguments) != call.nin
            ):
                raise InputError(
                    "Only pyfcstops' verbs and numpy's element-wise functions can be called here."
                )
            return call(*map(inner, arguments), **named)
    shown = node.id if isinstance(node, ast.Name) else type(node).__name__
    raise _NotPython(
        f"{shown!r} is not allowed in an expression, which takes calls such as po(...), values and >>."
    )


def _calculate(op: ast.AST, *operands: Any) -> Any:
    if any(isinstance(x, str | list | dict | range) or (type(x) is int and abs(x) > 2**63) for x in operands):
        raise InputError("Arithmetic is for numbers of ordinary size only.")
    return _ARITHMETIC[type(op)](*operands)


def _range(*bounds: int) -> range:
    if len((values := range(*bounds))[: _MAX_RANGE + 1]) > _MAX_RANGE:
        raise InputError(f"A range may hold at most {_MAX_RANGE:,} values.")
    return values


def _function(name: str) -> Callable[..., Any]:
    if name in _COMPONENTS:
        from pyfcstops import models

        return getattr(models, name)
    known: dict[str, Any] = {"range": _range, "float": float, "list": lambda values: list(values)}
    names = [*_VERBS.split(), *(name for name in pyfcstops.__all__ if name.startswith("selector_"))]
    known |= {name: getattr(pyfcstops, name) for name in names}
    if name not in known:
        raise _NotPython(str(_unknown("function", name, [*known, *_COMPONENTS])))
    return known[name]
