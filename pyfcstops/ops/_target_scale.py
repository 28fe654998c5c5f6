"""``fcst.targetscale``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._scale import Scaling
from pyfcstops.ops._target import PipeOpTargetTrafo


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

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        panel = task.panel
        center, scale = self._measure(panel.y, panel.offsets)
        return {"center": panel.by_key(center), "scale": panel.by_key(scale)}

    def _per_row(self, task: TaskFcst) -> list[np.ndarray]:
        return [task.panel.per_row(self.state[name]) for name in ("center", "scale")]

    def _forward(self, task: TaskFcst) -> np.ndarray:
        center, scale = self._per_row(task)
        return (task.panel.y - center) / scale

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        center, scale = self._per_row(task)
        return prediction.map_values(lambda z: z * scale + center, linear=True)
