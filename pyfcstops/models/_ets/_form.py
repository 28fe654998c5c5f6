"""The forms of exponential smoothing, and running one over a series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats

PARAMETERS = ("alpha", "beta", "gamma", "phi")
NEUTRAL = (np.nan, 0.0, 0.0, 1.0)  #: what the parameters are in a form that lacks them
CRITERIA = ("lik", "amse", "mse", "sigma", "mae")


@dataclass(frozen=True)
class Form:
    """Error, trend and season, each "N" (none), "A" (additive) or "M" (multiplicative)."""

    error: str
    trend: str
    season: str
    damped: bool = False

    def __str__(self) -> str:
        return f"ETS({self.error},{self.trend}{'d' * self.damped},{self.season})"

    @property
    def codes(self) -> tuple[int, int, int]:
        return "NAM".index(self.error), "NAM".index(self.trend), "NAM".index(self.season)

    @property
    def parameters(self) -> list[int]:
        """The positions in `PARAMETERS` of those that the form has."""
        return [
            i for i, used in enumerate((True, self.trend != "N", self.season != "N", self.damped)) if used
        ]


class Run(NamedTuple):
    """A pass over a series."""

    fitted: Floats
    residuals: Floats  #: relative to `fitted` where the error is multiplicative
    state: Floats  #: after the last value


class Estimate(NamedTuple):
    """A form with its parameters, laid out as the kernels want them."""

    form: Form
    smoothing: Floats
    state: Floats

    def run(self, z: Floats) -> Run:
        from pyfcstops.models._ets._kernels import smooth

        state, ahead = np.array(self.state), np.empty((1, len(z)))
        smooth(z, self.form.codes, np.array(self.smoothing), state, ahead, False)
        state[2:] = np.roll(state[2:], -len(z))
        with np.errstate(all="ignore"):
            return Run(ahead[0], (z - ahead[0]) / (ahead[0] if self.form.error == "M" else 1), state)

    def coefficients(self) -> dict[str, float]:
        """By R's names. The seasons count back from the last, s0; their sum implies the first."""
        coef = {PARAMETERS[i]: float(self.smoothing[i]) for i in self.form.parameters}
        coef["l"] = float(self.state[0])
        if self.form.trend != "N":
            coef["b"] = float(self.state[1])
        return coef | {f"s{i}": index for i, index in enumerate(self.state[:2:-1].tolist())}
