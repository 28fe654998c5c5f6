"""Random variates and samples, by the algorithms that R uses, so that they take the same draws from the stream."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._random._stream import index_below, normals, uniform, uniforms
from pyfcstops.runtime._values import MISSING_NUMBER, NUMBERS, Vector, checked_length, is_null, numbers

_LOG_2_SERIES = list(itertools.accumulate(math.log(2) ** k / math.factorial(k) for k in range(1, 17)))


def _parameters(n: Vector, *given: Vector) -> list[np.ndarray]:
    """Each as long as the result."""
    size = checked_length(float(n)) if len(n) == 1 else len(n)
    return [recycled(numbers(each) if len(each) else np.array([MISSING_NUMBER]), size) for each in given]


def _variates(values: np.ndarray, is_count: bool = False) -> Vector:
    if (gaps := np.isnan(values)).any():
        _warn(f"{where()}NAs produced")
    if is_count and not (values >= 2**31).any():
        return Vector("integer", np.where(gaps, MISSING_NUMBER, values))
    return Vector("double", values)


def _scaled(
    origin: np.ndarray, width: np.ndarray, is_valid: np.ndarray, draw: Callable[[int], Any]
) -> Vector:
    """R draws nothing for a variate that cannot vary."""
    values = np.where(is_valid & np.isfinite(width) & (width >= 0), origin, np.nan)
    varies = np.isfinite(values) & (width > 0)
    values[varies] += width[varies] * draw(int(varies.sum()))
    return _variates(values)


@builtin("runif", "stats")
def runif(n: Vector, min: Any = 0, max: Any = 1) -> Vector:
    low, high = _parameters(n, min, max)
    return _scaled(low, high - low, np.isfinite(low), uniforms)


@builtin("rnorm", "stats")
def rnorm(n: Vector, mean: Any = 0, sd: Any = 1) -> Vector:
    centre, width = _parameters(n, mean, sd)
    return _scaled(centre, width, ~np.isnan(centre), normals)


@builtin("rlnorm", "stats")
def rlnorm(n: Vector, meanlog: Any = 0, sdlog: Any = 1) -> Vector:
    return Vector("double", np.exp(rnorm(n, meanlog, sdlog).data))


def _exponential() -> float:
    """Ahrens and Dieter's algorithm SA (1972)."""
    whole, u = 0.0, 2 * uniform()
    while u <= 1:
        whole, u = whole + math.log(2), 2 * u
    count = min(bisect.bisect_left(_LOG_2_SERIES, u - 1), 15)
    return whole + (min(uniform() for _ in range(count + 1)) * math.log(2) if count else u - 1)


@builtin("rexp", "stats")
def rexp(n: Vector, rate: Any = 1) -> Vector:
    width = 1 / _parameters(n, rate)[0]
    return _scaled(
        np.zeros(len(width)), width, width >= 0, lambda size: [_exponential() for _ in range(size)]
    )


def _by_inversion(first: float, ratio: Callable[[int], float], most: int) -> int:
    """A count from the probability of 0 and the ratio of each further one to the one before."""
    while True:
        u, mass = uniform(), first
        for count in range(most + 1):
            if u < mass:
                return count
            u, mass = u - mass, mass * ratio(count + 1)


def _poisson(mean: float) -> float:
    """From a mean of 10, by Ahrens and Dieter's algorithm PD (1982)."""
    if not 0 < mean <= 1e6:
        if 1e6 < mean < math.inf:
            raise Unsupported("rpois() takes means of up to a million.")
        return 0 if mean == 0 else math.nan
    if mean < 10:
        return _by_inversion(math.exp(-mean), lambda k: mean / k, 35)
    sd, b = math.sqrt(mean), 1 / (24 * mean)

    def masses(k: int) -> tuple[float, float]:
        """Poisson's, and that of the rounded normal variate."""
        z2 = ((k + 0.5 - mean) / sd) ** 2
        hermite = b * (z2 - 1) + 0.3 * b**2 * (
            z2**2 - 6 * z2 + 3 + b / 7 * (z2**3 - 15 * z2**2 + 45 * z2 - 15)
        )
        normal = math.exp(-z2 / 2) / math.sqrt(2 * math.pi * mean) * (1 + hermite)
        return math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)), normal

    if (k := math.floor(mean + sd * normals(1)[0])) >= math.floor(mean - 1.1484):
        return k
    if k >= 0:
        u, (exact, normal) = uniform(), masses(k)
        if 6 * mean**2 * u >= (mean - k) ** 3 or normal * (1 - u) <= exact:
            return k
    while True:
        e, u = _exponential(), 2 * uniform() - 1
        if (t := 1.8 + math.copysign(e, u)) > -0.6744:
            exact, normal = masses(k := math.floor(mean + sd * t))
            if 0.1069 / mean * abs(u) <= (exact - normal) * math.exp(e):
                return k


@builtin("rpois", "stats")
def rpois(n: Vector, lambda_: Vector) -> Vector:
    return _variates(np.array([_poisson(mean) for mean in _parameters(n, lambda_)[0].tolist()], float), True)


def _binomial(size: float, prob: float) -> float:
    if not (size >= 0 and size.is_integer() and 0 <= prob <= 1):
        return math.nan
    rare = min(prob, 1 - prob)
    if size * rare >= 30 or size >= 2**31 - 1:
        raise Unsupported(
            "rbinom() has R's numbers only where fewer than 30 successes or failures are expected."
        )
    odds = rare / (1 - rare)
    count = size * rare and _by_inversion((1 - rare) ** size, lambda k: odds * (size + 1) / k - odds, 111)
    return size - count if prob > 0.5 else count


@builtin("rbinom", "stats")
def rbinom(n: Vector, size: Vector, prob: Vector) -> Vector:
    sizes, probs = _parameters(n, size, prob)
    return _variates(np.array(list(map(_binomial, sizes.tolist(), probs.tolist())), float), True)


def _falling_order(weights: list[float]) -> list[int]:
    """By heapsort, which is what decides among equal weights in R."""
    heap = list(range(len(weights)))

    def sink(parent: int, end: int) -> None:
        while (child := 2 * parent + 1) < end:
            child += child + 1 < end and weights[heap[child]] > weights[heap[child + 1]]
            if weights[heap[parent]] <= weights[heap[child]]:
                return
            heap[parent], heap[child], parent = heap[child], heap[parent], child

    for parent in reversed(range(len(heap) // 2)):
        sink(parent, len(heap))
    for end in reversed(range(1, len(heap))):
        heap[0], heap[end] = heap[end], heap[0]
        sink(0, end)
    return heap


def _weighted(weights: np.ndarray, size: int, replace: bool) -> list[int]:
    if not (np.isfinite(weights) & (weights >= 0)).all() or (weights > 0).sum() < (1 if replace else size):
        raise RError("negative, missing or too few positive probabilities")
    weights = weights / weights.cumsum()[-1]
    if (replace or size < 2) and (len(weights) * weights > 0.1).sum() > 200:
        raise Unsupported("A weighted sample with replacement has R's numbers for up to 200 values.")
    order, picks, rest = _falling_order(weights.tolist()), [], 1.0
    if replace:
        return [order[i] for i in np.searchsorted(weights[order].cumsum()[:-1], uniforms(size))]
    for u in uniforms(size):
        picks.append(order.pop(np.searchsorted(weights[order].cumsum()[:-1], u * rest)))
        rest -= weights[picks[-1]]
    return picks


@builtin("sample.int")
def sample_int(n: Any, size: Any = None, replace: Any = False, prob: Any = None) -> Vector:
    if not float(n).is_integer() or not 0 <= float(n) <= (2**31 - 1 if replace else 1e7):
        raise Unsupported("A sample must be from a whole number of values, ten million at most.")
    total, count = int(n), checked_length(float(n if size is None else size))
    if count > total and not (replace and total):
        raise RError("cannot take a sample larger than the population when 'replace = FALSE'")
    if not is_null(prob):
        if len(prob) != total:
            raise RError("incorrect number of probabilities")
        picks = _weighted(numbers(prob), count, bool(replace))
    elif replace:
        picks = [index_below(total) for _ in range(count)]
    else:
        picks, moved = [], dict[int, int]()  # the last value fills the place of each that is drawn
        for left in range(total, total - count, -1):
            picks.append(moved.get(place := index_below(left), place))
            moved[place] = moved.get(left - 1, left - 1)
    return Vector("integer", np.array(picks) + 1)


@builtin("sample")
def sample(x: Vector, size: Any = None, replace: Any = False, prob: Any = None) -> Any:
    is_number = x.kind in NUMBERS[1:] and not x.inherits("factor", "Date", "POSIXct", "difftime")
    if is_number and len(x) == 1 and 1 <= float(x) < math.inf:
        return sample_int(x, size, replace, prob)
    if x.inherits("data.table"):
        raise Unsupported("sample() of a data.table has no equivalent. Sample its rows or its names.")
    return x[sample_int(len(x), size, replace, prob)]
