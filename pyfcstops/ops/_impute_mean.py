"""``imputemean``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import _warn
from pyfcstops.ops._preproc import NUMBERS, PipeOpColumnwise


class PipeOpImputeMean(PipeOpColumnwise):
    """Fill the missing values of numeric and date features with their training mean over all series.

    The mean of an integer feature is rounded. A numeric feature without any value is filled with 0.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, po
    >>> task = as_task_fcst({"t": [1, 2, 3], "y": [5, 6, 7], "x": [1.0, None, 2.0]}, "y", "t")
    >>> po("imputemean").train(task).data()["x"].tolist()
    [1.0, 1.5, 2.0]
    """

    key: ClassVar[str] = "imputemean"
    feature_types: ClassVar[tuple[str, ...]] = (*NUMBERS, "POSIXct")

    def _placed_last(self, task: TaskFcst) -> list[str]:
        return []  # R's imputations leave the other features where they are

    def _learn_column(self, name: str, values: Values) -> Any:
        column: pd.Series[Any] = pd.Series(values)
        mean: Any = column.mean()
        if values.dtype.kind == "M":
            return mean if pd.isna(mean) else pd.Timestamp(mean).floor("us")
        if pd.isna(mean):
            _warn(f"{self.id}: {name!r} has no values in training, so it is filled with 0.")
            return 0.0
        return round(mean) if self._types[name] == "integer" else float(mean)

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        if (missing := pd.isna(values)).any():
            values = values.copy()
            values[missing] = state
        is_whole = self._types and self._types[name] == "integer" and (values % 1 == 0).all()
        return {name: values.astype(np.int64, copy=False) if is_whole else values}
