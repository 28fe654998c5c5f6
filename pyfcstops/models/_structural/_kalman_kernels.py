"""A compiled Kalman filter and smoother with an exactly diffuse start.

Three choices keep a step at a few passes over one matrix, and accurate for long seasons:

- A harmonic is held in the frame that turns with it. It is then a pair of random-walk coefficients on
  Fourier terms, and only trends have a transition: ``state[i] += state[i + 1]`` for each i in `chain`.
- The d unknown initial values are carried along as regression coefficients (de Jong, 1991). `mean` has a
  column for each and a last one for the data, so the state's mean is ``mean @ [*unknown, 1]``.
- What the data say about them is gathered in `root` by rotations without square roots (Gentleman, 1973):
  weights on its diagonal, and a unit triangle above it. The last weight is the residual sum of squares.

Several series are taken in one at a time, so a missing value is simply skipped.
"""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel

Belief = tuple[Floats, Floats, Floats]  #: mean, covariance given the unknown initial values, root
Dynamics = tuple[Ints, Floats, Floats, Floats]  #: chain; variances of states and series; least noise
Trace = tuple[Floats, Floats, Floats]  #: per value: gain, variance (NaN if missing), error by column of mean

_WARM_UP_STEPS = 7


@kernel
def advance(cov: Floats, mean: Floats, chain: Ints, state_variance: Floats) -> None:
    """Move the state one step ahead."""
    for i in chain:
        for j in range(mean.shape[1]):
            mean[i, j] += mean[i + 1, j]
        for j in range(len(cov)):
            cov[i, j] += cov[i + 1, j]
        for j in range(len(cov)):
            cov[j, i] += cov[j, i + 1]
    for i in range(len(cov)):
        cov[i, i] += state_variance[i]


@kernel
def start(states: int, unknown: Ints, dynamics: Dynamics) -> Belief:
    """The belief before any data. Variance added to unknown values changes no result and avoids a 0 / 0."""
    mean, cov = np.zeros((states, len(unknown) + 1)), np.zeros((states, states))
    for _ in range(_WARM_UP_STEPS if len(dynamics[0]) > 1 else 2):
        advance(cov, mean, dynamics[0], dynamics[1])
    for column in range(len(unknown)):
        mean[unknown[column], column] = 1.0
    return mean, cov, np.zeros((len(unknown) + 1, len(unknown) + 1))


@kernel
def project(c: Floats, mean: Floats, cov: Floats, load: Floats, cross_cov: Floats) -> float:
    """Set ``load = c @ mean`` and ``cross_cov = c @ cov``, and return ``c @ cov @ c``."""
    for j in range(len(load)):
        load[j] = 0.0
    for j in range(len(cross_cov)):
        cross_cov[j] = 0.0
    for i in range(len(c)):
        weight = c[i]
        if weight != 0:
            for j in range(len(load)):
                load[j] += weight * mean[i, j]
            for j in range(len(cross_cov)):
                cross_cov[j] += weight * cov[i, j]
    variance = 0.0
    for i in range(len(c)):
        variance += c[i] * cross_cov[i]
    return variance


@kernel
def column_squares(root: Floats, column: int) -> float:
    """The sum of squares of one column of all rows that `root` has absorbed."""
    total = root[column, column]
    for i in range(column):
        total += root[i, i] * root[i, column] * root[i, column]
    return total


@kernel
def observe(
    z: Floats,
    value: float,
    noise: float,
    least: float,
    belief: Belief,
    gain: Floats,
    error: Floats,
    row: Floats,
) -> float:
    """Take in one value with design `z`. Fill `gain` and `error`, and return the error's variance."""
    mean, cov, root = belief
    variance = max(project(z, mean, cov, error, gain), 0.0) + noise + least
    last, weight = len(error) - 1, 1 / variance
    error[last] -= value
    for j in range(last + 1):
        # Rounding to 0 stops the fading effect of the initial values short of slow subnormal numbers.
        error[j] = row[j] = -error[j] if abs(error[j]) > 1e-100 else 0.0
    for i in range(len(z)):
        own = gain[i]
        for j in range(len(z)):
            cov[i, j] -= own * gain[j] * weight
        own *= weight
        for j in range(last + 1):
            mean[i, j] += own * error[j]
    for i in range(len(z)):
        gain[i] *= weight

    for j in range(last + 1):
        pivot, before = row[j], root[j, j]
        added = weight * pivot * pivot
        if added == 0 or (before == 0 and j < last and added <= 1e-22 * column_squares(root, j)):
            continue
        root[j, j] = before + added
        inverse = 1 / (before + added)
        keep, take = before * inverse, weight * pivot * inverse
        weight *= keep
        for k in range(j + 1, last + 1):
            entry, held = row[k], root[j, k]
            row[k], root[j, k] = entry - pivot * held, keep * held + take * entry
    return variance


@kernel
def resolve(load: Floats, root: Floats) -> float:
    """Put the estimated initial values into `load`, and return the variance that they add.

    The last entry of `load` becomes the estimate. The variance is infinite while the data leave it open.
    """
    variance = 0.0
    for j in range(len(load) - 1):
        pivot = load[j]
        if root[j, j] > 0:
            variance += pivot * pivot / root[j, j]
            for k in range(j + 1, len(load)):
                load[k] -= pivot * root[j, k]
        else:
            cancelled = 0.0
            for i in range(j):
                cancelled += abs(load[i] * root[i, j])
            if abs(pivot) > 1e-9 * cancelled:
                return math.inf
    return variance


@kernel
def whiten(loads: Floats, root: Floats) -> None:
    """Turn each row into loadings on independent standard errors, followed by the estimate."""
    scales = np.empty(len(root) - 1)
    for j in range(len(scales)):
        scales[j] = 1 / math.sqrt(root[j, j])
    for i in range(len(loads)):
        resolve(loads[i], root)
        for j in range(len(scales)):
            loads[i, j] *= scales[j]


@kernel
def _read(c: Floats, belief: Belief, load: Floats, cross_cov: Floats, moments: Floats) -> None:
    moments[1] = max(project(c, belief[0], belief[1], load, cross_cov), 0.0)
    moments[2] = resolve(load, belief[2])
    moments[0] = load[-1]


@kernel
def run(
    y: Floats,
    design: Floats,
    dynamics: Dynamics,
    belief: Belief,
    trace: Trace,
    readouts: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """Filter `y`, of shape (time, series), changing `belief` and filling `trace`.

    `out` follows ``readouts[t] @ state``. It gets the `load` and `cross_cov` of `project` before the values
    at t are seen, and the moments before and after: the estimate, its variance given the initial values,
    and the variance that those add.
    """
    chain, state_variance, noise, least = dynamics
    (mean, cov, root), (gains, variances, errors), (loads, cross_covs, moments) = belief, trace, out
    row, cross_cov = np.empty(len(root)), np.empty(len(cov))
    for t in range(len(y)):
        for q in range(readouts.shape[1]):
            project(readouts[t, q], mean, cov, loads[t, q], cross_covs[t, q])
            _read(readouts[t, q], belief, row, cross_cov, moments[0, t, q])
        for s in range(y.shape[1]):
            variances[t, s] = math.nan
            if not math.isnan(y[t, s]):
                variances[t, s] = observe(
                    design[t, s], y[t, s], noise[s], least[s], belief, gains[t, s], errors[t, s], row
                )
        for q in range(readouts.shape[1]):
            _read(readouts[t, q], belief, row, cross_cov, moments[1, t, q])
        advance(cov, mean, chain, state_variance)


@kernel
def smooth(
    design: Floats, chain: Ints, trace: Trace, loads: Floats, cross_covs: Floats, explained: Floats
) -> tuple[Floats, Floats]:
    """The backward pass, over a `trace` and `loads` that are whitened.

    It corrects `loads` by the later data, and writes the variance that those explain to `explained`.
    It returns twice the slope of the log likelihood in the variance of each state and of each series
    (Koopman and Shephard, 1992).
    """
    gains, variances, errors = trace
    states, columns = design.shape[2], errors.shape[2]
    cumulant, information = np.zeros((states, columns)), np.zeros((states, states))
    squares, error, cross = np.zeros((states, columns)), np.empty(columns), np.empty(states)
    state_score, noise_score = np.zeros(states), np.zeros(design.shape[1])
    for t in range(len(variances) - 1, -1, -1):
        for i in range(states):
            state_score[i] -= information[i, i]
            for j in range(columns):
                squares[i, j] += cumulant[i, j] * cumulant[i, j]
        for link in range(len(chain) - 1, -1, -1):
            i = chain[link]
            for j in range(columns):
                cumulant[i + 1, j] += cumulant[i, j]
            for j in range(states):
                information[i + 1, j] += information[i, j]
            for j in range(states):
                information[j, i + 1] += information[j, i]
        for s in range(design.shape[1] - 1, -1, -1):
            if math.isnan(variances[t, s]):
                continue
            weight = 1 / variances[t, s]
            precision = weight + project(gains[t, s], cumulant, information, error, cross)
            noise_score[s] -= precision
            for j in range(columns):
                error[j] = errors[t, s, j] * weight - error[j]
                noise_score[s] += error[j] * error[j]
            for i in range(states):
                cross[i] -= 0.5 * precision * design[t, s, i]
            for i in range(states):
                z, own = design[t, s, i], cross[i]
                for j in range(columns):
                    cumulant[i, j] += z * error[j]
                for j in range(states):
                    information[i, j] -= z * cross[j] + own * design[t, s, j]
        for q in range(loads.shape[1]):
            explained[t, q] = project(cross_covs[t, q], cumulant, information, error, cross)
            for j in range(columns):
                loads[t, q, j] += error[j]
    for i in range(states):
        for j in range(columns):
            state_score[i] += squares[i, j]
    return state_score, noise_score


@kernel
def predict_effects(
    y: Floats,
    offsets: Ints,
    chain: Ints,
    variances: tuple[Floats, Floats, Floats],
    step_rotation: Floats,
    lead_rotation: Floats,
    wanted: Floats,
    vague: float,
    states: tuple[Floats, Floats, Floats, Floats],
    out: Floats,
) -> None:
    """Filter many series, and write the part of each one-step forecast that the `wanted` states make.

    `states` holds each series' belief and its next design row. A row of `step_rotation` gives a state's next
    design entry from its own and from that of a partner: cosine, sine, and the partner's index.
    `lead_rotation` turns the design in the same way to the time whose effect is written.
    """
    state_variance, noise, least = variances
    size, columns = len(wanted), states[0].shape[2]
    c, gain, error, row = np.empty(size), np.empty(size), np.empty(columns), np.empty(columns)
    for series in range(len(offsets) - 1):
        mean, cov, root, z = states[0][series], states[1][series], states[2][series], states[3][series]
        for t in range(offsets[series], offsets[series + 1]):
            for i in range(size):
                rotated = lead_rotation[i, 0] * z[i] + lead_rotation[i, 1] * z[int(lead_rotation[i, 2])]
                c[i] = rotated * wanted[i]
            known = project(c, mean, cov, row, gain) + noise[series] + least[series]
            for i in range(size):
                known += z[i] * z[i] * cov[i, i] * (1 - wanted[i])
            unknown = resolve(row, root)
            out[t] = row[-1] if unknown < vague * known else math.nan
            if not math.isnan(y[t]):
                observe(z, y[t], noise[series], least[series], (mean, cov, root), gain, error, row)
            advance(cov, mean, chain, state_variance[series])
            for i in range(size):
                c[i] = step_rotation[i, 0] * z[i] + step_rotation[i, 1] * z[int(step_rotation[i, 2])]
            for i in range(size):
                z[i] = c[i]
