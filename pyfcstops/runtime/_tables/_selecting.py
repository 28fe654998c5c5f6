"""What the code inside dplyr's verbs sees: the columns, their positions, and the size of the group."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._functions import Dots, Function, Named, as_function, builtin, evaluated
from pyfcstops.runtime._tables._base import column_positions
from pyfcstops.runtime._tables._common import TIBBLE, columns_of, height, stretched, table
from pyfcstops.runtime._values import NULL, Vector, is_null, text, texts


class _Context(NamedTuple):
    columns: Mapping[str, Any]
    size: int
    keys: Sequence[str]  #: of the groups


_CONTEXT: ContextVar[_Context] = ContextVar("_CONTEXT")
_NO_MATCH = 2**31 - 1  #: stands for no column, so that its negation can still stand for all
#: For ``where(is.numeric)``, whose argument looks like a column to the translator.
_PREDICATES: dict[str, Any] = {
    f"is.{name}": f"is.{name}" for name in ("numeric", "double", "character", "factor")
}


def within(
    code: Any,
    columns: Mapping[str, Any],
    n: int,
    bound: Mapping[str, Any] | None = None,
    keys: Sequence[str] = (),
) -> Any:
    """The value of the code for a group of `n` rows."""
    token, formals = (
        _CONTEXT.set(_Context(columns, n, keys)),
        code.formals if isinstance(code, Function) else {},
    )
    # The `.x` of a formula in across() looks like a column too.
    stand_ins = _PREDICATES | ({".x": NULL} if formals.get("_x") is inspect.Parameter.empty else {})
    try:
        return evaluated(code, {**stand_ins, **(columns if bound is None else bound)})
    finally:
        _CONTEXT.reset(token)


def _context() -> _Context:
    if (context := _CONTEXT.get(None)) is None:
        raise RError("this function must be used inside a verb of dplyr")
    return context


@builtin("n", "dplyr")
def group_size() -> Vector:
    return Vector("integer", [_context().size])


def selected(x: Vector, dots: Dots) -> dict[str, str]:
    """The names of the chosen columns, each with its new name."""
    columns = columns_of(x)
    names, chosen = list(columns), dict[str, str]()
    for i, (label, code) in enumerate(dots):
        value = within(code, columns, height(x), column_positions(names))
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
    places = [i for i, pair in enumerate(_context().columns.items(), 1) if test(*pair)]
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


def _applied(function: Any, column: Vector, dots: Dots) -> Any:
    if not isinstance(function, Formula):
        return as_function(function)(column, *dots)
    if (body := function.source.removeprefix("~").strip()) not in function.code or dots:
        raise Unsupported("Here a formula must be one call, as `~ mean(.x)`. Write `function(x)` instead.")
    return evaluated(function.code[body], {".x": column})


@builtin("across", "dplyr", masked=("_cols",))
def across(_cols: Any = None, _fns: Any = None, dots: Any = None, _names: Any = None) -> Vector:
    context = _context()
    frame = table(
        [pair for pair in context.columns.items() if pair[0] not in context.keys], range(context.size)
    )
    names = (
        {name: name for name in frame.names or ()} if _cols is None else selected(frame, [Named(None, _cols)])
    )
    functions, pattern = {"1": _fns}, "{.col}"
    if isinstance(_fns, Vector) and _fns.kind == "list":
        labels = _fns.names or [""] * len(_fns)
        functions, pattern = {n or str(i + 1): _fns.data[i] for i, n in enumerate(labels)}, "{.col}_{.fn}"
    pattern, pairs = pattern if is_null(_names) else text(_names), []
    if "{" in re.sub(r"\{\.?(col|fn)\}", "", pattern):
        raise Unsupported("`.names` takes only {.col} and {.fn}.")
    for name, new in names.items():
        for label, function in functions.items():
            column = context.columns[name]
            title = re.sub(r"\{\.?(col|fn)\}", r"{\1}", pattern).format(col=new, fn=label)
            pairs.append((title, column if is_null(function) else _applied(function, column, dots)))
    n = next((height(column) for _, column in pairs if height(column) != 1), 1)
    return table([(name, stretched(x, n, only_single=True)) for name, x in pairs], range(1, n + 1), TIBBLE)


@builtin("without_columns", "dplyr")
def without_columns(x: Vector) -> Vector:
    """R's ``-c("a", "b")``, where columns are selected."""
    return x.with_attrs({".without": True})


@builtin("any_of", "dplyr")
def any_of(x: Vector) -> Vector:
    places = column_positions(_context().columns)
    return Vector("integer", [float(places[name]) for name in texts(x) if name in places] or [_NO_MATCH])


@builtin("all_of", "dplyr")
def all_of(x: Vector) -> Vector:
    if ".column" in x.attrs:
        raise Unsupported(f"The variable `{x.attrs['.column']}` has the name of a column. Rename it.")
    if x.kind == "character" and (absent := {*x.data} - {*_context().columns}):
        raise RError(f"the column {absent.pop()!r} does not exist")
    return any_of(x).with_attrs(names=x.names) if x.kind == "character" else x
