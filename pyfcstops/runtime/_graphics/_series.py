"""Plots of forecasts, models, decompositions, correlations and seasons."""

from __future__ import annotations

import calendar
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops._plots import _canvas
from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import where
from pyfcstops.runtime._functions import call
from pyfcstops.runtime._graphics._base import stacked
from pyfcstops.runtime._graphics._calls import Options, Painter, drawing
from pyfcstops.runtime._graphics._colours import colours
from pyfcstops.runtime._graphics._devices import adopt, current_axes, make_room, new_axes, panels
from pyfcstops.runtime._graphics._distributions import bandwidth, normal_scores, smoothed
from pyfcstops.runtime._graphics._marks import (
    columns,
    dashes,
    label,
    name_ticks,
    nth,
    place,
    stroke,
    times,
    trace,
)
from pyfcstops.runtime._values import NULL, Vector, as_r, choice, numbers, text, texts

#: By class, for `autoplot`, each with the arguments that it takes by position.
PAINTERS: dict[str, tuple[Painter, str]] = {}


def _plots(classes: str, formals: str = "x") -> Any:
    def register(painter: Painter) -> Painter:
        PAINTERS.update(dict.fromkeys(classes.split(), (painter, formals)))
        return drawing("plot", formals, classes=classes, has_value="forecast" in classes)(painter)

    return register


def _field(x: Vector, name: str) -> Vector:
    return x.get(name) if name in (x.names or ()) else NULL


def _method(x: Vector) -> str:
    return _canvas.text(" ".join(map(str, texts(_field(x, "method"))[:1])))


def _over_time(axes: Any, x: Vector, **style: Any) -> None:
    _canvas.line(axes, times(x), place(x), **{"color": _canvas.DATA} | style)


def future(x: Vector) -> np.ndarray:
    mean = x.get("mean")
    return times(mean) + (0 if "tsp" in mean.attrs else len(_field(x, "x")))


def intervals(axes: Any, x: Vector, tint: Any = None) -> None:
    if len(_field(x, "lower")):
        lower, upper = (numbers(x.get(side)).reshape(-1, len(x.get("mean"))) for side in ("lower", "upper"))
        levels = numbers(x.get("level"))
        _canvas.bands(
            axes, future(x), {f"{levels[i]:g}%": (lower[i], upper[i]) for i in np.argsort(-levels)}, tint
        )


def _forecast(axes: Any, x: Vector, options: Options) -> None:
    if len(past := _field(x, "x")):
        past = past[:, x.get("series")] if len(past) > len(times(past)) else past
        first = max(len(past) - options("include", int, len(past)), 0)
        trace(axes, times(past)[first:], place(past)[first:], options, "l")
    if options("PI", bool, True):
        intervals(axes, x)
    style = {
        "color": nth(options, "fcol", colours, 0, _canvas.FORECAST),
        "linewidth": options("flwd", float, 1.5),
    }
    _canvas.line(
        axes, future(x), place(x.get("mean")), linestyle=nth(options, "flty", dashes, 0, "-"), **style
    )


@_plots("forecast", "x include PI")
def forecast(options: Options) -> None:
    _forecast(axes := new_axes(), x := options["x"], options)
    label(axes, options, f"Forecasts from {_method(x)}")


@_plots("mforecast")
def mforecast(options: Options) -> None:
    parts = columns(options["x"].get("forecast"))
    for axes, (name, part) in zip(panels(len(parts)), parts.items(), strict=True):
        _forecast(axes, part, options)
        axes.set_ylabel(_canvas.text(name))


@drawing("lines", "x", classes="forecast")
def forecast_line(options: Options) -> None:
    trace(current_axes(), future(options["x"]), place(options["x"].get("mean")), options, "l")


@_plots("decomposed.ts")
def decomposition(options: Options) -> None:
    x = options["x"]
    parts = {"observed": x.get("x")} | {name: x.get(name) for name in ("trend", "seasonal", "random")}
    stacked(parts, options, f"Decomposition of {text(x.get('type'))} time series")


@_plots("stl")
def stl(options: Options) -> None:
    parts = columns(options["x"].get("time.series"))
    total = Vector("double", sum(part.data for part in parts.values()), parts["trend"].attrs)
    stacked({"data": total} | parts, options)


_plots("mstl")(lambda options: stacked(columns(options["x"]), options))
_plots("StructTS")(lambda options: stacked(columns(options["x"].get("fitted")), options))


@_plots("ets")
def ets(options: Options) -> None:
    x, names = options["x"], {"l": "level", "b": "slope", "s1": "season"}
    states = {names[name]: part for name, part in columns(x.get("states")).items() if name in names}
    stacked({"observed": x.get("x")} | states, options, f"Decomposition by {_method(x)} method")


@_plots("bats")
def bats(options: Options) -> None:
    x = options["x"]
    attrs, table = {"tsp": x.get("y").attrs.get("tsp")}, x.attrs[".native"].components()
    parts = {name: Vector("double", part, attrs) for name, part in table.items()}
    stacked(parts, options, f"Decomposition by {'TBATS' if x.inherits('tbats') else 'BATS'} model")


@_plots("HoltWinters", "x predicted_values")
def holt_winters(options: Options) -> None:
    axes, x = new_axes(), options["x"]
    trace(axes, times(x.get("x")), place(x.get("x")), options, "l")
    _over_time(axes, columns(x.get("fitted"))["xhat"], color="red")
    for i, part in enumerate(options("predicted_values", columns, {}).values()):
        _over_time(axes, part, color="blue" if i else "red")
    label(axes, options, "Holt-Winters filtering", "Time", "Observed / Fitted")


def _inverse_roots(short: np.ndarray, seasonal: np.ndarray, period: int) -> np.ndarray:
    spread = np.zeros(len(seasonal) * period)
    spread[period - 1 :: period] = seasonal
    return np.roots(np.trim_zeros(np.convolve(np.r_[1, short], np.r_[1, spread]), "b"))


@_plots("Arima ar")
def roots(options: Options) -> None:
    if (x := options["x"]).inherits("ar"):
        found = {"AR": np.roots(np.r_[1, -numbers(x.get("ar"))])}
    else:
        *orders, period = numbers(x.get("arma"))[:5].astype(int)
        ar, ma, sar, sma, _ = np.split(numbers(x.get("coef")), np.cumsum(orders))
        found = {"AR": _inverse_roots(-ar, -sar, period), "MA": _inverse_roots(ma, sma, period)}
    found = {name: each for name, each in found.items() if len(each)} or {"AR": np.empty(0)}
    circle = np.exp(np.linspace(0, 2j * np.pi, 200))
    for axes, (name, each) in zip(panels(len(found), len(found)), found.items(), strict=True):
        axes.plot(circle.real, circle.imag, color="gray", linewidth=1)
        axes.plot(each.real, each.imag, "o", color=_canvas.FORECAST)
        axes.set_aspect("equal")
        label(axes, options, f"Inverse {name} roots", "Real", "Imaginary")


@_plots("lm", "x which")
def lm(options: Options) -> None:
    fitted, errors = (numbers(options["x"].get(name)) for name in ("fitted.values", "residuals"))
    known = {
        1: (fitted, "Residuals vs Fitted", "Fitted values"),
        2: (normal_scores(errors), "Normal Q-Q", "Theoretical Quantiles"),
    }
    which = options("which", numbers, (1, 2, 3, 5))
    for across, main, xlab in (known[number] for number in which if number in known):
        trace(axes := new_axes(), across, errors, options, "p")
        label(axes, options, main, xlab, "Residuals")
    if set(which) - set(known):
        _warn(f"{where()}plot() draws only the first two plots of a regression.")


def _spikes(axes: Any, lags: Any, values: Any, n: float, options: Options) -> None:
    from scipy import stats

    bound = stats.norm.ppf(0.5 + options("ci", float, 0.95) / 2) / np.sqrt(n)
    axes.axhspan(-bound, bound, color=_canvas.FORECAST, alpha=0.15, linewidth=0)
    axes.axhline(0, color=_canvas.DATA, linewidth=0.8)
    axes.vlines(lags, 0, values, **stroke(options))


@_plots("acf")
def correlogram(options: Options) -> None:
    x, axes = options["x"], new_axes()
    kind, lags, values = text(x.get("type")), *(numbers(x.get(name)) for name in ("lag", "acf"))
    if x.attrs.get(".in_steps") and lags[0] == 0:  # forecast's Acf leaves out the 1 at lag 0
        lags, values = lags[1:], values[1:]
    _spikes(axes, lags, values, np.inf if kind == "covariance" else float(x.get("n.used")), options)
    label(axes, options, "", "Lag", "Partial ACF" if kind == "partial" else "ACF")


def _correlations(axes: Any, x: Vector, name: str, options: Options) -> None:
    from pyfcstops import stats

    values, period = place(x), x.attrs.get("tsp", (1, 1, 1))[2]
    found = getattr(stats, name)(values, lag_max=options("lag_max", int), period=period).drop(
        0, errors="ignore"
    )
    _spikes(axes, found.index, found, int(np.isfinite(values).sum()), options)
    axes.set(xlabel="Lag", ylabel=name.upper())
    axes.xaxis.get_major_locator().set_params(integer=True)


def histogram(axes: Any, x: Vector, options: Options, has_normal: bool = False) -> None:
    values = place(x)[np.isfinite(place(x))]
    _, edges, _ = axes.hist(values, options("bins", int, "sturges"), color="gray", edgecolor="white")
    at, area = np.linspace(edges[0], edges[-1], 200), len(values) * (edges[1] - edges[0])
    if options("add_normal", bool, has_normal):
        from scipy import stats

        axes.plot(at, area * stats.norm.pdf(at, values.mean(), values.std(ddof=1)), color="#ff8a62")
    if options("add_kde", bool):
        axes.plot(at, area * smoothed(values, at, bandwidth(values)), color=_canvas.FORECAST)
    axes.set(ylabel="count")


def _display(x: Vector, options: Options, beside: str, main: str) -> None:
    top, left, right = panels(3, 2, wide_top=True)
    _over_time(top, x, **stroke(options), marker="." if options("points", bool, True) else None, markersize=3)
    label(top, options, main)
    _correlations(left, x, "acf", options)
    if beside == "partial":
        _correlations(right, x, "pacf", options)
        right.sharey(left)
        right.autoscale(axis="y")
    elif beside == "histogram":
        histogram(right, x, options, has_normal=True)
    else:
        right.plot(place(x)[:-1], place(x)[1:], ".", color=_canvas.DATA)
        right.set(xlabel="previous value", ylabel="value")


@drawing("tsdisplay ggtsdisplay", "x plot_type", "forecast")
def tsdisplay(options: Options) -> None:
    beside = options("plot_type", lambda x: choice(x, ("partial", "histogram", "scatter")), "partial")
    _display(options["x"], options, beside, "")


@_plots("residual_check")
def residual_check(options: Options) -> None:
    name = _method(options["x"])
    main = name if name.startswith("Residuals") else f"Residuals from {name}" if name else "Residuals"
    _display(options["x"].get("residuals"), options, "histogram", main)


@drawing("tsdiag", "object gof_lag", "stats")
def tsdiag(options: Options) -> None:
    errors, lags = call("residuals", options["object"]), range(1, options("gof_lag", int, 10) + 1)
    top, middle, bottom = panels(3)
    top.vlines(
        times(errors), 0, place(errors) / np.sqrt(float(options["object"].get("sigma2"))), color=_canvas.DATA
    )
    top.set_title("Standardized Residuals")
    _correlations(middle, errors, "acf", options)
    chances = [float(call("Box_test", errors, lag, "Ljung-Box").get("p.value")) for lag in lags]
    bottom.plot(lags, chances, "o", color=_canvas.DATA)
    bottom.axhline(0.05, color=_canvas.FORECAST, linestyle="--")
    bottom.set(title="p values for Ljung-Box statistic", xlabel="lag", ylim=(-0.04, 1.04))


def _seasons(x: Vector, axes: Any) -> tuple[np.ndarray, np.ndarray]:
    """The cycle of each value and its place in it from 1, by which the axis is named."""
    if (period := round(x.attrs.get("tsp", (1, 1, 1))[2])) < 2:
        raise ValueError("the data are not seasonal")
    cycle, share = np.divmod(times(x) + 0.5 / x.attrs["tsp"][2], 1)
    known = {12: calendar.month_abbr[1:], 4: ["Q1", "Q2", "Q3", "Q4"]}
    name_ticks(axes.xaxis, range(1, period + 1), known.get(period, range(1, period + 1)))
    return cycle.astype(int), (share * x.attrs["tsp"][2]).astype(int) + 1


@drawing("seasonplot", "x", "forecast")
def seasonplot(options: Options) -> None:
    from matplotlib import colormaps

    x, axes = options["x"], new_axes()
    cycle, season = _seasons(x, axes)
    years = np.unique(cycle)
    ends = [end for end, name in ((-1, "year_labels"), (0, "year_labels_left")) if options(name, bool)]
    options("continuous")  # the colours always are
    for i, year in enumerate(years):
        across, up = season[cycle == year], place(x)[cycle == year]
        (line,) = trace(axes, across, up, options, "l", i, colour=colormaps["viridis"](0.9 * i / len(years)))
        line.set_label(str(year) if i % -(-len(years) // 13) == 0 else "")
        for end in ends:
            axes.text(
                across[end],
                up[end],
                f" {year} ",
                ha="left" if end else "right",
                color=line.get_color(),
                size=8,
            )
    if not ends:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    label(axes, options, "Seasonal plot", "Season")


@drawing("monthplot", "x", "stats")
def monthplot(options: Options) -> None:
    x, axes = options["x"], new_axes()
    x = columns(x.get("time.series"))[options("choice", text, "seasonal")] if x.inherits("stl") else x
    cycle, season = _seasons(x, axes)
    across = season + 0.8 * (cycle - cycle[0] + 0.5) / (np.ptp(cycle) + 1) - 0.4
    for each in np.unique(season):
        trace(axes, across[season == each], place(x)[season == each], options, "l")
        axes.hlines(np.nanmean(place(x)[season == each]), each - 0.4, each + 0.4, color=_canvas.FORECAST)
    label(axes, options)


def lagged(options: Options, lags: int | None = None) -> Any:
    """The library's figure. It names months and quarters by dates, of which the year plays no part."""
    from pyfcstops._plots import _seasons

    start, _, period = (x := options["x"]).attrs.get("tsp", (1, 1, 1))
    series = pd.Series(place(x))
    if period in (4, 12):
        first = f"2000-{round(start * 12) % 12 + 1:02}-01"
        series.index = pd.date_range(first, periods=len(x), freq=f"{12 // int(period)}MS", unit="s")
    options("do_lines")  # only points are drawn
    make_room()
    figure = _seasons.lag(
        series, options("set_lags", lambda v: as_r(v).data.astype(int), options("lags", int, lags)), period
    )
    figure.suptitle(options.text("main", ""))
    return figure


drawing("lag.plot", "x lags layout", "stats")(lambda options: adopt(lagged(options, 1)))
