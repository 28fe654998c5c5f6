"""Users' functions that are plain arithmetic, as trees that both languages can evaluate.

A tree is "x", a number, or a list of an operation under its R name and its operands.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_UNARY = {"-": np.negative, "abs": np.absolute, "asinh": np.arcsinh, "atanh": np.arctanh, "ceiling": np.ceil} | {
    name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "sign", "sin", "cos", "sinh", "tanh", "floor")
}  # fmt: skip
_R_NAMES: dict[Any, str] = {ufunc: name for table in (_BINARY, _UNARY) for name, ufunc in table.items()}


@dataclass(frozen=True, repr=False)
class Arithmetic:
    """The function that a tree stands for."""

    tree: Any

    def __call__(self, x: Any) -> Any:
        if not isinstance(self.tree, list):
            return x if self.tree == "x" else self.tree
        name, *operands = self.tree
        operation: Any = (_UNARY if len(operands) == 1 else _BINARY)[name]
        return operation(*(Arithmetic(operand)(x) for operand in operands))

    def __repr__(self) -> str:
        return f"lambda x: {_text(self.tree)}"


def _text(tree: Any) -> str:
    if not isinstance(tree, list):
        return str(tree)
    if len(tree) == 2:
        return f"np.{_UNARY[tree[0]].__name__}({_text(tree[1])})"
    return f"({_text(tree[1])} {tree[0].replace('^', '**')} {_text(tree[2])})"


def function_of(tree: Any) -> Callable[..., Any] | None:
    """The simplest function for a tree: None for the identity, or numpy's own where it has one."""
    if tree == "x":
        return None
    return _UNARY[tree[0]] if isinstance(tree, list) and tree[1:] == ["x"] else Arithmetic(tree)


class _Recorder(NDArrayOperatorsMixin):
    """Stands in for an array, and notes the arithmetic that is done with it."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if (
            method != "__call__"
            or options
            or not all(isinstance(x, _Recorder | numbers.Real) for x in inputs)
        ):
            return NotImplemented
        operands = [x.tree if isinstance(x, _Recorder) else float(x) for x in inputs]
        return _Recorder(["^", *operands, 2.0] if ufunc is np.square else [_R_NAMES[ufunc], *operands])

    def __bool__(self) -> bool:
        raise TypeError("The function branches on its argument.")


def tree_of(function: Callable[..., Any] | None) -> Any:
    """The tree of a function, or None if it is more than arithmetic."""
    try:
        result = _Recorder("x") if function is None else function(_Recorder("x"))
    except Exception:  # it may do anything with what it takes for an array
        return None
    return result.tree if isinstance(result, _Recorder) else None
