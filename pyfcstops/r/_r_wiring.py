"""Graphs as R wires them: each target operator hands its inverse to a ``targetinvert``."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from pyfcstops.errors import InputError
from pyfcstops.graph._graph import Edge, Graph, loose_inputs, loose_outputs, subgraph
from pyfcstops.graph._pipeop import VARARG, PipeOp
from pyfcstops.ops import PipeOpFcstSplitKey, PipeOpFcstUniteKey, PipeOpTargetInvert, PipeOpTargetTrafo
from pyfcstops.r._r_literals import call, text

_MOST_NESTED = 60  #: larger graphs are written edge by edge
End = tuple[str, str]


class RefusedInR(InputError):
    """R has all the parts, but cannot put them together in this way."""


def shallow_copy(graph: Graph, without: Container[str] = ()) -> Graph:
    """Shallow copies of the operators, in their order, and the edges among them."""
    return subgraph(graph, (id for id in graph.ids() if id not in without))


def with_inverses(graph: Graph) -> Graph:
    """A copy in which every prediction is inverted by an operator, at the point where pyfcstops does it."""
    wired = shallow_copy(graph)
    pending: dict[str, tuple[str, ...]] = {}  # the target operators and splits that an output has passed
    predicts: dict[str, bool] = {}
    for id in graph.ids(sorted=True):
        op = graph.pipeops[id]
        edges = [edge for edge in wired.edges if edge.dst_id == id and edge.dst_channel != "fun"]
        stacks = [pending[edge.src_id] for edge in edges] or [()]
        shared = tuple(level[0] for level in zip(*stacks, strict=False) if len(set(level)) == 1)
        given = [edge.src_id for edge in wired.edges if (edge.dst_id, edge.dst_channel) == (id, "fun")]
        if isinstance(op, PipeOpFcstUniteKey):
            given = [other for other in shared if isinstance(graph.pipeops[other], PipeOpFcstSplitKey)][-1:]
        if given and given[0] in shared:
            shared = shared[: shared.index(given[0]) + 1]
        for edge, stack in zip(edges, stacks, strict=False):
            if stack != shared and not predicts[edge.src_id]:
                raise RefusedInR(
                    f"R cannot join tasks with different target operators at {id}. "
                    "Give each path its own learner, and join the predictions."
                )
            src_id, src_channel = _invert(wired, (edge.src_id, edge.src_channel), stack[len(shared) :])
            wired._edges[wired.edges.index(edge)] = edge._replace(src_id=src_id, src_channel=src_channel)
        if isinstance(op, PipeOpTargetTrafo | PipeOpFcstSplitKey):
            shared += (id,)
        elif isinstance(op, PipeOpTargetInvert | PipeOpFcstUniteKey):
            if shared and not given and isinstance(op, PipeOpTargetInvert):
                wired.add_edge(shared[-1], id, "fun", "fun")
            shared = shared[:-1]
        pending[id] = shared
        predicts[id] = op.output[-1].carries == "prediction" or any(predicts[e.src_id] for e in edges)
    for id, channel in loose_outputs(graph):
        if predicts[id]:
            _invert(wired, (id, channel.name), pending[id])
    return wired


def require_joinable(graph: Graph) -> None:
    """R's ``targetmutate`` gives a prediction without times, which the joining operators refuse."""
    wired = with_inverses(graph)
    mutated = {
        e.dst_id
        for e in wired.edges
        if e.src_channel == "fun" and wired.pipeops[e.src_id].key == "targetmutate"
    }
    for edge in wired.edges:
        if edge.src_id in mutated and wired.pipeops[edge.dst_id].key in ("fcst.avg", "fcst.unitekey"):
            raise RefusedInR(
                f"R's {edge.dst_id} cannot take a prediction that went through targetmutate. Put targetmutate "
                'before the paths part, or use po("fcst.targetboxcox"), whose lambda 0 is the logarithm.'
            )


def _invert(graph: Graph, end: End, trafos: Sequence[str]) -> End:
    """Append the inverses of these target operators to an output, and give the new end."""
    for trafo in reversed(trafos):
        if isinstance(graph.pipeops[trafo], PipeOpTargetTrafo):
            id = "targetinvert"
            while id in graph.pipeops:
                id = f"{trafo}.{id}"
            graph.add_pipeop(PipeOpTargetInvert(id=id))
            graph.add_edge(trafo, id, "fun", "fun").add_edge(end[0], id, end[1], "prediction")
            end = id, "output"
    return end


class _Piece(NamedTuple):
    """Part of a graph as the operands of ``%>>%``, with its open channels in R's order."""

    steps: list[str]
    inputs: list[End]
    outputs: list[End]

    @property
    def code(self) -> str:
        return " %>>% ".join(self.steps)


class _Writer:
    def __init__(self, graph: Graph, op_code: Callable[[PipeOp, bool], str]) -> None:
        self.ops, self.edges, self.op_code = graph.pipeops, graph.edges, op_code

    def among(self, sources: Sequence[str], sinks: Sequence[str]) -> list[Edge]:
        return [edge for edge in self.edges if edge.src_id in sources and edge.dst_id in sinks]

    def piece(self, ids: list[str]) -> _Piece | None:
        """The operators, given in running order, as nested chains and unions; None if they are neither."""
        if len(ids) == 1:
            op = self.ops[ids[0]]
            inputs, outputs = ([(ids[0], channel.name) for channel in side] for side in (op.input, op.output))
            return _Piece([self.op_code(op, False)], inputs, outputs)
        groups = self.unconnected(ids)
        if len(groups) > 1:
            parts = [part for group in groups if (part := self.piece(group))]
            code = f"gunion({call('list', [part.code for part in parts])})"
            union = _Piece(
                [code], [e for p in parts for e in p.inputs], [e for p in parts for e in p.outputs]
            )
            return union if len(parts) == len(groups) else None
        if Edge(ids[0], "fun", ids[-1], "fun") in self.edges:
            return self.target_pipeline(ids[0], ids[1:-1], ids[-1])
        for cut in range(1, len(ids)):
            if self.separates(ids[:cut], ids[cut:]):
                return self.chain(ids[:cut], ids[cut:])
        return None

    def unconnected(self, ids: list[str]) -> list[list[str]]:
        group = {id: id for id in ids}
        for edge in self.among(ids, ids):
            old, new = group[edge.dst_id], group[edge.src_id]
            group = {id: new if label == old else label for id, label in group.items()}
        return [[id for id in ids if group[id] == label] for label in dict.fromkeys(group.values())]

    def separates(self, left: list[str], right: list[str]) -> bool:
        """Whether the edges between the halves join all the ends of one to all the starts of the other."""
        across = self.among(left, right)
        ends = set(left) - {edge.src_id for edge in self.among(left, left)}
        starts = set(right) - {edge.dst_id for edge in self.among(right, right)}
        return {edge.src_id for edge in across} == ends and {edge.dst_id for edge in across} == starts

    def chain(self, left: list[str], right: list[str]) -> _Piece | None:
        first, second = self.piece(left), self.piece(right)
        if not first or not second:
            return None
        sources, sinks = first.outputs, second.inputs
        if len(sinks) == 1 and sinks[0][1] == VARARG:
            sinks = sinks * len(sources)
        elif len(sources) == 1:
            sources = sources * len(sinks)
        made = [Edge(*source, *sink) for source, sink in zip(sources, sinks, strict=False)]
        wanted = self.among(left, right)
        if len(sources) != len(sinks) or any(edge.src_channel == "fun" for edge in made):
            return None
        if sorted(made, key=lambda edge: edge[2:]) != sorted(wanted, key=lambda edge: edge[2:]):
            return None
        return _Piece(first.steps + second.steps, first.inputs, second.outputs)

    def target_pipeline(self, trafo: str, ids: list[str], invert: str) -> _Piece | None:
        inner = self.piece(ids) if ids and invert.endswith("targetinvert") else None
        if not inner or len(inner.inputs) != 1 or len(inner.outputs) != 1:
            return None
        made = [Edge(trafo, "output", *inner.inputs[0]), Edge(*inner.outputs[0], invert, "prediction")]
        if made != self.among([trafo], ids) + self.among(ids, [invert]) or inner.inputs[0][1] == VARARG:
            return None
        named = {"graph": inner.code, "trafo_pipeop": self.op_code(self.ops[trafo], False)}
        if prefix := invert.removesuffix("targetinvert"):
            named["id_prefix"] = text(prefix)
        return _Piece([call("ppl", ['"targettrafo"'], named)], [(trafo, "input")], [(invert, "output")])


def graph_code(graph: Graph, op_code: Callable[[PipeOp, bool], str]) -> tuple[str, bool]:
    """One R expression for a graph, and whether it is a lone operator.

    `op_code` writes an operator; its second argument says that edges refer to the operator's id.
    """
    graph = with_inverses(graph)
    writer = _Writer(graph, op_code)
    piece = writer.piece(graph.ids(sorted=True)) if 0 < len(graph.pipeops) <= _MOST_NESTED else None
    if piece:
        ends = [[end for end in side if end[1] != "fun"] for side in (piece.inputs, piece.outputs)]
        loose = loose_inputs(graph), loose_outputs(graph)
        if ends == [[(id, channel.name) for id, channel in side] for side in loose]:
            return piece.code, len(graph.pipeops) == 1
    calls = ["Graph$new()", *(f"add_pipeop({op_code(op, True)})" for op in graph.pipeops.values())]
    for edge in graph.edges:
        channels = {}
        if len(graph.pipeops[edge.src_id].output) > 1:
            channels["src_channel"] = text(edge.src_channel)
        if len(graph.pipeops[edge.dst_id].input) > 1:
            channels["dst_channel"] = text(edge.dst_channel)
        calls.append(call("add_edge", [text(edge.src_id), text(edge.dst_id)], channels))
    return "$\n  ".join(calls), False
