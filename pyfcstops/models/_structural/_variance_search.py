"""Setting up the search for the variances of a structural model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pyfcstops.errors import InputTypeError, _unknown, _warn
from pyfcstops.models._structural._state_space import System
from pyfcstops.stats._checks import Floats, Ints, as_number

# Starting points, as theta for noise, for levels, seasons and coefficients, and for slopes. The likelihood
# often has one peak where the level drifts and another where the slope does.
_STARTS = np.array([[1.5, 1.5, 1.0], [1.8, 0.5, 3.0], [0.7, 3.0, 0.3]])
_TOLERANCE = 1e-8


def given_variances(system: System, variances: Mapping[str, float] | None) -> dict[str, float]:
    """The variances that the caller fixed, checked."""
    if variances is None:
        return {}
    if not hasattr(variances, "items"):
        raise InputTypeError(f"`variances` must be a dict with keys from {list(system.variances)}.")
    for name, _ in variances.items():
        if name not in system.variances:
            raise _unknown("variance", name, system.variances)
    return {name: as_number(value, name, 0) for name, value in variances.items()}


def estimate(
    system: System, y: Floats, design: Floats, least: Floats, fixed: dict[str, float], maxiter: int
) -> dict[str, float]:
    """All variances, with those not in `fixed` at their maximum likelihood."""
    from pyfcstops.models._structural._variance_kernels import maximise

    values = np.array([fixed.get(name, 0.0) for name in system.variances])
    free = np.array([name not in fixed for name in system.variances])
    if free.any():
        steps = typical_steps(y.T.ravel(), np.arange(y.shape[1] + 1) * len(y))
        unit, depth = units(system, design, steps)[free], depths(system)[free]
        data = centred(system, y), design, system.chain, system.unknown, least
        layout = values @ system.shares, system.shares[free]
        found = np.zeros(len(unit))
        if not maximise(data, layout, unit, depth, starts(depth), _TOLERANCE, maxiter, found):
            _warn(f"The search for the variances did not converge in {maxiter} iterations. Raise `maxiter`.")
        values[free] = found
    return dict(zip(system.variances, values.tolist(), strict=True))


def centred(system: System, y: Floats) -> Floats:
    """`y` less the mean of each series with a level of its own: the same likelihood, with less rounding."""
    levelled = {
        state.series for state in system.states if state.name.startswith("level[") and not state.position
    }
    return np.ascontiguousarray(y - np.nanmean(y, axis=0) * [(name,) in levelled for name in system.series])


def depths(system: System) -> Ints:
    return np.array([variance.depth for variance in system.variances.values()], dtype=np.int64)


def starts(depth: Ints) -> Floats:
    """One row of starting values for each search."""
    return np.ascontiguousarray(_STARTS[: 3 if len(depth) > 1 else 1, np.minimum(depth, 2)])


def units(system: System, design: Floats, steps: Floats) -> Floats:
    """For each variance, the value at which its shocks alone would make the typical step of its series."""
    weights = np.append(np.mean(np.nan_to_num(design) ** 2, axis=0).max(axis=0), np.ones(len(system.series)))
    result = np.empty(len(system.variances))
    for i, (series, targets, depth) in enumerate(system.variances.values()):
        reach = weights[targets].sum() if depth == 1 else 1.0
        result[i] = min(steps[system.series.index(name)] for name in series) / (reach or 1.0)
    return result


def typical_steps(y: Floats, offsets: Ints) -> Floats:
    """Per series, the mean squared difference between observed values; 1 where there is none."""
    observed = ~np.isnan(y)
    owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))[observed]
    squares = np.where(np.diff(owner) == 0, np.diff(y[observed]) ** 2, 0.0)
    totals = np.bincount(owner[1:], squares, minlength=len(offsets) - 1)
    return np.where(totals > 0, totals / np.maximum(np.bincount(owner, minlength=len(totals)) - 1, 1), 1.0)


def rounding_noise(largest: Floats) -> Floats:
    """The variance of rounding in data of this size. It keeps the likelihood of an exact fit finite."""
    return (1e-13 * np.where(largest > 0, largest, 1.0)) ** 2
