"""Python code for an R value, with what is known about that value."""

from __future__ import annotations

import enum
import json
import keyword
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from pyfcstops.r._port._syntax import Node

MOST_KNOWN = 10_000  #: longer vectors are not followed element by element
UNKNOWN: Any = enum.Enum("Sentinel", "UNKNOWN").UNKNOWN  # type: ignore[attr-defined]
LAMBDA, CHOICE, OR, AND, NOT, COMPARISON, BIT_OR, BIT_AND, SHIFT, SUM, PRODUCT, SIGN, POWER, ATOM = range(14)

SCALARS = ("number", "text", "flag")
#: R vectors, held as a list or range, a numpy array, a column of a table, and a Series with names.
VECTORS = ("sequence", "array", "column", "named")
TABLES = ("frame", "table")  #: a data.frame and a data.table
_WORDS = {
    "unknown": "a value of unknown type",
    "none": "NULL",
    "dict": "a named list",
    "frame": "a data frame",
    "table": "a data.table",
    "op": "an operator",
    "outputs": "the outputs of an operator or graph",
    "result": "a resample result",
    "target": "the table of the target",
    "predicted": "the table of predictions",
    "rds": "the contents of an R data file",
    **dict.fromkeys(VECTORS, "a vector"),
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
    whole: bool = False  #: a Python int, or a vector of them
    period: Value | None = None  #: the season of a series, or of the series that a model was fitted to
    start: float | None = None  #: R's time of the first value of a series
    parts: Mapping[Any, Value] = field(default_factory=dict)  #: elements by name or position; None for any
    origin: Any = None  #: the table of a column, the definition of a function, the record of a model
    visible: bool = True  #: R prints it when it stands alone

    def within(self, binding: int = ATOM) -> str:
        """The code as an operand of an operator that binds this tightly."""
        return self.code if self.binding >= binding else f"({self.code})"

    def renamed(self, code: str) -> Value:
        """The same value under other code, such as the name of a variable."""
        forgotten = {"known": UNKNOWN, "parts": {}} if self._size > 5 * MOST_KNOWN else {}
        return replace(self, code=code, binding=ATOM, visible=True, **forgotten)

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
    if {first.kind, second.kind} == {"list", "dict"} and [] in (first.known, second.known):
        return Value(first.code, "dict")  # R's empty list takes names later
    if first.kind != second.kind:
        return Value(first.code)
    names = [each.name for each in fields(Value) if each.name not in ("code", "kind", "binding")]
    shared = {name: getattr(first, name) for name in names if getattr(first, name) == getattr(second, name)}
    if first.period != second.period:
        shared["period"] = Value("")
    return Value(first.code, first.kind, **shared)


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
        return Value(f"range({', '.join(map(str, bounds))})", "sequence", known=value, whole=True)
    if isinstance(value, list | tuple):
        return listed([literal(item) for item in value], "sequence")
    if isinstance(value, complex):
        raise Untranslatable("complex numbers are not supported")
    if not math.isfinite(value):
        return Value(f'float("{value}")', "number", known=value)
    return Value(repr(value), "number", SIGN if value < 0 else ATOM, value, isinstance(value, int))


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
    return Value(code, kind, known=known, whole=all(item.whole for item in items), parts=parts)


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


def as_array(value: Value) -> Value:
    """A number or vector in the form on which Python's operators work as R's do."""
    expect(value, "arithmetic", *SCALARS, *VECTORS, "unknown", "target", "date")
    if value.kind == "sequence" and value.code.startswith("range("):
        return replace(value, code=f"np.a{value.code}", kind="array")
    if value.kind == "sequence":
        return replace(value.renamed(f"np.array({value.code})"), kind="array")
    if value.kind in ("column", "named"):
        return replace(value.renamed(f"{value.within()}.to_numpy()"), kind="array", origin=None)
    return value.renamed(f"np.asarray({value.code})") if value.origin == "free" else value


def as_int(value: Value) -> Value:
    expect(value, "a count or position", "number", "unknown")
    if value.whole:
        return value
    is_finite = value.is_known and math.isfinite(value.known)
    return literal(int(value.known)) if is_finite else Value(f"int({value.code})", "number", whole=True)


def plus(value: Value, offset: int) -> Value:
    """A whole number moved by a constant."""
    if value.code.removeprefix("-").isdecimal():
        return literal(int(value.code) + offset)
    code = f"{value.within(SUM)} {'+' if offset > 0 else '-'} {abs(offset)}"
    return Value(code, "number", SUM, whole=True) if offset else value
