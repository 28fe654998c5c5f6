"""Output files: whole or not at all, exact, and safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import datetime as dt
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from pyfcstops.data._files._csv import FORMULA
from pyfcstops.data._files._read import as_path
from pyfcstops.errors import InputError, InputTypeError, _require

_NEEDS_ESCAPE = re.compile(rf"(?![-+][0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?\Z){FORMULA}")
_NEEDS_QUOTES = re.compile(rf"\r|[;,\t]{FORMULA}")  # a spreadsheet may split on any of these
_NOT_IN_EXCEL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SEPARATORS = {"": ",", ".csv": ",", ".txt": ",", ".tsv": "\t", ".tab": "\t"}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 1_048_576, 16_384, 32_767


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, with the name of `path`, which it replaces when the block succeeds.

    A file that is replaced keeps its permissions, and a link keeps pointing to it. A device or a pipe
    cannot be replaced, so it is yielded itself.
    """
    given = as_path(path)
    try:
        if given.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if given.exists() and not given.is_file():
            yield given
            return
        final = Path(os.path.realpath(given))
        if not final.parent.is_dir():
            raise FileNotFoundError(0, f"the folder {str(given.parent)!r} does not exist")
        if final.exists() and not os.access(final, os.W_OK):
            raise PermissionError(0, "it is read-only")
        with tempfile.TemporaryDirectory(prefix=".pyfcstops-", dir=final.parent) as folder:
            draft = Path(folder, given.name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write {os.fspath(path)!r}: {cause}. Choose another place.") from error


def write_table(frame: pd.DataFrame, path_or_stream: str | os.PathLike[str] | TextIO) -> None:
    """Write the columns, without the index, as CSV, TSV, Parquet or Excel by suffix; a stream gets CSV."""
    if not isinstance(frame, pd.DataFrame):
        raise InputTypeError(f"write_table needs a DataFrame, not a {type(frame).__name__}.")
    if not isinstance(path_or_stream, str | os.PathLike):
        if not hasattr(path_or_stream, "write"):
            raise InputTypeError(f"write_table needs a path or a stream, not {path_or_stream!r}.")
        _write_text(frame, path_or_stream, ",")
        return
    path = as_path(path_or_stream)
    packed = path.suffix.lower() in (".gz", ".bz2", ".xz")
    suffix = (path.with_suffix("") if packed else path).suffix.lower()
    if suffix not in _SEPARATORS and (packed or suffix not in (".parquet", ".pq", ".xlsx")):
        raise InputError(
            f"Cannot write {path.name!r}. End its name in .csv, .tsv, .csv.gz, .parquet or .xlsx."
        )
    with atomic_path(path) as draft:
        if suffix in _SEPARATORS:
            _write_text(frame, draft, _SEPARATORS[suffix])
        elif suffix == ".xlsx":
            _write_excel(frame, draft)
        else:
            _write_parquet(frame, draft)


def _escape(text: str) -> str:
    return f"'{text}" if _NEEDS_ESCAPE.match(text) else text


def _write_text(frame: pd.DataFrame, destination: Path | TextIO, sep: str) -> None:
    header = [_escape(str(name)) for name in frame.columns]
    quote_all = any(map(_NEEDS_QUOTES.search, header))
    columns: dict[int, Any] = {}
    for at, (_, values) in enumerate(frame.items()):
        columns[at] = values.array
        if values.dtype.kind in "OUS":
            present = values.notna().to_numpy()
            codes, distinct = pd.factorize(values.astype(str).to_numpy(dtype=object))
            texts = [_escape(str(text)) for text in distinct]
            quote_all = quote_all or any(map(_NEEDS_QUOTES.search, texts))
            columns[at] = np.array([*texts, None], dtype=object)[np.where(present, codes, -1)]
    quoting: Any = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    table = pd.DataFrame(columns, copy=False)
    try:
        table.to_csv(destination, sep=sep, header=header, index=False, lineterminator="\n", quoting=quoting)
    except UnicodeEncodeError as error:
        raise InputError(
            f"The output's encoding, {error.encoding}, lacks {error.object[error.start]!a}. "
            "Write to a file, or set PYTHONIOENCODING=utf-8."
        ) from error


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    arrow = _require("pyarrow", "files", "Writing Parquet")
    try:
        frame.rename(columns=str).to_parquet(path, engine="pyarrow", index=False)
    except (arrow.ArrowException, ValueError) as error:
        raise InputError(f"Parquet cannot hold this table ({error}). Write a .csv file instead.") from error


def _write_excel(frame: pd.DataFrame, path: Path) -> None:
    openpyxl = _require("openpyxl", "files", "Writing an Excel workbook")
    if len(frame) >= _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
        raise InputError(
            f"A worksheet holds {_EXCEL_ROWS - 1:,} rows and {_EXCEL_COLUMNS:,} columns, but the table has "
            f"{len(frame):,} and {frame.shape[1]:,}. Write a .csv or .parquet file instead."
        )
    columns = [
        [_excel_value(value, name) for value in (str(name), *values)] for name, values in frame.items()
    ]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")

    def cell(value: Any) -> Any:
        if type(value) not in (str, float):
            return value
        typed = openpyxl.cell.WriteOnlyCell(sheet, str(value))  # openpyxl would cut a float to 16 digits
        typed.data_type = "s" if isinstance(value, str) else "n"
        return typed

    for row in zip(*columns, strict=True):
        sheet.append([cell(value) for value in row])
    book.save(path)


def _excel_value(value: Any, column: object) -> Any:
    """A value as a worksheet can hold it; zoned or early times, infinities and huge integers become text."""
    if pd.isna(value) is True:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dt.datetime) and value.tzinfo is None and value.year >= 1900:
        return value.date() if value.time() == dt.time() else value
    if (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, int) and abs(value) <= 2**53
    ):
        return value
    text = str(value)
    if len(text) > _EXCEL_TEXT or _NOT_IN_EXCEL.search(text):
        raise InputError(
            f"{text[:60]!r} in column {column!r} is too long for Excel or has a control character. "
            "Write a .csv or .parquet file instead."
        )
    return text
