"""What a name means where it is read, and where it is called."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _calls, _indexing, _members, _mlr3, _special
from pyfcstops.r._port._arguments import FUNCTIONS, METHODS
from pyfcstops.r._port._packages import MLR3
from pyfcstops.r._port._syntax import Argument, Call, Function, Member, Name
from pyfcstops.r._port._values import LAMBDA, Untranslatable, Value, call, literal
from pyfcstops.runtime._functions import BY_R_NAME, OPERATORS, python_name

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

CONSTANTS = {"T": literal(True), "F": literal(False)}
_BUILT_IN = ("letters", "LETTERS", "month.name", "month.abb", ".Machine")


def variable(translator: Translator, node: Name) -> Value:
    name, word = node.name, translator.names.of(node.name)
    if name in translator.scope and not node.package:
        return translator.scope[name]
    is_data = translator.packages.has_data_set(name, node.package)
    is_own = name in translator.enclosing or translator.variables.may_exist_at(
        name, node, translator.function
    )
    if translator.packages.has_tables and not (is_own or node.package) and (is_data or name in BY_R_NAME):
        usual = (
            translator.runtime("data") + f"({literal(name).code})" if is_data else _function(translator, node)
        )
        return Value(
            f"{translator.runtime('first_defined')}({searched(translator, name, True).code}, {usual})", "r"
        )
    if is_data:
        if node.package:
            return Value(call(translator.runtime("data"), [literal(name)]), "r")
        translator.data_sets[name] = word
        return translator.any_of(name, word) if name in translator.assignments else Value(word, "r")
    if name in translator.enclosing or (name in translator.variables.globals and translator.function):
        return translator.any_of(name, translator.enclosing.get(name, word))
    if built_in := CONSTANTS.get(name) or _mlr3.registry(name):
        return built_in
    if name == "pi":
        return Value(translator.runtime("pi"), "number", known=math.pi, plain=literal(math.pi))
    if name in _BUILT_IN or name in OPERATORS:
        return Value(
            call(translator.runtime("constant" if name in _BUILT_IN else "match_fun"), [literal(name)]), "r"
        )
    if name in _special.ATTACHING:
        _special.attach(translator, Call(node, [Argument("character.only", None)]))
        return Value("lambda *_, **__: True", "function", LAMBDA)
    if translator.packages.function(name, node.package):
        return Value(_function(translator, node), "r")
    if node.package or name in (".", "_") or name.startswith("..") or name in FUNCTIONS:
        raise Untranslatable(
            f"`{f'{node.package}::' * bool(node.package)}{name}` has no equivalent as a value"
        )
    if not is_own and (translator.packages.with_data or translator.packages.has_tables):
        return searched(translator, name)
    return Value(word, "mixed" if name in translator.assignments else "free")


def _function(translator: Translator, node: Name) -> str:
    if (found := translator.packages.function(node.name, node.package)) is None:
        raise Untranslatable(f"`{node.name}` has no equivalent as a value")
    return translator.runtime(python_name(found.name, found.package))


def searched(
    translator: Translator, name: str, optional: bool = False, packages: list[str] | None = None
) -> Value:
    """A name that only the run can find: among attached columns, or the data sets of an installed R."""
    homes = packages or ([] if optional and translator.packages.has_tables else translator.packages.with_data)
    options = {"optional": literal(True)} if optional else {}
    return Value(
        call(translator.runtime("searched"), [literal(name), *[literal(homes)] * bool(homes)], options), "r"
    )


def function_call(translator: Translator, node: Call) -> Value:
    function = node.function
    if isinstance(function, Member) and function.name == "new" and isinstance(function.owner, Name):
        return _mlr3.new(translator, function.owner.name, node.arguments)
    if isinstance(function, Member):
        owner = translator.any_value(function.owner)
        is_method = any(key.endswith(f"${function.name}") for key in METHODS)
        if _indexing.may_be_object(translator, owner) and is_method:
            return _members.method(
                translator, Value(owner.code, binding=owner.binding), function.name, node.arguments
            )
        if owner.kind not in (*_indexing.OPEN, "dict"):
            return _members.method(translator, owner, function.name, node.arguments)
    if not isinstance(function, Name):
        return _calls.of_the_script(translator, translator.any_value(function), node.arguments)
    name, package = function.name, function.package
    is_static = name in FUNCTIONS and package in (None, *MLR3)
    found = None if is_static else translator.packages.function(name, package)
    if not package and (
        own := _own_function(translator, name, is_only=not (is_static or found or name in _special.SPECIAL))
    ):
        return _calls.of_the_script(translator, own, node.arguments)
    if is_static:
        return FUNCTIONS[name].apply(translator, name, node.arguments)
    if name in _special.SPECIAL and (value := _special.SPECIAL[name](translator, node)):
        return value
    if value := _mlr3.on_an_object(translator, name, node.arguments):
        return value
    if found:
        return _calls.of_the_runtime(translator, found, node)
    if _calls.is_layer(name):
        return _calls.not_drawn(translator, f"{name}()")
    if name in OPERATORS:
        return _calls.of_the_script(translator, variable(translator, function), node.arguments)
    raise Untranslatable(f"{f'{package}::' * bool(package)}{name}() has no equivalent")


def _own_function(translator: Translator, name: str, is_only: bool) -> Value | None:
    """The script's function of this name. R passes over a variable that is none, unless it `is_only` one."""
    is_visible = (
        name in translator.scope
        or name in translator.enclosing
        or (name in translator.variables.globals and translator.function)
    )
    if not is_visible:
        return None
    value, sources = variable(translator, Name(name)), translator.variables.sources.get(name, [])
    if (
        is_only
        or isinstance(value.origin, Function)
        or (name in translator.definitions and len(sources) == 1)
    ):
        return value if isinstance(value.origin, Function) else replace(value, kind="r")
    is_parameter = name in translator.enclosing and name in translator.variables.parameters
    may_be_function = name in translator.definitions or any(
        isinstance(source, Name) and translator.packages.function(source.name) for source in sources
    )
    if (found := translator.packages.function(name)) and (is_parameter or may_be_function):
        usual = translator.runtime(python_name(found.name, found.package))
        if not (is_parameter and (found.masked or found.takes_code or found.keeps_names)):
            return Value(f"{translator.runtime('function_or')}({value.code}, {usual})", "r")
    return None
