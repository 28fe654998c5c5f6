"""The compiled loops of STL (Cleveland, Cleveland, McRae and Terpenning, 1990)."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel

Smoother = tuple[int, int, int]  #: window, degree and jump of a loess


@kernel
def _local_fit(y: Floats, weights: Floats, n: int, at: int, anchor: int, smoother: Smoother) -> float:
    """The loess of ``y[:n]`` at `at`, from the window around `anchor`; NaN where no point has weight."""
    window, degree, _ = smoother
    first = max(min(anchor - window // 2, n - window), 0)
    stop = min(first + window, n)
    radius = max(at - first, stop - 1 - at) + max(window - n, 0) // 2
    total = sum_x = sum_xx = sum_y = sum_xy = 0.0
    for i in range(first, stop):
        x = float(i - at)
        if abs(x) <= 0.999 * radius:
            weight = weights[i]
            if abs(x) > 0.001 * radius:
                near = abs(x) / radius
                near = 1 - near * near * near
                weight *= near * near * near
            total += weight
            sum_x += weight * x
            sum_xx += weight * x * x
            sum_y += weight * y[i]
            sum_xy += weight * x * y[i]
    if total <= 0:
        return math.nan
    centre, level = sum_x / total, sum_y / total
    spread = sum_xx / total - centre * centre
    if degree > 0 and spread > 1e-6 * (n - 1) * (n - 1):
        level -= centre * (sum_xy / total - centre * level) / spread
    return level


@kernel
def _loess(y: Floats, weights: Floats, n: int, smoother: Smoother, out: Floats) -> None:
    """Smooth ``y[:n]`` at every jump-th point and at the last, and join those by straight lines."""
    jump = max(min(smoother[2], n - 1), 1)
    before = 0
    for step in range(0, n - 1 + jump, jump):
        at = min(step, n - 1)
        # A last point that falls between two jumps borrows the window of the one before it.
        value = _local_fit(y, weights, n, at, at if at == step else before, smoother)
        out[at] = y[at] if math.isnan(value) else value
        for i in range(before + 1, at):
            out[i] = out[before] + (out[at] - out[before]) * (i - before) / (at - before)
        before = at


@kernel
def refine(
    y: Floats,
    weights: Floats,
    period: int,
    smoothers: tuple[Smoother, Smoother, Smoother],
    passes: int,
    seasonal: Floats,
    trend: Floats,
) -> None:
    """STL's inner loop, which updates `seasonal` and `trend`. The smoothers: season, low pass, trend."""
    n = len(y)
    padded = n + 2 * period
    cycles, work, work_weights, smooth = (
        np.empty(padded),
        np.empty(padded),
        np.empty(padded),
        np.empty(padded),
    )
    for _ in range(passes):
        # Each season's own values are smoothed, and carried one cycle beyond both ends.
        for season in range(period):
            count = (n - 1 - season) // period + 1
            for k in range(count):
                i = season + k * period
                work[k], work_weights[k] = y[i] - trend[i], weights[i]
            _loess(work, work_weights, count, smoothers[0], smooth)
            for k in range(-1, count + 1):
                inside = max(min(k, count - 1), 0)
                value = math.nan if k == inside else _local_fit(work, work_weights, count, k, k, smoothers[0])
                cycles[season + (k + 1) * period] = smooth[inside] if math.isnan(value) else value

        # What three moving averages and a loess leave of the cycles belongs to the trend.
        for i in range(padded):
            work[i], work_weights[i] = cycles[i], 1.0
        size = padded
        for stage in range(3):
            width, total = period if stage < 2 else 3, 0.0
            for i in range(size):
                total += work[i]
                if i >= width - 1:
                    oldest = work[i - width + 1]
                    work[i - width + 1] = total / width
                    total -= oldest
            size -= width - 1
        _loess(work, work_weights, n, smoothers[1], smooth)

        for i in range(n):
            seasonal[i] = cycles[period + i] - smooth[i]
            work[i] = y[i] - seasonal[i]
        _loess(work, weights, n, smoothers[2], trend)


@kernel
def narrow_to_middle(x: Floats) -> tuple[int, int]:
    """Partition `x` around its middle, and return the short slice that is then left to sort.

    The steps are those of Singleton's (1969) quicksort, following one side only. Where a split falls
    between the two middle values of an even count, the longer side stays unsorted, and its "middle"
    value is whichever lies next to the split. R's robustness weights come from that inexact median.
    """
    lower, upper = (len(x) - 1) // 2, len(x) // 2
    first, last = 0, len(x) - 1
    while first < last and (first == 0 or last - first > 10):
        centre = (first + last) // 2
        if x[first] > x[centre]:
            x[first], x[centre] = x[centre], x[first]
        if x[last] < x[centre]:
            x[last], x[centre] = x[centre], x[last]
            if x[first] > x[centre]:
                x[first], x[centre] = x[centre], x[first]
        pivot, up, down = x[centre], first, last
        while up <= down:
            up, down = up + 1, down - 1
            while x[down] > pivot:
                down -= 1
            while x[up] < pivot:
                up += 1
            if up <= down:
                x[up], x[down] = x[down], x[up]
        go_left = lower <= down if down - first <= last - up else upper < up
        first, last = (first, down) if go_left else (up, last)
    return first, last + 1
