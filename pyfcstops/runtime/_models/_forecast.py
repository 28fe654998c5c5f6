"""``forecast`` of the fitted models and of bare series, and the object that it makes."""

from __future__ import annotations

import math
from calendar import month_abbr
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin, call, generic, hook, method
from pyfcstops.runtime._models._common import (
    Given,
    RStream,
    along,
    as_numeric_matrix,
    column_names,
    doubles,
    field,
    fits,
    flag,
    frequency,
    ignore,
    native_of,
    parameters,
    present,
    refuse,
    regressors,
    response,
    table_of,
    univariate,
)
from pyfcstops.runtime._random._stream import lose
from pyfcstops.runtime._values import (
    Vector,
    as_r,
    data_frame,
    is_null,
    number_text,
    numbers,
    r_list,
    record,
    texts,
)

generic("forecast", "forecast", first="object")

_USUAL = "method model level mean lower upper x"
_OF_ETS = "model mean level x upper lower fitted method"
_PATHS = "simulate bootstrap innov npaths"
#: By class: the parameters of its method after ``h``, and the first fields of its forecast in R's order.
_METHODS = {
    "Arima": (f"level fan xreg {_PATHS} lambda_ biasadj", _USUAL),
    "ets": (f"level fan {_PATHS} PI lambda_ biasadj", _OF_ETS),
    "ar": (f"level fan {_PATHS} lambda_ biasadj", _USUAL),
    "fracdiff": (f"level fan {_PATHS} lambda_ biasadj", "x mean upper lower level method model"),
    "HoltWinters": ("level fan lambda_ biasadj", _USUAL),
    "StructTS": ("level fan lambda_ biasadj", _USUAL),
    "tbats": (f"level fan {_PATHS} biasadj", "model mean level x"),
    "bats": ("level fan biasadj", "model mean level x"),
    "nnetar": ("PI level fan xreg lambda_ bootstrap npaths innov", "x"),
    "mean_model": ("level fan lambda_ biasadj bootstrap npaths", "model method mean lower upper level x"),
    "rw_model": ("level fan simulate bootstrap npaths innov lambda_ biasadj", "method model"),
    "theta_model": ("level fan lambda_ biasadj", _OF_ETS),
    "croston_model": ("", "mean x fitted residuals method"),
    "spline_model": (f"level fan lambda_ biasadj {_PATHS}", "method level x"),
}
_TEN_STEPS = ("ar", "fracdiff", "mean_model", "rw_model", "croston_model", "spline_model")


def levels_of(given: Given) -> np.ndarray:
    if flag(given.get("fan")):
        return np.arange(51.0, 100, 3)
    if given.get("level") is None:
        return np.array([80.0, 95.0])
    if not len(level := numbers(given["level"])):
        raise Unsupported("`level` must have a value.")
    if level.min() < 0 or level.max() > 99.99:
        raise RError("Confidence limit out of range")
    return 100 * level if level.min() > 0 and level.max() < 1 else level


def horizon(h: Any, usual: float) -> int:
    steps = usual if h is None else float(h)
    if not steps >= 1:
        raise Unsupported(f"The horizon must be at least 1, not {steps:g}.")
    return int(steps)


def two_seasons(m: float) -> float:
    return 2 * m if m > 1 else 10


def power_of(model: Vector, given: Given) -> tuple[float | None, bool]:
    """The lambda by which a forecast is transformed back, and whether its mean is adjusted."""
    power = field(model, "lambda") if given.get("lambda_") is None else given["lambda_"]
    if is_null(power):
        return None, False
    remembered = not model.inherits("rw_model", "theta_model") and flag(power.attrs.get("biasadj"))
    return float(numbers(power).item()), flag(given.get("biasadj"), remembered)


def forecast_record(order: str, fields: Mapping[str, Any], classes: str = "forecast") -> Vector:
    """The fields that `order` names are in R's places, up to the first that is NULL."""
    places = [fields.get(name) is None for name in order.split()]
    ordered = {name: fields.get(name) for name in order.split()} | dict(fields)
    return record(classes, ordered, ordered=[*places, True].index(True))


def _usual_horizon(model: Vector, x: Vector) -> float:
    native = model.attrs[".native"]
    if model.inherits(*_TEN_STEPS):
        return 10
    if model.inherits("StructTS"):
        return 2 * frequency(x) if native._coef["epsilon"] > 1e-10 else 10
    if model.inherits("bats") and native.form.periods:
        return 2 * max(native.form.periods)
    m = model.get("arma").data[4] if model.inherits("Arima") else field(model, "m")
    return two_seasons(frequency(x) if m is None else float(m))


def _future_regressors(model: Vector, xreg: Any) -> np.ndarray | None:
    """R matches them by place, whatever their names."""
    names = model.attrs[".native"].xreg_names
    if is_null(xreg) or not (names or "drift" in model.attrs[".native"]._coef):
        if names:
            raise RError("No regressors provided")
        if not is_null(xreg):
            _warn(f"{where()}The model has no regressors, so `xreg` is ignored.")
        return None
    table = regressors(as_numeric_matrix(xreg) if model.inherits("nnetar") else xreg)
    if table is None or table.shape[1] != len(names):
        raise RError("Number of regressors does not match fitted model")
    return table.to_numpy()


def _randomness(model: Vector, given: Given, has_limits: bool) -> dict[str, Any]:
    """How the paths are drawn, where the intervals come from paths."""
    native = model.attrs[".native"]
    simulate, bootstrap = (flag(given.get(name)) and has_limits for name in ("simulate", "bootstrap"))
    npaths = (
        (1000 if model.inherits("nnetar") else 5000) if given.get("npaths") is None else int(given["npaths"])
    )
    settings = {"simulate": simulate, "bootstrap": bootstrap, "npaths": npaths}
    if model.inherits("ets"):
        least = -1 / math.sqrt(native.sigma2) if native.form.error == "M" and native.sigma2 else -np.inf
        return settings | {"seed": RStream(least), "npaths": npaths if has_limits else 2}
    if simulate or bootstrap or (has_limits and model.inherits("nnetar")):
        _warn(f"{where()}These intervals are not R's: they are simulated from other random numbers.")
        lose("simulated intervals")
    return settings


def _of_model(cls: str, given: Given) -> Vector:
    model, native = given["object"], native_of(given["object"])
    ignore(given["dots"], but=f"{_PATHS} PI" if cls == "theta_model" else "")
    refuse({"innov": given.get("innov")}, "innov")
    x, xreg = univariate(response(model)), _future_regressors(model, given.get("xreg"))
    h = horizon(given["h"], _usual_horizon(model, x)) if xreg is None else len(xreg)
    power, biasadj = power_of(model, given)
    level = np.sort(levels_of(given)) if cls in ("Arima", "ets") else levels_of(given)
    has_limits = cls != "croston_model" and flag(given.get("PI"), cls != "nnetar")
    probs = [*(0.5 - level / 200), *(0.5 + level / 200)] if has_limits or cls == "ets" else []
    drawing = _randomness(model, given, has_limits or biasadj)
    mean, limits, _ = replace(native, lambda_=power, biasadj=biasadj)._outlook(h, probs, xreg, **drawing)
    names = [f"Series {i + 1}" if cls == "theta_model" else f"{number_text(p)}%" for i, p in enumerate(level)]
    lower, upper = (along(x, half, len(x), names) if has_limits else None for half in np.hsplit(limits, 2))
    own = field(model, "method") if cls in ("ets", "nnetar") else None
    fields = {"method": native.method if own is None else own, "model": model, "mean": along(x, mean, len(x))}
    fields |= {"level": doubles(np.sort(level) if cls == "theta_model" else level) if has_limits else None}
    fields |= {"lower": lower, "upper": upper, "x": x} | _history(cls, model, x, power)
    fields["lambda"] = power if cls in ("rw_model", "mean_model", "nnetar") else None
    if model.inherits("bats") and "tsp" not in model.y.attrs:  # R gives these no times then
        for name in ("mean", "fitted", "residuals"):
            fields[name] = fields[name].with_attrs({"tsp": None, "class": None, "msts": None})
        for name in ("lower", "upper"):  # their columns count from 1
            fields[name] = along(model.y, table_of(fields[name]), 0, names)
    if cls == "croston_model":
        fields["model"] = r_list({"alpha": model.alpha})
    if cls == "spline_model":
        fields |= {"mean": along(x, mean[:, None], len(x), ["Series 1"]), "onestepf": model.onestepf}
    return forecast_record(_METHODS[cls][1], fields, "splineforecast " * (cls == "spline_model") + "forecast")


def _history(cls: str, model: Vector, x: Vector, power: float | None) -> dict[str, Vector]:
    """The fitted values and residuals that a forecast has, and its series where that is not `x`."""
    fields = fits(native := model.attrs[".native"], x)
    if cls in ("ets", "rw_model", "spline_model", "croston_model"):
        return {name: model.get(name) for name in fields}
    if cls in ("theta_model", "bats", "tbats"):  # these leave a plain vector as it is
        fields["x"] = response(model)
    if cls == "theta_model":
        fields["residuals"] = along(x, native.ses.residuals)
    if cls in ("ar", "HoltWinters", "StructTS") and power is not None:  # fitted to transformed values
        fields |= {"x": call("InvBoxCox", x, power), "fitted": call("InvBoxCox", fields["fitted"], power)}
        fields |= {"residuals": fields["x"] - fields["fitted"]} if cls == "HoltWinters" else {}
    return fields


def _register(cls: str, names: str) -> None:
    method("forecast", cls)(parameters(f"object h {names} dots")(lambda **given: _of_model(cls, given)))


for _cls, (_names, _) in _METHODS.items():
    _register(_cls, _names)


@method("forecast", "ts numeric")
@parameters("object h level fan robust lambda_ biasadj find_frequency allow_multiplicative_trend model dots")
def _of_series(**given: Any) -> Vector:
    y, dots = given["object"], given["dots"]
    if y.inherits("mts"):
        names = column_names(y) or ()
        each = {name: _of_series(**given | {"object": y[:, i]}) for i, name in enumerate(names, 1)}
        methods = Vector("character", [texts(one.method)[0] for one in each.values()], {"names": names})
        return record("mforecast", {"forecast": r_list(each), "method": methods}, ordered=2)
    y = univariate(y)
    if flag(given["find_frequency"]):
        y = call("ts", y.data, frequency=call("findfrequency", y))
    if flag(given["robust"]):
        y = call("tsclean", y, **present(given, "lambda_"))
    ahead = {"h": horizon(given["h"], two_seasons(frequency(y))), **present(given, "level fan")}
    if not is_null(model := given["model"]):
        model = model.get("model") if model.inherits("forecast") else model
        name = next((cls for cls in ("ets", "Arima", "tbats", "bats", "nnetar") if model.inherits(cls)), None)
        if name is None:
            raise RError("Unknown model class")
        return call("forecast", call(name, y, *dots, model=model), **ahead)
    if len(y) <= 3:
        return call("meanf", y, *dots, **ahead, **present(given, "lambda_ biasadj"))
    settings = present(given, "lambda_ biasadj allow_multiplicative_trend")
    if 13 <= frequency(y) < len(y) / 2:
        return call("stlf", y, *dots, **ahead, **settings)
    form = {"model": "ZZN"} if frequency(y) >= 13 else {}
    return call("forecast", call("ets", y, *dots, **form, **settings), **ahead)


@method("forecast", "forecast")
def _shortened(object: Vector, dots: Dots) -> Vector:
    given = {name: value for name, value in dots if name}
    if "level" in given and given["level"].tolist() != object.level.tolist():
        raise RError("Please set the level argument when the forecasts are first computed")
    if "h" in given:
        if (h := int(given["h"])) > len(object.mean):
            raise RError("Please select a longer horizon when the forecasts are first computed")
        for name in ("mean", "lower", "upper"):
            if (old := field(object, name)) is not None:
                values = table_of(old)[:h] if old.dim else old.data[:h]
                object = object.at[[name]].set(along(object.mean, values, 0, column_names(old)))
    return object


def _columns(x: Vector, labels: tuple[str, str, str]) -> dict[str, np.ndarray]:
    columns = {labels[0]: numbers(x.get("mean"))}
    lower, upper, level = (field(x, name) for name in ("lower", "upper", "level"))
    if not any(map(is_null, (lower, upper, level))):
        for i, percent in enumerate(map(number_text, level.data)):
            columns |= {
                labels[1] + percent: table_of(lower)[:, i],
                labels[2] + percent: table_of(upper)[:, i],
            }
    return columns


def _time_labels(mean: Vector) -> list[str]:
    start, _, f = mean.attrs.get("tsp", (1, 1, 1))
    times = start + np.arange(len(mean)) / f
    if f in (4, 12) and abs(start * f - round(start * f)) < 1e-5:
        places = [divmod(round(time * f), int(f)) for time in times]
        return [f"{month_abbr[i + 1]} {year}" if f == 12 else f"{year} Q{i + 1}" for year, i in places]
    if "tsp" not in mean.attrs:
        return [str(i + 1) for i in range(len(mean))]
    digits = 0 if np.abs(times - times.round()).max() < 1e-11 else max(round(math.log10(f) + 1), 2)
    return [str(label) for label in texts(call("format", times, nsmall=digits))]


@method("as.data.frame", "forecast")
def as_data_frame(x: Vector) -> Vector:
    return data_frame(_columns(x, ("Point Forecast", "Lo ", "Hi ")), tuple(_time_labels(x.get("mean"))))


@method("as.ts", "forecast")
def _as_ts(x: Vector) -> Vector:
    columns = _columns(x, ("Point Forecast", "Lo ", "Hi "))
    return along(x.get("mean"), np.column_stack(list(columns.values())), 0, columns)


@builtin("is.forecast", "forecast")
def is_forecast(x: Any) -> Vector:
    return as_r(isinstance(x, Vector) and x.inherits("forecast"))


hook("plain", "forecast")(lambda x: pd.DataFrame(_columns(x, ("mean", "lo", "hi"))))
hook("show", "forecast")(lambda x: repr(as_data_frame(x)))
hook("show", "mforecast")(
    lambda x: "\n\n".join(
        f"{name}\n{one!r}" for name, one in zip(x.forecast.names, x.forecast.data, strict=True)
    )
)
