"""Live R objects as their pyfcstops counterparts."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyfcstops.data._registry import Registry
from pyfcstops.errors import InputError, InputTypeError, _listing, _warn
from pyfcstops.evaluation import to_tune
from pyfcstops.graph import _selectors
from pyfcstops.graph._graph import Graph
from pyfcstops.graph._params import declared_params, plain
from pyfcstops.graph._pipeop import VARARG, PipeOp, mlr_pipeops
from pyfcstops.learners import (
    GraphLearner,
    Learner,
    PipeOpLearner,
    direct_forecaster,
    mlr_learners,
    recursive_forecaster,
)
from pyfcstops.learners._sklearn import _OnEstimator
from pyfcstops.r._bridge.arithmetic import function_of
from pyfcstops.r._bridge.session import call, is_r_object
from pyfcstops.r._bridge.tasks import table_from_r, task_to_r

__all__ = ["from_r", "task_to_r"]

_POSIX_CLASSES = {
    "digit": "0-9", "alpha": "a-zA-Z", "alnum": "a-zA-Z0-9", "lower": "a-z", "upper": "A-Z",
    "space": r"\s", "blank": r" \t", "punct": r"!-/:-@\[-`{-~", "xdigit": "0-9a-fA-F",
}  # fmt: skip
Described = dict[str, Any]


def from_r(
    obj: Any,
    *,
    target: str | None = None,
    order: str | None = None,
    key: str | Iterable[str] | None = None,
    freq: str | float | None = None,
    id: str | None = None,
) -> Any:
    """Make the pyfcstops counterpart of a live R object.

    Parameters
    ----------
    obj : rpy2 object
        An mlr3 Task, PipeOp, Graph or Learner, a ``ts`` or ``mts``, or a data frame.
    target, order, key, freq, id : optional
        For data, the arguments of `as_task_fcst`. They override the roles that the object has.

    Returns
    -------
    TaskFcst, PipeOp, Graph, Learner or DataFrame
        Operators and learners have R's set-up, but are not trained. A ``ts`` becomes a task with the columns
        ``time`` and ``value``, and ``id`` for several series. A data frame becomes a task if roles are given,
        or if it carries them as a tsibble or the result of `task_to_r` does; otherwise a DataFrame.

    Raises
    ------
    InputError
        If pyfcstops lacks an operator, a learner or a parameter that was set. None is dropped.

    Examples
    --------
    >>> from rpy2.robjects import r
    >>> task = from_r(r("datasets::AirPassengers"))
    >>> task.freq, task.nrow
    ('month', 144)
    """
    if not is_r_object(obj):
        raise InputTypeError(
            f"from_r takes a live R object, not a {type(obj).__name__}. Get one with rpy2.robjects.r(...) while "
            "rpy2's pandas and numpy converters are off. For R code use port, and for a file read_task."
        )
    roles = {"target": target, "order": order, "key": key, "freq": freq, "id": id}
    given = {name: value for name, value in roles.items() if value is not None}
    described = call("described", obj)
    (kind,) = described["kind"]
    if kind in ("ts", "frame"):
        return table_from_r(described, given)
    if given:
        raise InputError(f"{_listing(given)} can be given only for data, but this is an R {kind}.")
    return {"graph": _graph, "operator": _operator, "learner": _learner}[kind](described)


def _graph(described: Described) -> Graph:
    graph = Graph()
    for step in described["steps"]:
        graph.add_pipeop(_operator(step), clone=False)
    steps = {step["id"][0]: step for step in described["steps"]}
    ends = (described["edges"][name] for name in ("src_id", "src_channel", "dst_id", "dst_channel"))
    for source, output, sink, input_ in zip(*ends, strict=True):
        graph.add_edge(
            source, sink, steps[source]["output"].index(output) + 1, steps[sink]["input"].index(input_) + 1
        )
    return graph


def _operator(step: Described) -> PipeOp:
    if "learner" in step:
        return PipeOpLearner(_learner(step["learner"]), id=step["id"][0])
    made = _counterpart(step, mlr_pipeops)
    shape = {}
    for name in declared_params(made).keys() & {"innum", "outnum", "options"}:
        channels = step["output" if name == "outnum" or made.key == "branch" else "input"]
        numbered = all(re.fullmatch(r"(in|out)put\d+", channel) for channel in channels)
        shape[name] = 0 if channels == [VARARG] else len(channels) if numbered else channels
    if any(step.get("prefixes") or ()):
        shape["innum"] = step["prefixes"]
    return _with_values(made(id=step["id"][0], **shape), step)


def _learner(step: Described) -> Learner:
    settings: dict[str, Any] = {"id": step["id"][0]}
    if step["predict_type"] == ["se"]:
        settings["predict_type"] = "se"
    if step["predict_type"] == ["quantiles"]:
        settings["predict_type"] = "quantiles"
        if step.get("quantiles") is not None:
            settings["quantiles"] = step["quantiles"].tolist()
        if step.get("quantile_response") is not None:
            settings["quantile_response"] = step["quantile_response"].item()
    if "fallback" in step:
        settings["fallback"] = _learner(step["fallback"])
    if "horizons" in step:
        return direct_forecaster(_graph(step["graph"]), step["lags"], step["horizons"], **settings)
    if step["class"] == ["RecursiveForecaster"]:
        return recursive_forecaster(_graph(step["graph"]), **settings)
    if "graph" in step:
        return GraphLearner(_graph(step["graph"]), **settings)
    learner: Learner = _with_values(_counterpart(step, mlr_learners)(**settings), step)
    if isinstance(learner, _OnEstimator):
        _warn(f"{learner.id} runs on a Python library, so it will not give R's numbers.")
    return learner


def _counterpart(step: Described, registry: Registry[Any]) -> Any:
    """Our class of the same name as R's."""
    (name,) = step["class"]
    for factory in map(registry.factory, registry):
        if getattr(factory, "__name__", "").lower() == name.lower():
            return factory
    raise InputError(
        f"pyfcstops has no {registry.kind} for R's {name} (id {step['id'][0]!r}). "
        f"Replace it in R by one of {_listing(registry, 40)}. A single operator or learner can also stay in R, "
        "through r_po or r_lrn."
    )


def _with_values(made: Any, step: Described) -> Any:
    known = {plain(declared.r_name or name): name for name, declared in declared_params(type(made)).items()}
    for name, described in (step["values"] or {}).items():
        # R labels the series of a local prediction in a column of its own, where we keep the task's keys.
        if name in (step["untouched"] or ()) and (plain(name) not in known or made.key == "fcst.unitekey"):
            continue
        if plain(name) not in known:
            raise InputError(f"{made.id}: pyfcstops has no parameter `{name}`. Unset it in R.")
        made.param_set.set_values({known[plain(name)]: _value(described, f"{made.id}: `{name}`")})
    return made


def _value(described: Described, label: str) -> Any:
    (kind,), values = described["kind"], described.get("values")
    arguments = {
        plain(name): _value(value, label) for name, value in (described.get("arguments") or {}).items()
    }
    if kind == "refused":
        raise InputError(
            f"{label} is {described['what'][0]}, which cannot be brought over. Unset it in R, and set it in Python."
        )
    if kind == "null":
        return None
    if kind == "function":
        return function_of(_tree(described["tree"]))
    if kind == "selector":
        return _selector(described["name"][0], arguments, label)
    if kind == "formulas":
        return {column: text for column, (text,) in described["values"].items()}
    if kind == "tune":
        return to_tune(**arguments)
    if isinstance(values, dict):
        return {plain(name): _value(value, label) for name, value in values.items()}
    if kind in ("list", "levels"):
        items = [_value(value, label) for value in values or ()]
        return to_tune(items) if kind == "levels" else items or None
    items = np.asarray(values, bool if kind == "logical" else None).tolist()
    items = [int(x) if isinstance(x, float) and x.is_integer() else x for x in items]
    return items[0] if len(items) == 1 else items


def _tree(node: Any) -> Any:
    if isinstance(node, np.ndarray):
        return node.item()
    return node[0] if isinstance(node[0], str) else [_tree(part) for part in node]


def _selector(name: str, arguments: dict[str, Any], label: str) -> Any:
    if not hasattr(_selectors, name):
        raise InputError(f"{label} uses {name}, which pyfcstops lacks. Use selector_name in R.")
    arguments.pop("perl", None)
    if name == "selector_grep" and not arguments["fixed"]:
        for posix, characters in _POSIX_CLASSES.items():
            arguments["pattern"] = arguments["pattern"].replace(f"[:{posix}:]", characters)
    return getattr(_selectors, name)(**arguments)
