"""Learners that map the features of a row to its target: the base, the linear model and the featureless one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._context import context_of
from pyfcstops.data._features import weights_of
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import FitError, InputError, _listing, _warn
from pyfcstops.graph._domains import Flag
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._design import Design
from pyfcstops.learners._learner import Learner
from pyfcstops.stats._linear import least_squares

_MAD_TO_SD = 1.4826


def _weights_at(task: TaskFcst, rows: np.ndarray) -> np.ndarray | None:
    if (weights := weights_of(task, "weights_learner")) is None:
        return None
    if not (weights := weights[rows]).any() or not (weights >= 0).all():
        raise FitError("The weights must be numbers from 0 in every row, and not all 0.")
    return np.asarray(weights)


class LearnerRegr(Learner):
    """A regression learner: one model for all series, from the features of a row to its target.

    Implement `_fit` and `_apply`. Rows without a target are left out of training. Unless `_takes_missing`,
    so are rows with a missing feature, and their predictions are missing. Factors become one 0/1 column per
    level.
    """

    _reference_level: ClassVar[bool] = (
        False  #: as R's lm: an intercept column, none for the first level, R's order
    )

    def _fit(self, X: np.ndarray, y: np.ndarray, names: list[str]) -> Any:
        """The model, which becomes `self.model`. `X` has a column for each of `names`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _fit.")

    def _apply(self, X: np.ndarray) -> np.ndarray:
        """What `self.model` predicts for each row."""
        raise NotImplementedError(f"{type(self).__name__} must implement _apply.")

    def _fit_weighted(self, X: np.ndarray, y: np.ndarray, names: list[str], weights: np.ndarray) -> Any:
        """The same as `_fit`, for a task with ``weights_learner``. Without this hook, such a task is refused."""
        raise NotImplementedError

    def _properties(self) -> set[str]:
        has = {
            "missings": self._takes_missing(),
            "weights": type(self)._fit_weighted is not LearnerRegr._fit_weighted,
        }
        return {name for name in has if has[name]}

    def _takes_missing(self) -> bool:
        """Whether `X` may have missing values."""
        return False

    def _usable(self, X: np.ndarray, names: list[str]) -> np.ndarray:
        """The rows that the model can take."""
        if np.isfinite(X.sum()):
            return np.ones(len(X), dtype=bool)
        if (infinite := np.isinf(X).any(axis=0)).any():
            raise InputError(
                f"Feature {names[infinite.argmax() - self._reference_level]!r} has an infinite value."
            )
        return ~np.isnan(X).any(axis=1) | self._takes_missing()

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        design = Design.of(task, int(self._reference_level), as_in_r=self._reference_level)
        X, y = design.matrix(task, intercept=self._reference_level), np.array(task.panel.y)
        complete = self._usable(X, design.names) & ~np.isnan(y)
        if not complete.any():
            raise FitError("No row has both a target and all its features.")
        if not complete.all():
            _warn(
                f"{self.id}: {np.count_nonzero(~complete)} of {len(y)} rows have missing values and are left out."
            )
            X, y = X[complete], y[complete]
        if (weights := _weights_at(task, complete)) is None:
            return {"design": design, "model": self._fit(X, y, design.names)}
        return {"design": design, "model": self._fit_weighted(X, y, design.names, weights)}

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        return dict(self.state)

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        design = self.state["design"]
        X = design.matrix(task, intercept=self._reference_level)
        usable, response = self._usable(X, design.names), np.full(len(X), np.nan)
        if usable.any():
            values = np.ravel(self._apply(X if usable.all() else X[usable]))
            if len(values) != (n := np.count_nonzero(usable)):
                raise InputError(f"_apply gave {len(values)} value(s) for {n} rows.")
            response[usable] = values
        return PredictionFcst.for_task(task, response)


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A fitted ``regr.lm``. Coefficients of collinear columns are missing, as in R."""

    coef: pd.Series
    stderr: pd.Series
    sigma2: float
    unscaled_cov: np.ndarray | None = None  #: the inverse of X'X over the columns that have a coefficient


class LearnerRegrLM(LearnerRegr):
    """Least squares with an intercept, as R's ``lm``.

    A factor's first level is the reference. A column that those before it explain is left out, with a
    warning that names it.
    """

    key: ClassVar[str] = "regr.lm"
    _reference_level: ClassVar[bool] = True

    def _fit(self, X: np.ndarray, y: np.ndarray, names: list[str]) -> LinearModel:
        fit, index = least_squares(X, y), pd.Index(["(Intercept)", *names])
        if not fit.kept.all():
            _warn(
                f"{self.id}: the features are rank-deficient, so {_listing(index[~fit.kept])} are left out."
            )
        return LinearModel(
            pd.Series(fit.coef, index), pd.Series(fit.stderr, index), fit.sigma2, fit.unscaled_cov
        )

    def _fit_weighted(
        self, X: np.ndarray, y: np.ndarray, names: list[str], weights: np.ndarray
    ) -> LinearModel:
        root, counts = np.sqrt(weights), weights > 0
        return self._fit((X * root[:, None])[counts], (y * root)[counts], names)

    def _properties(self) -> set[str]:
        return super()._properties() | {"featureless"}

    def _gives_se(self) -> bool:
        return True

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        prediction = super()._predict(task, probs)
        if not context_of(task).wants_se:
            return prediction
        if self.model.unscaled_cov is None:
            raise InputError("It was saved without the covariance that standard errors need. Train it again.")
        X = self.state["design"].matrix(task, intercept=True)[:, self.model.coef.notna().to_numpy()]
        se = np.sqrt(self.model.sigma2 * ((X @ self.model.unscaled_cov) * X).sum(axis=1))
        return PredictionFcst.for_task(task, prediction.response, se=se)

    def _apply(self, X: np.ndarray) -> np.ndarray:
        coef = self.model.coef.to_numpy()
        return X @ np.where(np.isnan(coef), 0, coef)


class LearnerRegrFeatureless(Learner):
    """The mean of the target over all series. With unequal weights it gives no quantiles."""

    key: ClassVar[str] = "regr.featureless"

    robust: bool = param(Flag(), default=False, doc="The median instead.")

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False, has_quantiles=True)

    def _properties(self) -> set[str]:
        return {"featureless", "missings", "weights"}

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        observed = ~np.isnan(task.panel.y)
        if not (y := task.panel.y[observed]).size:
            raise FitError("The target has no observed value.")
        if (weights := _weights_at(task, observed)) is not None and np.ptp(weights):
            centre, spread = (_median_and_mad if self.robust else _mean_and_sd)(y, weights)
            return {"model": centre, "targets": np.empty(0), "sd": spread}
        y = np.sort(y)
        return {
            "model": float(np.median(y) if self.robust else y.mean()),
            "targets": y,
            "sd": float(y.std(ddof=len(y) > 1)),
        }

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        return dict(self.state)

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        y, n = self.state["targets"], task.nrow
        if probs and not y.size:
            raise InputError('It gives no quantiles with unequal weights. Use predict_type="se".')
        quantiles = np.tile(np.quantile(y, probs), (n, 1)) if probs else None
        se = np.full(n, self.state["sd"])
        if self.robust and y.size and context_of(task).wants_se:  # R gives the median absolute deviation
            se[:] = _MAD_TO_SD * np.median(np.abs(y - self.model))
        return PredictionFcst.for_task(task, np.full(n, self.model), probs=probs, quantiles=quantiles, se=se)


def _mean_and_sd(y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    sd = np.sqrt(np.cov(y, aweights=weights)) if np.count_nonzero(weights) > 1 else 0
    return float(np.average(y, weights=weights)), float(sd)


def _median_and_mad(y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    median = _weighted_median(y, weights)
    return median, _MAD_TO_SD * _weighted_median(np.abs(y - median), weights)


def _weighted_median(y: np.ndarray, weights: np.ndarray) -> float:
    """The value at half the total weight; where that falls between two values, their weighted mean, as in R."""
    order = np.argsort(y, kind="stable")
    reached = np.cumsum(weights[order], dtype=np.longdouble).astype(np.float64)
    upper = int(np.searchsorted(reached, half := reached[-1] / 2, side="right"))
    middle = order[upper - int(upper > 0 and reached[upper - 1] == half) : upper + 1]
    return float(np.average(y[middle], weights=weights[middle]))
