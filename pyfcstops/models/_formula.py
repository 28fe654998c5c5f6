"""R's model formulas: from the text to a tree, and from the tree to terms. Nothing in the text is run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pyfcstops.errors import InputError, InputTypeError
from pyfcstops.stats._arithmetic import FUNCTIONS, operands_of
from pyfcstops.stats._expression import Node, Parser

#: The parameters of the functions that make a whole variable, and so cannot be computed with.
VARIABLE_MAKERS = {
    "factor": ["x"],
    "as.factor": ["x"],
    "poly": ["x", "degree", "raw?"],
    "fourier": ["x", "K"],
}
_MAX_DEPTH = 50
_MAX_TERMS = 2_000

Term = frozenset[Node]  #: the variables that are multiplied


class Expansion:
    """The terms of a right side, in which ``.`` stands for the names in `dot`."""

    def __init__(self, right: Node, dot: Sequence[str]) -> None:
        self._dot = dot
        self.has_intercept = True
        self.variables: dict[Node, None] = {}  #: in the order in which they appear, also if they are removed
        self.terms = sorted(self._terms(right, True), key=len)

    def _terms(self, node: Node, is_added: bool) -> list[Term]:
        chain = []
        while node.kind == "operator" and node.value in ("+", "-") and len(node.operands) == 2:
            chain.append((node.value, node.operands[1]))
            node = node.operands[0]
        terms = self._summand(node, is_added)
        for sign, operand in reversed(chain):
            others = self._terms(operand, is_added == (sign == "+"))
            terms = _distinct(terms + others) if sign == "+" else [t for t in terms if t not in others]
        return terms

    def _summand(self, node: Node, is_added: bool) -> list[Term]:
        if node.kind == "number" and node.value in (0, 1):
            self.has_intercept = is_added == bool(node.value)
            return []
        if node.kind in ("name", "call"):
            variables = (
                [Node("name", name) for name in self._dot] if node == ("name", ".", (), ()) else [node]
            )
            self.variables |= dict.fromkeys(variables)
            return [frozenset([variable]) for variable in variables]
        if len(node.operands) == 1 and node.value != "!":
            terms = self._terms(node.operands[0], is_added != (node.value == "-"))
            return [] if node.value == "-" else terms
        if node.kind == "operator" and node.value in (":", "*", "/"):
            left, right = (self._terms(operand, is_added) for operand in node.operands)
            if not left:
                return []
            if node.value == "/":
                return _distinct(left + _crossed([frozenset().union(*left)], right))
            return _distinct((left + right if node.value == "*" else []) + _crossed(left, right))
        if node.kind == "operator" and node.value == "^" and (power := node.operands[1]).kind == "number":
            if power.value >= 2 and power.value % 1 == 0:
                terms = base = self._terms(node.operands[0], is_added)
                for _ in range(min(int(power.value), len(base)) - 1):
                    terms = _crossed(base, terms)
                return terms
        raise InputError(f"`{node}` is not a term of a formula. Put arithmetic inside I(...).")


def _crossed(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct([first | second for first in left for second in right])


def _distinct(terms: list[Term]) -> list[Term]:
    if len(distinct := list(dict.fromkeys(terms))) > _MAX_TERMS:
        raise InputError(f"The formula has more than {_MAX_TERMS:,} terms.")
    return distinct


class Formula(NamedTuple):
    response: str
    right: Node

    def __str__(self) -> str:
        return f"{Node('name', self.response)} ~ {self.right}"


def parse(text: str) -> Formula:
    """The two sides of a formula, with every check that needs no data."""
    if not isinstance(text, str):
        raise InputTypeError(f'`formula` must be a text such as "y ~ trend", not {text!r:.80}.')
    return _parsed(text)


@lru_cache(maxsize=64)
def _parsed(text: str) -> Formula:
    if "~" not in text or text.lstrip().startswith("~"):
        raise InputError(f'The formula {text!r:.200} needs the target on the left, as in "y ~ trend".')
    parser = Parser(text, _MAX_DEPTH)
    left = parser.expression()
    parser.expect("~")
    right = parser.expression()
    parser.expect("")
    if left.kind != "name":
        raise InputError(
            f"The left side of the formula must be the target, not `{left}`. To transform it, use `lambda_`."
        )
    _check_calls(right)
    Expansion(right, ["."])
    return Formula(left.value, right)


def _check_calls(right: Node) -> None:
    pending = [right]
    while pending:
        node = pending.pop()
        if node.kind == "call" and node.value in VARIABLE_MAKERS:
            pending += node.arguments(VARIABLE_MAKERS[node.value]).values()
        elif node.kind == "call" and node.value not in FUNCTIONS:
            offered = ", ".join(sorted([*FUNCTIONS, *VARIABLE_MAKERS]))
            raise InputError(f"The term `{node}` is not supported. A formula can call {offered}.")
        else:
            pending += node.operands if node.value == ":" else operands_of(node)
