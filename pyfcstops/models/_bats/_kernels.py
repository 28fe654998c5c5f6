"""The recursions and the likelihood of BATS and TBATS (De Livera, Hyndman and Snyder, 2011).

Every state moves by its gain times the ARMA error, so a step costs as much as there are states, not their square.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyfcstops.models._bats._admissible import is_admissible, smoothing
from pyfcstops.models._bats._form import Layout
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel
from pyfcstops.stats._nelder_mead import START, Simplex, take_value


class Problem(NamedTuple):
    """What the likelihood of one form reads, and the room that it works in."""

    y: Floats  #: its logarithm if the form has a lambda
    seed: Floats  #: the initial state, on the scale of `seed_lambda`
    seed_lambda: float
    lower: float  #: for lambda
    upper: float
    penalty: float  #: the value outside the admissible region
    z: Floats
    state: Floats
    room: Floats


@nonallocating_kernel
def run(layout: Layout, par: Floats, state: Floats, z: Floats) -> float:
    """Put the one-step forecasts in the place of `z`, and return the sum of the squared errors.

    A missing value counts as its forecast. `state` moves on, but the seasons of BATS are not turned.
    """
    alpha, phi, beta, gamma = smoothing(layout, par)
    p, q, lengths, poles, season_of = layout.p, layout.q, layout.lengths, layout.poles, layout.season_of
    arma, errors = len(par) - p - q, len(state) - p - q
    level, slope, total = state[0], state[1], 0.0
    for t in range(len(z)):
        expected_error = 0.0
        for i in range(p + q):
            expected_error += par[arma + i] * state[errors + i]
        forecast, start = level + phi * slope + expected_error, 2
        for j in range(len(poles)):
            forecast += state[2 + 2 * j]
        for length in lengths:
            forecast += state[start + t % length]
            start += length
        shock = 0.0 if math.isnan(z[t]) else z[t] - forecast
        error = expected_error + shock
        total += shock * shock
        z[t] = forecast

        level, slope, start = level + phi * slope + alpha * error, phi * slope + beta * error, 2
        for j in range(len(poles)):
            first, second, cos, sin = state[2 + 2 * j], state[3 + 2 * j], poles[j].real, poles[j].imag
            state[2 + 2 * j] = cos * first + sin * second + par[gamma + season_of[j]] * error
            state[3 + 2 * j] = cos * second - sin * first + par[gamma + layout.seasons + season_of[j]] * error
        for i in range(len(lengths)):
            state[start + t % lengths[i]] += par[gamma + i] * error
            start += lengths[i]
        for i in range(len(state) - 1, errors, -1):
            state[i] = state[i - 1]
        if p:
            state[errors] = error
        if q:
            state[errors + p] = shock
    state[0], state[1] = level, slope
    return total


@kernel
def responses(layout: Layout, par: Floats, size: int, count: int, n: int) -> Floats:
    """How `n` forecasts of a series of zeros depend on each of the first `count` initial states, one a row."""
    result, state = np.zeros((count, n)), np.empty(size)
    for i in range(count):
        for j in range(size):
            state[j] = i == j
        run(layout, par, state, result[i])
    return result


@nonallocating_kernel
def rescale(seed: Floats, old: float, new: float, state: Floats) -> None:
    """Take each initial state from one Box-Cox scale to another, as R does."""
    for i in range(len(seed)):
        base = seed[i] * old + 1
        state[i] = (math.copysign(abs(base) ** (new / old), base) - 1) / new


@nonallocating_kernel
def deviance(layout: Layout, problem: Problem, par: Floats) -> float:
    """Minus twice the log likelihood, but for a constant; or the penalty."""
    y, z, state = problem.y, problem.z, problem.state
    if (layout.box_cox and not problem.lower < par[0] < problem.upper) or not is_admissible(
        layout, par, problem.room
    ):
        return problem.penalty
    jacobian = 0.0
    if layout.box_cox:
        rescale(problem.seed, problem.seed_lambda, par[0], state)
        for t in range(len(y)):
            z[t] = (math.exp(par[0] * y[t]) - 1) / par[0]
            jacobian += 2 * (par[0] - 1) * y[t]
    else:
        for i in range(len(state)):
            state[i] = problem.seed[i]
        for t in range(len(y)):
            z[t] = y[t]
    value = len(y) * math.log(run(layout, par, state, z)) - jacobian
    return value if math.isfinite(value) else problem.penalty


@nonallocating_kernel
def minimise(layout: Layout, problem: Problem, simplex: Simplex, scales: Floats, par: Floats) -> int:
    """Run the search, whose points are the parameters over their `scales`, and return its outcome."""
    row = START
    while row >= 0:
        for i in range(len(par)):
            par[i] = simplex.points[row, i] * scales[i]
        row = take_value(simplex, row, deviance(layout, problem, par))
    return row
