"""A ggplot: a value that collects layers and settings by ``+``, and is drawn when it is printed."""

from __future__ import annotations

import colorsys
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyfcstops._plots import _canvas
from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, where
from pyfcstops.runtime._functions import Dots, Named, builtin, hook, method
from pyfcstops.runtime._graphics import _devices
from pyfcstops.runtime._graphics._calls import Options, Picture, drawing, forgiving
from pyfcstops.runtime._values import Vector, collation_key, text


@dataclass
class Scene:
    """What the steps of a plot share while it is drawn."""

    plot: Plot
    panels: list[tuple[Any, dict[str, str]]] = field(
        default_factory=list
    )  #: axes, and the levels of their facet
    data: Any = None
    mapping: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    key: dict[str, list[Any]] = field(default_factory=dict)  #: by level, the marks that get its colour
    is_key_ordered: bool = False
    palette: dict[Any, Any] = field(default_factory=dict)  #: by level or by position
    legend: str = "right"


Run = Callable[[Scene, Options], Any]


class Step(NamedTuple):
    stage: str
    name: str
    run: Run
    formals: str
    dots: Dots


_STAGES = ("data", "facets", "base", "layer", "setting")


@dataclass(frozen=True, eq=False, repr=False)
class Plot(Picture):
    """Also a layer or a setting, which is a plot that has nothing to draw on. `draw` gives the matplotlib Figure."""

    steps: tuple[Step, ...] = ()
    parts: tuple[Plot, ...] = ()  #: of several plots on a page
    across: int = 1
    made: Any = None  #: a Figure that was drawn elsewhere

    def is_whole(self) -> bool:
        return bool(self.parts or self.made or any(each.stage == "base" for each in self.steps))

    def __add__(self, other: Any) -> Plot:
        if isinstance(other, Vector) and other.kind in ("list", "NULL"):
            return functools.reduce(Plot.__add__, other.data, self)
        if not isinstance(other := as_plot(other), Plot):
            return self
        if other.is_whole():
            return self | other
        if self.parts:
            return replace(self, parts=(*self.parts[:-1], self.parts[-1] + other))
        return replace(self, steps=self.steps + other.steps)

    def __or__(self, other: Any) -> Plot:
        return Plot(parts=(self, as_plot(other)), across=2)

    def __truediv__(self, other: Any) -> Plot:
        return Plot(parts=(*(self.parts if self.parts and self.across == 1 else [self]), as_plot(other)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.draw(), name) if name in ("axes", "savefig") else super().__getattr__(name)

    def draw(self, host: Any = None) -> Any:
        """On a new page, or on a part of one. None if nothing is drawn."""
        with forgiving("ggplot"):
            if self.parts:
                rows = math.ceil(len(self.parts) / self.across)
                host = host or _devices.new_page(rows, self.across)
                cells = host.subfigures(rows, self.across, squeeze=False).flat
                for part, cell in zip(self.parts, cells, strict=False):
                    part.draw(cell)
                return host
            if self.is_whole():
                own = _devices.device()
                try:
                    own.host, cells, own.cells, own.used = host, own.cells, np.ones((1, 1)), math.inf
                    return self._drawn(host)
                finally:
                    own.host, own.cells, own.used = None, cells, math.inf
        return None

    def _drawn(self, host: Any) -> Any:
        scene = Scene(self, [(axes, {}) for axes in self.made.axes] if self.made else [])
        for each in sorted(self.steps, key=lambda each: _STAGES.index(each.stage)):
            if each.stage in _STAGES[3:] and not scene.panels:
                return None
            with forgiving(each.name):
                each.run(scene, options := Options(each.formals, each.dots))
                options.report(each.name)
        if not scene.panels:
            return None
        _finish(scene)
        figure = scene.panels[0][0].figure
        if host is None:
            return _devices.adopt(figure)
        if figure is not host:  # matplotlib cannot move axes to another figure
            figure.canvas.draw()
            host.add_subplot().imshow(np.array(figure.canvas.buffer_rgba())).axes.set_axis_off()
            _devices.pyplot().close(figure)
        return host


def step(names: str, stage: str, formals: str = "", package: str = "ggplot2", classes: str = "") -> Any:
    """Register functions, or methods, whose work waits until the plot is drawn."""

    def register_as(name: str, run: Run) -> None:
        def make(dots: Dots) -> Plot:
            dots = [Named("x" if name == "object" else name, value) for name, value in dots]
            return Plot((Step(stage, name, run, formals, dots),))

        if classes:
            method(name, classes)(make)
        else:
            builtin(name, package, cosmetic=True)(make)

    def register(run: Run) -> Run:
        for name in names.split():
            register_as(name, run)
        return run

    return register


def keyed(scene: Scene, level: str | None, marks: Any, title: str = "series") -> None:
    if level is not None:
        scene.key.setdefault(level, []).extend(marks)
        scene.labels.setdefault("col", title)


def _finish(scene: Scene) -> None:
    from matplotlib import patches

    every, labels = [axes for axes, _ in scene.panels if axes.get_label() != "<colorbar>"], scene.labels
    if heading := "\n".join(filter(None, (labels.get("title"), labels.get("subtitle")))):
        if not (scene.panels[0][1] or scene.plot.made):  # a facet keeps its name
            every[0].set_title("")
        is_over_all = every[1:] or every[0].figure.get_suptitle()
        (every[0].figure.suptitle if is_over_all else every[0].set_title)(heading)
    for axes in every:
        axes.grid(alpha=0.25)
        if "x" in labels:
            axes.set_xlabel(labels["x"] if axes.get_subplotspec().is_last_row() else "")
    if "y" in labels and (labels["y"] or not every[1:]):
        (every[0].figure.supylabel if every[1:] else every[0].set_ylabel)(labels["y"])
    if "caption" in labels:
        every[0].figure.supxlabel(labels["caption"], x=0.98, ha="right", size="small")
    levels, handles = list(scene.key) if scene.is_key_ordered else sorted(scene.key, key=collation_key), []
    for i, level in enumerate(levels):
        hue = colorsys.hls_to_rgb((0.01 + i / len(levels)) % 1, 0.47, 0.65)
        colour = scene.palette.get(level, scene.palette.get(i, hue))
        for mark in scene.key[level]:
            mark.set_color(colour)
        handles.append(patches.Patch(color=colour))
    if levels and scene.legend != "none":
        names = list(map(_canvas.text, levels))
        style = {"title": labels.get("col"), "frameon": False}
        if scene.legend == "bottom":
            every[0].figure.legend(handles, names, loc="outside lower center", ncols=4, **style)
        else:
            every[-1].legend(handles, names, loc="center left", bbox_to_anchor=(1, 0.5), **style)


@hook("show", "Plot")
def _show(plot: Plot) -> str:
    plot.draw()
    return ""


@hook("Ops", "Plot")
def _operate(symbol: str, a: Any, b: Any) -> Plot:
    if symbol not in "+/|":
        raise RError(f"`{symbol}` cannot take a plot")
    return as_plot(a) + b if symbol == "+" else as_plot(a) / b if symbol == "/" else as_plot(a) | b


@builtin("as_plot", "ggplot2", cosmetic=True)
def as_plot(x: Any) -> Any:
    """A matplotlib Figure as a plot that takes titles, labels and layers."""
    return x if isinstance(x, Plot) else Plot(made=x) if hasattr(type(x), "savefig") else Plot()


drawing("plot", "x", classes="Plot Figure", has_value=True)(lambda options: as_plot(options["x"]).draw())


@builtin("not_drawn", "ggplot2", cosmetic=True)
def not_drawn(what: Vector) -> Plot:
    """Warns, and gives a layer that does nothing."""
    _warn(f"{where()}Not drawn: {text(what).rstrip('.')}.")
    return Plot()


@drawing("grid.arrange", package="gridExtra", has_value=True)
def grid_arrange(options: Options) -> None:
    parts = tuple(map(as_plot, [*options.unnamed(), *options("grobs", lambda x: x.data, ())]))
    rows = options("nrow", int, len(parts) if len(parts) <= 3 else math.ceil(math.sqrt(len(parts))))
    figure = Plot(parts=parts, across=options("ncol", int, math.ceil(len(parts) / rows))).draw()
    if figure and "top" in options:
        figure.suptitle(options.text("top"))


@drawing("ggsave", "filename plot device path", "ggplot2", has_value=True, writes=True)
def ggsave(options: Options) -> None:
    path = Path(options("path", text, ""), text(options["filename"])).expanduser()
    figure = as_plot(options["plot"]).draw() if "plot" in options else _devices.device().figure
    if figure is None:
        raise ValueError("there is no plot to save")
    inch = {"cm": 2.54, "mm": 25.4, "px": options("dpi", float, 300)}.get(options("units", text), 1)
    sizes = zip(("width", "height"), figure.get_size_inches(), strict=True)
    figure.set_size_inches([options(side, float, usual * inch) / inch for side, usual in sizes])
    figure.savefig(path, dpi=options("dpi", float, 300), format=options("device", text))
