"""Working out features for many series at once.

A feature function gets a matrix whose rows are series of one length, and the period. It returns one array for each
feature, with a value for each row.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pyfcstops.stats._checks import Floats, Ints

Features = dict[str, Floats]
FeatureFunction = Callable[[Floats, float], Features]
_CACHED_VALUES = 50_000


def features_of(y: Floats, offsets: Ints, period: float, functions: Sequence[FeatureFunction]) -> Features:
    """Of each series that `offsets` delimit. A feature that only some series have is missing for the others."""
    result: Features = {}
    with np.errstate(all="ignore"):
        for series, x in _batches(y, offsets):
            for function in functions:
                for name, values in function(x, period).items():
                    if name not in result:
                        result[name] = np.full(len(offsets) - 1, np.nan)
                    result[name][series] = values
    return result


def _batches(y: Floats, offsets: Ints) -> Iterator[tuple[Ints, Floats]]:
    sizes = np.diff(offsets)
    for size in dict.fromkeys(sizes.tolist()):
        alike, most = np.flatnonzero(sizes == size), max(_CACHED_VALUES // size, 1)
        for series in np.split(alike, range(most, len(alike), most)):
            yield series, y[offsets[series, None] + np.arange(size)]


def by_row(function: Callable[[Floats, float], dict[str, float]]) -> FeatureFunction:
    """The feature function of one that takes a single series."""

    def of_batch(x: Floats, period: float) -> Features:
        rows = [function(row, period) for row in x]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in names}

    return of_batch


def mean(x: Floats) -> Floats:
    """Along the last axis, of the values that are not missing."""
    if not (gaps := np.isnan(x)).any() and x.shape[-1]:
        return x.mean(axis=-1)
    return np.where(gaps, 0, x).sum(axis=-1) / (~gaps).sum(axis=-1)


def centred(x: Floats) -> Floats:
    """Each row less its mean. A constant one becomes exactly 0."""
    x = x - np.fmax.reduce(x, axis=-1, initial=np.nan)[..., None]
    return x - mean(x)[..., None]


def variance(x: Floats) -> Floats:
    """The sample variance along the last axis, of the values that are not missing."""
    count = (~np.isnan(x)).sum(axis=-1)
    return mean(centred(x) ** 2) * count / (count - 1)


def standardised(x: Floats) -> Floats:
    """A constant row stays as it is."""
    spread = np.sqrt(variance(x))[:, None]
    return np.where(spread > 0, centred(x) / spread, x)
