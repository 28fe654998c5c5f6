"""Decompositions of a series, and their components."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, builtin, call, generic, hook, lenient, method
from pyfcstops.runtime._series._arguments import computed, power_of, values_of
from pyfcstops.runtime._series._gaps import na_omit
from pyfcstops.runtime._series._ts import (
    as_series,
    columns_of,
    cycle,
    like,
    periods_of,
    series,
    tsp_of,
)
from pyfcstops.runtime._text._layout import shown
from pyfcstops.runtime._values import Vector, as_r, choice, is_null, number_text, plain, r_list, record

generic("seasadj seasonal trendcycle remainder", "forecast", first="object")


@builtin("decompose", "stats")
def decompose(x: Vector, type: Any = None, filter: Any = None) -> Vector:
    if not is_null(filter):
        raise Unsupported("decompose() has an equivalent only for its own `filter`.")
    kind, (start, _, period) = choice(type, ("additive", "multiplicative")), tsp_of(x)
    values = values_of(x)
    if period <= 1 or len(na_omit(x)) < 2 * period:
        raise RError("time series has no or less than 2 periods")
    parts = computed(stats.decompose, values, period, kind)
    # With a fractional period, R's repeated figure ends before the series does.
    parts.loc[int(period) * (int(len(values) // period) + 1) :, ["seasonal", "random"]] = np.nan
    fields = {"x": x, **{str(name): series(parts[name].to_numpy(), start, period) for name in parts}}
    if len(x.dim or ()) == 2:
        fields["trend"] = series(parts[["trend"]].to_numpy(), start, period)
        fields["random"] = series(parts[["random"]].to_numpy(), start, period, ["x - seasonal"])
    fields |= {"figure": as_r(parts["seasonal"].to_numpy()[: int(period)]), "type": as_r(kind)}
    return record("decomposed.ts", fields, native=parts, series=x, ordered=6)


def _window(value: Vector) -> Any:
    return choice(value, ["periodic"]) if value.kind == "character" else plain(value)


@builtin("stl", "stats")
def stl(
    x: Vector,
    s_window: Vector,
    s_degree: Any = None,
    t_window: Any = None,
    t_degree: Any = None,
    l_window: Any = None,
    l_degree: Any = None,
    s_jump: Any = None,
    t_jump: Any = None,
    l_jump: Any = None,
    robust: Any = False,
    inner: Any = None,
    outer: Any = None,
    na_action: Any = None,
) -> Vector:
    given = dict(locals())
    names = (*(f"{of}_{what}" for of in "stl" for what in ("window", "degree", "jump")), "inner", "outer")
    options: dict[str, Any] = {name: int(given[name]) for name in names[1:] if not is_null(given[name])}
    x = as_series(x) if na_action is None else na_action(as_series(x))
    start, _, period = tsp_of(x)
    if len(x.dim or ()) == 2:
        raise RError("only univariate series are allowed")
    if np.isnan(values := values_of(x)).any():
        raise RError("missing values in object")
    if period < 2 or len(values) <= 2 * period:
        raise RError("series is not periodic or has less than two periods")
    window = _window(s_window)
    if is_uneven := window == "periodic" and not period.is_integer():
        window, options["s_degree"] = 10 * len(values) + 1, 0
    parts = computed(stats.stl, values, period, window, robust=bool(robust), **options)
    if is_uneven:  # R averages by the fractional seasons, then picks the averages by their whole parts
        means = parts["seasonal"].groupby([float(number_text(each)) for each in cycle(x).data]).mean()
        parts["seasonal"] = means.to_numpy()[cycle(x).data.astype(int) - 1]
        parts["remainder"] = values - parts["seasonal"] - parts["trend"]
    columns = ["seasonal", "trend", "remainder"]
    table = series(parts[columns].to_numpy(), start, period, columns)
    return record(
        "stl", {"time.series": table, "weights": parts["weights"]}, native=parts, series=x, ordered=2
    )


@builtin("mstl", "forecast")
def mstl(x: Vector, lambda_: Any = None, *, dots: Dots, iterate: Any = 2, s_window: Any = None) -> Vector:
    if any(name is None for name, _ in dots):
        raise Unsupported("mstl() needs the names of its arguments after `lambda`.")
    values, power = values_of(x), power_of(lambda_, x)
    options = {str(name): plain(value) for name, value in dots}
    windows = None if s_window is None else _window(s_window)
    if windows == "periodic" and (np.array(periods_of(x)) % 1).any():
        raise Unsupported('A "periodic" season of mstl() needs whole periods.')
    parts = computed(stats.mstl, values, periods_of(x), power, max(int(iterate), 1), windows, **options)
    made = like(x, parts.to_numpy(), columns=list(parts.columns))
    classes = ("mstl", *["msts"] * made.inherits("msts"), "mts", "ts", "matrix")
    return made.with_attrs(
        {"class": classes, ".series": as_series(x), "lambda": None if power is None else as_r(power)}
    )


@hook("plain", "stl decomposed.ts")
def _parts(x: Vector) -> pd.DataFrame:
    return x.attrs[".native"].copy()


@hook("plain", "mstl")
def _columns(x: Vector) -> pd.DataFrame:
    return pd.DataFrame(np.asarray(x), columns=columns_of(x))


@hook("show", "stl")
def _show_stl(x: Vector) -> str:
    return f"Components\n{shown(x.get('time.series'))}"


@hook("show", "decomposed.ts")
def _show_fields(x: Vector) -> str:
    return shown(r_list(dict(zip(x.names or (), x.data, strict=True))))


@method("summary", "stl")
def _summary(object: Vector) -> Any:
    return call("summary", object.get("time.series"))


def _component(object: Vector, *starts: str) -> Vector:
    if object.inherits("decomposed.ts"):
        return object.get(starts[-1])
    table = object.get("time.series") if object.inherits("stl") else object
    return table[:, [name for name in columns_of(table) or () if name.lower().startswith(starts)]]


_DECOMPOSITIONS = "stl mstl decomposed.ts"
method("seasonal", _DECOMPOSITIONS)(lambda object: _component(object, "seasonal"))
method("trendcycle", _DECOMPOSITIONS)(lambda object: _component(object, "trend"))
method("remainder", _DECOMPOSITIONS)(lambda object: _component(object, "remainder", "random"))


@method("seasadj", _DECOMPOSITIONS)
@lenient
def seasadj(object: Vector) -> Vector:
    if not object.inherits("decomposed.ts"):
        return _component(object, "trend") + _component(object, "remainder")
    x, season = object.get("x"), object.get("seasonal")
    return x - season if plain(object.get("type")) == "additive" else x / season


@builtin("sindexf", "forecast")
def sindexf(object: Vector, h: Vector) -> Vector:
    """The last season, repeated."""
    if not object.inherits("stl", "decomposed.ts"):
        raise RError("Object of unknown class")
    season = _component(object, "seasonal")
    _, end, period = tsp_of(season)
    if not period.is_integer():
        raise Unsupported("sindexf() needs a whole period.")
    return series(np.resize(season.data[-int(period) :], int(h)), end + 1 / period, period)
