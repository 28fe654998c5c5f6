"""Choosing parameters by backtest, on Optuna."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from itertools import count, islice, product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._context import Context, with_context
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._registry import Registry
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import FitError, InputError, PyfcstopsError, _require, _warn
from pyfcstops.evaluation._measure import Measure, as_measures
from pyfcstops.evaluation._resample import resample
from pyfcstops.evaluation._resampling import Resampling
from pyfcstops.graph._domains import Choice, Domain, Either, Flag, Int, Real, Several, Such
from pyfcstops.graph._params import Configured, TuneToken, given_values, param, tune_tokens
from pyfcstops.graph._trainable import Failure, untrained
from pyfcstops.graph._traits import Traits, as_wrapper
from pyfcstops.learners._graph_learner import as_learner
from pyfcstops.learners._learner import LEARNER, PREDICTION_SETTINGS, Learner
from pyfcstops.stats._checks import as_number
from pyfcstops.stats._jobs import with_progress


def to_tune(lower: Any = None, upper: float | None = None, logscale: bool = False) -> TuneToken:
    """Mark a parameter for `auto_tuner`.

    Give the bounds, a list of values to choose from, or nothing for the parameter's whole range.

    Examples
    --------
    >>> from pyfcstops import po
    >>> po("fcst.fourier", K=to_tune(1, 6))
    <po("fcst.fourier", K=to_tune(1, 6)), not trained>
    """
    if isinstance(lower, list | tuple | range | np.ndarray):
        if upper is not None or logscale or not len(lower):
            raise InputError("to_tune takes either a list of values, or bounds.")
        return TuneToken(levels=tuple(lower.tolist() if isinstance(lower, np.ndarray) else lower))
    if lower is not None or upper is not None:
        if as_number(lower, "lower") > as_number(upper, "upper") or (logscale and lower <= 0):
            raise InputError(
                f"to_tune needs lower <= upper, and above 0 on a log scale, not {lower} and {upper}."
            )
    return TuneToken(lower, upper, logscale)


def _numeric_part(domain: Domain) -> Domain:
    """The numbers among what a parameter takes, if it takes any."""
    if isinstance(domain, Several):
        return _numeric_part(domain.each)
    parts = map(_numeric_part, domain.domains) if isinstance(domain, Either) else ()
    return next((part for part in parts if isinstance(part, Real)), domain)


def _distribution(
    name: str, token: TuneToken, domain: Domain, default: Any
) -> tuple[Any, Sequence[Any] | None]:
    """Optuna's distribution for the token, and the values that its choices stand for."""
    distributions = _require("optuna", "tune", "Tuning").distributions
    domain = _numeric_part(domain) if token.lower is not None else domain
    domain = domain.each if isinstance(domain, Several) else domain
    levels = token.levels
    if levels is None and isinstance(domain, Flag | Choice):
        levels = domain.options if isinstance(domain, Choice) else (False, True)
    if levels is not None:
        return distributions.CategoricalDistribution(range(len(levels))), levels
    lower, upper = token.lower, token.upper
    if (
        lower is None
        and isinstance(domain, Real)
        and not domain.strict
        and domain.upper - domain.lower <= 1000
    ):
        lower, upper = domain.lower, domain.upper
    if lower is None:
        raise InputError(f"`{name}` has no natural range. Give to_tune its bounds, or a list of values.")
    whole = isinstance(lower, int) and isinstance(upper, int) and not isinstance(default, float)
    whole = isinstance(domain, Int) if isinstance(domain, Real) else whole
    return (distributions.IntDistribution if whole else distributions.FloatDistribution)(
        lower, upper, token.logscale
    ), None


class Tuner(Configured):
    """A way to propose parameter values."""

    _verb: ClassVar[str] = "tnr"

    def _sampler(self, optuna: Any) -> Any:
        return optuna.samplers.RandomSampler(0)

    def _points(self, space: dict[str, Any]) -> list[dict[str, Any]] | None:
        """All points to try, or None to let the sampler propose them."""
        return None


class TunerGridSearch(Tuner):
    """Every combination of evenly spaced values."""

    key: ClassVar[str] = "grid_search"

    resolution: int = param(Int(1, 10_000), default=10, doc="Values per numeric parameter.")

    def _points(self, space: dict[str, Any]) -> list[dict[str, Any]]:
        axes = []
        for each in space.values():
            if hasattr(each, "choices"):
                axes.append(list(each.choices))
                continue
            values = (np.geomspace if each.log else np.linspace)(each.low, each.high, self.resolution)
            axes.append(
                np.unique(np.rint(values).astype(int) if isinstance(each.low, int) else values).tolist()
            )
        if math.prod(map(len, axes)) > 1_000_000:
            raise InputError("The grid has over a million points. Lower `resolution`, or use another tuner.")
        return [dict(zip(space, point, strict=True)) for point in product(*axes)]


class TunerRandomSearch(Tuner):
    """Values drawn at random."""

    key: ClassVar[str] = "random_search"

    seed: int = param(Int(0, 2**32 - 1), default=0, doc="Seeds the draws.", r_name=None)

    def _sampler(self, optuna: Any) -> Any:
        return optuna.samplers.RandomSampler(self.seed)


class TunerTPE(TunerRandomSearch):
    """Values near those that scored well so far, by the tree-structured Parzen estimator."""

    key: ClassVar[str] = "tpe"

    def _sampler(self, optuna: Any) -> Any:
        return optuna.samplers.TPESampler(seed=self.seed)


mlr_tuners: Registry[Tuner] = Registry("tuner")
for _class in (TunerGridSearch, TunerRandomSearch, TunerTPE):
    mlr_tuners.add(_class.key, _class)


def tnr(key: str, /, **params: Any) -> Tuner:
    """A tuner from `mlr_tuners`, with these parameters. "grid" and "random" are short for the first two."""
    return mlr_tuners.get(f"{key}_search" if key in ("grid", "random") else key, **params)


def _instance_of(kind: type, description: str) -> Such:
    return Such(lambda value: isinstance(value, kind), description)


class AutoTuner(Learner):
    """A learner that tunes another on its training data, then fits it with the best values; see `auto_tuner`."""

    _verb: ClassVar[str] = ""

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
    n_jobs: int | None = param(Int(-1024, 1024), default=None, doc="Workers for the splits.", r_name=None)

    def _set_up(self) -> None:
        if self.measure.minimize is None:
            raise InputError(f"{self.measure.id} cannot be tuned for, since neither more nor less is better.")
        if self.resampling.is_instantiated:
            raise InputError("The resampling must not be instantiated: each training splits its own rows.")
        if not tune_tokens(self.learner):
            raise InputError(f"{self.learner.id} has nothing to tune. Set a parameter to to_tune(...).")
        self._values = {name: value.clone() for name, value in self._values.items()}
        self._values |= given_values(self.learner, PREDICTION_SETTINGS)
        self.id = self._default_id()

    def _default_id(self) -> str:
        return f"{self.learner.id}.tuned"

    def _source(self) -> str:
        return f"auto_tuner({', '.join(self._arguments())})"

    def _with_values(self, values: dict[str, Any]) -> Learner:
        learner = untrained(self.learner)
        learner.param_set.set_values(values | {name: getattr(self, name) for name in PREDICTION_SETTINGS})
        return learner

    def _trials(self, task: TaskFcst) -> Iterator[dict[str, Any]]:
        optuna = _require("optuna", "tune", "Tuning")
        space, levels = {}, {}
        for name, declaration in tune_tokens(self.learner).items():
            space[name], levels[name] = _distribution(name, *declaration)
        points = self.tuner._points(space)
        if points is None and self.term_evals is None and self.term_time is None:
            raise InputError(f"{self.tuner.id} never ends by itself. Give `term_evals` or `term_time`.")
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # it would announce the study on stderr
        study = optuna.create_study(sampler=self.tuner._sampler(optuna), direction="minimize")
        optuna.logging.set_verbosity(verbosity)
        if points is not None and (
            self.term_evals or self.term_time
        ):  # a part of the grid should span all of it
            points = [points[i] for i in np.random.default_rng(0).permutation(len(points))]
        splits, started, seen = self.resampling._instantiated_on(task), time.monotonic(), {}
        total = min(filter(None, (len(points or ()), self.term_evals)), default=None)
        for number in with_progress(islice(count(), total), total, None, "settings"):
            if points is not None:
                study.enqueue_trial(points[number])
            trial = study.ask(space)
            values = {
                name: x if (named := levels[name]) is None else named[x] for name, x in trial.params.items()
            }
            if (point := tuple(trial.params.values())) not in seen:
                seen[point] = self._evaluate(task, splits, values)
            score, error = seen[point]
            loss = score if self.measure.minimize else -score
            study.tell(trial, *([None, optuna.trial.TrialState.FAIL] if error else [loss]))
            yield {"values": values, "score": score, "loss": loss, "error": error}
            if self.term_time is not None and time.monotonic() - started >= self.term_time:
                return

    def _evaluate(
        self, task: TaskFcst, splits: Resampling, values: dict[str, Any]
    ) -> tuple[float, str | None]:
        try:
            learner = self._with_values(values)
            learner.predict_type = (
                "quantiles"
                if self.measure.predict_type == "quantiles" or self.quantile_response
                else "response"
            )
            result = resample(task, learner, splits, n_jobs=self.n_jobs, progress=False)
            if any(np.isnan(p.response[~np.isnan(p.truth)]).any() for p in result.predictions()):
                return math.nan, "Some predictions are missing."
            score = float(result.aggregate(self.measure).iloc[0])
        except PyfcstopsError as error:
            return math.nan, str(error)
        return score, None if math.isfinite(score) else f"{self.measure.id} is {score}."

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        trials = list(self._trials(with_context(task, Context())))
        errors = [trial["error"] for trial in trials if trial["error"]]
        if len(errors) == len(trials):
            raise FitError(f"Every setting failed. The first error: {errors[0]}")
        if errors:
            _warn(
                f"{self.id}: {len(errors)} of {len(trials)} settings failed; see `archive`. One said: {errors[0]}"
            )
        best = min((trial for trial in trials if not trial["error"]), key=lambda trial: trial["loss"])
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
        trials = self._result("trials")
        return pd.DataFrame(
            [{**t["values"], self.measure.id: t["score"], "error": t["error"]} for t in trials]
        )

    @property
    def model(self) -> Any:
        """The learner with the best values, trained; None before training."""
        return self.state and self._with_values(self.state["best"]["values"])._with_trained(
            self.state["learner"]
        )

    @property
    def native_model(self) -> Any:
        return self.model and self.model.native_model

    @property
    def lookback(self) -> float:
        return float(self.state["learner"]._history_needed()) if self.state else 0

    def _traits(self) -> Traits:
        return as_wrapper((self.state["learner"] if self.state else self.learner).traits)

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
    **params
        `id`, `n_jobs`, `predict_type`, `quantiles` or `fallback`.

    Examples
    --------
    >>> from pyfcstops import lrn, po, rsmp, tsk
    >>> graph = po("fcst.fourier", K=to_tune(1, 6)) >> lrn("regr.lm")
    >>> tuned = auto_tuner(tnr("grid_search"), graph, rsmp("fcst.holdout", n=-12)).train(tsk("usaccdeaths"))
    >>> len(tuned.archive), list(tuned.tuning_result)
    (6, ['fcst.fourier.K', 'regr.mse'])
    """
    if len(measures := as_measures(measure)) != 1:
        raise InputError("auto_tuner takes one measure.")
    arguments: dict[str, Any] = {
        "learner": as_learner(learner),
        "resampling": resampling,
        "measure": measures[0],
    }
    return AutoTuner(tuner=tuner, term_evals=term_evals, term_time=term_time, **arguments, **params)
