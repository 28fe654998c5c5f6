"""Forecasts of a seasonally adjusted series, with the last seasons of its STL decomposition put back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Function, builtin, call, method
from pyfcstops.runtime._models._common import (
    Given,
    along,
    column_names,
    field,
    fits,
    flag,
    frequency,
    model_record,
    native_of,
    parameters,
    period,
    present,
    table_of,
    univariate,
)
from pyfcstops.runtime._models._forecast import horizon, levels_of, power_of
from pyfcstops.runtime._values import NULL, Vector, as_r, choice, is_null, numbers, text


def _parts(decomposition: Vector) -> tuple[Vector, np.ndarray, list[np.ndarray]]:
    """The adjusted series, the sum of the seasons, and the last cycle of each."""
    table = decomposition.get("time.series") if decomposition.kind == "list" else decomposition
    columns = dict(zip(map(str.lower, column_names(table) or ()), table_of(table).T, strict=True))
    seasons = {name[8:]: values for name, values in columns.items() if name.startswith("seasonal")}
    if not seasons:
        raise Unsupported("The series is too short for a season, and so for a forecast by STL.")
    cycles = [values[-int(float(m or frequency(table))) :] for m, values in seasons.items()]
    adjusted, total = columns["trend"] + columns["remainder"], np.sum(list(seasons.values()), axis=0)
    if "data" in columns and not np.allclose(columns["data"], adjusted + total, equal_nan=True):
        raise Unsupported(
            "mstl() with a lambda cannot be forecast here. Give the lambda to stlf() or stlm()."
        )
    return along(table, adjusted), total, cycles


def _decomposed(given: Given) -> tuple[Vector, Vector, float | None]:
    """The series, its decomposition on the Box-Cox scale, and the lambda."""
    from pyfcstops.models._inputs import prepare

    x = univariate(given["y"])
    if frequency(x) <= 1:
        raise RError("y is not a seasonal ts object")
    if len(x) <= 2 * min(x.attrs.get("msts", (frequency(x),))):
        raise RError("The series needs more than two seasons.")
    lambda_ = given["lambda_"]
    _, z, _, power = prepare(x.data, period(x), None if is_null(lambda_) else lambda_.tolist()[0])
    windows = {
        name: value for name, value in present(given, "s_window t_window robust").items() if len(value)
    }
    return x, call("mstl", along(x, z), **windows), power


def _usual_model(adjusted: Vector, how: str, given: Given) -> Vector:
    if how == "arima":
        return call("auto_arima", adjusted, *given["dots"], seasonal=False, **present(given, "xreg"))
    form = "ZZN" if given["etsmodel"] is None else text(given["etsmodel"])[:2] + "N"
    return call("ets", adjusted, *given["dots"], model=form, **present(given, "allow_multiplicative_trend"))


def _with_seasons(
    fc: Vector, x: Vector, total: np.ndarray, cycles: list[np.ndarray], power: float | None, biasadj: bool
) -> Vector:
    """A forecast of the adjusted series as one of `x`, which stays as it is."""
    from statistics import NormalDist

    from pyfcstops.models._inputs import untransform

    ahead = np.sum([np.resize(cycle, len(fc.mean)) for cycle in cycles], axis=0)
    limits = {name: old for name in ("lower", "upper") if (old := field(fc, name)) is not None}
    variance = np.nan
    if biasadj and limits:  # read off the widest interval
        widest = fc.level.data.argmax()
        width = (table_of(limits["upper"]) - table_of(limits["lower"]))[:, widest]
        variance = (width / (2 * NormalDist().inv_cdf(0.5 + fc.level.data[widest] / 200))) ** 2
    changed = {
        "mean": along(x, untransform(fc.mean.data + ahead, power, biasadj, variance), len(x)),
        "fitted": along(x, untransform(numbers(call("fitted", fc)) + total, power, False, np.nan)),
        "method": f"STL +  {text(fc.method)}",
        "x": x,
    }
    for name, old in limits.items():
        values = untransform(table_of(old) + ahead[:, None], power, False, np.nan)
        changed[name] = along(x, values, len(x), column_names(old))
    for name, value in (changed | ({} if power is None else {"lambda": power})).items():
        fc = fc.at[[name]].set(value)
    return fc


@method("forecast", "stl mstl")
@parameters(
    "object method etsmodel forecastfunction h level fan lambda_ biasadj xreg newxreg allow_multiplicative_trend dots"
)
def _forecast_decomposition(**given: Any) -> Vector:
    from pyfcstops.models._inputs import untransform

    adjusted, total, cycles = _parts(given["object"])
    how = choice(given["method"], ("ets", "arima", "naive", "rwdrift"))
    ahead = {"h": horizon(given["h"], 2 * frequency(adjusted)), "level": levels_of(given)}
    if is_null(given["xreg"]) != is_null(given["newxreg"]) or (how != "arima" and not is_null(given["xreg"])):
        raise RError("xreg and newxreg must both be supplied, and only to ARIMA models")
    if not is_null(given["newxreg"]) and len(table_of(given["newxreg"])) != ahead["h"]:
        raise RError("newxreg should have the same number of rows as the forecast horizon h")
    if isinstance(given["forecastfunction"], Function):
        fc = given["forecastfunction"](adjusted, *given["dots"], **ahead)
    elif how in ("naive", "rwdrift"):
        fc = call("rwf", adjusted, *given["dots"], drift=how == "rwdrift", **ahead)
    else:
        is_filled = how == "ets" and np.isnan(adjusted.data).any()
        model = _usual_model(call("na_interp", adjusted) if is_filled else adjusted, how, given)
        fc = call(
            "forecast", model, **ahead, **{} if is_null(given["newxreg"]) else {"xreg": given["newxreg"]}
        )
    power, biasadj = power_of(NULL, given)
    x = along(adjusted, untransform(adjusted.data + total, power, False, np.nan))
    residuals = along(x, adjusted.data - numbers(call("fitted", fc)))
    return _with_seasons(fc, x, total, cycles, power, biasadj).at[["residuals"]].set(residuals)


@builtin("stlf", "forecast")
@parameters("y h s_window t_window robust lambda_ biasadj x dots")
def stlf(**given: Any) -> Vector:
    _, decomposition, power = _decomposed(given)
    return call("forecast", decomposition, *given["dots"], lambda_=power, **present(given, "h biasadj"))


@builtin("stlm", "forecast")
@parameters(
    "y s_window t_window robust method modelfunction model etsmodel lambda_ biasadj xreg "
    "allow_multiplicative_trend x dots"
)
def stlm(**given: Any) -> Vector:
    from pyfcstops.models import StlmModel
    from pyfcstops.models._inputs import untransform

    earlier, how = given["model"], choice(given["method"], ("ets", "arima"))
    if not is_null(earlier) and is_null(given["lambda_"]):
        given["lambda_"] = earlier.get("lambda")
    x, decomposition, power = _decomposed(given)
    adjusted, total, cycles = _parts(decomposition)
    if not is_null(earlier) and earlier.model.inherits("ets"):
        model = call("ets", adjusted, *given["dots"], model=earlier.model, use_initial_values=True)
    elif not is_null(earlier):
        model = call("Arima", adjusted, *given["dots"], model=earlier.model, **present(given, "xreg"))
    elif isinstance(given["modelfunction"], Function):
        model = given["modelfunction"](adjusted, *given["dots"]).with_attrs({".is_local": None})
    elif how != "arima" and not is_null(given["xreg"]):
        raise RError("xreg arguments can only be used with ARIMA models")
    else:
        model = _usual_model(adjusted, how, given)
    inner, biasadj = native_of(model), flag(given["biasadj"])
    shared = "residuals sigma2 xreg_names loglik aic aicc bic hqic _coef _stderr"
    native = StlmModel(
        y=x.data,
        period=period(x),
        method=f"STL + {inner.method}",
        fitted=untransform(inner.fitted + total, power, biasadj, float(np.var(inner.residuals, ddof=1))),
        lambda_=power,
        biasadj=biasadj,
        model=replace(inner),
        seasons=cycles,
        **{name: getattr(inner, name) for name in shared.split()},
    )
    fields = {"stl": decomposition, "model": model, "x": x, "m": frequency(x), **fits(native, x)}
    return model_record("fc_model stlm", native, x, fields, ordered=2)


@method("forecast", "stlm")
@parameters("object h level fan lambda_ biasadj newxreg allow_multiplicative_trend dots")
def _forecast_stlm(**given: Any) -> Vector:
    model, xreg = given["object"], given["newxreg"]
    h = horizon(given["h"], 2 * float(model.m))
    if not is_null(xreg) and len(table_of(xreg)) != h:
        raise RError("newxreg should have the same number of rows as the forecast horizon h")
    future = {"xreg": xreg} if model.model.inherits("Arima") and not is_null(xreg) else {}
    fc = call("forecast", model.model, *given["dots"], h=h, level=as_r(levels_of(given)), **future)
    return _with_seasons(fc, model.x, *_parts(model.stl)[1:], *power_of(model, given))
