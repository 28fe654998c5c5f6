"""mlr3's operators on the features and on the target, run in R."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import as_values
from pyfcstops.data._context import context_of
from pyfcstops.data._features import with_features, with_target
from pyfcstops.data._files._r_vectors import to_column
from pyfcstops.errors import InputError
from pyfcstops.extend import PipeOpTargetTrafo, PipeOpTaskPreproc, PredictionFcst, TaskFcst, Traits
from pyfcstops.graph._selectors import selected
from pyfcstops.r._bridge.columns import LiveValue
from pyfcstops.r._step_base import RStep, Selection, as_series, safe_names, table_for_r, task_columns
from pyfcstops.r._step_objects import RObject


class _ROperator(RStep):
    @property
    def _reads_past(self) -> bool:
        return "fcst_iterative" in self.template.properties

    def _rows_for_r(self, task: TaskFcst, names: list[str], with_target: bool) -> dict[str, Any]:
        if "series" in self.template.properties:
            return as_series(task, names, with_target or self._reads_past, self._reads_past)
        return {"columns": table_for_r(task_columns(task, names, with_target))}

    def _learned_in_r(self, task: TaskFcst, changes_target: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """The state, and R's report of the training."""
        names, values = [*task.target_names, *task.feature_names], self._r_values()
        safe = safe_names(names)
        for name, value in values.items():
            if isinstance(self.template.domains[name], Selection) and not isinstance(value, RObject | None):
                chosen = [safe[column] for column in selected(value, task)]
                values[name] = self._in_r("rstep_selector", names=chosen)["kept"]
        rows = self._rows_for_r(task, names, with_target=True)
        report = self._trained_in_r(
            "rstep_fit_operator", values=values, changes_target=changes_target, **rows
        )
        if not report["is_by_row"][0]:
            raise InputError(self._why_not_by_row(changes_target))
        return {"names": names, "model": report["kept"]}, report

    def _why_not_by_row(self, changes_target: bool) -> str:
        if self._reads_past:
            cause, remedy = "its own target, later rows", "Let it read earlier rows only."
        elif changes_target:
            cause, remedy = "other rows", "Use po(), or wrap the whole forecaster around it with r_lrn."
        else:
            cause = "other rows, the target"
            remedy = 'If it reads earlier rows from the backend, give it the property "fcst_iterative".'
        return f"Its result for a row depends on {cause} or chance, so a forecast would be wrong. {remedy}"


class RFeatureOperator(_ROperator, PipeOpTaskPreproc):
    """An mlr3 operator from task to task, whose result for a row depends on no later one once it is trained."""

    @property
    def lookback(self) -> float:
        return math.inf if "series" in self.template.properties else 0

    def _traits(self) -> Traits:
        reads_past = self._reads_past
        return (
            super()
            ._traits()
            .replace(reads_past=reads_past, sees_targets=reads_past, runs_once=not reads_past)
        )

    def _train(self, inputs: list[Any]) -> list[Any]:
        (task,) = inputs
        if self._reads_past and context_of(task).delay:
            raise InputError(
                "It reads the latest targets, which a direct forecaster lacks. Forecast recursively."
            )
        # R's result in training need not be that of a prediction: it may drop rows, or be cross-validated.
        self._state, report = self._learned_in_r(task, changes_target=False)
        order = np.argsort(report["ids"])
        if len(order) < task.nrow:
            task = task.filter(task.row_ids[report["ids"][order].astype(int) - 1])
        return [self._with_changes(task, report, order)]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        rows = self._rows_for_r(task, self.state["names"], with_target=False)
        report = self._in_r("rstep_transform_features", fit=self.state["model"], **rows)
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
        rows = self._rows_for_r(task, self.state["names"], with_target=True)
        return self._in_r(function, fit=self.state["model"], **rows, **arguments)

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return np.asarray(self._applied("rstep_transform_target", task)["target"])

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        return prediction.map_values(
            lambda values: self._applied("rstep_invert_target", task, response=values)["response"]
        )
