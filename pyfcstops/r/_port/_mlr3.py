"""The mlr3 verbs and constructors. Their parameters come from the library's own declarations."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pyfcstops
from pyfcstops.graph._graph import as_graph, loose_outputs
from pyfcstops.ops import PipeOpTargetTrafo
from pyfcstops.r._catalog import CATALOG
from pyfcstops.r._differences.registry import notes_for
from pyfcstops.r._port._arguments import FUNCTIONS, Arguments, translates
from pyfcstops.r._port._parameters import entries, settings
from pyfcstops.r._port._syntax import Argument, Binary, Call, Constant, Name, Node, called
from pyfcstops.r._port._values import (
    OBJECTS,
    SHIFT,
    UNKNOWN,
    Untranslatable,
    Value,
    call,
    constant,
    expect,
    listed,
    literal,
    mapping,
)
from pyfcstops.r._to_r import REGISTRIES

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

#: What each verb makes.
_KINDS = {"po": "op", "lrn": "learner", "msr": "measure", "rsmp": "resampling", "tnr": "tuner"}
_KINDS |= {"trm": "terminator"}
_DICTIONARIES = {"mlr_pipeops": "po", "mlr_learners": "lrn", "mlr_measures": "msr", "mlr_resamplings": "rsmp"}
_DICTIONARIES |= {"mlr_tuners": "tnr", "mlr_terminators": "trm", "mlr_tasks": "tsk", "mlr_graphs": "ppl"}
_WIRED = ("op", "graph", "learner", "list", "dict", "unknown")
_POSIX_CLASSES = {"digit": "0-9", "alpha": "A-Za-z", "alnum": "A-Za-z0-9", "upper": "A-Z", "lower": "a-z"}


def registry(name: str) -> Value | None:
    return Value(name, "registry", origin=_DICTIONARIES[name]) if name in _DICTIONARIES else None


def _fixed_names(factory: Any) -> list[str]:
    """The parameters that only the constructor takes."""
    return [name for name, declared in getattr(factory, "_params", {}).items() if declared.fixed]


def _from_registry(
    translator: Translator, verb: str, key: Value, positional: list[Value], named: Mapping[str, Node | Value]
) -> Value:
    named = dict(named)
    if isinstance(listing := named.pop("param_vals", None), Node):
        named = entries(translator, listing) | named
    positional = [key, *positional]
    is_learner = verb == "po" and key.kind == "learner"
    expect(key, f"{verb}()", "text", "unknown", *(["learner"] if is_learner else []))
    factory = None
    if key.is_known:
        name = "learner" if is_learner else key.known
        stem = re.sub(r"_\d+$", "", name) if verb == "po" and name not in REGISTRIES[verb] else name
        with translator.checking():
            factory = REGISTRIES[verb].factory(
                {"grid": "grid_search", "random": "random_search"}.get(stem, stem)
            )
        _note_differences(translator, stem)
    fixed = _fixed_names(factory)
    shaping = {name: named.pop(name) for name in (*fixed, "id") if name in named}
    shape = {
        name: translator.value(item) if isinstance(item, Node) else item for name, item in shaping.items()
    }
    known = translator.build(getattr(pyfcstops, verb), *positional, **shape)
    model = known
    if known is UNKNOWN:
        model = translator.build(getattr(pyfcstops, verb), key) if not fixed else UNKNOWN
    values = settings(translator, None if model is UNKNOWN else model, named)
    values = {"model" if name == "model_" else name: value for name, value in values.items()}
    last = {"id": shape.pop("id")} if "id" in shape else {}
    return Value(call(verb, positional, shape | values | last), _KINDS[verb], known=known)


def _note_differences(translator: Translator, key: str) -> None:
    for note in notes_for(key):
        translator.note(note)


@translates("po", ".obj ...")
@translates("lrn msr rsmp tnr trm", ".key ...")
def _verb(arguments: Arguments) -> Value:
    key = arguments.take(".obj" if arguments.function == "po" else ".key")
    return _from_registry(
        arguments.translator, arguments.function, key, arguments.positional(), arguments.named()
    )


@translates("pos lrns msrs rsmps trms tsks", ".keys ...")
def _verbs(arguments: Arguments) -> Value:
    translator, verb = arguments.translator, arguments.function[:-1]
    keys, named = arguments.take(".keys"), arguments.named()
    keys = listed([keys], "sequence") if keys.kind == "text" else keys
    if not keys.is_known and not named and verb != "tsk":
        return Value(call(arguments.function, [keys]), "list", parts={None: Value("", _KINDS[verb])})
    if not isinstance(keys.known, list):
        raise Untranslatable(f"the keys of {arguments.function}() must be constant texts")
    if verb == "tsk" and not named:
        return listed([_task(translator, literal(key)) for key in keys.known])
    if verb == "tsk":
        raise Untranslatable("tsks() takes no further arguments here")
    made = [_from_registry(translator, verb, literal(key), [], named) for key in keys.known]
    return listed(made) if named else replace(listed(made), code=call(arguments.function, [keys]))


def _task(translator: Translator, key: Value) -> Value:
    if key.is_known:
        with translator.checking():
            pyfcstops.mlr_tasks.factory(key.known)
    return Value(call("tsk", [key]), "task")


@translates("tsk", ".key")
def _tsk(arguments: Arguments) -> Value:
    return _task(arguments.translator, arguments.take(".key"))


def new(translator: Translator, name: str, given: list[Argument]) -> Value:
    """``Class$new(...)``."""
    aliases = {"RecursiveForecaster": "recursive_forecaster", "DirectForecaster": "direct_forecaster"}
    aliases |= {"GraphLearner": "GraphLearner$new", "TaskFcst": "TaskFcst$new", "AutoTuner": "auto_tuner"}
    if name in aliases:
        return FUNCTIONS[aliases[name]].apply(translator, aliases[name], given)
    if name == "Graph" and not given:
        return Value("Graph()", "graph")
    for verb, entries_ in REGISTRIES.items():
        for factory in map(entries_.factory, entries_):
            if getattr(factory, "__name__", "") == name:
                fixed = _fixed_names(factory)
                arguments = Arguments(translator, f"{name}$new", [*fixed, "id", "param_vals"], given)
                named, arguments.nodes = arguments.nodes, {}
                arguments.finish()
                return _from_registry(translator, verb, literal(factory.key), [], named)
    raise Untranslatable(f"the class {name} has no equivalent")


def _ends_in_target_operator(translator: Translator, value: Value) -> bool:
    model = translator.model(value)
    if model is None or value.kind not in ("op", "graph"):
        return False
    graph = as_graph(model)
    return [isinstance(graph.pipeops[id], PipeOpTargetTrafo) for id, _ in loose_outputs(graph)] == [True]


def _beside_inverse(node: Node) -> Node | None:
    """The `x` of ``gunion(list(po("nop"), x))``, with which R carries a target operator's inverse along."""
    for function in ("gunion", "list"):
        if isinstance(node, Call) and called(node) == function and node.arguments:
            members, node = node.arguments, node.arguments[0].value or node
    if isinstance(node, Call) and called(node) == "po" and len(members) == 2 and node.arguments:
        key = node.arguments[0].value
        return members[1].value if isinstance(key, Constant) and key.value == "nop" else None
    return None


def chain(translator: Translator, node: Binary) -> Value:
    left, following = translator.value(node.left), node.right
    if called(following) in ("gunion", "list") and _ends_in_target_operator(translator, left):
        following = _beside_inverse(following) or following
    right = translator.value(following)
    if "none" in (left.kind, right.kind):
        return right if left.kind == "none" else left
    left, right = (expect(side, "`%>>%`", *_WIRED) for side in (left, right))
    left, right = (
        _union(translator, side) if side.kind in ("list", "dict") else side for side in (left, right)
    )
    known = translator.build(lambda first, second: as_graph(first) >> second, left, right)
    return Value(f"{left.within(SHIFT)} >> {right.within(SHIFT + 1)}", "graph", SHIFT, known)


def _union(translator: Translator, graphs: Value) -> Value:
    return Value(call("gunion", [graphs]), "graph", known=translator.build(pyfcstops.gunion, graphs))


@translates("gunion", "graphs")
def _gunion(arguments: Arguments) -> Value:
    return _union(
        arguments.translator, expect(arguments.take("graphs"), "gunion()", "list", "dict", "unknown")
    )


@translates("as_graph as_learner", "x clone")
def _converted(arguments: Arguments) -> Value:
    name, x = arguments.function, expect(arguments.take("x"), f"{arguments.function}()", *_WIRED)
    if constant(arguments.get("clone", False), "`clone`", bool) and x.kind not in ("list", "dict"):
        x = x.renamed(f"{x.within()}.clone()")
    return Value(call(name, [x]), name[3:], known=arguments.translator.build(getattr(pyfcstops, name), x))


def _wrapping(arguments: Arguments, function: str, inner: Value, options: dict[str, Value]) -> Value:
    """A learner around a graph, with the id, values and predict type that R's constructors take."""
    translator, make = arguments.translator, getattr(pyfcstops, function)
    options |= {name: value for name, value in arguments.some("id").items() if value.kind != "none"}
    shape = {name: value if value.is_known or name == "id" else literal(1) for name, value in options.items()}
    learner = Value("", "learner", known=translator.build(make, inner, **shape))
    given = entries(translator, arguments.node("param_vals")) if "param_vals" in arguments else {}
    given |= {name: value for name, value in arguments.some("predict_type").items() if value.kind != "none"}
    values = settings(translator, translator.model(learner), given)
    if "predict_type" in values:
        options["predict_type"] = values.pop("predict_type")
    return learner.renamed(
        call(function, [inner], options | ({"param_vals": mapping(values)} if values else {}))
    )


@translates("GraphLearner$new", "graph id param_vals task_type predict_type clone_graph")
def _graph_learner(arguments: Arguments) -> Value:
    arguments.only("task_type", "fcst", "regr", None)
    arguments.only("clone_graph", True)
    graph = expect(arguments.take("graph"), "a learner", *_WIRED)
    if graph.kind == "learner":
        graph = Value(f"as_graph({graph.code})", "graph", known=arguments.translator.build(as_graph, graph))
    return _wrapping(arguments, "as_learner", graph, {})


@translates("recursive_forecaster", "learner lags id param_vals predict_type clone_graph")
@translates("direct_forecaster", "learner lags horizons id param_vals predict_type")
def _forecaster(arguments: Arguments) -> Value:
    translator, inner = arguments.translator, expect(arguments.take("learner"), "a forecaster", *_WIRED)
    arguments.only("clone_graph", True)
    options = {
        name: value for name, value in arguments.some("lags", "horizons").items() if value.kind != "none"
    }
    model = translator.model(inner)
    if "lags" in options and inner.kind == "graph":
        if model is None or any(isinstance(op, PipeOpTargetTrafo) for op in model.pipeops.values()):
            lags = _from_registry(translator, "po", literal("fcst.lags"), [], {"lags": options.pop("lags")})
            known = translator.build(
                lambda first, second: first >> second, lags, inner
            )  # R lags the plain target
            inner = Value(f"{lags.code} >> {inner.within(SHIFT + 1)}", "graph", SHIFT, known)
    return _wrapping(arguments, arguments.function, inner, options)


@translates("ppl", ".key ...")
@translates(" ".join(f"pipeline_{key.replace('.', '_')}" for key in CATALOG["ppl"]), "...")
def _pipeline(arguments: Arguments) -> Value:
    translator, key = arguments.translator, arguments.function.removeprefix("pipeline_").replace("_", ".")
    key = constant(arguments.take(".key"), "the key of ppl()", str) if key == "ppl" else key
    if key not in CATALOG["ppl"]:
        raise Untranslatable(f"the pipeline {key!r} has no equivalent")
    _note_differences(translator, key)
    formals = CATALOG["ppl"][key].formals
    arguments = arguments.rematched(f"{formals} ...")
    arguments.only("prefix_paths", False)
    arguments.ignore("key")
    positional, named = arguments.forwarded(formals)
    given = arguments.named()
    arguments.finish()
    if key == "targettrafo" and "trafo_pipeop" not in named:
        own = {name: given.pop(name) for name in list(given) if name.startswith("targetmutate.")}
        values = {name.removeprefix("targetmutate."): node for name, node in own.items()}
        named = {
            "trafo_pipeop": _from_registry(translator, "po", literal("targetmutate"), [], values)
        } | named
    positional = [literal(key), *positional]
    graph = Value(
        call("ppl", positional, named), "graph", known=translator.build(pyfcstops.ppl, *positional, **named)
    )
    if given:
        return graph.renamed(
            call(
                translator.runtime("with_values"),
                [graph, mapping(settings(translator, translator.model(graph), given))],
            )
        )
    return graph


def _plain_call(name: str, passed: str, leading: int, kind: str, arguments: Arguments) -> Value:
    arguments.ignore("store_backends")
    positional, named = arguments.forwarded(passed, leading)
    known = (
        arguments.translator.build(getattr(pyfcstops, name), *positional, **named)
        if kind == "selector"
        else UNKNOWN
    )
    return Value(call(name, positional, named), kind, known=known)


for _name, _formals, _leading, _kind in (
    ("resample", "task learner resampling store_models", 3, "result"),
    ("benchmark_grid", "tasks learners resamplings", 3, "table"),
    ("benchmark", "design store_models", 1, "benchmark"),
    ("partition", "task ratio", 1, "partition"),
    ("generate_newdata", "task n", 2, "table"),
    *(
        (
            name,
            " ".join(inspect.signature(getattr(pyfcstops, name)).parameters),
            1 + name.endswith(("union", "sect", "diff")),
            "selector",
        )
        for name in pyfcstops.__all__
        if name.startswith("selector_") and name != "selector_grep"
    ),
):
    _further = " store_backends" if "store_models" in _formals else ""
    translates(_name, _formals + _further)(partial(_plain_call, _name, _formals, _leading, _kind))


@translates("selector_grep", "pattern ignore.case perl fixed")
def _grep(arguments: Arguments) -> Value:
    arguments.only("perl", True, False)
    pattern = arguments.take("pattern")
    named = {name.replace(".", "_"): value for name, value in arguments.some("ignore.case", "fixed").items()}
    if isinstance(pattern.known, str) and named.get("fixed", pattern).known is not True:
        ours = re.sub(r"\[:(\w+):\]", lambda found: _POSIX_CLASSES.get(found[1], found[0]), pattern.known)
        if re.search(r"\[:\w+:\]|\\[<>]", ours):
            raise Untranslatable(f"the pattern {pattern.known!r} uses a class that Python lacks")
        pattern = pattern if ours == pattern.known else literal(ours)
    known = arguments.translator.build(pyfcstops.selector_grep, pattern, **named)
    return Value(call("selector_grep", [pattern], named), "selector", known=known)


@translates("as_task_fcst", "x target order key freq id label")
@translates("TaskFcst$new", "id backend target order key freq label")
def _as_task(arguments: Arguments) -> Value:
    translator, node = arguments.translator, arguments.node("backend" if "backend" in arguments else "x")
    data = translator.any_value(node)
    arguments.ignore("label")
    roles = arguments.some("target", "order", "key", "freq", "id")
    roles = {name: value for name, value in roles.items() if value.kind != "none" and value.known != []}
    if data.kind == "task" and not roles:
        return data
    if "id" not in roles:  # R names a task after the code of its data
        roles["id"] = literal(translator.script.source[node.start : node.end][:100] or "task")
    if re.fullmatch(r"(1 )?days?", str(roles.get("freq", data).known)):
        translator.note(
            "Learners and scaled measures give daily data a season of 7, and R 365.25; `period=` sets it."
        )
    function = translator.runtime("as_task_fcst") if data.kind in ("r", "mixed") else "as_task_fcst"
    return Value(call(function, [data], roles), "task")


@translates("read_tsf", "file")
def _read_tsf(arguments: Arguments) -> Value:
    arguments.translator.note("The file is read as a task.")
    return Value(call("read_task", [arguments.take("file")]), "task")


def on_an_object(translator: Translator, name: str, given: list[Argument]) -> Value | None:
    """One of R's generics, where it is given a learner, task or result; None for anything else."""
    first = given[0].value if given and given[0].name in (None, "object", "x") else None
    if name not in _GENERICS or first is None or not (translator.uses_mlr3 or isinstance(first, Name)):
        return None
    kinds, formals = _GENERICS[name]
    if (subject := translator.any_value(first)).kind not in kinds.split(","):
        return None
    arguments = Arguments(translator, name, formals.split(), given[1:])
    task = arguments.some("task").values()
    if name == "forecast":
        value = Value(call(name, [subject, *task], arguments.some("h", "newdata")), "prediction")
    elif name in ("autoplot", "plot"):
        arguments.ignore("main", "xlab", "ylab")
        value = Value(
            call("autoplot", [subject, *task], arguments.some("measure", "facets")), "plot", visible=False
        )
    elif name == "head":
        value = Value(call(f"{subject.within()}.head", arguments.some("n").values()), "table")
    elif name == "print":
        value = Value(call(name, [subject]), visible=False)
    else:
        value = Value(f"{subject.within()}.{'data' if subject.kind == 'task' else 'to_frame'}()", "table")
    arguments.finish()
    return value


#: The kinds that each takes, and its parameters after the first.
_GENERICS = {
    "forecast": ("learner", "task h newdata"),
    "head": ("task", "n"),
    "print": (",".join((*OBJECTS, "prediction", "result", "benchmark", "named", "table")), ""),
    **dict.fromkeys(
        ("autoplot", "plot"), ("task,prediction,result,benchmark", "task ... measure facets main xlab ylab")
    ),
    **dict.fromkeys(
        ("as.data.table", "as.data.frame"), ("task,prediction,result,parameter set,registry", "")
    ),
}
