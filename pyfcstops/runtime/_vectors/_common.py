"""What the functions of vectors share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._values import KINDS, MISSING_NUMBER, Kind, Vector, classes_of, coerced, numbers

TIMES = ("Date", "POSIXct", "difftime")
#: The attribute for R's ``names(dimnames(x))``.
AXES = ".dimnames_names"
SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}


def whole(x: Any) -> Vector:
    """A vector whose elements are all those that R's has, which a model's are not."""
    if not isinstance(x, Vector) or ".absent" in x.attrs:
        raise Unsupported(f"The parts of a {classes_of(x)[0]} are not all R's. Take those you need with `$`.")
    return x


def atomic(x: Any) -> Vector:
    if whole(x).kind == "list":
        raise Unsupported(f"A vector is needed here, not a {classes_of(x)[0]}. Take a column, or use unlist.")
    return x


def shape_of(x: Vector) -> dict[str, Any]:
    return {name: x.attrs.get(name) for name in ("names", "dim", "dimnames", AXES)}


def common_kind(parts: Sequence[Vector], least: Kind = "NULL") -> Kind:
    return max((least, *(part.kind for part in parts)), key=KINDS.index)


def joined(parts: Sequence[Vector]) -> Vector:
    """The elements of all in their common kind, without attributes."""
    kind = common_kind(parts)
    return Vector(kind, np.concatenate([np.empty(0), *(coerced(part, kind).data for part in parts)]))


def side_by_side(*parts: Vector) -> list[np.ndarray]:
    """Their numbers, recycled to one length."""
    n = max(map(len, parts)) if all(map(len, parts)) else 0
    return [recycled(coerced(part, "double").data, n) for part in parts]


def flags(values: Any, gaps: Any = False) -> np.ndarray:
    """Numbers or truth values, with ``NA`` at the gaps."""
    return np.where(gaps, MISSING_NUMBER, values)


def numeric_matrix(frame: Vector) -> Vector:
    """A data frame of numbers, without the names of its rows."""
    if any(column.dim or column.inherits(*TIMES) for column in frame.data):
        raise Unsupported("Every column must be a vector of numbers.")
    if any(column.kind in ("character", "list") or column.inherits("factor") for column in frame.data):
        raise RError("only defined on a data frame with all numeric-alike variables")
    attrs = {"dim": (len(frame.attrs["row.names"]), len(frame)), "dimnames": (None, frame.names)}
    values = np.concatenate([np.empty(0), *map(numbers, frame.data)])
    return Vector(common_kind(list(frame.data), "logical"), values, attrs)
