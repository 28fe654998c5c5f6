"""Holt-Winters smoothing from fixed initial states, which R uses where a series is too short for `ets`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._ets._form import PARAMETERS, Estimate, Form
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._lbfgsb import minimise_in_box


class Smoothed(NamedTuple):
    """A Holt-Winters fit."""

    estimate: Estimate
    beta: float  #: Holt's, which is that of the error-correction form divided by alpha
    sigma2: float


def fit_short(z: Floats, m: int, trend: str, season: str, given: dict[int, float]) -> Smoothed:
    """The requested components where they can be estimated, else the better of a level and a trend."""
    for i, value in given.items():
        if not 0 <= value <= 1:
            raise InputError(f"With so few values `{PARAMETERS[i]}` must be between 0 and 1, not {value:g}.")
    growth = "M" if trend == "M" else "A"
    filled = na_interp(z, m) if np.isnan(z).any() else z
    if season in "AM":
        if fit := _holt_winters(z, filled, m, growth, season, given):
            return fit
        _warn("There are too few values for a seasonal component, which is left out.")
    trended = None if trend == season == "N" else _holt_winters(z, filled, 1, growth, "N", given)
    if trend in "AM":
        if trended:
            return trended
        _warn("A trend could not be fitted to so few values, and is left out.")
    flat = _holt_winters(z, filled, 1, "N", "N", given)
    if flat is None:
        raise FitError("The values are too large to smooth. Divide them by a constant.")
    return trended if trended and trended.sigma2 < flat.sigma2 else flat


def _holt_winters(
    z: Floats, filled: Floats, m: int, trend: str, season: str, given: dict[int, float]
) -> Smoothed | None:
    """Least squares over the smoothing parameters alone; None if the data do not support the form."""
    if (trend != "N" and len(z) < 2 * m) or (season == "M" and (z <= 0).any()):
        return None
    phi = 1.0 if trend == "N" else given.get(3, 1.0)
    relative = season == "M" or (season == "N" and trend == "M")
    form = Form("M" if relative else "A", trend, season, phi < 1)
    state = _initial_state(filled, m, form)
    alpha = given.get(0, 0.2 / m)
    first = alpha, given.get(1, 0.1 * alpha), given.get(2, 0.05 * (1 - alpha))
    weights = np.array([value if i in form.parameters else 0.0 for i, value in enumerate(first)])
    free = [i for i in form.parameters if i < 3 and i not in given]

    def estimate(point: Floats) -> Estimate:
        weights[free] = point
        return Estimate(form, np.array([weights[0], weights[0] * weights[1], weights[2], phi]), state)

    def squares(point: Floats) -> float:
        return float(np.sum((z - estimate(point).run(z).fitted)[~np.isnan(z)] ** 2))

    point = weights[free]
    with np.errstate(all="ignore"):
        if not np.isfinite(squares(point)):
            return None
        if free:
            try:
                point = minimise_in_box(squares, point, 1.0).point
            except FitError:
                return None
        best = estimate(point)
        sigma2 = float(np.mean(best.run(z).residuals[~np.isnan(z)] ** 2))
    return Smoothed(best, float(weights[1]), sigma2) if np.isfinite(sigma2) else None


def _initial_state(z: Floats, m: int, form: Form) -> Floats:
    """The mean of the first season, its change to the second, and the first season's pattern."""
    level = z[:m].mean()
    growth = 0.0 if form.trend == "N" else (z[m : 2 * m].mean() - level) / m
    with np.errstate(all="ignore"):
        pattern = z[:m] / level if form.season == "M" else z[:m] - level
        return np.concatenate([[level, 1 + growth / level if form.trend == "M" else growth], pattern])
