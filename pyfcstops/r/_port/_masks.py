"""Code that sees the columns of a table: dplyr's arguments, formulas, and data.table's brackets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _closures
from pyfcstops.r._port._syntax import (
    Argument,
    Binary,
    Call,
    Constant,
    Index,
    Name,
    Node,
    Unary,
    bare,
    called,
    deparsed,
    variables_in,
    walk,
)
from pyfcstops.r._port._values import LAMBDA, Untranslatable, Value, call, literal, mapping

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_TAKE_FUNCTIONS = ("apply", "Map", "Reduce", "Filter", "do.call", "across", "ave", "aggregate", "outer")
_SPECIAL = (".N", ".SD", ".I", ".GRP")


def _is_text(node: Node | None) -> bool:
    if isinstance(node, Call) and called(node) == "c":
        return all(_is_text(value) for _, value in node.arguments)
    return isinstance(node, Constant) and isinstance(node.value, str)


def masked(translator: Translator, node: Node) -> Value:
    """A function whose parameters are the names in the code. Those that the script has too default to its."""
    if _closures.needs_statements(node):
        raise Untranslatable("code that sees the columns of a table must be one expression")
    if isinstance(node, Unary) and node.operator in "-!" and _is_text(node.operand):
        return Value(call(translator.runtime("without_columns"), [translator.any_value(node.operand)]), "r")
    passed = {
        argument.value
        for each in walk(node)
        if isinstance(each, Call) and (called(each) or "").endswith(_TAKE_FUNCTIONS)
        for argument in each.arguments[called(each) not in ("Map", "Reduce", "Filter", "do.call") :]
        if isinstance(argument.value, Name) and translator.packages.function(argument.value.name)
    }
    options = (
        value for each in walk(node) if isinstance(each, Call) for name, value in each.arguments if name
    )
    passed |= {
        value for value in options if isinstance(value, Name) and value.name in ("T", "F")
    }  # as na.rm = T
    names = dict.fromkeys(n.name for n in variables_in(node) if n not in passed and n.name != "...")
    if not names and not any(isinstance(each, Call) and called(each) != "c" for each in walk(node)):
        return translator.any_value(node)
    outer = {name: translator.outer_variable(name) for name in names}
    own = {name: Value(translator.names.of(name), "r") for name in names}
    parameters = [own[name].code for name in names if outer[name] is None]
    parameters += [f"{own[name].code}={value.code}" for name, value in outer.items() if value is not None]
    with translator.setting(scope=translator.scope | own, define=None):
        body = translator.any_value(node)
    return Value(f"lambda {', '.join(parameters)}".rstrip() + f": {body.code}", "function", LAMBDA)


def _variables(node: Node) -> Iterator[Node]:
    if isinstance(node, Binary) and node.operator in ("~", "+", "-", "*", ":", "/", "^", "|"):
        yield from (*_variables(node.left), *_variables(node.right))
    elif isinstance(node, Unary) and node.operator in "~+-(":
        yield from _variables(node.operand)
    elif not isinstance(node, Constant):
        yield node


def formula(translator: Translator, node: Binary | Unary) -> Value:
    """Its text, and the code of each variable that is more than a column. The response is one variable."""
    sides = [node.left, *_variables(node.right)] if isinstance(node, Binary) else _variables(node)
    code = {}
    for variable in sides:
        if not isinstance(variable, Name):
            code[deparsed(variable)] = masked(translator, variable)
        elif variable.name != "." and (value := translator.outer_variable(variable.name)):
            code[deparsed(variable)] = value
        elif translator.packages.with_data and variable.name not in (".", "trend", "season"):
            code[deparsed(variable)] = Value(f"lambda: {translator.any_value(variable).code}")
    return Value(
        call(translator.runtime("formula"), [literal(deparsed(node)), *[mapping(code)] * bool(code)]), "r"
    )


def may_be_query(translator: Translator, node: Index, owner: Value) -> bool:
    """Whether the brackets may be data.table's, whose code sees the columns."""
    indices = [index for _, index in node.arguments if index]
    if {name for name, _ in node.arguments} & {"by", "keyby", "with", ".SDcols"}:
        return True
    if any(
        getattr(index, "operator", "") == ":=" or called(index) in (".", ":=", "let") for index in indices
    ):
        return True
    if owner.kind != "table" and not translator.may_be_data_table(node.owner):
        return False
    if any(
        isinstance(index, Unary) and (index.operator == "!" or _is_text(index.operand)) for index in indices
    ):
        return True
    is_row_variable = len(node.arguments) == 1 and isinstance(node.arguments[0].value, Name)
    return any(
        name.name in _SPECIAL or not is_row_variable for index in indices for name in variables_in(index)
    )


def _as_list(node: Node, names_all: bool) -> Node:
    """``.(a, f(b))`` with the names that data.table gives its columns."""
    items = (
        node.arguments if isinstance(node, Call) and called(node) in (".", "list") else [Argument(None, node)]
    )
    arguments = []
    for name, item in items:
        source = item
        if names_all and isinstance(source, Call | Binary):
            source = source.function if isinstance(source, Call) else Name(deparsed(source))
        own = source.name if isinstance(source, Name) else None
        arguments.append(Argument(name or (own and (own[1:] if own in _SPECIAL else own)), item))
    return Call(Name("list", "base"), arguments, start=node.start, end=node.end)


def _is_range(node: Node) -> bool:
    return getattr(bare(node), "operator", "") == ":"


def _as_rows(translator: Translator, node: Node) -> Node:
    """In data.table's `i`, ``!`` leaves rows out by their numbers too, and `order` sorts text by its bytes."""
    if isinstance(node, Unary) and node.operator == "!":
        if _is_range(node.operand) or (isinstance(node.operand, Constant) and not _is_text(node.operand)):
            raise Untranslatable("`!` before row numbers has no translation; write `-`")
    if isinstance(node, Call) and called(node) == "order" and "method" not in dict(node.arguments):
        if any(translator.outer_variable(each.name) is None for each in variables_in(node)):
            if any(name for name, _ in node.arguments):
                return replace(node, arguments=[*node.arguments, Argument("method", Constant("radix"))])
            falls = [isinstance(key, Unary) and key.operator == "-" for _, key in node.arguments]
            keys = [
                Argument(None, next(key.children()) if key and fall else key)
                for (_, key), fall in zip(node.arguments, falls, strict=True)
            ]
            directions = Call(Name("c", "base"), [Argument(None, Constant(fall)) for fall in falls])
            return replace(
                node,
                arguments=[*keys, Argument("decreasing", directions), Argument("method", Constant("radix"))],
            )
    return node


def query(translator: Translator, node: Index, owner: Value) -> Value:
    given = dict(zip(("i", "j", "by"), (index for name, index in node.arguments if not name), strict=False))
    given |= {name: index for name, index in node.arguments if name}
    options: dict[str, Value] = {}
    for name, index in given.items():
        if index is None:
            continue
        if name not in ("i", "j", "by", "keyby", "with", ".SDcols", "drop"):
            raise Untranslatable(f"`{name}` in a data.table's brackets has no equivalent")
        if name == "j" and isinstance(index, Binary) and index.operator == ":=":
            is_word = isinstance(index.left, Name)
            options["assign"] = (
                literal(getattr(index.left, "name", "")) if is_word else translator.any_value(index.left)
            )
            index = index.right
        elif name == "j" and isinstance(index, Call) and called(index) in (":=", "let"):
            options["assign"] = literal([str(column) for column, _ in index.arguments])
            index = replace(index, function=Name("list"))
        elif name == "j" and isinstance(index, Name) and index.name.startswith(".."):
            options["with_"], index = literal(False), replace(index, name=index.name[2:])
        elif name == "j" and _is_range(index.operand if isinstance(index, Unary) else index):
            options["with_"] = literal(False)
        elif name == "i":
            index = _as_rows(translator, index)
        is_text = isinstance(index, Constant) or called(index) == "c"
        is_variable = isinstance(bare(index), Name) and translator.outer_variable(
            getattr(bare(index), "name", "")
        )
        if called(index) in (".", "list") or (name in ("by", "keyby") and not is_text and not is_variable):
            index = _as_list(index, names_all=name != "j")
        sees_columns = name in ("j", "by", "keyby") or (name == "i" and not is_variable)
        word = {"with": "with_", ".SDcols": "SDcols"}.get(name, name)
        options[word] = masked(translator, index) if sees_columns else translator.any_value(index)
    options |= {"single": literal(True)} if len(node.arguments) == 1 else {}
    return Value(call(translator.runtime("query"), [owner], options), "r", visible="assign" not in options)
