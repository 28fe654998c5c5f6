"""The base of the operators that fill missing values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputTypeError, _warn
from pyfcstops.ops._preproc import FACTORS, PipeOpColumnwise

_WHOLE = {"integer": np.int64, "logical": np.bool_}


def are_days(times: Values) -> bool:
    """Whether these are plain dates, R's ``Date``, whose fill must be a plain date too."""
    return times.tz is None and pd.DatetimeIndex(times).dropna().is_normalized


class PipeOpImpute(PipeOpColumnwise):
    """Fills the gaps of each feature with one value. Implement `_fill_value`.

    The state has the ``fill`` and the ``type`` of each feature. A factor gains its fill as a level.
    """

    def _placed_last(self, task: TaskFcst) -> list[str]:
        return []  # R's imputations leave the other features where they are

    def _fill_value(self, name: str, values: Values, type_: str) -> Any:
        """The value for the gaps of this feature, or None to leave them. For an integer feature it is rounded."""
        raise NotImplementedError(f"{type(self).__name__} must implement _fill_value.")

    def _fill_without_values(self, name: str, values: Values) -> Any:
        """R's fill for a number or date that training never saw."""
        fill = pd.Timestamp(0, unit="us", tz=values.tz) if values.dtype.kind == "M" else 0.0
        _warn(f"{self.id}: {name!r} has no values in training, so it is filled with {fill or 0}.")
        return fill

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        types, panel, state = task.feature_types, task.panel, {}
        for name in super()._learn(task):
            fill = self._fill_value(name, panel.column(name), types[name])
            if isinstance(fill, pd.Timestamp):
                fill = fill.as_unit("us")
            state[name] = {"fill": round(fill) if types[name] == "integer" else fill, "type": types[name]}
        return state

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        fill, type_, missing = state["fill"], state["type"], pd.isna(values)
        is_factor, is_date = isinstance(values, pd.Categorical), values.dtype.kind == "M"
        if (is_factor, is_date) != (type_ in FACTORS, type_ == "POSIXct"):
            raise InputTypeError(f"Column {name!r} is {values.dtype} now, but was {type_} in training.")
        if fill is None:
            return {name: values}
        if is_factor and fill not in values.categories:
            values = values.rename_categories(str) if isinstance(fill, str) else values
            values = values if fill in values.categories else values.add_categories([fill])
        if missing.any():
            values = values.copy() if is_factor or is_date else values.astype(np.float64)
            values[missing] = fill
        if type_ in _WHOLE and values.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                whole: np.ndarray = values.astype(_WHOLE[type_])
            values = whole if (whole == values).all() else values
        return {name: values}
