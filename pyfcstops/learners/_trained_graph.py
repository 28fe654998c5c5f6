"""A learner's graph in two parts: the prefix, which runs once, and the rest, which runs at each step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pyfcstops.data._context import context_of, with_context
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._graph import Graph, loose_inputs, run_graph, subgraph
from pyfcstops.graph._pipeop import Phase, inverts_target, transforms_target
from pyfcstops.graph._traits import Traits, combined
from pyfcstops.learners._conformal import Backtest


@dataclass(frozen=True, eq=False)
class TrainedGraph:
    #: The chain at the graph's start that makes no features from the past, perhaps empty. Its target operators
    #: are undone at the very end.
    prefix: Graph
    #: The rest. A direct forecaster has a copy for each horizon h, under the delay h - 1.
    graph_by_delay: dict[int, Graph]
    backtest: Backtest | None  #: of the rest, where the prefix needs the variance of a recursive forecast

    @cached_property
    def traits(self) -> Traits:
        return combined(graph.traits for graph in (self.prefix, *self.graph_by_delay.values()))

    @cached_property
    def lookback(self) -> float:
        return self.prefix.lookback + max(graph.lookback for graph in self.graph_by_delay.values())

    def updated(self, task: TaskFcst) -> TrainedGraph:
        """A copy that has taken in the task's rows."""
        graph_by_delay = {delay: subgraph(graph) for delay, graph in self.graph_by_delay.items()}
        task = run(prefix := subgraph(self.prefix), "update", task)
        for delay, graph in graph_by_delay.items():
            run(graph, "update", task, delay)
        return replace(self, prefix=prefix, graph_by_delay=graph_by_delay)


def run(part: Graph, phase: Phase, task: TaskFcst, delay: int = 0) -> Any:
    """The one output of a part; the task itself if the part is empty."""
    if delay:
        task = with_context(task, delay=context_of(task).delay + delay)
    return run_graph(part, phase, task)[0] if part.pipeops else task


def prefix_ids(graph: Graph) -> list[str]:
    """The operators at the start that can run once for all steps."""
    ops, edges, sources = graph.pipeops, graph.edges, loose_inputs(graph)
    inverts_early = any(inverts_target(ops[edge.src_id]) for edge in edges)
    id, ids = sources[0][0] if len(sources) == 1 else None, []
    while id is not None:
        successors = [edge.dst_id for edge in edges if edge.src_id == id]
        if not ops[id].traits.runs_once or (inverts_early and transforms_target(ops[id])):
            break
        if any(sum(edge.dst_id == successor for edge in edges) > 1 for successor in successors):
            break
        ids.append(id)
        id = successors[0] if len(successors) == 1 else None
    return ids


def split_off_prefix(graph: Graph) -> tuple[Graph, Graph]:
    ids = prefix_ids(graph)
    return subgraph(graph, ids), subgraph(graph, (id for id in graph.ids() if id not in ids))
