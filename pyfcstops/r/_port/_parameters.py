"""R's parameter values, as the declarations of operators, learners, measures and resamplings take them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pyfcstops.graph._domains import FUNCTION
from pyfcstops.graph._params import TuneToken, plain
from pyfcstops.r._port import _array_functions
from pyfcstops.r._port._syntax import Binary, Call, Constant, Name, Node, Unary, bare, called, walk
from pyfcstops.r._port._values import Untranslatable, Value, literal, mapping

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

RANDOM_NOTE = "Random draws come from another generator than R's, so what depends on them differs."
#: They only steer what R prints or keeps.
_WITHOUT_EFFECT = ("verbose", "verbosity", "label", "keep_model")


def is_missing(value: Value) -> bool:
    return value.known is None or (isinstance(value.known, float) and math.isnan(value.known))


def entries(translator: Translator, node: Node) -> dict[str, Node | Value]:
    """The elements of a named list of parameter values."""
    node = bare(node)
    if isinstance(node, Call) and called(node) == "list":
        named: dict[str, Node | Value] = {name: value for name, value in node.arguments if name and value}
        if len(named) == len(node.arguments):
            return named
    value = translator.value(node)
    if value.kind == "none" or value.known == []:
        return {}
    parts = {name: part for name, part in value.parts.items() if name is not None}
    if value.kind != "dict" or not parts:
        raise Untranslatable("parameter values must be a list whose names are written in the script")
    return {name: part.renamed(f"{value.within()}[{literal(name).code}]") for name, part in parts.items()}


def python_name(translator: Translator, model: Any, name: str) -> str:
    if model is None:
        return name
    with translator.checking():
        return model.param_set._resolve(name)


def settings(translator: Translator, model: Any, given: Mapping[str, Node | Value]) -> dict[str, Value]:
    """Values by their Python names. Where `model` mirrors the object, names and constants are checked."""
    slots = {} if model is None else model._slots()
    spellings, values = {plain(name) for name in slots}, {}
    for name, item in given.items():
        prefix, _, last = name.rpartition(".")
        if last in _WITHOUT_EFFECT and plain(name) not in spellings:
            translator.note(f"`{name}` is left out; it changes no result.")
            continue
        value = _value(translator, last, item)
        found = seasonal_list(value) if (last, value.kind) == ("seasonal", "dict") else {last: value}
        for part, value in found.items():
            ours = python_name(translator, model, f"{prefix}.{part}" if prefix else part)
            if ours in values:
                raise Untranslatable(f"`{ours}` is given twice")
            values[ours] = _checked(translator, value, *slots[ours]) if slots else value
            if part in ("simulate", "bootstrap") and value.known is not False:
                translator.note(RANDOM_NOTE)
    return values


def _value(translator: Translator, name: str, item: Node | Value) -> Value:
    if isinstance(item, Value):
        if name == "inverter":
            raise Untranslatable("an inverter must be given directly, and not through a list in a variable")
        return item
    if name == "formula" and isinstance(item, Binary | Unary) and item.operator == "~":
        return literal(translator.script.source[item.start : item.end])
    if name == "param_resolutions" and isinstance(item, Call) and called(item) == "c":
        return mapping({key or "": translator.value(node) for key, node in item.arguments if node})
    if name == "features" and isinstance(item, Call) and called(item) == "list":
        functions = [node for _, node in item.arguments]
        if all(isinstance(node, Name) and node.name.startswith("feat_") for node in functions):
            names = [getattr(node, "name", "") for node in functions]
            return literal(names[0] if len(names) == 1 else names)
    if name == "mutation" and called(item) == "list":
        return _mutation(translator, item)
    if isinstance(item, Constant) or name not in ("inverter", "trafo", "applicator"):
        return translator.value(item)
    if name == "inverter":
        return _array_functions.inverter(translator, item)
    return _array_functions.as_parameter(translator, item, may_use_runtime=name != "trafo")


def _mutation(translator: Translator, node: Node) -> Value:
    """A list of formulas as a dict of their texts."""
    texts = {}
    for column, rule in entries(translator, node).items():
        if not (isinstance(rule, Unary) and rule.operator == "~"):
            raise Untranslatable("each mutation must be written out, as in `~ log(x)`")
        for part in walk(rule):
            if isinstance(part, Name) and translator.assignments[part.name]:
                raise Untranslatable(f"a formula cannot use the script's `{part.name}`; write its value out")
        texts[column] = translator.script.source[rule.start : rule.end]
    code = ", ".join(f"{literal(column).code}: {literal(text).code}" for column, text in texts.items())
    return Value(f"{{{code}}}", "dict", known=texts)


def _checked(translator: Translator, value: Value, holder: Any, declared: Any) -> Value:
    if is_missing(value) and (value.known is None or declared.default is None):
        return literal(declared.default)
    if value.kind == "function" and declared.domain is not FUNCTION:
        raise Untranslatable(f"`{declared.name}` cannot be a function of the script")
    if value.is_known and (isinstance(value.known, TuneToken) or not hasattr(value.known, "_slots")):
        with translator.checking():
            declared.check(value.known, holder)
    return value


def seasonal_list(value: Value) -> dict[str, Value]:
    """ARIMA's ``seasonal = list(order = , period = )`` as two arguments."""
    parts = {name: part for name, part in value.parts.items() if name is not None}
    if "order" not in parts or not parts.keys() <= {"order", "period"}:
        raise Untranslatable("`seasonal` must be a list of `order` and `period`")
    if not value.code.startswith("{"):
        parts = {name: part.renamed(f'{value.within()}["{name}"]') for name, part in parts.items()}
    named = {"seasonal" if name == "order" else name: part for name, part in parts.items()}
    return {name: part for name, part in named.items() if not is_missing(part)}
