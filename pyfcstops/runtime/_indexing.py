"""``x[i]`` and ``x[[i]]``, and assignments to them, for vectors, lists and arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import colon, recycled
from pyfcstops.runtime._errors import RError, Unsupported, running, where
from pyfcstops.runtime._functions import OPERATORS, Dots, Function, builtin, hook
from pyfcstops.runtime._values import (
    KINDS,
    MISSING_NUMBER,
    NULL,
    NUMBERS,
    Vector,
    as_r,
    checked_length,
    coerced,
    gaps_of,
    method_for,
    objects,
    texts,
)

Indices = list[Vector | None]
#: What the elements of a factor, a date or a duration take along.
ELEMENT_ATTRS = ("class", "levels", "tzone", "units")
_ELEMENT_CLASSES = ("factor", "Date", "POSIXct", "difftime")


def element_attrs(x: Vector) -> dict[str, Any]:
    keeps = x.inherits(*_ELEMENT_CLASSES) or x.attrs.get(".elementwise")
    return {name: x.attrs[name] for name in (*ELEMENT_ATTRS, ".elementwise") if keeps and name in x.attrs}


def positions(index: Vector | None, size: int, names: Sequence[Any] | None = None) -> np.ndarray:
    """The places, from 0, that an index picks among `size`. They may lie past the end; -1 is ``NA`` or no such name."""
    if index is None:
        return np.arange(size)
    if not isinstance(index, Vector) or index.kind == "list":
        raise RError("invalid subscript type")
    if index.kind in ("character", "NULL"):
        places = {name: i for i, name in reversed(list(enumerate(names or ()))) if name}
        return np.array([places.get(name, -1) for name in index.data], np.int64)
    if index.kind == "logical":
        flags = recycled(index.data, max(size, len(index)) if len(index) else 0)
        return np.where(np.isnan(flags), -1, np.arange(len(flags)))[flags != 0]
    values = np.trunc(index.data)
    if (values < 0).any():
        if not (values <= 0).all():
            raise RError("only 0's may be mixed with negative subscripts")
        return np.setdiff1d(np.arange(size), -values - 1).astype(np.int64)
    return np.where(np.isfinite(values), np.minimum(values, 2**53), 0)[values != 0].astype(np.int64) - 1


def _blank(kind: str, n: int) -> np.ndarray:
    return np.full(n, MISSING_NUMBER) if kind in NUMBERS else objects([NULL if kind == "list" else None] * n)


def taken(x: Vector, places: np.ndarray) -> Vector:
    """The elements at these places from 0, with their names and class. Outside the vector they are ``NA``."""
    is_inside = (places >= 0) & (places < len(x))
    if is_inside.all():
        data = x.data[places]
    else:
        data = _blank(x.kind, len(places))
        data[is_inside] = x.data[places[is_inside]]
    known = x.names
    names = None if known is None else tuple(known[i] if 0 <= i < len(x) else None for i in places.tolist())
    return Vector(x.kind, data, {"names": names, **element_attrs(x)})


def _cells(x: Vector, indices: Indices) -> tuple[np.ndarray, list[np.ndarray]]:
    """The places of the cells of an array, by columns, and those along each dimension."""
    if x.dim is None or len(indices) != len(x.dim):
        raise RError("incorrect number of dimensions")
    names, picks = x.attrs.get("dimnames", [None] * len(x.dim)), []
    for index, size, labels in zip(indices, x.dim, names, strict=True):
        picks.append(places := positions(index, size, labels))
        is_text = index is not None and index.kind == "character"
        is_long = index is not None and index.kind == "logical" and len(index) > size
        if (places >= size).any() or (is_text and (places < 0).any()) or is_long:
            raise RError("subscript out of bounds")
    grids = np.meshgrid(*picks, indexing="ij")
    flat = sum(grid * stride for grid, stride in zip(grids, np.cumprod([1, *x.dim]), strict=False))
    return np.where(np.min(grids, axis=0) < 0, -1, flat).ravel(order="F"), picks


def _flat_places(x: Vector, index: Vector | None) -> np.ndarray:
    """Of one index, which may be a matrix with a row for each cell."""
    if (
        isinstance(index, Vector)
        and x.dim
        and index.kind != "logical"
        and (index.dim or ())[1:] == (len(x.dim),)
    ):
        rows = index.data.reshape(index.dim or -1, order="F")
        cells = [_cells(x, [Vector(index.kind, [each]) for each in row])[0] for row in rows]
        return np.concatenate([np.empty(0, np.int64), *cells])
    return positions(index, len(x), x.names)


@hook("[", "default")
def subset(x: Vector, indices: Indices, drop: bool = True) -> Vector:
    if x.kind == "NULL" or (len(indices) == 1 and indices[0] is None):
        return x
    if len(indices) == 1:
        _require_all_fields(x, indices[0])
        part = taken(x, _flat_places(x, indices[0]))
        if len(x.dim or ()) != 1 or len(part) < 2:
            return part
        shape = {"names": None, "dim": (len(part),), "dimnames": part.names and (part.names,)}
        return part.with_attrs(x.attrs if x.inherits("table") else {}, **shape)
    places, picks = _cells(x, indices)
    sizes = [len(each) for each in picks]
    names = [
        None
        if labels is None or not len(each)
        else tuple(labels[i] if i >= 0 else None for i in each.tolist())
        for labels, each in zip(x.attrs.get("dimnames", [None] * len(picks)), picks, strict=True)
    ]
    kept = [axis for axis, size in enumerate(sizes) if size != 1 or not drop]
    cells = taken(Vector(x.kind, x.data, element_attrs(x)), places)
    if len(kept) > 1:
        has_names = any(names[axis] for axis in kept)
        labels = tuple(names[axis] for axis in kept) if has_names else None
        return cells.with_attrs(dim=tuple(sizes[axis] for axis in kept), dimnames=labels)
    candidates = [names[axis] for axis in kept] if kept else [labels for labels in names if labels]
    return cells.with_attrs(names=candidates[0] if len(candidates) == 1 else None)


def _require_all_fields(x: Vector, index: Vector | None) -> None:
    """R's model has other fields than ours, and in other places."""
    if ".absent" not in x.attrs or index is None:
        return
    if index.kind == "character":
        is_same = {*index.data} <= {*(x.names or ()), *x.attrs[".absent"]}
    else:
        is_same = (
            index.kind != "logical" and ((index.data > 0) & (index.data <= x.attrs.get(".ordered", 0))).all()
        )
    if not is_same:
        raise Unsupported(
            f"This part of an object of class {x.attrs['class'][0]} has no equivalent. Use `$`."
        )


def _one_place(x: Vector, indices: Indices) -> int:
    if any(index is None or len(index) != 1 for index in indices):
        if x.kind == "list" and len(indices) == 1 and indices[0] is not None and len(indices[0]):
            raise Unsupported("`[[` with a path of indices has no equivalent. Use one `[[` for each.")
        raise RError("`[[` needs exactly one index")
    exact = [
        coerced(index, "integer") if index.kind == "logical" else index
        for index in indices
        if index is not None
    ]
    places = positions(exact[0], len(x), x.names) if len(exact) == 1 else _cells(x, [*exact])[0]
    if len(places) != 1:
        raise RError("`[[` needs exactly one element")
    return int(places[0])


@hook("[[", "default")
def element(x: Vector, indices: Indices) -> Any:
    if x.kind == "NULL":
        return NULL
    _require_all_fields(x, indices[0])
    place = _one_place(x, indices)
    is_text = indices[0] is not None and indices[0].kind == "character"
    if place >= len(x) or (place < 0 and is_text and x.kind != "list"):
        raise RError("subscript out of bounds")
    one = taken(x, np.array([place]))
    return one.data[0] if x.kind == "list" else one.with_attrs(names=None)


def _fitting(x: Vector, value: Any) -> Vector:
    """The value as elements of `x`: for a factor its codes, and for dates what their "as_element" hook says."""
    if not isinstance(value, Vector):
        return Vector("list", [value])
    if x.inherits("factor"):
        codes = {level: i for i, level in enumerate(x.attrs["levels"], 1)}
        if any(word is not None and word not in codes for word in texts(value)):
            _warn(f"{where()}invalid factor level, NA generated")
        return Vector("integer", [codes.get(word, MISSING_NUMBER) for word in texts(value)])
    convert = method_for("as_element", x)
    return convert(x, value) if convert else value


def _placed(x: Vector, indices: Indices) -> tuple[Vector, np.ndarray]:
    """The vector, grown to hold what the indices pick, and those places."""
    if len(indices) > 1:
        return x, _cells(x, indices)[0]
    index, names = indices[0], x.names
    places, size = _flat_places(x, index), len(x)
    if index is not None and index.kind == "character" and index.dim is None:
        new = list(dict.fromkeys(name for name, place in zip(index.data, places, strict=True) if place < 0))
        names = (*(names or [""] * size), *new)
        places, size = positions(index, size, names), len(names)
    elif index is not None:
        size = checked_length(max(size, places.max(initial=-1) + 1, len(index) * (index.kind == "logical")))
        names = names and (*names, *[""] * (size - len(x)))
    if size == len(x):
        return x, places
    if "tsp" in x.attrs:
        raise RError("only replacement of elements is allowed")
    attrs = x.attrs | {"names": names, "dim": None, "dimnames": None}
    return Vector(x.kind, np.concatenate([x.data, _blank(x.kind, size - len(x))]), attrs), places


def _without(x: Vector, places: np.ndarray) -> Vector:
    kept = taken(x, np.setdiff1d(np.arange(len(x)), places))
    gone = tuple((x.names or ())[i] for i in places if 0 <= i < len(x.names or ()))
    absent = {".absent": (*x.attrs[".absent"], *gone), ".ordered": None} if ".absent" in x.attrs else {}
    return Vector("list", kept.data, x.attrs | {"names": kept.names, "dim": None, "dimnames": None} | absent)


@hook("[<-", "default")
def with_subset(x: Vector, indices: Indices, value: Any) -> Vector:
    value = _fitting(x, value)
    if value.kind == "NULL" and x.kind == "list" and len(indices) == 1:
        grown, places = _placed(x, indices)
        return _without(grown, places)
    if not len(value) and x.kind == "NULL":
        return x
    kind = max(x.kind, value.kind, key=KINDS.index)
    x, places = _placed(coerced(x, kind), indices)
    if len(places) and not len(value):
        raise RError("replacement has length zero")
    if (places < 0).any() and len(value) > 1:
        raise RError("NAs are not allowed in subscripted assignments")
    if len(places) % max(len(value), 1):
        message = "number of items to replace is not a multiple of replacement length"
        if len(indices) > 1:
            raise RError(message)
        _warn(where() + message)
    data = x.data.copy()
    data[places[places >= 0]] = recycled(coerced(value, kind).data, len(places))[places >= 0]
    return Vector(kind, data, x.attrs)


@hook("[[<-", "default")
def with_element(x: Vector, indices: Indices, value: Any) -> Vector:
    if any(index is not None and index.kind != "character" and gaps_of(index).any() for index in indices):
        raise RError("`[[` cannot assign to a missing index")
    is_vector = isinstance(value, Vector)
    if x.kind in ("list", "NULL"):
        x = coerced(x, "list")
        place = _one_place(x, indices)
        if is_vector and value.kind == "NULL":
            return _without(x, np.array([place])) if len(x) else x
    elif is_vector and value.kind != "list":
        if len(value) != 1:
            raise RError("`[[` on a vector takes one value")
        _one_place(x, indices)
        return with_subset(x, indices, value)
    return with_subset(coerced(x, "list"), indices, Vector("list", [value]))


def _indices(key: Any) -> tuple[str, Indices]:
    """Python's subscript as R's brackets and indices."""

    def one(index: Any) -> Vector | None:
        if not isinstance(index, slice):
            return as_r(index)
        if index.step is not None or (index.start is None) != (index.stop is None):
            raise RError("a slice is R's from:to, so it needs both ends and takes no step")
        return None if index.start is None else colon(as_r(index.start), as_r(index.stop))

    parts = key if isinstance(key, list | tuple) else [key]
    return "[[" if isinstance(key, list) else "[", [one(index) for index in parts]


@hook("index", "default")
def _index(x: Vector, key: Any) -> Any:
    brackets, indices = _indices(key)
    return method_for(brackets, x)(x, indices)


@hook("at", "default")
@dataclass(frozen=True)
class _Place:
    """A part of a vector that is about to get another value."""

    x: Vector
    key: Any = None

    def __getitem__(self, key: Any) -> _Place:
        return _Place(self.x, key)

    def set(self, value: Any) -> Vector:
        with running("`[<-`"):
            brackets, indices = _indices(self.key)
            return method_for(f"{brackets}<-", self.x)(self.x, indices, as_r(value))


@builtin("extract")
def extract(x: Vector, dots: Dots, drop: Vector | None = None) -> Any:
    """R's ``x[i, j, drop = FALSE]``. An index that is left empty is ``...``."""
    indices = [None if index is ... else index for _, index in dots]
    return method_for("[", x)(x, indices, **({} if drop is None else {"drop": bool(drop)}))


@builtin("with_field")
def with_field(x: Vector, name: Vector, value: Any) -> Vector:
    """`x` after R's ``x$name <- value``, which makes a list of a vector."""
    owner = x if x.kind == "list" else coerced(x, "list")
    return method_for("[[<-", owner)(owner, [name], value)


OPERATORS["["] = Function(extract, "[")
OPERATORS["[["] = Function(lambda x, dots: method_for("[[", x)(x, [index for _, index in dots]), "[[")
