"""Unit-root tests, and the number of differences that makes a series stationary."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.stats._acf import lagged_products
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_number, as_series
from pyfcstops.stats._linear import least_squares

_TYPES = ("level", "trend")
_CONSTANT_TOLERANCE = 1.5e-8

# Kwiatkowski, Phillips, Schmidt and Shin (1992).
KPSS_LEVELS = (0.1, 0.05, 0.025, 0.01)
KPSS_CRITICAL = {"level": (0.347, 0.463, 0.574, 0.739), "trend": (0.119, 0.146, 0.176, 0.216)}

# Dickey and Fuller's table as urca has it: one row a level, one column a range of sample sizes.
_TAU_LEVELS = (0.01, 0.05, 0.1)
_ADF_SIZES = (25, 50, 100, 250, 500)
_ADF_CRITICAL = {
    "level": (
        (-3.75, -3.58, -3.51, -3.46, -3.44, -3.43),
        (-3.00, -2.93, -2.89, -2.88, -2.87, -2.86),
        (-2.63, -2.60, -2.58, -2.57, -2.57, -2.57),
    ),
    "trend": (
        (-4.38, -4.15, -4.04, -3.99, -3.98, -3.96),
        (-3.60, -3.50, -3.45, -3.43, -3.42, -3.41),
        (-3.24, -3.18, -3.15, -3.13, -3.13, -3.12),
    ),
}

# MacKinnon's response surface: one row a level, with the coefficients of 1, 1/n and 1/n**2.
_PP_CRITICAL = {
    "level": ((-3.4335, -5.999, -29.25), (-2.8621, -2.738, -8.36), (-2.5671, -1.438, -4.48)),
    "trend": ((-3.9638, -8.353, -47.44), (-3.4126, -4.039, -17.83), (-3.1279, -2.418, -7.58)),
}


@dataclass(frozen=True)
class UnitRootResult:
    """The statistic, its p-value, whether to difference the series, and the lags that were used."""

    statistic: float
    p_value: float
    should_diff: bool
    lags: int


def kpss_test(
    y: ArrayLike, alpha: float = 0.05, type: str = "level", lags: int | None = None
) -> UnitRootResult:
    """The KPSS test, whose null hypothesis is a stationary series.

    The statistic equals that of ``urca::ur.kpss(y, use.lag = lags)``. The p-value is the one inside
    ``forecast::ndiffs``, interpolated in a table and so between 0.01 and 0.1. With
    ``lags = int(4 * (n / 100) ** 0.25)`` both equal those of ``tseries::kpss.test``.

    Parameters
    ----------
    y : array_like
        Missing values are dropped.
    alpha : float
        Difference where the p-value is below it. From 0.01 to 0.1.
    type : {"level", "trend"}
        What the series is stationary around.
    lags : int, optional
        Of the long-run variance; by default ``int(3 * sqrt(n) / 13)``, as in ``ndiffs``.

    Returns
    -------
    UnitRootResult
        With ``statistic``, ``p_value``, ``should_diff`` and ``lags``.

    Examples
    --------
    >>> result = kpss_test(np.sqrt(np.arange(50)))
    >>> round(result.statistic, 3), result.p_value, result.should_diff
    (2.467, 0.01, True)
    """
    return _checked(_kpss, y, alpha, type, lags)


def adf_test(y: ArrayLike, alpha: float = 0.05, type: str = "level", lags: int = 1) -> UnitRootResult:
    """The augmented Dickey-Fuller test, whose null hypothesis is a unit root.

    The statistic equals the first of ``urca::ur.df(y, "drift" or "trend", lags)``, and with
    ``type="trend"`` that of ``tseries::adf.test(y, k = lags)``. The p-value is the one inside
    ``forecast::ndiffs``, interpolated in urca's table and so between 0.01 and 0.1.

    Parameters
    ----------
    y : array_like
        Missing values are dropped.
    alpha : float
        Difference where the p-value is above it. From 0.01 to 0.1.
    type : {"level", "trend"}
        What the series is stationary around, if it has no unit root.
    lags : int
        Lagged differences in the regression.

    Returns
    -------
    UnitRootResult
        With ``statistic``, ``p_value``, ``should_diff`` and ``lags``.

    Examples
    --------
    >>> adf_test(np.sin(np.arange(50) ** 2)).should_diff
    False
    """
    return _checked(_adf, y, alpha, type, lags)


def pp_test(
    y: ArrayLike, alpha: float = 0.05, type: str = "level", lags: int | None = None
) -> UnitRootResult:
    """The Phillips-Perron test, whose null hypothesis is a unit root.

    The statistic equals that of ``urca::ur.pp(y, "Z-tau", "constant" or "trend", use.lag = lags)``. The
    p-value is the one inside ``forecast::ndiffs``, interpolated in urca's critical values and so between
    0.01 and 0.1.

    Parameters
    ----------
    y, alpha, type
        As for `adf_test`.
    lags : int, optional
        Of the long-run variance; by default ``int(4 * ((n - 1) / 100) ** 0.25)``.

    Returns
    -------
    UnitRootResult
        With ``statistic``, ``p_value``, ``should_diff`` and ``lags``.

    Examples
    --------
    >>> pp_test(np.cumsum(1 + np.sin(np.arange(50) ** 2))).should_diff
    True
    """
    return _checked(_pp, y, alpha, type, lags)


def ndiffs(y: ArrayLike, alpha: float = 0.05, test: str = "kpss", type: str = "level", max_d: int = 2) -> int:
    """The number of first differences that makes a series stationary, as ``forecast::ndiffs``.

    Parameters
    ----------
    y : array_like
        Missing values are dropped.
    alpha : float
        Level of the test. One outside 0.01 to 0.1 is moved to that range, with a warning.
    test : {"kpss", "adf", "pp"}
        Where it cannot be computed, the differences taken so far are returned, with a warning.
    type : {"level", "trend"}
    max_d : int

    Examples
    --------
    >>> ndiffs(np.arange(30) ** 2)
    2
    """
    values, alpha, max_d = _observed(y), tabulated_level(alpha), as_count(max_d, "max_d")
    run, type = _TESTS[as_choice(test, "test", _TESTS)], as_choice(type, "type", _TYPES)
    for d in range(max_d + 1):
        if is_constant(values):
            return d
        try:
            result = run(values, alpha, type, None)
        except FitError as error:
            _warn(f"{error} {d} difference(s) will be used; another `test` may work.")
            return d
        if math.isnan(result.statistic):  # the last difference left too little to test, so it is undone
            return max(d - 1, 0)
        if not result.should_diff:
            return d
        values = values[1:] - values[:-1]
    return max_d


def is_constant(y: Floats) -> bool:
    """Whether all values equal the first to about 8 digits, as ``forecast::is.constant`` judges it."""
    others = y[y != y[:1]]
    if not others.size:
        return True
    size = np.abs(others).mean()
    return bool(
        np.abs(others - y[0]).mean() < _CONSTANT_TOLERANCE * (size if size > _CONSTANT_TOLERANCE else 1)
    )


def tabulated_level(alpha: float) -> float:
    """`alpha` moved into the range that the tables of critical values cover."""
    given = as_number(alpha, "alpha", 0, 1)
    if (level := min(max(given, 0.01), 0.1)) != given:
        _warn(f"The tables cover `alpha` from 0.01 to 0.1, so {level} is used instead of {given:g}.")
    return level


_Test = Callable[[Floats, float, str, int | None], UnitRootResult]


def _observed(y: ArrayLike) -> Floats:
    values = as_series(y)
    if not (values := values[~np.isnan(values)]).size:
        raise InputError("`y` has no observed values.")
    return values


def _checked(run: _Test, y: ArrayLike, alpha: float, type: str, lags: int | None) -> UnitRootResult:
    values = _observed(y)
    if np.ptp(values) == 0:
        raise FitError("`y` is constant, so there is nothing to test: it needs no differencing.")
    lags = None if lags is None else as_count(lags, "lags", 0, len(values) - 1)
    result = run(values, as_number(alpha, "alpha", 0.01, 0.1), as_choice(type, "type", _TYPES), lags)
    if math.isnan(result.statistic):
        raise FitError(
            f"The test's regression fits the {len(values)} values of `y` exactly, so it has no statistic. "
            "Give more data or fewer `lags`."
        )
    return result


def _kpss(y: Floats, alpha: float, type: str, lags: int | None) -> UnitRootResult:
    n = len(y)
    lags = int(3 * math.sqrt(n) / 13) if lags is None else lags
    residuals = _deviations(y, type)
    sums = residuals.cumsum()
    statistic = _ratio(sums @ sums / n**2, long_run_variance(residuals, lags))
    p_value = float(np.interp(statistic, KPSS_CRITICAL[type], KPSS_LEVELS))
    return UnitRootResult(statistic, p_value, p_value < alpha, lags)


def _adf(y: Floats, alpha: float, type: str, lags: int | None) -> UnitRootResult:
    lags = 1 if lags is None else lags
    steps = y[1:] - y[:-1]
    if (rows := len(steps) - lags) < 2:
        raise FitError(f"The ADF test with {lags} lag(s) needs more than {len(y)} values.")
    trend = [np.arange(lags + 1.0, len(y))] if type == "trend" else []
    earlier = [steps[lags - k : -k] for k in range(1, lags + 1)]
    fit = least_squares(np.column_stack([np.ones(rows), y[lags:-1], *trend, *earlier]), steps[lags:])
    if fit.kept.sum() < 2:
        raise FitError("The ADF test cannot be computed: `y` varies too little before its last value.")
    # Where the lagged level is aliased, urca reads the next coefficient in its place.
    statistic = _ratio(fit.coef[fit.kept][1], fit.stderr[fit.kept][1])
    size = bisect.bisect_right(_ADF_SIZES, len(steps))
    return _tau_result(statistic, [row[size] for row in _ADF_CRITICAL[type]], alpha, lags)


def _pp(y: Floats, alpha: float, type: str, lags: int | None) -> UnitRootResult:
    n = len(y) - 1
    lags = int(4 * (n / 100) ** 0.25) if lags is None else lags
    trend = [np.arange(1, n + 1) - n / 2] if type == "trend" else []
    fit = least_squares(np.column_stack([np.ones(n), y[:-1], *trend]), y[1:])
    if not fit.kept.all():
        raise FitError("The PP test cannot be computed: `y` is too short, or too near a constant or a line.")
    short_run, long_run = long_run_variance(fit.residuals, 0), long_run_variance(fit.residuals, lags)
    spread = np.sum(_deviations(y[1:], type) ** 2) / n**2 * (1 - n**-2 if trend else 1)
    tau = _ratio(fit.coef[1] - 1, fit.stderr[1])
    correction = _ratio(long_run - short_run, 2 * math.sqrt(long_run * spread))
    statistic = math.sqrt(_ratio(short_run, long_run)) * tau - correction
    return _tau_result(statistic, [a + b / n + c / n**2 for a, b, c in _PP_CRITICAL[type]], alpha, lags)


_TESTS: dict[str, _Test] = {"kpss": _kpss, "adf": _adf, "pp": _pp}


def _tau_result(statistic: float, critical: Sequence[float], alpha: float, lags: int) -> UnitRootResult:
    p_value = float(np.interp(statistic, critical, _TAU_LEVELS))
    return UnitRootResult(statistic, p_value, p_value > alpha, lags)


def _deviations(y: Floats, type: str) -> Floats:
    """The residuals about a level or a line."""
    centred = y - y.mean()
    if type == "level":
        return centred
    time = np.arange(len(y)) - (len(y) - 1) / 2
    return centred - time * (time @ centred / (time @ time))


def long_run_variance(residuals: Floats, lags: int) -> float:
    """Newey and West's estimate, with Bartlett weights."""
    products = lagged_products(residuals, lags)
    weights = 1 - np.arange(lags + 1) / (lags + 1)
    return max(float(2 * weights @ products - products[0]) / len(residuals), 0.0)


def _ratio(numerator: float, denominator: float) -> float:
    """A quotient that is infinite or missing, instead of an error, where the denominator is 0."""
    return float(numerator) / float(denominator) if denominator else float(numerator) * math.inf
