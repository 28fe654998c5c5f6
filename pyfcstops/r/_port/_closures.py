"""Functions that the script defines: as values, and when they are called."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port._arguments import FUNCTIONS, Arguments, translates
from pyfcstops.r._port._syntax import (
    Argument,
    Block,
    Call,
    Function,
    Name,
    Node,
    assigned_names,
    bare,
    called,
    walk,
)
from pyfcstops.r._port._values import (
    LAMBDA,
    OR,
    SCALARS,
    UNKNOWN,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    call,
    expect,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator


def scope_inside(translator: Translator, node: Function, given: list[Value]) -> dict[str, Value]:
    """The variables that a body sees when it runs later: one that is assigned twice may have changed."""
    scope = {
        name: value if translator.assignments[name] <= 1 else Value(value.code)
        for name in {each.name for each in walk(node) if isinstance(each, Name)}
        if (value := translator.scope.get(name))
    }
    for position, (name, _) in enumerate(node.parameters):
        if not name or name == "...":
            raise Untranslatable("`...` has no translation")
        scope[name] = (given[position] if position < len(given) else Value("")).renamed(
            translator.names.of(name)
        )
    return scope


def signature(translator: Translator, node: Function) -> str:
    parameters, has_defaults = [], False
    for name, default in node.parameters:
        code = translator.names.of(str(name))
        if default is None and has_defaults and "*" not in parameters:
            parameters.append("*")
        if default is not None:
            if any(isinstance(each, Name) and each.name in dict(node.parameters) for each in walk(default)):
                raise Untranslatable(f"the default of `{name}` depends on another argument")
            code, has_defaults = f"{code}={translator.value(default).code}", True
        parameters.append(code)
    return ", ".join(parameters)


def only_expression(node: Function) -> Node | None:
    body = bare(node.body)
    if isinstance(body, Call) and called(body) == "return" and len(body.arguments) == 1:
        body = body.arguments[0].value or body
    has_statements = any(isinstance(each, Block) and len(each.statements) != 1 for each in walk(body))
    returns = any(called(each) == "return" for each in walk(body))
    return None if has_statements or returns or assigned_names(body) else body


def anonymous(translator: Translator, node: Function, *given: Value) -> Value:
    """A function as a value. `given` describes its first arguments."""
    if (body := only_expression(node)) is None:
        if translator.define is None:
            raise Untranslatable("a function of several statements needs a name of its own here")
        return translator.define(node, list(given))
    parameters = signature(translator, node)
    with translator.setting(scope=scope_inside(translator, node, list(given)), define=None, table=None):
        result = translator.value(body)
    if short := re.fullmatch(rf"(np\.\w+)\({re.escape(parameters)}\)", result.code):
        if len(node.parameters) == 1 and short[1] not in ("np.array", "np.asarray"):
            return Value(short[1], "function")
    return Value(
        f"lambda {parameters}: {result.code}", "function", LAMBDA, parts={"result": result}, origin=node
    )


def definition(translator: Translator, node: Node) -> Function | None:
    """The definition behind something passed as a function; that of a built-in one is a call of it."""
    node = bare(node)
    if own := translator.own_function(node):
        return own.origin if isinstance(own.origin, Function) else None
    if isinstance(node, Name) and node.name in FUNCTIONS and node.name not in translator.scope:
        body = Call(node, [Argument(None, Name("x"))], start=node.start, end=node.end)
        return Function([Argument("x", None)], body, start=node.start, end=node.end)
    return node if isinstance(node, Function) else None


def as_parameter(translator: Translator, node: Node, argument: Value) -> Value:
    """A function that the library will call with one argument."""
    found, own = definition(translator, node), translator.own_function(bare(node))
    if found is None:
        return own or expect(translator.value(node), "a function argument", "unknown", "none", "function")
    if own and (argument.kind != "target" or only_expression(found) is None):
        return own
    value = anonymous(translator, found, argument)
    return own or value


def inverter(translator: Translator, node: Node) -> Value:
    """R's inverter maps a table of predictions to a list; here it maps an array to an array."""
    found = definition(translator, node)
    if isinstance(node, Name) and node.name == "identity" and not translator.own_function(node):
        return Value("lambda x: x", "function", LAMBDA)
    body = only_expression(found) if found else None
    if found and isinstance(body, Call) and called(body) in ("list", "data.table", "data.frame"):
        if len(body.arguments) == 1 and body.arguments[0].name == "response" and body.arguments[0].value:
            return anonymous(translator, replace(found, body=body.arguments[0].value), Value("", "predicted"))
    raise Untranslatable("an inverter must be written as function(x) list(response = ...) of x$response")


def _passed(value: Value) -> Value:
    """An argument in the form that a body, which cannot know its type, can do arithmetic on."""
    is_text = value.parts.get(None, value).kind == "text"
    return as_array(value) if value.kind in VECTORS and not is_text else value


def _returned(function: Value, code: str) -> Value:
    result = function.parts.get("result", Value(""))
    period = result.period if result.period is None or result.period.is_known else Value("")
    is_mutable = result.kind not in SCALARS
    return replace(
        result.renamed(code),
        period=period,
        visible=result.visible,
        **(
            {"known": UNKNOWN, "origin": result.origin if result.kind == "model" else None}
            if is_mutable
            else {}
        ),
    )


def call_own(translator: Translator, function: Value, given: list[Argument]) -> Value:
    if not isinstance(function.origin, Function):
        raise Untranslatable("the function's parameters are not known here")
    parameters = function.origin.parameters
    arguments = Arguments(translator, function.code, [str(name) for name, _ in parameters], given)
    positional, named, in_order = [], {}, True
    for name, default in parameters:
        in_order = in_order and default is None and str(name) in arguments
        if in_order:
            positional.append(_passed(arguments.take(str(name))))
        elif str(name) in arguments:
            named[translator.names.of(str(name))] = _passed(arguments.take(str(name)))
    arguments.finish()
    return _returned(function, call(function.code, positional, named))


def element_of(values: Value) -> tuple[Value, Value]:
    """Something to loop over, and what is known of each element."""
    expect(values, "a loop", *SCALARS, *VECTORS, "list", "dict", "unknown")
    if values.kind in SCALARS:
        return Value(f"[{values.code}]"), values
    element = values.parts.get(None) or Value("", "number" if values.whole else "unknown", whole=values.whole)
    return Value(f"{values.within()}.values()") if values.kind == "dict" else values, element


@translates("lapply sapply", "X FUN ...")
@translates("map map_dbl", ".x .f ...")
def _apply(arguments: Arguments) -> Value:
    translator, is_base = arguments.translator, arguments.function.endswith("apply")
    values, node = arguments.take("X" if is_base else ".x"), arguments.node("FUN" if is_base else ".f")
    source, element = element_of(values)
    found, own = definition(translator, node), translator.own_function(bare(node))
    if found is None or not found.parameters:
        raise Untranslatable(
            f"{arguments.function}() needs a function of the script, or one that is translated"
        )
    name, body = str(found.parameters[0].name), only_expression(found)
    variable, extra = translator.names.of(name), [Argument(*pair) for pair in arguments.dots]
    if own or isinstance(bare(node), Name):
        name, arguments.dots = f"{name} ", []  # no R name can be hidden by one that ends in a blank
        variable = translator.names.of("each", "item")
        body = Call(bare(node), [Argument(None, Name(name)), *extra], start=node.start, end=node.end)
    if body is None or (len(found.parameters) > 1 and not own):
        function = anonymous(translator, found, element)
        result = _returned(function, f"{function.within()}({variable})")
    else:
        with translator.setting(scope=translator.scope | {name: element.renamed(variable)}, define=None):
            result = translator.value(body)
    each = replace(result, period=result.period and (result.period if result.period.is_known else Value("")))
    if arguments.function in ("sapply", "map_dbl"):
        expect(result, f"{arguments.function}() (use lapply)", *SCALARS, "named", "unknown")
        code = f"np.array([np.asarray({result.code}).item() for {variable} in {source.within(OR)}])"
        if result.kind in SCALARS:
            code = f"np.array([{result.code} for {variable} in {source.within(OR)}])"
        return Value(code, "array")
    if values.kind == "dict":
        key = translator.names.of("each", "name")
        code = f"{{{key}: {result.code} for {key}, {variable} in {values.within()}.items()}}"
        return Value(code, "dict", parts={None: each})
    return Value(f"[{result.code} for {variable} in {source.within(OR)}]", "list", parts={None: each})
