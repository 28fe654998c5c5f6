"""Running independent jobs through joblib, with a progress bar once they take long."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from importlib import import_module
from typing import Any

from pyfcstops.errors import InputError
from pyfcstops.stats._checks import as_count
from pyfcstops.stats._threads import single_threaded

_SECONDS_BEFORE_PROGRESS = 2.0
_BATCHES_PER_WORKER = 15  # smaller batches cost more to send than they save in idle time at the end
#: Context variables whose values follow a job into its worker, as (module, name).
CARRIED: list[tuple[str, str]] = []
_inside_job: ContextVar[bool] = ContextVar("inside_job", default=False)


def run_jobs(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> list[Any]:
    """``[work(job) for job in jobs]``, in `n_jobs` workers; None follows ``joblib.parallel_config``.

    Workers use one thread each, and their warnings are raised again here. `progress` None shows a bar
    on a terminal or in a notebook, after two seconds.
    """
    if n_jobs is not None and as_count(n_jobs, "n_jobs", -1024) == 0:
        raise InputError("`n_jobs` cannot be 0. Use 1 for no workers, or -1 for one per core.")
    results: Iterable[Any]
    if len(jobs) < 2 or _workers(n_jobs) == 1:
        results = (copy_context().run(_inline, work, job) for job in jobs)
    else:
        results = _in_workers(work, jobs, n_jobs)
    return list(with_progress(results, len(jobs), progress, label))


def _workers(n_jobs: int | None) -> int:
    if n_jobs == 1 or (n_jobs is None and (_inside_job.get() or "joblib" not in sys.modules)):
        return 1
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))


def _inline(work: Callable[[Any], Any], job: Any) -> Any:
    _inside_job.set(True)
    return work(job)


def _in_workers(work: Callable[[Any], Any], jobs: Sequence[Any], n_jobs: int | None) -> Iterator[Any]:
    from joblib import Parallel, delayed

    carried = {home: getattr(import_module(home[0]), home[1]).get() for home in CARRIED}
    calls = (delayed(_in_worker)(work, job, os.getpid(), carried) for job in jobs)
    # joblib's own batches grow to seconds of work, and leave a worker idle for as long at the end.
    batch = max(len(jobs) // (_BATCHES_PER_WORKER * _workers(n_jobs)), 1)
    for result, raised in Parallel(n_jobs, return_as="generator", batch_size=batch, max_nbytes=None)(calls):
        for message, category in raised:
            warnings.warn(message, category, stacklevel=2)
        yield result


def _in_worker(
    work: Callable[[Any], Any], job: Any, caller: int, carried: dict[tuple[str, str], Any]
) -> tuple[Any, list[tuple[str, type[Warning]]]]:
    def run() -> Any:
        for (module, name), value in carried.items():
            getattr(import_module(module), name).set(value)
        with single_threaded():
            return _inline(work, job)

    if os.getpid() == caller:  # a thread: its warnings reach the caller anyway
        return copy_context().run(run), []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("default")
        result = copy_context().run(run)
    return result, [(str(warning.message), warning.category) for warning in raised]


def with_progress(items: Iterable[Any], total: int | None, show: bool | None, label: str) -> Iterator[Any]:
    """The items, with a bar on stderr. Unless `show` says otherwise, only for long work that someone watches."""
    watched = not _inside_job.get() and ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()))
    if not (watched if show is None else show):
        yield from items
        return
    started, shown = time.monotonic(), False
    for done, item in enumerate(items, 1):
        yield item
        elapsed = time.monotonic() - started
        if shown := show or elapsed > _SECONDS_BEFORE_PROGRESS:
            bar = f"{done}"
            if total:
                bar = f"[{'#' * (30 * done // total):<30}] {done}/{total}, {elapsed * (total / done - 1):.0f} s left"
            print(f"\r{label} {bar} ", end="", file=sys.stderr, flush=True)
    if shown:
        print(file=sys.stderr)
