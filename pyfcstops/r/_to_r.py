"""The R code that makes an operator, graph, learner, resampling or measure."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError
from pyfcstops.evaluation import AutoTuner, mlr_measures, mlr_resamplings, mlr_terminators, mlr_tuners
from pyfcstops.evaluation._search_space import DomainToken, SearchDomain, SearchSpace, domains_of
from pyfcstops.graph._domains import Choice, Domain, Flag, Real, many
from pyfcstops.graph._graph import Graph, loose_inputs, loose_outputs, subgraph
from pyfcstops.graph._params import Configured, TuneToken, declared_params, source
from pyfcstops.graph._pipeop import PipeOp, blamed, mlr_pipeops
from pyfcstops.graph._selectors import SELECTION, Selector
from pyfcstops.learners import (
    DirectForecaster,
    GraphLearner,
    Learner,
    PipeOpLearner,
    RecursiveForecaster,
    mlr_learners,
)
from pyfcstops.learners._learner import _USUAL_QUANTILES, PREDICTION_SETTINGS
from pyfcstops.learners._simple import FORMULA
from pyfcstops.learners._trained_graph import prefix_ids
from pyfcstops.models._formula import parse
from pyfcstops.ops import PipeOpFcstLags, PipeOpTargetInvert, PipeOpTargetTrafo
from pyfcstops.ops._formula import parse as parse_mutation
from pyfcstops.ops._series_features import FEASTS_FUNCTIONS
from pyfcstops.r._catalog import CATALOG, counterpart_of
from pyfcstops.r._r_literals import call, formula, is_scalar, scalar, text, vector
from pyfcstops.r._r_wiring import RefusedInR, graph_code, require_joinable, shallow_copy
from pyfcstops.r._step_base import RStep

#: The registry behind each verb.
REGISTRIES: dict[str, Any] = {
    "po": mlr_pipeops,
    "lrn": mlr_learners,
    "msr": mlr_measures,
    "rsmp": mlr_resamplings,
    "tnr": mlr_tuners,
    "trm": mlr_terminators,
}
C = TypeVar("C", bound=Configured)


def to_r(obj: Any) -> str:
    """The R expression that makes an object with mlr3forecast.

    It gives the set-up, and nothing that was learned. R undoes a target operator with a ``targetinvert``,
    so one is wired in, and target operators at the start of a forecaster's graph move outside it.
    R cannot predict quantiles without `quantile_response`, which is written as 0.5 where it is not set.

    Parameters
    ----------
    obj : PipeOp, Graph, Learner, Resampling, Measure, tuner, terminator, search space or selector, or a list

    Returns
    -------
    str
        Code for an R session with mlr3, mlr3pipelines, mlr3learners and mlr3forecast attached.

    Raises
    ------
    InputError
        If R lacks an operator, a learner, a parameter or a function that is used.

    Examples
    --------
    >>> from pyfcstops import lrn, po
    >>> print(to_r(po("fcst.lags", lags=range(1, 13)) >> lrn("regr.lm")))
    po("fcst.lags", lags = 1:12) %>>% lrn("regr.lm")
    >>> print(to_r(po("fcst.targetboxcox", lambda_=0) >> lrn("fcst.ets")))
    ppl("targettrafo", graph = lrn("fcst.ets"), trafo_pipeop = po("fcst.targetboxcox", lambda = 0))
    """
    if isinstance(obj, list | tuple):
        return call("list", map(to_r, obj))
    if isinstance(obj, Graph):
        require_joinable(obj)
        code, is_lone = graph_code(_with_local_learner(obj), _operator_in_graph)
        return f"as_graph({code})" if is_lone else code
    if isinstance(obj, Selector):
        return _selector(obj)
    if isinstance(obj, SearchSpace | SearchDomain):
        return _value(obj)
    if isinstance(obj, PipeOpLearner):
        return _learner_operator(obj, obj.id != obj.learner.id)
    if isinstance(obj, Learner):
        return _learner(obj)
    if isinstance(obj, Configured):
        return _registered(obj, obj._given())
    raise InputTypeError(
        f"to_r takes an operator, graph, learner, resampling or measure, not {type(obj).__name__}."
    )


def _registered(obj: Configured, given: dict[str, Any]) -> str:
    """The call that takes the object from its registry."""
    registry = REGISTRIES.get(obj._verb, ())
    ours: Any = registry.factory(obj.key) if obj.key in registry else None
    record = counterpart_of(ours) if isinstance(ours, type) and isinstance(obj, ours) else None
    if record is None:
        if isinstance(obj, RStep):
            raise InputError(f"{obj.id} already runs in R, and cannot be written as R code.")
        if "estimator" in given:
            name = type(given["estimator"]).__name__
            raise InputError(f'R has no scikit-learn estimator {name}. Use a learner such as lrn("regr.lm").')
        raise InputError(f"R has no {obj.key or type(obj).__name__}, which is defined in Python only.")
    if record.package is None:
        raise InputError(f"R has no {obj.key}. {record.instead}")
    declarations = declared_params(ours)
    required = {name: getattr(obj, name) for name, p in declarations.items() if p.fixed and p.default}
    named = _arguments(obj, declarations, required | given)
    return call(obj._verb, [text(obj.key)], named | _id(obj))


def _id(obj: Configured) -> dict[str, str]:
    return {} if obj.id == obj._default_id() else {"id": text(obj.id)}


def _arguments(obj: Configured, declarations: Mapping[str, Any], given: dict[str, Any]) -> dict[str, str]:
    named = {}
    for name, value in given.items():
        declared = declarations.get(name)
        if declared is None or declared.r_name is None:
            raise InputError(
                f"{obj.id}: R has no parameter for {name}={source(value)}. Leave it at its default."
            )
        try:
            if declared.domain is SELECTION and not isinstance(value, TuneToken):
                code = _selector(value)
            elif declared.domain is FORMULA:
                code = _model_formula(value)
            elif declared.domain is FEASTS_FUNCTIONS and not isinstance(value, TuneToken):
                code = call("list", [f"feasts::{function}" for function in many(value)])
            elif needs_its_type_in_r(value, declared.domain):
                code = f"to_tune({_value(domains_of(obj)[name])})"
            else:
                code = _value(value, name)
        except PyfcstopsError as error:
            raise blamed(error, f"{obj.id}: `{name}`") from None
        named[declared.r_name or name] = code
    return named


def needs_its_type_in_r(value: Any, domain: Domain) -> bool:
    """Whether it is a bare range for a parameter that takes more than a number, and so has no type in R."""
    is_bare = type(value) is TuneToken and value.levels is None
    return is_bare and not isinstance(domain, Real | Flag | Choice)


def _value(value: Any, name: str = "") -> str:
    if is_scalar(value):
        return scalar(value)
    if isinstance(value, Configured | Graph | Selector):
        return to_r(value)
    if isinstance(value, SearchSpace):
        return call("ps", named={key: _value(each) for key, each in value.domains.items()})
    if isinstance(value, SearchDomain):
        return _search_domain(value)
    if isinstance(value, DomainToken):
        return f"to_tune({_value(value.domain)})"
    if isinstance(value, TuneToken):
        if value.levels is not None:
            return f"to_tune({_value(value.levels, name)})"
        bounds = [] if value.lower is None else [scalar(value.lower), scalar(value.upper)]
        return call("to_tune", bounds, {"logscale": "TRUE"} if value.logscale else {})
    if name == "mutation":
        return call("list", named={column: _mutation(column, rule) for column, rule in value.items()})
    if isinstance(value, Mapping):
        named = {str(key): _value(item) for key, item in value.items()}
        return call("c" if name == "param_resolutions" else "list", named=named)
    if isinstance(value, list | tuple | range | np.ndarray):
        items = list(value)
        is_vector = all(map(is_scalar, items)) and len({isinstance(item, str) for item in items}) < 2
        return vector(items) if is_vector else call("list", [_value(item, name) for item in items])
    if not callable(value):
        raise InputError(f"R has no equivalent of a {type(value).__name__}. Use numbers or texts.")
    if name == "inverter":
        return f"function(x) list(response = {formula(value, 'x$response')})"
    body = formula(value, "x")
    return body[:-3] if re.fullmatch(r"\w+\(x\)", body) else f"function(x) {body}"


def _search_domain(domain: SearchDomain) -> str:
    bounds = [] if domain.levels else [scalar(domain.lower), scalar(domain.upper)]
    named = {"logscale": "TRUE"} if domain.logscale else {}
    named |= {"trafo": _value(domain.trafo)} if domain.trafo else {}
    return call(f"p_{domain.kind}", [_value(domain.levels)] if domain.kind == "fct" else bounds, named)


def _model_formula(value: Any) -> str:
    if not isinstance(value, TuneToken):
        return str(parse(value))
    if value.levels is None:
        raise InputError("R needs the formulas to choose from as a list.")
    return f"to_tune({call('list', map(_model_formula, value.levels))})"


def _mutation(column: str, rule: Any) -> str:
    if callable(rule):
        raise InputError(
            f'R cannot run the Python function for {column!r}. Use a formula such as "~ log(x)".'
        )
    parse_mutation(rule)  # one from a saved file has not been checked
    return str(rule).strip()


def _selector(selector: Any) -> str:
    if not callable(selector):
        selector = Selector("name", (tuple(many(selector)), True))
    if not isinstance(selector, Selector):
        name = getattr(selector, "__name__", repr(selector))
        raise InputError(f"R has no equivalent of the Python function {name}. Use the selector_ functions.")
    arguments, named = selector.args, {}
    if selector.kind in ("name", "grep") and arguments[1:]:
        arguments, named = (
            arguments[:1],
            {"assert_present" if selector.kind == "name" else "ignore.case": "TRUE"},
        )
    if selector.kind == "grep" and re.search(r"\\|\(\?", arguments[0]):
        named["perl"] = "TRUE"
    codes = [_selector(argument) if callable(argument) else _value(argument) for argument in arguments]
    return call(f"selector_{selector.kind}", codes, named)


def _with_local_learner(graph: Graph) -> Graph:
    """R's target operators cannot invert per series, but a learner that holds them is copied for each."""
    ids = graph.ids(sorted=True)
    keys = [graph.pipeops[id].key for id in ids]
    if "fcst.splitkey" not in keys or "fcst.unitekey" not in keys:
        return graph
    first, last = keys.index("fcst.splitkey") + 1, keys.index("fcst.unitekey")
    if not any(isinstance(graph.pipeops[id], PipeOpTargetTrafo) for id in ids[first:last]):
        return graph
    before, local, after = (subgraph(graph, part) for part in (ids[:first], ids[first:last], ids[last:]))
    if keys.count("fcst.splitkey") > 1 or len(loose_inputs(graph)) > 1 or len(loose_outputs(before)) > 1:
        raise RefusedInR("R cannot invert a target operator per series here. Wrap its path in as_learner.")
    return before >> GraphLearner(local) >> after


def _operator_in_graph(op: PipeOp, is_referred_to: bool) -> str:
    if not isinstance(op, PipeOpLearner):
        return to_r(op)
    if op.id != op.learner.id or (is_referred_to and not op.learner.key):
        return _learner_operator(op, True)
    return _learner(op.learner)


def _learner_operator(op: PipeOpLearner, with_id: bool) -> str:
    return call("po", ['"learner"', _learner(op.learner)], {"id": text(op.id)} if with_id else {})


def _learner(learner: Learner) -> str:
    given = {name: value for name, value in learner._given().items() if name not in declared_params(Learner)}
    if isinstance(learner, GraphLearner):
        code = _graph_learner(learner)
    elif isinstance(learner, AutoTuner):
        given["learner"] = _with_settings(learner.learner, learner)
        given |= _with_r_names(learner)
        code = call("auto_tuner", named=_arguments(learner, declared_params(AutoTuner), given) | _id(learner))
    else:
        code = _registered(learner, given | _prediction_settings(learner))
    if learner.fallback is not None:
        code += f'$encapsulate("evaluate", fallback = {_learner(_with_settings(learner.fallback, learner))})'
    return code


def _with_r_names(tuned: AutoTuner) -> dict[str, Any]:
    """The arguments that refer to the learner's parameters, with R's spelling of them."""
    found: dict[str, Any] = {}
    if tuned.search_space is not None:
        found["search_space"] = SearchSpace(_by_r_name(tuned.learner, tuned.search_space.domains))
    if resolutions := getattr(tuned.tuner, "param_resolutions", None):
        resolutions = _by_r_name(tuned.learner, resolutions)
        found["tuner"] = _overwrite(copy.copy(tuned.tuner), param_resolutions=resolutions)
    return found


def _by_r_name(learner: Learner, entries: Mapping[str, Any]) -> dict[str, Any]:
    renamed = {}
    for given, entry in entries.items():
        name = learner.param_set._resolve(given)
        _, declared = learner._slots()[name]
        if declared.r_name is None:
            raise InputError(f"{learner.id}: R has no parameter for {name}. Leave it out of the search.")
        renamed[name.removesuffix(declared.name) + (declared.r_name or declared.name)] = entry
    return renamed


def _prediction_settings(learner: Learner) -> dict[str, Any]:
    if learner.predict_type == "response" or not learner.key:
        return {}
    record = CATALOG["lrn"].get(learner.key)
    if learner.predict_type == "se":
        if record and record.package and not record.se:
            raise RefusedInR(f'R\'s {learner.key} predicts no standard errors. Use predict_type="response".')
        return {"predict_type": "se"}
    if record and record.package and not record.quantiles:
        raise RefusedInR(f'R\'s {learner.key} predicts no quantiles. Use predict_type="response".')
    if learner.quantile_response is None and getattr(learner, "biasadj", False):
        raise RefusedInR(
            f"{learner.id}: beside quantiles R cannot give the adjusted mean as the response. "
            "Set `quantile_response`."
        )
    return {
        "predict_type": "quantiles",
        "quantiles": learner.quantiles or _USUAL_QUANTILES,
        "quantile_response": learner.quantile_response or 0.5,
    }


def _overwrite(obj: C, **values: Any) -> C:
    """Set parameters of a shallow copy, even fixed ones, without checks and without touching the original."""
    obj._values = obj._values | values
    return obj


def _with_settings(learner: Learner, outer: Learner) -> Learner:
    """A learner that predicts what the one around it is set to; R keeps that on the innermost."""
    return _overwrite(copy.copy(learner), **{name: getattr(outer, name) for name in PREDICTION_SETTINGS})


def _overrules_settings(learner: GraphLearner) -> bool:
    """Whether the learners inside must be given its prediction settings. The paths of a branch keep their own."""
    if not any(op.key == "branch" for op in learner.graph.pipeops.values()):
        return True
    inherited = GraphLearner(learner.graph)
    return any(getattr(learner, name) != getattr(inherited, name) for name in PREDICTION_SETTINGS)


def _graph_learner(learner: GraphLearner) -> str:
    graph = shallow_copy(learner.graph)
    for op in graph.pipeops.values() if _overrules_settings(learner) else ():
        if isinstance(op, PipeOpLearner):
            _overwrite(op, learner=_with_settings(op.learner, learner))
    if isinstance(learner, RecursiveForecaster | DirectForecaster):
        prefix = prefix_ids(graph)
        while prefix and not isinstance(graph.pipeops[prefix[-1]], PipeOpTargetTrafo):
            prefix.pop()
        if not prefix:
            return _forecaster(learner, graph)
        graph = _around_forecaster(learner, graph, prefix)
    named, ops = _id(learner), graph.pipeops.values()
    if any(op.key == "regravg" for op in ops):  # its prediction could be of a regression task too
        named["task_type"] = '"fcst"'
    if any(op.key in ("fcst.avg", "fcst.unitekey") for op in ops):
        if any(
            isinstance(op, PipeOpTargetTrafo) for op in ops
        ):  # R cannot tell the task type of such a graph
            named["task_type"] = '"fcst"'
    return call("GraphLearner$new" if named else "as_learner", [to_r(graph)], named)


def _around_forecaster(learner: GraphLearner, graph: Graph, prefix: list[str]) -> Graph:
    """The leading operators, followed by a forecaster of the others."""
    rest = [id for id in graph.ids(sorted=True) if id not in prefix]
    while isinstance(graph.pipeops[rest[-1]], PipeOpTargetInvert):
        rest.pop()
    others = shallow_copy(graph, without=graph.pipeops.keys() - rest)
    inner = _overwrite(_with_settings(learner, learner), graph=others, fallback=None)
    inner.id = inner._default_id()
    return subgraph(graph, prefix) >> inner


def _forecaster(learner: GraphLearner, graph: Graph) -> str:
    is_direct = isinstance(learner, DirectForecaster)
    for op in graph.pipeops.values():
        if isinstance(op, PipeOpTargetTrafo) and (not is_direct or op.key == "fcst.targetdiff"):
            raise RefusedInR(
                f"R's {learner._verb} cannot hold the target operator {op.id}. "
                "Move it to the start of the graph, from where it can be put outside."
            )
    first, *others = graph.ids(sorted=True)
    lags, rest = graph.pipeops[first], shallow_copy(graph, without=[first])
    leads = isinstance(lags, PipeOpFcstLags) and len(loose_inputs(graph)) == 1
    leads = leads and len(loose_inputs(rest)) == sum(edge.src_id == first for edge in graph.edges)
    if is_direct and (
        not leads or any(op.key in ("fcst.lags", "fcst.rolling") for op in rest.pipeops.values())
    ):
        raise RefusedInR(
            "R's direct_forecaster takes earlier targets through `lags` alone. "
            'Pass `lags=`, and leave po("fcst.lags") and po("fcst.rolling") out of the graph.'
        )
    if is_direct or (leads and first == lags.key and len(others) == 1):
        inner, named = rest, {"lags": _value(lags.lags)}  # type: ignore[attr-defined]
    else:
        inner, named = graph, {}
    if isinstance(learner, DirectForecaster):
        named["horizons"] = _value(learner.horizons)
    return call(learner._verb, [graph_code(inner, _operator_in_graph)[0]], named | _id(learner))
