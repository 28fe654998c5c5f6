"""The Kalman filter of a level, a slope and a season of dummies, whose transition is a few sums and a shift."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel


@nonallocating_kernel
def _advance(x: Floats) -> None:
    """Multiply by the transition matrix, in place."""
    if len(x) > 1:
        x[0] += x[1]
    if len(x) > 2:
        total = x[2]
        for i in range(len(x) - 1, 2, -1):
            total += x[i]
            x[i] = x[i - 1]
        x[2] = -total


@kernel
def kalman(
    z: Floats, noise: Floats, error: float, state: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """The one-step forecasts and their variances. `state` and `covariance` move on to after the last value."""
    forecasts, variances = np.empty(len(z)), np.empty(len(z))
    _filter(z, noise, error, state, covariance, forecasts, variances, np.empty(len(state)))
    return forecasts, variances


@nonallocating_kernel
def _filter(
    z: Floats,
    noise: Floats,
    error: float,
    state: Floats,
    covariance: Floats,
    forecasts: Floats,
    variances: Floats,
    shared: Floats,
) -> None:
    """`shared` is room for the covariance of the observation with each state."""
    size, has_season = len(state), len(state) > 2
    for t in range(len(z)):
        _advance(state)
        for i in range(size):
            _advance(covariance[i])
        for i in range(size):
            _advance(covariance[:, i])
        for i in range(len(noise)):
            for j in range(len(noise)):
                covariance[i, j] += noise[i, j]
        for i in range(size):
            shared[i] = covariance[i, 0] + (covariance[i, 2] if has_season else 0.0)
        forecasts[t] = state[0] + (state[2] if has_season else 0.0)
        variances[t] = error + shared[0] + (shared[2] if has_season else 0.0)
        if not math.isnan(z[t]):
            for i in range(size):
                gain = shared[i] / variances[t]
                state[i] += gain * (z[t] - forecasts[t])
                for j in range(size):
                    covariance[i, j] -= gain * shared[j]


@kernel
def error_sums(
    z: Floats, noise: Floats, error: float, state: Floats, covariance: Floats
) -> tuple[float, float]:
    """The squared standardised errors and the logarithms of their variances, each summed."""
    forecasts, variances = kalman(z, noise, error, state.copy(), covariance.copy())
    squares = logs = 0.0
    for t in range(len(z)):
        if not math.isnan(z[t]):
            squares += (z[t] - forecasts[t]) ** 2 / variances[t]
            logs += math.log(variances[t])
    return squares, logs
