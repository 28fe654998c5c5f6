"""Sorting, matching and finding elements."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call, generic, method
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NA,
    NULL,
    NUMBERS,
    NA_integer_,
    Vector,
    as_r,
    choice,
    coerced,
    collation_key,
    gaps_of,
    is_true_nan,
    numbers,
    r_list,
    texts,
)
from pyfcstops.runtime._vectors._combining import combined
from pyfcstops.runtime._vectors._common import atomic, common_kind, flags, whole

generic("sort rev unique duplicated")


def sort_keys(x: Vector, by_bytes: bool = False) -> np.ndarray:
    """Numbers that sort as the elements do, with NaN for ``NA``."""
    if atomic(x).kind != "character":
        return np.asarray(x.data, float)
    words = sorted({*x.data} - {None}, key=None if by_bytes else collation_key)
    ranks = {word: i for i, word in enumerate(words)}
    return np.array([ranks.get(word, np.nan) for word in x.data], float)


@builtin("order")
def order(dots: Dots, na_last: Any = True, decreasing: Any = False, method: Vector | None = None) -> Vector:
    by_bytes = choice(method, ("auto", "shell", "radix", "quick")) == "radix"
    keys = [sort_keys(value, by_bytes) for _, value in dots] or [np.empty(0)]
    if len({len(key) for key in keys}) > 1:
        raise RError("argument lengths differ")
    signs = recycled(np.array([-1 if each else 1 for each in np.ravel(decreasing)]), len(keys))
    drops = np.isnan(float(na_last))
    gap_sign = 1 if drops or na_last else -1
    columns = [
        part for key, sign in zip(keys, signs, strict=True) for part in (gap_sign * np.isnan(key), sign * key)
    ]
    places = np.lexsort(columns[::-1])
    return Vector("integer", (places[~np.isnan(keys)[:, places].any(axis=0)] if drops else places) + 1)


@method("sort", "default")
def sort(x: Vector, decreasing: Any = False, na_last: Any = NA, method: Vector | None = None) -> Vector:
    return x[order([Named(None, x)], na_last, decreasing, method)]


@builtin("is.unsorted")
def is_unsorted(x: Vector, na_rm: Any = False, strictly: Any = False) -> Any:
    keys = sort_keys(x)
    if len(keys) > 1 and np.isnan(keys).any() and not na_rm:
        return NA
    keys = keys[~np.isnan(keys)]
    return (keys[1:] <= keys[:-1] if strictly else keys[1:] < keys[:-1]).any()


@method("rev", "default")
def rev(x: Vector) -> Vector:
    if whole(x).inherits("data.frame"):  # a data.table would take the index for rows
        return Vector("list", x.data[::-1], x.attrs).with_attrs(names=(x.names or ())[::-1])
    return x[len(x) : 1] if len(x) else x


@builtin("rank")
def rank(x: Vector, na_last: Any = True, ties_method: Vector | None = None) -> Vector:
    ties: Any = choice(ties_method, ("average", "first", "last", "random", "max", "min"))
    if ties == "random" or texts(na_last) not in (["TRUE"], ["keep"]):
        raise Unsupported('rank() takes no random ties, and only TRUE or "keep" for `na.last`.')
    keys, step = sort_keys(x), -1 if ties == "last" else 1
    ranks = pd.Series(keys[::step]).rank(method="first" if ties == "last" else ties).to_numpy()[::step].copy()
    gaps = np.isnan(keys)
    ranks[gaps] = MISSING_NUMBER if na_last.kind == "character" else np.arange((~gaps).sum(), len(x)) + 1
    return Vector("double" if ties == "average" else "integer", ranks, {"names": x.names})


def _keys(x: Any) -> list[Hashable]:
    """Equal where the elements are."""
    if whole(x).kind == "list":
        return [(item.kind, repr(sorted(item.attrs.items())), *_keys(item)) for item in map(whole, x.data)]
    keys = x.data.tolist()
    if x.kind in NUMBERS:
        for i in np.flatnonzero(np.isnan(x.data)):
            keys[i] = "NaN" if x.kind == "double" and is_true_nan(x.data[i : i + 1])[0] else None
    return keys


def _rows(x: Vector) -> list[Hashable]:
    """The keys of the rows of a table or a matrix, and otherwise of the elements."""
    if x.inherits("data.frame"):
        return list(zip(*map(_rows, x.data), strict=True))
    keys, rows = _keys(x), (x.dim or (0,))[0]
    return [tuple(keys[i::rows]) for i in range(rows)] if x.dim else keys


@method("duplicated", "default")
def duplicated(x: Vector, incomparables: Any = False, fromLast: Any = False) -> Vector:
    if texts(as_r(incomparables)) != ["FALSE"]:
        raise Unsupported("`incomparables` has no equivalent.")
    keys = list(enumerate(_rows(x)))
    kept = {key: i for i, key in (keys if fromLast else keys[::-1])}
    return Vector("logical", [kept[key] != i for i, key in keys])


@builtin("anyDuplicated")
def any_duplicated(x: Vector) -> Vector:
    return Vector("integer", [*np.flatnonzero(call("duplicated", x).data) + 1, 0][:1])


@method("unique", "default")
def unique(x: Vector, incomparables: Any = False, fromLast: Any = False) -> Vector:
    is_new = ~duplicated(x, incomparables, fromLast)
    if x.inherits("data.frame") or len(x.dim or ()) > 1:
        return call("extract", x, is_new, ..., drop=False)
    attrs = {} if x.inherits("difftime") else element_attrs(x)
    return Vector(x.kind, x.data[is_new.data == 1], attrs)


def _comparable(x: Vector) -> Vector:
    if whole(x).kind == "list" and any(len(whole(item)) != 1 or item.kind == "list" for item in x.data):
        raise Unsupported("Only lists of single values can be matched. Take a column, or use unlist.")
    return Vector("character", texts(x)) if x.inherits("factor") else x


@builtin("match")
def match(x: Vector, table: Vector, nomatch: Any = NA_integer_) -> Vector:
    sides = [_comparable(x), _comparable(table)]
    kind = common_kind(sides)
    if kind in ("character", "list") and any(element_attrs(side) for side in sides):
        raise Unsupported("The versions of R differ in how they match dates with texts. Convert one side.")
    wanted, known = (_keys(coerced(side, "character" if kind == "list" else kind)) for side in sides)
    places, otherwise = dict(zip(known[::-1], range(len(known), 0, -1), strict=True)), float(nomatch)
    return Vector("integer", [places.get(key, otherwise) for key in wanted])


@builtin("is_in")
def is_in(x: Vector, table: Vector) -> Vector:
    """R's ``x %in% table``."""
    return Vector("logical", match(x, table, 0).data > 0)


builtin("is.element")(lambda el, table: is_in(el, table))


def _as_set(x: Vector) -> Vector:
    if "class" in whole(x).attrs and not x.inherits("ts", "factor"):
        raise Unsupported(f"The versions of R differ in sets of the class {x.attrs['class'][0]}. Use %in%.")
    return call("as_vector", x) if x.kind != "list" else x.with_attrs(names=None)


def _set_operation(name: str) -> Any:
    def apply(x: Vector, y: Vector) -> Vector:
        x, y = _as_set(x), _as_set(y)
        if name == "union":
            return unique(combined(x, y))
        if name == "setdiff":
            return unique(x[~is_in(x, y)])
        return NULL if "NULL" in (x.kind, y.kind) else combined(unique(x[is_in(x, y)]), y[0])

    return apply


for _name in ("union", "intersect", "setdiff"):
    builtin(_name)(_set_operation(_name))
builtin("setequal")(lambda x, y: bool(is_in(x, y).data.all() and is_in(y, x).data.all()))


def _found(x: Vector, places: np.ndarray) -> Vector:
    return Vector("integer", places + 1, {"names": x.names and tuple(x.names[i] for i in places)})


@builtin("which")
def which(x: Vector, arr_ind: Any = False) -> Vector:
    if x.kind != "logical":
        raise RError("argument to 'which' is not logical")
    places = np.flatnonzero(x.data == 1)
    if not arr_ind or not x.dim:
        return _found(x, places)
    cells = np.column_stack(np.unravel_index(places, x.dim, order="F"))
    rows = x.attrs.get("dimnames", [None])[0]
    columns = ("row", "col") if len(x.dim) == 2 else tuple(f"dim{i + 1}" for i in range(len(x.dim)))
    labels = (tuple(rows[i] for i in cells[:, 0]) or None if rows else None, columns)
    return Vector("integer", cells + 1, {"dim": cells.shape, "dimnames": labels})


def _which_extreme(pick: Any) -> Any:
    def find(x: Vector) -> Vector:
        values = coerced(whole(x), "double").data
        known = np.flatnonzero(~np.isnan(values))
        return _found(x, known[[pick(values[known])]] if len(known) else known)

    return find


builtin("which.min")(_which_extreme(np.argmin))
builtin("which.max")(_which_extreme(np.argmax))


@builtin("rle")
def rle(x: Vector) -> Vector:
    if x.attrs.keys() - {"names"}:
        raise RError("'x' must be a vector of an atomic type")
    gaps = gaps_of(atomic(x))
    ends = np.flatnonzero(np.append((x.data[1:] != x.data[:-1]) | gaps[1:], True)[: len(x)])
    names = x.names and (*(x.names[i + 1] for i in ends[:-1]), "")
    lengths = Vector("integer", np.diff(ends, prepend=-1), {"names": names})
    return r_list({"lengths": lengths, "values": taken(x, ends)}, {"class": ("rle",)})


@builtin("findInterval")
def find_interval(
    x: Vector, vec: Vector, rightmost_closed: Any = False, all_inside: Any = False, left_open: Any = False
) -> Vector:
    values, breaks = numbers(x), numbers(vec)
    if np.isnan(breaks).any() or (np.diff(breaks) < 0).any():
        raise RError("'vec' must be sorted non-decreasingly and not contain NAs")
    places = np.searchsorted(breaks, values, "left" if left_open else "right")
    if rightmost_closed and len(breaks):
        places += (values == breaks[0]) if left_open else -1 * (values == breaks[-1])
    return Vector(
        "integer", flags(places.clip(1, len(breaks) - 1) if all_inside else places, np.isnan(values))
    )
