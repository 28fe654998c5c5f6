"""The statements of a script, with their comments, notes and problems."""

from __future__ import annotations

import ast
import bisect
import textwrap
import warnings
from dataclasses import replace
from typing import NamedTuple

from pyfcstops.errors import InputError
from pyfcstops.r._port import _assignments, _closures
from pyfcstops.r._port._arguments import Arguments
from pyfcstops.r._port._base import PACKAGES
from pyfcstops.r._port._expressions import Translator
from pyfcstops.r._port._layout import INDENT, WIDTH, comment, wrapped
from pyfcstops.r._port._parameters import RANDOM_NOTE
from pyfcstops.r._port._syntax import (
    ASSIGNMENTS,
    Binary,
    Block,
    Call,
    Function,
    If,
    Loop,
    Member,
    Name,
    Node,
    Unary,
    assigned_names,
    called,
    walk,
)
from pyfcstops.r._port._values import UNKNOWN, Untranslatable, Value, common, either, literal, quoted

MAX_LOOP_NESTING = 6
_WRAPPERS = ("withAutoprint", "suppressMessages", "suppressWarnings", "suppressPackageStartupMessages")
_DISPLAY_OPTIONS = ("datatable.print", "digits", "width", "scipen", "warn", "max.print", "mlr3.")
#: Objects that a statement of its own only sets up, so that it is left as an expression.
_SET_UP = ("op", "graph", "learner", "resampling", "measure", "tuner", "terminator", "selector")


class Remark(NamedTuple):
    """Something to know about a line of the R source."""

    line: int
    message: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}"


def explain(translator: Translator, error: Untranslatable, statement: Node) -> Remark:
    node = error.node or statement
    is_link = isinstance(node, Member) or (isinstance(node, Call) and node.head is not None)
    named = node.function if isinstance(node, Call) and is_link else node
    offset = named.end - 1 if is_link else node.function.start if isinstance(node, Call) else node.start
    return Remark(translator.script.line(max(offset, statement.start)), comment(str(error))[:400])


def check_python(code: str) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ast.parse(code)
    except (SyntaxError, RecursionError, MemoryError):
        raise Untranslatable("Python cannot hold this in one statement; split it") from None


def _indented(lines: list[str]) -> list[str]:
    has_code = any(line.strip() and not line.lstrip().startswith("#") for line in lines)
    return [INDENT + line if line else line for line in lines] + [f"{INDENT}pass"] * (not has_code)


class Writer:
    """Writes the lines of Python for statements. One that cannot be translated becomes one that raises."""

    def __init__(self, translator: Translator) -> None:
        self.translator, self.script = translator, translator.script
        self.problems: list[Remark] = []
        self.notes: dict[str, Remark] = {}
        self._offsets = [offset for offset, _ in self.script.comments]
        self._written = 0  #: how many comments are placed
        self._results: list[Value] | None = None  #: what the current function returns
        self._loops = self._loop_depth = self._depth = self._work = 0

    def _comments_before(self, offset: int) -> list[tuple[int, str]]:
        first = self._written
        self._written = max(first, bisect.bisect_left(self._offsets, offset))
        return self.script.comments[first : self._written]

    def block(self, statements: list[Node], end: int, returns: bool = False) -> list[str]:
        lines: list[str] = []
        last_line, line_of = None, self.script.line

        def add(first: int, last: int, new: list[str]) -> None:
            nonlocal last_line
            is_apart = last_line is not None and line_of(first) > last_line + 1
            defines = any(line.startswith("def ") for line in new)
            if lines and lines[-1] and new and (is_apart or (defines and not lines[-1].startswith("#"))):
                lines.append("")
            lines.extend(new)
            last_line = line_of(last)

        for node, following in zip(statements, [*statements[1:], None], strict=False):
            for offset, text in self._comments_before(node.start):
                add(offset, offset, [comment(text)])
            new = self._guarded(node, returns and following is None)
            new = [comment(text) for _, text in self._comments_before(node.end)] + new
            upcoming = self.script.comments[self._written : self._written + 1]
            limit = following.start if following else end
            if (
                new
                and upcoming
                and upcoming[0][0] < limit
                and line_of(upcoming[0][0]) == line_of(node.end - 1)
            ):
                new[-1] += f"  {comment(self._comments_before(upcoming[0][0] + 1)[0][1])}"
            add(node.start, node.end - 1, new)
            if following and isinstance(node, Binary) and isinstance(node.right, Function):
                lines.append("")
        for offset, text in self._comments_before(end):
            add(offset, offset, [comment(text)])
        return lines

    def _body(self, node: Node, returns: bool = False) -> list[str]:
        self._depth += 1
        try:
            return _indented(
                self.block(node.statements if isinstance(node, Block) else [node], node.end, returns)
            )
        finally:
            self._depth -= 1

    def _guarded(self, node: Node, returns: bool) -> list[str]:
        translator = self.translator
        earlier: list[str] = []
        self._work += 1 + self._loop_depth * (node.end - node.start)
        if self._work > 200_000 + 20 * len(self.script.source):
            raise InputError(
                f"Line {self.script.line(node.start)}: the loops are too intricate. Port them in parts."
            )
        before, written, known = len(self.problems), self._written, len(self.notes)

        def define(function: Function, given: list[Value]) -> Value:
            name = translator.names.of(
                "function", f"on_line_{self.script.line(function.start)}_{len(earlier)}".removesuffix("_0")
            )
            lines, value = self._function(name, function, given)
            earlier.extend([*lines, ""])
            return value

        with translator.setting(notes=[], define=define):
            try:
                lines = self._statement(node, returns)
            except (Untranslatable, RecursionError) as error:
                del self.problems[before:]
                self._written, self.notes = written, dict(list(self.notes.items())[:known])
                reason = (
                    error if isinstance(error, Untranslatable) else Untranslatable("it is nested too deeply")
                )
                return self._refusal(node, reason)
            notes = [text for text in dict.fromkeys(translator.notes) if text not in self.notes]
        self.notes |= {text: Remark(self.script.line(node.start), comment(text)) for text in notes}
        width = max(WIDTH - 2 - len(INDENT) * self._depth, 40)
        noted = [f"# {line}" for text in notes for line in textwrap.wrap(f"Note: {comment(text)}", width)]
        return [*earlier, *noted, *lines]

    def _refusal(self, node: Node, error: Untranslatable) -> list[str]:
        problem = explain(self.translator, error, node)
        self.problems.append(problem)
        self._comments_before(node.end)
        for name in assigned_names(node):
            definition = self.translator.definitions.get(name)
            kind = "function" if definition else "unknown"
            self.translator.scope[name] = Value(self.translator.names.of(name), kind, origin=definition)
        source = [comment(f"# R: {line}") for line in self.script.source[node.start : node.end].split("\n")]
        return source + self._lines(
            f"raise NotImplementedError({quoted(f'Not translated from R, {problem}')})"
        )

    def _lines(self, *codes: str) -> list[str]:
        margin = INDENT * self._depth
        for code in codes:
            check_python(f"{code.removeprefix('el')} pass" if code.endswith(":") else code)
        return [line.removeprefix(margin) for code in codes for line in wrapped(code, margin)]

    def _statement(self, node: Node, returns: bool) -> list[str]:
        translator = self.translator
        match node:
            case Block():
                return self.block(node.statements, node.end, returns)
            case If():
                return self._condition(node, returns)
            case Loop():
                return self._loop(node)
            case Name(name="break" | "next") if self._loops:
                return ["break" if node.name == "break" else "continue"]
            case Binary() if node.operator in ASSIGNMENTS:
                return self._assignment(node) + (self._statement(node.left, True) if returns else [])
            case Unary(operator="(", operand=Binary() as inner) if inner.operator in ASSIGNMENTS:
                return self._assignment(inner) + self._statement(inner.left, returns)
            case Call() if not translator.own_function(node.function):
                if (lines := self._command(node, returns)) is not None:
                    return lines
        if (codes := _assignments.by_reference(translator, node)) is not None:
            if returns:
                raise Untranslatable("a function cannot end in a change by reference; name its result")
            return self._lines(*codes)
        value = translator.value(node)
        if returns and self._results is not None:
            self._results.append(value)
            return self._lines(f"return {value.code}")
        is_shown = value.visible and self._results is None and not self._loops
        sets_up = value.parts.get(None, value).kind in _SET_UP and not isinstance(node, Name)
        return self._lines(f"print({value.code})" if is_shown and not sets_up else value.code)

    def _command(self, node: Call, returns: bool) -> list[str] | None:
        """The calls that are statements in Python, or that only set up an R session."""
        translator, name = self.translator, called(node)
        first = node.arguments[0].value if node.arguments else None
        as_comment = [
            comment(f"# R: {line}") for line in self.script.source[node.start : node.end].split("\n")
        ]
        if name in _WRAPPERS and first and len(node.arguments) == 1:
            return self._statement(first, returns)
        if name == "return" and self._results is not None and len(node.arguments) < 2:
            self._results.append(value := translator.value(first) if first else literal(None))
            return self._lines(f"return {value.code}")
        if name == "stop":
            message = translator.value(replace(node, function=Name("paste0", "base")))
            return self._lines(f"raise RuntimeError({message.code})")
        if name == "stopifnot":
            arguments = Arguments(translator, name, ["..."], node.arguments)
            conditions = arguments.positional()
            arguments.finish()
            return self._lines(*(f"assert np.all({condition.code})" for condition in conditions))
        if name in ("library", "require"):
            return [] if getattr(first, "name", getattr(first, "value", None)) in PACKAGES else as_comment
        if name == "set.seed":
            translator.note(RANDOM_NOTE)
        is_display = name == "options" and all(
            str(a.name).startswith(_DISPLAY_OPTIONS) for a in node.arguments
        )
        is_logging = isinstance(node.function, Member) and called(node.function.owner) == "get_logger"
        return (
            as_comment
            if name in ("set.seed", "data", "install.packages") or is_display or is_logging
            else None
        )

    def _assignment(self, node: Binary) -> list[str]:
        target, source = node.left, node.right
        if isinstance(source, Binary) and source.operator in ASSIGNMENTS:
            return self._assignment(source) + self._assignment(replace(node, right=source.left))
        if isinstance(target, Name) and isinstance(source, Function):
            lines, self.translator.scope[target.name] = self._function(
                self.translator.names.of(target.name), source, []
            )
            return lines
        if isinstance(target, Name) and isinstance(source, If):
            if any(isinstance(each, Block) and len(each.statements) > 1 for each in walk(source)):
                return self._condition(self._assigning(node, source), False)  # type: ignore[arg-type]
        return self._lines(*_assignments.assign(self.translator, target, source))

    def _assigning(self, assignment: Binary, node: Node | None) -> Node:
        """The code with the assignment moved to the end of each of its paths."""
        if isinstance(node, If):
            return replace(
                node,
                then=self._assigning(assignment, node.then),
                otherwise=self._assigning(assignment, node.otherwise),
            )
        if isinstance(node, Block) and node.statements:
            return replace(
                node, statements=[*node.statements[:-1], self._assigning(assignment, node.statements[-1])]
            )
        if node is None or isinstance(node, Block):
            raise Untranslatable("an `if` whose value is kept needs a value on every path")
        return replace(assignment, right=node, start=node.start, end=node.end)

    def _function(self, name: str, node: Function, given: list[Value]) -> tuple[list[str], Value]:
        translator, outer = self.translator, (self._results, self._loops)
        scope = _closures.scope_inside(translator, node, given)
        heading = self._lines(f"def {name}({_closures.signature(translator, node)}):")
        results: list[Value] = []
        self._results, self._loops = results, 0
        try:
            with translator.setting(scope=scope, table=None):
                body = self._body(node.body, returns=True)
        finally:
            self._results, self._loops = outer
        parts = {"result": common(results)[None]} if results else {}
        return heading + body, Value(name, "function", parts=parts, origin=node)

    def _merge(self, scope: dict[str, Value], other: dict[str, Value], names: list[str]) -> None:
        """Leaves in `scope` what holds of these variables whichever of two paths was taken."""
        for name in names:
            if name in other:
                scope[name] = either(scope[name], other[name]) if name in scope else other[name]

    def _condition(self, node: If, returns: bool) -> list[str]:
        translator, names = self.translator, assigned_names(node)
        lines, other = self._lines(f"if {translator.condition(node.condition)}:"), dict(translator.scope)
        lines += self._body(node.then, returns)
        if node.otherwise:
            with translator.setting(scope=other):
                if isinstance(node.otherwise, If):
                    with translator.setting(define=None):
                        chained = self._condition(node.otherwise, returns)
                    lines += [f"el{chained[0]}", *chained[1:]]
                else:
                    lines += ["else:", *self._body(node.otherwise, returns)]
        self._merge(translator.scope, other, names)
        return lines

    def _loop(self, node: Loop) -> list[str]:
        """The body is translated again until what is assumed of its variables holds for every round."""
        translator, scope, names = self.translator, self.translator.scope, assigned_names(node)
        if self._loop_depth >= MAX_LOOP_NESTING:
            raise Untranslatable(f"loops may be nested {MAX_LOOP_NESTING} deep at most")
        values, element = (
            _closures.element_of(translator.value(node.over)) if node.variable else (None, Value(""))
        )
        problems, written, notes = len(self.problems), self._written, dict(self.notes)
        for name in names:
            if name in scope and scope[name].kind in ("number", "text", "flag"):
                scope[name] = replace(scope[name], known=UNKNOWN)
        self._loops, self._loop_depth = self._loops + 1, self._loop_depth + 1
        try:
            while True:
                assumed = dict(scope)
                if node.variable and values:
                    scope[node.variable] = element.renamed(translator.names.of(node.variable))
                    heading = f"for {scope[node.variable].code} in {values.code}:"
                else:
                    heading = f"while {translator.condition(node.over)}:"
                lines = self._lines(heading) + self._body(node.body)
                self._merge(scope, assumed, names)
                changed = [
                    n
                    for n in names
                    if n in assumed and n != node.variable and not _same(assumed[n], scope[n])
                ]
                if not changed:
                    return lines
                del self.problems[problems:]
                self._written, self.notes = written, dict(notes)
        finally:
            self._loops, self._loop_depth = self._loops - 1, self._loop_depth - 1


def _same(before: Value, after: Value) -> bool:
    return either(before, before) == after
