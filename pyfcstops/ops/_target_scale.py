"""``fcst.targetscale``"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.ops._scale import Scaling
from pyfcstops.ops._target import PipeOpTargetTrafo, for_series, learned_per_series


class PipeOpFcstTargetScale(Scaling, PipeOpTargetTrafo):
    """Centre and scale the target of each series, so that one model can serve series of any size.

    The target becomes ``{target}.scaled``. Missing values are passed over, and a constant series is only
    centred.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> op = po("fcst.targetscale")
    >>> scaled = op.train(tsk("lungdeaths"))
    >>> op.state["center"].round(1).to_dict()
    {'female': 560.7, 'male': 1495.9}
    """

    key: ClassVar[str] = "fcst.targetscale"
    suffix: ClassVar[str] = ".scaled"

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        center, scale = self._measure(task._floats(task._target), task._rows.series_offsets)
        return learned_per_series(task, center=center, scale=scale)

    def _per_row(self, task: TaskFcst) -> list[np.ndarray]:
        return [task._rows.per_row(for_series(self.state, name, task)) for name in ("center", "scale")]

    def _forward(self, task: TaskFcst) -> np.ndarray:
        center, scale = self._per_row(task)
        return (task._floats(task._target) - center) / scale

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        center, scale = self._per_row(task)
        quantiles, se = prediction._quantiles, prediction._se
        return replace(
            prediction,
            response=prediction.response * scale + center,
            _quantiles=None if quantiles is None else quantiles * scale[:, None] + center[:, None],
            _se=None if se is None else se * scale,
        )
