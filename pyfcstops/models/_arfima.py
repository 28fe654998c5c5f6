"""ARMA models of a fractionally differenced series, whose memory is long."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning, _unknown, _warn
from pyfcstops.models._arima._auto import auto_arima
from pyfcstops.models._arima._given_order import ArimaModel, arima
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.stats._checks import Floats, as_choice, as_flag, as_floats, as_series
from pyfcstops.stats._line_search import minimise_on_line
from pyfcstops.stats._unit_root import is_constant

SEARCH_OPTIONS = (
    "max_p", "max_q", "max_order", "start_p", "start_q", "ic", "stepwise", "nmodels", "trace", "approximation",
    "method", "truncate",
)  # fmt: skip
_TOLERANCE = 2.0**-13
_FEWEST_VALUES = 5


@dataclass(kw_only=True, eq=False, repr=False)
class ArfimaModel(FittedModel):
    """Made by `arfima`. `coef` has ``d``, the ARMA coefficients with the signs of `arima`, and the ``mean``.

    Attributes
    ----------
    arma : ArimaModel
        The model of the differences.
    """

    arma: ArimaModel
    _past: Floats  #: the series less its mean, with forecasts for the values that were missing

    def _weights(self, count: int) -> Floats:
        return _binomial_weights(self._coef["d"], count)

    def _impulse_response(self, h: int) -> Floats:
        return _convolved(self.arma._impulse_response(h), _binomial_weights(-self._coef["d"], h))

    def _moments(self, h: int, xreg: Floats) -> Moments:
        n = len(self._past)
        from_past = _convolved(np.append(self._past, np.zeros(h)), self._weights(n + h))[n:]
        mean = _convolved(
            self.arma._moments(h, xreg).mean - from_past, _binomial_weights(-self._coef["d"], h)
        )
        return Moments(mean + self._coef["mean"], self.sigma2 * np.cumsum(self._impulse_response(h) ** 2))

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        arma, n, none = self.arma, len(self._past), np.empty((1, 0))
        x, weights = np.append(self._past, z - self._coef["mean"]), self._weights(n + len(z))
        for t in range(n, len(x)):
            from_past = weights[t:0:-1] @ x[:t]
            difference = x[t] + from_past
            x[t] = arma._moments(1, none).mean[0] - from_past if np.isnan(x[t]) else x[t]
            arma = arma._updated(difference)
        residuals = arma.residuals[-len(z) :]
        return self._appended(z - residuals, residuals, self.sigma2, arma=arma, _past=x)


def arfima(
    y: ArrayLike,
    period: float = 1,
    *,
    drange: Sequence[float] = (0, 0.5),
    estim: str = "mle",
    lambda_: float | str | None = None,
    biasadj: bool = False,
    **search: Any,
) -> ArfimaModel:
    """Choose and fit an ARFIMA(p,d,q) model, as ``forecast::arfima``.

    A first d comes from an ARFIMA(2,d,0). `auto_arima` chooses p and q for those differences, and then all is
    estimated again by the method of Haslett and Raftery (1989).

    Parameters
    ----------
    y : array_like
        Only values at its ends may be missing.
    period : float
        Serves only ``lambda_="auto"`` and the scaled errors; the model has no season.
    drange : pair of float
        The bounds of d, from -0.5 to 0.5.
    estim : {"mle", "ls"}
        With "mle", the ARMA part is finally estimated by exact maximum likelihood.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.
    **search
        For `auto_arima`: `max_p`, `max_q`, `max_order`, `start_p`, `start_q`, `ic`, `stepwise`, `nmodels`,
        `trace`, `approximation`, `method` and `truncate`.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> arfima(tsk("lynx").truth(), lambda_=0, max_q=0, max_p=2).arma.order
    (2, 0, 0)
    """
    for name in search.keys() - SEARCH_OPTIONS:
        raise _unknown("argument", name, SEARCH_OPTIONS, "of arfima")
    values, z, period, power = prepare(y, period, lambda_)
    bounds, estim = as_floats(drange, "drange"), as_choice(estim, "estim", ("mle", "ls"))
    if bounds.shape != (2,) or not -0.5 <= bounds[0] < bounds[1] <= 0.5:
        raise InputError(f"`drange` must be two ascending numbers from -0.5 to 0.5, not {drange!r}.")
    first, last = np.flatnonzero(~np.isnan(z))[[0, -1]]
    as_series(np.append(np.zeros(first), z[first : last + 1]), missing=False)
    if len(known := z[first : last + 1]) < _FEWEST_VALUES or is_constant(known):
        raise FitError(f"ARFIMA needs at least {_FEWEST_VALUES} values, which must not all be the same.")
    x = known - known.mean()

    differences = _differenced(x, _haslett_raftery(x, 2, 0, bounds).d)
    p, _, q = auto_arima(differences, stationary=True, allowmean=False, **search).order
    d, coef = _haslett_raftery(x, p, q, bounds)
    differences = _differenced(x, d)
    if estim == "mle" and len(coef):
        coef = _most_likely(differences, p, q, coef)
    arma = arima(differences, (p, 0, q), include_mean=False, fixed=coef, transform_pars=False)
    residuals = np.append(np.full(first, np.nan), arma.residuals)
    model = ArfimaModel(
        y=values[: last + 1],
        period=period,
        method=f"ARFIMA({p},{round(d, 2):g},{q})",
        fitted=untransform(
            z[: last + 1] - residuals, power, as_flag(biasadj, "biasadj"), variance_of(residuals)
        ),
        residuals=residuals,
        sigma2=arma.sigma2,
        lambda_=power,
        biasadj=bool(biasadj),
        arma=arma,
        _coef={"d": d} | arma._coef | {"mean": float(known.mean())},
        _past=x,
    )
    return model.update(values[last + 1 :]) if last + 1 < len(values) else model


def _binomial_weights(d: float, count: int) -> Floats:
    """The first coefficients of ``(1 - B)^d``."""
    lags = np.arange(1, count)
    return np.append(1.0, np.cumprod((lags - 1 - d) / lags))


def _convolved(x: Floats, weights: Floats) -> Floats:
    from scipy.signal import convolve

    return convolve(x, weights)[: len(x)]


def _differenced(x: Floats, d: float) -> Floats:
    return _convolved(x, _binomial_weights(d, len(x)))


class _Estimate(NamedTuple):
    d: float
    coef: Floats  #: AR, then MA


def _haslett_raftery(x: Floats, p: int, q: int, bounds: Floats) -> _Estimate:
    """Search d, and for each fit the ARMA part by least squares from where the last fit ended, as fracdiff does."""
    from scipy.optimize import leastsq

    from pyfcstops.models._arfima_kernels import arma_derivatives, arma_errors, whitened

    coef, n = np.zeros(p + q), len(x)
    if n - max(p, q) < max(p + q, 2):
        raise FitError(f"ARFIMA({p},d,{q}) needs more than the {n} values of `y`. Lower `max_p` and `max_q`.")

    def loss(d: float) -> float:
        errors, variances = whitened(x, d)
        if p + q:
            # fracdiff subtracts this where it means to centre the errors.
            shifted = errors - variances[:100][-1] / n
            tolerances = {"ftol": _TOLERANCE / 10, "gtol": _TOLERANCE / 10, "xtol": _TOLERANCE, "maxfev": 100}
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                coef[:] = leastsq(
                    arma_errors, coef, (shifted, q), arma_derivatives, col_deriv=True, **tolerances
                )[0]
            errors = arma_errors(coef, shifted, q)
        return float(n * math.log(errors @ errors or 1) + np.log(variances).sum())

    d = minimise_on_line(loss, *bounds.tolist())
    return _Estimate(d, np.append(coef[q:], -coef[:q]))


def _most_likely(differences: Floats, p: int, q: int, otherwise: Floats) -> Floats:
    for method in ("CSS-ML", "ML"):
        try:
            with warnings.catch_warnings(action="ignore", category=PyfcstopsWarning):
                return arima(differences, (p, 0, q), include_mean=False, method=method).coef.to_numpy()
        except FitError:
            continue
    _warn("Maximum likelihood failed, so the ARMA part is the one from least squares.")
    return otherwise
