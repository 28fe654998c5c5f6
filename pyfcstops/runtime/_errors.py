"""The two ways in which a run stops, each with the line of the R script."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import numpy as np

from pyfcstops.errors import InputError, PyfcstopsError

#: The variable of a ported module that leads from its lines to the script's. In ``"8:3 11-14:5"``, a statement on
#: line 8 comes from line 3, and those on 11 to 14 from 5 to 8.
LINES = "R_LINES"


def r_line(table: str, python_line: int) -> int | None:
    line = None
    for entry in table.split():
        span, _, origin = entry.partition(":")
        first, _, last = span.partition("-")
        if int(first) <= python_line:
            line = int(origin) + min(python_line, int(last or first)) - int(first)
    return line


def ported_frames() -> Iterator[FrameType]:
    """Those of the ported code that is running, the innermost first."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if isinstance(frame.f_globals.get(LINES), str):
            yield frame
        frame = frame.f_back


def where() -> str:
    """The start of a message, as in ``R line 3:``; nothing outside a ported script."""
    lines = (r_line(frame.f_globals[LINES], frame.f_lineno) for frame in ported_frames())
    return next((f"R line {line}: " for line in lines if line), "")


class RError(InputError):
    """R stops here too. ``tryCatch`` catches it."""

    def __init__(self, message: str) -> None:
        self.message = message
        super().__init__(where() + message)


class Unsupported(PyfcstopsError, NotImplementedError):
    """R may have an answer, but the runtime cannot be sure to give it. ``tryCatch`` lets it pass."""

    def __init__(self, message: str) -> None:
        super().__init__(where() + message)


@contextmanager
def running(name: str) -> Iterator[None]:
    """Arithmetic is silent as in R, and whatever goes wrong is one of the two errors."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (RError, Unsupported):
        raise
    except InputError as error:
        raise RError(f"{name}: {error}") from error
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
        raise Unsupported(f"{name} cannot take these values as R does ({error}).") from error
