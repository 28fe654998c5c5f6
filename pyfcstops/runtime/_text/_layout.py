"""How R lays values out on a screen of 80 columns."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, generic, hook, method
from pyfcstops.runtime._values import OPTIONS, Vector, coerced, is_null, method_for, texts
from pyfcstops.runtime._vectors._common import AXES

WIDTH = 80
#: The options of ``print`` that hold while it runs, so that they reach the parts of a list.
STYLE = {"quote": True, "row_names": True}


def number_cells(
    values: np.ndarray, digits: int | None = None, nsmall: int = 0, scipen: float | None = None
) -> list[str]:
    """With the decimals that the most demanding needs for `digits`, in the narrower of the two notations."""
    digits = max(OPTIONS["digits"] if digits is None else digits, 1)
    left = decimals = figures = 0
    power_width, finite = 4, np.unique(values[np.isfinite(values)]).tolist()
    for value in finite:
        mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
        own, power = max(len(mantissa.replace(".", "").rstrip("0")), 1), int(exponent)
        whole = len(f"{abs(value):.0f}") if power >= digits else max(power + 1, 1)
        left, decimals = max(left, whole + (value < 0)), max(decimals, own - power - 1)
        figures, power_width = max(figures, own), max(power_width, len(exponent) + 1)
    scientific = bool(finite and finite[0] < 0) + figures + (figures > 1) + power_width
    is_fixed = left + decimals + (decimals > 0) <= scientific + (
        OPTIONS["scipen"] if scipen is None else scipen
    )
    spec = f".{max(decimals, nsmall)}f" if is_fixed else f".{max(figures - 1, 0)}e"
    others = iter(texts(Vector("double", values[~np.isfinite(values)])))
    return [format(v + 0.0, spec) if math.isfinite(v) else next(others) or "NA" for v in values.tolist()]


def cells(x: Vector, digits: int | None = None) -> list[str]:
    """The elements in their common format, without padding or quotes."""
    if x.kind == "list":
        return [_brief(item, digits) for item in x.data]
    if x.inherits("difftime"):
        return [f"{cell} {x.attrs['units']}" for cell in number_cells(x.data, digits)]
    if x.kind == "character" or x.inherits("factor") or method_for("texts", x):
        return ["<NA>" if word is None else word for word in texts(x)]
    if x.kind == "double":
        return number_cells(x.data, digits)
    return [word or "NA" for word in coerced(x, "character").data]


def _brief(item: Any, digits: int | None) -> str:
    if not isinstance(item, Vector) or item.kind == "list":
        return f"<{type(item).__name__ if not isinstance(item, Vector) else 'list'}>"
    return ", ".join(cells(item, digits)) if item.kind != "NULL" else "NULL"


def grid(
    columns: list[list[str]],
    column_names: Sequence[Any] | None,
    row_names: Sequence[Any] | None,
    left: bool = False,
) -> str:
    """Columns aligned on the right, in as many blocks as the screen needs."""
    rows = [""] * len(columns[0] if columns else ()) if row_names is None else _labels(row_names)
    margin = max(map(len, rows), default=0)
    start = [label.ljust(margin) for label in ("", *rows)]
    blocks = [start]
    for name, column in zip(_labels(column_names or [""] * len(columns)), columns, strict=True):
        width = max(map(len, (name, *column)))
        if blocks[-1] is not start and len(blocks[-1][0]) + width + 1 > WIDTH:
            blocks.append(start)
        padded = (cell.ljust(width) if left else cell.rjust(width) for cell in (name, *column))
        blocks[-1] = [f"{line} {cell}" for line, cell in zip(blocks[-1], padded, strict=True)]
    return "\n".join(line for block in blocks for line in block[column_names is None :])


def _labels(names: Sequence[Any]) -> list[str]:
    return ["<NA>" if name is None else str(name) for name in names]


def quoted(x: Vector) -> list[str]:
    """The `cells`, with texts in quotes."""
    if x.kind != "character" or not STYLE["quote"] or x.inherits("noquote", "table"):
        return cells(x)
    return ["NA" if word is None else json.dumps(word, ensure_ascii=False) for word in x.data]


def in_lines(words: list[str], names: Sequence[Any] | None, left: bool = False) -> str:
    """A vector: under its names, or else with the position of each line's first element."""
    width, lines = max(map(len, (*words, *_labels(names or ())))), []
    margin = 0 if names else len(str(len(words))) + 2
    step = max((WIDTH - margin) // (width + 1), 1)
    for i in range(0, len(words), step):
        if names:
            for row in (_labels(names), words):
                lines.append("".join(f"{word:>{width}} " for word in row[i : i + step]))
        else:
            padded = (word.ljust(width) if left else word.rjust(width) for word in words[i : i + step])
            lines.append(" ".join([f"[{i + 1}]".rjust(margin), *padded]))
    return "\n".join(lines)


def shown(x: Any) -> str:
    """What ``print`` writes, without the last line's end."""
    show = method_for("show", x)
    return (show(x) if show else str(x)) or ""


@hook("show", "NULL logical integer double character")
def _vector(x: Vector) -> str:
    if not len(x):
        return "NULL" if x.kind == "NULL" else f"{'named ' * (x.names is not None)}{mode_of(x)}(0)"
    return in_lines(quoted(x), x.names, x.kind == "character")


def mode_of(x: Vector) -> str:
    return "numeric" if x.kind == "double" else x.kind


@hook("show", "factor")
def _factor(x: Vector) -> str:
    body = in_lines(cells(x), x.names, left=True) if len(x) else "factor(0)"
    levels, sep = _labels(x.attrs["levels"]), " < " if x.inherits("ordered") else " "
    if len(line := f"Levels: {sep.join(levels)}") > WIDTH:
        line = f"{len(levels)} Levels: {sep.join([*levels[:3], '...', levels[-1]])}"
    return f"{body}\n{line}"


@hook("show", "array")
def _array(x: Vector) -> str:
    dim = x.dim or ()
    if len(dim) == 1:
        return _vector(x)
    names, size = x.attrs.get("dimnames") or [None] * len(dim), dim[0] * dim[1]
    if len(dim) > 2:
        pages = []
        for i, place in enumerate(np.ndindex(*dim[:1:-1])):
            where = [str(n[j] if n else j + 1) for n, j in zip(names[2:], place[::-1], strict=True)]
            page = Vector(x.kind, x.data[i * size : (i + 1) * size], {"dim": dim[:2], "dimnames": names[:2]})
            pages.append(f", , {', '.join(where)}\n\n{_array(page)}\n")
        return "\n".join(pages)
    parts = np.split(x.data, dim[1]) if dim[1] else []
    rows = names[0] or [f"[{i + 1},]".rjust(len(str(dim[0])) + 3) for i in range(dim[0])]
    columns = [quoted(Vector(x.kind, part, {"class": x.attrs.get("class")})) for part in parts]
    heads = names[1] or [f"[,{j + 1}]" for j in range(dim[1])]
    return grid(columns, heads, rows, left=x.kind in ("character", "list"))


@hook("show", "table")
def _table(x: Vector) -> str:
    if not len(x):
        return "< table of extent 0 >"
    titles = x.attrs.get(AXES) or ("", "")
    if len(x.dim or ()) != 2 or not all(x.attrs.get("dimnames", [None])):
        return f"{titles[0]}\n" * (len(x.dim or ()) == 1) + (_array(x) if x.dim else _vector(x))
    rows, heads = x.attrs["dimnames"]
    labels = [f"  {label}".ljust(len(titles[0])) for label in _labels(rows)]
    words = cells(x)
    body = grid([words[j : j + len(rows)] for j in range(0, len(x), len(rows))], heads, labels)
    return f"{' ' * max(map(len, labels))}{titles[1]}\n{titles[0]}{body[len(titles[0]) :]}"


@hook("show", "list")
def _list(x: Vector, path: str = "") -> str:
    parts = []
    for i, (name, item) in enumerate(zip(x.names or [""] * len(x), x.data, strict=True), 1):
        is_plain = re.fullmatch(r"(?!\.?\d|_)[\w.]+", name or "")
        tag = path + (f"[[{i}]]" if not name else f"${name}" if is_plain else f"$`{name}`")
        parts.append(f"{tag}\n{_list(item, tag) if method_for('show', item) is _list else shown(item)}\n")
    return "\n".join(parts) or "list()"


def flat_columns(x: Vector, prefix: str = "") -> Iterator[tuple[str, Vector]]:
    """Of a data frame, with those of the matrices and data frames in it."""
    for name, column in zip(_labels(x.names or ()), x.data, strict=True):
        if column.inherits("data.frame"):
            yield from flat_columns(column, f"{prefix}{name}.")
        elif len(column.dim or ()) == 2 and (n := column.dim[1]) > 1:
            heads = column.attrs.get("dimnames", (None, None))[1] or range(1, n + 1)
            for head, part in zip(heads, np.split(column.data, n), strict=True):
                yield f"{prefix}{name}.{head}", Vector(column.kind, part)
        else:
            yield prefix + name, column


@hook("show", "data.frame")
def _data_frame(x: Vector) -> str:
    rows, columns = _labels(x.attrs["row.names"]), list(flat_columns(x))
    n, heading = len(rows), ""
    if not columns:
        return f"data frame with 0 columns and {n} rows"
    if not n:
        return f"{in_lines([name for name, _ in columns], None, True)}\n<0 rows> (or 0-length row.names)"
    kept = list(range(n))
    if x.inherits("tbl_df"):
        kept, heading = kept[:10] if n > 20 else kept, f"# A tibble: {n:,} x {len(x)}\n"
    elif x.inherits("data.table"):
        kept, rows = kept[:5] + kept[-5:] if n > 100 else kept, [f"{i + 1:>{len(str(n))}}:" for i in kept]
    body = [cells(Vector(column.kind, column.data[kept], column.attrs)) for _, column in columns]
    labels = [rows[i] for i in kept] if STYLE["row_names"] else None
    rest = f"\n# {n - len(kept):,} more rows" if len(kept) < n else ""
    return heading + grid(body, [name for name, _ in columns], labels) + rest


generic("print", visible=False)
generic("format toString")
generic("str", "utils", first="object", visible=False, cosmetic=True)
generic("summary", first="object")


@method("print", "default")
def print_(x: Any, dots: Dots, digits: Any = None, quote: Any = True, row_names: Any = True) -> Any:
    if dots and dots[0].name is None:
        if not isinstance(digits := dots[0].value, Vector):
            raise Unsupported("print() shows one value.")
        if digits.kind == "character":
            raise RError("invalid digits argument")
    before = OPTIONS["digits"], dict(STYLE)
    try:
        OPTIONS["digits"] = before[0] if is_null(digits) else int(digits)
        STYLE.update(quote=bool(quote), row_names=len(row_names) != 1 or bool(row_names))
        if words := shown(x):
            print(words)
    finally:
        OPTIONS["digits"] = before[0]
        STYLE.update(before[1])
    return x
