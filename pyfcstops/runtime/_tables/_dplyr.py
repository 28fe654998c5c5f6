"""Tibbles, and the verbs of dplyr 1.0."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call, evaluated, generic, method
from pyfcstops.runtime._indexing import positions
from pyfcstops.runtime._tables._base import distinct_rows
from pyfcstops.runtime._tables._common import (
    TIBBLE,
    chained,
    columns_of,
    cut,
    firsts,
    groups_of,
    height,
    is_frame,
    named,
    ordering,
    pairs_of,
    rebuilt,
    repaired,
    rows_at,
    stacked,
    stretched,
    table,
)
from pyfcstops.runtime._tables._frames import as_data_frame, labelled
from pyfcstops.runtime._tables._selecting import selected, within
from pyfcstops.runtime._values import NA, NULL, Vector, choice, gaps_of, is_null, numbers, text

_OPTIONS = (".by", ".keep", ".before", ".after", ".drop", ".preserve", ".name_repair", ".rows", ".locale")
generic("as_tibble", "tibble")


def verb(names: str, package: str = "dplyr", masked: tuple[str, ...] = ("dots",)) -> Any:
    return builtin(names, package, masked=masked, keeps_names=True)


def _definitions(dots: Dots, deparsed: Any) -> list[tuple[str, Any]]:
    """The code of each new column, under its name or else its text."""
    found = [(name or (code or "").strip("`"), value) for name, code, value in labelled(dots, deparsed)]
    if odd := [name for name, _ in found if not name or name in _OPTIONS]:
        raise Unsupported(
            f"The argument `{odd[0]}` has no equivalent." if odd[0] else "A column needs a name."
        )
    return found


def _keys(x: Vector) -> tuple[str, ...]:
    return x.attrs.get(".groups", ())


def _groups(x: Vector) -> list[np.ndarray]:
    return groups_of([column for _, column in named(x, _keys(x))], height(x), by_bytes=False)


def _by_group(x: Vector, groups: Sequence[np.ndarray]) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Without any group, the code still runs once, for the kinds of its results."""
    columns = columns_of(x)
    for rows in groups or [np.arange(0)]:
        yield {name: cut(each, rows) for name, each in columns.items()} if _keys(x) else dict(columns), rows


def _joined(parts: list[Vector]) -> Vector:
    if len(parts) > 1 and all(is_frame(part) and part.names == parts[0].names for part in parts):
        pairs = [
            (name, _joined([part.data[i] for part in parts])) for i, name in enumerate(parts[0].names or ())
        ]
        return table(pairs, range(1, sum(map(height, parts)) + 1), TIBBLE)
    if len(parts) > 1 and all((part.dim or ())[1:] == (1,) for part in parts):  # as scale() gives
        column = stacked([Vector(part.kind, part.data) for part in parts])
        return column.with_attrs(dim=(len(column), 1))
    return parts[0] if len(parts) == 1 else stacked(parts, is_strict=True)


def _for_rows(x: Vector, code: Any) -> Vector:
    """A column from the code, group by group."""
    groups = _groups(x)
    parts = [
        (within(code, columns, len(rows), keys=_keys(x)), len(rows)) for columns, rows in _by_group(x, groups)
    ]
    if all(is_null(value) for value, _ in parts):
        return NULL
    column = _joined([stretched(value, n, only_single=True) for value, n in parts])
    return cut(column, np.argsort(chained(groups))) if _keys(x) else column


def grouped(x: Vector, keys: Sequence[str]) -> Vector:
    return table(pairs_of(x), range(1, height(x) + 1), f"{'grouped_df' * bool(keys)} {TIBBLE}").with_attrs(
        {".groups": tuple(keys) or None}
    )


@verb("tibble", "tibble")
def tibble(dots: Dots, deparsed: Any = None) -> Vector:
    columns: dict[str, Any] = {}
    for (given, _), (name, code) in zip(dots, _definitions(dots, deparsed), strict=True):
        value = evaluated(code, columns)
        columns |= (
            columns_of(value) if is_frame(value) and not given else {} if is_null(value) else {name: value}
        )
        n = next((height(each) for each in columns.values() if height(each) != 1), 1)
        columns = {name: stretched(each, n, only_single=True) for name, each in columns.items()}
    return table(columns.items(), None, TIBBLE)


@method("as_tibble", "default")
def as_tibble(x: Any, rownames: Any = NULL) -> Vector:
    if isinstance(x, Vector) and x.kind != "list" and len(x.dim or ()) < 2 and not x.inherits("table"):
        x = table([("x" if x.inherits("ts") else "value", x.with_attrs(names=None))])
    if x.inherits("table"):
        raise Unsupported("as_tibble() of a table of counts has no equivalent. Use as.data.frame.")
    frame = as_data_frame(x, optional=True, stringsAsFactors=False)
    labels = [] if is_null(rownames) else [(text(rownames), _row_labels(frame))]
    return table([*labels, *pairs_of(frame)], range(1, height(frame) + 1), TIBBLE)


def _row_labels(x: Vector) -> Vector:
    return Vector("character", map(str, x.attrs["row.names"]))


@builtin("rownames_to_column", "tibble")
def rownames_to_column(_data: Vector, var: Any = "rowname") -> Vector:
    return rebuilt(_data, [(text(var), _row_labels(_data)), *pairs_of(_data)])


def _mutated(x: Vector, dots: Dots, deparsed: Any) -> tuple[Vector, list[str]]:
    """The table, and the names of the columns that were defined."""
    made: list[str] = []
    for (given, _), (name, code) in zip(dots, _definitions(dots, deparsed), strict=True):
        if given and name in _keys(x) and len(dots) > 1:
            raise Unsupported(f"The rows are grouped by `{name}`. Change it in a mutate() of its own.")
        value = _for_rows(x, code)
        new = columns_of(value) if is_frame(value) and not given else {name: value}
        columns, made = columns_of(x) | new, [*made, *new]
        x = rebuilt(x, [pair for pair in columns.items() if not is_null(pair[1])], x.attrs["row.names"])
    return x, made


@verb("mutate")
def mutate(_data: Vector, dots: Dots, deparsed: Any = None) -> Vector:
    return _mutated(_data, dots, deparsed)[0]


@verb("transmute")
def transmute(_data: Vector, dots: Dots, deparsed: Any = None) -> Vector:
    x, made = _mutated(_data, dots, deparsed)
    names = dict.fromkeys([*(key for key in _keys(x) if key not in made), *made])
    return rebuilt(x, named(x, [name for name in names if name in (x.names or ())]), x.attrs["row.names"])


@verb("filter")
def filter_rows(_data: Vector, dots: Dots) -> Vector:
    is_kept = np.ones(height(_data), bool)
    for name, code in dots:
        if name in _OPTIONS:
            raise Unsupported(f"The argument `{name}` has no equivalent.")
        if is_frame(flags := _for_rows(_data, code)):
            raise Unsupported("A condition of filter() cannot be a table.")
        if name or flags.kind != "logical":
            raise RError("each condition of filter() must be logical, and have no name")
        is_kept &= flags.data == 1
    return rows_at(_data, np.flatnonzero(is_kept))


def _renamed(x: Vector, names: dict[str, str]) -> Vector:
    owner = x.with_attrs({".groups": tuple(names[key] for key in _keys(x))})
    return rebuilt(owner, [(names[name], column) for name, column in named(x, names)], x.attrs["row.names"])


@verb("select")
def select(_data: Vector, dots: Dots) -> Vector:
    names = selected(_data, dots)
    return _renamed(_data, {key: key for key in _keys(_data) if key not in names} | names)


@verb("rename")
def rename(_data: Vector, dots: Dots) -> Vector:
    return _renamed(_data, {name: name for name in columns_of(_data)} | selected(_data, dots))


@builtin("pull", "dplyr", masked=("var",))
def pull(_data: Vector, var: Any = -1) -> Any:
    if isinstance(var, Vector) and var.kind != "character" and float(var) < 0:
        return _data.data[int(var)]
    (name,) = selected(_data, [Named(None, var)])
    return columns_of(_data)[name]


@verb("arrange")
def arrange(_data: Vector, dots: Dots, _by_group: Any = False) -> Vector:
    keys = [_for_rows(_data.with_attrs({".groups": None}), code) for name, code in dots if not name]
    if len(keys) < len(dots):
        raise Unsupported("The keys of arrange() take no names.")
    keys = [column for _, column in named(_data, _keys(_data)) if _by_group] + keys
    return rows_at(_data, ordering(keys)) if keys else _data


@verb("group_by")
def group_by(_data: Vector, dots: Dots, _add: Any = False, deparsed: Any = None) -> Vector:
    x, made = _mutated(grouped(_data, ()), dots, deparsed)
    return grouped(x, list(dict.fromkeys([*(_keys(_data) if _add else ()), *made])))


@builtin("ungroup", "dplyr")
def ungroup(x: Vector) -> Vector:
    return grouped(x, ()) if _keys(x) else x


@verb("summarise summarize")
def summarise(_data: Vector, dots: Dots, _groups_: Any = None, deparsed: Any = None) -> Vector:
    groups, keys, definitions = _groups(_data), _keys(_data), _definitions(dots, deparsed)
    names: dict[str, None] = {}
    results, sizes = [], []
    for columns, rows in _by_group(_data, groups):
        for (given, _), (name, code) in zip(dots, definitions, strict=True):
            value = within(code, columns, len(rows), keys=keys)
            new = columns_of(value) if is_frame(value) and not given else {name: value}
            if any(is_frame(each) or is_null(each) for each in new.values()):
                raise Unsupported("A summary must be a vector.")
            columns |= new
            names |= dict.fromkeys(new)
        sizes.append(next((height(columns[name]) for name in names if height(columns[name]) != 1), 1))
        results.append(
            [stretched(columns[name], sizes[-1] * bool(groups), only_single=True) for name in names]
        )
    starts = np.repeat(firsts(groups), sizes) if keys else np.arange(0)
    pairs = {name: cut(column, starts) for name, column in named(_data, keys)}
    pairs |= {name: _joined([row[i] for row in results]) for i, name in enumerate(names)}
    kept = {"drop_last": keys[:-1], "drop": (), "keep": keys}
    how = "keep" if _groups_ is None and {*sizes} != {1} else choice(_groups_, list(kept))
    return grouped(table(pairs.items()), kept[how]) if _data.inherits("tbl_df") else table(pairs.items())


@verb("count", masked=("dots", "wt"))
def count(
    x: Vector, dots: Dots, wt: Any = None, sort: Any = False, name: Any = "n", deparsed: Any = None
) -> Vector:
    by = group_by(x, dots, True, deparsed)
    groups, label = _groups(by), text(name)
    while label in _keys(by):
        label = f"n{label}"
    counts = Vector("integer", [len(rows) for rows in groups])
    if wt is not None:
        weights = _for_rows(by, wt)
        counts = Vector(
            "double" if weights.kind == "double" else "integer",
            [np.nansum(numbers(weights)[rows]) for rows in groups],
        )
    result = rebuilt(
        x, [*((key, cut(column, firsts(groups))) for key, column in named(by, _keys(by))), (label, counts)]
    )
    return rows_at(result, ordering([counts], signs=[-1])) if sort else result


@builtin("tally", "dplyr", masked=("wt",))
def tally(x: Vector, wt: Any = None, sort: Any = False, name: Any = "n") -> Vector:
    counts = count(x, [], wt, sort, name)
    return grouped(counts, _keys(x)[:-1]) if _keys(x) else counts


@verb("distinct")
def distinct(_data: Vector, dots: Dots, _keep_all: Any = False, deparsed: Any = None) -> Vector:
    x, made = _mutated(_data, dots, deparsed)
    names = [name for name in x.names or () if name in (*_keys(x), *made) or not dots]
    x = rows_at(x, distinct_rows(x, names))
    return x if _keep_all else rebuilt(x, named(x, names), x.attrs["row.names"])


def _sliced(x: Vector, pick: Callable[[dict[str, Any], int], Any]) -> Vector:
    return rows_at(x, chained(rows[pick(columns, len(rows))] for columns, rows in _by_group(x, _groups(x))))


@builtin("slice", "dplyr", masked=("dots",))
def slice_rows(_data: Vector, dots: Dots) -> Vector:
    def pick(columns: dict[str, Any], n: int) -> np.ndarray:
        index = call("c", *(within(code, columns, n) for _, code in dots))
        if index.kind not in ("integer", "double") or any(name for name, _ in dots):
            raise Unsupported("slice() takes the numbers of rows.")
        return (places := positions(index, n))[(places >= 0) & (places < n)]

    return _sliced(_data, pick)


def _size(n: Any, size: int) -> int:
    return int(max(size + float(n), 0) if float(n) < 0 else min(float(n), size))


@builtin("slice_head", "dplyr")
def slice_head(_data: Vector, n: Any = 1) -> Vector:
    return _sliced(_data, lambda _, size: np.arange(_size(n, size)))


@builtin("slice_tail", "dplyr")
def slice_tail(_data: Vector, n: Any = 1) -> Vector:
    return _sliced(_data, lambda _, size: np.arange(size - _size(n, size), size))


def _slice_extreme(sign: int) -> Any:
    def sliced(_data: Vector, order_by: Any, n: Any = 1, with_ties: Any = True) -> Vector:
        def pick(columns: dict[str, Any], size: int) -> np.ndarray:
            if gaps_of(key := within(order_by, columns, size)).any():
                raise Unsupported("The versions of dplyr differ in how they slice by missing values.")
            order, end = ordering([key], signs=[sign]), _size(n, size)
            ties = (key.data[order[end:]] == key.data[order[end - 1]]).sum() if with_ties and end else 0
            return order[: end + ties]

        return _sliced(_data, pick)

    return sliced


builtin("slice_min", "dplyr", masked=("order_by",))(_slice_extreme(1))
builtin("slice_max", "dplyr", masked=("order_by",))(_slice_extreme(-1))


def _spliced(dots: Dots) -> Dots:
    """A plain list of tables stands for them."""
    items: Dots = []
    for name, x in dots:
        is_nest = (
            x.kind == "list" and not is_frame(x) and all(item.kind in ("list", "NULL") for item in x.data)
        )
        items += map(Named, x.names or [None] * len(x), x.data) if is_nest else [Named(name, x)]
    return [item for item in items if not is_null(item.value)]


def filled(tables: Sequence[Vector], is_strict: bool) -> dict[str, Vector]:
    """The columns of all the tables, end to end, with ``NA`` where one lacks them."""
    parts = [(columns_of(x), stretched(NA, height(x))) for x in tables]
    names = dict.fromkeys(name for columns, _ in parts for name in columns)
    return {name: stacked([columns.get(name, gap) for columns, gap in parts], is_strict) for name in names}


@builtin("bind_rows", "dplyr", keeps_names=True)
def bind_rows(dots: Dots, _id: Vector | None = None) -> Vector:
    items = _spliced(dots)
    tables = [x if is_frame(x) else as_tibble(call("as_list", x)) for _, x in items]
    if any(isinstance(row, str) for x in tables for row in x.attrs["row.names"][:1]):
        raise Unsupported("bind_rows() of tables with row names has no equivalent. Use rbind.")
    pairs = list(filled(tables, is_strict=True).items())
    if _id is not None:
        labels = [name if all(name for name, _ in items) else str(i) for i, (name, _) in enumerate(items, 1)]
        pairs.insert(
            0, (text(_id), Vector("character", np.repeat(np.array(labels, object), [*map(height, tables)])))
        )
    return rebuilt(tables[0] if tables else table([], None, TIBBLE), pairs)


@builtin("bind_cols", "dplyr", keeps_names=True)
def bind_cols(dots: Dots) -> Vector:
    items = _spliced(dots)
    if any(x.dim or (x.kind == "list" and not is_frame(x)) for _, x in items):
        raise Unsupported("bind_cols() takes data frames and vectors.")
    pairs = [pair for name, x in items for pair in (pairs_of(x) if is_frame(x) else [(name or "", x)])]
    n = next((height(x) for _, x in pairs if height(x) != 1), 1)
    columns = [stretched(x, n, only_single=True) for _, x in pairs]
    first = items[0].value if items and is_frame(items[0].value) else table([], None, TIBBLE)
    rows = first.attrs["row.names"] if height(first) == n else None
    return rebuilt(first, zip(repaired([name for name, _ in pairs]), columns, strict=True), rows)
