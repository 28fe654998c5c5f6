"""Estimating one form of exponential smoothing from R's starting values."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError
from pyfcstops.models._ets._form import CRITERIA, NEUTRAL, PARAMETERS, Estimate, Form
from pyfcstops.models._ets._initial import InitialStates, initial_smoothing
from pyfcstops.models._ets._kernels import Problem, Region, allowed, loss, minimise, unpack
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._nelder_mead import simplex_around


class Scores(NamedTuple):
    """The log likelihood, less a constant, and the information criteria."""

    loglik: float
    aic: float
    aicc: float
    bic: float
    hqic: float


def scores(z: Floats, fitted: Floats, form: Form, estimated: int) -> Scores:
    """The scores of a fit with `estimated` parameters besides the variance."""
    deviance = loss(z, fitted[None], form.error == "M", CRITERIA.index("lik"))
    n, k = len(z), estimated + 1
    aic = deviance + 2 * k
    aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
    hqic = deviance + 2 * k * math.log(math.log(n)) if n > 1 else math.nan
    return Scores(-deviance / 2, aic, aicc, deviance + k * math.log(n), hqic)


@dataclass
class Search:
    """A series, and the settings under which forms are fitted to it."""

    z: Floats
    m: int
    given: dict[int, float]  #: fixed parameters, by position in `PARAMETERS`
    lower: Floats
    upper: Floats
    bounds: str
    criterion: str
    nmse: int
    maxit: int
    _smoothing_by_period: dict[int, tuple[float, ...]] = field(default_factory=dict)
    _states_by_season: dict[str, InitialStates] = field(default_factory=dict)

    def fit(self, form: Form, skip_gaps: bool) -> tuple[Estimate, Scores]:
        """Estimate `form`, or raise a FitError that says why not.

        Without `skip_gaps`, as in R, a form with neither trend nor season cannot start from a gap.
        """
        m = 1 if form.season == "N" else self.m
        free = [i for i in form.parameters if i not in self.given]
        region, smoothing = self._region, self._first_smoothing(free, m)
        with np.errstate(all="ignore"):
            point = np.concatenate([smoothing[free], self._first_states(form, skip_gaps)])
        if len(point) >= len(self.z) - 1:
            raise FitError(f"{len(self.z)} values are too few for the {len(point)} parameters of {form}.")
        smoothing = np.array([smoothing[i] if i in form.parameters else NEUTRAL[i] for i in range(4)])
        ahead = np.empty((self.nmse if self.criterion == "amse" else 1, len(self.z)))
        criterion, positions = CRITERIA.index(self.criterion), np.array(free, dtype=np.int64)
        problem = Problem(self.z, form.codes, criterion, positions, region, smoothing, np.empty(m + 2), ahead)
        simplex = simplex_around(point, self.maxit)
        if not minimise(simplex, problem):
            raise FitError(f"{form} cannot be evaluated at its starting values. Try another `model`.")
        unpack(simplex.minimum, problem)
        estimate = Estimate(form, smoothing, problem.state)
        return estimate, scores(self.z, estimate.run(self.z).fitted, form, len(point))

    @functools.cached_property
    def _region(self) -> Region:
        """The limits, narrowed by the fixed parameters."""
        lower, upper = self.lower.copy(), self.upper.copy()
        alpha, beta, gamma = (self.given.get(i) for i in range(3))
        if alpha is not None:
            upper[1], upper[2] = min(upper[1], alpha), min(upper[2], 1 - alpha)
        if beta is not None:
            lower[0] = max(lower[0], beta)
        if gamma is not None:
            upper[0] = min(upper[0], 1 - gamma)
        return Region(lower, upper, self.bounds != "admissible", self.bounds != "usual")

    def _first_smoothing(self, free: list[int], m: int) -> Floats:
        """The fixed parameters and the starts of the free ones, which together must lie in the region."""
        if m not in self._smoothing_by_period:
            self._smoothing_by_period[m] = initial_smoothing(self._region, m, self.given.get(0))
        starts = self._smoothing_by_period[m]
        smoothing = np.array([starts[i] if i in free else self.given.get(i, NEUTRAL[i]) for i in range(4)])
        checked = np.array(sorted([*free, *self.given]), dtype=np.int64)
        if not allowed(smoothing, checked, self._region, m, np.empty(m + 2)):
            values = ", ".join(f"{PARAMETERS[i]} = {smoothing[i]:g}" for i in checked)
            raise FitError(
                f"The parameters {values} are out of range for bounds={self.bounds!r}. The usual region has "
                "beta <= alpha <= 1 - gamma, within `lower` and `upper`. Change those, or `bounds`."
            )
        return smoothing

    def _first_states(self, form: Form, skip_gaps: bool) -> list[float]:
        if form.season not in self._states_by_season:
            self._states_by_season[form.season] = InitialStates(self.z, self.m, form.season)
        return self._states_by_season[form.season].for_trend(form.trend, skip_gaps)
