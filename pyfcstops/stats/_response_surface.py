"""P-values of the Canova-Hansen test, by the response surface method of MacKinnon (1996).

Díaz-Emparanza and Moral (2013) simulated quantiles of the statistic, and regressed each on functions of the
period and the sample size. That gives points of the distribution function for any series. Between them it is
read from a local cubic, on a scale on which a chi-square with 2 degrees of freedom would be a straight line.
"""

from __future__ import annotations

import functools
import math
from importlib import resources
from typing import NamedTuple

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._linear import least_squares

_NEIGHBOURS = 6  # on each side of the nearest quantile
_DEGREE = 3


class _Quantiles(NamedTuple):
    """Estimated points of a distribution function, in increasing order."""

    probability: Floats
    value: Floats
    stderr: Floats

    def around(self, statistic: float) -> _Quantiles:
        """The nearest with its neighbours. As in uroot, the window keeps its width at the top end only."""
        nearest = int(np.abs(self.value - statistic).argmin())
        stop = min(nearest + _NEIGHBOURS + 1, len(self.value))
        window = slice(max(stop - 2 * _NEIGHBOURS - 1, 0), stop)
        return _Quantiles(*(column[window] for column in self))

    def decorrelate(self, rows: Floats) -> Floats:
        """Transform one row per quantile so that ordinary least squares becomes generalised least squares.

        Two sample quantiles correlate by the square root of the ratio of their odds. That makes their errors
        a Markov chain, so it is enough to take from each row what the one before predicts.
        """
        odds = self.probability / (1 - self.probability)
        shared_variance = (odds[:-1] / odds[1:])[:, None]
        standardised = rows / self.stderr[:, None]
        innovations = standardised[1:] - np.sqrt(shared_variance) * standardised[:-1]
        return np.vstack([standardised[:1], innovations / np.sqrt(1 - shared_variance)])

    def upper_tail(self, statistic: float) -> float:
        """The probability above `statistic`, from a polynomial for its logarithm that is centred there."""
        powers = np.vander(self.value - statistic, _DEGREE + 1, increasing=True)
        rows = self.decorrelate(np.column_stack([powers, np.log1p(-self.probability)]))
        log_tail = least_squares(rows[:, :-1], rows[:, -1]).coef[0]
        return math.exp(-abs(log_tail))


@functools.cache
def _table() -> Floats:
    """One row a quantile: its probability, the coefficients of its surface, and its standard error."""
    text = resources.files("pyfcstops.stats").joinpath("_canova_hansen.csv").read_text(encoding="utf-8")
    return np.loadtxt(text.splitlines(), delimiter=",")


def _quantiles_for(period: float, df: int) -> _Quantiles:
    """The surfaces were fitted one by one and may cross, so their values are sorted."""
    table = _table()
    regressors = [1, 1 / df, 1 / df**2, period / df, period / df**2, period - 1, (period - 1) ** 2]
    return _Quantiles(table[:, 0], np.sort(table[:, 1:-1] @ regressors), table[:, -1])


def canova_hansen_p_value(statistic: float, period: float, df: int) -> float:
    """For the joint statistic with `df` residual degrees of freedom; 1 or 0 beyond the table."""
    quantiles = _quantiles_for(period, df)
    if quantiles.value[0] <= statistic <= quantiles.value[-1]:
        return quantiles.around(statistic).upper_tail(statistic)
    return 1.0 if statistic < quantiles.value[0] else 0.0
