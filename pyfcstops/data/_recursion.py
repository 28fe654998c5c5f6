"""The rows of a recursive forecast, step by step."""

from __future__ import annotations

import numpy as np

from pyfcstops.data._assembly import assembled, require_for
from pyfcstops.data._column import Column
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError


class Recursion:
    """Hands out the next row of every series, and fills its forecast in as the target that later rows read.

    Parameters
    ----------
    future : TaskFcst
        The rows to forecast, one run a series, with their history behind them.
    transformed : TaskFcst
        All rows of `future`, after the operators that run only once.
    """

    def __init__(self, future: TaskFcst, transformed: TaskFcst) -> None:
        if not future._grid.same_as(transformed._grid):
            raise InputError(
                "An operator changed the series or their times in prediction. Change the task beforehand."
            )
        self._rows, target = future._rows, transformed._target
        self._targets = np.array(transformed._floats(target, transformed._grid.rows))
        self._task = transformed._with(columns=transformed._columns | {target: Column(self._targets)})
        self._parts: list[tuple[TaskFcst, PredictionFcst]] = []

    @property
    def steps(self) -> range:
        return range(1, int(self._rows.sizes.max()) + 1)

    def rows_at(self, step: int) -> TaskFcst:
        rows = self._rows
        end = np.minimum(rows.begin + step, rows.end)
        return self._task._with(rows=Rows.between(rows.series, rows.begin + step - 1, end))

    def record(self, now: TaskFcst, prediction: PredictionFcst) -> None:
        """Take the prediction for `rows_at` a step. An observed target stays."""
        truth = require_for(now, prediction).truth
        self._targets[now._rows.begin] = np.where(np.isnan(truth), prediction.response, truth)
        self._parts.append((now, prediction))

    def prediction(self) -> PredictionFcst:
        return assembled(self._task._with(rows=self._rows), self._parts)
