"""Fitting one form of BATS or TBATS."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyfcstops.models._bats import _kernels as kernels
from pyfcstops.models._bats._form import BatsForm, Layout
from pyfcstops.stats import _bfgs
from pyfcstops.stats._boxcox import forward
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._linear import least_squares
from pyfcstops.stats._nelder_mead import NOT_FINITE, simplex_around

_BATS_PENALTY = 1e20
_DIFFERENCE_STEP = 1e-3


class Estimate(NamedTuple):
    """A fitted form. One that could not be fitted has an infinite `aic`, and nothing else."""

    form: BatsForm
    aic: float = math.inf
    coef: dict[str, float] = {}  # noqa: RUF012
    seed: Floats = np.empty(0)
    errors: Floats = np.empty(0)
    converged: bool = True


@dataclass(frozen=True)
class Estimator:
    """Fits forms to one series without missing values."""

    y: Floats
    first_lambda: float
    lower: float
    upper: float

    def __call__(self, form: BatsForm) -> Estimate:
        layout, parameters = form.layout(), form.parameters(self.first_lambda)
        start, scales = np.array(list(parameters.values())).T.copy()
        with np.errstate(all="ignore"):
            seed = _initial_state(form, layout, start, self._on_scale(form, start))
        if not np.isfinite(seed).all():
            return Estimate(form)
        problem = kernels.Problem(
            np.log(self.y) if form.box_cox else self.y,
            seed,
            self.first_lambda,
            self.lower,
            self.upper,
            math.inf if form.harmonics else _BATS_PENALTY,
            np.empty(len(self.y)),
            np.empty(len(seed)),
            np.empty(len(seed) + 1),
        )
        if len(start) == 1:
            point, value, converged = _descend(
                lambda x: kernels.deviance(layout, problem, x * scales), start / scales
            )
        else:
            simplex = simplex_around(start / scales, 100 * len(start) ** 2)
            if kernels.minimise(layout, problem, simplex, scales, start.copy()) == NOT_FINITE:
                return Estimate(form)
            point, value = simplex.minimum, simplex.values[simplex.progress["best"][0]]
            converged = simplex.progress["evaluations_left"][0] >= 0
        if value >= problem.penalty:
            return Estimate(form)
        par = point * scales
        if form.box_cox:
            kernels.rescale(seed, self.first_lambda, par[0], seed)
        forecasts = (z := self._on_scale(form, par)).copy()
        kernels.run(layout, par, seed.copy(), forecasts)
        aic = value + 2 * (len(par) + len(seed) - (not form.trend))
        coef = dict(zip(parameters, par.tolist(), strict=True))
        return Estimate(form, float(aic), coef, seed, z - forecasts, bool(converged))

    def _on_scale(self, form: BatsForm, par: Floats) -> Floats:
        return forward(self.y, par[0]) if form.box_cox else self.y


def _initial_state(form: BatsForm, layout: Layout, par: Floats, z: Floats) -> Floats:
    """The state with the least squared errors at the first parameters, of which those are a linear function."""
    seed, count = np.zeros(form.state_size), form.state_size - form.p - form.q
    forecasts = z.copy()
    kernels.run(layout, par, seed.copy(), forecasts)
    design = kernels.responses(layout, par, len(seed), count, len(z)).T
    if not (np.isfinite(design).all() and np.isfinite(forecasts).all()):
        return seed + np.nan
    starts, free = 2 + np.cumsum([0, *form.season_sizes]), np.ones(count, bool)
    free[1] = form.trend
    for start, fixed in zip(starts, _unidentified(layout.lengths.tolist()), strict=False):
        free[start : start + fixed] = False
    seed[:count][free] = least_squares(design[:, free], z - forecasts).coef
    for start, length in zip(starts, layout.lengths, strict=False):
        seed[start : start + length] -= seed[start : start + length].mean()
    return seed


def _unidentified(lengths: list[int]) -> list[int]:
    """For each season of BATS, how many of its effects the level and the other seasons make redundant."""
    nested = [any(longer % length == 0 for longer in lengths[i + 1 :]) for i, length in enumerate(lengths)]
    counts = []
    for i, length in enumerate(lengths):
        shared = (math.gcd(length, shorter) for j, shorter in enumerate(lengths[:i]) if not nested[j])
        counts.append(length if nested[i] else next((each for each in shared if each > 1), 1))
    return counts


def _descend(f: Callable[[Floats], float], start: Floats) -> tuple[Floats, float, bool]:
    """R's BFGS for one parameter, on central differences."""
    search, request = _bfgs.begin(start, 100), _bfgs.VALUE
    while request in (_bfgs.VALUE, _bfgs.GRADIENT):
        if request == _bfgs.VALUE:
            request = _bfgs.take_value(search, f(search.point))
        else:
            rise = f(search.point + _DIFFERENCE_STEP) - f(search.point - _DIFFERENCE_STEP)
            search.gradient[0] = rise / (2 * _DIFFERENCE_STEP)
            request = _bfgs.take_gradient(search)
    value = math.inf if request == _bfgs.NOT_FINITE else float(search.tally["least"][0])
    return search.point, value, request == _bfgs.CONVERGED
