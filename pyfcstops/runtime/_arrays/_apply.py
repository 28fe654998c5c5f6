"""Calling a function on each element, margin or group, and simplifying the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arrays._factors import cells_of, members
from pyfcstops.runtime._arrays._shapes import (
    Labels,
    as_matrix,
    axes_of,
    bare,
    labels_of,
    shaped,
)
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import (
    Dots,
    Function,
    Named,
    as_function,
    builtin,
    call,
    spelling,
)
from pyfcstops.runtime._indexing import taken, with_subset
from pyfcstops.runtime._values import (
    KINDS,
    NA,
    NULL,
    NUMBERS,
    Kind,
    Vector,
    coerced,
    r_list,
)
from pyfcstops.runtime._vectors._combining import named_items, with_all_levels
from pyfcstops.runtime._vectors._common import AXES, joined, whole
from pyfcstops.runtime._vectors._types import as_list


def called(function: Function, given: Sequence[tuple[str | None, Any]], deparsed: Any = None) -> Any:
    """The names come in R's spelling, which most of the runtime's functions do not expect."""
    if function.name and not function.keeps_names:
        given = [(name and spelling(name), value) for name, value in given]
    return function.apply(given, deparsed if function.keeps_names else None)


def with_arguments(FUN: Any, dots: Dots, *codes: str) -> Callable[..., Any]:
    """The `codes` are R's for the values, from which ``cbind`` and ``data.frame`` take names."""
    function, deparsed = as_function(FUN), codes if codes and not dots else None
    return lambda *values: called(function, [*((None, value) for value in values), *dots], deparsed)


def elements(x: Any) -> list[Any]:
    if whole(x).inherits("POSIXlt"):
        raise Unsupported("The elements of a POSIXlt have no equivalent. Use as.POSIXct first.")
    return list(as_list(x).data)


def _own_names(x: Vector) -> Labels:
    """Texts without names are their own."""
    return x.names or (tuple(x.data) if x.kind == "character" else None)


def as_parts(results: Sequence[Any]) -> list[Vector]:
    return [whole(each) if isinstance(each, Vector) else Vector("list", [each]) for each in results]


def _unlisted(parts: Sequence[Vector]) -> Vector:
    """Of all classes only that of factors is kept, if all are."""
    return with_all_levels(joined(parts), list(parts))


def simplified(results: Sequence[Any], names: Labels, simplify: Any = True) -> Vector:
    """A vector or a matrix if the results are equally long, else their list."""
    is_array = isinstance(simplify, Vector) and simplify.data.tolist() == ["array"]
    parts = as_parts(results) if is_array or simplify else []
    if len({len(part) for part in parts}) != 1 or not len(parts[0]):
        return r_list(results, {"names": names})
    if len(parts[0]) == 1:
        inner = [(part.names or ("",))[0] for part in parts]
        both = [
            f"{a}.{b}" if a and b else a or b for a, b in zip(names or [""] * len(parts), inner, strict=True)
        ]
        return _unlisted(parts).with_attrs(names=tuple(both) if any(inner) else names)
    values, first = bare(_unlisted(parts)), parts[0]
    if is_array and first.dim and all(part.dim == first.dim for part in parts):
        return shaped(
            values.kind, values.data.reshape((*first.dim, -1), order="F"), (*labels_of(first), names)
        )
    return shaped(values.kind, values.data.reshape((len(first), -1), order="F"), (first.names, names))


@builtin("lapply", keeps_names=True)
def lapply(X: Vector, FUN: Any, dots: Dots) -> Vector:
    X = call("as_list", whole(X))
    return r_list(map(with_arguments(FUN, dots, "X[[i]]"), elements(X)), {"names": X.names})


@builtin("sapply", keeps_names=True)
def sapply(X: Vector, FUN: Any, dots: Dots, simplify: Any = True, USE_NAMES: Any = True) -> Vector:
    results = lapply(X, FUN, dots)
    return simplified(list(results.data), results.names or (_own_names(X) if USE_NAMES else None), simplify)


def _fitting(results: Vector, kind: Kind, size: int) -> Vector:
    """The elements of results that must each be of this length, and of this kind or a lesser number."""
    parts = as_parts(list(results.data))
    allowed = KINDS[1 : KINDS.index(kind) + 1] if kind in NUMBERS else (kind,)
    for part in parts:
        if len(part) != size or part.kind not in allowed:
            raise RError(f"values must be type '{kind}' and length {size}, not '{part.kind}' and {len(part)}")
    return coerced(joined(parts), kind)


@builtin("vapply", keeps_names=True)
def vapply(X: Vector, FUN: Any, FUN_VALUE: Vector, dots: Dots, USE_NAMES: Any = True) -> Vector:
    if FUN_VALUE.dim:
        raise Unsupported("vapply() with an array for `FUN.VALUE` has no equivalent.")
    results = lapply(X, FUN, dots)
    values = _fitting(results, FUN_VALUE.kind, len(FUN_VALUE))
    names = (results.names or _own_names(X)) if USE_NAMES else None
    if len(FUN_VALUE) == 1:
        return values.with_attrs(names=names)
    rows = (FUN_VALUE.names or (results.data[0].names if len(results) else None)) if USE_NAMES else None
    return shaped(values.kind, values.data.reshape((len(FUN_VALUE), len(results)), order="F"), (rows, names))


@builtin("mapply", keeps_names=True)
def mapply(FUN: Any, dots: Dots, MoreArgs: Any = NULL, SIMPLIFY: Any = True, USE_NAMES: Any = True) -> Vector:
    function, columns = as_function(FUN), [(name, elements(value)) for name, value in dots]
    lengths = [len(items) for _, items in columns]
    size = max(lengths, default=0) if all(lengths) else 0
    if size and any(size % length for length in lengths):
        _warn(f"{where()}longer argument not a multiple of length of shorter")
    results = [
        called(
            function, [*((name, items[i % len(items)]) for name, items in columns), *arguments_of(MoreArgs)]
        )
        for i in range(size)
    ]
    names = _own_names(dots[0].value) if USE_NAMES and size else None
    return simplified(results, names and (*names, *[None] * (size - len(names))), SIMPLIFY)


@builtin("Map", keeps_names=True)
def map_in_step(f: Any, dots: Dots, MoreArgs: Any = NULL, USE_NAMES: Any = True) -> Vector:
    return mapply(f, dots, MoreArgs, False, USE_NAMES)


def arguments_of(values: Vector) -> Dots:
    if whole(values).kind not in ("list", "NULL"):
        raise RError("the arguments must be a list")
    return [Named(name or None, value) for name, value in named_items(values)]


@builtin("apply", keeps_names=True)
def apply(X: Vector, MARGIN: Vector, FUN: Any, dots: Dots, simplify: Any = True) -> Vector:
    axes, function = axes_of(X, MARGIN), with_arguments(FUN, dots)
    X = as_matrix(X) if X.inherits("data.frame") else X
    cells, labels = X.data.reshape(X.dim or -1, order="F"), labels_of(X)
    others = [axis for axis in range(cells.ndim) if axis not in axes]
    inner, outer = (tuple(cells.shape[axis] for axis in side) for side in (others, axes))
    if not math.prod(outer):
        raise Unsupported("apply() over a margin without elements has no equivalent.")
    slices = cells.transpose([*others, *axes]).reshape((*inner, math.prod(outer)), order="F")
    inner_labels, outer_labels = ([labels[axis] for axis in side] for side in (others, axes))
    results = [
        function(_vector_or_array(Vector(X.kind, part), inner, inner_labels))
        for part in np.moveaxis(slices, -1, 0)
    ]
    is_atomic = isinstance(results[0], Vector) and results[0].kind != "list"
    parts = as_parts(results) if is_atomic and simplify else []
    if len({len(part) for part in parts}) != 1:
        return _vector_or_array(r_list(results), outer, outer_labels)
    values, first = _unlisted(parts), parts[0]
    if len(first) <= 1:
        return _vector_or_array(values, outer, outer_labels) if len(first) else values
    rows = first.names if all(part.names == first.names for part in parts) else None
    return _vector_or_array(values, (len(first), *outer), [rows, *outer_labels])


def _vector_or_array(values: Vector, sizes: tuple[int, ...], labels: Sequence[Labels]) -> Vector:
    if len(sizes) < 2:
        return values.with_attrs(names=labels[0] if labels else None)
    values = bare(values)
    return shaped(values.kind, values.data.reshape(sizes, order="F"), labels)


@builtin("tapply", keeps_names=True)
def tapply(X: Vector, INDEX: Vector, FUN: Any, dots: Dots, default: Any = NA, simplify: Any = True) -> Vector:
    cells, levels = cells_of(list(INDEX.data) if whole(INDEX).kind == "list" else [INDEX])
    if whole(X).inherits("data.frame"):
        raise Unsupported("tapply() takes a vector, not a data frame.")
    if len(cells) != len(X):
        raise RError("arguments must have same length")
    sizes, function = tuple(map(len, levels)), with_arguments(FUN, dots)
    groups = members(cells, math.prod(sizes))
    results = [function(taken(X, places)) for places in groups if len(places)]
    if simplify and all(isinstance(each, Vector) and len(each) == 1 for each in results):
        values, blank = joined(results), NULL if any(each.kind == "list" for each in results) else default
    else:
        values, blank = r_list(results), NULL
    result = r_list([NULL] * len(groups)) if blank is NULL else taken(blank, np.zeros(len(groups), int))
    result = with_subset(result, [Vector("logical", [len(places) > 0 for places in groups])], values)
    return result.with_attrs(
        {AXES: INDEX.names if INDEX.kind == "list" else None}, dim=sizes, dimnames=tuple(levels)
    )


@builtin("ave", "stats")
def ave(x: Vector, dots: Dots, FUN: Any = "mean") -> Vector:
    if whole(x).inherits("data.frame"):
        raise Unsupported("ave() takes a vector, not a data frame.")
    if not dots:
        return with_subset(x, [None], as_function(FUN)(x))
    groups = [each for _, value in dots for each in (value.data if whole(value).kind == "list" else [value])]
    cells, levels = cells_of(groups)
    result = x
    for places in members(np.resize(cells, len(x)), math.prod(map(len, levels))):
        if len(places):
            result = with_subset(result, [Vector("integer", places + 1)], as_function(FUN)(taken(x, places)))
    return result


def _register_purrr(suffix: str, kind: Kind) -> None:
    def mapped(inputs: list[Vector], f: Any, dots: Dots) -> Vector:
        if not isinstance(f, Function):
            raise Unsupported("purrr's functions take a function here, as in `function(x) x + 1`.")
        if len({len(each) for each in inputs}) > 1:
            raise Unsupported("The inputs of purrr's functions must have the same length.")
        results = r_list(map(with_arguments(f, dots), *map(elements, inputs)))
        return (results if kind == "list" else _purrr_vector(results, kind)).with_attrs(names=inputs[0].names)

    builtin(f"map{suffix}", "purrr", keeps_names=True)(lambda _x, _f, dots: mapped([_x], _f, dots))
    builtin(f"map2{suffix}", "purrr", keeps_names=True)(lambda _x, _y, _f, dots: mapped([_x, _y], _f, dots))


def _purrr_vector(results: Vector, kind: Kind) -> Vector:
    try:
        return _fitting(results, kind, 1)
    except RError as error:  # what purrr converts depends on its version
        raise Unsupported(f"{error.message}.") from None


for _suffix, _kind in zip(("_lgl", "_int", "_dbl", "_chr", ""), KINDS[1:], strict=True):
    _register_purrr(_suffix, _kind)
