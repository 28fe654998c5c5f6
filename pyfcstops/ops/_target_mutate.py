"""``targetmutate``"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import FUNCTION
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._target import PipeOpTargetTrafo
from pyfcstops.stats._checks import as_floats


class PipeOpTargetMutate(PipeOpTargetTrafo):
    """Transform the target with a function of your own.

    Both functions take an array and must work value by value, since recursion hands them a few rows at a
    time. The target keeps its name.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("targetmutate", trafo=np.log, inverter=np.exp).train(tsk("lynx")).head(1)
                count
    row_ids
    1        5.594711
    """

    key: ClassVar[str] = "targetmutate"

    trafo: Callable[..., Any] | None = param(
        FUNCTION, default=None, doc="The transformation; none by default."
    )
    inverter: Callable[..., Any] | None = param(FUNCTION, default=None, doc="Its inverse, for predictions.")

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _apply(self, name: str, values: np.ndarray) -> np.ndarray:
        if (function := getattr(self, name)) is None:
            return values
        with np.errstate(all="ignore"):
            result = as_floats(function(values.copy()), f"{name}(x)")
        if result.shape != values.shape:
            raise InputError(f"`{name}` must give one value for each of the {len(values)} it gets.")
        return result

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return self._apply("trafo", task.panel.y)

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        if self.trafo is not None and self.inverter is None:
            raise InputError("`inverter` is needed to bring predictions back to the target's scale.")
        return prediction.map_values(lambda values: self._apply("inverter", values))
