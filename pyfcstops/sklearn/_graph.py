"""An operator or graph as a scikit-learn transformer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from pyfcstops.data._column import Column, Values, as_values, take_or_missing
from pyfcstops.data._from_frame import checked_target, sorted_grid, table_columns
from pyfcstops.data._task import TaskFcst, as_names
from pyfcstops.errors import InputError, InputTypeError, _listing, _unknown, _warn
from pyfcstops.graph._graph import Graph, as_graph, loose_outputs
from pyfcstops.graph._pipeop import PipeOp, transforms_target, working_copies
from pyfcstops.ops import PipeOpDateFeatures
from pyfcstops.sklearn._base import as_pandas, check_input_features, require_fitted, require_present
from pyfcstops.sklearn._timeline import placed
from pyfcstops.stats._checks import as_series

_NESTED = "graph__"
_ROW_LABELS = "(index)"  #: the name of the time, where an unnamed index of whole numbers stands for it


class GraphTransformer(TransformerMixin, BaseEstimator):
    """An operator, or a graph that ends in one task, as a scikit-learn transformer.

    `transform` returns the graph's features as a DataFrame with the rows, order and index of `X`. It takes
    training rows and later ones. A lag or window is missing where it reaches before the start of a series,
    or a target that `fit` was not given. Target operators change what later operators read, never `y`.

    Parameters
    ----------
    graph : PipeOp or Graph
        It is copied in `fit`. Its parameters are ``graph__<name>``, with the names of its `param_set`.
    order : str, optional
        The column or index level with the time. Defaults to a time index, the only column of dates, or for
        a single series an index of whole numbers, which must then carry on in later rows.
    key : str or sequence of str, optional
        The columns or index levels that tell the series apart.
    freq : str or float, optional
        As in `as_task_fcst`.
    target : str, optional
        A column of `X` to use in place of `y`. It is not returned. Where `transform` is given the column,
        each row reads the observed values before it, so a model predicts one step ahead.
    as_features : str or sequence of str, optional
        The keys and time that are features too. By default none, or the time if the graph has
        ``datefeatures``.

    Attributes
    ----------
    graph_ : Graph
        The trained copy.

    Examples
    --------
    >>> from pyfcstops import po
    >>> X = pd.DataFrame(index=pd.date_range("2024-01-01", periods=6))
    >>> lags = GraphTransformer(po("fcst.lags", lags=[1, 2])).fit(X[:3], [5, 6, 7])
    >>> lags.transform(X[3:])
                y_lag_1  y_lag_2
    2024-01-04      7.0      6.0
    2024-01-05      NaN      7.0
    2024-01-06      NaN      NaN
    """

    def __init__(
        self,
        graph: PipeOp | Graph,
        *,
        order: str | None = None,
        key: str | Sequence[str] | None = None,
        freq: str | float | None = None,
        target: str | None = None,
        as_features: str | Sequence[str] | None = None,
    ) -> None:
        self.graph = graph
        self.order = order
        self.key = key
        self.freq = freq
        self.target = target
        self.as_features = as_features

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, with those of the graph as ``graph__<name>``."""
        params: dict[str, Any] = super().get_params(deep=False)
        if deep and isinstance(self.graph, PipeOp | Graph):
            params |= {_NESTED + name: value for name, value in self.graph.param_set.values.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the graph are set on a copy, so the caller's graph stays as it is."""
        nested = {n.removeprefix(_NESTED): params.pop(n) for n in list(params) if n.startswith(_NESTED)}
        for name in params.keys() - self.get_params(deep=False).keys():
            raise _unknown("parameter", name, self.get_params(), "for GraphTransformer")
        if nested:
            params["graph"] = _checked_type(params.get("graph", self.graph)).clone()
            params["graph"].param_set.set_values(nested)
        super().set_params(**params)
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train the graph on the table `X`, with the targets `y` matched to its rows by position."""
        graph, frame = as_graph(_checked_type(self.graph), clone=True), as_pandas(X)
        ends = loose_outputs(graph)
        if len(ends) != 1 or any(
            c.carries == "prediction" for op in graph.pipeops.values() for c in op.output
        ):
            raise InputError(
                f"A transformer's graph must end in one task, but it ends in {_listing(id for id, _ in ends)}. "
                'Join branches with po("featureunion"), and put the model in the next step of the Pipeline.'
            )
        task = self._task_of(frame, y, graph, indexed=isinstance(X, pd.DataFrame))
        has_target = y is not None or self.target is not None
        if not has_target:
            _refuse_without_target([op for op in graph.pipeops.values() if transforms_target(op)])
        result = graph.train(task)
        if not isinstance(result, TaskFcst):
            raise InputError("The graph gives one task per series. Remove fcst.splitkey, and pass `key=`.")
        if not has_target:
            _refuse_without_target([op for op in graph.pipeops.values() if op.traits.sees_targets])
        _warn_of_idle_target_operators(graph)
        self.graph_, self._training, self._names = graph, task, result.feature_names
        self._target_column = None if self.target is None else task.panel.target
        self.feature_names_in_ = np.array([str(name) for name in frame.columns], dtype=object)
        self.n_features_in_ = frame.shape[1]
        return self

    def _task_of(self, frame: pd.DataFrame, y: Any, graph: Graph, indexed: bool) -> TaskFcst:
        keys, order = as_names(self.key), None if self.order is None else str(self.order)
        if order is None and not any(dtype.kind == "M" for dtype in frame.dtypes):
            if not indexed:
                raise InputError(
                    f"Say which column holds the time with `order=`: one of {_listing(frame.columns)}."
                )
            if frame.index.dtype.kind in "iu" and not keys:
                order = _ROW_LABELS if frame.index.name is None else str(frame.index.name)
        columns, order = _columns_of(frame, order, keys)
        if self.target is None:
            target = str(getattr(y, "name", None) or "y")
            if target in columns and y is not None:
                raise InputError(
                    f"`X` has a column {target!r}, the name of the target, so a model could read the answer. "
                    f"Drop it, or pass target={target!r} to use it for lags alone."
                )
            target = f"({target})" if target in columns else target
            values = np.full(len(frame), np.nan) if y is None else as_series(y)
            if len(values) != len(frame):
                raise InputError(f"`y` has {len(values)} values for the {len(frame)} rows of `X`.")
            columns[target] = pd.Series(values)
        else:
            target = self.target
        table = {name: column.reset_index(drop=True) for name, column in columns.items()}
        task = TaskFcst(table, target, order, keys, self.freq, "X")
        wanted = as_names(self.as_features)
        if self.as_features is None and any(
            isinstance(op, PipeOpDateFeatures) for op in graph.pipeops.values()
        ):
            wanted = [order] if task.panel.time.dtype.kind == "M" else []
        for name in set(wanted) - {*keys, order}:
            raise _unknown("key or time", name, [*keys, order], "in `as_features`")
        return task.set_col_roles(wanted, add_to="feature")

    def transform(self, X: Any) -> pd.DataFrame:
        """The features for each row of `X`. Its columns are matched by name, and others are ignored."""
        require_fitted(self)
        frame, training = as_pandas(X), self._training
        (order,), keys = training.col_roles["order"], training.col_roles["key"]
        columns, _ = _columns_of(frame, order, keys)
        require_present(training.feature_names, columns)
        grid, sorting = sorted_grid(columns, order, keys)
        sorting = np.arange(grid.size) if sorting is None else sorting
        values = {
            name: _like_training(training, name, columns[name])[sorting] for name in training.feature_names
        }
        if (target := self._target_column) in columns:
            values[target] = checked_target(as_values(columns[target], target)[sorting], target, grid)
        task, trained_at = placed(training, grid, values)
        if order == _ROW_LABELS:
            _refuse_restarted_index(training, values, trained_at)
        result = self.graph_.predict(task)
        place = np.full(task._grid.size, -1)  # an operator may leave rows out
        place[result._rows.positions()] = np.arange(result.nrow)
        source = np.empty(grid.size, np.int64)
        source[sorting] = place[task._rows.positions()]
        features = {name: take_or_missing(result._read(name), source) for name in self._names}
        return pd.DataFrame(features, index=frame.index, copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The columns that `transform` returns."""
        require_fitted(self)
        check_input_features(input_features, self.feature_names_in_)
        return np.array(self._names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _checked_type(graph: Any) -> PipeOp | Graph:
    if not isinstance(graph, PipeOp | Graph):
        raise InputTypeError(
            f'`graph` must be an operator or graph, such as po("fcst.lags"), not {type(graph).__name__}.'
        )
    return graph


def _columns_of(frame: pd.DataFrame, order: str | None, keys: list[str]) -> tuple[dict[str, pd.Series], str]:
    return table_columns(frame.rename_axis(order) if order == _ROW_LABELS else frame, order, keys)


def _like_training(training: TaskFcst, name: str, column: pd.Series) -> Values:
    """The column's values, if they are of the kind that training had."""
    known = training.panel.column(name)
    if column.isna().all():
        return take_or_missing(known, np.full(len(column), -1))
    values = as_values(column, name)
    if type(values) is not type(known) and not isinstance(known, pd.Categorical):
        raise InputTypeError(
            f"Column {name!r} is {Column(values).type} now, but was {Column(known).type} in `fit`. Convert it."
        )
    return values


def _refuse_restarted_index(training: TaskFcst, values: dict[str, Values], trained_at: np.ndarray) -> None:
    """New rows that are numbered from 0 again would pass for training rows, unless their values tell."""
    repeated = trained_at >= 0
    for name, given in values.items():
        now, then = given[repeated], training.panel.column(name)[trained_at[repeated]]
        if not pd.Series(now, dtype=object).equals(pd.Series(then, dtype=object)):
            raise InputError(
                f"The index of `X` stands for the time, and repeats training rows with other values of {name!r}. "
                "Let the index of new rows carry on, or name a time column with `order=`."
            )


def _refuse_without_target(readers: list[PipeOp]) -> None:
    if readers:
        raise InputError(f"{readers[0].id} reads the target. Pass `y`, or name a column of `X` as `target=`.")


def _warn_of_idle_target_operators(graph: Graph) -> None:
    feeds_features: set[str] = set()
    for id in reversed(graph.ids(sorted=True)):
        op = graph.pipeops[id]
        if op.traits.sees_targets or any(
            edge.src_id == id and edge.dst_id in feeds_features for edge in graph.edges
        ):
            feeds_features.add(id)
        elif transforms_target(op) and working_copies(op):
            _warn(
                f"{id} has no effect: a transformer cannot change `y`, and no later operator makes features "
                "from the target. To transform `y`, use scikit-learn's TransformedTargetRegressor."
            )
