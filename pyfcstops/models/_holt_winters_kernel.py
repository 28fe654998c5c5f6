"""The recursion of `holt_winters`. A state is the level, the slope and the seasons."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel


@nonallocating_kernel
def _step(t: int, value: float, shock: float, weights: Floats, state: Floats, multiplicative: bool) -> float:
    """Take in value `t`, and return what was forecast for it."""
    alpha, beta, gamma = weights[0], weights[1], weights[2]
    due = 2 + t % (len(state) - 2)
    base, season = state[0] + state[1], state[due]
    forecast = base * season if multiplicative else base + season
    value = forecast + shock if math.isnan(value) else value
    level = alpha * (value / season if multiplicative else value - season) + (1 - alpha) * base
    state[due] = gamma * (value / level if multiplicative else value - level) + (1 - gamma) * season
    state[0], state[1] = level, beta * (level - state[0]) + (1 - beta) * state[1]
    return forecast


@kernel
def smooth(z: Floats, shocks: Floats, weights: Floats, state: Floats, multiplicative: bool) -> Floats:
    fitted = np.empty(len(z))
    for t in range(len(z)):
        fitted[t] = _step(t, z[t], shocks[t], weights, state, multiplicative)
    return fitted


@nonallocating_kernel
def squared_errors(z: Floats, weights: Floats, first: Floats, multiplicative: bool, state: Floats) -> float:
    """From the state `first`; `state` is room to work in."""
    for i in range(len(state)):
        state[i] = first[i]
    total = 0.0
    for t in range(len(z)):
        total += (z[t] - _step(t, z[t], 0.0, weights, state, multiplicative)) ** 2
    return total
