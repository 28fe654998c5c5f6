"""The theta method of Assimakopoulos and Nikolopoulos (2000), as Hyndman and Billah (2003) state it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._ets._auto import EtsModel, ets
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.stats._acf import autocorrelations
from pyfcstops.stats._checks import Floats, as_flag
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._unit_root import is_constant

_LEAST_INDEX = 1e-4
_LEAST_ALPHA = 1e-10


@dataclass(kw_only=True, eq=False, repr=False)
class ThetaModel(FittedModel):
    """Simple exponential smoothing with drift; made by `theta`.

    As in R, the fitted values leave out the drift, and the width of an interval ignores the season.

    Attributes
    ----------
    ses : EtsModel
        The model of the seasonally adjusted series.
    seasons : ndarray
        Seasonal indexes, starting with that of the first value; a single 1 if there is no season.
    """

    ses: EtsModel
    seasons: Floats

    def _indexes(self, steps: np.ndarray) -> Floats:
        """The seasonal indexes at these positions, counted from 0 after the last value."""
        return self.seasons[(len(self.y) + steps) % len(self.seasons)]

    def _moments(self, h: int, xreg: Floats) -> Moments:
        alpha, drift = self._coef["alpha"], self._coef["drift"]
        steps = np.arange(h)
        drift_offset = (1 - (1 - alpha) ** len(self.y)) / alpha
        cycle = np.resize(np.arange(-math.ceil(self.period), 0), h) if len(self.seasons) > 1 else steps
        mean = (self.ses.state[0] + drift * (steps + drift_offset)) * self._indexes(cycle)
        return Moments(mean, self.sigma2 * (1 + alpha**2 * steps))

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        earlier = shocks.cumsum(axis=0) - shocks
        return self._moments(len(shocks), xreg).mean[:, None] + shocks + self._coef["alpha"] * earlier

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        indexes = self._indexes(np.arange(len(z)))
        ses = self.ses._updated(z / indexes)
        fitted = ses.fitted[-len(z) :] * indexes
        return self._appended(fitted, z - fitted, variance_of(self.ses.residuals), ses=ses)

    def _impulse_response(self, h: int) -> Floats:
        return np.append(1.0, np.full(h - 1, self._coef["alpha"]))


def theta(
    y: ArrayLike, period: float = 1, *, lambda_: float | str | None = None, biasadj: bool = False
) -> ThetaModel:
    """Fit the theta method, as ``forecast::theta_model``.

    It smooths the series and adds half the slope of its linear trend. A season is divided out first if
    there are more than two of them and their autocorrelation is significant at 10%.

    Parameters
    ----------
    y : array_like
        Missing values are passed over; they are interpolated only to estimate the season.
    period : float
        Length of the season. As in R, a fractional one is rounded down to estimate the indexes, and up to
        choose how many of the last ones the forecasts repeat.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> theta(np.arange(1, 21)).forecast(3)["mean"].round(2).tolist()
    [20.5, 21.0, 21.5]
    """
    from pyfcstops.models._ets._initial import line_through

    values, z, period, power = prepare(y, period, lambda_)
    seasons = _seasons(z, period)
    indexes = np.resize(seasons, len(z))
    ses = ets(z / indexes, model="ANN", opt_crit="mse")
    fitted = ses.fitted * indexes
    return ThetaModel(
        y=values,
        period=period,
        method="Theta",
        fitted=untransform(fitted, power, as_flag(biasadj, "biasadj"), variance_of(ses.residuals)),
        residuals=z - fitted,
        sigma2=ses.sigma2,
        lambda_=power,
        biasadj=bool(biasadj),
        ses=ses,
        seasons=seasons,
        _coef={"alpha": max(ses._coef["alpha"], _LEAST_ALPHA), "drift": float(line_through(ses.y).slope) / 2},
    )


def _seasons(z: Floats, period: float) -> Floats:
    """The multiplicative indexes of one season, or a single 1."""
    m, none = int(period), np.ones(1)
    if m < 2 or len(z) <= 2 * period:
        return none
    z = na_interp(z, period) if np.isnan(z).any() else z
    if is_constant(z):
        return none
    rho = autocorrelations(z, m)[1:]
    if not abs(rho[-1]) > NormalDist().inv_cdf(0.95) * np.sqrt((1 + 2 * rho[:-1] @ rho[:-1]) / len(z)):
        return none
    indexes = decompose(z, period, "multiplicative")["seasonal"].to_numpy()[:m].copy()
    if (np.isfinite(indexes) & (np.abs(indexes) >= _LEAST_INDEX)).all():
        return indexes
    _warn("A seasonal index is close to 0, so the theta method ignores the season. `stlm` can forecast it.")
    return none
