"""The base for operators that transform the target, and the operator that undoes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._column import Values
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._pipeop import Channel, PipeOp, blamed


@dataclass(frozen=True, eq=False)
class Inverse:
    """Undoes one application of a target operator. Tasks carry it to their predictions."""

    op: PipeOpTargetTrafo
    task: TaskFcst  #: the operator's input

    def __call__(self, prediction: PredictionFcst) -> PredictionFcst:
        task = self.task._with(rows=prediction._rows)
        try:
            return self.op._backward(prediction, task)._placed(task)
        except Exception as error:
            raise blamed(error, self.op.id) from error


class PipeOpTargetTrafo(PipeOp):
    """An operator that replaces the target. A graph undoes it on the predictions that leave it.

    Implement `_forward` and `_backward`, and `_learn` if there is something to learn.
    """

    pools_series: ClassVar[bool] = False
    suffix: ClassVar[str] = ""  #: added to the target's name

    @property
    def output(self) -> tuple[Channel, ...]:
        return Channel("fun", "inverse"), Channel("output")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {}

    def _forward(self, task: TaskFcst) -> np.ndarray:
        """The new target, one value a row."""
        raise NotImplementedError(f"{type(self).__name__} must implement _forward.")

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        """The prediction on the scale of `task`, the operator's input for the same rows."""
        raise NotImplementedError(f"{type(self).__name__} must implement _backward.")

    def _reads_past(self) -> bool:
        return False

    def _uses_features(self) -> bool:
        return False

    def _needs_variance(self) -> bool:
        return False

    def _training_target(self, task: TaskFcst) -> tuple[Rows, np.ndarray]:
        """The rows that training keeps, and their new target."""
        values = self._forward(task)
        if (lost := ~np.isfinite(values)).any() and (
            lost := lost & ~np.isnan(task._floats(task._target))
        ).any():
            row, grid = task._rows.positions()[lost.argmax()], task._grid
            raise InputError(
                f"The target's value {task._floats(task._target)[lost.argmax()]:g} at "
                f"{grid.calendar.show(grid.time[row])}{grid.keys.where(grid.series_of(row))} has no finite "
                "transform. Shift the target, or choose a transformation that is defined for it."
            )
        return task._rows, values

    def _train(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        self._state = self._learn(task)
        return self._outputs(task, *self._training_target(task))

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        return self._outputs(task, task._rows, self._forward(task), partial(self._recompute, task))

    def _update(self, inputs: list[Any]) -> list[Any]:
        if not self.lookback:  # a new observation needs a transform just as one in training does
            self._training_target(inputs[0])
        return self._predict(inputs)

    def _recompute(self, task: TaskFcst, rows: Rows) -> Values:
        return self._forward(task._with(rows=rows))

    def _outputs(self, task: TaskFcst, rows: Rows, values: np.ndarray, recipe: Any = None) -> list[Any]:
        name, result, inverse = task._target + self.suffix, task._with(rows=rows), Inverse(self, task)
        result = result._adding(
            {name: replace(result._as_column(values), recipe=recipe)}, replacing=[task._target]
        )
        needs_variance = task._context.needs_variance or self._needs_variance()
        context = replace(
            task._context, inverses=(*task._context.inverses, inverse), needs_variance=needs_variance
        )
        return [inverse, result._with(target=name, features=task._features, context=context)]

    def invert(self, transformed: Any) -> Any:
        """Undo the operator on a task that it returned, or on a prediction made for such a task."""
        if isinstance(transformed, PredictionFcst):
            if not transformed._inverses or transformed._inverses[-1].op.id != self.id:
                raise InputError(f"{self.id} was not the last target operator applied to this data.")
            return transformed._inverses[-1](transformed)
        task = check_task(transformed, self.id)
        exact = PredictionFcst._of(task, task._floats(task._target), _se=np.zeros(task.nrow))
        restored, before = self.invert(exact).response, task._context.inverses[-1].task
        columns = task._columns | {before._target: task._as_column(restored)}
        return task._with(columns=columns, target=before._target, context=before._context)


def learned_per_series(task: TaskFcst, **values: np.ndarray) -> dict[str, Any]:
    """A state with one number per series and name: a Series by key, or a float if there are no keys."""
    keys = task._grid.keys.take(task._rows.hull.series)
    if not keys.columns:
        return {"keys": keys} | {name: float(value[0]) for name, value in values.items()}
    index = keys.to_index()
    return {"keys": keys} | {name: pd.Series(value, index, name=name) for name, value in values.items()}


def for_series(state: dict[str, Any], name: str, task: TaskFcst) -> np.ndarray:
    """From such a state, the number of each series in use. Without keys in it, one number serves all."""
    series = task._rows.hull.series
    found = state["keys"].require(task._grid.keys, series) if "keys" in state else np.zeros_like(series)
    return np.atleast_1d(np.asarray(state[name], dtype=np.float64))[found]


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
        if prediction is None or not prediction._inverses:
            return [prediction]
        return [prediction._inverted(len((inverse or prediction._inverses[-1]).task._context.inverses))]
