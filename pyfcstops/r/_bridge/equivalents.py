"""Where pyfcstops differs from R on purpose, and what R is given instead."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing
from pyfcstops.r._bridge.plan import Step
from pyfcstops.r._bridge.trace import RESULT
from pyfcstops.r._to_r import to_r

_MOST_LOCAL_MODELS = 30
_MOST_RECURSIVE_ROWS = 120  # mlr3forecast runs the whole graph once for each
_READS_PAST = {"fcst.lags", "fcst.rolling"}
_NEW_TARGET = {"fcst.targetboxcox", "fcst.targetdiff", "targetmutate"}
_FORECASTERS = {"recursive_forecaster", "direct_forecaster"}


def _with_default_period(steps: dict[str, Step], learners: bool) -> list[str]:
    """The learners, or the operators, that take their period from the task."""
    return [
        name
        for name, step in steps.items()
        if step.key.startswith("fcst.")
        and step.node["is_learner"] == learners
        and (step.node["p"].get("period", 0) is None or step.key == "fcst.targetboxcox")
    ]


def set_up_notes(task: TaskFcst, steps: dict[str, Step]) -> list[str]:
    """What the reader must know to interpret an agreement."""
    notes, keys = [], {step.key for step in steps.values()}
    if task.freq == "day" and (names := _with_default_period(steps, learners=True)):
        notes.append(
            f"For {_listing(names)} R was given our season of daily data, 7, in place of its 365.25."
        )
    if keys & _FORECASTERS and keys & _NEW_TARGET:
        notes.append(
            "R refuses target operators inside a forecaster, so its reference applies and undoes them itself."
        )
    if "featureunion" in keys and keys & {*_READS_PAST, "mean_lag"}:
        notes.append(
            "R's featureunion refuses branches with different rows, so it was given those common to all."
        )
    for name, step in steps.items():
        if step.why and any(name in later.after and not later.why for later in steps.values()):
            notes.append(f"After {name}, R went on from Python's result wherever it could.")
    return notes


def why_not_mlr3(task: TaskFcst, steps: dict[str, Step]) -> str | None:
    """Why no step is left to mlr3forecast, if none is."""
    if np.isnan(task.truth()).any():
        return "mlr3forecast refuses missing targets"
    if task.n_series > _MOST_LOCAL_MODELS and any(step.key == "fcst.splitkey" for step in steps.values()):
        return f"mlr3forecast is too slow for more than {_MOST_LOCAL_MODELS} local models"
    return None


def whole_in_mlr3(obj: Any, task: TaskFcst, h: int, steps: dict[str, Step]) -> dict[str, Any] | None:
    """How mlr3forecast can make the final prediction in one go; None where it would differ or be slow.

    The result is then put together from its single operators and learners.
    """
    keys = {step.key for step in steps.values()}
    if RESULT not in steps or any(step.why or len(step.node.get("probs", ())) for step in steps.values()):
        return None
    if "recursive_forecaster" in keys and task.n_series * h > _MOST_RECURSIVE_ROWS:
        return None
    for_learners, for_operators = (bool(_with_default_period(steps, kind)) for kind in (True, False))
    reads_past, forecaster = keys & _READS_PAST, keys & _FORECASTERS
    one_step = any(step.key == "as_learner" and step.node["steps"] for step in steps.values())
    differs = (
        (task.period != task.panel.season and for_learners and for_operators)
        # R's Fourier terms restart where a forecaster keeps only a part of the rows.
        or (
            "fcst.fourier" in keys
            and ("direct_forecaster" in keys or (forecaster and "fcst.targetdiff" in keys))
        )
        # R's lags find no transformed history outside a forecaster, and can mix series after a split.
        or (reads_past and ((keys & _NEW_TARGET and (one_step or not forecaster)) or "fcst.splitkey" in keys))
    )
    try:
        code = None if differs else to_r(obj)
    except InputError:
        return None
    if code is None or "\\" in code or "`" in code:  # text that needs escaping is not sent as code
        return None
    period = "season" if for_learners else "period"
    return {"step": RESULT, "code": code, "period": period, "splits": "fcst.splitkey" in keys}
