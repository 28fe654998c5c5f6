"""The syntax tree of R code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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


def assigned_names(node: Node) -> list[str]:
    """The variable of every assignment in the code, once for each."""
    names = []
    for each in walk(node):
        if isinstance(each, Loop) and each.variable:
            names.append(each.variable)
        elif isinstance(each, Binary) and each.operator in (*ASSIGNMENTS, "<<-"):
            target = each.left
            while isinstance(target, Member | Index):
                target = target.owner
            if isinstance(target, Name):
                names.append(target.name)
    return names
