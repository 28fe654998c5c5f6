"""What the conditions of the known differences share. A condition gives the parts of the object that cause one."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.data._context import Context, with_context
from pyfcstops.evaluation import AutoTuner
from pyfcstops.graph._domains import many
from pyfcstops.r._differences.case import Case, Part

Condition = Callable[[Case], list[Part]]
WINDOWS = ("fcst.lags", "fcst.rolling")


def where(*keys: str, test: Callable[[Part], Any] = lambda part: True) -> Condition:
    return lambda case: [part for part in case.with_key(*keys) if test(part)]


def series_of(part: Part) -> list[np.ndarray]:
    """The targets of each series that it was trained on."""
    return [y for task in part.inputs["train"] for y in np.split(task.panel.y, task.panel.offsets[1:-1])]


def trained_copies(part: Part) -> list[Any]:
    """It as it was trained on each of its inputs."""
    copies = [part.obj.clone() for _ in part.inputs["train"]]
    with warnings.catch_warnings(action="ignore"):
        for copy, task in zip(copies, part.inputs["train"], strict=True):
            copy.train(with_context(task, Context()))
    return copies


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


def is_tuner(part: Part) -> bool:
    return isinstance(part.obj, AutoTuner)
