"""Tests of seasonality, and the number of seasonal differences that a series needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_number, as_series
from pyfcstops.stats._fourier import Term, wave
from pyfcstops.stats._linear import LinearFit, least_squares
from pyfcstops.stats._response_surface import canova_hansen_p_value
from pyfcstops.stats._stl import split
from pyfcstops.stats._unit_root import is_constant, tabulated_level

_STRONG_SEASON = 0.64
_ROUNDING_ERROR = 1e-12


@dataclass(frozen=True)
class OcsbResult:
    """The statistic, its 5% critical value, whether to difference, and the lags that were used."""

    statistic: float
    critical: float
    should_diff: bool
    lags: int


@dataclass(frozen=True)
class CanovaHansenResult:
    """The joint statistic, its p-value, whether to difference, and the lags that were used."""

    statistic: float
    p_value: float
    should_diff: bool
    lags: int


def seasonal_strength(y: ArrayLike, period: float) -> float:
    """The share of the detrended variance that an STL season explains, from 0 to 1.

    It is the measure inside ``forecast::nsdiffs(test = "seas")``, which differences above 0.64.

    Parameters
    ----------
    y : array_like
        More than two seasons; values may be missing.
    period : float

    Examples
    --------
    >>> round(seasonal_strength(np.tile([3, 0, -1, -2], 6) + np.sin(np.arange(24) ** 2), period=4), 2)
    0.9
    """
    return _strength(as_series(y), as_number(period, "period", 2))


def ocsb_test(y: ArrayLike, period: float, lag_method: str = "aic", max_lag: int = 3) -> OcsbResult:
    """The test of Osborn, Chui, Smith and Birchenhall, whose null hypothesis is a seasonal unit root.

    The statistic and the critical value equal those of ``forecast::ocsb.test``, which has no p-value.
    The defaults are the settings inside ``forecast::nsdiffs``.

    Parameters
    ----------
    y : array_like
        Values may be missing at its ends only.
    period : float
        It is rounded.
    lag_method : {"aic", "aicc", "bic", "fixed"}
        How the autoregressive order is chosen. As in R, a criterion compares orders 1 to `max_lag`, and
        the test uses one less than the best.
    max_lag : int

    Returns
    -------
    OcsbResult
        With ``statistic``, ``critical``, ``should_diff`` and ``lags``.

    Examples
    --------
    >>> ocsb_test(np.sin(np.arange(60) ** 2), period=4).should_diff
    False
    """
    values = as_series(y)
    method = lag_method.lower() if isinstance(lag_method, str) else lag_method
    as_choice(method, "lag_method", ("aic", "aicc", "bic", "fixed"))
    return _ocsb(values, as_number(period, "period", 2), method, as_count(max_lag, "max_lag", 0, len(values)))


def ch_test(y: ArrayLike, period: float, alpha: float = 0.05, lags: int | None = None) -> CanovaHansenResult:
    """The Canova-Hansen test, whose null hypothesis is a season that stays the same.

    The statistic and the p-value equal the joint ones of ``uroot::ch.test(y, type = "trigonometric")``.

    Parameters
    ----------
    y : array_like
        At least two seasons. Missing values are left out, and the others keep their place in the season.
    period : float
        Not 2 or 3, for which uroot has no joint p-value.
    alpha : float
        Difference where the p-value is below it.
    lags : int, optional
        Of the long-run covariance; by default ``round(period * (n / 100) ** 0.25)``.

    Returns
    -------
    CanovaHansenResult
        With ``statistic``, ``p_value``, ``should_diff`` and ``lags``.

    Examples
    --------
    >>> t = np.arange(120)
    >>> ch_test(t / 20 * np.sin(t * np.pi / 2) + np.sin(t**2), period=4).should_diff
    True
    """
    values = as_series(y)
    lags = None if lags is None else as_count(lags, "lags", 0, len(values))
    return _canova_hansen(values, as_number(period, "period", 2), as_number(alpha, "alpha", 0, 1), lags)


def nsdiffs(y: ArrayLike, period: float, alpha: float = 0.05, test: str = "seas", max_D: int = 1) -> int:
    """The number of seasonal differences that a series needs, as ``forecast::nsdiffs``.

    Parameters
    ----------
    y : array_like
    period : float
        Above 1. A fractional one is rounded for differencing, with a warning.
    alpha : float
        Level of the "ch" test, from 0.01 to 0.1. The other two have a fixed threshold, and warn at any
        level but 0.05.
    test : {"seas", "ocsb", "ch"}
        `seasonal_strength` above 0.64, `ocsb_test` or `ch_test`. Where it cannot be computed, the
        differences taken so far are returned, with a warning.
    max_D : int

    Examples
    --------
    >>> nsdiffs(np.tile([3, 0, -1, -2], 6) + np.sin(np.arange(24) ** 2), period=4)
    1
    """
    values, period, max_D = as_series(y), as_number(period, "period", 1), as_count(max_D, "max_D")
    needs_difference, alpha = _TESTS[as_choice(test, "test", _TESTS)], tabulated_level(alpha)
    if test != "ch" and alpha != 0.05:
        _warn(
            f'test="{test}" has a fixed threshold and ignores `alpha`. Only test="ch" has a level to choose.'
        )
    if np.isnan(values).all():
        raise InputError("`y` has no observed values.")
    if is_constant(values):
        return 0
    if period == 1:
        raise InputError("Seasonal differences need a season. Give a `period` above 1, or use `ndiffs`.")
    if len(values) <= period:
        return 0
    for taken in range(max_D):
        if taken and (len(values) < 2 * period or is_constant(values)):
            return taken
        try:
            if not needs_difference(values, period, alpha):
                return taken
        except InputError as error:
            _warn(f"{error} {taken} seasonal difference(s) will be used; another `test` may work.")
            return taken
        if period != round(period):
            _warn(f"Period {period:g} is rounded to {round(period)} for seasonal differencing.")
        period = round(period)
        values = values[period:] - values[:-period]
    return max_D


_TESTS: dict[str, Callable[[Floats, float, float], bool]] = {
    "seas": lambda y, period, alpha: _strength(y, period) > _STRONG_SEASON,
    "ocsb": lambda y, period, alpha: _ocsb(y, period, "aic", 3).should_diff,
    "ch": lambda y, period, alpha: _canova_hansen(y, period, alpha, None).should_diff,
}


def _strength(y: Floats, period: float) -> float:
    parts, observed = split(y, [period]), ~np.isnan(y)
    if np.ptp(y[observed]) == 0:
        return 0.0
    remainder = parts.remainder[observed]
    detrended = (remainder + parts.seasonals[0][observed]).var()
    return max(float(1 - remainder.var() / detrended), 0.0) if detrended else 0.0


def _ocsb(y: Floats, period: float, method: str, lags: int) -> OcsbResult:
    season = round(period)
    if season < 2:
        raise FitError(f"The OCSB test needs a period of 2 or more, not {period:g}.")
    if lags and method != "fixed":
        scores = [
            _criterion(_ocsb_regression(y, season, order, lags), method) for order in range(1, lags + 1)
        ]
        lags = int(np.argmin(scores))
    fit = _ocsb_regression(y, season, lags, lags)
    if not (fit.stderr[-2:] > 0).all():
        raise FitError("The OCSB test cannot be computed: `y` is too short, or repeats itself exactly.")
    statistic = float(fit.coef[-1] / fit.stderr[-1])
    # The curve that forecast fitted to simulated 5% quantiles.
    x = math.log(season) - 0.7656451
    critical = -1.652202 - 0.2937411 * math.exp(-0.2850853 * x - 0.05983644 * x**2)
    return OcsbResult(statistic, critical, statistic > critical, lags)


def _ocsb_regression(y: Floats, season: int, order: int, skipped: int) -> LinearFit:
    """The doubly differenced series on its own lags and on each single difference, lagged and filtered."""

    def lagged(x: Floats, steps: int) -> Floats:
        return np.concatenate([np.full(steps, np.nan), x])[: len(x)]

    def history(x: Floats) -> Floats:
        return np.column_stack([lagged(x, steps) for steps in range(order + 1)])

    seasonal, ordinary = y - lagged(y, season), y - lagged(y, 1)
    both = history(seasonal - lagged(seasonal, 1))
    rows = np.flatnonzero(~np.isnan(both).any(axis=1))
    rows = rows[rows > season + skipped]
    if rows.size < 2:
        raise FitError(f"The OCSB test with period {season} needs more observed values.")
    if not np.trim_zeros(~np.isnan(y)).all():
        raise FitError("The OCSB test cannot use a series with gaps. Fill them with `na_interp`.")
    both = both[rows]
    ar_filter = np.append(1, -np.nan_to_num(least_squares(both[:, 1:], both[:, 0]).coef))
    levels = history(seasonal)[rows - 1] @ ar_filter, history(ordinary)[rows - season] @ ar_filter
    return least_squares(np.column_stack([both[:, 1:], *levels]), both[:, 0])


def _criterion(fit: LinearFit, method: str) -> float:
    n, squares = len(fit.residuals), float(fit.residuals @ fit.residuals)
    k = n - fit.df + 1
    penalty = k * (math.log(n) if method == "bic" else 2)
    if method == "aicc":
        penalty += 2 * k * (k + 1) / (n - k - 1) if n != k + 1 else math.inf
    return n * (math.log(2 * math.pi * squares / n) + 1) + penalty if squares and fit.df else -math.inf


def _canova_hansen(y: Floats, period: float, alpha: float, lags: int | None) -> CanovaHansenResult:
    observed = ~np.isnan(y)
    y, time = y[observed], np.flatnonzero(observed) + 1
    n = len(y)
    if period < 2 or period in (2, 3):
        raise FitError(f"The Canova-Hansen test has no joint p-value for period {period:g}.")
    if n <= period + 1:
        raise FitError(f"The Canova-Hansen test with period {period:g} needs more than {n} values.")
    lags = round(period * (n / 100) ** 0.25) if lags is None else lags
    terms = [Term("", period, k, sine) for k in range(1, int(period / 2) + 1) for sine in (False, True)]
    waves = np.column_stack([wave(term, time) for term in terms])
    fit = least_squares(np.column_stack([np.ones(n), waves]), y)
    scores = waves[:, : int(period) - 1] * fit.residuals[:, None]
    # Bartlett weights arise from squaring the sums over every window of lags + 1 rows.
    sums = scores.cumsum(axis=0)
    padded = np.pad(np.pad(sums, ((0, lags), (0, 0)), "edge"), ((lags + 1, 0), (0, 0)))
    windows = padded[lags + 1 :] - padded[: -lags - 1]
    spectrum, axes = np.linalg.eigh(windows.T @ windows / (n * (lags + 1)))
    if spectrum[0] <= max(_ROUNDING_ERROR * spectrum[-1], (_ROUNDING_ERROR * np.abs(y).max()) ** 2):
        raise FitError(
            "The Canova-Hansen test cannot be computed: `y` is too short, or some seasons never vary."
        )
    statistic = float(np.sum((sums @ axes) ** 2 / spectrum)) / n**2
    p_value = canova_hansen_p_value(statistic, period, n - len(terms) - (period % 2 != 0))
    return CanovaHansenResult(statistic, p_value, p_value < alpha, lags)
