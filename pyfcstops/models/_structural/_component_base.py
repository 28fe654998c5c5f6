"""What all components of a structural model share: addition, names and state-space matrices."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.stats._checks import Floats, as_flag


class State(NamedTuple):
    """One hidden state of a component."""

    part: Part
    series: tuple[str, ...]  #: the observed series that share this copy of the part
    position: int  #: within the copy
    name: str


class Component:
    """A part of a structural model, or a sum of parts made with ``+``.

    Components are immutable and compare by value. Their states follow
    ``state[t + 1] = transition @ state[t] + selection @ shocks[t]``, and the observed series are
    ``design @ state[t]`` plus any `MeasurementError`.

    Attributes
    ----------
    parts : tuple of Component
        The terms of the sum; a single part has itself.
    transition, design, selection : ndarray
    k_states, k_endog, k_posdef : int
        The numbers of states, observed series and shocks.
    state_names, shock_names, param_names, observed_states : tuple of str
        As pymc-extras names them.
    param_info, param_dims, coords : dict
        As in pymc-extras: each parameter's ``shape``, ``constraints`` and ``dims``; the dimensions of those
        that have some; and the labels along each dimension.

    Examples
    --------
    >>> from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError
    >>> model = LevelTrend(order=1) + FrequencySeasonality(4, n=1) + MeasurementError()
    >>> model.design
    array([[1., 1., 0.]])
    >>> model
    LevelTrend(order=1) + FrequencySeasonality(4, n=1) + MeasurementError()
    """

    @property
    def parts(self) -> tuple[Part, ...]:
        raise InputTypeError("Use LevelTrend, FrequencySeasonality, Regression or MeasurementError.")

    def __add__(self, other: Component) -> Component:
        if not isinstance(other, Component):
            raise InputTypeError(f"Only a component can be added to a component, not {other!r}.")
        return Sum(self.parts + other.parts)

    @property
    def observed_states(self) -> tuple[str, ...]:
        named = [name for part in self.parts for name in part.observed_state_names or ()]
        return tuple(dict.fromkeys(named)) or ("data",)

    @property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self._states())

    @property
    def shock_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self._states() if state.part._is_shocked(state.position))

    @property
    def param_names(self) -> tuple[str, ...]:
        return tuple(self.param_info)

    @property
    def param_info(self) -> dict[str, dict[str, Any]]:
        info, coords = {}, self.coords
        for part in self.parts:
            for name, kinds in part._parameters().items():
                has_copies = len(part._copies(self.observed_states)) > 1
                dims = tuple(f"{kind}_{part.name}" for kind in kinds if kind != "endog" or has_copies)
                info[name] = {
                    "shape": tuple(len(coords[dim]) for dim in dims),
                    "constraints": "Positive" if name.startswith("sigma_") else None,
                    "dims": dims or None,
                }
        return info

    @property
    def param_dims(self) -> dict[str, tuple[str, ...]]:
        return {name: info["dims"] for name, info in self.param_info.items() if info["dims"]}

    @property
    def coords(self) -> dict[str, tuple[str, ...]]:
        return {
            f"{kind}_{part.name}": tuple(labels)
            for part in self.parts
            for kind, labels in part._coords(tuple(part.observed_state_names or self.observed_states)).items()
        }

    @property
    def k_states(self) -> int:
        return len(self._states())

    @property
    def k_endog(self) -> int:
        return len(self.observed_states)

    @property
    def k_posdef(self) -> int:
        return len(self.shock_names)

    @property
    def transition(self) -> Floats:
        states = self._states()
        matrix = np.zeros((len(states), len(states)))
        for first, state in enumerate(states):
            if state.position == 0:
                block = state.part._transition()
                matrix[first : first + len(block), first : first + len(block)] = block
        return matrix

    @property
    def design(self) -> Floats:
        states = self._states()
        seen = [state.series if state.part._is_observed(state.position) else () for state in states]
        return np.array([[name in series for series in seen] for name in self.observed_states], dtype=float)

    @property
    def selection(self) -> Floats:
        shocked = [state.part._is_shocked(state.position) for state in self._states()]
        return np.eye(len(shocked))[:, np.flatnonzero(shocked)]

    def _states(self, observed: tuple[str, ...] | None = None) -> list[State]:
        """All states, where the parts that name no series apply to all of `observed`."""
        return [
            State(part, series, position, f"{label}[{part._copy_name(series) if series[1:] else series[0]}]")
            for part in self.parts
            for series in part._copies(observed or self.observed_states)
            for position, label in enumerate(part._labels())
        ]


@dataclass(frozen=True)
class Sum(Component):
    """Components added together."""

    terms: tuple[Part, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        names = [part.name for part in self.terms]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two components are called {repeated[0]!r}. Give one of them another `name`.")

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


class Part(Component):
    """A single component. Its hooks describe one copy; each observed series has one unless they share it."""

    name: Any
    observed_state_names: Sequence[str] | None
    share_states: bool

    def _labels(self) -> Sequence[str]:
        return ()

    def _parameters(self) -> dict[str, tuple[str, ...]]:
        """The kinds of dimension of each. "endog" is left out where there is only one copy."""
        return {f"sigma_{self.name}": ("endog",)}

    def _coords(self, series: tuple[str, ...]) -> dict[str, Sequence[str]]:
        """The labels along each kind of dimension."""
        return {"endog": series} if len(series) > 1 else {}

    def _transition(self) -> Floats:
        return np.eye(len(self._labels()))

    def _is_observed(self, position: int) -> bool:
        return True

    def _is_shocked(self, position: int) -> bool:
        return False

    def _defaults(self) -> dict[str, Any]:
        """The defaults that depend on other arguments."""
        return {}

    def _copy_name(self, series: tuple[str, ...]) -> str:
        return f"{self.name}_shared" if self.share_states else series[0]

    def _copies(self, observed: tuple[str, ...]) -> list[tuple[str, ...]]:
        series = tuple(self.observed_state_names or observed)
        return [series] if self.share_states else [(name,) for name in series]

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self,)

    def _settle(self, **values: Any) -> None:
        """Store checked arguments in one spelling, so that equal components compare equal."""
        vars(self).update(
            values, observed_state_names=as_names(self.observed_state_names, "observed_state_names")
        )
        vars(self).update({key: value for key, value in self._defaults().items() if vars(self)[key] is None})
        if not isinstance(self.name, str) or not self.name:
            raise InputTypeError(f"`name` must be a non-empty string, not {self.name!r}.")
        for flag in {"share_states", "innovations"} & vars(self).keys():
            vars(self)[flag] = as_flag(vars(self)[flag], flag)

    def __repr__(self) -> str:
        arguments = []
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = vars(self)[field.name]
            if field.default is dataclasses.MISSING:
                arguments.append(repr(value))
            elif value != self._defaults().get(field.name, field.default):
                arguments.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def as_names(names: Any, argument: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise InputTypeError(f"`{argument}` must be a list of names, not {names!r}.")
    result = (names,) if isinstance(names, str) else tuple(map(str, names))
    if not result or len(set(result)) < len(result):
        raise InputError(
            f"`{argument}` needs at least one name and no repeats, but it has [{_listing(result)}]."
        )
    return result
