"""The order column of a file: dates, or numbers that count the time."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from pyfcstops.data._files._dates import looks_like_date, parse_dates
from pyfcstops.data._files._table import fold
from pyfcstops.errors import InputError, _warn

_COUNTER_NAMES = {"t", "i", "n", "index", "idx", "step", "obs", "row"}
_DATE_NAME = re.compile("date|datum|month|^ds$")
_NUMBER = re.compile(r"[-+]?\d{1,18}(?:\.\d*)?(?:[eE][-+]?\d\d?)?")
_MONTH_DOT_YEAR = re.compile(r"(?:0[1-9]|1[0-2])\.(?:19|20)\d\d")


def read_order(
    values: pd.Series,
    locate: Callable[[int], str],
    *,
    dayfirst: bool | None,
    date_format: str | None,
    dated: bool | None,
) -> pd.Series:
    """A column without missing values as dates or as an index; `dated` says which, where the caller knows."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return values
    if date_format is None and (index := _as_numbers(values, locate)) is not None:
        if dated is False or not (dated or _are_dates(index)):
            if dated is None:
                _warn_of_serial_numbers(index)
            return index
        values = index
    return parse_dates(values, dayfirst=dayfirst, date_format=date_format, locate=locate)


def _as_numbers(values: pd.Series, locate: Callable[[int], str]) -> pd.Series | None:
    """The column as numbers, whole ones if possible, or None if it is mostly something else."""
    if values.dtype.kind not in "iuf":
        first = [str(value) for value in values.head(50)]
        if sum(bool(_NUMBER.fullmatch(text)) for text in first) <= len(first) / 2:
            return None
        codes, distinct = pd.factorize(values)
        texts = [str(value) for value in distinct.tolist()]
        if all(map(_MONTH_DOT_YEAR.fullmatch, texts)):
            return None
        if odd := [at for at, text in enumerate(texts) if not _NUMBER.fullmatch(text)]:
            place = locate(int((codes == odd[0]).argmax()))
            raise InputError(
                f"{texts[odd[0]][:60]!r} in column {values.name!r}, {place}, "
                "is not a number like the other times. Correct it, or remove that row."
            )
        numbers = np.array([int(text) if text.isdecimal() else float(text) for text in texts])
        values = pd.Series(numbers[codes], index=values.index, name=values.name)
    whole = values.dtype.kind != "f" or ((values % 1 == 0) & (values.abs() < 2**53)).all()
    return values.astype("int64") if whole else values


def _are_dates(index: pd.Series) -> bool:
    """Whether numbers are plainly years, or dates such as 202401 and 20240131."""
    low, high, name = index.min(), index.max(), fold(str(index.name))
    if index.dtype.kind == "f" or name in _COUNTER_NAMES:
        return False
    if low >= (1000 if "year" in name else 1500) and high <= 2200:
        return True
    scales = (10_000,) if "week" in name or "quarter" in name else (100, 10_000)
    packed = any(low >= 1800 * scale and high < 2200 * scale for scale in scales)
    return packed and all(looks_like_date(str(number)) for number in index.unique())


def _warn_of_serial_numbers(index: pd.Series) -> None:
    low, high, name = index.min(), index.max(), fold(str(index.name))
    serial = (
        low >= 10_000 and high <= 80_000 and (_DATE_NAME.search(name) or index.nunique() != high - low + 1)
    )
    if name not in _COUNTER_NAMES and (serial or 3e8 < low <= high < 5e9):
        _warn(
            f"Column {index.name!r} was read as an index, but numbers like {low} may be dates. "
            f'If they are, pass date_format="{"excel" if serial else "unix"}".'
        )
