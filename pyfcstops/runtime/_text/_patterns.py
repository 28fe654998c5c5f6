"""Regular expressions. R's dialects are rewritten as Python's, and what that would read otherwise is refused."""

from __future__ import annotations

import functools
import re
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, call
from pyfcstops.runtime._text._writing import rows_of, shaped, words_of
from pyfcstops.runtime._values import MISSING_NUMBER, Vector, choice, r_list, text

_CLASSES = {
    "alpha": "a-zA-Z", "digit": "0-9", "alnum": "a-zA-Z0-9", "upper": "A-Z", "lower": "a-z", "blank": r" \t",
    "space": r" \t-\r", "punct": re.escape(string.punctuation), "xdigit": "0-9a-fA-F", "print": " -~",
    "graph": "!-~", "cntrl": r"\x00-\x1f\x7f",
}  # fmt: skip
_ICU_CLASSES = _CLASSES | {"punct": re.escape("".join(sorted({*string.punctuation} - {*"$+<=>^`|~"})))}


def _bracket(piece: str, dialect: str) -> str:
    body = piece[2:-1] if piece.startswith("[^") else piece[1:-1]
    if dialect == "icu" and re.fullmatch(r":\w+:", body):
        body = f"[{body}]"

    def inner(found: re.Match[str]) -> str:
        if found[1]:
            return (_ICU_CLASSES if dialect == "icu" else _CLASSES)[found[1]]
        if (dialect == "icu" and found[0] in ("[", "&&")) or re.fullmatch(r"\\[^\WdDsSwWntr]|--", found[0]):
            raise Unsupported(f"The set {piece} has no equivalent.")
        return found[0] if len(found[0]) == 2 and found[0][0] == "\\" else re.escape(found[0])

    escape = r"\\" if dialect == "posix" else r"\\."  # POSIX has no escapes inside brackets
    return (
        piece[: 1 + piece.startswith("[^")] + re.sub(rf"\[:(\w+):\]|{escape}|&&|--|[\[|~]", inner, body) + "]"
    )


@functools.lru_cache
def _compiled(source: str, dialect: str, ignores_case: bool) -> re.Pattern[str]:
    is_posix = dialect == "posix"
    own = {r"\<": r"\b(?=\w)", r"\>": r"\b(?<=\w)", "$": r"\Z"} if is_posix else {}

    def piece(found: re.Match[str]) -> str:
        word = found[0]
        if word[0] == "[":
            return _bracket(word, dialect)
        if re.fullmatch(r"\\[^\WdDsSwWbBntr1-9]|\{,", word) or (
            is_posix and re.fullmatch(r"[*+?]\+|\(\?[=!<]", word)
        ):
            raise Unsupported(f"`{word}` in the pattern {source!r} has no equivalent.")
        return own.get(word, word)

    member = r"\[:\w+:\]|[^\]]" if is_posix else r"\[:\w+:\]|\\.|[^\]]"
    pieces = rf"\\.|\[\^?+\]?+(?:{member})*+\]|\$|\{{,|[*+?]\+|\(\?[=!<]"
    try:
        python = re.escape(source) if dialect == "fixed" else re.sub(pieces, piece, source, flags=re.S)
        return re.compile(python, re.A * source.isascii() | re.S * is_posix | re.I * ignores_case)
    except re.error as error:
        raise Unsupported(f"The pattern {source!r} has no equivalent ({error}).") from error


@dataclass(frozen=True)
class Pattern:
    source: str
    dialect: str  #: "posix", "perl", "fixed", or stringr's "icu"
    ignores_case: bool = False

    def matches(self, word: str, whether: bool = False) -> list[re.Match[str]]:
        """All of them. With `whether`, it matters only that there is one."""
        compiled = _compiled(self.source, self.dialect, self.ignores_case)
        by_locale = self.dialect != "fixed" and re.search(r"\[:(?!digit)|\\[wWbBsS<>]", self.source)
        if (by_locale or self.ignores_case) and not word.isascii():
            raise Unsupported(f"What {self.source!r} finds in {word!r} depends on the locale.")
        found = list(compiled.finditer(word))
        if self.dialect == "posix" and not whether and re.search(r"\||\)[?*]", self.source):
            # POSIX takes the longest alternative, and Python the first
            if any(
                compiled.fullmatch(word, m.start(), n + 1) for m in found for n in range(m.end(), len(word))
            ):
                raise Unsupported(f"{self.source!r} fits {word!r} in several ways. Use perl = TRUE.")
        return found

    def replaced(self, word: str | None, replacement: str | None, every: bool) -> str | None:
        if word is None or not (found := self.matches(word)[: None if every else 1]):
            return word
        if replacement is None:
            return None
        if self.dialect != "icu" and len(found) > 1 and found[-2].end() == len(word):
            found.pop()  # R does not look again at the end
        if every and replacement and not all(m[0] for m in found) and self.source not in ("^", "$") and word:
            raise Unsupported(f"{self.source!r} also fits between the letters of {word!r}.")
        ends = [0, *(m.end() for m in found)]
        parts = (
            word[end : m.start()] + self._expanded(replacement, m)
            for end, m in zip(ends, found, strict=False)
        )
        return "".join(parts) + word[ends[-1] :]

    def _expanded(self, replacement: str, found: re.Match[str]) -> str:
        if self.dialect == "fixed":
            return replacement
        if self.dialect == "perl" and re.search(r"\\[ULE]", replacement):
            raise Unsupported("A replacement that changes case has no equivalent.")
        groups = {str(i): group or "" for i, group in enumerate([found[0], *found.groups(), *[""] * 9][:10])}
        return re.sub(r"\\(.?)", lambda escape: groups.get(escape[1], escape[1]), replacement)

    def split(self, word: str | None) -> Vector:
        """R looks for each separator in what is left, and drops an empty last piece."""
        parts: list[str | None] = [None] if word is None else []
        while word:
            first = next(iter(self.matches(word)), None)
            start, end = (len(word),) * 2 if first is None else first.span() if first.end() else (1, 1)
            parts.append(word[: max(start, 1) if start == end else start])
            word = word[end:]
        return Vector("character", parts)


def _pattern(source: Vector, ignore_case: Any, perl: Any, fixed: Any) -> Pattern:
    if len(source) != 1 or words_of(source) == [None]:
        raise Unsupported("The pattern must be one text.")
    dialect = "fixed" if fixed else "perl" if perl else "posix"
    return Pattern(text(source), dialect, bool(ignore_case) and not fixed)


@builtin("grepl")
def grepl(
    pattern: Vector, x: Vector, ignore_case: Any = False, perl: Any = False, fixed: Any = False
) -> Vector:
    sought = _pattern(pattern, ignore_case, perl, fixed)
    return Vector("logical", [word is not None and bool(sought.matches(word, True)) for word in words_of(x)])


@builtin("grep")
def grep(
    pattern: Vector,
    x: Vector,
    ignore_case: Any = False,
    perl: Any = False,
    value: Any = False,
    fixed: Any = False,
    *,
    invert: Any = False,
) -> Vector:
    words, found = words_of(x), grepl(pattern, x, ignore_case, perl, fixed).data
    places = [i for i, fits in enumerate(found) if fits != bool(invert)]
    if not value:
        return Vector("integer", [i + 1 for i in places])
    names = x.names and tuple(x.names[i] for i in places)
    return Vector("character", [words[i] for i in places], {"names": names})


def _substitution(every: bool) -> Callable[..., Vector]:
    def substitute(
        pattern: Vector,
        replacement: Vector,
        x: Vector,
        ignore_case: Any = False,
        perl: Any = False,
        fixed: Any = False,
    ) -> Vector:
        sought, new = _pattern(pattern, ignore_case, perl, fixed), words_of(replacement)[0]
        if fixed and "\\" in (new or ""):
            raise Unsupported("A backslash in a fixed replacement has no equivalent.")
        words = [sought.replaced(word, new, every) for word in words_of(x)]
        return Vector("character", words, x.attrs if x.kind == "character" else None)

    return substitute


builtin("sub")(_substitution(False))
builtin("gsub")(_substitution(True))


@builtin("strsplit")
def strsplit(x: Vector, split: Vector, fixed: Any = False, perl: Any = False) -> Vector:
    if x.kind != "character":
        raise RError("non-character argument")
    sought = _pattern(split, False, perl, fixed) if len(split) else Pattern("", "fixed")
    return Vector("list", map(sought.split, x.data), {"names": x.names})


def _spans(found: list[Any]) -> Vector:
    """The starts of matches, with their lengths. None stands for no match, and NaN for a missing text."""
    pairs = [
        (-1, -1) if m is None else (m, m) if isinstance(m, float) else (m.start() + 1, len(m[0]))
        for m in found
    ]
    return Vector(
        "integer", [a for a, _ in pairs], {"match.length": Vector("integer", [n for _, n in pairs])}
    )


def _locating(every: bool) -> Callable[..., Vector]:
    def locate(
        pattern: Vector, text: Vector, ignore_case: Any = False, perl: Any = False, fixed: Any = False
    ) -> Vector:
        sought = _pattern(pattern, ignore_case, perl, fixed)
        found: list[Any] = [
            [MISSING_NUMBER] if word is None else sought.matches(word) or [None] for word in words_of(text)
        ]
        if every and any(isinstance(m, re.Match) and not m[0] for each in found for m in each):
            raise Unsupported(f"{sought.source!r} also fits between letters.")
        return r_list(map(_spans, found)) if every else _spans([each[0] for each in found])

    return locate


builtin("regexpr")(_locating(False))
builtin("gregexpr")(_locating(True))


@builtin("regmatches")
def regmatches(x: Vector, m: Vector) -> Vector:
    def parts(words: Vector, starts: Vector) -> Vector:
        return call(
            "substring",
            words[starts > 0],
            starts[starts > 0],
            (starts + starts.attrs["match.length"] - 1)[starts > 0],
        )

    if len(x) != len(m) or None in (words := words_of(x)):
        raise Unsupported("regmatches() takes texts that are not missing, and the matches of each.")
    if m.kind != "list":
        return parts(Vector("character", words, {"names": x.names}), m)
    found = [
        parts(Vector("character", [word] * len(starts)), starts)
        for word, starts in zip(words, m.data, strict=True)
    ]
    return r_list(found, {"names": x.names})


@builtin("fixed", "stringr")
def fixed(pattern: Vector, ignore_case: Any = False) -> Pattern:
    return Pattern(text(pattern), "fixed", bool(ignore_case))


@builtin("regex", "stringr")
def regex(pattern: Vector, ignore_case: Any = False) -> Pattern:
    return Pattern(text(pattern), "icu", bool(ignore_case))


def _pairs(string: Vector, pattern: Any, *more: Any) -> list[tuple[Any, ...]]:
    if isinstance(pattern, Pattern):
        return rows_of(words_of(string), [pattern], *more)
    if not all(sources := words_of(pattern)):
        raise Unsupported("A pattern may not be empty or missing.")
    return rows_of(words_of(string), [Pattern(str(source), "icu") for source in sources], *more)


@builtin("str_detect", "stringr")
def str_detect(string: Vector, pattern: Any, negate: Any = False) -> Vector:
    pairs = _pairs(string, pattern)
    return Vector(
        "logical", [MISSING_NUMBER if w is None else bool(p.matches(w)) != bool(negate) for w, p in pairs]
    )


@builtin("str_extract", "stringr")
def str_extract(string: Vector, pattern: Any) -> Vector:
    found: list[Any] = [word is not None and sought.matches(word) for word, sought in _pairs(string, pattern)]
    return Vector("character", [matches[0][0] if matches else None for matches in found])


def _replaced(string: Vector, pattern: Any, new: list[str | None], every: bool) -> Vector:
    return Vector("character", [p.replaced(word, by, every) for word, p, by in _pairs(string, pattern, new)])


@builtin("str_replace_all", "stringr")
def str_replace_all(string: Vector, pattern: Any, replacement: Any = None) -> Vector:
    if replacement is not None:
        return _replaced(string, pattern, words_of(replacement), True)
    for source, new in zip(pattern.names, words_of(pattern), strict=True):
        string = _replaced(string, Pattern(source, "icu"), [new], True)
    return string


builtin("str_replace", "stringr")(
    lambda string, pattern, replacement: _replaced(string, pattern, words_of(replacement), False)
)
builtin("str_remove", "stringr")(lambda string, pattern: _replaced(string, pattern, [""], False))
builtin("str_remove_all", "stringr")(lambda string, pattern: _replaced(string, pattern, [""], True))


@builtin("trimws")
def trimws(x: Vector, which: Any = None, whitespace: Any = "[ \t\r\n]") -> Vector:
    side, words = choice(which, ["both", "left", "right"]), words_of(x)
    for other, source in (("right", f"^{text(whitespace)}+"), ("left", f"{text(whitespace)}+$")):
        words = words if side == other else [Pattern(source, "perl").replaced(w, "", False) for w in words]
    return shaped(x, words) if x.kind == "character" else Vector("character", words)
