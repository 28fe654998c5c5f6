"""A learner that tunes another as a part of its training."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from pyfcstops.data._context import Context, with_context
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.evaluation._measure import Measure
from pyfcstops.evaluation._resampling import Resampling
from pyfcstops.evaluation._search import Search, archive_of, one_measure
from pyfcstops.evaluation._search_space import SearchSpace
from pyfcstops.evaluation._terminators import Terminator
from pyfcstops.evaluation._tuners import Tuner
from pyfcstops.graph._params import given_values
from pyfcstops.graph._trainable import Failure
from pyfcstops.graph._traits import Traits, as_wrapper
from pyfcstops.learners._graph_learner import as_learner
from pyfcstops.learners._learner import PREDICTION_SETTINGS, Learner


class AutoTuner(Search, Learner):
    """A learner that tunes another on its training data, then fits it with the best values; see `auto_tuner`."""

    _verb: ClassVar[str] = ""

    def _set_up(self) -> None:
        super()._set_up()
        if self.resampling.is_instantiated:
            raise InputError("The resampling must not be instantiated: each training splits its own rows.")
        self._values = copy.deepcopy(self._values) | given_values(self.learner, PREDICTION_SETTINGS)
        self.id = self._default_id()

    def _default_id(self) -> str:
        return f"{self.learner.id}.tuned"

    def _source(self) -> str:
        return f"auto_tuner({', '.join(self._arguments())})"

    def _with_values(self, values: dict[str, Any]) -> Learner:
        return super()._with_values(values | {name: getattr(self, name) for name in PREDICTION_SETTINGS})

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        trials, best = self._search(with_context(task, Context()))
        return {
            "trials": trials,
            "best": best,
            "learner": self._with_values(best["values"])._trained_copy(task),
        }

    def _result(self, name: str) -> Any:
        self._require_trained()
        if self.state is None:
            raise InputError(
                f"{self.id} failed and its fallback took over, so it has no results; see `failures`."
            )
        return self.state[name]

    @property
    def tuning_result(self) -> dict[str, Any]:
        """The best values by parameter name, and their score by the measure's id."""
        return {**self._result("best")["values"], self.measure.id: self._result("best")["score"]}

    @property
    def archive(self) -> pd.DataFrame:
        """Every setting that was tried, with its score or its error."""
        return archive_of(self._result("trials"), self.measure.id)

    @property
    def model(self) -> Any:
        """The learner with the best values, trained; None before training."""
        return self.state and self._with_values(self.state["best"]["values"])._with_trained(
            self.state["learner"]
        )

    @property
    def native_model(self) -> Any:
        return self.model and self.model.native_model

    def base_learner(self) -> Learner:
        """The innermost learner; after training, the one that was fitted with the best values."""
        return (self.model or self.learner).base_learner()

    def importance(self) -> pd.Series:
        """That of the learner with the best values."""
        self._result("learner")
        return self.model.importance()

    @property
    def lookback(self) -> float:
        return float(self.state["learner"]._history_needed()) if self.state else 0

    def _traits(self) -> Traits:
        return as_wrapper((self.state["learner"] if self.state else self.learner).traits)

    def _properties(self) -> set[str]:
        return {*self.learner.properties, "weights"}  # it passes them on

    def _gives_se(self) -> bool:
        return "se" in self.learner.predict_types

    def _inner_failures(self) -> Iterator[Failure]:
        return self.state["learner"]._failures()

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        return self.state["learner"]._predict_or_fall_back(task, probs)

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        return dict(self.state, learner=self.state["learner"]._updated_copy(task))


def auto_tuner(
    tuner: Tuner,
    learner: Any,
    resampling: Resampling,
    measure: Measure | str | None = None,
    term_evals: int | None = None,
    term_time: float | None = None,
    terminator: Terminator | None = None,
    search_space: SearchSpace | None = None,
    **params: Any,
) -> AutoTuner:
    """A learner that chooses the `to_tune` parameters of operators and learners by backtest.

    Training scores each setting with `resampling` on the training rows alone, then fits the best on all of
    them. A setting that fails is recorded in `archive` and passed over.

    Parameters
    ----------
    tuner : Tuner
    learner : Learner or Graph
    resampling : Resampling
    measure : Measure or str, optional
        The mean squared error by default.
    term_evals, term_time : optional
        Stop after this many settings, or seconds. A grid needs neither.
    terminator : Terminator, optional
        Any other rule for stopping, from `trm`, in place of those two.
    search_space : SearchSpace, optional
        The parameters and their domains, from `ps`, in place of `to_tune`.
    **params
        `id`, `n_jobs`, `predict_type`, `quantiles` or `fallback`.

    Examples
    --------
    >>> from pyfcstops import lrn, po, rsmp, tnr, to_tune, tsk
    >>> graph = po("fcst.fourier", K=to_tune(1, 6)) >> lrn("regr.lm")
    >>> tuned = auto_tuner(tnr("grid_search"), graph, rsmp("fcst.holdout", n=-12)).train(tsk("usaccdeaths"))
    >>> len(tuned.archive), list(tuned.tuning_result)
    (6, ['fcst.fourier.K', 'regr.mse'])
    """
    tuned = AutoTuner(
        tuner=tuner,
        learner=as_learner(learner),
        resampling=resampling,
        measure=one_measure(measure, "auto_tuner"),
        term_evals=term_evals,
        term_time=term_time,
        terminator=terminator,
        search_space=search_space,
        **params,
    )
    tuned._stopping_rule()  # refuses a terminator beside its shorthands before any training
    return tuned
