"""``learner``: a learner as a step of a graph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from pyfcstops.data._context import context_of
from pyfcstops.graph._params import BorrowsParameters, Slots, param, source
from pyfcstops.graph._pipeop import Channel, PipeOp, copies_by_series, working_copies
from pyfcstops.graph._trainable import Failure, untrained
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._learner import LEARNER, Learner


class PipeOpLearner(BorrowsParameters, PipeOp):
    """A learner as an operator, which gives predictions. ``>>`` wraps learners in it by itself.

    It has the learner's id and parameters.

    Examples
    --------
    >>> from pyfcstops import lrn, po
    >>> po("learner", lrn("fcst.random_walk"), id="walk", drift=True)
    <po("learner", lrn("fcst.random_walk", drift=True), id="walk"), not trained>
    """

    key: ClassVar[str] = "learner"

    learner: Learner = param(LEARNER, doc="It is copied.", kw_only=False, fixed=True)

    def _set_up(self) -> None:
        self._values["learner"] = untrained(self.learner)
        self.id = self._default_id()

    def _default_id(self) -> str:
        return self.learner.id

    def _slots(self) -> Slots:
        return self.learner._slots()

    def _arguments(self) -> list[str]:
        return [source(self.learner), *super()._arguments()[1:]]

    def _details(self) -> list[str]:
        return self.learner._details()

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output", "prediction"),)

    @property
    def _current(self) -> Learner:
        return (self._state or {}).get("learner", self.learner)

    @property
    def learner_model(self) -> Any:
        """The trained learner; after ``fcst.splitkey``, a dict of them by series."""
        if (copies := copies_by_series(self)) is not None:
            return {label: self.learner._with_trained(op._current) for label, op in copies.items()}
        fits = [op._current for op in working_copies(self) if op.state]
        return self.learner._with_trained(fits[0]) if fits else None

    @property
    def lookback(self) -> float:
        return self._current._history_needed()

    def _traits(self) -> Traits:
        return self._current.traits

    def _failures(self) -> Iterator[Failure]:
        return (failure for op in working_copies(self) for failure in op._current._failures())

    def _train(self, inputs: list[Any]) -> list[Any]:
        self._state = {"learner": self.learner._trained_copy(inputs[0])}
        return [None]

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,), learner = inputs, self._current
        probs = learner._requested_probs(task)
        if context_of(task).probs is not None:
            return [learner._predict_or_fall_back(task, probs)]
        return [learner._as_requested(learner._predict_or_fall_back(learner._with_request(task), probs))]

    def _update(self, inputs: list[Any]) -> list[Any]:
        self._state = {"learner": self._current._updated_copy(inputs[0])}
        return [None]
