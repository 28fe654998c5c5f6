"""``removeconstants``"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.graph._domains import Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import PipeOpColumnwise


class PipeOpRemoveConstants(PipeOpColumnwise):
    """Drop the features that are constant, or nearly so, in training.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("removeconstants").train(tsk("seatbelts").filter(range(1, 101))).feature_names
    ['kms', 'petrol_price']
    """

    key: ClassVar[str] = "removeconstants"

    ratio: float = param(Real(0, 1), default=0, doc="The share of values that may differ from the commonest.")
    rel_tol: float = param(
        Real(0), default=1e-8, doc="Numbers this close, relative to their size, are equal."
    )
    abs_tol: float = param(Real(0), default=1e-8, doc="Numbers this close are equal.")
    na_ignore: bool = param(Flag(), default=True, doc="Pass over missing values; else they count as a value.")

    def _learn_column(self, name: str, values: Values) -> bool:
        """Whether the column is constant."""
        column = pd.Series(values).dropna() if self.na_ignore else pd.Series(values)
        enough = len(column) - math.floor(len(column) * self.ratio)
        if enough <= 1 or column.value_counts(dropna=False).max() >= enough:
            return True
        if values.dtype.kind not in "iuf":
            return False
        ordered = np.sort(values[np.isfinite(values)].astype(np.float64))
        high = ordered[enough - 1 :]
        low = ordered[: len(high)]
        return bool((high - low <= np.maximum(self.abs_tol, self.rel_tol * (abs(low) + abs(high)) / 2)).any())

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        return {} if state else {name: values}
