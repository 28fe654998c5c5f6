"""Auto- and cross-correlations. The lags of stats count in years, and those of forecast in steps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, as_function, builtin, call, hook, method
from pyfcstops.runtime._series._arguments import computed, values_of
from pyfcstops.runtime._series._gaps import na_contiguous, na_fail
from pyfcstops.runtime._series._ts import as_series, columns_of, like, rows_of, tsp_of
from pyfcstops.runtime._series._windows import aligned
from pyfcstops.runtime._text._layout import in_lines, number_cells
from pyfcstops.runtime._values import Vector, as_r, choice, is_null, numbers, record, text

_TYPES = ("correlation", "covariance", "partial")
_TITLES = dict(zip(_TYPES, ("Autocorrelations", "Autocovariances", "Partial autocorrelations"), strict=True))


def _prepared(x: Vector, lag_max: Any, na_action: Any, in_steps: bool, width: int = 1) -> tuple[Vector, int]:
    """The series after its `na_action`, and the last lag."""
    kept = (na_contiguous if in_steps else na_fail) if na_action is None else as_function(na_action)
    used = as_series(kept(x))
    if not is_null(lag_max):
        return used, int(min(float(lag_max), rows_of(used) - 1))
    if in_steps:
        return used, int(max(10 * (math.log10(rows_of(x)) - math.log10(width)), 2 * tsp_of(x)[2]))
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


def _partial(covariances: np.ndarray) -> np.ndarray:
    """The last matrix of coefficients of each Yule-Walker autoregression."""
    lags, width = range(len(covariances)), covariances.shape[1]
    gram = np.block([[covariances[j - i] if j >= i else covariances[i - j].T for j in lags] for i in lags])
    if np.linalg.cond(gram / np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))) > 1e9:
        raise Unsupported("These series are too short or too alike for their partial correlations.")
    right = np.hstack(list(covariances[1:])).T
    sizes = range(width, len(gram), width)
    return np.array([np.linalg.solve(gram[:n, :n], right[:n])[-width:].T for n in sizes])


def _of_several(x: Vector, last: int, kind: str, in_steps: bool, plot: Any, dots: Dots) -> Vector:
    """By lag, later series and earlier series. Below the diagonal, R's lags are negative."""
    columns, plain_kind = numbers(x).reshape(-1, rows_of(x)), "covariance" if kind == "partial" else kind
    pairs = [[computed(stats.ccf, a, b, last, plain_kind).loc[0:] for b in columns] for a in columns]
    values = np.moveaxis(np.array(pairs), 2, 0)
    values, steps = (
        (_partial(values), np.arange(1, last + 1)) if kind == "partial" else (values, np.arange(last + 1))
    )
    signs = np.ones(values.shape[1:]) if in_steps else (1 - 2 * np.tri(len(columns), k=-1)) / tsp_of(x)[2]
    names = columns_of(x) or [f"Series {i + 1}" for i in range(len(columns))]
    labels = [a if a == b else f"{a} & {b}" for a in names for b in names]
    table = pd.DataFrame(values.reshape(len(steps), -1), pd.Index(steps, name="lag"), labels)
    fields = {"acf": values, "type": kind, "n.used": rows_of(x), "lag": np.multiply.outer(steps, signs)}
    made = record("acf_matrix acf", fields, native=table, series=x, in_steps=in_steps, ordered=4)
    if plot:
        call("plot", made, *dots)
    return made


@method("plot", "acf_matrix")
def _plot_pairs(x: Vector, dots: Dots) -> None:
    options = [each for each in dots if each.name != "main"]
    for label, found in x.attrs[".native"].items():
        titled = [*options, Named("main", as_r(label))]
        _result(found, text(x.get("type")), x.attrs[".series"], x.attrs[".in_steps"], True, titled)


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
        kind, x = choice(type, _TYPES), as_series(x)
        x, lags = _prepared(x, lag_max, na_action, in_steps, width := len(x) // rows_of(x))
        if width > 1:
            if not demean:
                raise Unsupported("The correlations of several series need `demean = TRUE`.")
            return _of_several(x, min(lags, rows_of(x) - 1), kind, in_steps, plot, dots)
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
    if len(indices) != 1 or indices[0] is None or indices[0].kind == "character" or x.inherits("acf_matrix"):
        raise Unsupported("Correlations can be picked only by the lags of one series. Use `$acf`.")
    lags, found = pd.Index(x.get("lag").data), x.attrs[".native"]
    found = found.reindex(pd.Series(found.index, lags).reindex(numbers(indices[0])))
    return _result(found, text(x.get("type")), x.attrs[".series"], x.attrs[".in_steps"], False, [])


@hook("plain", "acf")
def _by_lag(x: Vector) -> pd.Series:
    return x.attrs[".native"].copy()


@hook("show", "acf")
def _show(x: Vector) -> str:
    kind, values = text(x.get("type")), x.get("acf").data
    if x.inherits("acf_matrix"):
        return (
            f"\n{_TITLES[kind]} of the series, by lag in steps\n\n{x.attrs['.native'].round(3).to_string()}"
        )
    words = number_cells(values if kind == "covariance" else values.round(3), 3)
    return f"\n{_TITLES[kind]} of the series, by lag\n\n{in_lines(words, number_cells(x.get('lag').data, 3))}"
