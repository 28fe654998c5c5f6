"""The base for operators that make features from earlier rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import Column, Values, take_or_missing
from pyfcstops.data._history import tail, window
from pyfcstops.data._rows import Rows, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.ops._preproc import PipeOpTaskPreproc, require_columns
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

    _values: Values
    _rows: Rows
    _origin: np.ndarray  #: per run of rows, where in `_values` its series starts
    _begin: np.ndarray  #: and where the run does
    _delay: int = 0

    @cached_property
    def _floats(self) -> np.ndarray:
        return np.ascontiguousarray(self._values, dtype=np.float64)

    @cached_property
    def _depth(self) -> int:
        """How many earlier values every row has."""
        return int((self._begin - self._origin).min())

    def lag(self, k: int) -> Values:
        """The value `k` rows earlier."""
        return self._shifted(self._values, k).read(self._rows, copy=True)

    def _shifted(self, values: Values, k: int) -> Column:
        starts, sizes = self._begin - (k + self._delay), self._rows.sizes
        if k + self._delay <= self._depth:
            return Column(values, self._rows, starts)
        index = ranges(starts, sizes)
        return Column(
            take_or_missing(values, np.where(index < np.repeat(self._origin, sizes), -1, index)), self._rows
        )

    def rolling(self, statistic: str, size: float, lag: int = 1) -> np.ndarray:
        """A statistic of the `size` values that end `lag` rows earlier; of all of them if `size` is inf."""
        from pyfcstops.stats import _window_kernels as kernels

        if statistic == "median":
            return self._run(kernels.medians, 0, 0 if math.isinf(size) else int(size), lag + self._delay)
        code = getattr(kernels, statistic.upper())
        if math.isinf(size):
            return self._run(kernels.expanding, code, 0, lag + self._delay)
        kernel = kernels.extremes if statistic in ("min", "max") else kernels.moments
        return self._run(kernel, code, int(size), lag + self._delay)

    def mean_of_lags(self, k: int, count: int) -> np.ndarray:
        """The mean of the values ``k, 2k ... count * k`` rows earlier."""
        from pyfcstops.stats._window_kernels import mean_of_lags

        return self._run(mean_of_lags, k, count, self._delay)

    def _run(self, kernel: Callable[..., None], *settings: int) -> np.ndarray:
        x, offsets, out = self._floats, self._rows.offsets, np.empty(len(self._rows))
        runs = self._origin, self._begin, self._begin + self._rows.sizes, offsets
        in_parts(lambda lo, hi: kernel(x, *(part[lo:hi] for part in runs), *settings, out), offsets)
        return out


def past_in_training(task: TaskFcst, name: str, rows: Rows, delay: int = 0) -> Past:
    """The past of `rows` among the task's own rows: training sees nothing that was filtered out."""
    origin = task._rows.series_offsets[np.searchsorted(task._rows.hull.series, rows.series)]
    return Past(task._read(name), rows, origin, rows.index_in(task._rows), delay)


def past_in_prediction(task: TaskFcst, name: str, lookback: float, history: TaskFcst, delay: int = 0) -> Past:
    values, origin, begin = window(task, name, lookback + delay, history)
    return Past(values, task._rows, origin, begin, delay)


def rows_after(task: TaskFcst, warmup: int, id: str) -> Rows:
    """The task's rows but for the first `warmup` of each series. Warns of series that have none left."""
    rows = task._rows.slice(warmup, task.nrow)
    if not len(rows):
        longest = np.diff(task._rows.series_offsets).max()
        raise TooShortError(
            f"The series is too short: the first {warmup} rows have no complete history, and the longest "
            f"series has {longest}. Use shorter lags or windows."
        )
    if len(rows.hull.series) < task.n_series:
        dropped = np.setdiff1d(task._rows.hull.series, rows.hull.series)
        _warn(
            f"{id}: dropped {len(dropped)} series with {warmup} rows or fewer, too short for the lags or "
            f"windows: {task._grid.keys.listing(dropped)}."
        )
    return rows


class PipeOpPast(PipeOpTaskPreproc):
    """An operator that makes features from earlier rows of the same series.

    Implement `lookback` and `_features`. Training drops the rows without a complete history. Prediction
    keeps every row, and finds the history behind the task or at the end of the training data.
    """

    pools_series: ClassVar[bool] = False

    def _sources(self, task: TaskFcst) -> list[str]:
        """The columns whose past is read."""
        return task.target_names

    def _warmup(self) -> int:
        """How many rows at the start of a series have no features."""
        return int(self.lookback)

    def _features(self, name: str, past: Past) -> Mapping[str, Values]:
        """The new columns made from the past of column `name`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _features.")

    def _reads_past(self) -> bool:
        return True

    def _sees_targets(self) -> bool:
        history = self.state["history"]
        return history._target in history._columns

    def _delays(self, task: TaskFcst) -> dict[str, int]:
        """A direct forecast several steps ahead knows the regressors, but not the latest targets."""
        return {name: task._context.delay * (name == task._target) for name in self._sources(task)}

    def _train(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        delays = self._delays(task)
        delay = max(delays.values())
        rows = rows_after(task, self._warmup() + delay, self.id)
        self._state = {"history": tail(task, self.lookback + delay, list(delays))}
        return [
            self._add(
                task._with(rows=rows), {n: past_in_training(task, n, rows, d) for n, d in delays.items()}
            )
        ]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        history = self.state["history"]
        require_columns(task, history._columns)
        pasts = {
            n: past_in_prediction(task, n, self.lookback, history, d) for n, d in self._delays(task).items()
        }
        return self._add(task, pasts)

    def _add(self, task: TaskFcst, pasts: dict[str, Past]) -> TaskFcst:
        for name, past in pasts.items():
            task = task._adding(self._features(name, past))
        return task
