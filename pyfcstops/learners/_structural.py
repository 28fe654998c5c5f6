"""``fcst.structural``"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import series_labels
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Int, Such
from pyfcstops.graph._params import param
from pyfcstops.learners._design import Design
from pyfcstops.learners._native import Transforming, WithRegressors
from pyfcstops.learners._one_series import Forecast, as_prediction


def _is_component(value: Any) -> bool:
    from pyfcstops.models import Component

    return isinstance(value, Component)


class LearnerFcstStructural(Transforming, WithRegressors):
    """A state-space model of trend, drifting seasons, regressors and noise; see `models.structural`.

    The series of a keyed task are fitted jointly, aligned by time, so that a component with `share_states`
    serves them all. They are named by their keys, joined with ":", and must have the same regressors.
    Takes missing values.

    Examples
    --------
    >>> from pyfcstops import forecast, lrn, tsk
    >>> from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError
    >>> parts = LevelTrend(order=1) + FrequencySeasonality(12, n=2, share_states=True) + MeasurementError()
    >>> learner = lrn("fcst.structural", components=parts).train(tsk("lungdeaths"))
    >>> learner.model.series, len(forecast(learner, h=6))
    (('female', 'male'), 12)
    """

    key: ClassVar[str] = "fcst.structural"
    _function: ClassVar[str] = "structural"

    components: Any = param(
        Such(_is_component, "a sum of components from pyfcstops.models"),
        default=None,
        doc="By default a trend, a season of length `period` and measurement error.",
    )
    variances: Mapping[str, float] | None = param(
        Such(lambda value: isinstance(value, Mapping), "a dict"), default=None, doc="Variances to hold fixed."
    )
    maxiter: int = param(Int(1), default=500, doc="The most iterations of each search.")

    def _model_arguments(self, period: Any) -> dict[str, Any]:
        from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError

        arguments = super()._model_arguments(period)
        del arguments["period"]
        if self.components is not None and self.period is not None:
            raise InputError(
                "`period` is for the default components. Give the season to FrequencySeasonality."
            )
        if self.components is None:
            default = LevelTrend() + FrequencySeasonality(period) if period >= 2 else LevelTrend()
            arguments["components"] = default + MeasurementError()
        return arguments

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        if task.n_series == 1:
            return super()._train(task)
        panel, design = task.panel, Design.of(task, skip=1)
        state = {
            "design": design,
            "columns": panel.by_key(np.arange(task.n_series)),
            "start": panel.time.min(),
        }
        y, xreg, _ = _laid_out(state, task, np.empty((0, task.n_series)), np.empty((0, len(design.names))))
        regressors = pd.DataFrame(xreg, columns=design.names) if design.names else None
        table = pd.DataFrame(y, columns=series_labels(task))
        return state | {"model": self._fit(table, self._season(task), regressors)}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if "columns" not in self.state:
            return super()._predict(task, probs)
        from pyfcstops.models._structural._joint import refiltered

        known = self.model.y.to_numpy()
        _, xreg, cells = _laid_out(self.state, task, known, self.model.xreg)
        known = np.pad(known, ((0, len(xreg) - len(known)), (0, 0)), constant_values=np.nan)
        _, means, variances = refiltered(self.model, known, xreg)
        return as_prediction(task, Forecast(means[cells], np.sqrt(variances[cells])), probs)

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        if "columns" not in self.state:
            return super()._update(task)
        from pyfcstops.models._structural._joint import refiltered

        y, xreg, _ = _laid_out(self.state, task, self.model.y.to_numpy(), self.model.xreg)
        return dict(self.state, model=refiltered(self.model, y, xreg)[0])


def _laid_out(
    state: dict[str, Any], task: TaskFcst, y: np.ndarray, xreg: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Copies of the tables by time and series with the task's rows written in, and the cells of those rows."""
    panel = task.panel
    step = panel.steps_after(state["start"])
    if step.min() < 0:
        start = str(state["start"]).removesuffix(" 00:00:00")
        raise InputError(f"The rows start before the training data, which starts {start}.")
    cells = step, panel.per_row(state["columns"])
    y, xreg = (
        np.pad(x, ((0, max(step.max() + 1 - len(x), 0)), (0, 0)), constant_values=np.nan) for x in (y, xreg)
    )
    given = state["design"].matrix(task)
    y[cells], xreg[step] = panel.y, given
    if (differs := ~np.isclose(xreg[step], given, equal_nan=True).all(axis=0)).any():
        raise InputError(
            f"Regressor {state['design'].names[differs.argmax()]!r} differs between the series. Fit them one by "
            'one with ppl("fcst.local").'
        )
    return y, xreg, cells
