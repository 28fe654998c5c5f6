"""From R's values and graphical parameters to marks on a pair of axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops._plots import _canvas
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._graphics._calls import Options
from pyfcstops.runtime._graphics._colours import colours
from pyfcstops.runtime._values import Vector, as_r, coerced, collation_key, numbers, text, texts

_DASHES = {
    "blank": "none", "solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-.", "longdash": (0, (7, 3)),
    "twodash": (0, (2, 2, 6, 2)),
}  # fmt: skip
_SYMBOLS = "so^+xDvs*DoXsoss" + "o^Do.osD^v"  #: by `pch`; those from 15 to 20 are filled


def dashes(x: Vector) -> list[Any]:
    names = list(_DASHES)
    codes = (str(word or 0) for word in texts(x))
    return [_DASHES[names[int(c) and (int(c) - 1) % 6 + 1] if c.isdigit() else c] for c in codes]


def symbols(x: Vector) -> list[dict[str, Any]]:
    if x.kind == "character":
        return [{"marker": "." if word == "." else "*" if word == "*" else "o"} for word in x.data]
    return [
        {"marker": _SYMBOLS[int(v)], "fillstyle": "full" if 15 <= v <= 20 else "none"} if v >= 0 else {}
        for v in x.data
    ]


def nth(options: Options, name: str, convert: Callable[[Any], Any], i: int, default: Any) -> Any:
    """Of an option that is recycled over several lines."""
    return options(name, lambda x: (values := convert(x))[i % max(len(values), 1)], default)


def stroke(options: Options, i: int = 0, colour: Any = _canvas.DATA, dash: Any = "-") -> dict[str, Any]:
    return {
        "color": nth(options, "col", colours, i, colour),
        "linestyle": nth(options, "lty", dashes, i, dash),
        "linewidth": nth(options, "lwd", numbers, i, 1),
        "alpha": options("alpha", float),
    }


def _kinds(x: Vector) -> list[str]:
    return ["plbochsSn"["plbochsSn".index(str(word)[0])] for word in texts(x)]


def trace(axes: Any, x: Any, y: Any, options: Options, kind: str, i: int = 0, **usual: Any) -> list[Any]:
    """Lines or points by R's `type`, which is `kind` unless the options say otherwise."""
    kind, style = nth(options, "type", _kinds, i, kind), stroke(options, i, **usual)
    symbol = nth(options, "pch", symbols, i, {"marker": "o", "fillstyle": "none"})
    several = options("col", colours, [])
    each = [several[j % len(several)] for j in range(len(x))] if len(several) > 1 and not usual else None
    if kind == "h":
        return [axes.vlines(x, 0, y, **style | ({"color": each} if each else {}))]
    if kind == "p" and each:
        return [axes.scatter(x, y, s=16, c=each, marker=symbol.get("marker"))]
    style |= symbol | {"markersize": 4} if kind in "pbo" else {}
    style |= {"linestyle": "none"} if kind in "pn" else {}
    return axes.plot(x, y, drawstyle={"s": "steps-post", "S": "steps-pre"}.get(kind, "default"), **style)


def as_levels(x: Vector) -> Vector:
    """A factor of the values that occur."""
    words = texts(x)
    if x.kind == "character":
        levels = sorted({str(word) for word in words if word is not None}, key=collation_key)
    else:
        levels = list(dict.fromkeys(str(words[i]) for i in np.argsort(x.data) if words[i] is not None))
    codes: dict[Any, int] = {level: i for i, level in enumerate(levels, 1)}
    return Vector(
        "integer", [codes.get(w, np.nan) for w in words], {"levels": tuple(levels), "class": ("factor",)}
    )


def place(x: Vector) -> np.ndarray:
    """Coordinates. Matplotlib counts days from 1970, as a Date does."""
    return coerced(x, "double").data / (86400 if x.inherits("POSIXct") else 1)


def name_ticks(axis: Any, places: Any, names: Any) -> None:
    step = -(-len(names) // 24) or 1
    is_crowded = axis.axis_name == "x" and sum(len(str(name)) + 1 for name in names[::step]) > 70
    axis.set_ticks(places[::step], list(map(_canvas.text, names[::step])), rotation=90 * is_crowded)


def along(axis: Any, x: Vector) -> np.ndarray:
    """Coordinates, with the axis set to show dates or levels if that is what they are."""
    if x.inherits("Date", "POSIXct"):
        from matplotlib import dates

        zone = x.attrs.get("tzone") or None
        locator = dates.AutoDateLocator(zone, minticks=3, maxticks=8)
        axis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))
    elif x.inherits("factor"):
        name_ticks(axis, range(1, len(x.attrs["levels"]) + 1), x.attrs["levels"])
    return place(x)


def times(x: Vector) -> np.ndarray:
    """Those of a series, or else the numbers of the rows."""
    start, _, frequency = x.attrs.get("tsp", (1, 1, 1))
    return start + np.arange((x.dim or (len(x),))[0]) / frequency


def columns(x: Any) -> dict[str, Vector]:
    """Of a data frame, a list or a matrix. A vector is one column, and the columns of a series keep its times."""
    if x is None:
        return {}
    if x.kind == "list":
        return dict(zip(x.names or map(str, range(1, len(x) + 1)), x.data, strict=True))
    if len(x.dim or ()) != 2:
        return {"": x}
    names = x.attrs.get("dimnames", (None, None))[1] or [f"Series {i + 1}" for i in range(x.dim[1])]
    parts = x.data.reshape(x.dim[1], -1)
    return {
        name: Vector(x.kind, part, {"tsp": x.attrs.get("tsp")})
        for name, part in zip(names, parts, strict=True)
    }


def sides(formula: Formula, options: Options) -> dict[str, Vector]:
    """The one variable on the right, then the response. The data may come second."""
    table = columns(options("data") if "data" in options else options("y"))
    terms = [name for term in formula.terms(tuple(table)) for name in term]
    if len(terms) != 1 or not formula.response or "subset" in options:
        raise ValueError("only a formula like y ~ x is, without `subset`")
    return {name: formula.value(name, table) for name in (terms[0], formula.response)}


def coordinates(options: Options) -> tuple[Vector, Vector, str, str]:
    """R's ``xy.coords``: x, y and their labels."""
    x = options["x"]
    if isinstance(x, Formula):
        found = sides(x, options)
    elif "y" in options:
        across, up = (next(iter(columns(each).values())) for each in (x, options["y"]))
        return across, up, "", ""
    elif x.inherits("density"):
        return x.get("x"), as_r(x.attrs[".curve"]), "", "Density"
    elif x.kind == "list" and not x.inherits("data.frame"):
        found = {"x": x.get("x"), "y": x.get("y")}
    elif len(found := columns(x)) == 1:
        label = "Time" if "tsp" in x.attrs else "Index"
        return as_r(times(y := next(iter(found.values())))), y, label, ""
    (xlab, across), (ylab, up) = list(found.items())[:2]
    return across, up, _canvas.text(xlab), _canvas.text(ylab)


def limit(axes: Any, side: str, ends: Vector) -> None:
    low, high = place(ends)
    room = (
        0.04 * (high - low) if np.isfinite(high - low) and getattr(axes, f"get_{side}scale")() != "log" else 0
    )
    axes.set(**{f"{side}lim": [None if np.isnan(end) else end for end in (low - room, high + room)]})


def label(axes: Any, options: Options, main: str = "", xlab: str = "", ylab: str = "") -> None:
    """The options that every plot has: titles, limits, scales and axes."""
    if not options("ann", bool, True):
        main = xlab = ylab = ""
    below = "\n".join(filter(None, (options.text("xlab", xlab), options.text("sub"))))
    axes.set(title=options.text("main", main), xlabel=below, ylabel=options.text("ylab", ylab))
    for side in "xy":
        if side in options("log", text, ""):
            axes.set(**{f"{side}scale": "log"})
        options(f"{side}lim", lambda ends, side=side: limit(axes, side, ends))  # type: ignore[misc]
        if options(f"{side}axt", text) == "n" or not options("axes", bool, True):
            getattr(axes, f"{side}axis").set_ticks([])
