"""Numbers, truth values and text from the cells of a CSV file or a worksheet."""

from __future__ import annotations

import re
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyfcstops.data._files._table import Request, find_name
from pyfcstops.errors import InputError, _warn

MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "#NV", "NaN", "nan", "NULL", "null", "<NA>"])

_TRUTH = {"true": True, "false": False}
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2019: "'"}
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_UNIT = re.compile(r"^([-+(]?) ?([$€£¥₹]) ?| ?([$€£¥₹%])(?=\)?$)")
_CODE = re.compile(r"0[0-9]+|[0-9]{19,}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group} '])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?|[-+]?inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_number(text: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    bare = _strip_unit(text)[0]
    return any(form.fullmatch(bare) for form in _NUMBER.values())


def proves_mark(texts: Iterable[str], mark: str) -> bool:
    """Whether one of the cells is a number with this decimal mark and not with the other."""
    other = _NUMBER["," if mark == "." else "."]
    return any(_NUMBER[mark].fullmatch(text) and not other.fullmatch(text) for text in texts)


def _strip_unit(text: str) -> tuple[str, str]:
    """A number without its currency or percent sign, and that sign."""
    if not text.isascii():
        text = text.translate(_PLAIN)
    unit = ""
    if match := _UNIT.search(text):
        unit = match[2] or match[3]
        text = text[: match.start()] + (match[1] or "") + text[match.end() :]
    return f"-{text[1:-1]}" if text[:1] == "(" and text[-1] == ")" else text, unit


@dataclass
class _Column:
    """The distinct cells of a column, None where missing, and for each row which of them it holds."""

    name: str
    codes: np.ndarray
    cells: list[str | float | None]

    def first_row(self, cell: int) -> int:
        return int((self.codes == cell).argmax())

    def spread(self, values: Iterable[object], dtype: type | str) -> pd.Series:
        """One value for each distinct cell, as a value for each row."""
        distinct = pd.Series(list(values), dtype=dtype)
        return distinct.take(self.codes).reset_index(drop=True)

    def as_text(self) -> pd.Series:
        texts = (None if cell is None else str(cell) for cell in self.cells)
        return self.spread(texts, object).infer_objects()


class _Readings:
    """A column's cells as numbers, under each decimal mark."""

    def __init__(self, column: _Column) -> None:
        self.column = column
        split = {at: _strip_unit(cell) for at, cell in enumerate(column.cells) if isinstance(cell, str)}
        self.texts = {at: text for at, (text, _) in split.items()}
        self.fits = {
            mark: {at for at, text in self.texts.items() if form.fullmatch(text)}
            for mark, form in _NUMBER.items()
        }
        self.units = {at: unit for at, (_, unit) in split.items() if unit}
        either = self.fits["."] | self.fits[","]
        self.words = [at for at in self.texts if at not in either]
        signed = [at for at in self.units if at in either]
        self.words += [at for at in signed if self.units[at] != self.units[signed[0]]]

    def proven_mark(self) -> str | None:
        """The mark of most of the cells that fit only one."""
        marks = ["." if at in self.fits["."] else "," for at in sorted(self.fits["."] ^ self.fits[","])]
        return statistics.mode(marks) if marks else None

    def unclear_cell(self) -> int | None:
        """A cell whose value depends on the mark."""
        return next((at for at, text in self.texts.items() if "." in text or "," in text), None)

    def values(self, mark: str) -> pd.Series:
        values = list(self.column.cells)
        for at, text in self.texts.items():
            plain = text.translate(_TO_PYTHON[mark])
            if self.units.get(at) == "%":
                values[at] = float(plain) / 100
            else:
                values[at] = int(plain) if len(plain) < 19 and plain.lstrip("+-").isdigit() else float(plain)
        whole = all(isinstance(value, int) and abs(value) < 2**63 for value in values)
        return self.column.spread(values, "int64" if whole else "float64")


def convert_cells(
    raw: pd.DataFrame, request: Request, place: Callable[[int], str], sep: str | None
) -> pd.DataFrame:
    """Give each column of raw cells its type; columns that are numeric already stay as they are.

    `sep` is the file's separator, if it has one. It hints at what 1.234 means when no other number tells.
    """
    as_written = {find_name(name, raw.columns) for name in request.text}
    numeric = {find_name(name, raw.columns) for name in request.numbers}
    missing = MISSING | set(request.na_values)
    result: dict[str, pd.Series] = {}
    pending: list[_Readings] = []

    def describe(column: _Column, cell: int) -> str:
        where = f"{place(column.first_row(cell))} of {request.source}"
        return f"{str(column.cells[cell])[:60]!r} in column {column.name!r}, {where},"

    for name in raw.columns:
        result[name] = raw[name]
        if raw[name].dtype != object:
            continue
        column = _distinct(name, raw[name], {""} if name in as_written else missing)
        texts = [cell for cell in column.cells if isinstance(cell, str)]
        if name in as_written or (name not in numeric and _are_codes(texts)):
            result[name] = column.as_text()
        elif texts and all(str(cell).lower() in _TRUTH for cell in column.cells if cell is not None):
            truths = [None if cell is None else _TRUTH[str(cell).lower()] for cell in column.cells]
            result[name] = column.spread(truths, "boolean" if None in truths else bool)
        elif not (readings := _Readings(column)).words:
            pending.append(readings)
        else:
            problem = f"{describe(column, min(readings.words))} is not a number"
            advice = "Correct or remove it, or list it in na_values if it means a missing value."
            if name in numeric:
                raise InputError(f"{problem}. {advice}")
            present = np.array([cell is not None for cell in column.cells])[column.codes].sum()
            if np.isin(column.codes, readings.words).sum() < present / 2:
                _warn(f"{problem}, so the whole column was read as text. {advice}")
            result[name] = column.as_text()

    proven = {mark for readings in pending if (mark := readings.proven_mark())}
    if pending and any(cells.dtype.kind == "f" and (cells % 1 > 0).any() for _, cells in raw.items()):
        proven.add(".")
    for readings in pending:
        mark = request.decimal or readings.proven_mark() or (min(proven) if len(proven) == 1 else None)
        if mark is None and (unclear := readings.unclear_cell()) is not None:
            doubt = f"{describe(readings.column, unclear)} may have a decimal mark or a thousands separator"
            if proven or sep in (None, ";") or "," in readings.texts[unclear]:
                raise InputError(f'{doubt}. Pass decimal="." or decimal=",".')
            if sep != ",":
                _warn(f'{doubt}; it was read as a decimal point. Pass decimal="." or decimal=",".')
        mark = mark or "."
        if misfits := readings.texts.keys() - readings.fits[mark]:
            raise InputError(
                f"{describe(readings.column, min(misfits))} is not a number with the decimal mark {mark!r}. "
                "Correct it, or pass the other mark as decimal."
            )
        result[readings.column.name] = readings.values(mark)
    return pd.DataFrame(result, copy=False)


def _distinct(name: str, cells: pd.Series, missing: Iterable[str]) -> _Column:
    codes, distinct = pd.factorize(cells.to_numpy())
    absent = set(missing)
    trimmed = [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
    kept = [None if cell in absent else cell for cell in trimmed]
    if (codes < 0).any():
        codes[codes < 0] = len(kept)
        kept.append(None)
    return _Column(name, codes, kept)


def _are_codes(texts: list[str]) -> bool:
    """Whether the cells are labels made of digits, which a number would not keep: 007, or a very long id."""
    return all(map(str.isalnum, texts)) and any(map(_CODE.fullmatch, texts))
