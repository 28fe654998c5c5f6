"""Between R and Python: translate code and objects, and check that the numbers agree."""

from pyfcstops.r._to_r import to_r

__all__ = ["to_r"]
