"""``imputemedian``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.ops._impute import PipeOpImpute, are_days
from pyfcstops.ops._preproc import NUMBERS


class PipeOpImputeMedian(PipeOpImpute):
    """Fill the missing values of numeric and date features with their training median over all series.

    The median of an integer feature is rounded. A feature without any value is filled with 0, or 1970-01-01.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, po
    >>> task = as_task_fcst({"t": [1, 2, 3, 4], "y": [5, 6, 7, 8], "x": [1.0, None, 2.5, 9.0]}, "y", "t")
    >>> po("imputemedian").train(task).data()["x"].tolist()
    [1.0, 2.5, 2.5, 9.0]
    """

    key: ClassVar[str] = "imputemedian"
    feature_types: ClassVar[tuple[str, ...]] = (*NUMBERS, "POSIXct")

    def _fill_value(self, name: str, values: Values, type_: str) -> Any:
        if pd.isna(values).all():
            return self._fill_without_values(name, values)
        if type_ == "POSIXct":
            median: Any = pd.Series(values).median()
            return median.normalize() if are_days(values) else median
        return float(np.nanmedian(values.astype(np.float64)))
