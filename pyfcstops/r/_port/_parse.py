"""From R source to its syntax tree."""

from __future__ import annotations

import bisect
import functools
import math
import re
from dataclasses import dataclass
from typing import Any, TypeVar

from pyfcstops.errors import InputError, InputTypeError, _require
from pyfcstops.r._port._chunks import r_code
from pyfcstops.r._port._syntax import (
    Argument,
    Binary,
    Block,
    Call,
    Constant,
    Function,
    If,
    Index,
    Loop,
    Member,
    Name,
    Node,
    Unary,
    variables_in,
    walk,
)
from pyfcstops.r._port._tokens import Layout, Malformed, number, unquoted

MAX_CHARACTERS = 250_000
MAX_NESTING = 60
MAX_CHAIN = 500

# Operators are read as a flat row and ordered by `_BINDING`. Conflicts resolve to a shift, which makes the
# body of a function, an `if` or a loop reach as far as it can, as in R.
_GRAMMAR = r"""
start: _statements
_statements: expression? (BREAK expression?)*
expression: _operand ((BINARY | SIGN | TILDE) _operand)*
_operand: (SIGN | TILDE | NOT)* (_postfix | function | condition | loop)
function: ("function" | "\\") "(" arguments ")" expression
condition: "if" "(" expression ")" expression ("else" expression)?
loop: "for" "(" name "in" expression ")" expression | "while" "(" expression ")" expression | "repeat" expression
_postfix: name | constant | qualified | group | block | call | index | member
call: _postfix "(" arguments ")"
index: _postfix "[" arguments "]" | _postfix "[[" arguments "]" "]"
member: _postfix ("$" | "@") (name | constant)
arguments: (expression ("," expression)*)?
group: "(" expression ")"
block: "{" _statements "}"
qualified: name (":::" | "::") name
name: NAME | QUOTED_NAME | EMPTY
constant: NUMBER | STRING | RAW_STRING

BINARY: /<<-|->>|<-|->|:=|\|>|\|\||&&|[<>=!]=|\*\*|%[^%\n]*%|:(?!:)|[<>=|&*\/^]/
SIGN: /\+|-(?!>)/
TILDE: /[~?]/
NOT: /!(?!=)/
BREAK: /[\n;]/
NUMBER.2: /(0[xX][0-9a-fA-F]+(\.[0-9a-fA-F]*)?([pP][+-]?[0-9]+)?|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)[Li]?/
RAW_STRING.3: /[rR](?P<q>["'])(?P<d>-*)(\(.*?\)|\[.*?\]|\{.*?\})(?P=d)(?P=q)/s
STRING: /"([^"\\]|\\.)*+"|'([^'\\]|\\.)*+'/s
QUOTED_NAME: /`([^`\\]|\\.)++`/s
NAME: /([^\W\d]|\.)[\w.]*/
COMMENT: /#[^\n]*/
%declare EMPTY
%ignore /[^\S\n]+/
"""
_LEVELS = (
    "?",
    "=",
    "<- <<- :=",
    "-> ->>",
    "~",
    "| ||",
    "& &&",
    "!",
    "< > <= >= == !=",
    "+ -",
    "* /",
    "|>",
    ":",
)
_BINDING = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_SIGN, _BINDING["^"] = len(_LEVELS), len(_LEVELS) + 1
_FROM_THE_RIGHT = ("=", "<-", "<<-", ":=", "^")
_CONSTANTS = {"TRUE": True, "FALSE": False, "NULL": None, "Inf": math.inf}
_CONSTANTS |= dict.fromkeys(("NA", "NaN", "NA_real_", "NA_integer_", "NA_character_"), math.nan)
_TEXT_OR_COMMENT = re.compile(
    r"""(?<![\w.])[rR](["'])(-*)(?:\(.*?\)|\[.*?\]|\{.*?\})\2\1|(["'`])(?:(?!\3)[^\\]|\\.)*+\3|%[^%\n]*%|#[^\n]*""",
    re.DOTALL,
)
N = TypeVar("N", bound=Node)


@dataclass
class Script:
    """Parsed source. Comments are kept apart, each with its offset."""

    source: str
    body: Block
    comments: list[tuple[int, str]]

    @functools.cached_property
    def _breaks(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.source)]

    def line(self, offset: int) -> int:
        return bisect.bisect_left(self._breaks, offset) + 1


def _placed(node: N, first: Any, last: Any) -> N:
    """The node with its extent, which runs from one token or node to another, and its depth."""
    node.start = first.start if isinstance(first, Node) else first.start_pos
    node.end = last.end if isinstance(last, Node) else last.end_pos
    for child in node.children():
        is_link = child is node.head or (isinstance(node, Call) and child is node.function and node.head)
        node.nesting = max(node.nesting, child.nesting + (not is_link))
        node.height = max(node.height, child.height + 1)
    if node.nesting > MAX_NESTING:
        raise Malformed(f"an expression may be nested {MAX_NESTING} deep at most", node.start)
    if node.height > MAX_CHAIN:
        raise Malformed(f"an expression may chain {MAX_CHAIN} operations at most", node.start)
    return node


def _nodes(parts: list[Any]) -> list[Node]:
    return [part for part in parts if isinstance(part, Node)]


def _as_name(node: Node) -> Node:
    """R takes a string for a name where only a name can stand."""
    is_text = isinstance(node, Constant) and isinstance(node.value, str) and node.value
    return _placed(Name(node.value), node, node) if is_text else node  # type: ignore[attr-defined]


def _piped(value: Node, step: Node, is_native: bool) -> Node | None:
    """The call that a pipe stands for."""
    if isinstance(step, Name) and not is_native:
        return Call(step, [Argument(None, value)], is_piped=True)
    direct = [node for _, node in step.arguments] if isinstance(step, Call) else []
    dots = [] if is_native else [name for name in variables_in(step) if name.name == "."]
    if any(name not in direct for name in dots) and not any(
        getattr(each, "operator", "") == "~" for each in walk(step)
    ):
        has_first = not isinstance(step, Call) or any(name in direct for name in dots)
        body = step if has_first else Call(step.function, [Argument(None, Name(".")), *step.arguments])  # type: ignore[attr-defined]
        return Call(
            Function([Argument(".", None)], body, start=step.start, end=step.end), [Argument(None, value)]
        )
    if not isinstance(step, Call):
        return None
    holder = "_" if is_native else "."
    held = [isinstance(node, Name) and node.name == holder for _, node in step.arguments]
    if sum(held) > 1:
        return None
    arguments = [
        a._replace(value=value) if is_held else a for a, is_held in zip(step.arguments, held, strict=True)
    ]
    return Call(step.function, arguments if any(held) else [Argument(None, value), *arguments], not any(held))


def _joined(operator: str, left: Node, right: Node) -> Node:
    node = _piped(left, right, operator == "|>") if operator in ("|>", "%>%") else None
    if operator in ("->", "->>"):
        node = Binary("<-" if operator == "->" else "<<-", _as_name(right), left)
    elif operator in ("=", "<-"):
        node = Binary(operator, _as_name(left), right)
    return _placed(node or Binary(operator, left, right), left, right)


class _Builder:
    """Makes the node of each rule from its tokens and nodes."""

    def start(self, parts: list[Any]) -> Block:
        return Block(_nodes(parts))

    def expression(self, parts: list[Any]) -> Node:
        operands: list[Node] = []
        waiting: list[tuple[int, Any, bool]] = []  # binding, token, whether it is a prefix

        def apply_down_to(binding: int) -> None:
            while waiting and waiting[-1][0] >= binding:
                _, token, is_prefix = waiting.pop()
                right, operator = operands.pop(), str(token).replace("**", "^")
                if is_prefix:
                    operands.append(_placed(Unary(operator, right), token, right))
                else:
                    operands.append(_joined(operator, operands.pop(), right))

        for before, part in zip([None, *parts], parts, strict=False):
            if isinstance(part, Node):
                operands.append(part)
            elif not isinstance(before, Node):
                waiting.append((_SIGN if part.type == "SIGN" else _BINDING[part], part, True))
            else:
                operator = "|>" if part.startswith("%") else part.replace("**", "^")
                apply_down_to(_BINDING[operator] + (operator in _FROM_THE_RIGHT))
                waiting.append((_BINDING[operator], part, False))
        apply_down_to(0)
        return operands[0]

    def arguments(self, parts: list[Any]) -> list[Argument]:
        arguments = []
        for node in _nodes(parts):
            name = None
            if isinstance(node, Binary) and node.operator == "=":
                if not isinstance(node.left, Name):
                    raise Malformed("an argument's name must stand before `=`", node.start)
                name, node = node.left.name, node.right
            arguments.append(Argument(name, None if isinstance(node, Name) and not node.name else node))
        return arguments

    def function(self, parts: list[Any]) -> Node:
        parameters = []
        for name, node in parts[2]:
            if name is None and not isinstance(node, Name):
                raise Malformed("a function's parameters must be names", parts[0].start_pos)
            parameters.append(Argument(node.name, None) if name is None else Argument(name, node))
        if len(dict(parameters)) < len(parameters):
            raise Malformed("a function has one parameter twice", parts[0].start_pos)
        return _placed(Function(parameters, parts[-1]), parts[0], parts[-1])

    def condition(self, parts: list[Any]) -> Node:
        return _placed(If(*_nodes(parts)), parts[0], parts[-1])

    def loop(self, parts: list[Any]) -> Node:
        *header, body = _nodes(parts)
        if len(header) == 2 and not isinstance(header[0], Name):
            raise Malformed("a loop's variable must be a name", parts[0].start_pos)
        variable = header[0].name if len(header) == 2 else None  # type: ignore[attr-defined]
        over = header[-1] if header else _placed(Constant(True, "TRUE"), parts[0], parts[0])
        return _placed(Loop(variable, over, body), parts[0], body)

    def call(self, parts: list[Any]) -> Node:
        return _placed(Call(_as_name(parts[0]), parts[2]), parts[0], parts[-1])

    def index(self, parts: list[Any]) -> Node:
        return _placed(Index(parts[0], parts[2], parts[1] == "[["), parts[0], parts[-1])

    def member(self, parts: list[Any]) -> Node:
        owner, operator, name = parts[0], parts[1], _as_name(parts[2])
        if not isinstance(name, Name):
            raise Malformed(f"a name must follow `{operator}`", name.start)
        return _placed(Member(owner, name.name) if operator == "$" else Binary("@", owner, name), owner, name)

    def group(self, parts: list[Any]) -> Node:
        return _placed(Unary("(", parts[1]), parts[0], parts[-1])

    def block(self, parts: list[Any]) -> Node:
        return _placed(Block(_nodes(parts)), parts[0], parts[-1])

    def qualified(self, parts: list[Any]) -> Node:
        package, name = _nodes(parts)
        if not isinstance(package, Name) or not isinstance(name, Name):
            raise Malformed("`::` joins two names", package.start)
        return _placed(Name(name.name, package.name), package, name)

    def name(self, parts: list[Any]) -> Node:
        (token,) = parts
        if token in _CONSTANTS:
            return _placed(Constant(_CONSTANTS[token], str(token)), token, token)
        return _placed(Name(unquoted(token) if token.type == "QUOTED_NAME" else str(token)), token, token)

    def constant(self, parts: list[Any]) -> Node:
        (token,) = parts
        value = number(token) if token.type == "NUMBER" else unquoted(token)
        return _placed(Constant(value, str(token)), token, token)


@functools.cache
def _parser() -> Any:
    return _require("lark", "port", "Porting R code").Lark(
        _GRAMMAR,
        parser="lalr",
        lexer="basic",
        postlex=Layout(MAX_NESTING),
        transformer=_Builder(),
        keep_all_tokens=True,
        maybe_placeholders=False,
    )


def parse(source: str) -> Script:
    if not isinstance(source, str):
        raise InputTypeError(f"Give the R code as text, not as {type(source).__name__}. Read a file first.")
    if len(source) > MAX_CHARACTERS:
        raise InputError(f"The R code has over {MAX_CHARACTERS:,} characters. Port it in parts.")
    source = source.removeprefix("\ufeff").replace("\r\n", "\n")
    source = r_code(source if "\n" in source else source.replace("\r", "\n"))
    script, parser = Script(source, Block([]), []), _parser()
    try:
        script.body = parser.parse(source)
    except Malformed as error:
        raise InputError(f"Line {script.line(error.offset)}: {error.reason}. Rewrite that line.") from None
    except _require("lark", "port", "Porting R code").UnexpectedInput as error:
        token = getattr(error, "token", None)
        offset = error.pos_in_stream or 0
        found = (
            "end of the code" if token is not None and token.type == "$END" else repr(source[offset:][:20])
        )
        raise InputError(
            f"Line {script.line(offset)} is not valid R: unexpected {found}. Check its brackets and quotes."
        ) from None
    found_all = _TEXT_OR_COMMENT.finditer(source)
    script.comments = [(found.start(), found[0]) for found in found_all if found[0].startswith("#")]
    return script
