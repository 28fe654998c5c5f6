"""Bases for operators that turn one task into another."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

from pyfcstops.data._column import FEATURE_TYPES, Column, Values
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.graph._selectors import SELECTION, selected

NUMBERS = ("integer", "numeric")


class PipeOpTaskPreproc(PipeOp):
    """An operator from task to task.

    Implement `_transform`, and `_learn` if there is something to learn. Both get a task of their own,
    which they may change with `cbind`, `select` and `filter`.
    """

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        """What prediction needs; it becomes `self.state`."""
        return {}

    def _transform(self, task: TaskFcst) -> TaskFcst:
        raise NotImplementedError(f"{type(self).__name__} must implement _transform.")

    def _train(self, inputs: list[Any]) -> list[Any]:
        self._state = self._learn(inputs[0].clone())
        return [self._transform(inputs[0])]

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        result = self._transform(task.clone())
        # A later operator may need the past of a new column, so each one learns how to compute other rows.
        columns = {
            name: column
            if column is task._columns.get(name)
            else Column(column.values, column.rows, column.starts, partial(self._recompute, task, name))
            for name, column in result._columns.items()
        }
        return [result._with(columns=columns)]

    def _recompute(self, task: TaskFcst, name: str, rows: Rows) -> Values:
        return self._transform(task._with(rows=rows))._read(name)


def require_columns(task: TaskFcst, names: Any) -> None:
    present = {task._target, *task._features}
    if absent := [name for name in names if name not in present]:
        raise InputError(f"The task lacks {_listing(absent)}, which training used.")


class PipeOpColumnwise(PipeOpTaskPreproc):
    """An operator that treats each feature of some types by itself.

    Implement `_transform_column`, and `_learn_column` if there is something to learn. Values are numpy
    arrays, Categoricals or DatetimeArrays, and must not be written to.
    """

    feature_types: ClassVar[tuple[str, ...]] = FEATURE_TYPES

    affect_columns: Any = param(SELECTION, default=None, doc="The features to work on; all by default.")

    def _learn_column(self, name: str, values: Values) -> Any:
        """What prediction needs for this column; it becomes ``self.state[name]``."""
        return None

    def _transform_column(self, name: str, values: Values, state: Any) -> Mapping[str, Values]:
        """The columns that take this one's place."""
        raise NotImplementedError(f"{type(self).__name__} must implement _transform_column.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        types = task.feature_types
        names = [name for name in selected(self.affect_columns, task) if types[name] in self.feature_types]
        return {name: self._learn_column(name, task._read(name)) for name in names}

    def _transform(self, task: TaskFcst) -> TaskFcst:
        require_columns(task, self.state)
        made: dict[str, Values] = {}
        for name, state in self.state.items():
            if (found := task._columns[name].type) not in self.feature_types:
                raise InputTypeError(
                    f"Column {name!r} is {found} now, but was {self.feature_types[0]} in training."
                )
            columns = self._transform_column(name, task._read(name), state)
            if clashes := columns.keys() & made.keys():
                raise InputError(
                    f"Two features both make the column {_listing(clashes)}. Rename one of them."
                )
            made |= columns
        return task._adding(made, replacing=self.state)
