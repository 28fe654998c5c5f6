"""Exponential smoothing: ETS and its classical forms, Holt-Winters, BATS and TBATS."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, call, method
from pyfcstops.runtime._models._common import (
    Given,
    along,
    box_cox,
    doubles,
    fit,
    fits,
    flag,
    frequency,
    ignore,
    model_record,
    named,
    native_of,
    options,
    parameters,
    present,
    shaped_as,
    univariate,
)
from pyfcstops.runtime._values import Vector, choice, is_null

_WEIGHTS = ("alpha", "beta", "gamma", "phi")
_ETS = (
    "damped alpha beta gamma phi additive_only lambda_ biasadj lower upper opt_crit nmse bounds ic restrict "
    "allow_multiplicative_trend use_initial_values"
)
_BATS = (
    "use_box_cox use_trend use_damped_trend seasonal_periods use_arma_errors use_parallel num_cores "
    "bc_lower bc_upper"
)


def _states(native: Any, z: np.ndarray) -> tuple[list[np.ndarray], dict[str, np.ndarray]]:
    """Before the first value and after each, by time and by name. R counts the seasons back from the latest."""
    from pyfcstops.models._ets._form import Estimate

    rows = [native.initial_state]
    for t in range(len(z)):
        rows.append(Estimate(native.form, native.smoothing, rows[-1]).run(z[t : t + 1]).state)
    level, growth, *seasons = np.transpose(rows)
    columns = {"l": level} | ({"b": growth} if native.form.trend != "N" else {})
    return rows, columns | {f"s{i}": s for i, s in enumerate(seasons[::-1], 1) if native.form.season != "N"}


def _ets_record(native: Any, x: Vector, fixed: dict[str, float]) -> Vector:
    from pyfcstops.stats._boxcox import transform

    z, form, is_short = transform(native.y, native.lambda_), native.form, math.isnan(native.aic)
    errors = z - (z / (1 + native.residuals) if form.error == "M" else z - native.residuals)
    m = round(native.period) if abs(native.period - round(native.period)) <= 1e-4 else 1
    m = 1 if is_short and form.season == "N" else m
    fields = {name: None if is_short else getattr(native, name) for name in ("loglik", "aic", "bic", "aicc")}
    fields |= {"mse": None if is_short else np.nansum(errors**2) / len(z), **fits(native, x)}
    fields |= {"residuals": along(x, errors), "SSE": np.nansum(errors**2)} if is_short else {}
    rows, states = _states(native, z)
    if not is_short or form.season == "N":
        free = {name: value for name, value in native._coef.items() if is_short or name not in fixed}
        fields["states"] = along(
            x.with_attrs({"class": ("ts",)}, msts=None), np.transpose([*states.values()]), -1, states
        )
        fields["par"] = named(free if is_short else free | fixed)
        fields["initstate"] = named({name: values[0] for name, values in states.items()})
    parts = [form.error, form.trend, form.season, str(form.damped).upper()]
    fields |= {"m": m, "method": native.method, "components": parts, "sigma2": native.sigma2, "x": x}
    return model_record("fc_model ets", native, x, fields, states=rows, ordered=0 if is_short else 5)


def _fixed(given: Given) -> dict[str, float]:
    """Takes away the weights that are NA, which are estimated."""
    weights = {name: float(given[name]) for name in _WEIGHTS if not is_null(given.get(name))}
    given |= {name: None for name, value in weights.items() if math.isnan(value)}
    return {name: value for name, value in weights.items() if not math.isnan(value)}


@builtin("ets", "forecast")
@parameters(f"y model {_ETS}")
def ets(**given: Any) -> Vector:
    x, model, fixed = univariate(given["y"]), given["model"], _fixed(given)
    choices = {"opt_crit": "lik amse mse sigma mae", "bounds": "both usual admissible", "ic": "aicc aic bic"}
    settings = options(given, f"model {_ETS}", **choices)
    if len(x) == 1 and isinstance(form := settings.get("model"), str) and form[1:2] in ("A", "M"):
        raise RError("A trend needs two values.")
    if not is_null(model) and model.kind == "list":
        earlier = native_of(model, "ets")
        fixed = {name: earlier._coef[name] for name in _WEIGHTS if name in earlier._coef}
        if flag(given["use_initial_values"]):
            fixed = dict(zip(model.par.names, model.par.data, strict=True))
    return _ets_record(fit("ets", x, **settings), x, fixed)


def _classical(name: str, given: Given, usual: float = 10, **choices: str) -> Vector:
    x, fixed = univariate(given["y"]), _fixed(given)
    settings = options(given, f"damped exponential {' '.join(_WEIGHTS)}", initial="optimal simple", **choices)
    native = fit(name, x, **settings, **box_cox(given))
    if name == "hw" and native.form.season == "N":
        raise RError("There are too few values for a seasonal component.")
    return call(
        "forecast",
        _ets_record(native, x, fixed),
        *given["dots"],
        **{"h": usual} | present(given, "h level fan"),
    )


@builtin("ses", "forecast")
@parameters("y h level fan initial alpha lambda_ biasadj x dots")
def ses(**given: Any) -> Vector:
    return _classical("ses", given)


@builtin("holt", "forecast")
@parameters("y h damped level fan initial exponential alpha beta phi lambda_ biasadj x dots")
def holt(**given: Any) -> Vector:
    return _classical("holt", given)


@builtin("hw", "forecast")
@parameters("y h seasonal damped level fan initial exponential alpha beta gamma phi lambda_ biasadj x dots")
def hw(**given: Any) -> Vector:
    return _classical("hw", given, 2 * frequency(given["y"]), seasonal="additive multiplicative")


def _holt_winters_states(native: Any, settings: dict[str, Any]) -> tuple[int, dict[str, np.ndarray]]:
    """The first time that is fitted, and from there on the one-step forecasts with their parts."""
    from pyfcstops.models import _holt_winters as recursion

    has_slope, has_season = (name in native._coef for name in ("beta", "gamma"))
    first, state = (
        recursion._seasonal_start(
            native.y, native.period, settings["seasonal"], settings.get("start_periods", 2)
        )
        if has_season
        else recursion._plain_start(native.y, has_slope)
    )
    slope = settings.get("b_start") if has_slope else 0
    recursion._take_given_states(state, settings.get("l_start"), slope, settings.get("s_start"))
    rows = []
    for t in range(first, len(native.y)):
        rows.append(state[:3])
        state = recursion._smoothed(
            native.y[t : t + 1], np.zeros(1), native._weights, state, native.multiplicative
        )[1]
    parts = zip(("level", "trend", "season"), np.transpose(rows), (True, has_slope, has_season), strict=True)
    return first, {"xhat": native.fitted[first:]} | {
        name: values for name, values, is_used in parts if is_used
    }


@builtin("HoltWinters", "stats")
@parameters("x alpha beta gamma seasonal start_periods l_start b_start s_start optim_start")
def holt_winters(**given: Any) -> Vector:
    x, seasonal = univariate(given["x"]), choice(given["seasonal"], ("additive", "multiplicative"))
    settings = options(given, "alpha beta gamma start_periods l_start b_start s_start") | {
        "seasonal": seasonal
    }
    settings |= {name: 1.0 for name in _WEIGHTS if settings.get(name) is True}
    if not is_null(start := given["optim_start"]):
        weights = dict(zip(start.names or (), start.data, strict=False))
        settings["optim_start"] = [weights.get(name, 0.1) for name in _WEIGHTS[:3]]
    if settings.get("gamma") is not False and frequency(x) < 2:
        raise RError("time series has no or less than 2 periods")
    if settings.get("gamma") is not False and frequency(x) % 1:
        raise Unsupported("HoltWinters() needs a whole frequency. R mixes up the seasons of any other.")
    if np.isnan(x.data).any():
        raise Unsupported("HoltWinters() takes no missing values.")
    native = fit("holt_winters", x, **settings)
    first, columns = _holt_winters_states(native, settings)
    free = [name for name in _WEIGHTS[:3] if name not in settings]
    fields = {"fitted": along(x, np.transpose([*columns.values()]), first, columns), "x": x}
    for name in _WEIGHTS[:3]:
        names = (name,) if len(free) > 1 else None
        fields[name] = doubles([native._coef[name]], names=names) if name in free else given[name]
    fields["coefficients"] = named(
        {name: value for name, value in native._coef.items() if name not in _WEIGHTS}
    )
    summary = {"seasonal": seasonal, "SSE": np.nansum(native.residuals**2)}
    return model_record("HoltWinters", native, x, fields | summary, ordered=8)


@method("predict", "HoltWinters")
def _predict(
    object: Vector, n_ahead: Any = 1, prediction_interval: Any = False, level: Any = 0.95, dots: Any = None
) -> Vector:
    ignore(dots)
    x, tail = object.attrs[".x"], (1 - float(level)) / 2
    mean, limits, _ = native_of(object)._outlook(
        int(n_ahead), [1 - tail, tail] if prediction_interval else []
    )
    return along(x, np.column_stack([mean, limits]), len(x), ("fit", "upr", "lwr")[: 1 + limits.shape[1]])


def _bats_applied(old: Any, x: Vector) -> Any:
    """Another series under the parameters and the first state of a model."""
    from pyfcstops.models._inputs import untransform
    from pyfcstops.stats._boxcox import transform

    if old.biasadj and old.lambda_ is not None:
        raise Unsupported("A model with `biasadj` cannot be applied to another series.")
    forecasts, state = old._run(old._seed, z := transform(x.data, old.lambda_))
    fitted, errors = untransform(forecasts, old.lambda_, False, np.nan), z - forecasts
    return replace(old, y=x.data, fitted=fitted, residuals=errors, sigma2=np.mean(errors**2), _state=state)


def _bats(name: str, given: Given) -> Vector:
    from pyfcstops.stats._boxcox import transform

    x = univariate(given["y"])
    if np.isnan(x.data).any():
        raise Unsupported(
            f"With missing values, R's {name}() forecasts from the longest stretch. Fill them first."
        )
    periods = x.attrs.get("msts", (max(frequency(x), 1),))
    if "tsp" not in given["y"].attrs and not is_null(given["seasonal_periods"]):
        x = call("msts", x.data, seasonal_periods=given["seasonal_periods"])
    if is_null(earlier := given["model"]):
        native = fit(name, x, period=list(periods), **options(given, f"{_BATS} biasadj"))
    else:
        native = _bats_applied(native_of(earlier, "bats"), x)
    form, coef, y = native.form, native._coef, given["y"] if is_null(earlier) else x

    def starting(prefix: str) -> Vector | None:
        values = [value for key, value in coef.items() if key.startswith(prefix)]
        return doubles(values) if values else None

    fields = {"alpha": coef["alpha"], "beta": starting("beta")}
    fields["damping.parameter"] = coef.get("phi", 1) if form.trend else None
    gammas = {"gamma.one": "gamma1_", "gamma.two": "gamma2_"} if form.harmonics else {"gamma": "gamma_"}
    fields |= {f"{label}.values": starting(prefix) for label, prefix in gammas.items()}
    fields |= {f"{part}.coefficients": starting(part) for part in ("ar", "ma")}
    z = transform(native.y, native.lambda_)
    jacobian = 0 if native.lambda_ is None else 2 * (native.lambda_ - 1) * np.log(native.y).sum()
    fields["likelihood"] = len(z) * np.log(np.sum(native.residuals**2)) - jacobian
    fields |= {"variance": native.sigma2, "AIC": native.aic, "fitted.values": shaped_as(y, x, native.fitted)}
    fields |= {"errors": shaped_as(y, x, native.residuals), "seasonal.periods": list(form.periods) or None}
    fields |= {"k.vector": list(form.harmonics) or None, "y": y}
    fields |= {} if is_null(earlier) else {"likelihood": earlier.likelihood}
    return model_record("fc_model tbats bats" if form.harmonics else "fc_model bats", native, x, fields)


@builtin("tbats", "forecast")
@parameters(f"y {_BATS} biasadj model")
def tbats(**given: Any) -> Vector:
    return _bats("tbats", given)


@builtin("bats", "forecast")
@parameters(f"y {_BATS} biasadj model")
def bats(**given: Any) -> Vector:
    return _bats("bats", given)


@builtin("tbats.components", "forecast")
def tbats_components(x: Vector) -> Vector:
    table = native_of(x, "bats").components()
    return along(x.attrs[".x"].with_attrs({"class": ("ts",)}, msts=None), table.to_numpy(), 0, table.columns)
