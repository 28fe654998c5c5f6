"""The result of a test, and the test of whether two forecasts are equally accurate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.stats._acf import lagged_products
from pyfcstops.stats._checks import as_choice, as_count, as_number, as_series
from pyfcstops.stats._interpolate import longest_stretch


@dataclass(frozen=True)
class HypothesisTest:
    """As R's ``htest``: the statistic, its p-value, and the lags, horizon or degrees of freedom that it had."""

    statistic: float
    p_value: float
    parameter: int


def dm_test(
    e1: ArrayLike,
    e2: ArrayLike,
    alternative: str = "two.sided",
    h: int = 1,
    power: float = 2,
    varestimator: str = "acf",
) -> HypothesisTest:
    """The Diebold-Mariano test, modified by Harvey, Leybourne and Newbold (1997), as ``forecast::dm.test``.

    Parameters
    ----------
    e1, e2 : array_like
        The errors of two methods for the same values. Only those at the ends may be missing. As in R, they
        count towards the size of the sample.
    alternative : {"two.sided", "less", "greater"}
        With "less", that the second method is less accurate.
    h : int
        The horizon of the forecasts.
    power : float
        Of the absolute errors, in the loss.
    varestimator : {"acf", "bartlett"}
        The first can give a negative variance. The test is then made with a horizon of 1, with a warning.

    Examples
    --------
    >>> round(dm_test([1, -2, 1, 3, -1], [3, 2, -4, 4, 2]).p_value, 3)
    0.06
    """
    from scipy.special import stdtr

    first, second = as_series(e1, "e1"), as_series(e2, "e2")
    if (n := len(first)) != len(second):
        raise InputError(f"`e1` has {n} errors, but `e2` has {len(second)}.")
    alternative, power = (
        as_choice(alternative, "alternative", ("two.sided", "less", "greater")),
        as_number(power, "power", 0),
    )
    losses = np.abs(first) ** power - np.abs(second) ** power
    if len(known := losses[longest_stretch(losses)]) < np.count_nonzero(~np.isnan(losses)):
        raise InputError(
            "An error between two others is missing. Leave that place out of both `e1` and `e2`."
        )
    h = as_count(h, "h", 1, len(known))
    weights = 1 - np.arange(h) / h * (
        as_choice(varestimator, "varestimator", ("acf", "bartlett")) == "bartlett"
    )
    covariances = lagged_products(known - known.mean(), h - 1) / len(known)
    if not (variance := (2 * weights @ covariances - covariances[0]) / n) > 0:
        if h == 1:
            raise FitError(
                "The two methods' losses differ by the same amount throughout, so there is no test."
            )
        _warn('The variance is negative, so the horizon 1 is used. Try varestimator="bartlett".')
        return dm_test(first, second, alternative, 1, power)
    statistic = float(known.mean() * math.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n / variance))
    below, above = float(stdtr(n - 1, statistic)), float(stdtr(n - 1, -statistic))
    return HypothesisTest(
        statistic, {"less": below, "greater": above}.get(alternative, 2 * min(below, above)), h
    )
