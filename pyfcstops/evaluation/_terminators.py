"""When a search stops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from pyfcstops.data._registry import Registry
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Flag, Int, Real, Several, Such, many
from pyfcstops.graph._params import Configured, param


class Progress(NamedTuple):
    """How far a search has come."""

    losses: Sequence[float]  #: of each setting so far: `sign` times its score, or inf if it failed
    sign: int  #: 1 if the measure is minimised, -1 if it is maximised
    n_params: int
    seconds: float


class Terminator(Configured):
    """A rule that is asked after each batch of settings whether to stop."""

    _verb: ClassVar[str] = "trm"

    def _is_met(self, progress: Progress) -> bool:
        raise NotImplementedError

    def _can_be_met(self) -> bool:
        return True

    def _most_evals(self, n_params: int) -> float:
        """After how many settings it is met at the latest."""
        return math.inf


TERMINATOR = Such(lambda value: isinstance(value, Terminator), 'a terminator such as trm("evals")')


class TerminatorNone(Terminator):
    """Never stop, so that a grid is searched to its end."""

    key: ClassVar[str] = "none"

    def _is_met(self, progress: Progress) -> bool:
        return False

    def _can_be_met(self) -> bool:
        return False


class TerminatorEvals(Terminator):
    """Stop after a number of settings."""

    key: ClassVar[str] = "evals"

    n_evals: int = param(Int(0), default=100, doc="The number of settings.")
    k: int = param(Int(0), default=0, doc="This many more for each parameter that is tuned.")

    def _is_met(self, progress: Progress) -> bool:
        return len(progress.losses) >= self._most_evals(progress.n_params)

    def _most_evals(self, n_params: int) -> float:
        return self.n_evals + self.k * n_params


class TerminatorRunTime(Terminator):
    """Stop after a time. A batch that has begun is finished."""

    key: ClassVar[str] = "run_time"

    secs: float = param(Real(0), default=30, doc="Seconds since the search began.")

    def _is_met(self, progress: Progress) -> bool:
        return progress.seconds >= self.secs


class TerminatorStagnation(Terminator):
    """Stop when the latest settings have not improved on the best before them."""

    key: ClassVar[str] = "stagnation"

    iters: int = param(Int(1), default=10, doc="How many of the latest settings.")
    threshold: float = param(Real(0), default=0, doc="An improvement must be greater than this.")

    def _is_met(self, progress: Progress) -> bool:
        earlier, latest = progress.losses[: -self.iters], progress.losses[-self.iters :]
        return bool(earlier) and min(latest) >= min(earlier) - self.threshold


class TerminatorPerfReached(Terminator):
    """Stop when a setting scores well enough."""

    key: ClassVar[str] = "perf_reached"

    level: float = param(Real(), default=0.1, doc="The score to reach or to beat.")

    def _is_met(self, progress: Progress) -> bool:
        return min(progress.losses) <= progress.sign * self.level


class TerminatorCombo(Terminator):
    """Stop when any of several terminators would, or when all would."""

    key: ClassVar[str] = "combo"

    terminators: Sequence[Terminator] = param(
        Several(TERMINATOR), default=(TerminatorNone(),), doc="The rules.", kw_only=False, fixed=True
    )
    any: bool = param(Flag(), default=True, doc="One of them is enough.")

    def _is_met(self, progress: Progress) -> bool:
        return (any if self.any else all)(each._is_met(progress) for each in many(self.terminators))

    def _can_be_met(self) -> bool:
        return (any if self.any else all)(each._can_be_met() for each in many(self.terminators))

    def _most_evals(self, n_params: int) -> float:
        return (min if self.any else max)(each._most_evals(n_params) for each in many(self.terminators))


mlr_terminators: Registry[Terminator] = Registry("terminator")
for _class in Terminator.__subclasses__():
    mlr_terminators.add(_class.key, _class)


def trm(key: str, /, *args: Any, **params: Any) -> Terminator:
    """A terminator from `mlr_terminators`, with these parameters.

    Examples
    --------
    >>> trm("combo", [trm("evals", n_evals=50), trm("stagnation")])
    trm("combo", terminators=[trm("evals", n_evals=50), trm("stagnation")])
    """
    return mlr_terminators.get(key, *args, **params)


def trms(keys: Sequence[str], /, **params: Any) -> list[Terminator]:
    """Several terminators, each with these parameters."""
    return [trm(key, **params) for key in many(keys)]


def as_terminator(
    terminator: Terminator | None, term_evals: int | None, term_time: float | None
) -> Terminator:
    """The terminator that is given, or the one that the two shorthands stand for."""
    rules: list[Terminator] = [] if term_evals is None else [TerminatorEvals(n_evals=term_evals)]
    rules += [] if term_time is None else [TerminatorRunTime(secs=term_time)]
    if terminator is not None and rules:
        raise InputError(
            'Give either `terminator`, or `term_evals` and `term_time`. trm("combo", [...]) joins several rules.'
        )
    return TerminatorCombo(rules) if rules else terminator or TerminatorNone()
