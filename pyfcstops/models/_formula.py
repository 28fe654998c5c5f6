"""R's model formulas: from the text to a tree, and from the tree to terms. Nothing in the text is run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pyfcstops.errors import InputError, InputTypeError

#: The parameters of each function that a formula may call. "?" marks one that may be left out.
FUNCTIONS = {
    **dict.fromkeys(("I", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos"), "x"),
    **dict.fromkeys(("factor", "as.factor"), "x"),
    **dict.fromkeys(("pmin", "pmax"), "x y"),
    "log": "x base?",
    "poly": "x degree raw?",
    "fourier": "x K",
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {
    **dict.fromkeys(COMPARISONS, 1),
    "+": 2,
    "-": 2,
    "*": 3,
    "/": 3,
    "%%": 4,
    "%/%": 4,
    ":": 5,
    "^": 7,
}
_SIGN_BINDING = 6
_TOKEN = re.compile(
    r"(?P<space>\s+|#.*)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)"
    r"|(?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\\]+`)|(?P<symbol>[<>=!]=|%[^%\s]*%|::|.)"
)
_MAX_DEPTH = 50
_MAX_TERMS = 2_000


class Node(NamedTuple):
    """A "number", a "name", a "call" of a function, or an "operator" such as ``+`` or ``(``."""

    kind: str
    value: Any
    operands: tuple[Node, ...] = ()
    keywords: tuple[str, ...] = ()  #: of a call: the name before each operand, or ""

    def __str__(self) -> str:
        if self.kind == "number":
            return f"{self.value:.15g}"
        if self.kind == "name":
            return self.value if re.fullmatch(r"([^\W\d_]|\.(?!\d))[\w.]*", self.value) else f"`{self.value}`"
        head, tail = self, ""
        while head.kind == "operator" and len(head.operands) == 2:  # a loop, since sums can be long
            symbol = head.value if head.value in (":", "^", "/") else f" {head.value} "
            head, tail = head.operands[0], f"{symbol}{head.operands[1]}{tail}"
        if tail:
            return f"{head}{tail}"
        parts = [str(operand) for operand in self.operands]
        if self.kind == "call":
            named = (
                f"{key} = {part}" if key else part for key, part in zip(self.keywords, parts, strict=True)
            )
            return f"{self.value}({', '.join(named)})"
        return f"({parts[0]})" if self.value == "(" else f"{self.value}{parts[0]}"

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.operands)

    def arguments(self) -> dict[str, Node]:
        """The operands of a call by the names of the function's parameters."""
        if self.value not in FUNCTIONS:
            raise InputError(
                f"The term `{self}` is not supported. A formula can call {', '.join(FUNCTIONS)}."
            )
        formals = FUNCTIONS[self.value].split()
        names = [formal.rstrip("?") for formal in formals]
        unnamed = iter([name for name in names if name not in self.keywords])
        given = {key or next(unnamed, ""): x for key, x in zip(self.keywords, self.operands, strict=True)}
        required = {formal for formal in formals if not formal.endswith("?")}
        if len(given) < len(self.operands) or not required <= given.keys() <= set(names):
            raise InputError(f"The term `{self}` must have the form {self.value}({', '.join(names)}).")
        return given


class _Parser:
    def __init__(self, text: str) -> None:
        found = (match for match in _TOKEN.finditer(text) if match.lastgroup != "space")
        self._tokens = [(str(match.lastgroup), match[0], match.start()) for match in found]
        self._tokens += [("end", "", len(text))] * 2
        self._text, self._at = text, 0

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead][1]

    def expect(self, symbol: str) -> None:
        if self.peek() != symbol:
            raise self._unexpected()
        self._at += 1

    def _unexpected(self) -> InputError:
        rest = self._text[self._tokens[self._at][2] :]
        place = f"cannot be read from `{rest:.40}` on" if rest else "ends too early"
        return InputError(f"The formula {self._text!r:.200} {place}.")

    def expression(self, binding: int = 0, depth: int = 0) -> Node:
        """As much as binds more tightly than `binding`."""
        if depth > _MAX_DEPTH:
            raise InputError(f"The formula is nested more than {_MAX_DEPTH} deep.")
        left = self._operand(depth + 1)
        while _BINDING.get(symbol := self.peek(), 0) > binding:
            self._at += 1
            right = self.expression(_BINDING[symbol] - (symbol == "^"), depth + 1)
            left = Node("operator", symbol, (left, right))
        return left

    def _operand(self, depth: int) -> Node:
        kind, text, _ = self._tokens[self._at]
        if kind not in ("number", "name") and text not in ("+", "-", "("):
            raise self._unexpected()
        self._at += 1
        if kind == "number":
            return Node(kind, float(text.removesuffix("L")))
        if kind == "name":
            return self._call(text, depth) if self.peek() == "(" else Node(kind, text.strip("`"))
        inner = self.expression(0 if text == "(" else _SIGN_BINDING, depth)
        if text == "(":
            self.expect(")")
        return Node("operator", text, (inner,))

    def _call(self, function: str, depth: int) -> Node:
        self.expect("(")
        operands: list[Node] = []
        keywords = []
        while self.peek() != ")":
            if operands:
                self.expect(",")
            keywords.append(self.peek() if self.peek(1) == "=" else "")
            self._at += 2 if keywords[-1] else 0
            operands.append(self.expression(0, depth))
        self.expect(")")
        return Node("call", function, tuple(operands), tuple(keywords))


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
        if len(node.operands) == 1:
            terms = self._terms(node.operands[0], is_added != (node.value == "-"))
            return [] if node.value == "-" else terms
        if node.value in (":", "*", "/"):
            left, right = (self._terms(operand, is_added) for operand in node.operands)
            if not left:
                return []
            if node.value == "/":
                return _distinct(left + _crossed([frozenset().union(*left)], right))
            return _distinct((left + right if node.value == "*" else []) + _crossed(left, right))
        if node.value == "^" and (power := node.operands[1]).kind == "number":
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
    parser = _Parser(text)
    left = parser.expression()
    parser.expect("~")
    right = parser.expression()
    parser.expect("")
    if left.kind != "name":
        raise InputError(
            f"The left side of the formula must be the target, not `{left}`. To transform it, use `lambda_`."
        )
    for node in right.walk():
        if node.kind == "call":
            node.arguments()
    Expansion(right, ["."])
    return Formula(left.value, right)
