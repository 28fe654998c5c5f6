"""Making data frames, binding them, and their arithmetic."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import compress, product
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import COMPARISONS, operate, recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call, generic, hook, method
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._tables._common import (
    DATA_TABLE,
    Pairs,
    as_factor,
    as_text,
    height,
    is_frame,
    make_names,
    make_unique,
    pairs_of,
    rebuilt,
    stacked,
    stretched,
    table,
)
from pyfcstops.runtime._values import (
    NULL,
    Vector,
    classes_of,
    coerced,
    gaps_of,
    is_null,
    method_for,
    text,
    texts,
)

generic("as.data.frame", keeps_names=True)
builtin("is.data.frame")(lambda x: is_frame(x))


def labelled(dots: Dots, deparsed: Sequence[str] | None) -> list[tuple[str | None, str | None, Any]]:
    """The name, the code and the value of each argument."""
    codes = deparsed if deparsed and len(deparsed) == len(dots) else [None] * len(dots)
    return [(name, code, value) for (name, value), code in zip(dots, codes, strict=True)]


def matrix_columns(x: Vector) -> list[Vector]:
    n, width = x.dim or (len(x), 1)
    return [Vector(x.kind, x.data[i * n : (i + 1) * n]) for i in range(width)]


def crossed(columns: Sequence[Vector]) -> list[Vector]:
    """Every combination, the first varying fastest."""
    sizes = [len(column) for column in columns]
    places = np.unravel_index(np.arange(math.prod(sizes)), sizes, order="F")
    return [taken(column, each) for column, each in zip(columns, places, strict=True)]


def _of_counts(x: Vector, factors: bool, response: str = "Freq") -> Vector:
    levels = x.attrs["dimnames"]
    titles = x.attrs.get(".dimnames_names", [""] * len(levels))
    keys = crossed([as_factor(each, each) if factors else Vector("character", each) for each in levels])
    names = make_names([*(title or f"Var{i}" for i, title in enumerate(titles, 1)), response])
    return table(zip(names, [*keys, Vector(x.kind, x.data)], strict=True))


def _flattened(x: Vector) -> Vector:
    """An array as a matrix, with a column for each combination of its later dimensions."""
    if not x.dim or len(x.dim) <= 2:
        return x
    n, *sizes = x.dim
    attrs: dict[str, Any] = {"dim": (n, math.prod(sizes))}
    if "dimnames" in x.attrs:
        rows, *later = x.attrs["dimnames"]
        labels = [own or range(1, size + 1) for own, size in zip(later, sizes, strict=True)]
        attrs["dimnames"] = rows, tuple(".".join(map(str, each[::-1])) for each in product(*labels[::-1]))
    return Vector(x.kind, x.data, attrs)


def _as_columns(x: Any, factors: bool) -> Vector:
    """As a data frame, in which a column that has no name of its own has an empty one."""
    if is_frame(x):
        return x
    if isinstance(x, Vector) and x.inherits("AsIs"):
        return table([("", x)])
    is_series = isinstance(x, Vector) and x.inherits("ts")
    if not is_series and method_for("as.data.frame", x) is not method_for("as.data.frame", NULL):
        return call("as_data_frame", x)
    if not isinstance(x, Vector) or (x.kind == "list" and "class" in x.attrs):
        raise Unsupported(f"A {classes_of(x)[0]} cannot be made a data frame.")
    x = _flattened(x)
    if x.kind in ("list", "NULL") and not x.dim:
        return frame_of(list(map(Named, x.names or [None] * len(x), x.data)), None, factors)
    if len(x.dim or ()) == 2:
        rows, labels = x.attrs.get("dimnames", (None, None))
        columns = matrix_columns(x)
        names = [name or f"V{i}" for i, name in enumerate(labels, 1)] if labels else [""] * len(columns)
        rows = tuple(make_names(rows)) if rows and len({*rows}) < len(rows) else rows
    else:
        names, columns = [""], [x.with_attrs({"names": None, "dim": None, "dimnames": None})]
        rows = x.names if x.names and len({*x.names}) == len(x) and any(x.names) else None
    columns = [call("factor", each) if factors and each.kind == "character" else each for each in columns]
    return table(zip(names, columns, strict=True), rows or range(1, height(x) + 1))


def frame_of(dots: Dots, deparsed: Sequence[str] | None, factors: bool = False) -> Vector:
    parts = [(name, code, _as_columns(value, factors)) for name, code, value in labelled(dots, deparsed)]
    n = max((height(part) for *_, part in parts), default=0)
    pairs: Pairs = []
    for name, code, part in parts:
        if height(part) != n and (not height(part) or n % height(part)):
            raise RError(f"arguments imply differing number of rows: {height(part)}, {n}")
        for i, (own, column) in enumerate(pairs_of(part), 1):
            if len(part) > 1:
                label = f"{name}.{own or i}" if name else own or str(i)
            elif not (label := own or name or re.sub(r"^I\((.*)\)$|^`(.*)`$", r"\1\2", code or "")):
                raise Unsupported("R would name this column after its values. Give it a name.")
            pairs.append((label, stretched(column, n)))
    given = (part.attrs["row.names"] for *_, part in parts if height(part) == n)
    return table(pairs, next((rows for rows in given if not isinstance(rows, range)), range(1, n + 1)))


def with_rows_named(x: Vector, rows: Vector | None) -> Vector:
    """By the argument ``row.names``, which has the names or points to their column."""
    if rows is None or is_null(rows):
        return x if rows is None else x.with_attrs({"row.names": range(1, height(x) + 1)})
    if len(rows) == 1 and (height(x) != 1 or rows.kind != "character" or text(rows) in (x.names or ())):
        x, rows = x.at[[rows]].set(NULL), x[[rows]]
    if (len(x) and len(rows) != height(x)) or gaps_of(rows).any() or len({*texts(rows)}) < len(rows):
        raise RError("row names must be one for each row, and neither missing nor duplicate")
    is_whole = rows.kind == "integer" and "class" not in rows.attrs
    return x.with_attrs({"row.names": tuple(map(int, rows.data) if is_whole else texts(rows))})


@builtin("data.frame", keeps_names=True)
def data_frame(
    dots: Dots,
    row_names: Vector | None = None,
    check_names: Any = True,
    stringsAsFactors: Any = False,
    deparsed: Any = None,
) -> Vector:
    if refused := {"check.rows", "fix.empty.names"} & {name for name, _ in dots}:
        raise Unsupported(f"the argument `{refused.pop()}` of data.frame() has no equivalent.")
    made = with_rows_named(frame_of(dots, deparsed, bool(stringsAsFactors)), row_names)
    return made.with_attrs(names=tuple(make_names(made.names or ()))) if check_names else made


@method("as.data.frame", "default")
def as_data_frame(
    x: Any, row_names: Any = NULL, optional: Any = False, stringsAsFactors: Any = False, deparsed: Any = None
) -> Vector:
    made = _as_columns(x, bool(stringsAsFactors))
    names = list(made.names or ())
    if x.kind == "list" and not is_frame(x) and not x.dim and not optional:
        names = make_names(names)
    elif len(x.dim or ()) >= 2:
        names = [name or f"V{i}" for i, name in enumerate(names, 1)]
    elif names == [""]:
        names = [deparsed[0] if deparsed and not x.inherits("ts") else "x"]
    made = table(zip(names, made.data, strict=True), made.attrs["row.names"])
    return made if is_null(row_names) else with_rows_named(made, row_names)


@method("as.data.frame", "table")
def _counts_as_data_frame(
    x: Vector, row_names: Any = NULL, responseName: Any = "Freq", stringsAsFactors: Any = True
) -> Vector:
    return with_rows_named(_of_counts(x, bool(stringsAsFactors), text(responseName)), row_names)


@builtin("expand.grid", keeps_names=True)
def expand_grid(dots: Dots, KEEP_OUT_ATTRS: Any = True, stringsAsFactors: Any = True) -> Vector:
    if len(dots) == 1 and (only := dots[0].value).kind == "list":
        dots = list(map(Named, only.names or [None] * len(only), only.data))
    columns = [
        as_factor(x.data, x.data) if stringsAsFactors and x.kind == "character" else x for _, x in dots
    ]
    names = [name or f"Var{i}" for i, (name, _) in enumerate(dots, 1)]
    return table(zip(names, crossed(columns) if dots else [], strict=True))


def _as_rows(x: Vector, names: Sequence[str]) -> list[Vector]:
    """What is bound below a table, in the order of its columns."""
    if x.kind != "list":
        return [taken(x.with_attrs(names=None), np.array([i % len(x)])) for i in range(len(names))]
    own = x.names or names
    if len(x) != len(names):
        raise RError("numbers of columns of arguments do not match")
    if tuple(own) != tuple(names) and (sorted(own) != sorted(names) or len({*own}) < len(own)):
        raise RError("names do not match previous names")
    columns = list(x.data) if tuple(own) == tuple(names) else [x.data[own.index(name)] for name in names]
    if len({height(column) for column in columns}) > 1:
        raise RError("invalid list argument: all variables should have the same length")
    return columns


def _first_row(x: Vector) -> Vector:
    """Below an empty table, the elements of a vector give their code as names."""
    if x.kind == "list" or "class" in x.attrs or gaps_of(x).any():
        return data_frame([Named(None, x if x.kind == "list" else coerced(x.with_attrs(names=None), "list"))])
    form = {"character": '"{}"', "integer": "{}L"}.get(x.kind, "{}")
    return table(zip(make_names([*map(form.format, texts(x))]), coerced(x, "list").data, strict=True))


def _below(parts: list[Vector], first: Vector, in_tables: list[bool]) -> Vector:
    """The column of the `first` table decides on the class. Only tables add levels."""
    if first.inherits("ts") and len(parts) > 1:
        raise RError("only replacement of elements is allowed in a column that is a ts")
    if first.inherits("factor"):
        own = [
            x.attrs.get("levels", x.data if x.kind == "character" else ())
            for x in (first, *compress(parts, in_tables))
        ]
        is_ordered = all(x.inherits("ordered") for x in parts if x.inherits("factor"))
        words, levels = [word for x in parts for word in texts(x)], [level for each in own for level in each]
        return as_factor(words, levels, ("ordered",) * is_ordered + ("factor",))
    convert = method_for("as_element", first) if element_attrs(first) else None
    if convert:
        return stacked([Vector(first.kind, convert(first, x).data, element_attrs(first)) for x in parts])
    return stacked([as_text(x) if x.inherits("factor") else x for x in parts])


@builtin("rbind.data.frame", keeps_names=True)
def bound_rows(dots: Dots) -> Vector:
    if refused := {"make.row.names", "fill", "use.names", "idcol"} & {name for name, _ in dots}:
        raise Unsupported(f"the argument `{refused.pop()}` of rbind() has no equivalent.")
    given = [(tag, x) for tag, x in dots if len(x) and tag != "stringsAsFactors"]
    given = [(tag, as_data_frame(x) if len(x.dim or ()) == 2 else x) for tag, x in given]
    if not (parts := [(tag, x) for tag, x in given if height(x)]):
        return given[0][1] if given else table([])
    first = next((x for _, x in parts if is_frame(x)), None)
    if first is None:
        first = _first_row(parts[0][1])
    names = first.names or ()
    blocks = [_as_rows(x, names) for _, x in parts]
    in_tables = [is_frame(x) for _, x in parts]
    columns = [
        _below([block[i] for block in blocks], column, in_tables) for i, column in enumerate(first.data)
    ]
    rows: list[Any] = []
    is_counted = True
    for (tag, x), block in zip(parts, blocks, strict=True):
        plain_rows = list(range(1, height(block[0]) + 1))
        own = list(x.attrs.get("row.names", plain_rows))
        is_counted = is_counted and not tag and own == plain_rows
        if tag:
            rows += [f"{tag}.{row}" for row in own] if len(own) > 1 else [tag]
        else:
            rows += [row + len(rows) for row in own] if is_counted or x.kind != "list" else own
    if len({*map(str, rows)}) < len(rows) or any(isinstance(row, str) for row in rows):
        rows = make_unique(rows, "")
    has_none = is_counted or first.inherits("tbl_df", DATA_TABLE)
    return rebuilt(first, zip(names, columns, strict=True), None if has_none else tuple(rows))


@builtin("cbind.data.frame", keeps_names=True)
def bound_columns(dots: Dots, stringsAsFactors: Any = False, deparsed: Any = None) -> Vector:
    return frame_of(dots, deparsed, bool(stringsAsFactors))


@hook("bind", "data.frame")
def _bind(axis: int, dots: Dots, deparsed: Any) -> Vector:
    options = {name: x for name, x in dots if name in ("stringsAsFactors", "row.names", "fill", "use.names")}
    kept = [each for each in labelled(dots, deparsed) if each[0] not in options]
    given, codes = [Named(name, x) for name, _, x in kept], [code for _, code, _ in kept]
    if next(x for _, x in given if is_frame(x)).inherits(DATA_TABLE):
        if axis:
            return call("data_table", *given, deparsed=codes, **options)
        return call("rbindlist", Vector("list", [x for _, x in given]), **{"use.names": True} | options)
    return (
        call("data_frame", *given, check_names=False, deparsed=codes, **options) if axis else bound_rows(dots)
    )


@hook("Ops", "data.frame")
def _operate(symbol: str, a: Vector, b: Vector | None) -> Vector:
    frame = a if is_frame(a) or b is None else b
    n, width = height(frame), len(frame)

    def by_column(side: Vector | None) -> Sequence[Any]:
        if side is None or (len(side) == 1 and side.kind != "list"):
            return [side] * width
        if is_frame(side) and (height(side), len(side)) != (n, width):
            raise RError(f"`{symbol}` only defined for equally-sized data frames")
        if side.kind == "list":
            return list(recycled(side.data, width))
        if not len(side) or side.inherits("ts") or element_attrs(side):
            raise Unsupported(f"`{symbol}` of a data frame and a {classes_of(side)[0]} has no equivalent.")
        return matrix_columns(Vector(side.kind, recycled(side.data, n * width), {"dim": (n, width)}))

    columns = [operate(symbol, x, y) for x, y in zip(by_column(a), by_column(b), strict=True)]
    rows = frame.attrs["row.names"]
    if symbol in (*COMPARISONS, "&", "|", "!"):
        labels = (None if isinstance(rows, range) else tuple(map(str, rows)), frame.names)
        return stacked(columns).with_attrs(dim=(n, width), dimnames=labels)
    return table(zip(frame.names or (), columns, strict=True), rows, DATA_TABLE * frame.inherits(DATA_TABLE))
