"""``scale``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.graph._domains import Flag
from pyfcstops.graph._params import Configured, param
from pyfcstops.ops._preproc import NUMBERS, PipeOpColumnwise


class Scaling(Configured):
    """The parameters and the arithmetic of R's `scale`."""

    center: bool = param(Flag(), default=True, doc="Subtract the mean.")
    scale: bool = param(Flag(), default=True, doc="Divide by the root mean square about the centre.")
    robust: bool = param(
        Flag(), default=False, doc="Use the median and the median absolute deviation instead."
    )

    def _measure(self, x: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the scale of each group, without its missing values. A scale of 0 becomes 1."""
        sizes, observed = np.diff(offsets), ~np.isnan(x)
        counts = np.add.reduceat(observed, offsets[:-1], dtype=np.int64)

        def total(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(np.where(observed, values, 0), offsets[:-1])

        def median(values: np.ndarray) -> np.ndarray:
            return pd.Series(values).groupby(np.repeat(np.arange(len(sizes)), sizes)).median().to_numpy()

        center, scale = np.zeros(len(sizes)), np.ones(len(sizes))
        if self.center and self.robust:
            center = np.nan_to_num(median(x))
        elif self.center:
            center = total(x) / np.maximum(counts, 1)
            center += total(x - np.repeat(center, sizes)) / np.maximum(counts, 1)  # makes a constant exact
        if self.scale:
            x = x - np.repeat(center, sizes)
            scale = (
                1.4826 * median(np.abs(x))
                if self.robust
                else np.sqrt(total(x**2) / np.maximum(counts - 1, 1))
            )
        return center, np.where(scale > 0, scale, 1.0)


class PipeOpScale(Scaling, PipeOpColumnwise):
    """Centre and scale the numeric features, over all series together.

    Missing values are passed over and stay missing. A constant feature is only centred.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> float(po("scale").train(tsk("seatbelts")).data()["kms"].std().round(6))
    1.0
    """

    key: ClassVar[str] = "scale"
    feature_types: ClassVar[tuple[str, ...]] = NUMBERS

    def _learn_column(self, name: str, values: Values) -> dict[str, float]:
        center, scale = self._measure(values.astype(np.float64), np.array([0, len(values)]))
        return {"center": float(center[0]), "scale": float(scale[0])}

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        return {name: (values.astype(np.float64) - state["center"]) / state["scale"]}
