"""A graph or learner as the plain values that scripts/graphs.R runs: its wiring and its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._subsets import all_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import many
from pyfcstops.graph._graph import Graph
from pyfcstops.graph._params import Configured, declared_params, source
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.graph._selectors import SELECTION, Selector
from pyfcstops.learners import GraphLearner, Learner, PipeOpLearner
from pyfcstops.learners._learner import quantile_probs
from pyfcstops.learners._sklearn import _OnEstimator
from pyfcstops.r._bridge.arithmetic import tree_of
from pyfcstops.r._bridge.columns import for_r
from pyfcstops.r._bridge.trace import Trace
from pyfcstops.r._catalog import CATALOG, EXACT, SEARCHED, Counterpart, counterpart_of

_AFTER_SEARCH = 1e-5
Node = dict[str, Any]


class _NoReference(Exception):
    """Says why R cannot compute a step."""


@dataclass
class Step:
    """What the report needs to know about a step."""

    key: str
    tolerance: float
    why: str | None = None  #: why it has no reference
    after: tuple[str, ...] = ()  #: the unchecked steps from whose output R goes on
    node: Node = field(default_factory=dict)


def _our_class(obj: Configured) -> type[Configured]:
    """The class whose behaviour is promised: a subclass is held to the reference of its base."""
    for base in type(obj).__mro__:
        if (record := counterpart_of(base)) and record.tolerance is not None:
            return base
    if isinstance(obj, _OnEstimator):
        raise _NoReference("it runs on a Python library, which does not give the numbers of any R package")
    if (record := counterpart_of(type(obj))) and record.package:
        raise _NoReference(f"our scripts have no stand-in for {obj.key}")
    raise _NoReference(f"R has no counterpart of {type(obj).__name__}")


def _selector(selection: Any) -> dict[str, Any]:
    if not callable(selection):
        selection = Selector("name", (many(selection),))
    if not isinstance(selection, Selector):
        raise _NoReference("R cannot run a selector that is a Python function")
    arguments = {str(i): _selector(x) if callable(x) else x for i, x in enumerate(selection.args)}
    return {"kind": selection.kind, "arguments": arguments}


def _value(name: str, value: Any, domain: Any) -> Any:
    if value is not None and domain is SELECTION:
        return _selector(value)
    if callable(value):
        if (tree := tree_of(value)) is None:
            raise _NoReference(f"R cannot run `{name}`, a Python function that is more than arithmetic")
        return tree
    if name == "mutation" and any(map(callable, (value or {}).values())):
        raise _NoReference("R cannot run a mutation that is a Python function")
    if name == "formula" and value is not None:
        raise _NoReference("our scripts take no formula")
    if isinstance(value, pd.Timestamp):
        raise _NoReference(f"R cannot be given a date as `{name}`")
    if name in ("fixed", "init") and value is not None:
        if isinstance(value, Mapping):
            raise _NoReference(f"R takes `{name}` in order, and not by name")
        return np.array(value, dtype=np.float64)
    return value


def _parameters(obj: Configured) -> Node:
    """All parameters as `p`, and as `r_values` those that were set, under R's names."""
    ours = _our_class(obj)
    values, r_values = {}, {}
    for name, declared in declared_params(ours).items():
        if name in declared_params(Learner):
            continue
        values[name.rstrip("_")] = value = _value(name, getattr(obj, name), declared.domain)
        if source(getattr(obj, name)) == source(declared.default):
            continue
        if name in ("max_steps", "max_dur"):
            raise _NoReference(f"R has no `{name}`")
        if declared.r_name is not None:
            r_values[declared.r_name or name] = value
    return {"key": ours.key, "p": values, "r_values": r_values}


def _reference(record: Counterpart) -> Node:
    """What scripts/models.R needs of a learner's record."""
    return {
        "stand_in": record.stand_in,
        "forecast_function": record.fitted_by or None,
        "takes_missing_since": record.takes_missing_since,
        "adjusts_fitted_since": record.adjusts_fitted_since,
    }


def _tolerance_of(verb: str, key: str) -> float:
    tolerance = CATALOG[verb][key].tolerance
    assert tolerance is not None
    return tolerance


def _reads_targets(op: PipeOp, target: str) -> bool:
    sources = getattr(op, "cols", None)
    return op.traits.reads_past and (
        sources is None or any(name.startswith(target) for name in many(sources))
    )


class Plan:
    """Builds the nodes, and collects the steps in running order."""

    def __init__(self, trace: Trace, target: str) -> None:
        self.steps: dict[str, Step] = {}
        self._trace, self._target = trace, target

    def joined(self, upstream: list[Step], key: str = "", tolerance: float = EXACT) -> Step:
        """A step that inherits the slack of those before it."""
        after = tuple(dict.fromkeys(name for step in upstream for name in step.after))
        return Step(key, max([tolerance, *(step.tolerance for step in upstream)]), after=after)

    def graph(self, graph: Graph, prefix: str, start: Step) -> tuple[Node, list[Step]]:
        """The plan of a graph, and the step behind each of its outputs."""
        numbers = {id: i for i, id in enumerate(graph.ids(sorted=True), 1)}

        def place(source: Any) -> Any:
            return (
                [numbers[source[0]], source[1] + 1]
                if isinstance(source, tuple)
                else source
                if source is None
                else 0
            )

        nodes = []
        for id, sources in graph._steps():
            op = graph.pipeops[id]
            upstream = [self.steps[prefix + s[0]] if isinstance(s, tuple) else start for s in sources]
            if isinstance(op, PipeOpLearner):
                node = self.learner(op.learner, prefix + id, f"{prefix}{id}/", upstream[0])
            else:
                node = self._operator(op, prefix + id, upstream)
            nodes.append(node | {"sources": {str(i): place(s) for i, s in enumerate(sources)}})
        ends = graph._outputs
        return {"nodes": nodes, "ends": [place(end) for end in ends]}, [
            self.steps[prefix + id] for id, _ in ends
        ]

    def _parameters(self, obj: Configured, name: str) -> Node:
        """With the periods as numbers, which for a named one depend on the step's task."""
        node = _parameters(obj)
        for task in self._trace.inputs.get((name, "train"), [])[:1]:
            if (period := node["p"].get("period")) is not None:
                node["p"]["period"] = np.array([task.period_of(each) for each in many(period)], np.float64)
        return node

    def _operator(self, op: PipeOp, name: str, upstream: list[Step]) -> Node:
        node: Node = {"step": name, "key": "", "is_learner": False, "outputs": len(op.output)}
        step = self.steps[name] = self.joined(upstream)
        try:
            node |= self._parameters(op, name)
        except _NoReference as reason:
            step.why, step.after = str(reason), (*step.after, name)
            return node | {"why": step.why, "reads_past": op.traits.reads_past, "made": self._made(op, name)}
        step.key, step.node = node["key"], node
        estimates = step.key == "fcst.targetboxcox" and node["p"]["lambda"] is None
        searches = estimates and node["p"]["method"] == "guerrero"
        step.tolerance = max(step.tolerance, SEARCHED if searches else _tolerance_of("po", step.key))
        if step.key == "branch":
            chosen = node["p"]["selection"] or 1
            node["taken"] = next(i for i, channel in enumerate(op.output, 1) if chosen in (i, channel.name))
        return node

    def _made(self, op: PipeOp, name: str) -> Node | None:
        """The tasks that a step without a reference gave in Python, with their history."""
        made = {}
        for phase in ("train", "predict"):
            tasks = self._trace.values.get((name, phase), [])
            if not tasks or [c.carries for c in op.output] not in (
                ["task"],
                ["anything"],
                ["inverse", "task"],
            ):
                return None
            first = tasks[0]
            if not all(isinstance(task, TaskFcst) and task.col_roles == first.col_roles for task in tasks):
                return None
            try:
                whole = pd.concat([(task if phase == "train" else all_rows(task)).data() for task in tasks])
            except Exception:  # a user's operator need not work on the rows before those it was given
                return None
            made[phase] = {
                "ids": whole.index.to_numpy(),
                "use": np.concatenate([task.row_ids for task in tasks]),
                "columns": {column: for_r(values, str(column)) for column, values in whole.items()},
                "target": first.target_names[0],
                "features": first.feature_names,
            }
        return made

    def learner(self, learner: Learner, name: str, prefix: str, start: Step) -> Node:
        node: Node = {
            "step": name,
            "key": "",
            "is_learner": True,
            "outputs": 1,
            "probs": np.array(quantile_probs(learner)),
        }
        if len(node["probs"]):
            node["quantile_response"] = learner.quantile_response
        step = self.joined([start])
        try:
            if name in self._trace.fell_back:
                raise _NoReference("its graph failed in Python, and the fallback took over")
            if isinstance(learner, GraphLearner):
                node["graph"], ends = self.graph(learner.graph, prefix, start)
                step = self.joined(ends, learner._verb)
                steps = any(_reads_targets(op, self._target) for op in learner.graph.pipeops.values())
                node |= {"strategy": learner._verb, "delays": learner._delays(), "steps": steps}
            else:
                node |= self._parameters(learner, name) | {
                    "takes_regressors": learner._traits().uses_features
                }
                node |= _reference(CATALOG["lrn"][node["key"]])
                step = self.joined([start], node["key"], self._tolerance(node, name, start))
        except _NoReference as reason:
            node["why"] = step.why = str(reason)
        if learner.fallback is not None:
            node["fallback"] = Plan(Trace(), self._target).learner(learner.fallback, name, prefix, start)
        step.node, self.steps[name] = node, step
        return node

    def _tolerance(self, node: Node, name: str, start: Step) -> float:
        key, values = node["key"], node["p"]
        tolerance = _tolerance_of("lrn", key)
        drifts = values.get("include_drift") or values.get("include_constant")
        if key == "fcst.arima" and (
            drifts or any(t.feature_names for t in self._trace.inputs[name, "train"])
        ):
            tolerance = _tolerance_of("lrn", "fcst.auto_arima")
        if key == "fcst.ets" and values["model"] == "ANN":
            tolerance = _tolerance_of("lrn", "fcst.theta")
        searched = start.tolerance >= SEARCHED or values.get("lambda") == "auto"
        return max(tolerance, _AFTER_SEARCH) if searched else tolerance
