"""Differencing and its inverse."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import MAX_LAG, Floats, as_count, as_floats


def diff(y: ArrayLike, lag: int = 1, differences: int = 1) -> Floats:
    """Lagged differences along the first axis, as R's ``diff``.

    Examples
    --------
    >>> diff([1, 4, 9, 16, 25], lag=2)
    array([ 8., 12., 16.])
    """
    values = np.atleast_1d(as_floats(y, "y"))
    lag, differences = as_count(lag, "lag", 1), as_count(differences, "differences", 1)
    for _ in range(min(differences, len(values))):
        values = values[lag:] - values[:-lag]
    return values


def diffinv(y: ArrayLike, lag: int = 1, differences: int = 1, xi: ArrayLike | None = None) -> Floats:
    """Undo `diff`, as R's ``diffinv``. `xi` holds the first ``lag * differences`` values, 0 by default.

    Examples
    --------
    >>> diffinv([8, 12, 16], lag=2, xi=[1, 4])
    array([ 1.,  4.,  9., 16., 25.])
    """
    values = np.atleast_1d(as_floats(y, "y"))
    lag, differences = as_count(lag, "lag", 1, MAX_LAG), as_count(differences, "differences", 1, 100)
    shape = (lag * differences, *values.shape[1:])
    start = np.zeros(shape) if xi is None else np.atleast_1d(as_floats(xi, "xi"))
    if start.shape != shape:
        raise InputError(f"`xi` must hold lag * differences = {shape[0]} values, not {len(start)}.")
    for order in reversed(range(differences)):
        first = (diff(start, lag, order) if order else start)[:lag]
        size = lag + len(values)
        padded = np.concatenate([first, values, np.zeros((-size % lag, *shape[1:]))])
        values = padded.reshape(-1, lag, *shape[1:]).cumsum(axis=0).reshape(padded.shape)[:size]
    return values
