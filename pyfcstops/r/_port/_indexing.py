"""``x[i]`` and ``x[[i]]`` on vectors and lists. R counts from 1, and a negative index leaves out."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _members
from pyfcstops.r._port._syntax import Call, Index, Member
from pyfcstops.r._port._values import (
    MOST_KNOWN,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    as_int,
    expect,
    literal,
    plus,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator


def subscript(index: Value, size: str) -> tuple[str, str]:
    """What picks the same elements of an array of this size, and whether that is "one", a "slice" or "many"."""
    expect(index, "an index", "number", "flag", "unknown", *VECTORS)
    known = index.known
    if index.kind == "number" and index.is_known and known >= 1:
        return plus(as_int(index), -1).code, "one"
    if index.kind == "number" and index.code == size:
        return "-1", "one"
    if index.code.removeprefix("-").isdecimal() and known == -1:
        return "1:", "slice"
    if first_rows := re.fullmatch(r"range\(1, ([\w.]+(?:\([\w.]+\))?) \+ 1\)", index.code):
        return f":{first_rows[1]}", "slice"
    if re.search(r"[^\W\d]", re.sub(r"range|np\.a(?:rray|range)", "", index.code)):
        known = None  # the index holds a variable, which the code should go on reading
    if isinstance(known, range) and known and known.step == 1 and known.start > 0:
        return f"{known.start - 1 or ''}:{known.stop - 1}", "slice"
    if isinstance(known, list) and known and index.whole and len(known) <= MOST_KNOWN:
        if known == list(range(-1, -len(known) - 1, -1)):
            return f"{len(known)}:", "slice"
        if min(known) > 0:
            return literal([position - 1 for position in known]).code, "many"
    if index.kind == "column" and index.parts.get(None, index).kind == "flag":
        return as_array(index).code, "many"
    if index.parts.get(None, index).kind == "text":
        raise Untranslatable("the elements have no names to pick by")
    return f"positions({index.code}, {size})", "many"


def index(translator: Translator, node: Index) -> Value:
    if len(node.arguments) != 1 or node.arguments[0].name or node.arguments[0].value is None:
        raise Untranslatable("only one index, without a name, can be translated here")
    owner, key = translator.value(node.owner), translator.value(node.arguments[0].value)
    step = node.owner
    if owner.kind == "unknown" and isinstance(step, Call) and isinstance(step.function, Member):
        if step.function.name in ("train", "predict") and not owner.code.endswith("])"):
            graph = replace(
                translator.value(step.function.owner), kind="graph"
            )  # a learner's result has no [[
            owner = _members.method(translator, graph, step.function.name, step.arguments)
    if node.double and isinstance(key.known, str) and owner.kind not in ("named", "sequence", "array"):
        return _members.field(translator, owner, key.known)
    if owner.kind == "outputs" and node.double:
        return _members.output(translator, owner, key)
    if owner.kind == "named" or (owner.kind == "dict" and node.double):
        return _by_name(owner, key)
    if node.double:
        expect(owner, "`[[`", "list", "unknown", *VECTORS)
        if key.is_known and not (key.kind == "number" and key.known >= 1):
            raise Untranslatable("`[[` needs a position from 1")
        owner = as_array(owner) if owner.kind == "column" else owner
        position = key if key.kind == "text" else plus(as_int(key), -1)
        return _element(owner, position.code, position.known)
    return _subset(expect(owner, "`[`", "list", "unknown", *VECTORS), key)


def _element(owner: Value, code: str, position: object) -> Value:
    plain = Value(
        "", "number" if owner.kind in VECTORS else "unknown", whole=owner.whole and owner.kind != "list"
    )
    part = owner.parts.get(position if isinstance(position, int) else None) or owner.parts.get(None, plain)
    return part.renamed(f"{owner.within()}[{code}]")


def _by_name(owner: Value, key: Value) -> Value:
    part = owner.parts.get(None, Value("", "number" if owner.kind == "named" else "unknown"))
    if key.kind == "text":
        return part.renamed(f"{owner.within()}[{key.code}]")
    if owner.kind == "named" and key.parts.get(None, key).kind == "text":
        return Value(f"{owner.within()}[list({key.code})]", "named")
    if owner.kind == "named":
        return _subset(as_array(owner), key)
    position = plus(as_int(expect(key, "an index of a named list", "number")), -1)
    return part.renamed(f"list({owner.within()}.values())[{position.code}]")


def _subset(owner: Value, key: Value) -> Value:
    code, form = subscript(key, f"len({owner.code})")
    if owner.kind == "list":
        shared = {None: owner.parts[None]} if None in owner.parts else {}
        if form == "slice":
            return Value(f"{owner.within()}[{code}]", "list", parts=shared)
        if form == "one":
            return Value(f"[{owner.within()}[{code}]]", "list", parts=shared)
        return Value(f"np.array({owner.code}, dtype=object)[{code}].tolist()", "list", parts=shared)
    if owner.kind != "sequence" or form == "many":
        owner = as_array(owner)
    if form == "one" and owner.kind != "unknown":
        return _element(owner, code, int(code) if code.isdecimal() else None)
    parts = {None: owner.parts[None]} if None in owner.parts else {}
    if owner.kind == "unknown" or (key.kind in ("number", "unknown") and not key.is_known):
        return Value(f"{owner.within()}[{code}]", period=literal(1))  # one element or several
    return Value(f"{owner.within()}[{code}]", owner.kind, whole=owner.whole, parts=parts)
