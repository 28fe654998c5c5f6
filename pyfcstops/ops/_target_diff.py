"""``fcst.targetdiff``"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._history import tail
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import Int
from pyfcstops.graph._params import param
from pyfcstops.ops._past import past_in_prediction, past_in_training, rows_after
from pyfcstops.ops._target import PipeOpTargetTrafo
from pyfcstops.stats._checks import MAX_LAG


class PipeOpTargetTrafoDifference(PipeOpTargetTrafo):
    """Differences of the target.

    The target becomes ``{target}.diff``, and training drops the first `lag` rows of each series. A missing
    value makes both its differences missing. Forecasts are summed up as a path from the last observations,
    and so is their uncertainty: a random walk's band grows as the square root of the horizon.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.targetdiff", lag=12).train(tsk("airpassengers")).head(1)
             passengers.diff
    row_ids
    13                   3.0
    """

    key: ClassVar[str] = "fcst.targetdiff"
    suffix: ClassVar[str] = ".diff"

    lag: int = param(Int(1, MAX_LAG), default=1, doc="How many rows apart the two values are.")

    @property
    def lookback(self) -> float:
        return self.lag

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {"history": tail(task, self.lag, task.target_names)}

    def _training_target(self, task: TaskFcst) -> tuple[Rows, np.ndarray]:
        rows = rows_after(task, self.lag, self.id)
        return rows, task._floats(task._target, rows) - past_in_training(task, task._target, rows).lag(
            self.lag
        )

    def _earlier(self, task: TaskFcst) -> np.ndarray:
        return past_in_prediction(task, task._target, self.lag, self.state["history"]).lag(self.lag)

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return task._floats(task._target) - self._earlier(task)

    def _links(self, task: TaskFcst, earlier: np.ndarray) -> np.ndarray:
        """For each row, the forecast row that it builds on; -1 where it builds on an observation."""
        rows, grid, end = task._rows, task._grid, self.state["history"]._grid
        positions, unknown = rows.positions(), np.isnan(earlier)
        if not task._context.observed:
            known = end.keys.find(grid.keys)[rows.hull.series]
            future = grid.first_after(rows.hull.series, end.time[end.offsets[1:][known] - 1])
            unknown |= positions - self.lag >= rows.per_row(np.where(known < 0, 0, future))
        link = np.searchsorted(positions, positions - self.lag)
        predicted = (positions[link] == positions - self.lag) & (
            link >= rows.per_row(rows.series_offsets[:-1])
        )
        return np.where(unknown & predicted, link, -1)

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        earlier, rows = self._earlier(task), task._rows
        links = self._links(task, earlier)
        response = _along(links, prediction.response + np.where(links < 0, earlier, 0))
        if prediction._quantiles is None and prediction._se is None:
            return replace(prediction, response=response, _psi=None)
        psi = _along(links, (rows.rank() == 0) * 1.0 if prediction._psi is None else prediction._psi)

        def widened(spread: np.ndarray) -> np.ndarray:
            if prediction._psi is None or task._context.observed:  # errors count as independent
                return np.sign(spread) * np.sqrt(_along(links, spread**2))
            previous = np.where(rows.rank() == 0, -1, np.arange(len(rows)) - 1)
            return spread * np.sqrt(_along(previous, psi**2) / _along(previous, prediction._psi**2))

        quantiles = prediction._quantiles
        if quantiles is not None:
            quantiles = np.column_stack([response + widened(q - prediction.response) for q in quantiles.T])
        se = None if prediction._se is None else widened(prediction._se)
        return replace(prediction, response=response, _quantiles=quantiles, _se=se, _psi=psi)


def _along(links: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value plus all those that its chain of links leads to; the chains halve with every pass."""
    while (linked := links >= 0).any():
        values = values + np.where(linked, values[links], 0)
        links = np.where(linked, links[links], -1)
    return values
