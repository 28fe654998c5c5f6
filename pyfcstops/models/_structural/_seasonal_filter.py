"""The seasonal effect predicted from earlier values, for many series at once.

Series are stretches of one flat array, delimited by `offsets`. Each has its own copy of the components.
"""

from __future__ import annotations

import numpy as np

from pyfcstops.errors import InputError
from pyfcstops.models._structural import _variance_search as search
from pyfcstops.models._structural._components import Component, FrequencySeasonality, Regression
from pyfcstops.models._structural._kalman import VAGUE
from pyfcstops.models._structural._state_space import System
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._threads import in_parts

_ESTIMATION_VALUES, _ESTIMATION_SEASONS = 500, 4
_TOLERANCE, _ITERATIONS = 1e-3, 50


def estimate_variances(components: Component, y: Floats, offsets: Ints) -> Floats:
    """Variances near their maximum likelihood, one row a series.

    It makes one search to a loose tolerance, on the last 500 values or four seasons. A series with too
    few values gets the search's starting point.
    """
    from pyfcstops.models._structural._variance_kernels import maximise_each

    system, y, offsets = _system(components), np.array(y, dtype=np.float64), np.array(offsets, dtype=np.int64)
    longest = max(part.season_length for part in components.parts if isinstance(part, FrequencySeasonality))
    most = max(_ESTIMATION_VALUES, int(_ESTIMATION_SEASONS * longest))
    bounds = np.column_stack([np.maximum(offsets[:-1], offsets[1:] - most), offsets[1:]])
    design, depth = system.design(0, np.empty((min(most, max(len(y), 1)), 0))), search.depths(system)
    # One row of the design is enough: the squared weights of a harmonic add up to 1 at all times.
    units = np.outer(search.typical_steps(y, offsets), search.units(system, design[:1], np.ones(1)))
    least = search.rounding_noise(np.fmax.reduceat(np.abs(np.append(y, 0)), offsets[:-1]))
    model, layout = (design, system.chain, system.unknown), (np.zeros(system.shares.shape[1]), system.shares)
    result = np.zeros(units.shape)

    def work(lo: int, hi: int) -> None:
        settings = depth, search.starts(depth)[:1], _TOLERANCE, _ITERATIONS
        maximise_each(
            y.reshape(-1, 1),
            bounds[lo:hi],
            model,
            least[lo:hi],
            layout,
            units[lo:hi],
            *settings,
            result[lo:hi],
        )

    in_parts(work, np.append(0, np.cumsum(np.diff(bounds) * _ITERATIONS)))
    return result


def predict_seasonal(
    components: Component,
    variances: Floats,
    y: Floats,
    offsets: Ints,
    ahead: int = 0,
    vague: float = VAGUE,
) -> Floats:
    """For each value, the seasonal effect `ahead` rows after it, as predicted from the values before it.

    `variances` has one row for all series or one each; only the ratios within a row matter. The effect is
    NaN while the unknown start multiplies its variance by more than `vague`. A missing value gets its
    effect and teaches nothing.
    """
    from pyfcstops.models._structural._kalman_kernels import predict_effects, start

    system, y, offsets = _system(components), np.array(y, dtype=np.float64), np.array(offsets, dtype=np.int64)
    count, size = len(offsets) - 1, len(system.states)
    given = np.broadcast_to(variances, (count, len(system.variances))) @ system.shares
    largest = given.max(axis=1, keepdims=True, initial=0)
    ratios = np.divide(given, largest, out=np.zeros(given.shape), where=largest > 0)
    of_states, noise, least = ratios[:, :size].copy(), ratios[:, size].copy(), np.full(count, 1e-14)
    first_rows = system.design(0, np.empty((ahead + 2, 0)))[:, 0]
    # The starting covariance is linear in the variances, so one per state serves for all series.
    beliefs = [start(size, system.unknown, (system.chain, one, noise, least)) for one in np.eye(size)]
    cov = np.tensordot(of_states, [belief[1] for belief in beliefs], axes=1)
    mean, root, design = (np.repeat(x[None], count, axis=0) for x in (*beliefs[0][::2], first_rows[0]))
    wanted = np.array([isinstance(state.part, FrequencySeasonality) for state in system.states], dtype=float)
    rotations = _rotation(system, first_rows[1]), _rotation(system, first_rows[ahead])
    effects = np.empty(len(y))

    def work(lo: int, hi: int) -> None:
        own_variances = of_states[lo:hi], noise[lo:hi], least[lo:hi]
        states = mean[lo:hi], cov[lo:hi], root[lo:hi], design[lo:hi]
        predict_effects(
            y,
            offsets[lo : hi + 1],
            system.chain,
            own_variances,
            *rotations,
            wanted,
            float(vague),
            states,
            effects,
        )

    in_parts(work, offsets * size)
    return effects


def _system(components: Component) -> System:
    kinds = {type(part) for part in components.parts}
    if FrequencySeasonality not in kinds or Regression in kinds or components.k_endog > 1:
        raise InputError("The seasonal filter needs a FrequencySeasonality of one series, and no Regression.")
    return System(components, components.observed_states)


def _rotation(system: System, one_step: Floats) -> Floats:
    """How each design entry moves on by a step, by the angle-sum rule: cosine, sine and partner."""
    rotations = np.array([[1.0, 0.0, i] for i in range(len(one_step))])
    for i, state in enumerate(system.states):
        if isinstance(state.part, FrequencySeasonality):
            if state.position % 2:
                rotations[i - 1, 1:] = -one_step[i], i
                rotations[i] = one_step[i - 1], one_step[i], i - 1
            else:
                rotations[i, 0] = one_step[i]
    return rotations
