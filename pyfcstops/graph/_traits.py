"""What the strategies need to know of an operator or a learner, and how that combines."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Self

from pyfcstops.errors import _unknown


@dataclasses.dataclass(frozen=True, kw_only=True)
class Traits:
    """How an operator, graph or learner behaves in a forecast. Before training it says what may be so.

    A subclass changes those of its base: ``return super()._traits().replace(has_quantiles=True)``.

    Examples
    --------
    >>> from pyfcstops import lrn, po
    >>> po("fcst.lags").traits.sees_targets, lrn("regr.lm").traits.has_quantiles
    (True, False)
    """

    uses_features: bool  #: it reads the features, so a forecast needs their future values
    reads_past: bool  #: it makes features or predictions from earlier rows
    sees_targets: bool  #: from their observed targets, so a forecast must go step by step
    has_quantiles: bool  #: it gives, or passes on, quantiles and variance; if not, a backtest supplies them
    needs_variance: bool  #: its inverse adjusts for bias, so the learners after it must give a variance
    runs_once: bool  #: at the start of a graph, it can be applied once for all steps of a forecast

    def replace(self, **changes: bool) -> Self:
        """A copy with other values for these traits."""
        for name in changes.keys() - vars(self).keys():
            raise _unknown("trait", name, vars(self))
        return type(self)(**vars(self) | changes)


#: Those of a step that only passes its input on.
NEUTRAL = Traits(
    uses_features=False,
    reads_past=False,
    sees_targets=False,
    has_quantiles=True,
    needs_variance=False,
    runs_once=True,
)


def combined(parts: Iterable[Traits]) -> Traits:
    """Of the steps of a graph, or the copies of a step for each series. A branch that is not taken has none."""
    distinct = set(parts)
    return Traits(
        uses_features=any(part.uses_features for part in distinct),
        reads_past=any(part.reads_past for part in distinct),
        sees_targets=any(part.sees_targets for part in distinct),
        has_quantiles=all(part.has_quantiles for part in distinct),
        needs_variance=any(part.needs_variance for part in distinct),
        runs_once=all(part.runs_once for part in distinct),
    )


def with_fallback(own: Traits, fallback: Traits, failed: bool | None) -> Traits:
    """Of a learner that has a fallback. `failed` is whether that has taken over, or None before training."""
    if failed:  # the fallback may see no more of the targets than the learner would have
        return fallback.replace(
            reads_past=own.reads_past, sees_targets=own.reads_past and fallback.sees_targets
        )
    return own.replace(
        uses_features=own.uses_features or (failed is None and fallback.uses_features),
        has_quantiles=own.has_quantiles and fallback.has_quantiles,
    )


def as_wrapper(inner: Traits) -> Traits:
    """Of a learner around another, such as a tuner. The inner one runs its own backtest if it needs one."""
    return inner.replace(has_quantiles=True)


def as_forecaster(graph: Traits, hides_targets: bool) -> Traits:
    """Of a graph as a learner. Its steps' quantiles do not hold once a forecast feeds its own features."""
    return graph.replace(
        reads_past=graph.reads_past and not hides_targets,
        sees_targets=graph.sees_targets and not hides_targets,
        has_quantiles=graph.has_quantiles and not graph.sees_targets,
        needs_variance=False,
        runs_once=False,
    )
