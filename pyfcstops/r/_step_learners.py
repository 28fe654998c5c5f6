"""Learners that run in R: mlr3's regression learners, mlr3forecast's forecasters, and functions of a series."""

from __future__ import annotations

import copy
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._assembly import assembled
from pyfcstops.data._context import context_of
from pyfcstops.data._features import features_in_r_order, weights_of
from pyfcstops.data._history import split_at_origin
from pyfcstops.data._newdata import future_task
from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.extend import Forecast, Learner, LearnerFcst, LearnerRegr, PredictionFcst, TaskFcst, Traits
from pyfcstops.learners._learner import quantile_probs
from pyfcstops.learners._one_series import NoFittedValuesError
from pyfcstops.r._bridge.columns import for_r
from pyfcstops.r._bridge.session import call_for_object
from pyfcstops.r._bridge.tasks import r_freq
from pyfcstops.r._step_base import RStep, as_series, table_for_r, task_columns

#: The limits of the 80% and 95% intervals, which show whether a forecast is normal.
_USUAL_PROBS = (0.025, 0.1, 0.9, 0.975)


class _RLearner(RStep, Learner):
    def _properties(self) -> set[str]:
        return {"exogenous", "featureless", "missings"} & self.template.properties

    @property
    def native_model(self) -> Any:
        """R's model, as an rpy2 object."""
        return None if self.model is None else call_for_object("rstep_native", self.model.box)


class _ROnTasks(_RLearner):
    """A learner that gets the rows of all series as one task. It gives quantiles if it was made to in R."""

    _has_quantiles = False  # until training shows otherwise

    def _traits(self) -> Traits:
        return super()._traits().replace(has_quantiles=self._has_quantiles)

    def _properties(self) -> set[str]:
        return super()._properties() | ({"weights"} & self.template.properties)

    def _gives_se(self) -> bool:
        return "se" in self.template.properties

    def _model_from_r(self, weights: np.ndarray | None, **rows: Any) -> Any:
        settings = {"probs": quantile_probs(self), "se": self.predict_type == "se"}
        result = self._trained_in_r("rstep_fit_learner", weights=weights, **settings, **rows)
        self._has_quantiles = bool(result["has_quantiles"][0])
        return result["kept"]

    def _predicted_in_r(
        self, task: TaskFcst, probs: tuple[float, ...], usable: np.ndarray, **rows: Any
    ) -> PredictionFcst:
        """R's prediction for the `usable` rows, and a missing one for the others."""
        wants_se = context_of(task).wants_se and self._gives_se()
        names = ["response", *["se"] * wants_se, *(f"q{prob:.10g}" for prob in probs)]
        columns = np.full((len(names), task.nrow), np.nan)
        if usable.any():
            result = self._in_r("rstep_predict_learner", fit=self.model, se=wants_se, **rows)
            if not set(names) <= result.keys():
                given = [float(name[1:]) for name in result if name.startswith("q")]
                raise InputError(f"R's learner was trained for the quantiles {given}, not for {list(probs)}.")
            columns[:, usable] = [result[name] for name in names]
        quantiles, se = columns[-len(probs) :].T if probs else None, columns[1] if wants_se else None
        return PredictionFcst.for_task(task, columns[0], probs=probs, quantiles=quantiles, se=se)


class RPipeline(_ROnTasks):
    """A whole forecaster of mlr3forecast, such as a recursive one or a graph of local models."""

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=self.state is None or len(self.state["names"]) > 1)

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        names = [*task.target_names, *features_in_r_order(task)]
        rows = as_series(task, names, with_target=True, with_past=False)
        return {"names": names, "model": self._model_from_r(weights_of(task, "weights_learner"), **rows)}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        past, future = split_at_origin(self._history, task)
        if past.nrow:
            raise NoFittedValuesError("A forecaster in R can only predict rows after the training data.")
        rows = as_series(future, self.state["names"], with_target=False, with_past=False)
        return assembled(
            task, [(future, self._predicted_in_r(future, probs, np.ones(future.nrow, bool), **rows))]
        )


class RRegression(_ROnTasks, LearnerRegr):
    """An mlr3 regression learner. It gets the features as they are, and not as a matrix."""

    def _usable_rows(self, columns: dict[str, Any]) -> np.ndarray:
        target, *features = columns.values()
        if "missings" in self.template.properties or not features:
            return np.ones(len(target), bool)
        return np.asarray(~np.any([pd.isna(values) for values in features], axis=0))

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        names = [*task.target_names, *task.feature_names]
        columns = task_columns(task, names, with_target=True)
        if not (usable := self._usable_rows(columns) & ~np.isnan(task.panel.y)).any():
            raise FitError("No row has both a target and all its features.")
        if left_out := np.count_nonzero(~usable):
            _warn(f"{self.id}: {left_out} of {task.nrow} rows have missing values and are left out.")
        table = table_for_r({name: values[usable] for name, values in columns.items()})
        weights = weights_of(task, "weights_learner")
        model = self._model_from_r(None if weights is None else weights[usable], columns=table)
        return {"names": names, "model": model}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        columns = task_columns(task, self.state["names"], with_target=False)
        usable = self._usable_rows(columns)
        table = table_for_r({name: values[usable] for name, values in columns.items()})
        return self._predicted_in_r(task, probs, usable, columns=table)


class _RSeriesModel(_RLearner, LearnerFcst):
    _fitted_in_r: ClassVar[str]  #: the R function that gives the fitted values

    _has_quantiles = True  # on the trained copy
    _needs_variance = False  # on the copy that makes one prediction

    def _forecast_in_r(self, h: int, probs: list[float], xreg: pd.DataFrame | None) -> dict[str, Any]:
        """The `mean`, and the `quantiles` one after another for whichever `probs` R has given."""
        raise NotImplementedError

    def _traits(self) -> Traits:
        properties = self.template.properties
        has_quantiles = "quantiles" in properties and self._has_quantiles
        return super()._traits().replace(uses_features="exogenous" in properties, has_quantiles=has_quantiles)

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        if task.n_series > 1:
            raise InputError(
                f'It models one series. For one model each, use ppl("fcst.local", {self._source()}).'
            )
        return super()._train(task)

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        context = context_of(task)
        asked = copy.copy(self)
        asked._needs_variance = context.needs_variance or context.wants_se
        return LearnerFcst._predict(asked, task, probs)

    def _fitted_values(self) -> Any:
        fitted = self._in_r(self._fitted_in_r, fit=self.model)["fitted"]
        return fitted if len(fitted) else super()._fitted_values()

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: pd.DataFrame | None) -> Any:
        if not (self._traits().has_quantiles and (probs or self._needs_variance)):
            return self._forecast_in_r(h, [], xreg)["mean"]
        result = self._forecast_in_r(h, sorted({*probs, *_USUAL_PROBS}), xreg)
        known = dict(zip(result["probs"].round(9), result["quantiles"].reshape(-1, h), strict=True))
        return _with_quantiles(result["mean"], known, probs)


def _with_quantiles(mean: np.ndarray, known: dict[float, np.ndarray], probs: tuple[float, ...]) -> Forecast:
    """If R's quantiles are those of a normal distribution, they give its variance and any other quantile."""
    z = NormalDist().inv_cdf
    spreads = np.array([(values - mean) / z(prob) for prob, values in known.items() if prob != 0.5])
    is_normal = len(spreads) > 2 and np.allclose(spreads, spreads[0], rtol=1e-6, atol=0)
    se = spreads[0] if is_normal else None
    known, columns = {0.5: mean} | known, []
    for prob in probs:
        if (values := known.get(round(prob, 9))) is None and se is None:
            raise InputError(
                f"R gave the quantiles {sorted(map(float, known))}, which do not determine {prob}. Ask for "
                "those, or give the function an argument `level` and pass it on."
            )
        columns.append(mean + z(prob) * spreads[0] if values is None else values)
    return Forecast(mean, se, np.column_stack(columns) if probs else None)


class RForecaster(_RSeriesModel):
    """One of mlr3forecast's models of a series."""

    _fitted_in_r: ClassVar[str] = "rstep_fitted_forecaster"

    def _fit(self, y: np.ndarray, period: Any, xreg: pd.DataFrame | None) -> Any:
        return self._trained_in_r("rstep_fit_forecaster", columns=_series_table(y, xreg), freq=period)["kept"]

    def _forecast_in_r(self, h: int, probs: list[float], xreg: pd.DataFrame | None) -> dict[str, Any]:
        columns = _series_table(np.full(h, np.nan), xreg)
        return self._in_r("rstep_forecast_forecaster", fit=self.model, columns=columns, probs=probs)


class RDatedForecaster(RForecaster):
    """A model that reads the dates, and not a period."""

    _calendar = None  # type: Any  # on the trained copy, the `time` and `freq` of training

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        if self.period is not None:
            raise InputError("It takes its seasons from the dates, so leave `period` out.")
        self._calendar = {"time": for_r(task.panel.time, "time"), "freq": r_freq(task)}
        return super()._train(task)

    def _fit(self, y: np.ndarray, period: Any, xreg: pd.DataFrame | None) -> Any:
        columns = _series_table(y, xreg)
        return self._trained_in_r("rstep_fit_forecaster", columns=columns, **self._calendar)["kept"]

    def _forecast_in_r(self, h: int, probs: list[float], xreg: pd.DataFrame | None) -> dict[str, Any]:
        time = for_r(future_task(self._history, h, None, False).panel.time, "time")
        columns = _series_table(np.full(h, np.nan), xreg)
        return self._in_r(
            "rstep_forecast_forecaster", fit=self.model, columns=columns, probs=probs, time=time
        )


def _series_table(y: np.ndarray, xreg: pd.DataFrame | None) -> dict[str, Any]:
    regressors = {} if xreg is None else dict(xreg.items())
    target = "y"
    while target in regressors:
        target += "."
    return table_for_r({target: y} | regressors)


class RFunctionModel(_RSeriesModel):
    """An R function of a series that gives a model or, with a horizon, a forecast."""

    _fitted_in_r: ClassVar[str] = "rstep_fitted_function"

    def _fit(self, y: np.ndarray, period: Any, xreg: pd.DataFrame | None) -> Any:
        regressors = None if xreg is None else table_for_r(xreg)
        result = self._trained_in_r("rstep_fit_function", y=y, period=period, xreg=regressors)
        self._has_quantiles = bool(result["has_quantiles"][0])
        return result["kept"]

    def _forecast_in_r(self, h: int, probs: list[float], xreg: pd.DataFrame | None) -> dict[str, Any]:
        regressors = None if xreg is None else table_for_r(xreg)
        return self._in_r("rstep_forecast_function", fit=self.model, h=h, probs=probs, xreg=regressors)
