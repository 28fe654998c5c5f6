"""``x[i]``, ``x[[i]]`` and ``x$name``."""

from __future__ import annotations

import keyword
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _masks, _members
from pyfcstops.r._port._syntax import Argument, Call, Index, Member, Node
from pyfcstops.r._port._values import CHOICE, Untranslatable, Value, literal
from pyfcstops.runtime._values import PYTHON_MEMBERS, Vector

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

#: Values whose class is only known when the script runs.
OPEN = ("r", "mixed", "free", "unknown")
_DATA = (*OPEN, "number", "text", "flag", "sequence", "array", "named", "list", "none")


def may_be_object(translator: Translator, owner: Value) -> bool:
    return owner.kind in ("free", "unknown") or (owner.kind in OPEN and translator.uses_mlr3)


def member(translator: Translator, owner: Value, name: str) -> Value:
    if may_be_object(translator, owner) and name in _members.SPECIAL_FIELDS:
        return _members.field(translator, Value(owner.code, binding=owner.binding), name)
    if owner.kind not in _DATA and (owner.kind != "dict" or name in owner.parts):
        return _members.field(translator, owner, name)
    code = translator.vector(owner).within()
    if may_be_object(translator, owner) and name in _members.FIELD_NAMES:
        return translator.vector(Value(f"{code}.{name}"))
    is_attribute = name.isascii() and name.isidentifier() and not keyword.iskeyword(name) and name[0] != "_"
    if is_attribute and name not in PYTHON_MEMBERS and not hasattr(Vector, name):
        return Value(f"{code}.{name}", "r")
    return Value(f"{code}.get({literal(name).code})", "r")


def key(translator: Translator, node: Index) -> str:
    """Python's subscript. There a list means ``[[``, and a bare text is a Python caller's."""

    def one(index: Node | None) -> str:
        if index is None:
            return ":"
        value = translator.any_value(index)
        if "ends" in value.parts and not node.double and value.code.startswith(translator.runtime("colon")):
            return ":".join(end.within(CHOICE + 1) for end in value.parts["ends"].origin)
        is_alone = len(node.arguments) == 1 and not node.double
        return (
            translator.vector(value).code if is_alone and value.kind not in ("number", "flag") else value.code
        )

    if node.double and any(index is None for _, index in node.arguments):
        raise Untranslatable("`[[` needs an index")
    for name in (name for name, _ in node.arguments if name):
        raise Untranslatable(f"`{name}` in an index has no equivalent here")
    inside = ", ".join(one(index) for _, index in node.arguments) or ":"
    return f"[[{inside}]]" if node.double else f"[{inside}]"


def index(translator: Translator, node: Index) -> Value:
    owner = translator.any_value(node.owner)
    if node.double and len(node.arguments) == 1 and (only := node.arguments[0].value):
        if (found := _of_an_object(translator, node, owner, only)) is not None:
            return found
    if not node.double and _masks.may_be_query(translator, node, owner):
        return _masks.query(translator, node, owner)
    if not node.double and (drop := dict(node.arguments).get("drop")):
        indices = [
            translator.any_value(i).code if i else "..." for name, i in node.arguments if name != "drop"
        ]
        arguments = ", ".join([owner.code, *indices, f"drop={translator.any_value(drop).code}"])
        return Value(f"{translator.runtime('extract')}({arguments})", "r")
    return Value(translator.vector(owner).within() + key(translator, node), "r")


def _of_an_object(translator: Translator, node: Index, owner: Value, only: Node) -> Value | None:
    step = node.owner
    if owner.kind == "unknown" and isinstance(step, Call) and isinstance(step.function, Member):
        if step.function.name in ("train", "predict"):  # a learner's result has no [[
            graph = replace(translator.any_value(step.function.owner), kind="graph")
            owner = _members.method(
                translator, graph, step.function.name, [Argument(*a) for a in step.arguments]
            )
    if owner.kind in _DATA and owner.kind != "list":
        return None
    wanted = translator.value(only)
    if isinstance(wanted.known, str) and owner.kind != "list":
        return (
            member(translator, owner, wanted.known)
            if owner.kind != "dict" or wanted.known in owner.parts
            else None
        )
    if owner.kind == "outputs":
        return _members.output(translator, owner, wanted)
    if owner.kind == "list" and wanted.code.isdecimal() and wanted.known >= 1:
        part = owner.parts.get(wanted.known - 1) or owner.parts.get(None, Value(""))
        return part.renamed(f"{owner.within()}[{wanted.known - 1}]")
    return None
