"""Compiled window statistics.

Every kernel fills `out` for the runs ``begin[i] <= t < end[i]`` of `x`, back to back from `at[i]`.
The series of run `i` starts at `origin[i]`; a window that reaches before it, or holds a missing value,
gives a missing result. Training, prediction and recursive steps differ only in these runs.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel

SUM, MEAN, SD, MIN, MAX = range(5)


@kernel
def _lesser(a: float, b: float) -> float:
    return a if a < b or a != a else b


@kernel
def _first_observed(x: Floats, start: int, stop: int) -> int:
    """Where an expanding window starts: missing values at the head of a series are not part of it."""
    while start < stop and math.isnan(x[start]):
        start += 1
    return start


@kernel
def _from_sums(statistic: int, total: float, squares: float, n: int) -> float:
    if statistic == SD:
        spread = squares - total * total / n
        return 0.0 if spread < 0 else math.sqrt(spread / (n - 1))
    return total / n if statistic == MEAN else total


@partial(kernel, inline="always")
def _sums(x: Floats, start: int, n: int, centre: float) -> tuple[float, float]:
    """The sum and the sum of squares of `n` deviations, in two lanes that the processor adds side by side."""
    even = odd = even_squares = odd_squares = 0.0
    for pair in range(n >> 1):
        a, b = x[np.uint64(start + 2 * pair)] - centre, x[np.uint64(start + 2 * pair + 1)] - centre
        even, odd, even_squares, odd_squares = even + a, odd + b, even_squares + a * a, odd_squares + b * b
    last = x[np.uint64(start + n - 1)] - centre if n & 1 else 0.0
    return even + odd + last, even_squares + odd_squares + last * last


@kernel
def moments(
    x: Floats,
    origin: Ints,
    begin: Ints,
    end: Ints,
    at: Ints,
    statistic: int,
    size: int,
    lag: int,
    out: Floats,
) -> None:
    """Sum, mean or standard deviation of `size` values, in constant time per value.

    Each window is split at a pivot, and is the sum of a suffix before it and a prefix after it (van Herk,
    1992). Nothing is ever subtracted, so a huge or missing value leaves no trace once it is out of the
    window. The pivot lies in all its windows; deviations from it keep the variance free of cancellation.
    """
    sums, squares = np.empty(size), np.empty(size)
    for run in range(len(begin)):
        shift = at[run] - begin[run] + lag
        first = min(max(begin[run], origin[run] + size - 1 + lag), end[run])
        for t in range(begin[run], first):
            out[shift - lag + t] = np.nan
        pivot = first - lag
        while pivot < end[run] - lag:
            count = min(size, end[run] - lag - pivot)
            centre = x[np.uint64(pivot)] if statistic == SD else 0.0
            # All `count` windows reach at least this far back; a recursive step has only one.
            total, square = _sums(x, pivot + 1 - size + count, size - count, centre)
            for back in range(size - count, size):
                value = x[np.uint64(pivot - back)] - centre
                total += value
                square += value * value
                sums[np.uint64(back)], squares[np.uint64(back)] = total, square
            total = square = 0.0
            for ahead in range(count):
                if ahead:
                    value = x[np.uint64(pivot + ahead)] - centre
                    total += value
                    square += value * value
                rest = np.uint64(
                    size - 1 - ahead
                )  # unsigned, so that no check for a negative index is compiled
                result = _from_sums(statistic, sums[rest] + total, squares[rest] + square, size)
                out[np.uint64(shift + pivot + ahead)] = result
            pivot += size


@kernel
def extremes(
    x: Floats,
    origin: Ints,
    begin: Ints,
    end: Ints,
    at: Ints,
    statistic: int,
    size: int,
    lag: int,
    out: Floats,
) -> None:
    """Minimum or maximum of `size` values, split at a pivot as in `moments`."""
    sign = 1.0 if statistic == MIN else -1.0
    suffix = np.empty(size)
    for run in range(len(begin)):
        first = min(max(begin[run], origin[run] + size - 1 + lag), end[run])
        out[at[run] : at[run] + first - begin[run]] = np.nan
        for pivot in range(first - lag, end[run] - lag, size):
            least = math.inf
            for back in range(size):
                least = suffix[back] = _lesser(least, sign * x[pivot - back])
            least = math.inf
            for ahead in range(min(size, end[run] - lag - pivot)):
                least = _lesser(least, sign * x[pivot + ahead])
                out[at[run] + pivot + ahead + lag - begin[run]] = sign * _lesser(
                    least, suffix[size - 1 - ahead]
                )


@kernel
def expanding(
    x: Floats,
    origin: Ints,
    begin: Ints,
    end: Ints,
    at: Ints,
    statistic: int,
    size: int,
    lag: int,
    out: Floats,
) -> None:
    """A statistic of all values from the start of the series; the variance by Welford's updates."""
    sign = 1.0 if statistic == MIN else -1.0
    for run in range(len(begin)):
        out[at[run] : at[run] + end[run] - begin[run]] = np.nan
        total = mean = squares = 0.0
        least = math.inf
        start = _first_observed(x, origin[run], end[run])
        for i in range(start, end[run] - lag):
            n = i - start + 1
            if statistic == SD:
                value = x[i] - x[start]
                step = value - mean
                mean += step / n
                squares += step * (value - mean)
                result = math.sqrt(squares / (n - 1))
            elif statistic in (MIN, MAX):
                least = _lesser(least, sign * x[i])
                result = sign * least
            else:
                total += x[i]
                result = _from_sums(statistic, total, 0.0, n)
            if i + lag >= begin[run]:
                out[at[run] + i + lag - begin[run]] = result


@kernel
def _sift(heap: Ints, place: Ints, keys: Floats, count: int, i: int) -> None:
    """Restore a min-heap of slots after entry `i` changed; `place` tracks where each slot is."""
    slot = heap[i]
    while i > 0 and keys[slot] < keys[heap[(i - 1) // 2]]:
        heap[i] = heap[(i - 1) // 2]
        place[heap[i]] = i
        i = (i - 1) // 2
    while 2 * i + 1 < count:
        child = 2 * i + 1
        if child + 1 < count and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        if keys[heap[child]] >= keys[slot]:
            break
        heap[i] = heap[child]
        place[heap[i]] = i
        i = child
    heap[i], place[slot] = slot, i


@kernel
def medians(
    x: Floats,
    origin: Ints,
    begin: Ints,
    end: Ints,
    at: Ints,
    statistic: int,
    size: int,
    lag: int,
    out: Floats,
) -> None:
    """The median of `size` values, or of all earlier ones if `size` is 0, in logarithmic time per value.

    The window's halves are two heaps of slots in a ring (Haerdle and Steiger, 1995). The lower half's
    keys are negated, so both have the middle on top.
    """
    for run in range(len(begin)):
        out[at[run] : at[run] + end[run] - begin[run]] = np.nan
        start = (
            max(origin[run], begin[run] - lag - size + 1)
            if size
            else _first_observed(x, origin[run], end[run])
        )
        width = size if size else max(end[run] - start, 1)
        keys, place, half = np.empty(width), np.empty(width, np.int64), np.empty(width, np.int64)
        heaps, counts = np.empty((2, width // 2 + 1), np.int64), np.zeros(2, np.int64)
        last_missing = start - width - 1
        for i in range(start, end[run] - lag):
            slot, value = (i - start) % width, x[i]
            if math.isnan(value):
                last_missing, value = i, 0.0
            if i - start < width:
                half[slot], place[slot] = slot % 2, counts[slot % 2]
                heaps[slot % 2, place[slot]] = slot
                counts[slot % 2] += 1
            side = half[slot]
            keys[slot] = value if side else -value
            _sift(heaps[side], place, keys, counts[side], place[slot])
            if counts[1] and -keys[heaps[0, 0]] > keys[heaps[1, 0]]:
                heaps[0, 0], heaps[1, 0] = heaps[1, 0], heaps[0, 0]
                for side in range(2):
                    top = heaps[side, 0]
                    keys[top], half[top] = -keys[top], side
                    _sift(heaps[side], place, keys, counts[side], place[top])
            if i + lag >= begin[run] and i - start + 1 >= size and i - last_missing >= width:
                low = -keys[heaps[0, 0]]
                median = low if counts[0] > counts[1] else (low + keys[heaps[1, 0]]) / 2
                out[at[run] + i + lag - begin[run]] = median


@kernel
def mean_of_lags(
    x: Floats, origin: Ints, begin: Ints, end: Ints, at: Ints, step: int, count: int, delay: int, out: Floats
) -> None:
    """The mean of ``x[t - delay - step], x[t - delay - 2 * step] ...``, `count` of them."""
    for run in range(len(begin)):
        for t in range(begin[run], end[run]):
            total = np.nan
            if t - delay - step * count >= origin[run]:
                total = 0.0
                for multiple in range(1, count + 1):
                    total += x[np.uint64(t - delay - step * multiple)]
            out[np.uint64(at[run] + t - begin[run])] = total / count
