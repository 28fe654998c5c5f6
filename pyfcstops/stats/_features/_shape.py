"""Features of how a series' level and spread change from one window to the next."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._features._batches import FeatureFunction, Features, by_row, mean, standardised, variance

Statistic = Callable[[Floats], Floats]
_PLAIN_WIDTH = 10
_GRID = 100
_LEAST_DENSITY = math.exp(-(38**2) / 2) / math.sqrt(2 * math.pi)
_BINS = 10
_ZERO = 1e-8


def _width(period: float) -> float:
    return period if period > 1 else _PLAIN_WIDTH


def _over_tiles(name: str, statistic: Statistic) -> FeatureFunction:
    """The variance of a statistic over windows that do not overlap."""

    def function(x: Floats, period: float) -> Features:
        n, width = x.shape[1], _width(period)
        if n < 2 * width:
            return {name: np.zeros(len(x))}
        starts = (np.arange(int(n / width)) * width + 1e-9).astype(np.int64)
        return {name: variance(statistic(standardised(x)[:, starts[:, None] + np.arange(int(width))]))}

    return function


def _largest_shift(name: str, statistic: Statistic) -> FeatureFunction:
    """The largest change of a statistic between two windows side by side, and the last row of the first."""

    def function(x: Floats, period: float) -> Features:
        width, time = int(_width(period)), np.full(len(x), np.nan)
        size = np.full(len(x), 0.0 if x.shape[1] >= width - 1 else np.nan)
        for row in range(len(x) if x.shape[1] >= 2 * width else 0):
            rolled = statistic(sliding_window_view(x[row], width))
            size[row], time[row] = _peak(np.abs(rolled[width:] - rolled[:-width]), _width(period))
        return {f"max_{name}_shift": size, f"time_{name}_shift": time}

    return function


def _peak(changes: Floats, width: float) -> tuple[float, float]:
    if np.isnan(changes).all():
        return math.nan, math.nan
    return float(np.nanmax(changes)), float(np.nanargmax(changes) + width)


lumpiness, stability = _over_tiles("lumpiness", variance), _over_tiles("stability", mean)
max_level_shift, max_var_shift = _largest_shift("level", mean), _largest_shift("var", variance)


@by_row
def max_kl_shift(y: Floats, period: float) -> dict[str, float]:
    """The largest rise in the divergence between the densities of two windows side by side."""
    width, known = int(_width(period)), y[~np.isnan(y)]
    size = time = math.nan
    if len(y) > 2 * width and len(known) > 1:
        quartiles = np.quantile(known, [0.25, 0.75])
        spread = (
            min(known.std(ddof=1), (quartiles[1] - quartiles[0]) / 1.34)
            or known.std(ddof=1)
            or abs(known[0])
            or 1
        )
        bandwidth, grid = 0.9 * spread * len(known) ** -0.2, np.linspace(known.min(), known.max(), _GRID)
        kernels = np.exp(-(((grid[:, None] - y) / bandwidth) ** 2) / 2) / (bandwidth * math.sqrt(2 * math.pi))
        densities = mean(sliding_window_view(np.maximum(kernels, _LEAST_DENSITY), width, axis=1))
        first, second = densities[:, :-width], densities[:, width:]
        divergences = np.nansum(first * (np.log(first) - np.log(second)), axis=0) * (grid[1] - grid[0])
        size, time = _peak(np.diff(np.append(np.zeros(width - 1), divergences)), _width(period))
    return {"max_kl_shift": size, "time_kl_shift": time}


@by_row
def crossing_points(y: Floats, period: float) -> dict[str, float]:
    sides = np.where(np.isnan(y), np.nan, y <= np.median(y[~np.isnan(y)] if not np.isnan(y).all() else y))
    return {"crossing_points": int(np.count_nonzero(np.abs(np.diff(sides)) == 1))}


@by_row
def flat_spots(y: Floats, period: float) -> dict[str, float]:
    """The longest run within a tenth of the range."""
    low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    bins = np.where(
        np.isnan(y), np.nan, np.searchsorted(low + np.arange(1, _BINS) * ((high - low) / _BINS), y)
    )
    changes = np.flatnonzero(np.diff(bins, prepend=np.nan, append=np.nan) != 0)
    return {"flat_spots": np.diff(changes).max()}


def zero_proportion(x: Floats, period: float) -> Features:
    return {"zero_proportion": mean(np.where(np.isnan(x), np.nan, np.abs(x) < _ZERO))}
