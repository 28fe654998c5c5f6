"""Dates from text, in the forms that people and programs write them."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import pandas as pd

from pyfcstops.errors import InputError, InputTypeError, _warn

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # French June and July
}
_GAP = r"[-/., ]{0,3}"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"'?(?P<year>\d{4}|\d\d)"
_NAME, _DAY = r"(?P<name>[^\W\d]{3,10})", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        rf"{_YEAR}(?:(?P<month>\d\d)(?P<day>\d\d)?)?",
        rf"{_YEAR}(?:[-/]|[- ]?m)(?P<month>\d\d?)",
        rf"{_YEAR}[年년] ?(?:(?P<month>\d\d?)[月월] ?(?:(?P<day>\d\d?)[日일])?)?",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){_GAP}{_ANY_YEAR}",
        rf"(?P<quarter>[1-4])q{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}w(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?\.?",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]{0,2} ")
_CLOCK_START = re.compile(r"(?:(?<=\d)t|,? )(?=\d\d?:\d\d|\d\d? ?[ap]m$)|(?<=\d{8})t(?=\d{4})")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,6})0*)?)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<utc>z|utc|gmt)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
)
_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-5][0-9](?:\.[0-9]{1,9})?)?)?"
_EPOCHS = {"excel": ("1899-12-30", 86400), "unix": ("1970-01-01", 1)}
_LAST_SHORT_YEAR = 39
_NOT_A_DATE = (
    "is not a date. Correct it, write dates like 2024-01-31, or give their form, "
    'as in date_format="%d.%m.%Y".'
)

Refuse = Callable[[str, str], NoReturn]


class _Day(NamedTuple):
    """A date under both orders of day and month; None where that order gives no date."""

    day_first: dt.datetime | None
    month_first: dt.datetime | None
    dotted: bool = False
    short_year: bool = False


def parse_dates(
    values: pd.Series,
    *,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    locate: Callable[[int], str] | None = None,
) -> pd.Series:
    """Turn a column of text into datetimes, keeping its index and name; missing values stay missing.

    `date_format` is a `strptime` format, "excel" for spreadsheet serial numbers or "unix" for seconds.
    `locate` turns a position in the column into a place for messages, such as "line 7 of 'a.csv'".
    """
    if dayfirst not in (None, True, False):
        raise InputTypeError(f"dayfirst must be True, False or None, not {dayfirst!r}.")
    if date_format is not None and not isinstance(date_format, str):
        raise InputTypeError(f'date_format must be text such as "%d.%m.%Y", not {date_format!r}.')
    if pd.api.types.is_datetime64_any_dtype(values.dtype):
        return values
    codes, distinct = pd.factorize(values)
    texts = pd.Series([_as_text(value) for value in distinct.tolist()], dtype=object)
    column = "the dates" if values.name is None else f"column {values.name!r}"

    def refuse(text: str, problem: str) -> NoReturn:
        position = int((codes == (texts == text).argmax()).argmax())
        place = locate(position) if locate else f"row {position + 1}"
        raise InputError(f"{text[:60]!r} in {column}, {place}, {problem}")

    present = texts[texts != ""]
    if date_format is not None:
        dates = _with_format(present, date_format, refuse)
    else:
        dates = _without_format(present, dayfirst, column, refuse)
    if not dates.dt.nanosecond.any():
        dates = dates.dt.as_unit("us")
    taken = dates.reindex(texts.index).array.take(codes, allow_fill=True)
    return pd.Series(taken, index=values.index, name=values.name)


def looks_like_date(text: str) -> bool:
    """Whether one cell is a date in a form that `parse_dates` knows."""
    day = _read_day(_split(text)[0])
    return bool(day.day_first or day.month_first)


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _with_format(texts: pd.Series, date_format: str, refuse: Refuse) -> pd.Series:
    if date_format in _EPOCHS:
        origin, unit = _EPOCHS[date_format]
        seconds = pd.to_numeric(texts, errors="coerce").astype(float) * unit
        millis = (seconds.where(seconds.abs() < 9e9) * 1000).round()
        dates = pd.to_timedelta(millis, unit="ms").dt.as_unit("us") + pd.Timestamp(origin)
    elif "%" not in date_format:
        raise InputError(
            f'date_format must be a format such as "%d.%m.%Y", or "excel" or "unix", not {date_format!r}.'
        )
    else:
        zoned = "%z" in date_format.lower()
        literal = texts.mask(texts.isin(["now", "today"]))  # pandas would read the clock for these
        try:
            dates = pd.to_datetime(literal, format=date_format, errors="coerce", utc=zoned)
        except (ValueError, re.error) as error:
            raise InputError(f"date_format={date_format!r} cannot be used: {error}") from error
    if dates.isna().any():
        refuse(texts[dates.isna()].iloc[0], f"does not fit date_format={date_format!r}. Correct one of them.")
    return dates


def _without_format(texts: pd.Series, dayfirst: bool | None, column: str, refuse: Refuse) -> pd.Series:
    if texts.str.fullmatch(_ISO).all():
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce")
        if dates.notna().all():
            return dates
    parts = pd.DataFrame([_split(text) for text in texts], index=texts.index, columns=["day", "clock"])
    first_days, first_clocks = parts["day"].drop_duplicates(), parts["clock"].drop_duplicates()
    days = {texts[row]: _read_day(day) for row, day in zip(first_days.index, first_days, strict=True)}
    chosen = pd.Series(_choose_order(days, dayfirst, column, refuse), first_days, dtype="datetime64[us]")
    clocks = []
    for row, clock in zip(first_clocks.index, first_clocks, strict=True):
        clocks.append(_read_clock(clock) or refuse(texts[row], _NOT_A_DATE))
    times = pd.Series([time for time, _ in clocks], first_clocks, dtype="timedelta64[us]")
    offsets = pd.Series([offset for _, offset in clocks], first_clocks, dtype="timedelta64[us]")
    local = parts["day"].map(chosen) + parts["clock"].map(times)
    if offsets.isna().all():
        return local
    if offsets.isna().any():
        bare = texts[parts["clock"].map(offsets).isna()].iloc[0]
        refuse(bare, "has no UTC offset, while other times have one. Give it to all or to none.")
    if offsets.nunique() == 1:
        return local.dt.tz_localize(dt.timezone(offsets.iloc[0].to_pytimedelta()))
    if times.nunique() == 1:  # daily or coarser data across a clock change stays at its local time
        return local
    return (local - parts["clock"].map(offsets)).dt.tz_localize("UTC")


def _choose_order(
    days: dict[str, _Day], dayfirst: bool | None, column: str, refuse: Refuse
) -> list[dt.datetime | None]:
    """The dates under the one order of day and month that the whole column allows."""
    for text, day in days.items():
        if not (day.day_first or day.month_first):
            refuse(text, _NOT_A_DATE)
    only_day_first = next((text for text, day in days.items() if not day.month_first), None)
    only_month_first = next((text for text, day in days.items() if not day.day_first), None)
    if dayfirst is not None:
        if against := only_month_first if dayfirst else only_day_first:
            refuse(against, f"is not a date with dayfirst={dayfirst}. Correct it, or change dayfirst.")
        return [day.day_first if dayfirst else day.month_first for day in days.values()]
    if only_day_first and only_month_first:
        refuse(only_month_first, f"has the month first, but {only_day_first!r} has the day first. Use one.")
    unclear = [text for text, day in days.items() if day.day_first != day.month_first]
    if unclear and not (only_day_first or only_month_first):
        advice = "Pass dayfirst=True or dayfirst=False (--dayfirst or --no-dayfirst on the command line)."
        if not all(days[text].dotted for text in unclear):
            refuse(unclear[0], f"may have the day or the month first, and no other date tells. {advice}")
        _warn(f"{unclear[0]!r} in {column} was read with the day first, as is usual with dots. {advice}")
    dates = [day.month_first if only_month_first else day.day_first for day in days.values()]
    for (text, day), date in zip(days.items(), dates, strict=True):
        if day.short_year:
            _warn(
                f"{text!r} in {column} has a two-digit year and was read as {date:%Y-%m-%d}. "
                "If that is wrong, write the years in full or pass date_format."
            )
            break
    return dates


def _split(text: str) -> tuple[str, str]:
    """The day and the time of day, in lower case."""
    text = " ".join(text[:100].lower().split())
    start = _CLOCK_START.search(text)
    return (text[: start.start()], text[start.end() :]) if start else (text, "")


def _read_day(text: str) -> _Day:
    text = _WEEKDAY.sub("", text)
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return _Day(None, None)
    found = {name: value for name, value in match.groupdict().items() if value}
    year, short = int(found["year"]), len(found["year"]) == 2
    if short:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    if "first" in found:
        first, second = int(found["first"]), int(found["second"])
        return _Day(_date(year, second, first), _date(year, first, second), found["mark"] == ".", short)
    if "week" in found:
        try:
            date = dt.datetime.fromisocalendar(year, int(found["week"]), int(found.get("weekday", 1)))
        except ValueError:
            return _Day(None, None)
        return _Day(date, date)
    if "name" in found:
        month = _MONTHS.get(found["name"], 0)
    else:
        month = 3 * int(found["quarter"]) - 2 if "quarter" in found else int(found.get("month", 1))
    only = _date(year, month, int(found.get("day", 1)))
    return _Day(only, only, short_year=short)


def _date(year: int, month: int, day: int) -> dt.datetime | None:
    try:
        return dt.datetime(year, month, day)
    except ValueError:
        return None


def _read_clock(text: str) -> tuple[dt.timedelta, dt.timedelta | None] | None:
    """The time since midnight and the UTC offset, or None if the text is no time of day."""
    match = _CLOCK.fullmatch(text or "0")
    if match is None:
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    time = dt.timedelta(
        hours=hour,
        minutes=int(match["minute"] or 0),
        seconds=int(match["second"] or 0),
        microseconds=int((match["fraction"] or "").ljust(6, "0")),
    )
    if time > dt.timedelta(hours=24):
        return None
    if not match["sign"]:
        return time, dt.timedelta(0) if match["utc"] else None
    offset = dt.timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return time, -offset if match["sign"] == "-" else offset
