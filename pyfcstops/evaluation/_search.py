"""Scoring settings by backtest until a terminator is met, and the result of that."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import FitError, InputError, InputTypeError, PyfcstopsError, _warn
from pyfcstops.evaluation._measure import Measure, as_measures
from pyfcstops.evaluation._resample import resample
from pyfcstops.evaluation._resampling import Resampling
from pyfcstops.evaluation._search_space import SearchSpace, domains_of, marked_for_tuning
from pyfcstops.evaluation._terminators import TERMINATOR, Progress, Terminator, as_terminator
from pyfcstops.evaluation._tuners import Point, Tuner
from pyfcstops.graph._domains import Int, Real, Such
from pyfcstops.graph._params import Configured, param
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners._graph_learner import as_learner
from pyfcstops.learners._learner import LEARNER, Learner
from pyfcstops.stats._jobs import with_progress

Trial = dict[str, Any]  #: the "values" of a setting, with its "score", "loss" and "error"


def _instance_of(kind: type, description: str) -> Such:
    return Such(lambda value: isinstance(value, kind), description)


class Search(Configured):
    """What `tune` and `AutoTuner` are given, and the search that both run."""

    tuner: Tuner = param(_instance_of(Tuner, 'a tuner such as tnr("tpe")'), fixed=True)
    learner: Learner = param(LEARNER, fixed=True)
    resampling: Resampling = param(
        _instance_of(Resampling, 'a resampling such as rsmp("fcst.cv")'), fixed=True
    )
    measure: Measure = param(_instance_of(Measure, "a measure"), fixed=True)
    term_evals: int | None = param(Int(1), default=None, doc="Stop after this many settings.")
    term_time: float | None = param(
        Real(0), default=None, doc="Start no new setting after this many seconds."
    )
    terminator: Terminator | None = param(TERMINATOR, default=None, doc="When to stop.", fixed=True)
    search_space: SearchSpace | None = param(
        _instance_of(SearchSpace, "a search space such as ps(lag=p_int(1, 12))"),
        default=None,
        doc="What to tune, in place of `to_tune`.",
        fixed=True,
    )
    n_jobs: int | None = param(Int(-1024, 1024), default=None, doc="Workers for the splits.", r_name=None)

    def _set_up(self) -> None:
        if self.measure.minimize is None:
            raise InputError(f"{self.measure.id} cannot be tuned for, since neither more nor less is better.")
        marked_for_tuning(self.learner, self.search_space)

    def _stopping_rule(self) -> Terminator:
        return as_terminator(self.terminator, self.term_evals, self.term_time)

    def _with_values(self, values: dict[str, Any]) -> Learner:
        learner = untrained(self.learner)
        learner.param_set.set_values(values)
        return learner

    def _search(self, task: TaskFcst) -> tuple[list[Trial], Trial]:
        """Every setting that was tried, and the best."""
        trials = list(self._trials(task))
        errors = [trial["error"] for trial in trials if trial["error"]]
        if len(errors) == len(trials):
            raise FitError(f"Every setting failed. The first error: {errors[0]}")
        if errors:
            _warn(
                f"{self.id}: {len(errors)} of {len(trials)} settings failed; see `archive`. One said: {errors[0]}"
            )
        return trials, min((trial for trial in trials if not trial["error"]), key=lambda trial: trial["loss"])

    def _trials(self, task: TaskFcst) -> Iterator[Trial]:
        space = domains_of(marked_for_tuning(self.learner, self.search_space))
        terminator, batch_size = self._stopping_rule(), self.tuner.batch_size
        n_points, budget = self.tuner._n_points(space), terminator._most_evals(len(space))
        if math.isinf(n_points) and not terminator._can_be_met():
            raise InputError(
                f"{self.tuner.id} never ends by itself. Give `term_evals`, `term_time` or a `terminator`."
            )
        if not budget:
            raise InputError(f"{terminator!r} allows no setting to be tried. Raise `n_evals`.")
        total = min(n_points, budget + -budget % batch_size if math.isfinite(budget) else budget)
        splits, started = self.resampling._instantiated_on(task), time.monotonic()
        sign = 1 if self.measure.minimize else -1
        losses: list[float] = []
        seen: dict[Point, Trial] = {}

        def trials() -> Iterator[Trial]:
            for point in self.tuner._points(space, losses, terminator._can_be_met()):
                if point not in seen:
                    values = {name: space[name].value_at(x) for name, x in zip(space, point, strict=True)}
                    score, error = self._evaluate(task, splits, values)
                    seen[point] = {"values": values, "score": score, "loss": sign * score, "error": error}
                losses.append(math.inf if seen[point]["error"] else seen[point]["loss"])
                yield seen[point]
                progress = Progress(losses, sign, len(space), time.monotonic() - started)
                if len(losses) % batch_size == 0 and terminator._is_met(progress):
                    return

        return with_progress(trials(), int(total) if math.isfinite(total) else None, None, "settings")

    def _evaluate(
        self, task: TaskFcst, splits: Resampling, values: dict[str, Any]
    ) -> tuple[float, str | None]:
        try:
            learner = self._with_values(values)
            needs_quantiles = self.measure.predict_type == "quantiles" or learner.quantile_response
            learner.predict_type = "quantiles" if needs_quantiles else "response"
            result = resample(task, learner, splits, n_jobs=self.n_jobs, progress=False)
            if any(np.isnan(p.response[~np.isnan(p.truth)]).any() for p in result.predictions()):
                return math.nan, "Some predictions are missing."
            score = float(result.aggregate(self.measure).iloc[0])
        except PyfcstopsError as error:
            return math.nan, str(error)
        return score, None if math.isfinite(score) else f"{self.measure.id} is {score}."


def one_measure(measures: Any, function: str) -> Measure:
    if len(found := as_measures(measures)) != 1:
        raise InputError(f"{function} takes one measure.")
    return found[0]


def archive_of(trials: list[Trial], measure_id: str) -> pd.DataFrame:
    return pd.DataFrame([{**t["values"], measure_id: t["score"], "error": t["error"]} for t in trials])


@dataclass(frozen=True, eq=False, repr=False)
class TuningInstance:
    """A finished search; made by `tune`. Values are those that the learner got, after any `trafo`."""

    measure_id: str
    trials: list[Trial]
    best: Trial
    untuned: dict[str, Any]  #: the learner's other parameters, where they differ from their defaults

    @property
    def result(self) -> pd.DataFrame:
        """One row: the best values and their score."""
        return archive_of([self.best], self.measure_id).drop(columns="error")

    @property
    def result_x_domain(self) -> dict[str, Any]:
        """The best values by parameter name."""
        return dict(self.best["values"])

    @property
    def result_learner_param_vals(self) -> dict[str, Any]:
        """The best values and the others that the learner was given, for `param_set.set_values`."""
        return self.untuned | self.best["values"]

    @property
    def result_y(self) -> pd.Series:
        """The best score, indexed by the measure's id."""
        return pd.Series({self.measure_id: self.best["score"]})

    @property
    def archive(self) -> pd.DataFrame:
        """Every setting that was tried, with its score or its error."""
        return archive_of(self.trials, self.measure_id)

    def __repr__(self) -> str:
        return f"<TuningInstance of {len(self.trials)} settings>\n{self.result.to_string(index=False)}"


def tune(
    tuner: Tuner,
    task: TaskFcst,
    learner: Any,
    resampling: Resampling,
    measures: Any = None,
    term_evals: int | None = None,
    term_time: float | None = None,
    terminator: Terminator | None = None,
    search_space: SearchSpace | None = None,
    *,
    n_jobs: int | None = None,
) -> TuningInstance:
    """Search for the best parameters by backtest. The learner is left as it is.

    The arguments are those of `auto_tuner`, but the resampling may be instantiated.

    Examples
    --------
    >>> from pyfcstops import lrn, p_int, ps, rsmp, tnr, tsk
    >>> space, holdout = ps(lag=p_int(1, 12)), rsmp("fcst.holdout", n=-12)
    >>> instance = tune(tnr("grid"), tsk("usaccdeaths"), lrn("fcst.random_walk"), holdout, search_space=space)
    >>> instance.result_learner_param_vals
    {'lag': 12}
    """
    if not isinstance(task, TaskFcst):
        raise InputTypeError(f"tune takes the tuner and then a task, not {type(task).__name__}.")
    search = Search(
        tuner=tuner,
        learner=as_learner(learner),
        resampling=resampling,
        measure=one_measure(measures, "tune"),
        term_evals=term_evals,
        term_time=term_time,
        terminator=terminator,
        search_space=search_space,
        n_jobs=n_jobs,
    )
    search.id = search.learner.id
    trials, best = search._search(task)
    parameters = untrained(search.learner).param_set
    table, values = parameters.to_frame(), parameters.values
    given = table["id"][table["value"] != table["default"]]
    untuned = {name: values[name] for name in given if name not in best["values"]}
    return TuningInstance(search.measure.id, trials, best, untuned)
