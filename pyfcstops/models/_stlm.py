"""Forecasting by STL: the seasons repeat, and a model without season carries the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._ets._auto import components, ets
from pyfcstops.models._inputs import as_flag, prepare, untransform
from pyfcstops.stats._checks import Floats, as_choice
from pyfcstops.stats._stl import as_periods, split, usable_periods


@dataclass(kw_only=True, eq=False, repr=False)
class StlmModel(FittedModel):
    """Seasons from STL with a model of the adjusted series; made by `stlm`.

    The coefficients, residuals and criteria are those of that model. `update` keeps the seasons as they are.

    Attributes
    ----------
    model : EtsModel or ArimaModel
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
    method : {"ets", "arima"}
        Model the adjusted series with `ets` or with `auto_arima`.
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
    model: FittedModel
    if as_choice(method, "method", ("ets", "arima")) == "ets":
        if xreg is not None:
            raise InputError('Exponential smoothing takes no `xreg`. Use method="arima".')
        error, trend, season = components(etsmodel, "etsmodel")
        if season != "N":
            _warn(f"STL models the season, so the last letter of etsmodel={etsmodel!r} is ignored.")
        form = f"{error}{trend}N"
        model = ets(adjusted, longest, model=form, allow_multiplicative_trend=allow_multiplicative_trend)
    else:
        from pyfcstops.models._arima._auto import auto_arima

        if etsmodel != "ZZN" or allow_multiplicative_trend:
            raise InputError('`etsmodel` and `allow_multiplicative_trend` need method="ets".')
        model = auto_arima(adjusted, longest, seasonal=False, xreg=xreg)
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
