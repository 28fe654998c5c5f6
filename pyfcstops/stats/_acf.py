"""Autocorrelations, partial and cross-correlations, and tests for autocorrelation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_number, as_series

_MOST_DIRECT_LAGS = 200


@dataclass(frozen=True)
class LjungBoxResult:
    """The statistic, its p-value, the lags it sums over and its degrees of freedom."""

    statistic: float
    p_value: float
    lag: int
    df: int


def acf(
    y: ArrayLike,
    lag_max: int | None = None,
    type: str = "correlation",
    demean: bool = True,
    period: float = 1,
) -> pd.Series:
    """Autocorrelations, as R's ``acf(y, na.action = na.pass)``.

    Parameters
    ----------
    y : array_like
        A pair with a missing value is left out.
    lag_max : int, optional
        At most ``len(y) - 1`` is used. The default is that of ``forecast::Acf``: ``10 * log10(len(y))``
        or two periods, whichever is more.
    type : {"correlation", "covariance"}
    demean : bool
        Measure from the mean instead of from 0.
    period : float
        Length of the season, for the default of `lag_max`.

    Returns
    -------
    Series
        Indexed by lag, from 0. The correlations of a constant series are missing.

    Examples
    --------
    >>> acf([1, 2, 3, 4, 5], lag_max=2).tolist()
    [1.0, 0.4, -0.1]
    """
    values = _observed(y)
    lags = _last_lag(len(values), lag_max, period, least=0)
    correlate = as_choice(type, "type", ("correlation", "covariance")) == "correlation"
    result = (autocorrelations if correlate else _autocovariances)(values, lags, demean)
    return pd.Series(result, pd.RangeIndex(lags + 1, name="lag"), name="acf")


def pacf(y: ArrayLike, lag_max: int | None = None, period: float = 1) -> pd.Series:
    """Partial autocorrelations, as R's ``pacf(y, na.action = na.pass)``.

    Parameters
    ----------
    y, lag_max, period
        As for `acf`.

    Returns
    -------
    Series
        Indexed by lag, from 1.

    Examples
    --------
    >>> pacf([1, 2, 3, 4, 5], lag_max=2).round(4).tolist()
    [0.4, -0.3095]
    """
    values = _observed(y)
    lags = _last_lag(len(values), lag_max, period, least=1)
    rho = autocorrelations(values, lags)
    partial, ar = np.empty(lags), np.empty(0)
    with np.errstate(all="ignore"):
        for k in range(lags):  # Durbin-Levinson
            partial[k] = (rho[k + 1] - ar @ rho[k:0:-1]) / (1 - ar @ rho[1 : k + 1])
            ar = np.append(ar - partial[k] * ar[::-1], partial[k])
    return pd.Series(partial, pd.RangeIndex(1, lags + 1, name="lag"), name="pacf")


def ljung_box(y: ArrayLike, lag: int | None = None, fitdf: int = 0, period: float = 1) -> LjungBoxResult:
    """Test for autocorrelation, as R's ``Box.test(y, lag, "Ljung-Box", fitdf)``.

    Parameters
    ----------
    y : array_like
        Usually residuals. A pair with a missing value is left out.
    lag : int, optional
        The default is that of ``forecast::checkresiduals``: two periods, or 10 without a season, but at
        most a fifth of the series and at least ``fitdf + 3``.
    fitdf : int
        Coefficients of the model that left the residuals.
    period : float
        Length of the season, for the default of `lag`.

    Returns
    -------
    LjungBoxResult
        With ``statistic``, ``p_value``, ``lag`` and ``df``.

    Examples
    --------
    >>> result = ljung_box([1, 2, 3, 4, 5], lag=2)
    >>> round(result.statistic, 4), round(result.p_value, 4)
    (1.5167, 0.4684)
    """
    values, fitdf, period = _observed(y), as_count(fitdf, "fitdf"), as_number(period, "period", 1)
    lag = usual_test_lag(len(values), period, fitdf) if lag is None else lag
    return _portmanteau(values, lag, fitdf, is_weighted=True)


def box_pierce(y: ArrayLike, lag: int = 1, fitdf: int = 0) -> LjungBoxResult:
    """Test for autocorrelation, as R's ``Box.test(y, lag, fitdf = fitdf)``. `ljung_box` is better in short series.

    Examples
    --------
    >>> round(box_pierce([1, 2, 3, 4, 5], lag=2).statistic, 2)
    0.85
    """
    return _portmanteau(_observed(y), lag, as_count(fitdf, "fitdf"), is_weighted=False)


def usual_test_lag(n: int, period: float, fitdf: int) -> int:
    return max(min(int(2 * period) if period > 1 else 10, round(n / 5)), fitdf + 3)


def _portmanteau(y: Floats, lag: int, fitdf: int, is_weighted: bool) -> LjungBoxResult:
    from scipy.special import chdtrc

    lag, n = as_count(lag, "lag", 1), int(np.count_nonzero(~np.isnan(y)))
    if lag <= fitdf:
        raise InputError(f"`lag` ({lag}) must be above `fitdf` ({fitdf}), or no degree of freedom is left.")
    if lag >= n:
        raise InputError(f"`lag` ({lag}) must be below the number of observed values ({n}).")
    weights = (n + 2) / (n - np.arange(1, lag + 1)) if is_weighted else 1
    statistic = n * float(np.sum(weights * autocorrelations(y, lag)[1:] ** 2))
    return LjungBoxResult(statistic, float(chdtrc(lag - fitdf, statistic)), lag, lag - fitdf)


def ccf(x: ArrayLike, y: ArrayLike, lag_max: int | None = None, type: str = "correlation") -> pd.Series:
    """Cross-correlations, as R's ``ccf``: at lag k, that of ``x[t + k]`` and ``y[t]``.

    Parameters
    ----------
    x, y : array_like
        Of the same times, and without missing values.
    lag_max : int, optional
        By default ``10 * log10(n / 2)``.
    type : {"correlation", "covariance"}

    Examples
    --------
    >>> int(ccf([0, 0, 1, 0, 0], [0, 1, 0, 0, 0], lag_max=2).idxmax())
    1
    """
    from scipy.signal import correlate

    first, second = as_series(x, "x", missing=False), as_series(y, missing=False)
    if (n := len(first)) != len(second) or n < 2:
        raise InputError(
            f"`x` and `y` need the same number of values, at least 2, not {n} and {len(second)}."
        )
    lags = min(int(10 * math.log10(n / 2)) if lag_max is None else as_count(lag_max, "lag_max"), n - 1)
    result = correlate(first - first.mean(), second - second.mean())[n - 1 - lags : n + lags] / n
    if as_choice(type, "type", ("correlation", "covariance")) == "correlation":
        with np.errstate(all="ignore"):
            result /= first.std() * second.std()
    return pd.Series(result, pd.RangeIndex(-lags, lags + 1, name="lag"), name="ccf")


def autocorrelations(y: Floats, lags: int, demean: bool = True) -> Floats:
    """The autocorrelations at lags 0 to `lags`, without checks."""
    covariances = _autocovariances(y, lags, demean)
    with np.errstate(all="ignore"):
        return np.clip(covariances / covariances[0], -1, 1)


def _autocovariances(y: Floats, lags: int, demean: bool) -> Floats:
    present = ~np.isnan(y)
    if demean:
        y = y - y[present.argmax()]  # so that a constant series becomes exactly 0
        y = y - y[present].mean()
    sums = lagged_products(np.where(present, y, 0.0), lags)
    if present.all():
        return sums / len(y)
    pairs = np.rint(lagged_products(present.astype(np.float64), lags))
    return np.where(pairs > 0, sums, np.nan) / (pairs + np.arange(lags + 1))


def lagged_products(x: Floats, lags: int) -> Floats:
    """The sums of ``x[t] * x[t + k]`` for k from 0 to `lags`."""
    if lags <= _MOST_DIRECT_LAGS:
        return np.correlate(np.concatenate([x, np.zeros(lags)]), x, "valid")
    size = 1 << (len(x) + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(x, size)) ** 2, size)[: lags + 1]


def _observed(y: ArrayLike) -> Floats:
    values = as_series(y)
    if np.count_nonzero(~np.isnan(values)) < 2:
        raise InputError("Autocorrelations need at least 2 observed values in `y`.")
    return values


def _last_lag(n: int, lag_max: int | None, period: float, least: int) -> int:
    default = int(max(10 * math.log10(n), 2 * as_number(period, "period", 1)))
    return min(default if lag_max is None else as_count(lag_max, "lag_max", least), n - 1)
