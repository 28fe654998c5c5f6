"""Harvey's (1989) local level, local linear trend and basic structural model, as R's stats package fits them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _listing, _warn
from pyfcstops.models._base import variance_of
from pyfcstops.models._filtered import FilteredModel, Run, run_filter
from pyfcstops.stats._checks import Floats, as_choice, as_floats, as_number, as_series
from pyfcstops.stats._lbfgsb import minimise_in_box

_TYPES = {
    "level": ("Local level structural model", ("level", "epsilon")),
    "trend": ("Local linear structural model", ("level", "slope", "epsilon")),
    "BSM": ("Basic structural model", ("level", "slope", "seas", "epsilon")),
}
_VAGUE = 1e6
_WITHOUT_NOISE = 1000.0  #: R's loss where all variances are 0
_LONGEST_SEASON = 400


@dataclass(kw_only=True, eq=False, repr=False)
class StructTsModel(FilteredModel):
    """Made by `struct_ts`. `coef` holds the variances.

    As in R's forecasts, `fitted` is the data less the `residuals`, which are scaled to a common variance.
    """

    def _fitted_and_residuals(self, z: Floats, run: Run) -> tuple[Floats, Floats]:
        _, residuals = super()._fitted_and_residuals(z, run)
        return z - residuals, residuals


def struct_ts(
    y: ArrayLike,
    period: float = 1,
    *,
    type: str | None = None,
    init: Sequence[float] | None = None,
    fixed: Sequence[float | None] | None = None,
) -> StructTsModel:
    """Estimate the variances of a level, a slope, a season and the error, as ``stats::StructTS``.

    R starts from a prior that ties all states together. `structural` starts from none, and fits better.

    Parameters
    ----------
    y : array_like
        Values after the first may be missing.
    period : float
        Length of the season, rounded down.
    type : {"level", "trend", "BSM"}, optional
        By default "BSM" if there is a season, else "trend".
    init, fixed : sequence of float, optional
        Where the search starts, and the variances to keep, with None for the others. Both are in the order
        level, slope, season and error, as far as the model has them.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> struct_ts(tsk("usaccdeaths").truth(), period=12).coef.index.tolist()
    ['level', 'slope', 'seas', 'epsilon']
    """
    from pyfcstops.models._filtered_kernel import error_sums

    values, period = as_series(y), as_number(period, "period", 1)
    type = ("BSM" if period > 1 else "trend") if type is None else as_choice(type, "type", _TYPES)
    method, names = _TYPES[type]
    if type == "BSM" and not 2 <= period <= _LONGEST_SEASON:
        raise InputError(
            f'"BSM" needs a `period` from 2 to {_LONGEST_SEASON}, not {period:g}. Choose another `type`.'
        )
    if np.isnan(values[0]):
        raise InputError("The first value of `y` is missing, and the level starts from it. Leave it out.")
    if not (unit := variance_of(values) / 100) > 0:
        raise FitError("`y` is constant or has one value, so there is no variance to estimate.")
    start = np.ones(len(names)) if init is None else _variances(init, "init", names) / unit
    variances = np.full(len(names), np.nan) if fixed is None else _variances(fixed, "fixed", names)
    if not (free := np.isnan(variances)).any() or np.isnan(start[free]).any():
        raise InputError(
            "`fixed` must leave a variance to estimate, and `init` have a value for each of those."
        )

    size, observed = int(period) + 1 if type == "BSM" else len(names) - 1, np.count_nonzero(~np.isnan(values))
    state, covariance = np.eye(1, size)[0] * values[0], np.full((size, size), _VAGUE * unit)

    def loss(point: Floats) -> float:
        variances[free] = point * unit
        if not variances.any():
            return _WITHOUT_NOISE
        return sum(error_sums(values, np.diag(variances[:-1]), variances[-1], state, covariance)) / (
            2 * observed
        )

    best = minimise_in_box(loss, start[free], math.inf)
    if not best.converged:
        _warn("The search for the variances may have stopped short of the maximum likelihood.")
    variances[free] = best.point * unit
    noise, error = np.diag(variances[:-1]), float(variances[-1])
    run = run_filter(values, noise, error, state, covariance)
    model = StructTsModel(
        y=values,
        period=period,
        method=method,
        fitted=values,
        residuals=values,
        sigma2=float(run_filter(np.full(1, np.nan), noise, error, run.state, run.covariance).variances[0]),
        loglik=-len(values) * best.value - observed * math.log(2 * math.pi) / 2,
        _coef=dict(zip(names, variances.tolist(), strict=True)),
        _noise=noise,
        _error=error,
        _state=run.state,
        _covariance=run.covariance,
    )
    model.fitted, model.residuals = model._fitted_and_residuals(values, run)
    return model


def _variances(given: Sequence[float | None], argument: str, names: tuple[str, ...]) -> Floats:
    values = as_floats(np.array(given, dtype=object), argument)
    if values.shape != (len(names),) or (values < 0).any() or np.isinf(values).any():
        raise InputError(f"`{argument}` needs {len(names)} variances of at least 0, for {_listing(names)}.")
    return values
