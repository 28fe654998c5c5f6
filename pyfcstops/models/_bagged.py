"""Bagging: the mean of models of bootstrapped versions of a series (Bergmeir, Hyndman and Benítez, 2016)."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, PyfcstopsWarning
from pyfcstops.models._arima._auto import auto_arima
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._ets._auto import ets
from pyfcstops.models._inputs import as_generator
from pyfcstops.stats._boxcox import backward, boxcox_lambda, forward
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_number, as_series
from pyfcstops.stats._stl import stl
from pyfcstops.stats._unit_root import is_constant

_LEAST_POSITIVE = 1e-6
_TREND_WINDOW = 6
_PLAIN_BLOCK = 8


@dataclass(kw_only=True, eq=False, repr=False)
class BaggedModel(FittedModel):
    """Made by `bagged`. As in R, `fitted` is the mean of the members' fitted values of their own series.

    Its intervals come from paths of all members. R gives the range of their point forecasts instead.

    Attributes
    ----------
    models : list of FittedModel
        The first is that of the series itself.
    """

    models: list[FittedModel]

    def _moments(self, h: int, xreg: Floats) -> Moments:
        return Moments(np.mean([model._moments(h, xreg).mean for model in self.models], axis=0), None)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        paths, count = np.empty(shocks.shape), len(self.models)
        standardised = shocks / (math.sqrt(self.sigma2) or 1)
        for i, model in enumerate(self.models[: shocks.shape[1]]):
            paths[:, i::count] = model._paths(standardised[:, i::count] * math.sqrt(model.sigma2), xreg)
        return paths

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        models = [model._updated(z) for model in self.models]
        fitted = np.mean([model.fitted[-len(z) :] for model in models], axis=0)
        return self._appended(fitted, z - fitted, self.sigma2, models=models)

    def _coefficient_lines(self) -> list[str]:
        names, counts = np.unique([model.method for model in self.models], return_counts=True)
        return ["Members:", *(f"  {counts[i]} {names[i]}" for i in np.argsort(-counts, kind="stable"))]


def bagged(
    y: ArrayLike,
    period: float = 1,
    *,
    fn: str = "ets",
    num: int = 100,
    block_size: int | None = None,
    seed: int | None = 0,
) -> BaggedModel:
    """Fit a model to the series and to each of its bootstrapped versions, as ``forecast::baggedModel``.

    The versions are random, so the forecasts differ from R's as two of its runs do.

    Parameters
    ----------
    y : array_like
        Without missing values.
    period : float
        Length of the season.
    fn : {"ets", "auto_arima"}
    num, block_size, seed
        As for `bootstrapped_series`.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> len(bagged(tsk("lynx").truth(), num=5).models)
    5
    """
    fit = ets if as_choice(fn, "fn", ("ets", "auto_arima")) == "ets" else auto_arima
    values, *versions = bootstrapped_series(y, period, num, block_size, seed).T
    models: list[FittedModel] = [fit(values, period)]
    with warnings.catch_warnings(action="ignore", category=PyfcstopsWarning):  # the first has said it all
        models += [fit(version, period) for version in versions]
    fitted = np.mean([model.fitted for model in models], axis=0)
    return BaggedModel(
        y=values.copy(),
        period=models[0].period,
        method="baggedModel",
        fitted=fitted,
        residuals=values - fitted,
        sigma2=variance_of(values - fitted),
        models=models,
    )


def bootstrapped_series(
    y: ArrayLike, period: float = 1, num: int = 100, block_size: int | None = None, seed: int | None = 0
) -> Floats:
    """Versions of a series with its trend and season but other noise, as ``forecast::bld.mbb.bootstrap``.

    On a Box-Cox scale, what STL or a local line leaves is resampled in blocks.

    Parameters
    ----------
    y : array_like
        Without missing values.
    period : float
        Length of the season, which counts if there are more than two.
    num : int
        How many, with the series itself.
    block_size : int, optional
        By default two seasons, or without a season 8 values, but at most half the series.
    seed : int, optional

    Returns
    -------
    ndarray
        One series a column. The first is `y`.

    Examples
    --------
    >>> bootstrapped_series(np.arange(1, 21) ** 1.5, num=3).shape
    (20, 3)
    """
    values, period = as_series(y, missing=False), as_number(period, "period", 1)
    if (n := len(values)) < 2:
        raise FitError("A bootstrap needs at least 2 values.")
    is_seasonal = period >= 2 and n > 2 * period
    usual = int(2 * period) if is_seasonal else min(_PLAIN_BLOCK, n // 2)
    size = usual if block_size is None else as_count(block_size, "block_size", 1, n)
    count = as_count(num, "num", 1, 100_000) - 1
    is_positive = values.min() > _LEAST_POSITIVE and not is_constant(values)
    power = boxcox_lambda(values, period, lower=0, upper=1) if is_positive else 1.0
    z = forward(values, power)
    noise = stl(z, period)["remainder"].to_numpy() if is_seasonal else z - _local_line(z)

    generator = as_generator(seed)
    starts = generator.integers(0, n - size + 1, (count, n // size + 2))
    places = np.arange(n) + generator.integers(0, size, (count, 1))  # so that the blocks' joins move too
    drawn = noise[np.take_along_axis(starts, places // size, axis=1) + places % size]
    return np.column_stack([values, backward(z - noise + drawn, power).T])


def _local_line(z: Floats) -> Floats:
    from pyfcstops.stats._stl_kernels import _loess

    _loess(z, np.ones(len(z)), len(z), (_TREND_WINDOW, 1, 1), smooth := np.empty(len(z)))
    return smooth
