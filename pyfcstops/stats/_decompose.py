"""Classical decomposition by moving averages."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import Floats, as_choice, as_number, as_series


def decompose(y: ArrayLike, period: float, type: str = "additive") -> pd.DataFrame:
    """Split a series into a fixed season, a moving-average trend and a rest, as R's ``decompose``.

    Parameters
    ----------
    y : array_like
        At least two seasons of values. Missing ones are left out of the seasonal means.
    period : float
        Length of the season. As in R, the seasonal figure of a fractional period repeats every
        ``int(period)`` values.
    type : {"additive", "multiplicative"}

    Returns
    -------
    DataFrame
        ``seasonal``, ``trend`` and ``random``. The last two are missing for half a season at each end.
        R's ``figure`` is the first season of ``seasonal``.

    Examples
    --------
    >>> decompose([1, 4, 3, 6, 5, 8], period=2)
       seasonal  trend  random
    0      -1.0    NaN     NaN
    1       1.0    3.0     0.0
    2      -1.0    4.0     0.0
    3       1.0    5.0     0.0
    4      -1.0    6.0     0.0
    5       1.0    NaN     NaN
    """
    values, period = as_series(y), as_number(period, "period", 2)
    remove = (
        np.subtract if as_choice(type, "type", ("additive", "multiplicative")) == "additive" else np.divide
    )
    if (observed := np.count_nonzero(~np.isnan(values))) < 2 * period:
        raise InputError(
            f"A decomposition with period {period:g} needs two full seasons, but `y` has {observed} "
            "observed values. Give more data or a shorter `period`."
        )
    trend = _centred_average(values, period)
    with np.errstate(all="ignore"):
        means = _seasonal_means(remove(values, trend), period)
        seasonal = np.resize(remove(means, means.mean()), len(values))
        rest = remove(remove(values, seasonal), trend)
    return pd.DataFrame({"seasonal": seasonal, "trend": trend, "random": rest}, copy=False)


def _centred_average(y: Floats, period: float) -> Floats:
    weights = np.ones(int(period))
    if period % 2 == 0:
        weights = np.convolve(weights, [0.5, 0.5])
    average = np.full(len(y), np.nan)
    average[(len(weights) - 1) // 2 : len(y) - len(weights) // 2] = np.convolve(y, weights / period, "valid")
    return average


def _seasonal_means(detrended: Floats, period: float) -> Floats:
    starts = (period * np.arange(int((len(detrended) - 1) / period + 1e-10) + 1) + 1e-9).astype(np.int64)
    padded = np.append(detrended, np.full(int(period), np.nan))
    table = padded[starts[:, None] + np.arange(int(period))]
    counts = np.count_nonzero(~np.isnan(table), axis=0)
    if not counts.all():
        raise InputError(
            f"Season {counts.argmin() + 1} has no value that can be compared with the trend. "
            "Fill missing values with `na_interp`, or use `stl`."
        )
    return np.nansum(table, axis=0) / counts
