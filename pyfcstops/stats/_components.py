"""The parts of a decomposition, whichever function made it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, InputTypeError
from pyfcstops.stats._checks import Floats, as_series


def _sum_of(parts: pd.DataFrame, *starts: str) -> Floats:
    if not isinstance(parts, pd.DataFrame):
        raise InputTypeError(
            f"`parts` must be the table that stl, mstl or decompose gives, not {type(parts).__name__}."
        )
    if not (names := [name for name in parts if str(name).lower().startswith(starts)]):
        raise InputError(f"The decomposition has no column for the {starts[0]}.")
    return parts[names].to_numpy(np.float64).sum(axis=1)


def seasonal(parts: pd.DataFrame) -> Floats:
    """The season of `stl`, `mstl`, `decompose` or the `components` of a TBATS model. Several are added up.

    Examples
    --------
    >>> from pyfcstops.stats import decompose
    >>> seasonal(decompose([1, 4, 3, 6, 5, 8], period=2))
    array([-1.,  1., -1.,  1., -1.,  1.])
    """
    return _sum_of(parts, "season")


def trendcycle(parts: pd.DataFrame) -> Floats:
    """The trend of `stl`, `mstl` or `decompose`, as ``forecast::trendcycle``."""
    return _sum_of(parts, "trend")


def remainder(parts: pd.DataFrame) -> Floats:
    """What `stl`, `mstl` or `decompose` leaves, as ``forecast::remainder``."""
    return _sum_of(parts, "remainder", "random")


def seasadj(parts: pd.DataFrame, y: ArrayLike | None = None) -> Floats:
    """The series without its seasons, on the scale of the decomposition, as ``forecast::seasadj``.

    Parameters
    ----------
    parts : DataFrame
        From `stl`, `mstl`, `decompose`, or the `components` of a TBATS model.
    y : array_like, optional
        The series, for `decompose` only, whose trend lacks both ends.

    Examples
    --------
    >>> from pyfcstops.stats import decompose
    >>> y = [1, 4, 3, 6, 5, 8]
    >>> seasadj(decompose(y, period=2), y)
    array([2., 3., 4., 5., 6., 7.])
    """
    is_table = isinstance(parts, pd.DataFrame)
    if (is_table and "random" in parts) != (y is not None):
        raise InputError(
            "seasadj takes `y` with the result of `decompose`, which needs it, and with no other."
        )
    if y is None and is_table and "observed" in parts:
        return parts["observed"].to_numpy() - seasonal(parts)
    if y is None:
        return trendcycle(parts) + remainder(parts)
    values, three = as_series(y), [seasonal(parts), trendcycle(parts), remainder(parts)]
    known = ~np.isnan(three[2])
    if len(values) == len(known):
        room = 1e-9 * np.abs(values[known]).max()
        for join, remove in ((np.sum, np.subtract), (np.prod, np.divide)):
            if np.allclose(join(three, axis=0)[known], values[known], rtol=0, atol=room):
                return remove(values, three[0])
    raise InputError("`y` is not the series that was decomposed.")
