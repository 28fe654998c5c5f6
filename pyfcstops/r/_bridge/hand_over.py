"""Giving mlr3forecast the whole object and the task, and saying what that changes."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import pandas as pd

from pyfcstops.data._subsets import all_rows
from pyfcstops.errors import InputError, _listing
from pyfcstops.graph._params import declared_params
from pyfcstops.learners import Learner
from pyfcstops.r._bridge.checks import Record
from pyfcstops.r._bridge.columns import for_r, typed_column
from pyfcstops.r._bridge.plan import Step
from pyfcstops.r._bridge.session import call
from pyfcstops.r._bridge.tasks import r_freq
from pyfcstops.r._differences.case import Case, parts_in
from pyfcstops.r._differences.of_tasks import text_features
from pyfcstops.r._differences.registry import DIFFERENCES
from pyfcstops.r._r_literals import scalar
from pyfcstops.r._r_wiring import RefusedInR
from pyfcstops.r._step_base import RStep
from pyfcstops.r._to_r import to_r

#: mlr3 pastes column names into formulas, where others could run as code.
_INERT_NAME = re.compile(r"[\w. -]+")
#: Parameters that R lacks, and that change nothing which can be compared.
_IDLE = ("n_jobs", "seed")
_USUAL_ROLES = ("target", "feature", "order", "key")


class Written(NamedTuple):
    """The object as R code, or why there is none."""

    code: str
    refusal: str = ""  #: set if R has the parts, but not this use of them
    why_not: str = ""


def written(case: Case) -> Written:
    obj = case.obj.clone()
    for part in parts_in(obj, {}):
        idle = [*_IDLE, "period"] if getattr(part.obj, "period", None) == case.task.period else _IDLE
        for name, declared in declared_params(type(part.obj)).items():
            if name in idle and declared.r_name is None:
                setattr(part.obj, name, declared.default)
    try:
        code = to_r(obj)
    except InputError as error:
        is_refused = isinstance(error, RefusedInR) and not case.lacking
        runs_in_r = any(isinstance(part.obj, RStep) for part in case.all_parts)
        why = (
            f"it has no {_listing(case.lacking)}"
            if case.lacking and not runs_in_r
            else str(error).rstrip(".")
        )
        return Written("", str(error) if is_refused else "", why)
    if odd := [name for name in _column_names(case) if not _INERT_NAME.fullmatch(name)]:
        return Written("", why_not=f"it would put {_listing(odd)} into a formula. Use plain column names")
    return Written(code)


def _column_names(case: Case) -> list[str]:
    return list(dict.fromkeys(name for names in case.task.col_roles.values() for name in names))


class Answer(NamedTuple):
    """The records of the object's outputs, or R's message."""

    records: list[Record]
    refusal: str = ""
    absent: str = ""  #: set if it needs a package that is not installed


def run_whole(code: str, case: Case, outputs: list[str]) -> Answer:
    table, roles = all_rows(case.task), case.task.col_roles
    columns = {name: typed_column(table, name) for name in _column_names(case)}
    for name in roles["key"]:
        if pd.Series(columns[name]).dtype.kind not in "iuO":
            columns[name] = pd.Categorical(columns[name])
    data: dict[str, Any] = {
        "columns": {name: for_r(column, name) for name, column in columns.items()},
        "target": roles["target"],
        "order": roles["order"],
        "key": roles["key"],
        "features": roles["feature"],
        "roles": {role: names for role, names in roles.items() if names and role not in _USUAL_ROLES},
        "freq": r_freq(case.task),
        "ids": table.row_ids,
        "train": case.training.row_ids,
        "test": case.test.row_ids,
    }
    result = call("whole_run", code, data, outputs)
    return Answer(result.get("records") or [], *(result.get(name, [""])[0] for name in ("refusal", "absent")))


def hand_over_notes(case: Case, steps: dict[str, Step]) -> list[str]:
    """What R was given that its user might not have written."""
    task, notes = case.task, []
    if isinstance(freq := r_freq(task), str) and DIFFERENCES["inferred_freq"].causes(case):
        notes.append(
            f"R was given freq = {scalar(freq)}. It infers none, and without one takes the period 1."
        )
    elif freq != task.freq:
        notes.append(f"R has no word for the step {task.freq!r}, and was given freq = {scalar(freq)}.")
    if factors := text_features(task):
        notes.append(
            f"R was given {_listing(factors)} as factors. It leaves text as it is, which encode skips."
        )
    learners = (part.obj for part in case.parts if isinstance(part.obj, Learner))
    if any(learner.predict_type == "quantiles" and not learner.quantile_response for learner in learners):
        notes.append('R was given predict_type = "quantiles" and quantile_response = 0.5, which it requires.')
    if all_rows(task).nrow > task.nrow:
        notes.append("Our R scripts were given only the rows in use, and so was Python for their steps.")
    for name, step in steps.items():
        if step.why and any(name in later.after and not later.why for later in steps.values()):
            notes.append(f"After {name}, our R scripts went on from Python's result wherever they could.")
    return notes
