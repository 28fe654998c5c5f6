"""The script's own functions: their parameters, and which variables they see and change."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from pyfcstops.r._port._syntax import (
    ASSIGNMENTS,
    Block,
    Call,
    Function,
    If,
    Loop,
    Name,
    Node,
    assigned_names,
    bare,
    called,
    is_assignment,
    own_nodes,
    variables_in,
    walk,
)
from pyfcstops.r._port._values import LAMBDA, Untranslatable, Value

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator


def needs_statements(node: Node) -> bool:
    """Whether Python cannot say this in one expression."""
    return any(
        (isinstance(each, Block) and len(each.statements) != 1)
        or isinstance(each, Loop)
        or is_assignment(each)
        or called(each) == "return"
        or (isinstance(each, Name) and each.name in ("break", "next"))
        for each in walk(node)
    )


def only_expression(node: Function) -> Node | None:
    body = bare(node.body)
    if isinstance(body, Call) and called(body) == "return" and len(body.arguments) == 1:
        body = body.arguments[0].value or body
    return None if needs_statements(body) else body


def _is_constant(node: Node | None) -> bool:
    return node is None or not any(isinstance(each, Name | Function) for each in variables_in(node))


class Inside(NamedTuple):
    """A function as Python begins it."""

    parameters: str
    opening: list[
        str
    ]  #: the statements that give it R's variables; one that is indented has an ``if`` before it
    scope: dict[str, Value]
    enclosing: dict[str, str]  #: for each variable of the functions around its body, the Python name


def _read_first(node: Node, assigned: set[str]) -> set[str]:
    """The variables that may be read before they are assigned. `assigned` gains those that are sure to be."""
    if isinstance(node, Block):
        return {name for statement in node.statements for name in _read_first(statement, assigned)}
    if isinstance(node, If):
        found, paths = _read_first(node.condition, assigned), [set(assigned), set(assigned)]
        for branch, path in zip((node.then, node.otherwise), paths, strict=True):
            found |= _read_first(branch, path) if branch else set()
        assigned |= paths[0] & paths[1]
        return found
    if isinstance(node, Loop):
        return _read_first(node.over, assigned) | _read_first(node.body, assigned | {node.variable or ""})
    if is_assignment(node) and isinstance(node.left, Name):
        found = _read_first(node.right, assigned)
        assigned.add(node.left.name)
        return found
    return {each.name for each in variables_in(node)} - assigned


def inside(translator: Translator, node: Function) -> Inside:
    names, own = translator.names, list(own_nodes(node.body))
    formals = [str(name) for name, _ in node.parameters]
    local, outer = {*assigned_names(own, ASSIGNMENTS)}, {*assigned_names(own, ("<<-",))}
    for name in outer & {*local, *formals}:
        raise Untranslatable(f"`{name}` is both a local variable and changed by `<<-`; rename one")
    scope = {name: translator.later(name, value) for name, value in translator.scope.items()}
    enclosing, opening = dict(translator.enclosing), []
    for word in ("global", "nonlocal"):
        changed = [
            enclosing.get(name, names.of(name))
            for name in sorted(outer)
            if (name in enclosing) == (word != "global")
        ]
        opening += [f"{word} {', '.join(changed)}"] * bool(changed)
    read_first = _read_first(node.body, set(formals))
    for name in sorted(local - {*formals}):
        around = translator.outer_variable(name, is_lazy=True) if name in read_first else None
        enclosing[name] = (
            names.of(name, f"in_{translator.script.line(node.start)}") if around else names.of(name)
        )
        scope.pop(name, None)
        if around:  # R reads the outer variable until it has assigned its own
            opening.append(f"{enclosing[name]} = {around.code}")
            scope[name] = Value(enclosing[name], "r")
    for name in formals:
        enclosing[name] = "dots" if name == "..." else names.of(name)
        scope[name] = Value(enclosing[name], "r")
    parameters: list[str] = []
    late: dict[str, Node] = {}
    for formal, default in node.parameters:
        word = enclosing[str(formal)]
        if (
            default is not None
            and _is_constant(default)
            and not any(isinstance(x, Call) and called(x) not in ("c", "list") for x in walk(default))
        ):
            parameters.append(f"{word}={translator.any_value(default).code}")
            continue
        is_optional = default is not None or any("=" in each for each in parameters)
        parameters.append(f"{word}={translator.runtime('MISSING')}" if is_optional else word)
        late |= {word: default} if default else {}
    for word, default in late.items():  # R works a default out when it is first needed
        for each in variables_in(default):
            if each.name in local and not _precedes(node.body, word, each.name, enclosing):
                raise Untranslatable(
                    f"the default of `{word}` depends on `{each.name}`, which the function changes"
                )
        with translator.setting(scope=scope, define=None):
            value = translator.vector(translator.any_value(default))
        opening += [f"if {word} is {translator.runtime('MISSING')}:", f"    {word} = {value.code}"]
    return Inside(", ".join(parameters), opening, scope, enclosing)


def _precedes(body: Node, word: str, changed: str, enclosing: dict[str, str]) -> bool:
    """Whether the first statement that reads the parameter comes before any that assigns `changed`."""
    for statement in body.statements if isinstance(body, Block) else [body]:
        right = statement.right if is_assignment(statement) else statement
        if changed in assigned_names(own_nodes(right)):
            return False
        if any(enclosing.get(each.name) == word for each in variables_in(statement)):
            return True
        if changed in assigned_names(own_nodes(statement)):
            return False
    return True


def anonymous(translator: Translator, node: Function) -> Value:
    """A function as a value: a lambda where that can say it."""
    body = only_expression(node)
    if body is not None and not (begun := inside(translator, node)).opening:
        with translator.setting(scope=begun.scope, enclosing=begun.enclosing, define=None, function=node):
            code = translator.any_value(body).code
        return Value(f"lambda {begun.parameters}".rstrip() + f": {code}", "function", LAMBDA, origin=node)
    if translator.define is None:
        raise Untranslatable("a function of several statements needs a name of its own here")
    return translator.define(node)


def is_invisible(translator: Translator, node: Node) -> bool:
    """Whether R prints nothing for a function that ends in this."""
    while isinstance(node, Block) and node.statements:
        node = node.statements[-1]
    if isinstance(node, If):
        return is_invisible(translator, node.then)
    known = translator.packages.function(called(node) or "")
    return is_assignment(node) or isinstance(node, Loop) or bool(known and not known.visible)
