"""Breaking long lines of generated Python, and making R's text safe to stand in a comment."""

from __future__ import annotations

import re

WIDTH = 100
INDENT = "    "
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
#: What a chain is broken before, and where that stands.
_CHAINS = {">> ": " >> ", ".pipe": r"\.pipe(?=\()", "+ ": r" \+ "}
_LEAD = re.compile(r"(?:return |[\w.]+ ?= ?|\"_*\": )?")


def comment(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\t" else ascii(c)[1:-1] for c in text).rstrip()


def _outermost(code: str) -> str:
    """The code with everything inside strings and brackets blanked out, letter for letter."""
    letters, depth = [], 0
    for letter in _STRING.sub(lambda found: '"' + "_" * (len(found[0]) - 2) + '"', code):
        depth -= letter in ")]}"
        letters.append("_" if depth else letter)
        depth += letter in "([{"
    return "".join(letters)


def _split(code: str, separator: str) -> list[str]:
    cuts = [found.span() for found in re.finditer(separator, _outermost(code))]
    starts, ends = [0, *(end for _, end in cuts)], [*(start for start, _ in cuts), len(code)]
    return [code[start:end] for start, end in zip(starts, ends, strict=True)]


def wrapped(code: str, indent: str = "", is_enclosed: bool = False) -> list[str]:
    """One line of code as several that fit, as far as it has brackets or a chain of operators to break."""
    if len(indent + code) <= WIDTH or len(indent) > WIDTH // 2:
        return [indent + code]
    outline, deeper = _outermost(code), indent + INDENT
    for link, pattern in _CHAINS.items():
        if (
            len(re.findall(pattern, outline)) < 1 + (link != ">> ")
            or code.endswith(":")
            or "lambda" in outline
        ):
            continue
        lead = re.match(_LEAD, outline).end()  # type: ignore[union-attr]
        first, *others = _split(code[lead:].removesuffix(","), pattern)
        steps, comma = [first, *(link + step for step in others)], "," * code.endswith(",")
        if is_enclosed:
            lines = _steps([code[:lead] + first, *steps[1:]], indent)
            return [*lines[:-1], lines[-1] + comma]
        if not re.search(r" = |^(raise|del|assert) ", _outermost(first)):
            return [f"{indent}{code[:lead]}(", *_steps(steps, deeper), f"{indent})"]
    return _opened(code, indent)


def _steps(steps: list[str], indent: str) -> list[str]:
    return [line for step in steps for line in wrapped(step, indent, is_enclosed=True)]


def _opened(code: str, indent: str) -> list[str]:
    """Puts the contents of the longest pair of brackets on lines of their own."""
    pairs = [found.span(1) for found in re.finditer(r"[(\[{](_+)[)\]}]", _outermost(code))]
    if not pairs:
        return [indent + code]
    start, end = max(pairs, key=lambda pair: pair[1] - pair[0])
    inside, deeper = code[start:end], indent + INDENT
    items = _split(inside, r", (?!(?:[\w=().]+, )*[\w=().]+: )" if "lambda" in _outermost(inside) else ", ")
    if len(deeper + inside) <= WIDTH or len(items) == 1:
        lines = wrapped(inside, deeper, is_enclosed=True) if len(items) == 1 else [deeper + inside]
    elif all(len(item) < 12 for item in items):
        lines = [deeper + ", ".join(items[at : at + 8]) + "," for at in range(0, len(items), 8)]
    else:
        lines = _steps([f"{item}," for item in items], deeper)
    return [indent + code[:start], *lines, indent + code[end:]]
