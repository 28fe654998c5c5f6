"""Calls of the runtime's functions and of the script's own."""

from __future__ import annotations

import keyword
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._port import _masks
from pyfcstops.r._port._closures import anonymous, is_invisible
from pyfcstops.r._port._syntax import (
    Argument,
    Binary,
    Call,
    Constant,
    Function,
    Name,
    Node,
    assigned_names,
    called,
    deparsed,
    variables_in,
    walk,
)
from pyfcstops.r._port._values import OBJECTS, Untranslatable, Value, call, listed, literal, mapping, quoted
from pyfcstops.runtime import _functions as runtime
from pyfcstops.runtime._errors import RError

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

#: ggplot2's layers and settings.
_LAYER = re.compile(
    r"(geom|scale|theme|coord|stat|facet|element|guide|position|annotation)_.*|annotate|margin|unit|arrow"
)
#: These give the same value whenever they get the same constants.
_PURE = ("c", "seq", "seq_len", "rep", "paste", "paste0", "rev", "character", "numeric", "log", "sqrt", "exp")
_PIPED = ("dplyr", "tidyr")


def is_keyword(name: str) -> bool:
    return (
        name.isascii()
        and name.isidentifier()
        and not keyword.iskeyword(name)
        and name not in ("deparsed", "__debug__")
    )


def written(translator: Translator, given: Sequence[tuple[str | None, Value]], in_order: bool) -> list[str]:
    """The arguments of a call. Python wants the named ones last, so they move there, or stay as `Named`."""
    names = [name for name, _ in given if name]
    last = max((i for i, (name, _) in enumerate(given) if not name), default=0) if in_order else 0
    last = len(given) if len(set(names)) < len(names) or "deparsed" in names else last
    early = [
        f"{translator.runtime('Named')}({quoted(name)}, {value.code})" if name else value.code
        for i, (name, value) in enumerate(given)
        if not name or i < last
    ]
    late = {name: value for name, value in given[last:] if name}
    if all(map(is_keyword, late)):
        return early + [f"{name}={value.code}" for name, value in late.items()]
    return [*early, f"**{mapping(late).code}"]


def argument(translator: Translator, node: Node | None) -> Value:
    if node is None:
        return Value(translator.runtime("MISSING"), "r")
    if isinstance(node, Name) and node.name == "..." and "..." in translator.scope:
        return Value("*dots", "r")
    return translator.any_value(node)


def of_the_script(translator: Translator, function: Value, given: list[Argument]) -> Value:
    """A function that only the run knows. It matches its arguments itself."""
    definition = function.origin if isinstance(function.origin, Function) else None
    formals = [str(name) for name, _ in definition.parameters] if definition else ["..."]
    changed = assigned_names(walk(definition), ("<<-",)) if definition else translator.variables.shared
    for each in (name for _, node in given if node for name in variables_in(node) if name.name in changed):
        raise Untranslatable(
            f"R reads `{each.name}` only after the function may have changed it; pass a copy"
        )
    values = [
        (
            runtime.spelling(name) if name and (name in formals or not definition) else name,
            argument(translator, node),
        )
        for name, node in given
    ]
    code = (
        f"{translator.vector(function).within()}({', '.join(written(translator, values, '...' in formals))})"
    )
    return Value(code, "r", visible=not (definition and is_invisible(translator, definition.body)))


def is_layer(name: str | None) -> bool:
    return bool(name and _LAYER.fullmatch(name))


def not_drawn(translator: Translator, what: str) -> Value:
    translator.note(f"{what} is not drawn.")
    return Value(call(translator.runtime("not_drawn"), [literal(what)]), "r")


def _places(function: runtime.Function, given: list[Argument]) -> dict[int, str]:
    """The parameter of each argument."""
    try:
        formals, rest = runtime.matched(
            list(function.formals), [(name, i) for i, (name, _) in enumerate(given)]
        )
    except RError as error:
        raise Untranslatable(f"{error.message} of {function.name}()") from None
    for name, i in rest if "dots" not in function.formals else ():
        if getattr(given[i].value, "name", "") != "...":
            which = f"the argument `{name}`" if name else "a further argument"
            raise Untranslatable(f"{which} of {function.name}() has no equivalent")
    return {i: formal for formal, i in formals.items()} | {i: "dots" for _, i in rest}


def _passed(
    translator: Translator, function: runtime.Function, formal: str, name: str | None, node: Node | None
) -> Value:
    if function.name == "case_when" and isinstance(node, Binary) and node.operator == "~":
        node = Call(Name("list", "base"), [Argument(None, node.left), Argument(None, node.right)])
    if formal in function.masked and node is not None:
        if function.name == "replicate":  # which has no columns
            return anonymous(translator, Function([], node, start=node.start, end=node.end))
        return _masks.masked(translator, node)
    if isinstance(node, Constant) and name and formal != "dots" and node.word.endswith("L"):
        return literal(node.value)
    return argument(translator, node)


def of_the_runtime(translator: Translator, function: runtime.Function, node: Call, **more: Value) -> Value:
    given, word = node.arguments, translator.runtime(runtime.python_name(function.name, function.package))
    places, values = _places(function, given), []
    for i, (name, each) in enumerate(given):
        is_data = places[i] == "dots" and function.keeps_names
        spelled = (
            name if not name or is_data else runtime.spelling(name if places[i] == "dots" else places[i])
        )
        values.append((spelled, _passed(translator, function, places[i], name, each)))
    if values and values[0][1].kind == "free" and function.package in ("forecast", "stats"):
        values[0] = values[0][0], translator.supplied(values[0][1])
    codes = written(translator, [*values, *more.items()], function.keeps_names)
    codes += _labels(function, given, places)
    if node.is_piped and function.package in _PIPED and values[0][1].kind == "r" and not given[0].name:
        return Value(f"{values[0][1].within()}.pipe({', '.join([word, *codes[1:]])})", "r")
    is_not_drawn = any(name == "plot" and each.known is False for name, each in values)  # as acf then prints
    value = Value(f"{word}({', '.join(codes)})", "r", visible=function.visible or is_not_drawn)
    if function.name in ("list", "c") and (plain := _collection(translator, function.name, values)):
        return replace(value, plain=plain, known=plain.known, parts=plain.parts)
    if function.name in _PURE and function.package == "base":
        return translator.folded(
            value, node, function, *(each for _, each in values), names=[n for n, _ in values]
        )
    return value


def _labels(function: runtime.Function, given: list[Argument], places: dict[int, str]) -> list[str]:
    """The R code of the arguments, where the function takes names from it."""
    if not function.takes_code or any(getattr(node, "name", "") == "..." for _, node in given):
        return []
    if "dots" not in function.formals:
        labels = mapping({places[i]: literal(deparsed(node)) for i, (_, node) in enumerate(given)})
        return [f"deparsed={labels.code}"]
    chosen = [
        each for i, each in enumerate(given) if places[i] == "dots" or isinstance(function, runtime.Generic)
    ]
    if function.name in ("AIC", "BIC") and len(chosen) == 1:
        return []
    is_needed = bool(function.masked) if function.cosmetic else any(not name for name, _ in chosen)
    codes = [
        re.sub(r"^(.{59}.*?, ).*", r"\1", deparsed(node)) for _, node in chosen
    ]  # R keeps the first line
    return [f"deparsed={literal(codes).code}"] * is_needed


def _collection(
    translator: Translator, function: str, values: list[tuple[str | None, Value]]
) -> Value | None:
    """A list, or ``c`` of the library's objects, as the library takes it."""
    if any(value.code == "*dots" for _, value in values) or len({bool(name) for name, _ in values}) > 1:
        return None
    items = [translator.for_the_library(value) for _, value in values]
    if function == "list":
        names = [name for name, _ in values if name]
        return mapping(dict(zip(names, items, strict=True))) if names else listed(items)
    if not items or values[0][0] or not {item.kind for item in items} <= {*OBJECTS, "list"}:
        return None
    if all(item.kind != "list" for item in items):
        return listed(items)
    return Value(
        f"[{', '.join(f'*{item.within()}' if item.kind == 'list' else item.code for item in items)}]", "list"
    )


def only_draws(translator: Translator, node: Node) -> bool:
    """Whether leaving this out changes no number."""
    head = node
    while (isinstance(head, Binary) and head.operator == "+") or (
        called(head) == "print" and head.children()
    ):
        head = head.left if isinstance(head, Binary) else head.arguments[0].value or Name("")  # type: ignore[attr-defined]
    name = called(head) or ""
    if name in translator.scope or name in translator.definitions:
        return False
    known = next(iter(runtime.BY_R_NAME.get(name, {}).values()), None)
    draws = known.cosmetic if known else bool(re.search(r"^gg|plot|chart|graph$|^dy[A-Z]", name, re.I))
    inner = {called(each) or "" for each in walk(node)}
    has_effect = any(
        re.fullmatch(r"r[a-z]+|sample.*|set\.seed|simulate|arima\.sim", each) and each not in _NOT_RANDOM
        for each in inner
    )
    assigns = any(isinstance(each, Binary) and each.operator in ("<-", "<<-", ":=") for each in walk(node))
    return draws and not has_effect and not assigns and not inner & translator.definitions.keys()


_NOT_RANDOM = (
    "rep",
    "rev",
    "range",
    "round",
    "resid",
    "residuals",
    "rgb",
    "rainbow",
    "rbind",
    "rwf",
    "rownames",
    "reorder",
)
