"""The one way that kernels are compiled.

Importing this module imports numba, so modules that use it are themselves imported on first use.
"""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _fingerprint() -> int:
    """A checksum of all kernels. Numba would miss an upgrade that changed only a file that a kernel calls into."""
    package = Path(__file__).parents[1]
    paths = sorted(path for folder in ("models", "stats") for path in (package / folder).rglob("*.py"))
    sources = (path.read_bytes() for path in paths)
    return zlib.crc32(b"".join(source for source in sources if b"_jit import" in source))


def kernel(function: Function, **options: Any) -> Function:
    """Compile on the first call, release the GIL, and cache the machine code on disk."""
    function.__qualname__ += f"_{_fingerprint():x}"  # part of the name of the cache file
    # No kernel is passed as an argument, so none needs the C wrapper that would be compiled for that.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder that numba may write to, as in a read-only container
        return cast(Function, numba.njit(**options)(function))


def nonallocating_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so need not count references to those it gets.

    Counting is atomic, and dominates a small function that is called often with a tuple of arrays. The option
    that turns it off is private to numba, so it is used only where it exists.
    """
    return kernel(function, _nrt=False) if hasattr(cpu_target.options, "_nrt") else kernel(function)
