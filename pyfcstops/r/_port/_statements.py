"""The statements of a script, with their comments, notes and problems."""

from __future__ import annotations

import ast
import bisect
import textwrap
import warnings
from typing import Literal, NamedTuple

from pyfcstops.r._port import _assignments, _calls, _closures, _operators, _session, _special
from pyfcstops.r._port._expressions import Translator
from pyfcstops.r._port._layout import INDENT, WIDTH, comment, wrapped
from pyfcstops.r._port._syntax import (
    Argument,
    Binary,
    Block,
    Call,
    Constant,
    Function,
    If,
    Loop,
    Member,
    Name,
    Node,
    Unary,
    assigned_names,
    called,
    is_assignment,
    own_nodes,
)
from pyfcstops.r._port._values import OBJECTS, Untranslatable, Value, call, either, quoted

#: Ends the first line of a statement, around its line in the script. No text of the script can hold it.
MARK = "\0"
#: What becomes of a statement's value: printed, dropped, returned, or assigned as in this assignment.
Use = Literal["show", "drop", "return"] | Binary
_NULL = Constant(None, "NULL")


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
        self._loops = self._depth = self._line = 0

    def _comments_before(self, offset: int) -> list[tuple[int, str]]:
        first = self._written
        self._written = max(first, bisect.bisect_left(self._offsets, offset))
        return self.script.comments[first : self._written]

    def block(self, statements: list[Node], end: int, use: Use) -> list[str]:
        lines: list[str] = []
        last_line, line_of = None, self.script.line

        def add(first: int, last: int, new: list[str]) -> None:
            nonlocal last_line
            is_apart = last_line is not None and line_of(first) > last_line + 1
            defines = any(line.startswith("@") for line in new)
            if lines and lines[-1] and new and (is_apart or (defines and not lines[-1].startswith("#"))):
                lines.append("")
            lines.extend(new)
            last_line = line_of(last)

        for node, following in zip(statements, [*statements[1:], None], strict=False):
            for offset, text in self._comments_before(node.start):
                add(offset, offset, [comment(text)])
            new = self._guarded(
                node, use if following is None or (use == "show" and not self._depth) else "drop"
            )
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

    def _body(self, node: Node, use: Use) -> list[str]:
        self._depth += 1
        try:
            is_block = isinstance(node, Block) and node.statements
            return _indented(self.block(node.statements if is_block else [node], node.end, use))  # type: ignore[attr-defined]
        finally:
            self._depth -= 1

    def _guarded(self, node: Node, use: Use) -> list[str]:
        translator = self.translator
        earlier: list[str] = []
        before, written, known, outer_line = len(self.problems), self._written, len(self.notes), self._line
        self._line = self.script.line(node.start) if node.end else outer_line

        def define(function: Function) -> Value:
            line = self.script.line(function.start)
            name = translator.names.of("function", f"on_line_{line}_{len(earlier)}".removesuffix("_0"))
            earlier.extend([*self._function(name, function), ""])
            return Value(name, "r", origin=function)

        with translator.setting(notes=[], define=define):
            try:
                lines = self._statement(node, use)
            except (Untranslatable, RecursionError) as error:
                del self.problems[before:]
                self._written, self.notes = written, dict(list(self.notes.items())[:known])
                reason = (
                    error if isinstance(error, Untranslatable) else Untranslatable("it is nested too deeply")
                )
                translator.notes, earlier = [], []
                lines = self._refusal(node, reason)
            notes = [text for text in dict.fromkeys(translator.notes) if text not in self.notes]
        self.notes |= {text: Remark(self._line, comment(text)) for text in notes}
        self._line, width = outer_line, max(WIDTH - 2 - len(INDENT) * self._depth, 40)
        noted = [f"# {line}" for text in notes for line in textwrap.wrap(f"Note: {comment(text)}", width)]
        return [*earlier, *noted, *lines]

    def _quoted(self, node: Node) -> list[str]:
        return [comment(f"# R: {line}") for line in self.script.source[node.start : node.end].split("\n")]

    def _refusal(self, node: Node, error: Untranslatable) -> list[str]:
        translator, problem = self.translator, explain(self.translator, error, node)
        self._comments_before(node.end)
        is_kept = is_assignment(node) and isinstance(node.left, Name)
        if _calls.only_draws(translator, node.right if is_kept else node):  # type: ignore[attr-defined]
            self.notes[str(problem)] = problem._replace(message=f"The plot is left out: {problem.message}.")
            nothing = Value(f"{translator.runtime('not_drawn')}({quoted(problem.message)})", "r")
            codes = _assignments.bind(translator, node.left.name, nothing) if is_kept else [nothing.code]  # type: ignore[attr-defined]
            return self._quoted(node) + self._lines(*codes)
        self.problems.append(problem)
        for name in assigned_names(own_nodes(node)):
            word = translator.enclosing.get(name) or translator.names.of(name)
            translator.scope[name] = Value(word, "mixed", origin=translator.definitions.get(name))
        return self._quoted(node) + self._lines(
            f"raise NotImplementedError({quoted(f'Not translated from R, {problem}')})"
        )

    def _lines(self, *codes: str) -> list[str]:
        margin, lines = INDENT * self._depth, []
        for code in codes:
            if not code.startswith(("try:", "except ", "finally:", " ")):
                check_python(f"{code} pass" if code.endswith(":") else code)
            first, *rest = (line.removeprefix(margin) for line in wrapped(code, margin))
            lines += [f"{first}{MARK}{self._line}{MARK}", *rest]
        return lines

    def _statement(self, node: Node, use: Use) -> list[str]:
        translator, node = self.translator, _special.rewritten(self.translator, node)
        keeps = use not in ("show", "drop")
        is_simple = isinstance(use, Binary) and not _closures.needs_statements(node)
        match node:
            case Block(statements=[_, *_]):
                return self.block(node.statements, node.end, use)
            case If() if not is_simple:
                return self._condition(node, use)
            case Loop() | Block():
                lines = self._loop(node) if isinstance(node, Loop) else []
                return lines + (self._statement(_NULL, use) if keeps else [])
            case Name(name="break" | "next") if self._loops:
                return ["break" if node.name == "break" else "continue"]
            case Binary(right=Function()) if is_assignment(node) and _session.only_attaches(node.right):
                self._comments_before(node.end)
                return self._quoted(node)
            case Binary() if is_assignment(node):
                return self._statement(node.right, node) + (self._statement(node.left, use) if keeps else [])
            case Unary(operator="?"):
                return self._quoted(node)
            case Unary(operator="(") if is_assignment(node.operand):
                return self._statement(node.operand, "drop") + self._statement(node.operand.left, use)
            case Function() if isinstance(use, Binary) and isinstance(use.left, Name):
                name = use.left.name
                _special.refuse_method(translator, name)
                word = translator.enclosing.get(name) or translator.names.of(name)
                translator.scope[name] = Value(word, "r", origin=node)
                return self._function(word, node)
            case Call():
                if called(node) == "return" and translator.function and len(node.arguments) < 2:
                    return self._statement(
                        node.arguments[0].value or _NULL if node.arguments else _NULL, "return"
                    )
                if called(node) == "tryCatch" and (
                    _closures.needs_statements(node) or "finally" in dict(node.arguments)
                ):
                    return self._attempt(node, use)
                if not isinstance(use, Binary) and (codes := _session.command(translator, node)) is not None:
                    is_quoted = not codes and called(node) not in _special.ATTACHING
                    return self._quoted(node) if is_quoted else self._lines(*codes)
        if isinstance(use, Binary):
            return self._lines(*_assignments.assign(translator, use.left, node))
        value = translator.any_value(node)
        if use == "return":
            return self._lines(f"return {value.code}")
        sets_up = value.kind != "task" and (value.plain or value).parts.get(None, value).kind in OBJECTS
        if use == "drop" or not value.visible or (sets_up and not isinstance(node, Name)):
            return self._lines(value.code)
        is_pythons = value.kind not in ("r", "mixed") and (
            translator.uses_mlr3 or value.kind in ("free", "unknown")
        )
        return self._lines(call("print" if is_pythons else translator.runtime("print"), [value]))

    def _function(self, name: str, node: Function) -> list[str]:
        translator, loops = self.translator, self._loops
        begun = _closures.inside(translator, node)
        heading = [f"@{translator.runtime('function')}", *self._lines(f"def {name}({begun.parameters}):")]
        self._loops = 0
        try:
            with translator.setting(scope=begun.scope, enclosing=begun.enclosing, function=node):
                opening = [INDENT + line for line in self._lines(*begun.opening)]
                return heading + opening + self._body(node.body, "return")
        finally:
            self._loops = loops

    def _forget(self, node: Node) -> None:
        """The variables that this code assigns may have any of their values."""
        translator = self.translator
        for name in assigned_names(own_nodes(node)):
            if name in translator.scope:
                translator.scope[name] = translator.later(name, translator.scope[name])

    def _attempt(self, node: Call, use: Use) -> list[str]:
        translator, (body, given) = self.translator, _special.handlers(self.translator, node)
        lines = self._lines("try:") + self._body(body, use)
        self._forget(body)
        if "error" in given:
            caught, before = translator.names.of("error", "caught"), dict(translator.scope)
            lines += self._lines(f"except InputError as {caught}:")
            translator.scope[" "] = Value(f"{translator.runtime('condition')}({caught})", "r")
            lines += self._body(
                Call(Unary("(", given["error"]), [Argument(None, Name(" "))]),
                "drop" if use == "show" else use,
            )
            del translator.scope[" "]
            self._merge(before)
        if "finally" in given or not given:
            lines += self._lines("finally:") + self._body(given.get("finally", Block([])), "drop")
        return lines

    def _merge(self, other: dict[str, Value]) -> None:
        """Leaves in the scope what holds whichever of two paths was taken."""
        scope = self.translator.scope
        for name, value in other.items():
            if scope.get(name) is not value:
                scope[name] = either(scope[name], value) if name in scope else value

    def _condition(self, node: If, use: Use) -> list[str]:
        translator = self.translator
        lines = self._lines(f"if {_operators.condition(translator, node.condition).code}:")
        other = dict(translator.scope)
        lines += self._body(node.then, use)
        if otherwise := node.otherwise or (_NULL if isinstance(use, Binary) else None):
            with translator.setting(scope=other):
                body = self._body(otherwise, use)
            is_chain = isinstance(otherwise, If) and body[0].startswith(f"{INDENT}if ")
            lines += (
                ["el" + body[0].lstrip(), *(x.removeprefix(INDENT) for x in body[1:])]
                if is_chain
                else ["else:", *body]
            )
        self._merge(other)
        return lines

    def _loop(self, node: Loop) -> list[str]:
        translator = self.translator
        values = translator.any_value(node.over) if node.variable else None
        self._forget(node)
        before = dict(translator.scope)
        if node.variable and values:
            counts = "ends" in values.parts or called(node.over) in ("seq_len", "seq_along")
            word = translator.enclosing.get(node.variable) or translator.names.of(node.variable)
            if values.kind == "list" and (element := values.parts.get(None)):
                heading, translator.scope[node.variable] = values.code, Value(word, element.kind)
            else:
                heading = values.code if counts else call(translator.runtime("each"), [values])
                translator.scope[node.variable] = Value(word, "number" if counts else "r")
            heading = f"for {word} in {heading}:"
        else:
            heading = f"while {_operators.condition(translator, node.over).code}:"
        self._loops += 1
        try:
            lines = self._lines(heading) + self._body(node.body, "drop")
        finally:
            self._loops -= 1
        self._merge(before)
        return lines
