"""The functions of vectors in dplyr and data.table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call
from pyfcstops.runtime._indexing import taken
from pyfcstops.runtime._tables._base import incomplete
from pyfcstops.runtime._tables._common import (
    cut,
    groups_of,
    height,
    is_frame,
    stacked,
    stretched,
    table,
)
from pyfcstops.runtime._tables._selecting import group_size
from pyfcstops.runtime._values import NA, Vector, choice, coerced, gaps_of, r_list
from pyfcstops.runtime._vectors._common import atomic
from pyfcstops.runtime._vectors._ordering import sort_keys


def _shifted(x: Vector, n: int, fill: Vector) -> Vector:
    if atomic(x).dim:
        raise Unsupported("A matrix cannot be shifted. Take one column.")
    places = np.arange(len(x)) - n
    moved = taken(
        stacked([x, stretched(fill, 1)], True), np.where((places < 0) | (places >= len(x)), len(x), places)
    )
    return moved.with_attrs({**x.attrs, **moved.attrs})


def _dplyr_shift(sign: int) -> Any:
    def shifted(x: Vector, n: Any = 1, default: Any = NA) -> Vector:
        if int(n) < 0 or (sign > 0 and x.inherits("ts")):
            raise RError("dplyr's lag() and lead() take a vector, not a ts, and an `n` that is not negative")
        return _shifted(
            taken(x, np.arange(len(x))) if x.inherits("ts") and not x.dim else x, sign * int(n), default
        )

    return shifted


builtin("lag", "dplyr")(_dplyr_shift(1))
builtin("lead", "dplyr")(_dplyr_shift(-1))


@builtin("shift", "data.table")
def shift(x: Vector, n: Any = 1, fill: Any = NA, type: Any = None) -> Vector:
    sign = -1 if choice(type, ("lag", "lead", "shift")) == "lead" else 1
    results = [
        _shifted(column, sign * int(each), fill if "class" in fill.attrs else coerced(fill, column.kind))
        for column in (x.data if x.kind == "list" else [x])
        for each in n.data
    ]
    return results[0] if x.kind != "list" and len(n) == 1 else r_list(results)


@builtin("nth", "dplyr")
def nth(x: Vector, n: Any) -> Any:
    place = int(n) - 1 if int(n) >= 0 else len(atomic(x)) + int(n)
    return taken(atomic(x), np.array([place])).with_attrs(names=None)


builtin("first", "dplyr")(lambda x: nth(x, 1))
builtin("last", "dplyr")(lambda x: nth(x, -1))


def _at_end(x: Vector, place: int) -> Any:
    if is_frame(x) or x.dim:
        return call("tail" if place else "head", x, 1)
    return x[[len(x) if place else 1]] if len(x) else x


builtin("first", "data.table")(lambda x: _at_end(x, 0))
builtin("last", "data.table")(lambda x: _at_end(x, -1))
builtin("desc", "dplyr")(lambda x: Vector("double", -sort_keys(x) + (x.kind == "character") * -1.0))


@builtin("row_number", "dplyr")
def row_number(x: Vector | None = None) -> Any:
    return range(1, int(group_size()) + 1) if x is None else call("rank", x, "keep", "first")


@builtin("n_distinct", "dplyr")
def n_distinct(dots: Dots, na_rm: Any = False) -> Vector:
    x = table(("", column) for _, value in dots for column in (value.data if is_frame(value) else [value]))
    x = cut(x, np.flatnonzero(~incomplete(x))) if na_rm else x
    return Vector("integer", [len(groups_of(list(x.data), height(x)))])


@builtin("uniqueN", "data.table")
def unique_n(x: Vector, by: Vector | None = None, na_rm: Any = False) -> Vector:
    return n_distinct([Named(None, x if by is None else x[:, by])], na_rm)


def _first_true(tests: Sequence[Vector], values: Sequence[Vector]) -> Vector:
    """For each element, that of the first value whose test is true."""
    if any(test.kind != "logical" for test in tests):
        raise RError("a condition must be logical")
    n = next((len(x) for x in (*tests, *values) if len(x) != 1), 1)
    flags = [stretched(Vector("logical", test.data == 1), n, True).data == 1 for test in tests]
    places = np.select(flags, [np.arange(n) + i * n for i in range(len(tests))], -1)
    return taken(stacked([stretched(atomic(x), n, True) for x in values], is_strict=True), places)


def _like(result: Vector, model: Vector) -> Vector:
    if model.inherits("ts") or model.dim:
        raise Unsupported("This function takes plain vectors. Use ifelse() for a series or a matrix.")
    return result


@builtin("if_else", "dplyr")
def if_else(condition: Vector, true: Vector, false: Vector, missing: Any = NA) -> Vector:
    tests = [condition, ~condition, Vector("logical", gaps_of(condition))]
    return _like(_first_true(tests, [true, false, missing]), true)


@builtin("fifelse", "data.table")
def fifelse(test: Vector, yes: Vector, no: Vector, na: Any = NA) -> Vector:
    return if_else(test, yes, no, na).with_attrs(names=test.names)


@builtin("case_when", "dplyr")
def case_when(dots: Dots, _default: Any = NA) -> Vector:
    if not dots or any(case.kind != "list" or len(case) != 2 for _, case in dots):
        raise RError("each case must be a two-sided formula")
    tests, values = ([case.data[side] for _, case in dots] for side in (0, 1))
    return _like(_first_true([*tests, Vector("logical", [1])], [*values, _default]), values[0])


@builtin("coalesce", "dplyr")
def coalesce(dots: Dots) -> Vector:
    values = [x for _, x in dots]
    return _like(_first_true([Vector("logical", ~gaps_of(x)) for x in values], values), values[0])


@builtin("between", "dplyr")
def between(x: Vector, left: Vector, right: Vector) -> Vector:
    return Vector("logical", ((x >= left) & (x <= right)).data)


@builtin("between", "data.table")
def _between(x: Vector, lower: Vector, upper: Vector, incbounds: Any = True) -> Vector:
    if x.kind == "character" or gaps_of(lower).any() or gaps_of(upper).any():
        raise Unsupported("between() takes numbers or dates, and bounds that are not missing.")
    return between(x, lower, upper) if incbounds else Vector("logical", ((x > lower) & (x < upper)).data)
