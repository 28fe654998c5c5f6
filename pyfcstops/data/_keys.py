"""The identity of each series."""

from __future__ import annotations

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

    def label(self, series: int) -> str:
        return ":".join(str(column[series]) for column in self.columns.values())

    def listing(self, series: Iterable[int]) -> str:
        return _listing(map(self.label, series))

    def where(self, series: int) -> str:
        """For messages: " in series 'a'", or nothing if there are no keys."""
        return f" in series {self.label(series)!r}" if self.columns else ""

    def to_index(self) -> pd.Index:
        index = pd.MultiIndex.from_arrays(list(self.columns.values()), names=list(self.columns))
        return index if len(self.columns) > 1 else index.get_level_values(0)
