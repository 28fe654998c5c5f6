"""The dictionaries behind `tsk`, `po`, `lrn` and their kin."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import pandas as pd

from pyfcstops.data._r_keys import pointer_to_r
from pyfcstops.errors import InputError, InputTypeError, _unknown

T = TypeVar("T")
#: Keys that were free in an earlier release, so that programs may have their own under them.
_GIVE_WAY = re.compile(
    r"fcst\.((auto_)?(adam|ces|msarima)|ar|arfima|bagged|t?bats|catch22|es|feasts|holt_winters|nnetar|prophet|sma"
    r"|spline|struct_ts|tsfeats)"
)


class Registry(Generic[T]):
    """Named ways to make one kind of object. Print it to list them; `add` extends it."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._entries: dict[str, tuple[Callable[..., T], str]] = {}

    def add(self, key: str, factory: Callable[..., T], label: str | None = None) -> None:
        """Register a class or function. The label defaults to the first line of its docstring."""
        if key in self._entries and not self._gives_way(key):
            raise InputError(
                f"The {self.kind} {key!r} is registered already. Remove it first, or pick another key."
            )
        if not callable(factory):
            raise InputTypeError(f"The {self.kind} {key!r} must be registered as a class or a function.")
        self._entries[key] = factory, label or (inspect.getdoc(factory) or "").partition("\n")[0]

    def _gives_way(self, key: str) -> bool:
        return bool(_GIVE_WAY.fullmatch(key)) and self._entries[key][0].__module__.startswith("pyfcstops.")

    def remove(self, key: str) -> None:
        self.factory(key)
        del self._entries[key]

    def factory(self, key: str) -> Callable[..., T]:
        if not isinstance(key, str) or key not in self._entries:
            raise pointer_to_r(self.kind, key) or _unknown(self.kind, key, self)
        return self._entries[key][0]

    def get(self, key: str, /, *args: Any, **kwargs: Any) -> T:
        """A new object."""
        factory = self.factory(key)
        if inspect.isfunction(factory):
            signature = inspect.signature(factory)
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                names = list(signature.parameters)
                raise InputTypeError(f"The {self.kind} {key!r} takes {names}: {error}.") from None
        return factory(*args, **kwargs)

    def keys(self) -> list[str]:
        return sorted(self._entries)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self._entries)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"key": self.keys(), "label": [self._entries[key][1] for key in self]})

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{key:<{width}}  {self._entries[key][1]}" for key in self)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)
