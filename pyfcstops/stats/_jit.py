"""The one way that kernels are compiled.

Importing this module imports numba, so modules that use it are themselves imported on first use.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile on the first call, release the GIL, and cache the machine code on disk."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder that numba may write to, as in a read-only container
        return cast(Function, numba.njit(**options)(function))
