"""Where the next plot goes: devices, their pages, and the cells that `par` and `layout` divide a page into."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfcstops.errors import _require, _warn
from pyfcstops.runtime._errors import where
from pyfcstops.runtime._functions import Dots, Named, builtin
from pyfcstops.runtime._graphics._calls import Options, Picture, drawing, forgiving
from pyfcstops.runtime._values import Vector, as_r, is_null, numbers, r_list, record, text, texts

MOST_FIGURES = 20
_SETTINGS = {
    "mfrow": [1, 1], "mfcol": [1, 1], "new": False, "mar": [5.1, 4.1, 4.1, 2.1], "oma": [0, 0, 0, 0],
    "mgp": [3, 1, 0], "las": 0, "bty": "o", "xpd": False, "pty": "m", "ask": False,
}  # fmt: skip


@dataclass
class Device:
    name: str = "pdf"  #: as under Rscript
    path: Path | None = None
    size: tuple[float, float] | None = None
    settings: dict[str, Any] = field(default_factory=lambda: dict(_SETTINGS))
    cells: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))  #: the number of the plot in each
    used: float = math.inf  #: how many plots the page has
    dpi: float = 72
    figure: Any = None
    axes: Any = None
    host: Any = None  #: while a ggplot is drawn, its part of a figure
    pages: list[Any] = field(default_factory=list)  #: for the file


DEVICES: list[Device] = []
_figures: list[Any] = []


def device() -> Device:
    if not DEVICES:
        DEVICES.append(Device())
    return DEVICES[-1]


def pyplot() -> Any:
    return _require("matplotlib.pyplot", "plot", "Drawing")


def make_room() -> None:
    """For one more figure, by closing the oldest of those that were drawn here."""
    while _figures and len(pyplot().get_fignums()) >= MOST_FIGURES:
        pyplot().close(_figures.pop(0))


def adopt(figure: Any) -> Any:
    """Makes it the device's page, which is full."""
    own = device()
    own.figure, own.axes, own.used = figure, figure.axes[0] if figure.axes else None, math.inf
    own.pages += [figure] if own.path and figure not in own.pages else []
    _figures[:] = [f for f in _figures if f is not figure and pyplot().fignum_exists(f.number)] + [figure]
    return figure


def new_page(rows: int = 1, columns: int = 1) -> Any:
    make_room()
    size = device().size or (min(6 + 2 * columns, 16), min(2.9 + 1.5 * rows, 14))
    return adopt(pyplot().figure(figsize=size, layout="constrained"))


def _added(figure: Any, place: Any) -> Any:
    axes = device().axes = figure.add_subplot(place)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(0.04)
    axes.set_axisbelow(True)
    return axes


def panels(count: int, columns: int = 1, wide_top: bool = False) -> list[Any]:
    """The axes of a plot that takes a whole page."""
    rows = math.ceil((count + wide_top) / columns)
    figure = device().host or new_page(rows, columns)
    grid = figure.add_gridspec(rows, columns)
    return [_added(figure, grid[0, :] if wide_top and not i else grid[i + wide_top]) for i in range(count)]


def new_axes() -> Any:
    """Those of the next cell."""
    own = device()
    if own.host:
        return panels(1)[0]
    is_over, own.settings["new"] = bool(own.settings["new"]), False
    if is_over and own.axes:
        axes = _added(own.figure, own.axes.get_subplotspec())
        axes.patch.set_visible(False)
        return axes
    if own.used >= own.cells.max() or not pyplot().fignum_exists(own.figure.number):
        new_page(*own.cells.shape)
        own.used = 0
    own.used += 1
    grid = own.axes.get_gridspec() if own.axes else own.figure.add_gridspec(*own.cells.shape)
    rows, columns = np.nonzero(own.cells == own.used)
    return _added(own.figure, grid[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1])


def current_axes() -> Any:
    """To add to. As in R, that does not move their limits."""
    pyplot()
    if (axes := device().axes) is None:
        raise ValueError("there is no plot to add to")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    return axes


def _divide(cells: np.ndarray) -> None:
    own = device()
    own.cells, own.used = cells, math.inf
    own.settings |= dict.fromkeys(("mfrow", "mfcol"), cells.shape)


@builtin("par", "graphics", cosmetic=True, visible=False)
def par(dots: Dots) -> Any:
    """Gives the earlier settings. The page is divided by `mfrow` or `mfcol`."""
    result: Any = Picture()
    with forgiving("par"):
        if len(dots) == 1 and not dots[0].name and dots[0].value.kind == "list":
            dots = list(map(Named, dots[0].value.names or (), dots[0].value.data))
        own, asked = device(), [str(word) for name, x in dots if not name for word in texts(x)]
        options = Options("", [each for each in dots if each.name and each.name != "no_readonly"])
        if asked == ["usr"]:
            _warn(f"{where()}par() gives the limits of the plot as it is drawn here, which may not be R's.")
            return [*current_axes().get_xlim(), *current_axes().get_ylim()]
        names = [*asked, *options.given]
        known = {name: own.settings[name] for name in names or own.settings if name in own.settings}
        result = r_list(known) if names and len(known) == len(names) else record("par", known)
        if len(asked) == len(names) == 1:
            result = known.get(asked[0], Picture())
        own.settings |= {name: options(name) for name in options.given if name in own.settings}
        for name, order in (("mfcol", "F"), ("mfrow", "C")):
            if name in options:
                rows, columns = map(int, numbers(options[name]))
                _divide(np.arange(1, rows * columns + 1).reshape((rows, columns), order=order))  # type: ignore[call-overload]
        options.report("par")
    return result


@drawing("layout", "mat widths heights", has_value=True)
def layout(options: Options) -> None:
    cells = numbers(mat := options["mat"]).reshape(mat.dim or (-1, 1), order="F")
    options.result = cells.max()
    _divide(cells)


@drawing("plot.new frame")
def plot_new(options: Options) -> None:
    new_axes().set_axis_off()


def _opener(name: str, default: str | None) -> None:
    @drawing(name, "filename width height" if default else "width height", "grDevices", writes=bool(default))
    def open_device(options: Options) -> None:
        DEVICES.append(own := Device(name if default else "pdf"))
        is_pixels = name not in ("pdf", "svg") and default and options("units", text, "px") == "px"
        inch = (
            options("res", float, 72)
            if is_pixels
            else {"cm": 2.54, "mm": 25.4}.get(options("units", text), 1)
        )
        if default:
            path = options("filename", text, None if "filename" in options.nulls else default)
            own.path = path and Path(path).expanduser().absolute()
            width, height = (options(side, float, 480 if is_pixels else 7) for side in ("width", "height"))
            own.size, own.dpi = (width / inch, height / inch), options("res", float, 72)


for _name in ("png", "jpeg", "tiff", "svg", "pdf"):
    _opener(_name, "Rplots.pdf" if _name == "pdf" else f"Rplot%03d.{_name}")
for _name in ("dev.new", "windows", "win.graph", "x11", "X11", "quartz"):
    _opener(_name, None)


def _write(own: Device, path: Path) -> None:
    if own.name == "pdf" and own.pages:
        from matplotlib.backends.backend_pdf import PdfPages

        with PdfPages(path) as book:
            for page in own.pages:
                book.savefig(page)
    for number, page in enumerate(own.pages, 1):
        if own.name != "pdf":
            name = path.name % number if re.search(r"%\d*d", path.name) else path.name
            page.savefig(path.with_name(name), format=own.name, dpi=own.dpi)
        pyplot().close(page)


@builtin("dev.list", "grDevices", cosmetic=True)
def dev_list() -> Any:
    names = tuple(each.name for each in DEVICES)
    return as_r(range(2, len(names) + 2)).with_attrs(names=names) if names else None


@builtin("dev.cur", "grDevices", cosmetic=True)
def dev_cur() -> Vector:
    return Vector("integer", [len(DEVICES) + 1], {"names": (DEVICES[-1].name if DEVICES else "null device",)})


@builtin("dev.off", "grDevices", cosmetic=True, writes=True)
def dev_off(which: Any = None) -> Vector:
    """Writes the file of the latest device. The figures of one without a file stay open."""
    with forgiving("dev.off"):
        if DEVICES and (own := DEVICES.pop(-1 if is_null(which) else int(which.data[0]) - 2)).path:
            _write(own, own.path)
    return dev_cur()


@builtin("graphics.off", "grDevices", cosmetic=True, visible=False, writes=True)
def graphics_off() -> None:
    while DEVICES:
        dev_off()
