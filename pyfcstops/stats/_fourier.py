"""Fourier terms for seasonal regression."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import MAX_HARMONICS, MAX_HORIZON, Floats, as_count, as_number


class Term(NamedTuple):
    """One column: the sine or cosine of harmonic `k` of `period`."""

    name: str
    period: float
    k: int
    sine: bool


def fourier(
    y: ArrayLike | int, K: int | Sequence[int], period: float | Sequence[float], h: int | None = None
) -> pd.DataFrame:
    """Fourier terms with the columns and names of ``forecast::fourier``.

    Parameters
    ----------
    y : array_like or int
        The series, or its length.
    K : int or sequence of int
        Harmonics per period, at most half the period.
    period : float or sequence of float
    h : int, optional
        Give the terms of the `h` rows after the series instead.

    Examples
    --------
    >>> fourier(8, K=2, period=4, h=2)
       S1_4  C1_4  C2_4
    0   1.0   0.0  -1.0
    1   0.0  -1.0   1.0
    """
    n = as_count(y, "y") if isinstance(y, numbers.Real) else len(np.atleast_1d(y))
    first, rows = (1, n) if h is None else (n + 1, as_count(h, "h", 1, MAX_HORIZON))
    periods = [as_number(value, "period", 0) for value in np.atleast_1d(period).tolist()]
    harmonics = [as_count(value, "K", 1, MAX_HARMONICS) for value in np.atleast_1d(K).tolist()]
    return pd.DataFrame(
        {term.name: stretch(term, first, rows) for term in terms(periods, harmonics)}, copy=False
    )


def terms(periods: Sequence[float], harmonics: Sequence[int]) -> list[Term]:
    """The columns, less the harmonics that an earlier period has and the sines that are always 0."""
    if len(harmonics) == 1:
        harmonics = list(harmonics) * len(periods)
    if len(harmonics) != len(periods) or not periods:
        raise InputError(f"`K` needs one value, or one for each of the {len(periods)} period(s).")
    columns: dict[str, Term] = {}
    frequencies = set()
    for period, most in zip(periods, harmonics, strict=True):
        if 2 * most > period:
            way_out = (
                f"the largest K is {int(period // 2)}" if period >= 2 else "give a `period` of 2 or more"
            )
            raise InputError(f"K={most} is more than half of period {period:g}: {way_out}.")
        for k in range(1, most + 1):
            if k / period in frequencies:
                continue
            frequencies.add(k / period)
            for letter in "C" if 2 * k == period else "SC":
                name = f"{letter}{k}_{round(period)}"
                if name in columns:
                    raise InputError(
                        f"Periods {columns[name].period:g} and {period:g} clash: both would make the "
                        f"column {name!r}. Keep one of them."
                    )
                columns[name] = Term(name, period, k, letter == "S")
    return list(columns.values())


def wave(term: Term, t: np.ndarray) -> Floats:
    """The term at times `t`. Whole cycles are taken off exactly, so the phase never drifts."""
    rows, cycles = _repeat(term.period)
    quarters = 4 * np.mod(np.mod(t, rows) * (term.k * cycles), rows) / rows
    nearest = np.rint(quarters)
    angle = (quarters - nearest) * (np.pi / 2)
    quadrant = (nearest.astype(np.int64) + (not term.sine)) % 4
    value = np.where(quadrant % 2 == 0, np.sin(angle), np.cos(angle))
    return np.where(quadrant < 2, value, -value) + 0.0  # adding 0 turns -0 into 0


def stretch(term: Term, first: int, n: int) -> Floats:
    """The term at `n` consecutive times, computed once for as long as it takes to repeat."""
    rows, _ = _repeat(term.period)
    if not isinstance(rows, int) or rows >= n:
        return wave(term, np.arange(first, first + n))
    once = wave(term, np.arange(first, first + rows * max(1, min(n, 4096) // rows)))
    return np.tile(once, -(-n // len(once)))[:n]


@lru_cache
def _repeat(period: float) -> tuple[float, int]:
    """A number of rows and the whole cycles in them: 1461 and 4 for 365.25. Else the period and 1."""
    ratio = Fraction(period).limit_denominator(10_000)
    return (
        ratio.as_integer_ratio() if float(ratio) == period and ratio.numerator < 2**31 else (float(period), 1)
    )
