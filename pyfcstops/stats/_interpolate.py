"""Filling the missing values of a series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._boxcox import backward, transform
from pyfcstops.stats._checks import Floats, as_number, as_series
from pyfcstops.stats._fourier import Term, wave
from pyfcstops.stats._linear import least_squares
from pyfcstops.stats._stl import as_periods, split, usable_periods


def na_interp(
    y: ArrayLike,
    period: float | Sequence[float] = 1,
    lambda_: float | None = None,
    linear: bool | None = None,
) -> Floats:
    """Fill missing values, as ``forecast::na.interp``.

    A seasonal series is interpolated after taking out a robust STL season. Where that would leave the
    range of the data by more than half its width, straight lines are used instead.

    Parameters
    ----------
    y : array_like
    period : float or sequence of float
    lambda_ : float, optional
        Interpolate on this Box-Cox scale. As in R, one other than 0 uses only the longest period.
    linear : bool, optional
        Ignore the season. By default, where at most two seasons are observed.

    Examples
    --------
    >>> na_interp([np.nan, 1, np.nan, 3])
    array([1., 1., 2., 3.])
    >>> na_interp([5, 1, 5, 1, 5, np.nan, 5, 1], period=2).round(6)
    array([5., 1., 5., 1., 5., 1., 5., 1.])
    """
    power = None if lambda_ is None else as_number(lambda_, "lambda_")
    return filled(as_series(y), as_periods(period), power, linear)


def filled(
    y: Floats, periods: Sequence[float], power: float | None = None, linear: bool | None = None
) -> Floats:
    """`na_interp` without checks, for `periods` that are ascending and above 1."""
    gaps = np.isnan(y)
    if not gaps.any():
        return y
    known = y[~gaps]
    if not known.size:
        raise InputError("`y` has no observed values.")
    z = transform(y, power)

    def with_values(estimate: Floats) -> Floats:
        result = y.copy()
        result[gaps] = estimate[gaps] if power is None else backward(estimate[gaps], power)
        return result

    if linear is None and periods:
        longest = periods[0] if len(periods) == 1 else int(periods[-1])
        linear = longest < 2 or len(known) <= 2 * longest
    if power and len(periods) > 1:
        periods = [int(periods[-1])]
    if periods and not linear:
        rough = np.where(gaps, _harmonic_fit(z, periods), z)
        season = np.sum(split(rough, usable_periods(list(periods), len(y)), robust=True).seasonals, axis=0)
        result = with_values(_straight_lines(z - season) + season)
        margin = np.ptp(known) / 2
        if known.min() - margin <= result.min() and result.max() <= known.max() + margin:
            return result
    return with_values(_straight_lines(z))


def longest_stretch(y: Floats) -> slice:
    """The longest run of values that are not missing, and of several the first, as R's ``na.contiguous``."""
    gaps = np.flatnonzero(np.isnan(np.pad(y, 1, constant_values=np.nan)))
    if len(gaps) == len(y) + 2:
        raise InputError("`y` has no observed values.")
    longest = np.diff(gaps).argmax()
    return slice(int(gaps[longest]), int(gaps[longest + 1]) - 1)


def _straight_lines(y: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), known, y[known])


def _harmonic_fit(y: Floats, periods: Sequence[float]) -> Floats:
    """A first guess at every value, from Fourier terms and a polynomial trend."""
    n, most = len(y), 5 if len(periods) == 1 else 20
    waves = [
        wave(Term("", period, k, sine), np.arange(1, n + 1))
        for period in periods
        for k in range(1, min(int(period / 2), most) + 1)
        for sine in (True, False)
    ]
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), min(max(n // 10, 1), 6))
    design = np.column_stack([powers[:, 0], *waves, powers[:, 1:]])
    known = ~np.isnan(y)
    return design @ np.nan_to_num(least_squares(design[known], y[known]).coef)
