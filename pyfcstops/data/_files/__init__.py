"""Reading and writing users' files."""

from pyfcstops.data._files._dates import parse_dates

__all__ = ["parse_dates"]
