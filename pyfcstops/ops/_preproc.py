"""Bases for operators that turn one task into another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from pyfcstops.data._column import FEATURE_TYPES, Values
from pyfcstops.data._features import (
    column_type,
    features_in_r_order,
    moved_to_end,
    recomputable,
    require_columns,
    shared_values,
    with_features,
)
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.graph._selectors import SELECTION, selected
from pyfcstops.graph._traits import Traits

NUMBERS = ("integer", "numeric")
FACTORS = ("factor", "ordered")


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

    def _traits(self) -> Traits:
        inherited = super()._traits()
        return inherited.replace(runs_once=not inherited.reads_past)

    def _train(self, inputs: list[Any]) -> list[Any]:
        self._state = self._learn(inputs[0].clone())
        last = self._placed_last(inputs[0])
        result = self._transformed(inputs[0])
        features = set(result.feature_names)
        return [moved_to_end(result, (name for name in last if name in features))]

    def _placed_last(self, task: TaskFcst) -> list[str]:
        """The features that R puts after all others: those outside `affect_columns`. Models keep this order."""
        declared = self._params.get("affect_columns")
        if declared is None or declared.domain is not SELECTION:
            return []
        affected = set(self._affected(task))
        return [name for name in features_in_r_order(task) if name not in affected]

    def _affected(self, task: TaskFcst) -> list[str]:
        return selected(self.param_set.values["affect_columns"], task)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        return [recomputable(self._transformed, inputs[0])]

    def _transformed(self, task: TaskFcst) -> TaskFcst:
        if not isinstance(result := self._transform(task), TaskFcst):
            raise InputTypeError(f"_transform must return a task, not {type(result).__name__}.")
        return result


class PipeOpColumnwise(PipeOpTaskPreproc):
    """An operator that treats each feature of some types by itself.

    Implement `_transform_column`, and `_learn_column` if there is something to learn. Values are numpy
    arrays, Categoricals or DatetimeArrays, and must not be written to.
    """

    feature_types: ClassVar[tuple[str, ...]] = FEATURE_TYPES
    _in_place: ClassVar[bool] = False  #: in R, the columns that it changes keep their places

    affect_columns: Any = param(SELECTION, default=None, doc="The features to work on; all by default.")

    _types = None  # type: Any  # on the trained copy, the type of each feature in training

    def _learn_column(self, name: str, values: Values) -> Any:
        """What prediction needs for this column; it becomes ``self.state[name]``."""
        return None

    def _transform_column(self, name: str, values: Values, state: Any) -> Mapping[str, Values]:
        """The columns that take this one's place."""
        raise NotImplementedError(f"{type(self).__name__} must implement _transform_column.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        types = self._types = task.feature_types
        names = [name for name in self._affected(task) if types[name] in self.feature_types]
        return {name: self._learn_column(name, shared_values(task, name)) for name in names}

    def _transform(self, task: TaskFcst) -> TaskFcst:
        require_columns(task, self.state)
        made: dict[str, Values] = {}
        moved: dict[str, list[str]] = {}  # R appends what it makes of each column, taking them by name
        for name, state in self.state.items():
            if (found := column_type(task, name)) not in self.feature_types:
                then = (self._types or {}).get(name) or " or ".join(self.feature_types)
                raise InputTypeError(f"Column {name!r} is {found} now, but was {then} in training.")
            columns = self._transform_column(name, values := shared_values(task, name), state)
            moved[name] = [
                new for new in columns if new != name or not (self._in_place or columns[new] is values)
            ]
            if clashes := columns.keys() & made.keys():
                raise InputError(
                    f"Two features both make the column {_listing(clashes)}. Rename one of them."
                )
            made |= columns
        result = with_features(task, made, replacing=self.state)
        return moved_to_end(result, (new for name in sorted(moved) for new in moved[name]))
