"""``featureunion``"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Either, Int, Several, Such, many
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, PipeOp, numbered


class PipeOpFeatureUnion(PipeOp):
    """Join the features of several tasks, on the rows common to all.

    The tasks must come from the same data and have the same target. A feature that occurs twice is kept
    once if its values agree, and is an error otherwise.

    Examples
    --------
    >>> from pyfcstops import gunion, po, tsk
    >>> graph = gunion([po("fcst.lags", lags=2), po("fcst.rolling", window_sizes=5)]) >> po("featureunion")
    >>> graph.train(tsk("lynx")).head(1)
              count  count_lag_2  count_roll_mean_5
    row_ids
    6        2821.0        871.0              704.2
    """

    key: ClassVar[str] = "featureunion"
    pools_series: ClassVar[bool] = False

    innum: int | Sequence[str] = param(
        Either(Int(0, 10_000), Several(Such(lambda prefix: isinstance(prefix, str), "a prefix per input"))),
        default=0,
        doc="The number of inputs, 0 for any; or a prefix for the features of each.",
        kw_only=False,
        fixed=True,
    )

    @property
    def input(self) -> tuple[Channel, ...]:
        return numbered("input", self.innum if isinstance(self.innum, int) else len(many(self.innum)), "task")

    def _predict(self, inputs: list[Any]) -> list[Any]:
        first, grid = inputs[0], inputs[0]._grid
        for task in inputs:
            other = task._grid
            same = other is grid or (
                np.array_equal(other.time, grid.time) and np.array_equal(other.offsets, grid.offsets)
            )
            if not same or (other is not grid and (grid.keys.find(other.keys) != grid.rows.series).any()):
                raise InputError("The tasks do not have the same series and times.")
        rows = reduce(lambda common, task: common & task._rows, inputs, first._rows)
        if not len(rows):
            raise InputError("The tasks have no row in common.")
        union = first._with(rows=rows, features=())
        for task in inputs:
            if task._target != first._target or not _agree(union, task._target, task._columns[task._target]):
                raise InputError(
                    f"The tasks have different targets, {first._target!r} and {task._target!r}. Put target "
                    "operators before the branches."
                )
        prefixes = [""] * len(inputs) if isinstance(self.innum, int) else many(self.innum)
        for prefix, task in zip(prefixes, inputs, strict=True):
            new = {f"{prefix}.{name}" if prefix else name: task._columns[name] for name in task._features}
            for name in new.keys() & set(union._features):
                if not _agree(union, name, new.pop(name)):
                    raise InputError(
                        f"Two different features are both called {name!r}. Give prefixes with `innum`."
                    )
            union = union._adding(new, replacing=new.keys() & set(union._structure))
        return [union]


def _agree(task: TaskFcst, name: str, column: Column) -> bool:
    if column is task._columns[name]:
        return True
    ours, theirs = pd.Series(task._read(name)), pd.Series(column.read(task._rows))
    return bool(ours.equals(theirs) or ours.astype(object).equals(theirs.astype(object)))
