"""R expressions such as ``log(x) + y^2``, from the text to a tree. Nothing in the text is run."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from pyfcstops.errors import InputError

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
#: How tightly R's operators bind.
_INFIX = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_INFIX |= {"%%": 7, "%/%": 7, "%in%": 7, ":": 8, "^": 10}
_PREFIX = {"!": 3, "+": 9, "-": 9, "(": 0}
_TOKEN = re.compile(
    r"""(?P<space>\s+)|(?P<comment>#.*)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)"""
    r"""|(?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\\]+`)|(?P<text>"[^"\\]*"|'[^'\\]*')"""
    r"""|(?P<symbol>[<>=!]=|%[^%\s]*%|::|\*\*|&&|\|\||.)"""
)


class Token(NamedTuple):
    kind: str
    word: str
    start: int


def tokens_of(text: str) -> list[Token]:
    """With its spaces and comments."""
    return [Token(str(m.lastgroup), "^" if m[0] == "**" else m[0], m.start()) for m in _TOKEN.finditer(text)]


class Node(NamedTuple):
    """A "number", a "text", a "name", a reserved "constant", a "call", or an "operator" such as ``+`` or ``(``."""

    kind: str
    value: Any
    operands: tuple[Node, ...] = ()
    keywords: tuple[str, ...] = ()  #: of a call: the name before each operand, or ""

    def __str__(self) -> str:
        if self.kind == "number":
            return f"{self.value:.15g}"
        if self.kind == "text":
            return f"'{self.value}'" if '"' in self.value else f'"{self.value}"'
        if self.kind in ("name", "constant"):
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

    def arguments(self, formals: Sequence[str]) -> dict[str, Node]:
        """The operands of a call by parameter. "?" marks one that may be left out, and "..." takes any more."""
        names = [formal.rstrip("?") for formal in formals if formal != "..."]
        if "..." in formals:
            names += [f"..{i}" for i in range(len(names), len(self.operands))]
        unnamed = iter([name for name in names if name not in self.keywords])
        given = {key or next(unnamed, ""): x for key, x in zip(self.keywords, self.operands, strict=True)}
        required = {formal for formal in formals if formal[-1] not in "?."}
        if len(given) < len(self.operands) or not required <= given.keys() <= set(names):
            shown = ", ".join(formal.rstrip("?") for formal in formals)
            raise InputError(f"The term `{self}` must have the form {self.value}({shown}).")
        return {name: given[name] for name in names if name in given}


class Parser:
    """Reads a formula from the left. Without backticks, the `reserved` words are constants and not names."""

    def __init__(self, text: str, max_depth: int, reserved: Collection[str] = ()) -> None:
        self._tokens = [token for token in tokens_of(text) if token.kind not in ("space", "comment")]
        self._tokens += [Token("end", "", len(text))] * 2
        self._text, self._at, self._max_depth, self._reserved = text, 0, max_depth, reserved

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead].word

    def expect(self, symbol: str) -> None:
        """Pass over this symbol; "" is the end."""
        if self.peek() != symbol:
            raise self.unreadable(self._tokens[self._at])
        self._at += 1

    def unreadable(self, token: Token) -> InputError:
        rest = self._text[token.start :]
        place = f"cannot be read from `{rest:.40}` on" if rest else "ends too early"
        return InputError(f"The formula {self._text!r:.200} {place}.")

    def expression(self, binding: int = 0, depth: int = 0) -> Node:
        """As much as binds more tightly than `binding`."""
        if depth > self._max_depth:
            raise InputError(f"The formula is nested more than {self._max_depth} deep.")
        left = self._operand(depth + 1)
        while _INFIX.get(symbol := self.peek(), 0) > binding:
            self._at += 1
            if symbol == "%in%" and (self.peek(), self.peek(1)) != ("c", "("):
                raise self.unreadable(self._tokens[self._at - 1])
            right = self.expression(_INFIX[symbol] - (symbol == "^"), depth + 1)
            left = Node("operator", symbol, (left, right))
        return left

    def _operand(self, depth: int) -> Node:
        kind, word, _ = token = self._tokens[self._at]
        if kind in ("symbol", "end") and word not in _PREFIX:
            raise self.unreadable(token)
        self._at += 1
        if kind == "number":
            number = float(word.removesuffix("L"))
            return Node(kind, int(number) if word.endswith("L") and number.is_integer() else number)
        if kind == "text":
            return Node(kind, word[1:-1])
        if kind == "name" and self.peek() == "(":
            return self._call(word, depth)
        if kind == "name":
            return Node("constant" if word in self._reserved else kind, word.strip("`"))
        inner = self.expression(_PREFIX[word], depth)
        if word == "(":
            self.expect(")")
        return Node("operator", word, (inner,))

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
