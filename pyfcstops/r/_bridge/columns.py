"""Columns on their way to R and back."""

from __future__ import annotations

import re
from datetime import timedelta, timezone, tzinfo
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._files._r_vectors import RValue
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError

_LARGEST_INTEGER = 2**31 - 1
_LARGEST_EXACT = 2**53
_PLAIN_TYPE = re.compile(r"(u?int|float)\d+|bool|datetime64\[\w+\]")
_FIXED_ZONE = re.compile(r"<([+-])(\d\d)(\d\d)>.*")


class LiveValue(RValue):
    """What ``exported`` in values.R gives, in the shape that the reader of R's files works on."""

    def __init__(self, exported: dict[str, Any]) -> None:
        self._kind, self.node = exported["kind"][0], SimpleNamespace(value=exported["values"])
        self.attributes = {name: LiveValue(value) for name, value in (exported["attributes"] or {}).items()}

    @property
    def kind(self) -> str:
        return str(self._kind)

    def items(self) -> list[tuple[str, RValue]]:
        return list(zip(self.labels("names"), map(LiveValue, self.node.value), strict=True))

    def texts(self) -> list[str | None]:
        return list(self.node.value) if self.kind == "STR" else []


def typed_column(task: TaskFcst, name: str) -> Any:
    """A column's values. Whole numbers with gaps, which a task holds as floats, become integers again."""
    values = task.panel.column(name)
    is_whole = values.dtype.kind == "f" and task.feature_types.get(name) == "integer"
    return pd.array(values, dtype="Int64") if is_whole else values


def for_r(values: Any, name: str) -> dict[str, Any]:
    """A column as ``imported_column`` in values.R takes it, with the `type` that `restored` needs."""
    column = pd.Series(values)
    if column.dtype.kind == "M":
        return _times_for_r(column, name)
    if column.dtype.kind in "biuf":
        kind = {"b": "logical", "f": "numeric"}.get(column.dtype.kind, "integer")
        largest = max(-int(column.min()), int(column.max())) if kind == "integer" and column.count() else 0
        if largest > _LARGEST_EXACT:
            raise InputError(
                f"Column {name!r} has whole numbers too large for R to hold. Convert them to text."
            )
        kind = "numeric" if largest > _LARGEST_INTEGER else kind
        return {
            "kind": kind,
            "values": column.to_numpy(np.float64, na_value=np.nan),
            "type": str(column.dtype),
        }
    factor = pd.Categorical(column)
    is_text = not isinstance(column.dtype, pd.CategoricalDtype)
    return {
        "kind": "character" if is_text else "ordered" if factor.ordered else "factor",
        "values": np.where(factor.codes < 0, np.nan, factor.codes + 1.0),
        "levels": [str(level) for level in factor.categories],
        "type": str(factor.categories.dtype),
    }


def _times_for_r(column: pd.Series, name: str) -> dict[str, Any]:
    times = pd.DatetimeIndex(column)
    if (times.dropna().nanosecond != 0).any():
        raise InputError(f"Column {name!r} has nanoseconds, which R cannot hold. Round it to microseconds.")
    seconds = np.where(times.isna(), np.nan, times.as_unit("us").to_numpy("M8[us]").view(np.int64) / 1e6)
    if times.tz is not None:
        return {"kind": "POSIXct", "values": seconds, "zone": _zone_name(times.tz, name), "type": "zoned"}
    if times.dropna().is_normalized:
        return {"kind": "Date", "values": seconds / 86400, "type": "naive"}
    return {"kind": "POSIXct", "values": seconds, "zone": "UTC", "type": "naive"}


def _zone_name(zone: tzinfo, column: str) -> str:
    file = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]  # dateutil keeps no other name
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None) or file:
        return str(name)
    if (offset := zone.utcoffset(None)) is None:
        raise InputError(f"The time zone of {column!r} has no name. Give it one with .dt.tz_convert().")
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    sign, posix_sign = "+-" if offset > timedelta() else "-+"
    return f"<{sign}{hours:02}{minutes:02}>{posix_sign}{hours:02}:{minutes:02}" if offset else "UTC"


def restored(column: pd.Series, vector: RValue, type_: str | None) -> pd.Series:
    """The column with the pandas type that it left with, if its values still fit that type."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        if fixed := _FIXED_ZONE.fullmatch("".join(vector.labels("tzone")[:1])):
            offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3]))
            return column.dt.tz_convert(timezone(offset if fixed[1] == "+" else -offset))
        return column.dt.tz_localize(None) if type_ == "naive" else column
    try:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.cat.set_categories(_levels(column.cat.categories, type_), rename=True)
        if type_ is None or not _PLAIN_TYPE.fullmatch(type_):
            return column
        converted = column.astype(np.dtype(type_))
    except (TypeError, ValueError):
        return column
    return converted if converted.astype(column.dtype).equals(column) else column


def _levels(labels: pd.Index, type_: str | None) -> pd.Index:
    if type_ is None or not (type_ == "object" or _PLAIN_TYPE.fullmatch(type_)):
        return labels
    levels = pd.Index(labels == "True") if type_ == "bool" else labels.astype(type_)
    return levels if list(map(str, levels)) == list(labels) else labels
