"""Checking what a model is given: the series, the Box-Cox parameter, regressors and levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, _listing
from pyfcstops.stats._boxcox import backward, boxcox_lambda, transform
from pyfcstops.stats._checks import Floats, as_count, as_floats, as_number, as_series


def prepare(
    y: ArrayLike, period: float, lambda_: float | str | None
) -> tuple[Floats, Floats, float, float | None]:
    """The series, the series on the Box-Cox scale, the period, and lambda with "auto" resolved."""
    values, period = as_series(y), as_number(period, "period", 1)
    if np.isnan(values).all():
        raise InputError("`y` has no observed values.")
    if isinstance(lambda_, str):
        if lambda_ != "auto":
            raise InputError(f'`lambda_` must be a number, "auto" or None, not {lambda_!r}.')
        lambda_ = boxcox_lambda(values, period, lower=-0.9)
    power = None if lambda_ is None else as_number(lambda_, "lambda_")
    return values, transform(values, power), period, power


def untransform(z: Floats, power: float | None, biasadj: bool, variance: float) -> Floats:
    """`z` on the scale of the data: the median, or with `biasadj` the mean."""
    return z if power is None else backward(z, power, variance if biasadj else None)


def regressors(xreg: Any, n: int) -> tuple[Floats, tuple[str, ...]]:
    """Regressors as a matrix of `n` rows, and their names. None gives no columns."""
    if xreg is None:
        return np.empty((n, 0)), ()
    if isinstance(xreg, pd.Series) and xreg.name is not None:
        xreg = xreg.to_frame()
    matrix = as_floats(xreg, "xreg")
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != n:
        raise InputError(f"`xreg` must have {n} rows, one per value, but it has shape {matrix.shape}.")
    if isinstance(xreg, pd.DataFrame):
        names = tuple(map(str, xreg.columns))
    else:
        names = ("xreg",) if matrix.shape[1] == 1 else tuple(f"xreg{i + 1}" for i in range(matrix.shape[1]))
    if len(set(names)) < len(names):
        raise InputError(f"`xreg` repeats a column name: {_listing(names)}.")
    if (infinite := np.isinf(matrix).any(axis=0)).any():
        raise InputError(f"Regressor {names[infinite.argmax()]!r} has an infinite value.")
    return matrix, names


def future_regressors(xreg: Any, names: tuple[str, ...], n: int) -> Floats:
    """The model's regressors for `n` more rows, matched by name where they have names."""
    if xreg is None and names:
        raise InputError(f"The model has regressors. Pass {n} row(s) of {_listing(names)} as `xreg`.")
    if isinstance(xreg, pd.DataFrame) and names:
        xreg = xreg.rename(columns=str)
        if absent := [name for name in names if name not in xreg.columns]:
            raise InputError(f"`xreg` lacks the column(s) {_listing(absent)}.")
        xreg = xreg[list(names)]
    matrix, _ = regressors(xreg, n)
    if matrix.shape[1] != len(names):
        raise InputError(f"The model has {len(names)} regressor(s), but `xreg` has {matrix.shape[1]}.")
    return matrix


def as_levels(level: float | Sequence[float] | None) -> list[float]:
    """Interval coverages in percent, ascending. As in R, fractions are read as shares."""
    given = [] if level is None else [as_number(x, "level") for x in np.atleast_1d(level).tolist()]
    if all(0 < share < 1 for share in given):
        given = [round(100 * share, 10) for share in given]
    if not all(0 < percent < 100 for percent in given):
        raise InputError(f"`level` must lie between 0 and 100, not {level!r}.")
    return sorted(set(given))


def as_generator(seed: Any) -> np.random.Generator:
    """The source of a model's random numbers. A generator stays as it is."""
    is_ready = seed is None or isinstance(seed, np.random.Generator)
    return np.random.default_rng(seed if is_ready else as_count(seed, "seed"))
