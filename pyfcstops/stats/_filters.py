"""Linear filters and moving averages."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_flag, as_series


def filter(
    y: ArrayLike,
    weights: ArrayLike,
    method: str = "convolution",
    sides: int = 2,
    circular: bool = False,
    init: ArrayLike | None = None,
) -> Floats:
    """Apply a linear filter, as R's ``stats::filter``. A result that needs a missing value is missing.

    Parameters
    ----------
    y : array_like
    weights : array_like
        The latest value's first. R calls them ``filter``.
    method : {"convolution", "recursive"}
        Weigh the values of `y`, or add the weighted earlier results to each.
    sides : {2, 1}
        Centre a convolution, with one more later value if the count is even, or end it at each value.
    circular : bool
        Let a convolution wrap round the ends, instead of being missing there.
    init : array_like, optional
        The results of a recursion before the start, the latest first; zeros by default.

    Examples
    --------
    >>> filter([1, 2, 3, 4], [1, 1], sides=1)
    array([nan,  3.,  5.,  7.])
    >>> filter([1, 1, 1], [0.5], "recursive")
    array([1.  , 1.5 , 1.75])
    """
    values, weights = as_series(y), as_series(np.atleast_1d(weights), "weights", missing=False)
    size, circular = len(weights), as_flag(circular, "circular")
    if as_choice(method, "method", ("convolution", "recursive")) == "recursive":
        from scipy.signal import lfilter, lfiltic

        if circular or sides != 2:
            raise InputError('`sides` and `circular` need method="convolution".')
        earlier = np.zeros(size) if init is None else as_series(np.atleast_1d(init), "init")
        if len(earlier) != size:
            raise InputError(f"`init` needs one value for each of the {size} weights, not {len(earlier)}.")
        feedback = np.append(1, -weights)
        return lfilter([1.0], feedback, values, zi=lfiltic([1.0], feedback, earlier))[0]
    if init is not None:
        raise InputError('`init` needs method="recursive".')
    if size > len(values):
        raise InputError(f"The filter has {size} weights, but `y` only {len(values)} values.")
    later = size // 2 if as_count(sides, "sides", 1, 2) == 2 else 0
    widths = size - 1 - later, later
    padded = np.pad(values, widths, "wrap") if circular else np.pad(values, widths, constant_values=np.nan)
    return np.convolve(padded, weights, "valid")


def ma(y: ArrayLike, order: int, centre: bool = True) -> Floats:
    """The moving average of `order` values, as ``forecast::ma``. With `centre`, an even one is averaged in pairs.

    Examples
    --------
    >>> ma([1, 2, 6, 4, 5], 3)
    array([nan,  3.,  4.,  5., nan])
    """
    values = as_series(y)
    weights = np.full(order := as_count(order, "order", 1, len(values)), 1 / order)
    is_paired = as_flag(centre, "centre") and order % 2 == 0
    return filter(values, np.convolve(weights, [0.5, 0.5]) if is_paired else weights)
