"""Tasks on their way to R and back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import as_task_fcst, check_task
from pyfcstops.data._files._r_data import _from_frame, _from_ts
from pyfcstops.data._from_frame import sorted_grid, table_columns
from pyfcstops.data._subsets import all_rows
from pyfcstops.data._task import WEIGHT_ROLES, TaskFcst
from pyfcstops.errors import InputError, _listing, _warn
from pyfcstops.graph._domains import Flag
from pyfcstops.r._bridge.columns import LiveValue, for_r, restored, typed_column
from pyfcstops.r._bridge.session import call, call_for_object


def r_freq(task: TaskFcst) -> str | float | None:
    """The task's `freq`, or its period where R has no word for the step."""
    calendar = task._grid.calendar
    return task.period if calendar.unit == "business day" or calendar.roll or calendar.n % 1 else task.freq


def task_to_r(task: TaskFcst, as_frame: bool = False) -> Any:
    """Send a task to R, from where `from_r` brings it back unchanged.

    Parameters
    ----------
    task : TaskFcst
        Its row ids, and the rows that were filtered out, go with it.
    as_frame : bool
        Make a data frame even where mlr3forecast is installed.

    Returns
    -------
    rpy2 object
        An mlr3forecast ``TaskFcst`` where that package is installed. Otherwise a ``data.frame`` with the row
        ids as row names and the roles in its attribute ``pyfcstops``, whose item ``use`` lists the rows in
        use if some were filtered out.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> list(task_to_r(tsk("lynx"), as_frame=True).names)
    ['year', 'count']
    """
    grid = check_task(task, "task_to_r")._grid
    wants_mlr3 = not Flag().check(as_frame) and bool(call("is_installed", "mlr3forecast")[0])
    values = grid.frame(grid.rows)
    names = dict.fromkeys([*task.target_names, *task.feature_names, *task._columns])
    values |= {name: typed_column(all_rows(task), name) for name in names if name not in values}
    columns = {name: for_r(column, name) for name, column in values.items()}
    roles = {
        "id": task.id,
        "target": task.target_names[0],
        "order": grid.order,
        "key": list(grid.keys.columns),
        "features": task.feature_names,
        **{role: task.col_roles.get(role) for role in WEIGHT_ROLES},
        "freq": task.freq,
        "r_freq": r_freq(task),
        "use": task.row_ids if task.nrow < grid.size else None,
        "types": {name: column["type"] for name, column in columns.items()},
    }
    ids = grid.row_ids(grid.rows)
    if wants_mlr3:
        try:
            return call_for_object("imported_task", columns, ids, roles, True)
        except InputError as error:
            _warn(f"mlr3forecast refuses task {task.id!r}, so R gets a data frame. It said: {error}")
    return call_for_object("imported_task", columns, ids, roles, False)


def table_from_r(described: dict[str, Any], given: dict[str, Any]) -> TaskFcst | pd.DataFrame:
    """A task, or a DataFrame if no roles are known. The `given` roles override those that the object has."""
    value, carried = LiveValue(described["data"]), described["roles"] or {}
    if described["kind"] == ["ts"]:
        table = _from_ts(value, "the ts")
        if table.key and (names := described["series"]):
            table.frame["id"] = np.repeat(names, len(table.frame) // len(names))
    else:
        table, types = _from_frame(value, "the data frame"), carried.get("types") or {}
        for name, vector in value.items():
            table.frame[name] = restored(table.frame[name], vector, _only(types.get(name)))
    roles: dict[str, Any] = {
        "target": table.target,
        "order": table.order,
        "key": table.key or None,
        "freq": table.freq,
    }
    if carried:
        roles = {name: _only(carried.get(name)) for name in ("target", "order", "freq", "id")}
        roles["key"] = carried["key"] or None
    if not given and not any(roles.values()):
        return table.frame
    task = as_task_fcst(table.frame, **roles | given)
    if lost := described.get("lost_roles"):
        _warn(f"Task {task.id!r} has the role(s) {_listing(lost)} in R, which pyfcstops lacks and ignores.")
    return _as_in_r(task, table.frame, described["ids"], carried) if carried else task


def _only(vector: Any) -> Any:
    return None if vector is None or not len(vector) else np.asarray(vector)[0].item()


def _as_in_r(task: TaskFcst, frame: pd.DataFrame, ids: np.ndarray | None, roles: dict[str, Any]) -> TaskFcst:
    """The task with R's features, row ids and rows in use."""
    features = [name for name in roles["features"] if name in frame and name not in task.target_names]
    if "r_freq" in roles:  # a data frame that we sent: columns added to it in R are features
        features += [name for name in task.feature_names if name not in roles["types"]]
    (order,), keys = task.col_roles["order"], task.col_roles["key"]
    structural = [name for name in features if name in (*keys, order)]
    task = task.set_col_roles(structural, add_to="feature")._with(features=tuple(features))
    for role in WEIGHT_ROLES:
        if name := _only(roles.get(role)):
            task.set_col_roles(name, add_to=role)
    if ids is None:
        return task
    sorting = sorted_grid(table_columns(frame, order, keys)[0], order, keys)[1]
    ids = (ids if sorting is None else ids[sorting]).astype(np.int64)
    used = np.ones(len(ids), bool) if roles["use"] is None else np.isin(ids, roles["use"])
    if ids[0] < 1 or (np.diff(ids) <= 0).any():
        _warn(f"R's row ids of task {task.id!r} do not follow key and time, so the rows are numbered anew.")
    elif ids[-1] != len(ids):
        task = task._with(grid=replace(task._grid, ids=ids))
    return task if used.all() else task.filter(task.row_ids[used])
