"""R's operators. Python's own serve where one operand is the runtime's, or where both are numbers and agree."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port._syntax import Binary, Call, Index, Member, Node, Unary, bare, called, walk
from pyfcstops.r._port._values import (
    AND,
    BIT_AND,
    BIT_OR,
    COMPARISON,
    NOT,
    OR,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    UNKNOWN,
    Untranslatable,
    Value,
    call,
    plus,
)
from pyfcstops.runtime._arithmetic import COMPARISONS
from pyfcstops.runtime._functions import OPERATORS

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

SPELLINGS = {
    "+": ("+", SUM), "-": ("-", SUM), "*": ("*", PRODUCT), "/": ("/", PRODUCT), "%%": ("%", PRODUCT),
    "%/%": ("//", PRODUCT), "%*%": ("@", PRODUCT), "^": ("**", POWER), "&": ("&", BIT_AND), "|": ("|", BIT_OR),
    **{symbol: (symbol, COMPARISON) for symbol in COMPARISONS},
}  # fmt: skip
_WORDS = {"%in%": "is_in", "%chin%": "is_in", "%o%": "outer", "%m+%": "add_with_rollback"}
_NEVER_MISSING = (
    "is.",
    "length",
    "nrow",
    "ncol",
    "inherits",
    "identical",
    "isTRUE",
    "missing",
    "exists",
    "file.exists",
)


def joined(symbol: str, left: Value, right: Value, kind: str) -> Value:
    spelling, binding = SPELLINGS[symbol]
    first = left.within(binding + (binding in (POWER, COMPARISON)))
    return Value(f"{first} {spelling} {right.within(SIGN if symbol == '^' else binding + 1)}", kind, binding)


def unary(translator: Translator, node: Unary) -> Value:
    symbol, operand = node.operator, translator.any_value(node.operand)
    if symbol == "!" and operand.kind in ("flag", "number"):
        return Value(f"not {operand.within(NOT)}", "flag", NOT)
    if symbol not in "+-!":
        raise Untranslatable(f"`{symbol}` has no translation here")
    if operand.kind == "number" and operand.known != 0:  # Python's whole numbers have no -0
        known = operand.known if not operand.is_known or symbol == "+" else -operand.known
        return Value(f"{symbol}{operand.within(SIGN)}", "number", SIGN, known)
    value = Value(f"{symbol.replace('!', '~')}{translator.vector(operand).within(SIGN)}", "r", SIGN)
    return translator.folded(value, node, OPERATORS[symbol], operand)


def _agrees(symbol: str, left: Value, right: Value) -> bool:
    """Whether Python's operator does for these two of its own values what R's does."""
    kinds = {left.kind, right.kind}
    if not kinds <= {"number", "flag"}:
        return kinds == {"text"} and symbol in ("==", "!=")
    if symbol in ("/", "%%", "%/%"):
        return right.is_known and right.known != 0
    if symbol == "^":
        return left.is_known and right.is_known and 1e-9 < left.known < 1e9 and abs(right.known) < 30
    return symbol in ("+", "-", *COMPARISONS) or (symbol == "*" and 0 not in (left.known, right.known))


def binary(translator: Translator, node: Binary) -> Value:
    symbol, left = node.operator, translator.any_value(node.left)
    if symbol in ("&&", "||"):
        word = translator.runtime("both" if symbol == "&&" else "either")
        return Value(f"{word}({left.code}, {translator.deferred(node.right)})", "r")
    right = translator.any_value(node.right)
    if symbol in translator.scope:
        return Value(call(translator.scope[symbol].code, [left, right]), "r")
    if symbol == "%m-%":
        symbol, right = "%m+%", Value(f"-{translator.vector(right).within(SIGN)}", "r", SIGN)
    if symbol in _WORDS:
        return Value(call(translator.runtime(_WORDS[symbol]), [left, right]), "r")
    if symbol == ":":
        return _colon(translator, left, right)
    if symbol not in SPELLINGS:
        raise Untranslatable(f"`{symbol}` has no translation here")
    if _agrees(symbol, left, right):
        value = joined(symbol, left, right, "flag" if symbol in COMPARISONS else "number")
        known = translator.folded(value, node, OPERATORS[symbol], left, right).known
        return replace(
            value, known=known if isinstance(known, int | float) and math.isfinite(known) else UNKNOWN
        )
    first = left
    if right.kind in ("sequence", "list", "dict") or (
        right.kind in ("mixed", "free") and translator.uses_mlr3
    ):
        right = replace(translator.vector(right), known=right.known)
    if left.kind == "plot":
        first = Value(call(translator.runtime("as_plot"), [left]), "r")
    elif left.kind not in ("r", "number", "flag") or "r" not in (left.kind, right.kind):
        first = (
            left
            if right.kind == "r" and left.kind == "mixed" and not translator.uses_mlr3
            else translator.vector(left)
        )
    return translator.folded(joined(symbol, first, right, "r"), node, OPERATORS[symbol], left, right)


def _colon(translator: Translator, first: Value, last: Value) -> Value:
    value = Value(
        call(translator.runtime("colon"), [first, last]), "r", parts={"ends": Value("", origin=(first, last))}
    )
    if not all(end.kind == "number" and type(end.known) is int for end in (first, last)):
        return value
    step = 1 if first.known <= last.known else -1
    known = range(first.known, last.known + step, step)
    start, stop = (
        end if end.code.lstrip("-").isdecimal() or end.code.isidentifier() else Value(f"int({end.code})")
        for end in (first, last)
    )
    code = f"range({start.code}, {plus(stop, step)}{', -1' * (step < 0)})"
    return replace(value, known=known, plain=Value(code, "sequence", known=known))


def _is_certain(translator: Translator, node: Node) -> bool:
    """Whether this condition is never NA."""
    node = bare(node)
    if isinstance(node, Unary):
        return _is_certain(translator, node.operand)
    if isinstance(node, Binary) and node.operator in ("&&", "||", *COMPARISONS):
        return _is_certain(translator, node.left) and _is_certain(translator, node.right)
    if isinstance(node, Call):
        return (called(node) or "").startswith(_NEVER_MISSING)
    return translator.any_value(node).kind in ("flag", "number", "text")


def condition(translator: Translator, node: Node) -> Value:
    """What follows ``if``. Python's ``and`` stops at NA, where R's ``&&`` goes on."""
    node = bare(node)
    if isinstance(node, Unary) and node.operator == "!":
        return Value(f"not {condition(translator, node.operand).within(NOT)}", "flag", NOT)
    if isinstance(node, Binary) and node.operator in ("&&", "||"):
        if _is_certain(translator, node.left):
            word, binding = ("and", AND) if node.operator == "&&" else ("or", OR)
            first, second = (condition(translator, side).within(binding) for side in (node.left, node.right))
            return Value(f"{first} {word} {second}", "flag", binding)
        if not any(isinstance(each, Call | Index | Member) for each in walk(node.right)):
            return translator.any_value(replace(node, operator=node.operator[0]))
    value = translator.any_value(node)
    return value if value.kind in ("flag", "number") else translator.vector(value)
