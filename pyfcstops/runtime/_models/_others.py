"""Autoregressions, structural models, ARFIMA, networks and bagging."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, as_function, builtin, call, method
from pyfcstops.runtime._models._arima import prediction
from pyfcstops.runtime._models._common import (
    Given,
    RStream,
    along,
    as_numeric_matrix,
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
    period,
    refuse,
    regressors,
    script_frames,
    shaped_as,
    univariate,
)
from pyfcstops.runtime._models._forecast import forecast_record, horizon, two_seasons
from pyfcstops.runtime._random._stream import index_below
from pyfcstops.runtime._values import Vector, as_r, choice, is_null, numbers, r_list

_AR_METHODS = {"yule-walker": "Yule-Walker", "yw": "Yule-Walker", "burg": "Burg", "ols": "Unconstrained LS"}
_NETWORK = "p P size repeats xreg lambda_ model subset scale_inputs parallel num_cores x dots decay maxit trace MaxNWts"
_OF_NNET = "weights Wts mask linout entropy softmax censored skip rang Hess abstol reltol decay maxit"
_ARMA_SEARCH = "max_p max_q max_order start_p start_q ic stepwise nmodels trace approximation"


def _autoregression(given: Given, how: str) -> Vector:
    refuse(given, "na_action")
    if how not in _AR_METHODS or (given["x"].dim or (1,))[1:] > (1,):
        raise Unsupported("ar() has only the methods of Yule-Walker, Burg and least squares, for one series.")
    native = fit("ar", x := univariate(given["x"]), method=how, **options(given, "aic order_max demean"))
    weights = doubles(native._weights.reshape((-1, 1, 1) if how == "ols" else -1))
    fields = {"order": native.order, "ar": weights, "var.pred": native.sigma2, "x.mean": native._coef["mean"]}
    fields |= {"x.intercept": native._coef.get("intercept"), "n.used": len(x), "method": _AR_METHODS[how]}
    fields |= {"resid": shaped_as(given["x"], x, native.residuals), "frequency": frequency(x)}
    is_local = any(frame.f_code.co_name != "<module>" for frame in script_frames())
    return model_record("ar", native, x, fields, ordered=4, is_local=is_local)


@builtin("ar", "stats")
@parameters("x aic order_max method na_action demean")
def ar(**given: Any) -> Vector:
    return _autoregression(given, choice(given["method"], ("yule-walker", "burg", "ols", "mle", "yw")))


def _register_ar(how: str) -> None:
    signed = parameters("x aic order_max na_action demean")(lambda **given: _autoregression(given, how))
    builtin(f"ar.{how}", "stats")(signed)


for _how in ("yw", "burg", "ols"):
    _register_ar(_how)


@method("predict", "ar")
def _predict_ar(
    object: Vector, newdata: Any = None, n_ahead: Any = 1, se_fit: Any = True, dots: Any = None
) -> Vector:
    ignore(dots)
    native, x = native_of(object), object.attrs[".x"] if newdata is None else univariate(newdata)
    native = replace(native, _recent=x.data[len(x) - native.order :] - native._coef["mean"])
    mean, variance, _ = native._moments(int(n_ahead), None)
    return prediction(x, mean, variance, se_fit)


@builtin("StructTS", "stats")
@parameters("x type init fixed")
def struct_ts(**given: Any) -> Vector:
    from pyfcstops.models._filtered import run_filter
    from pyfcstops.models._struct_ts import _VAGUE

    x = univariate(given["x"])
    native = fit("struct_ts", x, **options(given, "init fixed", type="level trend BSM"))
    size, rows = len(native._state), []
    belief = np.eye(1, size)[0] * x.data[0], np.full((size, size), _VAGUE * np.nanvar(x.data, ddof=1) / 100)
    for t in range(len(x)):
        belief = run_filter(native.y[t : t + 1], native._noise, native._error, *belief)[2:]
        rows.append(belief[0][:3])
    fields = {"coef": named(native._coef), "loglik": native.loglik, "data": x}
    fields["residuals"] = along(x, native.residuals / np.sqrt(native.sigma2))
    fields["fitted"] = along(x, np.array(rows), 0, ("level", "slope", "sea")[:size])
    return model_record("StructTS", native, x, fields, ordered=2)


@method("predict", "StructTS")
def _predict_structural(object: Vector, n_ahead: Any = 1, dots: Any = None) -> Vector:
    ignore(dots)
    return prediction(object.attrs[".x"], *native_of(object)._moments(int(n_ahead), None)[:2])


@builtin("arfima", "forecast")
@parameters(f"y drange estim model lambda_ biasadj xreg x {_ARMA_SEARCH}")
def arfima(**given: Any) -> Vector:
    refuse(given, "model xreg")
    x = univariate(given["y"])
    native = fit("arfima", x, **options(given, f"drange {_ARMA_SEARCH}", estim="mle ls"), **box_cox(given))
    coef = native.arma._coef
    ar, ma = (
        {k: sign * v for k, v in coef.items() if k.startswith(part)} for part, sign in (("ar", 1), ("ma", -1))
    )
    fields = {
        "d": native._coef["d"],
        "ar": named(ar),
        "ma": named(ma),
        **fits(native, x),
        "x": x,
    }
    return model_record("fc_model ARFIMA fracdiff", native, x, fields)


class _Weights(RStream):
    """nnet has each unit's bias before its inputs, and the weights of the output last."""

    size: int | None = None

    def uniform(self, low: float, high: float, shape: Any) -> Any:  # type: ignore[override]
        count = shape[1]
        size = self.size or next(k for k in range(1, count) if round(((count - 1) / k - 1) / 2) == k)
        width = (count - 1) // size - 1
        hidden = np.roll(np.arange(size * width).reshape(size, width), -1, axis=1)
        places = np.column_stack([hidden, size * width + 1 + np.arange(size)])
        return super().uniform(low, high, shape)[:, np.append(places, size * width)]


@builtin("nnetar", "forecast")
@parameters(f"y {_NETWORK}")
def nnetar(**given: Any) -> Vector:
    refuse(given, "subset")
    ignore(given["dots"], but=_OF_NNET)
    x, xreg = univariate(given["y"]), regressors(as_numeric_matrix(given["xreg"]))
    if is_null(given["model"]):
        settings = options(given, "p P size repeats lambda_ scale_inputs decay maxit")
        stream = _Weights()
        stream.size = settings.get("size")
        native = fit("nnetar", x, xreg=xreg, seed=stream, **settings)
        _warn(
            f"{where()}These numbers are near, but not R's: nnetar() starts from R's weights, and its training "
            "magnifies the rounding errors."
        )
    else:
        from pyfcstops.stats._boxcox import transform

        old = native_of(given["model"], "nnetar")
        reach, unknown = len(old._recent), np.full(len(old._recent), np.nan)
        if len(x) <= reach:
            raise RError(f"Series must be at least of length {reach + 1} to use fitted model")
        start = replace(old, y=x.data[:reach], fitted=unknown, residuals=unknown)
        start._recent = transform(start.y, old.lambda_)
        native = start._updated(x.data[reach:], None if xreg is None else xreg.to_numpy()[reach:])
    orders = [int(n) for n in native.method[5:].partition(")")[0].split(",")]
    fields = {"x": x, "m": round(period(x)), "p": orders[0], "P": orders[1] if len(orders) > 2 else 0}
    fields |= {"size": native.size, **fits(native, x), "lags": native.lags, "method": native.method}
    return model_record("fc_model nnetar", native, x, fields, ordered=4)


class _Blocks(RStream):
    """R draws the blocks of one series and then its offset, before it goes on to the next."""

    block: int

    def integers(self, low: int, high: int, shape: Any) -> Any:  # type: ignore[override]
        if shape[1] > 1:
            bounds = [high] * shape[1] + [self.block]
            self.drawn = np.array([index_below(n) for n in bounds * shape[0]], int).reshape(-1, len(bounds))
        return self.drawn[:, :-1] if shape[1] > 1 else self.drawn[:, -1:]


@builtin("bld.mbb.bootstrap", "forecast")
def bootstrapped(x: Vector, num: Any, block_size: Any = None) -> Vector:
    y, stream = univariate(x), _Blocks()
    usual = 2 * frequency(y) if 1 < frequency(y) < len(y) / 2 else min(8, len(y) // 2)
    stream.block = int(usual if is_null(block_size) else block_size)
    if not 1 < frequency(y) < len(y) / 2:
        _warn(
            f"{where()}Without a season, the trend that the bootstrap keeps is not R's at the ends, but near."
        )
    versions = fit("bootstrapped_series", y, num=int(num), block_size=stream.block, seed=stream)
    return r_list([x, *(shaped_as(x, y, v) for v in versions.T[1:])])


@builtin("baggedModel", "forecast")
def bagged_model(y: Vector, bootstrapped_series: Any = None, fn: Any = "ets", dots: Any = None) -> Vector:
    from pyfcstops.models import BaggedModel

    x = univariate(y)
    versions = bootstrapped(y, as_r(100)) if bootstrapped_series is None else bootstrapped_series
    members = [as_function(fn)(version, *dots) for version in versions.data]
    fitted = np.mean([numbers(call("fitted", member)) for member in members], axis=0)
    state = {
        "fitted": fitted,
        "residuals": x.data - fitted,
        "sigma2": float(np.nanvar(x.data - fitted, ddof=1)),
    }
    models = [native_of(member) for member in members]
    native = BaggedModel(y=x.data, period=period(x), method="baggedModel", models=models, **state)
    fields = {"y": x, "bootstrapped_series": versions, "models": r_list(members), **fits(native, x)}
    return model_record("fc_model baggedModel", native, x, fields | {"method": "baggedModel"})


@builtin("baggedETS", "forecast")
def bagged_ets(y: Vector, bootstrapped_series: Any = None, dots: Any = None) -> Vector:
    return bagged_model(y, bootstrapped_series, as_r("ets"), dots)


@method("forecast", "baggedModel")
def _forecast_bagged(object: Vector, h: Any = None, dots: Dots | None = None) -> Vector:
    """The limits are the range of the members' forecasts."""
    x = object.attrs[".x"]
    h = horizon(h, two_seasons(frequency(x)))
    means = [
        call(
            "forecast", member, *dots or (), h=h, **{"PI": False} if member.inherits("ets") else {}
        ).mean.data
        for member in object.models.data
    ]
    summaries: dict[str, Any] = {"mean": np.mean, "median": np.median, "lower": np.min, "upper": np.max}
    fields = {"model": object, "x": x, "method": object.method, **fits(native_of(object), x), "level": 100}
    fields |= {name: along(x, summary(means, axis=0), len(x)) for name, summary in summaries.items()}
    return forecast_record("model", fields | {"forecasts_boot": along(x, np.transpose(means), len(x))})


@method("simulate", "ets")
@parameters("object nsim seed future bootstrap innov")
def _simulate(**given: Any) -> Vector:
    refuse(given, "seed")
    native, x = native_of(given["object"]), given["object"].attrs[".x"]
    if not flag(given["future"], True):
        raise Unsupported("simulate() has only paths into the future.")
    h = len(x) if given["nsim"] is None else int(given["nsim"])
    is_drawn = is_null(given["innov"])
    shocks = (
        native._shocks(h, 1, flag(given["bootstrap"]), RStream())
        if is_drawn
        else numbers(given["innov"])[:, None]
    )
    path = native._paths(shocks.clip(min=-1 if native.form.error == "M" else -np.inf), None)
    return along(x, native._to_data_scale(path[:, 0]), len(x))
