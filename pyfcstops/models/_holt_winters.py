"""The smoothing of Holt (1957) and Winters (1960), in the classical form that R's stats package has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_floats, as_number, as_series
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._lbfgsb import minimise_in_box
from pyfcstops.stats._line_search import minimise_on_line

_WEIGHTS = ("alpha", "beta", "gamma")


@dataclass(kw_only=True, eq=False, repr=False)
class HoltWintersModel(FittedModel):
    """Made by `holt_winters`. `coef` has the weights, then the last level ``a``, slope ``b`` and seasons.

    Attributes
    ----------
    multiplicative : bool
        Whether the season is a factor.
    """

    multiplicative: bool
    _state: (
        Floats  #: the level, the slope, and the seasons with the next one first; one if there is no season
    )

    @property
    def _weights(self) -> Floats:
        return np.array([self._coef.get(name, 0.0) for name in _WEIGHTS])

    def _run(self, z: Floats, shocks: Floats) -> tuple[Floats, Floats]:
        return _smoothed(z, shocks, self._weights, self._state, self.multiplicative)

    def _effects(self, h: int) -> Floats:
        """Of a shock on the value that many steps later, by a formula that does not hold for 0 steps."""
        (alpha, beta, gamma), steps = self._weights, np.arange(h)
        return alpha * (1 + steps * beta) + (steps % (len(self._state) - 2) == 0) * gamma * (1 - alpha)

    def _impulse_response(self, h: int) -> Floats | None:
        return None if self.multiplicative else np.append(1.0, self._effects(h)[1:])

    def _moments(self, h: int, xreg: Floats) -> Moments:
        mean, effects = self._run(np.full(h, np.nan), np.zeros(h))[0], self._effects(h)
        if not self.multiplicative:
            return Moments(mean, self.sigma2 * np.cumsum(np.append(1.0, effects[1:] ** 2)))
        # R reads the seasons by their places after the level and the slope. So it takes the slope for the last
        # season, and without a slope each season for the one before.
        m = len(self._state) - 2
        places = self._state[1:] if "beta" in self._coef else np.append(self._state[2:], self._state[2])
        sums, variance = np.zeros(m), np.empty(h)
        for step, effect in enumerate(effects):
            sums += (effect / places[(np.arange(1, m + 1) - step) % m]) ** 2
            variance[step] = sums[step % m] * places[step % m + 1] ** 2
        return Moments(mean, self.sigma2 * variance)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        unknown = np.full(len(shocks), np.nan)
        return np.column_stack([self._run(unknown, each.copy())[0] + each for each in shocks.T])

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        fitted, state = self._run(z, np.zeros(len(z)))
        weights = {name: self._coef[name] for name in _WEIGHTS if name in self._coef}
        return self._appended(
            fitted, z - fitted, self.sigma2, _state=state, _coef=_with_state(weights, state)
        )


def holt_winters(
    y: ArrayLike,
    period: float = 1,
    *,
    alpha: float | None = None,
    beta: float | Literal[False] | None = None,
    gamma: float | Literal[False] | None = None,
    seasonal: str = "additive",
    start_periods: int = 2,
    l_start: float | None = None,
    b_start: float | None = None,
    s_start: Sequence[float] | None = None,
    optim_start: Sequence[float] = (0.3, 0.1, 0.1),
) -> HoltWintersModel:
    """Smooth a level, a slope and a season, with the least squared one-step errors, as ``stats::HoltWinters``.

    Unlike `ets`, it does not estimate the initial states, and has no fitted values for the first season.

    Parameters
    ----------
    y : array_like
        Without missing values.
    period : float
        Length of the season. A fractional one is rounded, with a warning.
    alpha, beta, gamma : float, optional
        The weights of level, slope and season; estimated by default. False leaves the slope or the season out.
    seasonal : {"additive", "multiplicative"}
    start_periods : int
        The seasons whose decomposition gives the initial states.
    l_start, b_start, s_start : optional
        Initial level, slope and seasons to take instead.
    optim_start : sequence of float
        Where the search for alpha, beta and gamma starts, if more than one is estimated.

    Examples
    --------
    >>> holt_winters([3, 5, 7, 9, 11], gamma=False).forecast(2)["mean"].tolist()
    [13.0, 15.0]
    """
    from pyfcstops.models._holt_winters_kernel import squared_errors

    values, period = as_series(y, missing=False), as_number(period, "period", 1)
    given = {"alpha": alpha} | {name: w for name, w in (("beta", beta), ("gamma", gamma)) if w is not False}
    weights = np.zeros(3)
    for name, value in given.items():
        weights[_WEIGHTS.index(name)] = 0 if value is None else as_number(value, name, 0, 1)
    if alpha == 0:
        raise InputError("`alpha` must be above 0, or the model has no level.")
    multiplicative = as_choice(seasonal, "seasonal", ("additive", "multiplicative")) != "additive"
    if gamma is False and (multiplicative or s_start is not None):
        raise InputError("gamma=False leaves the season out, so leave `seasonal` and `s_start` out too.")
    if beta is False and b_start is not None:
        raise InputError("beta=False leaves the slope out, so leave `b_start` out too.")
    if gamma is False:
        first, state = _plain_start(values, has_slope=beta is not False)
    else:
        first, state = _seasonal_start(values, period, seasonal, as_count(start_periods, "start_periods", 2))
    _take_given_states(state, l_start, 0 if beta is False else b_start, s_start)

    z, room = values[first:], np.empty(len(state))
    free = np.array([_WEIGHTS.index(name) for name, value in given.items() if value is None], np.int64)

    def loss(point: Any) -> float:
        weights[free] = point
        return squared_errors(z, weights, state, multiplicative, room)

    start = as_floats(optim_start, "optim_start")
    if start.shape != (3,) or not ((start >= 0) & (start <= 1)).all():
        raise InputError("`optim_start` must be three numbers from 0 to 1, for alpha, beta and gamma.")
    if len(free) == 1:
        weights[free] = minimise_on_line(loss, 0, 1)
    elif len(free):
        weights[free] = minimise_in_box(loss, start[free], 1.0).point
    fitted, state = _smoothed(z, np.zeros(len(z)), weights, state, multiplicative)
    fitted = np.append(np.full(first, np.nan), fitted)
    return HoltWintersModel(
        y=values,
        period=period,
        method="HoltWinters",
        fitted=fitted,
        residuals=values - fitted,
        sigma2=variance_of(values - fitted),
        multiplicative=multiplicative,
        _coef=_with_state({name: float(weights[_WEIGHTS.index(name)]) for name in given}, state),
        _state=state,
    )


def _plain_start(y: Floats, has_slope: bool) -> tuple[int, Floats]:
    """How many values the initial state uses up, and that state."""
    if len(y) <= (first := 1 + has_slope):
        raise FitError(f"This model needs more than {first} value(s), but `y` has {len(y)}.")
    return first, np.array([y[first - 1], y[1] - y[0], 0.0])


def _seasonal_start(y: Floats, period: float, seasonal: str, seasons: int) -> tuple[int, Floats]:
    if (m := round(period)) < 2:
        raise InputError(
            f"A season needs a `period` of 2 or more, not {period:g}. Without one, set gamma=False."
        )
    if m != period:
        _warn(f"Holt-Winters needs a whole period, so {m} is used instead of {period:g}.")
    if len(y) < seasons * m:
        raise FitError(
            f"The initial states need {seasons} seasons of {m}, but `y` has {len(y)} values. Give more data, or "
            "set gamma=False."
        )
    if seasonal == "multiplicative" and (y == 0).any():
        raise InputError(f"A multiplicative season cannot take the 0 at index {(y == 0).argmax()}.")
    parts = decompose(y[: seasons * m], m, seasonal).to_numpy()
    trend = parts[~np.isnan(parts[:, 1]), 1]
    slope, level = np.polyfit(np.arange(1, len(trend) + 1), trend, 1)
    return m, np.concatenate([[level, slope], parts[:m, 0]])


def _take_given_states(state: Floats, level: Any, slope: Any, seasons: Any) -> None:
    for place, (name, value) in enumerate((("l_start", level), ("b_start", slope))):
        state[place] = state[place] if value is None else as_number(value, name)
    if seasons is not None:
        if len(seasons := as_series(seasons, "s_start", missing=False)) != len(state) - 2:
            raise InputError(f"`s_start` needs {len(state) - 2} values, one a season, not {len(seasons)}.")
        state[2:] = seasons


def _smoothed(
    z: Floats, shocks: Floats, weights: Floats, state: Floats, multiplicative: bool
) -> tuple[Floats, Floats]:
    """The one-step forecasts, and the state after them. A missing value is its forecast plus its shock."""
    from pyfcstops.models._holt_winters_kernel import smooth

    state = np.array(state)
    fitted = smooth(np.array(z), shocks, weights, state, multiplicative)
    state[2:] = np.roll(state[2:], -len(z))
    return fitted, state


def _with_state(weights: dict[str, float], state: Floats) -> dict[str, float]:
    level, slope, *seasons = state.tolist()
    named = {"a": level} | ({"b": slope} if "beta" in weights else {})
    return weights | named | ({f"s{i}": s for i, s in enumerate(seasons, 1)} if "gamma" in weights else {})
