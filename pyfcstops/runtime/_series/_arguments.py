"""R's values as the arguments of `pyfcstops.stats`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyfcstops import stats
from pyfcstops.errors import PyfcstopsError
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._series._ts import rows_of, tsp_of
from pyfcstops.runtime._values import NUMBERS, Vector, is_null, text

T = TypeVar("T")


def values_of(x: Any) -> np.ndarray:
    """The numbers of one series, vector or column."""
    is_numeric = isinstance(x, Vector) and x.kind in NUMBERS and (x.inherits("ts") or "class" not in x.attrs)
    if not is_numeric or len(x) != rows_of(x):
        raise Unsupported("One series of numbers is needed here.")
    return x.data.copy()


def zoo_times(x: Vector) -> tuple[float, float]:
    """Start and frequency after a way through zoo, which moves a time onto a whole season."""
    start, _, frequency = tsp_of(x)
    if abs(start * frequency - round(start * frequency)) > 1e-6:
        if frequency < 1:
            raise Unsupported("zoo's functions need a series that starts on a multiple of its step.")
        slack = {4.0: 1e-3, 12.0: 1e-4}.get(frequency, 0.5)  # months and quarters are cut, the others rounded
        start = math.floor(start * frequency + slack) / frequency
    return start, frequency


def computed(function: Callable[..., T], /, *arguments: Any, **named: Any) -> T:
    """The library refuses some data for which R has an answer, so its errors must not reach ``tryCatch``."""
    try:
        return function(*arguments, **named)
    except (RError, Unsupported):
        raise
    except PyfcstopsError as error:
        raise Unsupported(str(error)) from error


def power_of(lambda_: Any, x: Vector) -> float | None:
    """A Box-Cox parameter, which may be NULL or "auto"."""
    if is_null(lambda_) or lambda_.kind != "character":
        return None if is_null(lambda_) else float(lambda_)
    if text(lambda_) != "auto":
        raise RError('lambda must be a number or "auto"')
    return computed(stats.boxcox_lambda, values_of(x), tsp_of(x)[2], lower=-0.9)
