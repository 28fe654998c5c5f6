"""Estimating the coefficients of one ARIMA model.

R's optimiser stops early, so its estimates depend on its starting values, scaling and parameter
transform. These are the same here.
"""

from __future__ import annotations

import contextlib
import functools
import math
from dataclasses import dataclass

import numpy as np

from pyfcstops.errors import FitError, InputError
from pyfcstops.models._arima._design import Design, Start
from pyfcstops.models._arima._objective import STEP, Objective, hessian, minimise
from pyfcstops.models._arima._polynomials import constrain, invertible, partial_correlations, roots_beyond
from pyfcstops.models._arima._settings import Settings, Sizes, blocks
from pyfcstops.stats._checks import Floats

_LEAST_ROOT = 1.01
_WORST_CONDITION = 2.0**52
_LIKELIHOOD = -1


@dataclass(eq=False)
class Estimate:
    """The minimum of one model's objective."""

    design: Design
    start: Start
    objective: Objective
    point: Floats
    value: float
    converged: bool

    @property
    def conditional(self) -> bool:
        """Whether the objective is the conditional sum of squares."""
        return self.objective.skip != _LIKELIHOOD

    @property
    def parameters(self) -> int:
        """The estimated coefficients and the variance."""
        return len(self.point) + 1

    @property
    def loglik(self) -> float:
        return -self.design.used * (self.value + (1 + math.log(2 * math.pi)) / 2)

    @functools.cached_property
    def coef(self) -> Floats:
        return self._untransformed(_filled(self.objective, self.point))

    def _untransformed(self, raw: Floats) -> Floats:
        """The coefficients as they are reported, from the form in which they are optimised."""
        coef = raw.copy()
        ar, _, sar, _, slopes = blocks(coef, self.objective.sizes)
        if self.objective.constrained:
            constrain(ar)
            constrain(sar)
        slopes[:] = self.start.rotation @ slopes
        return coef

    @functools.cached_property
    def _curvature(self) -> Floats:
        return hessian(self.objective, self.point) * self.design.used

    @functools.cached_property
    def covariance(self) -> Floats:
        """Of the free coefficients, by the delta method; NaN where there is none."""
        free, scale = self.objective.free, self.objective.scale
        unknown = np.full((len(free), len(free)), np.nan)
        if not len(free) or self.start.exact or not np.isfinite(self._curvature).all():
            return unknown
        raw, count = _filled(self.objective, self.point), sum(self.objective.sizes)
        jacobian = np.eye(len(raw))
        jacobian[count:, count:] = self.start.rotation
        if self.objective.constrained:
            ar, _, sar, _, _ = blocks(np.arange(len(raw)), self.objective.sizes)
            for i in (*ar, *sar):
                jacobian[:, i] = (self._untransformed(raw + STEP * jacobian[:, i]) - self.coef) / STEP
        jacobian = jacobian[free][:, free] * scale
        with contextlib.suppress(np.linalg.LinAlgError):
            return jacobian @ np.linalg.solve(self._curvature, jacobian.T)
        return unknown

    @functools.cached_property
    def variances(self) -> Floats:
        """Of each coefficient; NaN where there is none."""
        result = np.full(len(self.coef), np.nan)
        result[self.objective.free] = self.covariance.diagonal()
        return result

    @functools.cached_property
    def is_sound(self) -> bool:
        """Whether a search may choose it: no root near the unit circle, and a variance for each estimate."""
        if self.start.exact:
            return not any(self.objective.sizes)
        ar, ma, sar, sma, _ = blocks(self.coef, self.objective.sizes)
        for regular, seasonal in ((ar, sar), (-ma, -sma)):
            if not roots_beyond(regular, _LEAST_ROOT):
                return False
            if len(seasonal) and not roots_beyond(seasonal, _LEAST_ROOT**self.design.season):
                return False
        if not len(self.point):
            return True
        if not (self.variances[self.objective.free] >= 0).all():
            return False
        # R judges this in the units of the data, and so loses every mean and drift on data in the billions.
        return bool(np.linalg.cond(self._curvature, 1) <= _WORST_CONDITION)


def estimate(
    design: Design, sizes: Sizes, settings: Settings, fixed: Floats | None = None, init: Floats | None = None
) -> Estimate:
    """Fit one model. `fixed` and `init` have one entry per coefficient, NaN where they say nothing."""
    count = sum(sizes)
    start = design.free_start if fixed is None else design.start(fixed[count:])
    guess = np.concatenate([np.zeros(count), start.slopes])
    if init is not None:
        slopes = np.where(np.isnan(init[count:]), start.rotation @ start.slopes, init[count:])
        if not start.exact:
            guess = np.concatenate([np.nan_to_num(init[:count]), start.rotation.T @ slopes])
    free = np.arange(len(guess)) if fixed is None else np.flatnonzero(np.isnan(fixed))
    objective = Objective(
        levels=start.levels,
        changes=start.changes,
        delta=design.delta,
        presample=design.presample,
        gaps=design.gaps,
        sizes=sizes,
        period=design.season,
        coef=guess if fixed is None else fixed,
        free=free,
        scale=np.concatenate([np.ones(count), start.scale])[free],
        skip=_conditioning(design, sizes, settings.n_cond),
        constrained=False,
    )
    maxiter = 0 if start.exact else settings.maxiter

    def descend(objective: Objective, guess: Floats, maxiter: int = maxiter) -> Estimate:
        minimum = minimise(objective, guess[free] / objective.scale, settings.optim_method, maxiter)
        if math.isnan(minimum.value) and not start.exact:
            raise FitError(_why_not_finite(design, objective))
        return Estimate(design, start, objective, *minimum)

    if settings.method == "CSS":
        return descend(objective, guess)
    from_css = settings.method == "CSS-ML" and not design.gaps and len(free) > 0
    if from_css and (css_fit := descend(objective, guess)).converged:
        guess = guess.copy()
        guess[free] = css_fit.point * objective.scale
    ar, _, sar, _, _ = blocks(guess, sizes)
    if not (roots_beyond(ar, 1) and roots_beyond(sar, 1)):
        if not from_css:
            raise InputError("The AR coefficients in `init` are not stationary. Start closer to 0.")
        raise FitError(
            "The conditional sum of squares gave a non-stationary AR part. Difference the series, or use "
            'method="ML".'
        )

    free_ar, free_ma, free_sar, free_sma, _ = _free_blocks(objective)
    if not (settings.transform_pars and free_ar and free_sar and len(free)):
        return descend(objective._replace(skip=_LIKELIHOOD), guess)
    objective = objective._replace(skip=_LIKELIHOOD, constrained=True)
    result = descend(objective, _unconstrained(guess, sizes))
    raw = _filled(objective, result.point)
    _, ma, _, sma, _ = blocks(raw, sizes)
    flips = [
        (part, flipped)
        for part, is_free in ((ma, free_ma), (sma, free_sma))
        if is_free and (flipped := invertible(part)) is not part
    ]
    if not flips:
        return result
    for part, flipped in flips:
        part[:] = flipped
    inverted = descend(objective, raw, 0)
    inverted.converged = result.converged
    return inverted


def _filled(objective: Objective, point: Floats) -> Floats:
    coef = objective.coef.copy()
    coef[objective.free] = point * objective.scale
    return coef


def _free_blocks(objective: Objective) -> list[bool]:
    """For each block of coefficients, whether all of it is estimated."""
    if len(objective.free) == len(objective.coef):
        return [True] * 5
    return [bool(np.isnan(block).all()) for block in blocks(objective.coef, objective.sizes)]


def _unconstrained(coef: Floats, sizes: Sizes) -> Floats:
    """Where the likelihood search starts: AR parts as `constrain` takes them, MA parts invertible."""
    raw = coef.copy()
    ar, ma, sar, sma, _ = blocks(raw, sizes)
    for part in (ar, sar):
        if len(part):
            part[:] = np.arctanh(partial_correlations(part))
    for part in (ma, sma):
        if len(part):
            part[:] = invertible(part)
    return raw


def _conditioning(design: Design, sizes: Sizes, n_cond: int | None) -> int:
    """How many values the conditional sum of squares passes over."""
    p, _, P, _ = sizes
    return int(design.d + design.D * design.period + max(n_cond or 0, p + P * design.period))


def _why_not_finite(design: Design, objective: Objective) -> str:
    if objective.skip >= len(design.z):
        return (
            f"The conditional sum of squares starts after {objective.skip} values, and `y` has "
            f'{len(design.z)}. Use method="ML" or lower orders.'
        )
    if objective.skip != _LIKELIHOOD:
        return 'The conditional sum of squares is not finite. Use method="ML" or lower orders.'
    return (
        "The likelihood is not finite, as happens when the AR part is not stationary. Difference the "
        "series, lower the orders or check `fixed`."
    )
