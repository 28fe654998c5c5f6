"""The simplex search of Nelder and Mead (1965), in the variant of Nash (1990, algorithm 19).

An iteration probes the line from the worst vertex through the centroid of the others twice: first at the
reflection, then further out if that beat the best vertex, and halfway back to the centroid if not. A probe
that is lower than the worst vertex replaces it. If neither is, the simplex shrinks towards its best vertex.

The search usually stops short of the optimum, so its answer depends on the first simplex, on ties and on when
it stops. In all three it agrees with R's ``optim``.

The caller keeps the loop, because numba cannot cache a kernel that takes a function as an argument. A request
is the row of `points` whose value is wanted. A value may be infinite, but not NaN::

    simplex, row = simplex_around(start, max_evaluations), START
    while row >= 0:
        row = take_value(simplex, row, f(simplex.points[row]))
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import nonallocating_kernel

START, FINISHED, NOT_FINITE = 0, -1, -2

_FIRST_EDGE = 0.1  # as a share of the largest coordinate
_INFEASIBLE = 1e35  #: R's value for an infinite one, which so ranks above the squares of an exploding model
_RELATIVE_TOLERANCE = 2.0**-26
_REFLECTION, _EXPANSION, _CONTRACTION, _SHRINKAGE = 2.0, 2.0, 0.5, 0.5

_PROGRESS = np.dtype(
    [
        ("best", np.int64),  # row of the lowest vertex when the current iteration began
        ("worst", np.int64),
        ("evaluations_left", np.int64),
        ("replaced", np.int64),  # how many probes of the current iteration replaced the worst vertex
        ("tolerance", np.float64),  # values this close count as converged
        ("size", np.float64),  # a shrink that does not get below this has reached the rounding error
    ]
)


class Simplex(NamedTuple):
    """The state of one search in n dimensions."""

    points: Floats  #: rows 0 to n are the vertices; then come the two probes, and last the centroid
    values: Floats  #: of the vertices
    progress: np.ndarray  #: one record of scalars

    @property
    def minimum(self) -> Floats:
        """The answer, once the search has finished."""
        return self.points[self.progress.item()[0]]


def simplex_around(start: Floats, max_evaluations: int) -> Simplex:
    """A search whose vertices are `start` and one equal step from it along each axis."""
    n = len(start)
    edge = _FIRST_EDGE * max(map(abs, start.tolist())) or _FIRST_EDGE
    points = np.empty((n + 4, n))
    points[:] = start
    points.flat[n : n * (n + 1) : n + 1] = start + edge
    progress = np.array([(START, START, max_evaluations, 0, 0.0, 10 * n * edge)], _PROGRESS)
    return Simplex(points, np.empty(n + 1), progress)


@nonallocating_kernel
def take_value(simplex: Simplex, row: int, value: float) -> int:
    """Hand in the value at the row that was requested, and get the next request or the outcome."""
    points, values, progress = simplex.points, simplex.values, simplex.progress[0]
    first_probe, second_probe = len(values), len(values) + 1
    best, worst = progress["best"], progress["worst"]
    progress["evaluations_left"] -= 1
    if value == math.inf:
        if row == best:  # only the start is evaluated while it is the best
            return NOT_FINITE
        value = _INFEASIBLE if values[best] < _INFEASIBLE else value

    if row < first_probe:
        values[row] = value
        if row == best:
            progress["tolerance"] = _RELATIVE_TOLERANCE * (abs(value) + _RELATIVE_TOLERANCE)
        row += 2 if row + 1 == best else 1
        return row if row < first_probe else _begin_iteration(points, values, progress)

    if value < values[worst]:
        values[worst] = value
        progress["replaced"] += 1
        for i in range(points.shape[1]):
            points[worst, i] = points[row, i]
    if row == first_probe:
        factor = _EXPANSION if value < values[best] else _CONTRACTION
        _place_on_line(points[second_probe], points[-1], points[worst], factor)
        return second_probe
    if progress["evaluations_left"] < 0:
        return FINISHED
    return _begin_iteration(points, values, progress) if progress["replaced"] else _shrink(points, progress)


@nonallocating_kernel
def _begin_iteration(points: Floats, values: Floats, progress: np.void) -> int:
    """Rank the vertices, and request the reflection of the worst unless all are level.

    Among equals the previous best vertex is chosen, and failing that the first.
    """
    n, best, worst = points.shape[1], progress["best"], progress["best"]
    for vertex in range(n + 1):
        best = vertex if values[vertex] < values[best] else best
        worst = vertex if values[vertex] > values[worst] else worst
    progress["best"], progress["worst"], progress["replaced"] = best, worst, 0
    if values[worst] <= values[best] + progress["tolerance"]:
        return FINISHED
    first_probe, centroid = n + 1, points[-1]
    for i in range(n):
        centroid[i] = -points[worst, i]
    for vertex in range(n + 1):
        for i in range(n):
            centroid[i] += points[vertex, i]
    for i in range(n):
        centroid[i] /= n
    _place_on_line(points[first_probe], points[worst], centroid, _REFLECTION)
    return first_probe


@nonallocating_kernel
def _place_on_line(point: Floats, origin: Floats, through: Floats, factor: float) -> None:
    """Put `point` at `factor` times the way from `origin` to `through`."""
    for i in range(len(point)):
        point[i] = factor * through[i] + (1 - factor) * origin[i]


@nonallocating_kernel
def _shrink(points: Floats, progress: np.void) -> int:
    """Move every vertex towards the best, and request the first that moved."""
    n, best, size = points.shape[1], progress["best"], 0.0
    for vertex in range(n + 1):
        for i in range(n):
            points[vertex, i] = points[best, i] + _SHRINKAGE * (points[vertex, i] - points[best, i])
            size += abs(points[vertex, i] - points[best, i])
    if size >= progress["size"]:
        return FINISHED
    progress["size"] = size
    return 1 if best == 0 else 0
