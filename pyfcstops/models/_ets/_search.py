"""Estimating one form of exponential smoothing from R's starting values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError
from pyfcstops.models._ets._form import CRITERIA, NEUTRAL, PARAMETERS, Estimate, Form
from pyfcstops.models._ets._kernels import Problem, Region, allowed, loss, nelder_mead, unpack
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._fourier import terms, wave
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._linear import least_squares

_LEAST_INDEX = 0.01
_TINY = 1e-8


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


class _Start(NamedTuple):
    """What the forms with one kind of season share of their initial states."""

    seasons: Floats  #: the last one first, and without the first
    head: Floats  #: the first seasonally adjusted values
    line: tuple[float, float]  #: their intercept and slope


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
    _starts: dict[str, _Start] = field(default_factory=dict)

    def fit(self, form: Form, skip_gaps: bool) -> tuple[Estimate, Scores]:
        """Estimate `form`, or raise a FitError that says why not.

        Without `skip_gaps`, as in R, a form with neither trend nor season cannot start from a gap.
        """
        m = 1 if form.season == "N" else self.m
        free = [i for i in form.parameters if i not in self.given]
        region = self._region()
        smoothing = self._first_smoothing(free, region, m)
        with np.errstate(all="ignore"):
            point = np.concatenate([smoothing[free], self._first_states(form, skip_gaps)])
        if len(point) >= len(self.z) - 1:
            raise FitError(f"{len(self.z)} values are too few for the {len(point)} parameters of {form}.")
        smoothing = np.array([smoothing[i] if i in form.parameters else NEUTRAL[i] for i in range(4)])
        ahead = np.empty((self.nmse if self.criterion == "amse" else 1, len(self.z)))
        criterion, positions = CRITERIA.index(self.criterion), np.array(free, dtype=np.int64)
        problem = Problem(self.z, form.codes, criterion, positions, region, smoothing, np.empty(m + 2), ahead)
        if not nelder_mead(point, problem, self.maxit):
            raise FitError(f"{form} cannot be evaluated at its starting values. Try another `model`.")
        unpack(point, problem)
        estimate = Estimate(form, smoothing, problem.state)
        return estimate, scores(self.z, estimate.run(self.z).fitted, form, len(point))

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

    def _first_smoothing(self, free: list[int], region: Region, m: int) -> Floats:
        lower, upper = region.lower, region.upper
        if not region.usual:
            lower, upper = np.array([0, 0, 0, lower[3]]), np.array([1e-3, 1e-3, 1e-3, upper[3]])
        smoothing = np.array([self.given.get(i, NEUTRAL[i]) for i in range(4)])

        def start(i: int, value: float, most: float, otherwise: float) -> None:
            if i in free:
                smoothing[i] = value if 0 <= value <= most else otherwise

        start(0, lower[0] + 0.2 * (upper[0] - lower[0]) / m, 1, lower[0] + 2e-3)
        alpha = smoothing[0]
        start(1, lower[1] + 0.1 * (min(upper[1], alpha) - lower[1]), alpha, alpha - 1e-3)
        start(2, lower[2] + 0.05 * (min(upper[2], 1 - alpha) - lower[2]), 1 - alpha, 1 - alpha - 1e-3)
        start(3, lower[3] + 0.99 * (upper[3] - lower[3]), 1, upper[3] - 1e-3)
        checked = np.array(sorted([*free, *self.given]), dtype=np.int64)
        if not allowed(smoothing, checked, region, m, np.empty(m + 2)):
            values = ", ".join(f"{PARAMETERS[i]} = {smoothing[i]:g}" for i in checked)
            raise FitError(
                f"The parameters {values} are out of range for bounds={self.bounds!r}. The usual region has "
                "beta <= alpha <= 1 - gamma, within `lower` and `upper`. Change those, or `bounds`."
            )
        return smoothing

    def _first_states(self, form: Form, skip_gaps: bool) -> Floats:
        if form.season not in self._starts:
            self._starts[form.season] = _start(self.z, self.m, form.season)
        seasons, head, (level, growth) = self._starts[form.season]
        if form.trend == "N":
            return np.append(np.nanmean(head) if skip_gaps else head.mean(), seasons)
        if form.trend == "M":
            level, growth = _compound_start(head, level, growth)
        elif abs(level + growth) < _TINY:  # a first forecast of 0 has no relative error
            level, growth = level * (1 + 1e-3), growth * (1 - 1e-3)
        return np.append([level, growth], seasons)


def line_through(values: Floats) -> tuple[float, float]:
    """Intercept and slope of the least-squares line on 1, 2, 3, ..., passing over missing values."""
    times = np.flatnonzero(~np.isnan(values))
    observed, offsets = values[times], times - times.mean()
    slope = offsets @ (observed - observed[0]) / (offsets @ offsets) if len(times) > 1 else 0.0
    return observed.mean() - slope * (times.mean() + 1), slope


def _start(z: Floats, m: int, season: str) -> _Start:
    """The heuristic of Hyndman, Koehler, Snyder and Grose (2002)."""
    if season == "N":
        head = z[:10] if not np.isnan(z[:10]).all() else np.append(np.nan, z[~np.isnan(z)][:9])
        return _Start(np.empty(0), head, line_through(head))
    z = na_interp(z, m) if np.isnan(z).any() else z
    if len(z) >= 3 * m:
        pattern = decompose(z, m, "additive" if season == "A" else "multiplicative")["seasonal"].to_numpy()
    else:
        t = np.arange(1, len(z) + 1)
        design = np.column_stack([np.ones(len(z)), t, *(wave(term, t) for term in terms([m], [1]))])
        line = design[:, :2] @ least_squares(design, z).coef[:2]
        pattern = z - line if season == "A" else z / line
    seasons, size = pattern[m - 1 : 0 : -1], max(10, 2 * m)
    if season == "A":
        head = (z - pattern)[:size]
    else:
        seasons, head = np.maximum(seasons, _LEAST_INDEX), (z / np.maximum(pattern, _LEAST_INDEX))[:size]
        if seasons.sum() > m:
            seasons = seasons / (seasons + _LEAST_INDEX).sum()
    if np.isnan(head).all():
        raise FitError("A multiplicative season cannot start from these data. Use an additive one.")
    return _Start(seasons, head, line_through(head))


def _compound_start(head: Floats, intercept: float, slope: float) -> tuple[float, float]:
    """The level and growth factor that reproduce the line's first two values, where they are positive."""
    first = intercept + slope if abs(intercept + slope) >= _TINY else 1e-7
    growth = np.divide(intercept + 2 * slope, first)
    level = first / growth
    if level < _TINY or growth < _TINY:
        return max(head[0], 1e-3), max(head[1] / head[0], 1e-3)
    return level, min(growth, 1e10)
