"""Where the table is in a grid of cells: its header, its columns and its rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pyfcstops.data._files._cells import MISSING, convert_cells, is_number
from pyfcstops.data._files._dates import looks_like_date
from pyfcstops.data._files._table import Request, Table, check_distinct, find_name, fold
from pyfcstops.errors import InputError, _warn

SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 20


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell.strip()), 0)


def find_header(rows: Sequence[Sequence[str]], request: Request, place: Callable[[int], str]) -> int:
    """Which of a file's first rows holds the column names."""
    filled = [at for at, row in enumerate(rows) if extent(row)]
    if not filled:
        below = f" below its first {request.skip} lines" if request.skip else ""
        raise InputError(f"{request.source} holds no table{below}. Export it again, or check skip.")
    if request.skip is not None:
        return filled[0]
    header = _named_row(rows, filled, request)
    if header is None:
        header = _likely_row(rows, filled)
        if all(_is_value(cell) for cell in rows[header] if cell.strip()):
            raise InputError(
                f"{request.source} has no header: {place(header)} holds values. Add a line of column names, "
                "or pass skip, the number of lines above it."
            )
    body = {_shape(rows[at]) for at in filled if at > header}
    for at in filled[: filled.index(header)]:
        if _shape(rows[at]) in body and any(_shape(rows[at])):
            _warn(
                f"{place(at).capitalize()} of {request.source} looks like data, but was skipped as it is "
                f"above the header on {place(header)}. Pass skip, the number of lines above the header."
            )
            break
    return header


def _named_row(rows: Sequence[Sequence[str]], filled: list[int], request: Request) -> int | None:
    """The first row with the most of the names that the caller gave, if it has at least two."""
    wanted = {fold(name) for name in (*request.text, *request.numbers)}
    hits = {at: len(wanted.intersection(map(fold, rows[at]))) for at in filled}
    best = max(hits, key=hits.__getitem__)
    return best if hits[best] >= 2 else None


def _likely_row(rows: Sequence[Sequence[str]], filled: list[int]) -> int:
    """The first row of words that is as wide as the table, or else the first row that wide."""
    counts = {at: sum(bool(cell.strip()) for cell in rows[at]) for at in filled}
    width = Counter(extent(rows[at]) for at in filled[len(filled) // 2 :]).most_common(1)[0][0]
    wide = [at for at in filled if counts[at] >= min(max(width - 1, 2), width)] or filled
    words = [at for at in wide if not any(map(_is_value, rows[at]))]
    if not words or (words[0] == filled[-1] and len(wide) > 1):
        return wide[0]
    header = words[0]
    for later in words[1:]:  # group names lie right above a fuller header; export details end in a blank row
        if later > _MOST_TITLE_ROWS or list(rows[later]) == list(rows[header]):
            break
        fuller = later == header + 1 and counts[later] > counts[header]
        apart = later - 1 not in counts and later + 1 in counts and later + 1 not in words
        if fuller or apart:
            header = later
    return header


def _is_value(cell: str) -> bool:
    cell = cell.strip()
    return bool(cell) and (cell in MISSING or is_number(cell) or looks_like_date(cell))


def _shape(row: Sequence[str]) -> tuple[int, ...]:
    """For each cell: 2 for a number, 1 for a date, 0 for anything else."""
    return tuple(2 if is_number(cell.strip()) else int(looks_like_date(cell)) for cell in row[: extent(row)])


def column_names(header: Sequence[str], width: int) -> list[str]:
    """Trimmed names for `width` columns; one without a name is called after its position."""
    padded = [*header[:width], *[""] * (width - len(header))]
    return [name.strip() or f"column_{at}" for at, name in enumerate(padded, 1)]


def build_table(
    raw: pd.DataFrame,
    header: Sequence[str],
    request: Request,
    place: Callable[[int], str],
    sep: str | None,
) -> Table:
    """The typed table from the cells below a header, without blank rows and columns or R's row numbers."""
    names = column_names(header, raw.shape[1])
    check_distinct(names, request.source)
    raw = raw.set_axis(names, axis=1)
    kept = _filled_rows(raw)
    if len(kept) == 0:
        raise InputError(f"{request.source} has column names but no rows. Export it again.")
    if len(kept) < len(raw):
        raw = raw.take(kept).reset_index(drop=True)
    wanted = {find_name(name, names) for name in (*request.text, *request.numbers)}
    unnamed = [
        name for at, name in enumerate(names) if not extent(header[at : at + 1]) and name not in wanted
    ]
    raw = raw.drop(columns=[name for name in unnamed if _blank(raw[name]).all()])

    def place_of_kept(position: int) -> str:
        return place(int(kept[position]))

    frame = convert_cells(raw, request, place_of_kept, sep)
    if frame.shape[1] > 1 and names[0] in unnamed and names[0] in frame:
        first = frame[names[0]]
        if first.dtype.kind == "i" and first.is_unique:
            frame = frame.drop(columns=names[0])
    return Table(frame, place=place_of_kept)


def _blank(cells: pd.Series) -> np.ndarray:
    if cells.dtype != object:
        return cells.isna().to_numpy()
    codes, distinct = pd.factorize(cells.to_numpy())
    return np.array([*(isinstance(cell, str) and not cell.strip() for cell in distinct), True])[codes]


def _filled_rows(raw: pd.DataFrame) -> np.ndarray:
    """The positions of the rows that hold anything."""
    filled = np.zeros(len(raw), dtype=bool)
    for name in sorted(raw.columns, key=lambda name: raw[name].dtype == object):
        open_rows = np.flatnonzero(~filled)
        filled[open_rows] = ~_blank(raw[name].take(open_rows))
    return np.flatnonzero(filled)
