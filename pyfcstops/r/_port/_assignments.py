"""Statements that change a variable, a part of one, or a parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _calls, _indexing, _members
from pyfcstops.r._port._parameters import entries, settings
from pyfcstops.r._port._syntax import Call, Index, Member, Name, Node, called, variables_in
from pyfcstops.r._port._values import OBJECTS, SCALARS, Untranslatable, Value, constant, expect, literal

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_SETTINGS = ("predict_type", "quantiles", "quantile_response", "fallback")


def _loses_nothing(plain: Value) -> bool:
    """Whether the runtime makes the same value again of this one, which is written for the library."""
    parts = [part for name, part in plain.parts.items() if name is not None]
    if plain.kind == "dict":
        return bool(parts) and all(map(_loses_nothing, parts))
    if plain.kind == "list":
        return bool(parts) and all(part.kind in OBJECTS for part in parts)
    is_finite = plain.is_known and "float(" not in plain.code and plain.known != []
    return plain.kind in OBJECTS or (
        plain.kind in (*SCALARS, "sequence") and is_finite and "plain(" not in plain.code
    )


def bind(translator: Translator, name: str, value: Value) -> list[str]:
    """``name = value``. Beside mlr3 code, constants and lists of its objects are Python's own."""
    if translator.uses_mlr3 and value.plain and _loses_nothing(value.plain):
        value = value.plain
    if value.kind == "function":
        value = replace(translator.vector(value), origin=value.origin)
    variable = translator.enclosing.get(name) or translator.names.of(name)
    parts = {key: part for key, part in value.parts.items() if value.kind != "r"}
    held = replace(value.renamed(variable), parts=parts, kind="mixed" if value.kind == "free" else value.kind)
    is_shared = name in translator.variables.shared
    translator.scope[name] = translator.later(name, held) if is_shared else held
    return [f"{variable} = {value.code}"]


def assign(translator: Translator, target: Node, source: Node) -> list[str]:
    if getattr(source, "operator", "") == "~":  # R looks its variables up when a model is fitted
        for each in variables_in(source):
            if any(later.start > source.start for later in translator.variables.sources.get(each.name, ())):
                raise Untranslatable(
                    f"`{each.name}` is assigned after this formula; write it where it is used"
                )
    if isinstance(target, Member | Index) and (lines := _set_on_an_object(translator, target, source)):
        return lines
    return _stored(translator, target, translator.any_value(source))


def _stored(translator: Translator, target: Node | None, value: Value) -> list[str]:
    """R's values never change, so a variable whose part is assigned gets a new one."""
    if isinstance(target, Name) and not target.package:
        return bind(translator, target.name, value)
    if isinstance(target, Member | Index):
        owner = translator.any_value(target.owner)
        if owner.kind in (*OBJECTS, "prediction", "result", "benchmark"):
            raise Untranslatable(f"setting this part of {owner.words} has no translation")
        key = (
            _indexing.key(translator, target)
            if isinstance(target, Index)
            else f"[[{literal(target.name).code}]]"
        )
        changed = Value(f"{translator.vector(owner).within()}.at{key}.set({value.code})", "r")
        return _stored(translator, target.owner, changed)
    if isinstance(target, Call) and target.arguments and called(target):
        function = translator.packages.function(f"{called(target)}<-")
        if function is None:
            raise Untranslatable(f"assigning to {called(target)}() has no equivalent")
        changed = _calls.of_the_runtime(translator, function, target, value=value)
        return _stored(translator, target.arguments[0].value, changed)
    raise Untranslatable("this kind of assignment has no translation")


def _set_on_an_object(translator: Translator, target: Member | Index, source: Node) -> list[str] | None:
    owner = translator.any_value(target.owner)
    if isinstance(target, Member):
        key = literal(target.name)
    elif target.double and len(target.arguments) == 1 and target.arguments[0].value:
        key = translator.value(target.arguments[0].value)
    else:
        return None
    if owner.kind == "values":
        param_set = replace(owner, code=owner.code.removesuffix(".values"))
        return [
            _members.set_values(
                translator, param_set, {constant(key, "a parameter's name", str): source}
            ).code
        ]
    if (owner.kind, key.known) == ("parameter set", "values"):
        translator.note("R also unsets the values that this list leaves out; here they are kept.")
        if isinstance(source, Member | Name) and (tuned := translator.value(source)).kind == "tuned values":
            return [f"{owner.within()}.set_values({tuned.code})"]
        return [_members.set_values(translator, owner, entries(translator, source)).code]
    if key.known in _SETTINGS and (owner.kind == "learner" or _indexing.may_be_object(translator, owner)):
        (value,) = settings(translator, translator.model(owner), {key.known: source}).values()
        return [f"{owner.within()}.{key.known} = {value.code}"]
    if (
        key.known == "id"
        and owner.kind in ("task", "learner", "op", "measure", "resampling")
        and owner.origin is None
    ):
        translator.rewired(owner)
        return [f"{owner.within()}.id = {expect(translator.value(source), 'an id', 'text', 'unknown').code}"]
    return None
