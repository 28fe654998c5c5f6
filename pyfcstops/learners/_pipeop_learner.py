"""``learner``: a learner as a step of a graph."""

from __future__ import annotations

from typing import Any, ClassVar

from pyfcstops.graph._params import Slots, param, source
from pyfcstops.graph._pipeop import Channel, PipeOp
from pyfcstops.learners._learner import LEARNER, Learner


class PipeOpLearner(PipeOp):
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
        self._values["learner"] = self.learner._with_trained(None).clone()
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
        learners = [
            self.learner._with_trained(op._state["learner"]) for op in self._working_copies() if op._state
        ]
        if self._trained and self._trained._per_series:
            return dict(zip(self.state, learners, strict=True))
        return learners[0] if learners else None

    @property
    def lookback(self) -> float:
        return self._current._reach()

    def _sees_targets(self) -> bool:
        return self._current._uses_observed()

    def _reads_past(self) -> bool:
        return self.learner._reads_past()

    def _uses_features(self) -> bool:
        return self.learner._uses_features()

    def _train(self, inputs: list[Any]) -> list[Any]:
        self._state = {"learner": self.learner._fitted(inputs[0])}
        return [None]

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,), learner = inputs, self._current
        prediction = learner._predicted(task, learner._wanted(task))
        return [learner._finished(prediction) if task._context.probs is None else prediction]

    def _update(self, inputs: list[Any]) -> list[Any]:
        self._state = {"learner": self._current._updated(inputs[0])}
        return [None]
