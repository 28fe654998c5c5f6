"""The base of the measures, and what they compute on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._registry import Registry
from pyfcstops.data._splits import rows_before_prediction
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _warn
from pyfcstops.graph._domains import Choice
from pyfcstops.graph._params import Configured, param
from pyfcstops.graph._pipeop import blamed


@dataclass(frozen=True)
class Groups:
    """Consecutive groups of values: the series, or all values as one. Missing values are passed over."""

    offsets: np.ndarray  #: group `i` is ``offsets[i]:offsets[i + 1]``

    def apply(self, function: Callable[[np.ndarray], float], values: np.ndarray) -> np.ndarray:
        """Any statistic of each group's values, such as ``np.median``; missing for a group without any."""
        groups = (part[~np.isnan(part)] for part in np.split(values, self.offsets[1:-1]))
        return np.array([function(group) if len(group) else np.nan for group in groups])

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The total of each group."""
        return np.add.reduceat(np.where(np.isnan(values), 0, values), self.offsets[:-1])

    def count(self, values: np.ndarray) -> np.ndarray:
        """How many values each group has."""
        return np.add.reduceat(~np.isnan(values), self.offsets[:-1], dtype=np.int64)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean of each group."""
        return self.sum(values) / self.count(values)

    def repeat(self, per_group: np.ndarray) -> np.ndarray:
        """Each group's number, once for each of its values."""
        return np.repeat(per_group, np.diff(self.offsets))

    def earlier(self, values: np.ndarray, lag: int = 1) -> np.ndarray:
        """Each value's predecessor `lag` places back in its group."""
        index = np.arange(len(values)) - lag
        return np.where(index >= self.repeat(self.offsets[:-1]), values[np.maximum(index, 0)], np.nan)


class Measure(Configured):
    """A score for predictions. Rows without a truth do not count. Implement `_scores`."""

    _verb: ClassVar[str] = "msr"
    minimize: ClassVar[bool | None] = True  #: None if neither direction is better
    predict_type: ClassVar[str] = "response"  #: "quantiles" if it reads them
    _by_series: ClassVar[bool] = False  #: a panel's score is the mean of its series', not that of its rows
    _takes_weights: ClassVar[bool] = False  #: `_scores` reads `prediction.weights`

    average: Literal["macro", "micro"] = param(
        Choice("macro", "micro"),
        default="macro",
        doc="Whether a backtest's score is the mean of its splits', or that of all their rows together.",
    )
    use_weights: Literal["use", "ignore"] = param(
        Choice("use", "ignore"),
        default="use",
        doc="What to do with a task's `weights_measure`. Only the `regr.*` measures can use them.",
    )

    def _scores(self, prediction: PredictionFcst, groups: Groups, training: TaskFcst | None) -> np.ndarray:
        """One score per group of rows. `training` is the task at the rows that were trained on, if it is known."""
        raise NotImplementedError(f"{type(self).__name__} must implement _scores.")

    def _per_group(
        self, prediction: PredictionFcst, training: TaskFcst | None, by_series: bool
    ) -> np.ndarray:
        if not isinstance(prediction, PredictionFcst):
            raise InputTypeError(f"{self.id} scores a prediction, not {type(prediction).__name__}.")
        if np.isnan(prediction.truth).all():
            raise InputError(f"{self.id}: the prediction has no true values to score against.")
        offsets = prediction.panel.offsets
        groups = Groups(offsets if by_series else offsets[[0, -1]])
        try:
            if self.predict_type == "quantiles" and not prediction.probs:
                raise InputError('It scores quantiles. Give the learner predict_type="quantiles".')
            if prediction.weights is not None and self.use_weights == "use" and not self._takes_weights:
                raise InputError('It cannot use weights. Give it use_weights="ignore".')
            with np.errstate(all="ignore"):
                scores = np.atleast_1d(np.asarray(self._scores(prediction, groups, training), np.float64))
            if scores.shape != (n := len(groups.offsets) - 1,):
                raise InputError(
                    f"_scores must give one score for each of the {n} group(s), not {scores.size}."
                )
        except InputError as error:
            raise blamed(error, self.id) from None
        except AttributeError as error:
            if error.obj is not None or training is not None or not hasattr(TaskFcst, error.name or ""):
                raise
            raise InputError(
                f"{self.id}: It reads the training data. {self._how_to_give_training()}"
            ) from error
        if lost := np.count_nonzero(np.isnan(prediction.response) & ~np.isnan(prediction.truth)):
            effect = "is missing too" if np.isnan(scores).all() else "does not cover them"
            _warn(f"{self.id}: {lost} of {len(prediction)} predictions are missing, so the score {effect}.")
        return scores

    def _how_to_give_training(self) -> str:
        if self.average == "micro":
            return 'Each split has its own, so use average="macro".'
        return "Pass `task=`, with rows before the prediction."

    def _overall(self, prediction: PredictionFcst, training: TaskFcst | None) -> float:
        scores = self._per_group(prediction, training, self._by_series)
        return float(np.nanmean(scores)) if not np.isnan(scores).all() else np.nan

    def score(self, prediction: PredictionFcst, task: TaskFcst | None = None, train_set: Any = None) -> float:
        """The score. Scaled measures need the `task`, and use `train_set` or its rows before the prediction."""
        return self._overall(*_with_training(prediction, task, train_set))


def scores_by_series(measure: Measure, prediction: PredictionFcst, training: TaskFcst | None) -> np.ndarray:
    return measure._per_group(prediction, training, by_series=True)


def _with_training(
    prediction: PredictionFcst, task: TaskFcst | None, train_set: Any
) -> tuple[PredictionFcst, TaskFcst | None]:
    """The prediction, and the task at the rows that were trained on.

    A prediction that was made without a task has no series or times. As in R, its row ids find them in `task`.
    """
    if task is None or not isinstance(prediction, PredictionFcst):
        return prediction, None
    task = check_task(task, "A measure").clone()
    # With the training rows of one series given, the predicted rows need not be in the task.
    if prediction.order is None and (train_set is None or task.col_roles.get("key")):
        prediction = _at_rows_of(task, prediction)
    training = rows_before_prediction(task, prediction) if train_set is None else task.filter(train_set)
    return prediction, training


def _at_rows_of(task: TaskFcst, prediction: PredictionFcst) -> PredictionFcst:
    try:
        rows = task.clone().filter(prediction.row_ids)
    except InputError as error:
        if task.col_roles.get("key") or task.panel.time.dtype.kind not in "iu":
            raise InputError(f"The prediction's `row_ids` must be rows of `task`. {error}") from None
        return prediction  # the ids count on after a series that is numbered itself
    for name in rows.col_roles.get("weights_measure", ()):  # the prediction's own weights count, as in R
        rows.set_col_roles(name, remove_from="weights_measure")
    return PredictionFcst(
        prediction.truth,
        prediction.response,
        prediction.probs,
        task=rows,
        row_ids=prediction.row_ids,
        se=prediction.se,
        quantiles=prediction.quantiles,
        weights=prediction.weights,
    )


mlr_measures: Registry[Measure] = Registry("measure")


def msr(key: str, /, **params: Any) -> Measure:
    """A measure from `mlr_measures`, with these parameters.

    Examples
    --------
    >>> from pyfcstops import lrn, tsk
    >>> task = tsk("airpassengers")
    >>> prediction = lrn("fcst.snaive").train(task, range(1, 133)).predict(task, range(133, 145))
    >>> round(msr("fcst.mase").score(prediction, task), 4)
    1.5709
    """
    return mlr_measures.get(key, **params)


def msrs(keys: Sequence[str], /, **params: Any) -> list[Measure]:
    """Several measures, as `msr` makes them."""
    return [msr(key, **params) for key in ([keys] if isinstance(keys, str) else keys)]


def as_measures(measures: Any) -> list[Measure]:
    """Measures or their keys as a list; the mean squared error for None, as in R."""
    measures = "regr.mse" if measures is None else measures
    given = measures if isinstance(measures, Iterable) and not isinstance(measures, str) else [measures]
    found: dict[str, Measure] = {}
    for item in given:
        measure = item if isinstance(item, Measure) else msr(item)
        if found.setdefault(measure.id, measure) is not measure:
            raise InputError(f"The measure {measure.id!r} is given twice. Tell them apart with `id=`.")
    return list(found.values())


def score_prediction(
    prediction: PredictionFcst, measures: Any, task: TaskFcst | None, train_set: Any
) -> pd.Series:
    prediction, training = _with_training(prediction, task, train_set)
    return pd.Series(
        {measure.id: measure._overall(prediction, training) for measure in as_measures(measures)}
    )
