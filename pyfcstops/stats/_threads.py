"""Spreading GIL-free kernels over threads."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import Ints, as_count

_LEAST_WORK_PER_THREAD = 250_000
_chosen: int | None = None
_serial: ContextVar[bool] = ContextVar("serial", default=False)


def set_num_threads(n: int | None) -> None:
    """Set how many threads the operators use. The count never changes a result.

    Parameters
    ----------
    n : int or None
        None restores the default: ``PYFCSTOPS_NUM_THREADS``, else ``OMP_NUM_THREADS``, else all cores.

    Examples
    --------
    >>> set_num_threads(1)
    >>> get_num_threads()
    1
    >>> set_num_threads(None)
    """
    global _chosen
    _chosen = None if n is None else as_count(n, "n", 1, 1024)


def get_num_threads() -> int:
    """The number of threads that an operator called from here would use."""
    if _serial.get():
        return 1
    if _chosen is not None:
        return _chosen
    if text := os.environ.get("PYFCSTOPS_NUM_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"PYFCSTOPS_NUM_THREADS must be a positive whole number, not {text!r}.")
        return int(text)
    if (text := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return max(int(text), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded() -> Iterator[None]:
    """For code that already runs in one of several workers."""
    token = _serial.set(True)
    try:
        yield
    finally:
        _serial.reset(token)


def in_parts(work: Callable[[int, int], object], offsets: Ints) -> None:
    """Call ``work(lo, hi)`` on consecutive groups of the items that `offsets` delimit, in parallel.

    The threads end with the call, so there is no pool to inherit across a fork or to share between callers.
    """
    count, total = len(offsets) - 1, int(offsets[-1])
    parts = min(total // _LEAST_WORK_PER_THREAD, count)
    if parts < 2 or (parts := min(parts, get_num_threads())) < 2:
        work(0, count)
        return
    cuts = [0, *np.searchsorted(offsets, np.arange(1, parts) * total // parts).tolist(), count]
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(work, cuts[:-1], cuts[1:]))


def in_threads(work: Callable[[Any], Any], items: Sequence[Any], num_cores: int | None) -> list[Any]:
    """``[work(item) for item in items]`` for work that releases the GIL; None takes `get_num_threads`."""
    threads = get_num_threads() if num_cores is None else as_count(num_cores, "num_cores", 1, 1024)
    if min(threads, len(items)) < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
