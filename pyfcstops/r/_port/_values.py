"""Python code for an R value, with what is known about that value."""

from __future__ import annotations

import enum
import json
import keyword
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pyfcstops.r._port._syntax import Node

MOST_KNOWN = 10_000  #: longer vectors are not followed element by element
UNKNOWN: Any = enum.Enum("Sentinel", "UNKNOWN").UNKNOWN  # type: ignore[attr-defined]
LAMBDA, CHOICE, OR, AND, NOT, COMPARISON, BIT_OR, BIT_AND, SHIFT, SUM, PRODUCT, SIGN, POWER, ATOM = range(14)

#: A value's kind says how Python holds it. "r" is a value of the runtime, "mixed" may be one, and "free" is a
#: variable that the script does not define. The others are Python's own values and the library's objects.
SCALARS = ("number", "text", "flag")
OBJECTS = ("op", "graph", "learner", "resampling", "measure", "tuner", "terminator", "selector", "task")
_WORDS = {
    "unknown": "a value of unknown type",
    "none": "NULL",
    "dict": "a named list",
    "table": "a table",
    "op": "an operator",
    "outputs": "the outputs of an operator or graph",
    "result": "a resample result",
    **dict.fromkeys(("sequence", "array", "named"), "a vector"),
}


class Untranslatable(Exception):
    """The statement has no faithful translation. `node` is the innermost code that it was raised in."""

    node: Node | None = None


@dataclass(frozen=True)
class Value:
    code: str
    kind: str = "unknown"
    binding: int = ATOM
    #: The constant that it equals; or an operator, graph or learner with the same wiring and parameter names.
    known: Any = UNKNOWN
    parts: Mapping[Any, Value] = field(default_factory=dict)  #: elements by name or position; None for any
    origin: Any = None  #: the definition of a function, the verb of a registry, the learner of a tuning
    plain: Value | None = None  #: how a value of the runtime is written for the library, if not by ``plain``
    visible: bool = True  #: R prints it when it stands alone

    def within(self, binding: int = ATOM) -> str:
        """The code as an operand of an operator that binds this tightly."""
        return self.code if self.binding >= binding else f"({self.code})"

    def renamed(self, code: str) -> Value:
        """The same value under other code, such as the name of a variable."""
        forgotten = {"known": UNKNOWN, "parts": {}} if self._size > 5 * MOST_KNOWN else {}
        return replace(self, code=code, binding=ATOM, visible=True, plain=None, **forgotten)

    @cached_property
    def _size(self) -> int:
        return 1 + sum(part._size for part in self.parts.values())

    @property
    def is_known(self) -> bool:
        return self.known is not UNKNOWN

    @property
    def words(self) -> str:
        return _WORDS.get(self.kind, f"a {self.kind}")


def either(first: Value, second: Value) -> Value:
    """What holds of a value that is one of these two."""
    if first.kind != second.kind:
        return Value(first.code, "mixed")
    is_same = first.known is second.known or (first.kind in SCALARS and first.known == second.known)
    origin = first.origin if first.origin is second.origin else None
    return Value(first.code, first.kind, known=first.known if is_same else UNKNOWN, origin=origin)


def quoted(text: str) -> str:
    """A Python string, with every character that does not print as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in json.dumps(text, ensure_ascii=False))


def literal(value: Any) -> Value:
    if value is None:
        return Value("None", "none", known=None)
    if isinstance(value, bool):
        return Value(str(value), "flag", known=value)
    if isinstance(value, str):
        return Value(quoted(value), "text", known=value)
    if isinstance(value, range):
        bounds = [value.start, value.stop, *([value.step] if value.step != 1 else [])]
        return Value(f"range({', '.join(map(str, bounds))})", "sequence", known=value)
    if isinstance(value, list | tuple):
        return listed([literal(item) for item in value], "sequence")
    if isinstance(value, complex):
        raise Untranslatable("complex numbers are not supported")
    if not math.isfinite(value):
        return Value(f'float("{value}")', "number", known=value)
    return Value(repr(value), "number", SIGN if value < 0 else ATOM, value)


def common(items: Iterable[Value]) -> dict[Any, Value]:
    """The `parts` of a collection of these, whichever position is asked for."""
    shared: Value | None = None
    for item in items:
        shared = item if shared is None else either(shared, item)
    return {} if shared is None else {None: shared}


def listed(items: list[Value], kind: str = "list") -> Value:
    known = [item.known for item in items] if all(item.is_known for item in items) else UNKNOWN
    code = f"[{', '.join(item.code for item in items)}]"
    parts = dict(enumerate(items)) | common(items)
    return Value(code, kind, known=known, parts=parts)


def mapping(items: Mapping[str, Value]) -> Value:
    is_known = all(item.is_known for item in items.values())
    known = {name: item.known for name, item in items.items()} if is_known else UNKNOWN
    code = ", ".join(f"{quoted(name)}: {item.code}" for name, item in items.items())
    return Value(f"{{{code}}}", "dict", known=known, parts=dict(items))


def call(function: str, positional: Iterable[Value] = (), named: Mapping[str, Value] | None = None) -> str:
    """A call. Names that cannot be Python keywords are passed through a dict."""
    named = named or {}
    plain = [name for name in named if name.isascii() and name.isidentifier() and not keyword.iskeyword(name)]
    arguments = [value.code for value in positional]
    if len(plain) < len(named) or "__debug__" in named:
        arguments.append(f"**{mapping(named).code}")
    else:
        arguments += [f"{name}={value.code}" for name, value in named.items()]
    return f"{function}({', '.join(arguments)})"


def constant(value: Value, what: str, *types: type) -> Any:
    """The value itself, where the translation depends on it."""
    if not isinstance(value.known, types or object) or not value.is_known:
        raise Untranslatable(f"{what} must be a constant{' text' if types == (str,) else ''}")
    return value.known


def expect(value: Value, what: str, *kinds: str) -> Value:
    if value.kind not in kinds:
        raise Untranslatable(f"{what} has no translation for {value.words}")
    return value


def plus(value: Value, offset: int) -> str:
    """The code of a whole number, moved by a constant."""
    if value.code.removeprefix("-").isdecimal():
        return str(int(value.code) + offset)
    return f"{value.within(SUM)} {'+' if offset > 0 else '-'} {abs(offset)}"
