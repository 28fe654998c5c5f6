"""The learner: training, prediction, new observations, quantiles and the fallback."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._assembly import assembled, lacks_forecast, reindexed_to, require_for
from pyfcstops.data._context import Context, context_of, with_context
from pyfcstops.data._features import with_absent_as_missing
from pyfcstops.data._history import (
    append_to_history,
    history_of,
    last_rows,
    require_reaches,
    split_at_origin,
    steps_ahead,
    tail,
    without_targets_after,
)
from pyfcstops.data._newdata import future_task, rows_to_append, rows_to_predict
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._registry import Registry
from pyfcstops.data._subsets import only_series, series_labels
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing, _warn
from pyfcstops.graph._domains import Choice, Real, Several, Such, many
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import blamed
from pyfcstops.graph._trainable import Failure, Trainable, untrained, warn_of_failures
from pyfcstops.graph._traits import NEUTRAL, Traits, with_fallback
from pyfcstops.learners._conformal import Backtest

if TYPE_CHECKING:
    from pyfcstops.learners._pipeop_learner import PipeOpLearner

LEARNER = Such(lambda value: isinstance(value, Learner), "a learner")
PREDICTION_SETTINGS = ("predict_type", "quantiles", "quantile_response")
_USUAL_QUANTILES = (0.025, 0.1, 0.5, 0.9, 0.975)
_USUAL_TRAITS = NEUTRAL.replace(uses_features=True, has_quantiles=False, runs_once=False)


class Learner(Trainable):
    """Learns from a task and predicts its rows.

    Subclasses implement `_train` and `_predict`, and `_update` to take in new rows without refitting. The
    hooks run on a private copy that training leaves behind, so parameters set later wait for the next
    training. The three prediction settings are the exception: they apply at once.
    """

    _verb: ClassVar[str] = "lrn"

    predict_type: Literal["response", "se", "quantiles"] = param(
        Choice("response", "se", "quantiles"),
        default="response",
        doc="Point forecasts alone, with standard errors, or with quantiles.",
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
    _refits = False  # for lack of `_update`; the history is then all the data
    _trained_until = None  # type: Any  # the grid of each series' last training row
    _backtest = None  # type: Any
    _trained_fallback = None  # type: Any
    _log = ()  # type: Any  # failures

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        """What prediction needs; it becomes `self.state`, whose item "model" is `self.model`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _train.")

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        """The prediction for the task's rows. `probs` is empty unless the traits say `has_quantiles`."""
        raise NotImplementedError(f"{type(self).__name__} must implement _predict.")

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        """The state once these rows, which follow the data, are known; `self.state` must stay as it is.

        Without this hook, the learner keeps its data, and `update` trains it again on all of it.
        """
        raise NotImplementedError

    def _has_update_hook(self) -> bool:
        return type(self)._update is not Learner._update

    @property
    def lookback(self) -> float:
        """How many earlier rows of a series a prediction depends on."""
        return 0

    def _traits(self) -> Traits:
        return _USUAL_TRAITS

    @property
    def traits(self) -> Traits:
        """How the learner, together with its fallback, behaves in a forecast."""
        fit = self._trained or self
        if fit._trained_fallback is not None:
            return with_fallback(fit._traits(), fit._trained_fallback.traits, failed=fit._state is None)
        if fit.fallback is not None:
            return with_fallback(fit._traits(), fit.fallback.traits, failed=None)
        return fit._traits()

    def _properties(self) -> set[str]:
        """Those of `properties` that it has. With "weights", `_train` must read the task's ``weights_learner``."""
        return set()

    @property
    def properties(self) -> list[str]:
        """What it can do, in R's words: "exogenous", "featureless", "importance", "missings" and "weights"."""
        return sorted(self._properties())

    def _gives_se(self) -> bool:
        return self._traits().has_quantiles

    @property
    def predict_types(self) -> list[str]:
        """The values of `predict_type` that it can serve."""
        return ["response", *(["se"] if self._gives_se() else []), "quantiles"]

    def _inner_failures(self) -> Iterator[Failure]:
        """The failures of the learners inside this trained one."""
        return iter(())

    @property
    def model(self) -> Any:
        """The fitted model; None before training."""
        return None if self.state is None else self.state.get("model")

    @property
    def native_model(self) -> Any:
        """The fitted model of the underlying library."""
        return self.model

    def base_learner(self) -> Learner:
        """The innermost learner, trained if this one is."""
        return self

    def importance(self) -> pd.Series:
        """How much the model relies on each feature, the most important first."""
        raise InputError(f"{self.id} gives no importance of features. Trees, forests and boosting do.")

    def selected_features(self) -> Any:
        """The features that the model's trees split on, the most important first."""
        return features_in_use(self.importance())

    @property
    def failures(self) -> pd.DataFrame:
        """Where a fallback took over: the series, the learner, the stage and the error."""
        rows = list(self._trained._failures()) if self._trained else []
        return pd.DataFrame(rows, columns=["series", "learner", "stage", "error"])

    def _failures(self) -> Iterator[Failure]:
        yield from self._log
        if self._state is not None:
            yield from self._inner_failures()

    def encapsulate(self, method: str = "evaluate", fallback: Learner | None = None) -> Self:
        """R's way to set `fallback`. Errors are caught in this process, whichever `method` is named."""
        if (Choice("none", "try", "evaluate", "callr", "mirai").check(method) == "none") != (
            fallback is None
        ):
            raise InputError('encapsulate takes a fallback learner, or the method "none" without one.')
        self.fallback = fallback
        return self

    def _on_set(self, name: str) -> None:
        """A `predict_type` that was given stands first among the values, and one that is implied after its cause."""
        if name == "predict_type" and name in self._values:
            self._values = {name: self._values[name]} | self._values
        asks = name in ("quantiles", "quantile_response") and getattr(self, name) is not None
        if asks and "predict_type" not in self._values:
            self._values = self._values | {"predict_type": "quantiles"}

    def train(self, task: TaskFcst, row_ids: Any = None) -> Self:
        """Learn from the task, or from these rows of it. Changes the learner and returns it."""
        self._trained = None
        self._trained = self._trained_copy(self._as_input(task, row_ids))
        warn_of_failures(self.id, self._trained._failures())
        return self

    def predict(self, task: TaskFcst, row_ids: Any = None) -> PredictionFcst:
        """Predict the task, or these rows of it.

        Rows after the training data are forecast. Rows of the training data get one-step fitted values.
        """
        trained, given = self._require_trained(), self._checked_task(task, row_ids)
        known = list(trained._failures())
        prediction = trained._predict_or_fall_back(
            self._with_request(self._as_input(given)), quantile_probs(self)
        )
        warn_of_failures(self.id, trained._failures(), known)
        prediction = self._as_requested(prediction)
        if (lost := lacks_forecast(prediction)).any():
            which = f" for series {_listing(labels)}" if (labels := series_labels(given, lost)) else ""
            _warn(
                f"{self.id}: predictions are missing{which}; a regressor or a recent target may be missing."
            )
        return reindexed_to(prediction, self._with_request(given))

    def predict_newdata(self, newdata: Any, task: TaskFcst | None = None) -> PredictionFcst:
        """Predict the rows of a table with the keys, times and regressors that follow the known data.

        Columns are matched by name and rows by key and time. The result is sorted by them.
        """
        trained = self._updated_to_end_of(task)
        rows = rows_to_predict(trained._history, newdata, trained.traits.uses_features, self._skips_steps())
        return self._with_trained(trained).predict(rows)

    def update(self, new_rows: Any) -> Self:
        """Take in the observations that follow the known data, without refitting. Changes and returns the learner.

        Parameters
        ----------
        new_rows : DataFrame or TaskFcst
            Keys, time, target and regressors. Series may get different numbers of rows, or none.
        """
        trained = self._require_trained()
        self._trained = self._updated_with(
            rows_to_append(trained._history, new_rows, trained.traits.uses_features)
        )
        return self

    # From here on is the engine, which subclasses leave alone. These run on the learner that the user holds.

    def _skips_steps(self) -> bool:
        """Whether a row can be forecast without the regressors of the rows before it."""
        return False

    def _checked_task(self, task: TaskFcst, row_ids: Any) -> TaskFcst:
        task = check_task(task, self.id).clone()
        return task if row_ids is None else check_task(task.filter(row_ids), self.id)

    def _as_input(self, task: TaskFcst, row_ids: Any = None) -> TaskFcst:
        """The task without what an outer graph has attached to it."""
        return with_context(self._checked_task(task, row_ids), Context())

    def _with_trained(self, trained: Learner | None) -> Self:
        learner = copy.copy(self)
        learner._trained = trained
        return learner

    def _forecast_after(self, task: TaskFcst | None, h: int, newdata: Any) -> PredictionFcst:
        trained = self._updated_to_end_of(task)
        history = trained._history if task is None else history_of(trained._history, task)
        return self._with_trained(trained).predict(
            future_task(history, h, newdata, trained.traits.uses_features)
        )

    def _updated_to_end_of(self, task: TaskFcst | None) -> Self:
        """The trained copy, having taken in whatever rows of `task` are newer than what it knows."""
        trained = self._require_trained()
        if task is None:
            return trained
        task, (known,) = self._as_input(task), trained._history.target_names
        if task.target_names != [known]:
            raise InputError(f"{self.id} was trained on {known!r}, not on {task.target_names[0]!r}.")
        require_reaches(task, trained._trained_until, self.id)
        _, newer = split_at_origin(trained._history, task)
        return self._updated_with(newer) if newer.nrow else trained

    def _updated_with(self, task: TaskFcst) -> Self:
        trained = self._require_trained()
        updated = trained._updated_copy(task)
        warn_of_failures(self.id, updated._failures(), trained._failures())
        return updated

    def _with_request(self, task: TaskFcst) -> TaskFcst:
        return with_context(task, wants_se=True) if self.predict_type == "se" else task

    def _as_requested(self, prediction: PredictionFcst) -> PredictionFcst:
        """For the outermost learner: standard errors must be there, and a quantile may be the response."""
        if self.predict_type == "se" and prediction.se is None:
            raise InputError(
                f"{self.id} gives no standard errors: its model has none, or a lambda, a target operator or "
                'an average has lost them. Use predict_type="quantiles".'
            )
        if self.quantile_response not in prediction.probs or (quantiles := prediction.quantiles) is None:
            return prediction
        response = quantiles.iloc[:, prediction.probs.index(self.quantile_response)].to_numpy(copy=True)
        return replace(prediction, response=response)

    def _requested_probs(self, task: TaskFcst) -> tuple[float, ...]:
        """The quantiles to predict: the outermost learner decides."""
        outer = context_of(task).probs
        return quantile_probs(self) if outer is None else outer

    def _trained_copy(self, task: TaskFcst) -> Self:
        """Changes neither the learner nor the task."""
        fit, probs = self._with_trained(None), self._requested_probs(task)
        fit._log, fit._refits = [], not self._has_update_hook()
        task = task if fit.traits.uses_features else task.clone().select([])
        try:
            self._require_tuned()
            fit._state = fit._learned_from(task)
        except Exception as error:
            fit._fail(error, task, "train")
        if self.fallback is not None:
            fit._trained_fallback = self.fallback._trained_copy(with_context(task, probs=probs))
        fit._history = tail(task, fit._history_kept(), [*task.target_names, *task.feature_names])
        fit._trained_until = last_rows(task)
        wants_spread = probs or context_of(task).needs_variance
        if wants_spread and fit._state is not None and not fit._traits().has_quantiles:
            fit._backtest = Backtest(untrained(self), tail(task, task.nrow), fit.lookback)
        return fit

    def _as_pipeop(self) -> PipeOpLearner:
        from pyfcstops.learners._pipeop_learner import PipeOpLearner

        return PipeOpLearner(self)

    # These run on the trained copy.

    def _history_needed(self) -> float:
        """Its `lookback` or that of its fallback, whichever is longer."""
        own = 0 if self._state is None else self.lookback
        return own if self._trained_fallback is None else max(own, self._trained_fallback._history_needed())

    def _history_kept(self) -> float:
        return math.inf if self._refits else max(self._history_needed(), 1)

    def _learned_from(self, task: TaskFcst) -> dict[str, Any]:
        if "weights_learner" in task.col_roles and "weights" not in self._properties():
            raise InputError(
                'It cannot use weights. Drop the role with task.set_col_roles(..., remove_from="weights_learner").'
            )
        own = task.clone() if self._traits().uses_features else task.clone().select([])
        return _as_state(self._train(own), "_train")

    def _with_optional_features(self, task: TaskFcst) -> TaskFcst:
        """Features that only a fallback or another branch would use need not be given. They are then missing."""
        lacks_some = not set(self._history.feature_names) <= set(task.feature_names)
        return (
            with_absent_as_missing(task, self._history)
            if lacks_some and not self.traits.uses_features
            else task
        )

    def _fail(self, error: Exception, task: TaskFcst, stage: str) -> None:
        if self.fallback is None or isinstance(error, Warning):
            raise blamed(error, self.id if self._verb == "lrn" else type(self).__name__) from error
        (label,) = (task.n_series == 1 and series_labels(task)) or [task.id]
        self._log.append((label, self.id, stage, str(blamed(error, self.id))))

    def _predict_or_fall_back(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        task = failed = self._with_optional_features(task)
        fallback, parts = self._trained_fallback, []
        if self._state is not None:
            try:
                prediction = self._predict_with_quantiles(task, probs)
                if fallback is None or not (lost := lacks_forecast(prediction)).any():
                    return prediction
                failed = only_series(task, lost)
                parts.append((task, prediction))
                raise InputError("The prediction is missing; a regressor or a recent target may be.")
            except Exception as error:
                self._fail(error, failed, "predict")
        # The fallback may see no more of the targets than this learner.
        if fallback.traits.sees_targets and not self._traits().reads_past:
            failed = without_targets_after(self._history, failed)
        return assembled(task, [*parts, (failed, fallback._predict_or_fall_back(failed, probs))])

    def _predict_with_quantiles(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if not (probs or context_of(task).needs_variance) or self._traits().has_quantiles:
            prediction = require_for(task, self._predict(task, probs))
            if probs and prediction.probs != probs:
                raise InputError(f"It gave the quantiles {list(prediction.probs)}, and not {list(probs)}.")
            return prediction
        if self._backtest is None:
            raise InputError('Its quantiles come from a backtest. Set predict_type="quantiles", then train.')
        return self._backtest.widen(
            require_for(task, self._predict(task, ())), self._steps_ahead(task), probs
        )

    def _steps_ahead(self, task: TaskFcst) -> np.ndarray:
        return steps_ahead(self._history, task, self._traits().sees_targets)

    def _updated_copy(self, task: TaskFcst) -> Self:
        fit, task = copy.copy(self), self._with_optional_features(task)
        fit._log = list(self._log)
        try:
            if absent := set(self._history.feature_names) - set(task.feature_names):
                raise InputError(f"The new rows lack {_listing(sorted(absent))}, which training used.")
            if self._state is not None and self._refits:
                everything, fit._state = append_to_history(self._history, task, math.inf), None
                fit._state = fit._learned_from(with_context(everything, context_of(task)))
            elif self._state is not None and self._has_update_hook():
                fit._state = _as_state(fit._update(task), "_update")
        except Exception as error:
            fit._fail(error, task, "update")
            fit._state = None
        fit._trained_fallback = self._trained_fallback and self._trained_fallback._updated_copy(task)
        fit._history = append_to_history(self._history, task, fit._history_kept())
        return fit


def features_in_use(importance: pd.Series) -> list[str]:
    return list(importance.index[importance > 0])


def quantile_probs(learner: Learner) -> tuple[float, ...]:
    """The probabilities of the quantiles that the learner is set to predict."""
    if learner.predict_type != "quantiles":
        return ()
    probs = set(_USUAL_QUANTILES if learner.quantiles is None else many(learner.quantiles))
    return tuple(sorted(probs if learner.quantile_response is None else {*probs, learner.quantile_response}))


def _as_state(state: Any, hook: str) -> dict[str, Any]:
    if not isinstance(state, dict):
        raise InputTypeError(
            f'{hook} must return a dict, such as {{"model": ...}}, not {type(state).__name__}.'
        )
    return state


mlr_learners: Registry[Learner] = Registry("learner")
