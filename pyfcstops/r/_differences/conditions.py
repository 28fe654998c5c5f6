"""When each known difference applies. A condition gives the parts of the object that cause it."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._context import Context, with_context
from pyfcstops.data._subsets import all_rows, rows_before, series_sizes, skips_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import PyfcstopsError
from pyfcstops.evaluation import AutoTuner
from pyfcstops.graph._domains import many
from pyfcstops.graph._params import given_values
from pyfcstops.graph._pipeop import transforms_target
from pyfcstops.graph._selectors import Selector
from pyfcstops.learners import DirectForecaster, GraphLearner, Learner, RecursiveForecaster
from pyfcstops.learners._learner import quantile_probs
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.learners._sklearn import _OnEstimator
from pyfcstops.r._differences.case import Case, Part

Condition = Callable[[Case], list[Part]]
_WINDOWS = ("fcst.lags", "fcst.rolling")
_NUMBERS = {"logical", "integer", "numeric"}
_TAKE_ANY_FEATURE = ("fcst.ets", "fcst.mean", "regr.featureless")
_SYNTACTIC_NAME = re.compile(r"([^\W\d_]|\.(?!\d))[\w.]*")
_DAYS_IN_MONTH = 365.25 / 12


def never(case: Case) -> list[Part]:
    """For what no object on a task shows."""
    return []


def where(*keys: str, test: Callable[[Part], Any] = lambda part: True) -> Condition:
    return lambda case: [part for part in case.with_key(*keys) if test(part)]


def series_of(part: Part) -> list[np.ndarray]:
    """The targets of each series that it was trained on."""
    return [y for task in part.inputs["train"] for y in np.split(task.panel.y, task.panel.offsets[1:-1])]


def periods_of(part: Part) -> list[float]:
    """Those of a model of one series."""
    tasks = part.inputs["train"][:1]
    if part.obj.period is None:
        return [task.panel.season for task in tasks]
    return [task.period_of(period) for task in tasks for period in many(part.obj.period)]


def has_fractional_period(part: Part) -> bool:
    return any(period % 1 for period in periods_of(part))


def has_gaps(part: Part) -> bool:
    return any(np.isnan(y).any() for y in series_of(part))


def _settings(part: Part) -> Learner:
    """The learner whose prediction settings hold for the part: the outermost."""
    outermost: Learner = (part, *part.holders)[-1].obj
    return outermost


def _quantile_models(case: Case) -> list[Part]:
    return [part for part in case.parts if part.is_model and quantile_probs(_settings(part))]


def _rows_ahead(task: TaskFcst, outer: TaskFcst) -> np.ndarray:
    """How many rows of each series in use lie before its first, in the data that `outer` stands for."""
    starts = outer.row_ids[outer.panel.offsets[:-1]]
    firsts = task.row_ids[task.panel.offsets[:-1]]
    own_start = starts[np.searchsorted(starts, firsts, "right") - 1]
    return np.searchsorted(outer.row_ids, firsts) - np.searchsorted(outer.row_ids, own_start)


# Tasks


def missing_targets(case: Case) -> list[Part]:
    return case.parts if np.isnan(all_rows(case.task).panel.y).any() else []


def off_the_future_grid(case: Case) -> list[Part]:
    """R adds a fixed step to the last training time, and requires the test rows to lie on those times."""
    parts = [
        part
        for part in case.parts
        if isinstance(part.obj, LearnerFcst | DirectForecaster)
        or (isinstance(part.obj, RecursiveForecaster) and part.obj.graph.traits.reads_past)
    ]
    past, future = case.training.panel, case.test.panel
    times = past.time.unique().sort_values()
    if not parts or len(times) < 2:
        return []
    step, months = pd.Series(times).diff().median(), 0
    if isinstance(times, pd.DatetimeIndex) and step >= pd.Timedelta(days=28):
        is_named = str(case.task.freq).rstrip("s").endswith(("month", "quarter", "year"))
        if is_named or times.day.nunique() == 1:
            months = round(step / pd.Timedelta(days=_DAYS_IN_MONTH))
    origins = past.time[past.offsets[1:] - 1].repeat(np.diff(future.offsets))
    for origin in origins.unique():
        steps = range(1, case.h + 1)
        grid = [origin + (pd.DateOffset(months=months * k) if months else step * k) for k in steps]
        if not future.time[origins == origin].isin(grid).all():
            return parts
    return []


def daily_season(case: Case) -> list[Part]:
    parts = (part for part in case.parts if isinstance(part.obj, LearnerFcst) and part.obj.period is None)
    return [part for part in parts if case.task.freq == "day" and _needs_its_period(part, case.task.period)]


def _needs_its_period(part: Part, other: float) -> bool:
    """Whether the model forecasts otherwise with another period. For most, that depends on the data."""
    learners = part.obj.clone(), part.obj.clone()
    learners[1].period = other
    for training, test in zip(part.inputs["train"], part.inputs["predict"], strict=False):
        training, test = with_context(training, Context()), with_context(test, Context())
        try:
            with warnings.catch_warnings(action="ignore"):
                ours, theirs = (learner.train(training).predict(test).response for learner in learners)
        except PyfcstopsError:
            return True
        if not np.allclose(ours, theirs, rtol=1e-9, atol=0):
            return True
    return not part.inputs["train"]


def feature_types(case: Case) -> list[Part]:
    def is_refused(part: Part) -> bool:
        taken = _NUMBERS if isinstance(part.obj, LearnerFcst) else _NUMBERS | {"factor"}
        return any(set(task.feature_types.values()) - taken for task in part.inputs["train"])

    models = (part for part in case.parts if isinstance(part.obj, LearnerFcst) or part.key == "regr.lm")
    return [part for part in models if part.key not in _TAKE_ANY_FEATURE and is_refused(part)]


def levels_after_target_operator(case: Case) -> list[Part]:
    """These two operators drop the levels that a phase does not use, and mlr3 wants the same in both."""

    def levels(task: TaskFcst) -> list[set[Any]]:
        factors = (name for name, type_ in task.feature_types.items() if type_ in ("factor", "ordered"))
        return [set(task.panel.column(name).dropna()) for name in factors]

    return [
        part
        for part in case.parts
        if part.is_model
        and not part.forecaster
        and any(earlier.key in ("fcst.targetboxcox", "fcst.targetdiff") for earlier in part.before)
        and list(map(levels, part.inputs["train"])) != list(map(levels, part.inputs["predict"]))
    ]


def formula_terms(case: Case) -> list[Part]:
    """R quotes only the features in the formula of regr.lm, and tslm turns its data into numbers."""

    def is_refused(part: Part, task: TaskFcst) -> bool:
        types = task.feature_types if part.key == "fcst.tslm" else {}
        names = [*task.target_names, *types]
        return "logical" in types.values() or not all(map(_SYNTACTIC_NAME.fullmatch, names))

    parts = case.with_key("regr.lm", "fcst.tslm")
    return [part for part in parts if any(is_refused(part, task) for task in part.inputs["train"])]


def has_missing_features(part: Part) -> bool:
    tasks = [*part.inputs["train"], *part.inputs["predict"]]
    return any(task.data()[task.feature_names].isna().any(axis=None) for task in tasks)


def has_season_term(part: Part) -> bool:
    """Of fcst.tslm, as R would write its formula."""
    return "season" in part.obj.formula if part.obj.formula else part.obj.season is not False


def has_features(part: Part) -> bool:
    return any(task.feature_names for task in part.inputs["train"])


# Operators


def fourier_restart(case: Case) -> list[Part]:
    """R's forecasters predict on a table of the rows that they kept, and t counts the rows of that table."""
    found = []
    for part in case.with_key("fcst.fourier"):
        if not (holder := part.forecaster) or not case.feeds_result(part):
            continue
        if not holder.obj.graph.traits.reads_past or part.obj.phase == "time":
            continue
        periods = np.array([case.task.period_of(each) for each in many(part.obj.period or case.task.period)])
        lags = [p for p in case.with_key("fcst.lags") if p.forecaster is holder]
        # Target operators at the start of the graph are outside R's forecaster.
        moved = [p for p in part.before if p.forecaster is holder and p.key == "fcst.targetdiff"]
        for task in holder.inputs["train"]:
            dropped = _rows_ahead(task, all_rows(case.task)) + sum(p.obj.lag for p in moved)
            if isinstance(holder.obj, DirectForecaster) and lags:
                dropped = (
                    _rows_ahead(task, all_rows(case.task)) + series_sizes(task) - max(many(lags[0].obj.lags))
                )
            if (dropped[:, None] % periods).any():
                found.append(part)
    return found


def has_newer_period(part: Part) -> bool:
    if part.key == "fcst.fourier":
        return any(isinstance(period, str) for period in many(part.obj.period))
    return part.obj.period is not None


def _is_local(case: Case, part: Part) -> bool:
    return case.task.n_series > 1 and any(earlier.key == "fcst.splitkey" for earlier in part.before)


def local_rows_mix(case: Case) -> list[Part]:
    """After a split these operators still read the rows of all series, unless a forecaster gives them its own."""
    return [
        part
        for part in case.with_key(*_WINDOWS, "fcst.fourier")
        if _is_local(case, part) and (part.key == "fcst.fourier" or not part.forecaster)
    ]


def lags_of_transformed_target(case: Case) -> list[Part]:
    return [
        part
        for part in case.with_key(*_WINDOWS)
        if not part.forecaster
        and case.feeds_result(part)
        and any(transforms_target(p.obj) for p in part.before if not isinstance(p.obj, Learner))
    ]


def lags_before_difference(case: Case) -> list[Part]:
    """Our learner predicts one step ahead where its graph reads the targets, and inverts accordingly."""
    reading = [part for part in case.with_key(*_WINDOWS) if not part.forecaster]
    return [
        part
        for part in case.with_key("fcst.targetdiff")
        if not part.forecaster
        and part.obj.lag < case.h
        and any(set(part.holders) & set(other.holders) for other in reading)
    ]


def expanding_window(case: Case) -> list[Part]:
    """Outside a forecaster, R's window starts at the first row of the data in prediction."""
    return [
        part
        for part in case.with_key("fcst.rolling")
        if np.isinf(many(part.obj.window_sizes)).any()
        and part.holders
        and not part.forecaster
        and case.feeds_result(part)
        and (rows_before(case.training).nrow or skips_rows(case.training))
    ]


def joins_other_rows(part: Part) -> bool:
    """R's featureunion takes the rows of its first input, and compares features of the same name row by row."""
    by_series = defaultdict(list)  # after a split, each input has a task for each series
    for task in part.inputs["train"]:
        by_series[task.row_ids[-1]].append(task)
    innum = part.obj.innum
    for tasks in by_series.values():
        prefixes = [""] * len(tasks) if isinstance(innum, int) else many(innum)
        sizes: dict[tuple[str, str], int] = {}
        for prefix, task in zip(prefixes, tasks, strict=False):
            if task.nrow < tasks[0].nrow:
                return True
            if any(sizes.setdefault((prefix, name), task.nrow) != task.nrow for name in task.feature_names):
                return True
    return False


def _has_plain_dates(part: Part) -> bool:
    def is_plain(column: pd.Series) -> bool:
        return column.dtype.kind == "M" and column.dt.tz is None and pd.DatetimeIndex(column).is_normalized

    return any(is_plain(column) for task in part.inputs["train"] for _, column in task.data().items())


def cyclic_dates(case: Case) -> list[Part]:
    return [
        part
        for part in case.with_key("datefeatures")
        if part.obj.cyclic
        and (part.obj.hour or part.obj.minute or part.obj.second)
        and _has_plain_dates(part)
        and case.feeds_result(part)
        and not any(later.key == "removeconstants" for later in case.after(part))
    ]


def date_type(case: Case) -> list[Part]:
    def names_one_type(selector: Any) -> bool:
        if not isinstance(selector, Selector):
            return False
        types = set(many(selector.args[0])) if selector.kind == "type" else set()
        return ("POSIXct" in types and "Date" not in types) or any(map(names_one_type, selector.args))

    parts = (part for part in case.parts if any(map(names_one_type, given_values(part.obj).values())))
    return [part for part in parts if _has_plain_dates(part)]


def unlike_predictions(case: Case) -> list[Part]:
    """In R, a regression learner outside a forecaster gives a prediction without times."""
    found = []
    for part in case.with_key("fcst.avg"):
        models = (p for p in part.before if p.is_model and p in case.parts)
        if len({isinstance(p.obj, LearnerFcst) or p.forecaster is not part.forecaster for p in models}) > 1:
            found.append(part)
    return found


def joins_mutated_prediction(case: Case) -> list[Part]:
    """The inverse comes ahead of the join if a learner of its own or a targetinvert applies it."""

    def is_inverted_before(mutate: Part, join: Part) -> bool:
        inverts = (p for p in join.before if p.key == "targetinvert")
        return len(mutate.holders) > len(join.holders) or any(mutate in p.before for p in inverts)

    return [
        join
        for join in case.with_key("fcst.avg", "fcst.unitekey")
        if any(p.key == "targetmutate" and is_inverted_before(p, join) for p in join.before)
    ]


def target_operator_in_forecaster(case: Case) -> list[Part]:
    """R's direct forecaster does take most after its lags, and so does either inside a learner of its own."""
    found = []
    for part in case.all_parts:
        if isinstance(part.obj, Learner) or not transforms_target(part.obj) or not part.holders:
            continue
        holder = part.holders[0]
        follows_lags = any(p.key == "fcst.lags" and p.forecaster is holder for p in part.before)
        if isinstance(holder.obj, RecursiveForecaster) or (
            isinstance(holder.obj, DirectForecaster) and (part.key == "fcst.targetdiff" or not follows_lags)
        ):
            found.append(part)
    return found


def windows_in_direct_forecaster(case: Case) -> list[Part]:
    parts = [p for p in case.all_parts if p.key in _WINDOWS and p.holders]
    parts = [p for p in parts if isinstance(p.holders[0].obj, DirectForecaster)]
    return [p for p in parts if p.key == "fcst.rolling" or any(other in parts for other in p.before)]


# Quantiles


def quantiles_through(key: str) -> Condition:
    return lambda case: [part for part in _quantile_models(case) if any(p.key == key for p in part.before)]


def quantiles_of_steps(case: Case) -> list[Part]:
    """Where a learner's graph reads the targets, we backtest the whole of it, whatever its model gives."""
    return [
        part
        for part in _quantile_models(case)
        if part.record
        and part.record.quantiles
        and any(p.key in _WINDOWS and set(p.holders) & set(part.holders) for p in part.before)
    ]


def quantiles_into_regravg(case: Case) -> list[Part]:
    return [part for part in _quantile_models(case) if any(p.key == "regravg" for p in case.after(part))]


def standard_errors(case: Case) -> list[Part]:
    models = (part for part in case.parts if isinstance(part.obj, LearnerFcst))
    return [part for part in models if _settings(part).predict_type == "se"]


def narrow_quantiles(case: Case) -> list[Part]:
    """forecast takes the levels of its intervals for fractions if all are below 1%."""
    models = (part for part in _quantile_models(case) if isinstance(part.obj, LearnerFcst))
    return [
        part for part in models if 0 < max(abs(2 * p - 1) for p in quantile_probs(_settings(part))) < 0.01
    ]


def backtested_quantiles(case: Case) -> list[Part]:
    return [part for part in _quantile_models(case) if part.record and not part.record.quantiles]


def mean_beside_quantiles(case: Case) -> list[Part]:
    """R's response is always one of the quantiles."""
    return [
        part
        for part in _quantile_models(case)
        if _settings(part).quantile_response is None
        and (getattr(part.obj, "biasadj", False) or (part.key == "regr.featureless" and not part.obj.robust))
    ]


def response_without_predict_type(case: Case) -> list[Part]:
    """A learner keeps a `predict_type` that was given ahead of the settings that could imply it."""
    found = []
    for part in case.parts:
        if isinstance(part.obj, Learner) and part.obj.quantile_response is not None:
            names = [name for name in given_values(part.obj) if name.startswith(("quantile", "predict_type"))]
            is_inherited = isinstance(part.obj, GraphLearner) and any(
                part in other.holders and other.is_model and quantile_probs(other.obj) for other in case.parts
            )
            if names[0] != "predict_type" and not is_inherited:
                found.append(part)
    return found


def unlike_quantile_settings(case: Case) -> list[Part]:
    """R's fcst.avg wants the same quantiles of all, and takes the response that the first learner names."""
    found = []
    for part in case.with_key("fcst.avg"):
        models = [p.obj for p in part.before if p.is_model and p in case.parts]
        if part.holders and any(map(quantile_probs, models)):
            probs = {
                tuple(sorted({*quantile_probs(m), m.quantile_response or 0.5})) if quantile_probs(m) else ()
                for m in models
            }
            if len(probs) > 1 or (models[0].quantile_response or 0.5) != (
                _settings(part).quantile_response or 0.5
            ):
                found.append(part)
    return found


# Learners


def mixed_task_types(case: Case) -> list[Part]:
    """R's as_learner infers the type of task from the learners at the ends of a branch."""
    found = []
    for part in case.with_key("unbranch"):
        if part.holders and type(part.holders[0].obj) is GraphLearner:
            learners = (p for p in part.before if isinstance(p.obj, Learner) and p.holders == part.holders)
            if len({p.key.startswith("regr.") for p in learners}) > 1:
                found.append(part)
    return found


def python_library(case: Case) -> list[Part]:
    return [part for part in case.parts if isinstance(part.obj, _OnEstimator)]


def auto_lambda(case: Case) -> list[Part]:
    return [part for part in case.parts if part.is_model and getattr(part.obj, "lambda_", None) == "auto"]


def random_search(case: Case) -> list[Part]:
    tuners = (part for part in case.parts if isinstance(part.obj, AutoTuner))
    return [part for part in tuners if part.obj.tuner.key == "random_search"]


def is_constant_once_differenced(part: Part) -> bool:
    """With a lambda, by up to two differences after a seasonal one."""
    if not isinstance(part.obj.lambda_, int | float):
        return False
    lag = round(max(periods_of(part), default=1))
    transformed = [np.log(y) if part.obj.lambda_ == 0 else y**part.obj.lambda_ for y in series_of(part)]
    return any(np.allclose(np.diff(z[lag:] - z[:-lag], 2), 0) for z in transformed)


def has_unstable_ets_settings(part: Part) -> bool:
    ets = part.obj
    may_multiply = ets.model_[1] == "M" or ets.allow_multiplicative_trend
    return bool(
        (may_multiply and ets.opt_crit != "lik") or (ets.gamma is not None and ets.bounds == "admissible")
    )
