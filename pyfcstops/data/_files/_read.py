"""A file of any known format, as a table."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from pyfcstops.data._files._bytes import load
from pyfcstops.data._files._csv import read_csv
from pyfcstops.data._files._excel import read_excel
from pyfcstops.data._files._parquet import read_parquet
from pyfcstops.data._files._r_data import read_r_data
from pyfcstops.data._files._table import Request, Table, as_names, check_distinct
from pyfcstops.data._files._tsf import read_tsf
from pyfcstops.errors import InputError, InputTypeError

_R_START = re.compile(rb"(?:RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_TSF_START = re.compile(rb"^@attribute \S+ (?:string|date)\s", re.MULTILINE)
_BINARY = {".parquet": "Parquet", ".pq": "Parquet", ".rds": "R data", ".rdata": "R data", ".rda": "R data"}


def as_path(path: str | os.PathLike[str]) -> Path:
    """A caller's file name, with ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"Expected the path of a file, not a {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    na_values: str | Iterable[str] | None = None,
    text: str | Iterable[str] | None = None,
    numbers: str | Iterable[str] | None = None,
) -> Table:
    """Read a file into `.frame`, with the `.target`, `.order`, `.key`, `.freq` and `.horizon` that it states.

    The options are those of `read_task`. In a text file or workbook, the columns named in `text` are kept
    as written, and those in `numbers` must be numeric. Dates that are written as text stay text.
    """
    file = as_path(path)
    request = Request(
        repr(os.fspath(path)),
        encoding=encoding,
        sep="\t" if sep in ("\\t", "tab") else sep,
        decimal=decimal,
        sheet=sheet,
        skip=skip,
        na_values=as_names(na_values, "na_values"),
        text=as_names(text, "text"),
        numbers=as_names(numbers, "numbers"),
    )
    data = load(file, request.source)
    table = _reader(data, file, request.source)(data, request)
    check_distinct(table.frame.columns, request.source)
    if table.frame.empty:
        raise InputError(f"{request.source} has no rows. Export it again.")
    return table


def _reader(data: bytes, file: Path, source: str) -> Callable[[bytes, Request], Table]:
    """The reader for the content, which says more than the name does."""
    if data.startswith(b"PK\x03\x04"):
        return read_excel
    if data.startswith(b"PAR1") and not data[4:5].isalnum() and data[4:5] not in b",;\t":
        return read_parquet
    if _R_START.match(data):
        return read_r_data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{source} is an old .xls workbook or has a password. Save it as a plain .xlsx file."
        )
    if kind := _BINARY.get(file.suffix.lower()):
        raise InputError(f"{source} is not the {kind} file that its name says. Save it again, or rename it.")
    if ".tsf" in map(str.lower, file.suffixes[-2:]) or _TSF_START.search(data, 0, 20_000):
        return read_tsf
    return read_csv
