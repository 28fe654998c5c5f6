"""Structural time series models: sums of components, fitted by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfcstops.errors import FitError, InputError, InputTypeError, _listing, _unknown
from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.models._inputs import prepare, regressors
from pyfcstops.models._structural._component_base import Sum
from pyfcstops.models._structural._components import Component, FrequencySeasonality, Regression
from pyfcstops.models._structural._joint import JointStructuralModel, as_table, coefficient_table
from pyfcstops.models._structural._kalman import Filter, usable
from pyfcstops.models._structural._state_space import System
from pyfcstops.models._structural._variance_search import estimate, given_variances, rounding_noise
from pyfcstops.stats._boxcox import transform
from pyfcstops.stats._checks import Floats, as_count, as_flag, as_floats


@dataclass(kw_only=True, eq=False, repr=False)
class StructuralModel(FittedModel):
    """A structural model of one series, as `structural` returns it.

    `fitted` and `residuals` are missing at the start, until the data determine the state. `coef` holds
    the variances and the last regression coefficients, and `sigma2` is the variance of the last one-step
    forecast. The criteria count each estimated variance and each initial value.

    Attributes
    ----------
    components : Component
    variances : dict
        By name, as the argument `variances` of `structural` takes them.
    fitted_variance : ndarray
        The variance of each one-step forecast, on the Box-Cox scale.

    Examples
    --------
    >>> from pyfcstops.models import LevelTrend, MeasurementError
    >>> fit = structural([1, 3, 2, 6], LevelTrend(order=1, innovations_order=0) + MeasurementError())
    >>> fit.filtered()["level_trend"]["mean"].round(6).tolist()
    [1.0, 2.0, 2.0, 3.0]
    >>> fit.smoothed(level=95)["level_trend"].round(2).head(1)
       mean    se  lo95  hi95
    0   3.0  1.08  0.88  5.12
    """

    xreg: Floats
    fitted_variance: Floats
    _filter: Filter

    @property
    def components(self) -> Component:
        return self._filter.components

    @property
    def variances(self) -> dict[str, float]:
        return dict(self._filter.variances)

    def smoothed(self, level: float | Sequence[float] | None = 95) -> pd.DataFrame:
        """The components, estimated from all the data, on the Box-Cox scale.

        Returns
        -------
        DataFrame
            With two levels of columns. The first has each component's effect under its name, slopes and
            drifting coefficients under names such as ``level_trend.trend``, and the sum of the effects
            as ``signal``. The second has ``mean``, ``se``, and ``lo95`` and ``hi95`` for each `level`.
        """
        return self._decomposition(True, level)

    def filtered(self, level: float | Sequence[float] | None = 95) -> pd.DataFrame:
        """As `smoothed`, but each row uses only the data up to it, and is missing until those suffice."""
        return self._decomposition(False, level)

    def _decomposition(self, smoothed: bool, level: float | Sequence[float] | None) -> pd.DataFrame:
        z = transform(self.y, self.lambda_)[:, None]
        return self._filter.decomposition(z, self.xreg, smoothed, level).droplevel(0, axis=1)

    def _coefficient_lines(self) -> list[str]:
        return ["Coefficients:", coefficient_table(self.coef, self.stderr)]

    def _moments(self, h: int, xreg: Floats) -> Moments:
        mean, variance = self._filter.forecast(xreg)
        return Moments(mean[:, 0], variance[:, 0])

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int], bootstrap: bool) -> Floats:
        # Early one-step errors have a larger variance, so all are brought to one before resampling.
        standardised = replace(self, residuals=self.residuals * np.sqrt(self.sigma2 / self.fitted_variance))
        return FittedModel._draw(standardised, generator, shape, bootstrap)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        return self._filter.paths(shocks[:, None] / math.sqrt(self.sigma2), xreg)[:, 0]

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        later, mean, variance = self._filter.extended(z[:, None], xreg)
        return replace(
            self,
            _filter=later,
            xreg=np.concatenate([self.xreg, xreg]),
            fitted=np.append(self.fitted, self._to_data_scale(mean[:, 0], variance[:, 0])),
            fitted_variance=np.append(self.fitted_variance, variance),
            residuals=np.append(self.residuals, z - mean[:, 0]),
        )


def structural(
    y: Any,
    components: Component,
    *,
    xreg: Any = None,
    variances: Mapping[str, float] | None = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    maxiter: int = 500,
) -> Any:
    """Fit a sum of components by maximum likelihood, with exactly diffuse initial states.

    Parameters
    ----------
    y : array_like or DataFrame
        One series, or several as columns. Any value may be missing, so series may start and end apart.
        A DataFrame's columns are matched with the components' `observed_state_names` by name, and those
        of an array in the order in which the components first name them.
    components : Component
        Such as ``LevelTrend() + FrequencySeasonality(12) + MeasurementError()``.
    xreg : DataFrame or array_like, optional
        Regressors. Without a `Regression` among the components, one is added. A row with a missing
        regressor counts as a missing value.
    variances : dict, optional
        Variances to hold fixed, by name: ``sigma2_level``, ``sigma2_trend``, and ``sigma2_`` followed
        by the name of a season, of a drifting regressor or of the measurement error. With several
        series, each ends in the name of its copy, as in ``sigma2_level[north]``.
    lambda_ : float or "auto", optional
        Fit on this Box-Cox scale. For one series only.
    biasadj : bool
        Back-transform forecasts to means instead of medians.
    maxiter : int
        Iterations of each search for the variances.

    Returns
    -------
    StructuralModel or JointStructuralModel
        The second for several series.

    Examples
    --------
    >>> from pyfcstops.models import LevelTrend, MeasurementError
    >>> t = np.arange(40)
    >>> y = 10 + t + 3 * np.cos(t * np.pi / 2) + np.sin(t**2) / 10
    >>> fit = structural(y, LevelTrend() + FrequencySeasonality(4) + MeasurementError())
    >>> fit.forecast(4)["mean"].round().tolist()
    [53.0, 51.0, 49.0, 53.0]
    """
    if not isinstance(components, Component):
        raise InputTypeError(
            f"`components` must be a component such as LevelTrend() + MeasurementError(), not {components!r}."
        )
    maxiter, given = as_count(maxiter, "maxiter", 1, 10**9), as_floats(y, "y")
    if given.ndim == 2 and given.shape[1] > 1:
        if lambda_ is not None or biasadj:
            raise InputError("`lambda_` and `biasadj` are for one series. Transform the columns beforehand.")
        series = _series_names(y, given.shape[1], components)
        table = as_table(y, series)
        matrix, xreg_names = regressors(xreg, len(table))
        fit, mean, _, summary = _fit(table, components, series, matrix, xreg_names, variances, maxiter)
        return JointStructuralModel(_y=table, _fitted=mean, xreg=matrix, _filter=fit, **summary)

    if components.k_endog > 1:
        raise InputError(
            f"The components name the series {_listing(components.observed_states)}, but `y` is one."
        )
    seasons = [part.season_length for part in components.parts if isinstance(part, FrequencySeasonality)]
    values, z, period, power = prepare(given, seasons[0] if seasons else 1, lambda_)
    matrix, xreg_names = regressors(xreg, len(z))
    series = components.observed_states
    fit, mean, variance, summary = _fit(
        z[:, None], components, series, matrix, xreg_names, variances, maxiter
    )
    known = variance[~np.isnan(variance)]
    model = StructuralModel(
        y=values,
        period=period,
        method=f"Structural({fit.components!r})",
        fitted=mean[:, 0],
        fitted_variance=variance[:, 0],
        residuals=z - mean[:, 0],
        sigma2=float(known[-1] if known.size else fit.forecast(np.nan_to_num(matrix[-1:]))[1][0, 0]),
        lambda_=power,
        biasadj=as_flag(biasadj, "biasadj"),
        xreg=matrix,
        xreg_names=xreg_names,
        _filter=fit,
        **summary,
    )
    model.fitted = model._to_data_scale(model.fitted, model.fitted_variance)
    return model


def _fit(
    y: Floats,
    components: Component,
    series: tuple[str, ...],
    xreg: Floats,
    xreg_names: tuple[str, ...],
    variances: Mapping[str, float] | None,
    maxiter: int,
) -> tuple[Filter, Floats, Floats, dict[str, Any]]:
    """The filter after `y`, its one-step means and variances, and the coefficients and criteria."""
    components = _with_regressors(components, xreg_names)
    system = System(components, series, xreg_names)
    fixed, design = given_variances(system, variances), system.design(0, xreg)
    y = usable(y, design)
    _check_estimable(system, y, len(fixed) < len(system.variances))
    least = rounding_noise(np.nanmax(np.abs(y), axis=0))
    found = estimate(system, y, design, least, fixed, maxiter)
    fit, mean, variance = Filter(components, series, xreg_names, found, least).extended(y, xreg)
    fit.require_known_start()

    n, k, deviance = fit.observed, len(found) - len(fixed) + len(system.unknown), -2 * fit.loglik
    coef, stderr = fit.regression_coefficients()
    summary = {
        "_coef": found | coef,
        "_stderr": stderr,
        "loglik": fit.loglik,
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k * n / (n - k - 1) if n > k + 1 else math.inf,
        "bic": deviance + k * math.log(n),
        "hqic": deviance + 2 * k * math.log(math.log(n)) if n > 1 else math.nan,
    }
    return fit, mean, variance, summary


def _check_estimable(system: System, y: Floats, has_free_variance: bool) -> None:
    counts = np.count_nonzero(~np.isnan(y), axis=0)
    for name, count in zip(system.series, counts, strict=True):
        subject = "`y`" if len(counts) == 1 else f"Series {name!r}"
        if not count:
            raise InputError(f"{subject} has no observed values with all of their regressors.")
        if not any(name in variance.series for variance in system.variances.values()):
            raise InputError(f"{subject} has no component with a variance. Add MeasurementError().")
    if any(part.name == "signal" for part in system.components.parts):
        raise InputError("'signal' names the sum of all effects. Give the component another `name`.")
    if counts.sum() < (needed := len(system.unknown) + has_free_variance):
        raise FitError(
            f"The model has {len(system.unknown)} initial values and needs at least {needed} observations, "
            f"but there are {counts.sum()}. Use fewer harmonics (`n`) or a lower `order`."
        )


def _with_regressors(components: Component, names: tuple[str, ...]) -> Component:
    """The components, with every column of `xreg` in a `Regression` that names it."""
    regressions = [part for part in components.parts if isinstance(part, Regression)]
    if regressions and not names:
        raise InputError(f"The component {regressions[0].name!r} needs regressors. Pass them as `xreg`.")
    if not regressions:
        return components + Regression(columns=names) if names else components
    claimed = [column for part in regressions for column in part.columns or ()]
    for column in claimed:
        if column not in names:
            raise _unknown("regressor", column, names, "in `xreg`")
    rest = tuple(name for name in names if name not in claimed)
    unnamed = [part for part in regressions if part.columns is None]
    if unnamed and not rest:
        raise InputError(f"No column of `xreg` is left for {unnamed[0].name!r}. Name its `columns`.")
    if rest and not unnamed:
        raise InputError(f"No Regression uses the column(s) {_listing(rest)}. Name them, or drop them.")
    parts = tuple(
        replace(part, columns=rest) if isinstance(part, Regression) and part.columns is None else part
        for part in components.parts
    )
    return parts[0] if len(parts) == 1 else Sum(parts)


def _series_names(y: Any, count: int, components: Component) -> tuple[str, ...]:
    named = components.observed_states if any(part.observed_state_names for part in components.parts) else ()
    if not isinstance(y, pd.DataFrame):
        if named and len(named) != count:
            raise InputError(
                f"`y` has {count} columns, but the components name {_listing(named)}. "
                "Name every series, or pass a DataFrame."
            )
        return named or tuple(f"y{i + 1}" for i in range(count))
    columns = tuple(map(str, y.columns))
    if len(set(columns)) < count:
        raise InputError(f"`y` repeats a column name: {_listing(columns)}.")
    for name in named:
        if name not in columns:
            raise _unknown("series", name, columns, "in `observed_state_names`")
    return columns
