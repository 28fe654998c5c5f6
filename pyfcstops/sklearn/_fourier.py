"""Fourier terms with the calls of pmdarima."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.sklearn._base import (
    TableOutput,
    as_pandas,
    as_polars,
    check_input_features,
    is_polars,
    require_fitted,
)
from pyfcstops.stats._checks import MAX_HARMONICS, MAX_HORIZON, as_count, as_number, as_series
from pyfcstops.stats._fourier import Term, stretch


class FourierFeaturizer(TableOutput):
    """Fourier terms in float64, with the calls and column names of pmdarima's featurizer.

    It can be a step of ``pmdarima.pipeline.Pipeline``. As in pmdarima, the columns are
    ``{prefix}_S{m}-{i}`` and ``{prefix}_C{m}-{i}`` with i from 0 and m cut to a whole number, and the sine
    of harmonic m / 2 is kept, although it is always 0.

    Parameters
    ----------
    m : float
        Rows per cycle, at least 2. It may be fractional.
    k : int, optional
        The number of harmonics, at most and by default ``m // 2``.
    prefix : str, optional
        "FOURIER" by default.

    Attributes
    ----------
    k_ : int
        The number of harmonics.
    p_ : ndarray
        Their frequencies, in cycles per row.
    n_ : int
        The number of rows seen by `fit` and `update_and_transform`.

    Examples
    --------
    >>> featurizer = FourierFeaturizer(m=4, k=1).fit([3, 5, 4, 6, 3])
    >>> featurizer.transform(None, n_periods=2)[1]
       FOURIER_S4-0  FOURIER_C4-0
    0           0.0          -1.0
    1          -1.0           0.0
    """

    def __init__(self, m: float, k: int | None = None, prefix: str | None = None) -> None:
        self.m = m
        self.k = k
        self.prefix = prefix
        _register_with_pmdarima()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        _register_with_pmdarima()

    def fit(self, y: ArrayLike | None = None, X: Any = None) -> Self:
        """Note the length of the series `y`, and the columns of the regressors `X`.

        Without `y`, the length is that of `X`; without both it is 0, and `n_periods` counts from the first row.
        """
        m = as_number(self.m, "m", 2)
        k = as_count(m // 2 if self.k is None else self.k, "k", 1, MAX_HARMONICS)
        if 2 * k > m:
            raise InputError(f"k={k} is more than half of m={m:g}: the largest k is {int(m // 2)}.")
        prefix = "FOURIER" if self.prefix is None else self.prefix
        if not isinstance(prefix, str):
            raise InputTypeError(f"`prefix` must be a text or None, not {prefix!r}.")
        n = len(as_series(y)) if y is not None else 0 if X is None else len(as_pandas(X))
        self._regressors = [] if X is None else [str(name) for name in _with_rows(X, n, "`y`").columns]
        self._terms = [
            Term(f"{prefix}_{letter}{int(m)}-{i}", m, i + 1, letter == "S")
            for i in range(k)
            for letter in "SC"
        ]
        self.k_, self.p_, self.n_ = k, np.arange(1, k + 1) / m, n
        self.n_features_in_ = len(self._regressors)
        return self

    def transform(self, y: Any, X: Any = None, n_periods: int = 0) -> tuple[Any, Any]:
        """Bind the terms to the right of `X`.

        Parameters
        ----------
        y : array_like or None
            Passed through.
        X : DataFrame or 2-D array, optional
            Regressors, one row per row of terms.
        n_periods : int
            0 for the rows seen so far, or the number of rows after them.

        Returns
        -------
        y
        X : DataFrame or ndarray
            Of the kind that was given. As in pmdarima, a pandas frame is indexed from 0.
        """
        require_fitted(self)
        ahead = as_count(n_periods, "n_periods", 0, MAX_HORIZON)
        first, rows = (self.n_ + 1, ahead) if ahead else (1, self.n_)
        terms = pd.DataFrame({term.name: stretch(term, first, rows) for term in self._terms}, copy=False)
        if X is None:
            return y, self._as_chosen(terms)
        frame = _with_rows(X, rows, "`n_periods`" if ahead else "the series so far (`n_periods` is 0)")
        if clashes := [name for name in terms if name in frame.columns]:
            raise InputError(f"`X` already has a column {_listing(clashes)}. Choose another `prefix`.")
        if is_polars(X):
            return y, self._as_chosen(X.hstack(as_polars(terms)))
        if isinstance(X, np.ndarray | list | tuple):
            return y, self._as_chosen(np.hstack([X, terms]))
        return y, self._as_chosen(pd.concat([frame.reset_index(drop=True), terms], axis=1))

    def fit_transform(self, y: ArrayLike | None = None, X: Any = None, n_periods: int = 0) -> tuple[Any, Any]:
        """`fit`, then `transform`."""
        return self.fit(y, X).transform(y, X, n_periods)

    def update_and_transform(self, y: ArrayLike, X: Any = None) -> tuple[Any, Any]:
        """`transform` the new observations `y`, and count them as seen."""
        if y is None:
            raise InputError("update_and_transform needs the new observations as `y`.")
        rows = len(as_series(y))
        result = self.transform(y, X, n_periods=rows)
        self.n_ += rows
        return result

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The regressors that `fit` had, then the terms."""
        require_fitted(self)
        check_input_features(input_features, self._regressors)
        return np.array([*self._regressors, *(term.name for term in self._terms)], dtype=object)


def _with_rows(X: Any, rows: int, source: str) -> pd.DataFrame:
    frame = as_pandas(X)
    if len(frame) != rows:
        raise InputError(f"`X` has {len(frame)} rows, but {source} calls for {rows}. Make them agree.")
    return frame


def _register_with_pmdarima() -> None:
    """Pass the class checks of pmdarima's Pipeline. Inheriting would load pmdarima with this module."""
    try:
        from pmdarima.preprocessing.exog.base import BaseExogFeaturizer
    except (ImportError, ValueError):  # ValueError: it was built for another numpy
        return
    BaseExogFeaturizer.register(FourierFeaturizer)
