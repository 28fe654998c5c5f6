"""``scalerange``"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import Values
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Real
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import NUMBERS, PipeOpColumnwise


class PipeOpScaleRange(PipeOpColumnwise):
    """Map the training range of each numeric feature, over all series, onto the range from `lower` to `upper`.

    Later values can fall outside it. Missing values stay missing. As in R, a constant feature becomes
    missing, here with a warning.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> kms = po("scalerange", lower=-1).train(tsk("seatbelts")).data()["kms"]
    >>> kms.agg(["min", "max"]).round(9).tolist()
    [-1.0, 1.0]
    """

    key: ClassVar[str] = "scalerange"
    feature_types: ClassVar[tuple[str, ...]] = NUMBERS

    lower: float = param(Real(), default=0, doc="What the least value becomes.")
    upper: float = param(Real(), default=1, doc="What the greatest value becomes.")

    def _learn_column(self, name: str, values: Values) -> dict[str, float]:
        least, greatest = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if math.isinf(least) or math.isinf(greatest):
            raise InputError(f"Feature {name!r} has infinite values. Leave it out with `affect_columns`.")
        if not least < greatest:
            _warn(
                f"{self.id}: {name!r} does not vary in training, so it becomes missing. "
                'Leave it out with `affect_columns`, or drop it with po("removeconstants").'
            )
            return {"scale": math.nan, "offset": math.nan}
        scale = (self.upper - self.lower) / (greatest - least)
        return {"scale": scale, "offset": self.lower - least * scale}

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        return {name: values.astype(np.float64) * state["scale"] + state["offset"]}
