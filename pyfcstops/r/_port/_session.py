"""The statements that set up or tidy an R session."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyfcstops.r._port import _assignments, _lookup, _special
from pyfcstops.r._port._syntax import Argument, Call, Member, Node, called, deparsed, walk
from pyfcstops.r._port._values import Untranslatable, Value, call, literal

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_WITHOUT_EFFECT = (
    *("install.packages", "install_github", "update.packages", "gc", "help", "sessionInfo", "citation"),
    *("warnings", "vignette", "ls", "search", "Sys.sleep", "flush.console", "args", "methods"),
)
_NAMING = (
    "as.character",
    "match.call",
    "substitute",
    "deparse",
    "installed.packages",
    "rownames",
    "requireNamespace",
)


def _load(translator: Translator, name: str, package: str | None = None) -> list[str]:
    if not translator.packages.has_data_set(name, package):
        if not (package or translator.packages.with_data):
            raise Untranslatable(f"the data set {name} has no equivalent")
        found = _lookup.searched(translator, name, packages=[package] if package else None)
        return _assignments.bind(translator, name, found)
    if name not in translator.assignments:
        return []  # it is imported where it is used
    return _assignments.bind(translator, name, Value(call(translator.runtime("data"), [literal(name)]), "r"))


def _remove(translator: Translator, node: Call) -> list[str]:
    """A data set that a variable hid is seen again."""
    listing = dict(node.arguments).get("list")
    if listing is not None and called(listing) != "ls":
        raise Untranslatable("rm() is translated for names that are written out, and for `list = ls()`")
    names = [_special.word_of(value) for name, value in node.arguments if not name]
    codes = []
    for name in [name for name in (list(translator.scope) if listing else names) if name in translator.scope]:
        if translator.packages.has_data_set(name):
            codes += _load(translator, name)
        elif translator.function is None:
            codes.append(f"globals().pop({literal(translator.scope.pop(name).code).code}, None)")
    return codes


def only_attaches(function: Node | None) -> bool:
    """Whether this is one of the functions that people write to install a package if need be, and attach it."""
    nodes = list(walk(function)) if function else []
    calls = [node for node in nodes if isinstance(node, Call)]
    computes = any(getattr(node, "operator", "") not in ("", "!", "(", "<-", "=", "%in%") for node in nodes)
    is_harmless = {called(node) for node in calls} <= {*_special.ATTACHING, *_WITHOUT_EFFECT, *_NAMING}
    return any("character.only" in dict(node.arguments) for node in calls) and is_harmless and not computes


def command(translator: Translator, node: Call) -> list[str] | None:
    """Its statements, which may be none; None for any other call."""
    name = called(node)
    if only_attaches(translator.definitions.get(name or "")):
        for each in (each for _, value in node.arguments if value for each in walk(value)):
            translator.packages.attach(_special.word_of(each))
        _special.attach(translator, Call(node, [Argument("character.only", None)]))
        return []
    if name in translator.definitions:
        return None
    if name in _special.ATTACHING:
        _special.attach(translator, node)
        return []
    if name == "data":
        package = _special.word_of(dict(node.arguments).get("package")) or None
        words = [_special.word_of(value) for label, value in node.arguments if label in (None, "list")]
        return [code for word in words for code in _load(translator, word, package)]
    translator.packages.has_tables |= name == "attach"
    if name in ("rm", "remove"):
        return _remove(translator, node)
    is_setting = isinstance(node.function, Member) and (
        called(node.function.owner) == "get_logger" or "opts_" in deparsed(node.function.owner)
    )
    return [] if name in _WITHOUT_EFFECT or is_setting else None
