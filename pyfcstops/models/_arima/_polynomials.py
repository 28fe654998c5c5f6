"""Lag polynomials of an ARMA process, and the moments that follow from them.

``ar`` and ``ma`` hold the coefficients from lag 1 on, with the signs of ``w[t] = ar . past w + e[t] +
ma . past e``. Variances are in units of the variance of ``e``.
"""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel


@nonallocating_kernel
def _raise_order(ar: Floats, order: int, partial: float) -> None:
    """One Durbin-Levinson step, in place: the first `order` coefficients gain one more."""
    for i in range((order + 1) // 2):
        low, high = ar[i], ar[order - 1 - i]
        ar[i], ar[order - 1 - i] = low - partial * high, high - partial * low
    ar[order] = partial


@nonallocating_kernel
def constrain(values: Floats) -> None:
    """Turn any numbers into stationary AR coefficients, in place (Jones, 1980)."""
    for order in range(len(values)):
        _raise_order(values, order, math.tanh(values[order]))


@kernel
def partial_correlations(ar: Floats) -> Floats:
    """The partial autocorrelations. The process is stationary if all lie between -1 and 1."""
    result = ar.copy()
    for order in range(len(ar) - 1, 0, -1):
        partial = result[order]
        if partial != 0:
            factor = 1 / (1 - partial * partial)
            for i in range((order + 1) // 2):
                low, high = result[i], result[order - 1 - i]
                result[i] = (low + partial * high) * factor
                result[order - 1 - i] = (high + partial * low) * factor
    return result


def roots_beyond(ar: Floats, radius: float) -> bool:
    """Whether every root of ``1 - ar[0] z - ar[1] z^2 ...`` is further than `radius` from 0."""
    if len(ar) < 2:
        return not len(ar) or bool(abs(ar[0] * radius) < 1)
    stretched = ar if radius == 1 else ar * radius ** np.arange(1, len(ar) + 1)
    return all(abs(partial) < 1 for partial in partial_correlations(stretched).tolist())


def invertible(ma: Floats) -> Floats:
    """The MA coefficients with the same autocorrelations and no root inside the unit circle."""
    if roots_beyond(-ma, 1):
        return ma
    if len(ma) == 1:
        return 1 / ma if abs(ma[0]) > 1 else ma
    inverse_roots = np.roots(np.append(1, ma))
    outside = np.abs(inverse_roots) > 1
    if not outside.any():
        return ma
    inverse_roots[outside] = 1 / inverse_roots[outside]
    return np.array(np.poly(inverse_roots).real[1:], dtype=np.float64)


@kernel
def multiply(regular: Floats, seasonal: Floats, period: int, sign: float) -> Floats:
    """The coefficients of a regular times a seasonal polynomial; `sign` is -1 for AR and 1 for MA."""
    result = np.zeros(len(regular) + period * len(seasonal))
    for i in range(len(regular)):
        result[i] = regular[i]
    for j in range(len(seasonal)):
        lag = (j + 1) * period
        result[lag - 1] += seasonal[j]
        for i in range(len(regular)):
            result[lag + i] += sign * regular[i] * seasonal[j]
    return result


@kernel
def autocovariances(ar: Floats, ma: Floats, size: int) -> Floats:
    """At lags 0 to ``size - 1``: those of the AR part, smoothed with those of the MA part."""
    p, q = len(ar), len(ma)
    room = np.zeros(size + p + max(size + q, p + 1))
    result, pure = room[:size], room[size + p :]
    partials, predictor = partial_correlations(ar), room[size : size + p]
    pure[0] = unexplained = 1.0
    for order in range(p):
        total = partials[order] * unexplained
        for i in range(order):
            total += predictor[i] * pure[order - i]
        pure[order + 1] = total
        _raise_order(predictor, order, partials[order])
        unexplained *= 1 - partials[order] * partials[order]
    for lag in range(p + 1, len(pure)):
        total = 0.0
        for i in range(p):
            if ar[i] != 0:
                total += ar[i] * pure[lag - 1 - i]
        pure[lag] = total
    for shift in range(q + 1):
        weight = ma[shift - 1] if shift else 1.0
        for i in range(q - shift):
            weight += ma[i] * ma[i + shift]
        if weight != 0:
            weight /= unexplained if shift else 2 * unexplained
            for lag in range(size):
                result[lag] += weight * (pure[lag + shift] + pure[abs(lag - shift)])
    return result


@kernel
def impulse_response(ar: Floats, ma: Floats, size: int) -> Floats:
    """The first `size` weights of the moving-average form, starting with 1."""
    result = np.zeros(size)
    result[0] = 1.0
    for lag in range(1, size):
        total = ma[lag - 1] if lag <= len(ma) else 0.0
        for i in range(min(lag, len(ar))):
            total += ar[i] * result[lag - 1 - i]
        result[lag] = total
    return result
