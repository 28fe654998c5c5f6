"""What a reader is asked for, and what it returns."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from pyfcstops.data._files._bytes import check_encoding
from pyfcstops.errors import InputError, InputTypeError, _listing, _unknown


@dataclass
class Table:
    """A file's rows, with what the file itself says about their roles and frequency.

    `place` turns the position of a row into where it is in the file, such as "line 7".
    """

    frame: pd.DataFrame
    target: str | None = None
    order: str | None = None
    key: tuple[str, ...] = ()
    freq: str | float | None = None
    horizon: int | None = None
    place: Callable[[int], str] = lambda position: f"row {position + 1}"


@dataclass(frozen=True)
class Request:
    """The caller's options. `text` columns are kept as written; `numbers` columns must be numeric."""

    source: str
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    skip: int | None = None
    na_values: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.sep is not None and not (
            isinstance(self.sep, str)
            and len(self.sep) == 1
            and self.sep.isascii()
            and self.sep not in '"\r\n\0'
        ):
            raise InputError(f'sep must be one character, such as ";" or "\\t", not {self.sep!r}.')
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.skip is not None and (type(self.skip) is not int or self.skip < 0):
            raise InputError(f"skip must be the number of lines above the header, not {self.skip!r}.")
        if self.sheet is not None and type(self.sheet) not in (str, int):
            raise InputTypeError(f"sheet must be a name or a number from 1, not {self.sheet!r}.")

    def allow_only(self, kind: str, *options: str) -> None:
        """Refuse options that mean nothing for this kind of file."""
        for option in ("encoding", "sep", "decimal", "sheet", "skip", "na_values"):
            if option not in options and getattr(self, option) not in (None, ()):
                raise InputError(f"{option} does not apply to {self.source}, which is {kind}. Leave it out.")

    def pick(self, kind: str, names: Sequence[str]) -> str:
        """The one of a file's sheets or objects that `sheet` means."""
        if isinstance(self.sheet, str) and (name := find_name(self.sheet, names)) is not None:
            return name
        if str(self.sheet).isdecimal() and 1 <= int(str(self.sheet)) <= len(names):
            return names[int(str(self.sheet)) - 1]
        raise _unknown(kind, self.sheet, names, f"in {self.source} (numbers count from 1)")


def as_names(names: str | Iterable[str] | None, argument: str) -> tuple[str, ...]:
    """One text, several or none, as a tuple."""
    if names is None:
        return ()
    many = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    if not all(isinstance(name, str) for name in many):
        raise InputTypeError(f"{argument} must be given as text, not as {names!r}.")
    return many


def fold(name: str) -> str:
    """A name without the padding and letter case that people vary."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` means: itself, or the only one that differs in case or padding."""
    near = [other for other in known if fold(other) == fold(name)]
    if name in near:
        return name
    if len(near) > 1:
        raise InputError(f"{name!r} could mean any of {_listing(near)}. Spell it exactly.")
    return near[0] if near else None


def check_distinct(names: Iterable[str], source: str) -> None:
    """Refuse a table in which two columns have one name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{source} has more than one column called {_listing(repeated)}. Rename one.")
