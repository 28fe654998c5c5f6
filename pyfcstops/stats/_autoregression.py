"""Autoregressions of every order up to a highest, and the dominant period that one implies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError
from pyfcstops.stats._acf import lagged_products
from pyfcstops.stats._checks import Floats, as_series
from pyfcstops.stats._interpolate import longest_stretch
from pyfcstops.stats._linear import least_squares

_FREQUENCIES = 500
_LEAST_PEAK = 10


class Autoregression(NamedTuple):
    """Of one series, or with a first axis of several."""

    coef: Floats
    variance: Any  #: of the errors, not corrected for the degrees of freedom


def usual_order_max(n: int) -> int:
    return min(n - 1, math.floor(10 * math.log10(n)))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def _raised(fit: Autoregression, partial: Floats) -> Autoregression:
    last = partial[..., None]
    coef = np.concatenate([fit.coef - last * fit.coef[..., ::-1], last], axis=-1)
    return Autoregression(coef, fit.variance * (1 - partial**2))


def levinson(covariances: Floats) -> Iterator[Autoregression]:
    """Those of each order that these autocovariances determine."""
    yield (fit := Autoregression(covariances[..., :0], covariances[..., 0]))
    for k in range(covariances.shape[-1] - 1):
        unexplained = covariances[..., k + 1] - _dot(fit.coef, covariances[..., k:0:-1])
        yield (fit := _raised(fit, unexplained / fit.variance))


def yule_walker(x: Floats, order_max: int) -> Iterator[Autoregression]:
    return levinson(lagged_products(x, order_max) / len(x))


def burg(x: Floats, order_max: int) -> Iterator[Autoregression]:
    yield (fit := Autoregression(x[..., :0], _dot(x, x) / x.shape[-1]))
    ahead, behind = x[..., 1:], x[..., :-1]  # the errors of predicting forwards and backwards
    for _ in range(order_max):
        partial = 2 * _dot(ahead, behind) / (_dot(ahead, ahead) + _dot(behind, behind))
        ahead, behind = (
            (ahead - partial[..., None] * behind)[..., 1:],
            (behind - partial[..., None] * ahead)[..., :-1],
        )
        yield (fit := _raised(fit, partial))


def by_aic(fits: Iterable[Autoregression], n: int) -> Autoregression:
    with np.errstate(all="ignore"):
        return min(fits, key=lambda fit: n * np.log(max(fit.variance, 0)) + 2 * len(fit.coef))


def usual_autoregression(y: Floats) -> Autoregression:
    """What R's ``ar(y)`` fits, with its variance."""
    if (n := len(y)) < 2 or np.ptp(y) == 0:
        raise FitError("An autoregression needs values that vary, but the series is constant.")
    coef, variance = by_aic(yule_walker(y - y.mean(), usual_order_max(n)), n)
    with np.errstate(divide="ignore"):
        return Autoregression(coef, float(np.divide(variance * n, n - len(coef) - 1)))


def spectrum(fit: Autoregression, count: int) -> Floats:
    """The spectral density at `count` frequencies from 0 to 1/2, as R's ``spec.ar``."""
    angles = np.outer(np.arange(1, fit.coef.shape[-1] + 1), np.linspace(0, np.pi, count))
    return fit.variance / ((1 - fit.coef @ np.cos(angles)) ** 2 + (fit.coef @ np.sin(angles)) ** 2)


def findfrequency(y: ArrayLike) -> int:
    """The period of the highest peak in the spectrum, as ``forecast::findfrequency``; 1 if there is none.

    The spectrum is that of an autoregression, after a straight line is taken out. As in R, a peak must be above
    10, so small values need scaling up. Of a series with missing values, the longest stretch without any counts.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> findfrequency(tsk("lynx").truth())
    10
    """
    values = as_series(y)
    stretch, time = longest_stretch(values), np.flatnonzero(~np.isnan(values))
    values[time] = least_squares(np.column_stack([np.ones(len(time)), time]), values[time]).residuals
    if np.ptp(values[stretch]) == 0:
        return 1
    density = spectrum(usual_autoregression(values[stretch]), _FREQUENCIES)
    if not density.max() > _LEAST_PEAK:
        return 1
    if (peak := int(density.argmax())) == 0:  # a trend, so the next peak counts
        if not (rising := np.flatnonzero(np.diff(density) > 0)).size:
            return 1
        peak = rising[0] + 1 + int(density[rising[0] + 1 :].argmax())
        if peak == _FREQUENCIES - 1:
            return 1
    return math.floor(2 * (_FREQUENCIES - 1) / peak + 0.5)
