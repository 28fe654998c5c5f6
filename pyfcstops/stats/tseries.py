"""The unit-root tests of R's tseries package. Those in `pyfcstops.stats` are urca's, as ``ndiffs`` uses them.

These have other defaults for the lags, and other tables for the p-value. Outside its table, a p-value is that at
the table's end, with a warning.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, _warn
from pyfcstops.stats import _unit_root as urca
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_flag, as_series
from pyfcstops.stats._hypothesis import HypothesisTest
from pyfcstops.stats._linear import least_squares

__all__ = ["adf_test", "kpss_test", "pp_test"]

# Banerjee, Dolado, Galbraith and Hendry (1993), tables 4.1 and 4.2, negated: a row a level, a column a size.
_LEVELS = (0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99)
_SIZES = (25, 50, 100, 250, 500, 100_000)
_TAU = (
    (4.38, 4.15, 4.04, 3.99, 3.98, 3.96),
    (3.95, 3.80, 3.73, 3.69, 3.68, 3.66),
    (3.60, 3.50, 3.45, 3.43, 3.42, 3.41),
    (3.24, 3.18, 3.15, 3.13, 3.13, 3.12),
    (1.14, 1.19, 1.22, 1.23, 1.24, 1.25),
    (0.80, 0.87, 0.90, 0.92, 0.93, 0.94),
    (0.50, 0.58, 0.62, 0.64, 0.65, 0.66),
    (0.15, 0.24, 0.28, 0.31, 0.32, 0.33),
)
_ALPHA = (
    (22.5, 25.7, 27.4, 28.4, 28.9, 29.5),
    (19.9, 22.4, 23.6, 24.4, 24.8, 25.1),
    (17.9, 19.8, 20.7, 21.3, 21.5, 21.8),
    (15.6, 16.8, 17.5, 18.0, 18.1, 18.3),
    (3.66, 3.71, 3.74, 3.75, 3.76, 3.77),
    (2.51, 2.60, 2.62, 2.64, 2.65, 2.66),
    (1.53, 1.66, 1.73, 1.78, 1.78, 1.79),
    (0.43, 0.65, 0.75, 0.82, 0.84, 0.87),
)


def adf_test(y: ArrayLike, alternative: str = "stationary", k: int | None = None) -> HypothesisTest:
    """The augmented Dickey-Fuller test with a constant and a trend, as ``tseries::adf.test``.

    Parameters
    ----------
    y : array_like
        Without missing values.
    alternative : {"stationary", "explosive"}
    k : int, optional
        Lagged differences; by default the cube root of ``len(y) - 1``. It is the result's `parameter`.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> round(adf_test(tsk("usaccdeaths").truth()).p_value, 4)
    0.0227
    """
    values = as_series(y, missing=False)
    lags = int((len(values) - 1) ** (1 / 3)) if k is None else as_count(k, "k")
    statistic = urca.adf_test(values, type="trend", lags=lags).statistic
    return HypothesisTest(statistic, _unit_root_p(statistic, _TAU, len(values) - 1, alternative), lags)


def kpss_test(y: ArrayLike, null: str = "Level", lshort: bool = True) -> HypothesisTest:
    """The KPSS test, whose null hypothesis is a stationary series, as ``tseries::kpss.test``.

    Parameters
    ----------
    y : array_like
        Without missing values.
    null : {"Level", "Trend"}
        What the series is stationary around.
    lshort : bool
        Take ``4 * (n / 100) ** 0.25`` lags for the long-run variance, and not three times as many.
    """
    values, type = as_series(y, missing=False), as_choice(null, "null", ("Level", "Trend")).lower()
    lags = _usual_lags(len(values), lshort)
    statistic = urca.kpss_test(values, type=type, lags=lags).statistic
    return HypothesisTest(statistic, _tabulated(statistic, urca.KPSS_CRITICAL[type], urca.KPSS_LEVELS), lags)


def pp_test(
    y: ArrayLike, alternative: str = "stationary", type: str = "Z(alpha)", lshort: bool = True
) -> HypothesisTest:
    """The Phillips-Perron test with a constant and a trend, as ``tseries::pp.test``.

    Parameters
    ----------
    y, alternative
        As for `adf_test`.
    type : {"Z(alpha)", "Z(t_alpha)"}
    lshort : bool
        As for `kpss_test`.
    """
    values = as_series(y, missing=False)
    n, is_alpha = len(values) - 1, as_choice(type, "type", ("Z(alpha)", "Z(t_alpha)")) == "Z(alpha)"
    fit = least_squares(np.column_stack([np.ones(n), np.arange(n) - n / 2, values[:-1]]), values[1:])
    if not fit.kept.all() or not fit.sigma2 > 0:
        raise FitError("The PP test cannot be computed: `y` is too short, or too near a constant or a line.")
    lags = _usual_lags(n, lshort)
    short_run, long_run = (
        urca.long_run_variance(fit.residuals, 0),
        urca.long_run_variance(fit.residuals, lags),
    )
    precision = n**2 * fit.unscaled_cov[2, 2] / (1 - n**-2)  # of the root, but for the errors' variance
    if is_alpha:
        statistic = n * (fit.coef[2] - 1) - precision * (long_run - short_run) / 2
    else:
        tau = (fit.coef[2] - 1) / fit.stderr[2]
        statistic = (
            math.sqrt(short_run) * tau - math.sqrt(precision) * (long_run - short_run) / 2
        ) / math.sqrt(long_run)
    p_value = _unit_root_p(statistic, _ALPHA if is_alpha else _TAU, n, alternative)
    return HypothesisTest(float(statistic), p_value, lags)


def _usual_lags(n: int, lshort: bool) -> int:
    return min(int((4 if as_flag(lshort, "lshort") else 12) * (n / 100) ** 0.25), n - 1)


def _unit_root_p(statistic: float, table: Sequence[Sequence[float]], n: int, alternative: str) -> float:
    is_explosive = as_choice(alternative, "alternative", ("stationary", "explosive")) == "explosive"
    levels: Floats = 1 - np.array(_LEVELS) if is_explosive else np.array(_LEVELS)
    return _tabulated(statistic, [-np.interp(n, _SIZES, row) for row in table], levels.tolist())


def _tabulated(statistic: float, critical: Sequence[float], levels: Sequence[float]) -> float:
    p_value = float(np.interp(statistic, critical, levels))
    if not critical[0] <= statistic <= critical[-1]:
        side = "smaller" if p_value == min(levels) else "greater"
        _warn(f"The statistic lies outside the table, so the true p-value is {side} than {p_value:.2g}.")
    return p_value
