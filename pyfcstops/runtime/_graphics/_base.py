"""Base graphics: plots of vectors, series and tables, and what is added to a plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops._plots import _canvas
from pyfcstops.runtime._functions import Function, evaluated, generic
from pyfcstops.runtime._graphics._calls import Options, drawing, words
from pyfcstops.runtime._graphics._colours import colours
from pyfcstops.runtime._graphics._devices import current_axes, new_axes, panels
from pyfcstops.runtime._graphics._distributions import boxes, grouped
from pyfcstops.runtime._graphics._marks import (
    along,
    as_levels,
    columns,
    coordinates,
    dashes,
    label,
    name_ticks,
    nth,
    place,
    stroke,
    symbols,
    times,
    trace,
)
from pyfcstops.runtime._values import Vector, as_r, choice, classes_of, numbers, text

generic("plot lines points", "graphics", visible=False, cosmetic=True)


@drawing("plot", "x y type", classes="default")
@drawing("plot.default", "x y type")
def plot(options: Options) -> None:
    given = options["x"]
    if isinstance(given, Function):
        return _curve(options, given, options("y", float), options("type", float))
    is_record = isinstance(given, Vector) and given.kind == "list" and "class" in given.attrs
    if not {"Vector", "Formula"} & {type(given).__name__} or (
        is_record and not given.inherits("data.frame", "density")
    ):
        raise ValueError(f"there is no plot of the class {classes_of(given)[0]}")
    if is_record and given.inherits("data.frame") and len(given) > 2:
        return pairs(options)
    x, y, xlab, ylab = coordinates(options)
    axes, kind = new_axes(), "l" if is_record and given.inherits("density") else "p"
    if x.inherits("factor"):
        boxes(axes, grouped(y, x), options)
    else:
        if y.inherits("table") and y.names:
            name_ticks(axes.xaxis, place(x), y.names)
            kind = "h"
        trace(axes, along(axes.xaxis, x), along(axes.yaxis, y), options, kind)
    label(axes, options, "", xlab, ylab)


def stacked(parts: dict[str, Vector], options: Options, main: str = "") -> None:
    """A panel for each series, on one time axis."""
    every = panels(len(parts), 1 if len(parts) <= 5 else 2)
    for axes, (name, part) in zip(every, parts.items(), strict=True):
        trace(axes, times(part), place(part), options, "l", colour=_canvas.DATA)
        axes.sharex(every[0])
        axes.set_ylabel(_canvas.text(name))
        axes.tick_params(labelbottom=axes in every[-1 - (len(parts) > 5) :])
    every[0].set_title(options.text("main", main))
    every[-1].set_xlabel(options.text("xlab", "Time"))


def _together(parts: list[Vector], options: Options) -> None:
    axes = new_axes()
    for i, part in enumerate(parts):
        trace(
            axes, times(part), place(part), options, "l", i, **{"colour": _canvas.DATA} if parts[1:] else {}
        )
    label(axes, options, "", "Time")


@drawing("plot", "x y plot_type", classes="ts")
@drawing("plot.ts", "x y plot_type", "stats")
def plot_ts(options: Options) -> None:
    if "y" in options:
        return plot(options)
    parts = columns(options["x"])
    if options("plot_type", lambda x: choice(x, ("multiple", "single"))) == "single" or len(parts) == 1:
        return _together(list(parts.values()), options)
    stacked(parts, options)


@drawing("ts.plot", package="stats")
def ts_plot(options: Options) -> None:
    options.given |= options("gpars", columns, {})
    _together([part for x in options.unnamed() for part in columns(x).values()], options)


def _matrix_lines(axes: Any, options: Options, kind: str) -> None:
    ys = list(columns(options["y" if "y" in options else "x"]).values())
    xs = list(columns(options["x"]).values()) if "y" in options else [as_r(range(1, len(ys[0]) + 1))]
    for i, y in enumerate(ys):
        usual = {"colour": colours(as_r(i % 6 + 1))[0], "dash": dashes(as_r(i % 5 + 1))[0]}
        trace(axes, along(axes.xaxis, xs[i % len(xs)]), place(y), options, kind, i, **usual)


@drawing("matplot", "x y type")
def matplot(options: Options) -> None:
    if options("add", bool):
        return _matrix_lines(current_axes(), options, "p")
    _matrix_lines(axes := new_axes(), options, "p")
    label(axes, options)


drawing("matlines", "x y type")(lambda options: _matrix_lines(current_axes(), options, "l"))


@drawing("pairs", "x")
def pairs(options: Options) -> None:
    parts = {n: as_levels(x) if x.kind == "character" else x for n, x in columns(options["x"]).items()}
    if len(parts) > 10:
        raise ValueError("it has more than 10 columns")
    every = panels(len(parts) ** 2, len(parts))
    for axes, (row, column) in zip(every, ((a, b) for a in parts for b in parts), strict=True):
        if row == column:
            axes.text(0.5, 0.5, _canvas.text(row), ha="center", va="center", transform=axes.transAxes)
            axes.set_axis_off()
        else:
            trace(axes, along(axes.xaxis, parts[column]), along(axes.yaxis, parts[row]), options, "p")
    every[0].figure.suptitle(options.text("main", ""))


def _curve(options: Options, function: Any, start: float | None, end: float | None) -> None:
    axes = current_axes() if (adds := options("add", bool)) else new_axes()
    low, high = axes.get_xlim() if adds else options("xlim", numbers, (0, 1))
    low = options("from", float, low if start is None else start)
    x = np.linspace(low, options("to", float, high if end is None else end), options("n", int, 101))
    axes.plot(x, place(function(x)), **stroke(options))
    if not adds:
        label(axes, options, "", "x")


@drawing("curve", "expr from to n add", masked=("dots",), has_value=True)
def curve(options: Options) -> None:
    code = options["expr"]
    options.given = {name: evaluated(x, {}) for name, x in options.given.items() if name != "expr"}

    def heights(x: np.ndarray) -> Vector:
        value = evaluated(code, {"x": as_r(x)})
        return value(x) if isinstance(value, Function) else value

    _curve(options, heights, None, None)


def _add(options: Options, kind: str) -> None:
    x, y, *_ = coordinates(options)
    trace(current_axes(), place(x), place(y), options, kind)


drawing("lines", "x y type", classes="default")(lambda options: _add(options, "l"))
drawing("points", "x y type", classes="default")(lambda options: _add(options, "p"))


def straight(axes: Any, intercept: float, slope: float, **style: Any) -> Any:
    """A line across the axes, which leaves their limits alone."""
    ends = np.array(axes.get_xlim())
    axes.set(xlim=ends, ylim=axes.get_ylim())
    return axes.plot(ends, intercept + slope * ends, **style)[0]


@drawing("abline", "a b h v reg coef")
def abline(options: Options) -> None:
    axes = current_axes()
    for name in ("a", "reg", "coef"):
        if (line := options(name)) is not None:
            known = numbers(line.get("coefficients") if line.kind == "list" else line)
            intercept, slope, *_ = (
                (0, *known) if line.kind == "list" and len(known) == 1 else (*known, options("b", float))
            )
            straight(axes, intercept, slope, **stroke(options))
    for name, draw in (("h", axes.axhline), ("v", axes.axvline)):
        for i, at in enumerate(options(name, place, ())):
            draw(at, **stroke(options, i))


def _segments(options: Options, heads: int) -> None:
    axes, x0, y0 = current_axes(), place(options["x0"]), place(options["y0"])
    ends = np.broadcast_arrays(x0, y0, options("x1", place, x0), options("y1", place, y0))
    shape = ("-", "|-|", "|-|", "|-|") if options("angle", float) == 90 else ("-", "<-", "->", "<->")
    for i, (a, b, c, d) in enumerate(zip(*ends, strict=True)):
        if heads:
            arrow = {"arrowstyle": shape[heads], "shrinkA": 0, "shrinkB": 0} | stroke(options, i)
            axes.annotate("", (c, d), (a, b), arrowprops=arrow, annotation_clip=False).set_in_layout(False)
        else:
            axes.plot([a, c], [b, d], **stroke(options, i))


drawing("segments", "x0 y0 x1 y1")(lambda options: _segments(options, 0))
drawing("arrows", "x0 y0 x1 y1 length angle code")(
    lambda options: _segments(options, options("code", int, 2))
)


def _area(options: Options, x: Any, y: Any, i: int = 0) -> None:
    fill, edge = nth(options, "col", colours, i, "none"), nth(options, "border", colours, i, _canvas.DATA)
    current_axes().fill(
        x, y, facecolor=fill, edgecolor=edge, linestyle=stroke(options)["linestyle"], zorder=2
    )


@drawing("polygon", "x y")
def polygon(options: Options) -> None:
    x, y, *_ = coordinates(options)
    _area(options, place(x), place(y))


@drawing("rect", "xleft ybottom xright ytop")
def rect(options: Options) -> None:
    edges = np.broadcast_arrays(*(place(options[name]) for name in ("xleft", "ybottom", "xright", "ytop")))
    for i, (left, bottom, right, top) in enumerate(zip(*edges, strict=True)):
        _area(options, [left, right, right, left], [bottom, bottom, top, top], i)


@drawing("rug", "x", has_value=True)
def rug(options: Options) -> None:
    axes = current_axes()
    axes.vlines(place(options["x"]), 0, 0.03, transform=axes.get_xaxis_transform(), **stroke(options))


@drawing("text", "x y labels")
def text_(options: Options) -> None:
    if "labels" not in options and "y" in options and options["y"].kind == "character":
        options.given["labels"] = options.given.pop("y")
    axes, (x, y) = current_axes(), np.broadcast_arrays(*map(place, coordinates(options)[:2]))
    names = options("labels", words) or [str(i + 1) for i in range(len(x))]
    sides = {1: {"va": "top"}, 2: {"ha": "right"}, 3: {"va": "bottom"}, 4: {"ha": "left"}}
    for i in range(max(len(x), len(names))):
        style = {"ha": "center", "va": "center"} | sides.get(nth(options, "pos", numbers, i, 0), {})
        style |= {"color": nth(options, "col", colours, i, "black"), "rotation": options("srt", float)}
        axes.text(x[i % len(x)], y[i % len(x)], names[i % len(names)], clip_on=True, **style)


@drawing("mtext", "text side line outer")
def mtext(options: Options) -> None:
    axes, side = current_axes(), options("side", int, 3)
    if options("outer", bool) and side == 3:
        axes.figure.suptitle(options.text("text"))
        return
    x, y, ha, va = ((0.5, -0.2, "center", "top"), (-0.1, 0.5, "right", "center"), (0.5, 1, "center", "top"),
                    (1.08, 0.5, "left", "center"))[side - 1]  # fmt: skip
    style = {"ha": ha, "va": va, "rotation": 0 if side % 2 else 90, "color": stroke(options)["color"]}
    axes.text(x, y, options.text("text"), transform=axes.transAxes, **style)


@drawing("title", "main sub xlab ylab")
def title(options: Options) -> None:
    axes = current_axes()
    if options("outer", bool):
        axes.figure.suptitle(options.text("main", ""))
    else:
        label(axes, options, axes.get_title(), axes.get_xlabel(), axes.get_ylabel())


@drawing("axis", "side at labels", has_value=True)
@drawing("axis.Date axis.POSIXct", "side x at format labels", has_value=True)
def axis(options: Options) -> None:
    from matplotlib import ticker

    axes, side = current_axes(), int(options["side"])
    own, limits = axes.xaxis if side % 2 else axes.yaxis, {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    own.set_ticks_position(("bottom", "left", "top", "right")[side - 1])
    own.set_major_locator(ticker.AutoLocator())
    options("x", lambda x: along(own, x))
    if "at" in options:
        at, names = along(own, options["at"]), options("labels")
        if names is not None and names.kind != "logical":
            name_ticks(own, at, [name.replace(r"\$", "$") for name in words(names)])
        else:
            own.set_ticks(at, None if names is None or names else [""] * len(at))
    axes.set(**limits)


@drawing("grid", "nx ny", has_value=True)
def grid(options: Options) -> None:
    for side in "xy":
        if not options(f"n{side}", lambda n: np.isnan(float(n))):
            current_axes().grid(axis=side, **stroke(options, 0, "lightgray", ":"))


drawing("box")(lambda options: current_axes().spines[:].set_visible(True))


@drawing("legend", "x y legend fill col", has_value=True)
def legend(options: Options) -> None:
    from matplotlib import lines, patches

    axes, names, handles = current_axes(), words(options["legend" if "legend" in options else "y"]), []
    for i in range(len(names)):
        style = stroke(options, i, dash="-" if "lwd" in options else "none") | nth(
            options, "pch", symbols, i, {}
        )
        fill = nth(options, "fill", colours, i, None)
        handles.append(patches.Patch(color=fill) if fill else lines.Line2D([], [], **style))
    if (x := options["x"]).kind == "character":
        corner = text(x).replace("top", "upper ").replace("bottom", "lower ")
        corner = {"left": "center left", "right": "center right"}.get(corner, corner)
        position = {"loc": f"{corner}center" if corner.endswith(" ") else corner}
    else:
        anchor = place(x)[0], place(options["y"])[0]
        position = {"loc": "upper left", "bbox_to_anchor": anchor, "bbox_transform": axes.transData}  # type: ignore[dict-item]
    if earlier := axes.get_legend():
        axes.add_artist(earlier)
    across = len(names) if options("horiz", bool) else options("ncol", int, 1)
    frame = {"frameon": options("bty", text) != "n", "facecolor": nth(options, "bg", colours, 0, None)}
    axes.legend(
        handles, names, title=options.text("title"), ncols=across, fontsize="small", **position, **frame
    )
