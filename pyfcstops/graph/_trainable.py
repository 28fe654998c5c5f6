"""What operators and learners have in common."""

from __future__ import annotations

import copy
import inspect
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pyfcstops.errors import InputTypeError, NotTrainedError, _listing, _warn
from pyfcstops.graph._params import Configured
from pyfcstops.graph._traits import NEUTRAL, Traits

if TYPE_CHECKING:
    from pyfcstops.graph._graph import Graph

T = TypeVar("T", bound="Trainable")
Failure = tuple[
    str, str, str, str
]  #: where a fallback took over: the series, the learner, the stage and the error


class Trainable(Configured):
    """A step that can be chained with ``>>``. Training leaves a private copy of it, which does the predicting."""

    # Not annotated, since an annotation would make them arguments of the constructor.
    _trained = None  # type: Any  # the copy that training left
    _state = None  # type: Any  # on that copy, what was learned

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if inspect.isfunction(vars(cls).get("lookback")):
            raise InputTypeError(f"{cls.__name__}.lookback must be a number or a property. Add @property.")

    @property
    def state(self) -> Any:
        """What training learned, as a dict; None before."""
        return (self._trained or self)._state

    @property
    def is_trained(self) -> bool:
        return self._trained is not None

    def _traits(self) -> Traits:
        """Override it to change some. It runs before training, and again on the trained copy."""
        return NEUTRAL

    def _failures(self) -> Iterator[Failure]:
        return iter(())

    def _require_trained(self) -> Self:
        if self._trained is None:
            raise NotTrainedError(f"{self.id} is not trained. Call train first.")
        return self._trained

    def __rshift__(self, other: Any) -> Graph:
        from pyfcstops.graph._graph import as_graph

        return as_graph(self) >> other

    def __rrshift__(self, other: Any) -> Graph:
        from pyfcstops.graph._graph import as_graph

        return as_graph(other) >> self

    def __repr__(self) -> str:
        return f"<{self._source()}, {'trained' if self.is_trained else 'not trained'}>"


def warn_of_failures(owner: str, now: Iterable[Failure], known: Iterable[Failure] = ()) -> None:
    if failed := list(Counter(now) - Counter(known)):
        _warn(
            f"{owner}: the fallback took over for {_listing(row[0] for row in failed)}. "
            f"learner.failures lists each error; the first is: {failed[0][3]}"
        )


def untrained(step: T) -> T:
    """An independent copy without what was learned."""
    shallow = copy.copy(step)
    shallow._trained = None
    return shallow.clone()
