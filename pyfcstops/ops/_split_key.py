"""``fcst.splitkey`` and ``fcst.unitekey``: the two ends of a graph that runs once per series."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Int
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, Multiplicity, PipeOp
from pyfcstops.stats._jobs import run_jobs


def split_series(task: TaskFcst) -> list[TaskFcst]:
    """One task per series in use. Each has only its own rows behind it, so it is cheap to send to a worker."""
    grid, rows, series = task._grid, task._rows, task._rows.hull.series
    whole = grid.rows.where(series)
    columns = {name: task._read(name, whole) for name in (task._target, *task._features)}
    runs = np.append(np.searchsorted(rows.series, series), len(rows.series))
    context, parts = replace(task._context, inverses=()), []
    for i in range(len(series)):
        own, start = slice(runs[i], runs[i + 1]), whole.begin[i]
        values = {name: column[whole.offsets[i] : whole.offsets[i + 1]] for name, column in columns.items()}
        part = TaskFcst._of(grid.take(whole.where(np.array([i]))), values, task._target, task.id)
        in_use = Rows(np.zeros_like(rows.series[own]), rows.begin[own] - start, rows.end[own] - start)
        parts.append(part._with(rows=in_use, context=context))
    return parts


class PipeOpFcstSplitKey(PipeOp):
    """Split a task into its series; the operators that follow learn each one by itself.

    ``ppl("fcst.local")`` wraps a graph in this operator and ``fcst.unitekey``.
    """

    key: ClassVar[str] = "fcst.splitkey"
    pools_series: ClassVar[bool] = False

    n_jobs: int | None = param(
        Int(-1024, 1024), default=None, doc="Workers that train the series, as in joblib.", r_name=None
    )

    def _uses_features(self) -> bool:
        return False

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        return [Multiplicity(split_series(task), task, partial(run_jobs, n_jobs=self.n_jobs, label="series"))]


class PipeOpFcstUniteKey(PipeOp):
    """Join the predictions of the series that ``fcst.splitkey`` split, under the task's own key columns."""

    key: ClassVar[str] = "fcst.unitekey"
    pools_series: ClassVar[bool] = False
    _takes_multiplicity: ClassVar[bool] = True

    @property
    def input(self) -> tuple[Channel, ...]:
        return (Channel("input", "prediction"),)

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output", "prediction"),)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (split,) = inputs
        if not isinstance(split, Multiplicity):
            raise InputError('There is nothing to unite. Start the graph with po("fcst.splitkey").')
        if split[0] is None:
            return [None]
        return [
            PredictionFcst._stacked([prediction._inverted(0) for prediction in split.items])._placed(
                split.task
            )
        ]
