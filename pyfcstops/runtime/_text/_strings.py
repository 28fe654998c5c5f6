"""Functions of the letters of texts."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from pyfcstops.runtime._errors import RError
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._text._writing import justified, rows_of, shaped, words_of
from pyfcstops.runtime._values import MISSING_NUMBER, NUMBERS, Vector, choice, coerced, text

_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_(integer|real|character|complex)_)?"
)


def _each(function: Callable[..., Any], x: Vector, *more: Sequence[Any], kind: Any = "character") -> Vector:
    """``NA`` where any of the recycled arguments is. Only texts keep their names and dimensions."""
    gap = MISSING_NUMBER if kind in NUMBERS else None
    data = [gap if None in row else function(*row) for row in rows_of(words_of(x), *more)]
    return shaped(x, data, kind) if x.kind == "character" else Vector(kind, data)


def _counts(x: Vector) -> list[int | None]:
    return [None if math.isnan(n) else int(n) for n in coerced(x, "integer").data]


def _cased(change: Callable[[str], str]) -> Callable[[Vector], Vector]:
    """Letter by letter, so that ß stays one."""
    return lambda x: _each(lambda word: "".join(c if len(change(c)) > 1 else change(c) for c in word), x)


builtin("toupper")(_cased(str.upper))
builtin("tolower")(_cased(str.lower))
_OF_STRINGR: dict[str, Any] = {
    "str_to_upper": str.upper,
    "str_to_lower": str.lower,
    "str_squish": lambda word: " ".join(word.split()),
}


def _of_stringr(function: Callable[..., Any], kind: str = "character") -> Callable[[Vector], Vector]:
    return lambda string: Vector(kind, _each(function, string, kind=kind).data)  # type: ignore[arg-type]


for _name, _function in _OF_STRINGR.items():
    builtin(_name, "stringr")(_of_stringr(_function))
builtin("str_length", "stringr")(_of_stringr(len, "integer"))


@builtin("nchar")
def nchar(x: Vector, type: Any = None) -> Vector:
    if x.inherits("factor"):
        raise RError("nchar() requires a character vector")
    in_bytes = choice(type, ["chars", "bytes"]) == "bytes"
    words = words_of(Vector(x.kind, x.data))
    return shaped(
        x, [MISSING_NUMBER if w is None else len(w.encode() if in_bytes else w) for w in words], "integer"
    )


builtin("nzchar")(lambda x: Vector("logical", [word != "" for word in words_of(x)]))


@builtin("substring")
def substring(text: Vector, first: Vector, last: Any = 1000000) -> Vector:
    return _each(lambda word, a, b: word[max(a, 1) - 1 : max(b, 0)], text, _counts(first), _counts(last))


@builtin("substr")
def substr(x: Vector, start: Vector, stop: Vector) -> Vector:
    return substring(x, *(Vector(end.kind, end.data[: len(x)]) for end in (start, stop)))


@builtin("str_sub", "stringr")
def str_sub(string: Vector, start: Any = 1, end: Any = -1) -> Vector:
    def part(word: str, *ends: int) -> str:
        first, last = (n + len(word) + 1 if n < 0 else n for n in ends)
        return word[max(first, 1) - 1 : max(last, 0)]

    return Vector("character", _each(part, string, _counts(start), _counts(end)).data)


@builtin("str_pad", "stringr")
def str_pad(string: Vector, width: Vector, side: Any = None, pad: Any = " ") -> Vector:
    to = {"left": "right", "right": "left", "both": "centre"}[choice(side, ["left", "right", "both"])]
    return Vector(
        "character", _each(lambda word, n: justified(word, n, to, text(pad)), string, _counts(width)).data
    )


@builtin("str_trim", "stringr")
def str_trim(string: Vector, side: Any = None) -> Vector:
    ways: dict[str, Any] = {"both": str.strip, "left": str.lstrip, "right": str.rstrip}
    return _of_stringr(ways[choice(side, list(ways))])(string)


def _test(function: Callable[[str, str], bool], x: Vector, part: Vector) -> Vector:
    if x.kind != "character" or part.kind != "character":
        raise RError("non-character object(s)")
    return Vector("logical", _each(function, x, words_of(part), kind="logical").data)


builtin("startsWith")(lambda x, prefix: _test(str.startswith, x, prefix))
builtin("endsWith")(lambda x, suffix: _test(str.endswith, x, suffix))
builtin("strrep")(lambda x, times: _each(lambda word, n: word * n, x, _counts(times)))
builtin("basename")(lambda path: _of_stringr(lambda word: os.path.basename(word.rstrip("/")))(path))
builtin("dirname")(
    lambda path: _of_stringr(lambda w: os.path.dirname(w.rstrip("/") or w) or "." * bool(w))(path)
)


builtin("file_path_sans_ext", "tools")(lambda x: _each(lambda w: re.sub(r"(?<=[^.])\.[^\W_]+$", "", w), x))


@builtin("chartr")
def chartr(old: Vector, new: Vector, x: Vector) -> Vector:
    def letters(spec: Vector) -> str:
        return re.sub("(.)-(.)", lambda m: "".join(map(chr, range(ord(m[1]), ord(m[2]) + 1))), text(spec))

    table = str.maketrans(letters(old), letters(new)[: len(letters(old))])
    return _each(lambda word: word.translate(table), x)


def _distinct(words: list[Any], sep: str) -> list[Any]:
    used, counts, result = set(words), dict[Any, int](), []
    for word in words:
        new = word
        while word in counts and new in used:
            counts[word] += 1
            new = f"{'NA' if word is None else word}{sep}{counts[word]}"
        counts.setdefault(word, 0)
        used.add(new)
        result.append(new)
    return result


builtin("make.unique")(lambda names, sep=".": Vector("character", _distinct(words_of(names), text(sep))))


@builtin("make.names")
def make_names(names: Vector, unique: Any = False) -> Vector:
    given, valid = words_of(names), []
    for word in ("NA" if word is None else word for word in given):
        name = re.sub(r"[^\w.]", ".", word if re.match(r"[^\W\d_]|\.(?!\d)", word) else f"X{word}")
        valid.append(f"{name}." if _RESERVED.fullmatch(name) else name)
    if unique:  # names that were valid keep their spelling first
        order = sorted(range(len(valid)), key=lambda i: valid[i] != given[i])
        valid = [
            name for _, name in sorted(zip(order, _distinct([valid[i] for i in order], "."), strict=True))
        ]
    return Vector("character", valid)
