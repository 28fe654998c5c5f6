"""Sets of rows, held as runs so that their cost depends on the series and not on the rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where each of the consecutive groups starts, and where the last one ends."""
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=offsets[1:])
    return offsets


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The concatenation of ``range(start, start + size)``."""
    if len(sizes) == 1:
        return np.arange(starts[0], starts[0] + sizes[0])
    if (sizes == 1).all():
        return starts
    offsets = offsets_of(sizes)
    result = np.repeat(starts - offsets[:-1], sizes)
    result += np.arange(offsets[-1])
    return result


@dataclass(frozen=True, eq=False)
class Rows:
    """Positions in a grid, as ascending runs ``begin <= i < end``, each as long as it can be in its series."""

    series: np.ndarray
    begin: np.ndarray
    end: np.ndarray

    @classmethod
    def between(cls, series: np.ndarray, begin: np.ndarray, end: np.ndarray) -> Rows:
        """The runs that are not empty."""
        filled = begin < end
        return cls(series, begin, end) if filled.all() else cls(series[filled], begin[filled], end[filled])

    @classmethod
    def at(cls, positions: np.ndarray, series_offsets: np.ndarray) -> Rows:
        """The rows at ascending, distinct positions."""
        if not len(positions):
            return cls(positions, positions, positions)
        breaks = np.ones(len(positions) + 1, dtype=bool)
        breaks[1:-1] = np.diff(positions) != 1
        breaks[np.searchsorted(positions, series_offsets)] = True
        cuts = np.flatnonzero(breaks)
        begin = positions[cuts[:-1]]
        return cls(np.searchsorted(series_offsets, begin, side="right") - 1, begin, begin + np.diff(cuts))

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.end - self.begin

    @cached_property
    def offsets(self) -> np.ndarray:
        """Where each run starts among these rows."""
        return offsets_of(self.sizes)

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def positions(self) -> np.ndarray:
        return ranges(self.begin, self.sizes)

    @cached_property
    def _cuts(self) -> np.ndarray:
        changes = np.ones(len(self.series) + 1, dtype=bool)
        changes[1:-1] = self.series[1:] != self.series[:-1]
        return np.flatnonzero(changes)

    @cached_property
    def hull(self) -> Rows:
        """One run per series, from its first to its last row."""
        if len(self.series) == 1 or len(self._cuts) > len(self.series):
            return self
        first, last = self._cuts[:-1], self._cuts[1:] - 1
        return Rows(self.series[first], self.begin[first], self.end[last])

    @cached_property
    def series_offsets(self) -> np.ndarray:
        """Where each series of `hull` starts among these rows."""
        return self.offsets if self.hull is self else self.offsets[self._cuts]

    def per_row(self, per_series: np.ndarray) -> np.ndarray:
        """One value per series of `hull`, repeated for each of its rows."""
        return np.repeat(per_series, np.diff(self.series_offsets), axis=0)

    def rank(self) -> np.ndarray:
        """Each row's number among these rows of its series, from 0."""
        return np.arange(len(self)) - self.per_row(self.series_offsets[:-1])

    def slice(self, start: np.ndarray | int, stop: np.ndarray | int) -> Rows:
        """Of each series, the rows whose rank is at least `start` and below `stop`."""
        if self.hull is self:
            return Rows.between(
                self.series, self.begin + np.maximum(start, 0), np.minimum(self.end, self.begin + stop)
            )
        runs = np.diff(self._cuts)
        zero = self.begin - (self.offsets[:-1] - np.repeat(self.series_offsets[:-1], runs))
        low, high = (np.repeat(np.broadcast_to(bound, len(runs)), runs) for bound in (start, stop))
        return Rows.between(
            self.series, np.maximum(self.begin, zero + low), np.minimum(self.end, zero + high)
        )

    def where(self, runs: np.ndarray) -> Rows:
        return Rows(self.series[runs], self.begin[runs], self.end[runs])

    def index_in(self, other: Rows) -> np.ndarray:
        """Where each run starts among the rows of `other`, which must hold it."""
        run = np.searchsorted(other.begin, self.begin, side="right") - 1
        return other.offsets[run] + self.begin - other.begin[run]

    def __and__(self, other: Rows) -> Rows:
        if other is self:
            return self
        first = np.searchsorted(other.end, self.begin, side="right")
        overlaps = np.searchsorted(other.begin, self.end) - first
        ours, theirs = np.repeat(np.arange(len(first)), overlaps), ranges(first, overlaps)
        begin = np.maximum(self.begin[ours], other.begin[theirs])
        return Rows(self.series[ours], begin, np.minimum(self.end[ours], other.end[theirs]))
