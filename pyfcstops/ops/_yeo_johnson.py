"""``yeojohnson``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import NUMBERS, PipeOpColumnwise
from pyfcstops.stats._yeo_johnson import yeo_johnson, yeo_johnson_lambda

_LEAST_SPREAD = 1e-9  # relative to the mean; below it, rounding steers the search


class PipeOpYeoJohnson(PipeOpColumnwise):
    """Yeo-Johnson transformation of the numeric features, to make each as normal as it can be.

    Unlike ``boxcox``, it takes zeros and negative values. Missing values stay missing; as in R, their number
    has an effect on lambda, so impute them first.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> op = po("yeojohnson", affect_columns="kms")
    >>> transformed = op.train(tsk("seatbelts"))
    >>> round(op.state["kms"]["lambda"], 3)
    0.88
    """

    key: ClassVar[str] = "yeojohnson"
    feature_types: ClassVar[tuple[str, ...]] = NUMBERS

    eps: float = param(Real(0), default=0.001, doc="A lambda this close to 0 or 2 gives the logarithm.")
    standardize: bool = param(Flag(), default=True, doc="Centre and scale the result.")
    lower: float = param(Real(), default=-5, doc="The least lambda.")
    upper: float = param(Real(), default=5, doc="The greatest lambda.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        if self.lower >= self.upper:
            raise InputError(f"`lower` ({self.lower:g}) must be below `upper` ({self.upper:g}).")
        return super()._learn(task)

    def _learn_column(self, name: str, values: Values) -> dict[str, float]:
        x = values.astype(np.float64)
        observed = x[~np.isnan(x)]
        if len(observed) < 2 or observed.min() == observed.max() or np.isinf(observed).any():
            raise InputError(
                f"Feature {name!r} must be finite and not constant. Leave it out with `affect_columns`."
            )
        power = yeo_johnson_lambda(x, self.lower, self.upper, self.eps)
        z = yeo_johnson(observed, power, self.eps)
        if not np.isfinite(z).all() or z.min() == z.max():
            raise InputError(
                f"With lambda {power:g}, the values of {name!r} overflow or become equal. Scale the feature first, "
                "or narrow `lower` and `upper`."
            )
        mean, sd = float(z.mean()), float(z.std(ddof=1))
        if sd < _LEAST_SPREAD * abs(mean):
            _warn(
                f"{self.id}: with lambda {power:.3g}, rounding leaves few digits of {name!r}, and R's would differ. "
                "Impute and scale the feature first, or narrow `lower` and `upper`."
            )
        return {"lambda": power, "mean": mean, "sd": sd}

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        z = yeo_johnson(values.astype(np.float64), state["lambda"], self.eps)
        return {name: (z - state["mean"]) / state["sd"] if self.standardize else z}
