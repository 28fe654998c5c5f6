"""forecast's ggplots, and `autoplot` and `autolayer`."""

from __future__ import annotations

from typing import Any

from pyfcstops._plots import _canvas
from pyfcstops.runtime._functions import Dots, Named, builtin, call, generic
from pyfcstops.runtime._graphics import _series
from pyfcstops.runtime._graphics._base import stacked
from pyfcstops.runtime._graphics._calls import Options, Painter
from pyfcstops.runtime._graphics._devices import device, new_axes
from pyfcstops.runtime._graphics._grammar import Plot, Run, Scene, Step, keyed, step
from pyfcstops.runtime._graphics._marks import (
    columns,
    label,
    place,
    stroke,
    times,
    trace,
)
from pyfcstops.runtime._values import Vector, as_r, classes_of, text

generic("autoplot autolayer", "ggplot2", first="object", cosmetic=True)


def _painted(painter: Painter) -> Run:
    def run(scene: Scene, options: Options) -> None:
        figure = painter(options) or device().host or device().figure
        scene.panels = [(axes, {}) for axes in figure.axes]

    return run


for _class, (_painter, _formals) in _series.PAINTERS.items():
    step("autoplot", "base", _formals, classes=_class)(_painted(_painter))
step("ggseasonplot", "base", "x", "forecast")(_painted(_series.seasonplot))
step("ggsubseriesplot ggmonthplot", "base", "x", "forecast")(_painted(_series.monthplot))
step("gglagplot gglagchull", "base", "x lags set_lags", "forecast")(_painted(_series.lagged))
step("gghistogram", "base", "x add_normal add_kde", "forecast")(
    _painted(lambda options: _series.histogram(new_axes(), options["x"], options))
)


def _correlogram(name: str, formals: str) -> None:
    @builtin(f"gg{name}", "forecast", cosmetic=True)
    def make(dots: Dots) -> Any:
        options = Options(formals, dots)
        asked = {key: options(key) for key in formals.split() if key in options and key != "plot"}
        if not options("plot", bool, True):
            return call(name, **asked, plot=False)

        def paint(shown: Options) -> None:
            shown.given["x"] = call(name, **asked, plot=False)
            _series.correlogram(shown)

        rest = [Named(key, options.given[key]) for key in options.unread]
        return Plot((Step("base", f"gg{name}", _painted(paint), "", rest),))


_correlogram("Acf", "x lag_max type plot na_action demean")
_correlogram("Pacf", "x lag_max plot na_action demean")
_correlogram("Ccf", "x y lag_max type plot na_action")


@step("autolayer", "layer", "x", classes="default")
def autolayer(scene: Scene, options: Options) -> None:
    x, axes, name = options["x"], scene.panels[0][0], options("series", text)
    is_coloured = not isinstance(flag := options.given.get("col"), Vector) or (
        flag.kind == "logical" and bool(flag)
    )
    if isinstance(flag, Vector) and flag.kind == "logical":
        del options.given["col"]
        options.unread.remove("col")
    if "forecast" in classes_of(x):
        before = len(axes.collections)
        if options("PI", bool, True):
            _series.intervals(axes, x, stroke(options, 0, _canvas.FORECAST)["color"])
        line = trace(axes, _series.future(x), place(x.get("mean")), options, "l", colour=_canvas.FORECAST)
        return keyed(scene, name if is_coloured else None, [*axes.collections[before:], *line])
    if "ts" not in classes_of(x):
        raise ValueError(f"there is no plot of the class {classes_of(x)[0]}")
    for column, part in (parts := columns(x)).items():
        level = column if len(parts) > 1 else name
        scene.is_key_ordered |= len(parts) > 1
        keyed(scene, level if is_coloured else None, trace(axes, times(part), place(part), options, "l"))


@step("autoplot", "base", "x", classes="default")
def autoplot(scene: Scene, options: Options) -> None:
    if "ts" not in classes_of(x := options["x"]):
        raise ValueError(f"there is no plot of the class {classes_of(x)[0]}")
    if options("facets", bool) and len(columns(x)) > 1:
        return _painted(lambda options: stacked(columns(x), options))(scene, options)
    scene.panels = [(new_axes(), {})]
    if len(columns(x)) == 1:
        scene.data = as_r({"x": times(x), "y": place(x)})
        scene.mapping = {side: (scene.data.get(side), "") for side in "xy"}
    autolayer(scene, options)
    label(scene.panels[0][0], options, "", "Time")
