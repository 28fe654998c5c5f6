"""Reading and writing users' files."""

from pyfcstops.data._files._bytes import MAX_UNPACKED_BYTES
from pyfcstops.data._files._dates import parse_dates
from pyfcstops.data._files._read import read_table
from pyfcstops.data._files._roles import read_newdata, read_task
from pyfcstops.data._files._table import Table
from pyfcstops.data._files._write import atomic_path, write_table

__all__ = [
    "MAX_UNPACKED_BYTES",
    "Table",
    "atomic_path",
    "parse_dates",
    "read_newdata",
    "read_table",
    "read_task",
    "write_table",
]
