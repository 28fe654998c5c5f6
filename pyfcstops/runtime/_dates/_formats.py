"""Dates and times from text and to text, by formats such as ``%d/%m/%Y``."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._dates._calendar import (
    DAY,
    MONTHS,
    PARTS,
    WEEKDAYS,
    clock,
    instants,
    reading_of,
    zone_at,
    zone_of,
)
from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._values import Vector

_SHORTHANDS = {
    "%F": "%Y-%m-%d",
    "%T": "%H:%M:%S",
    "%X": "%H:%M:%S",
    "%D": "%m/%d/%y",
    "%R": "%H:%M",
    "%h": "%b",
}
MONTH_NUMBERS = {word.lower(): i for i, name in enumerate(MONTHS, 1) for word in (name, name[:3])}
#: A number takes all the digits that it may, and gives none back to the next.
_READERS = {
    **{f"%{code}": rf" *(?P<{code}>\d{{1,{n}}}+)" for code, n in zip("YjymdHIMS", "432222222", strict=True)},
    **dict.fromkeys(("%b", "%B"), f"(?P<b>(?i:(?>{'|'.join(MONTH_NUMBERS)})))"),
    **dict.fromkeys(("%a", "%A"), f"(?i:(?>{'|'.join(f'{day}|{day[:3]}' for day in WEEKDAYS)}))"),
    "%e": r" *(?P<d>\d{1,2}+)",
    "%OS": r" *(?P<S>\d++(?:\.\d*+)?+)",
    "%p": "(?P<p>[AaPp])[Mm]",
    "%z": r" *(?P<z>Z|[+-]\d\d(?::?\d\d)?+)",
    "%%": "%",
}


def _pieces(form: str) -> list[str]:
    form = re.sub("%.", lambda found: _SHORTHANDS.get(found[0], found[0]), form)
    return re.findall(r"%OS\d?|%-?.|.", form, re.S)


@functools.lru_cache
def _reader(form: str) -> re.Pattern[str]:
    pieces = ["%D"] if "%D" in form else _pieces(form)  # R reads it in another order than it writes it
    if unknown := [piece for piece in pieces if len(piece) > 1 and piece not in _READERS]:
        raise Unsupported(f"{unknown[0]} has no equivalent in reading dates.")
    parts = [_READERS.get(piece) or (r"\s*+" if piece.isspace() else re.escape(piece)) for piece in pieces]
    if len(names := re.findall(r"\?P<(.)>", "".join(parts))) > len(set(names)):
        raise Unsupported(f"The format {form!r} reads one part of a date twice.")
    return re.compile("".join(parts), re.A)


def offset_of(word: str) -> float:
    """Of "Z", "+02" or "-03:30", in seconds."""
    digits = word[1:].replace(":", "").ljust(4, "0")
    return (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if word[0] == "-" else 1)


def full_year(year: float) -> float:
    return year + (1900 if year > 68 else 2000)


def _fields(word: str | None, form: str | None) -> tuple[float, ...]:
    """Year, month, day, days to add, seconds and the offset from UTC. What a format leaves out is today's."""
    if word is None or form is None or not (found := _reader(form).match(word)):
        return (np.nan,) * 6
    words, today = found.groupdict(), datetime.date.today()
    n = {code: float(value) for code, value in words.items() if code not in "bpz"}
    year = full_year(n["y"]) if "y" in n else n.get("Y", today.year)
    month = MONTH_NUMBERS[words["b"].lower()] if "b" in words else n.get("m")
    day, later = n.get("d", today.day if month is None else np.nan), 0.0
    if "j" in n and (month is None or "d" not in n):
        month, day, later = 1, 1, n["j"] - 1 if 1 <= n["j"] <= 365 + (year % 4 == 0) else np.nan
    hour = n["I"] % 12 + 12 * (words.get("p", "a") in "pP") if "I" in n else n.get("H", 0)
    seconds = hour * 3600 + n.get("M", 0) * 60 + n.get("S", 0)
    if seconds > DAY or n.get("M", 0) > 59 or n.get("S", 0) >= 61 or not 1 <= n.get("I", 1) <= 12:
        seconds = np.nan
    offset = offset_of(words["z"]) if "z" in words else np.nan
    return year, today.month if month is None else month, day, later, seconds, offset


def read(words: Sequence[str | None], forms: Sequence[str | None], zone: str) -> np.ndarray:
    """Times in seconds, with NaN where a text does not begin as its format says."""
    n = max(len(words), len(forms)) if len(words) else 0
    rows = [_fields(words[i % len(words)], forms[i % len(forms)]) for i in range(n)]
    year, month, day, later, seconds, offset = np.array(rows, float).reshape(-1, 6).T
    return in_zone(reading_of(year, month, day, later * DAY + seconds), offset, zone)


def in_zone(readings: np.ndarray, offset: np.ndarray, zone: str) -> np.ndarray:
    """The zone is for those readings that have no offset from UTC."""
    is_local = np.isnan(offset)
    return np.where(is_local, instants(np.where(is_local, readings, np.nan), zone), readings - offset)


#: By code: the part of a date, and how it is written.
_WRITERS: dict[str, tuple[str, Callable[[int], str]]] = {
    "Y": ("year", str),
    "G": ("isoyear", str),
    "y": ("year", lambda n: f"{n % 100:02}"),
    "m": ("month", "{:02}".format),
    "B": ("month", lambda n: MONTHS[n - 1]),
    "b": ("month", lambda n: MONTHS[n - 1][:3]),
    "d": ("mday", "{:02}".format),
    "e": ("mday", "{:2}".format),
    "j": ("yday", "{:03}".format),
    "A": ("wday", lambda n: WEEKDAYS[n - 1]),
    "a": ("wday", lambda n: WEEKDAYS[n - 1][:3]),
    "w": ("wday", lambda n: str(n - 1)),
    "u": ("isoday", str),
    "V": ("isoweek", "{:02}".format),
    "H": ("hour", "{:02}".format),
    "I": ("hour", lambda n: f"{(n - 1) % 12 + 1:02}"),
    "p": ("hour", lambda n: "PM" if n >= 12 else "AM"),
    "M": ("minute", "{:02}".format),
    "S": ("second", "{:02}".format),
    "OS": ("second", "{:02}".format),
}


def _written(piece: str, readings: np.ndarray, seconds: np.ndarray, zone: str) -> Any:
    code = piece.lstrip("%-")
    if len(piece) == 1 or piece == "%%":
        return [piece[0]] * len(readings)
    if code in _WRITERS:
        part, writer = _WRITERS[code]
        words = map(writer, PARTS[part](readings).astype(int).tolist())
        return [word.lstrip("0 ") or "0" for word in words] if "-" in piece else words
    if code in ("U", "W"):
        weeks = (PARTS["yday"](readings) + 7 - PARTS["wday" if code == "U" else "isoday"](readings)) // 7
        return map("{:02.0f}".format, weeks)
    if code == "Z":
        return [zone_at(each, zone)[1] for each in seconds]
    if code == "z":
        minutes = np.round((readings - seconds) / 60).astype(int)
        return [f"{'-' if n < 0 else '+'}{abs(n) // 60:02}{abs(n) % 60:02}" for n in minutes]
    raise Unsupported(f"{piece} has no equivalent in writing dates.")


def written(x: Vector, form: str = "", zone: str | None = None) -> list[str | None]:
    """Without a format, with the time of day if any element has one."""
    if np.isinf(x.data).any():
        raise Unsupported("An infinite date cannot be written.")
    is_known, zone = ~np.isnan(x.data), zone_of(x) if zone is None else zone
    readings = clock(x, zone)[is_known]
    form = form or ("%F %T" if (readings % DAY).any() else "%F")
    seconds = readings if x.inherits("Date") else x.data[is_known]
    rows = zip(*(_written(piece, readings, seconds, zone) for piece in _pieces(form)), strict=True)
    return ["".join(next(rows)) if known else None for known in is_known]
