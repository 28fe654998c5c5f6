"""Means of seasonal lags with the calls of yohou."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin

from pyfcstops.data._freq import on_calendar, warn_of_gaps
from pyfcstops.data._from_frame import sorted_grid, table_columns
from pyfcstops.data._grid import Grid
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._domains import many
from pyfcstops.ops._mean_lag import PipeOpMeanLag
from pyfcstops.sklearn._base import (
    TableOutput,
    as_pandas,
    as_polars,
    check_input_features,
    is_polars,
    require_fitted,
    require_present,
)
from pyfcstops.stats._checks import as_floats

TIME = "time"


class MeanLagTransformer(TableOutput, TransformerMixin, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """The mean of the values one, two or more seasons earlier, with the calls of yohou's transformer.

    It takes a pandas or polars frame with a ``time`` column, and gives one of the same kind in time order,
    with ``time`` and ``{col}_mean_lag_{k}`` for every other column and base lag. The first
    `observation_horizon` rows are dropped. With one lag a column keeps its type; otherwise it is float64.
    Unlike in yohou, a missing input gives a missing mean. As there, the methods take ``**params``, the
    metadata that a pipeline routes to every step, and need none of it.

    Parameters
    ----------
    lag : int or sequence of int
        The base lags.
    n_lags : int
        Base lag k averages x[t-k], x[t-2k] ... x[t-n_lags*k].

    Attributes
    ----------
    lags_ : list of int
        The base lags.
    feature_names_in_ : list of str
        The columns other than ``time``.
    observed_time_
        The time of the last row seen by `fit`, `observe` or `rewind`.

    Examples
    --------
    >>> X = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=6), "sold": [1, 2, 4, 8, 16, 32]})
    >>> MeanLagTransformer(lag=2, n_lags=2).fit_transform(X)
            time  sold_mean_lag_2
    4 2024-01-05              2.5
    5 2024-01-06              5.0
    """

    def __init__(self, lag: int | Sequence[int] = 1, n_lags: int = 1) -> None:
        self.lag = lag
        self.n_lags = n_lags

    @property
    def observation_horizon(self) -> int:
        """How many earlier rows a row's features need: the largest base lag times `n_lags`."""
        return int(self._operator().lookback)

    def _operator(self) -> PipeOpMeanLag:
        return PipeOpMeanLag(lag=self.lag, n_lags=self.n_lags, id=type(self).__name__)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Note the columns of `X`, and remember its last rows. `y` is not used."""
        self._check_metadata(params)
        op, (X, grid) = self._operator(), _in_time_order(X)
        names = [name for name in X.columns if name != TIME]
        if not names:
            raise InputError(f"`X` has no column but {TIME!r}. Add the columns to lag.")
        grid = _with_step(grid)
        if op.n_lags > 1:
            for name in names:
                _floats(X, name)
        self._remember(X, grid, int(op.lookback))
        self._op, self.lags_ = op, many(op.lag)
        self.feature_names_in_, self.n_features_in_ = names, len(names)
        return self

    def transform(self, X: Any, **params: Any) -> Any:
        """The features of `X` from its own rows alone. `observe_transform` draws on the remembered ones."""
        self._check_metadata(params)
        X, grid = self._checked(X)
        _with_step(grid)
        return self._features(X)

    def observe(self, X: Any) -> Self:
        """Remember rows that directly follow the remembered ones."""
        return self._remember(*self._continued(X), int(self._op.lookback))

    def observe_transform(self, X: Any, **params: Any) -> Any:
        """The features of every row of `X`, which directly follows the remembered rows; then `observe` it."""
        self._check_metadata(params)
        joined, grid = self._continued(X)
        result = self._features(joined)
        self._remember(joined, grid, int(self._op.lookback))
        return result

    def rewind(self, X: Any) -> Self:
        """Remember the last rows of `X` in place of the remembered ones."""
        X, grid = self._checked(X)
        return self._remember(X, self._on_known_step(grid), int(self._op.lookback))

    def rewind_transform(self, X: Any, **params: Any) -> Any:
        """`transform`, then `rewind`."""
        result = self.transform(X, **params)
        self.rewind(X)
        return result

    def get_feature_names_out(self, input_features: Any = None) -> list[str]:
        """The new columns. As in yohou, ``time`` is not among them."""
        require_fitted(self)
        if input_features is not None:
            check_input_features([name for name in input_features if name != TIME], self.feature_names_in_)
        return [f"{name}_mean_lag_{k}" for name in self.feature_names_in_ for k in self.lags_]

    def _check_metadata(self, params: dict[str, Any]) -> None:
        if misplaced := sorted(params.keys() & self.get_params().keys()):
            raise InputError(
                f"{_listing(misplaced)} would have no effect here. Use the constructor or set_params."
            )

    def _checked(self, X: Any) -> tuple[Any, Grid]:
        require_fitted(self)
        X, grid = _in_time_order(X)
        require_present(self.feature_names_in_, X.columns)
        self._grid.check_comparable(grid)
        return X[[TIME, *self.feature_names_in_]], grid

    def _on_known_step(self, grid: Grid) -> Grid:
        """A few rows may not show their step, so they take the one that `fit` found."""
        calendar = self._grid.calendar
        return Grid(grid.keys, TIME, grid.time, grid.offsets, calendar, self._grid.days)

    def _remember(self, X: Any, grid: Grid, horizon: int) -> Self:
        if len(X) < horizon:
            raise InputError(
                f"`X` has {len(X)} rows, but the lags reach {horizon} back. Give more rows, or lower `lag` "
                "or `n_lags`."
            )
        self._memory = _take(X[[TIME, *(n for n in X.columns if n != TIME)]], np.arange(len(X))[-horizon:])
        self._grid = grid.take(grid.rows.slice(grid.size - 1, grid.size))
        self.observed_time_ = X[TIME][-1] if is_polars(X) else X[TIME].iloc[-1]
        return self

    def _continued(self, X: Any) -> tuple[Any, Grid]:
        """The remembered rows followed by `X`, and the times of `X`."""
        X, grid = self._checked(X)
        calendar, last = self._grid.calendar, self._grid.time[0]
        if calendar.unit is None:
            if grid.time[0] <= last:
                raise InputError(
                    f"The new rows must come after {calendar.show(last)}. To go back, use rewind."
                )
        elif not (fits := calendar.same(expected := self._grid.future(grid.size).time, grid.time)).all():
            raise InputError(
                f"The new rows must carry on from {calendar.show(last)}, but {calendar.show(grid.time[fits.argmin()])} "
                f"stands where {calendar.show(expected[fits.argmin()])} is due. To start elsewhere, use rewind."
            )
        if is_polars(X):
            import polars

            joined = polars.concat([as_polars(self._memory), X], how="vertical_relaxed")
        else:
            joined = pd.concat([as_pandas(self._memory), X])
        return joined, self._on_known_step(grid)

    def _features(self, X: Any) -> Any:
        kept = np.arange(int(self._op.lookback), len(X))
        pairs = [(name, k) for name in self.feature_names_in_ for k in self.lags_]
        if self._op.n_lags == 1:  # taken from the frame itself, so that any type survives
            columns = [_take(X[name], kept - k) for name, k in pairs]
        else:
            columns = [_means(_floats(X, name), kept, k, self._op.n_lags) for name, k in pairs]
        named = dict(zip(self.get_feature_names_out(), columns, strict=True))
        time = _take(X[[TIME]], kept)
        if is_polars(X):
            import polars

            new = [polars.Series(name, values, nan_to_null=True) for name, values in named.items()]
            return self._as_chosen(time.hstack(new))
        arrays = {name: getattr(values, "array", values) for name, values in named.items()}
        return self._as_chosen(pd.DataFrame({TIME: time[TIME].array, **arrays}, index=time.index))


def _means(values: np.ndarray, kept: np.ndarray, k: int, count: int) -> np.ndarray:
    if not len(kept):
        return np.empty(0)
    from pyfcstops.stats._window_kernels import mean_of_lags

    zero, means = np.zeros(1, np.int64), np.empty(len(kept))
    mean_of_lags(values, zero, kept[:1], kept[-1:] + 1, zero, k, count, 0, means)
    return means


def _floats(X: Any, name: str) -> np.ndarray:
    try:
        return as_floats(X[name].to_numpy(), name)
    except InputTypeError as error:
        raise InputTypeError(f"{error} Drop the column, or use n_lags=1.") from None


def _take(table: Any, positions: np.ndarray) -> Any:
    return table.take(positions) if isinstance(table, pd.DataFrame | pd.Series) else table[positions]


def _in_time_order(X: Any) -> tuple[Any, Grid]:
    if not (isinstance(X, pd.DataFrame) or is_polars(X)):
        raise InputTypeError(f"`X` must be a pandas or polars DataFrame, not {type(X).__name__}.")
    if TIME not in X.columns:
        raise InputError(f"`X` needs a column {TIME!r}, but has {_listing(X.columns)}. Add or rename one.")
    columns, _ = table_columns(X[[TIME]] if is_polars(X) else X, TIME, [])
    grid, sorting = sorted_grid(columns, TIME, [])
    return (X if sorting is None else _take(X, sorting)), grid


def _with_step(grid: Grid) -> Grid:
    """The grid with the step that its times imply. Warns of missing times."""
    grid = on_calendar(grid, None)
    warn_of_gaps(grid)
    return grid
