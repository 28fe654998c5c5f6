"""The formulas of ``mutate``, such as ``~ log(x) + y^2``. They are interpreted, and never run as code."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise

from pyfcstops.errors import InputError
from pyfcstops.stats._arithmetic import CONSTANTS, operands_of
from pyfcstops.stats._expression import COMPARISONS, Node, Parser, tokens_of

_MAX_TOKENS = 300


@lru_cache(maxsize=256)
def parse(formula: str) -> Node:
    """The tree of a formula, or an error that says what is not allowed in it.

    R gets the text as it stands, so what R would read otherwise is refused: an arrow, and a comment.
    """
    parser, tokens = Parser(formula, _MAX_TOKENS, reserved=CONSTANTS), tokens_of(formula)
    if sum(token.kind != "space" for token in tokens) > _MAX_TOKENS:
        raise InputError(f"The formula has more than {_MAX_TOKENS} parts. Split it into several columns.")
    if parser.peek() != "~":
        raise InputError(f"The formula {formula!r:.200} must start with ~.")
    for token, following in pairwise([*tokens, tokens[-1]]):
        if token.kind == "comment" or (token.word, following.word) == ("<", "-"):
            raise parser.unreadable(token)
    parser.expect("~")
    pending = [tree := parser.expression()]
    parser.expect("")
    while pending:
        if _compares(node := pending.pop()) and _compares(node.operands[0]):
            raise InputError(f"The comparisons in `{node}` cannot be chained. Join them with &.")
        pending += operands_of(node)
    return tree


def _compares(node: Node) -> bool:
    return node.kind == "operator" and node.value in COMPARISONS
