"""An object and a task, in the form that the tests of the known differences read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation import AutoTuner
from pyfcstops.graph._graph import Graph, as_graph
from pyfcstops.learners import DirectForecaster, GraphLearner, Learner, PipeOpLearner, RecursiveForecaster
from pyfcstops.r._bridge.trace import RESULT, Trace
from pyfcstops.r._catalog import Counterpart, counterpart_of

Tuned = Mapping[str, Learner]


@dataclass(eq=False)
class Part:
    """An operator or learner somewhere in the object."""

    obj: Any
    step: str  #: its name in a comparison
    holders: tuple[Part, ...]  #: the learners around it, the innermost first
    before: tuple[Part, ...]  #: the parts that its input has passed, also outside its holders
    #: What it was given, by phase: a task for each input or series.
    inputs: dict[str, list[TaskFcst]] = field(default_factory=lambda: {"train": [], "predict": []})

    @property
    def record(self) -> Counterpart | None:
        """That of the nearest of our classes."""
        return next(filter(None, map(counterpart_of, type(self.obj).__mro__)), None)

    @property
    def key(self) -> str:
        return str(self.obj.key)

    @property
    def forecaster(self) -> Part | None:
        """The innermost recursive or direct forecaster around it."""
        return next(
            (p for p in self.holders if isinstance(p.obj, RecursiveForecaster | DirectForecaster)), None
        )

    @property
    def is_model(self) -> bool:
        return isinstance(self.obj, Learner) and not isinstance(self.obj, GraphLearner | AutoTuner)


def parts_in(obj: Any, tuned: Tuned) -> list[Part]:
    """In running order, each learner ahead of what it holds. A tuner holds its learner in `tuned`, if any."""
    if isinstance(obj, Learner):
        step = RESULT if isinstance(obj, GraphLearner) else obj.id
        return list(_of_learner(Part(obj, step, (), ()), "", tuned))
    return list(_of_graph(obj if isinstance(obj, Graph) else as_graph(obj), "", (), (), tuned))


def _of_learner(part: Part, prefix: str, tuned: Tuned) -> Iterator[Part]:
    yield part
    holders = (part, *part.holders)
    if isinstance(part.obj, GraphLearner):
        yield from _of_graph(part.obj.graph, prefix, holders, part.before, tuned)
    elif isinstance(part.obj, AutoTuner):
        step = f"{part.step}/{part.obj.learner.id}"
        learner = tuned.get(part.step, part.obj.learner)
        yield from _of_learner(Part(learner, step, holders, part.before), f"{step}/", tuned)


def _of_graph(
    graph: Graph, prefix: str, holders: tuple[Part, ...], start: tuple[Part, ...], tuned: Tuned
) -> Iterator[Part]:
    passed: dict[str, tuple[Part, ...]] = {}
    for id in graph.ids(sorted=True):
        sources = (part for edge in graph.edges if edge.dst_id == id for part in passed[edge.src_id])
        op, before = graph.pipeops[id], tuple(dict.fromkeys([*start, *sources]))
        if isinstance(op, PipeOpLearner):
            parts = list(_of_learner(Part(op.learner, prefix + id, holders, before), f"{prefix}{id}/", tuned))
        else:
            parts = [Part(op, prefix + id, holders, before)]
        passed[id] = (*before, *parts)
        yield from parts


@dataclass(frozen=True)
class Case:
    """An object that was trained on `training` and predicted `test`, the last `h` rows of the task's series."""

    obj: Any
    task: TaskFcst
    training: TaskFcst
    test: TaskFcst
    h: int
    trace: Trace

    @cached_property
    def all_parts(self) -> list[Part]:
        parts = parts_in(self.obj, self.trace.tuned)
        for part in parts:
            part.inputs = {phase: self.trace.inputs.get((part.step, phase), []) for phase in part.inputs}
        return parts

    @cached_property
    def parts(self) -> list[Part]:
        """Without those on a branch that is not selected."""
        return [
            part
            for part in self.all_parts
            if part.inputs["train"] or (part.step, "predict") in self.trace.values
        ]

    @cached_property
    def lacking(self) -> list[str]:
        """The operators and learners that no R package has."""
        single = (part for part in self.all_parts if not isinstance(part.obj, GraphLearner | AutoTuner))
        names = (part.key or part.obj.id for part in single if not (part.record and part.record.package))
        return list(dict.fromkeys(names))

    def with_key(self, *keys: str) -> list[Part]:
        return [part for part in self.parts if part.key in keys]

    def after(self, part: Part) -> list[Part]:
        return [later for later in self.parts if part in later.before]

    def steps_from(self, part: Part) -> set[str]:
        """The steps whose values depend on the part's."""
        results = {step for step, _ in self.trace.values if step.startswith("(result")}
        return results | {other.step for other in (part, *part.holders, *self.after(part))}

    def feeds_result(self, part: Part) -> bool:
        """Whether the features that the part makes are returned, or reach a model that uses them."""
        models = [later for later in self.after(part) if later.is_model]
        return not models or any(model.obj.traits.uses_features for model in models)
