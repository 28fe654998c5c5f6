"""A column of a task: values that are shared between tasks and never changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._rows import Rows, ranges
from pyfcstops.errors import InputError, InputTypeError

Values = Any  # a numpy array, a Categorical or a DatetimeArray
FEATURE_TYPES = ("logical", "integer", "numeric", "factor", "ordered", "POSIXct")
_BLOCK = 65_536


@dataclass(frozen=True, eq=False)
class Column:
    """Values for some rows of a grid. A lag is its source's values with other `starts`, so it costs nothing."""

    values: Values
    rows: Rows | None = None  #: the rows that have values; None for all of the grid, in order
    starts: np.ndarray | None = None  #: where in `values` each run of `rows` starts; None if back to back
    recipe: Callable[[Rows], Values] | None = None  #: computes other rows, when an operator needs history
    whole: bool = False  #: whole numbers, held as floats because some are missing

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"recipe": None}

    @property
    def type(self) -> str:
        """The type under its R name."""
        if isinstance(self.values, pd.Categorical):
            return "ordered" if self.values.ordered else "factor"
        if self.whole:
            return "integer"
        return {"b": "logical", "f": "numeric", "M": "POSIXct"}.get(self.values.dtype.kind, "integer")

    def read(self, rows: Rows, *, copy: bool = False) -> Values:
        """The values at these rows; missing where there are none. Unless `copy`, do not write to them."""
        if self.rows is None:
            starts = rows.begin
        else:
            starts = self.rows.offsets[:-1] if self.starts is None else self.starts
            if rows is not self.rows and len(rows):
                run = np.searchsorted(self.rows.begin, rows.begin, side="right") - 1
                if run[0] < 0 or (rows.end > self.rows.end[run]).any():
                    return self._read_beyond(rows, self.rows)
                starts = starts[run] + rows.begin - self.rows.begin[run]
        if not len(rows):
            return self.values[:0].copy()
        if len(starts) == 1 or (
            starts[-1] - starts[0] == rows.offsets[-2] and (starts - starts[0] == rows.offsets[:-1]).all()
        ):
            values = self.values[starts[0] : starts[0] + len(rows)]
            return values.copy() if copy else values
        return _gather(self.values, starts, rows)

    def _read_beyond(self, rows: Rows, known: Rows) -> Values:
        if self.recipe is not None:
            return self.recipe(rows)
        common = rows & known
        index = np.full(len(rows), -1)
        index[ranges(common.index_in(rows), common.sizes)] = np.arange(len(common))
        return take_or_missing(self.read(common), index)


def _gather(values: Values, starts: np.ndarray, rows: Rows) -> Values:
    sizes = rows.sizes
    if len(rows) == len(starts):
        return values.take(starts)
    if len(rows) < _BLOCK or not isinstance(values, np.ndarray):
        return values.take(ranges(starts, sizes))
    if sizes.min() == sizes.max():  # whole runs are copied at once, without an index per value
        return np.lib.stride_tricks.sliding_window_view(values, sizes[0])[starts].reshape(-1)
    out = np.empty(len(rows), values.dtype)
    cuts = np.unique(np.append(np.searchsorted(rows.offsets, np.arange(0, len(rows), _BLOCK)), len(sizes)))
    for lo, hi in pairwise(cuts):
        index = ranges(starts[lo:hi], sizes[lo:hi])
        values.take(index, out=out[rows.offsets[lo] : rows.offsets[hi]], mode="clip")
    return out


def take_or_missing(values: Values, index: np.ndarray) -> Values:
    """`values` at `index`, with a missing value for -1. Whole numbers become floats to hold one."""
    if not (index < 0).any():
        return values[index]
    if isinstance(values, np.ndarray) and values.dtype.kind != "f":
        values = values.astype(np.float64)
    if isinstance(values, np.ndarray):
        return pd.api.extensions.take(values, index, allow_fill=True)
    return values.take(index, allow_fill=True)


def concatenate(first: Values, second: Values, name: str) -> Values:
    """Factors or dates one after another; levels that only `second` has come last."""
    if isinstance(first, pd.Categorical):
        later = pd.Categorical(second)
        added = later.categories.difference(first.categories)
        levels = first.categories.append(added) if len(added) else first.categories
        codes = np.append(levels.get_indexer(later.categories), -1)[later.codes]
        return pd.Categorical.from_codes(np.concatenate([first.codes, codes]), levels, ordered=first.ordered)
    if first.dtype.kind != second.dtype.kind:
        raise InputTypeError(f"Column {name!r} is of type {second.dtype}, but was {first.dtype} in training.")
    return pd.concat([pd.Series(first), pd.Series(second).astype(first.dtype)]).array


def as_values(data: Any, name: str) -> Values:
    """A private copy in one of the stored forms. Text becomes a factor with sorted levels."""
    if np.ndim(data) != 1:
        raise InputError(f"Column {name!r} must have one value a row, but has shape {np.shape(data)}.")
    if isinstance(data, np.ndarray) and data.dtype.kind in "biuf":
        return data.astype(_stored_type(data.dtype))
    column: Any = pd.Series(data, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.copy()
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind not in "biuf":
        column = _from_arrow(column)
    if column.dtype == object:
        column = _from_objects(column, name)
    kind = column.dtype.kind
    if kind == "M":
        return _in_microseconds(column.array)
    if kind in "biuf":
        dtype = _stored_type(
            np.dtype(getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype)))
        )
        if isinstance(column.dtype, np.dtype) or not column.isna().any():
            return np.asarray(column).astype(dtype)  # np.array(column) shares memory on pandas 2.2
        return column.to_numpy(np.float64, copy=True, na_value=np.nan)
    if kind in "OU":
        codes, levels = pd.factorize(column, sort=True)
        return pd.Categorical.from_codes(codes, pd.Index(levels.tolist()))
    raise InputTypeError(
        f"Column {name!r} has the type {column.dtype}. Convert it to numbers, text or dates."
    )


def is_whole_with_gaps(data: Any) -> bool:
    """Whether the column has pandas' type for whole numbers that may be missing, and some are."""
    dtype: Any = getattr(data, "dtype", None)
    return (
        isinstance(dtype, pd.api.extensions.ExtensionDtype) and dtype.kind in "iu" and bool(data.isna().any())
    )


def categorical_names(columns: Any) -> frozenset[str]:
    """Of a DataFrame or dict, the columns that are factors as they stand, and not text."""
    dtypes = {name: getattr(values, "dtype", None) for name, values in columns.items()}
    return frozenset(str(name) for name, dtype in dtypes.items() if isinstance(dtype, pd.CategoricalDtype))


def as_result(values: Any, name: str) -> Values:
    """What an operator's hook has made, in a stored form. Unlike `as_values`, it copies only to convert."""
    is_plain = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf"
    return values if is_plain or isinstance(values, Column) else as_values(values, name)


def _in_microseconds(times: Any) -> Values:
    """A copy in one unit for all tasks, unless that would lose nanoseconds."""
    if times.unit == "ns":
        ticks = times.view("i8")
        whole = ticks // 1000
        if (uneven := whole * 1000 != ticks).any():
            return times.copy() if (uneven & ~times.isna()).any() else times.as_unit("us")
        if times.tz is None:
            return pd.DatetimeIndex(whole.view("M8[us]"), copy=False).array
    return times.copy() if times.unit == "us" else times.as_unit("us")


def _stored_type(dtype: np.dtype) -> np.dtype:
    return np.dtype(np.float32) if dtype == np.float16 else dtype.newbyteorder("=")


def _from_arrow(column: pd.Series) -> pd.Series:
    import pyarrow

    plain = pyarrow.array(column).to_pandas(date_as_object=False)
    return plain.astype(object) if isinstance(plain.dtype, pd.CategoricalDtype) else plain


def _from_objects(column: pd.Series, name: str) -> pd.Series:
    found = pd.api.types.infer_dtype(column, skipna=True)
    if found == "string":
        return column
    if found in ("date", "datetime", "datetime64"):
        zones = {getattr(value, "tzinfo", None) for value in column.dropna()}
        return pd.to_datetime(column, utc=len(zones) > 1 and None not in zones)
    if found in ("integer", "boolean"):
        return column.astype("Int64" if found == "integer" else "boolean")
    if found in ("floating", "mixed-integer-float", "decimal", "empty"):
        return column.where(column.notna(), np.nan).astype(np.float64)
    raise InputTypeError(f"Column {name!r} holds {found} values. Make them all numbers, text or dates.")
