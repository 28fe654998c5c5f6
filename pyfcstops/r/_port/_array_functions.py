"""Functions of the script that the library calls with an array, such as a target's transformation."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _closures
from pyfcstops.r._port._operators import SPELLINGS, joined
from pyfcstops.r._port._syntax import (
    Argument,
    Binary,
    Call,
    Function,
    Member,
    Name,
    Node,
    Unary,
    bare,
    called,
    variables_in,
)
from pyfcstops.r._port._values import LAMBDA, SIGN, Untranslatable, Value, call
from pyfcstops.r._r_literals import ELEMENTWISE

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator


def _definition(translator: Translator, node: Node) -> Function | None:
    """That of one of R's own functions is a call of it."""
    node = bare(node)
    if isinstance(node, Name) and node.name in translator.scope:
        origin = translator.scope[node.name].origin
        return origin if isinstance(origin, Function) else None
    if isinstance(node, Name) and node.name in (*ELEMENTWISE, "identity"):
        return Function([Argument("x", None)], Call(node, [Argument(None, Name("x"))]))
    return node if isinstance(node, Function) else None


def _on_numpy(translator: Translator, node: Node | None, parameter: str, field: str | None) -> Value:
    """Arithmetic on each element, which numpy does as R does, and which `to_r` and `save` can read."""
    node = node and bare(node)
    own = node.owner if isinstance(node, Member) and node.name == field else None if field else node
    if isinstance(own, Name) and own.name == parameter:
        return Value(translator.names.of(parameter))
    if isinstance(node, Unary) and node.operator == "-":
        return Value(f"-{_on_numpy(translator, node.operand, parameter, field).within(SIGN)}", binding=SIGN)
    if isinstance(node, Binary) and node.operator in "+-*/^" and node.operator in SPELLINGS:
        left, right = (_on_numpy(translator, side, parameter, field) for side in (node.left, node.right))
        return joined(node.operator, left, right, "unknown")
    if (
        isinstance(node, Call)
        and (name := called(node)) in (*ELEMENTWISE, "identity")
        and name not in translator.scope
    ):
        if len(node.arguments) == 1 + (name in ("pmax", "pmin")) and not any(
            each.name for each in node.arguments
        ):
            operands = [_on_numpy(translator, each.value, parameter, field) for each in node.arguments]
            word = "abs" if name == "abs" else ELEMENTWISE.get(str(name))
            return Value(call(f"np.{word}", operands)) if word else operands[0]
    if node is not None and parameter not in (each.name for each in variables_in(node)):
        return translator.value(node)
    raise Untranslatable("a function of the target is translated for arithmetic on each of its values")


def _lambda(translator: Translator, found: Function | None, field: str | None = None) -> Value:
    if found is None or len(found.parameters) != 1:
        raise Untranslatable("a function of the target must be written in the script, with one parameter")
    parameter = str(found.parameters[0].name)
    word, code = (
        translator.names.of(parameter),
        _on_numpy(translator, _closures.only_expression(found), parameter, field).code,
    )
    if short := re.fullmatch(rf"(np\.\w+)\({re.escape(word)}\)", code):
        return Value(short[1], "function")
    return Value(f"lambda {word}: {code}", "function", LAMBDA)


def as_parameter(translator: Translator, node: Node, may_use_runtime: bool = True) -> Value:
    """On numpy if that is all that it needs. R gives a target's function a table, so that has no other way."""
    found = _definition(translator, node)
    if (
        found is None
        and (value := translator.value(node)).kind in ("unknown", "none")
        and not value.code.endswith(")")
    ):
        return value
    try:
        return _lambda(translator, found)
    except Untranslatable:
        if not may_use_runtime:
            raise
    return Value(
        call(translator.runtime("plain"), [translator.vector(translator.any_value(node))]), "function"
    )


def inverter(translator: Translator, node: Node) -> Value:
    """R's inverter maps a table of predictions to a list; here it maps an array to an array."""
    found = _definition(translator, node)
    if isinstance(node, Name) and node.name == "identity":
        return _lambda(translator, found)
    body = _closures.only_expression(found) if found else None
    if found and isinstance(body, Call) and called(body) in ("list", "data.table", "data.frame"):
        if len(body.arguments) == 1 and body.arguments[0].name == "response" and body.arguments[0].value:
            return _lambda(translator, replace(found, body=body.arguments[0].value), "response")
    raise Untranslatable("an inverter must be written as function(x) list(response = ...) of x$response")
