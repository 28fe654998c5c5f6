"""Vectors and lists from their parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NULL,
    Vector,
    checked_length,
    coerced,
    gaps_of,
    is_null,
    method_for,
    text,
    texts,
)
from pyfcstops.runtime._vectors._common import SECONDS, common_kind, whole


def named_items(x: Vector) -> Dots:
    return list(map(Named, whole(x).names or [None] * len(x), x.data))


def _is_list(x: Any) -> bool:
    return isinstance(x, Vector) and x.kind == "list"


def _leaves(value: Any, recursive: bool) -> Iterator[Vector]:
    if recursive and _is_list(value):
        for item in whole(value).data:
            yield from _leaves(item, True)
    else:
        yield whole(value) if isinstance(value, Vector) else Vector("list", [value])


def _labels(items: Dots, recursive: bool) -> list[tuple[str | None, bool]]:
    """The name of each element, and whether it counts among those that an outer name has to number."""
    labels: list[tuple[str | None, bool]] = []
    for tag, value in items:
        if recursive and _is_list(value):
            inner = _labels(named_items(value), True)
        else:
            part = next(_leaves(value, False))
            inner = [(name, True) for name in part.names or [""] * len(part)]
        if tag:
            is_single = sum(counts for _, counts in inner) == 1
            inner = [
                (f"{tag}.{name or 'NA'}" if name != "" else tag if is_single else f"{tag}{i}", False)
                for i, (name, _) in enumerate(inner, 1)
            ]
        labels += inner
    return labels


def _joined(items: Dots, recursive: bool = False, use_names: bool = True) -> Vector:
    parts = [leaf for _, value in items for leaf in _leaves(value, recursive)]
    if (kind := common_kind(parts)) == "NULL":
        return NULL
    data = np.concatenate([coerced(part, kind).data for part in parts])
    is_named = any(tag for tag, _ in items) or any(part.names for part in parts)
    labels = _labels(items, recursive) if use_names and (is_named or recursive) else []
    names = tuple(name for name, _ in labels)
    return Vector(kind, data, {"names": names if names and (is_named or any(names)) else None})


def with_all_levels(joined: Vector, parts: list[Any]) -> Vector:
    """Factors alone make a factor, of all their levels."""
    if not parts or not all(isinstance(part, Vector) and part.inherits("factor") for part in parts):
        return joined
    levels = tuple(dict.fromkeys(level for part in parts for level in part.attrs["levels"]))
    codes = {level: i for i, level in enumerate(levels, 1)}
    data = [codes.get(word, MISSING_NUMBER) for part in parts for word in texts(part)]
    return Vector("integer", data, {"names": joined.names, "levels": levels, "class": ("factor",)})


def _like(first: Vector, value: Vector) -> Vector:
    """The value in the unit of `first`, which is a date or another class of elements."""
    if value.attrs.get("class") == first.attrs["class"] or gaps_of(value).all():
        return value
    if first.inherits("Date", "POSIXct") and value.kind == "character":
        if convert := method_for("as_element", first):
            return convert(first, value).with_attrs(names=value.names)
    raise Unsupported(f"A {first.attrs['class'][0]} can only be combined with others. Convert them first.")


@builtin("c", keeps_names=True)
def c(dots: Dots, recursive: Any = False, use_names: Any = True) -> Vector:
    first = dots[0].value if dots else NULL
    if not isinstance(first, Vector) or not (attrs := element_attrs(first)):
        return _joined(dots, bool(recursive), bool(use_names))
    parts = [value for _, value in dots if not is_null(value)]
    if first.inherits("factor"):
        joined = with_all_levels(_joined(dots, True, bool(use_names)), parts)
        is_same = all(element_attrs(part) == attrs for part in parts)
        return joined.with_attrs(attrs) if is_same else joined
    dots = [Named(name, _like(first, value)) for name, value in dots]
    if first.inherits("difftime") and any(
        part.attrs.get("units") not in (None, attrs["units"]) for part in parts
    ):
        attrs["units"] = "secs"
        dots = [
            Named(name, Vector("double", x.data * SECONDS[x.attrs.get("units", "secs")], x.attrs))
            for name, x in dots
        ]
    if any(part.attrs.get("tzone") != attrs.get("tzone") for part in parts):
        attrs["tzone"] = None
    return _joined(dots, False, bool(use_names)).with_attrs(attrs)


def combined(*parts: Any) -> Vector:
    return c([Named(None, part) for part in parts])


@builtin("list", keeps_names=True)
def list_(dots: Dots) -> Vector:
    names = tuple(name or "" for name, _ in dots)
    return Vector("list", [value for _, value in dots], {"names": names if any(names) else None})


@builtin("unlist")
def unlist(x: Any, recursive: Any = True, use_names: Any = True) -> Any:
    if not _is_list(x):
        return x
    joined = _joined(named_items(x), bool(recursive), bool(use_names))
    return with_all_levels(joined, list(_leaves(x, True)) if recursive else list(x.data))


@builtin("append")
def append(x: Any, values: Any, after: Vector | None = None) -> Vector:
    if after is None or float(after) >= len(whole(x)):
        return combined(x, values)
    if not (place := checked_length(float(after))):
        return combined(values, x)
    return combined(taken(x, np.arange(place)), values, taken(x, np.arange(place, len(x))))


@builtin("replace")
def replace(x: Vector, list_: Vector, values: Any) -> Vector:
    return method_for("[<-", x)(x, [list_], values)


@builtin("modifyList", "utils")
def modify_list(x: Vector, val: Vector) -> Vector:
    if not _is_list(x) or not _is_list(val):
        raise RError("two lists are needed")
    for name, value in named_items(val):
        if name:
            old = x[[name]] if name in (x.names or ()) else NULL
            x = x.at[[name]].set(modify_list(old, value) if _is_list(old) and _is_list(value) else value)
    return x


@builtin("vector")
def vector(mode: Any = "logical", length: Any = 0) -> Vector:
    kind: Any = "double" if text(mode) == "numeric" else text(mode)
    blanks = {"logical": 0, "integer": 0, "double": 0, "character": "", "list": NULL}
    if kind not in blanks:
        raise Unsupported(f"A vector of mode {kind!r} has no equivalent.")
    return taken(Vector(kind, [blanks[kind]]), np.zeros(checked_length(float(length)), int))


for _mode in ("numeric", "double", "character", "logical", "integer"):
    builtin(_mode)((lambda mode: lambda length=0: vector(Vector("character", [mode]), length))(_mode))


@builtin("ifelse")
def ifelse(test: Vector, yes: Any, no: Any) -> Vector:
    if test.kind == "list" or test.inherits("factor"):
        raise Unsupported("The test of ifelse() must be a logical vector.")
    test = coerced(test, "logical")
    sides = [
        (whole(side), mask) for side, mask in ((yes, test.data == 1), (no, test.data == 0)) if mask.any()
    ]
    kind = common_kind([side for side, _ in sides], "logical")
    data = coerced(test, kind).data.copy()
    for side, mask in sides:
        if side.kind == "NULL":
            raise RError("replacement has length zero")
        filled = side if len(side) else taken(side, np.array([-1]))
        data[mask] = recycled(coerced(filled, kind).data, len(test))[mask]
    return Vector(kind, data, test.attrs)
