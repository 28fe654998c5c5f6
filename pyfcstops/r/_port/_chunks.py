"""The R code of an R Markdown or Quarto document."""

from __future__ import annotations

import re

_OPENING = re.compile(r"[ \t>]*(`{3,})\s*\{(\w+)(.*)\}\s*")
_NOT_RUN = re.compile(r"\beval\s*=\s*F(ALSE)?\b|^\s*#\|\s*eval:\s*(false|no)\b", re.M)


def r_code(source: str) -> str:
    """The R chunks that are run, each line in its place. A source without any chunk is R code itself."""
    lines, first = source.split("\n"), source.lstrip()
    if not first.startswith("---") and not any(
        (found := _OPENING.fullmatch(x)) and found[2] in "rR" for x in lines
    ):
        return source
    code, start, opening = [""] * len(lines), 0, None
    for number, line in enumerate(lines):
        if opening is None:
            start, opening = number + 1, _OPENING.fullmatch(line)
        elif re.fullmatch(rf"[ \t>]*{opening[1]}`*\s*", line):
            if opening[2] in "rR" and not _NOT_RUN.search("\n".join([opening[3], *lines[start:number]])):
                code[start:number] = lines[start:number]
            opening = None
    return "\n".join(code) if any(code) else source
