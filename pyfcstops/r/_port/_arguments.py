"""R's matching of arguments to parameters, and the tables of what can be called."""

from __future__ import annotations

from collections.abc import Callable, MutableMapping
from typing import TYPE_CHECKING, NamedTuple

from pyfcstops.r._port._syntax import Argument, Node
from pyfcstops.r._port._values import Untranslatable, Value, literal
from pyfcstops.runtime._errors import RError
from pyfcstops.runtime._functions import matched

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator


class Arguments:
    """The arguments of one call. Each must be taken by the translation, or the call is refused."""

    def __init__(
        self, translator: Translator, function: str, formals: list[str], given: list[Argument]
    ) -> None:
        self.translator, self.function = translator, function
        self.owner = Value("")  #: the object, in the call of a method
        try:
            nodes, rest = matched([formal.replace("...", "dots") for formal in formals], given)
        except RError as error:
            raise Untranslatable(f"{error.message} of {function}()") from None
        self.nodes = {name: node for name, node in nodes.items() if node is not None}
        self.dots = [(name, node) for name, node in rest if node is not None]

    def __contains__(self, name: str) -> bool:
        return name in self.nodes

    def node(self, name: str) -> Node:
        if name not in self.nodes:
            raise Untranslatable(f"{self.function}() needs `{name}`")
        return self.nodes.pop(name)

    def take(self, name: str) -> Value:
        return self.translator.value(self.node(name))

    def get(self, name: str, default: object = None) -> Value:
        return self.take(name) if name in self else literal(default)

    def some(self, *names: str) -> dict[str, Value]:
        """Those of these arguments that are given."""
        return {name: self.take(name) for name in names if name in self}

    def positional(self) -> list[Value]:
        """Takes what went to ``...`` without a name."""
        nodes = [node for name, node in self.dots if not name]
        self.dots = [(name, node) for name, node in self.dots if name]
        return [self.translator.value(node) for node in nodes]

    def named(self) -> dict[str, Node]:
        """Takes what went to ``...`` with a name."""
        nodes = {name: node for name, node in self.dots if name}
        self.dots = [(name, node) for name, node in self.dots if not name]
        return nodes

    def named_values(self) -> dict[str, Value]:
        return {name: self.translator.value(node) for name, node in self.named().items()}

    def rematched(self, formals: str) -> Arguments:
        """Takes what went to ``...``, matched to the parameters of the method that it is passed on to."""
        given, self.dots = [Argument(*pair) for pair in self.dots], []
        return Arguments(self.translator, self.function, formals.split(), given)

    def forwarded(self, names: str, leading: int = 1) -> tuple[list[Value], dict[str, Value]]:
        """Takes arguments that have the same names here. The first ones, if given, are passed by position."""
        given, positional = self.some(*names.split()), []
        for name in names.split()[:leading]:
            if name not in given:
                break
            positional.append(given.pop(name))
        return positional, given

    def only(self, name: str, *allowed: object) -> None:
        """Takes an argument that may only have a value which the translation implies."""
        if name in self and self.take(name).known not in allowed:
            raise Untranslatable(f"this value of `{name}` in {self.function}() has no equivalent")

    def ignore(self, *names: str) -> None:
        """Takes arguments that affect no result, and says so."""
        for name in names:
            if self.nodes.pop(name, None):
                self.translator.note(f"`{name}` of {self.function}() is left out; it changes no result.")

    def finish(self) -> None:
        for name in (*self.nodes, *(name for name, _ in self.dots)):
            which = f"the argument `{name}`" if name else "a further argument"
            raise Untranslatable(f"{which} of {self.function}() has no equivalent")


Handler = Callable[[Arguments], Value]


class Rule(NamedTuple):
    formals: list[str]
    handler: Handler

    def apply(
        self, translator: Translator, name: str, given: list[Argument], owner: Value | None = None
    ) -> Value:
        arguments = Arguments(translator, name, self.formals, given)
        arguments.owner = owner or arguments.owner
        value = self.handler(arguments)
        arguments.finish()
        return value


FUNCTIONS: dict[str, Rule] = {}
METHODS: dict[str, Rule] = {}


def translates(
    names: str, formals: str = "", table: MutableMapping[str, Rule] = FUNCTIONS
) -> Callable[[Handler], Handler]:
    """Register the translation of R functions that have these parameters, in R's order."""

    def register(handler: Handler) -> Handler:
        table.update(dict.fromkeys(names.split(), Rule(formals.split(), handler)))
        return handler

    return register
