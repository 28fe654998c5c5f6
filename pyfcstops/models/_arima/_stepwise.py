"""Limits on the searches of `auto_arima` that hold for a block of code."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Self

from pyfcstops.stats._checks import as_count, as_number
from pyfcstops.stats._jobs import CARRIED


@dataclass(frozen=True)
class StepwiseContext:
    """Limit every `auto_arima` search inside a ``with`` block.

    A search that reaches a limit warns and returns its best model so far. The limits are soft: a fit that
    has begun is finished, and the search goes on until it has one usable model.

    Blocks nest, and an inner one keeps the outer limits that it does not set. The arguments of `auto_arima`
    override both. Each thread has its own limits, and they follow the work that `n_jobs` hands out.

    Parameters
    ----------
    max_steps : int, optional
        Models to try in one search.
    max_dur : float, optional
        Seconds for one search. The one-off compilation does not count.

    Examples
    --------
    >>> from pyfcstops.models import auto_arima
    >>> with StepwiseContext(max_dur=15):
    ...     auto_arima([112, 118, 132, 129, 121]).order
    (0, 0, 0)
    """

    max_steps: int | None = None
    max_dur: float | None = None

    def __post_init__(self) -> None:
        if self.max_steps is not None:
            as_count(self.max_steps, "max_steps", 1)
        if self.max_dur is not None and self.max_dur != float("inf"):
            as_number(self.max_dur, "max_dur", 0)

    def __enter__(self) -> Self:
        _entered.set((*_entered.get(), self))
        return self

    def __exit__(self, *exception: object) -> None:
        _entered.set(_entered.get()[:-1])


_entered: ContextVar[tuple[StepwiseContext, ...]] = ContextVar("stepwise_contexts", default=())
CARRIED.append((__name__, "_entered"))


def active_limits() -> dict[str, Any]:
    """The limits in force here, as arguments of `auto_arima`."""
    return {
        name: limit
        for context in _entered.get()
        for name, limit in vars(context).items()
        if limit is not None
    }
