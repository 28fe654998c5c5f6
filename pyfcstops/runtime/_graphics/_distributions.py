"""Histograms, boxes, bars and quantile plots. Each has its value before it draws, and so keeps it if that fails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops._plots import _canvas
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._graphics._calls import Options, drawing, words
from pyfcstops.runtime._graphics._colours import colours
from pyfcstops.runtime._graphics._devices import current_axes, new_axes
from pyfcstops.runtime._graphics._marks import as_levels, columns, label, name_ticks, sides, stroke, trace
from pyfcstops.runtime._values import Vector, as_r, numbers, r_list, record, text, texts


def _measured(x: Vector) -> np.ndarray:
    if x.kind not in ("integer", "double") or x.inherits("Date", "POSIXct", "difftime"):
        raise ValueError("it takes plain numbers")
    return numbers(x)


def _given(options: Options, name: str, convert: Any, default: Any) -> Any:
    """An option that changes the value, and so cannot be passed over."""
    return convert(options[name]) if name in options else default


def _round_breaks(low: float, high: float, count: int) -> np.ndarray:
    """About `count` cells of 1, 2 or 5 times a power of ten, with R's leaning to wider ones."""
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        raise ValueError("the values are all the same")
    cell = (high - low) / count
    unit = power = 10.0 ** math.floor(math.log10(cell))
    for factor, leaning in ((2, 1.5), (5, 2.75), (10, 1.5)):
        unit = factor * power if factor * power - cell < leaning * (cell - unit) else unit
    first, last = math.floor(low / unit + 1e-10), math.ceil(high / unit - 1e-10)
    return np.linspace(first * unit, last * unit, last - first + 1)


def _breaks(x: np.ndarray, rule: Vector) -> np.ndarray:
    if len(rule) > 1:
        return np.sort(_measured(rule))
    if rule.kind != "character":
        return _round_breaks(x.min(), x.max(), int(rule))
    rounded = np.array([float(f"{v:.5g}") for v in x]) if text(rule).lower()[0] == "f" else x
    widths = {"scott": 3.5 * x.std(ddof=1), "fd": 2 * np.ptp(np.quantile(rounded, [0.25, 0.75]))}
    name = text(rule).lower().replace("freedman-diaconis", "fd")
    count = math.log2(len(x)) + 1 if name == "sturges" else np.ptp(x) / (widths[name] * len(x) ** (-1 / 3))
    return _round_breaks(x.min(), x.max(), math.ceil(count))


def _fill(options: Options, usual: Any) -> dict[str, Any]:
    return {"color": options("col", colours, usual), "edgecolor": options("border", colours, _canvas.DATA)}


@drawing("hist", "x breaks freq probability include_lowest right", has_value=True)
def hist(options: Options) -> None:
    x = (x := _measured(options["x"]))[np.isfinite(x)]
    breaks = _breaks(x, options("breaks", default=options("nclass", default=as_r("Sturges"))))
    widths, is_right = np.diff(breaks), _given(options, "right", bool, True)
    scale = (
        np.median(widths) if len(breaks) > 5 else np.ptp(x) if len(breaks) <= 3 else widths[widths > 0].min()
    )
    nudge = np.full(len(breaks), _given(options, "fuzz", float, 1e-7) * scale * (1 if is_right else -1))
    nudge[0 if is_right else -1] *= -1 if _given(options, "include_lowest", bool, True) else 1
    cells = np.searchsorted(breaks + nudge, x, "left" if is_right else "right") - 1
    if cells.min() < 0 or cells.max() >= len(widths):
        raise ValueError("the breaks do not span the values")
    counts, is_even = np.bincount(cells, minlength=len(widths)), np.ptp(widths) < 1e-7 * np.ptp(breaks)
    fields = {"breaks": breaks, "counts": counts, "density": counts / len(x) / widths}
    fields |= {"mids": (breaks[1:] + breaks[:-1]) / 2}
    options.result = record("histogram", fields | {"equidist": is_even}, ordered=4)
    if options("plot", bool, True):
        is_count = options("freq", bool, not options("probability", bool, not is_even))
        axes = current_axes() if (adds := options("add", bool)) else new_axes()
        axes.bar(
            fields["mids"], fields["counts" if is_count else "density"], widths, **_fill(options, "lightgray")
        )
        if not adds:
            label(axes, options, "", "", "Frequency" if is_count else "Density")


def grouped(y: Vector, by: Vector) -> dict[str, Vector]:
    by = by if by.inherits("factor") else as_levels(by)
    names = np.array(y.names or (), object)
    return {
        level: Vector(
            "double", _measured(y)[by.data == i], {"names": tuple(names[by.data == i]) if y.names else None}
        )
        for i, level in enumerate(by.attrs["levels"], 1)
    }


def _box(x: Vector, reach: float = 1.5) -> dict[str, Any]:
    """By Tukey's hinges, which are not numpy's quartiles."""
    values = _measured(x)
    n = len(known := np.sort(values[~np.isnan(values)]))
    if np.isinf(values).any():
        raise ValueError("a value is infinite")
    hinge = (n + 3) // 2 / 2
    depths = np.array([1, hinge, (n + 1) / 2, n + 1 - hinge, n]) - 1
    five = (
        (known[np.floor(depths).astype(int)] + known[np.ceil(depths).astype(int)]) / 2
        if n
        else depths * np.nan
    )
    spread = five[3] - five[1]
    is_out = ((values < five[1] - reach * spread) | (values > five[3] + reach * spread)) & (reach > 0)
    if is_out.any():
        five[[0, 4]] = np.nanmin(values[~is_out]), np.nanmax(values[~is_out])
    names = tuple(np.array(x.names, object)[is_out]) if x.names else None
    out = Vector("double", values[is_out], {"names": names})
    return {
        "stats": five,
        "n": n,
        "conf": five[2] + np.array([-1.58, 1.58]) * spread / np.sqrt(n),
        "out": out,
    }


@drawing("boxplot.stats", "x coef", "grDevices", has_value=True, visible=True)
def boxplot_stats(options: Options) -> None:
    if options["x"].names:
        raise ValueError("it takes a vector without names")
    box = _box(options["x"], _given(options, "coef", float, 1.5))
    options.result = None if options.unread else r_list(box)


def boxes(axes: Any, groups: dict[str, Vector], options: Options) -> None:
    found = [_box(x, options("range", float, 1.5)) for x in groups.values()]
    keys = ("whislo", "q1", "med", "q3", "whishi")
    shapes = [dict(zip(keys, box["stats"], strict=True), fliers=box["out"].data) for box in found]
    is_flat, fills = options("horizontal", bool), options("col", colours, ["lightgray"])
    has_orientation = "orientation" in axes.bxp.__doc__  # since matplotlib 3.10
    lying = {"orientation": "horizontal"} if has_orientation else {"vert": False}
    style = {"medianprops": {"color": "black"}, "showfliers": options("outline", bool, True)}
    for i, box in enumerate(
        axes.bxp(shapes, patch_artist=True, **style, **lying if is_flat else {})["boxes"]
    ):
        box.set_facecolor(fills[i % len(fills)])
    name_ticks(
        axes.yaxis if is_flat else axes.xaxis,
        range(1, len(groups) + 1),
        options("names", texts, list(groups)),
    )


@drawing("boxplot", "x", has_value=True)
def boxplot(options: Options) -> None:
    x, more, names = options["formula" if "formula" in options else "x"], options.unnamed(), ["", ""]
    if isinstance(x, Formula):
        options.given |= {"data": more[0]} if more else {}
        names, (by, y) = list(found := sides(x, options)), found.values()
        groups = grouped(y, by)
    elif more or (x.kind != "list" and len(x.dim or ()) == 2 and not x.attrs.get("dimnames", (0, 0))[1]):
        groups = {str(i): each for i, each in enumerate([x, *more] if more else columns(x).values(), 1)}
    else:
        groups = {name or "1": each for name, each in columns(x).items()}
    each = [_box(group, _given(options, "range", float, 1.5)) for group in groups.values()]
    outs = [box["out"] for box in each]
    out_names = tuple(name for out in outs for name in out.names or [""] * len(out))
    fields = {
        "stats": np.column_stack([box["stats"] for box in each]),
        "n": np.array([box["n"] for box in each], float),
        "conf": np.column_stack([box["conf"] for box in each]),
        "out": Vector(
            "double", np.concatenate([o.data for o in outs]), {"names": out_names if any(out_names) else None}
        ),
        "group": np.repeat(np.arange(1.0, len(outs) + 1), [len(out) for out in outs]),
        "names": options("names", default=Vector("character", list(groups))),
    }
    has_other_data = any(
        len(options.given[name]) > 4 and name not in ("col", "border", "at") for name in options.unread
    )
    is_sure = not has_other_data and not {"drop", "na_action", "use_cols"} & options.unread
    options.result = r_list(fields) if is_sure else None
    if options("plot", bool, True):
        boxes(axes := new_axes(), groups, options)
        label(axes, options, "", *map(_canvas.text, names[:: -1 if options("horizontal", bool) else 1]))


@drawing("barplot", "height width space names_arg legend_text beside horiz", has_value=True)
def barplot(options: Options) -> None:
    height = options["height"]
    is_matrix = len(height.dim or ()) == 2
    table = numbers(height).reshape(height.dim if is_matrix else (1, -1), order="F")
    is_beside = _given(options, "beside", bool, False) and is_matrix
    count = table.size if is_beside else table.shape[1]
    width, space = (
        _given(options, "width", numbers, [1]),
        _given(options, "space", numbers, [0, 1] if is_beside else [0.2]),
    )
    if is_beside and len(space) == 2:
        space = [space[1], *[space[0]] * (len(table) - 1)]
    elif (len(space) == 2 and count != 2) or len(width) > 1:
        raise ValueError("it takes bars of one width, evenly spaced")
    mids = np.cumsum((np.resize(space, count) + 1) * width[0]) - width[0] / 2
    spots = mids.reshape(table.shape, order="F") if is_beside else np.broadcast_to(mids, table.shape)
    options.result = spots if is_beside else mids if is_matrix else mids[:, None]
    if not options("plot", bool, True):
        return
    axes, is_flat = new_axes(), options("horiz", bool)
    fill = _fill(options, [str(v) for v in np.linspace(0.3, 0.9, len(table))] if is_matrix else ["darkgray"])
    rows, names = height.attrs.get("dimnames", (None, None)) if is_matrix else (None, height.names)
    starts = np.zeros_like(table) if is_beside else np.cumsum(table, axis=0) - table
    bars = []
    for i, row in enumerate(table):
        own = fill | ({"color": fill["color"][i % len(fill["color"])]} if is_matrix else {})
        bars.append((axes.barh if is_flat else axes.bar)(spots[i], row, width[0], starts[i], **own))
    names = options("names_arg", texts, names or ())
    name_ticks(axes.yaxis if is_flat else axes.xaxis, spots.mean(axis=0)[: len(names)], names)
    if key := options(
        "legend_text", lambda x: words(as_r(rows if x else None) if x.kind == "logical" else x)
    ):
        axes.legend(bars if is_matrix else list(bars[0]), key)
    label(axes, options)


def normal_scores(y: np.ndarray) -> np.ndarray:
    from scipy import stats

    n, ranks = np.count_nonzero(~np.isnan(y)), np.argsort(np.argsort(y, kind="stable")) + 1
    shift = 3 / 8 if n <= 10 else 1 / 2
    return np.where(np.isnan(y), np.nan, stats.norm.ppf((ranks - shift) / (n + 1 - 2 * shift)))


@drawing("qqnorm", "y", "stats", has_value=True)
def qqnorm(options: Options) -> None:
    y = options["y"]
    scores = as_r(normal_scores(_measured(y)))
    pair = [scores, y]
    step = -1 if _given(options, "datax", bool, False) else 1
    options.result = r_list(dict(zip("xy", pair[::step], strict=True)))
    if options("plot_it", bool, True):
        trace(axes := new_axes(), *(each.data for each in pair[::step]), options, "p")  # type: ignore[call-arg]
        label(axes, options, "Normal Q-Q Plot", *("Theoretical Quantiles", "Sample Quantiles")[::step])


@drawing("qqline", "y datax", "stats")
def qqline(options: Options) -> None:
    quartiles = np.nanquantile(numbers(options["y"]), [0.25, 0.75])
    ends = np.array([[-0.6744898, 0.6744898], quartiles])[:: -1 if options("datax", bool) else 1].T
    current_axes().axline(*ends, **stroke(options))


def bandwidth(x: np.ndarray) -> float:
    """Silverman's rule, R's default."""
    spread = min(x.std(ddof=1), np.ptp(np.quantile(x, [0.25, 0.75])) / 1.34) or x.std(ddof=1)
    return 0.9 * spread * len(x) ** -0.2


def smoothed(x: np.ndarray, at: np.ndarray, width: float) -> np.ndarray:
    from scipy import stats

    return stats.gaussian_kde(x, width / x.std(ddof=1))(at)


@drawing("density", "x bw adjust", "stats", has_value=True, visible=True)
def density(options: Options) -> None:
    """Can be drawn, but has no `y`: R's heights come from a binned approximation, and scipy's are exact."""
    x = _measured(options["x"])
    x = x[~np.isnan(x)] if options("na_rm", bool) else x
    width = (float(options["bw"]) if "bw" in options else bandwidth(x)) * _given(options, "adjust", float, 1)
    low, high = (
        _given(options, "from", float, x.min() - 3 * width),
        _given(options, "to", float, x.max() + 3 * width),
    )
    at = np.linspace(low, high, _given(options, "n", int, 512))
    if options.unread:
        raise ValueError(f"`{min(options.unread)}` has no equivalent")
    options.result = record("density", {"x": at, "bw": width, "n": len(x)}, curve=smoothed(x, at, width))
