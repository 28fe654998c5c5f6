"""Components laid out as the arrays that the Kalman kernels work on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import InputError, _listing
from pyfcstops.models._structural._component_base import Part, State
from pyfcstops.models._structural._components import (
    Component,
    FrequencySeasonality,
    LevelTrend,
    MeasurementError,
    Regression,
)
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._fourier import wave

_MAX_STATES = 2000


class Variance(NamedTuple):
    """One variance parameter."""

    series: tuple[str, ...]
    targets: list[int]  #: what it drives, in the order of all states and then all series
    depth: int  #: how many times its shocks are summed before they are observed


class Readout(NamedTuple):
    """A quantity to follow through time: the effect of some states on a series, or one state itself."""

    series: str
    label: str
    states: list[int]
    is_effect: bool


class System:
    """A model for given series. Its states are those of the components, less the ones never observed."""

    def __init__(
        self, components: Component, series: tuple[str, ...], xreg_names: tuple[str, ...] = ()
    ) -> None:
        self.components, self.series, self.xreg_names = components, series, xreg_names
        self.states = [state for state in components._states(series) if _can_be_observed(state)]
        if not self.states:
            raise InputError("The components have no states. Add one such as LevelTrend(order=1).")
        if len(self.states) > _MAX_STATES:
            raise InputError(
                f"The model has {len(self.states)} states, and {_MAX_STATES} is the most. Use fewer "
                "harmonics (`n`), or fit fewer series together."
            )
        derivatives = [i for i, s in enumerate(self.states) if isinstance(s.part, LevelTrend) and s.position]
        self.chain: Ints = np.array(derivatives[::-1], dtype=np.int64) - 1
        self.seen = np.array(
            [[name in state.series for state in self.states] for name in series], dtype=float
        )
        self.unknown = self._unknown_initial_states()
        self.variances = self._variances()
        self.shares = np.zeros((len(self.variances), len(self.states) + len(series)))
        for row, variance in zip(self.shares, self.variances.values(), strict=True):
            row[variance.targets] = 1.0

    def label(self, base: str, part: Part, series: tuple[str, ...]) -> str:
        """The name of something in one copy of a part; it names the copy where there are several series."""
        return base if len(self.series) == 1 else f"{base}[{part._copy_name(series)}]"

    def design(self, first: int, xreg: Floats) -> Floats:
        """The weights of the states on each series, for the times from `first` that `xreg` has rows for."""
        time = np.arange(first, first + len(xreg))
        weights = np.empty((len(xreg), 1, len(self.states)))
        for i, (part, _, position, _) in enumerate(self.states):
            if isinstance(part, FrequencySeasonality):
                weights[:, 0, i] = wave(part._term(position), time)
            elif isinstance(part, Regression):
                weights[:, 0, i] = xreg[:, self.xreg_names.index(part._labels()[position])]
            else:
                weights[:, 0, i] = position == 0
        return np.where(self.seen > 0, weights, 0.0)

    def readouts(self) -> list[Readout]:
        """Per series: each component's effect, the slopes and drifting coefficients, and the whole signal."""
        found = []
        for name in self.series:
            own = [(i, state) for i, state in enumerate(self.states) if name in state.series]
            for part in self.components.parts:
                states = [i for i, state in own if state.part is part]
                found += [Readout(name, part.name, states, True)] if states else []
                labels = dict(zip(states, part._labels(), strict=False))
                if isinstance(part, LevelTrend):
                    found += [Readout(name, f"{part.name}.{labels[i]}", [i], False) for i in states[1:]]
                elif isinstance(part, Regression) and part.innovations:
                    found += [Readout(name, f"{part.name}.{labels[i]}", [i], False) for i in states]
            found.append(Readout(name, "signal", [i for i, _ in own], True))
        return found

    def _unknown_initial_states(self) -> Ints:
        """All states but repeats of earlier ones, such as a harmonic in two seasons; those start at 0."""
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for i, (part, _, position, _) in enumerate(self.states):
            key: Hashable = position if isinstance(part, LevelTrend) else ("regressor", i)
            if isinstance(part, FrequencySeasonality):
                term = part._term(position)
                key = float(f"{term.k / term.period:.12g}"), term.sine
            group = alike[key]
            if not group or np.linalg.matrix_rank(self.seen[:, [*group, i]]) > len(group):
                group.append(i)
        return np.array(sorted(i for group in alike.values() for i in group), dtype=np.int64)

    def _variances(self) -> dict[str, Variance]:
        found: dict[str, Variance] = {}
        owners: dict[str, Part] = {}

        def add(base: str, part: Part, series: tuple[str, ...], targets: list[int], depth: int) -> None:
            name = self.label(f"sigma2_{base}", part, series)
            if owners.setdefault(name, part) is not part:
                raise InputError(
                    f"Components {_listing([owners[name].name, part.name])} both have the variance {name!r}. "
                    "Keep one of them, or apply them to different series."
                )
            found.setdefault(name, Variance(series, [], depth)).targets.extend(targets)

        for i, (part, series, position, _) in enumerate(self.states):
            if part._is_shocked(position):
                base = str(part.name) if isinstance(part, FrequencySeasonality) else part._labels()[position]
                add(base, part, series, [i], 1 + position * isinstance(part, LevelTrend))
        for part in self.components.parts:
            for series in part._copies(self.series) if isinstance(part, MeasurementError) else ():
                add(part.name, part, series, [len(self.states) + self.series.index(s) for s in series], 0)
        return found


def _can_be_observed(state: State) -> bool:
    return not isinstance(state.part, FrequencySeasonality) or state.position < state.part.n_coefs
