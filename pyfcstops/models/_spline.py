"""Local linear forecasts from a cubic smoothing spline (Hyndman, King, Pitrun and Billah, 2005)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError
from pyfcstops.models._filtered import FilteredModel, run_filter
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.stats._checks import Floats, as_choice, as_flag, as_series
from pyfcstops.stats._line_search import minimise_on_line
from pyfcstops.stats._smoothing_spline import SmoothingSpline

_PRIOR_VARIANCE = 100.0  #: of the level and of its change over the whole series, in units of the error's
_LEAST_PENALTY = 1e-7
_RECENT = 100  #: the values whose likelihood counts


@dataclass(kw_only=True, eq=False, repr=False)
class SplineModel(FilteredModel):
    """Made by `spline`. `coef` holds the smoothing parameter ``beta``.

    Attributes
    ----------
    smooth : ndarray
        The spline through the values that it was fitted to, which R calls ``fitted``. Our `fitted` is R's
        ``onestepf``: forecasts, as in every model.
    """

    smooth: Floats


def spline(
    y: ArrayLike,
    period: float = 1,
    *,
    method: str = "gcv",
    lambda_: float | str | None = None,
    biasadj: bool = False,
) -> SplineModel:
    """Fit a cubic smoothing spline and carry it on as a straight line, as ``forecast::splinef``.

    The spline is the smoothed level of an integrated random walk seen with noise, so a Kalman filter gives the
    forecasts, in linear time.

    Parameters
    ----------
    y : array_like
        At least four values, and none missing.
    period : float
        Serves only ``lambda_="auto"`` and the scaled errors; the model has no season.
    method : {"gcv", "mle"}
        Choose the smoothness by cross-validation, or by the likelihood of the last 100 values.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> spline(tsk("lynx").truth(), lambda_=0).method
    'Cubic Smoothing Spline'
    """
    values, z, period, power = prepare(as_series(y, missing=False), period, lambda_)
    if (n := len(z)) < 4:
        raise FitError(f"A spline needs at least 4 values, but `y` has {n}.")
    splines, stretch = (
        SmoothingSpline(z),
        (1 - 1 / n) ** 3,
    )  # the spline's time spans n - 1 steps, and the model's n
    if as_choice(method, "method", ("gcv", "mle")) == "gcv":
        penalty = splines.penalty_by_gcv()
        smoothness = max(_LEAST_PENALTY, penalty * stretch)
    else:
        smoothness = _most_likely(z[-_RECENT:])
        penalty = smoothness / stretch
    noise, state, covariance = _system(n, smoothness)
    run = run_filter(np.append(z, np.nan), noise, 1.0, state, covariance)
    errors = ((z - run.forecasts[:-1]) / np.sqrt(run.variances[:-1]))[1:]
    scale = float(np.mean(errors**2))  # the variance of the error, in whose units the filter ran
    run = run_filter(z, noise, 1.0, state, covariance)._replace(variances=run.variances)
    return SplineModel(
        y=values,
        period=period,
        method="Cubic Smoothing Spline",
        fitted=untransform(np.append(np.nan, run.forecasts[1:]), power, False, math.nan),
        residuals=np.append(np.nan, errors * math.sqrt(run.variances[-1])),
        sigma2=scale * float(run.variances[-1]),
        lambda_=power,
        biasadj=as_flag(biasadj, "biasadj"),
        smooth=untransform(splines.fitted(penalty), power, False, math.nan),
        _coef={"beta": smoothness * n**3},
        _noise=noise * scale,
        _error=scale,
        _state=run.state,
        _covariance=run.covariance * scale,
    )


def _system(n: int, smoothness: float) -> tuple[Floats, Floats, Floats]:
    """The covariance of a step's shocks to level and slope, and their prior mean and covariance."""
    noise = np.array([[1 / 3, 1 / 2], [1 / 2, 1]]) / (smoothness * n**3)
    return noise, np.zeros(2), np.diag([_PRIOR_VARIANCE, _PRIOR_VARIANCE / n**2])


def _most_likely(z: Floats) -> float:
    from pyfcstops.models._filtered_kernel import error_sums

    def loss(millionths: float) -> float:
        noise, state, covariance = _system(len(z), millionths / 1e6)
        squares, logs = error_sums(z, noise, 1.0, state, covariance)
        return (logs + len(z) * math.log(squares or 1)) / 2

    return minimise_on_line(loss, 1e-6, 1e7) / 1e6
