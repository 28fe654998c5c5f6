"""Compiled maximum likelihood for the variances of a structural model.

A variance is searched as ``scale * sinh(theta) ** 2``. Far from 0 that is a log scale, which suits
variances of very different sizes, and 0 itself is an ordinary point that the search can reach and leave.
"""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.models._structural._kalman_kernels import column_squares, run, smooth, start, whiten
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel

#: y, design, chain, the states with unknown initial values, and the least noise of each series
Data = tuple[Floats, Floats, Ints, Ints, Floats]
#: the variances of all states and then all series are ``fixed + free @ shares``
Layout = tuple[Floats, Floats]

_LONGEST_STEP = 2.0
_LINE_TRIALS = 25


@kernel
def _evaluate(theta: Floats, scale: Floats, data: Data, layout: Layout, slope: Floats) -> tuple[float, float]:
    """Minus the log likelihood, up to a constant, and the mean squared error. Fills `slope`, unless empty.

    The first is infinite where the data do not determine the initial values.
    """
    (y, design, chain, unknown, least), (fixed, shares) = data, layout
    (n, series), states, columns = y.shape, design.shape[2], len(unknown) + 1
    variances = fixed.copy()
    for k in range(len(theta)):
        for i in range(len(fixed)):
            variances[i] += shares[k, i] * scale[k] * math.sinh(theta[k]) ** 2
    dynamics = chain, variances[:states], variances[states:], least
    belief = start(states, unknown, dynamics)
    trace = np.zeros((n, series, states)), np.zeros((n, series)), np.zeros((n, series, columns))
    nothing = np.zeros((n, 0, 0))
    run(y, design, dynamics, belief, trace, nothing, (nothing, nothing, np.zeros((2, n, 0, 0))))

    root, df = belief[2], 1 - columns
    total = root[-1, -1]
    for j in range(columns - 1):
        total += math.log(root[j, j]) if root[j, j] > 1e-18 * column_squares(root, j) else math.inf
    for t in range(n):
        for s in range(series):
            if not math.isnan(y[t, s]):
                total += math.log(trace[1][t, s])
                df += 1
    if len(slope) and total < math.inf:
        whiten(trace[2].reshape((n * series, columns)), root)
        of_states, of_series = smooth(design, chain, trace, nothing, nothing, np.zeros((n, 0)))
        for k in range(len(theta)):
            score = 0.0
            for i in range(len(fixed)):
                score += shares[k, i] * (of_states[i] if i < states else of_series[i - states])
            slope[k] = -0.5 * score * scale[k] * math.sinh(2 * theta[k])
    return total / 2, root[-1, -1] / df


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _descend(
    theta: Floats, scale: Floats, inverse: Floats, data: Data, layout: Layout, tol: float, maxiter: int
) -> tuple[float, bool]:
    """BFGS from `theta` and the inverse Hessian `inverse`, changing both. Gives the loss, and convergence."""
    size = len(theta)
    slope, new_slope, trial = np.zeros(size), np.zeros(size), np.zeros(size)
    step, change, inverse_change = np.zeros(size), np.zeros(size), np.zeros(size)
    loss = _evaluate(theta, scale, data, layout, slope)[0]
    for _ in range(maxiter):
        longest = 0.0
        for i in range(size):
            step[i] = -_dot(inverse[i], slope)
            longest = max(longest, abs(step[i]))
        descent = _dot(step, slope)
        if not (descent < -tol or _dot(slope, slope) > 100 * tol):
            return loss, True

        # Shrink or stretch the step until it meets Wolfe's conditions.
        limit = _LONGEST_STEP / longest
        length, too_short, too_long, new_loss = min(1.0, limit), 0.0, math.inf, math.inf
        for attempt in range(_LINE_TRIALS):
            for i in range(size):
                trial[i] = theta[i] + length * step[i]
            new_loss = _evaluate(trial, scale, data, layout, new_slope)[0]
            if not new_loss <= loss + 1e-4 * length * descent:
                too_long = length
            elif _dot(step, new_slope) < 0.9 * descent and length < limit:
                too_short = length
            else:
                break
            if attempt < _LINE_TRIALS - 1:
                length = min(4 * length, limit) if too_long == math.inf else 0.7 * too_short + 0.3 * too_long
        if not new_loss < loss:  # what is left to gain is below the rounding of the likelihood
            return loss, True

        loss = new_loss
        for i in range(size):
            step[i], change[i] = trial[i] - theta[i], new_slope[i] - slope[i]
            theta[i], slope[i] = trial[i], new_slope[i]
        curvature = _dot(step, change)
        if curvature > 0:
            for i in range(size):
                inverse_change[i] = _dot(inverse[i], change) / curvature
            stretch = (1 + _dot(inverse_change, change)) / curvature
            for i in range(size):
                for j in range(size):
                    inverse[i, j] += (
                        stretch * step[i] * step[j]
                        - inverse_change[i] * step[j]
                        - step[i] * inverse_change[j]
                    )
    return loss, False


@kernel
def maximise(
    data: Data,
    layout: Layout,
    unit: Floats,
    depth: Ints,
    starts: Floats,
    tol: float,
    maxiter: int,
    out: Floats,
) -> bool:
    """Write the best free variances found from the rows of `starts` to `out`, and say if that converged.

    `unit` is the variance at which each would explain a typical step of its series, and `depth` how often
    its shocks are summed. Where the data are too few, `out` gets the variances of the first start.
    """
    size, n = len(unit), max(len(data[0]), 1)
    scale, no_slope, best, converged = np.zeros(size), np.zeros(0), math.inf, True
    for attempt in range(len(starts)):
        theta, inverse = starts[attempt].copy(), np.zeros((size, size))
        for k in range(size):
            share = math.exp(-depth[k] * math.log(n)) if depth[k] else 0.1
            scale[k] = unit[k] * share
            inverse[k, k] = 1 / (1 + n * min(math.sqrt(share) * math.sinh(theta[k]), 1.0))
        loss, factor = _evaluate(theta, scale, data, layout, no_slope)
        usable, exact = loss < math.inf and 0 <= factor < math.inf and len(data[3]) < n * len(data[4]), True
        for k in range(size):
            scale[k] *= factor if usable else 1.0
            for least in data[4]:
                exact = exact and unit[k] * factor <= least
        if not usable or exact:
            for k in range(size if attempt == 0 else 0):
                out[k] = 0.0 if usable else scale[k] * math.sinh(theta[k]) ** 2
            return converged

        loss, settled = _descend(theta, scale, inverse, data, layout, tol, maxiter)
        if loss < best - tol:
            best, converged, rounded = loss, settled, theta.copy()
            for k in range(size):
                if abs(theta[k]) < 0.02:
                    rounded[k] = 0.0
                    if not _evaluate(rounded, scale, data, layout, no_slope)[0] <= loss + tol:
                        rounded[k] = theta[k]
                out[k] = scale[k] * math.sinh(rounded[k]) ** 2
    return converged


@kernel
def maximise_each(
    y: Floats,
    bounds: Ints,
    model: tuple[Floats, Ints, Ints],
    least: Floats,
    layout: Layout,
    units: Floats,
    depth: Ints,
    starts: Floats,
    tol: float,
    maxiter: int,
    out: Floats,
) -> None:
    """`maximise` for each stretch of `y` in `bounds`; `model` holds design, chain and unknown."""
    for i in range(len(bounds)):
        first, stop = bounds[i, 0], bounds[i, 1]
        data = y[first:stop], model[0][: stop - first], model[1], model[2], least[i : i + 1]
        maximise(data, layout, units[i], depth, starts, tol, maxiter, out[i])
