"""Files as readr, data.table and readxl read them, and R's own format."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import _require
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import BY_PYTHON_NAME, builtin, call, python_name
from pyfcstops.runtime._tables._brackets import columns_at
from pyfcstops.runtime._tables._common import DATA_TABLE, TIBBLE, repaired, table
from pyfcstops.runtime._tables._reading import (
    as_class,
    as_flags,
    as_numbers,
    classes_for,
    content,
    existing,
    records,
)
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NULL,
    Vector,
    as_r,
    coerced,
    is_null,
    r_list,
    text,
    texts,
)

Words = Sequence[str | None]
_DAY, _SECONDS, _ZONE = r"\d{4}-\d\d-\d\d", r":\d\d(\.\d+)?", r"(Z|[+-]\d\d:?\d\d)?"
_EXCEL_ERRORS = dict.fromkeys(("#N/A", "#REF!", "#NAME?", "#NULL!", "#NUM!", "")) | {
    "#DIV/0!": "NaN",
    "#VALUE!": "NaN",
}


def _all_match(pattern: str, words: Words) -> bool:
    return all(word is None or re.fullmatch(pattern, word, re.A) for word in words)


def _moments(values: Any) -> Vector:
    seconds = (pd.DatetimeIndex(values).tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(seconds=1)
    return as_r(seconds.to_numpy()).with_attrs({"class": ("POSIXct", "POSIXt"), "tzone": "UTC"})


def _as_dates(words: Words, day: str, time: str) -> Vector | None:
    if not _all_match(day, words) and not _all_match(rf"{_DAY}([T ]\d\d{time}{_ZONE})?", words):
        return None
    moments = _moments(
        pd.to_datetime([(w or "").replace("/", "-") for w in words], format="ISO8601", utc=True)
    )
    return Vector("double", moments.data / 86400, {"class": ("Date",)}) if _all_match(day, words) else moments


def _readr_column(words: Words, dec: str) -> Vector:
    if (flags := as_flags(words)) is not None:
        return flags
    mark = "," if dec == "." else "."
    if not any(word and re.match(rf"0[^{dec}]", word) for word in words):
        is_grouped = _all_match(r"[+-]?[\d.,]*\d[\d.,]*", words) and all(
            (w or "").count(dec) < 2 for w in words
        )
        values = as_numbers([word and word.replace(mark, "") for word in words] if is_grouped else words, dec)
        if values is not None:
            return coerced(values, "double")
    if _all_match(r"\d+:\d\d(:\d\d(\.\d+)?)?( ?[aApP][mM])?", words):
        raise Unsupported("readr makes a column of times of day, which has no equivalent. Use read.csv.")
    dates = _as_dates(words, r"\d{4}[-/]\d\d[-/]\d\d", rf"(:\d\d({_SECONDS})?)?")
    return Vector("character", words) if dates is None else dates


def _as_specified(words: Words, spec: Vector, dec: str) -> Vector | None:
    """By a letter of readr's, and a format. None for a column that is skipped."""
    (letter, *form), raw = texts(spec), Vector("character", words)
    if letter == "D":
        return call("as_Date", raw, form[0] if form and form[0] else "%Y-%m-%d")
    if letter in ("d", "i"):
        values = [as_numbers([word], dec) for word in words]
        known = [
            x.data[0] if x is not None and letter in ("d", x.kind[0]) else MISSING_NUMBER for x in values
        ]
        return Vector("double" if letter == "d" else "integer", known)
    if letter not in ("c", "?", "_", "-"):
        raise Unsupported(f"The column type {letter!r} has no equivalent.")
    return raw if letter == "c" else _readr_column(words, dec) if letter == "?" else None


def _fields(lines: list[list[str]], width: int, missing: Sequence[Any]) -> list[list[str | None]]:
    if any(len(line) > width for line in lines):
        raise Unsupported("A line has more fields than the first.")
    return [
        [line[i] if i < len(line) and line[i] not in missing else None for line in lines]
        for i in range(width)
    ]


def _guess_all(column: Vector, words: Words, sample: Words, guess: Any) -> Vector:
    """A guess from some of the rows turns the others' odd values into ``NA``."""
    if len(sample) < len(words) and (guessed := guess(sample)).kind != column.kind:
        raise Unsupported(
            f"R guesses {guessed.kind} for a column with other values further down. Raise `guess_max`."
        )
    return column


def _readr(dec: str) -> Any:
    def read(
        file: Vector,
        col_names: Any = True,
        col_types: Any = NULL,
        na: Any = ("", "NA"),
        quote: Any = '"',
        comment: Any = "",
        trim_ws: Any = True,
        skip: Any = 0,
        n_max: Any = np.inf,
        guess_max: Any = 1000,
        show_col_types: Any = None,
        delim: Any = None,
        escape_double: Any = True,
    ) -> Vector:
        if delim is None:
            raise Unsupported("read_delim() needs `delim`.")
        source = content(file, file if "\n" in text(file) else None)
        lines = [
            *filter(None, records(source, text(delim), text(quote), text(comment), int(skip), bool(trim_ws)))
        ]
        if not escape_double and '""' in source:
            raise Unsupported("`escape_double = FALSE` has no equivalent for a file with doubled quotes.")
        if col_names.kind == "character":
            names = texts(col_names)
        else:
            names = list(repaired(lines.pop(0)) if col_names else (f"X{i + 1}" for i in range(len(lines[0]))))
        given = as_r(list(text(col_types))) if col_types.kind == "character" else col_types
        items = coerced(given, "list").data
        specs = dict(zip(given.names or names, items, strict=bool(len(items))))
        pairs, lines = [], lines[: int(min(float(n_max), len(lines)))]
        for name, words in zip(names, _fields(lines, len(names), texts(na)), strict=True):
            spec = specs.get(name, specs.get(".default", as_r("?")))
            if (column := _as_specified(words, spec, dec)) is not None:
                step = max(int(len(words) // float(guess_max)), 1) if texts(spec) == ["?"] else 1
                pairs.append(
                    (str(name), _guess_all(column, words, words[::step], lambda w: _readr_column(w, dec)))
                )
        return table(pairs, None, TIBBLE)

    return read


for _name, _delim in {"read_csv": ",", "read_csv2": ";", "read_tsv": "\t", "read_delim": None}.items():
    builtin(_name, "readr")(_readr("," if _delim == ";" else "."))
    _made = BY_PYTHON_NAME[python_name(_name, "readr")]
    _made.formals |= {"delim": _delim, "trim_ws": _delim is not None}
    if _delim is None:
        _made.formals = {name: _made.formals[name] for name in ("file", "delim", "quote")} | _made.formals

for _name, _letter in {"character": "c", "double": "d", "integer": "i", "skip": "_", "guess": "?"}.items():
    builtin(f"col_{_name}", "readr")((lambda letter: lambda: letter)(_letter))
builtin("col_date", "readr")(lambda format="": ["D", text(format)])
builtin("cols", "readr", keeps_names=True)(
    lambda dots: r_list({str(n): x for n, x in dots} if dots and dots[0].name else [x for _, x in dots])
)


def _fread_column(words: Words, dec: str) -> Vector:
    filled = [word or None for word in words]
    values = None if {"T", "F"} & {*filled} else as_flags(filled)
    if values is None or {*filled} & {*_EXCEL_ERRORS}:
        values = as_numbers([_EXCEL_ERRORS.get(word or "", word) for word in words], dec)
    if values is not None and values.kind == "double" and _all_match(r"[+-]?\d+", filled):
        raise Unsupported("fread() reads whole numbers this large as integer64, which has no equivalent.")
    values = _as_dates(filled, r"\d{4}-\d\d?-\d\d?", rf":\d\d{_SECONDS}") if values is None else values
    return Vector("character", words) if values is None else values


@builtin("fread", DATA_TABLE)
def fread(
    input: Any = None,
    file: Any = None,
    text: Any = None,
    sep: Any = "auto",
    dec: Any = None,
    nrows: Any = np.inf,
    header: Any = "auto",
    na_strings: Any = "NA",
    stringsAsFactors: Any = False,
    skip: Any = 0,
    select: Any = None,
    drop: Any = None,
    colClasses: Any = NULL,
    col_names: Any = None,
    data_table: Any = True,
) -> Vector:
    source = content(
        file if input is None else input, input if input is not None and "\n" in input.data[0] else text
    )
    top = source.split("\n")[int(skip) :][:100]
    widths = {each: {len(line) for line in csv.reader(top, delimiter=each) if line} for each in ",\t|; "}
    even = [each for each in widths if len(widths[each]) == 1 and widths[each] != {1}]
    mark = (
        sep.data[0]
        if sep.data[0] != "auto"
        else max([e for e in even if e != " "] or even or ",", key=lambda e: max(widths[e]))
    )
    lines = records(source.rstrip("\n"), mark, '"', "", int(skip), strip=True)
    if any('"' in word for line in lines for word in line):
        raise Unsupported("fread() of quotes inside a field has no equivalent. Use read.csv.")
    if len({*map(len, lines)}) != 1 or (mark == " " and sep.data[0] == "auto"):
        raise Unsupported("fread() needs equally many fields on every line, and `sep` if that is a space.")
    columns = _fields(lines, len(lines[0]), texts(na_strings))
    has_commas = any(re.fullmatch(r"-?\d+,\d+", word or "") for words in columns for word in words)
    if dec is None and has_commas and mark != ",":
        raise Unsupported("The versions of fread() differ in guessing a decimal comma. Give `dec`.")
    point = "." if dec is None else dec.data[0]
    if header.kind == "character":
        kinds = [[_fread_column(part, point).kind for part in (words[:1], words[1:])] for words in columns]
        header = any(a == "character" != b for a, b in kinds) or all(a == "character" for a, _ in kinds)
    names = [name if header and name else f"V{i}" for i, name in enumerate(lines[0], 1)]
    pairs, first = [], int(bool(header))
    for name, wanted, words in zip(names, classes_for(names, colClasses), columns, strict=True):
        words = words[first:][: int(min(float(nrows), len(words)))]
        column = as_class(words, wanted, point) if wanted else _fread_column(words, point)
        pairs.append(
            (name, call("factor", column) if stringsAsFactors and column.kind == "character" else column)
        )
    made = columns_at(table(pairs, None, DATA_TABLE * bool(data_table)), select)
    made = made if drop is None else made.at[:, drop].set(NULL)
    return made if col_names is None else made.with_attrs(names=tuple(texts(col_names)))


def _excel_column(cells: Sequence[Any], wanted: str | None = "guess") -> Vector:
    known = {type(cell) for cell in cells if cell is not None}
    dates = known & {datetime.datetime, datetime.date}
    if wanted == "guess":
        wanted = (
            "text" if str in known else "numeric" if known & {int, float} else "date" if dates else "logical"
        )
    if dates and wanted in ("text", "numeric"):  # among other values, a date is Excel's count of days
        count = _require("openpyxl.utils.datetime", "files", "read_excel()").to_excel
        days = [count(cell) if type(cell) in dates else cell for cell in cells]
        return _excel_column([int(x) if isinstance(x, float) and x.is_integer() else x for x in days], wanted)
    allowed: dict[str, set[Any]] = {
        "text": {str, int, float},
        "numeric": {int, float, bool},
        "date": dates,
        "logical": {bool},
    }
    if not known <= allowed.get(str(wanted), set()):
        raise Unsupported(f"A column with cells of several types cannot be read as {wanted}.")
    if wanted == "text":
        return Vector("character", [None if cell is None else str(cell) for cell in cells])
    values = [MISSING_NUMBER if cell is None else cell for cell in cells]
    return (
        _moments(cells)
        if wanted == "date"
        else Vector("double" if wanted == "numeric" else "logical", values)
    )


def _workbook(file: Path) -> Any:
    """The values of an old .xls file are copied to a workbook of the new kind."""
    if file.suffix.lower() not in (".xlsx", ".xlsm", ".xls"):
        raise Unsupported(f"{file.name} is not an .xlsx or .xls file. Save it as one.")
    openpyxl = _require("openpyxl", "files", "read_excel()")
    if file.suffix.lower() != ".xls":
        return openpyxl.load_workbook(file, data_only=True)
    xlrd, book = _require("xlrd", "files", "read_excel()"), openpyxl.Workbook()
    try:
        old = xlrd.open_workbook(file, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        raise Unsupported(f"{file.name} cannot be read: {error}") from error
    readers: dict[int, Any] = {
        xlrd.XL_CELL_TEXT: str,
        xlrd.XL_CELL_NUMBER: lambda x: int(x) if x.is_integer() else x,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: lambda x: xlrd.xldate_as_datetime(x, old.datemode),
    }
    book.remove(book.active)
    for sheet in old.sheets():
        page = book.create_sheet(sheet.name)
        for row in sheet.get_rows():
            page.append([readers[cell.ctype](cell.value) if cell.ctype in readers else None for cell in row])
    return book


@builtin("read_excel read_xlsx read_xls", "readxl")
def read_excel(
    path: Vector,
    sheet: Any = NULL,
    range: Any = NULL,
    col_names: Any = True,
    col_types: Any = "guess",
    na: Any = "",
    trim_ws: Any = True,
    skip: Any = 0,
    n_max: Any = np.inf,
    guess_max: Any = 1000,
) -> Vector:
    book = _workbook(existing(path))
    if sheet.kind == "character" and text(sheet) not in book.sheetnames:
        raise RError(f"Sheet '{text(sheet)}' not found")
    page = (
        book[text(sheet)]
        if sheet.kind == "character"
        else book.worksheets[int(sheet) - 1 if len(sheet) else 0]
    )
    if len(range) and not re.fullmatch(r"[A-Z]+\d+:[A-Z]+\d+", text(range)):
        raise Unsupported('`range` must be like "A1:C20".')
    rows = [
        [cell.value for cell in row]
        for row in (page[text(range)] if len(range) else page.iter_rows(int(skip) + 1))
    ]
    if not len(range):  # the smallest rectangle that holds the values
        down, across = np.nonzero([[cell is not None for cell in row] for row in rows])
        rows = [row[across.min() : across.max() + 1] for row in rows[down.min() : down.max() + 1]]
    rows = [
        [cell.strip(" \t") if isinstance(cell, str) and trim_ws else cell for cell in row] for row in rows
    ]
    rows = [
        [None if cell is None or str(cell) in na.data or cell == "" else cell for cell in row] for row in rows
    ]
    if col_names.kind == "character":
        names = texts(col_names)
    else:
        names = list(
            repaired(list(_excel_column(rows.pop(0), "text").data) if col_names else [""] * len(rows[0]))
        )
    rows = rows if len(range) else rows[: int(min(float(n_max), len(rows)))]
    pairs = []
    for name, wanted, cells in zip(
        names, itertools.cycle(texts(col_types) or ["guess"]), zip(*rows, strict=True)
    ):
        if wanted != "skip":
            sample = cells[: int(min(float(guess_max), len(cells)))] if wanted == "guess" else cells
            pairs.append((str(name), _guess_all(_excel_column(cells, wanted), cells, sample, _excel_column)))
    return table(pairs, None, TIBBLE)


_STORED: dict[str, Any] = {
    "LGL": "logical",
    "INT": "integer",
    "REAL": "double",
    "STR": "character",
    "VEC": "list",
}
_PLAIN_CLASSES = (
    "data.frame tbl_df tbl data.table ts mts msts matrix array factor ordered Date POSIXct POSIXt difftime"
)


def _restored(stored: Any) -> Vector:
    kind, values = _STORED.get(stored.info.type.name), stored.value
    if stored.info.type.name in ("NILVALUE", "NIL"):
        return NULL
    if kind is None:
        raise Unsupported("readRDS() reads vectors, series, lists and data frames only.")
    if kind == "character":
        values = [
            None if each.value is None else each.value.decode("latin1" if each.info.gp & 4 else "utf-8")
            for each in values
        ]
    elif kind == "list":
        values = [_restored(each) for each in values]
    else:
        values = np.where(np.ma.getmaskarray(values), MISSING_NUMBER, np.ma.getdata(values))
    attrs, link = {}, stored.attributes
    while link is not None and link.info.type.name == "LIST":
        name = (link.tag.referenced_object or link.tag).value.value.decode()
        if name not in (".internal.selfref", "index", "spec", "problems"):
            attrs[name] = _attribute(name, _restored(link.value[0]))
        link = link.value[1]
    if "class" in attrs:
        attrs["class"] = tuple(cls for cls in attrs["class"] if cls not in ("spec_tbl_df", "IDate", "array"))
        if odd := {*attrs["class"]} - {*_PLAIN_CLASSES.split()}:
            raise Unsupported(f"readRDS() cannot restore an object of class {odd.pop()}.")
    return Vector(kind, values, attrs)


def _attribute(name: str, x: Vector) -> Any:
    if name == "row.names" and x.kind != "character" and (not len(x) or np.isnan(x.data[0])):
        return range(1, int(abs(x.data[1])) + 1 if len(x) else 1)
    if name == "dimnames":
        return tuple(None if is_null(each) else tuple(each.data) for each in x.data)
    if name in ("dim", "row.names") and x.kind != "character":
        return tuple(map(int, x.data))
    if name in ("tzone", "units"):
        return x.data[0]
    return tuple(x.data.tolist()) if name in ("names", "class", "levels", "tsp", "msts", "row.names") else x


@builtin("readRDS")
def read_rds(file: Vector) -> Vector:
    return _restored(_require("rdata", "files", "readRDS()").parser.parse_file(existing(file)).object)
