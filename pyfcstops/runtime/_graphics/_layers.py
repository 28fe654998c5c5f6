"""ggplot2's mappings, facets, layers and settings."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyfcstops._plots import _canvas
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._functions import Dots, builtin, call, evaluated
from pyfcstops.runtime._graphics._base import straight
from pyfcstops.runtime._graphics._calls import Options, Picture, option_name
from pyfcstops.runtime._graphics._colours import colours
from pyfcstops.runtime._graphics._devices import new_axes, panels
from pyfcstops.runtime._graphics._distributions import boxes, grouped
from pyfcstops.runtime._graphics._grammar import Plot, Scene, Step, keyed, not_drawn, step
from pyfcstops.runtime._graphics._marks import (
    along,
    as_levels,
    columns,
    limit,
    nth,
    place,
    stroke,
    trace,
)
from pyfcstops.runtime._indexing import taken
from pyfcstops.runtime._values import Vector, as_r, numbers, text, texts


@dataclass(frozen=True)
class Mapping(Picture):
    codes: dict[str, tuple[Any, str]]  #: by aesthetic, the code that sees the columns and its text


@builtin("aes", "ggplot2", cosmetic=True, masked=("dots",))
def aes(dots: Dots, deparsed: list[str] | None) -> Mapping:
    free = (side for side in ("x", "y", *map(str, range(len(dots)))) if side not in dict(dots))
    names = [option_name(name or next(free)) for name, _ in dots]
    labels = map(_canvas.text, deparsed or [""] * len(dots))
    return Mapping({name: (x, code) for name, (_, x), code in zip(names, dots, labels, strict=True)})


def _sources(options: Options) -> tuple[Any, dict[str, Any]]:
    """The data and the mapping, in whichever order they come."""
    given = [x for x in (options("data"), options("mapping")) if x is not None]
    data = next((x for x in given if not isinstance(x, Mapping)), None)
    return data, next((x.codes for x in given if isinstance(x, Mapping)), {})


def _data(scene: Scene, options: Options) -> None:
    scene.data, scene.mapping = _sources(options)


def _blank(scene: Scene, options: Options) -> None:
    scene.panels = scene.panels or [(new_axes(), {})]


@builtin("ggplot", "ggplot2", cosmetic=True)
def ggplot(dots: Dots) -> Plot:
    return Plot(
        (
            Step("data", "ggplot", _data, "data mapping", dots),
            Step("base", "ggplot", _blank, "", []),
        )
    )


@builtin("qplot", "ggplot2", cosmetic=True, masked=("dots",))
def qplot(dots: Dots, deparsed: list[str] | None) -> Plot:
    settings = {
        name: evaluated(x, {}) for name, x in dots if name in ("data", "geom", "main", "xlab", "ylab")
    }
    mapped = [i for i, (name, _) in enumerate(dots) if name not in settings]
    mapping = aes([dots[i] for i in mapped], deparsed and [deparsed[i] for i in mapped])
    plot = call("ggplot", settings.get("data"), mapping)
    for shape in texts(settings.get("geom", as_r("point" if "y" in mapping.codes else "histogram"))):
        plot += call(f"geom_{shape}") if shape in _GEOMS else not_drawn(as_r(f"geom_{shape}()"))
    names = {"main": "title", "xlab": "x", "ylab": "y"}
    return plot + call("labs", **{names[name]: x for name, x in settings.items() if name in names})


def _facets(scene: Scene, options: Options, is_grid: bool) -> None:
    if scene.data is None:
        raise ValueError("the plot has no data frame")
    source = (
        given.source if isinstance(given := options["facets"], Formula) else "+".join(map(str, texts(given)))
    )
    table, names = columns(scene.data), re.findall(r"[^\W\d][\w.]*", source)
    levels = {name: as_levels(table[name]).attrs["levels"] for name in names}
    cells = [dict(zip(levels, each, strict=True)) for each in itertools.product(*levels.values())]
    if len(cells) > 64:
        raise ValueError("it has more than 64 panels")
    across = math.ceil(len(cells) / options("nrow", int, len(cells) / math.ceil(math.sqrt(len(cells)))))
    if is_grid:
        across = math.prod(
            len(levels[name]) for name in names if name in re.split(r"[\s+]+", source.partition("~")[2])
        )
    every, free = panels(len(cells), options("ncol", int, across)), options("scales", text, "fixed")
    for axes, cell in zip(every, cells, strict=True):
        axes.set_title(_canvas.text(", ".join(cell.values())), size="medium")
        for side in "xy":
            if free not in ("free", f"free_{side}"):
                getattr(axes, f"share{side}")(every[0])
    scene.panels = list(zip(every, cells, strict=True))


step("facet_wrap", "facets", "facets nrow ncol scales")(lambda scene, options: _facets(scene, options, False))
step("facet_grid", "facets", "facets")(lambda scene, options: _facets(scene, options, True))


def _area(options: Options, usual: str = "#595959", alpha: float | None = None) -> dict[str, Any]:
    fill, edge = nth(options, "fill", colours, 0, usual), nth(options, "col", colours, 0, "none")
    return {"facecolor": fill, "edgecolor": edge, "alpha": options("alpha", float, alpha)}


def _path(axes: Any, v: dict[str, Vector], options: Options, kind: str, is_sorted: bool = True) -> Any:
    x, y = along(axes.xaxis, v["x"]), along(axes.yaxis, v["y"])
    order = np.argsort(x, kind="stable") if is_sorted else slice(None)
    options.given.setdefault("pch", as_r(16))
    return trace(axes, x[order], y[order], options, kind)


def _bars(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    options("stat")  # counts without y, and sums with it
    x, cell = np.unique(along(axes.xaxis, v["x"]), return_inverse=True)
    heights = np.bincount(cell, np.nan_to_num(place(v["y"])) if "y" in v else None)
    middles = [(bar.get_center()[0], bar.get_height()) for bar in axes.patches]
    below = [
        sum(h for at, h in middles if np.isclose(at, a, 1e-9) and h * b > 0)
        for a, b in zip(x, heights, strict=True)
    ]
    options("position", lambda word: ["stack"].index(text(word)))
    return axes.bar(x, heights, 0.9 * (np.nanmin(np.diff(x)) if len(x) > 1 else 1), below, **_area(options))


def _histogram(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    x = (x := along(axes.xaxis, v["x"]))[np.isfinite(x)]
    bins = options("binwidth", lambda w: min(math.ceil(np.ptp(x) / float(w)), 1000), options("bins", int, 30))
    return axes.hist(x, bins, **_area(options))[2]


def _ribbon(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    order = np.argsort(x := along(axes.xaxis, v["x"]))
    low, high = (place(v[side])[order] for side in ("ymin", "ymax"))
    return [axes.fill_between(x[order], low, high, **_area(options, "#333333"))]


def _boxplot(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    options.given["col"] = options("fill", default=as_r("white"))
    boxes(axes, grouped(v["y"], v["x"]) if "x" in v else {"": v["y"]}, options)
    return []


def _smooth(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    from scipy import stats

    if options("method", lambda x: getattr(x, "name", None) or text(x)) != "lm":
        raise ValueError('only method = "lm" is')
    points = np.array([along(axes.xaxis, v["x"]), place(v["y"])])
    x, y = points[:, np.isfinite(points).all(axis=0)]
    fit, at = stats.linregress(x, y), np.linspace(x.min(), x.max(), 80)
    line, marks = fit.intercept + fit.slope * at, []
    if options("se", bool, True):
        half = stats.t.ppf(0.975, len(x) - 2) * fit.stderr * np.sqrt(x.var() + (at - x.mean()) ** 2)
        marks = [axes.fill_between(at, line - half, line + half, color="gray", alpha=0.3, linewidth=0)]
    return marks + axes.plot(at, line, **stroke(options, 0, _canvas.FORECAST))


def _rules(draw: Any, name: str, v: dict[str, Vector], options: Options) -> Any:
    return [draw(at, **stroke(options)) for at in np.unique(place(v[name] if name in v else options[name]))]


def _sloped(axes: Any, v: dict[str, Vector], options: Options) -> Any:
    a, b = (
        numbers(v.get(name, options(name, default=as_r(i))))[0]
        for i, name in enumerate(("intercept", "slope"))
    )
    return [straight(axes, a, b, **stroke(options))]


_GEOMS: dict[Any, Callable[[Any, dict[str, Vector], Options], Any]] = {
    "line": partial(_path, kind="l"),
    "step": partial(_path, kind="s"),
    "path": partial(_path, kind="l", is_sorted=False),
    "point": partial(_path, kind="p", is_sorted=False),
    "col": _bars,
    "bar": _bars,
    "histogram": _histogram,
    "ribbon": _ribbon,
    "boxplot": _boxplot,
    "smooth": _smooth,
    "hline": lambda axes, *given: _rules(axes.axhline, "yintercept", *given),
    "vline": lambda axes, *given: _rules(axes.axvline, "xintercept", *given),
    "abline": _sloped,
}
_AESTHETICS = {
    "x",
    "y",
    "ymin",
    "ymax",
    "col",
    "fill",
    "group",
    "xintercept",
    "yintercept",
    "intercept",
    "slope",
}


def _geom(scene: Scene, options: Options, shape: str) -> None:
    data, mapping = _sources(options)
    if options("inherit_aes", bool, shape not in ("hline", "vline", "abline")):
        mapping = {name: code for name, code in scene.mapping.items() if name not in options} | mapping
    table = columns(scene.data if data is None else data)
    options.unread |= mapping.keys() - _AESTHETICS
    values = {name: evaluated(code, table) for name, (code, _) in mapping.items() if name in _AESTHETICS}
    n = max(map(len, values.values()), default=1)
    values = {name: as_levels(x) if x.kind in ("character", "logical") else x for name, x in values.items()}
    for name in {"x", "y"} & values.keys():
        if mapping[name][1]:
            scene.labels.setdefault(name, mapping[name][1])
    tints = [name for name in ("col", "fill") if name in values and shape != "boxplot"]
    options.unread |= {name for name in tints if not values[name].inherits("factor")}
    tint = next((name for name in tints if values[name].inherits("factor")), None)
    splits = [
        as_levels(values[name]).data for name in (tint, "group") if name in values and shape != "boxplot"
    ]
    groups = np.unique(
        [np.resize(codes, n) for codes in (*splits, np.zeros(1))], axis=1, return_inverse=True
    )[1].ravel()
    scene.is_key_ordered |= bool(tint) and len(values[str(tint)].attrs["levels"]) > 1
    for axes, cell in scene.panels:
        is_here = np.ones(n, bool)
        for name in cell.keys() & table.keys() if n > 1 else ():
            is_here &= np.array(texts(table[name])) == cell[name]
        for group in np.unique(groups[is_here]):
            rows = np.flatnonzero(is_here & (groups == group))
            own = {name: taken(x, rows % len(x)) for name, x in values.items()}
            marks = _GEOMS[shape](axes, own, options)
            if tint:
                keyed(scene, texts(own[tint])[0], marks, mapping[tint][1] if len(values[tint]) > 1 else "")


for _shape in _GEOMS:
    step(f"geom_{_shape}", "layer", "mapping data")(
        lambda scene, options, shape=_shape: _geom(scene, options, shape)
    )


def _labels(scene: Scene, options: Options) -> None:
    names = ("title", "subtitle", "caption", "x", "y", "col", "fill")
    scene.labels |= {name: options.text(name, "") for name in names if name in options}
    scene.labels |= {"col": scene.labels["fill"]} if "fill" in options and "col" not in options else {}


step("labs", "setting")(_labels)
step("ggtitle", "setting", "label subtitle")(
    lambda scene, options: scene.labels.update(
        title=options.text("label", ""), subtitle=options.text("subtitle", "")
    )
)


def _limits(scene: Scene, options: Options, side: str) -> None:
    ends = as_r(np.concatenate([place(end) for end in options.unnamed()]))
    for axes, _ in scene.panels:
        limit(axes, side, ends)


for _side in "xy":
    step(f"{_side}lab", "setting", "label")(
        lambda scene, options, side=_side: scene.labels.update({side: options.text("label", "")})
    )
    step(f"{_side}lim", "setting")(lambda scene, options, side=_side: _limits(scene, options, side))


@step("scale_colour_manual scale_color_manual scale_fill_manual", "setting", "name")
def scale_manual(scene: Scene, options: Options) -> None:
    values = options["values"]
    scene.palette |= zip(
        values.names or options("breaks", texts, range(len(values))), colours(values), strict=False
    )
    options("breaks")
    scene.labels |= {"col": options.text("name")} if "name" in options else {}


def _described(dots: Dots) -> Vector:
    """The arguments, for `guides` and `theme` to read."""
    return as_r({name or "title": value for name, value in dots})


builtin("guide_legend element_text element_blank element_line element_rect", "ggplot2", cosmetic=True)(
    lambda dots: _described(dots).with_attrs({"class": ("element",), ".absent": ("title",)})
)


@step("guides", "setting")
def guides(scene: Scene, options: Options) -> None:
    for guide in (options(name) for name in ("col", "fill") if name in options):
        if guide.kind != "list":
            scene.legend = "none" if text(guide) in ("none", "FALSE") else scene.legend
        elif "title" in (guide.names or ()):
            scene.labels["col"] = _canvas.text("".join(map(str, texts(guide.get("title")))))


@step("theme", "setting")
def theme(scene: Scene, options: Options) -> None:
    """Only the place of the legend, and the slant of the labels below. The rest is the look, which is ours."""
    scene.legend = options("legend_position", text, scene.legend)
    for axes, _ in scene.panels:
        axes.tick_params("x", labelrotation=options("axis_text_x", lambda x: float(x.get("angle")), 0))
    options.unread.clear()


step(
    "theme_bw theme_minimal theme_classic theme_light theme_gray theme_grey theme_linedraw theme_set",
    "setting",
)(lambda scene, options: options.unread.clear())
