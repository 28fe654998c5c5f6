"""Runs R through rpy2. It shares no code with pyfcstops, so that it can judge it."""

from __future__ import annotations

import functools
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np


@functools.cache
def _robjects() -> Any:
    # R's library path would make the Python processes that tests start load the system's libpython.
    before = os.environ.get("LD_LIBRARY_PATH", "")
    import rpy2.robjects

    os.environ["LD_LIBRARY_PATH"] = before
    rpy2.robjects.r["source"](str(Path(__file__).with_name("helpers.R")))
    return rpy2.robjects


@functools.cache
def unavailable(*packages: str) -> str | None:
    """Why R cannot be used with these packages, or None if it can."""
    if not shutil.which("R"):
        return "R is not installed"
    try:
        installed = _robjects().r["is_installed"]
    except Exception as error:  # an rpy2 built for another R fails with other errors than ImportError
        return f"rpy2 does not load: {error}"
    absent = [package for package in packages if not installed(package)[0]]
    return f"the R package {', '.join(absent)} is not installed" if absent else None


def run(code: str, packages: tuple[str, ...] = ("forecast",), **variables: Any) -> dict[str, list[Any]]:
    """Evaluate R code with the variables bound, and return its result as named columns.

    A list, data frame, matrix, task or prediction gives its columns; a vector gives ``value``.
    Missing values are None.
    """
    ro = _robjects()
    bound = ro.ListVector({name: _to_r(value) for name, value in variables.items()})
    table = ro.r["run_case"](code, ro.StrVector(packages), bound)
    columns = {}
    for name, column in zip(table.names, table, strict=True):
        missing = ro.r["is.na"](column)
        columns[name] = [None if gap else value for value, gap in zip(column, missing, strict=True)]
    return columns


def _to_r(value: Any) -> Any:
    ro = _robjects()
    if value is None:
        return ro.NULL
    array = np.asarray(value)
    flat = array.ravel(order="F").tolist()
    if array.dtype.kind in "bU":
        return ro.BoolVector(flat) if array.dtype.kind == "b" else ro.StrVector(flat)
    vector = ro.r["nan_to_na"](ro.FloatVector(flat))
    return ro.r["matrix"](vector, nrow=len(array)) if array.ndim == 2 else vector
