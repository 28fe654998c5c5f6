"""A fitted BATS or TBATS model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfcstops.models._base import FittedModel, Moments, Outlook
from pyfcstops.models._bats._form import BatsForm
from pyfcstops.stats._boxcox import transform
from pyfcstops.stats._checks import Floats


@dataclass(kw_only=True, eq=False, repr=False)
class BatsModel(FittedModel):
    """Exponential smoothing with Box-Cox, ARMA errors, a trend and seasons; made by `tbats` and `bats`.

    As in R, `aic` counts the initial states and lacks a constant, so it compares only models of this kind. Also as
    in R, the intervals of TBATS leave out the smoothing of the trend; simulated ones have it.

    Attributes
    ----------
    form : BatsForm
        With ``box_cox``, ``trend``, ``damped``, ``periods``, ``harmonics``, ``p`` and ``q``.
    """

    form: BatsForm
    _first: int  #: the index of the first value that the recursion saw
    _seed: Floats  #: the state before it
    _state: Floats

    def _run(self, state: Floats, z: Floats) -> tuple[Floats, Floats]:
        return filtered(self.form, self._coef, state, z)

    def _gains(self) -> Floats:
        return self._run(np.zeros(self.form.state_size), np.ones(1))[1]

    def _response_to(self, gains: Floats, h: int) -> Floats:
        return np.append(1.0, self._run(gains, np.full(h - 1, np.nan))[0])

    def _impulse_response(self, h: int) -> Floats:
        return self._response_to(self._gains(), h)

    def _moments(self, h: int, xreg: Floats) -> Moments:
        response = self._response_to(self.form.gains_in_r(self._gains()), h)
        return Moments(self._run(self._state, np.full(h, np.nan))[0], self.sigma2 * np.cumsum(response**2))

    def _outlook(self, h: int, probs: Sequence[float], *args: Any, **options: Any) -> Outlook:
        outlook = super()._outlook(h, probs, *args, **options)
        if self.lambda_ is not None and self.lambda_ < 1:  # R cuts the lower limits off at 0
            is_lower = np.array(probs) < 0.5
            outlook.quantiles[:, is_lower] = outlook.quantiles[:, is_lower].clip(min=0)
        return outlook

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        forecasts, state = self._run(self._state, z)
        return self._appended(forecasts, z - forecasts, self.sigma2, _state=state)

    def components(self) -> pd.DataFrame:
        """The ``level``, ``slope`` and seasons on the Box-Cox scale, as ``forecast::tbats.components``.

        A season's effect is the one in the forecast of that row. Several are ``season1``, ``season2`` and so on.
        """
        z, states = transform(self.y, self.lambda_), np.full((len(self.y) + 1, len(self._seed)), np.nan)
        states[self._first] = self._seed
        for t in range(self._first, len(z)):
            states[t + 1] = self._run(states[t], z[t : t + 1])[1]
        states[: self._first] = np.nan
        columns = {"observed": z, "level": states[1:, 0]} | (
            {"slope": states[1:, 1]} if self.form.trend else {}
        )
        start, sizes = 2, self.form.season_sizes
        for number, size in enumerate(sizes, 1):
            due = slice(start, start + size, 2 if self.form.harmonics else size)
            columns["season" if len(sizes) == 1 else f"season{number}"] = states[:-1, due].sum(axis=1)
            start += size
        table = pd.DataFrame(columns)
        table.iloc[: self._first, 1:] = np.nan
        return table


def filtered(form: BatsForm, coef: dict[str, float], state: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The one-step forecasts of `z`, and the state after it."""
    from pyfcstops.models._bats._kernels import run

    layout, forecasts, state, start = form.layout(), np.array(z), np.array(state), 2
    run(layout, np.array(list(coef.values())), state, forecasts)
    for length in layout.lengths:
        state[start : start + length] = np.roll(state[start : start + length], -len(z))
        start += length
    return forecasts, state
