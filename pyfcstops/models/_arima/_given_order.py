"""ARIMA of a given order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, InputTypeError, _listing, _unknown, _warn
from pyfcstops.models._arima._design import Design
from pyfcstops.models._arima._model import ArimaModel, fitted_model
from pyfcstops.models._arima._settings import (
    MAX_DIFFERENCES,
    MAX_ORDER,
    arma_state_size,
    as_settings,
    check_state_size,
    coefficient_names,
    warn_if_long_season,
)
from pyfcstops.models._inputs import future_regressors, prepare, regressors
from pyfcstops.stats._checks import Floats, as_count, as_flag, as_floats, as_series

__all__ = ["ArimaModel", "arima"]


def arima(
    y: ArrayLike,
    order: Sequence[int] = (0, 0, 0),
    seasonal: Sequence[int] = (0, 0, 0),
    *,
    period: float = 1,
    xreg: Any = None,
    include_mean: bool = True,
    include_drift: bool = False,
    include_constant: bool | None = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    method: str = "CSS-ML",
    fixed: ArrayLike | Mapping[str, float] | None = None,
    init: ArrayLike | Mapping[str, float] | None = None,
    transform_pars: bool = True,
    n_cond: int | None = None,
    optim_method: str = "BFGS",
    maxiter: int = 100,
    model: ArimaModel | None = None,
) -> ArimaModel:
    """Fit a regression with seasonal ARIMA errors, as ``forecast::Arima``.

    Parameters
    ----------
    y : array_like
        May have missing values.
    order, seasonal : sequence of three int
        (p, d, q) and (P, D, Q).
    period : float
        Length of the season. As in R, a fraction is dropped.
    xreg : DataFrame or array_like, optional
        Regressors, one row per value.
    include_mean : bool
        Fit an intercept. Differencing removes it.
    include_drift : bool
        Fit a linear trend, if there is at most one difference.
    include_constant : bool, optional
        Overrides both: the mean without differencing, the drift with one difference.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to means instead of medians.
    method : {"CSS-ML", "ML", "CSS"}
        Maximum likelihood from the conditional-sum-of-squares estimate, or either alone. With missing
        values "CSS-ML" is "ML".
    fixed, init : array_like or dict, optional
        Coefficients to hold, and to start from. Either by name, as ``{"ar1": 0}``, or one entry for each of
        ar, ma, sar, sma, intercept, drift and the regressors, with NaN or None where there is none to give.
    transform_pars : bool
        Keep the AR parts stationary during the search, and make the MA parts invertible after it. Fixing an
        AR coefficient turns this off.
    n_cond : int, optional
        Differences that the conditional sum of squares passes over, if more than the AR part needs.
    optim_method : {"BFGS", "L-BFGS-B", "CG", "Nelder-Mead"}
        "BFGS" takes R's steps. The others are scipy's, and stop at slightly other points than R's.
    maxiter : int
        Iterations of the optimiser. Nelder-Mead gets five evaluations for each.
    model : ArimaModel, optional
        Apply this one to `y` instead, with its orders, coefficients, variance and lambda. A drift counts from
        the first value of `y`. To carry on after the model's data, use its `update`.

    Returns
    -------
    ArimaModel

    Examples
    --------
    >>> y = [2.4, 2.4, 2.4, 2.2, 2.1, 1.5, 2.3, 2.3, 2.5, 2.0, 1.9, 1.7, 2.2, 1.8, 3.2, 3.2, 2.7, 2.2]
    >>> model = arima(y, order=(1, 0, 0))
    >>> model.method
    'ARIMA(1,0,0) with non-zero mean'
    >>> model.coef.round(2).to_dict()
    {'ar1': 0.36, 'intercept': 2.28}
    >>> model.forecast(3, level=80).columns.tolist()
    ['mean', 'lo80', 'hi80']
    """
    from pyfcstops.models._arima._estimate import estimate

    if model is not None:
        terms = include_mean is not True or include_drift or include_constant is not None
        if any(order) or any(seasonal) or terms or fixed is not None or init is not None:
            raise InputError(
                "A fitted `model` sets the orders, the constant and the coefficients. Leave them out."
            )
        return _applied(model, y, period, xreg, lambda_, biasadj, method)
    settings = as_settings(method, optim_method, maxiter, transform_pars, n_cond)
    (p, d, q), (P, D, Q) = _as_order(order, "order"), _as_order(seasonal, "seasonal")
    values, z, period, power = prepare(y, period, lambda_)
    matrix, xreg_names = regressors(xreg, len(z))
    if period < 2 and (P or D or Q):
        _warn(f"`seasonal` is ignored because `period` is {period:g}. Give the length of the season.")
        P = D = Q = 0
    sizes = p, q, P, Q
    check_state_size(arma_state_size(sizes, int(period)) + D * int(period), period)
    if P or D or Q:
        warn_if_long_season(period)

    mean, drift = as_flag(include_mean, "include_mean"), as_flag(include_drift, "include_drift")
    if include_constant is not None:
        mean = as_flag(include_constant, "include_constant")
        drift = mean and (drift or d + D == 1)
    if drift and d + D > 1:
        _warn("No drift is fitted, because the series is differenced twice or more.")
        drift = False
    design = Design(z, matrix, xreg_names, d=d, D=D, period=period, mean=mean and d + D == 0, drift=drift)
    names = coefficient_names(sizes, design.names)
    fit = estimate(
        design, sizes, settings, _by_position(fixed, "fixed", names), _by_position(init, "init", names)
    )
    return fitted_model(fit, values, power, as_flag(biasadj, "biasadj"))


def _applied(
    model: ArimaModel, y: ArrayLike, period: float, xreg: Any, lambda_: Any, biasadj: bool, method: str
) -> ArimaModel:
    if not isinstance(model, ArimaModel):
        raise InputTypeError(f"`model` must come from arima or auto_arima, not be a {type(model).__name__}.")
    if period not in (1, model.period) and any(model.seasonal_order):
        raise InputError(f"`model` has a season of {model.period:g}, not {period:g}. Leave `period` out.")
    if lambda_ not in (None, model.lambda_):
        raise InputError(f"`model` was fitted with lambda_={model.lambda_}. Leave `lambda_` out.")
    matrix = future_regressors(xreg, model.xreg_names, len(values := as_series(y)))
    result = arima(
        values,
        model.order,
        model.seasonal_order,
        period=model.period if period == 1 else period,
        xreg=pd.DataFrame(matrix, columns=list(model.xreg_names)) if model.xreg_names else None,
        include_mean=model.include_mean,
        include_drift=model.include_drift,
        lambda_=model.lambda_,
        biasadj=biasadj or model.biasadj,
        method=method,
        fixed=model.coef.to_numpy(),
        transform_pars=False,
    )
    result.sigma2 = model.sigma2
    return result


def _as_order(order: Any, name: str) -> tuple[int, int, int]:
    parts = list(order) if np.iterable(order) and not isinstance(order, str | Mapping) else []
    if len(parts) != 3:
        raise InputError(f"`{name}` must be three numbers, as in (1, 1, 0), not {order!r}.")
    ar, differences, ma = parts
    return (
        as_count(ar, f"{name}[0]", 0, MAX_ORDER),
        as_count(differences, f"{name}[1]", 0, MAX_DIFFERENCES),
        as_count(ma, f"{name}[2]", 0, MAX_ORDER),
    )


def _by_position(given: Any, argument: str, names: list[str]) -> Floats | None:
    """One entry per coefficient, NaN where none is given."""
    if given is None:
        return None
    if hasattr(given, "keys") and (isinstance(given, Mapping) or given.keys().dtype.kind not in "iu"):
        for name in given.keys():  # noqa: SIM118 (iterating a Series gives its values)
            if name not in names:
                raise _unknown("coefficient", name, names, f"in `{argument}`")
        given = [given.get(name) for name in names]
    result = np.atleast_1d(as_floats(given, argument))
    if result.shape != (len(names),):
        raise InputError(
            f"`{argument}` needs {len(names)} value(s), for {_listing(names, 20) or 'no coefficients'}, but "
            f"it has {result.size}. Use NaN to leave one out, or a dict."
        )
    if np.isinf(result).any():
        raise InputError(f"`{argument}` is infinite for {names[np.isinf(result).argmax()]!r}.")
    return result
