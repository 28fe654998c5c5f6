"""The types and ranges that a parameter can be declared with."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from pyfcstops.data._calendar import CYCLES
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _unknown

MAX_VALUES = 100_000


class Domain(ABC):
    """The values that a parameter may take. `str` describes them for messages and the reference."""

    @abstractmethod
    def check(self, value: Any) -> Any:
        """The value as it is stored, or an error."""

    def _refusal(self, value: Any, wrong_type: bool = False) -> PyfcstopsError:
        return (InputTypeError if wrong_type else InputError)(f"must be {self}, not {value!r:.80}.")


class Flag(Domain):
    """True or False."""

    def check(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise self._refusal(value, wrong_type=True)
        return bool(value)

    def __str__(self) -> str:
        return "True or False"


@dataclass(frozen=True)
class Real(Domain):
    """A finite number between the bounds, which are included unless `strict`."""

    lower: float = -math.inf
    upper: float = math.inf
    strict: bool = False

    def check(self, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise self._refusal(value, wrong_type=True)
        number = int(value) if isinstance(value, numbers.Integral) else float(value)
        inside = self.lower < number < self.upper if self.strict else self.lower <= number <= self.upper
        if not inside or abs(number) > 1e308:
            raise self._refusal(value)
        return number

    def _range(self) -> str:
        low, high = (f"{bound:,.10g}" if math.isfinite(bound) else "" for bound in (self.lower, self.upper))
        if low and high:
            return f" between {low} and {high}, exclusive" if self.strict else f" from {low} to {high}"
        if low:
            return f" above {low}" if self.strict else f" of at least {low}"
        return f" up to {high}" if high else ""

    def __str__(self) -> str:
        return f"a number{self._range()}"


@dataclass(frozen=True)
class Int(Real):
    """A whole number between the bounds; `infinite` admits ``inf`` too."""

    infinite: bool = False

    def check(self, value: Any) -> Any:
        if self.infinite and isinstance(value, float) and value == math.inf:
            return math.inf
        if super().check(value) % 1:
            raise self._refusal(value)
        return int(value)

    def __str__(self) -> str:
        return f"a whole number{self._range()}{' or inf' if self.infinite else ''}"


class Text(Domain):
    """A text that is not empty."""

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or not value:
            raise self._refusal(value, wrong_type=value != "")
        return str(value)

    def __str__(self) -> str:
        return "a text"


class Choice(Domain):
    """One of the given texts."""

    def __init__(self, *options: str) -> None:
        self.options = options

    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            raise self._refusal(value, wrong_type=True)
        if value not in self.options:
            raise InputError(f"has a wrong value. {_unknown('option', value, self.options)}")
        return str(value)

    def __str__(self) -> str:
        return ("one of " if len(self.options) > 1 else "") + ", ".join(f'"{o}"' for o in self.options)


@dataclass(frozen=True)
class Several(Domain):
    """One value of a domain, or any sequence of them; exactly `length` if that is given."""

    each: Domain
    distinct: bool = False
    length: int | None = None

    def check(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            if self.length:
                raise self._refusal(value)
            return self.each.check(value)
        values = tuple(self.each.check(item) for item in islice(value, MAX_VALUES + 1))
        if len(values) > MAX_VALUES:
            raise InputError(f"may hold at most {MAX_VALUES:,} values.")
        if not values or len(values) != (self.length or len(values)):
            raise self._refusal(value)
        if self.distinct and len(set(values)) < len(values):
            seen: set[Any] = set()
            for item in values:
                if item in seen:
                    raise InputError(f"repeats {item!r}. Give each value once.")
                seen.add(item)
        return values

    def __str__(self) -> str:
        return f"{self.length} values, each {self.each}" if self.length else f"{self.each}, or several"


class Either(Domain):
    """A value of the first of the domains whose type it has."""

    def __init__(self, *domains: Domain) -> None:
        self.domains = domains

    def check(self, value: Any) -> Any:
        for domain in self.domains:
            try:
                return domain.check(value)
            except InputTypeError:
                continue
        raise self._refusal(value, wrong_type=True)

    def __str__(self) -> str:
        return "; or ".join(map(str, self.domains))


@dataclass(frozen=True)
class Such(Domain):
    """Any object that passes a test."""

    test: Callable[[Any], bool]
    description: str

    def check(self, value: Any) -> Any:
        if not self.test(value):
            raise self._refusal(value, wrong_type=True)
        return value

    def __str__(self) -> str:
        return self.description


CYCLE = Choice(*CYCLES)  #: a period by name; see `TaskFcst.period_of`
FUNCTION = Such(callable, "a function")


def many(value: Any) -> list[Any]:
    """The value of a `Several` parameter as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]
