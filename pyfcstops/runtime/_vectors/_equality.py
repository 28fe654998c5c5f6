"""The comparison of whole values."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._values import (
    Vector,
    gaps_of,
    is_true_nan,
    number_text,
    texts,
)
from pyfcstops.runtime._vectors._attributes import attributes
from pyfcstops.runtime._vectors._common import whole
from pyfcstops.runtime._vectors._types import class_, mode


def _same(x: Any, y: Any) -> bool:
    if x is y or isinstance(x, Vector) != isinstance(y, Vector):
        return x is y
    if whole(x).kind != y.kind or len(whole(x)) != len(whole(y)):
        return False
    if x.kind == "list":
        return all(map(_same, x.data, y.data)) and _same_attributes(x, y)
    is_nan = [is_true_nan(side.data).tolist() if side.kind == "double" else None for side in (x, y)]
    return (
        ((x.data == y.data) | gaps_of(x) & gaps_of(y)).all()
        and is_nan[0] == is_nan[1]
        and _same_attributes(x, y)
    )


def _by_name(x: Vector) -> dict[str, Any]:
    found = attributes(x)
    return dict(zip(found.names or (), found.data, strict=True))


def _same_attributes(x: Vector, y: Vector) -> bool:
    first, second = _by_name(x), _by_name(y)
    return first.keys() == second.keys() and all(_same(first[name], second[name]) for name in first)


builtin("identical")(lambda x, y: bool(_same(x, y)))


def _differences(x: Vector, y: Vector, tolerance: float, checks: bool) -> list[str]:
    if mode(whole(x)) != mode(whole(y)) or len(x) != len(y):
        return [
            f"Modes: {mode(x)}, {mode(y)}" if len(x) == len(y) else f"Lengths ({len(x)}, {len(y)}) differ"
        ]
    if x.inherits("POSIXct", "difftime"):
        raise Unsupported("all.equal() of times has no equivalent. Compare them as numbers.")
    found = []
    first, second = _by_name(x), _by_name(y)
    if checks and (
        first.keys() != second.keys()
        or any(_differences(first[n], second[n], tolerance, True) for n in first)
    ):
        found.append("Attributes differ")
    if x.kind == "list":
        return found + [
            line
            for pair in zip(x.data, y.data, strict=True)
            for line in _differences(*pair, tolerance, checks)
        ]
    if mode(x) != "numeric" or x.inherits("factor"):
        return found + ["The values differ"] * (texts(x) != texts(y))
    kinds = [
        "matrix" if side.dim and "class" not in side.attrs else np.ravel(class_(side))[0] for side in (x, y)
    ]
    if len({str(kind).replace("integer", "numeric") for kind in kinds}) > 1:
        return [*found, f"target is {kinds[0]}, current is {kinds[1]}"]
    if (gaps_of(x) != gaps_of(y)).any():
        return [*found, f"'is.NA' value mismatch: {gaps_of(y).sum()} in current {gaps_of(x).sum()} in target"]
    if (unequal := (x.data != y.data) & ~gaps_of(x)).any():
        error, size = np.abs(x.data - y.data)[unequal].mean(), np.abs(x.data[unequal]).mean()
        how, error = ("relative", error / size) if tolerance < size < np.inf else ("absolute", error)
        found += [f"Mean {how} difference: {number_text(error, 7)}"] * (not error <= tolerance)
    return found


@builtin("all.equal")
def all_equal(target: Vector, current: Vector, tolerance: Any = 2**-26, check_attributes: Any = True) -> Any:
    """TRUE, or texts that say what differs. Only those about numbers are R's to the letter."""
    return _differences(target, current, float(tolerance), bool(check_attributes)) or True
