"""What the code inside dplyr's verbs sees: the columns, their positions, and the size of the group."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, evaluated
from pyfcstops.runtime._tables._base import column_positions
from pyfcstops.runtime._tables._common import columns_of, height
from pyfcstops.runtime._values import Vector, text, texts

_CONTEXT: ContextVar[tuple[Mapping[str, Any], int]] = ContextVar("columns and rows")
_NO_MATCH = 2**31 - 1  #: stands for no column, so that its negation can still stand for all
#: For ``where(is.numeric)``, whose argument looks like a column to the translator.
_PREDICATES: dict[str, Any] = {
    f"is.{name}": f"is.{name}" for name in ("numeric", "double", "character", "factor")
}


def within(code: Any, columns: Mapping[str, Any], n: int, bound: Mapping[str, Any] | None = None) -> Any:
    """The value of the code for a group of `n` rows."""
    token = _CONTEXT.set((columns, n))
    try:
        return evaluated(code, columns if bound is None else bound)
    finally:
        _CONTEXT.reset(token)


def _context() -> tuple[Mapping[str, Any], int]:
    if (context := _CONTEXT.get(None)) is None:
        raise RError("this function must be used inside a verb of dplyr")
    return context


@builtin("n", "dplyr")
def group_size() -> Vector:
    return Vector("integer", [_context()[1]])


def selected(x: Vector, dots: Dots) -> dict[str, str]:
    """The names of the chosen columns, each with its new name."""
    columns = columns_of(x)
    names, chosen = list(columns), dict[str, str]()
    for i, (label, code) in enumerate(dots):
        value = within(code, columns, height(x), _PREDICATES | column_positions(names))
        if ".without" in value.attrs:
            value = -Vector("integer", [names.index(n) + 1 if n in names else np.nan for n in value.data])
        if value.kind not in ("character", "integer", "double", "NULL"):
            raise Unsupported("Columns are selected by names or positions. To leave one out, write `-`.")
        places = (
            [names.index(n) + 1 if n in names else np.nan for n in value.data]
            if value.kind == "character"
            else value.data
        )
        if any(not abs(place) <= len(names) and abs(place) != _NO_MATCH for place in places):
            raise RError("a column that is selected does not exist")
        if label and len(places) != 1:
            raise Unsupported("One new name cannot be given to several columns.")
        if not i and len(places) and places[0] < 0:
            chosen = {name: name for name in names}
        for place, own in zip(places, value.names or [label] * len(places), strict=True):
            name = names[int(abs(place)) - 1] if 0 < abs(place) <= len(names) else None
            if name and place < 0:
                chosen.pop(name, None)
            elif name:
                chosen[name] = own or chosen.get(name, name)
    if len({*chosen.values()}) < len(chosen):
        raise RError("the names of the columns must be unique")
    return chosen


def _where(test: Callable[[str, Vector], Any]) -> Vector:
    places = [i for i, pair in enumerate(_context()[0].items(), 1) if test(*pair)]
    return Vector("integer", places or [_NO_MATCH])


def _by_name(pattern: Callable[[str], str]) -> Any:
    def helper(match: Vector, ignore_case: Any = True) -> Vector:
        if "[:" in (words := pattern(text(match))):
            raise Unsupported("Classes such as [:digit:] cannot select columns.")
        return _where(lambda name, _: re.search(words, name, re.I if ignore_case else 0))

    return helper


builtin("starts_with", "dplyr")(_by_name(lambda word: f"^{re.escape(word)}"))
builtin("ends_with", "dplyr")(_by_name(lambda word: f"{re.escape(word)}$"))
builtin("contains", "dplyr")(_by_name(re.escape))
builtin("matches", "dplyr")(_by_name(str))
builtin("everything", "dplyr")(lambda: _where(lambda *_: True))
builtin("where", "dplyr")(lambda fn: _where(lambda _, column: as_function(fn)(column)))


@builtin("without_columns", "dplyr")
def without_columns(x: Vector) -> Vector:
    """R's ``-c("a", "b")``, where columns are selected."""
    return x.with_attrs({".without": True})


@builtin("any_of", "dplyr")
def any_of(x: Vector) -> Vector:
    places = column_positions(_context()[0])
    return Vector("integer", [float(places[name]) for name in texts(x) if name in places] or [_NO_MATCH])


@builtin("all_of", "dplyr")
def all_of(x: Vector) -> Vector:
    if ".column" in x.attrs:
        raise Unsupported(f"The variable `{x.attrs['.column']}` has the name of a column. Rename it.")
    if x.kind == "character" and (absent := {*x.data} - {*_context()[0]}):
        raise RError(f"the column {absent.pop()!r} does not exist")
    return any_of(x).with_attrs(names=x.names) if x.kind == "character" else x
