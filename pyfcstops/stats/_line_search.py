"""Searches along a line."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

_DECREASE, _FLATNESS, _NARROW = 1e-3, 0.9, 0.1  # the tolerances of L-BFGS-B
_MOST_TRIALS = 20
_SHRINKAGE = 0.66
_OPTIMIZE_TOLERANCE = 2.0**-13


def minimise_on_line(
    f: Callable[[float], float], lower: float, upper: float, tolerance: float = _OPTIMIZE_TOLERANCE
) -> float:
    """Brent's search, with the steps of R's ``optimize``."""
    from scipy.optimize import fminbound

    return float(fminbound(f, lower, upper, xtol=tolerance, disp=0))


class Trial(NamedTuple):
    step: float
    value: float
    slope: float

    def tilted(self, rate: float) -> Trial:
        return Trial(self.step, self.value - rate * self.step, self.slope - rate)


def line_search(tried: Callable[[float], Trial], origin: Trial, step: float, longest: float) -> bool:
    """Moré and Thuente's (1994) search for a step that meets Wolfe's conditions. Says whether the last will do."""
    rate = _DECREASE * origin.slope
    best = other = origin
    low, high, widths = 0.0, 5 * step, (2 * longest, longest)
    is_bracketed = has_turned = False
    for _ in range(_MOST_TRIALS):
        trial = tried(step)
        falls = trial.value <= origin.value + step * rate
        has_turned = has_turned or (falls and trial.slope >= 0)
        if (
            (falls and abs(trial.slope) <= -_FLATNESS * origin.slope)
            or (is_bracketed and (not low < step < high or high - low <= _NARROW * high))
            or (step == longest and falls and trial.slope <= rate)
            or (step == 0 and (not falls or trial.slope >= rate))
        ):
            return True
        # Until the function has turned, it is the excess over the required decrease that is minimised.
        tilt = rate if not (has_turned or falls) and trial.value <= best.value else 0.0
        a, b, t = best.tilted(tilt), other.tilted(tilt), trial.tilted(tilt)
        step = _next_step(a, b, t, is_bracketed, low, high)
        if t.value > a.value:
            other, is_bracketed = trial, True
        elif t.slope * a.slope < 0:
            other, best, is_bracketed = best, trial, True
        else:
            best = trial
        if is_bracketed:
            low, high = sorted((best.step, other.step))
            step = (low + high) / 2 if high - low >= _SHRINKAGE * widths[0] else step
            widths = widths[1], high - low
        else:
            low, high = step + 1.1 * (step - best.step), step + 4 * (step - best.step)
        step = min(max(step, 0), longest)
        if is_bracketed and (not low < step < high or high - low <= _NARROW * high):
            step = best.step
    return False


def _cubic_minimum(a: Trial, b: Trial) -> float:
    """Of the cubic with these values and slopes; missing if it has none."""
    span = b.step - a.step
    bend = a.slope + b.slope - 3 * (b.value - a.value) / span
    if not (discriminant := bend * bend - a.slope * b.slope) > 0:
        return math.nan
    root = math.copysign(math.sqrt(discriminant), span)
    return b.step - span * (b.slope + root - bend) / (b.slope - a.slope + 2 * root or math.nan)


def _next_step(best: Trial, other: Trial, trial: Trial, is_bracketed: bool, low: float, high: float) -> float:
    """The four cases of the paper's section 4."""
    span = trial.step - best.step
    if not span:
        return trial.step
    cubic, furthest = _cubic_minimum(best, trial), high if span > 0 else low
    if trial.value > best.value:
        quadratic = best.step + span / 2 * best.slope / (best.slope - (trial.value - best.value) / span)
        if math.isnan(cubic):
            return quadratic
        return cubic if abs(cubic - best.step) < abs(quadratic - best.step) else (cubic + quadratic) / 2
    if trial.slope * best.slope >= 0 and abs(trial.slope) >= abs(best.slope):
        cubic = _cubic_minimum(trial, other) if is_bracketed else furthest
        return (trial.step + other.step) / 2 if math.isnan(cubic) else cubic
    secant = trial.step - span * trial.slope / (trial.slope - best.slope)
    if trial.slope * best.slope < 0:
        return max(secant, cubic, key=lambda step: abs(step - trial.step))
    steps = secant, cubic if (cubic - trial.step) * span > 0 else furthest
    if not is_bracketed:
        return min(max(max(steps, key=lambda step: abs(step - trial.step)), low), high)
    limit = trial.step + _SHRINKAGE * (other.step - trial.step)
    return (min if span > 0 else max)(limit, min(steps, key=lambda step: abs(step - trial.step)))
