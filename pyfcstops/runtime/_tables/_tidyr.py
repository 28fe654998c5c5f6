"""Tables between their long and their wide form."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin
from pyfcstops.runtime._tables._base import incomplete
from pyfcstops.runtime._tables._common import (
    as_factor,
    as_text,
    cut,
    firsts,
    group_numbers,
    groups_of,
    height,
    is_frame,
    named,
    pairs_of,
    rebuilt,
    rows_at,
    stacked,
    table,
)
from pyfcstops.runtime._tables._dplyr import grouped
from pyfcstops.runtime._tables._selecting import selected
from pyfcstops.runtime._values import NA, Vector, choice, gaps_of, text, texts


def _columns(data: Vector, dots: Dots) -> list[str]:
    if any(name for name, _ in dots):
        raise Unsupported(f"The argument `{next(name for name, _ in dots if name)}` has no equivalent.")
    return list(selected(data, dots) if dots else data.names or ())


@builtin("drop_na", "tidyr", masked=("dots",))
def drop_na(data: Vector, dots: Dots) -> Vector:
    return rows_at(data, np.flatnonzero(~incomplete(table(named(data, _columns(data, dots))))))


def _long(data: Vector, names: list[str], key: str, value: str, is_strict: bool) -> Vector:
    """Column after column."""
    rows, sources = np.tile(np.arange(height(data)), len(names)), [column for _, column in named(data, names)]
    pairs = [(name, cut(column, rows)) for name, column in pairs_of(data) if name not in names]
    labels = Vector("character", np.repeat(np.array(names, object), height(data)))
    return rebuilt(data, [*pairs, (key, labels), (value, stacked(sources, is_strict))])


def _known(long: Vector, drops: Any) -> Vector:
    return rows_at(long, np.flatnonzero(~gaps_of(long.data[-1])), keeps_numbers=True) if drops else long


@builtin("pivot_longer", "tidyr", masked=("cols",))
def pivot_longer(
    data: Vector, cols: Any, names_to: Any = "name", values_to: Any = "value", values_drop_na: Any = False
) -> Vector:
    if len(names_to) != 1 or text(names_to) == ".value":
        raise Unsupported("`names_to` must be the name of one new column.")
    if not (names := _columns(data, [Named(None, cols)])):
        raise RError("`cols` must select at least one column")
    long = _long(data, names, text(names_to), text(values_to), is_strict=True)
    long = rows_at(long, np.arange(height(long)).reshape(len(names), -1).T.ravel())
    return _known(grouped(long, long.attrs.get(".groups", ())), values_drop_na)


def _word(code: Any) -> str:
    """A new column's name, which may be written without quotes."""
    words = texts(code) if isinstance(code, Vector) else list(code.formals)
    if len(words) != 1 or (not isinstance(code, Vector) and "_" in str(words[0])):  # may have been a dot in R
        raise Unsupported("Put the name of the new column in quotes.")
    return str(words[0])


@builtin("gather", "tidyr", masked=("key", "value", "dots"))
def gather(
    data: Vector,
    key: Any = "key",
    value: Any = "value",
    dots: Any = None,
    na_rm: Any = False,
    factor_key: Any = False,
) -> Vector:
    names, labels = _columns(data, dots), (_word(key), _word(value))
    if {*labels} & {*(data.names or ())} and not dots:
        raise Unsupported("Give the new columns of gather() other names than the old ones have.")
    if any(column.inherits("factor") for _, column in named(data, names)):
        raise Unsupported("gather() of factors has no equivalent. Convert them first.")
    long = _long(data, names, *labels, is_strict=False)
    return _known(
        long.at[[labels[0]]].set(as_factor(long.data[-2].data, names)) if factor_key else long, na_rm
    )


@builtin("fill", "tidyr", masked=("dots",))
def fill(data: Vector, dots: Dots, _direction: Any = None) -> Vector:
    direction, names = (
        choice(_direction, ("down", "up", "downup", "updown")),
        _columns(data, dots) if dots else [],
    )
    groups = groups_of([column for _, column in named(data, data.attrs.get(".groups", ()))], height(data))

    def filled(column: Vector) -> Vector:
        places = np.where(gaps_of(column), np.nan, np.arange(len(column)))
        for rows, way in itertools.product(groups, re.findall("down|up", direction)):
            places[rows] = (
                pd.Series(places[rows]).ffill() if way == "down" else pd.Series(places[rows]).bfill()
            )
        return cut(column, np.nan_to_num(places, nan=-1).astype(np.int64))

    if any(column.dim or column.inherits("ts") for _, column in named(data, names)):
        raise Unsupported("fill() takes columns that are plain vectors.")
    return rebuilt(
        data, [(n, filled(x) if n in names else x) for n, x in pairs_of(data)], data.attrs["row.names"]
    )


@builtin("replace_na", "tidyr")
def replace_na(data: Vector, replace: Vector) -> Vector:
    if is_frame(data):
        values = dict(zip(replace.names or (), replace.data, strict=True))
        pairs = [(name, replace_na(x, values[name]) if name in values else x) for name, x in pairs_of(data)]
        return rebuilt(data, pairs, data.attrs["row.names"])
    if len(replace) != 1 or data.kind not in ("integer", "double", "character") or data.inherits("factor"):
        raise Unsupported("replace_na() takes numbers or texts, and one value for their gaps.")
    if (data.kind == "character") != (replace.kind == "character") or (
        data.kind == "integer" and float(replace) % 1
    ):
        raise RError("the replacement cannot be converted to the type of the data")
    return Vector(data.kind, np.where(gaps_of(data), replace.data, data.data), data.attrs)


@builtin("pivot_wider", "tidyr", masked=("names_from", "values_from"))
def pivot_wider(
    data: Vector, names_from: Any = "name", values_from: Any = "value", values_fill: Any = NA
) -> Vector:
    sources = [name for code in (names_from, values_from) for name in _columns(data, [Named(None, code)])]
    if len(sources) != 2:
        raise Unsupported("pivot_wider() takes its names from one column, and its values from one.")
    (_, key), (_, value) = named(data, sources)
    others, n = [pair for pair in pairs_of(data) if pair[0] not in sources], height(data)
    rows = group_numbers([column for _, column in others], n)
    starts = np.unique(rows, return_index=True)[1]
    pairs, cells = (
        [(name, cut(column, starts)) for name, column in others],
        stacked([value, values_fill], True),
    )
    groups = groups_of([key], n)
    for name, own in zip(as_text(cut(key, firsts(groups))).data, groups, strict=True):
        if len({*rows[own]}) < len(own):
            raise Unsupported("The values of pivot_wider() are not uniquely identified.")
        places = np.full(len(starts), n)
        places[rows[own]] = own
        pairs.append((name or "NA", cut(cells, places)))
    wide = rebuilt(data, pairs)
    return grouped(wide, wide.attrs.get(".groups", ()))
