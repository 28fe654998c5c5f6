"""The fields and methods of mlr3's objects."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pyfcstops.errors import InputError
from pyfcstops.graph._graph import as_graph
from pyfcstops.ops import PipeOpTargetTrafo
from pyfcstops.r._port._arguments import FUNCTIONS, METHODS, Arguments, translates
from pyfcstops.r._port._parameters import entries, python_name, settings
from pyfcstops.r._port._syntax import Argument
from pyfcstops.r._port._values import (
    UNKNOWN,
    Untranslatable,
    Value,
    call,
    constant,
    expect,
    literal,
    mapping,
    plus,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_COUNT, _IDS = Value("", "number"), Value("", "array")
_TEXT, _FLAG, _ARRAY = Value("", "text"), Value("", "flag"), Value("", "array")
_NAMES = Value("", "sequence", parts={None: _TEXT})
_STATE = Value("", "fitted state")
_ROWS = dict.fromkeys(("order", "key"), Value("", "table"))
#: The fields that have the same name here.
_FIELDS: dict[str, dict[str, Value]] = {
    "task": {
        "nrow": _COUNT,
        "ncol": _COUNT,
        "row_ids": _IDS,
        "id": _TEXT,
        "freq": Value(""),
        "feature_names": _NAMES,
        "col_roles": Value("", "dict", parts={None: _NAMES}),
        **_ROWS,
    },
    "prediction": {
        "response": _ARRAY,
        "truth": _ARRAY,
        "row_ids": _IDS,
        "quantiles": Value("", "table"),
        "se": _ARRAY,
        **_ROWS,
    },
    "partition": {"train": _IDS, "test": _IDS, "validation": _IDS},
    "op": {"id": _TEXT, "is_trained": _FLAG, "state": _STATE, "learner_model": Value("", "learner")},
    "graph": {"is_trained": _FLAG, "state": _STATE},
    "learner": {
        "id": _TEXT,
        "model": _STATE,
        "native_model": _STATE,
        "predict_type": _TEXT,
        "predict_types": _NAMES,
        "properties": _NAMES,
        "lags": Value(""),
        "quantiles": Value(""),
        "quantile_response": Value(""),
        "graph_model": Value("", "graph"),
        "archive": Value("", "table"),
    },
    "resampling": {"id": _TEXT, "iters": _COUNT, "is_instantiated": _FLAG},
    "measure": {"id": _TEXT, "minimize": _FLAG},
    "tuning instance": {"result_y": Value("", "named")},
    "result": {
        "iters": _COUNT,
        "task": Value("", "task"),
        "learners": Value("", "list", parts={None: Value("", "learner")}),
    },
}
#: Those that a value of unknown class may have.
FIELD_NAMES = {name for fields in _FIELDS.values() for name in fields}
SPECIAL_FIELDS = ("param_set", "pipeops", "graph", "target_names", "tuning_result")
CONFIGURED = ("op", "graph", "learner", "resampling", "measure", "tuner", "terminator", "unknown")


def field(translator: Translator, owner: Value, name: str) -> Value:
    kind, code, model = owner.kind, owner.within(), translator.model(owner)
    mirror = UNKNOWN if model is None else model
    if kind == "table":
        if hasattr(owner.origin, "param_set"):  # the result of tuning is named by parameters
            with contextlib.suppress(InputError):
                name = owner.origin.param_set._resolve(name)
        return Value(f"{code}[{literal(name).code}]", "array")
    if kind == "outputs":
        return output(translator, owner, literal(name))
    if kind == "dict":
        return owner.parts[name].renamed(f"{code}[{literal(name).code}]")
    if kind in ("values", "tuned values"):
        return Value(f"{code}[{literal(python_name(translator, model, name)).code}]")
    if kind == "operators":
        with translator.checking():
            op = model.pipeops.get(name, UNKNOWN) if model else UNKNOWN
        return Value(f"{code}[{literal(name).code}]", "op", known=op, origin=owner)
    if name == "param_set" and kind in CONFIGURED:
        return Value(f"{code}.param_set", "parameter set", known=mirror)
    if (kind, name) == ("parameter set", "values"):
        return Value(f"{code}.values", "values", known=mirror)
    if name == "pipeops" and kind in ("graph", "unknown"):
        return Value(f"{code}.pipeops", "operators", known=mirror)
    if name == "graph" and kind in ("learner", "unknown"):
        return Value(f"{code}.graph", "graph", known=getattr(model, "graph", UNKNOWN))
    if name == "target_names" and kind in ("task", "unknown"):
        return Value(f"{code}.target_names[0]", "text")
    if name == "tuning_result" and kind in ("learner", "unknown"):
        tuned = translator.model(owner.parts.get("learner", owner))
        return Value(f"pd.DataFrame([{code}.tuning_result])", "table", origin=tuned)
    if name in ("result_learner_param_vals", "result_x_domain") and kind == "tuning instance":
        return Value(f"{code}.{name}", "tuned values", known=owner.parts["learner"].known)
    if name in ("result", "archive") and kind == "tuning instance":
        translator.note(
            "Tuned values are those that the learner got; R shows them before a log scale or trafo."
        )
        return Value(f"{code}.{name}", "table", origin=translator.model(owner.parts["learner"]))
    if name == "learner" and "learner" in owner.parts and kind == "learner":
        return Value(f"{code}.model", "learner")
    if name in _FIELDS.get(kind, ()):
        return _FIELDS[kind][name].renamed(f"{code}.{name}")
    raise Untranslatable(f"`${name}` of {owner.words} has no equivalent")


def output(translator: Translator, outputs: Value, key: Value) -> Value:
    """One of the results of an operator or graph. R counts the inverse of a target operator among them."""
    source, each = outputs.parts.get("source", Value("")), Value("")
    model = translator.model(source)
    if model is None:
        position = 0 if key.known == "output" else plus(key, -1)
        return each.renamed(f"{outputs.within()}[{position}]")
    graph = as_graph(model)
    taken = {(edge.src_id, edge.src_channel) for edge in graph.edges}
    predicts = any(channel.carries == "prediction" for op in graph.pipeops.values() for channel in op.output)
    ends = [
        (channel.name if source.kind == "op" else f"{id}.{channel.name}", channel)
        for id, op in graph.pipeops.items()
        for channel in op.output
        if (id, channel.name) not in taken and not (predicts and isinstance(op, PipeOpTargetTrafo))
    ]
    names, given = [name for name, _ in ends], [name for name, channel in ends if not channel.optional]
    if not key.is_known and names == given:
        return each.renamed(f"{outputs.within()}[{plus(key, -1)}]")
    wanted = constant(key, "the output")
    name = names[int(wanted) - 1] if wanted in range(1, len(names) + 1) else wanted
    if name not in given:
        reason = (
            "travels with the task here; use the operator's invert method"
            if name in names
            else "does not exist"
        )
        raise Untranslatable(f"the output {name!r} {reason}")
    carries = dict(ends)[name].carries
    return Value(f"{outputs.within()}[{given.index(name)}]", "unknown" if carries == "anything" else carries)


def method(translator: Translator, owner: Value, name: str, given: list[Argument]) -> Value:
    if (owner.kind, name) == ("registry", "get"):
        return FUNCTIONS[owner.origin].apply(translator, owner.origin, given)
    rule = METHODS.get(f"{owner.kind.replace(' ', '_')}${name}")
    if rule is None and owner.kind == "unknown":
        rule = next((rule for key, rule in METHODS.items() if key.partition("$")[2] == name), None)
    if rule is None:
        raise Untranslatable(f"`${name}()` of {owner.words} has no equivalent")
    return rule.apply(translator, f"${name}", given, owner)


def _same_method(passed: str, leading: int, result: Value | None, arguments: Arguments) -> Value:
    """A method with R's name and arguments. Without a `result` it gives its object, and prints nothing."""
    arguments.only("ordered", True, False)
    if arguments.function == "$score":
        arguments.ignore("learner")
    owner = arguments.owner
    code = call(f"{owner.within()}.{arguments.function[1:]}", *arguments.forwarded(passed, leading))
    if arguments.function in ("$add_pipeop", "$add_edge"):
        arguments.translator.rewired(owner)
    if result is None:
        return replace(owner.renamed(code), visible=arguments.function == "$clone", origin=None)
    return (
        Value(code) if owner.kind == "unknown" and arguments.function in _AMBIGUOUS else result.renamed(code)
    )


_AMBIGUOUS = ("$predict", "$score", "$aggregate")
_TABLE, _PREDICTION, _SCORES = Value("", "table"), Value("", "prediction"), Value("", "named")
# The method, R's parameters (those after "|" are not passed on), how many go by position, and the result.
for _names, _formals, _leading, _result in (
    (" ".join(f"{kind}$clone" for kind in (*CONFIGURED, "task", "prediction")), "deep", 0, None),
    ("task$filter", "rows", 1, None),
    ("task$select", "cols", 1, None),
    ("task$set_col_roles", "cols roles add_to remove_from", 1, None),
    ("task$cbind", "data", 1, None),
    ("task$data", "rows cols |ordered", 0, _TABLE),
    ("task$view", "rows cols |ordered", 0, _TABLE),
    ("task$head", "n", 1, _TABLE),
    ("task$truth", "rows", 1, _ARRAY),
    ("task$missings", "", 0, _SCORES),
    ("learner$train", "task row_ids", 2, None),
    ("learner$predict", "task row_ids", 2, _PREDICTION),
    ("learner$predict_newdata", "newdata task", 2, _PREDICTION),
    ("learner$encapsulate", "method fallback", 1, None),
    ("learner$base_learner", "", 0, Value("", "learner")),
    ("learner$importance", "", 0, _SCORES),
    ("prediction$score", "measures task |learner train_set", 1, _SCORES),
    ("prediction$filter", "row_ids", 1, None),
    ("measure$score", "prediction task |learner train_set", 1, Value("", "number")),
    ("resampling$instantiate", "task", 1, None),
    ("resampling$train_set resampling$test_set", "i", 1, _IDS),
    ("result$aggregate", "measures", 1, _SCORES),
    ("result$score benchmark$score benchmark$aggregate", "measures", 1, _TABLE),
    ("result$prediction", "", 0, _PREDICTION),
    ("result$predictions", "", 0, Value("", "list", parts={None: _PREDICTION})),
    ("benchmark$resample_result", "i", 1, Value("", "result")),
    ("graph$add_pipeop", "op clone", 1, None),
    ("graph$add_edge", "src_id dst_id src_channel dst_channel", 2, None),
    ("graph$ids", "sorted", 0, _NAMES),
    ("parameter_set$ids registry$keys", "", 0, _NAMES),
):
    _passed = " ".join(name for name in _formals.split() if not name.startswith("|"))
    translates(_names, _formals.replace("|", ""), METHODS)(partial(_same_method, _passed, _leading, _result))


@translates("op$train op$predict", "input", METHODS)
@translates("graph$train graph$predict", "input single_input", METHODS)
def _run(arguments: Arguments) -> Value:
    owner, inputs = arguments.owner, arguments.take("input")
    if owner.kind == "graph" and constant(arguments.get("single_input", True), "`single_input`", bool):
        inputs = Value(f"[{inputs.code}]", "list")
    expect(inputs, "the list of inputs", "list", "unknown")
    code = call(f"{owner.within()}.{arguments.function[1:]}", [inputs])
    return Value(code, "outputs", parts={"source": owner}, visible=arguments.function == "$predict")


@translates("unknown$train unknown$predict", "task row_ids", METHODS)
def _run_unknown(arguments: Arguments) -> Value:
    positional, named = arguments.forwarded("task row_ids", 2)
    code = call(f"{arguments.owner.within()}.{arguments.function[1:]}", positional, named)
    if positional and positional[0].kind == "list":
        return Value(
            code, "outputs", parts={"source": arguments.owner}, visible=arguments.function == "$predict"
        )
    return Value(code, visible=arguments.function == "$predict")


def set_values(translator: Translator, param_set: Value, given: dict) -> Value:
    values = settings(translator, translator.model(param_set), given)
    is_plain = all(name.isidentifier() and name != "lambda" for name in values)
    method = f"{param_set.within()}.set_values"
    code = call(method, [], values) if is_plain else call(method, [mapping(values)])
    return replace(param_set.renamed(code), visible=False)


@translates("parameter_set$set_values", "... .values .insert", METHODS)
def _set_values(arguments: Arguments) -> Value:
    arguments.only(".insert", True)
    listed = entries(arguments.translator, arguments.node(".values")) if ".values" in arguments else {}
    return set_values(arguments.translator, arguments.owner, listed | arguments.named())
