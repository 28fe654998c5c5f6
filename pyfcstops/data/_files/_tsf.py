"""The .tsf format of the Monash forecasting archive: a header, then one series on each line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyfcstops.data._files._bytes import to_utf8
from pyfcstops.data._files._dates import parse_dates
from pyfcstops.data._files._table import Request, Table, check_distinct
from pyfcstops.errors import InputError, _unknown

# For each @frequency: the task's freq, and one step in numpy's units.
_FREQUENCIES = {
    "4_seconds": ("4 secs", 4, "s"),
    "minutely": ("min", 1, "m"),
    "10_minutes": ("10 mins", 10, "m"),
    "15_minutes": ("15 mins", 15, "m"),
    "half_hourly": ("30 mins", 30, "m"),
    "hourly": ("hour", 1, "h"),
    "daily": ("day", 1, "D"),
    "weekly": ("week", 7, "D"),
    "monthly": ("month", 1, "M"),
    "quarterly": ("quarter", 3, "M"),
    "yearly": ("year", 12, "M"),
}
_COMMENT = re.compile(rb"^#.*", re.MULTILINE)
_DASHED_TIME = re.compile(r" (\d\d)-(\d\d)-(\d\d)$")


@dataclass
class _Header:
    attributes: list[tuple[str, str]] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)


def read_tsf(data: bytes, request: Request) -> Table:
    """One row for each value: the attributes, with the start date counted on, and `value`."""
    request.allow_only("a .tsf file", "encoding")
    source = request.source
    if not data.isascii() and b"\0" not in data:  # the archive's comments are in several encodings
        data = _COMMENT.sub(b"", data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    numbered = enumerate(map(str.strip, to_utf8(data, request.encoding, source).decode().split("\n")), 1)
    lines = ((number, line) for number, line in numbered if line and not line.startswith("#"))
    header = _read_header(lines, source)
    numbers, labels, series = [], [], []
    for number, line in lines:
        *cells, values = line.split(":")
        if len(cells) != len(header.attributes):
            raise InputError(
                f"Line {number} of {source} has {len(cells)} attributes before its values, but the header "
                f"declares {len(header.attributes)}. Correct the line, or download the file again."
            )
        numbers.append(number)
        labels.append([cell.strip() for cell in cells])
        series.append(_read_numbers(values.split(","), f"line {number} of {source}"))
    if not series:
        raise InputError(f"{source} has no series after @data. Download it again.")
    lengths = np.array([len(values) for values in series])
    if header.settings.get("equallength") == "true" and (lengths != lengths[0]).any():
        odd = int((lengths != lengths[0]).argmax())
        raise InputError(
            f"{source} declares @equallength true, but line {numbers[odd]} has {lengths[odd]} values and "
            f"the first series {lengths[0]}. Download it again if it is cut short, or correct the header."
        )
    owner = np.repeat(np.arange(len(series)), lengths)
    steps = np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner]

    columns: dict[str, object] = {}
    order, freq = None, None
    for at, (name, kind) in enumerate(header.attributes):
        texts = [cells[at] for cells in labels]
        if kind == "date" and order is None:
            order, (freq, size, unit) = name, _frequency(header, source)
            stamps = pd.Series([_DASHED_TIME.sub(r" \1:\2:\3", text) or "?" for text in texts], name=name)
            starts = parse_dates(stamps, locate=lambda row: f"line {numbers[row]} of {source}")
            columns[name] = _count_on(starts.dt.tz_localize(None), owner, steps * size, unit)
        elif kind == "numeric":
            places = (f"line {number} of {source}" for number in numbers)
            columns[name] = np.concatenate([*map(_read_numbers, ([text] for text in texts), places)])[owner]
        else:
            columns[name] = pd.Series(texts).array.take(owner)
    key = tuple(name for name in columns if name != order)
    check_distinct([*(name for name, _ in header.attributes), *([] if order else ["index"]), "value"], source)
    if order is None:
        order, columns["index"] = "index", steps + 1
    frame = pd.DataFrame({**columns, "value": np.concatenate(series)})
    horizon = int(header.settings["horizon"]) if "horizon" in header.settings else None
    return Table(frame, "value", order, key, freq, horizon, lambda row: f"line {numbers[owner[row]]}")


def _read_header(lines: Iterator[tuple[int, str]], source: str) -> _Header:
    header = _Header()
    for number, line in lines:
        match line.split():
            case [tag] if tag.lower() == "@data":
                return header
            case ["@attribute", name, "string" | "numeric" | "date" as kind]:
                header.attributes.append((name, kind))
            case ["@horizon", steps] if steps.isdecimal() and len(steps) < 10:
                header.settings["horizon"] = steps
            case [tag, *words] if tag.startswith("@") and tag not in ("@attribute", "@horizon"):
                header.settings[tag[1:].lower()] = " ".join(words).lower()
            case _:
                raise InputError(
                    f"Line {number} of {source}, {line[:60]!r}, does not belong in a .tsf header. Expected "
                    "'@attribute NAME string|numeric|date', '@frequency NAME', '@horizon STEPS' or '@data'."
                )
    raise InputError(f"{source} has no @data line, so it is cut short or not a .tsf file. Download it again.")


def _frequency(header: _Header, source: str) -> tuple[str, int, str]:
    if "frequency" not in header.settings:
        raise InputError(f"{source} has start dates but no @frequency. Add one, as in '@frequency monthly'.")
    if header.settings["frequency"] not in _FREQUENCIES:
        raise _unknown("@frequency", header.settings["frequency"], _FREQUENCIES, f"in {source}")
    return _FREQUENCIES[header.settings["frequency"]]


def _read_numbers(texts: list[str], place: str) -> np.ndarray:
    values = np.empty(len(texts))
    for at, text in enumerate(texts):
        try:
            values[at] = float(text)
        except ValueError:
            if text.strip() != "?":
                raise InputError(
                    f"{text[:60]!r}, value {at + 1} on {place}, is not a number. Write a missing value as ?."
                ) from None
            values[at] = np.nan
    return values


def _count_on(starts: pd.Series, owner: np.ndarray, steps: np.ndarray, unit: str) -> np.ndarray:
    """Each series' start plus so many units; a start on the last day of a month stays on month ends."""
    first = starts.to_numpy("datetime64[us]")[owner]
    if unit != "M":
        return first + steps.astype(f"timedelta64[{unit}]")
    month = first.astype("datetime64[M]") + steps.astype("timedelta64[M]")
    last_day = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    day = np.where(starts.dt.is_month_end, 31, starts.dt.day)[owner] - 1
    date = np.minimum(month.astype("datetime64[D]") + day.astype("timedelta64[D]"), last_day)
    return date + (first - first.astype("datetime64[D]"))
