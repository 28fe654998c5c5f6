"""The identity of each series."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, _listing


@dataclass(frozen=True, eq=False)
class Keys:
    """One entry per series in each key column. No columns means one series."""

    columns: dict[str, pd.Index]

    @classmethod
    def of(cls, index: pd.Index) -> Keys:
        return cls({str(name): index.get_level_values(level) for level, name in enumerate(index.names)})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()))) if self.columns else 1

    @cached_property
    def _numbers(self) -> dict[tuple[Any, ...], int]:
        values = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return {key: number for number, key in enumerate(values)} if self.columns else {(): 0}

    def take(self, series: np.ndarray) -> Keys:
        """The keys of these ascending series."""
        if len(series) == len(self):
            return self
        return Keys({name: column.take(series) for name, column in self.columns.items()})

    def find(self, other: Keys) -> np.ndarray:
        """The number here of each series of `other`, or -1."""
        if other is self:
            return np.arange(len(self))
        if set(other.columns) != set(self.columns):
            raise InputError(
                f"The task has the key columns {list(other.columns)}, but {list(self.columns)} were "
                "used in training."
            )
        if list(other.columns) != list(self.columns):
            other = Keys({name: other.columns[name] for name in self.columns})
        return np.array([self._numbers.get(key, -1) for key in other._numbers], dtype=np.int64)

    def require(self, other: Keys, series: np.ndarray) -> np.ndarray:
        """The number here of these series of `other`; an error names those that are not here."""
        found = self.find(other)[series]
        if (found < 0).any():
            raise InputError(f"Series {other.listing(series[found < 0])} did not occur in training.")
        return found

    @cached_property
    def _ambiguous(self) -> set[str]:
        """The labels that several series would share, as ("x:y", "z") and ("x", "y:z") do."""
        if len(self.columns) < 2:
            return set()
        labels = Counter(":".join(map(str, key)) for key in zip(*self.columns.values(), strict=True))
        return {label for label, count in labels.items() if count > 1}

    def label(self, series: int) -> str:
        """The keys joined with ":", each in quotes if another series would have the same label."""
        parts = [str(column[series]) for column in self.columns.values()]
        return ":".join(map(repr, parts) if ":".join(parts) in self._ambiguous else parts)

    def listing(self, series: Iterable[int]) -> str:
        return _listing(map(self.label, series))

    def where(self, series: int) -> str:
        """For messages: " in series 'a'", or nothing if there are no keys."""
        return f" in series {self.label(series)!r}" if self.columns else ""

    @cached_property
    def index(self) -> pd.Index:
        (name, first), *others = self.columns.items()
        if not others:
            return first.rename(name)
        return pd.MultiIndex.from_arrays(list(self.columns.values()), names=list(self.columns))
