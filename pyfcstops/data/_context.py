"""What travels with a task through a graph, besides its data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyfcstops.data._prediction import PredictionFcst
    from pyfcstops.data._task import TaskFcst


@dataclass(frozen=True, eq=False)
class Inverse:
    """Undoes one application of a target operator. Tasks carry it to their predictions."""

    id: str  #: the operator's
    backward: Callable[[PredictionFcst, TaskFcst], PredictionFcst]
    task: TaskFcst  #: the operator's input


@dataclass(frozen=True)
class Context:
    inverses: tuple[Inverse, ...] = ()  #: undo the target operators so far, last one first
    observed: bool = False  #: each row is predicted from the observed values before it
    probs: tuple[float, ...] | None = None  #: the quantiles that an outer learner wants of the inner ones
    needs_variance: bool = False  #: an inverse adjusts for bias, so learners must estimate their error
    wants_se: bool = False  #: the outermost learner predicts standard errors
    delay: int = 0  #: extra steps that features of the target's past must stay behind


def context_of(task: TaskFcst) -> Context:
    return task._context


def with_context(task: TaskFcst, context: Context | None = None, /, **changes: Any) -> TaskFcst:
    """The task with this context, or with some changes to its own."""
    return task._with(context=context or replace(task._context, **changes))
