"""From R source to Python source. The input is parsed and never run."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pyfcstops.errors import InputError, _warn
from pyfcstops.r._port._expressions import Translator
from pyfcstops.r._port._names import BUILTINS, HELPERS, PROVIDED, Names, preamble
from pyfcstops.r._port._parse import Script, parse
from pyfcstops.r._port._statements import Remark, Writer, check_python, explain
from pyfcstops.r._port._syntax import Call, Function, Name, assigned_names, walk
from pyfcstops.r._port._values import Untranslatable

_HEADING = '"""Ported from R by pyfcstops."""'
T = TypeVar("T")


class Translation(NamedTuple):
    """Python source, what in it raises for want of a translation, and where its numbers may differ from R's."""

    code: str
    problems: list[Remark]
    notes: list[Remark]


def _named(script: Script, write: Callable[[Translator], tuple[str, T]]) -> tuple[str, T, set[str]]:
    """What `write` gives, and the provided names that it uses. A variable is renamed only if it hides one."""
    nodes = list(walk(script.body))
    functions = {node.function for node in nodes if isinstance(node, Call)}
    defined = set(assigned_names(script.body))
    defined |= {str(name) for node in nodes if isinstance(node, Function) for name, _ in node.parameters}
    variables = [node.name for node in nodes if isinstance(node, Name) and node not in functions]
    variables = sorted({*variables, *defined})
    code, extra = write(Translator(script, Names(variables, PROVIDED)))
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)} & PROVIDED
    if used & HELPERS.keys():
        used |= {"np", "abs", "bool", "int"} if used & HELPERS.keys() != {"with_values"} else set()
    if (set(variables) & PROVIDED) - used:
        code, extra = write(Translator(script, Names(variables, used | (BUILTINS - defined))))
    return code, extra, used


def translate(source: str) -> Translation:
    """What `port` returns, with its problems and notes by line, and without a warning."""
    script = parse(source)

    def write(translator: Translator) -> tuple[str, Writer]:
        writer = Writer(translator)
        return "\n".join(writer.block(script.body.statements, len(script.source))), writer

    body, writer, used = _named(script, write)
    code = "\n\n".join([_HEADING, *preamble(used), body]).replace("\n\n\n\ndef ", "\n\n\ndef ", len(HELPERS))
    return Translation(code.rstrip() + "\n", writer.problems, list(writer.notes.values()))


def port(source: str) -> str:
    """Translate an R script that uses mlr3forecast, or forecast's common calls, into Python.

    It needs no R and never runs the script. A statement that has no faithful translation is listed with its
    line in a warning, and becomes one that raises `NotImplementedError`. Comments that start with "Note:" say
    where the numbers will not be R's. Names that the script does not define stay free variables, and values
    that R would print are printed.

    Parameters
    ----------
    source : str
        R code of at most 250,000 characters, nested at most 60 deep, with at most 500 operations in a chain.

    Returns
    -------
    str
        A Python module with its imports and the script's comments.

    Raises
    ------
    InputError
        If the source is not valid R, or is past a limit.

    Examples
    --------
    >>> print(port('flrn <- recursive_forecaster(lrn("regr.lm"), lags = 1:12)  # a year'))
    \"\"\"Ported from R by pyfcstops.\"\"\"
    <BLANKLINE>
    from pyfcstops import lrn, recursive_forecaster
    <BLANKLINE>
    flrn = recursive_forecaster(lrn("regr.lm"), lags=range(1, 13))  # a year
    <BLANKLINE>
    """
    code, problems, _ = translate(source)
    if problems:
        listing = "".join(f"\n  {problem}" for problem in problems)
        _warn(f"Some R was not translated, and the Python raises where it stood. Rewrite by hand:{listing}")
    return code


def port_expression(text: str) -> str:
    """One R expression as one Python expression, in terms of the library's names, `np`, `pd` and `math`."""
    script = parse(text)
    if len(script.body.statements) != 1:
        raise InputError(f"Give one R expression, not {len(script.body.statements)}.")
    (node,) = script.body.statements

    def write(translator: Translator) -> tuple[str, None]:
        try:
            check_python(code := translator.value(node).code)
        except Untranslatable as error:
            raise InputError(
                f"The R expression cannot be translated, {explain(translator, error, node)}."
            ) from None
        return code, None

    code, _, used = _named(script, write)
    if used & HELPERS.keys():
        raise InputError(
            "The R expression needs a script to be translated. Write its ranges and values as constants."
        )
    return code
