"""A fitted exponential smoothing model and its forecast distribution.

The moments are those of Hyndman, Koehler, Ord and Snyder (2008, chapter 6), with the departures of R's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.models._ets._form import PARAMETERS, Estimate, Form
from pyfcstops.models._summary import one_row, significant
from pyfcstops.stats._checks import Floats


@dataclass(kw_only=True, eq=False, repr=False)
class EtsModel(FittedModel):
    """An exponential smoothing model; made by `ets`.

    `coef` holds the smoothing parameters and the initial states. With a multiplicative error,
    `residuals` and `sigma2` are relative to the fitted values.

    Attributes
    ----------
    form : Form
        Has ``error``, ``trend`` and ``season``, each "N", "A" or "M", and ``damped``.
    smoothing : ndarray
        Alpha, beta, gamma and phi of the error-correction form; 0, 0 and 1 where the form lacks them.
    initial_state, state : ndarray
        Level, growth and the seasons, the next one first: before the first value and after the last.
    """

    form: Form
    smoothing: Floats
    initial_state: Floats
    state: Floats

    def _moments(self, h: int, xreg: Floats) -> Moments:
        form = self.form
        if form.trend == "M" or (form.season == "M" and form.error == "A"):
            return Moments(self._point_forecasts(h), None)
        if form.season == "M":
            return self._product_moments(h)
        mean = self.state[0] + self._damped_steps(h) * self.state[1] + np.resize(self.state[2:], h)
        # Without a trend, R lets a shock reach the season one step early.
        effects = self._effects(h, self._coef.get("beta", 0.0), early=form.trend == "N") ** 2
        if form.error == "A":
            return Moments(mean, self.sigma2 * effects.cumsum())
        # A shock is as large as the one-step forecast, whose own variance comes from the earlier shocks.
        shock_variance, variance = np.empty(h), np.empty(h)
        for step in range(h):
            inherited = shock_variance[:step] @ effects[step:0:-1]
            shock_variance[step] = self.sigma2 * (mean[step] ** 2 + inherited)
            variance[step] = inherited + shock_variance[step]
        return Moments(mean, variance)

    def _damped_steps(self, h: int) -> Floats:
        return np.full(h, self.smoothing[3]).cumprod().cumsum()

    def _effects(self, h: int, beta: float, early: bool = False) -> Floats:
        """The effect of an additive shock on its own value and the `h` - 1 after it."""
        alpha, _, gamma, _ = self.smoothing
        same_season = (np.arange(1, h) + early) % (len(self.state) - 2) == 0
        return np.append(1.0, alpha + beta * self._damped_steps(h - 1) + gamma * same_season)

    def _point_forecasts(self, h: int) -> Floats:
        from pyfcstops.models._ets._kernels import smooth

        ahead = np.empty((h, 1))
        smooth(
            np.full(1, np.nan), self.form.codes, np.array(self.smoothing), np.array(self.state), ahead, False
        )
        return ahead[:, 0]

    def _product_moments(self, h: int) -> Moments:
        """With a multiplicative season, the products of the trend's and the season's states are linear.

        A shock e multiplies their vector by ``constant + e * linear + e ** 2 * square``.
        """
        alpha, _, gamma, phi = self.smoothing
        beta, m, sigma2 = self._coef.get("beta", 0.0), len(self.state) - 2, self.sigma2
        # R damps the growth only from the second step on.
        trend_step, trend_gain = np.array([[1, 1], [0, phi]]), np.array([[alpha, alpha], [beta, beta]])
        season_step, season_gain = np.roll(np.eye(m), 1, axis=1), np.zeros((m, m))
        season_gain[-1, 0] = gamma
        constant, square = np.kron(season_step, trend_step), np.kron(season_gain, trend_gain)
        linear = np.kron(season_gain, trend_step) + np.kron(season_step, trend_gain)
        expected = constant + sigma2 * square
        products, cov = np.kron(self.state[2:], self.state[:2]), np.zeros((2 * m, 2 * m))
        mean, variance = np.empty(h), np.empty(h)
        for step in range(h):
            mean[step] = products[0] + products[1]
            variance[step] = (1 + sigma2) * cov[:2, :2].sum() + sigma2 * mean[step] ** 2
            raw = cov + np.outer(products, products)
            noise = linear @ raw @ linear.T + 2 * sigma2 * (square @ raw @ square.T)
            products, cov = expected @ products, expected @ cov @ expected.T + sigma2 * noise
        return Moments(mean, variance)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        from pyfcstops.models._ets._kernels import simulate

        paths = np.array(shocks.T, dtype=np.float64, order="C")
        simulate(paths, self.form.codes, np.array(self.smoothing), np.array(self.state))
        return paths.T

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        run = Estimate(self.form, self.smoothing, self.state).run(z)
        return self._appended(run.fitted, run.residuals, self.sigma2, state=run.state)

    def _impulse_response(self, h: int) -> Floats | None:
        linear = "M" not in (self.form.error, self.form.trend, self.form.season)
        return self._effects(h, self.smoothing[1]) if linear else None

    def _coefficient_lines(self) -> list[str]:
        shown = {name: f"  {name} = {value:.4f}" for name, value in self._coef.items()}
        lines = ["Smoothing parameters:", *(shown[name] for name in PARAMETERS if name in shown)]
        lines += ["", "Initial states:", *(shown[name] for name in ("l", "b") if name in shown)]
        if self.form.season != "N":
            lines.append("  s = " + " ".join(f"{index:.4f}" for index in self.initial_state[:1:-1]))
        return lines

    def _fit_lines(self) -> list[str]:
        lines = [f"sigma:  {significant(round(math.sqrt(self.sigma2), 4))}"] * (not math.isnan(self.sigma2))
        criteria = {"AIC": self.aic, "AICc": self.aicc, "BIC": self.bic}
        return lines if math.isnan(self.aic) else [*lines, "", *one_row("", criteria)]
