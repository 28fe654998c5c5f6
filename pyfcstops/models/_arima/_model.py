"""A fitted ARIMA model."""

from __future__ import annotations

import math
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from pyfcstops.models._arima._design import Design, differencing, regression_terms
from pyfcstops.models._arima._settings import Sizes, blocks, coefficient_names
from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.models._inputs import untransform
from pyfcstops.stats._checks import Floats

if TYPE_CHECKING:
    from pyfcstops.models._arima._estimate import Estimate

#: A list that collects the estimate behind each model, for a caller that needs more than a model keeps.
ESTIMATES: ContextVar[list[Estimate] | None] = ContextVar("ESTIMATES", default=None)


@dataclass(kw_only=True, eq=False, repr=False)
class ArimaModel(FittedModel):
    """A regression with seasonal ARIMA errors, as `arima` and `auto_arima` return it.

    It has the attributes and methods of `FittedModel`. As in R, `residuals` are scaled to a common
    variance, and `fitted` is the data less the residuals.

    Attributes
    ----------
    order, seasonal_order : tuple of int
        (p, d, q) and (P, D, Q).
    include_mean, include_drift : bool
        Whether `coef` has an ``intercept`` and a ``drift``.
    converged : bool
        False if the optimiser stopped at `maxiter`.

    Examples
    --------
    >>> from pyfcstops.models import arima
    >>> model = arima([1, 3, 4, 7, 9, 10, 13], order=(0, 1, 0), include_drift=True)
    >>> model.method, model.order
    ('ARIMA(0,1,0) with drift', (0, 1, 0))
    >>> model.update([16]).forecast(2)["mean"].round(3).tolist()
    [18.0, 20.0]
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int]
    include_mean: bool
    include_drift: bool
    converged: bool
    _elapsed: int  #: the values that the filter has seen, which is the clock of the drift
    _state: Floats  #: of the regression errors, one step after the data
    _covariance: Floats  #: of the state, in units of `sigma2`

    def _parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The AR, MA and differencing weights, and the regression coefficients."""
        (p, d, q), (P, D, Q), season = self.order, self.seasonal_order, int(self.period)
        ar, ma, slopes = _expanded(np.array(list(self._coef.values()), dtype=float), (p, q, P, Q), season)
        return ar, ma, differencing(d, D, season), slopes

    def _filtered(self, z: Floats, xreg: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The one-step forecasts of `z` and their relative variances, then the state and its covariance."""
        from pyfcstops.models._arima._filters import kalman

        ar, ma, delta, slopes = self._parts()
        regression = regression_terms(xreg, self.include_mean, self.include_drift, self._elapsed) @ slopes
        state, covariance = np.array(self._state), np.array(self._covariance, order="C")
        forecasts, variances = kalman(z - regression, ar, ma, delta, state, covariance)
        return forecasts + regression, variances, state, covariance

    def _moments(self, h: int, xreg: Floats) -> Moments:
        mean, variances, _, _ = self._filtered(np.full(h, np.nan), xreg)
        return Moments(mean, variances * self.sigma2)

    def _response(self, shocks: Floats) -> Floats:
        from scipy.signal import lfilter

        ar, ma, delta, _ = self._parts()
        return lfilter(np.append(1, ma), np.convolve(np.append(1, -ar), np.append(1, -delta)), shocks, axis=0)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        return self._moments(len(shocks), xreg).mean[:, None] + self._response(shocks)

    def _impulse_response(self, h: int) -> Floats:
        return self._response(np.eye(1, h)[0])

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        forecasts, variances, state, covariance = self._filtered(z, xreg)
        residuals = (z - forecasts) / np.sqrt(variances)
        return self._appended(
            z - residuals,
            residuals,
            self.sigma2,
            _elapsed=self._elapsed + len(z),
            _state=state,
            _covariance=covariance,
        )


def fitted_model(
    fit: Estimate, y: Floats, lambda_: float | None, biasadj: bool, searched: bool = False
) -> ArimaModel:
    """The model of an estimate, whose series is the end of `y`. `searched` counts values as a search does."""
    from pyfcstops.models._arima._filters import conditional_errors, initial_covariance, kalman

    if (collected := ESTIMATES.get()) is not None:
        collected.append(fit)
    design, sizes = fit.design, fit.objective.sizes
    ar, ma, slopes = _expanded(fit.coef, sizes, design.season)
    errors = design.z - slopes @ design.levels[1:]
    covariance = initial_covariance(ar, ma, design.lost)
    state = np.zeros(len(covariance))
    forecasts, variances = kalman(errors, ar, ma, design.delta, state, covariance)
    if fit.conditional:
        changes = design.differenced(errors[None])[0]
        residuals = conditional_errors(changes, ar, ma, fit.objective.skip, design.gaps)
    else:
        with np.errstate(invalid="ignore"):
            residuals = (errors - forecasts) / np.sqrt(variances)

    if searched:
        count, scores = design.search_count, search_criteria(fit)
    else:
        count = int(np.count_nonzero(~np.isnan(residuals))) - design.lost
        scores = criteria(math.nan if fit.conditional else -2 * fit.loglik, fit.parameters, count)
    spare = count - fit.parameters + 1
    sigma2 = float(np.nansum(residuals**2) / spare) if spare > 0 else math.nan
    fitted = design.z - residuals
    if lambda_ is not None and lambda_ < 0:
        # The values that differencing uses up are not forecasts: no warning is due where they overshoot.
        head = fitted[: design.lost]
        head[head * lambda_ < -1] = np.nan
    names = coefficient_names(sizes, design.names)
    unused = np.full(len(y) - len(residuals), np.nan)
    p, q, P, Q = sizes
    return ArimaModel(
        y=y,
        period=design.period,
        method=describe(design, sizes),
        fitted=np.append(unused, untransform(fitted, lambda_, biasadj, sigma2)),
        residuals=np.append(unused, residuals),
        sigma2=sigma2,
        lambda_=lambda_,
        biasadj=biasadj,
        xreg_names=design.xreg_names,
        loglik=fit.loglik,
        aic=scores["aic"],
        aicc=scores["aicc"],
        bic=scores["bic"],
        hqic=scores["hqic"],
        _coef=dict(zip(names, fit.coef.tolist(), strict=True)),
        _stderr={name: math.sqrt(v) for name, v in zip(names, fit.variances, strict=True) if v >= 0},
        order=(p, design.d, q),
        seasonal_order=(P, design.D, Q),
        include_mean=design.mean,
        include_drift=design.drift,
        converged=fit.converged,
        _elapsed=len(residuals),
        _state=state,
        _covariance=covariance,
    )


def criteria(deviance: float, parameters: int, count: float) -> dict[str, float]:
    """The information criteria of a fit to `count` differences."""
    aic, spare = deviance + 2 * parameters, count - parameters - 1
    log_count = math.log(count) if count > 0 else math.nan
    return {
        "aic": aic,
        "aicc": aic + (2 * parameters * (parameters + 1) / spare if spare else math.inf),
        "bic": deviance + parameters * log_count,
        "hqic": deviance + 2 * parameters * (math.log(log_count) if count > 1 else math.nan),
    }


def search_criteria(fit: Estimate) -> dict[str, float]:
    """The criteria that a search compares. Those of a conditional fit lack a constant."""
    count = fit.design.search_count
    return criteria(2 * count * fit.value if fit.conditional else -2 * fit.loglik, fit.parameters, count)


def describe(design: Design, sizes: Sizes) -> str:
    """The name of a model, as R prints it."""
    p, q, P, Q = sizes
    name = f"ARIMA({p},{design.d},{q})"
    if P or design.D or Q:
        name += f"({P},{design.D},{Q})[{design.season}]"
    if design.xreg_names:
        return f"Regression with {name} errors"
    if design.drift:
        return f"{name} with drift"
    return name if design.lost else f"{name} with {'non-zero' if design.mean else 'zero'} mean"


def _expanded(coef: Floats, sizes: Sizes, season: int) -> tuple[Floats, Floats, Floats]:
    """The AR and MA polynomials with their seasonal parts multiplied in, and the regression coefficients."""
    from pyfcstops.models._arima._polynomials import multiply

    ar, ma, sar, sma, slopes = blocks(coef, sizes)
    return multiply(ar, sar, season, -1.0), multiply(ma, sma, season, 1.0), slopes
