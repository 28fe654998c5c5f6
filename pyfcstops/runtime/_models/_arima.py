"""ARIMA models, as forecast and stats fit them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import builtin, method
from pyfcstops.runtime._models._common import (
    Given,
    along,
    as_numeric_matrix,
    box_cox,
    column_names,
    doubles,
    field,
    fit,
    fits,
    flag,
    frequency,
    ignore,
    matrix,
    model_record,
    named,
    native_of,
    options,
    parameters,
    period,
    regressors,
    table_of,
    univariate,
)
from pyfcstops.runtime._values import NA, Vector, as_r, gaps_of, is_null, numbers, plain, r_list

_CLASSES = "fc_model forecast_ARIMA ARIMA Arima"
_METHODS = "CSS-ML ML CSS"
_SEARCH = (
    "d D max_p max_q max_P max_Q max_order max_d max_D start_p start_q start_P start_Q stationary seasonal ic "
    "stepwise nmodels trace approximation method truncate xreg test test_args seasonal_test seasonal_test_args "
    "allowdrift allowmean lambda_ biasadj"
)


def _estimated(name: str, x: Vector, **settings: Any) -> tuple[Any, Any]:
    """The model, and the estimate behind it."""
    from pyfcstops.models._arima._model import ESTIMATES

    estimates: list[Any] = []
    token = ESTIMATES.set(estimates)
    try:
        return fit(name, x, **settings), estimates[-1]
    finally:
        ESTIMATES.reset(token)


def _of_order(x: Vector, given: Given, **settings: Any) -> tuple[Any, Any]:
    seasonal, m = given["seasonal"], period(x)
    if not is_null(seasonal) and seasonal.kind == "list":
        own, seasonal = seasonal.get("period"), seasonal.get("order")
        m = m if is_null(own) or gaps_of(own).all() or float(own) == 0 else float(own)
        if is_null(seasonal):
            raise RError("'seasonal' must be a list with component 'order'")
    elif m == 1 and "include_drift" in given:
        seasonal = None
    if not is_null(seasonal) and m < 2 and numbers(seasonal).any():
        raise Unsupported("A seasonal order needs a period of 2 or more.")
    for name, value in (("order", given["order"]), ("seasonal", seasonal)):
        if not is_null(value) and (len(value) != 3 or not (numbers(value) >= 0).all()):
            raise RError(f"'{name}' must be a non-negative numeric vector of length 3")
    control = dict(plain(given["optim_control"]) or {})
    settings |= {"maxiter": control.pop("maxit")} if "maxit" in control else {}
    if control or plain(given["optim_method"]) not in (None, "BFGS"):
        raise Unsupported("Of optim's settings, an ARIMA model has only the method BFGS and `maxit`.")
    settings |= {name: numbers(given[name]) for name in ("fixed", "init") if not is_null(given[name])}
    settings |= options(given | {"seasonal": seasonal}, "order seasonal include_mean n_cond", method=_METHODS)
    native, estimate = _estimated(
        "arima", x, period=m, transform_pars=flag(given["transform_pars"], True), **settings
    )
    if len(estimate.point) and (
        np.isnan(estimate.covariance).all() or np.linalg.cond(estimate._curvature, 1) > 2.0**52
    ):
        raise RError("system is computationally singular")
    return native, estimate


def _fields(native: Any, estimate: Any, x: Vector) -> dict[str, Any]:
    (p, d, q), (P, D, Q) = native.order, native.seasonal_order
    is_free = np.isin(np.arange(len(native._coef)), estimate.objective.free)
    names = np.array(list(native._coef), object)[is_free]
    return {
        "coef": named(native._coef),
        "sigma2": native.sigma2,
        "var.coef": matrix(estimate.covariance, names, names) if len(names) else doubles([]),
        "mask": is_free,
        "loglik": native.loglik,
        "aic": NA if math.isnan(native.aic) else native.aic,
        "arma": Vector("integer", [p, q, P, Q, int(native.period), d, D]),
        "residuals": along(x, native.residuals),
        "nobs": estimate.design.used,
    }


def _record(native: Any, estimate: Any, x: Vector, xreg: Any, /, **changed: Any) -> Vector:
    drift = pd.DataFrame({"drift": np.arange(1.0, len(x) + 1)}) if native.include_drift else None
    table = None if drift is None and xreg is None else pd.concat([drift, xreg], axis=1)
    fields = _fields(native, estimate, x) | {"aicc": native.aicc, "bic": native.bic, "x": x} | fits(native, x)
    fields["xreg"] = None if table is None else matrix(table, None, table.columns)
    return model_record(_CLASSES, native, x, fields | changed, ordered=8)


def _applied(x: Vector, model: Vector, given: Given, settings: dict[str, Any]) -> Vector:
    """Another series under the coefficients of a model, whose drift goes on by the times of the two."""
    from pyfcstops.models._inputs import untransform
    from pyfcstops.stats._boxcox import transform

    old, xreg = native_of(model, "Arima"), regressors(given["xreg"])
    if (0 if xreg is None else xreg.shape[1]) != len(old.xreg_names):
        error = RError if old.xreg_names else Unsupported
        raise error("Number of regressors does not match fitted model")
    table = pd.DataFrame(
        None if xreg is None else xreg.to_numpy(), range(len(x)), list(old.xreg_names), float
    )
    if old.include_drift:
        first, _, f = model.attrs[".x"].attrs["tsp"]
        table.insert(0, "drift", (x.attrs["tsp"][0] + np.arange(len(x)) / frequency(x) - first) * f + 1)
    native, estimate = _estimated(
        "arima",
        x,
        period=old.period if any(old.seasonal_order) else period(x),
        order=old.order,
        seasonal=old.seasonal_order,
        xreg=table if table.shape[1] else None,
        include_mean=old.include_mean,
        fixed=old.coef.to_numpy(),
        transform_pars=False,
        **options(given, "", method=_METHODS),
        **settings,
    )
    native = replace(
        native, **{k: getattr(old, k) for k in ("sigma2", "method", "include_drift", "xreg_names")}
    )
    if native.biasadj:
        fitted = transform(native.y, native.lambda_) - native.residuals
        native.fitted = untransform(fitted, native.lambda_, True, native.sigma2)
    known = {"var.coef": doubles(np.zeros((len(old.coef),) * 2))}
    known |= {"xreg": matrix(table, None, table.columns)} if table.shape[1] else {}
    return _record(native, estimate, x, xreg, **known)


@builtin("Arima", "forecast")
@parameters(
    "y order seasonal xreg include_mean include_drift include_constant lambda_ biasadj method model "
    "transform_pars fixed init n_cond optim_method optim_control"
)
def forecast_arima(**given: Any) -> Vector:
    x, model = univariate(given["y"]), given["model"]
    if given["lambda_"] is None and not is_null(model):
        given["lambda_"] = field(model, "lambda")
    if not is_null(given["lambda_"]):
        given["biasadj"] = given["lambda_"].attrs.get("biasadj", given["biasadj"])
    if not is_null(model):
        return _applied(x, model, given, box_cox(given))
    xreg, terms = regressors(given["xreg"]), options(given, "include_drift include_constant")
    return _record(*_of_order(x, given, xreg=xreg, **terms, **box_cox(given)), x, xreg, x=given["y"])


@builtin("arima", "stats")
@parameters(
    "x order seasonal xreg include_mean transform_pars fixed init method n_cond optim_method optim_control"
)
def stats_arima(**given: Any) -> Vector:
    """Unlike ``Arima``, it does not correct the variance for the degrees of freedom."""
    from pyfcstops.models._arima._filters import initial_covariance

    x, xreg = univariate(given["x"]), as_numeric_matrix(given["xreg"])
    if xreg is not None and not column_names(xreg):
        _warn(
            f"{where()}The coefficients of unnamed regressors are called xreg here. R names them by their code."
        )
    native, estimate = _of_order(x, given, xreg=regressors(xreg))
    if estimate.conditional:
        native.sigma2 = math.exp(2 * estimate.value)
    else:  # R leaves out the errors that only fix the starting level
        ar, ma, _, _ = native._parts()
        vague = initial_covariance(ar, ma, estimate.design.lost)
        start = replace(native, _state=np.zeros(len(vague)), _covariance=vague, _elapsed=0)
        variances = start._filtered(x.data, np.empty((len(x), 0)) if xreg is None else table_of(xreg))[1]
        native.sigma2 = float(np.nansum(native.residuals[variances < 1e4] ** 2)) / estimate.design.used
    fields = _fields(native, estimate, x) | dict.fromkeys(("aicc", "bic", "x", "fitted", "xreg"))
    return model_record("Arima", native, x, fields, ordered=8)


@builtin("auto.arima", "forecast")
@parameters(f"y {_SEARCH} parallel num_cores x")
def auto_arima(**given: Any) -> Vector:
    x, xreg = univariate(given["y"]), regressors(given["xreg"])
    given |= {name: None for name in "dD" if not is_null(given[name]) and gaps_of(given[name]).all()}
    choices = {
        "ic": "aicc aic bic",
        "test": "kpss adf pp",
        "seasonal_test": "seas ocsb hegy ch",
        "method": _METHODS,
    }
    settings = options(given, _SEARCH.replace(" xreg", ""), **choices)
    for name in {"test_args", "seasonal_test_args"} & settings.keys():
        settings[name] = {key.replace(".", "_"): value for key, value in dict(settings[name]).items()}
    native, estimate = _estimated("auto_arima", x, xreg=xreg, **settings)
    if len(estimate.design.names) and np.nanstd(estimate.design.z) > 1e6:
        _warn(
            f"{where()}On values this large R can reject a mean, drift or regressor, and choose another model. "
            "Then these numbers are not R's."
        )
    if native.include_drift and len(estimate.design.z) < len(x):
        _warn(
            f"{where()}After leading missing values, R shifts a forecast with drift. "
            "This one is not shifted, so it is not R's."
        )
    return _record(native, estimate, x, xreg)


@builtin("arimaorder", "forecast")
def arimaorder(object: Vector) -> Vector:
    if object.inherits("ar"):
        return named({"p": float(object.order), "d": 0, "q": 0})
    if object.inherits("fracdiff"):
        return named({"p": len(object.ar), "d": float(object.d), "q": len(object.ma)})
    if not object.inherits("Arima"):
        raise RError("object not of class Arima, ar or fracdiff")
    order = object.arma.data[[0, 5, 1, 2, 6, 3, 4]]
    size = 7 if order[6] > 1 and order[3:6].any() else 3
    return Vector("integer", order[:size], {"names": (*"pdqPDQ", "Frequency")[:size]})


def prediction(x: Vector, mean: np.ndarray, variance: np.ndarray, se_fit: Any = True) -> Vector:
    pred = along(x, mean, len(x))
    return r_list({"pred": pred, "se": along(x, np.sqrt(variance), len(x))}) if se_fit else pred


@method("predict", "Arima")
def predict(
    object: Vector, n_ahead: Any = 1, newxreg: Any = None, se_fit: Any = True, dots: Any = None
) -> Vector:
    """It stays on the Box-Cox scale, and a drift is one of its regressors."""
    native, h, newxreg = native_of(object), int(n_ahead), as_numeric_matrix(newxreg)
    ignore(dots)
    slopes = native._parts()[3][native.include_mean :]
    table = np.empty((1, 0)) if newxreg is None else table_of(newxreg)
    if table.shape[1] != len(slopes):
        raise RError("'xreg' and 'newxreg' have different numbers of columns")
    mean, variance, _ = native._moments(h, np.zeros((h, len(native.xreg_names))))
    if native.include_drift:
        mean = mean - slopes[0] * (native._elapsed + np.arange(1, h + 1))
    if native.include_mean and len(table) < h and newxreg is not None and newxreg.dim:
        raise Unsupported("`newxreg` needs a row for each step.")
    return prediction(object.attrs[".x"], (as_r(mean) + table @ slopes).data, variance, se_fit)
