"""The base for operators that transform the target, and the operator that undoes them."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._as_task import check_task
from pyfcstops.data._assembly import inverted, pending_inverses, require_for
from pyfcstops.data._context import Inverse, context_of, with_context
from pyfcstops.data._features import recomputable, with_target
from pyfcstops.data._history import tail
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._pipeop import Channel, PipeOp, blamed
from pyfcstops.graph._traits import Traits
from pyfcstops.stats._checks import as_floats


class PipeOpTargetTrafo(PipeOp):
    """An operator that replaces the target. A graph undoes it on the predictions that leave it.

    Implement `_forward` and `_backward`, and `_learn` if there is something to learn.
    """

    pools_series: ClassVar[bool] = False
    suffix: ClassVar[str] = ""  #: added to the target's name

    _reads_features = False  # on the trained copy, whether `_forward` turned out to

    @property
    def output(self) -> tuple[Channel, ...]:
        return Channel("fun", "inverse"), Channel("output")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        """What the other two need; it becomes `self.state`."""
        return {}

    def _forward(self, task: TaskFcst) -> np.ndarray:
        """The new target, one value a row."""
        raise NotImplementedError(f"{type(self).__name__} must implement _forward.")

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        """The prediction on the scale of `task`, the operator's input for the same rows.

        Make it with `PredictionFcst.map_values`, which takes the quantiles and the variance along.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement _backward.")

    def _traits(self) -> Traits:
        uses_features = self._state is None or self._reads_features
        return (
            super()
            ._traits()
            .replace(uses_features=uses_features, reads_past=False, sees_targets=False, runs_once=True)
        )

    def _training_target(self, task: TaskFcst) -> tuple[TaskFcst, np.ndarray]:
        """The task at the rows that training keeps, and their new target."""
        values, panel = self._new_target(task), task.panel
        if (lost := ~np.isfinite(values)).any() and (lost := lost & ~np.isnan(panel.y)).any():
            row = int(lost.argmax())
            raise InputError(
                f"The target's value {panel.y[row]:g} at {panel.describe(row)} has no finite transform. "
                "Shift the target, or choose a transformation that is defined for it."
                + (" A feature that it reads may be missing there." if self._traits().uses_features else "")
            )
        return task, values

    def _new_target(self, task: TaskFcst) -> np.ndarray:
        values = self._forward(task.clone())
        is_plain = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
        if (values := values if is_plain else as_floats(values, "_forward(task)")).shape != (task.nrow,):
            raise InputError(f"_forward must give one value for each of the {task.nrow} rows.")
        return values

    def _depends_on_features(self, task: TaskFcst, values: np.ndarray) -> bool:
        """Whether the new target would be another, or fail, without them."""
        try:
            _, without = self._training_target(tail(task, task.nrow, task.target_names))
        except Exception:
            return True
        return not np.array_equal(without, values, equal_nan=True)

    def _train(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        self._state, self._reads_features = self._learn(task.clone()), True
        kept, values = self._training_target(task)
        may_read = bool(task.feature_names) and self._traits().uses_features
        self._reads_features = may_read and self._depends_on_features(task, values)
        return self._outputs(task, self._with_target(kept, values))

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        return self._outputs(task, recomputable(self._transformed, task))

    def _update(self, inputs: list[Any]) -> list[Any]:
        if not self.lookback:  # a new observation needs a transform just as one in training does
            self._training_target(inputs[0])
        return self._predict(inputs)

    def _transformed(self, task: TaskFcst) -> TaskFcst:
        return self._with_target(task, self._new_target(task))

    def _with_target(self, task: TaskFcst, values: np.ndarray) -> TaskFcst:
        (target,) = task.target_names
        return with_target(task, target + self.suffix, values, replacing=target)

    def _outputs(self, task: TaskFcst, result: TaskFcst) -> list[Any]:
        context, inverse = context_of(task), Inverse(self.id, self._undone, task)
        needs_variance = context.needs_variance or self._traits().needs_variance
        return [
            inverse,
            with_context(result, inverses=(*context.inverses, inverse), needs_variance=needs_variance),
        ]

    def _undone(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        try:
            if self._traits().needs_variance and prediction.se is None:
                raise InputError(
                    "Its bias adjustment needs the forecast's variance, which the learner does not give, or a "
                    "later target operator or the model's own lambda has lost."
                )
            return require_for(task, self._backward(prediction, task.clone()))
        except Exception as error:
            raise blamed(error, self.id) from error

    def invert(self, transformed: Any) -> Any:
        """Undo the operator on a task that it returned, or on a prediction made for such a task."""
        if isinstance(transformed, PredictionFcst):
            inverses = pending_inverses(transformed)
            if not inverses or inverses[-1].id != self.id:
                raise InputError(f"{self.id} was not the last target operator applied to this data.")
            return inverted(transformed, len(inverses) - 1)
        task = check_task(transformed, self.id)
        restored = self.invert(PredictionFcst.for_task(task, task.panel.y, se=np.zeros(task.nrow))).response
        before = context_of(task).inverses[-1].task
        (target,) = before.target_names
        return with_context(with_target(task, target, restored, replacing=target), context_of(before))


class PipeOpTargetInvert(PipeOp):
    """Undo the latest target operator on a prediction.

    A graph does this by itself at its end. Use the operator to undo a transformation earlier.
    """

    key: ClassVar[str] = "targetinvert"
    pools_series: ClassVar[bool] = False

    @property
    def input(self) -> tuple[Channel, ...]:
        return Channel("fun", "inverse"), Channel("prediction", "prediction")

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output", "prediction"),)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        inverse, prediction = inputs
        if prediction is None or not (pending := pending_inverses(prediction)):
            return [prediction]
        return [inverted(prediction, len(context_of((inverse or pending[-1]).task).inverses))]
