"""R's colours: by name, number and code, and its palettes."""

from __future__ import annotations

import colorsys
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import where
from pyfcstops.runtime._graphics._calls import Options, drawing
from pyfcstops.runtime._values import Vector, numbers, texts

_PALETTE = ("#000000", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E")
#: Where R's names are not those of CSS.
_NAMES = {
    "green": "#00FF00", "gray": "#BEBEBE", "maroon": "#B03060", "purple": "#A020F0", "navyblue": "#000080",
    "violetred": "#D02090", "lightgoldenrod": "#EEDD82", "lightslateblue": "#8470FF", "transparent": "#FFFFFF00",
}  # fmt: skip
_SHADES = {"": 1, "1": 1, "2": 0.932, "3": 0.804, "4": 0.548}
_SHADE = re.compile(r"(?!gr[ae]y\d)[a-z]+[1-4]")


def _colour(word: str | None) -> tuple[float, ...]:
    from matplotlib.colors import to_rgba

    word = "transparent" if word in (None, "0", "NA") else str(word).lower().replace(" ", "")
    if word[0].isdigit():
        return to_rgba(_PALETTE[(int(float(word)) - 1) % len(_PALETTE)])
    if word[0] == "#":
        return to_rgba(word)
    name = word.rstrip("0123456789")
    name, shade = name.replace("grey", "gray"), word[len(name) :]
    if name == "gray" and shade:
        return to_rgba((int(int(shade) * 2.55 + 0.5) / 255,) * 3)
    *channels, alpha = to_rgba(_NAMES.get(name, name))
    return (*(channel * _SHADES[shade] for channel in channels), alpha)


def colours(x: Vector) -> list[tuple[float, ...]]:
    """Red, green, blue and opacity. A factor stands for its codes."""
    words = texts(x if x.kind == "character" else Vector("double", x.data))
    known = {word: _colour(word) for word in set(words)}
    return [known[words[0]], *map(known.__getitem__, words[1:])]


def _codes(channels: Iterable[Any], alpha: Any = None) -> Vector:
    table = np.column_stack(np.broadcast_arrays(*channels, *([] if alpha is None else [numbers(alpha)])))
    if not ((table >= 0) & (table <= 1)).all():
        raise ValueError("a colour's values must be from 0 to 1")
    return Vector("character", ["#" + "".join(f"{int(255 * v + 0.5):02X}" for v in row) for row in table])


def _of_hues(hue: Any, saturation: Any, value: Any, alpha: Any) -> Vector:
    return _codes(np.vectorize(colorsys.hsv_to_rgb, "ddd")(hue, saturation, value), alpha)


def _palette(names: str, formals: str) -> Any:
    return drawing(names, formals, "grDevices", has_value=True, visible=True)


@_palette("rgb", "red green blue alpha names maxColorValue")
def rgb(options: Options) -> None:
    most = options("maxColorValue", float, 1)
    channels = [
        numbers(options[name]) for name in ("red", "green", "blue", *["alpha"] * ("alpha" in options))
    ]
    codes = _codes((np.trunc(channel) if most == 255 else channel) / most for channel in channels)
    options.result = codes.with_attrs(names=options("names", lambda x: tuple(texts(x))))


@_palette("hsv", "h s v alpha")
def hsv(options: Options) -> None:
    hue, saturation, value = (options(name, numbers, 1) for name in "hsv")
    options.result = _of_hues(hue, saturation, value, options("alpha"))


@_palette("gray grey", "level alpha")
def gray(options: Options) -> None:
    options.result = _codes([numbers(options["level"])] * 3, options("alpha"))


def _ordered(codes: Vector, options: Options) -> None:
    options.result = Vector("character", codes.data[:: -1 if options("rev", bool) else 1])


@_palette("gray.colors grey.colors", "n start end gamma alpha rev")
def gray_colors(options: Options) -> None:
    start, end, gamma = (
        options(*each) for each in (("start", float, 0.3), ("end", float, 0.9), ("gamma", float, 2.2))
    )
    levels = np.linspace(start**gamma, end**gamma, int(options["n"])) ** (1 / gamma)
    _ordered(_codes([levels] * 3, options("alpha")), options)


@_palette("rainbow", "n s v start end alpha rev")
def rainbow(options: Options) -> None:
    n = int(options["n"])
    start, end = options("start", float, 0), options("end", float, max(1, n - 1) / max(n, 1))
    hues = np.linspace(start, end + (start > end), n) % 1
    _ordered(_of_hues(hues, options("s", numbers, 1), options("v", numbers, 1), options("alpha")), options)


@_palette("heat.colors", "n alpha rev")
def heat_colors(options: Options) -> None:
    pale = (n := int(options["n"])) // 4
    hues = np.r_[np.linspace(0, 1 / 6, n - pale), np.full(pale, 1 / 6)]
    saturations = np.r_[np.ones(n - pale), 1 - (np.arange(pale) + 0.5) / pale]
    _ordered(_of_hues(hues, saturations, 1, options("alpha")), options)


@_palette("adjustcolor", "col alpha_f")
def adjustcolor(options: Options) -> None:
    if any(_SHADE.fullmatch(str(word).lower()) for word in texts(options["col"])):
        _warn(f"{where()}adjustcolor() only comes near a numbered shade.")
    table = np.array(colours(options["col"])) * [1, 1, 1, options("alpha_f", float, 1)]
    options.result = _codes(table.clip(0, 1).T)


@_palette("terrain.colors topo.colors cm.colors hcl.colors", "n")
def other_palette(options: Options) -> None:
    """Has no value, so a plot that is given it keeps its own colours."""
    raise ValueError("it has no equivalent")
