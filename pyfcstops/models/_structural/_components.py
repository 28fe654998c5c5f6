"""The building blocks of a structural time series model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.errors import InputError
from pyfcstops.models._structural._component_base import Component, Part, as_names
from pyfcstops.stats._checks import MAX_HARMONICS, Floats, as_count, as_number
from pyfcstops.stats._fourier import Term, wave

__all__ = ["Component", "FrequencySeasonality", "LevelTrend", "MeasurementError", "Regression"]

_DERIVATIVES = ("level", "trend", "acceleration", "jerk", "snap", "crackle", "pop")


@dataclass(frozen=True, repr=False)
class FrequencySeasonality(Part):
    """A season made of harmonics whose amplitude and phase may drift.

    Harmonic j is a pair of states that turns by ``2 * pi * j / season_length`` each step. The effect is
    the sum of the first state of each pair.

    Parameters
    ----------
    season_length : float
        May be fractional, such as 365.2422.
    n : int, optional
        Harmonics; by default, and at most, ``season_length // 2``. Where ``season_length == 2 * n`` the
        last state is never observed and has no initial coefficient.
    name : str, optional
        By default ``"Frequency[s=12, n=6]"`` and the like.
    innovations : bool
        Let the season drift: one variance drives all states of a copy. Without, it equals Fourier terms.
    observed_state_names : sequence of str, optional
        The series it applies to; by default all.
    share_states : bool
        One copy for all those series, instead of one each. With one series it has no effect.

    Attributes
    ----------
    n_coefs : int
        Initial coefficients of one copy.

    Examples
    --------
    >>> season = FrequencySeasonality(4, n=1, name="year")
    >>> season.transition
    array([[ 0.,  1.],
           [-1.,  0.]])
    >>> season.state_names
    ('Cos_0_year[data]', 'Sin_0_year[data]')
    """

    season_length: float
    n: int | None = None
    name: str | None = None
    innovations: bool = True
    observed_state_names: Sequence[str] | None = None
    share_states: bool = False

    def __post_init__(self) -> None:
        length = as_number(self.season_length, "season_length", 2)
        most = int(length // 2)
        n = as_count(most if self.n is None else self.n, "n", 1, MAX_HARMONICS)
        if n > most:
            raise InputError(f"n={n} is more than half of season_length {length:g}: the largest n is {most}.")
        self._settle(season_length=int(length) if length.is_integer() else length, n=n)

    @property
    def n_coefs(self) -> int:
        states = 2 * (self.n or 0)
        return states - (states == self.season_length)

    def _defaults(self) -> dict[str, Any]:
        return {"n": int(self.season_length // 2), "name": f"Frequency[s={self.season_length}, n={self.n}]"}

    def _labels(self) -> Sequence[str]:
        return [f"{kind}_{j}_{self.name}" for j in range(self.n or 0) for kind in ("Cos", "Sin")]

    def _parameters(self) -> dict[str, tuple[str, ...]]:
        return {f"params_{self.name}": ("endog", "state")} | (
            super()._parameters() if self.innovations else {}
        )

    def _coords(self, series: tuple[str, ...]) -> dict[str, Sequence[str]]:
        return {"state": self._labels()[: self.n_coefs]} | super()._coords(series)

    def _term(self, position: int) -> Term:
        """The Fourier term by which the initial value of a state enters the effect."""
        return Term("", self.season_length, position // 2 + 1, position % 2 == 1)

    def _transition(self) -> Floats:
        matrix = np.zeros((len(self._labels()),) * 2)
        for i in range(0, len(matrix), 2):
            cos, sin = (wave(self._term(position), np.ones(1))[0] for position in (i, i + 1))
            matrix[i : i + 2, i : i + 2] = [[cos, sin], [0.0 - sin, cos]]
        return matrix

    def _is_observed(self, position: int) -> bool:
        return position % 2 == 0

    def _is_shocked(self, position: int) -> bool:
        return self.innovations

    def _copy_name(self, series: tuple[str, ...]) -> str:
        return "shared" if self.share_states else series[0]


@dataclass(frozen=True, repr=False)
class LevelTrend(Part):
    """A level and its derivatives; each step adds the higher ones to the lower.

    Parameters
    ----------
    order : int
        States: 1 for a level, 2 with a trend (its slope), 3 with an acceleration, up to 7.
    innovations_order : int or sequence of 0 and 1, optional
        How many states drift, counted from the level, or a flag for each; by default all. 0 gives a
        fixed polynomial, and ``(0, 1)`` a smooth trend. Each drifting state has its own variance.
    name, observed_state_names, share_states
        As for `FrequencySeasonality`.

    Examples
    --------
    >>> LevelTrend(order=2, innovations_order=(0, 1)).shock_names
    ('trend[data]',)
    """

    order: int = 2
    innovations_order: int | Sequence[int] | None = None
    name: str = "level_trend"
    observed_state_names: Sequence[str] | None = None
    share_states: bool = False

    def __post_init__(self) -> None:
        order, given = as_count(self.order, "order", 1, len(_DERIVATIVES)), self.innovations_order
        if isinstance(given, Iterable):
            flags = [flag if flag in (0, 1) else None for flag in given]
            if len(flags) != order or None in flags:
                raise InputError(
                    f"`innovations_order` needs a 0 or a 1 for each of {order} states, not {given!r}."
                )
            leading = flags == sorted(flags, key=bool, reverse=True)
            given = flags.count(1) if leading else tuple(int(flag == 1) for flag in flags)
        elif given is not None:
            given = as_count(given, "innovations_order", 0, order)
        self._settle(order=order, innovations_order=given)

    def _defaults(self) -> dict[str, Any]:
        return {"innovations_order": self.order}

    def _labels(self) -> Sequence[str]:
        return _DERIVATIVES[: self.order]

    def _parameters(self) -> dict[str, tuple[str, ...]]:
        drift = {f"sigma_{self.name}": ("endog", "shock")} if self.innovations_order else {}
        return {f"initial_{self.name}": ("endog", "state"), **drift}

    def _coords(self, series: tuple[str, ...]) -> dict[str, Sequence[str]]:
        shocked = [label for position, label in enumerate(self._labels()) if self._is_shocked(position)]
        return {"state": self._labels(), **super()._coords(series), **({"shock": shocked} if shocked else {})}

    def _transition(self) -> Floats:
        return np.triu(np.ones((self.order, self.order)))

    def _is_observed(self, position: int) -> bool:
        return position == 0

    def _is_shocked(self, position: int) -> bool:
        drifting = self.innovations_order
        return bool(drifting[position]) if isinstance(drifting, Sequence) else position < (drifting or 0)


@dataclass(frozen=True, repr=False, init=False)
class Regression(Part):
    """The effect of regressors, whose coefficients are states. `design` has a 1 where a regressor goes.

    Parameters
    ----------
    name : str
    columns : sequence of str, optional
        The columns of ``xreg`` to use; by default those that no other `Regression` names. pymc-extras'
        spelling of this argument, ``state_names``, is accepted too.
    observed_state_names, share_states
        As for `FrequencySeasonality`.
    innovations : bool
        Let each coefficient drift as a random walk, with its own variance.

    Examples
    --------
    >>> Regression(columns=["price", "promo"]).state_names
    ('price[data]', 'promo[data]')
    """

    name: str = "regression"
    columns: Sequence[str] | None = None
    observed_state_names: Sequence[str] | None = None
    innovations: bool = False
    share_states: bool = False

    def __init__(
        self,
        name: str = "regression",
        columns: Sequence[str] | None = None,
        observed_state_names: Sequence[str] | None = None,
        innovations: bool = False,
        share_states: bool = False,
        *,
        state_names: Sequence[str] | None = None,
    ) -> None:
        if columns is not None and state_names is not None:
            raise InputError("`state_names` is another spelling of `columns`. Give only one of them.")
        vars(self).update(name=name, observed_state_names=observed_state_names)
        columns = as_names(state_names if columns is None else columns, "columns")
        self._settle(columns=columns, innovations=innovations, share_states=share_states)

    def _labels(self) -> Sequence[str]:
        return self.columns or ()

    def _parameters(self) -> dict[str, tuple[str, ...]]:
        drift = {f"sigma_beta_{self.name}": ("state",)} if self.innovations else {}
        return {f"beta_{self.name}": ("endog", "state"), **drift}

    def _coords(self, series: tuple[str, ...]) -> dict[str, Sequence[str]]:
        return {"state": self._labels(), "endog": series}

    def _is_shocked(self, position: int) -> bool:
        return self.innovations


@dataclass(frozen=True, repr=False)
class MeasurementError(Part):
    """White noise on the observed series. It has no states.

    Parameters
    ----------
    name, observed_state_names
        As for `FrequencySeasonality`.
    share_states : bool
        One variance for all the series; their errors stay independent.

    Examples
    --------
    >>> MeasurementError().param_names
    ('sigma_MeasurementError',)
    """

    name: str = "MeasurementError"
    observed_state_names: Sequence[str] | None = None
    share_states: bool = False

    def __post_init__(self) -> None:
        self._settle()

    def _coords(self, series: tuple[str, ...]) -> dict[str, Sequence[str]]:
        return {} if self.share_states else super()._coords(series)
