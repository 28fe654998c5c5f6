"""Calling the packaged R functions with plain values.

Only rpy2's low-level interface is used, so its converters are neither consulted nor changed.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyfcstops.errors import InputError, InputTypeError, MissingExtraError
from pyfcstops.r._doctor import check_r, check_rpy2

_STARTING = threading.Lock()
_NEEDS_R = "This needs R through rpy2, but"
_SEE_DOCTOR = "`pyfcstops doctor` gives a full report."


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """With R's library path, a Python worker started later could load the system's libpython and fail."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if before is None else {"LD_LIBRARY_PATH": before})


@functools.cache
def _start() -> tuple[Any, Any]:
    """rpy2's interface, and the R environment with our functions."""
    if sys.modules.get("rpy2.rinterface") is None:  # a broken rpy2 can crash, so another process tries first
        r = check_r()
        if (found := r if r.status != "ok" else check_rpy2(r)).status != "ok":
            raise MissingExtraError(f"{_NEEDS_R} {found.name} {found.detail}.\n{found.remedy}\n{_SEE_DOCTOR}")
    try:
        from rpy2 import rinterface

        if not rinterface.embedded.isinitialized():
            with _library_path_kept(), warnings.catch_warnings():
                # A worker inherits the variables that R set in its parent.
                warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
                rinterface.initr()
    except Exception as error:  # an rpy2 built for another R fails with other errors than ImportError
        raise MissingExtraError(f"{_NEEDS_R} rpy2 does not start: {error}.\n{_SEE_DOCTOR}") from error
    base = rinterface.baseenv
    with rinterface.openrlib.rlock:
        # Below the stats namespace, so that nothing in the user's workspace can mask a function.
        scope = base["new.env"](parent=base["asNamespace"]("stats"))
        for script in sorted(Path(__file__).with_name("scripts").glob("*.R")):
            base["eval"](base["parse"](text=script.read_text(encoding="ascii")), scope)
    return rinterface, scope


def _started() -> tuple[Any, Any]:
    with _STARTING:
        return _start()


def is_r_object(value: Any) -> bool:
    rinterface = sys.modules.get("rpy2.rinterface")
    return rinterface is not None and isinstance(value, rinterface.Sexp)


def call(function: str, *arguments: Any) -> Any:
    """The result of one of our R functions. Named lists become dicts, text lists, and numbers arrays."""
    rinterface, _ = _started()
    with rinterface.openrlib.rlock:
        return _from_sexp(rinterface, _called(function, arguments))


def call_for_object(function: str, *arguments: Any) -> Any:
    """The same, but the result stays in R."""
    rinterface, _ = _started()
    with rinterface.openrlib.rlock:
        result = _called(function, arguments)
        # rpy2 gives its default converter only to the thread that first imports robjects.
        if "rpy2.robjects" not in sys.modules and threading.current_thread() is not threading.main_thread():
            return result
        from rpy2 import robjects

        with robjects.conversion.localconverter(robjects.default_converter):
            return robjects.default_converter.rpy2py(result)


def _called(function: str, arguments: tuple[Any, ...]) -> Any:
    rinterface, scope = _start()
    values = rinterface.ListSexpVector([_to_sexp(rinterface, value) for value in arguments])
    failure, result = scope["guarded"](scope[function], values)
    if len(failure):
        raise InputError(failure[0])
    return result


def _to_sexp(rinterface: Any, value: Any) -> Any:
    """A list of scalars of one kind becomes a vector, and every number a double."""
    if value is None:
        return rinterface.NULL
    if isinstance(value, rinterface.Sexp):
        return value
    if isinstance(value, np.ndarray):
        return rinterface.FloatSexpVector.from_memoryview(np.array(value, np.float64).ravel().data)
    if isinstance(value, Mapping):
        items = rinterface.ListSexpVector([_to_sexp(rinterface, item) for item in value.values()])
        return rinterface.baseenv["names<-"](items, _to_sexp(rinterface, list(map(str, value)) or None))
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values:
        return rinterface.ListSexpVector([])
    if all(isinstance(item, str) for item in values):
        if broken := [
            text for text in values if "\0" in text or text.encode(errors="replace").decode() != text
        ]:
            raise InputError(f"R cannot hold the text {broken[0]!r}. Remove its null or invalid characters.")
        return rinterface.StrSexpVector(values)
    if all(isinstance(item, bool | np.bool_) for item in values):
        return rinterface.BoolSexpVector([bool(item) for item in values])
    if all(isinstance(item, int | float | np.number) for item in values):
        return _to_sexp(rinterface, np.array(values, np.float64))
    if not isinstance(value, list | tuple):
        raise InputTypeError(
            f"R cannot be given a {type(value).__name__}. Use numbers, text or lists of them."
        )
    return rinterface.ListSexpVector([_to_sexp(rinterface, item) for item in values])


def _from_sexp(rinterface: Any, value: Any) -> Any:
    kind = rinterface.RTYPES(value.typeof).name
    if kind == "NILSXP":
        return None
    if kind == "STRSXP":
        return [text if isinstance(text, str) else None for text in value]
    if kind == "VECSXP":
        items = [_from_sexp(rinterface, item) for item in value]
        names = _from_sexp(rinterface, rinterface.baseenv["names"](value))
        return items if names is None else dict(zip(names, items, strict=True))
    numbers = rinterface.baseenv["as.double"](value)
    # Not through `memoryview()`: each call loses a reference to None, which in the end aborts Python 3.11.
    return np.array(numbers) if len(numbers) else np.empty(0)
