"""A model formula: its terms, and the code of its variables."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, evaluated, hook
from pyfcstops.runtime._values import Vector, text

Term = tuple[str, ...]  #: the variables that interact; none for the intercept
_QUOTED = re.compile(r"""(["'`])(?:(?!\1)[^\\]|\\.)*+\1""")


@dataclass(frozen=True)
class Formula:
    """Each variable is named by its R code, as ``log(x)``. One that is not in `code` must be a column."""

    source: str
    code: Mapping[str, Any]

    @property
    def response(self) -> str | None:
        return _split(self.source, "~")[0][1] or None

    def terms(self, columns: tuple[str, ...] = ()) -> list[Term]:
        """Those on the right in R's order, the intercept first. A dot stands for the other `columns`."""
        used = set(re.findall(r"[\w.]+", self.response or "")) | {(self.response or "").strip("`")}
        others: list[Term] = [(name,) for name in columns if name not in used]
        terms = _expanded(_split(self.source, "~")[-1][1], others, [()])
        order = {name: i for i, name in enumerate(dict.fromkeys(itertools.chain(*terms)))}
        return sorted((tuple(sorted(term, key=order.__getitem__)) for term in terms), key=len)

    def value(self, variable: str, columns: Mapping[str, Any]) -> Any:
        """A column of that name goes before the script's variable."""
        if (name := variable.strip("`")) in columns and (variable not in self.code or "(" not in name):
            return columns[name]
        if variable not in self.code and "(" in variable:
            raise Unsupported(f"`{variable}` stands in a text, which is not run. Write the formula out.")
        if variable not in self.code:
            raise RError(f"object '{variable}' not found")
        return evaluated(self.code[variable], columns)


def _split(source: str, signs: str) -> list[tuple[str, str]]:
    """The pieces between the signs that are outside brackets and quotes, each with the sign before it."""
    pieces, depth, start, sign = [], 0, 0, ""
    for i, letter in enumerate(_QUOTED.sub(lambda found: "_" * len(found[0]), source)):
        depth += (letter in "([{") - (letter in ")]}")
        if not depth and letter in signs:
            pieces.append((sign, source[start:i].strip()))
            start, sign = i + 1, letter
    return [*pieces, (sign, source[start:].strip())]


def _distinct(terms: list[Term]) -> list[Term]:
    return list({frozenset(term): tuple(dict.fromkeys(term)) for term in terms}.values())


def _expanded(source: str, dot: list[Term], start: list[Term]) -> list[Term]:
    terms = start
    for sign, piece in _split(source, "+-"):
        if piece == "0":
            sign, piece = "+" if sign == "-" else "-", "1"
        own = _product(piece, dot) if piece else []
        gone = {frozenset(term) for term in own}
        terms = (
            [term for term in terms if frozenset(term) not in gone] if sign == "-" else _distinct(terms + own)
        )
    return terms


def _product(source: str, dot: list[Term]) -> list[Term]:
    for sign in "*:":
        if len(pieces := _split(source, sign)) > 1:
            terms, *others = (_product(piece, dot) for _, piece in pieces)
            for other in others:
                crossed = [first + second for first in terms for second in other]
                terms = _distinct(terms + other + crossed if sign == "*" else crossed)
            return terms
    if len(_split(source, "^/|%")) > 1 or source.startswith("offset("):
        raise Unsupported(f"The term `{source}` has no equivalent. For arithmetic, write it inside I().")
    if source.startswith("("):
        return _expanded(source[1:-1], dot, [])
    return dot if source == "." else [()] if source == "1" else [(source,)]


@builtin("formula")
def formula(source: Any, variables: Vector | None = None) -> Formula:
    """R's ``y ~ x``. `variables` has by their R code those that are not columns, as values or as functions of columns.

    Examples
    --------
    >>> from pyfcstops.runtime import formula, log
    >>> formula("y ~ log(x) * g", {"log(x)": lambda x: log(x)}).terms()
    [(), ('log(x)',), ('g',), ('log(x)', 'g')]
    """
    if isinstance(source, Formula):
        return source
    if len(_split(words := text(source), "~")) != 2:
        raise RError("a formula needs one `~`")
    return Formula(
        words, {} if variables is None else dict(zip(variables.names or (), variables.data, strict=True))
    )


hook("show", "Formula")(lambda x: x.source)
hook("plain", "Formula")(lambda x: x.source)
