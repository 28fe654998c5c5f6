"""An autoregression whose order the AIC chooses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, _warn
from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.stats._autoregression import Autoregression, burg, by_aic, usual_order_max, yule_walker
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_flag, as_number, as_series
from pyfcstops.stats._linear import least_squares


@dataclass(kw_only=True, eq=False, repr=False)
class ArModel(FittedModel):
    """Made by `ar`. `coef` has ``ar1``, ``ar2`` ..., the ``mean``, and from least squares an ``intercept``.

    Attributes
    ----------
    order : int
    """

    order: int
    _recent: Floats  #: the last `order` values less the mean, with forecasts for those that were missing

    @property
    def _weights(self) -> Floats:
        return np.array(list(self._coef.values())[: self.order])

    def _run(self, z: Floats) -> tuple[Floats, Floats]:
        """The one-step forecasts, and the values to keep."""
        weights, mean, forecasts = self._weights[::-1], self._coef["mean"], np.empty(len(z))
        x = np.append(self._recent, z - mean)
        for t in range(len(z)):
            forecasts[t] = weights @ x[t : t + self.order] + self._coef.get("intercept", 0.0)
            x[t + self.order] = forecasts[t] if np.isnan(z[t]) else x[t + self.order]
        return forecasts + mean, x[len(z) :]

    def _impulse_response(self, h: int) -> Floats:
        from scipy.signal import lfilter

        return lfilter([1.0], np.append(1, -self._weights), np.eye(1, h)[0])

    def _moments(self, h: int, xreg: Floats) -> Moments:
        return Moments(
            self._run(np.full(h, np.nan))[0], self.sigma2 * np.cumsum(self._impulse_response(h) ** 2)
        )

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        forecasts, recent = self._run(z)
        return self._appended(forecasts, z - forecasts, self.sigma2, _recent=recent)


def ar(
    y: ArrayLike,
    period: float = 1,
    *,
    aic: bool = True,
    order_max: int | None = None,
    method: str = "yule-walker",
    demean: bool = True,
) -> ArModel:
    """Fit an autoregression, as ``stats::ar``. For maximum likelihood, use `arima`.

    Parameters
    ----------
    y : array_like
        Without missing values.
    period : float
        Serves only the scaled errors and the plots.
    aic : bool
        Choose the order up to `order_max`, instead of taking that.
    order_max : int, optional
        By default ``10 * log10(len(y))``.
    method : {"yule-walker", "yw", "burg", "ols"}
    demean : bool
        Take out the mean first, and with "ols" fit an intercept too.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> ar(tsk("lynx").truth()).method
    'AR(8)'
    """
    values, method = (
        as_series(y, missing=False),
        as_choice(method, "method", ("yule-walker", "yw", "burg", "ols")),
    )
    n, demean = len(values), as_flag(demean, "demean")
    mean = float(values.mean()) if demean else 0.0
    if n < 2 or (np.ptp(values) == 0 and (demean or not values[0])):
        raise FitError("An autoregression needs values that vary, but `y` is constant or has one value.")
    x = values - mean
    highest = usual_order_max(n) if order_max is None else as_count(order_max, "order_max", 1, n - 1)
    if method == "ols":
        fits = list(_by_least_squares(x, highest, demean))
    else:
        with np.errstate(all="ignore"):
            fits = list((burg if method == "burg" else yule_walker)(x, highest))
    if not as_flag(aic, "aic") and len(fits) <= highest:
        raise FitError(f"Least squares cannot fit the order {highest} to {n} values. Lower `order_max`.")
    coef, sigma2 = by_aic(fits, n) if aic else fits[-1]
    has_intercept = method == "ols" and demean
    order = len(coef) - has_intercept
    if method in ("yule-walker", "yw"):
        sigma2 = sigma2 * n / (n - order - 1) if n > order + 1 else np.nan
    names = [f"ar{lag}" for lag in range(1, order + 1)] + ["intercept"] * has_intercept
    residuals = np.append(np.full(order, np.nan), x[order:] - _lagged(x, order, has_intercept) @ coef)
    return ArModel(
        y=values,
        period=as_number(period, "period", 1),
        method=f"AR({order})",
        fitted=values - residuals,
        residuals=residuals,
        sigma2=float(sigma2),
        order=order,
        _coef=dict(zip(names, coef.tolist(), strict=True)) | {"mean": mean},
        _recent=x[n - order :],
    )


def _lagged(x: Floats, order: int, intercept: bool) -> Floats:
    """For each value after the first `order`, those before it with the latest first."""
    lags = sliding_window_view(x, order + 1)[:, ::-1][:, 1:]
    return np.column_stack([lags, np.ones(len(lags))]) if intercept else lags


def _by_least_squares(x: Floats, highest: int, intercept: bool) -> Iterator[Autoregression]:
    for order in range(highest + 1):
        design = _lagged(x, order, intercept)
        if not design.size:
            yield Autoregression(np.empty(0), float(np.mean(x**2)))
        elif (fit := least_squares(design, x[order:])).kept.all():
            yield Autoregression(fit.coef, float(np.mean(fit.residuals**2)))
        else:
            _warn(f"The lags are collinear from the order {order}, so only lower ones are tried.")
            return
