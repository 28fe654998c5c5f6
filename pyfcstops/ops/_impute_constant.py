"""``imputeconstant``"""

from __future__ import annotations

import datetime
import numbers
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._domains import Flag, Such
from pyfcstops.graph._params import param
from pyfcstops.ops._impute import PipeOpImpute
from pyfcstops.ops._preproc import FACTORS

_NEEDS = {"logical": "True or False", "integer": "a whole number", "numeric": "a number", "POSIXct": "a date"}


class _Scalar(Such):
    def check(self, value: Any) -> Any:
        if isinstance(super().check(value), datetime.date | np.datetime64):
            return pd.Timestamp(value)
        return value.item() if isinstance(value, np.generic) else value


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | numbers.Real | np.bool_ | datetime.date | np.datetime64) and not pd.isna(
        value
    )


class PipeOpImputeConstant(PipeOpImpute):
    """Fill missing values with a constant.

    It must suit the type of every feature that is affected, so use one operator for each type.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, po
    >>> task = as_task_fcst({"t": [1, 2, 3], "y": [5, 6, 7], "discount": [0.1, None, 0.2]}, "y", "t")
    >>> po("imputeconstant", constant=0).train(task).data()["discount"].tolist()
    [0.1, 0.0, 0.2]
    """

    key: ClassVar[str] = "imputeconstant"
    pools_series: ClassVar[bool] = False

    constant: Any = param(
        _Scalar(_is_scalar, "a number, a text, a date, True or False"),
        default=None,
        doc="The value to fill in; it must be set before training.",
    )
    check_levels: bool = param(
        Flag(), default=True, doc="Refuse a constant that is not a level of a factor; else it becomes one."
    )

    def _fill_value(self, name: str, values: Values, type_: str) -> Any:
        if (constant := self.constant) is None:
            raise InputError("Set `constant`, the value to fill in.")
        is_number = isinstance(constant, numbers.Real) and not isinstance(constant, bool)
        suits = {
            "logical": isinstance(constant, bool),
            "integer": is_number and float(constant).is_integer(),
            "numeric": is_number,
            "POSIXct": isinstance(constant, pd.Timestamp),
        }
        if not (isinstance(constant, str) if type_ in FACTORS else suits[type_]):
            raise InputTypeError(
                f"Feature {name!r} is {type_}, so `constant` must be {_NEEDS.get(type_, 'a text')}, not "
                f"{constant!r}. Choose the features with `affect_columns`."
            )
        if type_ in FACTORS:
            return self._level(name, values.categories.tolist())
        if type_ != "POSIXct":
            return constant
        if constant.tz is not None and values.tz is None:
            raise InputError(f"`constant` has a time zone, but {name!r} has none.")
        return constant.tz_convert(values.tz) if constant.tz else constant.tz_localize(values.tz)

    def _level(self, name: str, levels: list[Any]) -> Any:
        by_label = {str(level): level for level in levels}
        if self.check_levels and self.constant not in by_label:
            raise InputError(
                f"{self.constant!r} is not a level of {name!r}, which has {_listing(levels) or 'none'}. "
                "To add it, set check_levels=False."
            )
        return by_label.get(self.constant, self.constant)
