"""The translation of one expression, given what is known of the variables."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyfcstops import runtime
from pyfcstops.errors import PyfcstopsError
from pyfcstops.r._port import (
    _closures,
    _indexing,
    _lookup,
    _masks,
    _mlr3,
    _operators,
    _special,
    _tuning,  # noqa: F401  (it registers its functions)
)
from pyfcstops.r._port._names import RUNTIME, Names
from pyfcstops.r._port._packages import Packages
from pyfcstops.r._port._parse import Script
from pyfcstops.r._port._syntax import (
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
    is_assignment,
    variables_in,
)
from pyfcstops.r._port._values import (
    CHOICE,
    MOST_KNOWN,
    OR,
    SCALARS,
    UNKNOWN,
    Untranslatable,
    Value,
    call,
    either,
    literal,
)
from pyfcstops.r._port._variables import Variables

_MOST_FOLLOWED = 100  #: operators in a graph whose wiring and parameter names are checked


class Translator:
    """Turns nodes into values. Nothing of the script is run: only its constants are followed."""

    def __init__(self, script: Script, variables: Variables, names: Names) -> None:
        self.script, self.variables, self.names, self.packages = script, variables, names, Packages()
        self.assignments, self.definitions = variables.assignments, variables.definitions
        self.uses_mlr3, self.may_be_data_table = variables.uses_mlr3, variables.may_be_data_table
        self.scope: dict[str, Value] = {}
        self.function: Function | None = None  #: the one whose body this is
        self.enclosing: dict[str, str] = {}  #: the Python names of the variables of the functions around here
        self.notes: list[str] = []
        self.from_runtime: set[str] = set()
        self.data_sets: dict[str, str] = {}
        #: Writes a function of several statements before the current one, where that is possible.
        self.define: Callable[[Function], Value] | None = None
        self._bound = {names.of(name) for name in (*variables.assignments, *variables.parameters)}
        self._rewired: dict[int, Any] = {}
        self._links: dict[Node, Value] = {}

    def note(self, text: str) -> None:
        self.notes.append(text)

    @contextmanager
    def setting(self, **state: Any) -> Iterator[None]:
        before = {name: getattr(self, name) for name in state} | {"_links": self._links}
        vars(self).update(state, _links={})
        try:
            yield
        finally:
            vars(self).update(before)

    def runtime(self, word: str) -> str:
        """How the code names something of the runtime: by its module, if a variable has that name."""
        if word in self._bound or any(value.code == word for value in self.scope.values()):
            return f"{RUNTIME}.{word}"
        self.from_runtime.add(word)
        return word

    def any_value(self, node: Node) -> Value:
        """As Python holds it, and the runtime takes it. Chains are walked from their start, to take no stack."""
        chain = [node]
        while chain[-1] not in self._links and (head := chain[-1].head) is not None:
            chain.append(head)
        for link in reversed(chain):
            try:
                if link not in self._links:
                    self._links[link] = self._translate(link)
            except Untranslatable as error:
                error.node = error.node or link
                raise
        return self._links[node]

    def value(self, node: Node) -> Value:
        """As the library takes it."""
        return self.for_the_library(self.any_value(node))

    def for_the_library(self, value: Value) -> Value:
        if value.kind == "free":
            return replace(value, kind="unknown")
        if value.plain or value.kind not in ("r", "mixed"):
            return value.plain or value
        kind = "sequence" if isinstance(value.known, list | range) else "unknown"
        return Value(call(self.runtime("plain"), [value]), kind, known=value.known)

    def vector(self, value: Value) -> Value:
        """As a value of the runtime, for Python's operators to work on."""
        if value.kind == "r":
            return value
        return Value(call(self.runtime("c" if value.kind in SCALARS else "as_r"), [value]), "r")

    def supplied(self, free: Value) -> Value:
        """A series that the script does not define may come as its values and a period."""
        period = literal(f"{free.code}_period").code
        self.note(f"Define {free.code} as a ts, or as an array with {free.code}_period beside it.")
        return Value(f"{self.runtime('supplied')}({free.code}, globals().get({period}))", "r")

    def deferred(self, node: Node) -> str:
        """Code that is run later, or never."""
        if _closures.needs_statements(node):
            raise Untranslatable("statements cannot stand here; give them lines of their own")
        with self.setting(define=None):
            return f"lambda: {self.any_value(node).code}"

    def folded(
        self, value: Value, node: Node, function: Any, *operands: Value, names: Sequence[str | None] = ()
    ) -> Value:
        """The value with the constant that the runtime makes of these, if they are constants and it is small."""

        def is_small(each: Any, largest: float = math.inf) -> bool:
            if isinstance(each, list | range):
                return len(each[: MOST_KNOWN + 1]) <= MOST_KNOWN and all(is_small(x, largest) for x in each)
            if isinstance(each, str):
                return len(each) <= MOST_KNOWN
            return isinstance(each, int | float) and not (abs(each) > largest or 0 < abs(each) < 10 / largest)

        knowns, grows = (
            [each.known for each in operands],
            function.name.startswith(("rep", "seq", "num", "char")),
        )
        if not all(is_small(each, 1000 if grows else math.inf) for each in knowns):
            return value
        if any((each.plain or each).kind in ("list", "dict") for each in operands):
            return value
        try:
            with warnings.catch_warnings(action="ignore"):
                result = function.apply(zip(names or [None] * len(knowns), knowns, strict=True))
        except PyfcstopsError:
            return value
        if result.attrs or not is_small(known := runtime.plain(result)):
            return value
        has_variables = any(each.name not in _lookup.CONSTANTS for each in variables_in(node))
        return replace(
            value, known=known, plain=None if has_variables or value.kind != "r" else literal(known)
        )

    def _translate(self, node: Node) -> Value:
        match node := _special.rewritten(self, node):
            case Constant():
                return self._constant(node)
            case Name():
                return _lookup.variable(self, node)
            case Unary(operator="("):
                return replace(self.any_value(node.operand), visible=True)
            case Unary(operator="~") | Binary(operator="~"):
                return _masks.formula(self, node)
            case Unary():
                return _operators.unary(self, node)
            case Binary(operator="%>>%"):
                return _mlr3.chain(self, node)
            case Binary(operator="@", right=Name(name=slot)):
                return _indexing.member(self, self.vector(self.any_value(node.left)), slot)
            case Binary() if node.head:
                return _operators.binary(self, node)
            case Binary(left=Name() as target) if (
                is_assignment(node) and self.define and node.operator != "<<-"
            ):
                value = self.any_value(node.right)
                self.scope[target.name] = value.renamed(
                    self.enclosing.get(target.name) or self.names.of(target.name)
                )
                return value.renamed(f"({self.scope[target.name].code} := {value.code})")
            case Binary():
                raise Untranslatable(f"`{node.operator}` has no translation here")
            case Member():
                return _indexing.member(self, self.any_value(node.owner), node.name)
            case Index():
                return _indexing.index(self, node)
            case Call():
                return _lookup.function_call(self, node)
            case Function():
                return _closures.anonymous(self, node)
            case Block(statements=[only]):
                return self.any_value(only)
            case If():
                return self._choice(node)
        raise Untranslatable("several statements or a loop cannot be used as a value")

    def _choice(self, node: If) -> Value:
        branches = [self.any_value(each) for each in (node.then, node.otherwise or Constant(None, "NULL"))]
        if any(each.kind == "function" for each in branches):
            branches = [self.vector(each) for each in branches]
        condition = _operators.condition(self, node.condition).within(OR)
        code = f"{branches[0].within(OR)} if {condition} else {branches[1].within(CHOICE)}"
        return replace(either(*branches), code=code, binding=CHOICE)

    def _constant(self, node: Constant) -> Value:
        plain = literal(node.value)
        if node.value is None or (isinstance(node.value, float) and not math.isfinite(node.value)):
            return Value(
                self.runtime(node.word if node.word[0] in "NI" else "Inf"), "r", known=node.value, plain=plain
            )
        if plain.kind == "number" and node.word.endswith("L") and not self.uses_mlr3:
            return Value(call(self.runtime("as_integer"), [plain]), "r", known=node.value, plain=plain)
        return plain

    def later(self, name: str, value: Value) -> Value:
        """What holds of a variable at any time: in a function that runs later, or in each round of a loop."""
        if self.assignments[name] <= 1 and (
            name not in self.variables.parameters or not self.assignments[name]
        ):
            return value
        return self.any_of(name, value.code)

    def any_of(self, name: str, word: str) -> Value:
        """A variable that may have any of the values that the script gives it."""
        return Value(word, "mixed" if self.uses_mlr3 or name in self.variables.maybe_python else "r")

    def outer_variable(self, name: str, is_lazy: bool = False) -> Value | None:
        """The script's variable or the data set of this name. One that may not exist yet is then MISSING."""
        is_global = name in self.variables.globals and (self.function is not None or is_lazy)
        is_data = name not in self.scope and self.packages.has_data_set(name)
        if name in ("T", "F", "pi") and not (name in self.scope or is_global):
            return _lookup.variable(self, Name(name))
        if not (name in self.scope or is_global or is_data):
            return _lookup.searched(self, name, optional=True) if self.packages.has_tables else None
        value = _lookup.variable(self, Name(name))
        if is_lazy or not (name in self.scope or is_data):
            return Value(f"{self.runtime('if_defined')}(lambda: {value.code})", "r")
        return value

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
