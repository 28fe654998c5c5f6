"""The functions of R that look at the code of their arguments, or decide whether to run it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyfcstops.r._port._arguments import Arguments
from pyfcstops.r._port._syntax import Argument, Call, Constant, If, Name, Node, called, is_assignment, walk
from pyfcstops.r._port._values import COMPARISON, Untranslatable, Value, call, literal, mapping
from pyfcstops.runtime._errors import RError
from pyfcstops.runtime._functions import BY_R_NAME, OPERATORS, matched

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

#: They give the value of their first argument.
WRAPPERS = (
    "withAutoprint",
    "suppressMessages",
    "suppressWarnings",
    "suppressPackageStartupMessages",
    "force",
)
_WORD = re.compile(r"[^\W\d][\w.]*")
ATTACHING = ("library", "require", "p_load")


def word_of(node: Node | None) -> str:
    """A name that may be written with or without quotes."""
    return node.name if isinstance(node, Name) else str(node.value) if isinstance(node, Constant) else ""


def rewritten(translator: Translator, node: Node) -> Node:
    """`switch` as ``if``, `try` as `tryCatch`, and what stands inside a wrapper."""
    if not isinstance(node, Call) or not node.arguments or called(node) in translator.definitions:
        return node
    name, first = called(node), node.arguments[0].value
    place: dict[str, Any] = {"start": node.start, "end": node.end}
    if name in WRAPPERS and first and len(node.arguments) == 1:
        return rewritten(translator, first)
    if name == "try" and first:
        handler = Argument("error", Name("try_error", "base", **place))
        return Call(Name("tryCatch"), [Argument(None, first), handler], **place)
    if name != "switch" or not first:
        return node
    if any(
        isinstance(each, Call) and (called(each) or "").startswith(("sample", "runif"))
        for each in walk(first)
    ):
        raise Untranslatable("keep the random value that switch() chooses by in a variable")
    cases, chain = node.arguments[1:], None
    has_names = any(label for label, _ in cases)
    for number, (label, value) in reversed(list(enumerate(cases, 1))):
        if value is None:
            value = chain.then if isinstance(chain, If) else chain or Constant(None, "NULL")
        keys = [first, Constant(label or ""), Constant(number), Constant(has_names and not label)]
        test = Call(
            Name("is_case", "base"),
            [Argument(None, key) for key in keys[: 3 + (has_names and not label)]],
            **place,
        )
        if has_names and not label and number < len(cases):
            raise Untranslatable("the default of switch() must come last")
        chain = If(test, value, chain, **place)
    return chain or node


def attach(translator: Translator, node: Call) -> None:
    """A package that is named by a variable may be any that the script has as a text."""
    if "character.only" in dict(node.arguments) or "char" in dict(node.arguments):
        texts = [each for each in walk(translator.script.body) if isinstance(each, Constant)]
        packages = [str(each.value) for each in sorted(texts, key=lambda each: each.start)]
    else:
        packages = [word_of(value) for name, value in node.arguments if name in (None, "package")]
    for package in packages:
        translator.packages.attach(package)


def _attached(translator: Translator, node: Call) -> Value:
    if called(node) in ATTACHING:
        attach(translator, node)
    return replace(literal(True), visible=False)


def _parameter(translator: Translator, node: Call) -> tuple[str, Node | None]:
    name = word_of(node.arguments[0].value) if node.arguments else ""
    defaults = dict(translator.function.parameters) if translator.function else {}
    if name not in defaults:
        raise Untranslatable(f"{called(node)}() needs a parameter of its function")
    return translator.scope[name].code, defaults[name]


def _missing(translator: Translator, node: Call) -> Value:
    word, default = _parameter(translator, node)
    if default is not None:
        raise Untranslatable("missing() is translated for a parameter without a default")
    return Value(f"{word} is {translator.runtime('MISSING')}", "flag", COMPARISON)


def _match_arg(translator: Translator, node: Call) -> Value:
    given = (
        node.arguments
        if len(node.arguments) > 1
        else [*node.arguments, Argument(None, _parameter(translator, node)[1])]
    )
    arguments = Arguments(translator, "match.arg", ["arg", "choices"], given)
    values = [translator.any_value(arguments.node(name)) for name in ("arg", "choices")]
    arguments.finish()
    return Value(call(translator.runtime("match_arg"), values), "r")


def handlers(translator: Translator, node: Call) -> tuple[Node, dict[str, Node]]:
    """The code that `tryCatch` runs, and its `error` and `finally`."""
    arguments = Arguments(translator, "tryCatch", ["expr", "...", "error", "finally"], node.arguments)
    if "warning" in dict(arguments.dots):
        raise Untranslatable(
            "R warns in other cases than the runtime, so a handler of warnings has no equivalent"
        )
    body, given = arguments.node("expr"), arguments.nodes
    arguments.nodes = {}
    arguments.finish()
    return body, given


def _try_catch(translator: Translator, node: Call) -> Value:
    body, given = handlers(translator, node)
    if given.keys() != {"error"}:
        raise Untranslatable("inside an expression, tryCatch() is translated with `error` alone")
    code = f"{translator.deferred(body)}, error={translator.any_value(given['error']).code}"
    return Value(f"{translator.runtime('tryCatch')}({code})", "r")


def _in_scope(translator: Translator, node: Call) -> Value:
    if len(node.arguments) != 1 or not isinstance(name := node.arguments[0].value, Constant):
        raise Untranslatable("exists() is translated for a name that is written out")
    if translator.packages.function(word_of(name)) or not (
        found := translator.outer_variable(word_of(name), True)
    ):
        raise Untranslatable("exists() is translated for the script's own variables")
    return Value(f"{found.code} is not {translator.runtime('MISSING')}", "flag", COMPARISON)


def _as_formula(translator: Translator, node: Call) -> Value:
    """A text may name columns, and the variables that the script's texts mention."""
    if len(node.arguments) != 1 or node.arguments[0].value is None:
        raise Untranslatable(f"{called(node)}() is translated for one argument")
    words = {
        w
        for each in walk(translator.script.body)
        if isinstance(each, Constant)
        for w in _WORD.findall(str(each.value))
    }
    known = {word: translator.scope[word] for word in sorted(words & translator.scope.keys())}
    values = [translator.any_value(node.arguments[0].value), *[mapping(known)] * bool(known)]
    return Value(call(translator.runtime("formula"), values), "r")


def _do_call(translator: Translator, node: Call) -> Value | None:
    """A function that is named by a text is looked up as if it stood there."""
    if (
        node.arguments
        and isinstance(what := node.arguments[0].value, Constant)
        and isinstance(what.value, str)
    ):
        function = Name(what.value, start=what.start, end=what.end)
        return translator.any_value(replace(node, arguments=[Argument(None, function), *node.arguments[1:]]))
    return None


def _ifelse(translator: Translator, node: Call) -> None:
    for each in (each for _, branch in node.arguments[1:] if branch for each in walk(branch)):
        if is_assignment(each) or called(each) in ("print", "cat", "message", "stop"):
            raise Untranslatable("ifelse() would run both of these branches; use `if`")


def _update(translator: Translator, node: Call) -> Value:
    """The call that made the model, with other arguments."""
    sources = translator.variables.sources.get(word_of(node.arguments[0].value) if node.arguments else "", [])
    changes = node.arguments[1:]
    if len(sources) != 1 or not isinstance(made := sources[0], Call) or not all(name for name, _ in changes):
        raise Untranslatable("update() is translated for named arguments, and a model that one call makes")
    if (
        not (function := translator.packages.function(called(made) or ""))
        or "dots" in list(function.formals)[:1]
    ):
        raise Untranslatable(f"update() of what {called(made)}() makes has no equivalent")
    try:
        merged: dict[Any, Node | None] = {}
        for given in (made.arguments, changes):
            formals, rest = matched(list(function.formals), given)
            merged |= formals | dict(rest)
    except RError as error:
        raise Untranslatable(error.message) from None
    return translator.any_value(
        replace(node, function=made.function, arguments=[*map(Argument._make, merged.items())])
    )


def refuse_method(translator: Translator, name: str) -> None:
    """The runtime's generics would not find a method of the script's."""
    classes = {each.value for each in walk(translator.script.body) if isinstance(each, Constant)}
    for cut in (found.start() for found in re.finditer(r"\.", name)):
        if name[:cut] in (*BY_R_NAME, *OPERATORS, "Ops", "Math", "$", "[<-") and name[cut + 1 :] in classes:
            raise Untranslatable(f"{name}() is an S3 method, which has no equivalent")


SPECIAL: dict[str, Callable[[Translator, Call], Value | None]] = {
    **dict.fromkeys((*ATTACHING, "requireNamespace", "require_namespaces"), _attached),
    **dict.fromkeys(("as.formula", "formula"), _as_formula),
    "ifelse": _ifelse,
    "update": _update,
    "missing": _missing,
    "match.arg": _match_arg,
    "tryCatch": _try_catch,
    "exists": _in_scope,
    "do.call": _do_call,
}
