"""``datefeatures``"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values, as_values, take_or_missing
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Flag
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import PipeOpColumnwise


def _sundays_in_year(t: pd.DatetimeIndex) -> Any:
    """R's length of the year in weeks."""
    weekday_of_new_year = (t.day_of_week - t.day_of_year + 1) % 7
    return 52 + ((weekday_of_new_year == 6) | (t.is_leap_year & (weekday_of_new_year == 5)))


_Part = Callable[[pd.DatetimeIndex], Any]
_DATE_PARTS: dict[str, _Part] = {
    "year": lambda t: t.year,
    "quarter": lambda t: t.quarter,
    "month": lambda t: t.month,
    "week_of_year": lambda t: t.isocalendar()["week"],
    "day_of_year": lambda t: t.day_of_year,
    "day_of_month": lambda t: t.day,
    "day_of_week": lambda t: (t.day_of_week + 1) % 7 + 1,
}
_CLOCK_PARTS: dict[str, _Part] = {
    "hour": lambda t: t.hour,
    "minute": lambda t: t.minute,
    "second": lambda t: t.second,
    "is_day": lambda t: (t.hour >= 6) & (t.hour <= 20),
}
#: For the parts that go round: the value at angle 0, and the length of the cycle.
_CYCLES: dict[str, tuple[int, _Part]] = {
    "month": (1, lambda t: 12),
    "week_of_year": (1, _sundays_in_year),
    "day_of_year": (1, lambda t: 365 + t.is_leap_year),
    "day_of_month": (1, lambda t: t.days_in_month),
    "day_of_week": (0, lambda t: 7),
    "hour": (0, lambda t: 24),
    "minute": (0, lambda t: 60),
    "second": (0, lambda t: 60),
}


class PipeOpDateFeatures(PipeOpColumnwise):
    """Calendar and clock parts of the date features.

    The columns are ``{col}.{part}``. As in R, the time is a feature only after
    ``task.set_col_roles(order, add_to="feature")``. A column without a zone whose training values are all at
    midnight counts as dates, and gets no clock parts. Zoned times are read in the zone of the training data.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> task = tsk("airpassengers").set_col_roles("month", add_to="feature")
    >>> po("datefeatures").train(task).feature_names[:3]
    ['month.year', 'month.quarter', 'month.month']
    """

    key: ClassVar[str] = "datefeatures"
    pools_series: ClassVar[bool] = False
    feature_types: ClassVar[tuple[str, ...]] = ("POSIXct",)

    keep_date_var: bool = param(Flag(), default=False, doc="Keep the date itself as a feature.")
    cyclic: bool = param(
        Flag(), default=False, doc="Add `_sin` and `_cos` columns for the parts that go round."
    )
    year: bool = param(Flag(), default=True, doc="The year.")
    quarter: bool = param(Flag(), default=True, doc="1 to 4.")
    month: bool = param(Flag(), default=True, doc="1 to 12.")
    week_of_year: bool = param(Flag(), default=True, doc="The ISO week.")
    day_of_year: bool = param(Flag(), default=True, doc="1 to 366.")
    day_of_month: bool = param(Flag(), default=True, doc="1 to 31.")
    day_of_week: bool = param(Flag(), default=True, doc="1 for Sunday to 7 for Saturday.")
    hour: bool = param(Flag(), default=True, doc="0 to 23.")
    minute: bool = param(Flag(), default=True, doc="0 to 59.")
    second: bool = param(Flag(), default=True, doc="0 to 59.")
    is_day: bool = param(Flag(), default=True, doc="Whether the hour is from 6 to 20.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        if not (state := super()._learn(task)):
            (order,) = task.col_roles["order"]
            _warn(
                f"{self.id} found no date among the features, so it does nothing. Make the time one with "
                f'task.set_col_roles({order!r}, add_to="feature").'
            )
        return state

    def _learn_column(self, name: str, values: Values) -> dict[str, Any]:
        is_date = values.tz is None and pd.DatetimeIndex(values).dropna().is_normalized
        parts = [part for part in (*_DATE_PARTS, *(() if is_date else _CLOCK_PARTS)) if getattr(self, part)]
        return {"parts": parts, "tz": values.tz}

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        if (values.tz is None) != (state["tz"] is None):
            raise InputError(
                f"Column {name!r} must have a time zone if, and only if, it had one in training."
            )
        codes, distinct = pd.factorize(values)  # a panel repeats its dates, so each is worked out once
        t, wanted = pd.DatetimeIndex(distinct), state["parts"]
        t = t.tz_convert(state["tz"]) if t.tz else t
        parts = {part: as_values((_DATE_PARTS | _CLOCK_PARTS)[part](t), part) for part in wanted}
        parts = {part: v if v.dtype == bool else v.astype(np.int64) for part, v in parts.items()}
        for part in _CYCLES if self.cyclic else ():
            if part in wanted:
                zero, length = _CYCLES[part]
                angle = 2 * np.pi * (parts[part] - zero) / np.asarray(length(t))
                parts |= {f"{part}_sin": np.sin(angle), f"{part}_cos": np.cos(angle)}
        columns = {f"{name}.{part}": take_or_missing(v, codes) for part, v in parts.items()}
        return {name: values, **columns} if self.keep_date_var or not wanted else columns
