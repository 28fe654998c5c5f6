"""Croston's (1972) method for intermittent demand."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.models._inputs import prepare
from pyfcstops.stats._checks import Floats, as_choice, as_number

_NO_DISTRIBUTION = "Croston's method has no forecast distribution"


@dataclass(kw_only=True, eq=False, repr=False)
class CrostonModel(FittedModel):
    """Smoothed demand divided by the smoothed time between demands; made by `croston`.

    The method is no stochastic model, so it gives neither intervals nor simulated paths.

    Attributes
    ----------
    type : {"croston", "sba", "sbj"}
    rate : float
        The forecast of every step.
    """

    type: str
    rate: float

    def forecast(self, h: int, level: Any = None, xreg: Any = None, **options: Any) -> pd.DataFrame:
        """Forecast `h` steps, in the column ``mean``. The limits of any `level` are missing."""
        return super().forecast(h, level, xreg, **options)

    def _why_no_interval(self) -> str:
        return f"{_NO_DISTRIBUTION}, so the limits are missing. `ets` gives intervals."

    def _moments(self, h: int, xreg: Floats) -> Moments:
        return Moments(np.full(h, self.rate), np.full(h, np.nan))

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        raise InputError(f"{_NO_DISTRIBUTION} to simulate from. Use `ets` or `mean_model`.")

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        y = np.concatenate([self.y, z])
        fitted, rate = _rates(y, self._coef["alpha"], self.type)
        return replace(self, fitted=fitted, residuals=y - fitted, rate=rate)


def croston(y: ArrayLike, period: float = 1, *, alpha: float = 0.1, type: str = "croston") -> CrostonModel:
    """Fit Croston's method, as ``forecast::croston_model``.

    As in R, the forecast is the last fitted value, so a demand in the very last period is not yet in it.

    Parameters
    ----------
    y : array_like
        Demand, none of it negative. A missing value counts as neither demand nor time.
    period : float
        Length of the season. The method has none; plots and residual checks use it.
    alpha : float
        Smoothing parameter of both the demand and the time between demands, from 0 to 1.
    type : {"croston", "sba", "sbj"}
        No correction for bias, that of Syntetos and Boylan, or that of Shale, Boylan and Johnston.

    Examples
    --------
    >>> croston([0, 4, 0, 4, 0, 4, 0]).forecast(2)
       mean
    0   2.0
    1   2.0
    """
    values, _, period, _ = prepare(y, period, None)
    alpha, type = as_number(alpha, "alpha", 0, 1), as_choice(type, "type", ("croston", "sba", "sbj"))
    fitted, rate = _rates(values, alpha, type)
    return CrostonModel(
        y=values,
        period=period,
        method="Croston's method",
        fitted=fitted,
        residuals=values - fitted,
        sigma2=np.nan,
        type=type,
        rate=rate,
        _coef={"alpha": alpha},
    )


def _rates(y: Floats, alpha: float, type: str) -> tuple[Floats, float]:
    """The fitted values and the forecast."""
    if (negative := y < 0).any():
        at = negative.argmax()
        raise InputError(f"Croston's method needs demand of 0 or more, but index {at} has {y[at]:g}.")

    def smoothed(values: np.ndarray) -> Floats:
        levels = itertools.accumulate(values.tolist(), lambda level, x: level + alpha * (x - level))
        return np.fromiter(levels, float)

    demands = np.flatnonzero(y > 0)
    waits = np.diff(np.cumsum(~np.isnan(y))[demands], prepend=0)
    correction = {"croston": 1, "sba": 1 - alpha / 2, "sbj": 1 - alpha / (2 - alpha)}[type]
    rates = np.append(0.0, correction * smoothed(y[demands]) / smoothed(waits))
    fitted = rates[np.searchsorted(demands, np.arange(len(y)))]
    fitted[0] = np.nan
    return fitted, float(fitted[-1] if len(demands) > 1 else rates[-1])
