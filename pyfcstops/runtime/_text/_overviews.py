"""``summary``, ``str`` and the other ways to look at a value."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._functions import Dots, builtin, call, hook, method
from pyfcstops.runtime._indexing import element_attrs
from pyfcstops.runtime._text._layout import (
    cells,
    flat_columns,
    grid,
    in_lines,
    mode_of,
    number_cells,
    quoted,
    shown,
)
from pyfcstops.runtime._values import (
    NUMBERS,
    OPTIONS,
    Vector,
    classes_of,
    gaps_of,
    is_null,
    record,
    text,
    texts,
)

_FIGURES = ("Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max.")
_CLASSES = ("summaryDefault", "table")


def display(words: str) -> Vector:
    """What can only be looked at. R's has parts, so to take any is refused."""
    return record("display", {"text": words})


hook("show", "display")(lambda x: text(x.get("text")))
hook("plain", "display")(lambda x: text(x.get("text")))


def _named(kind: Any, items: dict[str, Any], classes: Any = _CLASSES) -> Vector:
    return Vector(kind, list(items.values()), {"names": tuple(items), "class": classes})


def _kind_of(x: Any) -> dict[str, str]:
    if not isinstance(x, Vector):
        return {"Length": "1", "Class": classes_of(x)[0], "Mode": "object"}
    mode = "numeric" if x.kind == "integer" else mode_of(x)
    return {"Length": str(len(x)), "Class": x.attrs.get("class", [mode])[0], "Mode": mode}


@method("summary", "default")
def summary(object: Any, *, digits: Any = None, na_rm: Any = None) -> Any:
    """Missing values are counted apart, whatever `na_rm` says."""
    x = object
    if not isinstance(x, Vector):
        return display(str(x.summary() if hasattr(x, "summary") else x))
    if x.kind == "list" or x.inherits("table"):
        rows = [_kind_of(item).values() for item in x.data] if x.kind == "list" else [_kind_of(x).values()]
        names = x.names if x.kind == "list" else None
        return display(
            grid(
                [list(column) for column in zip(*rows, strict=True)],
                list(_kind_of(x))[: 3 * bool(rows)],
                names,
            )
        )
    if x.kind not in NUMBERS or x.inherits("difftime"):
        return _named("character", _kind_of(x))
    known = x.data[~gaps_of(x)]
    gaps = {"NA's": len(x) - len(known)} if len(known) < len(x) else {}
    if x.kind == "logical":
        counts = {"FALSE": (known == 0).sum(), "TRUE": (known == 1).sum()} | gaps
        return _named("character", {"Mode": "logical"} | {name: str(n) for name, n in counts.items() if n})
    bare = Vector("double", known)
    figures = np.insert(call("quantile", bare).data, 3, call("mean", bare).data if len(known) else np.nan)
    figures = figures if is_null(digits) else call("signif", Vector("double", figures), digits).data
    result = _named("double", dict(zip(_FIGURES, figures, strict=True)) | gaps)
    if not (attrs := element_attrs(x)):
        return result
    return result.with_attrs(attrs | {"class": (*_CLASSES, *attrs["class"])})


@method("summary", "factor")
def _summary_of_factor(object: Vector, maxsum: Any = 100) -> Vector:
    levels, gaps = object.attrs["levels"], gaps_of(object)
    counts = dict(
        zip(levels, np.bincount(object.data[~gaps].astype(int), minlength=len(levels) + 1)[1:], strict=True)
    )
    if len(levels) > (room := int(maxsum) - int(gaps.any())):
        ranked = sorted(counts.items(), key=lambda item: -item[1])
        counts = dict(ranked[: room - 1]) | {"(Other)": sum(n for _, n in ranked[room - 1 :])}
    return _named("integer", counts | ({"NA's": gaps.sum()} if gaps.any() else {}), None)


def _figures(x: Vector, digits: int) -> list[str]:
    if x.kind != "double":
        return cells(x)
    values, gaps = x.data[:6], cells(Vector("integer", x.data[6:]))
    if element_attrs(x):
        return cells(Vector("double", values, x.attrs), digits) + gaps
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    values = np.round(values, max(0, round(OPTIONS["digits"] - np.log10(largest))) if largest else 0)
    return number_cells(values, digits) + gaps


@method("format", "summaryDefault")
def _format_summary(x: Vector, digits: Any = None) -> Vector:
    words = _figures(x, max(3, OPTIONS["digits"] - 3) if is_null(digits) else int(digits))
    width = max(map(len, words[:6])) * (x.kind == "double")
    return Vector("character", [word.rjust(width) for word in words[:6]] + words[6:], {"names": x.names})


hook("show", "summaryDefault")(lambda x: in_lines(_format_summary(x).data.tolist(), x.names))


@method("summary", "data.frame matrix")
def _summary_of_columns(object: Vector, maxsum: Any = 7, digits: Any = 4, *, na_rm: Any = None) -> Vector:
    table = (
        object
        if object.inherits("data.frame")
        else call("as_data_frame", object.with_attrs({"class": None, "tsp": None}))
    )
    names, columns = [], []
    for name, column in flat_columns(table):
        if column.inherits("factor"):
            own = _summary_of_factor(column, maxsum)
        else:
            own = summary(column if column.kind != "list" else Vector("character", [""] * len(column)))
        labels, words = list(own.names or ()), _figures(own, int(digits))
        left, right = (max(map(len, side), default=0) for side in (labels, words))
        columns.append(
            [f"{label:{left}}:{word:>{right}}  " for label, word in zip(labels, words, strict=True)]
        )
        names.append(name.center(left + right + 2))
    height = max(map(len, columns), default=0)
    return display(
        grid([column + [""] * (height - len(column)) for column in columns], names, None, left=True)
    )


_SHORT = {"logical": "logi", "integer": "int", "double": "num", "character": "chr"}


def _structure(x: Any, indent: str = " ", in_table: bool = False) -> str:
    if not isinstance(x, Vector) or x.kind == "NULL":
        return f" {shown(x).partition(chr(10))[0]}"
    if x.kind == "list":
        is_table = x.inherits("data.frame")
        head = f"List of {len(x)}"
        if is_table:
            head = (
                f"'data.frame':\t{len(x.attrs['row.names'])} obs. of  {len(x)} variable{'s' * (len(x) != 1)}:"
            )
        names = [name or "" for name in x.names or [""] * len(x)]
        width = max(map(len, names), default=0)
        parts = (_structure(item, f"{indent} ..", is_table) for item in x.data)
        return "\n".join(
            [head, *(f"{indent}$ {name:{width}}:{part}" for name, part in zip(names, parts, strict=True))]
        )
    extent = ", ".join(f"1:{n}" for n in x.dim or [len(x)])
    size = " " if in_table else f"[{extent}] " * (len(x) != 1)
    first = Vector(x.kind, x.data[:10], element_attrs(x))
    if x.inherits("factor"):
        levels = x.attrs["levels"]
        some = ",".join([*(f'"{level}"' for level in levels[:3]), *[".."] * (len(levels) > 3)])
        head, words = f"Factor w/ {len(levels)} levels {some}: ", cells(Vector("integer", first.data))
    elif first.attrs and not x.inherits("difftime"):
        head, words = (
            f"{x.attrs['class'][0]}{size.strip()}, format: ",
            quoted(Vector("character", texts(first)[:4])),
        )
    else:
        head = f"{'Named ' * bool(x.names)}{_SHORT[x.kind]} {size}"
        if "tsp" in x.attrs:
            head = "Time-Series [{}] from {:.0f} to {:.0f}: ".format(extent, *x.attrs["tsp"])
        words = (
            [number_cells(np.array([v]), 3)[0] for v in first.data] if x.kind == "double" else quoted(first)
        )
        words = words[: 4 if x.kind == "character" else 10]
    return f" {head}{' '.join(words)}{' ...' * (len(words) < len(x))}"


@method("str", "default")
def str_(object: Any, dots: Dots) -> None:
    print(_structure(object))


@builtin("glimpse", "dplyr", visible=False)
def glimpse(x: Any, width: Any = None) -> Any:
    print(_structure(x))
    return x


@builtin("View", "utils", visible=False, cosmetic=True)
def view(x: Any, title: Any = None) -> None:
    """R opens a window, and writes nothing."""


@builtin("kable", "knitr", cosmetic=True)
def kable(x: Any, format: Any = None, digits: Any = None, *, dots: Dots, caption: Any = None) -> Vector:
    def rounded(column: Any) -> Any:
        is_number = isinstance(column, Vector) and column.kind == "double" and not element_attrs(column)
        return call("round", column, digits[1]) if is_number and not is_null(digits) else column

    is_table = "data.frame" in classes_of(x)
    table = (
        Vector("list", map(rounded, x.data), x.attrs | {"class": ("data.frame",)}) if is_table else rounded(x)
    )
    return display(("" if is_null(caption) else f"Table: {text(caption)}\n\n") + shown(table))
