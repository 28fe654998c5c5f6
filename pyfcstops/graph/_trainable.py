"""What operators and learners have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

from pyfcstops.errors import NotTrainedError
from pyfcstops.graph._params import Configured

if TYPE_CHECKING:
    from pyfcstops.graph._graph import Graph


class Trainable(Configured):
    """A step that can be chained with ``>>``. Training leaves a private copy of it, which does the predicting."""

    # Not annotated, since an annotation would make them arguments of the constructor.
    _trained = None  # type: Any  # the copy that training left
    _state = None  # type: Any  # on that copy, what was learned

    @property
    def state(self) -> Any:
        """What training learned, as a dict; None before."""
        return (self._trained or self)._state

    @property
    def is_trained(self) -> bool:
        return self._trained is not None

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
