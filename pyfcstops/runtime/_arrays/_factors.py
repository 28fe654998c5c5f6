"""Factors, and counting and splitting by them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._arrays._binding import argument_names
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin, call, generic, method
from pyfcstops.runtime._indexing import taken
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NA,
    NULL,
    Vector,
    checked_length,
    choice,
    collation_key,
    is_null,
    is_true_nan,
    method_for,
    numbers,
    r_list,
    texts,
)
from pyfcstops.runtime._vectors._common import AXES, whole


def _of_codes(codes: np.ndarray, levels: Sequence[Any], is_ordered: bool = False) -> Vector:
    """The codes count from 0, and -1 is ``NA``."""
    attrs = {"levels": tuple(levels), "class": ("ordered",) * is_ordered + ("factor",)}
    return Vector("integer", np.where(codes < 0, MISSING_NUMBER, codes + 1), attrs)


def _codes(f: Vector) -> np.ndarray:
    return np.nan_to_num(f.data).astype(np.int64) - 1


def _places(words: Sequence[Any], levels: Sequence[Any]) -> np.ndarray:
    places = {level: i for i, level in enumerate(levels)}
    return np.array([places.get(word, -1) for word in words], np.int64)


def _distinct(x: Vector) -> tuple[list[str | None], np.ndarray]:
    """The texts of the distinct values in order, and the place of each element among them."""
    if whole(x).kind == "list":
        raise Unsupported(
            "A list or a data frame cannot be made a factor. Take one column, with `[[` or `$`."
        )
    if x.kind in ("character", "NULL"):
        words = sorted(set[Any](x.data) - {None}, key=collation_key) + [None] * (None in x.data.tolist())
        return words, _places(x.data.tolist(), words)
    _, firsts, inverse = np.unique(x.data, return_index=True, return_inverse=True)
    if len(set(is_true_nan(x.data[np.isnan(x.data)]))) > 1:
        raise Unsupported("A factor cannot be made of both NA and NaN.")
    return texts(taken(x, firsts)), inverse


@builtin("factor")
def factor(
    x: Any = NULL, levels: Any = None, labels: Any = None, exclude: Any = NA, ordered: Any = None
) -> Vector:
    if levels is not None and levels.inherits("Date", "POSIXct"):
        raise Unsupported("Whether dates match as levels depends on R's version. Use as.character on them.")
    words, inverse = _distinct(x)
    excluded = set(texts(exclude))
    kept = [
        word for word in (dict.fromkeys(words) if levels is None else texts(levels)) if word not in excluded
    ]
    names = kept if labels is None else texts(labels)
    if len(names) != len(kept):
        if len(names) != 1:
            raise RError(f"invalid 'labels'; length {len(names)} should be 1 or {len(kept)}")
        names = [f"{names[0]}{i + 1}" for i in range(len(kept))]
    if len(set(kept)) < len(kept):
        raise (
            RError("a factor level is duplicated")
            if labels is None
            else Unsupported("A level is given twice.")
        )
    if None in names:
        raise Unsupported("NA as a level of a factor has no equivalent.")
    is_ordered = x.inherits("ordered") if ordered is None else bool(ordered)
    return _renamed(_of_codes(_places(words, kept)[inverse], kept, is_ordered), names).with_attrs(
        names=x.names
    )


def _renamed(f: Vector, names: Sequence[Any]) -> Vector:
    """Levels that get one name become one."""
    levels = tuple(name for name in dict.fromkeys(names) if name is not None)
    codes = np.append(_places(names, levels), -1)[_codes(f)]
    return Vector("integer", _of_codes(codes, levels).data, f.attrs | {"levels": levels})


@builtin("as.factor")
def as_factor(x: Vector) -> Vector:
    return x if whole(x).inherits("factor") else factor(x)


@builtin("ordered as.ordered")
def ordered(x: Vector, levels: Any = None, labels: Any = None) -> Vector:
    return factor(x, levels, labels, ordered=True)


builtin("is.factor")(lambda x: isinstance(x, Vector) and x.inherits("factor"))
builtin("is.ordered")(lambda x: isinstance(x, Vector) and x.inherits("ordered"))
builtin("levels")(lambda x: Vector("character", x.attrs["levels"]) if "levels" in x.attrs else NULL)
builtin("nlevels")(lambda x: Vector("integer", [len(x.attrs.get("levels", ()))]))


@builtin("levels<-")
def with_levels(x: Vector, value: Vector) -> Vector:
    if not x.inherits("factor") or value.kind == "list":
        raise Unsupported("Only a factor can be given levels, and only as a vector.")
    if len(value) < len(x.attrs["levels"]):
        raise RError("number of levels differs")
    return _renamed(x, texts(value))


@builtin("droplevels")
def droplevels(x: Vector) -> Vector:
    if x.inherits("data.frame"):
        return Vector("list", [factor(c) if c.inherits("factor") else c for c in list[Any](x.data)], x.attrs)
    if not x.inherits("factor"):
        raise RError("droplevels() needs a factor or a data frame")
    return factor(x)


@builtin("relevel", "stats")
def relevel(x: Vector, ref: Vector) -> Vector:
    if not x.inherits("factor") or x.inherits("ordered"):
        raise RError("'relevel' only for unordered factors")
    levels = Vector("character", x.attrs["levels"])
    first = texts(ref if ref.kind == "character" else levels[ref])
    if len(first) != 1 or first[0] not in x.attrs["levels"]:
        raise RError("'ref' must be an existing level")
    return factor(x, Vector("character", dict.fromkeys([*first, *levels.data])))


@builtin("reorder", "stats")
def reorder(
    x: Vector, X: Vector, FUN: Any = "mean", dots: Dots | None = None, decreasing: Any = False
) -> Vector:
    if any(name == "order" for name, _ in dots or ()):
        raise Unsupported("`order` of reorder() has no equivalent.")
    scores = call("tapply", X, x := as_factor(x), FUN, *(dots or ()))
    levels = Vector("character", x.attrs["levels"])[call("order", scores, decreasing=decreasing)]
    return factor(x, levels).with_attrs(scores=scores)


@builtin("gl")
def gl(n: Vector, k: Vector, length: Any = None, labels: Any = None, ordered: Any = False) -> Vector:
    size = checked_length(float(n) * float(k) if length is None else float(length))
    levels = [str(i + 1) for i in range(int(n))] if labels is None else texts(labels)
    return _of_codes(np.arange(size) // int(k) % int(n), levels, bool(ordered))


generic("cut split")


@method("cut", "numeric")
def cut(
    x: Vector,
    breaks: Vector,
    labels: Any = NULL,
    include_lowest: Any = False,
    right: Any = True,
    dig_lab: Any = 3,
    ordered_result: Any = False,
) -> Vector:
    if x.inherits("difftime"):
        raise Unsupported("cut() of durations has no equivalent. Use as.numeric first.")
    values, edges = numbers(x), np.sort(numbers(breaks)[~np.isnan(breaks.data)])
    if len(breaks) == 1:
        if not float(breaks) >= 2:
            raise RError("invalid number of intervals")
        low, high = np.nanmin(values), np.nanmax(values)
        margin = (high - low or abs(low) or 1) / 1000
        edges = np.linspace(low - margin * (low == high), high + margin * (low == high), int(breaks) + 1)
        edges[[0, -1]] = low - margin, high + margin
    if (edges[1:] == edges[:-1]).any():
        raise RError("'breaks' are not unique")
    codes, end = np.searchsorted(edges, values, "left" if right else "right") - 1, 0 if right else -1
    if include_lowest:
        codes[values == edges[end]] = 0 if right else len(edges) - 2
    names = _intervals(edges, int(dig_lab), bool(right), bool(include_lowest))
    f = _of_codes(np.where(codes < len(names), codes, -1), names, bool(ordered_result))
    if labels.kind == "logical" and not labels:
        return Vector("integer", f.data)
    if not is_null(labels) and len(labels) != len(names):
        raise RError("lengths of 'breaks' and 'labels' differ")
    return f if is_null(labels) else _renamed(f, texts(labels))


def _intervals(edges: np.ndarray, digits: int, is_right: bool, is_closed: bool) -> list[str]:
    """Their labels, with as many more digits as tell the edges apart."""
    for shown in range(digits, max(12, digits) + 1):
        words = [f"{edge + 0.0:.{shown}g}".replace("inf", "Inf") for edge in edges]
        if words[0] == "-Inf" and words[-1] == "Inf":  # R pads the infinite ones to one width
            words[-1] = " Inf"
        if len(set(words)) == len(words):
            names = [f"({a},{b}]" if is_right else f"[{a},{b})" for a, b in itertools.pairwise(words)]
            if is_closed:
                names[0 if is_right else -1] = f"[{names[0 if is_right else -1][1:-1]}]"
            return names
    return [f"Range_{i}" for i in range(1, len(edges))]


def cells_of(factors: Sequence[Vector]) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """The cell of each element in the array of these factors, or -1, and the levels along each dimension."""
    if len({len(each) for each in factors}) != 1:
        raise RError("all arguments must have the same length")
    factors = [as_factor(each) for each in factors]
    levels, codes = [each.attrs["levels"] for each in factors], np.array([_codes(each) for each in factors])
    checked_length(math.prod(map(len, levels)))
    strides = np.cumprod([1, *map(len, levels[:-1])])
    return np.where((codes < 0).any(0), -1, strides @ codes), levels


def members(cells: np.ndarray, count: int) -> list[np.ndarray]:
    """The places of the elements in each cell."""
    order = np.argsort(cells, kind="stable")
    return np.split(order, np.searchsorted(cells[order], np.arange(count)))[1:]


def _crossed(factors: Sequence[Vector], sep: str, drop: bool) -> Vector:
    size = max(map(len, factors))
    cells, levels = cells_of([taken(as_factor(f), recycled(np.arange(len(f)), size)) for f in factors])
    names = [sep.join(each[::-1]) for each in itertools.product(*levels[::-1])]
    if len(set(names)) < len(names):
        raise Unsupported("Two combinations of levels have the same name. Give another `sep`.")
    return factor(_of_codes(cells, names)) if drop else _of_codes(cells, names)


@builtin("interaction")
def interaction(dots: Dots, drop: Any = False, sep: Any = ".") -> Vector:
    if any(name == "lex_order" for name, _ in dots):
        raise Unsupported("`lex.order` of interaction() has no equivalent.")
    return _crossed(_variables(dots), sep.data[0], bool(drop))


def _variables(dots: Dots) -> list[Vector]:
    values = [whole(value) for _, value in dots]
    return list(values[0].data) if len(values) == 1 and values[0].kind == "list" else values


@method("split", "default")
def split(x: Vector, f: Vector, drop: Any = False, sep: Any = ".") -> Vector:
    groups = _crossed(list(f.data) if whole(f).kind == "list" else [f], sep.data[0], bool(drop))
    is_frame, levels = whole(x).inherits("data.frame"), groups.attrs["levels"]
    size = len(x.attrs["row.names"]) if is_frame else len(x)
    if size % max(len(groups), 1):
        _warn(f"{where()}data length is not a multiple of split variable")
    parts = [
        method_for("[", x)(x, [Vector("integer", places + 1), None], drop=False)
        if is_frame
        else taken(x, places)
        for places in members(recycled(_codes(groups), size), len(levels))
    ]
    return r_list(parts, {"names": levels})


@builtin("table", keeps_names=True)
def table(dots: Dots, useNA: Any = None, dnn: Any = None, deparsed: Any = None) -> Vector:
    if any(name in ("exclude", "deparse.level") for name, _ in dots):
        raise Unsupported("Of its options, table() takes `useNA` and `dnn`.")
    gaps, variables = choice(useNA, ("no", "ifany", "always")), _variables(dots)
    names = argument_names(dots, deparsed)
    if len(dots) == 1 and dots[0].value.kind == "list":
        names = list(dots[0].value.names or (f"{names[0]}.{i + 1}" for i in range(len(variables))))
    factors = []
    for x in variables:
        if x.kind == "double" and gaps == "no":
            x = Vector(x.kind, np.where(np.isnan(x.data), MISSING_NUMBER, x.data), x.attrs)
        codes, levels = _codes(f := as_factor(x)), f.attrs["levels"]
        if gaps == "always" or (gaps == "ifany" and (codes < 0).any()):
            f = _of_codes(np.where(codes < 0, len(levels), codes), (*levels, None))
        factors.append(f)
    cells, labels = cells_of(factors)
    sizes = tuple(map(len, labels))
    attrs = {"dim": sizes, "dimnames": tuple(each or None for each in labels), "class": ("table",)}
    counts = np.bincount(cells[cells >= 0], minlength=math.prod(sizes))
    return Vector("integer", counts, attrs | {AXES: tuple(names if dnn is None else texts(dnn))})


@builtin("tabulate")
def tabulate(bin: Vector, nbins: Any = None) -> Vector:
    values = np.nan_to_num(bin.data if bin.inherits("factor") else numbers(bin)).astype(np.int64)
    size = checked_length(values.max(initial=1) if nbins is None else float(nbins))
    return Vector("integer", np.bincount(values[(values > 0) & (values <= size)] - 1, minlength=size))
