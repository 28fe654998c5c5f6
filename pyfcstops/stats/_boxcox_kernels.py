"""Compiled searches for the Box-Cox parameter."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel

_GUERRERO, _NORMALITY = 0, 1
_GOLDEN = (3 - math.sqrt(5)) / 2
_ROOT_EPS = 2.0**-26
_HUGE = float(np.finfo(np.float64).max)


@kernel
def _loss(criterion: int, power: float, logs: Floats, weights: Floats, cutoff: float) -> float:
    """What the search minimises, from the mean and spread of one number per entry of `logs`.

    Guerrero: the coefficient of variation of sd / mean ** (1 - power) over the blocks.
    Normality: the log variance of the transformed values, divided by their geometric mean beforehand.
    """
    first = total = squares = 0.0
    for i in range(len(logs)):
        if criterion == _GUERRERO:
            value = weights[i] * math.exp((power - 1) * logs[i])
        elif abs(power) <= cutoff:
            value = logs[i] * math.exp(-power * weights[i])
        else:
            value = math.expm1(power * logs[i]) / power
        if i == 0:
            first = value
        total += value - first
        squares += (value - first) ** 2
    n = len(logs)
    variance = max(squares - total * total / n, 0.0) / (n - 1)
    loss = math.sqrt(variance) / (first + total / n) if criterion == _GUERRERO else math.log(variance)
    return loss if math.isfinite(loss) else _HUGE


@kernel
def _minimise(
    criterion: int, logs: Floats, weights: Floats, cutoff: float, lower: float, upper: float, tol: float
) -> float:
    """Brent's (1973) search. R stops at a loose tolerance, so its answer depends on taking these steps."""
    best = second = third = lower + _GOLDEN * (upper - lower)
    at_best = at_second = at_third = _loss(criterion, best, logs, weights, cutoff)
    step = earlier_step = 0.0
    while True:
        middle = (lower + upper) / 2
        least = _ROOT_EPS * abs(best) + tol / 3
        if abs(best - middle) <= 2 * least - (upper - lower) / 2:
            return best
        parabolic = False
        if abs(earlier_step) > least:
            r = (best - second) * (at_best - at_third)
            q = (best - third) * (at_best - at_second)
            rise, run = (best - second) * r - (best - third) * q, 2 * (q - r)
            if run < 0:
                rise, run = -rise, -run
            shrinks = abs(rise) < abs(run * earlier_step / 2)
            parabolic = shrinks and run * (lower - best) < rise < run * (upper - best)
            if parabolic:
                earlier_step, step = step, rise / run
                if min(best + step - lower, upper - best - step) < 2 * least:
                    step = least if best < middle else -least
        if not parabolic:
            earlier_step = (upper if best < middle else lower) - best
            step = _GOLDEN * earlier_step
        trial = best + (step if abs(step) >= least else least if step > 0 else -least)
        at_trial = _loss(criterion, trial, logs, weights, cutoff)
        if at_trial <= at_best:
            lower, upper = (lower, best) if trial < best else (best, upper)
            third, second, best = second, best, trial
            at_third, at_second, at_best = at_second, at_best, at_trial
            continue
        lower, upper = (trial, upper) if trial < best else (lower, trial)
        if at_trial <= at_second or second == best:
            third, at_third, second, at_second = second, at_second, trial, at_trial
        elif at_trial <= at_third or third in (best, second):
            third, at_third = trial, at_trial


@kernel
def guerrero(y: Floats, offsets: Ints, block: int, floors: Floats, upper: float, out: Floats) -> None:
    """Guerrero's lambda per series, from whole blocks counted back from the last value."""
    for series in range(len(out)):
        end = offsets[series + 1]
        blocks = (end - offsets[series]) // block
        log_means, spreads = np.empty(blocks), np.empty(blocks)
        used = 0
        for start in range(end - blocks * block, end, block):
            count, total, squares = 0, 0.0, 0.0
            for i in range(start, start + block):
                if not math.isnan(y[i]):
                    count += 1
                    total += y[i]
            mean = total / count
            for i in range(start, start + block):
                if not math.isnan(y[i]):
                    squares += (y[i] - mean) ** 2
            if count > 1 and (mean > 0 or (mean == 0 and squares > 0)):
                log_means[used], spreads[used] = math.log(mean), math.sqrt(squares / (count - 1))
                used += 1
        out[series] = _minimise(
            _GUERRERO, log_means[:used], spreads[:used], 0.0, floors[series], upper, 2.0**-13
        )


def most_normal(x: Floats, lower: float, upper: float, cutoff: float) -> float:
    """The maximum-likelihood lambda of an independent sample; within `cutoff` of 0 it counts as the log."""
    logs = np.log(x)
    centre = np.full(len(x), logs.mean())
    return _minimise(_NORMALITY, logs - centre, centre, float(cutoff), float(lower), float(upper), 1e-4)


@kernel
def _centre_by_season(values: Floats, season: Ints, counts: Floats) -> None:
    sums = np.zeros(len(counts))
    for i in range(len(values)):
        sums[season[i]] += values[i]
    for i in range(len(values)):
        values[i] -= sums[season[i]] / counts[season[i]]


@kernel
def best_likelihood(
    y: Floats, offsets: Ints, wanted: np.ndarray, seasons: Ints, grid: Floats, out: Floats
) -> None:
    """Per series, the lambda of the grid with the least residual variance about a trend and a season."""
    for series in range(len(out)):
        if not wanted[series]:
            continue
        start, size = offsets[series], offsets[series + 1] - offsets[series]
        logs, trend, season = np.empty(size), np.empty(size), np.empty(size, np.int64)
        counts = np.zeros(size)
        n, centre = 0, 0.0
        for i in range(size):
            if not math.isnan(y[start + i]):
                logs[n], trend[n], season[n] = math.log(y[start + i]), i, seasons[i] % size
                counts[season[n]] += 1
                centre += logs[n]
                n += 1
        _centre_by_season(trend[:n], season, counts)
        values, least = np.empty(n), math.inf
        for power in grid:
            for i in range(n):
                log = logs[i] - centre / n
                values[i] = log if power == 0 else math.expm1(power * log) / power
            _centre_by_season(values, season, counts)
            along = norm = squares = 0.0
            for i in range(n):
                along += values[i] * trend[i]
                norm += trend[i] ** 2
            slope = along / norm if norm > 0 else 0.0
            for i in range(n):
                squares += (values[i] - slope * trend[i]) ** 2
            if squares < least:
                least, out[series] = squares, power
