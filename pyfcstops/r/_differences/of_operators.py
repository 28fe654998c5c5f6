"""When the known differences in operators and their wiring apply."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._subsets import all_rows, rows_before, series_sizes, skips_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import many
from pyfcstops.graph._params import given_values
from pyfcstops.graph._pipeop import transforms_target
from pyfcstops.graph._selectors import Selector
from pyfcstops.learners import DirectForecaster, Learner, RecursiveForecaster
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.r._differences.case import Case, Part
from pyfcstops.r._differences.conditions import WINDOWS, is_tuner, series_of, trained_copies

_LEAST_SPREAD = 1e-4
_LARGE_INTEGER = 2**29  #: a value a range beyond it can leave 32 bits


def rows_ahead(task: TaskFcst, outer: TaskFcst) -> np.ndarray:
    """How many rows of each series in use lie before its first, in the data that `outer` stands for."""
    starts = outer.row_ids[outer.panel.offsets[:-1]]
    firsts = task.row_ids[task.panel.offsets[:-1]]
    own_start = starts[np.searchsorted(starts, firsts, "right") - 1]
    return np.searchsorted(outer.row_ids, firsts) - np.searchsorted(outer.row_ids, own_start)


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
            dropped = rows_ahead(task, all_rows(case.task)) + sum(p.obj.lag for p in moved)
            if isinstance(holder.obj, DirectForecaster) and lags:
                dropped = (
                    rows_ahead(task, all_rows(case.task)) + series_sizes(task) - max(many(lags[0].obj.lags))
                )
            if (dropped[:, None] % periods).any():
                found.append(part)
    return found


def fourier_new_data(case: Case) -> list[Part]:
    """Only a learner predicts a table of new rows, and R's forecasters put their own rows before it."""
    return [part for part in case.with_key("fcst.fourier") if part.holders and not part.forecaster]


def loose_target_operator(case: Case) -> list[Part]:
    operators = (part for part in case.parts if not isinstance(part.obj, Learner))
    return [p for p in operators if transforms_target(p.obj) and not any(q.is_model for q in case.after(p))]


def target_operator_fans_out(case: Case) -> list[Part]:
    def fans_out(part: Part) -> bool:
        return sum(p.before[-1:] == (part,) and p.holders == part.holders for p in case.all_parts) > 1

    return [
        p for p in case.parts if not isinstance(p.obj, Learner) and transforms_target(p.obj) and fans_out(p)
    ]


def is_nearly_constant_once_transformed(part: Part) -> bool:
    """Of yeojohnson, whose likelihood is then mostly rounding error."""
    columns = [column for op in trained_copies(part) for column in op.state.values() if column]
    return any(column["sd"] < _LEAST_SPREAD * abs(column["mean"]) for column in columns)


def imputed_extremes(case: Case) -> list[Part]:
    def has_large_integers(part: Part) -> bool:
        return any(
            np.nanmax(np.abs(task.panel.column(name)), initial=0) > _LARGE_INTEGER
            for task in part.inputs["train"]
            for name, type_ in task.feature_types.items()
            if type_ == "integer"
        )

    imputers = (part for part in case.parts if part.key.startswith("impute"))
    return [p for p in imputers if _has_plain_dates(p) or (p.key == "imputeoor" and has_large_integers(p))]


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
        for part in case.with_key(*WINDOWS, "fcst.fourier")
        if _is_local(case, part) and (part.key == "fcst.fourier" or not part.forecaster)
    ]


def lags_of_transformed_target(case: Case) -> list[Part]:
    return [
        part
        for part in case.with_key(*WINDOWS)
        if not part.forecaster
        and case.feeds_result(part)
        and any(transforms_target(p.obj) for p in part.before if not isinstance(p.obj, Learner))
    ]


def lags_before_difference(case: Case) -> list[Part]:
    """Our learner predicts one step ahead where its graph reads the targets, and inverts accordingly."""
    reading = [part for part in case.with_key(*WINDOWS) if not part.forecaster]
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


def timeless_prediction(case: Case) -> list[Part]:
    """In R these two give a plain prediction, which neither a forecaster nor a graph around one passes on."""

    def is_refused(part: Part) -> bool:
        holder = part.holders[0]
        if part.forecaster and (part.key == "regravg" or holder is not part.forecaster):
            return True
        is_step = holder.obj is not case.obj and not (holder.holders and is_tuner(holder.holders[0]))
        models = (p for p in case.parts if p.is_model and holder in p.holders)
        return is_step and any(isinstance(p.obj, LearnerFcst) or p.forecaster for p in models)

    return [part for part in case.with_key("regravg", "targetmutate") if part.holders and is_refused(part)]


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
    parts = [p for p in case.all_parts if p.key in WINDOWS and p.holders]
    parts = [p for p in parts if isinstance(p.holders[0].obj, DirectForecaster)]
    return [p for p in parts if p.key == "fcst.rolling" or any(other in parts for other in p.before)]


def has_series_without_noise(part: Part) -> bool:
    return any(not (np.abs(np.diff(y, 2)) > 1e-12 * np.nanmax(np.abs(y))).any() for y in series_of(part))
