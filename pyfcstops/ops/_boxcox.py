"""``boxcox``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import NUMBERS, PipeOpColumnwise
from pyfcstops.stats._boxcox import boxcox

_LOG_BELOW = 0.001  # R transforms with the logarithm this close to 0, whatever `eps` is


class PipeOpBoxCox(PipeOpColumnwise):
    """Box-Cox transformation of the numeric features, to make each as normal as it can be.

    This is mlr3pipelines' operator; for the target use ``fcst.targetboxcox``. The features must be
    positive. Missing values are passed over and stay missing.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> op = po("boxcox", affect_columns="kms")
    >>> transformed = op.train(tsk("seatbelts"))
    >>> list(op.state["kms"])
    ['lambda', 'mean', 'sd']
    """

    key: ClassVar[str] = "boxcox"
    feature_types: ClassVar[tuple[str, ...]] = NUMBERS

    standardize: bool = param(Flag(), default=True, doc="Centre and scale the result.")
    eps: float = param(
        Real(0), default=0.001, doc="The search takes a lambda this close to 0 as the logarithm."
    )
    lower: float = param(Real(), default=-1, doc="The least lambda.")
    upper: float = param(Real(), default=2, doc="The greatest lambda.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        if self.lower >= self.upper:
            raise InputError(f"`lower` ({self.lower:g}) must be below `upper` ({self.upper:g}).")
        if not (state := super()._learn(task)):
            _warn(
                f"{self.id} transforms numeric features, and there is none, so it does nothing. "
                'To transform the target, use po("fcst.targetboxcox").'
            )
        return state

    def _learn_column(self, name: str, values: Values) -> dict[str, float]:
        from pyfcstops.stats._boxcox_kernels import most_normal

        x = values[~np.isnan(values)].astype(np.float64)
        if len(x) < 2 or x.min() <= 0 or x.min() == x.max() or np.isinf(x).any():
            raise InputError(
                f"Feature {name!r} must be positive, finite and not constant. Leave it out with `affect_columns`."
            )
        power = most_normal(x, self.lower, self.upper, self.eps)
        z = _transformed(x, power)
        return {"lambda": power, "mean": float(z.mean()), "sd": float(z.std(ddof=1))}

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        z = _transformed(values, state["lambda"])
        return {name: (z - state["mean"]) / state["sd"] if self.standardize else z}


def _transformed(x: np.ndarray, power: float) -> np.ndarray:
    return boxcox(x, 0 if abs(power) < _LOG_BELOW else power)
