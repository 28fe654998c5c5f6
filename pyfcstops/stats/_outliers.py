"""Finding and replacing outliers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.stats._boxcox import transform
from pyfcstops.stats._checks import Floats, Ints, as_count, as_flag, as_number, as_series
from pyfcstops.stats._interpolate import filled
from pyfcstops.stats._stl import as_periods, split, usable_periods
from pyfcstops.stats._supersmoother import supersmooth
from pyfcstops.stats._unit_root import is_constant

_STRONG_SEASON = 0.6
_FENCE = 3  #: interquartile ranges beyond the quartiles
_LEAST_WIDTH = 1e-14


def tsoutliers(
    y: ArrayLike, period: float | Sequence[float] = 1, iterate: int = 2, lambda_: float | None = None
) -> pd.Series:
    """The outliers of a series and what to put in their places, as ``forecast::tsoutliers``.

    An outlier lies three interquartile ranges beyond the quartiles of what a smooth trend and a strong season
    leave. It is replaced as by `na_interp`.

    Parameters
    ----------
    y : array_like
        May have missing values.
    period : float or sequence of float
    iterate : {2, 1}
        Look a second time, once the first outliers are replaced.
    lambda_ : float, optional
        Look on this Box-Cox scale.

    Returns
    -------
    Series
        The replacements, indexed by their positions from 0.

    Examples
    --------
    >>> y = np.sin(np.arange(40)) + 50 * (np.arange(40) == 20)
    >>> 20 in tsoutliers(y).index
    True
    """
    values, periods = as_series(y), as_periods(period)
    power = None if lambda_ is None else as_number(lambda_, "lambda_")
    places = np.empty(0, np.int64)
    for _ in range(as_count(iterate, "iterate", 1, 2)):
        found = _outlying(values, periods, power)
        values[(places := np.union1d(places, found)) if len(found) else found] = np.nan
        values = filled(values, periods, power)
    return pd.Series(values[places], pd.Index(places, name="index"), name="replacements")


def tsclean(
    y: ArrayLike,
    period: float | Sequence[float] = 1,
    replace_missing: bool = True,
    iterate: int = 2,
    lambda_: float | None = None,
) -> Floats:
    """The series with its `tsoutliers` replaced and, by `na_interp`, its gaps filled, as ``forecast::tsclean``.

    Examples
    --------
    >>> tsclean([1, 2, np.nan, 4, 5]).round(6)
    array([1., 2., 3., 4., 5.])
    """
    values, outliers = as_series(y), tsoutliers(y, period, iterate, lambda_)
    values[outliers.index] = outliers
    return (
        filled(values, as_periods(period), lambda_) if as_flag(replace_missing, "replace_missing") else values
    )


def _outlying(y: Floats, periods: list[float], power: float | None) -> Ints:
    if is_constant(complete := filled(y, periods, power)):
        return np.empty(0, np.int64)
    z = transform(complete, power)
    if periods and len(z) > 2 * (periods[0] if len(periods) == 1 else int(periods[-1])):
        parts = split(z, usable_periods(periods, len(z)), robust=True)
        if parts.remainder.var() <= (1 - _STRONG_SEASON) * (z - parts.trend).var():
            z = parts.trend + parts.remainder
    residuals = np.where(np.isnan(y), np.nan, z - supersmooth(z))
    lower, upper = np.nanquantile(residuals, [0.25, 0.75])
    margin = _FENCE * (upper - lower)
    is_outside = (residuals < lower - margin) | (residuals > upper + margin)
    return np.flatnonzero(is_outside & (upper - lower + 2 * margin > _LEAST_WIDTH))
