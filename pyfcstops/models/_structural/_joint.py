"""A structural model of several series that may share components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, _listing
from pyfcstops.models._base import _MAX_SIMULATED_VALUES
from pyfcstops.models._inputs import as_levels, future_regressors
from pyfcstops.models._structural._components import Component
from pyfcstops.models._structural._kalman import Filter, interval_table
from pyfcstops.stats._checks import MAX_HORIZON, Floats, as_count, as_floats


@dataclass(kw_only=True, eq=False, repr=False)
class JointStructuralModel:
    """Several series fitted together, as `structural` returns them.

    Every table has the series as its first level of columns: ``fit.forecast(3)["north"]`` is laid out as
    the forecast of a `StructuralModel`. Forecasts start after the last row of the data. For a series that
    ends earlier, the ``signal`` of `smoothed` covers the rows in between.

    Attributes
    ----------
    series : tuple of str
    y, fitted, residuals : DataFrame
        One column a series. `fitted` holds the forecasts from all earlier rows.
    components, variances, coef, stderr, loglik, aic, aicc, bic, hqic
        As on `StructuralModel`.

    Examples
    --------
    >>> from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError, structural
    >>> season = np.tile([2.0, -2.0], 10) + np.sin(np.arange(20) ** 2) / 100
    >>> y = pd.DataFrame({"old": 10 + season, "new": [np.nan] * 19 + [48.0]})
    >>> shared = FrequencySeasonality(2, share_states=True) + MeasurementError(share_states=True)
    >>> fit = structural(y, LevelTrend(order=1, innovations_order=0) + shared)
    >>> fit.forecast(2)["new"]["mean"].round().tolist()
    [52.0, 48.0]
    """

    xreg: Floats
    loglik: float
    aic: float
    aicc: float
    bic: float
    hqic: float
    _y: Floats
    _fitted: Floats
    _filter: Filter
    _coef: dict[str, float]
    _stderr: dict[str, float]

    @property
    def series(self) -> tuple[str, ...]:
        return self._filter.series

    @property
    def components(self) -> Component:
        return self._filter.components

    @property
    def variances(self) -> dict[str, float]:
        return dict(self._filter.variances)

    @property
    def coef(self) -> pd.Series:
        return pd.Series(self._coef, dtype=float)

    @property
    def stderr(self) -> pd.Series:
        return pd.Series(self._stderr, dtype=float).reindex(list(self._coef))

    @property
    def y(self) -> pd.DataFrame:
        return pd.DataFrame(self._y, columns=list(self.series), copy=True)

    @property
    def fitted(self) -> pd.DataFrame:
        return pd.DataFrame(self._fitted, columns=list(self.series), copy=True)

    @property
    def residuals(self) -> pd.DataFrame:
        return self.y - self.fitted

    def forecast(
        self, h: int, level: float | Sequence[float] | None = (80, 95), xreg: Any = None
    ) -> pd.DataFrame:
        """Forecast `h` rows: ``mean``, ``lo80``, ``hi80`` and so on under the name of each series."""
        mean, variance = self._filter.forecast(self._future(h, xreg))
        return interval_table(
            [(name,) for name in self.series], mean, variance, as_levels(level), with_se=False
        )

    def simulate(
        self, h: int, npaths: int = 1, xreg: Any = None, *, seed: int | None = None
    ) -> dict[str, Floats]:
        """Draw joint future paths by series, one path a column. The same `seed` gives the same paths."""
        regressors = self._future(h, xreg)
        rows = len(regressors), len(self.series)
        shape = *rows, as_count(npaths, "npaths", 1, _MAX_SIMULATED_VALUES // (rows[0] * rows[1]))
        shocks = np.random.default_rng(None if seed is None else as_count(seed, "seed")).standard_normal(
            shape
        )
        return dict(zip(self.series, self._filter.paths(shocks, regressors).swapaxes(0, 1), strict=True))

    def smoothed(self, level: float | Sequence[float] | None = 95) -> pd.DataFrame:
        """`StructuralModel.smoothed` under the name of each series."""
        return self._filter.decomposition(self._y, self.xreg, True, level)

    def filtered(self, level: float | Sequence[float] | None = 95) -> pd.DataFrame:
        """`StructuralModel.filtered` under the name of each series."""
        return self._filter.decomposition(self._y, self.xreg, False, level)

    def update(self, y: Any, xreg: Any = None) -> Self:
        """Take in the rows that follow the data, without refitting. Changes and returns the model."""
        new = as_table(y, self.series)
        regressors = self._future(len(new), xreg)
        self._filter, fitted, _ = self._filter.extended(new, regressors)
        self._y, self._fitted = np.concatenate([self._y, new]), np.concatenate([self._fitted, fitted])
        self.xreg = np.concatenate([self.xreg, regressors])
        return self

    def summary(self) -> str:
        """The components, coefficients and criteria."""
        return (
            f"Structural({self.components!r})\n\nCoefficients:\n"
            f"{coefficient_table(self.coef, self.stderr)}\n\n"
            f"log likelihood = {self.loglik:.2f}\n"
            f"AIC = {self.aic:.2f}   AICc = {self.aicc:.2f}   BIC = {self.bic:.2f}"
        )

    def _future(self, h: int, xreg: Any) -> Floats:
        return future_regressors(xreg, self._filter.xreg_names, as_count(h, "h", 1, MAX_HORIZON))

    def __repr__(self) -> str:
        return f"<Structural({self.components!r}) fitted to {len(self._y)} rows of {len(self.series)} series>"


def coefficient_table(coef: pd.Series, stderr: pd.Series) -> str:
    """One row a coefficient, to four digits however small it is."""
    table = pd.DataFrame({"estimate": coef, "s.e.": stderr}).dropna(axis=1, how="all")
    return table.to_string(float_format="{:.4g}".format, na_rep="")


def as_table(y: Any, series: tuple[str, ...]) -> Floats:
    """Rows of the given series as a matrix. A DataFrame's columns are matched by name."""
    if isinstance(y, pd.DataFrame):
        y = y.rename(columns=str)
        if absent := [name for name in series if name not in y.columns]:
            raise InputError(f"`y` lacks the series {_listing(absent)}. Give them, with NaN where unknown.")
        y = y[list(series)]
    table = np.atleast_2d(as_floats(y, "y"))
    if table.ndim != 2 or table.shape[1] != len(series) or not len(table):
        raise InputError(
            f"`y` needs rows with one value each of {_listing(series)}, not shape {table.shape}."
        )
    if (infinite := np.isinf(table).any(axis=0)).any():
        raise InputError(f"Series {series[infinite.argmax()]!r} has an infinite value. Replace or remove it.")
    return table


def refiltered(
    model: JointStructuralModel, y: Floats, xreg: Floats
) -> tuple[JointStructuralModel, Floats, Floats]:
    """The model with these data in place of its own, and the mean and variance of each one-step forecast.

    The filter runs afresh, since a series may have new values at times that it has passed.
    """
    blank = replace(model._filter, steps=0, belief=None, log_variances=0.0, observed=0)
    filter_, means, variances = blank.extended(y, xreg)
    return replace(model, _y=y, xreg=xreg, _fitted=means, _filter=filter_), means, variances
