"""The translation of one expression, given what is known of the variables."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyfcstops.errors import PyfcstopsError
from pyfcstops.r._port import (
    _base,
    _closures,
    _indexing,
    _members,
    _mlr3,
    _operators,
    _series,
    _tables,
    _tuning,  # noqa: F401  (it registers its functions)
)
from pyfcstops.r._port._arguments import FUNCTIONS
from pyfcstops.r._port._names import Names
from pyfcstops.r._port._parse import Script
from pyfcstops.r._port._syntax import (
    ASSIGNMENTS,
    Binary,
    Block,
    Call,
    Constant,
    Function,
    If,
    Index,
    Member,
    Name,
    Node,
    Unary,
    assigned_names,
    walk,
)
from pyfcstops.r._port._values import CHOICE, OR, UNKNOWN, Untranslatable, Value, either, expect, literal

_MOST_FOLLOWED = 100  #: operators in a graph whose wiring and parameter names are checked
_CONSTANTS = {
    "T": literal(True),
    "F": literal(False),
    "pi": Value("math.pi", "number", known=3.141592653589793),
}


class Translator:
    """Turns nodes into values. Nothing of the script is run: only its constants are followed."""

    def __init__(self, script: Script, names: Names) -> None:
        self.script, self.names = script, names
        self.scope: dict[str, Value] = {}
        self.assignments = Counter(assigned_names(script.body))
        self.definitions = {
            node.left.name: node.right
            for node in walk(script.body)
            if isinstance(node, Binary) and node.operator in ASSIGNMENTS
            if isinstance(node.left, Name) and isinstance(node.right, Function)
        }
        self.table: Value | None = None  #: the data.table whose columns are variables here
        self.notes: list[str] = []
        #: Writes a function of several statements before the current one, where that is possible.
        self.define: Callable[[Function, list[Value]], Value] | None = None
        self._rewired: dict[int, Any] = {}
        self._links: dict[Node, Value] = {}

    def note(self, text: str) -> None:
        self.notes.append(text)

    @contextmanager
    def setting(self, **state: Any) -> Iterator[None]:
        before = {name: getattr(self, name) for name in state}
        vars(self).update(state)
        try:
            yield
        finally:
            vars(self).update(before)

    def value(self, node: Node) -> Value:
        """Chains are walked from their start, so that their length takes no stack."""
        if node in self._links:
            return self._links[node]
        chain = [node]
        while (head := chain[-1].head) is not None and head not in self._links:
            chain.append(head)
        try:
            for link in reversed(chain):
                self._links[link] = self._translate(link)
                if len(self._links[link].code) > 20_000 + 30 * (link.end - link.start):
                    raise Untranslatable("the Python would be too long; keep steps in variables")
            return self._links[node]
        except Untranslatable as error:
            error.node = error.node or link
            raise
        finally:
            for link in chain:
                self._links.pop(link, None)

    def _translate(self, node: Node) -> Value:
        match node:
            case Constant():
                return literal(node.value)
            case Name():
                return self._variable(node)
            case Unary(operator="("):
                return replace(self.value(node.operand), visible=True)
            case Unary():
                return _operators.unary(node.operator, self.value(node.operand))
            case Binary(operator="%>>%"):
                return _mlr3.chain(self, node)
            case Binary() if node.head:
                return _operators.binary(self, node.operator, self.value(node.left), self.value(node.right))
            case Binary():
                raise Untranslatable(f"`{node.operator}` has no translation here")
            case Member():
                return _members.field(self, self.value(node.owner), node.name)
            case Index():
                owner = self.value(node.owner)
                return (
                    _tables.index(self, owner, node)
                    if _tables.indexes(owner, node)
                    else _indexing.index(self, node)
                )
            case Call():
                return self._call(node)
            case Function():
                return _closures.anonymous(self, node)
            case Block(statements=[only]):
                return self.value(only)
            case If():
                then = self.value(node.then)
                otherwise = self.value(node.otherwise) if node.otherwise else literal(None)
                code = (
                    f"{then.within(OR)} if {self.condition(node.condition)} else {otherwise.within(CHOICE)}"
                )
                return replace(either(then, otherwise), code=code, binding=CHOICE)
        raise Untranslatable("several statements or a loop cannot be used as a value")

    def condition(self, node: Node) -> str:
        return expect(self.value(node), "a condition", "flag", "number", "unknown").within(OR)

    def _variable(self, node: Name) -> Value:
        name = node.name
        if node.package and node.package not in _base.PACKAGES:
            raise Untranslatable(f"the package {node.package} has no equivalent")
        if self.table and name not in _CONSTANTS:
            with self.setting(table=None):
                outer = self._variable(node) if name in self.scope else None
            return _tables.variable(self.table, name, outer)
        if name in self.scope and not node.package:
            return self.scope[name]
        if built_in := _CONSTANTS.get(name) or _series.data_set(self, name) or _mlr3.registry(name):
            return built_in
        if node.package or name in ("...", ".", "_"):
            raise Untranslatable(f"`{name}` has no equivalent")
        period = Value(self.names.of(name, "period"), "number", origin="free")
        return Value(self.names.of(name), period=period, origin="free")

    def own_function(self, node: Node) -> Value | None:
        """The function that the script defines under this name."""
        if not isinstance(node, Name) or node.package:
            return None
        if node.name in self.scope and self.scope[node.name].kind == "function":
            return self.scope[node.name]
        is_single = node.name in self.definitions and self.assignments[node.name] == 1
        if node.name in self.definitions and not is_single:
            raise Untranslatable(f"it is not clear which definition of {node.name}() holds here")
        return (
            Value(self.names.of(node.name), "function", origin=self.definitions[node.name])
            if is_single
            else None
        )

    def _call(self, node: Call) -> Value:
        function = node.function
        if isinstance(function, Member) and function.name == "new" and isinstance(function.owner, Name):
            return _mlr3.new(self, function.owner.name, node.arguments)
        if isinstance(function, Member):
            return _members.method(self, self.value(function.owner), function.name, node.arguments)
        if own := self.own_function(function):
            return _closures.call_own(self, own, node.arguments)
        if not isinstance(function, Name):
            raise Untranslatable("only a function with a name can be called")
        if function.name not in FUNCTIONS or (function.package and function.package not in _base.PACKAGES):
            package = f"{function.package}::" if function.package else ""
            raise Untranslatable(f"{package}{function.name}() has no equivalent")
        return FUNCTIONS[function.name].apply(self, function.name, node.arguments)

    def model(self, value: Value) -> Any:
        """The object that mirrors an operator, graph or learner of the script; None if there is none."""
        return (
            value.known if hasattr(value.known, "_slots") and id(value.known) not in self._rewired else None
        )

    def rewired(self, value: Value) -> None:
        """The script changes this object's ids or edges, so its mirror no longer holds."""
        self._rewired[id(value.known)] = value.known

    def build(self, make: Callable[..., Any], *values: Value, **named: Value) -> Any:
        """What one of the library's constructors makes of constants, so that its refusal is told by line."""
        if not all(map(self._is_settled, (*values, *named.values()))):
            return UNKNOWN
        with self.checking():
            made = make(
                *(value.known for value in values), **{name: value.known for name, value in named.items()}
            )
        is_large = len(getattr(made, "pipeops", ())) > _MOST_FOLLOWED or len(getattr(made, "id", "")) > 1000
        return UNKNOWN if is_large or len(getattr(made, "_slots", dict)()) > 20 * _MOST_FOLLOWED else made

    def _is_settled(self, value: Value) -> bool:
        inside = value.known.values() if isinstance(value.known, Mapping) else value.known
        objects = inside if value.kind in ("list", "dict") and value.is_known else [value.known]
        return value.is_known and not any(id(each) in self._rewired for each in objects)

    @staticmethod
    @contextmanager
    def checking() -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (PyfcstopsError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise Untranslatable(str(error).rstrip(".")) from None
