"""What each step of a trained graph or learner gives in Python."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from pyfcstops.data._context import Context, context_of, with_context
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation import AutoTuner
from pyfcstops.graph._graph import Graph
from pyfcstops.graph._pipeop import Multiplicity, Phase, PipeOp, copies_by_series, working_copies
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners import GraphLearner, Learner, PipeOpLearner
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.learners._regression import LearnerRegrFeatureless, LearnerRegrLM

RESULT = "(result)"


def parts_of(value: Any) -> list[Any]:
    return value.items if isinstance(value, Multiplicity) else [value]


def as_table(value: TaskFcst | PredictionFcst) -> pd.DataFrame:
    """The values to compare, by row id."""
    if isinstance(value, TaskFcst):
        return value.data()
    columns = (
        {} if value.quantiles is None else {str(name): q.to_numpy() for name, q in value.quantiles.items()}
    )
    columns["response"] = value.response
    if value._shows_se and value.se is not None:
        columns["se"] = value.se
    return pd.DataFrame(columns, index=value.row_ids)


class Trace:
    """The tasks and predictions that leave each step, by step and phase.

    A step inside a learner inside a graph is called ``learner/step``. After a split there is one value for
    each series. A learner's training gives its fitted values.
    """

    def __init__(self) -> None:
        self.values: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.fell_back: set[str] = (
            set()
        )  #: learners of graphs whose steps failed, so that a fallback took over
        #: The tasks that enter each step.
        self.inputs: dict[tuple[str, str], list[TaskFcst]] = defaultdict(list)
        #: What each tuner chose, untrained.
        self.tuned: dict[str, Learner] = {}

    def put(self, step: str, phase: str, outputs: list[Any]) -> None:
        kept = [
            part
            for value in outputs
            for part in parts_of(value)
            if isinstance(part, TaskFcst | PredictionFcst)
        ]
        if kept:
            self.values[step, phase] += kept

    def follow_graph(self, graph: Graph, phase: Phase, task: TaskFcst, prefix: str = "") -> None:
        """Run a trained graph step by step. Operators are trained anew, on copies, but learners are not."""
        results: dict[str, list[Any]] = {}
        for id, sources in graph._steps():
            op = graph.pipeops[id]
            inputs = [
                results[s[0]][s[1]] if isinstance(s, tuple) else None if s is None else task for s in sources
            ]
            if isinstance(op, PipeOpLearner):
                results[id] = self._follow_learner_operator(op, phase, inputs[0], prefix + id)
            else:
                parts = (part for value in inputs for part in parts_of(value))
                self.inputs[prefix + id, phase] += [part for part in parts if isinstance(part, TaskFcst)]
                results[id] = (op if phase == "train" else op._trained)._run(phase, inputs)[1]
            self.put(prefix + id, phase, results[id])

    def _follow_learner_operator(self, op: PipeOp, phase: Phase, value: Any, step: str) -> list[Any]:
        if not working_copies(op):  # off the selected branch
            return [value]
        by_series = copies_by_series(op, value.task) if isinstance(value, Multiplicity) else None
        copies = by_series.values() if by_series else working_copies(op)
        for copy, task in zip(copies, parts_of(value), strict=True):
            self.follow_learner(copy.state["learner"], phase, task, step, f"{step}/")
        if phase == "predict":
            return op._trained._run(phase, [value])[1]
        return [replace(value, items=[None] * len(value)) if isinstance(value, Multiplicity) else None]

    def follow_learner(self, trained: Learner, phase: Phase, task: TaskFcst, step: str, prefix: str) -> None:
        """The steps inside a learner's trained copy. In prediction they see the observed targets."""
        self.inputs[step, phase].append(task)
        if trained.state is None:
            if isinstance(trained, GraphLearner):
                self.fell_back.add(step)
        elif isinstance(trained, GraphLearner):
            outer = context_of(trained._with_request(task))
            context = Context(probs=(), wants_se=outer.wants_se, delay=outer.delay + trained._delays()[0])
            self.follow_graph(
                trained._with_trained(trained).graph_model, phase, with_context(task, context), prefix
            )
        elif isinstance(trained, AutoTuner):
            # Our scripts have no tuner, so its learner's steps are followed only for what they are given.
            inner, name = Trace(), f"{step}/{trained.learner.id}"
            inner.inputs, inner.tuned = self.inputs, self.tuned
            inner.follow_learner(trained.state["learner"], phase, task, name, f"{name}/")
            self.tuned[step] = untrained(trained.state["learner"])
        elif phase == "train" and isinstance(trained, LearnerFcst | LearnerRegrLM | LearnerRegrFeatureless):
            self.put(step, phase, [trained._predict(with_context(task, Context()), ())])
