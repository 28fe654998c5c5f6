"""The part of an ARIMA fit that does not depend on the AR and MA orders."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError, _listing
from pyfcstops.stats._checks import MAX_LAG, Floats, as_number
from pyfcstops.stats._linear import least_squares

_EXACT = 1e-14  # residuals this small beside the data are rounding error


class Start(NamedTuple):
    """The least-squares regression that a fit sets out from."""

    levels: Floats  #: the series in the first row, then the rotated regressors
    changes: Floats
    rotation: Floats  #: takes the coefficients of the rotated regressors to those of the given ones
    slopes: Floats
    scale: Floats
    exact: bool  #: nothing is left for an ARMA process to explain


class Design:
    """A series with its regressors and its differencing. A search shares one among its candidates."""

    def __init__(
        self,
        z: Floats,
        xreg: Floats,
        xreg_names: tuple[str, ...],
        *,
        d: int,
        D: int,
        period: float,
        mean: bool,
        drift: bool,
    ) -> None:
        self.z, self.xreg_names, self.mean, self.drift = z, xreg_names, mean, drift
        self.d, self.D, self.period = d, D, period
        self.season = int(as_number(period, "period", 1, MAX_LAG))  # R drops the fraction
        self.names = ("intercept",) * mean + ("drift",) * drift + xreg_names
        self.lost = d + D * self.season
        self.levels = _stacked(z, regression_terms(xreg, mean, drift, 0).T)
        self.observed = ~np.isnan(self.levels).any(axis=0)
        self.gaps = not self.observed.all()
        self.used = int(self.observed.sum()) - self.lost
        if self.used <= 0:
            raise FitError(
                f"Differencing uses up {self.lost} value(s), and `y` has {self.used + self.lost} that are "
                "observed together with the regressors. Give more data, or difference less."
            )
        self.delta = differencing(d, D, self.season)
        # R's search counts rows with a missing regressor, and keeps the fraction of the period.
        self.search_count = int(np.count_nonzero(~np.isnan(z))) - d - D * period

    @functools.cached_property
    def presample(self) -> Floats:
        """The covariance that the unknown values before the series add to its first differences."""
        from pyfcstops.models._arima._filters import PRESAMPLE_VARIANCE

        steps = np.arange(self.lost)
        loadings = np.append(self.delta, np.zeros(self.lost))[steps[:, None] + steps]
        return PRESAMPLE_VARIANCE * loadings @ loadings

    @functools.cached_property
    def free_start(self) -> Start:
        return self.start(np.full(len(self.names), np.nan))

    def start(self, fixed: Floats) -> Start:
        """Regress the differences. As in R, free regressors are first turned to their principal axes."""
        free, levels, rotation = np.isnan(fixed), self.levels, np.eye(len(fixed))
        changes = self.differenced(levels)
        size = np.abs(levels[0, self.observed]).max()
        rows = self._usable(changes)
        if not free.any():
            rest = rows[0] - fixed @ rows[1:]
            exact = len(rest) > 0 and np.abs(rest).max() <= _EXACT * size
            return Start(levels, changes, rotation, fixed, np.ones(len(fixed)), exact)

        on_levels = rows.shape[1] == 0 or len(self.z) - self.lost <= len(fixed)
        rows = levels[:, self.observed] if on_levels else rows
        fit, columns = least_squares(rows[1:].T, rows[0]), np.ones(len(fixed), dtype=bool)
        if not fit.kept.all():
            columns = free
            fit = least_squares(rows[1:][free].T, rows[0] - fixed[~free] @ rows[1:][~free])
        if not fit.kept.all():
            names = np.array(self.names)[columns][~fit.kept].tolist()
            raise FitError(
                f"The regressors are rank deficient{' after differencing' if self.lost else ''}: "
                f"{_listing(names)} add(s) nothing to the terms before. Drop from `xreg` what is constant "
                "or a combination of other columns, or give more data."
            )
        if not fit.df:
            raise FitError(
                f"{rows.shape[1]} complete value(s) are too few to estimate {_listing(self.names)}. Give more "
                "data, or drop a term."
            )
        slopes, errors = np.zeros(len(fixed)), np.ones(len(fixed))
        slopes[columns], errors[columns] = fit.coef, fit.stderr
        if free.all() and len(fixed) > 1:
            known = levels[1:, ~np.isnan(levels[1:]).any(axis=0)]
            rotation = np.linalg.svd(known.T, full_matrices=False).Vh.T
            levels = _stacked(levels[0], rotation.T @ levels[1:])
            changes, slopes = self.differenced(levels), rotation.T @ slopes
            errors = least_squares(rows[1:].T @ rotation, rows[0]).stderr
        rest = rows[0] - np.where(free, rotation @ slopes, fixed) @ rows[1:]
        exact = np.abs(rest).max() <= _EXACT * size
        scale = np.where(errors > 0, 10 * errors, 1.0)
        return Start(levels, changes, rotation, slopes, scale, exact)

    def differenced(self, rows: Floats) -> Floats:
        """Differences along each row, as if zeros came before it."""
        result = rows.copy()
        for lag in [1] * self.d + [self.season] * self.D:
            result[:, lag:] = result[:, lag:] - result[:, :-lag]
        return result

    def _usable(self, changes: Floats) -> Floats:
        rows = changes[:, self.lost :]
        return rows[:, ~np.isnan(rows).any(axis=0)] if self.gaps else rows


def _stacked(series: Floats, regressors: Floats) -> Floats:
    """Always in row order: the kernels would be compiled again for another layout."""
    return np.ascontiguousarray(np.vstack([series, regressors]))


def regression_terms(xreg: Floats, mean: bool, drift: bool, elapsed: int) -> Floats:
    """The intercept, the drift and the regressors of rows that come after `elapsed` others."""
    n = len(xreg)
    return np.column_stack([np.ones(n)] * mean + [elapsed + np.arange(1.0, n + 1)] * drift + [xreg])


def differencing(d: int, D: int, season: int) -> Floats:
    """The weights of the past values that differencing subtracts, from lag 1 on."""
    polynomial = np.zeros(1 + d + D * season)
    polynomial[0] = 1
    for lag in [1] * d + [season] * D:
        polynomial[lag:] = polynomial[lag:] - polynomial[:-lag]
    return -polynomial[1:]
