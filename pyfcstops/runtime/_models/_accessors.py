"""What R's generics take from a model: fitted values, residuals, coefficients, criteria and summaries."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call, generic, hook, method
from pyfcstops.runtime._models._common import (
    MODELS,
    along,
    doubles,
    field,
    ignore,
    matrix,
    native_of,
    response,
    shaped_as,
    table_of,
)
from pyfcstops.runtime._values import (
    NULL,
    Vector,
    as_r,
    choice,
    data_frame,
    number_text,
    numbers,
    r_list,
    record,
    text,
)

generic("predict fitted residuals coef logLik vcov nobs simulate", "stats", first="object")
for _alias, _name in {"fitted.values": "fitted", "resid": "residuals", "coefficients": "coef"}.items():
    builtin(_alias, "stats")((lambda name: lambda dots: call(name, *dots))(_name))
builtin("getResponse", "forecast")(lambda object: response(object))


@method("predict", f"forecast ts {MODELS.partition(' ')[2].replace('HoltWinters StructTS ar ', '')}")
def _predict(dots: Dots) -> Vector:
    return call("forecast", *dots)


@method("fitted", f"{MODELS} forecast lm mlm")
def fitted(object: Vector, h: Any = 1, dots: Any = None) -> Vector:
    ignore(dots)
    if int(h) != 1 and object.inherits("Arima", "ets", "bats", "nnetar", "fracdiff"):
        return _fitted_ahead(object, int(h))
    ignore([Named("h", h)] * (int(h) != 1))
    found = field(object, "fitted", "fitted.values")
    return along(response(object), native_of(object).fitted) if found is None else found


def _fitted_ahead(model: Vector, h: int) -> Vector:
    """The forecasts of each value from `h` steps before."""
    native, x, xreg = native_of(model), model.attrs[".x"], field(model, "xreg")
    if model.inherits("ets"):
        ahead = [
            replace(native, state=state)._point_forecasts(h)[-1] for state in model.attrs[".states"][:-h]
        ]
        return doubles([np.nan] * (h - 1) + ahead)
    name = next((cls for cls in ("Arima", "bats", "nnetar") if model.inherits(cls)), None)
    if (
        name is None
        or (native.xreg_names and xreg is None)
        or (name == "Arima" and native.lambda_ is not None)
    ):
        raise Unsupported("fitted() has no `h` for this model.")
    table = table_of(xreg)[:, native.include_drift :] if native.xreg_names else None
    values = np.full(len(x), np.nan)
    for end in range(1, len(x) - h + 1):
        past, future = ({} if table is None else {"xreg": table[rows]} for rows in np.s_[:end, end : end + h])
        with suppress(RError):
            so_far = call(name, along(x, x.data[:end]), model=model, **past)
            adjusted = {"biasadj": True} if name == "bats" else {}
            values[end + h - 1] = call("forecast", so_far, h=h, **future, **adjusted).mean.data[-1]
    return shaped_as(fitted(model), x, values)


@method("residuals", f"{MODELS} forecast tslm")
def residuals(object: Vector, type: Any = None, h: Any = 1, dots: Any = None) -> Vector:
    ignore(dots)
    if not object.inherits(
        "Arima", "ets", "bats", "nnetar", "fracdiff", "spline_model", "stlm", "forecast", "tslm"
    ):
        ignore([Named("type", type)] * (type is not None))
        type = None
    if object.inherits("HoltWinters"):
        return object.x - object.fitted[:, 1]
    kind = choice(type, ("innovation", "response", "regression", "deviance"))
    if kind == "response":
        return response(object) - fitted(object, h)
    if kind == "regression":
        from pyfcstops.stats._boxcox import transform

        native, xreg = native_of(object, "Arima"), field(object, "xreg")
        if xreg is None and native.xreg_names:
            raise Unsupported('type="regression" needs a model from Arima().')
        terms = [
            np.ones((len(native.y), int(native.include_mean))),
            *([] if xreg is None else [table_of(xreg)]),
        ]
        errors = transform(native.y, native.lambda_) - np.hstack(terms) @ native._parts()[3]
        return along(object.attrs[".x"], errors)
    return field(object, "residuals", "resid", "errors")


@method("coef", "Arima ets HoltWinters StructTS ar forecast lm mlm summary.lm")
def coef(object: Vector, dots: Any = None) -> Vector:
    ignore(dots, but="complete")
    if object.inherits("ets"):
        return object.get("par")
    found = field(object, "coef", "coefficients")
    if object.inherits("ar"):
        raise Unsupported("coef() of an autoregression has no equivalent. Use `$ar`.")
    return NULL if found is None else found


@method("coef", "fracdiff")
def _coef_fractional(object: Vector, dots: Any = None) -> Vector:
    ignore(dots, but="complete")
    return call("unlist", r_list({name: object.get(name) for name in ("d", "ar", "ma")}))


@method("vcov", "Arima")
def vcov(object: Vector) -> Vector:
    return object.get("var.coef")


@method("nobs", "Arima ets")
def nobs(object: Vector) -> Any:
    return object.nobs if object.inherits("Arima") else len(object.x)


def likelihood(value: float, df: float, nobs: float | None) -> Vector:
    attrs = {"class": ("logLik",), "df": doubles([df]), "nobs": None if nobs is None else doubles([nobs])}
    return doubles([value], **attrs)


@method("logLik", "Arima ets")
def log_likelihood(object: Vector) -> Vector:
    if object.inherits("ets"):
        return likelihood(numbers(object.loglik).item(), len(object.par) + 1, len(object.x))
    value = math.nan if math.isnan(float(object.aic)) else float(object.loglik)
    return likelihood(value, object.mask.data.sum() + 1, float(object.nobs))


def _criterion(name: str, models: Dots, codes: Any, k: Any) -> Vector:
    """Of several models it is a table, whose rows are named by their code."""
    if not models:
        raise RError(f"{name}() needs a model")
    values = [x if x.inherits("logLik") else call("logLik", x) for _, x in models]
    df = np.array([float(value.attrs["df"]) for value in values])
    penalty = np.log([float(value.attrs["nobs"]) for value in values]) if k is None else float(k)
    criteria = doubles(-2 * np.array([float(value) for value in values]) + penalty * df)
    if len(models) == 1:
        return criteria
    if codes is None or len({*codes}) != len(models) or any(label == "object" for label, _ in models[1:]):
        raise Unsupported(f"{name}() of several models needs each as an argument of its own.")
    return data_frame({"df": as_r(df), name: criteria}, tuple(codes))


builtin("AIC", "stats")(lambda dots, k=2, deparsed=None: _criterion("AIC", dots, deparsed, k))
builtin("BIC", "stats")(lambda dots, deparsed=None: _criterion("BIC", dots, deparsed, None))
hook("show", "logLik")(lambda x: f"'log Lik.' {number_text(x.data[0], 7)} (df={int(x.attrs['df'])})")


def _estimates(model: Vector) -> tuple[tuple[str, ...], np.ndarray, np.ndarray, Any]:
    """The names, values and standard errors of the coefficients, and the distribution of their ratio."""
    from scipy import stats

    values, covariance = call("coef", model), call("vcov", model)
    rows = covariance.attrs.get("dimnames", ((),))[0]
    variances = dict(zip(rows, table_of(covariance).diagonal() if rows else (), strict=True))
    errors = np.sqrt([variances.get(name, np.nan) for name in values.names or ()])
    law = stats.t(float(model.get("df.residual"))) if model.inherits("lm") else stats.norm
    return values.names or (), values.data, errors, law


@builtin("confint", "stats")
def confint(object: Vector, parm: Any = None, level: Any = 0.95) -> Vector:
    names, values, errors, law = _estimates(object)
    tails = [(1 - float(level)) / 2, (1 + float(level)) / 2]
    digits = max(len(number_text(100 * tail, 3).partition(".")[2]) for tail in tails)
    labels = [f"{100 * tail:.{digits}f} %" for tail in tails]
    limits = matrix(values[:, None] + errors[:, None] * law.ppf(tails), names, labels)
    return limits if parm is None else call("extract", limits, parm, ..., drop=False)


def coefficient_table(model: Vector) -> Vector:
    names, values, errors, law = _estimates(model)
    letter, kept = "t" if model.inherits("lm") else "z", ~np.isnan(values)
    if not model.inherits("lm"):
        kept = model.mask.data == 1
    table = np.column_stack([values, errors, values / errors, 2 * law.sf(np.abs(values / errors))])
    labels = ("Estimate", "Std. Error", f"{letter} value", f"Pr(>|{letter}|)")
    return matrix(table[kept], np.array(names, object)[kept], labels)


builtin("coeftest", "lmtest")(lambda x: coefficient_table(x))
hook("plain", MODELS)(lambda x: x.attrs[".native"])


@hook("show", MODELS)
def _show(x: Vector) -> str:
    lines = x.attrs[".native"].summary().partition("\n\nTraining set error measures:")
    is_summary = x.attrs["class"][0].startswith("summary.")
    return "".join(lines) if is_summary else lines[0]


@method("summary", f"{MODELS} forecast")
def summary(object: Vector, dots: Any = None) -> Vector:
    ignore(dots)
    if own := next((cls for cls in ("Arima", "ets", "forecast") if object.inherits(cls)), None):
        return object.with_attrs({"class": (f"summary.{own}", *object.attrs["class"])})
    return record("summaryDefault.model", {}, model=object)


hook("show", "summaryDefault.model")(lambda x: x.attrs[".model"].attrs[".native"].summary())


@hook("show", "summary.forecast")
def _show_summary(x: Vector) -> str:
    table = x.with_attrs({"class": x.attrs["class"][1:]})
    return (
        f"\nForecast method: {text(x.method)}\n\nModel Information:\n{x.model!r}\n\n"
        f"Error measures:\n{call('accuracy', table)!r}\n\nForecasts:\n{table!r}"
    )
