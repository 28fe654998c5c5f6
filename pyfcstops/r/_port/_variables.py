"""What can be told of a script's variables from its code alone."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable

from pyfcstops.r._port._arguments import FUNCTIONS
from pyfcstops.r._port._packages import MLR3
from pyfcstops.r._port._syntax import (
    Binary,
    Block,
    Call,
    Constant,
    Function,
    If,
    Loop,
    Name,
    Node,
    Unary,
    assigned_names,
    called,
    changed_variable,
    is_assignment,
    own_nodes,
    walk,
)

_MAKE_DATA_TABLES = ("data.table", "fread", "as.data.table", "setDT", "rbindlist")
#: Their value may be a number or text of Python's.
_PASS_ON = (
    "switch",
    "suppressWarnings",
    "suppressMessages",
    "tryCatch",
    "try",
    "missing",
    "exists",
    "require",
    "force",
)


class Variables:
    """Facts that hold wherever a name stands."""

    def __init__(self, body: Block) -> None:
        nodes = list(walk(body))
        self.loops = [node for node in nodes if isinstance(node, Loop)]
        self.assignments = Counter(assigned_names(nodes))
        self.shared = {*assigned_names(nodes, ("<<-",))}  #: a call may change these
        self.globals = {*assigned_names(own_nodes(body)), *self.shared}
        self.parameters = {
            str(name) for node in nodes if isinstance(node, Function) for name, _ in node.parameters
        }
        self.sources: dict[str, list[Node]] = defaultdict(list)
        for node in nodes:
            if is_assignment(node) and isinstance(node.left, Name):
                self.sources[node.left.name].append(node.right)
            elif isinstance(node, Loop) and node.variable:
                self.sources[node.variable] += [Constant(0), node.over]
            elif isinstance(node, Call) and called(node) == "setDT" and node.arguments:
                self.sources[changed_variable(node.arguments[0].value) or ""].append(node)
        self.definitions = {
            name: source
            for name, sources in self.sources.items()
            for source in sources
            if isinstance(source, Function)
        }
        words = {node.name for node in nodes if isinstance(node, Name)}
        calls = {called(node) or "" for node in nodes} - self.definitions.keys()
        self.uses_mlr3 = bool(
            words & {*MLR3} or calls & FUNCTIONS.keys() or any(w.startswith("mlr_") for w in words)
        )
        self.maybe_python = self._closure(self._may_be_python)
        makes_tables = bool(calls & {*_MAKE_DATA_TABLES}) or self.uses_mlr3
        self.maybe_tables = self._closure(self._may_be_table, self.parameters) if makes_tables else set()

    def _closure(self, holds: Callable[[Node, set[str]], bool], start: set[str] | None = None) -> set[str]:
        names = set(start or ())
        while new := {
            n for n, nodes in self.sources.items() if n not in names and any(holds(x, names) for x in nodes)
        }:
            names |= new
        return names

    def _may_be_python(self, node: Node, names: set[str]) -> bool:
        """Whether it is made of constants and such variables alone, or may pass one of them on."""
        if isinstance(node, Name):
            return node.name in names or node.name not in self.assignments.keys() | self.parameters
        if isinstance(node, Unary | Binary) and not is_assignment(node):
            leaves = (each for each in own_nodes(node) if not isinstance(each, Unary | Binary))
            return all(isinstance(each, Constant | Name | If) or called(each) in _PASS_ON for each in leaves)
        return isinstance(node, Constant | If | Block | Binary) or called(node) in _PASS_ON

    def _may_be_table(self, node: Node, names: set[str]) -> bool:
        return any(
            isinstance(each, Name) and (each.name in names or each.name in _MAKE_DATA_TABLES)
            for each in own_nodes(node)
        )

    def may_exist_at(self, name: str, node: Node, function: Function | None) -> bool:
        """Whether a variable that is assigned further down may exist here, in a function or a later round of a loop."""
        around = (loop for loop in self.loops if loop.start <= node.start < loop.end)
        in_loop = any(name in assigned_names(own_nodes(loop)) for loop in around)
        return in_loop or name in self.shared or (function is not None and name in self.globals)

    def may_be_data_table(self, node: Node) -> bool:
        return bool(self.maybe_tables or called(node) in _MAKE_DATA_TABLES) and self._may_be_table(
            node, self.maybe_tables
        )
