"""Forecasting by STL: the seasons repeat, and a model without season carries the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _unknown, _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._ets._auto import components, ets
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.models._simple import random_walk
from pyfcstops.stats._checks import Floats, as_choice, as_flag
from pyfcstops.stats._interpolate import filled
from pyfcstops.stats._stl import as_periods, split, usable_periods


@dataclass(kw_only=True, eq=False, repr=False)
class StlmModel(FittedModel):
    """Seasons from STL with a model of the adjusted series; made by `stlm`.

    The coefficients, residuals and criteria are those of that model. `update` keeps the seasons as they are.

    Attributes
    ----------
    model : EtsModel, ArimaModel or RandomWalkModel
        Fitted to the seasonally adjusted series, on the Box-Cox scale.
    seasons : list of ndarray
        The next cycle of each season, shortest first.
    """

    model: FittedModel
    seasons: list[Floats]

    def _seasonal(self, h: int) -> Floats:
        return np.sum([np.resize(cycle, h) for cycle in self.seasons], axis=0)

    def _moments(self, h: int, xreg: Floats) -> Moments:
        moments = self.model._moments(h, xreg)
        return moments._replace(mean=moments.mean + self._seasonal(h))

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        return self.model._paths(shocks, xreg) + self._seasonal(len(shocks))[:, None]

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        n, seasonal = len(z), self._seasonal(len(z))
        model = self.model._updated(z - seasonal, xreg)
        seasons = [np.roll(cycle, -n) for cycle in self.seasons]
        fitted, variance = model.fitted[-n:] + seasonal, variance_of(self.residuals)
        return self._appended(fitted, model.residuals[-n:], variance, model=model, seasons=seasons)

    def _impulse_response(self, h: int) -> Floats | None:
        return self.model._impulse_response(h)

    def _coefficient_lines(self) -> list[str]:
        return self.model._coefficient_lines()


def stlm(
    y: ArrayLike,
    period: float | Sequence[float],
    *,
    s_window: int | str | Sequence[int | str] | None = None,
    t_window: int | None = None,
    robust: bool = False,
    method: str = "ets",
    etsmodel: str = "ZZN",
    xreg: Any = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    allow_multiplicative_trend: bool = False,
) -> StlmModel:
    """Take out the seasons by STL and model the rest, as ``forecast::stlm``.

    Forecasts add the last cycle of each season. As in R, the intervals treat the seasons as known.

    Parameters
    ----------
    y : array_like
        More than two seasons of values. Missing ones are interpolated for the decomposition only.
    period : float or sequence of float
        Length of each season. A fractional one repeats every ``int(period)`` values.
    s_window : int, "periodic" or a sequence of them, optional
        Cycles over which a season is smoothed, shortest season first; by default 11, 15, 19 and so on.
    t_window : int, optional
        Window of the trend.
    robust : bool
        Weigh outliers down in the decomposition.
    method : {"ets", "arima", "naive", "rwdrift"}
        Model the adjusted series with `ets`, with `auto_arima`, or as a `random_walk` without or with drift.
    etsmodel : str
        The `model` of `ets`, without a season.
    xreg : DataFrame or array_like, optional
        Regressors, for ``method="arima"``.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.
    allow_multiplicative_trend : bool
        Let `ets` choose a multiplicative trend.

    Examples
    --------
    >>> y = np.tile([3, 0, -1, -2], 6) + 10
    >>> stlm(y, period=4).forecast(4)["mean"].round(3).tolist()
    [13.0, 10.0, 9.0, 8.0]
    """
    return _fitted(False, **locals())


def stlf(y: ArrayLike, period: float | Sequence[float], **options: Any) -> StlmModel:
    """The model behind ``forecast::stlf``. It is `stlm`, but gives `ets` the adjusted series with its gaps filled.

    Examples
    --------
    >>> stlf(np.tile([3, 0, -1, -2], 6) + 10, period=4, method="naive").method
    'STL + Random walk'
    """
    for name in options.keys() - (defaults := stlm.__kwdefaults__ or {}).keys():
        raise _unknown("argument", name, defaults, "of stlf")
    return _fitted(True, y=y, period=period, **defaults | options)


def _fitted(
    fills_gaps: bool,
    *,
    y: ArrayLike,
    period: float | Sequence[float],
    s_window: int | str | Sequence[int | str] | None,
    t_window: int | None,
    robust: bool,
    lambda_: float | str | None,
    biasadj: bool,
    **choices: Any,
) -> StlmModel:
    periods = as_periods(period)
    if not periods:
        raise InputError("`stlm` needs a `period` above 1. Without a season, use `ets` or `auto_arima`.")
    # R gives a series with several seasons the whole part of the longest as its frequency.
    values, z, longest, power = prepare(y, periods[0] if len(periods) == 1 else int(periods[-1]), lambda_)
    if len(z) <= 2 * periods[0]:
        raise FitError(
            f"`stlm` needs more than two seasons of {periods[0]:g}, but `y` has {len(z)} values. "
            "Give more data, or use `ets` or `snaive`."
        )
    periods = usable_periods(periods, len(z))
    parts = split(z, periods, s_window=s_window, t_window=t_window, robust=as_flag(robust, "robust"))
    adjusted = parts.trend + parts.remainder
    is_filled = fills_gaps and choices["method"] == "ets"
    model = _of_adjusted(filled(adjusted, periods) if is_filled else adjusted, longest, **choices)
    fitted = model.fitted + np.sum(parts.seasonals, axis=0)
    inherited = "residuals sigma2 xreg_names loglik aic aicc bic hqic _coef _stderr"
    return StlmModel(
        y=values,
        period=longest,
        method=f"STL + {model.method}",
        fitted=untransform(fitted, power, as_flag(biasadj, "biasadj"), variance_of(model.residuals)),
        lambda_=power,
        biasadj=bool(biasadj),
        model=model,
        seasons=[seasonal[-int(m) :].copy() for seasonal, m in zip(parts.seasonals, periods, strict=True)],
        **{name: getattr(model, name) for name in inherited.split()},
    )


def _of_adjusted(
    z: Floats, period: float, method: str, etsmodel: str, xreg: Any, allow_multiplicative_trend: bool
) -> FittedModel:
    if as_choice(method, "method", ("ets", "arima", "naive", "rwdrift")) != "arima" and xreg is not None:
        name = "Exponential smoothing" if method == "ets" else "A random walk"
        raise InputError(f'{name} takes no `xreg`. Use method="arima".')
    if method == "ets":
        error, trend, season = components(etsmodel, "etsmodel")
        if season != "N":
            _warn(f"STL models the season, so the last letter of etsmodel={etsmodel!r} is ignored.")
        return ets(z, period, model=f"{error}{trend}N", allow_multiplicative_trend=allow_multiplicative_trend)
    if etsmodel != "ZZN" or allow_multiplicative_trend:
        raise InputError('`etsmodel` and `allow_multiplicative_trend` need method="ets".')
    if method == "arima":
        from pyfcstops.models._arima._auto import auto_arima

        return auto_arima(z, period, seasonal=False, xreg=xreg)
    return random_walk(z, period=period, drift=method == "rwdrift")
