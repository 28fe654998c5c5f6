"""Auto- and cross-correlations. The lags of stats count in years, and those of forecast in steps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, call, hook
from pyfcstops.runtime._series._arguments import computed, values_of
from pyfcstops.runtime._series._ts import as_series, like, rows_of, tsp_of
from pyfcstops.runtime._series._windows import aligned, na_contiguous
from pyfcstops.runtime._text._layout import in_lines, number_cells
from pyfcstops.runtime._values import Vector, as_r, choice, gaps_of, is_null, numbers, record, text

_TYPES = ("correlation", "covariance", "partial")
_TITLES = dict(zip(_TYPES, ("Autocorrelations", "Autocovariances", "Partial autocorrelations"), strict=True))


@builtin("na.pass", "stats")
def na_pass(object: Any) -> Any:
    return object


@builtin("na.fail", "stats")
def na_fail(object: Any) -> Vector:
    if any(gaps_of(part).any() for part in (object.data if object.kind == "list" else [object])):
        raise RError("missing values in object")
    return object


def _prepared(x: Vector, lag_max: Any, na_action: Any, in_steps: bool, width: int = 1) -> tuple[Vector, int]:
    """The series after its `na_action`, and the last lag."""
    kept = (na_contiguous if in_steps else na_fail) if na_action is None else as_function(na_action)
    used = as_series(kept(x))
    if not is_null(lag_max):
        return used, int(min(float(lag_max), rows_of(used) - 1))
    if in_steps:
        return used, int(max(10 * math.log10(rows_of(x)), 2 * tsp_of(x)[2]))
    return used, math.floor(10 * (math.log10(rows_of(used)) - math.log10(width)))


def _result(found: pd.Series, kind: str, x: Vector, in_steps: bool, plot: Any, dots: Dots) -> Vector:
    shape, lags = (len(found), 1, 1), found.index.to_numpy() * (1.0 if in_steps else 1 / tsp_of(x)[2])
    fields = {
        "acf": found.to_numpy().reshape(shape),
        "type": kind,
        "n.used": rows_of(x),
        "lag": lags.reshape(shape),
    }
    made = record("acf", fields, native=found, series=x, in_steps=in_steps, ordered=4)
    if plot:
        call("plot", made, *dots)
    return made


def _register(acf_name: str, pacf_name: str, ccf_name: str, package: str) -> None:
    in_steps = package == "forecast"

    @builtin(acf_name, package, visible=False)
    def acf(
        x: Vector,
        lag_max: Any = None,
        type: Any = None,
        plot: Any = True,
        na_action: Any = None,
        demean: Any = True,
        *,
        dots: Dots,
    ) -> Vector:
        kind, (x, lags) = choice(type, _TYPES), _prepared(as_series(x), lag_max, na_action, in_steps)
        if kind == "partial":
            found = computed(stats.pacf, values_of(x), lags)
        else:
            found = computed(stats.acf, values_of(x), lags, kind, bool(demean))
        return _result(found, kind, x, in_steps, plot, dots)

    @builtin(pacf_name, package, visible=False)
    def pacf(
        x: Vector, lag_max: Any = None, plot: Any = True, na_action: Any = None, *, dots: Dots
    ) -> Vector:
        return acf(x, lag_max, as_r("partial"), plot, na_action, dots=dots)

    @builtin(ccf_name, package, visible=False)
    def ccf(
        x: Vector,
        y: Vector,
        lag_max: Any = None,
        type: Any = None,
        plot: Any = True,
        na_action: Any = None,
        *,
        dots: Dots,
    ) -> Vector:
        if any(len(side.dim or ()) == 2 for side in (x, y)):
            raise RError("univariate time series only")
        if not (pair := aligned([as_series(x), as_series(y)], union=False)):
            raise RError("non-intersecting series")
        if in_steps and is_null(lag_max):
            lag_max = as_r(max(10 * math.log10(rows_of(as_series(x))), 2 * tsp_of(x)[2]))
        both = like(pair[0], np.column_stack([values_of(side) for side in pair]))
        kind, (both, lags) = choice(type, _TYPES[:2]), _prepared(both, lag_max, na_action, in_steps, 2)
        first, second = both.data.reshape(2, -1)
        return _result(computed(stats.ccf, first, second, lags, kind), kind, both, in_steps, plot, dots)


_register("acf", "pacf", "ccf", "stats")
_register("Acf", "Pacf", "Ccf", "forecast")


@hook("[", "acf")
def _at_lags(x: Vector, indices: list[Vector | None]) -> Vector:
    """R picks by the value of the lag."""
    lags = x.get("lag").data.tolist()
    if (
        len(indices) != 1
        or indices[0] is None
        or indices[0].kind == "character"
        or not {*numbers(indices[0])} <= {*lags}
    ):
        raise Unsupported("Correlations can be picked only by lags that they have. Use `$acf`.")
    found = x.attrs[".native"].iloc[[lags.index(lag) for lag in numbers(indices[0])]]
    return _result(found, text(x.get("type")), x.attrs[".series"], x.attrs[".in_steps"], False, [])


@hook("plain", "acf")
def _by_lag(x: Vector) -> pd.Series:
    return x.attrs[".native"].copy()


@hook("show", "acf")
def _show(x: Vector) -> str:
    kind, values = text(x.get("type")), x.get("acf").data
    words = number_cells(values if kind == "covariance" else values.round(3), 3)
    return f"\n{_TITLES[kind]} of the series, by lag\n\n{in_lines(words, number_cells(x.get('lag').data, 3))}"
