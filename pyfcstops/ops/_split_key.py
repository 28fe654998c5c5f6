"""``fcst.splitkey`` and ``fcst.unitekey``: the two ends of a graph that runs once per series."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar

from pyfcstops.data._assembly import inverted, reindexed_to, require_for, stacked
from pyfcstops.data._subsets import split_series
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Int, Text
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, Multiplicity, PipeOp
from pyfcstops.graph._traits import Traits
from pyfcstops.stats._jobs import run_jobs


class PipeOpFcstSplitKey(PipeOp):
    """Split a task into its series; the operators that follow learn each one by itself.

    ``ppl("fcst.local")`` wraps a graph in this operator and ``fcst.unitekey``.
    """

    key: ClassVar[str] = "fcst.splitkey"
    pools_series: ClassVar[bool] = False

    n_jobs: int | None = param(
        Int(-1024, 1024), default=None, doc="Workers that train the series, as in joblib.", r_name=None
    )

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        return [Multiplicity(split_series(task), task, partial(run_jobs, n_jobs=self.n_jobs, label="series"))]


class PipeOpFcstUniteKey(PipeOp):
    """Join the predictions of the series that ``fcst.splitkey`` split, under the task's own key columns."""

    key: ClassVar[str] = "fcst.unitekey"
    pools_series: ClassVar[bool] = False
    _takes_multiplicity: ClassVar[bool] = True

    key_: str | None = param(
        Text(),
        default=None,
        doc="In R, the name of the column that labels the series. Here it must be the task's key column, which stays.",
        r_name="key",
    )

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
        if self.key_ is not None and [self.key_] != (keys := split.task.col_roles["key"]):
            raise InputError(
                f"Predictions keep the task's key columns, {keys}, so `key` cannot be {self.key_!r}."
            )
        if split[0] is None:
            return [None]
        united = reindexed_to(stacked([inverted(prediction) for prediction in split.items]), split.task)
        return [require_for(split.task, united)]
