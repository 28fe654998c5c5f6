"""Excel workbooks (.xlsx)."""

from __future__ import annotations

import datetime as dt
import io
import warnings
from contextlib import closing
from typing import Any

import pandas as pd

from pyfcstops.data._files._bytes import check_size, damaged
from pyfcstops.data._files._layout import SAMPLE_ROWS, build_table, find_header
from pyfcstops.data._files._table import Request, Table, fold
from pyfcstops.errors import InputError, PyfcstopsError, _listing, _require, _warn

Row = list[str | float | None]


def read_excel(data: bytes, request: Request) -> Table:
    """Read one worksheet, with the values that its formulas had when it was saved."""
    request.allow_only("an Excel workbook", "decimal", "sheet", "skip", "na_values")
    openpyxl = _require("openpyxl", "files", "Reading an Excel workbook")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                titles = _candidates(book, request)
                rows, unfilled = _rows(book[titles[0]], request.source)
            if unfilled:
                with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as book:
                    _refuse_formulas(book[titles[0]], unfilled, request.source)
    except PyfcstopsError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise damaged(request.source, "an .xlsx workbook", error) from error
    if len(titles) > 1:
        _warn(f"Read sheet {titles[0]!r} of {request.source}. Pass sheet to choose from {_listing(titles)}.")

    top = max(request.skip or 0, next((at for at, row in enumerate(rows) if row), 0))
    sample = [_texts(row) for row in rows[top : top + SAMPLE_ROWS]]
    header = find_header(sample, request, lambda at: f"row {top + at + 1}")
    start = top + header + 1
    width = max(map(len, rows[start - 1 :]))
    check_size(8 * width * sum(map(bool, rows)), request.source)
    numbers = [at for at in range(start, len(rows)) if rows[at]]
    raw = (
        pd.DataFrame([rows[at] for at in numbers], dtype=object).reindex(columns=range(width)).astype(object)
    )
    return build_table(raw, sample[header], request, lambda at: f"row {numbers[at] + 1}", None)


def _candidates(book: Any, request: Request) -> list[str]:
    """The sheet that was asked for, or the visible sheets that have the most of the caller's columns."""
    if request.sheet is not None:
        return [request.pick("sheet", [sheet.title for sheet in book.worksheets])]
    wanted = {fold(name) for name in (*request.text, *request.numbers)}
    scores = {}
    for sheet in book.worksheets:
        rows, _ = _rows(sheet, request.source, SAMPLE_ROWS)
        cells = {fold(cell) for row in rows for cell in _texts(row)}
        scores[sheet.title] = (bool(cells), sheet.sheet_state == "visible", len(wanted & cells))
    best = max(scores.values())
    return [title for title, score in scores.items() if score == best][: None if best[0] else 1]


def _rows(sheet: Any, source: str, most: int | None = None) -> tuple[list[Row], set[str]]:
    """A sheet's values, and the cells that it stores with no value, not even empty text."""
    sheet.reset_dimensions()  # some programs declare a smaller range than they fill
    rows: list[Row] = []
    unfilled, size = set(), 0
    for cells in sheet.iter_rows():
        size += 8 * len(cells) + 64
        check_size(size, source)
        row = [_plain(cell.value) for cell in cells]
        for cell in cells:
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                unfilled.add(cell.coordinate)
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        if len(rows) == most:
            break
    return rows, unfilled


def _plain(cell: Any) -> str | float | None:
    if isinstance(cell, dt.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return cell if cell is None or type(cell) in (int, float) else str(cell)


def _texts(row: Row) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _refuse_formulas(sheet: Any, unfilled: set[str], source: str) -> None:
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in unfilled:
                raise InputError(
                    f"Cell {cell.coordinate} of {source} is a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program and save it."
                )
