"""Delimited text, as spreadsheets, R and people save it."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyfcstops.data._files._bytes import foreign, to_utf8
from pyfcstops.data._files._cells import MISSING, proves_mark
from pyfcstops.data._files._layout import SAMPLE_ROWS, build_table, column_names, extent, find_header
from pyfcstops.data._files._table import Request, Table, find_name
from pyfcstops.errors import InputError, _warn

# The start of text that a spreadsheet would run, after any apostrophes that prevent it.
FORMULA = r"'*(?:[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20])"

_ESCAPE = re.compile(f"^'(?={FORMULA})")
_ESCAPED_CELL = re.compile(rb"'[-=+@\s\xef]")
_SEPARATORS = "\t;|,"
_SEP_LINE = re.compile(rb'"?sep=([\t -!#-~])"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(rb"\s*```\w*\n")
_MARKUP = re.compile(rb'\s*(?:<[?!]|<html|<table|%PDF|\{\s*"|\[\s*\{)', re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")
# Before 3.1, pandas' default parser can be wrong in the last digit.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
)


@dataclass
class _Text:
    """UTF-8 lines that start at line `first_line` of their file."""

    data: bytes
    first_line: int
    sep: str
    source: str

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with the line on which it starts; a quoted cell may span lines."""
        lines = io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="\n")
        reader = csv.reader(lines, delimiter=self.sep, skipinitialspace=True)
        line = self.first_line
        try:
            for row in reader:
                yield line, row
                line = self.first_line + reader.line_num
        except csv.Error as error:
            raise self.open_quote(line) from error

    def place(self, record: int) -> str:
        return f"line {next(itertools.islice(self.records(), record, None))[0]}"

    def sample(self) -> list[list[str]]:
        return [row for _, row in itertools.islice(self.records(), SAMPLE_ROWS)]

    def from_line(self, line: int) -> _Text:
        stream = io.BytesIO(self.data)
        for _ in zip(range(line - self.first_line), stream, strict=False):
            pass
        return _Text(self.data[stream.tell() :], line, self.sep, self.source)

    def open_quote(self, line: int) -> InputError:
        return InputError(
            f"A cell on line {line} of {self.source} does not end: a closing quote is missing, "
            "or the file is cut short. Correct it, or export the file again."
        )


def read_csv(data: bytes, request: Request) -> Table:
    """Read delimited text, finding its separator, header and decimal mark."""
    request.allow_only("a text file", "encoding", "sep", "decimal", "skip", "na_values")
    text = _open(to_utf8(data, request.encoding, request.source), request)
    rows = text.sample()
    at = find_header(rows, request, text.place)
    header = [_ESCAPE.sub("", name) for name in rows[at]]
    sample = [row for row in rows[at + 1 :] if extent(row)]
    start = next((line for line, row in itertools.islice(text.records(), at + 1, None) if extent(row)), None)
    if start is None:
        raise InputError(f"{request.source} has column names but no rows. Export it again.")
    if _lacks_row_name(header, sample, text):
        header = ["", *header]
    body = text.from_line(start)
    raw = _parse(body, len(header), _plain_columns(body, header, sample, request))
    if raw.iloc[:, -1].isna().any():
        _warn_of_short_rows(body, extent(header), len(raw))
    if _ESCAPED_CELL.search(body.data):
        for name in raw.columns[raw.dtypes == "object"]:
            raw[name] = raw[name].str.replace(_ESCAPE, "", regex=True).astype(object)
    return build_table(raw, header, request, body.place, text.sep)


def _open(data: bytes, request: Request) -> _Text:
    """The text from where the header may be, with its separator."""
    if _MARKUP.match(data):
        raise foreign(request.source)
    if data.endswith(b"\n\n") or not data.endswith(b"\n"):
        data = data.rstrip(b"\n\x1a") + b"\n"
    skip, sep = 0, request.sep
    if fence := _FENCE.match(data):
        data, skip = data.rstrip().removesuffix(b"```"), fence[0].count(b"\n")
    elif declared := _SEP_LINE.match(data):
        skip, sep = 1, sep or declared[1].decode()
    text = _Text(data, 1, sep or ",", request.source).from_line(1 + max(skip, request.skip or 0))
    if sep is None:
        scores = {option: _regularity(text, option) for option in _SEPARATORS}
        text.sep = max(scores, key=scores.__getitem__)
        if not scores[text.sep]:
            text.sep = " " if _regularity(text, " ") == sum(map(bool, text.sample())) else ","
    return text


def _regularity(text: _Text, sep: str) -> int:
    """How many of the first rows this separator splits into the usual number of cells."""
    try:
        rows = _Text(text.data, text.first_line, sep, text.source).sample()
    except InputError:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    first = next((len(row) for row in rows if row), 0)
    return widths[usual] + (first > 1 and first == usual - 1)  # R's write.table has no name for row names


def _lacks_row_name(header: list[str], sample: list[list[str]], text: _Text) -> bool:
    """Whether each row starts with a row number for which the header has no cell, as in R's write.table."""
    numbered = all(len(row) == len(header) + 1 and row[0].isdecimal() for row in sample)
    return bool(sample) and numbered and text.data.startswith(b'"') and all(row[-1] for row in sample)


def _plain_columns(body: _Text, header: list[str], sample: list[list[str]], request: Request) -> set[int]:
    """The columns that pandas can read as numbers by itself, with no risk of another meaning."""
    if request.decimal == "," or request.na_values:
        return set()
    names = column_names(header, len(header))
    as_written = {find_name(name, names) for name in request.text}
    plain, whole = set(), set()
    for at, name in enumerate(names):
        cells = [row[at] for row in sample if at < len(row) and row[at] not in MISSING]
        if name in as_written or not cells or not all(map(_PLAIN_NUMBER.fullmatch, cells)):
            continue
        if body.sep == "," or request.decimal == "." or proves_mark(cells, "."):
            plain.add(at)
            if all(map(str.isdigit, cells)):
                whole.add(at)
    return plain - whole if whole and _has_padded_number(body) else plain


def _has_padded_number(body: _Text) -> bool:
    """Whether some cell is like 007. Each search starts with fixed bytes, which makes it fast."""
    sep = re.escape(body.sep.encode())
    padded = b'0[0-9]+[ "\n' + sep + b"]"
    starts = (sep, b"\n", b'"', b" ")
    return bool(re.match(padded, body.data)) or any(re.search(start + padded, body.data) for start in starts)


def _parse(body: _Text, width: int, plain: set[int]) -> pd.DataFrame:
    """Every record as a row, blank ones too, so that a row's position gives its line."""
    if len(next(body.records())[1]) <= width:
        try:
            return _read_with_pandas(body, width, width, plain)
        except pd.errors.ParserError:
            pass
    widest, last_line = width, body.first_line
    for last_line, row in body.records():
        widest = max(widest, len(row))
        if extent(row) > width:
            raise InputError(
                f"Line {last_line} of {body.source} has {extent(row)} cells, but the header has {width}. "
                f"Put quotes around a cell that holds {body.sep!r}, or pass sep or skip."
            )
    try:
        return _read_with_pandas(body, width, widest, plain)
    except pd.errors.ParserError as error:
        raise body.open_quote(last_line) from error


def _read_with_pandas(body: _Text, width: int, widest: int, plain: set[int]) -> pd.DataFrame:
    types: dict[Any, Any] = {at: object for at in range(widest) if at not in plain}
    missing: dict[Any, Any] = {at: sorted(MISSING) if at in plain else [""] for at in range(widest)}
    raw: pd.DataFrame = pd.read_csv(
        io.BytesIO(body.data),
        sep=body.sep,
        header=None,
        names=list(range(widest)),
        dtype=types,
        keep_default_na=False,
        na_values=missing,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        **_EXACT_FLOATS,
    )
    # A bad cell, or a blank row that turned whole numbers into floats, needs the column's text.
    doubtful = {at for at in plain if raw[at].dtype.kind not in "if"}
    if any(raw[at].dtype.kind == "f" and raw[at].hasnans for at in plain) and raw.isna().all(axis=1).any():
        doubtful |= {at for at in plain if at not in doubtful and not (raw[at] % 1 > 0).any()}
    return _read_with_pandas(body, width, widest, plain - doubtful) if doubtful else raw.iloc[:, :width]


def _warn_of_short_rows(body: _Text, width: int, rows: int) -> None:
    if b'"' not in body.data and body.data.count(body.sep.encode()) == rows * (width - 1):
        return
    for line, row in body.records():
        if len(row) < width and extent(row):
            _warn(
                f"Line {line} of {body.source} has {len(row)} of the header's {width} cells; the rest were "
                "read as missing. Check that the file is complete."
            )
            return
