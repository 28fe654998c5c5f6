"""Text from values: ``paste``, ``sprintf``, ``format`` and ``cat``."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, builtin, call, method
from pyfcstops.runtime._text._layout import cells, number_cells
from pyfcstops.runtime._values import (
    NUMBERS,
    Vector,
    as_r,
    choice,
    classes_of,
    coerced,
    gaps_of,
    is_null,
    method_for,
    text,
    texts,
)


def words_of(x: Any) -> list[str | None]:
    return call("as_character", x).data.tolist()


def spelled(x: Any) -> list[str]:
    return ["NA" if word is None else word for word in words_of(x)]


def rows_of(*columns: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Recycled to the longest; none if one is empty."""
    n = max(map(len, columns)) if columns and all(map(len, columns)) else 0
    return list(itertools.islice(zip(*map(itertools.cycle, columns), strict=False), n))


def shaped(x: Vector, data: Any, kind: Any = "character") -> Vector:
    """With the names and dimensions of `x`."""
    is_same = len(data) == len(x) and not x.inherits("factor")
    return Vector(kind, data, {name: x.attrs.get(name) for name in ("names", "dim", "dimnames") if is_same})


def _collapsed(words: list[Any], collapse: Any) -> Vector:
    return Vector("character", words if is_null(collapse) else [spelled(collapse)[0].join(words)])


@builtin("paste")
def paste(dots: Dots, sep: Any = " ", collapse: Any = None) -> Vector:
    if any(name == "recycle0" for name, _ in dots):
        raise Unsupported("the argument `recycle0` of paste() has no equivalent.")
    columns = [spelled(value) for _, value in dots]
    rows = rows_of(*(column or [""] for column in columns)) if any(columns) else []
    return _collapsed(list(map(text(sep).join, rows)), collapse)


builtin("paste0")(lambda dots, collapse=None: paste(dots, as_r(""), collapse))


@builtin("file.path")
def file_path(dots: Dots, fsep: Any = "/") -> Vector:
    return Vector("character", map(text(fsep).join, rows_of(*(spelled(value) for _, value in dots))))


@builtin("str_c", "stringr")
def str_c(dots: Dots, sep: Any = "", collapse: Any = None) -> Vector:
    rows = rows_of(*(words_of(value) for _, value in dots if not is_null(value)))
    words = [None if None in row else text(sep).join(row) for row in rows]
    return (
        Vector("character", [None])
        if None in words and not is_null(collapse)
        else _collapsed(words, collapse)
    )


@method("toString", "default")
def to_string(x: Vector, *, collapse: Any = ", ") -> Vector:
    return _collapsed(spelled(x), collapse)


def _converted(flags: str, width: str, precision: str, code: str, x: Vector) -> str:
    """One element by one of C's conversions."""
    value = x.data.item(0)
    if code == "s":
        return f"%{'-' * ('-' in flags)}{width}{precision}s" % spelled(x)[0]
    if x.kind not in NUMBERS or (code in "dixXo" and (value % 1 > 0 or abs(value) >= 2**31)):
        raise RError(f"invalid format '%{code}' for {x.kind} objects")
    if not math.isfinite(value):
        sign = "+" * (value > 0 and "+" in flags) or " " * (
            not value < 0 and " " in flags and code not in "di"
        )
        word = "NA" if code in "dixXo" else cells(Vector("double", x.data))[0]
        return f"%{'-' * ('-' in flags)}{width}s" % (sign + word)
    if code in "dixXo":
        value = int(value) if code in "di" else int(value) % 2**32
    return f"%{flags}{width}{precision}{code}" % value


_CONVERSION = re.compile(r"%(?:(\d+)\$)?([-+ #0]*)(\d*|\*)(\.\d*|\.\*|)([disfeEgGxXo])|%.?", re.S)


def _filled(form: str, values: Sequence[Vector]) -> str:
    places = itertools.count()

    def taken(place: str | None = None) -> Vector:
        if (i := int(place) - 1 if place else next(places)) >= len(values):
            raise RError("too few arguments")
        return values[i]

    def convert(found: re.Match[str]) -> str:
        if found[0] == "%%":
            return "%"
        if not found[5]:
            raise Unsupported(f"The format {form!r} has no equivalent.")
        width, precision = (
            part.replace("*", str(int(taken()))) if "*" in part else part for part in found.group(3, 4)
        )
        return _converted(found[2], width, precision, found[5], taken(found[1]))

    return _CONVERSION.sub(convert, form)


def _elements(x: Vector) -> list[Vector]:
    if x.kind == "list":
        if ".absent" in x.attrs or any(
            len(item) != 1 or item.kind == "list" or item.attrs for item in x.data
        ):
            raise Unsupported(f"A vector is needed here, not a {classes_of(x)[0]}.")
        return list(x.data)
    if x.inherits("POSIXct"):  # its elements share one format
        x = Vector("character", texts(x))
    attrs = {
        name: x.attrs.get(name)
        for name in ("class", "levels")
        if x.inherits("factor") or method_for("texts", x)
    }
    return [Vector(x.kind, x.data[i : i + 1], attrs) for i in range(len(x))]


@builtin("sprintf gettextf")
def sprintf(fmt: Vector, dots: Dots) -> Vector:
    if fmt.kind != "character":
        raise RError("'fmt' is not a character vector")
    columns: list[Any] = [spelled(fmt), *(_elements(value) for _, value in dots)]
    if (rows := rows_of(*columns)) and any(len(rows) % len(column) for column in columns):
        raise RError("arguments cannot be recycled to the same length")
    return Vector("character", [_filled(form, values) for form, *values in rows])


def _marked(word: str, mark: str) -> str:
    """With the mark between the thousands."""
    return re.sub(r"\d+", lambda found: re.sub(r"\B(?=(\d{3})+$)", lambda _: mark, found[0]), word, count=1)


def justified(word: str, width: int, side: str, fill: str = " ") -> str:
    spare = max(width - len(word), 0)
    before = {"left": 0, "right": spare, "centre": spare // 2}[side]
    return fill * before + word + fill * (spare - before)


@method("format", "default")
def format_(
    x: Any,
    trim: Any = False,
    digits: Any = None,
    nsmall: Any = 0,
    justify: Any = "left",
    width: Any = 0,
    *,
    scientific: Any = None,
    big_mark: Any = "",
) -> Vector:
    if not isinstance(x, Vector) or x.kind in ("list", "NULL"):
        raise Unsupported(f"format() of a {classes_of(x)[0]} has no equivalent.")
    if trim.kind == "character":
        raise RError("invalid 'trim' argument")
    least = 0 if is_null(width) else int(width)
    if x.kind == "character" or x.inherits("factor"):
        words, side = spelled(x), choice(justify, ["left", "right", "centre", "none"])
        least = max([least, *map(len, words)])
        words = words if side == "none" else [justified(word, least, side) for word in words]
        return shaped(Vector(x.kind, x.data, x.attrs | {"class": None}), words)
    scipen = None
    if scientific is not None and not gaps_of(scientific).all():
        scipen = (-100 if scientific else 100) if scientific.kind == "logical" else float(scientific)
    if x.kind == "double":
        words = number_cells(x.data, None if is_null(digits) else int(digits), int(nsmall), scipen)
    else:
        words = cells(Vector(x.kind, x.data))
    common = 0 if trim else max([least, *map(len, words)])
    words = [_marked(word.rjust(common), text(big_mark)) for word in words]
    least = least if trim else max([0, *map(len, words)])
    unit = f" {x.attrs['units']}" if x.inherits("difftime") else ""
    return shaped(x, [word.rjust(least) + unit for word in words])


@method("format", "data.frame")
def _format_columns(x: Vector, dots: Dots) -> Vector:
    if x.inherits("tbl_df", "data.table"):
        raise Unsupported("format() of a tibble or a data.table has no equivalent. Use as.data.frame first.")
    columns = [
        Vector("character", spelled(c))
        if c.kind == "character" or method_for("texts", c)
        else call("format", c, *dots)
        for c in x.data
    ]
    return Vector("list", columns, x.attrs)


@builtin("formatC")
def format_c(
    x: Vector,
    *,
    width: Any = None,
    digits: Any = None,
    format: Any = None,
    flag: Any = "",
    big_mark: Any = "",
) -> Vector:
    flags = text(flag) + "-" * (not is_null(width) and int(width) < 0)
    size = None if is_null(width) else abs(int(width))
    if x.kind == "character":
        side = as_r("left" if "-" in flags else "right")
        return call("format", Vector(x.kind, x.data, {"names": x.names}), justify=side, width=size or 0)
    code = ("g" if x.kind == "double" else "d") if is_null(format) else text(format)
    if (
        code not in list("dfeEgG")
        or x.kind not in ("integer", "double")
        or (code == "d" and not is_null(digits))
    ):
        raise Unsupported(f"formatC() of a {classes_of(x)[0]} has no equivalent with this format.")
    figures = (2 if code == "d" else 4) if is_null(digits) else 6 if int(digits) < 0 else int(digits)
    size = (1 if is_null(digits) else figures + 1) if size is None else size or figures
    values = coerced(Vector(x.kind, x.data), "integer" if code == "d" else "double")
    words = [
        _converted(flags, str(size or ""), f".{figures}" * (code != "d"), code, v) for v in _elements(values)
    ]
    pad = str.ljust if "-" in flags else str.rjust
    marked = [pad(_marked(word.strip(), text(big_mark)), len(word)) for word in words]
    return Vector("character", marked, {name: v for name, v in x.attrs.items() if name != "class"})


@builtin("prettyNum")
def pretty_num(x: Vector, big_mark: Any = "", *, digits: Any = None, scientific: Any = None) -> Vector:
    options = {
        name: value for name, value in (("digits", digits), ("scientific", scientific)) if value is not None
    }
    words = (
        spelled(x) if x.kind == "character" else [text(call("format", v, **options)) for v in _elements(x)]
    )
    return shaped(x, [_marked(word, text(big_mark)) for word in words])


@builtin("noquote")
def noquote(obj: Vector) -> Vector:
    return obj.with_attrs({"class": (*obj.attrs.get("class", ()), "noquote")})
