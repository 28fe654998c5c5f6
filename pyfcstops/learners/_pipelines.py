"""The graphs that `ppl` makes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyfcstops.errors import InputTypeError
from pyfcstops.graph._graph import Graph, as_graph, gunion
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.learners._graph_learner import as_learner
from pyfcstops.learners._learner import Learner
from pyfcstops.ops._routing import PipeOpBranch, PipeOpUnbranch
from pyfcstops.ops._split_key import PipeOpFcstSplitKey, PipeOpFcstUniteKey
from pyfcstops.ops._target import PipeOpTargetInvert, PipeOpTargetTrafo
from pyfcstops.ops._target_mutate import PipeOpTargetMutate


def targettrafo(graph: Any, trafo_pipeop: PipeOp | None = None, id_prefix: str = "") -> Graph:
    """Run `graph` on a target transformed by `trafo_pipeop`, and invert its predictions."""
    trafo = PipeOpTargetMutate() if trafo_pipeop is None else trafo_pipeop
    if not isinstance(trafo, PipeOpTargetTrafo):
        raise InputTypeError(
            f'`trafo_pipeop` must be a target operator such as po("fcst.targetboxcox"), not {trafo!r}.'
        )
    return trafo >> as_graph(graph) >> PipeOpTargetInvert(id=f"{id_prefix}targetinvert")


def local(
    graph: Any, fallback: Learner | None = None, n_jobs: int | None = None, key: str | None = None
) -> Graph:
    """Train `graph` on each series by itself, in `n_jobs` workers; `fallback` takes over series that fail.

    In R, `key` names the one column that labels the series in a prediction. Here they keep the task's own key
    column, so it must be that.
    """
    inner = graph if fallback is None else as_learner(graph, fallback=fallback)
    return PipeOpFcstSplitKey(n_jobs=n_jobs) >> inner >> PipeOpFcstUniteKey(key_=key)


def branch(graphs: Sequence[Any] | Mapping[str, Any], prefix_branchops: str = "") -> Graph:
    """Alternative `graphs`, of which the parameter ``branch.selection`` picks one by number or name."""
    named = isinstance(graphs, Mapping)
    options: Any = list(graphs) if named else len(graphs)
    paths = gunion(graphs.values() if isinstance(graphs, Mapping) else graphs)
    start = PipeOpBranch(options, id=f"{prefix_branchops}branch")
    return start >> paths >> PipeOpUnbranch(options, id=f"{prefix_branchops}unbranch")
