"""The syntax tree of R code."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeGuard

from pyfcstops.runtime._values import number_text

ASSIGNMENTS = ("=", "<-")


@dataclass(eq=False)
class Node:
    """A piece of code, between two offsets in the source."""

    start: int = field(default=0, kw_only=True)
    end: int = field(default=0, kw_only=True)
    #: The levels below, without and with the links of chains such as ``a + b + c`` and ``a$f()$g()``.
    nesting: int = field(default=0, kw_only=True)
    height: int = field(default=0, kw_only=True)

    def children(self) -> Iterator[Node]:
        for value in vars(self).values():
            for item in value if isinstance(value, list) else [value]:
                item = item.value if isinstance(item, Argument) else item
                if isinstance(item, Node):
                    yield item

    @property
    def head(self) -> Node | None:
        """The previous link of a chain, whose value is needed first."""
        return None


class Argument(NamedTuple):
    name: str | None
    value: Node | None  #: None where it is left empty, as in ``x[, 1]``


@dataclass(eq=False)
class Constant(Node):
    value: Any
    word: str = ""  #: as it is written


@dataclass(eq=False)
class Name(Node):
    name: str
    package: str | None = None


@dataclass(eq=False)
class Unary(Node):
    operator: str  #: "(" for parentheses
    operand: Node


@dataclass(eq=False)
class Binary(Node):
    operator: str
    left: Node
    right: Node

    @property
    def head(self) -> Node | None:
        return None if self.operator in (*ASSIGNMENTS, "<<-", ":=", "~", "?", "@") else self.left


@dataclass(eq=False)
class Member(Node):
    owner: Node
    name: str

    @property
    def head(self) -> Node | None:
        return self.owner


@dataclass(eq=False)
class Call(Node):
    function: Node
    arguments: list[Argument]
    is_piped: bool = False  #: its first argument stands before a pipe

    @property
    def head(self) -> Node | None:
        is_method = isinstance(self.function, Member) and self.function.name != "new"
        return self.function.head if is_method else None


@dataclass(eq=False)
class Index(Node):
    owner: Node
    arguments: list[Argument]
    double: bool

    @property
    def head(self) -> Node | None:
        return self.owner


@dataclass(eq=False)
class Function(Node):
    parameters: list[Argument]
    body: Node


@dataclass(eq=False)
class Block(Node):
    statements: list[Node]


@dataclass(eq=False)
class If(Node):
    condition: Node
    then: Node
    otherwise: Node | None = None


@dataclass(eq=False)
class Loop(Node):
    variable: str | None  #: None for ``while`` and ``repeat``
    over: Node  #: the values of the variable, or the condition
    body: Node


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting.extend(node.children())


def bare(node: Node) -> Node:
    """What is inside parentheses, or inside braces around one statement."""
    while True:
        if isinstance(node, Unary) and node.operator == "(":
            node = node.operand
        elif isinstance(node, Block) and len(node.statements) == 1:
            node = node.statements[0]
        else:
            return node


def called(node: Node | None) -> str | None:
    """The name of the function, if the node calls one by name."""
    return node.function.name if isinstance(node, Call) and isinstance(node.function, Name) else None


def own_nodes(node: Node) -> Iterator[Node]:
    """As `walk`, but not into the functions inside."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting.extend(() if isinstance(node, Function) else node.children())


def is_assignment(node: Node | None) -> TypeGuard[Binary]:
    return isinstance(node, Binary) and node.operator in (*ASSIGNMENTS, "<<-")


def changed_variable(target: Node | None) -> str | None:
    """The `x` of ``names(x$a)[1] <- ...``."""
    while isinstance(target, Member | Index) or (isinstance(target, Call) and target.arguments):
        target = target.arguments[0].value if isinstance(target, Call) else target.owner
    return target.name if isinstance(target, Name) else None


def assigned_names(nodes: Iterable[Node], operators: tuple[str, ...] = (*ASSIGNMENTS, "<<-")) -> list[str]:
    """The variable of each assignment among these nodes, once for each."""
    names = []
    for each in nodes:
        if isinstance(each, Loop) and each.variable and "<-" in operators:
            names.append(each.variable)
        elif (
            isinstance(each, Binary) and each.operator in operators and (name := changed_variable(each.left))
        ):
            names.append(name)
    return names


def variables_in(node: Node) -> list[Name]:
    """The names that are read as values and not called, but for the parameters of functions inside."""
    found, waiting = [], [(node, frozenset[str]())]
    while waiting:
        each, hidden = waiting.pop()
        if isinstance(each, Name) and each.name not in hidden and not each.package:
            found.append(each)
        if isinstance(each, Function):
            hidden |= {str(name) for name, _ in each.parameters} | {*assigned_names(walk(each), ASSIGNMENTS)}
        skipped = each.function if isinstance(each, Call) and isinstance(each.function, Name) else None
        waiting.extend((child, hidden) for child in reversed(list(each.children())) if child is not skipped)
    return found


def deparsed(node: Node | None) -> str:
    """The code as R writes it in the name of a column or a coefficient."""

    def listing(arguments: list[Argument]) -> str:
        return ", ".join(f"{name} = " * bool(name) + deparsed(value) for name, value in arguments)

    match node:
        case Constant(value=str()):
            return json.dumps(node.value, ensure_ascii=False)
        case Constant():
            is_number = node.word[:1] in "0123456789." and not isinstance(node.value, complex)
            return number_text(node.value) + "L" * node.word.endswith("L") if is_number else node.word
        case Name():
            is_plain = re.fullmatch(r"([^\W\d_]|\.(?!\d))[\w.]*", node.name)
            return f"{node.package}::" * bool(node.package) + (node.name if is_plain else f"`{node.name}`")
        case Unary():
            return f"{node.operator}{deparsed(node.operand)}{')' * (node.operator == '(')}"
        case Binary():
            gap = "" if node.operator in ("/", "^", ":", "%%", "%/%", "@") else " "
            return gap.join([deparsed(node.left), node.operator, deparsed(node.right)])
        case Member():
            return f"{deparsed(node.owner)}${deparsed(Name(node.name))}"
        case Call():
            return f"{deparsed(node.function)}({listing(node.arguments)})"
        case Index():
            depth = 1 + node.double
            return f"{deparsed(node.owner)}{'[' * depth}{listing(node.arguments)}{']' * depth}"
    return "" if node is None else "..."
