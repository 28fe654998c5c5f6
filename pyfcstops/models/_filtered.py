"""The base of models that a Kalman filter runs from a given prior: `struct_ts` and `spline`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.stats._checks import Floats


class Run(NamedTuple):
    """The one-step forecasts of some values and their variances, and the belief after the last."""

    forecasts: Floats
    variances: Floats
    state: Floats
    covariance: Floats


def run_filter(z: Floats, noise: Floats, error: float, state: Floats, covariance: Floats) -> Run:
    """Filter a level, with a slope if there are two states, and a season of dummies if there are more.

    `noise` is the covariance of the shocks to the first states, and `error` the variance of an observation.
    """
    from pyfcstops.models._filtered_kernel import kalman

    state, covariance = np.array(state), np.array(covariance, order="C")
    return Run(*kalman(np.array(z), np.array(noise, order="C"), error, state, covariance), state, covariance)


@dataclass(kw_only=True, eq=False, repr=False)
class FilteredModel(FittedModel):
    """`residuals` are the one-step errors over their standard deviations, times that of the next step."""

    _noise: Floats
    _error: float
    _state: Floats
    _covariance: Floats

    def _run(self, z: Floats) -> Run:
        return run_filter(z, self._noise, self._error, self._state, self._covariance)

    def _fitted_and_residuals(self, z: Floats, run: Run) -> tuple[Floats, Floats]:
        residuals = (z - run.forecasts) * np.sqrt(self.sigma2 / run.variances)
        return run.forecasts, residuals

    def _moments(self, h: int, xreg: Floats) -> Moments:
        return Moments(*self._run(np.full(h, np.nan))[:2])

    def _impulse_response(self, h: int) -> Floats:
        shock = np.append(1.0, np.full(h - 1, np.nan))
        run = run_filter(shock, self._noise, self._error, np.zeros(len(self._state)), self._covariance)
        return np.append(1.0, run.forecasts[1:])

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        run = self._run(z)
        belief: dict[str, Any] = {"_state": run.state, "_covariance": run.covariance}
        return self._appended(*self._fitted_and_residuals(z, run), self.sigma2, **belief)
