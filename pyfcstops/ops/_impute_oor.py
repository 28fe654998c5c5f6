"""``imputeoor``"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._impute import PipeOpImpute, are_days
from pyfcstops.ops._preproc import FACTORS, NUMBERS


class PipeOpImputeOOR(PipeOpImpute):
    """Fill missing values with one outside the training range, so that a tree can tell them apart.

    Numbers and dates get ``min - offset - multiplier * (max - min)``, rounded for an integer feature, and
    factors the level ``.MISSING``. A feature without any value is filled with 0, or 1970-01-01.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, po
    >>> data = {"t": [1, 2, 3], "y": [5, 6, 7], "x": [1.0, None, 3.5], "shop": ["a", "b", None]}
    >>> po("imputeoor").train(as_task_fcst(data, "y", "t")).data(cols=["x", "shop"])
               x      shop
    row_ids
    1        1.0         a
    2       -2.5         b
    3        3.5  .MISSING
    """

    key: ClassVar[str] = "imputeoor"
    feature_types: ClassVar[tuple[str, ...]] = (*NUMBERS, *FACTORS, "POSIXct")

    min: bool = param(Flag(), default=True, doc="Go below the minimum; else above the maximum.")
    offset: float = param(
        Real(0), default=1, doc="A distance from the range; in days for plain dates, and seconds for times."
    )
    multiplier: float = param(Real(0), default=1, doc="A further distance, in widths of the range.")
    create_empty_level: bool = param(
        Flag(),
        default=False,
        doc="Give the level also to a factor that is complete in training; else its later gaps stay.",
    )

    def _fill_value(self, name: str, values: Values, type_: str) -> Any:
        missing = pd.isna(values)
        if type_ in FACTORS:
            return ".MISSING" if self.create_empty_level or missing.any() else None
        if missing.all():
            return self._fill_without_values(name, values)
        observed, direction = values[~missing], -1 if self.min else 1
        low, high = observed.min(), observed.max()
        if type_ == "POSIXct":
            unit = 86400 if are_days(values) else 1
            seconds = self.offset * unit + self.multiplier * (high - low).total_seconds()
            fill = (low if self.min else high) + np.timedelta64(direction * round(seconds * 1e6), "us")
            return fill.normalize() if are_days(values) else fill
        distance = self.offset + self.multiplier * (float(high) - float(low))
        if not math.isfinite(distance):
            raise InputError(f"Feature {name!r} has infinite values, so nothing lies outside its range.")
        return float(low if self.min else high) + direction * distance
