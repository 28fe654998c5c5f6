"""When the known differences in the task's rows and columns apply."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._context import Context, with_context
from pyfcstops.data._subsets import all_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import PyfcstopsError
from pyfcstops.learners import DirectForecaster, RecursiveForecaster
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.models._formula import parse
from pyfcstops.r._differences.case import Case, Part

_NUMBERS = {"logical", "integer", "numeric"}
_TAKE_ANY_FEATURE = ("fcst.ets", "fcst.mean", "regr.featureless")
_SYNTACTIC_NAME = re.compile(r"([^\W\d_]|\.(?!\d))[\w.]*")
_DAYS_IN_MONTH = 365.25 / 12


def inferred_freq(case: Case) -> list[Part]:
    return case.parts if isinstance(case.task.freq, str) and not case.task._freq_was_given else []


def text_features(task: TaskFcst) -> list[str]:
    factors = (name for name, type_ in task.feature_types.items() if type_ == "factor")
    return [name for name in factors if name not in task._given_factors]


def text_columns(case: Case) -> list[Part]:
    return case.parts if text_features(case.task) else []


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
    return False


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


def has_factor_of_one_level(part: Part) -> bool:
    return any(
        len(set(task.panel.column(name).dropna())) < 2
        for task in part.inputs["train"]
        for name, type_ in task.feature_types.items()
        if type_ == "factor"
    )


def has_season_term(part: Part) -> bool:
    """Of fcst.tslm, as R would write its formula."""
    return "season" in part.obj.formula if part.obj.formula else part.obj.season is not False


def has_function_in_formula(part: Part) -> bool:
    return bool(part.obj.formula) and any(
        node.kind == "call" for node in parse(part.obj.formula).right.walk()
    )


def has_features(part: Part) -> bool:
    return any(task.feature_names for task in part.inputs["train"])
