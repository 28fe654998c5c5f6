"""The variable metric minimiser of Nash (1990, algorithm 21), with the constants of R's ``optim``.

R stops at a loose tolerance, so on a flat surface its answer depends on taking these same steps.

The caller keeps the loop, because numba cannot cache a kernel that takes a function as an argument::

    search, request = begin(start, maxiter), VALUE
    while request in (VALUE, GRADIENT):
        if request == VALUE:
            request = take_value(search, f(search.point))
        else:
            search.gradient[:] = df(search.point)
            request = take_gradient(search)
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel

VALUE, GRADIENT, CONVERGED, EXHAUSTED, NOT_FINITE = range(5)

TOLERANCE = 2.0**-26
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACK = 0.2
_RESOLUTION = 10.0  # a move counts if it still shows when added to this

_TALLY = np.dtype(
    [
        ("least", np.float64),
        ("slope", np.float64),
        ("step", np.float64),
        ("iterations", np.int64),
        ("maxiter", np.int64),
        ("updates", np.int64),  # of the inverse Hessian, since it was last the identity
    ]
)


class Descent(NamedTuple):
    """The state of one minimisation."""

    point: Floats  #: where the next value or gradient is wanted; at the end, the minimum
    gradient: Floats
    origin: Floats  #: where the current line search began
    origin_gradient: Floats
    direction: Floats
    inverse_hessian: Floats
    tally: np.ndarray  #: one record of scalars; ``least`` is the value at the minimum


def begin(start: Floats, maxiter: int) -> Descent:
    """A minimisation that waits for the value at `start`."""
    n = len(start)
    tally = np.zeros(1, _TALLY)
    tally["maxiter"] = maxiter
    return Descent(start.copy(), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros((n, n)), tally)


@nonallocating_kernel
def _move(point: Floats, origin: Floats, direction: Floats, step: float) -> int:
    """Put `point` on the line. Asks for its value, unless the step is too small to count."""
    request = CONVERGED
    for i in range(len(point)):
        point[i] = origin[i] + step * direction[i]
        if not math.isfinite(point[i]):
            return NOT_FINITE
        if _RESOLUTION + point[i] != _RESOLUTION + origin[i]:
            request = VALUE
    return request


@nonallocating_kernel
def _start_line(search: Descent) -> int:
    """Set out along the quasi-Newton direction, or failing that along the steepest descent."""
    point, gradient, origin, origin_gradient, direction, inverse_hessian, _ = search
    tally = search.tally[0]
    while True:
        tally["slope"], tally["step"] = 0.0, 1.0
        for i in range(len(point)):
            origin[i], origin_gradient[i], direction[i] = point[i], gradient[i], 0.0
            for j in range(len(point)):
                if tally["updates"] == 0:
                    inverse_hessian[i, j] = i == j
                direction[i] -= inverse_hessian[i, j] * gradient[j]
            tally["slope"] += direction[i] * gradient[i]
        request = _move(point, origin, direction, tally["step"]) if tally["slope"] < 0 else CONVERGED
        if request != CONVERGED or tally["updates"] == 0:
            return request
        tally["updates"] = 0


@nonallocating_kernel
def take_value(search: Descent, value: float) -> int:
    """Hand in the value at `search.point`, and get the next request or the outcome."""
    tally = search.tally[0]
    least = tally["least"]
    if tally["iterations"] == 0:
        tally["least"] = value
        if not math.isfinite(value):
            return NOT_FINITE
        return GRADIENT if tally["maxiter"] > 0 and len(search.point) else CONVERGED
    accepted = math.isfinite(value) and value <= least + tally["slope"] * tally["step"] * _SUFFICIENT_DECREASE
    if not accepted:
        tally["step"] *= _BACKTRACK
        request = _move(search.point, search.origin, search.direction, tally["step"])
        if request != CONVERGED:
            return request
    changed = abs(value - least) > TOLERANCE * (abs(least) + TOLERANCE)
    if accepted or not changed:
        tally["least"] = value
    if accepted and changed:
        return GRADIENT
    if tally["updates"] == 0:
        return CONVERGED
    tally["updates"] = 0
    return _start_line(search)


@kernel
def take_gradient(search: Descent) -> int:
    """Say that `search.gradient` is filled in, and get the next request or the outcome."""
    point, gradient, _, origin_gradient, direction, inverse_hessian, _ = search
    tally, n = search.tally[0], len(point)
    tally["iterations"] += 1
    step, image = tally["step"], np.zeros(n)
    curvature = weight = 0.0
    for i in range(n):
        if not math.isfinite(gradient[i]):
            return NOT_FINITE
        for j in range(n):
            image[i] += inverse_hessian[i, j] * (gradient[j] - origin_gradient[j])
        curvature += step * direction[i] * (gradient[i] - origin_gradient[i])
        weight += image[i] * (gradient[i] - origin_gradient[i])
    if tally["iterations"] >= max(tally["maxiter"], 2):
        return EXHAUSTED
    if curvature > 0 and tally["updates"] < 2 * n:
        tally["updates"] += 1
        weight = 1 + weight / curvature
        for i in range(n):
            for j in range(i + 1):
                a, b = step * direction[i], step * direction[j]
                inverse_hessian[i, j] += (weight * a * b - image[i] * b - a * image[j]) / curvature
                inverse_hessian[j, i] = inverse_hessian[i, j]
    else:
        tally["updates"] = 0
    return _start_line(search)
