"""R's .rds and .RData files that hold a data frame, data.table, tsibble, ts or mts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pyfcstops.data._files._bytes import damaged
from pyfcstops.data._files._r_vectors import RValue, months_to_dates, parse_r, to_column
from pyfcstops.data._files._table import Request, Table, check_distinct
from pyfcstops.errors import InputError, PyfcstopsError, _listing

_CALENDAR = {1: "year", 4: "quarter", 12: "month"}
_KINDS = "data frame, data.table, tsibble, ts or mts"


def read_r_data(data: bytes, request: Request) -> Table:
    """Read the table of an .rds file, or one of the tables of an .RData file."""
    several = data.startswith(b"RD")
    request.allow_only("an R data file", "encoding", *(["sheet"] if several else []))
    try:
        value = parse_r(data, request.encoding, request.source)
        if several:
            value = _choose(value.pairs(), request)
        if not _is_table(value):
            found = (value.labels("class") or ["list" if value.kind == "VEC" else "plain vector"])[0]
            raise InputError(
                f"{request.source} holds a {found}, not a {_KINDS}. Convert it in R, as with as.data.frame()."
            )
        return (
            _from_ts(value, request.source)
            if "tsp" in value.attributes
            else _from_frame(value, request.source)
        )
    except PyfcstopsError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(
            f"{request.source} has text that is not {error.encoding}. "
            'Pass the encoding of the R session that saved it, as in encoding="cp1252".'
        ) from error
    except Exception as error:  # rdata meets damage with asserts and with whatever numpy raises
        raise damaged(request.source, "an R data file of plain data", error) from error


def _is_table(value: RValue) -> bool:
    return "data.frame" in value.labels("class") or "tsp" in value.attributes


def _choose(objects: dict[str, RValue], request: Request) -> RValue:
    if request.sheet is not None:
        return objects[request.pick("object", list(objects))]
    tables = [name for name, value in objects.items() if _is_table(value)]
    if len(tables) > 1:
        raise InputError(f"{request.source} holds {_listing(tables)}. Choose one, as in sheet={tables[0]!r}.")
    if not tables:
        raise InputError(f"{request.source} holds no {_KINDS}. Save one from R with saveRDS().")
    return objects[tables[0]]


def _from_frame(value: RValue, source: str) -> Table:
    items = value.items()
    check_distinct((name for name, _ in items), source)
    columns = {name: to_column(vector, f"Column {name!r} of {source}") for name, vector in items}
    rows = min(map(len, columns.values()), default=0)
    for name, vector in items:
        dim = vector.attributes.get("dim")
        if len(columns[name]) != rows or (dim and dim.floats()[0] != rows):
            raise InputError(f"Column {name!r} of {source} is a matrix. Split it into columns in R.")
    table = Table(pd.DataFrame(columns))
    if "tbl_ts" in value.labels("class"):
        table.order = value.labels("index")[0]
        table.key = tuple(name for name in value.attributes["key"].labels("names") if name != ".rows")
        if not columns.keys() >= {table.order, *table.key}:
            raise ValueError("the tsibble lacks its index or a key")
        measured = [name for name in columns if name not in (table.order, *table.key)]
        table.target = measured[0] if len(measured) == 1 else None
    return table


def _from_ts(value: RValue, source: str) -> Table:
    """Columns `time` and `value`, and `id` for several series, as in R's tasks."""
    start, _, frequency = value.attributes["tsp"].floats()
    values = to_column(value, f"The series in {source}")
    length = int(value.attributes["dim"].floats()[0]) if "dim" in value.attributes else len(values)
    if not (0 < length <= len(values) and len(values) % length == 0 and frequency > 0):
        raise ValueError("the length or frequency of the series does not fit its values")
    count, steps = len(values) // length, np.arange(length)
    first = start * frequency
    freq: str | float
    if frequency in _CALENDAR and 1000 <= start < 3000 and abs(first - round(first)) < 1e-3:
        time, freq = months_to_dates((round(first) + steps) * 12 / frequency), _CALENDAR[int(frequency)]
    else:
        time = pd.Series(steps + (int(start) if frequency == 1 and start.is_integer() else 1))
        freq = int(frequency) if frequency.is_integer() else float(frequency)
    frame = pd.DataFrame({"time": np.tile(time, count), "value": values})
    if count == 1:
        return Table(frame, "value", "time", (), freq)
    dimnames = value.attributes.get("dimnames")
    names = RValue(dimnames.node.value[1], value.encoding).texts() if dimnames else []
    ids = [str(name) for name in names] or [f"Series {at + 1}" for at in range(count)]
    check_distinct(ids, source)
    frame.insert(0, "id", np.repeat(ids, length))
    return Table(frame, "value", "time", ("id",), freq)
