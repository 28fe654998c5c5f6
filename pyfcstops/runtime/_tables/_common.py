"""The rows, columns, names and groups of a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import call
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._values import (
    KINDS,
    MISSING_NUMBER,
    Vector,
    classes_of,
    coerced,
    gaps_of,
    is_true_nan,
    texts,
)
from pyfcstops.runtime._vectors._ordering import sort_keys

TIBBLE, DATA_TABLE = "tbl_df tbl", "data.table"
Pairs = list[tuple[str, Any]]  #: columns with their names, which need not differ


def is_frame(x: Any) -> bool:
    return isinstance(x, Vector) and x.inherits("data.frame")


def height(x: Vector) -> int:
    return len(x.attrs["row.names"]) if is_frame(x) else (x.dim or (len(x),))[0]


def pairs_of(x: Any) -> Pairs:
    if not is_frame(x):
        raise Unsupported(f"A data frame is needed here, not a {classes_of(x)[0]}.")
    return list(zip(x.names or [""] * len(x), x.data, strict=True))


def columns_of(x: Any) -> dict[str, Any]:
    """By name. Of two with one name, the first."""
    columns: dict[str, Any] = {}
    for name, column in pairs_of(x):
        columns.setdefault(name, column)
    return columns


def named(x: Vector, names: Iterable[Any]) -> Pairs:
    """These columns, which must exist."""
    columns = columns_of(x)
    try:
        return [(name, columns[name]) for name in names]
    except KeyError as error:
        raise RError(f"the column {error} does not exist") from None


def table(pairs: Iterable[tuple[str, Any]], rows: Sequence[Any] | None = None, classes: str = "") -> Vector:
    items = list(pairs)
    rows = range(1, (height(items[0][1]) if items else 0) + 1) if rows is None else rows
    attrs = {
        "names": tuple(n for n, _ in items),
        "class": (*classes.split(), "data.frame"),
        "row.names": rows,
    }
    return Vector("list", [column for _, column in items], attrs)


def rebuilt(x: Vector, pairs: Iterable[tuple[str, Any]], rows: Sequence[Any] | None = None) -> Vector:
    """A table of the class and the grouping of `x`."""
    made = table(pairs, rows)
    groups = tuple(name for name in x.attrs.get(".groups", ()) if name in (made.names or ()))
    classes = tuple(cls for cls in x.attrs["class"] if groups or cls != "grouped_df")
    return made.with_attrs({"class": classes, ".groups": groups or None})


def make_unique(names: Iterable[Any], sep: str = ".") -> list[str]:
    return call("make_unique", Vector("character", map(str, names)), sep).data.tolist()


def make_names(names: Sequence[Any]) -> list[str]:
    return call("make_names", Vector("character", names), unique=True).data.tolist()


def repaired(names: Sequence[Any]) -> list[str]:
    """As the tidyverse does it: a name that is empty or repeated gets its position."""
    return [n if n and names.count(n) == 1 else f"{n or ''}...{i}" for i, n in enumerate(names, 1)]


def cut(column: Vector, places: np.ndarray) -> Vector:
    """These rows, from 0, of a column. Outside it they are ``NA``."""
    if is_frame(column):
        return rows_at(column, places)
    if len(column.dim or ()) < 2:
        return taken(column, places)
    index = np.where((places < 0) | (places >= height(column)), MISSING_NUMBER, places + 1)
    bare = column.with_attrs({"tsp": None, "class": None})
    return call("extract", bare, Vector("integer", index), ..., drop=False)


def rows_at(x: Vector, places: np.ndarray, keeps_numbers: bool = False) -> Vector:
    """Row names that are texts go along. Numbers do so in base R, but not in dplyr."""
    old, rows = x.attrs["row.names"], None
    if not x.inherits("tbl_df", DATA_TABLE) and (keeps_numbers or (len(old) and isinstance(old[0], str))):
        picked = [old[i] if 0 <= i < len(old) else "NA" for i in places.tolist()]
        rows = tuple(make_unique(picked) if "NA" in picked or len({*picked}) < len(picked) else picked)
    pairs = [(name, cut(column, places)) for name, column in pairs_of(x)]
    return rebuilt(x, pairs, rows or range(1, len(places) + 1))


def stretched(value: Any, n: int, only_single: bool = False) -> Vector:
    """A column of `n` rows. Base R repeats whatever fits evenly, and the packages only a single value."""
    if not isinstance(value, Vector) or ".absent" in value.attrs:
        raise Unsupported(f"A {classes_of(value)[0]} cannot be a column.")
    if value.inherits("POSIXlt"):
        value = value.with_attrs({"class": ("POSIXct", "POSIXt")})
    if (size := height(value)) == n:
        return value
    if size != 1 and (only_single or not 0 < size < n or n % size):
        raise RError(f"a column has {size} rows, where the table has {n}")
    return cut(value, np.arange(n) % size)


def as_text(x: Vector) -> Vector:
    return Vector("character", texts(x))


def as_factor(words: Sequence[Any], levels: Iterable[Any], classes: Sequence[str] = ("factor",)) -> Vector:
    codes = {level: i for i, level in enumerate(dict.fromkeys(x for x in levels if x is not None), 1)}
    attrs = {"levels": tuple(codes), "class": tuple(classes)}
    return Vector("integer", [codes.get(word, MISSING_NUMBER) for word in words], attrs)


def stacked(parts: Sequence[Vector], is_strict: bool = False) -> Vector:
    """The pieces of a column, end to end. If it `is_strict`, as the tidyverse is, texts and numbers do not mix."""
    if any(len(part.dim or ()) > 1 or is_frame(part) or ".absent" in part.attrs for part in parts):
        raise Unsupported("Columns that are matrices, tables or models cannot be joined end to end.")
    typed = [part for part in parts if part.kind != "logical" or not gaps_of(part).all()] or list(parts)
    if typed and all(part.inherits("factor") for part in typed):
        levels = (level for part in typed for level in part.attrs["levels"])
        return as_factor([word for part in parts for word in texts(part)], levels, typed[0].attrs["class"])
    parts, typed = ([as_text(x) if x.inherits("factor") else x for x in side] for side in (parts, typed))
    attrs = element_attrs(typed[0]) if typed else {}
    meanings = {(x.inherits("Date"), x.inherits("POSIXct"), x.attrs.get("units")) for x in typed}
    if len(meanings) > 1 or len({bool(element_attrs(x)) for x in typed}) > 1:
        raise Unsupported("Dates, times and other values cannot share a column. Convert them first.")
    if is_strict and len({part.kind == "character" for part in typed}) > 1:
        raise RError("texts and numbers cannot be combined")
    kind = max(("logical", *(part.kind for part in parts)), key=KINDS.index)
    return Vector(kind, np.concatenate([np.empty(0), *(coerced(part, kind).data for part in parts)]), attrs)


def ordering(
    columns: Sequence[Vector], by_bytes: bool = False, signs: Sequence[float] = (), na_last: bool = True
) -> np.ndarray:
    """The rows in order. data.table sorts texts `by_bytes`."""
    keys = [
        sort_keys(x, by_bytes) * sign for x, sign in zip(columns, signs or [1] * len(columns), strict=True)
    ]
    return np.lexsort([part for key in keys for part in (np.isnan(key) == na_last, key)][::-1])


def group_numbers(columns: Sequence[Vector], n: int) -> np.ndarray:
    """For each row that of its group, from 0 in the order of appearance."""
    codes = np.zeros(n, np.int64)
    for column in columns:
        if column.kind == "list" or len(column) != n:
            raise Unsupported("Rows are grouped by vectors with one element for each.")
        own = pd.factorize(column.data)[0] + 2 - (is_true_nan(column.data) if column.kind == "double" else 0)
        codes = pd.factorize(codes * (n + 2) + own)[0]
    return codes


def groups_of(columns: Sequence[Vector], n: int, **order: Any) -> list[np.ndarray]:
    """The rows of each group: in the order of appearance or, with options for `ordering`, sorted."""
    if not columns or not n:
        return [] if columns else [np.arange(n)]
    codes = group_numbers(columns, n)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    if not order:
        return groups
    return [groups[i] for i in ordering([taken(x, firsts(groups)) for x in columns], **order)]


def firsts(groups: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([rows[0] for rows in groups], np.int64)


def chained(pieces: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int64), *pieces])
