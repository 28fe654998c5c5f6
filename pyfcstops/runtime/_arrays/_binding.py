"""``cbind`` and ``rbind``."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._arrays._shapes import grid, labels_of, shaped
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin
from pyfcstops.runtime._values import NULL, Vector, method_for
from pyfcstops.runtime._vectors._common import joined, whole

_SYMBOL = re.compile(r"(?!(TRUE|FALSE|NULL|NA|NA_[a-z]+_|NaN|Inf)$)(([^\W\d]|\.(?!\d))[\w.]*|`[^`]*`)")


def argument_names(dots: Dots, deparsed: Any) -> list[str]:
    """Each argument's name, or else the variable that it is, or else an empty text."""
    codes = deparsed or [""] * len(dots)
    return [
        name or (code.strip("`") if _SYMBOL.fullmatch(code) else "")
        for (name, _), code in zip(dots, codes, strict=True)
    ]


def _bound(axis: int, dots: Dots, level: int, deparsed: Any) -> Any:
    """The arguments one after another along an axis: 0 for rows, 1 for columns."""
    for _, value in dots:
        if (own := method_for("bind", value)) and (axis or not value.inherits("ts")):  # R has no rbind.ts
            return own(axis, dots, deparsed)
    values = [whole(value) for _, value in dots]
    if level > 1:
        raise Unsupported("`deparse.level` may be 0 or 1.")
    if all(value.kind == "NULL" for value in values):
        return NULL
    across = {value.dim[1 - axis] for value in values if value.dim and len(value.dim) == 2}
    if len(across) > 1:
        raise RError(f"number of {'rows' if axis else 'columns'} of matrices must match")
    longest = max([*across, *(len(value) for value in values if len(value.dim or ()) != 2)])
    size = across.pop() if across else longest
    parts, names, shared = [], list[str](), None
    for value, name in zip(values, argument_names(dots, level and deparsed), strict=True):
        if len(value.dim or ()) == 2:
            cells, labels = grid(value) if axis else grid(value).T, labels_of(value)
            names += labels[axis] or [""] * cells.shape[1]
            shared = shared or labels[1 - axis]
        elif len(value) or not longest:
            if len(value) and (size % len(value) or len(value) > size):
                _warn(f"{where()}the size of the result is not a multiple of the length of a vector")
            cells = recycled(value.data, size)
            names.append(name)
            shared = shared or (value.names if len(value) == size else None)
        else:
            cells = np.empty(0)
        parts.append(Vector(value.kind, cells))
    result = joined(parts)
    cells, own_names = (
        result.data.reshape((size, len(names)), order="F"),
        tuple(names) if any(names) else None,
    )
    if axis:
        return shaped(result.kind, cells, (shared, own_names))
    return shaped(result.kind, cells.T, (own_names, shared))


@builtin("cbind", keeps_names=True)
def cbind(dots: Dots, deparse_level: Any = 1, deparsed: Any = None) -> Any:
    return _bound(1, dots, int(deparse_level), deparsed)


@builtin("rbind", keeps_names=True)
def rbind(dots: Dots, deparse_level: Any = 1, deparsed: Any = None) -> Any:
    return _bound(0, dots, int(deparse_level), deparsed)
