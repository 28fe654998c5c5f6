"""Panels that outgrow one machine, as Dask DataFrames.

Both functions move the rows of each series into one partition, and return a lazy DataFrame. For backtests
and tuning on a cluster, run them inside ``joblib.parallel_config(backend="dask")``.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._freq import parse_freq, stepping
from pyfcstops.data._prediction import quantile_names
from pyfcstops.data._task import TaskFcst, as_names
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsWarning, _require, _unknown, _warn
from pyfcstops.graph._graph import Graph, as_graph, loose_outputs
from pyfcstops.graph._pipeop import ppl
from pyfcstops.graph._selectors import Selector
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners import Learner, as_learner, forecast
from pyfcstops.learners._learner import quantile_probs
from pyfcstops.ops._past import TooShortError
from pyfcstops.ops._split_key import PipeOpFcstSplitKey
from pyfcstops.stats._threads import single_threaded

__all__ = ["apply_graph", "forecast_local"]

_IS_FUTURE = "__pyfcstops_future__"


@dataclass(frozen=True)
class _Roles:
    target: str
    order: str
    key: list[str]
    freq: str | float | None
    features: list[str]  #: keys or the time, as features too

    def task(self, frame: pd.DataFrame) -> TaskFcst:
        task = TaskFcst(frame, self.target, self.order, self.key, self.freq)
        return task.set_col_roles(self.features, add_to="feature")


def apply_graph(
    graph: Any,
    data: Any,
    target: str,
    order: str,
    key: str | Iterable[str],
    freq: str | float | None = None,
    *,
    time_as_feature: bool = False,
    npartitions: int | None = None,
) -> Any:
    """The rows of ``graph.train(task).view()``, computed partition by partition.

    An operator that learns across series, such as ``scale`` or ``encode``, is refused by name: it would
    learn something else in every partition.

    Parameters
    ----------
    graph : Graph or PipeOp
    data : dask.dataframe.DataFrame
    target, order, key, freq
        As for `as_task_fcst`. Without `freq`, the first partition is read at once to infer it.
    time_as_feature : bool
        Make the order column a feature too, for ``datefeatures``.
    npartitions : int, optional
        Partitions of the result; as many as `data` has by default. More of them need less memory each.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> from pyfcstops import po, tsk
    >>> panel = dd.from_pandas(tsk("lungdeaths").view(), npartitions=3)
    >>> features = apply_graph(po("fcst.lags"), panel, "deaths", "month", "sex", "month")
    >>> list(features.columns), len(features)
    (['sex', 'month', 'deaths', 'deaths_lag_1'], 142)
    """
    graph = as_graph(graph, clone=True)
    _require_separable(graph)
    roles = _roles(data, target, order, key, freq, [order] if time_as_feature else [])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        frame, as_made = _example(data._meta, roles, graph)
        example = _transformed(frame, graph, as_made).iloc[:0]
    return _by_series(data, roles, npartitions, _features, graph, example)


def forecast_local(
    learner: Any,
    data: Any,
    h: int,
    target: str,
    order: str,
    key: str | Iterable[str],
    freq: str | float | None = None,
    *,
    newdata: Any = None,
    npartitions: int | None = None,
) -> Any:
    """Fit `learner` to each series by itself, and forecast `h` steps.

    Gives the keys, the time, the quantiles and ``response``. `newdata` is a Dask DataFrame of future
    regressors; the other arguments are those of `apply_graph`. Give the learner a `fallback`, or one series
    that fails will end the computation.

    Examples
    --------
    >>> import dask.dataframe as dd
    >>> from pyfcstops import lrn, tsk
    >>> panel = dd.from_pandas(tsk("lungdeaths").view(), npartitions=3)
    >>> sorted(forecast_local(lrn("fcst.snaive"), panel, 1, "deaths", "month", "sex").compute()["response"])
    [821.0, 2263.0]
    """
    learner = untrained(as_learner(learner))
    graph = getattr(learner, "graph", None)
    if graph is None or not isinstance(graph.pipeops[graph.ids(sorted=True)[0]], PipeOpFcstSplitKey):
        learner = as_learner(ppl("fcst.local", learner))
    roles = _roles(data, target, order, key, freq, [])
    example = data._meta[[*roles.key, order]].assign(
        **dict.fromkeys(quantile_names(quantile_probs(learner)), 0.0), response=0.0
    )
    if newdata is not None:
        for name in set(data.columns) - set(newdata.columns) - {target}:
            raise InputError(f"`newdata` lacks the column {name!r}.")
        future = newdata[[name for name in data.columns if name != target]].assign(**{_IS_FUTURE: True})
        data = _dask().concat([data.assign(**{_IS_FUTURE: False}), future])
    return _by_series(data, roles, npartitions, _forecast, (learner, h), example.reset_index(drop=True))


def _dask() -> Any:
    return _require("dask.dataframe", "dask", "pyfcstops.distributed")


def _require_separable(graph: Graph) -> None:
    for id, op in graph.pipeops.items():
        selectors = (getattr(op, name, None) for name in ("selector", "affect_columns"))
        looks = any(callable(s) and (not isinstance(s, Selector) or s._needs_data()) for s in selectors)
        if op.pools_series or looks or isinstance(op, PipeOpFcstSplitKey):
            reason = "picks columns by their values" if looks else "does not make features series by series"
            raise InputError(
                f"{id} {reason}, so it would learn something else in each partition. Do that step on the Dask "
                "DataFrame as a whole, before or after this graph."
            )
    if len(loose_outputs(graph)) != 1:
        raise InputError('The graph must end in one task. Join its branches with po("featureunion").')


def _roles(data: Any, target: str, order: str, key: Any, freq: Any, features: list[str]) -> _Roles:
    if not isinstance(data, _dask().DataFrame):
        raise InputTypeError(f"`data` must be a Dask DataFrame, not {type(data).__name__}.")
    roles = _Roles(target, order, as_names(key), freq, features)
    if not roles.key:
        raise InputError(
            "`key` must name the columns that tell the series apart; one series cannot be split."
        )
    for name in (target, order, *roles.key):
        if name not in data.columns:
            raise _unknown("column", name, data.columns)
    if data._meta[order].dtype.kind not in "Miuf":
        raise InputTypeError(
            f"{order!r} must hold dates or numbers. Convert it with dask.dataframe.to_datetime."
        )
    if freq is None and data._meta[order].dtype.kind == "M":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PyfcstopsWarning)
            first = data.partitions[0].compute()
            freq = roles.task(first).freq if len(first) else None
        if freq is None:
            raise InputError("The first partition does not show the step of the series. Pass `freq=`.")
    return replace(roles, freq=freq)


def _example(meta: pd.DataFrame, roles: _Roles, graph: Graph) -> tuple[pd.DataFrame, _Roles]:
    """One made-up series with the data's columns and step, to learn the result's columns without reading it."""
    sample = _require("dask.dataframe.utils", "dask", "pyfcstops.distributed").meta_nonempty(meta).iloc[[0]]
    n = 200 + sum(_head_start(op, roles) for op in graph.pipeops.values())
    frame = sample.iloc[np.zeros(n, np.int64)].reset_index(drop=True)
    for name, column in frame.items():
        if column.dtype.kind in "iuf" and name not in roles.key:
            frame[name] = pd.Series(1 + np.arange(n) % (n if name == roles.order else 97)).astype(
                column.dtype
            )
    if frame[roles.order].dtype.kind != "M":
        return frame, roles
    start = pd.Series(pd.to_datetime(["2001-01-01"])).dt.tz_localize(frame[roles.order].dt.tz)
    first = replace(roles, freq=None).task(frame.iloc[:1].assign(**{roles.order: start}))._grid
    grid = stepping(first, *parse_freq(roles.freq if isinstance(roles.freq, str) else "day")[:3]).future(n)
    frame[roles.order] = grid.column(roles.order, grid.rows)
    return frame, replace(roles, freq=grid.calendar.text) if isinstance(roles.freq, str) else roles


def _head_start(op: Any, roles: _Roles) -> int:
    """Rows enough for the operator to leave some."""
    if hasattr(op, "season_length"):
        return 3 * math.ceil(
            op.season_length or (roles.freq if isinstance(roles.freq, int | float) else 1440)
        )
    return int((op._warmup() or 0) if math.isinf(op.lookback) else op.lookback)


def _transformed(frame: pd.DataFrame, graph: Graph, roles: _Roles) -> pd.DataFrame:
    return graph.clone().train(roles.task(frame)).view().reset_index(drop=True)


def _features(frame: pd.DataFrame, graph: Graph, roles: _Roles) -> pd.DataFrame | None:
    """None if every series is too short: other partitions may still hold longer ones."""
    try:
        return _transformed(frame, graph, roles)
    except TooShortError as error:
        _warn(f"Dropped the {len(frame[roles.key].drop_duplicates())} series of one partition. {error}")
        return None


def _forecast(frame: pd.DataFrame, job: tuple[Learner, int], roles: _Roles) -> pd.DataFrame:
    (learner, h), newdata = job, None
    if _IS_FUTURE in frame:
        is_future = frame[_IS_FUTURE].to_numpy(bool)
        frame = frame.drop(columns=_IS_FUTURE)
        frame, newdata = frame[~is_future], frame[is_future]
    prediction = forecast(learner.clone().train(roles.task(frame)), h=h, newdata=newdata)
    return prediction.to_frame().drop(columns=["row_ids", "truth"])


def _by_series(
    data: Any, roles: _Roles, npartitions: int | None, work: Any, job: Any, example: pd.DataFrame
) -> Any:
    example = example.astype({name: data._meta[name].dtype for name in (*roles.key, roles.order)})
    gathered = data.shuffle(on=roles.key, npartitions=npartitions, ignore_index=True)
    return gathered.map_partitions(
        _Partition(work, job, roles, example), meta=example, enforce_metadata=False
    )


@dataclass(frozen=True, eq=False)
class _Partition:
    """The work on one partition, whose result must look like `example`, or be None for no rows."""

    work: Any
    job: Any
    roles: _Roles
    example: pd.DataFrame

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        if frame.empty:
            return self.example
        with single_threaded():  # Dask's workers already use the cores
            result = self.work(frame, self.job, self.roles)
        if result is None:
            return self.example
        if list(result.columns) != list(self.example.columns):
            odd = sorted(set(result.columns) ^ set(self.example.columns))
            raise InputError(
                f"The columns {odd} depend on the values in a partition. Switch them off in the graph."
            )
        labels = {name: self.example[name].dtype for name in (*self.roles.key, self.roles.order)}
        return result.astype({n: t for n, t in labels.items() if not isinstance(t, pd.CategoricalDtype)})
