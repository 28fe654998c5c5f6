"""``fcst.structural``"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Int, Such
from pyfcstops.graph._params import param
from pyfcstops.learners._design import Design
from pyfcstops.learners._native import Transforming


def _is_component(value: Any) -> bool:
    from pyfcstops.models import Component

    return isinstance(value, Component)


class LearnerFcstStructural(Transforming):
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
    _takes_regressors: ClassVar[bool] = True

    components: Any = param(
        Such(_is_component, "a sum of components from pyfcstops.models"),
        default=None,
        doc="By default a trend, a season of length `period` and measurement error.",
    )
    variances: Mapping[str, float] | None = param(
        Such(lambda value: isinstance(value, Mapping), "a dict"), default=None, doc="Variances to hold fixed."
    )
    maxiter: int = param(Int(1), default=500, doc="The most iterations of each search.")

    def _model_arguments(self, task: TaskFcst) -> dict[str, Any]:
        from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError

        arguments = super()._model_arguments(task)
        period = arguments.pop("period")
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
        keys, design = task._grid.keys.take(task._rows.hull.series), Design.of(task, skip=1)
        state = {
            "design": design,
            "keys": keys,
            "start": task._grid.time[task._rows.begin].min(keepdims=True),
        }
        y, xreg, _ = _laid_out(state, task, np.empty((0, len(keys))), np.empty((0, len(design.names))))
        regressors = pd.DataFrame(xreg, columns=design.names) if design.names else None
        table: Any = pd.DataFrame(y, columns=[keys.label(i) for i in range(len(keys))])
        return state | {"model": self._fit(table, xreg=regressors, **self._model_arguments(task))}

    def _refiltered(self, y: np.ndarray, xreg: np.ndarray) -> Any:
        """The filter run afresh, since the series may have new values at times that it has passed."""
        return replace(self.model._filter, steps=0, belief=None, log_variances=0.0, observed=0).extended(
            y, xreg
        )

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if "keys" not in self.state:
            return super()._predict(task, probs)
        _, xreg, cells = _laid_out(self.state, task, self.model._y, self.model.xreg)
        known = np.pad(self.model._y, ((0, len(xreg) - len(self.model._y)), (0, 0)), constant_values=np.nan)
        _, means, variances = self._refiltered(known, xreg)
        mean, se = means[cells], np.sqrt(variances[cells])
        quantiles = (
            mean[:, None] + se[:, None] * [NormalDist().inv_cdf(prob) for prob in probs] if probs else None
        )
        return PredictionFcst._of(task, mean, probs=probs, _quantiles=quantiles, _se=se)

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        if "keys" not in self.state:
            return super()._update(task)
        y, xreg, _ = _laid_out(self.state, task, self.model._y, self.model.xreg)
        filter_, fitted, _ = self._refiltered(y, xreg)
        return dict(self.state, model=replace(self.model, _y=y, xreg=xreg, _fitted=fitted, _filter=filter_))


def _laid_out(
    state: dict[str, Any], task: TaskFcst, y: np.ndarray, xreg: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Copies of the tables by time and series with the task's rows written in, and the cells of those rows."""
    grid, rows = task._grid, task._rows
    step = grid.calendar.steps(np.repeat(state["start"], len(rows)), grid.time[rows.positions()])
    if step.min() < 0:
        raise InputError(
            f"The rows start before the training data, which starts {grid.calendar.show(state['start'][0])}."
        )
    cells = step, rows.per_row(state["keys"].require(grid.keys, rows.hull.series))
    y, xreg = (
        np.pad(x, ((0, max(step.max() + 1 - len(x), 0)), (0, 0)), constant_values=np.nan) for x in (y, xreg)
    )
    given = state["design"].matrix(task)
    y[cells], xreg[step] = task._floats(task._target), given
    if (differs := ~np.isclose(xreg[step], given, equal_nan=True).all(axis=0)).any():
        raise InputError(
            f"Regressor {state['design'].names[differs.argmax()]!r} differs between the series. Fit them one by "
            'one with ppl("fcst.local").'
        )
    return y, xreg, cells
