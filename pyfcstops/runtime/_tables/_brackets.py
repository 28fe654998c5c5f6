"""Parts of a data frame, and assignments to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import call, hook, method
from pyfcstops.runtime._indexing import Indices, element, element_attrs, positions, taken
from pyfcstops.runtime._tables._common import (
    DATA_TABLE,
    as_text,
    cut,
    height,
    is_frame,
    make_unique,
    pairs_of,
    rebuilt,
    rows_at,
    stretched,
)
from pyfcstops.runtime._tables._frames import matrix_columns
from pyfcstops.runtime._values import NA, Vector, coerced, gaps_of, is_null, method_for, texts


def _row_places(x: Vector, index: Vector | None) -> np.ndarray:
    if index is None or index.kind != "character":
        is_flag = index is not None and index.kind == "logical" and x.inherits(DATA_TABLE)
        places = positions(index, height(x))
        return places[places >= 0] if is_flag else places
    if x.inherits(DATA_TABLE):
        raise Unsupported("A data.table cannot be indexed by its key. Compare the column instead.")
    names = [str(row) for row in x.attrs["row.names"]]
    places = positions(index, len(names), names)
    for i in np.flatnonzero(places < 0):  # a row's name may be abbreviated
        longer = [k for k, name in enumerate(names) if index.data[i] and name.startswith(index.data[i])]
        places[i] = longer[0] if len(longer) == 1 else -1
    return places


def columns_at(x: Vector, index: Vector | None) -> Vector:
    places, pairs = positions(index, len(x), x.names), pairs_of(x)
    if ((places < 0) | (places >= len(x))).any():
        raise RError("undefined columns selected")
    names = [pairs[i][0] for i in places]
    names = names if index is None or x.inherits("tbl_df", DATA_TABLE) else make_unique(names)
    return rebuilt(x, zip(names, x.data[places], strict=True), x.attrs["row.names"])


@hook("[", "data.frame")
def part(x: Vector, indices: Indices, drop: bool | None = None) -> Any:
    if len(indices) > 2:
        raise RError("incorrect number of dimensions")
    if len(indices) == 1 and indices[0] is not None and len(indices[0].dim or ()) == 2:
        if x.inherits("tbl_df", DATA_TABLE) and (x.inherits(DATA_TABLE) or len(x) > 1):
            raise Unsupported("Only a plain data frame can be indexed by a matrix.")
        return call("as_matrix", x)[indices[0]]
    if indices[0] is None and indices[-1] is None and x.inherits(DATA_TABLE):
        return x
    if len(indices) == 1 and not x.inherits(DATA_TABLE):
        return columns_at(x, indices[0])
    rows, columns = (*indices, None)[:2]
    picked = columns_at(x, columns)
    drops = not x.inherits(DATA_TABLE) and (not x.inherits("tbl_df") if drop is None else drop)
    if drops and len(picked) == 1:
        return picked.data[0] if rows is None else cut(picked.data[0], _row_places(x, rows))
    picked = picked if rows is None else rows_at(picked, _row_places(x, rows), keeps_numbers=True)
    is_list = drop and drops and height(picked) == 1 and not x.inherits("tbl_df")
    return Vector("list", picked.data, {"names": picked.names}) if is_list else picked


@hook("[[", "data.frame")
def cell(x: Vector, indices: Indices) -> Any:
    if len(indices) != 2:
        return element(x, indices)
    return element(element(x, indices[1:]), [Vector("integer", _row_places(x, indices[0]) + 1)])


def _column_targets(x: Vector, index: Vector | None) -> tuple[list[int], list[str]]:
    """The places of the columns that are assigned to, and all names with those of new ones."""
    names = list(x.names or ())
    if index is not None and gaps_of(index).any():
        raise RError("missing values are not allowed in subscripted assignments of data frames")
    if index is not None and index.kind == "character":
        names += [name for name in dict.fromkeys(index.data) if name not in names]
    places = positions(index, len(x), names).tolist()
    if (new := sorted(i for i in places if i >= len(names))) != list(
        range(len(names), len(names) + len(new))
    ):
        raise RError("new columns would leave holes after existing columns")
    return places, names + [f"V{i + 1}" for i in new]


def _with_columns(x: Vector, places: list[int], names: list[str], values: list[Any]) -> Vector:
    columns = dict(enumerate(x.data))
    n = (
        height(x)
        if len(x) or height(x) or not x.inherits(DATA_TABLE)
        else max(map(height, values), default=0)
    )
    for place, value in zip(places, values, strict=True):
        if is_null(value):
            columns.pop(place, None)
            continue
        if not n and len(value) and not x.inherits("tbl_df", DATA_TABLE):
            raise RError(f"replacement has {height(value)} rows, data has 0")
        value = stretched(value, n, only_single=x.inherits("tbl_df", DATA_TABLE))
        columns[place] = (
            value if value.kind == "list" or x.inherits("tbl_df") else value.with_attrs(names=None)
        )
    rows = x.attrs["row.names"] if n == height(x) else None
    return rebuilt(x, [(names[i], columns[i]) for i in sorted(columns)], rows)


def changed(column: Vector, places: np.ndarray, value: Vector, keeps_kind: bool = False) -> Vector:
    """The column with other values in these rows. That of a data.table `keeps_kind`, and gains levels."""
    if keeps_kind and column.inherits("factor") and (value.kind == "character" or value.inherits("factor")):
        levels = dict.fromkeys((*column.attrs["levels"], *filter(None, texts(value))))
        column = column.with_attrs(levels=tuple(levels))
    elif keeps_kind and column.kind != "list":
        value = as_text(value) if value.inherits("factor") and column.kind == "character" else value
        value = value if element_attrs(column) and value.kind == "character" else coerced(value, column.kind)
    indices = [Vector("integer", places + 1), *[None] * (len(column.dim or ()) == 2)]
    return method_for("[<-", column)(column, indices, value)


def _with_cells(x: Vector, flags: Vector, value: Vector) -> Vector:
    if flags.kind != "logical" or flags.dim != (height(x), len(x)):
        raise Unsupported("A matrix that picks cells of a data frame must be logical, and of its size.")
    picks = [np.flatnonzero(each.data == 1) for each in matrix_columns(flags)]
    ends = np.cumsum([len(each) for each in picks])
    values = stretched(value.with_attrs(dim=None, dimnames=None), int(ends[-1]))
    pairs = [
        (name, changed(column, rows, taken(values, np.arange(end - len(rows), end))) if len(rows) else column)
        for (name, column), rows, end in zip(pairs_of(x), picks, ends, strict=True)
    ]
    return rebuilt(x, pairs, x.attrs["row.names"])


def _grown(x: Vector, index: Vector) -> tuple[Vector, np.ndarray]:
    """The table with the new rows that the index asks for, and the places that it picks."""
    if gaps_of(index).any() and not (index.kind == "logical" and x.inherits("tbl_df", DATA_TABLE)):
        raise RError("missing values are not allowed in subscripted assignments of data frames")
    if index.kind != "character" and ((places := positions(index, height(x))) < height(x)).all():
        return x, places[places >= 0]
    rows = list(x.attrs["row.names"])
    if index.kind == "character":
        rows = list(dict.fromkeys([*map(str, rows), *index.data]))
    places = positions(index, height(x), rows if index.kind == "character" else None)
    more = range(len(rows) + 1, places.max(initial=0) + 2) if len(places) else ()
    rows += map(str, more) if rows and isinstance(rows[0], str) else more
    if len(rows) > height(x):
        if any(column.inherits("ts") for column in x.data):
            raise RError("a column that is a ts cannot grow")
        is_counted = rows == list(range(1, len(rows) + 1))
        names = make_unique(rows) if len({*rows}) < len(rows) else rows
        x = rebuilt(
            x,
            pairs_of(rows_at(x, np.arange(len(rows)))),
            range(1, len(rows) + 1) if is_counted else tuple(names),
        )
    return x, places[places >= 0]


@hook("[<-", "data.frame")
def with_part(x: Vector, indices: Indices, value: Vector) -> Vector:
    if len(indices) > 2:
        raise RError("incorrect number of subscripts")
    if len(indices) == 1 and indices[0] is not None and len(indices[0].dim or ()) == 2:
        return _with_cells(x, indices[0], value)
    padded: Indices = [*indices, None] if x.inherits(DATA_TABLE) else [None, *indices][-2:]
    rows, index = padded[:2]
    places, names = _column_targets(x, index)
    x, picks = (x, np.arange(height(x))) if rows is None else _grown(x, rows)
    if not places or (rows is not None and not len(picks) and len(names) == len(x)):
        return x
    if ".absent" in value.attrs:
        raise Unsupported("A model or a forecast cannot be put into a data frame. Take a part, with `$`.")
    if value.kind == "list" and len(value):
        values = list(recycled(value.data, len(places)))
        if value.names and (index is None or index.kind != "character"):
            for place, name in zip(places, value.names, strict=False):
                names[place] = name if place >= len(x) else names[place]
    elif len(places) == 1 or len(value) <= 1:
        values = [value] * len(places)
    else:
        cells = as_text(value) if value.inherits("factor") else Vector(value.kind, value.data)
        size = (len(picks), len(places))
        values = matrix_columns(stretched(cells, size[0] * size[1]).with_attrs(dim=size))
    if rows is not None:
        old = [
            x.data[i] if i < len(x) else cut(new.with_attrs(names=None), np.full(height(x), -1))
            for i, new in zip(places, values, strict=True)
        ]
        values = [
            changed(column, picks, stretched(new, len(picks)), x.inherits(DATA_TABLE))
            for column, new in zip(old, values, strict=True)
        ]
    return _with_columns(x, places, names, values)


@hook("[[<-", "data.frame")
def with_column(x: Vector, indices: Indices, value: Any) -> Vector:
    if any(index is None or len(index) != 1 for index in indices):
        raise RError("only a single element should be replaced")
    if len(indices) > 1:
        return with_part(x, indices, value)
    if x.inherits(DATA_TABLE) and is_frame(value) and len(value) == 1:
        value = value.data[0]
    return _with_columns(x, *_column_targets(x, indices[0]), [NA if value is None else value])


def _end(is_head: bool) -> Any:
    def rows(x: Vector, n: Any = 6) -> Vector:
        if len(n) != 1:
            raise Unsupported("`n` must be one number for a data frame.")
        size, wanted = height(x), float(n)
        count = int(max(size + wanted, 0) if wanted < 0 else min(wanted, size))
        return rows_at(x, np.arange(count) + (0 if is_head else size - count), keeps_numbers=True)

    return rows


method("head", "data.frame")(_end(True))
method("tail", "data.frame")(_end(False))
