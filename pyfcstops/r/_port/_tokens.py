"""The tokens of R: which line breaks end a statement, and what numbers and strings stand for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, ClassVar

_ESCAPE = re.compile(
    r"\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|[uU]\{([0-9a-fA-F]{1,8})\}|u([0-9a-fA-F]{1,4})|U([0-9a-fA-F]{1,8})|(.))",
    re.DOTALL,
)
_LETTERS = dict(zip("abfnrtv\\'\"` \n", "\a\b\f\n\r\t\v\\'\"` \n", strict=True))
_OPENERS = {"(": 1, "[": 1, "[[": 2, "{": 1}
_HEADS = ("if", "for", "while", "function", "\\")
_ENDS = ("NAME", "QUOTED_NAME", "NUMBER", "STRING", "RAW_STRING")


class Malformed(Exception):
    """The source is not R, or is past a limit, at this offset."""

    def __init__(self, reason: str, offset: int) -> None:
        self.reason, self.offset = reason, offset


class Layout:
    """Drops the line breaks that end no statement, marks empty arguments, and sets comments aside."""

    always_accept: ClassVar[tuple[str, ...]] = ("COMMENT",)

    def __init__(self, most_nested: int) -> None:
        self.most_nested = most_nested

    def process(self, tokens: Iterator[Any]) -> Iterator[Any]:
        open_: list[tuple[str, bool]] = []  # each bracket, and whether a body follows it
        previous, complete, line_break = None, False, None
        for token in tokens:
            if token.type == "COMMENT":
                continue
            if token == "\n":
                if complete and (not open_ or open_[-1][0] == "{"):
                    line_break = token
                continue
            if line_break is not None and token != "else":
                yield line_break
            in_call = bool(open_) and open_[-1][0] != "{"
            is_gap = previous in (",", "=", "[", "[[") or (previous == "(" and token == ",")
            if in_call and token in (",", ")", "]") and is_gap:
                yield token.update("EMPTY", "")
            line_break, complete = None, token.type in _ENDS
            if token in _OPENERS:
                open_ += [(str(token), previous in _HEADS)] * _OPENERS[token]
                if len(open_) > self.most_nested:
                    raise Malformed(
                        f"brackets may be nested {self.most_nested} deep at most", token.start_pos
                    )
            elif token in (")", "]", "}") and open_:
                complete = not open_.pop()[1]
            previous = token
            yield token


def number(token: Any) -> int | float | complex:
    digits = token.rstrip("Li")
    is_hex = digits[:2].lower() == "0x"
    try:
        value = float.fromhex(digits) if is_hex else float(digits)
    except OverflowError:
        value = float("inf")
    if token.endswith("i"):
        return complex(0, value)
    is_whole = is_hex or digits.isdecimal() or token.endswith("L")
    return int(value) if is_whole and value.is_integer() and value <= 2**53 else value


def unquoted(token: Any) -> str:
    """The text of a string, or of a name in backticks."""
    if token.type == "RAW_STRING":
        frame = len(token) - len(token[2:].lstrip("-"))
        return str(token[frame + 1 : -frame])

    def character(escape: re.Match[str]) -> str:
        octal, byte, *points, letter = escape.groups()
        if letter in _LETTERS:
            return _LETTERS[letter]
        code = 0 if letter else int(octal, 8) if octal else int(byte or next(filter(None, points)), 16)
        if not 0 < code < (256 if octal or byte else 0x110000) or 0xD800 <= code < 0xE000:
            raise Malformed(f"{escape[0]!r} is not an escape that R knows", token.start_pos)
        return chr(0xDC00 + code) if (octal or byte) and code > 127 else chr(code)

    try:  # escapes of single bytes spell UTF-8
        return _ESCAPE.sub(character, token[1:-1]).encode("utf-8", "surrogateescape").decode()
    except UnicodeError:
        raise Malformed("the string is not UTF-8", token.start_pos) from None
