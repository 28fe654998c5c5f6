"""A structural model with known variances: filtering, smoothing, forecasting and simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops.errors import FitError, _listing
from pyfcstops.models._base import _standard_quantiles
from pyfcstops.models._inputs import as_levels
from pyfcstops.models._structural._components import Component, Regression
from pyfcstops.models._structural._state_space import System
from pyfcstops.stats._checks import Floats

#: An estimate counts as still diffuse while the unknown start multiplies its variance by more than this.
#: The first values of a long season determine its harmonics in theory, but to no useful accuracy.
VAGUE = 1e4


class _Pass(NamedTuple):
    """What a run of the filter leaves; see the kernel `run`."""

    belief: tuple[Floats, Floats, Floats]
    trace: tuple[Floats, Floats, Floats]
    loads: Floats
    cross_covs: Floats
    moments: Floats


@dataclass(frozen=True, eq=False)
class Filter:
    """A model, and what it believes about the state after `steps` rows of data."""

    components: Component
    series: tuple[str, ...]
    xreg_names: tuple[str, ...]
    variances: dict[str, float]
    least_noise: Floats
    steps: int = 0
    belief: tuple[Floats, Floats, Floats] | None = None  #: None before any data
    log_variances: float = 0.0  #: summed over the values seen
    observed: int = 0

    @property
    def system(self) -> System:
        return System(self.components, self.series, self.xreg_names)

    @property
    def loglik(self) -> float:
        """The diffuse log likelihood of Durbin and Koopman (2012)."""
        weights = self._belief()[2].diagonal()
        total = self.observed * math.log(2 * math.pi) + self.log_variances + np.log(weights[:-1]).sum()
        return -0.5 * float(total + weights[-1])

    def extended(self, y: Floats, xreg: Floats) -> tuple[Filter, Floats, Floats]:
        """The filter after `y`, and the one-step forecasts with their variances (NaN while diffuse)."""
        system = self.system
        design = system.design(self.steps, xreg)
        result = self._run(system, y, design, design)
        mean, known, unknown = np.moveaxis(result.moments[0], -1, 0)
        known = known + self._noise(system)
        diffuse = ~(unknown < VAGUE * known)
        seen = result.trace[1][~np.isnan(result.trace[1])]
        later = replace(
            self,
            steps=self.steps + len(y),
            belief=result.belief,
            log_variances=self.log_variances + float(np.log(seen).sum()),
            observed=self.observed + len(seen),
        )
        return later, np.where(diffuse, np.nan, mean), np.where(diffuse, np.nan, known + unknown)

    def require_known_start(self) -> None:
        """Fail unless the data so far determine every initial value."""
        root, system = self._belief()[2], self.system
        weights = root.diagonal()
        open_ = (weights <= 1e-14 * (weights @ np.triu(root, 1) ** 2))[:-1]
        states = [system.states[i] for i in system.unknown[open_]]
        if not states:
            return
        names = _listing(system.label(s.part._labels()[s.position], s.part, s.series) for s in states)
        if all(isinstance(state.part, Regression) for state in states):
            raise FitError(f"Regressor(s) {names} repeat other regressors or components. Remove them.")
        raise FitError(
            f"The data do not determine the state(s) {names}. Use fewer harmonics (`n`), remove regressors "
            "that repeat a component, or give data that cover the whole season."
        )

    def forecast(self, xreg: Floats) -> tuple[Floats, Floats]:
        """Means and variances for the rows of `xreg`, one column a series."""
        system = self.system
        design = system.design(self.steps, xreg)
        moments = self._run(system, np.full(design.shape[:2], np.nan), design, design).moments[0]
        return moments[..., 0].copy(), moments[..., 1] + moments[..., 2] + self._noise(system)

    def paths(self, shocks: Floats, xreg: Floats) -> Floats:
        """Future values whose standardised one-step errors are `shocks`, of shape (h, series, paths)."""
        system = self.system
        design, (mean, cov) = system.design(self.steps, xreg), self.state()
        settled = replace(self, belief=(mean[:, None], cov, np.zeros((1, 1))))
        gains, variances, _ = settled._run(system, np.zeros(design.shape[:2]), design, design[:, :0]).trace
        errors = shocks * np.sqrt(variances)[..., None]
        state, paths = np.repeat(mean[:, None], shocks.shape[2], axis=1), np.empty(shocks.shape)
        for t in range(len(shocks)):
            for s in range(len(self.series)):
                paths[t, s] = design[t, s] @ state + errors[t, s]
                state += np.outer(gains[t, s], np.nan_to_num(errors[t, s]))
            for i in system.chain:
                state[i] += state[i + 1]
        return paths

    def state(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the next state, with harmonics as coefficients of Fourier terms."""
        from pyfcstops.models._structural._kalman_kernels import whiten

        loads, cov, root = self._belief()
        whiten(loads, root)
        return loads[:, -1].copy(), cov + loads[:, :-1] @ loads[:, :-1].T

    def regression_coefficients(self) -> tuple[dict[str, float], dict[str, float]]:
        """The latest coefficients, and their standard errors."""
        system, (mean, cov) = self.system, self.state()
        names = {
            i: system.label(part._labels()[position], part, series)
            for i, (part, series, position, _) in enumerate(system.states)
            if isinstance(part, Regression)
        }
        stderr = {name: math.sqrt(max(cov[i, i], 0)) for i, name in names.items()}
        return {name: float(mean[i]) for i, name in names.items()}, stderr

    def decomposition(
        self, y: Floats, xreg: Floats, smoothed: bool, level: float | Sequence[float] | None
    ) -> pd.DataFrame:
        """The readouts over all of `y`, in columns labelled by series, component and statistic."""
        from pyfcstops.models._structural._kalman_kernels import smooth, whiten

        system, levels = self.system, as_levels(level)
        design, readouts = system.design(0, xreg), system.readouts()
        rows = [self.series.index(readout.series) for readout in readouts]
        weights = np.zeros((len(y), len(readouts), len(system.states)))
        for q, readout in enumerate(readouts):
            weights[:, q, readout.states] = design[:, rows[q], readout.states] if readout.is_effect else 1.0
        result = replace(self, steps=0, belief=None)._run(system, y, design, weights)
        if smoothed:
            explained, root = np.empty(weights.shape[:2]), result.belief[2]
            for loads in (result.loads, result.trace[2]):
                whiten(loads.reshape(-1, len(root)), root)
            smooth(design, system.chain, result.trace, result.loads, result.cross_covs, explained)
            mean = result.loads[..., -1]
            variance = np.maximum(result.moments[0, ..., 1] - explained, 0) + np.sum(
                result.loads[..., :-1] ** 2, -1
            )
        else:
            mean, known, unknown = np.moveaxis(result.moments[1], -1, 0)
            # Slopes and coefficients have units of their own, so they follow the effect listed before them.
            effects = np.maximum.accumulate([q * readout.is_effect for q, readout in enumerate(readouts)])
            signals = [q for q, readout in enumerate(readouts) if readout.label == "signal"]
            step = (result.moments[0][:, signals, 1] + self._noise(system))[:, rows]
            diffuse = (unknown >= VAGUE * (step + known))[:, effects] | np.isinf(unknown)
            mean, variance = np.where(diffuse, np.nan, mean), np.where(diffuse, np.nan, known + unknown)
        labels = [(readout.series, readout.label) for readout in readouts]
        return interval_table(labels, mean, variance, levels, with_se=True)

    def _noise(self, system: System) -> Floats:
        return self._dynamics(system)[2] + self.least_noise

    def _dynamics(self, system: System) -> tuple[Any, Floats, Floats, Floats]:
        values = np.array([self.variances[name] for name in system.variances]) @ system.shares
        return (
            system.chain,
            values[: len(system.states)],
            values[len(system.states) :],
            self.least_noise.copy(),
        )

    def _belief(self) -> tuple[Floats, Floats, Floats]:
        """A copy of the belief, for a kernel to change."""
        from pyfcstops.models._structural._kalman_kernels import start

        if self.belief is None:
            system = self.system
            return start(len(system.states), system.unknown, self._dynamics(system))
        mean, cov, root = self.belief
        return mean.copy(), cov.copy(), root.copy()

    def _run(self, system: System, y: Floats, design: Floats, readouts: Floats) -> _Pass:
        from pyfcstops.models._structural._kalman_kernels import run

        belief, followed = self._belief(), readouts.shape[:2]
        columns = len(belief[2])
        trace = np.zeros(design.shape), np.zeros(y.shape), np.zeros((*y.shape, columns))
        out = np.zeros((*followed, columns)), np.zeros(readouts.shape), np.zeros((2, *followed, 3))
        run(usable(y, design), design, self._dynamics(system), belief, trace, readouts.copy(), out)
        return _Pass(belief, trace, *out)


def usable(y: Floats, design: Floats) -> Floats:
    """`y`, missing also where one of its regressors is."""
    return np.ascontiguousarray(np.where(np.isnan(design).any(axis=2), np.nan, y))


def interval_table(
    labels: Sequence[tuple[str, ...]], mean: Floats, variance: Floats, levels: list[float], with_se: bool
) -> pd.DataFrame:
    """Under each label: the mean of its column, perhaps its standard error, and normal intervals."""
    se = np.sqrt(variance)
    columns = {"mean": mean, "se": se} if with_se else {"mean": mean}
    for percent in levels:
        half = se * _standard_quantiles([0.5 + percent / 200], None)
        columns |= {f"lo{percent:g}": mean - half, f"hi{percent:g}": mean + half}
    table = np.stack(list(columns.values()), axis=2).reshape(len(mean), -1)
    return pd.DataFrame(
        table, columns=_in_given_order([(*label, name) for label in labels for name in columns])
    )


def _in_given_order(labels: list[tuple[str, ...]]) -> pd.MultiIndex:
    """Levels in order of appearance, so that pandas counts the columns as sorted and selects quietly."""
    codes, levels = zip(
        *(pd.factorize(np.array(x, dtype=object)) for x in zip(*labels, strict=True)), strict=True
    )
    return pd.MultiIndex(levels=[list(x) for x in levels], codes=[list(x) for x in codes])
