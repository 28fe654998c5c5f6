"""Sequences, repetitions, and the ends and differences of a vector."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import colon, recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, call, generic, lenient, method
from pyfcstops.runtime._indexing import element_attrs, taken
from pyfcstops.runtime._values import NA, Vector, as_r, checked_length, coerced, is_null, numbers
from pyfcstops.runtime._vectors._common import atomic, whole
from pyfcstops.runtime._vectors._types import length

generic("seq", first="from_")
generic("rep diff")
generic("head tail", "utils")


def _count(n: float) -> Vector:
    return Vector("integer", np.arange(1, checked_length(n) + 1))


builtin("seq_len")(lambda length_out: _count(float(length_out[1])))
builtin("seq_along")(lambda along_with: _count(float(length(along_with))))


def _finite(x: Vector | None) -> Any:
    if x is not None and (element_attrs(x) or x.kind == "list"):
        raise Unsupported("A sequence of dates must start `from` a date.")
    if x is not None and not math.isfinite(float(x)):
        raise RError("the ends and the step of a sequence must be finite numbers")
    return None if x is None else float(x)


def _stepped(first: float, last: float, step: float) -> np.ndarray:
    if first == last:
        return np.array([first])
    if not step or (last - first) / step < 0:
        raise RError("wrong sign in 'by' argument")
    if abs(last - first) / max(abs(first), abs(last)) < 100 * 2**-52:
        return np.array([first])
    values = first + np.arange(checked_length((last - first) / step + 1e-10) + 1) * step
    return np.minimum(values, last) if step > 0 else np.maximum(values, last)


@builtin("seq.int")
@method("seq", "default")
def seq(
    from_: Any = None, to: Any = None, by: Any = None, length_out: Any = None, along_with: Any = None
) -> Vector:
    size = length(along_with) if along_with is not None else None if is_null(length_out) else length_out[1]
    if from_ is not None and to is None and by is None and size is None:
        is_end = len(whole(from_)) == 1 and from_.kind in ("integer", "double") and not element_attrs(from_)
        return colon(as_r(1), from_) if is_end else _count(len(from_))
    first, last, step = map(_finite, (from_, to, by))
    if size is None:
        first, last = (1.0 if end is None else end for end in (first, last))
        if step is None:
            return colon(as_r(first), as_r(last))
        is_whole = all(x is not None and x.kind == "integer" for x in (from_, to, by))
        return Vector("integer" if is_whole else "double", _stepped(first, last, step))
    if None not in (first, last, step):
        raise RError("too many arguments")
    steps = np.arange(checked_length(math.ceil(float(size)) if float(size) >= 0 else -1))
    if first is not None and last is not None:
        values = np.linspace(first, last, len(steps))
    elif last is not None:
        values = last - steps[::-1] * (1.0 if step is None else step)
    else:
        values = (1.0 if first is None else first) + steps * (1.0 if step is None else step)
    is_whole = None in (first, last) and all(x is None or x.kind == "integer" for x in (from_, to, by))
    return Vector("integer" if is_whole or not len(values) else "double", values)


@method("rep", "default")
def rep(x: Vector, times: Any = 1, length_out: Any = NA, each: Any = 1) -> Vector:
    size, each = (float(value[1]) if len(value) else math.nan for value in (length_out, each))
    each = 1 if math.isnan(each) else checked_length(each)
    places = np.arange(checked_length(len(whole(x)) * each)) // max(each, 1)
    if not math.isnan(size):
        return taken(
            x, recycled(places if len(places) else np.array([-1]), checked_length(size) * (x.kind != "NULL"))
        )
    counts = np.trunc(coerced(times, "double").data)
    if len(x) and (len(counts) not in (1, len(places)) or not (counts >= 0).all()):
        raise RError("invalid 'times' argument")
    if len(counts) == 1 or not len(x):
        return taken(x, recycled(places, checked_length(len(places) * counts.sum())))
    checked_length(counts.sum())
    return taken(x, np.repeat(places, counts.astype(int)))


builtin("rep_len")(lambda x, length_out: rep(x, as_r(1), length_out, as_r(1)).with_attrs(names=None))
builtin("rep.int")(lambda x, times: rep(x, times, NA, as_r(1)).with_attrs(names=None))


def _end(x: Vector, n: Vector, is_tail: bool) -> Vector:
    sizes = (len(x.attrs["row.names"]), len(x)) if whole(x).inherits("data.frame") else x.dim or (len(x),)
    if not 0 < len(n) <= len(sizes) or np.isnan(numbers(n)).all():
        raise RError("invalid 'n'")
    indices: list[Any] = [...] * len(sizes)
    for axis, (size, wanted) in enumerate(zip(sizes, n.data, strict=False)):
        if not math.isnan(wanted):
            kept = max(size + wanted, 0) if wanted < 0 else min(wanted, size)
            indices[axis] = (
                range(size - math.ceil(kept) + 1, size + 1) if is_tail else range(1, int(kept) + 1)
            )
    if len(sizes) == 1:
        return x[indices[0]]
    if is_tail and x.dim:
        if len(n) > 1 or len(sizes) > 2:
            raise Unsupported("tail() of an array takes only the last rows of a matrix.")
        rows, columns = x.attrs.get("dimnames", (None, None))
        labels = [f"[{i},]".rjust(len(str(sizes[0])) + 3) for i in range(1, sizes[0] + 1)]
        x = x.with_attrs(dimnames=(rows or tuple(labels), columns))
    return call("extract", x, *indices, drop=False)


@method("head", "default")
@lenient
def head(x: Vector, n: Any = 6) -> Vector:
    if isinstance(x, Vector) and ".absent" in x.attrs:  # a model, whose fields are read by name
        return x.with_attrs({".ordered": None})
    return _end(x, n, is_tail=False)


@method("tail", "default")
def tail(x: Vector, n: Any = 6) -> Vector:
    return _end(x, n, is_tail=True)


@method("diff", "default")
@lenient
def diff(x: Vector, lag: Any = 1, differences: Any = 1) -> Vector:
    if not (float(lag) >= 1 and float(differences) >= 1):
        raise RError("'lag' and 'differences' must be integers >= 1")
    if atomic(x).inherits("factor") or float(lag) % 1 or float(differences) % 1:
        raise Unsupported("diff() takes numbers or dates, and whole numbers for `lag` and `differences`.")
    is_matrix, step = len(x.dim or ()) == 2, int(lag)
    size = (x.dim or ())[0] if is_matrix else len(x)
    if step * int(differences) >= size:
        return x[0] - x[0] if x.inherits("Date", "POSIXct") else x[0]
    for _ in range(int(differences)):
        ends = (range(step + 1, size + 1), range(1, size - step + 1))
        later, earlier = (
            call("extract", x, rows, ..., drop=False) if is_matrix else x[rows] for rows in ends
        )
        x, size = later - earlier, size - step
    return x
