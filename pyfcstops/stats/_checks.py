"""Argument checks shared by the array functions and the models."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyfcstops.errors import InputError, InputTypeError, _unknown

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MAX_HORIZON = 1_000_000
MAX_LAG = 10_000_000
MAX_HARMONICS = 10_000


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A float64 copy of any shape, with NaN for missing values."""
    try:
        array = np.asarray(values)
        if array.dtype == object:
            import pandas as pd

            array = np.where(pd.isna(array), np.nan, array)
            if any(isinstance(value, str | bytes) for value in array.flat):
                raise TypeError("it holds text")
        elif array.dtype.kind not in "biuf":
            raise TypeError("it holds text" if array.dtype.kind in "SU" else f"its type is {array.dtype}")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"`{name}` must be numeric: {error}.") from None


def as_series(values: ArrayLike, name: str = "y", *, missing: bool = True) -> Floats:
    """A float64 copy of one non-empty series without infinite values."""
    series = as_floats(values, name)
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0].copy()
    if series.ndim != 1:
        raise InputError(f"`{name}` must be one series, but it has shape {series.shape}.")
    if not series.size:
        raise InputError(f"`{name}` is empty.")
    bad = np.isinf(series) if missing else ~np.isfinite(series)
    if bad.any():
        at = int(bad.argmax())
        kind = "a missing" if np.isnan(series[at]) else "an infinite"
        raise InputError(f"`{name}` has {kind} value at index {at}. Replace or remove it.")
    return series


def as_number(value: Any, name: str, lower: float = -math.inf, upper: float = math.inf) -> float:
    """A finite number between the bounds, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"`{name}` must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"`{name}` must be finite, not {number}.")
    if not lower <= number <= upper:
        bound = f"at least {lower:.10g}" if number < lower else f"at most {upper:.10g}"
        raise InputError(f"`{name}` must be {bound}, not {number:.10g}.")
    return number


def as_count(value: Any, name: str, lower: int = 0, upper: float = math.inf) -> int:
    """A whole number between the bounds, both included."""
    number = as_number(value, name, lower, upper)
    if not number.is_integer():
        raise InputError(f"`{name}` must be a whole number, not {number:g}.")
    return int(number)


def as_choice(value: Any, name: str, options: Collection[str]) -> str:
    """One of the options."""
    if not isinstance(value, str) or value not in options:
        raise _unknown(f"`{name}`", value, options)
    return value


def as_flag(value: Any, name: str) -> bool:
    """True or False, and nothing that merely counts as one of them."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)
