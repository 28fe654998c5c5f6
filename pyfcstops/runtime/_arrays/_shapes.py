"""Making arrays, and their dimensions and names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import builtin, call, generic, hook, method
from pyfcstops.runtime._indexing import Indices, subset, taken
from pyfcstops.runtime._values import (
    NA,
    NULL,
    NUMBERS,
    Kind,
    Vector,
    checked_length,
    classes_of,
    gaps_of,
    is_null,
    numbers,
    r_list,
    texts,
)
from pyfcstops.runtime._vectors._common import AXES, joined, whole

Labels = tuple[Any, ...] | None


def bare(x: Any) -> Vector:
    """The elements without attributes. Those of a factor are its labels."""
    return Vector("character", texts(x)) if whole(x).inherits("factor") else Vector(x.kind, x.data)


def grid(x: Vector) -> np.ndarray:
    """The elements in their shape. A vector is one column."""
    return x.data.reshape(x.dim if len(x.dim or ()) > 1 else (len(x), 1), order="F")


def shaped(kind: Kind, cells: np.ndarray, labels: Sequence[Labels] = ()) -> Vector:
    names = tuple(each or None for each in labels) if any(labels) else None
    return Vector(kind, cells, {"dim": cells.shape, "dimnames": names})


def shape_of(x: Any) -> tuple[int, ...] | None:
    if not isinstance(x, Vector):
        raise Unsupported(f"The dimensions of a {classes_of(x)[0]} have no equivalent.")
    if x.inherits("data.frame"):
        return len(x.attrs["row.names"]), len(x)
    return x.dim


def labels_of(x: Vector) -> tuple[Labels, ...]:
    """One entry for each dimension."""
    if x.inherits("data.frame"):
        return tuple(map(str, x.attrs["row.names"])), x.names or ()
    return x.attrs.get("dimnames", (None,) * len(x.dim or ()))


def _sizes(dim: Vector) -> tuple[int, ...]:
    sizes = tuple(map(checked_length, numbers(dim).tolist()))
    checked_length(math.prod(sizes))
    return sizes


def _filled(data: Vector, size: int) -> Vector:
    if whole(data).kind == "NULL":
        raise RError("'data' must be of a vector type, was 'NULL'")
    return taken(bare(data), np.arange(size) % max(len(data), 1))


@builtin("matrix")
def matrix(
    data: Any = NA, nrow: Any = None, ncol: Any = None, byrow: Any = False, dimnames: Any = NULL
) -> Vector:
    n = len(whole(data))
    rows, columns = (None if size is None else _sizes(size)[0] for size in (nrow, ncol))
    if rows is None:
        rows = n if columns is None else math.ceil(n / max(columns, 1))
    columns = (1 if nrow is None else math.ceil(n / max(rows, 1))) if columns is None else columns
    if n > 1 and (rows * columns % n or rows * columns < n):
        _warn(f"{where()}data length [{n}] does not fit a matrix of {rows} x {columns}")
    values = _filled(data, checked_length(rows * columns))
    cells = values.data.reshape((rows, columns), order="C" if byrow else "F")
    return with_dimnames(shaped(values.kind, cells), dimnames)


@builtin("array")
def array(data: Any = NA, dim: Any = None, dimnames: Any = NULL) -> Vector:
    sizes = (len(data),) if dim is None else _sizes(dim)
    return with_dimnames(_filled(data, math.prod(sizes)).with_attrs(dim=sizes), dimnames)


@builtin("dim")
def dim(x: Any) -> Vector:
    return NULL if (sizes := shape_of(x)) is None else Vector("integer", sizes)


@builtin("dim<-")
def with_dim(x: Vector, value: Vector) -> Vector:
    sizes = None if is_null(value) else _sizes(value)
    if sizes and math.prod(sizes) != len(whole(x)):
        raise RError(f"dims [product {math.prod(sizes)}] do not match the length of object [{len(x)}]")
    if x.inherits("data.frame") or (x.inherits("ts") and (sizes or (len(x),))[0] != len(grid(x))):
        raise Unsupported("A data frame or a series cannot be given these dimensions. Use matrix().")
    return x.with_attrs({AXES: None}, dim=sizes, dimnames=None, names=None if sizes else x.attrs.get("names"))


@builtin("dimnames")
def dimnames(x: Vector) -> Vector:
    if not x.inherits("data.frame") and "dimnames" not in x.attrs:
        return NULL
    rows, *others = (NULL if each is None else Vector("character", each) for each in labels_of(x))
    return r_list([NULL if x.inherits("data.table") else rows, *others], {"names": x.attrs.get(AXES)})


@builtin("dimnames<-")
def with_dimnames(x: Vector, value: Vector) -> Vector:
    if not len(value) and not x.inherits("data.frame"):
        return x.with_attrs({AXES: None}, dimnames=None)
    if value.kind != "list" or len(value) > len(shape_of(x) or ()):
        raise RError("'dimnames' must be a list with one element for each dimension")
    for axis in range(len(shape_of(x) or ())):
        x = _with_labels(x, axis, value.data[axis] if axis < len(value) else NULL)
    return x.with_attrs({AXES: value.names if "dimnames" in x.attrs else None})


def _with_labels(x: Vector, axis: int, value: Vector) -> Vector:
    sizes, words = shape_of(x) or (), tuple(texts(value)) or None
    if x.inherits("data.frame") and axis:
        return call("with_names", x, value)
    if axis >= len(sizes):
        if words:
            raise RError("attempt to set names on a dimension that the object does not have")
        return x
    if words and len(words) != sizes[axis]:
        raise RError(f"length of 'dimnames' [{axis + 1}] not equal to array extent")
    if x.inherits("data.frame"):
        if words and (None in words or len(set(words)) < len(words)):
            raise RError("duplicate or missing 'row.names' are not allowed")
        is_counted = value.kind == "integer" and "class" not in value.attrs
        rows = tuple(map(int, value.data)) if is_counted else words
        return x.with_attrs({"row.names": rows or range(1, sizes[0] + 1)})
    if value.inherits("Date", "POSIXct"):  # an array takes the numbers behind them
        words = tuple(texts(bare(value)))
    labels = (*labels_of(x)[:axis], words, *labels_of(x)[axis + 1 :])
    return x.with_attrs(dimnames=labels if any(labels) else None)


def _register_axis(axis: int, count: str, names: str) -> None:
    def size(x: Any) -> Vector:
        return NULL if (sizes := shape_of(x)) is None else taken(Vector("integer", sizes), np.array([axis]))

    def size_as_column(x: Any) -> Vector:
        sizes = shape_of(x) or (len(whole(x)),)
        return Vector("integer", [(*sizes, 1)[axis]])

    def labels(x: Vector) -> Vector:
        words = (*labels_of(x), None, None)[axis]
        return NULL if words is None else Vector("character", words)

    builtin(count)(size)
    builtin(count.upper())(size_as_column)
    for name in names.split():
        builtin(name)(labels)
        builtin(f"{name}<-")(lambda x, value: _with_labels(x, axis, value))


_register_axis(0, "nrow", "rownames row.names")
_register_axis(1, "ncol", "colnames")
builtin("is.matrix")(lambda x: isinstance(x, Vector) and len(x.dim or ()) == 2)
builtin("is.array")(lambda x: isinstance(x, Vector) and x.dim is not None)
generic("t as.matrix")


@method("as.matrix", "default")
def as_matrix(x: Vector) -> Vector:
    if whole(x).inherits("data.frame"):
        return _of_frame(x)
    if len(x.dim or ()) == 2:
        return x
    values = _filled(x, len(x))
    return shaped(values.kind, grid(values), (x.names if len(x.dim or ()) < 2 else None, None))


def _column_texts(column: Vector) -> Vector:
    if column.kind in ("character", "logical") or column.inherits("factor"):
        return Vector("character", texts(column))
    return Vector("character", np.where(gaps_of(column), None, call("format", column).data))


def _of_frame(x: Vector) -> Vector:
    rows, columns, names = x.attrs["row.names"], list[Any](x.data), []
    for name, column in zip(x.names or (), columns, strict=True):
        if column.kind == "list":
            raise Unsupported("A data frame with a list for a column cannot be made a matrix.")
        width = grid(column).shape[1]
        inner = (*labels_of(column), None, None)[1] or range(1, width + 1)
        names += [name] if width == 1 else [f"{name}.{each}" for each in inner]
    if not len(rows):
        columns = [Vector("logical", ())]
    elif any(c.kind not in NUMBERS or c.inherits("factor", "Date", "POSIXct", "difftime") for c in columns):
        columns = [_column_texts(column) for column in columns]
    values = joined(columns or [Vector("logical", ())])
    is_automatic = (isinstance(rows, range) and rows == range(1, len(rows) + 1)) or x.inherits("data.table")
    cells = values.data.reshape((len(rows), len(names)), order="F")
    return shaped(values.kind, cells, (None if is_automatic else labels_of(x)[0], tuple(names)))


@builtin("data.matrix")
def data_matrix(frame: Vector) -> Vector:
    if not frame.inherits("data.frame"):
        return as_matrix(frame)
    coded = (call("factor", c) if c.kind == "character" else c for c in list[Any](frame.data))
    columns = [Vector("integer" if c.kind == "logical" else c.kind, c.data) for c in coded]
    return _of_frame(Vector("list", columns, frame.attrs))


@method("t", "default")
def transposed(x: Vector) -> Vector:
    x = as_matrix(x) if whole(x).inherits("data.frame") else x
    if len(x.dim or ()) > 2 or x.kind == "NULL":
        raise RError("argument is not a matrix")
    labels = labels_of(x) if len(x.dim or ()) == 2 else (x.names, None)
    axes = (*x.attrs[AXES], "")[1::-1] if AXES in x.attrs else None
    others = {} if x.inherits("ts") else x.attrs | {"names": None, "dimnames": None, AXES: axes}
    turned = shaped(x.kind, grid(x).T, labels[::-1])
    return Vector(x.kind, turned.data, others | turned.attrs)


@builtin("aperm")
def aperm(a: Vector, perm: Any = None) -> Vector:
    if whole(a).dim is None or "class" in a.attrs:
        raise Unsupported("aperm() takes only a plain array.")
    cells, labels = a.data.reshape(a.dim, order="F"), labels_of(a)
    if sorted(axes := list(range(cells.ndim))[::-1] if is_null(perm) else axes_of(a, perm)) != list(
        range(cells.ndim)
    ):
        raise RError("invalid 'perm' argument")
    titles = tuple(a.attrs[AXES][axis] for axis in axes) if AXES in a.attrs else None
    return shaped(a.kind, cells.transpose(axes), [labels[axis] for axis in axes]).with_attrs({AXES: titles})


@builtin("arrayInd")
def array_ind(ind: Vector, _dim: Vector) -> Vector:
    sizes = np.array(_sizes(_dim))
    return shaped("integer", (numbers(ind)[:, None] - 1) // np.cumprod([1, *sizes[:-1]]) % sizes + 1)


@builtin("drop")
def drop(x: Vector) -> Vector:
    if x.dim is None or 1 not in x.dim:
        return x
    kept, labels = [axis for axis, size in enumerate(x.dim) if size != 1], labels_of(x)
    if len(kept) > 1:
        cells = shaped(x.kind, grid(x).squeeze(), [labels[axis] for axis in kept])
        return x.with_attrs({AXES: None, "dimnames": None} | cells.attrs)
    names = [labels[axis] for axis in kept] or [each for each in labels if each]
    return x.with_attrs({AXES: None}, dim=None, dimnames=None, names=names[0] if len(names) == 1 else None)


@hook("[", "array")
def _part(x: Vector, indices: Indices, drop: bool = True) -> Vector:
    """Several elements of an array of one dimension are one too, and an array from a table is a table."""
    part = subset(x, indices, drop)
    if len(x.dim or ()) == 1 and len(part) > 1 and part.dim is None:
        part = part.with_attrs(names=None, dim=(len(part),), dimnames=part.names and (part.names,))
    if len(part.dim or ()) == len(x.dim or ()):
        part = part.with_attrs({AXES: x.attrs.get(AXES)})
    return part.with_attrs({"class": ("table",)}) if part.dim and x.inherits("table") else part


def spread(values: Vector, sizes: Sequence[int], axes: Sequence[int]) -> Vector:
    """An array of these sizes, in which the values run along the `axes` and repeat along the others."""
    order = [*axes, *(axis for axis in range(len(sizes)) if axis not in axes)]
    cells = recycled(values.data, math.prod(sizes)).reshape([sizes[axis] for axis in order], order="F")
    return shaped(values.kind, cells.transpose(np.argsort(order)))


def axes_of(x: Vector, margin: Vector) -> list[int]:
    """R's ``MARGIN``, counted from 0."""
    if shape_of(x) is None:
        raise RError("dim(X) must have a positive length")
    if margin.kind not in NUMBERS or (margin.data < 1).any():
        raise Unsupported("A margin must be given by the numbers of its dimensions.")
    if (margin.data > len(shape_of(x) or ())).any():
        raise RError("'MARGIN' does not match dim(X)")
    return [int(axis) - 1 for axis in margin.data]
