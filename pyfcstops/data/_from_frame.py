"""From a user's table to sorted, checked columns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._calendar import Calendar
from pyfcstops.data._column import Column, Values, as_values, categorical_names, is_whole_with_gaps
from pyfcstops.data._freq import on_calendar, warn_of_gaps
from pyfcstops.data._grid import Grid
from pyfcstops.data._keys import Keys
from pyfcstops.data._rows import offsets_of, ranges
from pyfcstops.data._task import as_names
from pyfcstops.errors import InputError, InputTypeError, _listing, _unknown


def ingest(
    data: Any, target: Any, order: Any, key: Any, freq: Any
) -> tuple[Grid, dict[str, Column], str, frozenset[str]]:
    """The grid, the other columns in its order, the name of the target, and those of the given factors."""
    keys = as_names(key)
    if isinstance(data, np.ndarray | list | tuple) and np.ndim(data) == 1:
        data = pd.Series(data)
    if isinstance(data, pd.Series):
        target = next(str(name) for name in (target, data.name, "value") if name is not None)
        data = data.to_frame(target)
    columns, order = table_columns(data, None if order is None else str(order), keys)
    others = [name for name in columns if name != order and name not in keys]
    if target is None and len(others) != 1:
        raise InputError(f"Say which column to forecast with `target=`: one of {_listing(others)}.")
    target = others[0] if target is None else str(target)
    if target not in columns:
        raise _unknown("target column", target, columns)
    if len({target, order, *keys}) < len(keys) + 2:
        raise InputError(f"The target {target!r}, the order {order!r} and the keys {keys} must all differ.")
    grid, sorting = sorted_grid(columns, order, keys)
    values = {name: as_values(columns[name], name) for name in others}
    values = {name: column if sorting is None else column[sorting] for name, column in values.items()}
    values[target] = checked_target(values[target], target, grid)
    grid = on_calendar(grid, freq)
    warn_of_gaps(grid)
    whole = {name: name != target and is_whole_with_gaps(columns[name]) for name in values}
    result = {name: Column(values[name], whole=whole[name]) for name in values}
    return grid, result, target, categorical_names(columns)


def table_columns(data: Any, order: str | None, keys: list[str]) -> tuple[dict[str, pd.Series], str]:
    """The columns by name, with the index levels that are a key or the time, and the name of the time."""
    frame = _as_frame(data)
    if not len(frame):
        raise InputError("The data is empty: it has no rows.")
    columns = {str(name): column for name, column in frame.items()}
    if len(columns) < frame.shape[1]:
        names = frame.columns.astype(str)
        raise InputError(f"Column {names[names.duplicated()][0]!r} occurs twice. Rename or drop one.")
    for level, label in enumerate(frame.index.names):
        name = None if label is None else str(label)
        if name not in columns and (name in keys or order not in columns):
            index = frame.index.get_level_values(level)
            if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and name not in keys:
                name = name or order or "time"
                order = order or name
            if name is not None and name in (order, *keys):
                columns.setdefault(name, pd.Series(index))
    if order is None:
        dated = [name for name, column in columns.items() if column.dtype.kind == "M" and name not in keys]
        if len(dated) == 1:
            order = dated[0]
        elif len(columns) == 1 and frame.index.dtype.kind in "iuf" and "time" not in columns:
            order = "time"
            columns[order] = pd.Series(frame.index)
        else:
            raise InputError(f"Say which column holds the time with `order=`: one of {_listing(columns)}.")
    for role, name in (("order", order), *(("key", name) for name in keys)):
        if name not in columns:
            raise _unknown(f"{role} column", name, columns)
    return columns, order


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    library = type(data).__module__.partition(".")[0]
    if library == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas(date_as_object=False)
    if library == "polars" and hasattr(data, "iter_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.iter_columns()}, copy=False)
    hint = " To read a file, use read_task." if isinstance(data, str) or hasattr(data, "__fspath__") else ""
    raise InputTypeError(
        f"The data must be a pandas, polars or Arrow table, a Series or a dict, not {type(data).__name__}.{hint}"
    )


def _from_polars(column: Any) -> Any:
    """Through numpy, since polars' own conversion needs pyarrow."""
    values = column.to_numpy()
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone)
    if hasattr(column.dtype, "categories") and type(column.dtype).__name__ == "Enum":
        return pd.Categorical(values, column.dtype.categories.to_list())
    return values


def checked_target(values: Values, name: str, grid: Grid | None = None) -> np.ndarray:
    if isinstance(values, pd.Categorical) and values.categories.dtype.kind in "iuf":
        values = np.asarray(values)
    if not isinstance(values, np.ndarray):
        found = "dates"
        if isinstance(values, pd.Categorical):
            numbers = pd.to_numeric(pd.Series(values.categories), errors="coerce")
            found = f"text such as {values.categories[int(numbers.isna().argmax())]!r}"
        raise InputTypeError(f"The target {name!r} must be numeric, but it holds {found}.")
    if (infinite := np.isinf(values)).any():
        row = infinite.argmax()
        at = f" at {grid.calendar.show(grid.time[row])}{grid.keys.where(grid.series_of(row))}" if grid else ""
        raise InputError(f"The target {name!r} is infinite{at}. Replace the value, by NaN if it is unknown.")
    return values.astype(np.int64) if values.dtype == bool else values


def sorted_grid(columns: dict[str, pd.Series], order: str, keys: list[str]) -> tuple[Grid, np.ndarray | None]:
    """A grid without a step yet, and the permutation that sorts the table; None if it is sorted."""
    time, calendar = _times(columns[order], order)
    starts, series, identity = _runs({name: columns[name] for name in keys})
    sizes = np.diff(starts, append=len(time))
    ascending = time[1:] > time[:-1]
    ascending[starts[1:] - 1] = True
    offsets = offsets_of(np.bincount(series, sizes).astype(np.int64))
    grid = Grid(identity, order, time, offsets, calendar)
    if len(starts) == len(identity) and ascending.all():
        if (np.diff(series) > 0).all():
            return grid, None
        runs = np.argsort(series)
        sorting = ranges(starts[runs], sizes[runs])
        return replace(grid, time=time[sorting]), sorting
    ranks, distinct = pd.factorize(time, sort=True)
    place = np.repeat(series * len(distinct), sizes) + ranks
    sorting = np.argsort(place)
    grid = replace(grid, time=time[sorting])
    if (repeated := np.diff(place[sorting]) == 0).any():
        row = repeated.argmax()
        hint = "Aggregate or drop the repeats" + ("." if keys else ", or name the series with `key=`.")
        where = identity.where(grid.series_of(row))
        raise InputError(f"{order!r} has {calendar.show(grid.time[row])} twice{where}. {hint}")
    return grid, sorting


def _times(column: pd.Series, name: str) -> tuple[np.ndarray, Calendar]:
    values = as_values(column, name)
    if (missing := pd.isna(values)).any():
        raise InputError(
            f"The order column {name!r} is missing in row {missing.argmax() + 1}. Drop that row."
        )
    if isinstance(values, pd.Categorical):
        levels = pd.Series(values.remove_unused_categories().categories)
        if pd.api.types.infer_dtype(levels) == "string":
            from pyfcstops.data._files._dates import parse_dates

            try:
                levels = parse_dates(levels.rename(name))
            except InputError as error:
                raise InputError(
                    f"{error} For a table in memory, pass such options to pandas.to_datetime."
                ) from None
        values = as_values(levels, name)[values.remove_unused_categories().codes]
    if not isinstance(values, np.ndarray):
        return (values.tz_convert(None) if values.tz else values).to_numpy(), Calendar(None, tz=values.tz)
    if values.dtype == bool or np.isinf(values).any():
        raise InputTypeError(f"The order column {name!r} must hold dates or finite numbers.")
    whole = values.dtype.kind != "f" or not (values % 1).any()
    return values.astype(np.int64 if whole else np.float64, copy=False), Calendar(None)


def _runs(columns: dict[str, pd.Series]) -> tuple[np.ndarray, np.ndarray, Keys]:
    """Where the keys change, the series that starts there, and the keys of the series.

    Tables mostly come grouped, so only the first key of each run is hashed and sorted.
    """
    if not columns:
        return np.zeros(1, np.int64), np.zeros(1, np.int64), Keys({})
    changes = np.logical_or.reduce([_changes(column) for column in columns.values()])
    starts = np.append(0, np.flatnonzero(changes) + 1)
    series, heads = np.zeros(len(starts), np.int64), {}
    for name, column in columns.items():
        head = column.iloc[starts]
        values = as_values(head, name)
        codes, distinct = pd.factorize(values, sort=True)
        if (codes < 0).any():
            row = starts[(codes < 0).argmax()] + 1
            raise InputError(f"The key column {name!r} is missing in row {row}. Name the series or drop it.")
        series = pd.factorize(series * len(distinct) + codes, sort=True)[0]
        is_text = isinstance(values, pd.Categorical) and not isinstance(head.dtype, pd.CategoricalDtype)
        heads[name] = values, is_text
    first = np.empty(series.max() + 1, np.int64)
    first[series] = np.arange(len(series))
    keys = {
        name: pd.Index(v[first].tolist() if is_text else v[first]) for name, (v, is_text) in heads.items()
    }
    return starts, series, Keys(keys)


def _changes(column: pd.Series) -> np.ndarray:
    values: Any = column.array
    if isinstance(values, pd.Categorical):
        values = values.codes
    elif isinstance(column.dtype, np.dtype) or getattr(column.dtype, "storage", None) == "python":
        values = np.asarray(values)
    try:
        if isinstance(values, np.ndarray) and values.dtype == object:
            # A repeated key is mostly the very same object, and addresses are far quicker to compare.
            addresses = np.frombuffer(np.ascontiguousarray(values).data, np.intp)
            differs = addresses[1:] != addresses[:-1]
            if 4 * len(unsure := np.flatnonzero(differs)) < len(differs):
                differs[unsure] = values[unsure + 1] != values[unsure]
                return differs
        differs = values[1:] != values[:-1]
    except TypeError:  # pd.NA among objects; the caller reports it
        return np.ones(len(column) - 1, dtype=bool)
    return differs if isinstance(differs, np.ndarray) else differs.to_numpy(bool, na_value=True)
