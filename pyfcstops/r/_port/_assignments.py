"""Statements that change a variable, an element, a column or a parameter."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _members, _tables
from pyfcstops.r._port._arguments import Arguments
from pyfcstops.r._port._indexing import subscript
from pyfcstops.r._port._parameters import entries, settings
from pyfcstops.r._port._syntax import Binary, Call, Constant, Index, Member, Name, Node, Unary, called
from pyfcstops.r._port._values import (
    BIT_OR,
    SCALARS,
    TABLES,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    call,
    common,
    constant,
    expect,
    literal,
    mapping,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_SETTINGS = ("predict_type", "quantiles", "quantile_response", "fallback")


def bind(translator: Translator, name: str, value: Value) -> list[str]:
    """``name = value``. A period that is computed gets a variable of its own, so that it keeps its value."""
    variable, lines, period = translator.names.of(name), [], value.period
    if value.kind in ("printed", "predicted"):
        raise Untranslatable("the result of print() cannot be kept")
    if period and period.code and not period.is_known and period.origin != "free":
        held = translator.names.of(name, "period")
        lines += [f"{held} = {period.code}"] if held != period.code else []
        value = replace(value, period=period.renamed(held))
    if value.kind == "column":
        value = replace(value, origin=None)
    translator.scope[name] = value.renamed(variable)
    return [*lines, f"{variable} = {value.code}"]


def assign(translator: Translator, target: Node, source: Node) -> list[str]:
    if isinstance(target, Name) and not target.package:
        return bind(translator, target.name, translator.value(source))
    if isinstance(target, Call) and called(target) in ("names", "colnames") and len(target.arguments) == 1:
        name, table = _variable(translator, target.arguments[0].value, *TABLES)
        code = f"{table.code}.set_axis(np.ravel({translator.value(source).code}), axis=1)"
        return bind(translator, name, Value(code, table.kind))
    if not isinstance(target, Member | Index):
        raise Untranslatable("this kind of assignment has no translation")
    owner = translator.value(target.owner)
    if isinstance(target, Member):
        return _set_member(translator, target, owner, literal(target.name), source)
    if len(target.arguments) != 1 or target.arguments[0].value is None:
        raise Untranslatable("only one index can be assigned to")
    key = translator.value(target.arguments[0].value)
    if key.kind == "text" and target.double:
        return _set_member(translator, target, owner, key, source)
    name, vector = _variable(translator, target.owner, *VECTORS)
    value = as_array(
        expect(translator.value(source), "an element of a vector", "number", "unknown", *VECTORS)
    )
    index = subscript(key, f"len({vector.code})")[0]
    # R copies on assignment. np.array would not: on pandas 2.2 it shares memory with a Series.
    code = f"np.asarray({vector.code}, dtype=float).copy()"
    copy = Value(code, "array", period=vector.period, start=vector.start)
    return [*bind(translator, name, copy), f"{vector.code}[{index}] = {value.code}"]


def _variable(translator: Translator, node: Node | None, *kinds: str) -> tuple[str, Value]:
    if not isinstance(node, Name):
        raise Untranslatable("only a variable itself can be changed here, and not a part of one")
    return node.name, expect(translator.value(node), "this assignment", *kinds)


def _set_member(
    translator: Translator, target: Member | Index, owner: Value, key: Value, source: Node
) -> list[str]:
    name = key.known
    if owner.kind == "values":
        param_set = replace(owner, code=owner.code.removesuffix(".values"))
        return [
            _members.set_values(
                translator, param_set, {constant(key, "a parameter's name", str): source}
            ).code
        ]
    if (owner.kind, name) == ("parameter set", "values"):
        translator.note("R also unsets the values that this list leaves out; here they are kept.")
        if isinstance(source, Member | Name) and (tuned := translator.value(source)).kind == "tuned values":
            return [f"{owner.within()}.set_values({tuned.code})"]
        return [_members.set_values(translator, owner, entries(translator, source)).code]
    if name in _SETTINGS and owner.kind in ("learner", "unknown"):
        (value,) = settings(translator, translator.model(owner), {name: source}).values()
        return [f"{owner.within()}.{name} = {value.code}"]
    if (
        name == "id"
        and owner.kind in ("task", "learner", "op", "measure", "resampling")
        and owner.origin is None
    ):
        translator.rewired(owner)
        return [f"{owner.within()}.id = {expect(translator.value(source), 'an id', 'text', 'unknown').code}"]
    is_unknown_table = owner.kind == "unknown" and isinstance(target.owner, Name) and name != "id"
    if not is_unknown_table and owner.kind not in (*TABLES, "dict") and owner.known != []:
        raise Untranslatable(f"setting this part of {owner.words} has no translation")
    variable, value = _variable(translator, target.owner, owner.kind)[0], translator.value(source)
    if is_unknown_table or owner.kind in TABLES:  # a new table, since another variable may hold the old one
        column = constant(key, "a column's name", str)
        code = call(f"{owner.code}.drop", [], {"columns": key})
        if value.kind != "none":
            code = call(f"{owner.code}.assign", [], {column: _tables.cells(value, owner)})
        return bind(translator, variable, _tables.with_column(owner.renamed(code), column, value))
    if value.kind == "none":
        raise Untranslatable("removing an element of a list has no translation")
    before = owner.within(BIT_OR) if owner.parts else f"dict({owner.code})"
    parts = {part: item for part, item in owner.parts.items() if part is not None} | {name: value}
    parts = parts | common(parts.values()) if key.is_known and (owner.parts or owner.known == []) else {}
    return bind(
        translator, variable, Value(f"{before} | {{{key.code}: {value.code}}}", "dict", BIT_OR, parts=parts)
    )


def by_reference(translator: Translator, node: Node) -> list[str] | None:
    """data.table's statements that change a table in place; None if the node is not one."""
    if isinstance(node, Call) and called(node) in ("setDT", "setnames", "setorder"):
        arguments = Arguments(translator, str(called(node)), ["x", "...", "old", "new"], node.arguments)
        name, table = _variable(translator, arguments.node("x"), *TABLES, "rds", "unknown")
        table = Value(table.code, "table") if table.kind == "unknown" else table
        if arguments.function != "setDT":
            write = _sorted if arguments.function == "setorder" else _renamed
            code = write(arguments, expect(table, f"{arguments.function}()", *TABLES))
            translator.scope[name] = replace(table, parts={})
        elif table.kind != "rds":
            translator.scope[name] = replace(table, kind="table")
        arguments.finish()
        return [] if arguments.function == "setDT" else [code]
    change = node.arguments[1].value if isinstance(node, Index) and len(node.arguments) == 2 else None
    if not (isinstance(node, Index) and isinstance(change, Binary) and change.operator == ":="):
        return None
    name, table = _variable(translator, node.owner, "table", "unknown")
    table = Value(table.code, "table", parts=table.parts)
    if node.arguments[0].value is not None or not isinstance(change.left, Name | Constant):
        raise Untranslatable("`:=` is translated for one named column and all rows")
    column = str(change.left.name if isinstance(change.left, Name) else change.left.value)
    with translator.setting(table=table):
        value = translator.value(change.right)
    translator.scope[name] = _tables.with_column(table, column, value)
    place = f"{table.code}[{literal(column).code}]"
    return [f"del {place}" if value.kind == "none" else f"{place} = {_tables.cells(value, table).code}"]


def _sorted(arguments: Arguments, table: Value) -> str:
    names, rising = [], []
    for _, node in arguments.dots:
        rising.append(not (isinstance(node, Unary) and node.operator == "-"))
        key = node if rising[-1] else next(node.children())
        if not isinstance(key, Name):
            raise Untranslatable("setorder() takes the names of columns")
        names.append(key.name)
    arguments.dots = []
    options = {} if all(rising) else {"ascending": literal(rising)}
    options |= {"kind": literal("stable"), "na_position": literal("first")}
    by = literal(names) if names else Value(f"list({table.code})")
    return call(f"{table.code} = {table.code}.sort_values", [by], options)


def _renamed(arguments: Arguments, table: Value) -> str:
    function = getattr(arguments.dots[0][1], "name", None) if len(arguments.dots) == 1 else None
    if function in ("tolower", "toupper"):
        arguments.dots = []
        return f"{table.code}.columns = {table.code}.columns.str.{function[2:]}()"
    names = [*arguments.positional(), *arguments.some("old", "new").values()]
    if not 0 < len(names) < 3 or any(value.parts.get(None, value).kind != "text" for value in names):
        raise Untranslatable("setnames() is translated for names that are given as text")
    lists = [f"[{value.code}]" if value.kind in SCALARS else value.code for value in names]
    if len(names) == 1:
        return f"{table.code}.columns = {lists[0]}"
    pairs = (
        mapping({names[0].known: names[1]}).code
        if isinstance(names[0].known, str)
        else f"dict(zip({', '.join(lists)}))"
    )
    return f"{table.code}.columns = {table.code}.rename(columns={pairs}).columns"
