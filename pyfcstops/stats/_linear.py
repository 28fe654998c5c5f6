"""Ordinary least squares, with collinear columns treated as R's ``lm`` treats them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import Floats

_ALIAS_TOLERANCE = 1e-7
_BLOCK_ROWS = 2048
_WORST_GRAM_CONDITION = 1e7


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A least-squares fit."""

    coef: Floats  #: one per column, NaN where aliased
    kept: NDArray[np.bool_]  #: the columns that are not aliased
    residuals: Floats
    df: int  #: rows less kept columns
    sigma2: float  #: NaN without degrees of freedom
    unscaled_cov: Floats  #: the inverse of X'X over the kept columns

    @property
    def stderr(self) -> Floats:
        """One per column, NaN where aliased."""
        errors = np.full(len(self.coef), np.nan)
        errors[self.kept] = np.sqrt(self.sigma2 * self.unscaled_cov.diagonal())
        return errors


def least_squares(X: Floats, y: Floats) -> LinearFit:
    """Regress `y` on the columns of `X`, which holds the intercept if one is wanted.

    A column is aliased where the kept columns to its left explain all but 1e-7 of its norm.
    """
    X, y = np.asarray(X, dtype=np.float64), np.asarray(y, dtype=np.float64)
    rows, columns = X.shape
    with np.errstate(all="ignore"):
        solution = _by_normal_equations(X, y) if rows > _BLOCK_ROWS and columns else None
        coef, kept, unscaled_cov = solution or _by_reflections(X, y)
    residuals = y - X @ coef
    df = rows - len(unscaled_cov)
    sigma2 = float(residuals @ residuals) / df if df else math.nan
    return LinearFit(np.where(kept, coef, np.nan), kept, residuals, df, sigma2, unscaled_cov)


def _by_normal_equations(X: Floats, y: Floats) -> tuple[Floats, NDArray[np.bool_], Floats] | None:
    """The fast way for a long, well-conditioned design; None for any other."""
    gram = X.T @ X
    norms = np.sqrt(gram.diagonal())
    scales = np.outer(norms, norms)
    if not np.isfinite(unit := gram / scales).all():
        return None
    spectrum = np.linalg.eigvalsh(unit)
    if spectrum[0] * _WORST_GRAM_CONDITION < spectrum[-1]:
        return None
    inverse = np.linalg.inv(unit) / scales
    coef = inverse @ (y @ X)
    coef += inverse @ ((y - X @ coef) @ X)  # wins back the digits that squaring the design lost
    return (coef, np.ones(len(coef), dtype=bool), inverse) if np.isfinite(coef).all() else None


def _by_reflections(X: Floats, y: Floats) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """Coefficients (0 where aliased), the kept columns and their unscaled covariance, by QR."""
    triangle = _triangle(X, y)
    if not np.isfinite(triangle).all():
        raise InputError("A regression cannot use missing or infinite values. Replace or remove them.")
    floors = _ALIAS_TOLERANCE * np.hypot.reduce(triangle[:, :-1], axis=0, initial=0.0)
    kept = np.arange(X.shape[1])
    while True:
        unexplained = np.abs(triangle.diagonal()[: len(kept)])
        aliased = unexplained <= floors[kept[: len(unexplained)]]
        if not aliased.any():
            break
        first = aliased.argmax()
        kept = np.delete(kept, first)
        triangle = _upper_factor(np.delete(triangle, first, axis=1))
    rank = len(unexplained)
    inverse = np.linalg.inv(triangle[:rank, :rank])
    coef, mask = np.zeros(X.shape[1]), np.zeros(X.shape[1], dtype=bool)
    coef[kept[:rank]] = np.linalg.solve(triangle[:rank, :rank], triangle[:rank, -1])
    mask[kept[:rank]] = True
    return coef, mask, inverse @ inverse.T


def _triangle(X: Floats, y: Floats) -> Floats:
    """The R of the QR decomposition of [X y], from blocks of rows that stay in the processor's cache."""
    if not len(y):
        return np.empty((0, X.shape[1] + 1))
    step = max(_BLOCK_ROWS, 8 * X.shape[1])
    parts = [
        _upper_factor(np.column_stack([X[start : start + step], y[start : start + step]]))
        for start in range(0, len(y), step)
    ]
    return parts[0] if len(parts) == 1 else _upper_factor(np.concatenate(parts))


def _upper_factor(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))
