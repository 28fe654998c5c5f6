"""Where the search for the parameters of exponential smoothing starts.

The states follow Hyndman, Koehler, Ord and Snyder (2008, section 2.6.1): estimate the season, remove it, and
read level and growth from a line through the first values. The search stops early, so its answer depends on
the start, and every constant here has the value that it has in ``forecast::ets``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError
from pyfcstops.models._ets._kernels import Region
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._fourier import terms, wave
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._linear import least_squares

_HEAD_LENGTH = 10
_SEASONS_FOR_MOVING_AVERAGE = 3
_MARGIN = 1e-3  # the distance kept from a value that cannot be used
_NEAR_ZERO = 1e-8
_SMALLEST_DIVISOR = 1e-7
_LARGEST_GROWTH_FACTOR = 1e10


class _Interval(NamedTuple):
    low: float
    high: float

    def at(self, share: float, divisor: int = 1) -> float:
        """The point that is `share` / `divisor` of the way up."""
        return self.low + share * (self.high - self.low) / divisor

    def at_or_below(self, share: float, ceiling: float) -> float:
        """The same for the part under `ceiling`, or just under `ceiling` if that point is unusable."""
        return _within(_Interval(self.low, min(self.high, ceiling)).at(share), ceiling, ceiling - _MARGIN)


def _within(value: float, ceiling: float, fallback: float) -> float:
    return value if 0 <= value <= ceiling else fallback


def initial_smoothing(region: Region, m: int, fixed_alpha: float | None) -> tuple[float, float, float, float]:
    """Alpha, beta, gamma and phi: little smoothing and little damping, with beta <= alpha <= 1 - gamma."""
    alphas, betas, gammas, phis = map(_Interval, region.lower.tolist(), region.upper.tolist())
    if not region.usual:
        alphas = betas = gammas = _Interval(0.0, _MARGIN)
    alpha = _within(alphas.at(0.2, m), 1, alphas.low + 2 * _MARGIN) if fixed_alpha is None else fixed_alpha
    phi = _within(phis.at(0.99), 1, phis.high - _MARGIN)
    return alpha, betas.at_or_below(0.1, alpha), gammas.at_or_below(0.05, 1 - alpha), phi


class Line(NamedTuple):
    """A straight line over the times 1, 2, 3, ..."""

    intercept: float
    slope: float

    def at(self, time: int) -> float:
        return self.intercept + time * self.slope


def line_through(values: Floats) -> Line:
    """The least-squares line, passing over missing values."""
    times = np.flatnonzero(~np.isnan(values))
    observed, offsets = values[times], times - times.mean()
    slope = offsets @ (observed - observed[0]) / (offsets @ offsets) if len(times) > 1 else 0.0
    return Line(observed.mean() - slope * (times.mean() + 1), slope)


class _Seasonality(NamedTuple):
    """A way in which a season acts on a series."""

    name: str
    remove: Callable[[Floats, Floats], Floats]
    least_index: float
    largest_mean: float  #: of the indexes; more in the others would make the implied one negative

    def indexes(self, z: Floats, m: int) -> Floats:
        """One for each value of `z`, about a moving average or, if `z` is too short for that, a line."""
        if len(z) >= _SEASONS_FOR_MOVING_AVERAGE * m:
            raw = decompose(z, m, self.name)["seasonal"].to_numpy()
        else:
            raw = self.remove(z, _trend_beside_one_harmonic(z, m))
        return np.maximum(raw, self.least_index)

    def free_states(self, indexes: Floats, m: int) -> Floats:
        """Seasons m down to 2, as a point of the search holds them."""
        states = indexes[1:m][::-1].copy()
        if states.sum() > m * self.largest_mean:
            states /= (states + self.least_index).sum()
        return states


_SEASONALITIES = {
    "A": _Seasonality("additive", np.subtract, -math.inf, math.inf),
    "M": _Seasonality("multiplicative", np.divide, 0.01, 1.0),
}


def _trend_beside_one_harmonic(z: Floats, m: int) -> Floats:
    """The linear part of a regression on time and the first pair of Fourier terms."""
    time = np.arange(1, len(z) + 1)
    design = np.column_stack([np.ones(len(z)), time, *(wave(term, time) for term in terms([m], [1]))])
    return design[:, :2] @ least_squares(design, z).coef[:2]


class InitialStates:
    """The first states of all forms that have one kind of season."""

    def __init__(self, z: Floats, m: int, season: str) -> None:
        self.seasons, self.head = (np.empty(0), _head(z)) if season == "N" else _adjusted_head(z, m, season)
        self.line = line_through(self.head)

    def for_trend(self, trend: str, skip_gaps: bool) -> list[float]:
        """The level, the growth if there is a trend, and the free seasons."""
        if trend == "N":
            return [float(np.nanmean(self.head) if skip_gaps else self.head.mean()), *self.seasons]
        return [*(self._additive_trend() if trend == "A" else self._multiplicative_trend()), *self.seasons]

    def _additive_trend(self) -> tuple[float, float]:
        """The line, tilted if it starts at 0: a forecast of 0 has no relative error."""
        tilt = _MARGIN if abs(self.line.at(1)) < _NEAR_ZERO else 0.0
        return self.line.intercept * (1 + tilt), self.line.slope * (1 - tilt)

    def _multiplicative_trend(self) -> tuple[float, float]:
        """The exponential curve that meets the line at times 1 and 2, or else the first value and ratio."""
        first = self.line.at(1) if abs(self.line.at(1)) >= _NEAR_ZERO else _SMALLEST_DIVISOR
        factor = np.divide(self.line.at(2), first)
        if factor < _NEAR_ZERO or first / factor < _NEAR_ZERO:
            return max(self.head[0], _MARGIN), max(self.head[1] / self.head[0], _MARGIN)
        return first / factor, min(factor, _LARGEST_GROWTH_FACTOR)


def _head(z: Floats) -> Floats:
    """The first values. Where all are missing, the gap is cut down to one."""
    if np.isnan(z[:_HEAD_LENGTH]).all():
        z = np.append(np.nan, z[~np.isnan(z)])
    return z[:_HEAD_LENGTH]


def _adjusted_head(z: Floats, m: int, season: str) -> tuple[Floats, Floats]:
    """The free seasonal states, and the first values without their season: at least two seasons of them."""
    seasonality = _SEASONALITIES[season]
    complete = na_interp(z, m) if np.isnan(z).any() else z
    indexes = seasonality.indexes(complete, m)
    head = seasonality.remove(complete, indexes)[: max(_HEAD_LENGTH, 2 * m)]
    if np.isnan(head).all():
        raise FitError("A multiplicative season cannot start from these data. Use an additive one.")
    return seasonality.free_states(indexes, m), head
