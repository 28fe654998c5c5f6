"""The base for learners that fit one of `pyfcstops.models` to one series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._history import split_at_origin
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real
from pyfcstops.graph._params import param
from pyfcstops.learners._design import Design
from pyfcstops.learners._learner import Learner

if TYPE_CHECKING:
    from pyfcstops.models._base import FittedModel

_SIMULATION = ("simulate", "bootstrap", "npaths", "seed")


class LearnerFcst(Learner):
    """A model of one series. The parameters are those of the function `_function` of `pyfcstops.models`.

    Features are regressors for the models that take them, and are ignored by the others.
    """

    _function: ClassVar[str]
    _takes_regressors: ClassVar[bool] = False

    period: float | Sequence[float] | None = param(
        Real(1), default=None, doc="The season; the task's by default, but 7 for daily data.", r_name=None
    )

    def _uses_features(self) -> bool:
        return self._takes_regressors

    def _has_quantiles(self) -> bool:
        return True

    def _model_arguments(self, task: TaskFcst) -> dict[str, Any]:
        names = self._params.keys() - Learner._params.keys() - set(_SIMULATION)
        return {name: getattr(self, name) for name in names} | {"period": self.period or task._season}

    def _fit(self, y: np.ndarray, **arguments: Any) -> FittedModel:
        from pyfcstops import models

        return getattr(models, self._function)(y, **arguments)

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        if task.n_series > 1:
            raise InputError(
                f"It models one series, but task {task.id!r} has {task.n_series}. For one model each, use "
                f'as_learner(ppl("fcst.local", lrn("{self.key}"))).'
            )
        if len(task._rows.begin) > 1:
            _warn(f"{self.id}: the rows in use skip some, and the model takes them as consecutive.")
        design, arguments = Design.of(task, skip=1), self._model_arguments(task)
        if design.names:
            arguments["xreg"] = _regressors(design, task, task._rows)
        model = self._fit(task._floats(task._target), **arguments)
        return {"design": design, "model": model, "times": task._grid.time[task._rows.positions()]}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        past, future = split_at_origin(self._history, task)
        parts = []
        if len(past):
            parts.append((past, self._fitted_values(task._with(rows=past), probs)))
        if len(future):
            parts.append((future, self._forecast(task._with(rows=future), probs)))
        return PredictionFcst._assembled(task, parts)

    def _fitted_values(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if probs:
            raise InputError('Quantiles are for rows after the training data. Set predict_type="response".')
        times, wanted = self.state["times"], task._grid.time[task._rows.positions()]
        found = np.searchsorted(times, wanted).clip(max=len(times) - 1)
        response = np.where(times[found] == wanted, self.model.fitted[found], np.nan)
        return PredictionFcst._of(task, response, _se=np.full(len(response), np.sqrt(self.model.sigma2)))

    def _forecast(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        xreg = _regressors(self.state["design"], task, task._rows)
        if xreg is not None and (missing := xreg.isna().to_numpy()).any():
            row, column = np.argwhere(missing)[0]
            time = task._grid.calendar.show(task._grid.time[task._rows.begin[0] + row])
            raise InputError(f"Regressor {xreg.columns[column]!r} is missing at {time}.")
        options = {name: getattr(self, name) for name in _SIMULATION if name in self._params}
        mean, quantiles, se = self.model._outlook(task.nrow, probs, xreg, **options)
        if 0.5 in probs:  # as in R, also where the point forecast is a bias-adjusted mean
            quantiles[:, probs.index(0.5)] = mean
        psi = self.model._impulse_response(task.nrow) if self.model.lambda_ is None else None
        return PredictionFcst._of(
            task, mean, probs=probs, _quantiles=quantiles if probs else None, _se=se, _psi=psi
        )

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        model = self.model._updated(
            task._floats(task._target), _regressors(self.state["design"], task, task._rows)
        )
        times = np.concatenate([self.state["times"], task._grid.time[task._rows.positions()]])
        return dict(self.state, model=model, times=times)


def _regressors(design: Design, task: TaskFcst, rows: Rows) -> pd.DataFrame | None:
    return pd.DataFrame(design.matrix(task, rows), columns=design.names) if design.names else None


class Transforming(LearnerFcst):
    """A model with its own Box-Cox transformation."""

    lambda_: float | str | None = param(
        Either(Real(), Choice("auto")),
        default=None,
        doc="The Box-Cox parameter; none by default.",
        r_name="lambda",
    )
    biasadj: bool = param(Flag(), default=False, doc="With `lambda_`, forecast the mean and not the median.")


class Simulating(Transforming):
    """A model whose quantiles can come from simulated paths."""

    simulate: bool = param(Flag(), default=False, doc="Take quantiles from paths with normal shocks.")
    bootstrap: bool = param(Flag(), default=False, doc="Take quantiles from paths with resampled shocks.")
    npaths: int = param(Int(1), default=5000, doc="The number of paths.")
    seed: int = param(Int(0), default=0, doc="Seeds the paths.", r_name=None)
