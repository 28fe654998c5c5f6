"""Making tasks: from a table, and from the data that comes with the package."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pyfcstops.data._registry import Registry
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError


def as_task_fcst(
    data: Any,
    target: str | None = None,
    order: str | None = None,
    key: str | Iterable[str] | None = None,
    freq: str | float | None = None,
    id: str | None = None,
) -> TaskFcst:
    """Make a forecasting task from a table. The table is copied, and never changed.

    Parameters
    ----------
    data : DataFrame, Series, dict, or polars or Arrow table
        One row per series and time, in any order. Columns without a role are features.
    target : str, optional
        The column to forecast. May be left out if only one column remains.
    order : str, optional
        The column or index level with the dates or numbers. Defaults to a time index, or else to the only
        column of dates.
    key : str or sequence of str, optional
        The columns that tell the series apart.
    freq : str or float, optional
        The step, as R (``"month"``, ``"30 mins"``) or pandas (``"MS"``, ``"W-MON"``, ``"B"``) writes it,
        or the length of the season as a number. Inferred by default.
    id : str, optional
        The task's name in results.

    Examples
    --------
    >>> sales = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=3), "sold": [3, 5, 4]})
    >>> as_task_fcst(sales, target="sold", order="day").freq
    'day'
    """
    if not isinstance(data, TaskFcst):
        return TaskFcst(data, target, order, key, freq, "task" if id is None else id)
    if any(argument is not None for argument in (target, order, key, freq, id)):
        raise InputError("The data is a task already. To give it other roles, pass task.view().")
    return data


def check_task(task: Any, user: str) -> TaskFcst:
    """`task`, if it is one and has rows."""
    if not isinstance(task, TaskFcst):
        raise InputTypeError(f"{user} needs a task, not {type(task).__name__}. Make one with as_task_fcst.")
    if not task.nrow:
        raise InputError(f"{user} was given task {task.id!r}, which has no rows left.")
    return task


def _load(name: str, target: str, order: str, freq: str, key: str | None = None) -> TaskFcst:
    frame = pd.read_csv(Path(__file__).with_name("bundled") / f"{name}.csv", dtype={target: float})
    frame[order] = pd.to_datetime(frame[order], format="ISO8601")
    return TaskFcst(frame, target, order, key, freq, name)


mlr_tasks: Registry[TaskFcst] = Registry("task")
for _name, _roles, _label in (
    ("airpassengers", ("passengers", "month", "month"), "Airline passengers in thousands, 1949-1960."),
    ("lungdeaths", ("deaths", "month", "month", "sex"), "UK deaths from lung disease by sex, 1974-1979."),
    ("lynx", ("count", "year", "year"), "Lynx trapped in Canada, 1821-1934."),
    ("seatbelts", ("drivers", "month", "month"), "British road casualties with regressors, 1969-1984."),
    ("taylor", ("demand", "time", "30 mins"), "Electricity demand in England and Wales, summer 2000."),
    ("usaccdeaths", ("deaths", "month", "month"), "Accidental deaths in the US, 1973-1978."),
    ("wineind", ("sales", "month", "month"), "Australian wine sales, 1980-1994."),
):
    mlr_tasks.add(_name, partial(_load, _name, *_roles), _label)


def tsk(key: str) -> TaskFcst:
    """A task from `mlr_tasks`.

    Examples
    --------
    >>> tsk("seatbelts").feature_names
    ['kms', 'petrol_price', 'law']
    """
    return mlr_tasks.get(key)
