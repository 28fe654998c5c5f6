"""Judging a model: its accuracy, its errors from rolling origins, and its residuals."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsError, PyfcstopsWarning
from pyfcstops.models._arima._model import ArimaModel
from pyfcstops.models._base import FittedModel
from pyfcstops.models._inputs import future_regressors, regressors
from pyfcstops.models._tslm import TslmModel
from pyfcstops.stats._accuracy import error_measures, naive_scale, theils_u
from pyfcstops.stats._acf import LjungBoxResult, ljung_box, usual_test_lag
from pyfcstops.stats._boxcox import transform
from pyfcstops.stats._checks import MAX_HORIZON, Floats, as_choice, as_count, as_number, as_series
from pyfcstops.stats._linear import least_squares


def accuracy(
    obj: FittedModel | pd.DataFrame | ArrayLike,
    actual: ArrayLike | None = None,
    *,
    xreg: Any = None,
    d: int | None = None,
    D: int | None = None,
) -> pd.DataFrame:
    """The error measures of a model or a forecast, as ``forecast::accuracy`` gives them for a ``ts``.

    Parameters
    ----------
    obj : FittedModel, DataFrame or array_like
        A model, the table of its `forecast`, or point forecasts. Only a model has a training set and a MASE.
    actual : array_like, optional
        The values that followed the data. A longer forecast is cut to them.
    xreg : DataFrame or array_like, optional
        A model's regressors for those values.
    d, D : int, optional
        The plain and seasonal differences whose mean size scales MASE. By default one seasonal difference, or
        without a season a plain one.

    Returns
    -------
    DataFrame
        The rows ``Training set`` and ``Test set``, with ME, RMSE, MAE, MPE, MAPE, MASE, ACF1 and Theil's U.

    Examples
    --------
    >>> from pyfcstops.models import naive
    >>> accuracy(naive([1, 2, 4, 7]), [11, 16])["MASE"].to_dict()
    {'Training set': 1.0, 'Test set': 3.25}
    """
    rows, scale = {}, None
    if isinstance(obj, FittedModel):
        orders = (
            None if value is None else as_count(value, name, 0, 10) for name, value in (("d", d), ("D", D))
        )
        scale = naive_scale(obj.y, obj.period, *orders)
        rows["Training set"] = error_measures(obj.y, obj.fitted, scale)
    elif actual is None or not (xreg is None and d is None and D is None):
        raise InputError("A forecast needs `actual`, and takes no `xreg`, `d` or `D`: those go with a model.")
    if actual is not None:
        values = as_series(np.atleast_1d(actual), "actual")
        forecast = _point_forecasts(obj, len(values), xreg)
        rows["Test set"] = error_measures(values, forecast, scale)
        rows["Test set"] |= {"Theil's U": theils_u(values, forecast)} if len(values) > 1 else {}
    return pd.DataFrame.from_dict(rows, orient="index")


def _point_forecasts(obj: Any, h: int, xreg: Any) -> Floats:
    if isinstance(obj, FittedModel):
        return obj._outlook(h, (), xreg).mean
    is_table = isinstance(obj, pd.DataFrame) and "mean" in obj
    if len(mean := as_series(np.atleast_1d(obj["mean"] if is_table else obj), "forecast")) < h:
        raise InputError(f"There are {len(mean)} forecasts for {h} values.")
    return mean[:h]


def ts_cv(
    y: ArrayLike,
    forecastfunction: Callable[..., Any],
    h: int = 1,
    window: int | None = None,
    xreg: Any = None,
    initial: int = 0,
    **arguments: Any,
) -> pd.DataFrame:
    """The errors of forecasts from every origin, as ``forecast::tsCV``.

    Parameters
    ----------
    y : array_like
    forecastfunction : callable
        It gets the values up to an origin, and returns a model, as `ets` does. One with a parameter `h` gets the
        horizon too, and may return forecasts or their table. Where it raises one of our errors, as for too few
        values, the errors are missing; if it does so everywhere, the last is raised. Its warnings are dropped.
    h : int
    window : int, optional
        Give it only so many values.
    xreg : DataFrame or array_like, optional
        Passed on as `xreg`. The rows after the origin go to the model's forecast or, with `h`, to `newxreg`.
    initial : int
        Leave out this many origins.
    **arguments
        Passed on, such as `period`.

    Returns
    -------
    DataFrame
        A row for each origin, and the columns ``h=1``, ``h=2`` and so on.

    Examples
    --------
    >>> from pyfcstops.models import naive
    >>> ts_cv([1, 2, 4, 7], naive)["h=1"].tolist()
    [1.0, 2.0, 3.0, nan]
    """
    values = as_series(y)
    n, h = len(values), as_count(h, "h", 1, MAX_HORIZON // len(values) + 1000)
    size = None if window is None else as_count(window, "window", 1)
    if not (origins := range((size or 1) + as_count(initial, "initial"), n)):
        raise InputError(f"No origin is left among {n} values. Lower `initial` or `window`.")
    matrix, names = regressors(xreg, n)
    table = pd.DataFrame(matrix, columns=list(names))
    takes_h = "h" in inspect.signature(forecastfunction).parameters
    errors, failures = np.full((n, h), np.nan), []
    for end in origins:
        start, ahead = 0 if size is None else end - size, min(h, n - end)
        future = None if xreg is None else table[end : end + ahead]
        given: dict[str, Any] = {"h": ahead} if takes_h else {}
        if xreg is not None:
            given |= {"xreg": table[start:end]} | ({"newxreg": future} if takes_h else {})
        try:
            with warnings.catch_warnings(action="ignore", category=PyfcstopsWarning):
                result = forecastfunction(values[start:end].copy(), **given, **arguments)
                errors[end - 1, :ahead] = values[end : end + ahead] - _point_forecasts(result, ahead, future)
        except PyfcstopsError as error:
            failures.append(error)
    if len(failures) == len(origins):
        raise failures[-1]
    return pd.DataFrame(errors, columns=[f"h={step + 1}" for step in range(h)])


def checkresiduals(
    obj: FittedModel | ArrayLike,
    lag: int | None = None,
    test: str | None = None,
    *,
    period: float | None = None,
    xreg: Any = None,
) -> LjungBoxResult:
    """Test a model's residuals for autocorrelation, as ``forecast::checkresiduals``.

    ``autoplot(model, type="residuals")`` draws them.

    Parameters
    ----------
    obj : FittedModel or array_like
        A model, or residuals. For the Ljung-Box test, those that are missing between others are interpolated.
    lag : int, optional
        By default two periods, or 10 without a season, but at most a fifth of the series and at least three more
        than the coefficients that count: those of ARIMA's ARMA part, or of the regression.
    test : {"LB", "BG"}, optional
        Ljung-Box, or Breusch-Godfrey, which is for `tslm` and its default.
    period : float, optional
        The model's by default.
    xreg : DataFrame or array_like, optional
        For "BG", the regressors that the model was fitted with.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> from pyfcstops.models import arima
    >>> result = checkresiduals(arima(tsk("usaccdeaths").truth(), (0, 1, 1), (0, 1, 1), period=12))
    >>> result.lag, result.df
    (14, 12)
    """
    is_model = isinstance(obj, FittedModel)
    residuals = obj.residuals if isinstance(obj, FittedModel) else as_series(obj, "obj")
    period = as_number(getattr(obj, "period", 1) if period is None and is_model else period or 1, "period", 1)
    if (
        as_choice(test, "test", ("LB", "BG")) if test else "BG" if isinstance(obj, TslmModel) else "LB"
    ) == "BG":
        design, z = _regression(obj, xreg, 'test="BG"')
        lag = usual_test_lag(len(z), period, design.shape[1]) if lag is None else as_count(lag, "lag", 1)
        return _breusch_godfrey(design, least_squares(design, z).residuals, lag)
    if xreg is not None:
        raise InputError('`xreg` is only for test="BG".')
    fitdf = sum(obj.order[::2]) + sum(obj.seasonal_order[::2]) if isinstance(obj, ArimaModel) else 0
    lag = usual_test_lag(len(residuals), period, fitdf) if lag is None else lag
    return ljung_box(pd.Series(residuals).interpolate(limit_area="inside").dropna(), lag, fitdf)


def _breusch_godfrey(design: Floats, residuals: Floats, lag: int) -> LjungBoxResult:
    from scipy.linalg import toeplitz
    from scipy.special import chdtrc

    if lag + design.shape[1] >= len(residuals):
        raise InputError(
            f"{len(residuals)} residuals are too few for {lag} lags beside the regressors. Lower `lag`."
        )
    lags = toeplitz(np.append(0, residuals[:-1]), np.zeros(lag))
    left = least_squares(np.column_stack([design, lags]), residuals).residuals
    statistic = len(residuals) * float(1 - (left @ left) / (residuals @ residuals))
    return LjungBoxResult(statistic, float(chdtrc(lag, statistic)), lag, lag)


def cv(model: TslmModel, xreg: Any = None) -> pd.Series:
    """CV, AIC, AICc, BIC and AdjR2 of a `tslm`, as ``forecast::CV``. The first is the leave-one-out error.

    As in R, the criteria lack a constant that the model's own have. `xreg` is what the model was fitted with.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> from pyfcstops.models import tslm
    >>> round(float(cv(tslm(tsk("airpassengers").truth(), period=12))["AdjR2"]), 4)
    0.9518
    """
    design, z = _regression(model, xreg, "cv")
    fit = least_squares(design, z)
    n, k, kept = len(z), len(z) - fit.df + 1, design[:, fit.kept]
    if fit.df < 3:
        raise FitError(f"The regression has {fit.df} degree(s) of freedom, and the criteria need 3.")
    leverages, squares = (kept @ fit.unscaled_cov * kept).sum(axis=1), float(fit.residuals @ fit.residuals)
    aic = n * math.log(squares / n) + 2 * k if squares else -math.inf
    variance = z.var(ddof=1) if "(Intercept)" in model.coef else np.mean(z**2)
    with np.errstate(all="ignore"):
        measures = {
            "CV": np.mean((fit.residuals / (1 - leverages)) ** 2),
            "AIC": aic,
            "AICc": aic + 2 * k * (k + 1) / (n - k - 1),
            "BIC": aic + k * (math.log(n) - 2),
            "AdjR2": 1 - fit.sigma2 / variance,
        }
    return pd.Series(measures, dtype=float)


def _regression(model: Any, xreg: Any, user: str) -> tuple[Floats, Floats]:
    """The design and the response of a regression, in the rows that have both."""
    if not isinstance(model, TslmModel):
        raise InputTypeError(f"{user} is for a model from tslm, not for {type(model).__name__}.")
    design = model._design(0, future_regressors(xreg, model.xreg_names, len(model.y)))
    z = transform(model.y, model.lambda_)
    complete = ~np.isnan(design).any(axis=1) & ~np.isnan(z)
    return design[complete], z[complete]
