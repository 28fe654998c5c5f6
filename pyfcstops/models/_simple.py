"""The benchmark methods: the mean, and random walks with any lag."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.stats._checks import MAX_LAG, Floats, as_count, as_flag, as_number


@dataclass(kw_only=True, eq=False, repr=False)
class MeanModel(FittedModel):
    """Independent values about a constant; made by `mean_model`.

    Attributes
    ----------
    nobs : int
        The length of the series that was fitted. As in R, missing values count.
    """

    nobs: int

    def _moments(self, h: int, xreg: Floats) -> Moments:
        variance = self.sigma2 * (1 + 1 / self.nobs)
        return Moments(np.full(h, self._coef["mean"]), np.full(h, variance), self.nobs - 1)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        return self._coef["mean"] + shocks

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        fitted = np.full(len(z), self._coef["mean"])
        return self._appended(fitted, z - fitted, self.sigma2)

    def _impulse_response(self, h: int) -> Floats:
        return (np.arange(h) == 0).astype(float)


def mean_model(
    y: ArrayLike, period: float = 1, *, lambda_: float | str | None = None, biasadj: bool = False
) -> MeanModel:
    """Forecast with the mean of the series, as ``forecast::mean_model``.

    Parameters
    ----------
    y : array_like
        Missing values are passed over.
    period : float
        Length of the season; only ``lambda_="auto"`` uses it.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> mean_model([3, 5, 4, 8]).forecast(1, level=80).round(3)
       mean   lo80   hi80
    0   5.0  1.044  8.956
    """
    values, z, period, power = prepare(y, period, lambda_)
    mean, sigma2 = float(np.nanmean(z)), variance_of(z)
    return MeanModel(
        y=values,
        period=period,
        method="Mean",
        fitted=untransform(np.full(len(z), mean), power, as_flag(biasadj, "biasadj"), sigma2),
        residuals=z - mean,
        sigma2=sigma2,
        lambda_=power,
        biasadj=bool(biasadj),
        nobs=len(z),
        _coef={"mean": mean},
        _stderr={"mean": (sigma2 / len(z)) ** 0.5},
    )


@dataclass(kw_only=True, eq=False, repr=False)
class RandomWalkModel(FittedModel):
    """Each value is the one `lag` steps earlier, plus drift and noise; made by `random_walk` and `snaive`.

    Attributes
    ----------
    last : ndarray
        The latest observed value at each of the `lag` positions, on the Box-Cox scale.
    """

    last: Floats

    @property
    def lag(self) -> int:
        return len(self.last)

    def _moments(self, h: int, xreg: Floats) -> Moments:
        steps = np.arange(h) // self.lag + 1
        mean = np.resize(self.last, h) + steps * self._coef.get("drift", 0.0)
        return Moments(mean, self.sigma2 * steps + (steps * self._stderr.get("drift", 0.0)) ** 2)

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int], bootstrap: bool) -> Floats:
        shocks = super()._draw(generator, shape, bootstrap)
        # An error in the estimated drift shifts every step of a path alike.
        return shocks + generator.standard_normal(shape[1]) * self._stderr.get("drift", 0.0)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        walks = np.empty_like(shocks)
        for position in range(min(self.lag, len(shocks))):
            walks[position :: self.lag] = shocks[position :: self.lag].cumsum(axis=0)
        return self._moments(len(shocks), xreg).mean[:, None] + walks

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        filled = _carried_forward(np.concatenate([self.last, z]), self.lag)
        fitted = filled[: -self.lag] + self._coef.get("drift", 0.0)
        return self._appended(fitted, z - fitted, self.sigma2, last=filled[-self.lag :].copy())

    def _impulse_response(self, h: int) -> Floats:
        return (np.arange(h) % self.lag == 0).astype(float)


def random_walk(
    y: ArrayLike,
    period: float = 1,
    *,
    lag: int = 1,
    drift: bool = False,
    lambda_: float | str | None = None,
    biasadj: bool = False,
) -> RandomWalkModel:
    """Forecast with the value `lag` steps earlier, as ``forecast::rw_model``.

    Parameters
    ----------
    y : array_like
        The value `lag` steps before a missing one stands in for it.
    period : float
        Length of the season; only ``lambda_="auto"`` uses it.
    lag : int
    drift : bool
        Add the mean change over `lag` steps. The intervals allow for its standard error.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> random_walk([1, 2, 4, 7], drift=True).forecast(2, level=None)
       mean
    0   9.0
    1  11.0
    """
    values, z, period, power = prepare(y, period, lambda_)
    lag, drift = as_count(lag, "lag", 1, MAX_LAG), as_flag(drift, "drift")
    if len(z) < lag:
        raise FitError(f"A walk with lag {lag} needs {lag} values, but `y` has {len(z)}. Use a shorter lag.")
    filled = _carried_forward(z, lag)
    if unseen := np.count_nonzero(np.isnan(filled[-lag:])):
        _warn(
            f"{unseen} of the {lag} positions in the cycle were never observed; their forecasts are missing."
        )
    fitted = np.concatenate([np.full(lag, np.nan), filled[:-lag]])
    changes = (z - fitted)[~np.isnan(z - fitted)]
    coef, stderr = {}, {}
    if drift:
        if not changes.size:
            raise FitError(f"A drift needs two observed values {lag} step(s) apart. Use drift=False.")
        sigma2 = variance_of(changes)
        coef["drift"], stderr["drift"] = float(changes.mean()), (sigma2 / changes.size) ** 0.5
        fitted += coef["drift"]
    else:
        sigma2 = float(np.mean(changes**2)) if changes.size else np.nan
    return RandomWalkModel(
        y=values,
        period=period,
        method=("Random walk" if lag == 1 else "Lag walk") + (" with drift" if drift else ""),
        fitted=untransform(fitted, power, as_flag(biasadj, "biasadj"), sigma2),
        residuals=z - fitted,
        sigma2=sigma2,
        lambda_=power,
        biasadj=bool(biasadj),
        last=filled[-lag:].copy(),
        _coef=coef,
        _stderr=stderr,
    )


def naive(
    y: ArrayLike, period: float = 1, *, lambda_: float | str | None = None, biasadj: bool = False
) -> RandomWalkModel:
    """Forecast the last value, as ``forecast::naive``. It is `random_walk` with its defaults.

    Examples
    --------
    >>> naive([3, 1, 4]).forecast(2)["mean"].tolist()
    [4.0, 4.0]
    """
    model = random_walk(y, period=period, lambda_=lambda_, biasadj=biasadj)
    model.method = "Naive method"
    return model


def snaive(
    y: ArrayLike, period: float, *, lambda_: float | str | None = None, biasadj: bool = False
) -> RandomWalkModel:
    """Repeat the last season, as ``forecast::snaive``: `random_walk` with the rounded period as its lag.

    Examples
    --------
    >>> snaive([1, 5, 2, 6], period=2).forecast(3)["mean"].tolist()
    [2.0, 6.0, 2.0]
    """
    lag = round(as_number(period, "period", 1, MAX_LAG))
    model = random_walk(y, period, lag=lag, lambda_=lambda_, biasadj=biasadj)
    model.method = "Seasonal naive method"
    return model


def _carried_forward(z: Floats, lag: int) -> Floats:
    """`z` with each missing value replaced by the latest observed one a whole number of lags earlier."""
    missing = np.isnan(z)
    if not missing.any():
        return z
    index = np.arange(len(z))
    source = np.append(np.where(missing, index % lag, index), np.zeros(-len(z) % lag, dtype=int))
    return z[np.maximum.accumulate(source.reshape(-1, lag)).ravel()[: len(z)]]
