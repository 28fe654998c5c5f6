"""The base for learners that fit a model to one series."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops.data._assembly import assembled, with_impulse_response
from pyfcstops.data._history import split_at_origin, stored_times
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import skips_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import CYCLE, Either, Real
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._design import Design
from pyfcstops.learners._learner import Learner
from pyfcstops.stats._checks import as_floats


class NoFittedValuesError(InputError):
    """The model gives none."""


class Forecast(NamedTuple):
    """What a model of one series predicts, with one value or row for each step."""

    mean: Any
    se: Any = None  #: the standard deviation of the error
    quantiles: Any = None  #: a column for each probability; by default those of the normal distribution
    #: The effect of the first step's shock on each step, from 1. Without it, ``fcst.targetdiff`` sums the
    #: errors up as if they were independent.
    impulse_response: Any = None


class LearnerFcst(Learner):
    """A model of one series; ``ppl("fcst.local")`` fits one to each series of a panel.

    Implement `_fit` and `_forecast`, and perhaps `_fitted_values` and `_extend`. All get and return plain
    arrays. With the trait `uses_features`, the features come as the DataFrame `xreg`, in which a factor has a
    0/1 column for each level but the first; otherwise `xreg` is None.
    """

    period: float | str | Sequence[float | str] | None = param(
        Either(Real(1), CYCLE),
        default=None,
        doc="The season; the task's by default, but 7 for daily data.",
        r_name=None,
    )

    def _fit(self, y: np.ndarray, period: Any, xreg: pd.DataFrame | None) -> Any:
        """The model, which becomes `self.model`. `y` may have missing values, and `period` a fraction."""
        raise NotImplementedError(f"{type(self).__name__} must implement _fit.")

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: pd.DataFrame | None) -> Any:
        """The next `h` values. With the trait `has_quantiles`, a `Forecast` with `se` or `quantiles`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _forecast.")

    def _fitted_values(self) -> Any:
        """The one-step forecast of each value that the model has seen, NaN where it has none; or a `Forecast`."""
        raise NoFittedValuesError(
            "It has no fitted values, so it can only predict rows after the training data."
        )

    def _extend(self, y: np.ndarray, xreg: pd.DataFrame | None) -> Any:
        """A new model that has also seen these later values; `self.model` must stay as it is.

        Without this hook, the learner keeps its series, and `update` fits the model to all of it again.
        """
        raise NotImplementedError

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        require_one_series(self, task)
        if skips_rows(task):
            _warn(f"{self.id}: the rows in use skip some, and the model takes them as consecutive.")
        panel, design = task.panel, Design.of(task, skip=1, as_in_r=True)
        model = self._fit(np.array(panel.y), self._season(task), _regressors(design, task))
        return {"design": design, "model": model, "times": stored_times(task)}

    def _season(self, task: TaskFcst) -> Any:
        period: Any = self.period or task.panel.season
        return list(map(task.period_of, period)) if isinstance(period, list) else task.period_of(period)

    def _properties(self) -> set[str]:
        return {"featureless", "missings", *(["exogenous"] if self._traits().uses_features else [])}

    def _has_update_hook(self) -> bool:
        return type(self)._extend is not LearnerFcst._extend

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        model = self._extend(np.array(task.panel.y), _regressors(self.state["design"], task))
        return dict(self.state, model=model, times=np.concatenate([self.state["times"], stored_times(task)]))

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        past, future = split_at_origin(self._history, task)
        parts = []
        if past.nrow:
            parts.append((past, self._predict_past(past, probs)))
        if future.nrow:
            parts.append((future, self._predict_future(future, probs)))
        return assembled(task, parts)

    def _predict_past(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if probs:
            raise InputError('Quantiles are for rows after the training data. Set predict_type="response".')
        known, wanted = self.state["times"], stored_times(task)
        found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        fitted = _as_forecast(self._fitted_values(), len(known), "_fitted_values")
        response = np.where(known[found] == wanted, fitted.mean[found], np.nan)
        return PredictionFcst.for_task(task, response, se=None if fitted.se is None else fitted.se[found])

    def _predict_future(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        xreg = _regressors(self.state["design"], task)
        if xreg is not None and (missing := xreg.isna().to_numpy()).any():
            row, column = np.argwhere(missing)[0]
            time = task.panel.describe(row).removesuffix(
                task.panel.where(0)
            )  # a split names the series itself
            raise InputError(f"Regressor {xreg.columns[column]!r} is missing at {time}.")
        forecast = _as_forecast(self._forecast(task.nrow, probs, xreg), task.nrow, "_forecast")
        if self._backtest is not None and forecast.se is not None:
            _warn(
                f"{self.id}: its `se` is not used, since it lacks the trait has_quantiles. A backtest stands in."
            )
        return as_prediction(task, forecast, probs)


def require_one_series(learner: Learner, task: TaskFcst) -> None:
    if task.n_series > 1:
        code = f'lrn("{learner.key}")' if learner.key else f"{type(learner).__name__}()"
        raise InputError(
            f"It models one series, but task {task.id!r} has {task.n_series}. For one model each, use "
            f'as_learner(ppl("fcst.local", {code})).'
        )


def as_prediction(task: TaskFcst, forecast: Forecast, probs: tuple[float, ...]) -> PredictionFcst:
    mean, se, quantiles, impulse_response = forecast
    if probs and quantiles is None:
        if se is None:
            raise InputError(
                "With the trait has_quantiles, _forecast must give a Forecast with `se` or `quantiles`."
            )
        quantiles = mean[:, None] + se[:, None] * [NormalDist().inv_cdf(prob) for prob in probs]
    prediction = PredictionFcst.for_task(
        task, mean, probs=probs, quantiles=quantiles if probs else None, se=se
    )
    return prediction if impulse_response is None else with_impulse_response(prediction, impulse_response)


def _as_forecast(result: Any, n: int, hook: str) -> Forecast:
    """A hook's result with arrays of the right length."""
    given = result if isinstance(result, Forecast) else Forecast(result)
    forecast = Forecast(*(None if part is None else as_floats(part, hook) for part in given))
    for name in ("mean", "se", "impulse_response"):
        if ((part := getattr(forecast, name)) is not None or name == "mean") and np.shape(part) != (n,):
            raise InputError(f"{hook} must give {n} values, but its `{name}` has the shape {np.shape(part)}.")
    return forecast


def _regressors(design: Design, task: TaskFcst) -> pd.DataFrame | None:
    return pd.DataFrame(design.matrix(task), columns=design.names) if design.names else None
