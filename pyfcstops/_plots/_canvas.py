"""What all plots share: the figure, colours and bands."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np

from pyfcstops.errors import _require

DATA, FORECAST = "#333333", "#1f6fb4"


def text(value: object) -> str:
    """A user's text, which matplotlib must not read as a formula."""
    return str(value).replace("$", r"\$")


def panels(count: int, columns: int | None = None, height: float | None = None) -> tuple[Any, list[Any]]:
    """A figure with this many axes."""
    pyplot = _require("matplotlib.pyplot", "plot", "autoplot")
    columns = columns or (1 if count <= 3 else 2 if count <= 8 else 3)
    rows = math.ceil(count / columns)
    size = 8 + 2 * (columns - 1), 0.6 + rows * (height or (3.4 if count == 1 else 2.2))
    figure = pyplot.figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(alpha=0.25)
        each.set_axisbelow(True)
    return figure, axes


def title(axes: Any, heading: str, note: str = "") -> None:
    axes.set_title(text(f"{textwrap.fill(heading, 80)}\n{note}".strip()))


def line(axes: Any, time: np.ndarray, values: Any, **style: Any) -> None:
    """A line, or a dot for a single value. Dates get short labels."""
    axes.plot(time, values, **{"linewidth": 1, "marker": "o" if len(values) == 1 else None} | style)
    if time.dtype.kind == "M":
        from matplotlib import dates

        is_wide = axes.get_subplotspec().get_gridspec().ncols == 1
        locator = dates.AutoDateLocator(minticks=3, maxticks=8 if is_wide else 6)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def bands(
    axes: Any, time: Any, limits: dict[str, tuple[np.ndarray, np.ndarray]], tint: str | None = None
) -> None:
    """Nested intervals by label, the widest first. With a `tint` they are see-through, for axes that series share."""
    for depth, (label, (lower, upper)) in enumerate(limits.items(), 1):
        shade = 1 - 0.5 * depth / (len(limits) + 1)
        colour = [shade + (1 - shade) * int(FORECAST[i : i + 2], 16) / 255 for i in (1, 3, 5)]
        style = {"color": tint, "alpha": 0.15} if tint else {"color": colour, "label": label}
        if len(lower) == 1:
            axes.vlines(time, lower, upper, linewidth=8, **style)
        else:
            axes.fill_between(time, lower, upper, linewidth=0, **style)
