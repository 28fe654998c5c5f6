"""mlr3's operators on the features and on the target, run in R."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import as_values
from pyfcstops.data._features import with_features, with_target
from pyfcstops.data._files._r_vectors import to_column
from pyfcstops.errors import InputError
from pyfcstops.extend import PipeOpTargetTrafo, PipeOpTaskPreproc, PredictionFcst, TaskFcst
from pyfcstops.graph._selectors import selected
from pyfcstops.r._bridge.columns import LiveValue
from pyfcstops.r._step_base import RStep, Selection, safe_names, table_for_r, task_columns
from pyfcstops.r._step_objects import RObject


class _ROperator(RStep):
    def _learned_in_r(self, task: TaskFcst, changes_target: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """The state, and R's report of the training."""
        names, values = [*task.target_names, *task.feature_names], self._r_values()
        safe = safe_names(names)
        for name, value in values.items():
            if isinstance(self.template.domains[name], Selection) and not isinstance(value, RObject | None):
                chosen = [safe[column] for column in selected(value, task)]
                values[name] = self._in_r("rstep_selector", names=chosen)["kept"]
        columns = table_for_r(task_columns(task, names, with_target=True))
        report = self._trained_in_r(
            "rstep_fit_operator", values=values, columns=columns, changes_target=changes_target
        )
        if not report["is_by_row"][0]:
            base = "PipeOpTargetTrafo" if changes_target else "PipeOpPast"
            raise InputError(
                f"Its result for a row depends on other rows{'' if changes_target else ', the target'} or "
                "chance. A forecast gives R each row without its past, so the numbers would be wrong. Use "
                f"an operator of pyfcstops, or write one on pyfcstops.extend.{base}."
            )
        return {"names": names, "model": report["kept"]}, report


class RFeatureOperator(_ROperator, PipeOpTaskPreproc):
    """An mlr3 operator from task to task, which treats each row by itself once it is trained."""

    def _train(self, inputs: list[Any]) -> list[Any]:
        # R's result in training need not be that of a prediction: it may drop rows, or be cross-validated.
        (task,) = inputs
        self._state, report = self._learned_in_r(task, changes_target=False)
        order = np.argsort(report["ids"])
        if len(order) < task.nrow:
            task = task.filter(task.row_ids[report["ids"][order].astype(int) - 1])
        return [self._with_changes(task, report, order)]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        columns = table_for_r(task_columns(task, self.state["names"], with_target=False))
        report = self._in_r("rstep_transform_features", fit=self.state["model"], columns=columns)
        return self._with_changes(task, report, np.arange(task.nrow))

    def _with_changes(self, task: TaskFcst, report: dict[str, Any], order: np.ndarray) -> TaskFcst:
        ours = {safe: name for name, safe in safe_names(self.state["names"]).items()}
        made = {}
        for safe, exported in (report["made"] or {}).items():
            name = ours.get(safe, safe)
            made[name] = as_values(to_column(LiveValue(exported), f"Column {name!r}").iloc[order], name)
        unchanged = {ours.get(safe, safe) for safe in report["features"]} - made.keys()
        return with_features(task, made, replacing=set(self.state["names"][1:]) - unchanged)


class RTargetOperator(_ROperator, PipeOpTargetTrafo):
    """An mlr3 ``PipeOpTargetTrafo`` that treats each row by itself once it is trained."""

    pools_series: ClassVar[bool] = True

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        state, report = self._learned_in_r(task, changes_target=True)
        (ours,), (made,) = task.target_names, report["target"]
        safe = safe_names(state["names"])[ours]
        return state | {"target": ours + made.removeprefix(safe) if made.startswith(safe) else made}

    def _with_target(self, task: TaskFcst, values: np.ndarray) -> TaskFcst:
        return with_target(task, self.state["target"], values, replacing=task.panel.target)

    def _applied(self, function: str, task: TaskFcst, **arguments: Any) -> dict[str, Any]:
        columns = table_for_r(task_columns(task, self.state["names"], with_target=True))
        return self._in_r(function, fit=self.state["model"], columns=columns, **arguments)

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return np.asarray(self._applied("rstep_transform_target", task)["target"])

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        return prediction.map_values(
            lambda values: self._applied("rstep_invert_target", task, response=values)["response"]
        )
