"""Operators wired into a directed acyclic graph."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from pyfcstops.data._assembly import inverted
from pyfcstops.data._context import context_of
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, NotTrainedError, _listing, _unknown
from pyfcstops.graph import _diagram
from pyfcstops.graph._params import ParamSet, Slots
from pyfcstops.graph._pipeop import VARARG, Channel, Phase, PipeOp, working_copies
from pyfcstops.graph._trainable import Failure, warn_of_failures
from pyfcstops.graph._traits import Traits, combined


class Edge(NamedTuple):
    src_id: str
    src_channel: str
    dst_id: str
    dst_channel: str


class Graph:
    """Operators and the edges between them. Build one with ``>>`` and `gunion`, or edge by edge.

    Examples
    --------
    >>> from pyfcstops import po
    >>> graph = gunion([po("fcst.lags", lags=[1, 12]), po("fcst.fourier", K=2)]) >> po("featureunion")
    >>> graph
    <Graph of 3 operators, not trained>
    o    fcst.lags     lags=[1, 12]
    | o  fcst.fourier  K=2
    +-+
    o    featureunion
    """

    _plan: list[tuple[str, list[tuple[str, int] | int | None]]] | None = None

    def __init__(self) -> None:
        self._ops: dict[str, PipeOp] = {}
        self._edges: list[Edge] = []

    @property
    def pipeops(self) -> Mapping[str, PipeOp]:
        return MappingProxyType(self._ops)

    @property
    def edges(self) -> list[Edge]:
        return list(self._edges)

    def ids(self, sorted: bool = False) -> list[str]:
        """The operators' ids as they were added or, if `sorted`, in the order in which they run."""
        if not sorted:
            return list(self._ops)
        waiting: dict[str, set[str]] = {id: set() for id in self._ops}
        for edge in self._edges:
            waiting[edge.dst_id].add(edge.src_id)
        done: dict[str, None] = {}
        while waiting:
            id = next(id for id, sources in waiting.items() if sources <= done.keys())
            done[id] = None
            del waiting[id]
        return list(done)

    def add_pipeop(self, op: Any, clone: bool = True) -> Self:
        """Add a copy of an operator or learner, not yet connected."""
        op = op._as_pipeop() if hasattr(op, "_as_pipeop") else op
        if not isinstance(op, PipeOp):
            raise InputTypeError(f"A graph is made of operators and learners, not {type(op).__name__}.")
        if op.id in self._ops:
            raise InputError(f"The graph has the id {op.id!r} twice. Give one of them another with `id=`.")
        self._ops[op.id], self._plan = op.clone() if clone else op, None
        return self

    def add_edge(
        self,
        src_id: str,
        dst_id: str,
        src_channel: str | int | None = None,
        dst_channel: str | int | None = None,
    ) -> Self:
        """Connect two operators. Channels are names or numbers from 1, needed where there are several."""
        for id in (src_id, dst_id):
            if id not in self._ops:
                raise _unknown("operator id", id, self._ops)
        source = _channel(self._ops[src_id].output, src_channel, "src_channel", src_id)
        sink = _channel(self._ops[dst_id].input, dst_channel, "dst_channel", dst_id)
        if source.carries != sink.carries and "anything" not in (source.carries, sink.carries):
            raise InputTypeError(f"{src_id} gives a {source.carries}, but {dst_id} takes a {sink.carries}.")
        if sink.name != VARARG and any((e.dst_id, e.dst_channel) == (dst_id, sink.name) for e in self._edges):
            raise InputError(
                f'{dst_id} has an edge into {sink.name!r} already. Join tasks with po("featureunion").'
            )
        reached = {dst_id}
        while more := {edge.dst_id for edge in self._edges if edge.src_id in reached} - reached:
            reached |= more
        if src_id in reached:
            raise InputError(f"An edge from {src_id} to {dst_id} would close a cycle.")
        self._edges.append(Edge(src_id, source.name, dst_id, sink.name))
        self._plan = None
        return self

    def _absorb(self, other: Graph) -> None:
        for op in other._ops.values():
            self.add_pipeop(op)
        self._edges += other._edges

    def __rshift__(self, other: Any) -> Graph:
        right = as_graph(other)
        sources, sinks = loose_outputs(self), loose_inputs(right)
        if len(sinks) == 1 and sinks[0][1].name == VARARG:
            sinks *= len(sources)
        elif len(sources) == 1:
            sources *= len(sinks)
        if len(sources) != len(sinks) and self._ops and right._ops:
            raise InputError(
                f"Cannot connect the {len(sources)} outputs of {_listing({id: 0 for id, _ in sources})} to the "
                f'{len(sinks)} input(s) of {_listing({id: 0 for id, _ in sinks})}. Join tasks with po("featureunion").'
            )
        graph = gunion([self, right])
        for (src_id, source), (dst_id, sink) in zip(sources, sinks, strict=False):
            graph.add_edge(src_id, dst_id, source.name, sink.name)
        return graph

    def __rrshift__(self, other: Any) -> Graph:
        return as_graph(other) >> self

    def _slots(self) -> Slots:
        return {f"{id}.{name}": slot for id, op in self._ops.items() for name, slot in op._slots().items()}

    @property
    def param_set(self) -> ParamSet:
        """The parameters of all operators, as ``"<id>.<name>"``."""
        return ParamSet(self._slots(), "the graph")

    @property
    def is_trained(self) -> bool:
        return bool(self._ops) and all(op.is_trained for op in self._ops.values())

    @property
    def state(self) -> dict[str, Any]:
        """What each operator has learned."""
        return {id: op.state for id, op in self._ops.items()}

    @property
    def lookback(self) -> float:
        """How many earlier rows of a series the result for one row depends on."""
        depth: dict[str, float] = {}
        for id, sources in self._steps():
            own = max((copy.lookback for copy in working_copies(self._ops[id])), default=0)
            depth[id] = own + max((depth[s[0]] for s in sources if isinstance(s, tuple)), default=0)
        return max(depth.values(), default=0)

    @property
    def traits(self) -> Traits:
        """How the graph behaves in a forecast: its operators' traits, combined."""
        return combined(op.traits for op in self._ops.values())

    def clone(self, deep: bool = True) -> Self:
        """An independent copy, with what it has learned. It is always deep."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        return {"_ops": self._ops, "_edges": self._edges}

    def train(self, inputs: Any) -> Any:
        """Train every operator. A task gives the bare result; a list gives the list of outputs."""
        for op in self._ops.values():
            op._trained = None
        outputs = run_graph(self, "train", inputs)
        warn_of_failures("The graph", failures_in(self))
        return self._shaped(outputs, inputs)

    def predict(self, inputs: Any) -> Any:
        """Apply the trained operators. Predictions come back on the scale of the input's target."""
        known = list(failures_in(self))
        outputs = run_graph(self, "predict", inputs)
        warn_of_failures("The graph", failures_in(self), known)
        return self._shaped(outputs, inputs)

    @staticmethod
    def _shaped(outputs: list[Any], inputs: Any) -> Any:
        return outputs if isinstance(inputs, list | tuple) or len(outputs) > 1 else outputs[0]

    def _steps(self) -> list[tuple[str, list[tuple[str, int] | int | None]]]:
        """Per operator in running order, where each input comes from: an output, a graph input, or nowhere."""
        if self._plan is None:
            loose = {(id, channel.name): i for i, (id, channel) in enumerate(loose_inputs(self))}
            feeds: dict[tuple[str, str], list[Any]] = {}
            for edge in self._edges:
                number = [channel.name for channel in self._ops[edge.src_id].output].index(edge.src_channel)
                feeds.setdefault((edge.dst_id, edge.dst_channel), []).append((edge.src_id, number))
            self._plan = [
                (
                    id,
                    [
                        s
                        for c in self._ops[id].input
                        for s in feeds.get((id, c.name), [loose.get((id, c.name))])
                    ],
                )
                for id in self.ids(sorted=True)
            ]
            self._inputs = len(loose)
            self._outputs = [(id, self._ops[id].output.index(c)) for id, c in loose_outputs(self)]
        return self._plan

    def _nodes(self) -> list[_diagram.Node]:
        return [
            _diagram.Node(
                id,
                ", ".join(self._ops[id]._details()),
                list(dict.fromkeys(edge.dst_id for edge in self._edges if edge.src_id == id)),
            )
            for id in self.ids(sorted=True)
        ]

    def _source(self) -> str:
        """The operators in running order; for a chain, the expression that makes it."""
        ids = self.ids(sorted=True)
        is_chain = [
            (edge.src_id, edge.dst_id) for edge in sorted(self._edges, key=lambda e: ids.index(e.src_id))
        ] == list(pairwise(ids))
        sources = [self._ops[id]._source() for id in ids]
        return " >> ".join(sources) if is_chain else f"<Graph of {', '.join(sources)}>"

    def __repr__(self) -> str:
        heading = f"<Graph of {len(self._ops)} operators, {'trained' if self.is_trained else 'not trained'}>"
        return "\n".join([heading, *_diagram.as_text(self._nodes())])

    def _repr_html_(self) -> str:
        return _diagram.as_svg(self._nodes())


def loose_inputs(graph: Graph) -> list[tuple[str, Channel]]:
    """The channels that take the graph's inputs, with their operators' ids."""
    taken = {(edge.dst_id, edge.dst_channel) for edge in graph._edges}
    ends = [(id, channel) for id, op in graph._ops.items() for channel in op.input]
    return [(id, c) for id, c in ends if (id, c.name) not in taken and not c.optional]


def loose_outputs(graph: Graph) -> list[tuple[str, Channel]]:
    """The channels that give the graph's outputs, with their operators' ids."""
    taken = {(edge.src_id, edge.src_channel) for edge in graph._edges}
    ends = [(id, channel) for id, op in graph._ops.items() for channel in op.output]
    return [(id, c) for id, c in ends if (id, c.name) not in taken and not c.optional]


def subgraph(graph: Graph, ids: Iterable[str] | None = None) -> Graph:
    """Shallow copies of these operators, or of all, and the edges among them."""
    part = Graph()
    part._ops = {id: copy.copy(graph._ops[id]) for id in (graph._ops if ids is None else ids)}
    part._edges = [edge for edge in graph._edges if edge.src_id in part._ops and edge.dst_id in part._ops]
    return part


def selected_ops(graph: Graph) -> list[PipeOp]:
    """The operators that the input reaches, given what each branch selects."""
    reached = {id for id, _ in loose_inputs(graph)}
    for id, _ in graph._steps():
        channels = {channel.name for channel in graph._ops[id]._open_outputs()} if id in reached else ()
        reached |= {
            edge.dst_id for edge in graph._edges if edge.src_id == id and edge.src_channel in channels
        }
    return [op for id, op in graph._ops.items() if id in reached]


def trained_like(graph: Graph, parts: Iterable[Graph]) -> Graph:
    """Shallow copies of the operators, with what their namesakes in `parts` have learned, if anything."""
    result, learned = subgraph(graph), {id: op._trained for part in parts for id, op in part._ops.items()}
    for id, op in result._ops.items():
        op._trained = learned.get(id)
    return result


def failures_in(graph: Graph) -> Iterator[Failure]:
    return (failure for op in graph._ops.values() for failure in op._failures())


def run_graph(graph: Graph, phase: Phase, inputs: Any) -> list[Any]:
    """Run one phase. The operators take their new state only once all of them have succeeded."""
    if not graph._ops:
        raise InputError("The graph is empty.")
    if phase != "train" and not graph.is_trained:
        raise NotTrainedError("The graph is not trained. Call train first.")
    steps = graph._steps()
    values = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    if len(values) not in (1, graph._inputs):
        raise InputError(f"The graph takes one input for all, or {graph._inputs}, not {len(values)}.")
    trained, results = {}, {}  # type: ignore[var-annotated]
    for id, sources in steps:
        op = graph._ops[id] if phase == "train" else graph._ops[id]._trained
        arguments = [
            results[s[0]][s[1]] if isinstance(s, tuple) else None if s is None else values[s % len(values)]
            for s in sources
        ]
        trained[id], results[id] = op._run(phase, arguments)
    for id, op in trained.items():
        graph._ops[id]._trained = op
    depth = len(context_of(values[0]).inverses) if isinstance(values[0], TaskFcst) else 0
    outputs = [results[id][number] for id, number in graph._outputs]
    return [inverted(value, depth) if isinstance(value, PredictionFcst) else value for value in outputs]


def _channel(channels: tuple[Channel, ...], wanted: str | int | None, argument: str, id: str) -> Channel:
    names = [channel.name for channel in channels]
    if wanted is None:
        if len(needed := [channel for channel in channels if not channel.optional]) == 1:
            return needed[0]
        raise InputError(f"{id} has the channels {_listing(names)}. Say which with `{argument}`.")
    if isinstance(wanted, int) and 1 <= wanted <= len(channels):
        return channels[wanted - 1]
    if wanted not in names:
        raise _unknown("channel", wanted, names, f"of {id} (numbers start at 1)")
    return channels[names.index(str(wanted))]


def as_graph(x: Any, clone: bool = False) -> Graph:
    """A graph of an operator, a learner or a list of them. A graph is returned as it is, unless `clone`."""
    if isinstance(x, Graph):
        return x.clone() if clone else x
    return gunion(x) if isinstance(x, list | tuple) else Graph().add_pipeop(x)


def gunion(graphs: Iterable[Any] | Mapping[str, Any]) -> Graph:
    """Copies of graphs or operators, side by side. The names of a dict are put in front of the ids."""
    if not isinstance(graphs, Iterable):
        raise InputTypeError(f"gunion takes a list of graphs or operators, not {type(graphs).__name__}.")
    union = Graph()
    for name, member in graphs.items() if isinstance(graphs, Mapping) else (("", g) for g in graphs):
        part = as_graph(member)
        if name:
            part = subgraph(part)
            for id, op in part._ops.items():
                op.id = f"{name}.{id}"
            part._edges = [
                e._replace(src_id=f"{name}.{e.src_id}", dst_id=f"{name}.{e.dst_id}") for e in part._edges
            ]
        union._absorb(part)
    return union
