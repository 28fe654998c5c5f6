"""``fcst.targetdiff``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._differences import integrated
from pyfcstops.data._history import tail
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.data._windows import prediction_window, training_window
from pyfcstops.graph._domains import Int
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._past import Past, after_warmup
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

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {"history": tail(task, self.lag, task.target_names)}

    def _training_target(self, task: TaskFcst) -> tuple[TaskFcst, np.ndarray]:
        kept = after_warmup(task, self.lag, self.id)
        return kept, kept.panel.y - Past(kept, training_window(task, task.panel.target, kept)).lag(self.lag)

    def _earlier(self, task: TaskFcst) -> np.ndarray:
        window = prediction_window(task, task.panel.target, self.lag, self.state["history"])
        return Past(task, window).lag(self.lag)

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return task.panel.y - self._earlier(task)

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        return integrated(prediction, task, self.lag, self._earlier(task), self.state["history"])
