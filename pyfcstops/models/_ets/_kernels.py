"""Compiled recursions of exponential smoothing, and the search for their parameters.

The equations are those of Hyndman, Koehler, Ord and Snyder (2008), in error-correction form.
``smoothing`` holds alpha, beta, gamma and phi. ``state`` holds the level, the growth and then the seasons,
the next one first. A form without trend has growth 0, and one without season has a single season of 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel, nonallocating_kernel
from pyfcstops.stats._nelder_mead import FINISHED, START, Simplex, take_value

_NONE, _MULTIPLICATIVE = 0, 2  # positions in "NAM"
_LIK, _AMSE, _MSE, _SIGMA, _MAE = range(5)
_PERFECT_FIT = -1e10
_LARGEST_ROOT = 1 + 1e-10

Codes = tuple[int, int, int]  #: error, trend and season, as positions in "NAM"


class Region(NamedTuple):
    """Where the smoothing parameters may lie."""

    lower: Floats
    upper: Floats
    usual: bool  #: within the limits, with beta <= alpha and gamma <= 1 - alpha
    admissible: bool  #: the weight of old observations dies out


@nonallocating_kernel
def smooth(y: Floats, form: Codes, smoothing: Floats, state: Floats, ahead: Floats, draw: bool) -> None:
    """Advance `state` through `y`, and put the forecast of ``y[t + j]`` from before t in ``ahead[j, t]``.

    With `draw`, `y` holds shocks, and each is replaced by the value that it leads to.
    The seasons stay in place, so the next one is then number ``len(y) % m``.
    """
    error, trend, season = form
    alpha, beta, gamma, phi = smoothing[0], smoothing[1], smoothing[2], smoothing[3]
    level, growth = state[0], state[1]
    compound, scaled = trend == _MULTIPLICATIVE, season == _MULTIPLICATIVE
    m, slot = len(state) - 2, 2
    for t in range(len(y)):
        if compound:
            damped = math.nan if growth < 0 else growth if phi == 1 else growth**phi
            base = level * damped
        else:
            damped = phi * growth
            base = level + damped
        index = state[slot]
        forecast = base * index if scaled else base + index
        ahead[0, t] = forecast
        # R weighs the growth by phi, phi + phi, phi + phi + phi^2, ... here, one power behind the book.
        weight, power = phi, phi
        for j in range(1, len(ahead)):
            weight, power = weight + power, power * phi
            path = level * growth**weight if compound else level + weight * growth
            later = state[2 + (slot - 2 + j) % m]
            ahead[j, t] = path * later if scaled else path + later
        value = y[t]
        if draw:
            value = forecast * (1 + max(value, -1.0)) if error == _MULTIPLICATIVE else forecast + value
            y[t] = value
        if math.isnan(value):
            level, growth = base, damped
        else:
            level_error = (value / index if scaled else value - index) - base
            growth = damped + (beta * level_error / level if compound else beta * level_error)
            level = base + alpha * level_error
            state[slot] = index + gamma * (value / base - index if scaled else level_error)
        slot = slot + 1 if slot <= m else 2
    state[0], state[1] = level, growth


@kernel
def simulate(paths: Floats, form: Codes, smoothing: Floats, state: Floats) -> None:
    """Turn each row of shocks into a path from `state`."""
    ahead, moving = np.empty((1, paths.shape[1])), np.empty(len(state))
    for row in range(len(paths)):
        for i in range(len(state)):
            moving[i] = state[i]
        smooth(paths[row], form, smoothing, moving, ahead, True)


@nonallocating_kernel
def loss(y: Floats, ahead: Floats, relative: bool, criterion: int) -> float:
    """How badly the forecasts miss. The first criterion is -2 log likelihood, less a constant.

    As in R, a missing value has no error, but counts towards the length of the series.
    """
    n, total = len(y), 0.0
    if criterion in (_AMSE, _MSE):
        for j in range(min(len(ahead), n)):
            squares = 0.0
            for t in range(n - j):
                if not math.isnan(y[t + j]):
                    squares += (y[t + j] - ahead[j, t]) ** 2
            total += squares / (n - j)
        return total / len(ahead)
    logs, product = 0.0, 1.0
    for t in range(n):
        residual = y[t] - ahead[0, t]
        if relative:
            residual /= ahead[0, t]
            # One logarithm of a long product stands for a logarithm per value.
            product *= abs(ahead[0, t])
            if not 1e-100 < product < 1e100:
                logs, product = logs + math.log(product), 1.0
        if not math.isnan(y[t]):
            total += abs(residual) if criterion == _MAE else residual * residual
    if criterion == _LIK:
        return n * math.log(total) + 2 * (logs + math.log(product))
    return total / n


@nonallocating_kernel
def allowed(smoothing: Floats, checked: Ints, region: Region, m: int, scratch: Floats) -> bool:
    """Whether the parameters lie in the region. Only those in `checked` are held to the usual limits."""
    alpha, beta, gamma, phi = smoothing[0], smoothing[1], smoothing[2], smoothing[3]
    if region.usual:
        for i in checked:
            if smoothing[i] < region.lower[i] or smoothing[i] > region.upper[i]:
                return False
            if (i == 1 and beta > alpha) or (i == 2 and gamma > 1 - alpha):
                return False
    if not region.admissible:
        return True
    if not 0 < phi <= 1 + 1e-8:
        return False
    # The conditions of Hyndman, Akram and Archibald (2008).
    if m == 1:
        return 1 - 1 / phi <= alpha <= 1 + 1 / phi and alpha * (phi - 1) <= beta <= (1 + phi) * (2 - alpha)
    if not (
        max(1 - 1 / phi - alpha, 0.0) <= gamma <= 1 + 1 / phi - alpha
        and alpha >= 1 - 1 / phi - gamma * (1 - m + phi + phi * m) / (2 * phi * m)
        and beta >= -(1 - phi) * (gamma / m + alpha)
    ):
        return False
    if beta == 0 and phi == 1:  # without a trend these conditions are also sufficient
        return True
    for i in range(2, m + 1):
        scratch[i] = alpha + beta - alpha * phi
    scratch[0], scratch[1], scratch[m + 1] = 1.0, alpha + beta - phi, phi * (1 - alpha - gamma)
    scratch[m] += gamma - 1
    return _roots_inside(scratch, m + 1)


@nonallocating_kernel
def _roots_inside(polynomial: Floats, degree: int) -> bool:
    """The Schur-Cohn test that no root lies outside the unit circle; it finds none of them.

    The highest power comes first, and the coefficients are overwritten.
    """
    scale = 1.0
    for i in range(degree, -1, -1):
        polynomial[i] *= scale
        scale *= _LARGEST_ROOT
    for last in range(degree, 0, -1):
        reflection = polynomial[last] / polynomial[0]
        if not abs(reflection) < 1:
            return False
        for i in range(last // 2 + 1):
            front, back = polynomial[i], polynomial[last - i]
            polynomial[i], polynomial[last - i] = front - reflection * back, back - reflection * front
    return True


class Problem(NamedTuple):
    """One form to fit to one series. A point holds the free smoothing parameters, then the initial states.

    The seasons of a point come last one first, as in R, and leave out the first, which their sum implies.
    """

    y: Floats
    form: Codes
    criterion: int
    free: Ints  #: the positions in `smoothing` that a point sets
    region: Region
    smoothing: Floats
    state: Floats
    ahead: Floats


@nonallocating_kernel
def unpack(point: Floats, problem: Problem) -> bool:
    """Write a point into the problem's `smoothing` and `state`; False if it is not feasible."""
    _, trend, season = problem.form
    state, used = problem.state, len(problem.free)
    m = len(state) - 2
    for i in range(used):
        problem.smoothing[problem.free[i]] = point[i]
    if not allowed(problem.smoothing, problem.free, problem.region, m, state):
        return False
    state[0], state[1] = point[used], point[used + 1] if trend != _NONE else 0.0
    total, least = 0.0, math.inf
    for i in range(1, m):
        index = point[len(point) - m + i]
        state[m + 2 - i] = index
        total, least = total + index, min(least, index)
    if season != _MULTIPLICATIVE:
        state[2] = -total
        return True
    state[2] = m - total
    return least >= 0 and state[2] >= 0


@nonallocating_kernel
def _objective(point: Floats, problem: Problem) -> float:
    if not unpack(point, problem):
        return math.inf
    smooth(problem.y, problem.form, problem.smoothing, problem.state, problem.ahead, False)
    value = loss(problem.y, problem.ahead, problem.form[0] == _MULTIPLICATIVE, problem.criterion)
    return max(value, _PERFECT_FIT) if value < math.inf else math.inf


@nonallocating_kernel
def minimise(simplex: Simplex, problem: Problem) -> bool:
    """Run the search to its end; False if its start is not feasible."""
    row = START
    while row >= 0:
        row = take_value(simplex, row, _objective(simplex.points[row], problem))
    return row == FINISHED
