"""A cubic smoothing spline through equally spaced values, with the knots and the search of R's ``smooth.spline``."""

from __future__ import annotations

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._line_search import minimise_on_line

_THIRD = 0.333  #: R's, in the integral of a product of two straight lines
#: R takes the leverage of the last value just before it, and so loses this much for each value. That draws a
#: search which comes near interpolation all the way there.
_LOST_LEVERAGE = 2.5e-11


class SmoothingSpline:
    """The splines for every penalty. Time runs from 0 to 1.

    The design and the roughness are made diagonal together, after which a fit costs a product.
    """

    def __init__(self, y: Floats) -> None:
        from scipy.interpolate import BSpline
        from scipy.linalg import eigh

        time = np.linspace(0, 1, n := len(y))
        inner = time[np.linspace(1, n, _knot_count(n)).astype(np.int64) - 1]
        basis = BSpline(np.pad(inner, 3, "edge"), np.eye(len(inner) + 2), 3)
        design, curvature = basis(time), basis(inner, nu=2)
        start, change, widths = curvature[:-1], np.diff(curvature, axis=0), np.diff(inner)[:, None]
        roughness = (widths * start).T @ (start + change / 2) + (widths * change).T @ (
            start / 2 + _THIRD * change
        )
        gram = design.T @ design
        #: The penalty at which both weigh the same.
        self.unit = float(gram.diagonal()[2:-3].sum() / roughness.diagonal()[2:-3].sum())
        shares, vectors = eigh(gram, gram + self.unit * roughness)
        # With a knot at every value there are two more splines than values, which add nothing.
        self._shares = shares[-n:].clip(max=1)
        self._basis = design @ vectors[:, -n:] / np.sqrt(self._shares)
        self._y, self._projection = y, y @ self._basis
        self._unexplained = 0.0 if len(shares) >= n else float(np.sum((y - self.fitted(0)) ** 2))

    def _removed(self, penalty: float) -> Floats:
        """The share of each basis function that the penalty takes away."""
        weights = penalty / self.unit * (1 - self._shares)
        return weights / (self._shares + weights)

    def fitted(self, penalty: float) -> Floats:
        return self._basis @ (self._projection * (1 - self._removed(penalty)))

    def penalty_by_gcv(self) -> float:
        """By generalised cross-validation. As in R it is the last one tried, which lies next to the best."""
        tried = []

        def criterion(spar: float) -> float:
            tried.append(penalty := self.unit * 256 ** (3 * spar - 1))
            removed = self._removed(penalty)
            spare = len(self._y) - len(removed) + removed.sum() + _LOST_LEVERAGE * len(self._y)
            return float((self._unexplained + np.sum((removed * self._projection) ** 2)) / spare**2)

        minimise_on_line(criterion, -1.5, 1.5, 1e-4)
        return float(tried[-1])


def _knot_count(n: int) -> int:
    if n >= 3200:
        return int(200 + (n - 3200) ** 0.2)
    return n if n < 50 else int(2 ** np.interp(n, (50, 200, 800, 3200), np.log2([50, 100, 140, 200])))
