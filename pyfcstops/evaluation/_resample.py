"""Backtests of one learner on one task, and of many on many."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _listing, _unknown, _warn
from pyfcstops.evaluation._measure import Measure, as_measures, scores_by_series
from pyfcstops.evaluation._resampling import Resampling
from pyfcstops.graph._domains import many
from pyfcstops.graph._pipeop import blamed
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners._graph_learner import as_learner
from pyfcstops.learners._learner import Learner
from pyfcstops.stats._jobs import run_jobs


class _Fold(NamedTuple):
    prediction: PredictionFcst
    learner: Learner | None
    failures: pd.DataFrame | None
    saw_targets: bool


def _run_fold(job: tuple[Learner, TaskFcst, TaskFcst, int, bool]) -> _Fold:
    learner, train, test, iteration, store = job
    try:
        learner = copy.copy(learner).train(train)
        prediction = learner.predict(test)
    except PyfcstopsError as error:
        raise blamed(error, f"Split {iteration} of task {train.id!r}") from error
    failures = (
        learner.failures.assign(iteration=iteration) if next(learner._trained._failures(), None) else None
    )
    saw_targets = learner.traits.sees_targets and test.nrow > test.n_series
    return _Fold(prediction, learner if store else None, failures, saw_targets)


def _beside(labels: dict[str, Any], frame: pd.DataFrame) -> pd.DataFrame:
    if clashes := labels.keys() & set(frame.columns):
        raise InputError(f"The column {_listing(clashes)} clashes with one of the result's own. Rename it.")
    return frame.assign(**labels)[[*labels, *frame.columns]]


@dataclass(eq=False, repr=False)
class ResampleResult:
    """The predictions of a backtest; made by `resample`."""

    task: TaskFcst
    learner: Learner
    resampling: Resampling
    _folds: list[_Fold]

    @property
    def iters(self) -> int:
        return len(self._folds)

    @property
    def learners(self) -> list[Learner]:
        """The trained learner of each split."""
        if self._folds[0].learner is None:
            raise InputError("The models were not kept. Pass store_models=True.")
        return [fold.learner for fold in self._folds if fold.learner]

    @property
    def failures(self) -> pd.DataFrame:
        """Where a fallback took over, as `Learner.failures` with the iteration."""
        found = [fold.failures for fold in self._folds if fold.failures is not None]
        return pd.concat(found, ignore_index=True) if found else self.learner.failures.assign(iteration=0)

    def predictions(self) -> list[PredictionFcst]:
        """The prediction of each split."""
        return [fold.prediction for fold in self._folds]

    def prediction(self) -> PredictionFcst:
        """The predictions of all splits as one, by series and time; a row recurs if several test it."""
        return PredictionFcst.concat(self.predictions())

    def to_frame(self) -> pd.DataFrame:
        """Every prediction, with its ``iteration``."""
        frames = [_beside({"iteration": i}, p.to_frame()) for i, p in enumerate(self.predictions(), 1)]
        return pd.concat(frames, ignore_index=True)

    def _ids(self) -> dict[str, Any]:
        return {"task_id": self.task.id, "learner_id": self.learner.id, "resampling_id": self.resampling.id}

    def _tasks(self) -> list[tuple[TaskFcst, TaskFcst]]:
        """The task at the training rows and at the test rows of each split."""
        return self.resampling._require_splits().tasks(self.task)

    def _scored(self) -> list[tuple[PredictionFcst, TaskFcst]]:
        return [(fold.prediction, train) for fold, (train, _) in zip(self._folds, self._tasks(), strict=True)]

    def score(self, measures: Any = None, by: Literal["fold", "series"] = "fold") -> pd.DataFrame:
        """The scores of each split; or ``by="series"`` those of each series, averaged over the splits."""
        if by not in ("fold", "series"):
            raise _unknown("`by`", by, ("fold", "series"))
        measures = as_measures(measures)
        if by == "fold":
            scores = {m.id: [m._overall(*scored) for scored in self._scored()] for m in measures}
            return _beside(self._ids() | {"iteration": range(1, self.iters + 1)}, pd.DataFrame(scores))
        keys, numbers = self.task.panel.keys, self.task.panel.by_key(np.arange(self.task.n_series))
        tables = [
            pd.DataFrame(
                {m.id: scores_by_series(m, p, training) for m in measures}, p.panel.per_series(numbers)
            )
            for p, training in self._scored()
        ]
        means = pd.concat(tables).groupby(level=0).mean()
        labels = (
            {} if keys is None else {n: keys.get_level_values(n)[means.index] for n in map(str, keys.names)}
        )
        return _beside(self._ids(), _beside(labels, means.reset_index(drop=True)))

    def aggregate(self, measures: Any = None) -> pd.Series:
        """By measure id, the mean score over the splits or, with ``average="micro"``, that of all their rows."""
        scored = self._scored()

        def overall(measure: Measure) -> Any:
            if measure.average == "macro":
                return np.mean([measure._overall(*fold) for fold in scored])
            return measure._overall(self.prediction(), None)

        return pd.Series({measure.id: overall(measure) for measure in as_measures(measures)})

    def __repr__(self) -> str:
        return f"<ResampleResult of {self.learner.id!r} on {self.task.id!r} by {self.resampling}>"


@dataclass(eq=False, repr=False)
class BenchmarkResult:
    """Several backtests, numbered ``nr`` from 1; made by `benchmark`."""

    resample_results: list[ResampleResult]

    def resample_result(self, i: int) -> ResampleResult:
        if i not in range(1, len(self.resample_results) + 1):
            raise InputError(
                f"Results are numbered from 1 to {len(self.resample_results)}, so there is no {i}."
            )
        return self.resample_results[i - 1]

    def score(self, measures: Any = None, by: Literal["fold", "series"] = "fold") -> pd.DataFrame:
        """As `ResampleResult.score`, for every backtest."""
        tables = [
            _beside({"nr": nr}, rr.score(measures, by)) for nr, rr in enumerate(self.resample_results, 1)
        ]
        return pd.concat(tables, ignore_index=True)

    def aggregate(self, measures: Any = None) -> pd.DataFrame:
        """One row a backtest, with its mean scores."""
        results = enumerate(self.resample_results, 1)
        return pd.DataFrame(
            [{"nr": nr, **rr._ids(), "iters": rr.iters, **rr.aggregate(measures)} for nr, rr in results]
        )

    def __repr__(self) -> str:
        return f"<BenchmarkResult>\n{self.aggregate([]).to_string(index=False)}"


def resample(
    task: TaskFcst,
    learner: Any,
    resampling: Resampling,
    store_models: bool = False,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ResampleResult:
    """Backtest a learner: train and predict on each split of the task. No argument is changed.

    Parameters
    ----------
    task : TaskFcst
    learner : Learner or Graph
    resampling : Resampling
    store_models : bool
        Keep the trained learners.
    n_jobs : int, optional
        Workers, as in joblib; by default those of ``joblib.parallel_config``, or none.
    progress : bool, optional
        Show a progress bar; by default on a terminal or in a notebook, after two seconds.

    Examples
    --------
    >>> from pyfcstops import lrn, msrs, rsmp, tsk
    >>> years = rsmp("fcst.cv", folds=3, horizon=12, step_size=12)
    >>> result = resample(tsk("airpassengers"), lrn("fcst.snaive"), years)
    >>> result.aggregate(msrs(["regr.mae", "fcst.mase"])).round(2)
    regr.mae     35.92
    fcst.mase     1.21
    dtype: float64
    """
    return _backtests([(task, learner, resampling)], store_models, n_jobs, progress)[0]


def benchmark_grid(tasks: Any, learners: Any, resamplings: Any) -> pd.DataFrame:
    """Every combination, for `benchmark`. All learners get the same splits of a task."""
    rows = []
    for task, resampling in product(many(tasks), many(resamplings)):
        splits = _checked(resampling)._instantiated_on(check_task(task, "benchmark_grid"))
        rows += [(task, as_learner(learner), splits) for learner in many(learners)]
    return pd.DataFrame(rows, columns=["task", "learner", "resampling"])


def benchmark(
    design: pd.DataFrame,
    store_models: bool = False,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BenchmarkResult:
    """Run the backtests of a `benchmark_grid`. The other arguments are those of `resample`.

    Examples
    --------
    >>> from pyfcstops import lrns, rsmp, tsk
    >>> grid = benchmark_grid(tsk("lynx"), lrns(["fcst.mean", "fcst.random_walk"]), rsmp("fcst.holdout", n=-10))
    >>> benchmark(grid).aggregate("regr.mae")[["learner_id", "regr.mae"]].round()
             learner_id  regr.mae
    0         fcst.mean     999.0
    1  fcst.random_walk    1162.0
    """
    columns = ["task", "learner", "resampling"]
    if not isinstance(design, pd.DataFrame) or not set(columns) <= set(design.columns) or design.empty:
        raise InputTypeError(
            "benchmark takes a table of tasks, learners and resamplings from benchmark_grid."
        )
    return BenchmarkResult(_backtests(design[columns].to_numpy().tolist(), store_models, n_jobs, progress))


def _checked(resampling: Any) -> Resampling:
    if not isinstance(resampling, Resampling):
        raise InputTypeError(f'`resampling` must be one such as rsmp("fcst.cv"), not {resampling!r}.')
    return resampling


def _backtests(
    designs: Sequence[Sequence[Any]], store_models: bool, n_jobs: int | None, progress: bool | None
) -> list[ResampleResult]:
    results = [
        ResampleResult(
            check_task(task, "resample").clone(),
            untrained(as_learner(learner)),
            _checked(rule)._instantiated_on(task),
            [],
        )
        for task, learner, rule in designs
    ]
    splits = [(rr, i, tasks) for rr in results for i, tasks in enumerate(rr._tasks(), 1)]
    jobs = [(rr.learner, *tasks, i, store_models) for rr, i, tasks in splits]
    for (rr, *_), fold in zip(splits, run_jobs(_run_fold, jobs, n_jobs, progress, "splits"), strict=True):
        rr._folds.append(fold)
    for rr in results:
        if any(fold.saw_targets for fold in rr._folds):
            _warn(
                f"{rr.learner.id} sees the test targets: it predicts each row one step ahead from the observed "
                "values, so these scores are too good for a longer horizon. Use recursive_forecaster or "
                "direct_forecaster instead of as_learner."
            )
    return results
