"""Judging forecasts: accuracy, cross-validation over time, and tests of the residuals."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import as_function, builtin, call, generic, method
from pyfcstops.runtime._models._common import (
    MODELS,
    along,
    as_numeric_matrix,
    column_names,
    field,
    frequency,
    ignore,
    matrix,
    named,
    response,
    table_of,
    univariate,
)
from pyfcstops.runtime._models._serial import breusch_godfrey
from pyfcstops.runtime._values import Vector, choice, is_null, numbers, record, text

generic("accuracy", "forecast", first="object")


def _picked(test: Any, n: int) -> np.ndarray:
    places = np.arange(1, n + 1) if is_null(test) else numbers(test).astype(int)
    return places[(places >= 1) & (places <= n)] - 1


def _scale(history: Any, d: int, D: int) -> float | None:
    from pyfcstops.stats._accuracy import naive_scale

    if history is None:
        return None
    if "tsp" in history.attrs:
        return naive_scale(numbers(history), frequency(history), d, D)
    return float(np.nanmean(np.abs(numbers(history) - np.nanmean(numbers(history)))))


def _test_measures(object: Vector, x: Vector, test: Any, scale: float | None) -> dict[str, float]:
    from pyfcstops.stats._accuracy import error_measures

    if x.kind == "list" or len(x) != (x.dim or (len(x),))[0]:
        raise Unsupported("accuracy() takes the test set as one series or vector.")
    if (mean := field(object, "mean") if object.kind == "list" else object) is None:
        raise RError("Unknown list structure")
    if "tsp" in x.attrs and "tsp" in mean.attrs:
        (first, last, f), (start, end, g) = mean.attrs["tsp"], x.attrs["tsp"]
        span = {"start": max(first, start), "end": min(last, end)}
        if span["start"] > span["end"] + 1e-5 / f:
            raise RError("'start' cannot be after 'end'")
        if f != g:
            raise Unsupported("The forecast and the test set have different frequencies.")
        mean, x = (call("window", each, **span | {"start": min(span.values())}) for each in (mean, x))
    if len(mean) < len(x):
        raise RError("Not enough forecasts. Check that forecasts and test data match.")
    actual, forecast, rows = numbers(x), numbers(mean)[: len(x)], _picked(test, len(x))
    measures = error_measures(actual[rows], forecast[rows], scale)
    if "tsp" not in x.attrs or len(x) < 2:
        return {name: value for name, value in measures.items() if name != "ACF1"}
    later = rows[rows > 0]
    errors, changes = (
        (other[later] - actual[later]) / actual[later - 1] for other in (forecast, np.roll(actual, 1))
    )
    return measures | {"Theil's U": np.sqrt(np.nansum(errors**2) / np.nansum(changes**2))}


@method("accuracy", f"{MODELS.replace('HoltWinters StructTS ', '')} forecast lm ts numeric")
def accuracy(
    object: Vector, x: Any = None, test: Any = None, d: Any = None, D: Any = None, dots: Any = None
) -> Vector:
    """The test set, where there is one, decides whether MASE compares with the last value or the last season."""
    from pyfcstops.stats._accuracy import error_measures

    ignore(dots)
    history, rows = response(object), {}
    if history is not None and len(history.dim or ()) == 2 and history.dim[1] > 1:
        raise Unsupported("R would measure this forecast against several series. Fit each on its own.")
    if x is None and history is None:
        raise RError("Unable to compute forecast accuracy measures")
    m = frequency(history if x is None else x)
    orders = (int(m == 1), int(m > 1)) if is_null(d) and is_null(D) else (int(d), int(D))
    scale = _scale(history, *orders)
    if history is not None and (x is None or is_null(test)):
        fitted = field(object, "onestepf")
        fitted = call("fitted", object) if fitted is None else fitted
        if len(fitted) != len(history):
            raise Unsupported("The fitted values and the series differ in length.")
        places = _picked(test, len(history))
        rows["Training set"] = error_measures(numbers(history)[places], numbers(fitted)[places], scale)
        if "tsp" not in history.attrs:
            del rows["Training set"]["ACF1"]
    if x is not None:
        rows["Test set"] = _test_measures(object, x, test, scale)
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    return matrix([[row.get(name, np.nan) for name in names] for row in rows.values()], rows, names)


@builtin("tsCV", "forecast")
def ts_cv(
    y: Vector,
    forecastfunction: Any,
    h: Any = 1,
    window: Any = None,
    xreg: Any = None,
    initial: Any = 0,
    dots: Any = None,
) -> Vector:
    x, steps, function, xreg = univariate(y), int(h), as_function(forecastfunction), as_numeric_matrix(xreg)
    size, n = None if is_null(window) else int(window), len(x)
    if (first := (size or 1) + int(initial)) >= n:
        raise Unsupported("No origin is left. Lower `initial` or `window`.")
    if xreg is not None and len(table_of(xreg)) != n:
        raise RError("xreg must be of the same size as y")
    errors, actual = np.full((n, steps), np.nan), np.append(x.data, np.full(steps, np.nan))
    for end in range(first, n):
        start, given = 0 if size is None else end - size, {}
        if xreg is not None:
            table = np.pad(table_of(xreg), ((0, steps), (0, 0)), constant_values=np.nan)
            names = column_names(xreg) or [f"Series {i + 1}" for i in range(table.shape[1])]
            spans = {"xreg": (start, end), "newxreg": (end, end + steps)}
            given = {name: along(x, table[a:b], a, names) for name, (a, b) in spans.items()}
        try:
            with warnings.catch_warnings(action="ignore"):
                result = function(along(x, x.data[start:end], start), *dots, h=h, **given)
        except RError:
            continue
        mean = numbers(result.get("mean"))[:steps]
        errors[end - 1, : len(mean)] = actual[end : end + len(mean)] - mean
    x = x.with_attrs({"class": ("ts",)}, msts=None)
    return along(x, errors[:, 0]) if steps == 1 else along(x, errors, 0, [f"h={i + 1}" for i in range(steps)])


@builtin("checkresiduals", "forecast", visible=False)
def checkresiduals(
    object: Vector, lag: Any = None, test: Any = None, plot: Any = True, dots: Any = None
) -> Any:
    from scipy.special import chdtrc

    from pyfcstops.stats import ljung_box

    is_bare = object.kind != "list"
    residuals, label = object if is_bare else call("residuals", object), None
    if not is_bare:
        own = None if object.inherits("ar") else field(object, "method")
        label = getattr(object.attrs.get(".native"), "method", None) if own is None else text(own)
    if plot:
        call("plot", record("residual_check", {"residuals": residuals, "method": label}))
    if test is not None and test.kind == "logical" and not test:
        return None
    kind = "BG" if test is None and object.inherits("lm") else choice(test, ("LB", "BG"))
    model = field(object, "model") if object.inherits("forecast") else object
    if model is None:
        return None
    df = (
        len(model.get("coefficients"))
        if kind == "BG"
        else int(model.arma.data[:4].sum())
        if model.inherits("Arima")
        else 0
    )
    m = frequency(residuals)
    lags = max(df + 3, min(2 * m if m > 1 else 10, round(len(residuals) / 5))) if lag is None else float(lag)
    if kind == "BG":
        result, fields = breusch_godfrey(model.attrs[".regression"], lags)
    else:
        if lags <= df:
            raise Unsupported(f"The test needs a `lag` above the model's {df} degrees of freedom.")
        values = pd.Series(numbers(residuals)).interpolate(limit_area="inside").dropna()
        result = ljung_box(values, int(lags), df)
        result = replace(result, p_value=float(chdtrc(lags - df, result.statistic)))  # they may be fractional
        fields = {"statistic": named({"Q*": result.statistic}), "parameter": named({"df": lags - df})}
        fields |= {"p.value": result.p_value, "method": "Ljung-Box test"}
    made = record(
        "htest", fields | {"data.name": f"Residuals from {label}" if label else "Residuals"}, native=result
    )
    print(repr(made) + f"\nModel df: {df}.   Total lags used: {lags:g}\n" * (kind == "LB"))
    return made
