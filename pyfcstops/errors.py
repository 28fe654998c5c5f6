"""The exceptions and the warning that pyfcstops raises."""

from __future__ import annotations

import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType

__all__ = [
    "CheckError",
    "FitError",
    "InputError",
    "InputTypeError",
    "MissingExtraError",
    "NotTrainedError",
    "PyfcstopsError",
    "PyfcstopsWarning",
]


class PyfcstopsError(Exception):
    """Base of every pyfcstops exception."""


class InputError(PyfcstopsError, ValueError):
    """Data, a name or a parameter has a value that cannot be used."""


class InputTypeError(PyfcstopsError, TypeError):
    """An argument has the wrong type."""


class NotTrainedError(InputError):
    """An operator, graph or learner was used before it was trained."""


class FitError(InputError):
    """A model cannot be estimated from the data."""


class CheckError(InputError, AssertionError):
    """An operator breaks its contract."""


class MissingExtraError(PyfcstopsError, ImportError):
    """An optional dependency is not installed, or does not load."""


class PyfcstopsWarning(UserWarning):
    """The result is usable, but may not be what was meant."""


def _warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PyfcstopsWarning, stacklevel=level)


def _listing(names: Iterable[object], most: int = 8) -> str:
    """Quoted names for a message, cut short after `most`."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def _unknown(kind: str, name: object, known: Iterable[object], where: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    options = [str(option) for option in known]
    text = str(name)[:200]
    folded = {option.lower(): option for option in options}
    near = [folded[hit] for hit in difflib.get_close_matches(text.lower(), folded, n=1)]
    near = [option for option in options if option.endswith(f".{text}")][:1] or near
    if near:
        hint = f"Did you mean {near[0]!r}?"
    else:
        hint = f"Choose from {_listing(options, 20)}." if options else "There are none."
    return InputError(f"Unknown {kind} {text!r}{f' {where}' if where else ''}. {hint}")


def _require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed ({error}). "
            f'In a clone of pyfcstops, run: pip install ".[{extra}]"'
        ) from error
