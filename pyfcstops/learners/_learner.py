"""The learner: training, prediction, new observations, quantiles and the fallback."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._history import advanced, origins, tail, without_targets
from pyfcstops.data._newdata import as_rows_of
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._registry import Registry
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import Context, TaskFcst
from pyfcstops.errors import InputError, _listing, _warn
from pyfcstops.graph._domains import Choice, Real, Several, Such, many
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import blamed
from pyfcstops.graph._trainable import Trainable
from pyfcstops.learners._conformal import Backtest

if TYPE_CHECKING:
    from pyfcstops.learners._pipeop_learner import PipeOpLearner

LEARNER = Such(lambda value: isinstance(value, Learner), "a learner")
PREDICTION_SETTINGS = ("predict_type", "quantiles", "quantile_response")
_USUAL_QUANTILES = (0.025, 0.1, 0.5, 0.9, 0.975)


class Learner(Trainable):
    """Learns from a task and predicts its rows.

    Subclasses implement `_train` and `_predict`, and `_update` if new observations change their state. The
    hooks run on a private copy that training leaves behind, so parameters set later wait for the next
    training. The three prediction settings are the exception: they apply at once.
    """

    _verb: ClassVar[str] = "lrn"

    predict_type: Literal["response", "quantiles"] = param(
        Choice("response", "quantiles"), default="response", doc="Point forecasts alone, or quantiles too."
    )
    quantiles: float | Sequence[float] | None = param(
        Several(Real(0, 1, strict=True), distinct=True),
        default=None,
        doc="The probabilities; 0.025, 0.1, 0.5, 0.9 and 0.975 by default. Giving them sets `predict_type`.",
    )
    quantile_response: float | None = param(
        Real(0, 1, strict=True),
        default=None,
        doc="The quantile to give as the response, instead of the point forecast. Giving it sets `predict_type`.",
    )
    fallback: Learner | None = param(
        LEARNER, default=None, doc="Takes over where this learner fails.", r_name=None
    )

    # Set on the trained copy. Its state is None if training failed and the fallback took over.
    _history = None  # type: Any  # the end of each series, as far back as `lookback`
    _trained_until = None  # type: Any  # the grid of each series' last training row
    _backtest = None  # type: Any
    _standby = None  # type: Any  # the trained fallback
    _log = ()  # type: Any  # failures

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        """What prediction needs; it becomes `self.state`, whose item "model" is `self.model`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _train.")

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        """The prediction for the task's rows. `probs` is empty unless `_has_quantiles`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _predict.")

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        """The state once these rows, which follow the data, are known."""
        return dict(self.state)

    @property
    def lookback(self) -> float:
        """How many earlier rows of a series a prediction depends on."""
        return 0

    def _has_quantiles(self) -> bool:
        """Whether the model gives its own quantiles and variance; if not, a backtest does."""
        return False

    def _sees_targets(self) -> bool:
        """Whether predictions use the observed targets of the task that is predicted."""
        return False

    def _reads_past(self) -> bool:
        """Whether it may do so, as far as that can be told before training."""
        return False

    def _uses_features(self) -> bool:
        return True

    def _inner(self) -> Sequence[Learner]:
        """The trained learners inside this trained one."""
        return ()

    @property
    def model(self) -> Any:
        """The fitted model; None before training."""
        return self.state and self.state["model"]

    @property
    def native_model(self) -> Any:
        """The fitted model of the underlying library."""
        return self.model

    @property
    def failures(self) -> pd.DataFrame:
        """Where a fallback took over: the series, the learner, the stage and the error."""
        rows = list(self._trained._failures()) if self._trained else []
        return pd.DataFrame(rows, columns=["series", "learner", "stage", "error"])

    def _failures(self) -> Iterator[tuple[str, str, str, str]]:
        yield from self._log
        for learner in self._inner() if self._state is not None else ():
            yield from learner._failures()

    def encapsulate(self, method: str = "evaluate", fallback: Learner | None = None) -> Self:
        """R's way to set `fallback`. Errors are caught in this process, whichever `method` is named."""
        if (Choice("none", "try", "evaluate").check(method) == "none") != (fallback is None):
            raise InputError('encapsulate takes a fallback learner, or the method "none" without one.')
        self.fallback = fallback
        return self

    def _on_set(self, name: str) -> None:
        asks = name in ("quantiles", "quantile_response") and getattr(self, name) is not None
        if asks and "predict_type" not in self._values:
            self._values = self._values | {"predict_type": "quantiles"}

    def _probs(self) -> tuple[float, ...]:
        if self.predict_type == "response":
            return ()
        probs = set(_USUAL_QUANTILES if self.quantiles is None else many(self.quantiles))
        return tuple(sorted(probs if self.quantile_response is None else {*probs, self.quantile_response}))

    def train(self, task: TaskFcst, row_ids: Any = None) -> Self:
        """Learn from the task, or from these rows of it. Changes the learner and returns it."""
        self._trained = None
        task = self._own(task, row_ids)
        self._trained = self._fitted(task._with(context=Context()))
        self._report(self._trained, [])
        return self

    def predict(self, task: TaskFcst, row_ids: Any = None) -> PredictionFcst:
        """Predict the task, or these rows of it.

        Rows after the training data are forecast. Rows of the training data get one-step fitted values.
        """
        trained, task = self._require_trained(), self._own(task, row_ids)
        before = list(trained._failures())
        prediction = self._finished(trained._predicted(task._with(context=Context()), self._probs()))
        self._report(trained, before)
        if (lost := _unfinished(prediction)).any():
            keys = task._grid.keys
            which = f" for series {keys.listing(task._rows.hull.series[lost])}" if keys.columns else ""
            _warn(
                f"{self.id}: predictions are missing{which}; a regressor or a recent target may be missing."
            )
        return prediction._placed(task)

    def predict_newdata(self, newdata: Any, task: TaskFcst | None = None) -> PredictionFcst:
        """Predict the rows of a table with the keys, times and regressors that follow the known data.

        Columns are matched by name and rows by key and time. The result is sorted by them.
        """
        trained = self._caught_up(task)
        rows = as_rows_of(trained._history, newdata)
        rows._grid.require_unbroken()
        if trained._history._grid.calendar.unit:
            origins(trained._history, rows)
        return self._with_trained(trained).predict(rows)

    def update(self, new_rows: Any) -> Self:
        """Take in the observations that follow the known data, without refitting. Changes and returns the learner.

        Parameters
        ----------
        new_rows : DataFrame or TaskFcst
            Keys, time, target and regressors. Series may get different numbers of rows, or none.
        """
        trained = self._require_trained()
        task = as_rows_of(trained._history, new_rows, with_target=True)
        grid = task._grid
        if (early := (after := origins(trained._history, task)) > grid.offsets[:-1]).any():
            series = int(early.argmax())
            raise InputError(
                f"The learner knows the data up to {grid.calendar.show(grid.time[after[series] - 1])}"
                f"{grid.keys.where(series)} already. Pass only the rows after that, or train again."
            )
        grid.require_unbroken()
        self._trained = self._taking_in(task)
        return self

    def _own(self, task: TaskFcst, row_ids: Any) -> TaskFcst:
        task = check_task(task, self.id).clone()
        return task if row_ids is None else check_task(task.filter(row_ids), self.id)

    def _with_trained(self, trained: Learner | None) -> Self:
        learner = copy.copy(self)
        learner._trained = trained
        return learner

    def _caught_up(self, task: TaskFcst | None) -> Self:
        """The trained copy, having taken in whatever rows of `task` are newer than what it knows."""
        trained = self._require_trained()
        if task is None:
            return trained
        hull, grid, until = check_task(task, self.id)._rows.hull, task._grid, trained._trained_until
        if task._target != trained._history._target:
            raise InputError(
                f"{self.id} was trained on {trained._history._target!r}, not on {task._target!r}."
            )
        until.check_comparable(grid)
        ends = until.time[until.keys.require(grid.keys, hull.series)]
        if (early := grid.time[hull.end - 1] < ends).any():
            raise InputError(
                f"{self.id} was trained up to {until.calendar.show(ends[early.argmax()])}, which is after the end of "
                f"the task{grid.keys.where(hull.series[early.argmax()])}. Train it on this task, or leave `task` out."
            )
        newer = Rows.between(hull.series, origins(trained._history, task), hull.end)
        return self._taking_in(task._with(rows=newer, context=Context())) if len(newer) else trained

    def _taking_in(self, task: TaskFcst) -> Self:
        trained = self._require_trained()
        updated = trained._updated(task)
        self._report(updated, list(trained._failures()))
        return updated

    def _finished(self, prediction: PredictionFcst) -> PredictionFcst:
        if self.quantile_response not in prediction.probs or prediction._quantiles is None:
            return prediction
        return replace(
            prediction,
            response=prediction._quantiles[:, prediction.probs.index(self.quantile_response)].copy(),
        )

    def _report(self, trained: Learner, known: list[tuple[str, str, str, str]]) -> None:
        if failed := list(Counter(trained._failures()) - Counter(known)):
            _warn(
                f"{self.id}: the fallback took over for {_listing(row[0] for row in failed)}. "
                f"learner.failures lists each error; the first is: {failed[0][3]}"
            )

    def _reach(self) -> float:
        """The `lookback` of this trained copy or of its fallback, whichever is longer."""
        return max(
            0 if self._state is None else self.lookback, self._standby._reach() if self._standby else 0
        )

    def _uses_observed(self) -> bool:
        """`_sees_targets` for this trained copy, whether it or its fallback predicts."""
        if self._state is not None:
            return self._sees_targets()
        return self._reads_past() and self._standby._uses_observed()

    def _fitted(self, task: TaskFcst) -> Self:
        """The trained copy. Changes neither the learner nor the task."""
        fit = self._with_trained(None)
        fit._log = []
        if not self._uses_features():
            task = task._with(features=())
        try:
            self._require_tuned()
            fit._state = fit._train(task.clone())
        except Exception as error:
            fit._fail(error, task, "train")
        if self.fallback is not None:
            fit._standby = self.fallback._fitted(
                task._with(context=replace(task._context, probs=self._wanted(task)))
            )
        fit._history, fit._trained_until = tail(task, max(fit._reach(), 1)), tail(task, 1, [])._grid
        if (
            fit._state is not None
            and (self._wanted(task) or task._context.needs_variance)
            and not fit._has_quantiles()
        ):
            fit._backtest = Backtest(self._with_trained(None).clone(), tail(task, task.nrow), fit.lookback)
        return fit

    def _wanted(self, task: TaskFcst) -> tuple[float, ...]:
        """The quantiles to predict: the outermost learner decides."""
        return self._probs() if task._context.probs is None else task._context.probs

    def _fail(self, error: Exception, task: TaskFcst, stage: str) -> None:
        if self.fallback is None or isinstance(error, Warning):
            raise blamed(error, self.id if self._verb == "lrn" else type(self).__name__) from error
        keys, series = task._grid.keys, task._rows.hull.series
        label = keys.label(series[0]) if keys.columns and len(series) == 1 else task.id
        self._log.append((label, self.id, stage, str(blamed(error, self.id))))

    def _predicted(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        rows, parts = task._rows, []
        if self._state is not None:
            try:
                prediction = self._with_quantiles(task, probs)
                lost = _unfinished(prediction)
                if self._standby is None or not lost.any():
                    return prediction
                rows = rows.where(np.isin(rows.series, rows.hull.series[lost]))
                parts.append((task._rows, prediction))
                raise InputError("The prediction is missing; a regressor or a recent target may be.")
            except Exception as error:
                self._fail(error, task._with(rows=rows), "predict")
        given = task._with(rows=rows)
        if self._standby._uses_observed() and not self._reads_past():  # it may see no more than this learner
            hull, end = rows.hull, task._grid.offsets[1:]
            future = Rows.between(hull.series, origins(self._history, given, strict=False), end[hull.series])
            given = without_targets(given._with(rows=future))._with(rows=rows)
        return PredictionFcst._assembled(task, [*parts, (rows, self._standby._predicted(given, probs))])

    def _with_quantiles(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if self._has_quantiles() or not (probs or task._context.needs_variance):
            return self._predict(task, probs)
        if self._backtest is None:
            raise InputError('Its quantiles come from a backtest. Set predict_type="quantiles", then train.')
        return self._backtest.widen(self._predict(task, ()), self._steps_ahead(task), probs)

    def _steps_ahead(self, task: TaskFcst) -> np.ndarray:
        """How far each row lies beyond the last target that its prediction could use."""
        rows, hull = task._rows, task._rows.hull
        ahead = Rows.between(hull.series, origins(self._history, task, strict=False), hull.end)
        positions, known = ahead.positions(), ahead.per_row(ahead.begin) - 1
        if self._sees_targets():
            observed = np.where(np.isnan(task._floats(task._target, ahead)), -1, positions)
            known = np.maximum(known, np.maximum.accumulate(np.append(-1, observed))[:-1])
        steps = np.ones(task._grid.size, np.int64)
        steps[positions] = positions - known
        return steps[rows.positions()]

    def _updated(self, task: TaskFcst) -> Self:
        fit = copy.copy(self)
        fit._log = list(self._log)
        try:
            if absent := set(self._history._features) - set(task._features):
                raise InputError(f"The new rows lack {_listing(sorted(absent))}, which training used.")
            fit._state = None if self._state is None else self._update(task)
        except Exception as error:
            fit._fail(error, task, "update")
            fit._state = None
        fit._standby = self._standby and self._standby._updated(task)
        fit._history = advanced(self._history, task, max(fit._reach(), 1))
        return fit

    def _as_pipeop(self) -> PipeOpLearner:
        from pyfcstops.learners._pipeop_learner import PipeOpLearner

        return PipeOpLearner(self)


def _unfinished(prediction: PredictionFcst) -> np.ndarray:
    """Per series, whether its last prediction is missing. The first fitted values may well be."""
    return np.isnan(prediction.response[prediction._rows.series_offsets[1:] - 1])


mlr_learners: Registry[Learner] = Registry("learner")
