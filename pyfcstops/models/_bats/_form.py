"""Which parts a BATS or TBATS model has, and how its parameters and states are laid out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats, Ints

_LONG_SEASONS = 16  #: BATS starts with hardly any smoothing if its periods add up to more
_LEAST_CONDITION = 1e-9
RADIUS = 1.01  #: R's margin for the roots of the ARMA part and the eigenvalues of the discount matrix


class Layout(NamedTuple):
    """A form as the kernels read it.

    The parameters are lambda, alpha, phi, beta, the gammas, and the AR and MA coefficients, as far as the form
    has them. The state is the level, the slope, the seasons, and the latest p errors and q shocks. It always
    has a slope. A harmonic has two states side by side, and a season of BATS its effects in the order in which
    they are due.
    """

    box_cox: bool
    trend: bool
    damped: bool
    p: int
    q: int
    lengths: Ints  #: of the seasons of BATS; empty for TBATS
    poles: np.ndarray  #: the turn that each harmonic of TBATS makes in a step, as a complex number
    season_of: Ints  #: each harmonic
    seasons: int
    #: The seasons' transfer function: its denominator, and then the numerator of each gamma, from the highest
    #: power down. It has no rows if rounding would spoil the roots, as for harmonics of a long period.
    polynomials: Floats


@dataclass(frozen=True)
class BatsForm:
    """The parts of a model. `harmonics` has one number for each period in TBATS, and is empty in BATS."""

    box_cox: bool
    trend: bool
    damped: bool
    periods: tuple[float, ...] = ()
    harmonics: tuple[int, ...] = ()
    p: int = 0
    q: int = 0

    @property
    def season_sizes(self) -> list[int]:
        """How many states each season has."""
        return [2 * k for k in self.harmonics] or [int(period) for period in self.periods]

    @property
    def state_size(self) -> int:
        return 2 + sum(self.season_sizes) + self.p + self.q

    def layout(self) -> Layout:
        return Layout(
            self.box_cox, self.trend, self.damped, self.p, self.q, *_seasons(self.periods, self.harmonics)
        )

    def parameters(self, lambda_: float) -> dict[str, tuple[float, float]]:
        """Where the search for each parameter starts, and the size of its steps; both as in R."""
        is_long = not self.harmonics and sum(self.periods) > _LONG_SEASONS
        numbers = range(1, len(self.periods) + 1)
        found = {"lambda": (lambda_, 1e-3)} if self.box_cox else {}
        found["alpha"] = (1e-6 if is_long else 0.09, 0.01 if self.harmonics else 0.1)
        found |= {"phi": (0.999, 0.01)} if self.damped else {}
        found |= {"beta": (5e-7 if is_long else 0.05, 0.01)} if self.trend else {}
        if self.harmonics:
            found |= {f"gamma{part}_{i}": (0.0, 1e-5) for part in (1, 2) for i in numbers}
        else:
            found |= {f"gamma_{i}": (0.001, 0.01) for i in numbers}
        orders = {"ar": self.p, "ma": self.q}
        return found | {f"{name}{i + 1}": (0.0, 0.1) for name in orders for i in range(orders[name])}

    def describe(self, coef: dict[str, float]) -> str:
        """The name of the model, as R prints it."""
        power = f"{round(coef['lambda'], 3):g}" if self.box_cox else "1"
        phi = f"{round(coef.get('phi', 1), 3):g}" if self.trend else "-"
        if self.harmonics:
            pairs = zip(self.periods, self.harmonics, strict=True)
            seasons = "{" + ", ".join(f"<{round(period, 2):g},{k}>" for period, k in pairs) + "}"
        else:
            seasons = "{" + ",".join(f"{period:g}" for period in self.periods) + "}" if self.periods else "-"
        return f"{'T' * bool(self.harmonics)}BATS({power}, {{{self.p},{self.q}}}, {phi}, {seasons})"

    def gains_in_r(self, gains: Floats) -> Floats:
        """What R takes for the effect of a shock on the state, when it works out the intervals of TBATS.

        With a trend it leaves out beta, and so the gammas move up by one place. R has the first states of a
        season's harmonics before all their second ones.
        """
        if not (self.harmonics and self.trend):
            return gains
        starts = 2 + np.cumsum([0, *self.season_sizes[:-1]])
        places = [1]
        for start, size in zip(starts, self.season_sizes, strict=True):
            places += [*range(start, start + size, 2), *range(start + 1, start + size, 2)]
        moved = gains.copy()
        moved[places] = np.append(gains[places[1:]], 0)
        return moved


@lru_cache(maxsize=256)
def _seasons(
    periods: tuple[float, ...], harmonics: tuple[int, ...]
) -> tuple[Ints, np.ndarray, Ints, int, Floats]:
    """The last fields of a `Layout`."""
    season_of = np.repeat(np.arange(len(harmonics)), harmonics)
    angles = [
        2 * math.pi * j / period
        for period, k in zip(periods, harmonics, strict=False)
        for j in range(1, k + 1)
    ]
    poles = np.exp(1j * np.array(angles, np.float64))
    poles[np.array(periods)[season_of] == 2] = 0  # R gives a period of 2 no memory
    lengths = np.array([] if harmonics else periods, np.int64)

    # Each harmonic, or each season of BATS, is a fraction, whose numerators go with these gammas.
    denominators = [np.array([1, -2 * pole.real, abs(pole) ** 2]) for pole in poles]
    denominators += [np.array([1, *[0] * (length - 1), -1.0]) for length in lengths]
    numerators = [
        {season: [0, 1, -pole.real], len(periods) + season: [0, 0, pole.imag]}
        for season, pole in zip(season_of.tolist(), poles, strict=True)
    ]
    numerators += [{season: [*[0] * length, 1]} for season, length in enumerate(lengths)]
    common = reduce(np.convolve, denominators, np.ones(1))
    polynomials = np.zeros((1 + len(periods) + len(harmonics), len(common)))
    polynomials[0] = common
    nearest = RADIUS * np.append(poles, 1)
    least = np.abs(
        (nearest - 1) ** 2 * np.prod([np.polyval(each, nearest) for each in denominators], axis=0)
    ).min()
    if harmonics and least < _LEAST_CONDITION * np.abs(common).sum():
        return lengths, poles, season_of, len(periods), polynomials[:0]
    for i, parts in enumerate(numerators):
        others = reduce(np.convolve, denominators[:i] + denominators[i + 1 :], np.ones(1))
        for gamma, numerator in parts.items():
            polynomials[1 + gamma] += np.convolve(others, numerator)
    return lengths, poles, season_of, len(periods), polynomials
