"""Parquet files."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pyfcstops.data._files._bytes import check_size, damaged
from pyfcstops.data._files._table import Request, Table
from pyfcstops.errors import PyfcstopsError, _require


def read_parquet(data: bytes, request: Request) -> Table:
    """Read a Parquet file; a named or dated pandas index becomes a column."""
    request.allow_only("a Parquet file")
    arrow = _require("pyarrow", "files", "Reading Parquet")
    try:
        frame = _load(arrow, data, request.source).to_pandas(date_as_object=False)
    except PyfcstopsError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(request.source, "a Parquet file", error) from error
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if names:
        frame = frame.reset_index(names)
    elif frame.index.name is None and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(allow_duplicates=True)
    return Table(frame.reset_index(drop=True).rename(columns=str))


def _load(arrow: Any, data: bytes, source: str) -> Any:
    """The Arrow table. Text is measured while still a dictionary, where one long value can fill every row."""
    parquet = _require("pyarrow.parquet", "files", "Reading Parquet")
    compute = _require("pyarrow.compute", "files", "Reading Parquet")
    file = parquet.ParquetFile(arrow.BufferReader(data))
    groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    size = 8 * sum(chunk.num_values for chunk in chunks)
    check_size(max(size, sum(chunk.total_uncompressed_size for chunk in chunks)), source)
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    table = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=sorted(texts)).read()
    for column in table.columns:
        for chunk in column.chunks:
            if arrow.types.is_dictionary(chunk.type):
                size += compute.sum(compute.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    check_size(size, source)
    for at, field in enumerate(file.schema_arrow):
        if arrow.types.is_decimal(field.type):  # through text, which gives the nearest float
            table = table.set_column(at, field.name, table[at].cast(arrow.string()).cast(arrow.float64()))
        elif table[at].type != field.type:
            table = table.set_column(at, field, table[at].cast(field.type))
    return table
