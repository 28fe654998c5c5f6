"""The quadratic model of L-BFGS-B between 0 and an upper bound. With a few variables, its Hessian can be dense."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel, nonallocating_kernel


@kernel
def quadratic_target(x: Floats, gradient: Floats, pairs: Floats, upper: float) -> Floats:
    """Where the line search aims. `pairs` holds the latest steps, each with the change of the gradient."""
    n = len(x)
    hessian, point, slopes, direction = np.zeros((n, n)), x.copy(), gradient.copy(), np.zeros(n)
    _fill_hessian(pairs, hessian, np.empty(n))
    free = np.ones(n, np.bool_)
    for i in range(n):
        free[i] = not ((x[i] <= 0 and gradient[i] >= 0) or (x[i] >= upper and gradient[i] <= 0))
        direction[i] = -gradient[i] if free[i] else 0.0

    # The Cauchy point: the first minimum along the steepest descent, which bends at each bound.
    while _dot(direction, direction) > 0:
        curvature = 0.0
        for i in range(n):
            curvature += direction[i] * _dot(hessian[i], direction)
        step = max(-_dot(slopes, direction) / curvature, 0.0)
        first, room = nearest_bound(point, direction, upper)
        _move(point, slopes, hessian, direction, min(step, room))
        if not step >= room:
            break
        point[first], direction[first], free[first] = upper if direction[first] > 0 else 0.0, 0.0, False

    if len(pairs):  # Newton's step in the variables that are still free, cut short at the first bound
        _solve(hessian.copy(), slopes, free, direction)
        first, room = nearest_bound(point, direction, upper)
        _move(point, slopes, hessian, direction, min(room, 1.0))
        if room < 1:
            point[first] = upper if direction[first] > 0 else 0.0
    return point


@nonallocating_kernel
def nearest_bound(x: Floats, direction: Floats, upper: float) -> tuple[int, float]:
    """The variable that reaches a bound first along `direction`, and the step that takes it there."""
    first, least = 0, math.inf
    for i in range(len(x)):
        room = ((upper if direction[i] > 0 else 0.0) - x[i]) / direction[i]
        if direction[i] != 0 and room < least:
            first, least = i, room
    return first, max(least, 0.0)


@nonallocating_kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@nonallocating_kernel
def _move(point: Floats, slopes: Floats, hessian: Floats, direction: Floats, step: float) -> None:
    for i in range(len(point)):
        point[i] += step * direction[i]
        slopes[i] += step * _dot(hessian[i], direction)


@nonallocating_kernel
def _fill_hessian(pairs: Floats, hessian: Floats, image: Floats) -> None:
    """A multiple of the identity, after the BFGS update for each pair."""
    for i in range(len(hessian)):
        hessian[i, i] = (
            _dot(pairs[-1, 1], pairs[-1, 1]) / _dot(pairs[-1, 0], pairs[-1, 1]) if len(pairs) else 1.0
        )
    for k in range(len(pairs)):
        step, change = pairs[k, 0], pairs[k, 1]
        for i in range(len(hessian)):
            image[i] = _dot(hessian[i], step)
        gained, lost = _dot(step, change), _dot(step, image)
        for i in range(len(hessian)):
            for j in range(len(hessian)):
                hessian[i, j] += change[i] * change[j] / gained - image[i] * image[j] / lost


@nonallocating_kernel
def _solve(hessian: Floats, slopes: Floats, free: np.ndarray, result: Floats) -> None:
    """The step in the `free` variables that makes their `slopes` 0, by elimination, which uses `hessian` up."""
    n = len(result)
    for i in range(n):
        result[i] = -slopes[i] if free[i] else 0.0
    for pivot in range(n):
        for i in range(n):
            if free[pivot] and free[i] and i != pivot:
                factor = hessian[i, pivot] / hessian[pivot, pivot]
                result[i] -= factor * result[pivot]
                for j in range(n):
                    hessian[i, j] -= factor * hessian[pivot, j]
    for i in range(n):
        result[i] = result[i] / hessian[i, i] if free[i] else 0.0
