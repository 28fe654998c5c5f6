"""The bounded quasi-Newton method of Byrd, Lu, Nocedal and Zhu (1995), with the settings of R's ``optim``.

scipy has a later version, which leaves a subspace in another way. The search stops at a loose tolerance, so on a
flat surface its answer depends on taking R's steps.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._line_search import Trial, line_search

_EPSILON = 2.0**-52
_TOLERANCE = 1e7 * _EPSILON
_GRADIENT_STEP = 1e-3
_MEMORY = 5
_MOST_ITERATIONS = 100
_LONGEST_STEP = 1e10


class Minimum(NamedTuple):
    point: Floats
    value: float
    converged: bool


def minimise_in_box(f: Callable[[Floats], float], start: Floats, upper: float) -> Minimum:
    """As ``optim(start, f, method = "L-BFGS-B", lower = 0, upper = upper)``, which takes central differences."""
    from pyfcstops.stats._lbfgsb_kernels import quadratic_target

    x = start.clip(0, upper)
    value, gradient = _with_gradient(f, x, upper)
    pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)  # steps, and the changes of the gradient
    iterations = 0
    while ((x - gradient).clip(0, upper) != x).any():
        target = quadratic_target(x, gradient, np.array(pairs).reshape(-1, 2, len(x)), upper)
        if (found := _along(f, x, value, gradient, target, upper, is_first=not iterations)) is None:
            if not pairs:
                return Minimum(x, value, False)
            pairs.clear()
            continue
        step, change, before = found[0] - x, found[2] - gradient, value
        if step @ change > -_EPSILON * (gradient @ step):
            pairs.append((step, change))
        (x, value, gradient), iterations = found, iterations + 1
        if iterations > _MOST_ITERATIONS or before - value <= _TOLERANCE * max(abs(before), abs(value), 1):
            break
    return Minimum(x.clip(0, upper), value, iterations <= _MOST_ITERATIONS)


def _with_gradient(f: Callable[[Floats], float], x: Floats, upper: float) -> tuple[float, Floats]:
    gradient, moved = np.empty(len(x)), x.copy()
    for i, middle in enumerate(x.tolist()):
        moved[i] = above = min(middle + _GRADIENT_STEP, upper)
        rise = f(moved)
        moved[i] = below = max(middle - _GRADIENT_STEP, 0)
        gradient[i], moved[i] = (rise - f(moved)) / (above - below), middle
    if not math.isfinite((value := f(x)) + gradient.sum()):
        raise FitError("The search met a value that is not finite. Very large data may need scaling down.")
    return value, gradient


def _along(
    f: Callable[[Floats], float],
    x: Floats,
    value: float,
    gradient: Floats,
    target: Floats,
    upper: float,
    is_first: bool,
) -> tuple[Floats, float, Floats] | None:
    """A better point on the line through `target`, with its value and gradient; None if the search fails."""
    from pyfcstops.stats._lbfgsb_kernels import nearest_bound

    direction = target - x
    latest: list[tuple[Floats, float, Floats]] = []
    if not (slope := float(gradient @ direction)) < 0:
        return None
    longest = 1.0 if is_first else min(nearest_bound(x, direction, upper)[1], _LONGEST_STEP)
    first = min(1 / float(np.linalg.norm(direction)), longest) if is_first and math.isinf(upper) else 1.0

    def tried(step: float) -> Trial:
        point = target if step == 1 else x + step * direction
        latest[:] = [(point, *_with_gradient(f, point, upper))]
        return Trial(step, latest[0][1], float(latest[0][2] @ direction))

    return latest[0] if line_search(tried, Trial(0.0, value, slope), first, max(longest, first)) else None
