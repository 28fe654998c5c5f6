"""A table's columns in their roles: a task, or the future rows for one."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyfcstops.data._files._cells import MISSING
from pyfcstops.data._files._dates import looks_like_date
from pyfcstops.data._files._order import read_order
from pyfcstops.data._files._read import as_path, read_table
from pyfcstops.data._files._table import Table, as_names, check_distinct, find_name, fold
from pyfcstops.errors import InputError, InputTypeError, _listing, _unknown

if TYPE_CHECKING:
    from pyfcstops.data._task import TaskFcst

_PLAIN_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def read_task(
    path: str | os.PathLike[str],
    target: str | None = None,
    order: str | None = None,
    key: str | Iterable[str] | None = None,
    freq: str | float | None = None,
    *,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    na_values: str | Iterable[str] | None = None,
    id: str | None = None,
) -> TaskFcst:
    """Read a forecasting task from a CSV, TSV, Excel, Parquet, .tsf, .rds or .RData file.

    Parameters
    ----------
    path : str or path
        The file, which may be packed with gzip, bzip2, xz or zip.
    target, order : str, optional
        The columns to forecast and to order by. Names match whatever their case and padding in the file,
        and the task spells them as you do. They default to what the file states (.tsf, `ts`, tsibble),
        or else to its only column of dates and its only other column of numbers.
    key : str or list of str, optional
        The columns that tell series apart. Values such as "007" and "NA" stay text.
    freq : str or number, optional
        As in `as_task_fcst`. By default it is the file's, or inferred from the dates.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only when no date in the column tells.
    date_format : str, optional
        A `strptime` format, "excel" for serial numbers, or "unix" for seconds since 1970.
    encoding, sep, decimal : str, optional
        The text encoding, the separator and the decimal mark. By default they are detected.
    sheet : str or int, optional
        The sheet of a workbook or the object of an .RData file, by name or by number from 1.
    skip : int, optional
        The number of lines above the header. By default title lines are detected.
    na_values : str or list of str, optional
        Further cells that mean a missing value, such as "-" or "-999".
    id : str, optional
        The task's name; by default the file's.

    Returns
    -------
    TaskFcst

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.csv")
    ...     _ = path.write_text("Month;Sales\\n2024 Jan;1.200,5\\n2024 Feb;980\\n2024 Mar;1.010\\n")
    ...     task = read_task(path, target="sales", order="month")
    >>> task.data()["sales"].tolist()
    [1200.5, 980.0, 1010.0]
    """
    from pyfcstops.data._as_task import as_task_fcst  # which imports this package for parse_dates

    for argument, name in (("target", target), ("order", order)):
        if not isinstance(name, str | None):
            raise InputTypeError(f"{argument} must be the name of one column, not {name!r}.")
    keys, orders, targets = as_names(key, "key"), as_names(order, "order"), as_names(target, "target")
    options: dict[str, Any] = {"encoding": encoding, "sep": sep, "decimal": decimal, "sheet": sheet}
    table = read_table(path, **options, skip=skip, na_values=na_values, text=keys + orders, numbers=targets)
    source = repr(os.fspath(path))
    _respell(table, (*targets, *orders, *keys), source)
    frame = table.frame
    keys = keys if key is not None else tuple(name for name in table.key if name not in (target, order))
    free = [name for name in frame.columns if name not in (target, order, *keys)]
    order = order or table.order or _only("order", frame, free, _holds_dates, source)
    free = [name for name in free if name != order]
    target = target or table.target or _only("target", frame, free, pd.api.types.is_numeric_dtype, source)
    stated = order == table.order
    dated = False if stated and not isinstance(table.freq, str | None) else None
    frame[order] = _read_order(table, order, source, dayfirst=dayfirst, date_format=date_format, dated=dated)
    for name in keys:
        frame[name] = _read_key(table, name, source, numeric=name not in table.key)
    freq = table.freq if freq is None and stated else freq
    name = as_path(path).name.partition(".")[0] or "task"
    return as_task_fcst(frame, target=target, order=order, key=list(keys), freq=freq, id=id or name)


def read_newdata(
    path: str | os.PathLike[str],
    *,
    order: str,
    key: str | Iterable[str] | None = None,
    like: pd.DataFrame | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read future rows with their regressors; `options` are `read_task`'s, from `encoding` to `na_values`.

    `like` holds rows of the task, as from `task.view()`. Columns then take its spelling and its kind: a
    time index that reaches 2024 stays an index, and the key "7" stays text where the task also has "007".
    """
    keys = as_names(key, "key")
    model = pd.DataFrame() if like is None else like
    numeric = [name for name in model.columns if _holds_numbers(model[name])]
    labels = [name for name in model.columns if name not in numeric and model[name].dtype.kind == "O"]
    numbers = [name for name in numeric if name not in (order, *keys)]
    table = read_table(path, **options, text=(order, *keys, *labels), numbers=numbers)
    source = repr(os.fspath(path))
    present = [
        name
        for name in model.columns
        if name not in (order, *keys) and find_name(name, list(table.frame.columns))
    ]
    _respell(table, (order, *keys, *present), source)
    frame = table.frame
    dated = order not in numeric if order in model else None
    frame[order] = _read_order(table, order, source, dayfirst=dayfirst, date_format=date_format, dated=dated)
    for name in keys:
        frame[name] = _read_key(table, name, source, numeric=name in numeric or name not in model)
    for name in set(labels).intersection(present):
        if frame[name].dtype.kind == "O":
            frame[name] = frame[name].mask(
                frame[name].isin(MISSING) & ~frame[name].isin(model[name].unique())
            )
    return frame


def _respell(table: Table, names: Iterable[str], source: str) -> None:
    """Rename columns to the caller's spelling."""
    spelling = {}
    for name in names:
        found = find_name(name, table.frame.columns)
        if found is None:
            raise _unknown("column", name, table.frame.columns, f"in {source}")
        if found in spelling:
            raise InputError(f"Column {found!r} of {source} is named twice. Give each column one role.")
        spelling[found] = name
    table.frame = table.frame.rename(columns=spelling)
    check_distinct(table.frame.columns, source)
    table.target = table.target and spelling.get(table.target, table.target)
    table.order = table.order and spelling.get(table.order, table.order)
    table.key = tuple(spelling.get(name, name) for name in table.key)


def _only(role: str, frame: pd.DataFrame, free: list[str], fits: Callable[[Any], bool], source: str) -> str:
    candidates = [name for name in free if fits(frame[name])]
    if len(candidates) != 1:
        raise InputError(
            f"{source} does not say which column is the {role}. Pass {role} (--{role} on the command line) "
            f"as one of {_listing(candidates or frame.columns, 20)}."
        )
    return candidates[0]


def _holds_numbers(values: pd.Series) -> bool:
    dtype = values.cat.categories.dtype if isinstance(values.dtype, pd.CategoricalDtype) else values.dtype
    return dtype.kind in "iuf"


def _holds_dates(values: pd.Series) -> bool:
    if values.dtype.kind in "iuf":
        return fold(str(values.name)) == "year"
    first = [str(value).strip() for value in values.dropna().head(3)]
    return bool(first) and all(looks_like_date(text) and not text.isdigit() for text in first)


def _refuse_empty(table: Table, values: pd.Series, source: str) -> None:
    if (empty := values.isna().to_numpy()).any():
        raise InputError(
            f"Column {values.name!r} is empty on {table.place(int(empty.argmax()))} of {source}. "
            "Fill it in, or remove that row if it holds a total, units or a note."
        )


def _read_key(table: Table, name: str, source: str, numeric: bool) -> pd.Series:
    """A key column; text becomes whole numbers only if they print as that same text."""
    values = table.frame[name]
    _refuse_empty(table, values, source)
    first = values.iloc[0]
    if (
        not (numeric and isinstance(first, str) and _PLAIN_WHOLE.fullmatch(first))
        or values.dtype == "category"
    ):
        return values
    codes, distinct = pd.factorize(values)
    texts = [str(value) for value in distinct.tolist()]
    if not all(map(_PLAIN_WHOLE.fullmatch, texts)):
        return values
    return pd.Series([int(text) for text in texts], name=name).take(codes).set_axis(values.index)


def _read_order(table: Table, name: str, source: str, **options: Any) -> pd.Series:
    _refuse_empty(table, table.frame[name], source)
    return read_order(table.frame[name], lambda row: f"{table.place(row)} of {source}", **options)
