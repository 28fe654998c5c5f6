"""The base for operators that make features from earlier rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column, Values, as_result, take_or_missing
from pyfcstops.data._context import context_of
from pyfcstops.data._features import column_names, require_columns, with_features
from pyfcstops.data._history import tail
from pyfcstops.data._panel import Panel
from pyfcstops.data._rows import offsets_of, ranges
from pyfcstops.data._subsets import by_rank, series_labels, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.data._windows import Window, prediction_window, training_window
from pyfcstops.errors import InputError, _listing, _unknown, _warn
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._preproc import PipeOpTaskPreproc
from pyfcstops.stats._threads import in_parts

STATISTICS = ("mean", "median", "sd", "min", "max", "sum")


class TooShortError(InputError):
    """No series is longer than the history that an operator needs."""


@dataclass(frozen=True)
class Past:
    """What came before each row in one column. Every method gives one value a row.

    Training, prediction and recursive steps all hand an operator one of these, so its mathematics is
    written once. A value that would come from before the start of a series is missing.
    """

    _task: TaskFcst
    _window: Window
    #: A direct forecast h steps ahead lacks the latest h - 1 targets. Every method goes back that much further.
    delay: int = 0

    @property
    def panel(self) -> Panel:
        """The rows whose past this is."""
        return self._task.panel

    @cached_property
    def _floats(self) -> np.ndarray:
        return np.ascontiguousarray(self._window.values, dtype=np.float64)

    @cached_property
    def _depth(self) -> int:
        """How many earlier values every row has."""
        return int((self._window.begin - self._window.origin).min())

    def lag(self, k: int) -> Values:
        """The value `k` rows earlier."""
        return self.lag_view(k).read(self._window.rows, copy=True)

    def lag_view(self, k: int, as_float: bool = False) -> Any:
        """The same as `lag` without a copy, in a form that is only good for returning from `_features`."""
        values, rows, origin, begin = self._window
        values, starts = self._floats if as_float else values, begin - self._back(k)
        if k + self.delay <= self._depth:
            return Column(values, rows, starts)
        index = ranges(starts, rows.sizes)
        return Column(
            take_or_missing(values, np.where(index < np.repeat(origin, rows.sizes), -1, index)), rows
        )

    def rolling(self, statistic: str, size: float, lag: int = 1) -> np.ndarray:
        """A statistic of the `size` values that end `lag` rows earlier; of all of them if `size` is inf."""
        from pyfcstops.stats import _window_kernels as kernels

        if statistic not in STATISTICS:
            raise _unknown("statistic", statistic, STATISTICS)
        if not size >= 1:
            raise InputError(f"A window needs at least 1 row, not {size}.")
        if statistic == "median":
            return self._run(kernels.medians, 0, 0 if math.isinf(size) else int(size), self._back(lag))
        code = getattr(kernels, statistic.upper())
        if math.isinf(size):
            return self._run(kernels.expanding, code, 0, self._back(lag))
        kernel = kernels.extremes if statistic in ("min", "max") else kernels.moments
        return self._run(kernel, code, int(size), self._back(lag))

    def mean_of_lags(self, k: int, count: int) -> np.ndarray:
        """The mean of the values ``k, 2k ... count * k`` rows earlier."""
        from pyfcstops.stats._window_kernels import mean_of_lags

        return self._run(mean_of_lags, k, count, self._back(k) - k)

    def running(self, function: Callable[[np.ndarray, np.ndarray], Any]) -> np.ndarray:
        """What a filter, such as an exponentially weighted mean, had reached in the row before.

        ``function(x, offsets)`` gets the series of `panel` one after another, as far back as they are known,
        and returns a value for each of `x` that depends on none after it. Give the operator a `lookback` of inf.
        """
        _, rows, origin, begin = self._window
        series = np.searchsorted(rows.hull.series, rows.series)
        last_run = np.append(np.flatnonzero(np.diff(series)), len(series) - 1)
        sizes = (begin + rows.sizes - origin)[last_run]
        offsets = offsets_of(sizes)
        result = np.asarray(function(self._floats[ranges(origin[last_run], sizes)], offsets), np.float64)
        if result.shape != (offsets[-1],):
            raise InputError(f"The function must give one value for each of the {offsets[-1]} it gets.")
        window = Window(result, rows, offsets[series], offsets[series] + begin - origin)
        return np.asarray(Past(self._task, window, self.delay).lag(1))

    def _back(self, k: int) -> int:
        if k < 0:
            raise InputError(f"A lag of {k} would read the future.")
        return k + self.delay

    def _run(self, kernel: Callable[..., None], *settings: int) -> np.ndarray:
        _, rows, origin, begin = self._window
        x, out, runs = self._floats, np.empty(len(rows)), (origin, begin, begin + rows.sizes, rows.offsets)
        in_parts(lambda lo, hi: kernel(x, *(part[lo:hi] for part in runs), *settings, out), rows.offsets)
        return out


def after_warmup(task: TaskFcst, warmup: int, id: str) -> TaskFcst:
    """The task without the first `warmup` rows of each series. Warns of series that have none left."""
    sizes = series_sizes(task)
    if sizes.max() <= warmup:
        raise TooShortError(
            f"The series is too short: the first {warmup} rows have no complete history, and the longest "
            f"series has {sizes.max()}. Use shorter lags or windows."
        )
    if (dropped := sizes <= warmup).any():
        _warn(
            f"{id}: dropped {dropped.sum()} series with {warmup} rows or fewer, too short for the lags or "
            f"windows: {_listing(series_labels(task, dropped))}."
        )
    return by_rank(task, warmup, task.nrow)


class PipeOpPast(PipeOpTaskPreproc):
    """An operator that makes features from earlier rows of the same series.

    Implement `lookback` and `_features`, and `_learn` if there is something to learn. Training drops the
    rows without a complete history. Prediction keeps every row, and finds the history behind the task or at
    the end of the training data.
    """

    pools_series: ClassVar[bool] = False

    def _sources(self, task: TaskFcst) -> list[str]:
        """The columns whose past is read."""
        return task.target_names

    def _warmup(self) -> int | None:
        """How many rows at the start of a series have no features; None to see from the features."""
        return None if math.isinf(self.lookback) else int(self.lookback)

    def _features(self, name: str, past: Past) -> Mapping[str, Values]:
        """The new columns made from the past of column `name`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _features.")

    def _traits(self) -> Traits:
        history = self.state and self.state["history"]
        sees_targets = not history or history.target_names[0] in column_names(history)
        return super()._traits().replace(reads_past=True, sees_targets=sees_targets, runs_once=False)

    def _delays(self, task: TaskFcst) -> dict[str, int]:
        """A direct forecast several steps ahead knows the regressors, but not the latest targets."""
        return {name: context_of(task).delay * (name in task.target_names) for name in self._sources(task)}

    def _train(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        delays, warmup = self._delays(task), self._warmup()
        delay = max(delays.values())
        self._state = self._learn(task.clone()) | {"history": tail(task, self.lookback + delay, list(delays))}
        kept = task if warmup is None else after_warmup(task, warmup + delay, self.id)
        result = self._add(
            kept, {n: Past(kept, training_window(task, n, kept), d) for n, d in delays.items()}
        )
        if warmup is None:
            new = result.feature_names[len(task.feature_names) :]
            result = after_warmup(result, _rows_before_complete(result.panel, new), self.id)
        return [result]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        history = self.state["history"]
        require_columns(task, column_names(history))
        pasts = {
            name: Past(task, prediction_window(task, name, self.lookback + delay, history), delay)
            for name, delay in self._delays(task).items()
        }
        return self._add(task, pasts)

    def _add(self, task: TaskFcst, pasts: dict[str, Past]) -> TaskFcst:
        for source, past in pasts.items():
            features = self._features(source, past)
            task = with_features(task, {name: as_result(values, name) for name, values in features.items()})
        return task


def _rows_before_complete(panel: Panel, names: list[str]) -> int:
    """The fewest rows that any series has before the first with all these features."""
    sizes = np.diff(panel.offsets)
    missing = np.any([pd.isna(panel.column(name)) for name in names], axis=0)
    return int(np.where(missing, sizes.max(), ranges(np.zeros_like(sizes), sizes)).min())
